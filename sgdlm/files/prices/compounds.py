"""Names that join a symbol and a field: AAPL.Close, "Adj Close_AAPL", ('Close', 'AAPL')."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable

from sgdlm.files.prices.header import Label
from sgdlm.files.tables.vocabulary import ALSO_TICKERS, is_field, is_price, is_short_ticker, key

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
    labels = _without_exchanges(labels, names)
    # "Small Growth" is no field of "Small Value".
    stems = {label.symbol for label in labels if label.field and key(label.field) != "value"}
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
    bare = [label for label in labels if known(label.symbol) and not _is_owner(label)]
    if any(label.field or asked or is_price(label.symbol) for label in bare):
        return [Label(at, "", name) for at, name in names.items()]
    return [Label(label.column, "", label.symbol) if label in bare else label for label in labels]


def _without_exchanges(labels: list[Label], names: dict[int, str]) -> list[Label]:
    """LOW.US and NYSE:OPEN are tickers with their exchange, and no fields of US or NYSE."""
    fields = defaultdict(list)
    for label in labels:
        fields[label.symbol].append(label.field)
    affixes = {word for label in labels if not label.field for word in _affixes(label.symbol)}
    exchanges = {
        stem
        for stem, own in fields.items()
        if all(map(is_short_ticker, own))
        and (not any(map(is_price, own)) or not affixes.isdisjoint(stem.split()))
    }
    return [
        Label(label.column, names[label.column], "") if label.symbol in exchanges else label
        for label in labels
    ]


def _is_owner(label: Label) -> bool:
    """Whether a symbol that is also a field's name is a ticker, as in BAS.Close."""
    beside_a_word = bool(label.field) and not label.field.isupper()
    return label.symbol in ALSO_TICKERS or (beside_a_word and is_short_ticker(label.symbol))


def _affixes(name: str) -> list[str]:
    words = _WORD.findall(name)
    return words if len(words) > 1 and "_" not in name else []


def _split(name: str, known: Callable[[str], bool], field_first: bool) -> tuple[str, str]:
    """A name's symbol and its longest field; or the name itself and no field."""
    words = [] if name.isalnum() else list(_WORD.finditer(name))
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
