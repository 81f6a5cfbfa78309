"""What fitting a contract to its stated price takes, and what comes of it."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.books.history import Marks, Past
from sgdlm.books.levels import levels_on
from sgdlm.books.positions import Holdings, Position
from sgdlm.books.reconciliation import TOLERANCE
from sgdlm.instruments import Contract, Curve
from sgdlm.instruments.curve import NO_CURVE
from sgdlm.instruments.derived import DAYS_A_YEAR
from sgdlm.instruments.instrument import Stack
from sgdlm.market.currencies import major

Kind = TypeVar("Kind", bound=Contract)

_DAY = dt.timedelta(days=1)


class Quote(NamedTuple):
    """A stated contract."""

    position: Position
    series: int | None
    currency: str | None
    value: float | None
    """As it was stated, in that currency."""


class Fitted(NamedTuple):
    legs: Sequence[Contract]
    """Of a quantity of 1."""
    assumptions: Sequence[str]
    prices: tuple[float, float] | None = None
    """The stated one, and the model's."""
    doubt: str | None = None
    fit: float | None = None
    """What it took from its price: a volatility at the start, or a spread."""


class UnfitError(Exception):
    """Why a contract is left out. Terms that are `senseless` are refused if a user typed them."""

    def __init__(self, reason: str, *, senseless: bool = False) -> None:
        super().__init__(reason)
        self.reason, self.senseless = reason, senseless


class Quoting:
    """Contracts are held from the close `start`, and fitted at the `close` of their prices.

    Args:
        checked_on: The close of the statement's figures, if that has come.
        looks_ahead: Whether that may be later than the start. A replay has yet to reach such a
            close, so what it showed is stored with the holdings.
    """

    def __init__(
        self,
        past: Past,
        holdings: Holdings,
        start: dt.date,
        marks: Marks,
        checked_on: dt.date | None,
        *,
        priced: bool,
        looks_ahead: bool,
    ) -> None:
        self.past, self.holdings, self.start, self.marks = past, holdings, start, marks
        self.priced = priced
        """Otherwise the marks are stand-ins, to which nothing is fitted."""
        self.close = checked_on if checked_on and (looks_ahead or checked_on < start) else start
        self.stored: Mapping[str, float] = {} if looks_ahead else holdings.fitted
        day = holdings.counted or start
        self.is_of_close = day <= self.close or not np.busday_count(self.close + _DAY, day + _DAY)
        """Whether the stated prices are of that close, so that they must agree with its own."""

    def check_alive(self, ends: dt.date, verb: str) -> None:
        if self.priced and ends < self.start:
            raise UnfitError(f"It {verb} on {ends}, before {self.start}.", senseless=True)

    def is_fitted(self, ends: dt.date) -> bool:
        return self.priced and ends > self.close

    def years_to(self, ends: dt.date) -> float:
        return max((ends - min(self.start, self.close)).days, 0) / DAYS_A_YEAR

    def curve(self, name: str | None, ends: dt.date) -> Curve:
        """As far as it is needed, without tenors that are not quoted. A currency names its own."""
        curves = self.past.curves
        found = curves.get(name or "") or curves.get(major(name or "")[0])
        if not found and len(curves) == 1 and not self.past.currency and ("" in curves or not name):
            found = next(iter(curves.values()))
        if not found:
            return NO_CURVE
        marks = self.marks
        found = found.among(not math.isnan(marks.price_of(each)) for each in found.series)
        quoted = [bool(marks.quoted[marks.places[each]]) for each in found.series]
        # On a holiday none is.
        found = found.among(quoted) if any(quoted) else found
        return found.up_to(self.years_to(ends)) if found.series else NO_CURVE

    def both_curves(self, first: str | None, second: str | None, ends: dt.date) -> list[Curve]:
        """One stands in for the other, which is nearer the truth than a rate of 0 beside it."""
        one, other = self.curve(first, ends), self.curve(second, ends)
        return [one if one.series else other, other if other.series else one]

    def stacks(self, assets: Mapping[str, Kind]) -> Iterator[tuple[list[str], Any, Any]]:
        """The names of those of each kind, their `Stack`, and its state at the `close`."""
        kinds: dict[Hashable, list[str]] = defaultdict(list)
        for name, asset in assets.items():
            kinds[asset.kind].append(name)
        for names in kinds.values():
            stack: Stack = assets[names[0]].stacked([assets[name] for name in names])
            series = np.unique(stack.series)
            levels = self.levels(series.tolist(), self.close)[:, None]
            yield names, stack, stack.state(levels, series.searchsorted(stack.series))

    def marks_on(self, date: dt.date) -> Marks:
        return self.marks if date == self.start else self.past.marks_on(date)

    def levels(self, series: Sequence[int], date: dt.date) -> Vector:
        return levels_on(self.past, date, self.marks_on(date), series)


def curve_words(curve: Curve) -> str:
    return f"the {curve.name} curve" if curve.name else "the model's curve"


def value_doubt(quote: Quote, least: float, most: float, advice: str) -> str | None:
    """If its stated value is not what its quantity makes it, at either of two values of 1."""
    position, value = quote.position, quote.value
    if position.value is None or value is None or not position.quantity:
        return None
    ours = sorted((least * position.quantity, most * position.quantity))
    # Values are often rounded to whole units.
    slack = TOLERANCE * abs(value) + 1
    if ours[0] - slack <= value <= ours[1] + slack:
        return None
    return (
        f"Its value is stated as {value:,.2f}, but its quantity and price make "
        f"{least * position.quantity:,.2f}, which was used. Check {advice}."
    )
