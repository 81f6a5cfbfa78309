"""Finding a model's series by the names under which brokers list them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence

from sgdlm.market.currencies import currency_of, major
from sgdlm.market.universe import Universe

_SEPARATORS = re.compile(r"[\s./_\-‐-―−]+")
# Vendors' marks of an exchange. Letters that also name classes of shares (A, B, C) are left out.
_EXCHANGE = re.compile(
    r"\.(US|UK|L|DE|PA|AS|BR|LS|MC|MI|SW|VI|IR|ST|OL|CO|HE|TO|AX|NZ|T|JP|HK|SS|SZ|KS|TW|SI|NS|BO"
    r"|SA|MX|JO|TA|WA)(\.EQUITY)?$"
)


def _folded(name: str) -> str:
    """`BRK.B`, `brk-b`, `BRK/B` and `BRK B` are one name. `BRKB` may be another company's."""
    return _SEPARATORS.sub(".", unicodedata.normalize("NFKC", name).strip().upper())


class Names:
    """A name that could mean two series means neither."""

    def __init__(self, universe: Universe, former: Mapping[str, str]) -> None:
        self._series = universe.series
        self._exact: dict[str, set[str]] = defaultdict(set)
        self._folded: dict[str, set[str]] = defaultdict(set)
        self._bare: dict[str, set[str]] = defaultdict(set)
        pairs = [(name, symbol) for symbol, each in self._series.items() for name in each.aliases]
        for name, symbol in [*pairs, *former.items(), *((each, each) for each in self._series)]:
            self._exact[name].add(symbol)
            self._folded[folded := _folded(name)].add(symbol)
            self._bare[_EXCHANGE.sub("", folded)].add(symbol)

    def candidates(
        self, names: Sequence[str], currency: str | None = None, *, exactly: bool = False
    ) -> set[str]:
        """The symbols that match best. One whose prices are in another currency is no match."""
        for found in self._matches(names, exactly):
            if fitting := {symbol for symbol in found if self._is_in(symbol, currency)}:
                return fitting
        return set()

    def _matches(self, names: Sequence[str], exactly: bool) -> list[set[str]]:
        found = [{name} for name in names if name in self._series]
        found += [self._exact.get(name, set()) for name in names]
        if not exactly:
            folded = list(map(_folded, names))
            found += [self._folded.get(name, set()) for name in folded]
            found += [self._bare.get(name, set()) for name in folded]
            at_home = (re.sub(r"\.US(\.EQUITY)?$", "", name) for name in folded)
            found += [self._folded.get(name, set()) for name in at_home]
        return found

    def _is_in(self, symbol: str, currency: str | None) -> bool:
        own = currency_of(self._series[symbol])
        return own is None or currency is None or major(own)[0] == major(currency)[0]
