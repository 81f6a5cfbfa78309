"""The running record of last prices, which turns each close into returns."""

import copy
import datetime as dt
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from typing import Any, Self

import numpy as np
import pandas as pd

from sgdlm.archive import pack, reader, unpack
from sgdlm.arrays import Vector
from sgdlm.errors import InputError
from sgdlm.market.close import Close, Move, closes_in
from sgdlm.market.dates import check_calendar, elapsed, next_session
from sgdlm.market.jumps import Doubt, judge, market_move
from sgdlm.market.rules import Rules
from sgdlm.market.universe import Descriptions, Universe
from sgdlm.versions import FIRST, LATEST

# What is kept for each series: the last usable price, dividends paid since then, trading days
# since then, and the daily variance against which jumps are judged.
_COLUMNS = ("last", "cash", "age", "variance")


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
        self.calendar = calendar
        self.as_of: dt.date | None = None
        self._version, self._rules = version, Rules.of(version, parameters)
        self._book: dict[str, Vector] = {name: np.empty(0) for name in _COLUMNS}
        self._doubts: dict[str, Doubt] = {}
        self.add(symbols, series)

    @property
    def symbols(self) -> tuple[str, ...]:
        return self.universe.symbols

    @property
    def parameters(self) -> dict[str, Any]:
        """Every number that shapes its returns, as JSON."""
        return self._rules.model_dump(mode="json")

    @property
    def periods_per_year(self) -> int:
        """The closes in a year, which annual figures use."""
        return 252

    @property
    def prices(self) -> Vector:
        """Each series' last usable price, on the basis of today's shares. NaN before its first."""
        return self._book["last"].copy()

    def check(self, close: Close) -> None:
        """Raise InputError if `step` would refuse this close."""
        if self.as_of is not None and close.date <= self.as_of:
            raise InputError(f"{close.date} is not after the last close, {self.as_of}.")
        close.check(self.symbols, self.universe.kinds)

    def step(self, close: Close) -> Move | None:
        """Take the next close. The very first one gives no move."""
        self.check(close)
        rules, gain = self._rules, self._rules.noise.gain
        days, warnings = (
            elapsed(rules.calendar, self.calendar, self.as_of, close.date)
            if self.as_of
            else (1, [])
        )
        prices = np.asarray(close.prices, dtype=np.float64)
        last, cash, age, variance = (self._book[name] for name in _COLUMNS)
        self._apply_actions(close)
        age += days

        rates = np.array([kind == "rate" for kind in self.universe.kinds], dtype=bool)
        changes = prices - last
        jumps = np.log(np.where(rates, np.nan, prices + cash)) - np.log(np.where(rates, 1, last))
        log_returns, log_growth = jumps.copy(), jumps.copy()
        usable, learnable = ~np.isnan(prices), np.abs(jumps) > 0
        suspects = self._suspects(jumps, close)
        market = market_move(rules.jumps, jumps) if suspects else 0.0
        for place in suspects:
            symbol = self.symbols[place]
            doubt = self._doubts.pop(symbol, None)
            noise = math.sqrt(max(variance[place], rules.noise.least**2) * age[place])
            verdict = judge(rules.jumps, jumps[place], noise, market, doubt)
            log_returns[place], log_growth[place] = verdict.log_return, verdict.log_growth
            if doubt and not doubt.held and verdict.log_return == verdict.log_growth:
                variance[place] += gain * doubt.jump**2
            if verdict.doubt:
                self._doubts[symbol] = verdict.doubt
                usable[place], learnable[place] = not verdict.doubt.held, False
            if verdict.warning:
                warnings.append(f"{symbol} on {close.date} {verdict.warning}")

        log_returns[rates], log_growth[rates] = changes[rates], 0.0
        missing = np.isnan(log_returns)
        spans = np.where(missing, 1, age).astype(np.int64)
        growth = np.exp(np.where(missing, 0.0, log_growth))
        # A frozen price says nothing of how far the series can move, so zeros are not learnt.
        variance += np.where(learnable, gain * (log_returns**2 / spans - variance), 0.0)
        last[usable], cash[usable], age[usable] = prices[usable], 0.0, 0.0
        first, self.as_of = self.as_of is None, close.date
        return None if first else Move(log_returns, spans, growth, tuple(warnings))

    def _apply_actions(self, close: Close) -> None:
        """Put the last price on today's basis. This holds whether or not there is a close."""
        last, cash = self._book["last"], self._book["cash"]
        for symbol, ratio in close.splits.items():
            place = self.symbols.index(symbol)
            last[place] /= ratio
            cash[place] /= ratio
            # A declaration explains a held close, unless it is only a download's small rebasing.
            doubt = self._doubts.get(symbol)
            if doubt and (
                ratio == 1
                or (doubt.held and abs(math.log(ratio)) > math.log(self._rules.jumps.large))
            ):
                del self._doubts[symbol]
        for symbol, amount in close.dividends.items():
            cash[self.symbols.index(symbol)] += amount

    def _suspects(self, jumps: Vector, close: Close) -> list[int]:
        """The series whose close needs judging, in the order of their symbols."""
        places = set(np.flatnonzero(np.abs(jumps) > math.log(self._rules.jumps.large)).tolist())
        places.update(self.symbols.index(symbol) for symbol in self._doubts)
        return [
            place
            for place in sorted(places, key=self.symbols.__getitem__)
            if not math.isnan(jumps[place]) and close.splits.get(self.symbols[place]) != 1
        ]

    def next_date(self) -> dt.date | None:
        """The next trading day, if there is a calendar and a close to count from."""
        return next_session(self.calendar, self.as_of) if self.calendar and self.as_of else None

    def add(self, symbols: Iterable[str], series: Descriptions | None = None) -> None:
        """Append series, and facts about them. Each gives its first return at its second close."""
        self._adopt(self.universe.adding(symbols, series))
        blanks = math.nan, 0.0, 0.0, self._rules.noise.initial**2
        for (name, column), blank in zip(self._book.items(), blanks, strict=True):
            self._book[name] = np.append(column, np.full(len(self.symbols) - len(column), blank))

    def describe(self, series: Descriptions) -> None:
        """Change facts about series, as in `{"KO": {"calendar": "XNYS"}}`. Other facts stay."""
        self._adopt(self.universe.describing(series))

    def _adopt(self, universe: Universe) -> None:
        for calendar in {each.calendar for each in universe.series.values() if each.calendar}:
            check_calendar(calendar)
        self.universe = universe

    def remove(self, symbols: Iterable[str]) -> None:
        """Forget series. The others keep their order."""
        before, self.universe = self.universe, self.universe.removing(symbols)
        kept = before.locate(self.symbols)
        self._book = {name: column[kept] for name, column in self._book.items()}
        self._doubts = {key: each for key, each in self._doubts.items() if key in self.symbols}

    def rename(self, names: Mapping[str, str]) -> None:
        """Give series new symbols, old to new."""
        self.universe = self.universe.renaming(names)
        self._doubts = {names.get(key, key): doubt for key, doubt in self._doubts.items()}

    def copy(self) -> Self:
        """A tape that goes on independently of this one."""
        twin = copy.copy(self)
        twin._book = {name: column.copy() for name, column in self._book.items()}
        twin._doubts = dict(self._doubts)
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
            "doubts": {symbol: asdict(doubt) for symbol, doubt in sorted(self._doubts.items())},
        }
        return pack("tape", facts, self._book)

    @classmethod
    @reader("tape")
    def from_bytes(cls, data: bytes) -> Self:
        """Open a snapshot. Raises SnapshotError if it is damaged, or too new."""
        facts, book = unpack("tape", data)
        tape = cls(
            facts["symbols"],
            calendar=facts["calendar"],
            series=facts.get("series"),
            version=facts.get("version", FIRST),
            parameters=facts.get("parameters"),
        )
        tape.as_of = facts["as_of"] and dt.date.fromisoformat(facts["as_of"])
        tape._book = {name: book[name] for name in _COLUMNS}
        tape._doubts = {symbol: Doubt(**doubt) for symbol, doubt in facts["doubts"].items()}
        return tape


def series_in(prices: pd.DataFrame, series: Descriptions | None = None) -> Descriptions:
    """What a table's file told about its columns, overlaid with the facts in `series`."""
    told = prices.attrs.get("series") or {}
    kept = {symbol: told[symbol] for symbol in prices.columns if symbol in told}
    return Universe.of(prices.columns, series=kept).describing(series or {}).descriptions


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
        adjusted: Whether the prices hide no split. By default, what their file told.
        series: Facts about some of the series, beside those that the file told.
        calendar: The exchange calendar of the rows, such as `XNYS`.
        version: The version of the rules. By default the latest.
    """
    prices = prices.rename(columns=str)
    series = series_in(prices, series)
    tape = Tape(prices.columns, calendar=calendar, series=series, version=version)
    for close in closes_in(prices, adjusted=adjusted):
        if move := tape.step(close):
            yield close.date, move
