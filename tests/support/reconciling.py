"""Models of the five exchanges' shares, and books on them."""

from sgdlm import read_positions
from sgdlm.books import Book, History
from tests.support.listings import closes, dollars, facts

CLOSES = closes()
LAST = CLOSES.iloc[-1]
RATES = dollars(LAST)


def model(prices=CLOSES, more=None, **known):
    series = {k: v | (more or {}).get(k, {}) for k, v in facts(**known).items() if k in prices}
    return History.of(prices, currency="USD", series=series)


def book_of(history, text, **terms):
    return Book(history, read_positions(text.encode()), **terms)


def only(book):
    (match,) = book.matches().matches.values()
    return match
