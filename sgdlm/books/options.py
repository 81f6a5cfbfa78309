"""Stated options as instruments: their rates and volatilities, and what was assumed for those."""

import datetime as dt
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.books.levels import volatilities_on
from sgdlm.books.quotes import Fitted, Quote, Quoting, UnfitError, curve_words, value_doubt
from sgdlm.books.reconciliation import SAME_PRICE, TOLERANCE
from sgdlm.instruments import Option
from sgdlm.instruments.black_scholes import LEAST_VOLATILITY, MOST_VOLATILITY, OptionInputs
from sgdlm.instruments.curve import NO_CURVE
from sgdlm.instruments.derived import DAYS_A_YEAR, Derived
from sgdlm.market.contracts import OptionTerms
from sgdlm.market.currencies import major
from sgdlm.market.underlyings import index_of

_FUTURE = re.compile(r"(?i)futures?")
_INDEX = re.compile(r"(?i)index|indices")
_MONTH = 1 / 12  # the tenor of a series of implied volatility that states none
_FAR = 4  # times that tenor
# An implied volatility beyond this factor from the forecast points to a mistake in the terms.
_ODD = 5.0
_UNKNOWN_CARRY = 0.06  # a year, by which an assumed rate or dividend yield may be off
# Shares of the spot: a time value that is too small to tell a volatility, or to be doubted.
_LEAST_TIME_VALUE, _PENNY = 1e-4, 1e-3


class _Draft(NamedTuple):
    option: Option
    """On one unit, as the statement counts them, at the volatility that it has without a price."""
    price: float | None
    source: str
    """Of that volatility."""
    assumptions: list[str]
    is_carry_known: bool


class OptionFitter:
    def __init__(self, quoting: Quoting) -> None:
        self._quoting, self._past = quoting, quoting.past
        self._forecasts: dict[dt.date, dict[int, float]] = {}

    def fitted(self, quotes: Mapping[str, Quote]) -> Iterator[tuple[str, Fitted | UnfitError]]:
        drafts, quoting = {}, self._quoting
        for name, quote in quotes.items():
            try:
                drafts[name] = self._draft(quote)
            except UnfitError as unfit:
                yield name, unfit
        priced = {
            name: each.option
            for name, each in drafts.items()
            if each.price is not None and name not in quoting.stored
            if quoting.is_fitted(each.option.ends)
        }
        ahead = self._past.shares_ahead(quoting.close, quoting.holdings.counted)
        for names, stack, state in quoting.stacks(priced):
            shares = np.array([[ahead.get(priced[name].series[0], 1.0)] for name in names])
            inputs = state.inputs._replace(spot=state.inputs.spot / shares)
            prices = np.array([drafts[name].price for name in names])
            for name, row in zip(names, _implied(inputs, prices, stack.is_american), strict=True):
                try:
                    yield name, self._at_price(quotes[name], drafts.pop(name), row)
                except UnfitError as unfit:
                    yield name, unfit
        for name, draft in drafts.items():
            if name in quoting.stored:
                source = f"Its volatility is implied by its price of {quoting.holdings.counted}."
                option = replace(draft.option, volatility=quoting.stored[name])
                draft = draft._replace(option=option, source=source)
            yield name, self._finished(quotes[name], draft)

    def _draft(self, quote: Quote) -> _Draft:
        position, series, past, quoting = quote.position, quote.series, self._past, self._quoting
        assert position.option is not None
        assert series is not None
        terms, facts, symbol = position.option, past.facts(series), past.symbols[series]
        quoting.check_alive(terms.expiry, "expired")
        if facts.kind == "rate":
            reason = f"It is an option on {symbol}, a rate. Such options are not modelled."
            raise UnfitError(reason, senseless=True)
        if math.isnan(quoting.marks.price_of(series)):
            raise UnfitError(f"Its underlying, {symbol}, had no price on {quoting.start}.")
        labelled = facts.tags.get("asset_class", "")
        on_future = position.future or symbol.endswith("=F") or bool(_FUTURE.fullmatch(labelled))
        is_index = symbol.startswith("^") or _INDEX.fullmatch(labelled) or index_of(symbol)
        is_share = not (on_future or is_index or facts.exchange_rate)
        is_american = terms.style == "american"
        delivers = terms.settlement == "shares" if terms.settlement else is_american and is_share
        option = Option(
            quote.currency,
            (series,),
            1.0,
            terms.expiry,
            1 if terms.type == "call" else -1,
            terms.strike,
            is_american=is_american,
            delivers=delivers,
            on_future=on_future and terms.dividend_yield is None,
        )
        option, carry, is_carry_known = self._with_carry(option, terms)
        option, source, moves = self._with_volatility(option, terms)
        style = [] if terms.style else ["It is taken as European."]
        end = f"At expiry it settles in {symbol if delivers else 'cash'}."
        assumptions = [moves, *carry, *style, end]
        return _Draft(option, _price_of(quote), source, assumptions, is_carry_known)

    def _with_carry(self, option: Option, terms: OptionTerms) -> tuple[Option, list[str], bool]:
        """With sentences on its rate and its yield, and whether neither is a guess."""
        quoting, series = self._quoting, option.series[0]
        abroad = (self._past.facts(series).exchange_rate or "").partition("/")[0]
        curve, foreign = quoting.curve(option.currency, option.ends), NO_CURVE
        if abroad:
            curve, foreign = quoting.both_curves(option.currency, abroad, option.ends)
        rate, paid = terms.rate, terms.dividend_yield
        if rate is not None:
            curve, of_rate = NO_CURVE, "Its rate is the stated one."
        elif curve.series:
            of_rate = f"Its rate is that of {curve_words(curve)}."
        else:
            of_rate = "Its rate is taken as 0, for want of a curve."
        is_known = paid is not None or option.on_future
        if paid is not None:
            foreign, of_yield = NO_CURVE, f"Its {'foreign rate' if abroad else 'yield'} is stated."
        elif option.on_future:
            foreign, of_yield = NO_CURVE, "Its underlying is a future, as in Black's model."
        elif abroad and (is_known := foreign.name == major(abroad)[0]):
            of_yield = f"Its foreign rate is that of {curve_words(foreign)}."
        elif abroad:
            foreign, paid = curve, rate
            of_yield = f"Its foreign rate is taken as the same, for want of a {abroad} curve."
        elif is_known := bool(paid := self._dividend_yields.get(series)):
            of_yield = "Its dividend yield is that of the last year's declared dividends."
        else:
            of_yield = "Its dividend yield is taken as 0."
        option = replace(
            option, rate=rate or 0.0, dividend_yield=paid or 0.0, curve=curve, foreign=foreign
        )
        return option, [of_rate, of_yield], is_known and (rate is not None or bool(curve.series))

    @cached_property
    def _dividend_yields(self) -> dict[int, float]:
        quoting, paid = self._quoting, defaultdict[int, float](float)
        year_before = dt.date.fromordinal(max(quoting.start.toordinal() - DAYS_A_YEAR + 4, 1))
        for each in self._past.actions_between(year_before, quoting.start):
            paid[each.series] = paid[each.series] / each.ratio + each.dividend
        return {k: math.log1p(v / quoting.marks.price_of(k)) for k, v in paid.items() if v}

    def _with_volatility(self, option: Option, terms: OptionTerms) -> tuple[Option, str, str]:
        """With sentences on where its volatility starts, and on what that moves with."""
        past, quoting, series = self._past, self._quoting, option.series[0]
        forecast = self._forecast(series, quoting.start)
        years = max(quoting.years_to(option.ends), 1 / DAYS_A_YEAR)
        driver = min(
            self._implied_series.get(past.symbols[series], ()),
            key=lambda each: abs(math.log((past.facts(each).tenor or _MONTH) / years)),
            default=Derived.FORECAST.of(series),
        )
        level = quoting.marks.price_of(driver) if driver >= 0 else forecast
        name = past.symbols.get(driver)
        # Such a series is in percent, or a fraction, or else in a unit that tells no level.
        like = (each for each in (level / 100, level) if 1 / _ODD < each / forecast < _ODD)
        if terms.volatility:
            start, source = terms.volatility, "Its volatility starts at the stated one."
        elif driver >= 0 and (start := next(like, 0.0)):
            source = f"With no price to imply one, its volatility starts at the level of {name}."
        else:
            start = forecast
            source = "With no price to imply one, its volatility starts at the model's forecast."
        option = replace(
            option,
            series=Option.drivers(series, driver, option.ends, option.curve, option.foreign),
            volatility=start,
            reference=level,
            follows_rate=past.facts(driver).kind == "rate",
        )
        moves = f"That moves in proportion to {name}."
        if driver < 0:
            moves = "That moves with the model's forecast of volatility, and less if expiry is far."
        elif years > _FAR * (past.facts(driver).tenor or _MONTH):
            moves += " So long an option's moves less, which a series of a longer tenor would show."
        return option, source, moves

    @cached_property
    def _implied_series(self) -> dict[str, list[int]]:
        """By symbol, the series of its implied volatility that have a level at the start."""
        past, found = self._past, defaultdict(list)
        for series in sorted(past.symbols.keys() - past.leavers.keys()):
            symbol = past.facts(series).implied_volatility_of
            if symbol and self._quoting.marks.price_of(series) > 0:
                found[symbol].append(series)
        return found

    def _forecast(self, series: int, date: dt.date) -> float:
        if date not in self._forecasts:
            every = volatilities_on(self._past, date, self._past.symbols).tolist()
            self._forecasts[date] = dict(zip(self._past.symbols, every, strict=True))
        return self._forecasts[date][series]

    def _at_price(self, quote: Quote, draft: _Draft, found: "_Implied") -> Fitted:
        quoting, option, price = self._quoting, draft.option, draft.price or 0.0
        where = (
            f"on {quoting.close}, when {self._past.symbols[option.series[0]]} was {found.spot:g}"
        )
        slack = TOLERANCE if quoting.holdings.from_file else SAME_PRICE
        slack += _UNKNOWN_CARRY * found.years * (not draft.is_carry_known)
        doubt, source = None, f"Its volatility is implied by its price of {price:g}."
        if not found.least * (1 - 1e-9) <= price < found.most:
            bound = f"below its intrinsic value of {found.least:.6g}"
            if price >= found.most:
                bound = f"above {found.most:.6g}, the most that it can be worth"
            doubt = f"Its price of {price:g} is {bound} {where}."
            if math.isnan(found.spot + found.before) or not quoting.is_of_close:
                doubt = f"Its price is not of {quoting.close}, and was not used."
                return self._finished(quote, draft)._replace(doubt=doubt)
            if not found.least - slack * found.spot <= price < found.most:
                raise UnfitError(
                    f"{doubt} Check the price, the strike and the type.", senseless=True
                )
            doubt += " It is valued with next to no time value."
            source = "Its price implies no volatility, so it has a low one."
        elif price - found.least > _PENNY * found.spot:
            forecast = self._forecast(option.series[0], quoting.close)
            if not 1 / _ODD < found.volatility / forecast < _ODD:
                doubt = (
                    f"Its price implies a volatility of {found.volatility:.1%}, where the model "
                    f"forecasts {forecast:.1%}. Check the price, the strike and the underlying."
                )
        option = replace(option, volatility=option.volatility * found.volatility / found.before)
        fitted = self._finished(quote, draft._replace(option=option, source=source))
        return fitted._replace(
            prices=(price, found.price),
            doubt=doubt or fitted.doubt,
            fit=option.volatility,
        )

    @cached_property
    def _ahead(self) -> dict[int, float]:
        return self._past.shares_ahead(self._quoting.start, self._quoting.holdings.counted)

    def _finished(self, quote: Quote, draft: _Draft) -> Fitted:
        """A split that is not in the prices yet must count only once."""
        option, multiplier = draft.option, quote.position.multiplier
        each = None if draft.price is None else draft.price * multiplier
        doubt = None if each is None else value_doubt(quote, each, each, "the multiplier")
        option = option.times(multiplier).after(1 / self._ahead.get(option.series[0], 1), 0)[0]
        return Fitted([option], [draft.source, *draft.assumptions], doubt=doubt)


def _price_of(quote: Quote) -> float | None:
    """For one unit of the underlying, in the unit of its prices."""
    position = quote.position
    stated, size = major(position.listed_in or position.currency or quote.currency or "")
    own, unit = major(quote.currency or stated)
    if stated != own and (position.listed_in or position.price is not None):
        reason = f"It is an option in {stated}, but the model's underlying is in {own}."
        raise UnfitError(reason, senseless=True)
    if position.price is not None:
        return position.price * size / unit
    if position.value is None or quote.value is None or not position.quantity:
        return None
    return quote.value / position.quantity / position.multiplier


class _Implied(NamedTuple):
    volatility: float
    price: float
    """At that volatility."""
    before: float
    """The volatility that it had."""
    least: float
    most: float
    """Of its prices at any volatility."""
    spot: float
    years: float


def _implied(inputs: OptionInputs, prices: Vector, is_american: bool) -> Iterator[_Implied]:
    inputs = OptionInputs(*np.broadcast_arrays(*inputs))
    limits = np.array([[LEAST_VOLATILITY, MOST_VOLATILITY]])
    least, most = inputs._replace(volatility=limits).price(is_american).T
    # With no time value, any low volatility fits. Take the highest, up to the one that it had.
    spots, before = inputs.spot[:, 0], inputs.volatility[:, 0]
    is_flat = prices <= least + 1e-9 * spots
    wanted = np.where(is_flat, least + _LEAST_TIME_VALUE * spots, prices)
    found = inputs.implied_volatility(wanted, is_american)
    found = np.where(is_flat | np.isnan(found), np.fmin(found, before), found)
    ours = inputs._replace(volatility=found[:, None]).price(is_american)[:, 0]
    table = np.column_stack([found, ours, before, least, most, spots, inputs.years])
    return map(_Implied._make, table.tolist())
