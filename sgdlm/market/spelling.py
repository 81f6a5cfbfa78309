"""Matching the names in a file to a model's symbols."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping

import pandas as pd

from sgdlm.market.pricing_facts import UNDERLYING, following

_LOOKALIKES = str.maketrans("‐‑‒–—−’", "------'")


def tidied(symbol: str) -> str:
    """With single spaces, accents joined to their letters, and nothing invisible."""
    if not symbol.isascii():
        seen = (letter for letter in symbol if unicodedata.category(letter) != "Cf")
        symbol = unicodedata.normalize("NFC", "".join(seen))
    return " ".join(symbol.split())


def look(symbol: str) -> str:
    """The same for symbols that differ only in how Unicode writes them."""
    symbol = tidied(symbol)
    return (
        symbol if symbol.isascii() else unicodedata.normalize("NFKC", symbol).translate(_LOOKALIKES)
    )


def respelt(names: Iterable[str], symbols: Iterable[str]) -> dict[str, str]:
    """Names that differ from one symbol, and no other, in case or Unicode spelling alone."""
    names, symbols = set(names), set(symbols)
    ours, theirs = symbols - names, names - symbols
    folds = {name: look(name).casefold() for name in ours | theirs}
    counts = Counter(folds.values())
    folded = {folds[name]: name for name in ours if counts[folds[name]] == 2}
    return {name: folded[folds[name]] for name in theirs if folds[name] in folded}


def renamed(prices: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """The table under other symbols, which the facts, splits and dividends in `attrs` follow."""
    if not names:
        return prices

    def follow(by_symbol: Mapping[str, object]) -> dict[str, object]:
        return {names.get(symbol, symbol): each for symbol, each in by_symbol.items()}

    table = prices.rename(columns=names)
    for facts in ("series", "inferred"):
        table.attrs[facts] = follow(prices.attrs.get(facts) or {})
        for symbol, each in table.attrs[facts].items():
            if isinstance(each, Mapping) and each.get(UNDERLYING) in names:
                table.attrs[facts][symbol] = following(each, names[each[UNDERLYING]])
    for actions in ("splits", "dividends"):
        days = prices.attrs.get(actions) or {}
        table.attrs[actions] = {date: follow(day) for date, day in days.items()}
    return table
