"""Names that join a symbol and a field: AAPL.Close, "Adj Close_AAPL", ('Close', 'AAPL')."""

import re
from collections import Counter
from collections.abc import Callable

from sgdlm.prices.header import Label
from sgdlm.prices.vocabulary import ALSO_TICKERS, is_field, is_price, key

_WORD = re.compile(r"[^\s._\-/:|,()\[\]'\"]+")
_SEPARATORS = " _-/:|,()[]'\""
_LONGEST_FIELD = 5


def split_names(names: dict[int, str], asked: str | None) -> list[Label]:
    """A label for each column, or none at all if the names are not of this kind."""

    def known(name: str) -> bool:
        return is_field(name) or (asked is not None and key(name) == key(asked))

    if 2 * sum(map(known, names.values())) > len(names):
        return []
    ways = (
        [Label(at, *_split(name, known, field_first)) for at, name in names.items()]
        for field_first in (False, True)
    )
    labels = max(ways, key=lambda way: sum(1 + is_price(each.field) for each in way if each.field))
    stems = {label.symbol for label in labels if label.field}
    labels = [label if label.field else _claimed(label, stems) for label in labels]
    if 2 * sum(bool(label.field) for label in labels) <= len(labels):
        # A few company names may end in "Price": among plain symbols, only a shared stem splits.
        shared = Counter(label.symbol for label in labels)
        labels = [
            label if shared[label.symbol] > 1 else Label(label.column, names[label.column], "")
            for label in labels
        ]
    if not any(label.field for label in labels):
        return []
    # A bare Close, or a "Bid Close", shows that these are all fields of one security.
    bare = [label for label in labels if known(label.symbol) and label.symbol not in ALSO_TICKERS]
    if any(label.field or asked or is_price(label.symbol) for label in bare):
        return [Label(at, "", name) for at, name in names.items()]
    return [Label(label.column, "", label.symbol) if label in bare else label for label in labels]


def _split(name: str, known: Callable[[str], bool], field_first: bool) -> tuple[str, str]:
    """A name's symbol and its longest field; or the name itself and no field."""
    words = list(_WORD.finditer(name))
    symbol, field = name, ""
    for count in range(1, min(len(words), _LONGEST_FIELD + 1)):
        if field_first:
            cut = words[count - 1].end()
            head, rest = name[:cut], name[cut + 1 :]
        else:
            cut = words[-count].start()
            head, rest = name[cut:], name[: cut - 1]
        if known(head) and key(head) != key(field):
            symbol, field = rest.strip(_SEPARATORS), head.strip(_SEPARATORS)
    return symbol, field


def _claimed(label: Label, stems: set[str]) -> Label:
    """Beside AAPL_Close, AAPL_SMA20 is another of AAPL's fields. BRK.B stays a symbol."""
    words = re.split("[ _.]", label.symbol)
    for stem in (words[0], words[-1]):
        if stem in stems and len(label.symbol) > len(stem) + 3:
            return Label(label.column, stem, label.symbol)
    return label
