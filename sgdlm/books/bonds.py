"""Stated bonds and forwards as instruments: their curves, and the spreads that fit their prices."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from sgdlm.books.history import Past
from sgdlm.books.levels import exchange_rate
from sgdlm.books.quotes import Fitted, Quote, Quoting, UnfitError, curve_words, value_doubt
from sgdlm.instruments import CouponBond, Curve, ForwardLeg
from sgdlm.instruments.derived import DAYS_A_YEAR
from sgdlm.market.contracts import BondTerms
from sgdlm.market.currencies import major
from sgdlm.wording import listed

# Spreads beyond the first two make no sense, and beyond the third a bond trades on its default.
_LOWEST_SPREAD, _HIGHEST_SPREAD, _DISTRESSED = -0.05, 3.0, 0.1
_POINTS = 0.01  # of the face amount, by which a price may differ, whatever spread that takes
_LEAST_PRICE = 0.02  # of the curve's, below which it is rather a price per 1
_FORWARD_GAP = 0.03  # of its amount, and more for each year, that a forward's stated value may add
_TYPICAL_YIELD = 0.04


def fitted_bonds(
    quoting: Quoting, quotes: Mapping[str, Quote]
) -> Iterator[tuple[str, Fitted | UnfitError]]:
    drafts: dict[str, CouponBond] = {}
    for name, quote in quotes.items():
        try:
            drafts[name] = _draft(quoting, quote)
        except UnfitError as unfit:
            yield name, unfit
    priced = {
        name: replace(each, since=quoting.close)
        for name, each in drafts.items()
        if quoting.is_fitted(each.ends) and name not in quoting.stored
        if _price_of(quotes[name]) is not None
    }
    for names, stack, state in quoting.stacks(priced):
        accrued = np.array([priced[name].accrued(state.clock) for name in names])
        # A value that comes with no price is the whole of it.
        is_clean = np.array([quotes[name].position.price is not None for name in names])
        stated = np.array([_price_of(quotes[name]) for name in names]) + accrued * is_clean
        ours = stack.prices(state)[:, 0]
        spreads = stack.spreads_for(state, np.where(stated > 0, stated, ours))
        for name, row in zip(names, np.array([stated, ours, accrued, spreads]).T, strict=True):
            try:
                yield name, _at_price(quoting, quotes[name], drafts.pop(name), *row.tolist())
            except UnfitError as unfit:
                yield name, unfit
    for name, bond in drafts.items():
        if (spread := quoting.stored.get(name)) is not None:
            source = f"Its spread is fitted to its price of {quoting.holdings.counted}."
        else:
            source = "With no price to fit, it has no spread of its own."
        yield name, _finished(quoting.past, replace(bond, spread=spread or 0.0), source)


def _price_of(quote: Quote) -> float | None:
    """For a face amount of 1."""
    position = quote.position
    if position.price is not None:
        return position.price / 100
    if position.value is None or quote.value is None or not position.quantity:
        return None
    return quote.value / position.quantity


def _draft(quoting: Quoting, quote: Quote) -> CouponBond:
    terms, past = quote.position.bond, quoting.past
    assert terms is not None
    if quoting.priced and terms.maturity <= quoting.start:
        raise UnfitError(f"It matured on {terms.maturity}, by {quoting.start}.", senseless=True)
    if quote.series is None:
        curve = quoting.curve(name := terms.curve or quote.currency, terms.maturity)
    else:
        _check_rate(quoting, quote.series, "series")
        curve = Curve(name := past.symbols[quote.series], (quote.series,), (1.0,))
    if not curve.series:
        raise UnfitError(
            f"It is a bond, and the model has no {f'{listed([name])} ' * bool(name)}curve on "
            f"{quoting.start}. Add yields as rates, each with its tenor and its currency or curve."
        )
    drivers = CouponBond.drivers(curve, *_spread_series(quoting, terms))
    since = quoting.start if quoting.priced else min(quoting.start, terms.maturity)
    schedule = terms.maturity, since, terms.coupon / 100, terms.frequency or 2
    return CouponBond(quote.currency, drivers, 1.0, *schedule, curve=curve)


def _spread_series(quoting: Quoting, terms: BondTerms) -> list[int]:
    past, name = quoting.past, terms.spread_series
    if name is None:
        return []
    if len(found := past.names.candidates(name)) != 1:
        raise UnfitError(f"Its spread series, {listed([name])}, is no symbol.", senseless=True)
    _check_rate(quoting, series := past.identities[found.pop()], "spread series")
    return [] if series in past.leavers else [series]


def _check_rate(quoting: Quoting, series: int, role: str) -> None:
    symbol = quoting.past.symbols[series]
    if quoting.past.facts(series).kind != "rate":
        raise UnfitError(f"It is a bond, and its {role}, {symbol}, is no rate.", senseless=True)
    if math.isnan(quoting.marks.price_of(series)) and series not in quoting.past.leavers:
        raise UnfitError(f"Its {role}, {symbol}, had no level on {quoting.start}.")


def _at_price(
    quoting: Quoting,
    quote: Quote,
    bond: CouponBond,
    stated: float,
    ours: float,
    accrued: float,
    spread: float,
) -> Fitted:
    clean, doubt = 100 * (stated - accrued), None
    is_near = abs(stated - ours) < _POINTS
    is_possible = _LOWEST_SPREAD < spread < _HIGHEST_SPREAD and clean > 100 * _LEAST_PRICE * ours
    if not (is_near or is_possible):
        raise UnfitError(
            f"Its price of {clean:.6g} is far from the {100 * (ours - accrued):.6g} that "
            f"{curve_words(bond.curve)} gives on {quoting.close}. Give the clean price per 100, "
            "and the coupon in percent.",
            senseless=True,
        )
    if spread > _DISTRESSED and not is_near:
        doubt = f"Its price implies a spread of {spread:.0%}, and the risk of default is left out."
    doubt = value_doubt(quote, clean / 100, stated, "that its quantity is the face amount") or doubt
    source = f"Its spread is fitted to its price of {clean:.6g}."
    fitted = _finished(quoting.past, replace(bond, spread=spread), source)
    return fitted._replace(prices=(clean, clean), doubt=doubt, fit=spread)


def _finished(past: Past, bond: CouponBond, source: str) -> Fitted:
    moving = bond.series[1 + len(bond.curve.series) :]
    moves = f"moves with {past.symbols[moving[0]]}" if moving else "does not move"
    tenors = listed([past.symbols[each] for each in bond.curve.series], most=12)
    on_curve = f"It is discounted on {curve_words(bond.curve)}, from {tenors}."
    return Fitted([bond], [on_curve, source, f"The spread {moves}."])


def fitted_forward(quoting: Quoting, name: str, quote: Quote) -> Fitted:
    """The `quote` is in the book's currency."""
    terms, base = quote.position.forward, quote.currency
    assert terms is not None
    quoting.check_alive(terms.settles, "settled")
    if base is None:
        raise UnfitError("It is a forward, so the book needs a currency.", senseless=True)
    amounts = {**terms.buy, **{code: -amount for code, amount in terms.sell.items()}}
    codes, legs, assumptions = list(amounts), [], []
    for code, curve in zip(
        codes, quoting.both_curves(codes[0], codes[1], terms.settles), strict=True
    ):
        dates, drivers = (terms.settles, quoting.start), ForwardLeg.drivers(curve)
        leg = ForwardLeg(code, drivers, amounts[code], *dates, curve=curve)
        legs.append(leg.reported_in(base))
        how = f"discounted on {curve_words(curve)}" if curve.series else "not discounted"
        lack = ", for want of a curve of its own" * (curve.name != major(code)[0])
        assumptions.append(f"Its {code} leg is {how}{lack}.")
    spread, doubt = quoting.stored.get(name), None
    if spread is None and quote.value is not None and quoting.is_fitted(terms.settles):
        spread, doubt = _basis(quoting, quote, legs)
    if spread is not None:
        legs = [replace(leg, spread=spread) if leg is _foreign(legs) else leg for leg in legs]
        assumptions.append(f"A spread on its {_foreign(legs).currency} leg fits its stated value.")
    return Fitted(legs, assumptions, doubt=doubt, fit=spread)


def _foreign(legs: list[ForwardLeg]) -> ForwardLeg:
    return next(leg for leg in legs if leg.is_foreign)


def _basis(
    quoting: Quoting, quote: Quote, legs: list[ForwardLeg]
) -> tuple[float | None, str | None]:
    """The spread on a foreign leg under which a forward has its stated value, or else a doubt."""
    past, close, stated = quoting.past, quoting.close, quote.value or 0.0
    marks, size = quoting.marks_on(close), quote.position.quantity
    values = [
        float(leg.value(quoting.levels(leg.series, close)))
        * exchange_rate(past, marks, leg.currency, quote.currency)
        * (1 if size is None else size)
        for leg in legs
    ]
    years = (legs[0].ends - close).days / DAYS_A_YEAR
    gap = (stated - sum(values)) / (values[legs.index(_foreign(legs))] or math.inf)
    if abs(gap) < min(_FORWARD_GAP * (1 + 2 * years), 0.9):
        return -math.log1p(gap) / years, None
    return None, (
        f"Its value is stated as {stated:,.2f}, but its legs make {sum(values):,.2f}, which was "
        "used. Check which currency it buys."
    )


def rate_for(past: Past, currency: str | None, duration: float) -> str | None:
    """The yield whose par bond has the nearest duration, or else the currency's only rate."""
    code = major(currency or past.currency or "")[0]
    if curve := past.curves.get(code) or (not past.currency and past.curves.get("")):
        durations = -np.expm1(-_TYPICAL_YIELD * np.array(curve.tenors)) / _TYPICAL_YIELD
        nearest = np.abs(np.log(durations / max(abs(duration), 0.01))).argmin()
        return past.symbols[curve.series[nearest]]
    rates = [
        symbol
        for symbol, facts in past.universe.series.items()
        if facts.kind == "rate" and past.identities[symbol] not in past.leavers
        if (facts.currency or past.currency or code) == code and not facts.implied_volatility_of
    ]
    return rates[0] if len(rates) == 1 else None
