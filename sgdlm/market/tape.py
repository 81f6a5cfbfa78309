"""The running record of last prices, which turns each close into returns."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Self

import numpy as np
import pandas as pd

from sgdlm.archive import pack, unpack
from sgdlm.arrays import Vector
from sgdlm.errors import InputError
from sgdlm.market.close import Close, Move

_BLANK = {"last": math.nan, "cash": 0.0, "age": 0.0}


class Tape:
    """Turns closes into returns, one day at a time, using only the past."""

    def __init__(self, symbols: Iterable[str], *, calendar: str | None = None) -> None:
        self.symbols: tuple[str, ...] = ()
        self.calendar = calendar
        self.as_of: dt.date | None = None
        self._book: dict[str, Vector] = {name: np.empty(0) for name in _BLANK}
        self.add(symbols)

    def step(self, close: Close) -> Move | None:
        """Take the next close. The very first one gives no move."""
        prices = np.asarray(close.prices, dtype=np.float64)
        if self.as_of is not None and close.date <= self.as_of:
            raise InputError(f"{close.date} is not after the last close, {self.as_of}.")
        if prices.shape != (len(self.symbols),) or (prices <= 0).any() or np.isinf(prices).any():
            raise InputError(f"{close.date} needs one positive finite price for each symbol.")
        last, cash, age = (self._book[name] for name in _BLANK)
        for symbol, ratio in close.splits.items():
            last[self.symbols.index(symbol)] /= ratio
            cash[self.symbols.index(symbol)] /= ratio
        for symbol, amount in close.dividends.items():
            cash[self.symbols.index(symbol)] += amount
        age += 1
        growth = (prices + cash) / last
        missing, quoted = np.isnan(growth), ~np.isnan(prices)
        spans = np.where(missing, 1, age).astype(np.int64)
        move = Move(np.log(growth), spans, np.where(missing, 1.0, growth))
        last[quoted], cash[quoted], age[quoted] = prices[quoted], 0.0, 0.0
        first, self.as_of = self.as_of is None, close.date
        return None if first else move

    def next_date(self) -> dt.date | None:
        """The next trading day, if there is a calendar and a close to count from."""
        return None

    def add(self, symbols: Iterable[str]) -> None:
        """Append series. Each gives its first return at its second close."""
        symbols = tuple(symbols)
        self.symbols += symbols
        for name, blank in _BLANK.items():
            self._book[name] = np.append(self._book[name], np.full(len(symbols), blank))

    def remove(self, symbols: Iterable[str]) -> None:
        """Forget series. The others keep their order."""
        leaving = set(symbols)
        kept = [place for place, symbol in enumerate(self.symbols) if symbol not in leaving]
        self.symbols = tuple(self.symbols[place] for place in kept)
        self._book = {name: column[kept] for name, column in self._book.items()}

    def rename(self, names: Mapping[str, str]) -> None:
        """Give series new symbols, old to new."""
        self.symbols = tuple(names.get(symbol, symbol) for symbol in self.symbols)

    def to_bytes(self) -> bytes:
        as_of = self.as_of and self.as_of.isoformat()
        facts = {"symbols": self.symbols, "calendar": self.calendar, "as_of": as_of}
        return pack("tape", facts, self._book)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        facts, book = unpack("tape", data)
        tape = cls(facts["symbols"], calendar=facts["calendar"])
        tape.as_of = facts["as_of"] and dt.date.fromisoformat(facts["as_of"])
        tape._book = book
        return tape


def moves(prices: pd.DataFrame) -> Iterator[tuple[dt.date, Move]]:
    """Each day's move in a table of dates by symbols, from its second row on."""
    tape = Tape(prices.columns)
    for date, row in zip(pd.DatetimeIndex(prices.index).date, prices.to_numpy(float), strict=True):
        if move := tape.step(Close(date, row)):
            yield date, move
