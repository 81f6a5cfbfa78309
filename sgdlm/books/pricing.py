"""The unit, multiplier or adjustment under which a position's figures agree with a series."""

import datetime as dt
import math
from collections.abc import Iterator

from sgdlm.books.positions import AS_STATED, Position, Pricing
from sgdlm.books.reconciliation import SAME_PRICE, Gap, Reconciler
from sgdlm.market.currencies import MINOR, currency_of, major

_MINOR_OF = {currency: minor for minor, currency in MINOR.items()}
_SPLITS = (2, 3, 4, 5, 8, 10, 15, 20, 25, 30, 40, 50)
_BEFORE_A_DIVIDEND = dt.timedelta(days=21)
_MOST_ADJUSTED = 80  # nearer to 100, the cause is rather pence


def pricing_of(
    reconciler: Reconciler, position: Position, series: int
) -> tuple[Pricing, Gap | None]:
    """The unit or multiplier under which the figures agree, where the model leaves one open."""
    first = _by_default(reconciler, position, series)
    gap = reconciler.gap(position, series, first)
    if reconciler.agrees(gap) or not position.has_figures or position.is_bond:
        return first, gap
    others = [
        (each, reconciler.gap(position, series, each))
        for each in _units(reconciler, series, position)
    ]
    # Some exchange rate explains almost any gap, so only an exact fit overrules a known listing.
    listing = major(position.listed_in or reconciler.usual_unit(series) or "")[0]
    compared = [
        (pricing, found)
        for pricing, found in others
        if found and (found.size <= SAME_PRICE or listing in ("", major(pricing.currency or "")[0]))
    ]
    if compared:
        pricing, closest = min(compared, key=lambda pair: pair[1].size)
        # Pence show even beside a price of another day.
        plain = gap and gap.size > math.log(10) and closest.size < math.log(2)
        if reconciler.agrees(closest) or plain:
            return pricing, closest
    is_open = gap and gap.figure == "notional" and position.multiplier == 1
    if gap and is_open and gap.modelled and 1e-9 < gap.stated / gap.modelled < 1e9:
        first = first.model_copy(update={"multiplier": float(f"{gap.stated / gap.modelled:.12g}")})
        return first, reconciler.gap(position, series, first)
    return first, gap


def _by_default(reconciler: Reconciler, position: Position, series: int) -> Pricing:
    """A file's GBP says that a London share is in sterling, and not that its closes are pounds."""
    usual, stated = reconciler.usual_unit(series), position.priced_in
    unknown = currency_of(reconciler.past.facts(series)) is None
    if unknown and usual and stated and stated != usual and stated == major(usual)[0]:
        return Pricing(currency=usual)
    return AS_STATED


def _units(reconciler: Reconciler, series: int, position: Position) -> Iterator[Pricing]:
    """A currency that is just the exchange's usual one may have been inferred from the symbol."""
    own, usual = currency_of(reconciler.past.facts(series)), reconciler.usual_unit(series)
    if own is None or (own == usual and position.value):
        stated = position.priced_in and major(position.priced_in)[0]
        minor = _MINOR_OF.get(stated or "")
        codes = [usual, usual and major(usual)[0], stated]
        codes += (
            [] if own else [minor, reconciler.past.currency, position.currency, reconciler.base]
        )
        yield from (Pricing(currency=code) for code in dict.fromkeys(codes) if code)


def adjusted(reconciler: Reconciler, position: Position, series: int, pricing: Pricing) -> Pricing:
    """At its stated value, if the close seems to be adjusted for later splits or dividends."""
    past = reconciler.past
    if not (age := past.dates[-1] - reconciler.close):
        return pricing
    gap = reconciler.gap(position, series, pricing)
    if not (gap and math.isfinite(gap.size)) or reconciler.agrees(gap) or gap.figure == "weight":
        return pricing
    if position.future or position.quantity is None or not gap.modelled:
        return pricing
    if not (reconciler.holdings.from_file or position.price):
        return pricing
    ratio = gap.stated / gap.modelled
    is_split = any(abs(gap.size - math.log(each)) < reconciler.tolerance for each in _SPLITS)
    fits = is_split or (age >= _BEFORE_A_DIVIDEND and 1 < ratio < _MOST_ADJUSTED)
    # Closes with declared dividends are as they were traded.
    if not fits or any(each.dividend for each in past.actions if each.series == series):
        return pricing
    return pricing.model_copy(update={"shares": ratio})
