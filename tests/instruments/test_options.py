"""Options' prices and greeks against QuantLib, and what they assume."""

import math

import numpy as np
import pytest

from sgdlm import Book, InputError
from sgdlm.instruments.black_scholes import OptionInputs
from sgdlm.instruments.premium_table import PremiumTable
from tests.support import quantlib
from tests.support.derivatives import TODAY, after, option, yields_on


def random_options(spot, count, **terms):
    random, found = np.random.default_rng(1), {}
    for number in range(count):
        days, volatility = int(np.exp(random.uniform(1, 7))), random.uniform(0.08, 0.8)
        strike = spot * math.exp(random.uniform(-1, 1) * volatility * math.sqrt(days / 365))
        rates = {"rate": random.uniform(-0.01, 0.08), "dividend_yield": random.uniform(0, 0.06)}
        right = ("call", "put")[number % 2]
        found[f"O{number}"] = option(
            "SPX", right, strike, after(days), volatility=volatility, **rates, **terms
        )
    return found


def oracle(position, spot, today=TODAY, **changes):
    terms = position["option"]
    inputs = {name: terms[name] for name in ("volatility", "rate", "dividend_yield")}
    moved = {name: value + changes.get(name, 0) for name, value in inputs.items()}
    return quantlib.option(today, terms, spot, **moved)


def test_european_prices_and_greeks_are_quantlibs(hold, now):
    positions, spot = random_options(now.SPX, 60), now.SPX
    for name, ours in hold(**positions).risk(TODAY).positions.items():
        theirs = oracle(positions[name], spot)
        expected = {
            "delta": theirs.delta() * spot,
            "gamma": theirs.gamma() * spot**2 / 100,
            "vega": theirs.vega() / 100,
            "theta": theirs.thetaPerDay(),
            "dv01": -theirs.rho() / 1e4,
        }
        assert [ours.value, ours.price] == pytest.approx([theirs.NPV()] * 2, abs=1e-10 * spot)
        assert dict(ours.greeks) == pytest.approx(expected, abs=1e-6 * spot, rel=0)
        assert dict(ours.greeks) == pytest.approx(expected, rel=1e-5)


def test_american_prices_and_greeks_are_quantlibs(hold, now):
    positions, spot, premiums = random_options(now.SPX, 24, style="american"), now.SPX, []
    for name, ours in hold(**positions).risk(TODAY).positions.items():
        position = positions[name]
        theirs = oracle(position, spot)
        price, delta, gamma = theirs.NPV(), theirs.delta(), theirs.gamma()

        def slope(name, step, position=position):
            up, down = (oracle(position, spot, **{name: each}).NPV() for each in (step, -step))
            return (up - down) / (2 * step)

        later, sooner = (oracle(position, spot, after(days)).NPV() for days in (1, -1))
        expected = {"delta": delta * spot, "gamma": gamma * spot**2 / 100}
        expected |= {"vega": slope("volatility", 1e-3) / 100, "dv01": -slope("rate", 1e-4) / 1e4}
        # Over a whole day, the slope of a short option's decay changes.
        if (position["option"]["expiry"] - TODAY).days > 10:
            expected["theta"] = (later - sooner) / 2
        assert ours.price == pytest.approx(price, rel=5e-4)
        assert {k: getattr(ours.greeks, k) for k in expected} == pytest.approx(expected, rel=5e-3)
        european = position | {"option": position["option"] | {"style": "european"}}
        premiums.append(price / oracle(european, spot).NPV() - 1)
    assert max(premiums) > 0.03


def test_the_table_of_premiums_gives_nearly_the_exact_prices():
    random = np.random.default_rng(2)
    low, high = [80, 0.01, 0.1, 0, 0], [125, 2, 0.7, 0.08, 0.06]
    strike, years, volatility, rate, paid = random.uniform(low, high, (40, 5)).T[:, :, None]
    signs, spot = random.choice([-1.0, 1.0], (40, 1)), np.full((40, 1), 100.0)
    table = PremiumTable(inputs := OptionInputs(signs, strike, years, spot, volatility, rate, paid))
    np.testing.assert_allclose(table.price(inputs), inputs.price(True), atol=1e-9)
    for days, error in (1, 0.02), (20, 0.04):
        shocks = random.standard_normal((2, 40, 100)) * days**0.5
        spots, volatilities = np.exp(shocks[0] * volatility / 16), np.exp(shocks[1] * 0.07)
        moved = inputs._replace(spot=100 * spots, volatility=volatility * volatilities)
        exact = moved.price(True)
        shares = np.abs(table.price(moved) - exact).max(axis=1) / (exact.std(axis=1) + 1e-9)
        assert (shares.max() < error, np.median(shares) < error / 40) == (True, True)


@pytest.mark.parametrize("style", ["european", "american"])
def test_a_price_sets_the_volatility(hold, now, style):
    positions = random_options(now.SPX, 8, style=style)
    stated = {
        name: each
        | {"price": oracle(each, now.SPX).NPV(), "option": each["option"] | {"volatility": 3}}
        for name, each in positions.items()
    }
    book = hold(**stated)
    for name, details in book.risk(TODAY).contracts.items():
        assert details.price == pytest.approx(stated[name]["price"], rel=1e-8)
        assert details.volatility == pytest.approx(
            positions[name]["option"]["volatility"], rel=2e-3
        )
        assert book.matches(TODAY).matches[name].state == "agrees"


def test_rates_and_yields_come_from_the_model(hold, closes, now):
    expiry, years = after(200), 200 / 365
    dollar = -math.log(quantlib.curve(yields_on(closes, TODAY)).discount(years)) / years
    euro = 2 * math.log1p(now.DE1Y / 200)
    expected = {
        "SPX": (0.0, "Its dividend yield is taken as 0."),
        "KO": (math.log1p(0.25 / now.KO), "last year's declared dividends"),
        "CL=F": (dollar, "Black's model"),
        "EURUSD": (euro, "Its foreign rate is that of the EUR curve."),
        "GBPUSD": (dollar, "for want of a GBP curve"),
    }
    positions = {f"on {k}": option(k, "call", now[k], expiry, volatility=0.2) for k in expected}
    risk = hold(**positions).risk(TODAY)
    for symbol, (paid, words) in expected.items():
        details, terms = risk.contracts[f"on {symbol}"], positions[f"on {symbol}"]["option"]
        assert (details.rate, details.dividend_yield) == pytest.approx((dollar, paid), abs=1e-10)
        price = quantlib.option(TODAY, terms, now[symbol], 0.2, dollar, paid).NPV()
        assert details.price == pytest.approx(price, rel=1e-9)
        assert words in " ".join(details.assumptions)
        assert "Its rate is that of the USD curve." in details.assumptions
        assert "It is taken as European." in details.assumptions


def test_an_option_on_a_future_is_paid_for(hold, now):
    position = option("SPX", "put", now.SPX, after(90), 2, multiplier=50, volatility=0.2, rate=0.05)
    price = quantlib.option(TODAY, position["option"], now.SPX, 0.2, 0.05, 0.05).NPV()
    assert hold(put=position | {"future": True}).valuation(TODAY).value == pytest.approx(
        100 * price
    )


def test_pence_and_pounds_are_told_apart(hold, now):
    pence = option("BP.L", "call", now["BP.L"], after(60), 3, price=21.0, multiplier=1000)
    risk = hold(pence=pence, pounds=pence | {"price": 0.21, "currency": "GBP"}).risk(TODAY)
    values = [each.value for each in risk.positions.values()]
    assert values == pytest.approx([3000 * 0.21 * now.GBPUSD] * 2)


def test_without_a_price_the_volatility_is_the_series_or_the_forecast(hold, past, now):
    index, share = (option(each, "put", now[each], after(30)) for each in ("SPX", "KO"))
    contracts = hold(index=index, share=share).risk(TODAY).contracts
    month = dict(past.forecasts(21))[TODAY].to_frame().volatility.KO
    assert contracts["index"].volatility == pytest.approx(now.VIX / 100)
    assert contracts["share"].volatility == pytest.approx(month * math.sqrt(12))
    assert "That moves in proportion to VIX." in contracts["index"].assumptions


def test_money_or_a_weight_sizes_an_option(past, now):
    put = option("SPX", "put", now.SPX, after(30), None, price=80.0, multiplier=100)
    book = Book(
        past, {"a": put | {"value": -16_000}, "b": put | {"weight": 0.04}}, value=1e6, date=TODAY
    )
    assert book.valuation(TODAY).held.positions == pytest.approx({"a": -2, "b": 5})


def test_an_options_symbol_needs_no_terms(hold, now):
    book = hold(**{"KO    241220P00030000": -4})
    details = (risk := book.risk(TODAY)).contracts["KO    241220P00030000"]
    assert details.description == "American put on KO at 30"
    assert risk.value == pytest.approx(-400 * details.price)


@pytest.mark.parametrize(
    ("changes", "terms", "words"),
    [
        ({"price": 1.0}, {"strike": 9000}, "price of 1 is below its intrinsic value of"),
        ({"price": 9000.0}, {}, "the most that it can be worth"),
        ({"price": -1.0}, {}, "price is not negative"),
        ({}, {"expiry": after(-1)}, "It expired on 2024-08-06"),
        ({}, {"expiry": 20241220}, "YYYY-MM-DD"),
        ({}, {"strike": 0}, "strike"),
        ({}, {"volatility": 20}, "volatility"),
        ({}, {"rate": 5}, "rate"),
        ({}, {"type": "straddle"}, "call"),
        ({"series": "US10Y"}, {}, "an option on US10Y, a rate"),
        ({"series": "PEP"}, {}, "an option on PEP, and the model has no such series"),
        ({"dv01": 5}, {}, "only one of option and dv01"),
        ({"series": "BP.L", "price": 80.0, "currency": "EUR"}, {}, "an option in EUR"),
    ],
)
def test_senseless_terms_are_named(hold, changes, terms, words):
    position = option("SPX", "put", 5000, after(30)) | changes
    with pytest.raises(InputError, match=words):
        hold(put=position | {"option": position["option"] | terms})


def test_doubtful_terms_are_valued_and_flagged(hold, now):
    strike, terms = round(now.SPX * 1.2), {"style": "american", "rate": 0.05, "dividend_yield": 0}
    stale = option("SPX", "put", strike, after(30), price=strike - now.SPX - 2, **terms)
    dear = option("SPX", "call", now.SPX, after(30), price=now.SPX / 4)
    small = option("SPX", "call", now.SPX, after(30), price=90.0) | {"value": 9000}
    book = hold(stale=stale, dear=dear, small=small)
    matches = book.matches(TODAY).matches
    assert {each.state for each in matches.values()} == {"flagged"}
    assert "below its intrinsic value" in matches["stale"].reason
    assert "implies a volatility of" in matches["dear"].reason
    assert "Check the multiplier" in matches["small"].reason
    assert (risk := book.risk(TODAY)).positions["stale"].greeks.delta == pytest.approx(
        -now.SPX, rel=0.02
    )
    assert any("are in doubt" in each for each in risk.warnings)
