"""Tells when two spellings are one symbol."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.arrays import Indices
from sgdlm.market.spelling import look, tidied
from sgdlm.market.universe import Descriptions, Universe
from sgdlm.wording import listed


class Declared:
    """The series that a caller has described, found under any spelling or alias."""

    def __init__(self, series: Descriptions | None = None) -> None:
        series = {} if series is None else series
        checked = Universe.of(series, series=series).series
        self.fields: dict[str, dict[str, Any]] = {
            symbol: record.model_dump(mode="json", exclude_unset=True, exclude_none=True)
            for symbol, record in checked.items()
        }
        owners = defaultdict(set)
        for symbol, record in checked.items():
            for alias in record.aliases:
                owners[look(alias)].add(symbol)
        self._by_look = {alias: min(each) for alias, each in owners.items() if len(each) == 1}
        self._by_look |= {look(symbol): symbol for symbol in checked}
        self._by_letters = {name.casefold(): symbol for name, symbol in self._by_look.items()}

    def spelling(self, symbol: str) -> str | None:
        return symbol if symbol in self.fields else self._by_look.get(look(symbol))

    def of(self, symbol: str) -> dict[str, Any]:
        """The fields that were given for a symbol, whatever its case."""
        if not self.fields:
            return {}
        name = self.spelling(symbol) or self._by_letters.get(look(symbol).casefold(), "")
        return self.fields.get(name, {})


def one_spelling(symbols: list[str], declared: Declared, notes: list[str]) -> dict[str, str]:
    """What each symbol is to be called: as it was declared, or else in its plainest spelling."""
    alike = defaultdict(list)
    for symbol in symbols:
        alike[declared.spelling(symbol) or look(symbol)].append(symbol)
    names: dict[str, str] = {}
    for plainest, group in alike.items():
        name = plainest if plainest in group or plainest in declared.fields else tidied(group[0])
        names |= dict.fromkeys(group, name)
    if respelled := [ascii(old)[1:-1] for old, new in names.items() if old != new]:
        taken = dict.fromkeys(new for old, new in names.items() if old != new)
        notes.append(f"Took {listed(respelled)} for {listed(taken)}.")
    unpunctuated = defaultdict(list)
    for name in dict.fromkeys(names.values()):
        unpunctuated[re.sub(r"[./ -]", ".", name).rstrip(".")].append(name)
    if twins := [name for group in unpunctuated.values() if len(group) > 1 for name in group]:
        notes.append(f"Took {listed(twins)} as different symbols, though only punctuation differs.")
    return names


def one_case(symbols: list[str], column: Indices, row: Indices, notes: list[str]) -> dict[str, str]:
    """aapl and AAPL are one series, unless both have a price on some day, as TpC and TPC may."""
    alike = defaultdict(list)
    for at, symbol in enumerate(symbols):
        alike[symbol.casefold()].append(at)
    names: dict[str, str] = {}
    groups = [group for group in alike.values() if len(group) > 1]
    prices = pd.Series(row).groupby(column).indices if groups else {}
    for group in groups:
        days = [np.unique(row[prices.get(at, [])]) for at in group]
        spellings = [symbols[at] for at in group]
        if len(np.unique(np.concatenate(days))) == sum(map(len, days)):
            commonest = spellings[int(np.argmax([len(each) for each in days]))]
            names |= dict.fromkeys(spellings, commonest)
            notes.append(f"Took {listed(spellings)} as one symbol.")
        else:
            notes.append(f"Took {listed(spellings)} as different symbols.")
    return names
