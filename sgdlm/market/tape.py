"""The running record of last prices, which turns each close into returns."""

import datetime as dt
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sgdlm.archive import pack, reader, unpack
from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.errors import InputError
from sgdlm.market.clock import Clock
from sgdlm.market.close import Close, Move, closes_in
from sgdlm.market.dates import check_calendar
from sgdlm.market.jumps import PendingJump
from sgdlm.market.pricing_facts import among, pricing, without_pricing
from sgdlm.market.review import Review
from sgdlm.market.rules import Rules
from sgdlm.market.sessions import series_periods, session_of
from sgdlm.market.state import TapeState
from sgdlm.market.universe import Descriptions, Series, Universe
from sgdlm.market.well_known import admitted, is_implied
from sgdlm.versions import FIRST, LATEST

# The arrays that every format holds.
_FIRST_ARRAYS = ("last", "cash", "age", "variance")


class Tape:
    """Turns closes into returns, one day at a time, using only the past.

    Args:
        symbols: The series, in the order of every close's prices.
        calendar: The exchange calendar of the closes, such as `XNYS`.
        series: Facts about some of the series, such as `{"US10Y": {"kind": "rate"}}`.
        version: The version of the rules. By default the latest.
        parameters: Another tape's `parameters`, in place of those of the version.
    """

    def __init__(
        self,
        symbols: Iterable[str],
        *,
        calendar: str | None = None,
        series: Descriptions | None = None,
        version: int = LATEST,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        if calendar is not None:
            check_calendar(calendar)
        self.universe = Universe.of(())
        self._version, self._rules = version, Rules.of(version, parameters)
        self._clock = Clock(self._rules, calendar)
        self._state = TapeState.blank(self._rules, 0)
        self._unsettled: dict[str, PendingJump] = {}
        self.add(symbols, series)

    @property
    def symbols(self) -> tuple[str, ...]:
        return self.universe.symbols

    @property
    def clock(self) -> Clock:
        return self._clock

    @property
    def calendar(self) -> str | None:
        return self._clock.calendar

    @property
    def as_of(self) -> dt.date | None:
        """The date of the latest close."""
        return self._clock.as_of

    @property
    def parameters(self) -> dict[str, Any]:
        """Every number that shapes its returns, as JSON."""
        return self._rules.model_dump(mode="json")

    @property
    def periods_per_year(self) -> int:
        """The closes in a year, which annual figures use."""
        return self._clock.periods_per_year

    @property
    def series_periods(self) -> Indices:
        """The periods in a year on which each series trades: 252 for a stock among coins."""
        return series_periods(self._clock, self.universe, self._state.past)

    @property
    def prices(self) -> Vector:
        """Each series' last usable price, on the basis of today's shares. NaN before its first."""
        return self._state.last.copy()

    def tradable(self, close: Close, move: Move | None) -> Mask:
        """Which series could be traded at the latest close, given that close and its move."""
        prices = np.ascontiguousarray(close.prices, dtype=np.float64)
        if not (evidence := self._rules.evidence):
            return np.asarray(~np.isnan(prices))
        spans = move.spans if move else np.ones(len(prices), np.int64)
        return self._state.tradable(evidence, self.universe.cash, prices, spans)

    def check(self, close: Close) -> None:
        """Raise InputError if `step` would refuse this close."""
        if (last := self._clock.as_of) is not None and close.date <= last:
            raise InputError(f"{close.date} is not after the last close, {last}.")
        close.check(self.symbols, self.universe.kinds)

    def step(self, close: Close) -> Move | None:
        """Take the next close. The very first one gives no move."""
        self.check(close)
        first, state = not self._clock.dates, self._state
        self._clock, days, warnings = self._clock.advanced(close.date)
        prices = np.ascontiguousarray(close.prices, dtype=np.float64)
        all_new = state.note_quotes(prices)
        session = session_of(self._clock, days, self.universe, state.past, prices, all_new)
        session.warnings[:0] = warnings
        review = Review(self._rules, self.universe, state, self._unsettled, close)
        move = review.move(prices, session, self.periods_per_year)
        return None if first else move

    def next_date(self) -> dt.date | None:
        """The next trading day, if there is a calendar, and a daily close to count from."""
        return self._clock.next_date

    def add(self, symbols: Iterable[str], series: Descriptions | None = None) -> None:
        """Append series, and facts about them. Each gives its first return at its second close."""
        self._adopt(self.universe.adding(symbols, series))

    def describe(self, series: Descriptions) -> None:
        """Change facts about series, as in `{"KO": {"calendar": "XNYS"}}`. Other facts stay."""
        self._adopt(self.universe.describing(series))

    def _adopt(self, universe: Universe) -> None:
        """`universe` begins with the present series."""
        for calendar in universe.calendars:
            check_calendar(calendar)
        # What was learnt of a price means nothing for a rate, and the other way round.
        size = len(self.symbols)
        kept = np.flatnonzero(universe.rates[:size] == self.universe.rates)
        state = TapeState.blank(self._rules, len(universe.symbols))
        state.put(kept, self._state.taken(kept))
        self._keep_unsettled({self.symbols[place] for place in kept})
        self.universe, self._state = universe, state

    def _keep_unsettled(self, symbols: Container[str]) -> None:
        self._unsettled = {
            key: pending for key, pending in self._unsettled.items() if key in symbols
        }

    def remove(self, symbols: Iterable[str]) -> None:
        """Forget series. The others keep their order."""
        before, self.universe = self.universe, self.universe.removing(symbols)
        self._state = self._state.taken(before.locate(self.symbols))
        self._keep_unsettled(self.universe.positions)

    def rename(self, names: Mapping[str, str]) -> None:
        """Give series new symbols, old to new."""
        self.universe = self.universe.renaming(names)
        self._unsettled = {names.get(key, key): pending for key, pending in self._unsettled.items()}

    def copy(self) -> Self:
        """A tape that goes on independently of this one."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _state=self._state.copy(), _unsettled=dict(self._unsettled))
        return twin

    def to_bytes(self) -> bytes:
        """A snapshot, from which the tape goes on exactly as this one would."""
        facts = {
            "symbols": self.symbols,
            "series": self.universe.descriptions,
            "calendar": self.calendar,
            "version": self._version,
            "parameters": self.parameters,
            "as_of": self.as_of and self.as_of.isoformat(),
            "doubts": {
                symbol: pending.to_json() for symbol, pending in sorted(self._unsettled.items())
            },
            "slow": self._clock.slow,
        }
        return pack(
            "tape", facts, vars(self._state) | {"dates": np.array(self._clock.dates, np.int32)}
        )

    @classmethod
    @reader("tape")
    def from_bytes(cls, data: bytes) -> Self:
        """Open a snapshot. Raises SnapshotError if it is damaged, or too new."""
        facts, arrays = unpack("tape", data)
        tape = cls(
            facts["symbols"],
            calendar=facts["calendar"],
            series=facts.get("series"),
            version=facts.get("version", FIRST),
            parameters=facts.get("parameters"),
        )
        as_of = facts["as_of"]
        last = [dt.date.fromisoformat(as_of).toordinal()] if as_of else []
        dates = arrays.pop("dates").tolist() if "dates" in arrays else last
        tape._clock = replace(tape._clock, dates=tuple(dates), slow=facts.get("slow", 0))
        tape._state = replace(
            tape._state, **arrays | {name: arrays[name] for name in _FIRST_ARRAYS}
        )
        # The first format did not date a pending jump, which is nearly always the last close's.
        unsettled = facts["doubts"].items()
        tape._unsettled = {
            symbol: PendingJump.from_json({"date": as_of} | each) for symbol, each in unsettled
        }
        return tape


def series_in(prices: pd.DataFrame, series: Descriptions | None = None) -> Descriptions:
    """What a table's file said about its columns, overlaid with the facts in `series`."""
    stated = prices.attrs.get("series") or {}
    kept = {symbol: stated[symbol] for symbol in prices.columns if symbol in stated}
    kept = Universe.of(prices.columns, series=kept).descriptions
    kept = {symbol: among(facts, prices.columns) for symbol, facts in kept.items()}
    # What was merely inferred gives way to what is stated, and so is never refused.
    offers = {k: pricing(each) for k, each in kept.items() if pricing(each) and is_implied(k, each)}
    kept |= {symbol: without_pricing(kept[symbol]) for symbol in offers}
    universe = Universe.of(prices.columns, series=kept).describing(series or {})
    known = dict(universe.descriptions)
    for symbol, fields in (series or {}).items():
        given = Series.model_validate(fields).model_dump(exclude_unset=True)
        known[symbol] = pricing(given) | known.get(symbol, {})
    return universe.describing(admitted(offers, known).facts).descriptions


def periods_in(prices: pd.DataFrame, calendar: str | None = None) -> int:
    """The closes in a year, as a tape would have it at the end of a table."""
    clock = Clock(Rules.of(), calendar)
    for date in pd.DatetimeIndex(prices.index).date:
        clock = clock.advanced(date)[0]
    return clock.periods_per_year


def moves(
    prices: pd.DataFrame,
    *,
    adjusted: bool | None = None,
    series: Descriptions | None = None,
    calendar: str | None = None,
    version: int = LATEST,
) -> Iterator[tuple[dt.date, Move]]:
    """Each day's move in a table of closes, from its second row on.

    Args:
        prices: Ascending dates by symbols, with NaN where a close is missing.
        adjusted: Whether the prices hide no split. By default, what their file said.
        series: Facts about some of the series, beside those that the file said.
        calendar: The exchange calendar of the rows, such as `XNYS`.
        version: The version of the rules. By default the latest.
    """
    prices = prices.rename(columns=str)
    series = series_in(prices, series)
    tape = Tape(prices.columns, calendar=calendar, series=series, version=version)
    for close in closes_in(prices, adjusted=adjusted):
        if move := tape.step(close):
            yield close.date, move
