"""Finding a model's series by the names under which brokers list them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from functools import lru_cache

from sgdlm.files.prices.inference import implied_by
from sgdlm.market.listings import Exchange, folded, listing_of
from sgdlm.market.universe import Universe

_MOST_LOOKED_UP = 65536
_ISIN = re.compile(r"(?!BBG)[A-Z]{2}[A-Z\d]{9}\d")
# A CUSIP, a SEDOL or a FIGI. Shorter numbers, such as a WKN, may as well be tickers.
_NUMBER = re.compile(r"\d{3}[A-Z\d]{5}\d|[A-Z]\d{3}[A-Z\d]{4}\d|[\dB][^\W_AEIOU]{5}\d|BBG\w{9}")
# The national number within an ISIN: a CUSIP, a SEDOL or a WKN.
_WITHIN = {"US": 2, "CA": 2, "GB": 4, "IE": 4, "JE": 4, "GG": 4, "DE": 5}


class Likeness(IntEnum):
    """How a name leads to a series, surest first."""

    IDENTIFIER = 0
    SYMBOL = 1
    ALIAS = 2
    SPELLING = 3
    LISTING = 4
    """The same ticker in the same country, as another vendor writes it."""
    TICKER = 5
    """The same ticker, where only one of the two names tells an exchange."""


Rank = tuple[Likeness, int]
"""With the place of the name that led to the series."""


def isins_in(names: Iterable[str]) -> set[str]:
    return {name for name in map(str.upper, names) if _ISIN.fullmatch(name)}


@lru_cache(maxsize=65536)
def exchange_of(symbol: str) -> Exchange | None:
    """That of a model's series. `SAP SE` is a company, and an index is in no exchange's unit."""
    is_doubtful = symbol.startswith("^") or (" " in symbol and not implied_by(symbol))
    return None if is_doubtful else listing_of(symbol).exchange


@lru_cache(maxsize=65536)
def usual_unit(symbol: str) -> str | None:
    """The currency that a series' symbol suggests."""
    exchange = exchange_of(symbol)
    return implied_by(symbol).get("currency") or (exchange.currency if exchange else None)


def contradiction(
    ours: Iterable[str], theirs: Iterable[str]
) -> tuple[str, set[str], set[str]] | None:
    """A kind of identifier that both sides have, and that differs. A SEDOL is only a listing's."""
    sides = [{each for name in names for each in _identifiers(name)} for names in (ours, theirs)]
    for kind, length in ("ISIN", 12), ("CUSIP", 9):
        own, other = ({k for k in side if len(k) == length and k[:3] != "BBG"} for side in sides)
        if own and other and own.isdisjoint(other):
            return kind, own, other
    return None


def _identifiers(name: str) -> Iterator[str]:
    if _ISIN.fullmatch(name := name.upper()):
        yield name
        if name[:2] in _WITHIN:
            yield name[_WITHIN[name[:2]] : -1]
    elif _NUMBER.fullmatch(name):
        yield name


def _tickers(name: str) -> Iterator[str]:
    """Bloomberg joins a class of shares to the ticker, and Reuters adds G or Gn in Germany."""
    ticker, exchange = listing_of(name)
    yield ticker
    if exchange and exchange.currency in ("SEK", "DKK", "NOK"):
        yield ticker.replace(".", "")
    if german := re.fullmatch(r"([A-Z\d]{3})Gn?\.(?:DE|F)", name):
        yield german[1]


class Names:
    def __init__(self, universe: Universe, former: Mapping[str, str]) -> None:
        self._series = universe.series
        self._exact: dict[str, set[str]] = defaultdict(set)
        self._folded: dict[str, set[str]] = defaultdict(set)
        self._identified: dict[str, set[str]] = defaultdict(set)
        self._listed: dict[str, set[tuple[str, Exchange | None]]] = defaultdict(set)
        self._looked_up: dict[str, Sequence[tuple[Likeness, str]]] = {}
        pairs = [(name, symbol) for symbol, each in self._series.items() for name in each.aliases]
        for name, symbol in [*pairs, *former.items(), *((each, each) for each in self._series)]:
            self._exact[name].add(symbol)
            self._folded[folded(name)].add(symbol)
            for identifier in _identifiers(name):
                self._identified[identifier].add(symbol)
            for ticker in _tickers(name):
                self._listed[ticker].add((symbol, listing_of(name).exchange))

    def candidates(self, name: str) -> set[str]:
        """The symbols that a name alone matches best. With two, it means neither."""
        if name in self._series:
            return {name}
        ranks, exchange = self.ranked([name]), listing_of(name).exchange
        best = min(ranks.values(), default=None)
        if best and best[0] is Likeness.TICKER and exchange and exchange.country != "US":
            return set()
        return {symbol for symbol, rank in ranks.items() if rank == best}

    def ranked(self, names: Sequence[str], *, exactly: bool = False) -> dict[str, Rank]:
        """Every symbol that one of a position's names may mean."""
        found: dict[str, Rank] = {}
        for place, name in enumerate(names):
            for likeness, symbol in self._like(name):
                if likeness <= Likeness.ALIAS or not exactly:
                    rank = likeness, place * (likeness is not Likeness.IDENTIFIER)
                    found[symbol] = min(rank, found.get(symbol, rank))
        return found

    def _like(self, name: str) -> Sequence[tuple[Likeness, str]]:
        """Each position is looked up for its match, its flags and its row."""
        if (found := self._looked_up.get(name)) is None:
            if len(self._looked_up) > _MOST_LOOKED_UP:
                self._looked_up = {}
            found = self._looked_up[name] = tuple(self._search(name))
        return found

    def _search(self, name: str) -> Iterator[tuple[Likeness, str]]:
        for identifier in _identifiers(name):
            for symbol in self._identified.get(identifier, ()):
                yield Likeness.IDENTIFIER, symbol
        for symbol in self._exact.get(name, ()):
            yield Likeness.SYMBOL if symbol == name else Likeness.ALIAS, symbol
        ours = listing_of(name).exchange
        for symbol in self._folded.get(folded(name), ()):
            # Bloomberg's ABC AT is in Sydney, and Yahoo's ABC.AT in Athens.
            if not (ours and (theirs := exchange_of(symbol))) or ours == theirs:
                yield Likeness.SPELLING, symbol
        for ticker in _tickers(name):
            for symbol, theirs in self._listed.get(ticker, ()):
                if not (ours and theirs):
                    yield Likeness.TICKER, symbol
                elif ours.country == theirs.country:
                    yield Likeness.LISTING, symbol
