"""Matching the names in a file to a model's symbols."""

from collections import Counter
from collections.abc import Iterable, Mapping

import pandas as pd


def respelt(names: Iterable[str], symbols: Iterable[str]) -> dict[str, str]:
    """Names that differ from a symbol in letter case alone, where only one match is possible."""
    names, symbols = set(names), set(symbols)
    ours, theirs = symbols - names, names - symbols
    counts = Counter(name.casefold() for name in ours | theirs)
    folded = {name.casefold(): name for name in ours if counts[name.casefold()] == 2}
    return {name: folded[name.casefold()] for name in theirs if name.casefold() in folded}


def renamed(prices: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """The table under other symbols, which the facts, splits and dividends in `attrs` follow."""
    if not names:
        return prices

    def follow(by_symbol: Mapping[str, object]) -> dict[str, object]:
        return {names.get(symbol, symbol): each for symbol, each in by_symbol.items()}

    table = prices.rename(columns=names)
    table.attrs["series"] = follow(prices.attrs.get("series") or {})
    for actions in ("splits", "dividends"):
        days = prices.attrs.get(actions) or {}
        table.attrs[actions] = {date: follow(day) for date, day in days.items()}
    return table
