"""What a book is set against: a series or another book, as a benchmark, a factor or a reference."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.books.history import DatedForecast, Past
from sgdlm.books.levels import levels_on
from sgdlm.books.lines import Line
from sgdlm.books.nesting import Finder
from sgdlm.books.valuation import Account, Valuation
from sgdlm.errors import InputError
from sgdlm.instruments import Basket, Share
from sgdlm.market.currencies import currency_of
from sgdlm.wording import listed


class Reference(NamedTuple):
    name: str
    is_book: bool = False
    series: int | None = None
    """The one that the name meant when it was given, which outlives renaming."""

    @classmethod
    def named(cls, name: str, past: Past, books: Finder) -> "Reference":
        """A symbol comes before a book, and a book before another spelling of a symbol."""
        if name not in past.identities and books(name):
            return cls(name, True)
        if len(found := past.names.candidates(name)) != 1:
            raise InputError(f"{listed([name])} is neither a symbol of the model nor a book.")
        return cls(name, False, past.identities[found.pop()])

    def series_in(self, past: Past) -> int | None:
        """An undo may have taken the series out of the model."""
        if self.is_book:
            return None
        return self.series if self.series in past.symbols else past.identities.get(self.name)

    def label(self, past: Past) -> str:
        return self.name if (series := self.series_in(past)) is None else past.symbols[series]

    def _share(self, past: Past, date: dt.date) -> Share:
        if (series := self.series_in(past)) is None:
            raise InputError("The model has no such series.")
        if (facts := past.facts(series)).kind == "rate":
            raise _worthless(date)
        return Share(currency_of(facts) or past.currency, (series,), 1.0)

    def beside(self, valuation: Valuation, books: Finder) -> Valuation:
        """The book, or one share, at the same close and in the same currency."""
        past, date, base = valuation.account.past, valuation.date, valuation.currency
        if self.is_book:
            account = (book := books(self.name)) and book.account(date, base)
        else:
            account = Account(past, [Line(self._share(past, date))], date, base)
        if account and (held := account.on(date, valuation.marks)).value > 0:
            return held
        raise _worthless(date)

    def weights(self, valuation: Valuation, outlook: DatedForecast, books: Finder) -> Vector:
        """On the forecast's series, for a value of 1 in the valuation's currency."""
        if self.is_book:
            held = self.beside(valuation, books)
            return held.legs(outlook).on_series / held.value
        # Every book needs this at every close, and an account for one share would double its cost.
        past, date = valuation.account.past, valuation.date
        one = Basket([self._share(past, date)], valuation.currency, past.conversion)
        places = [outlook.places.get(each, -1) for each in one.series.tolist()]
        levels = levels_on(past, date, valuation.marks, one.series.tolist())[:, None]
        if -1 in places or np.isnan(levels).any():
            raise _worthless(date)
        weights = np.zeros(len(outlook.forecast.symbols))
        weights[places] = (one.sensitivities(levels) / one.value(levels))[:, 0]
        return weights


def _worthless(date: dt.date) -> InputError:
    return InputError(f"It has no value on {date}.")
