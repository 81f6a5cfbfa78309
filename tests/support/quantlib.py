"""QuantLib's prices and greeks, as an oracle."""

import numpy as np
import QuantLib as ql

YEAR = ql.Actual365Fixed()


def day(date):
    return ql.Date(date.day, date.month, date.year)


def option(today, terms, spot, volatility, rate=0.0, dividend_yield=0.0):
    """Of one unit, with `terms` as a position states them."""
    ql.Settings.instance().evaluationDate = now = day(today)
    flat = (
        ql.YieldTermStructureHandle(ql.FlatForward(now, r, YEAR)) for r in (dividend_yield, rate)
    )
    surface = ql.BlackConstantVol(now, ql.NullCalendar(), volatility, YEAR)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)), *flat, ql.BlackVolTermStructureHandle(surface)
    )
    payoff = ql.PlainVanillaPayoff(1 if terms["type"] == "call" else -1, terms["strike"])
    if terms.get("style") == "american":
        found = ql.VanillaOption(payoff, ql.AmericanExercise(now, day(terms["expiry"])))
        # A finite-difference grid shares no step with the integral equation that we solve.
        found.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 400, 800, 2))
    else:
        found = ql.VanillaOption(payoff, ql.EuropeanExercise(day(terms["expiry"])))
        found.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    return found


def curve(yields):
    """Bootstrapped from par yields in percent by tenor. Its `discount` takes years."""
    ql.Settings.instance().evaluationDate = origin = ql.Date(15, 1, 2001)
    count, helpers = ql.Thirty360(ql.Thirty360.BondBasis), []
    bills = [tenor for tenor in yields if tenor < 0.5]
    for years in [*bills, *np.arange(1, 71) / 2]:
        par, end = np.interp(years, [*yields], [*yields.values()]) / 100, round(12 * years)
        dates = schedule(origin, origin + ql.Period(end, ql.Months), 2)
        price, coupon = (100 * (1 + par / 2) ** (-2 * years), 0.0) if years < 0.5 else (100.0, par)
        quote = ql.QuoteHandle(ql.SimpleQuote(price))
        helpers.append(
            ql.FixedRateBondHelper(quote, 0, 100.0, dates, [coupon], count, ql.Unadjusted)
        )
    found = ql.PiecewiseLogLinearDiscount(origin, helpers, count)
    found.nodes()
    return found


def schedule(start, end, frequency):
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward
    return ql.Schedule(
        start, end, ql.Period(12 // frequency, ql.Months), *rules, ql.Date.isEndOfMonth(end)
    )


def bond(today, terms, yields):
    """With a face of 100, and its curve."""
    par, now, frequency = curve(yields), day(today), terms.get("frequency", 2)
    end = day(terms["maturity"])
    dates = schedule(
        end - ql.Period(terms["maturity"].year - today.year + 2, ql.Years), end, frequency
    )
    later = [now, *(each for each in dates if each > now)]
    factors = [par.discount((each - now) / 365) for each in later]
    ql.Settings.instance().evaluationDate = now
    count = ql.ActualActual(ql.ActualActual.ISMA, dates)
    found = ql.FixedRateBond(0, 100.0, dates, [terms["coupon"] / 100], count, ql.Unadjusted)
    return found, ql.DiscountCurve(later, factors, YEAR)


def clean_price(today, terms, yields, spread=0.0):
    return ql.BondFunctions.cleanPrice(
        *bond(today, terms, yields), spread, YEAR, ql.Continuous, ql.Annual
    )


def dirty_price(today, terms, yields, spread=0.0):
    return clean_price(today, terms, yields, spread) + bond(today, terms, yields)[0].accruedAmount()
