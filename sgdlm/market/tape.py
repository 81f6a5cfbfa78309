"""The running record of last prices, which turns each close into returns."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from typing import Self

import numpy as np
import pandas as pd

from sgdlm.archive import pack, unpack
from sgdlm.arrays import Vector
from sgdlm.errors import InputError
from sgdlm.market.close import Close, Move, closes_in
from sgdlm.market.dates import check_calendar, elapsed, next_session
from sgdlm.market.jumps import LARGE, Doubt, judge, market_move
from sgdlm.wording import listed

# What is kept for each series, as it starts: the last usable price, dividends paid since then,
# trading days since then, and the daily variance against which jumps are judged.
_BLANK = {"last": math.nan, "cash": 0.0, "age": 0.0, "variance": 0.02**2}
_VARIANCE_GAIN = 0.06
_LEAST_VARIANCE = 0.01**2


class Tape:
    """Turns closes into returns, one day at a time, using only the past."""

    def __init__(self, symbols: Iterable[str], *, calendar: str | None = None) -> None:
        if calendar is not None:
            check_calendar(calendar)
        self.symbols: tuple[str, ...] = ()
        self.calendar = calendar
        self.as_of: dt.date | None = None
        self._book: dict[str, Vector] = {name: np.empty(0) for name in _BLANK}
        self._doubts: dict[str, Doubt] = {}
        self.add(symbols)

    def check(self, close: Close) -> None:
        """Raise InputError if `step` would refuse this close."""
        if self.as_of is not None and close.date <= self.as_of:
            raise InputError(f"{close.date} is not after the last close, {self.as_of}.")
        close.check(self.symbols)

    def step(self, close: Close) -> Move | None:
        """Take the next close. The very first one gives no move."""
        self.check(close)
        days, warnings = elapsed(self.calendar, self.as_of, close.date) if self.as_of else (1, [])
        prices = np.asarray(close.prices, dtype=np.float64)
        last, cash, age, variance = (self._book[name] for name in _BLANK)
        self._apply_actions(close)
        age += days

        jumps = np.log(prices + cash) - np.log(last)
        log_returns, log_growth = jumps.copy(), jumps.copy()
        usable, learnable = ~np.isnan(prices), np.abs(jumps) > 0
        suspects = self._suspects(jumps, close)
        market = market_move(jumps) if suspects else 0.0
        for place in suspects:
            symbol = self.symbols[place]
            doubt = self._doubts.pop(symbol, None)
            noise = math.sqrt(max(variance[place], _LEAST_VARIANCE) * age[place])
            verdict = judge(jumps[place], noise, market, doubt)
            log_returns[place], log_growth[place] = verdict.log_return, verdict.log_growth
            if doubt and not doubt.held and verdict.log_return == verdict.log_growth:
                variance[place] += _VARIANCE_GAIN * doubt.jump**2
            if verdict.doubt:
                self._doubts[symbol] = verdict.doubt
                usable[place], learnable[place] = not verdict.doubt.held, False
            if verdict.warning:
                warnings.append(f"{symbol} on {close.date} {verdict.warning}")

        missing = np.isnan(log_returns)
        spans = np.where(missing, 1, age).astype(np.int64)
        growth = np.exp(np.where(missing, 0.0, log_growth))
        # A frozen price says nothing of how far the series can move, so zeros are not learnt.
        variance += np.where(learnable, _VARIANCE_GAIN * (log_returns**2 / spans - variance), 0.0)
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
            if doubt and (ratio == 1 or (doubt.held and abs(math.log(ratio)) > LARGE)):
                del self._doubts[symbol]
        for symbol, amount in close.dividends.items():
            cash[self.symbols.index(symbol)] += amount

    def _suspects(self, jumps: Vector, close: Close) -> list[int]:
        """The series whose close needs judging, in the order of their symbols."""
        places = set(np.flatnonzero(np.abs(jumps) > LARGE).tolist())
        places.update(self.symbols.index(symbol) for symbol in self._doubts)
        return [
            place
            for place in sorted(places, key=self.symbols.__getitem__)
            if not math.isnan(jumps[place]) and close.splits.get(self.symbols[place]) != 1
        ]

    def next_date(self) -> dt.date | None:
        """The next trading day, if there is a calendar and a close to count from."""
        return next_session(self.calendar, self.as_of) if self.calendar and self.as_of else None

    def add(self, symbols: Iterable[str]) -> None:
        """Append series. Each gives its first return at its second close."""
        symbols = tuple(symbols)
        self.symbols = _distinct(self.symbols + symbols)
        for name, blank in _BLANK.items():
            self._book[name] = np.append(self._book[name], np.full(len(symbols), blank))

    def remove(self, symbols: Iterable[str]) -> None:
        """Forget series. The others keep their order."""
        leaving = self._known(symbols)
        kept = [place for place, symbol in enumerate(self.symbols) if symbol not in leaving]
        self.symbols = tuple(self.symbols[place] for place in kept)
        self._book = {name: column[kept] for name, column in self._book.items()}
        self._doubts = {key: doubt for key, doubt in self._doubts.items() if key not in leaving}

    def rename(self, names: Mapping[str, str]) -> None:
        """Give series new symbols, old to new."""
        self._known(names)
        self.symbols = _distinct(tuple(names.get(symbol, symbol) for symbol in self.symbols))
        self._doubts = {names.get(key, key): doubt for key, doubt in self._doubts.items()}

    def _known(self, symbols: Iterable[str]) -> set[str]:
        named = set(symbols)
        if unknown := named.difference(self.symbols):
            raise InputError(f"Unknown symbols: {listed(unknown)}.")
        return named

    def to_bytes(self) -> bytes:
        facts = {
            "symbols": self.symbols,
            "calendar": self.calendar,
            "as_of": self.as_of and self.as_of.isoformat(),
            "doubts": {symbol: asdict(doubt) for symbol, doubt in sorted(self._doubts.items())},
        }
        return pack("tape", facts, self._book)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        facts, book = unpack("tape", data)
        tape = cls(facts["symbols"], calendar=facts["calendar"])
        tape.as_of = facts["as_of"] and dt.date.fromisoformat(facts["as_of"])
        tape._book = book
        tape._doubts = {symbol: Doubt(**doubt) for symbol, doubt in facts["doubts"].items()}
        return tape


def moves(prices: pd.DataFrame) -> Iterator[tuple[dt.date, Move]]:
    """Each day's move in a table of dates by symbols, from its second row on."""
    tape = Tape(prices.columns)
    for close in closes_in(prices):
        if move := tape.step(close):
            yield close.date, move


def _distinct(symbols: tuple[str, ...]) -> tuple[str, ...]:
    if repeated := [symbol for symbol, count in Counter(symbols).items() if count > 1]:
        raise InputError(f"Each symbol can be used once, but these repeat: {listed(repeated)}.")
    return symbols
