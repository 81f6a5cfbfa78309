"""Closes series by series: in another universe's order, compared, and partly replaced."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sgdlm.arrays import Indices, Matrix
from sgdlm.market import Close
from sgdlm.service.store.closes import BY_SYMBOL
from sgdlm.service.store.universes import DatedUniverse, Join


def by_identity(identities: Iterable[int]) -> DatedUniverse:
    """A universe whose symbols are the identities, which no renaming or undo changes."""
    names = {str(each): each for each in identities}
    return DatedUniverse(dt.date.min, Join(0, dt.date.min), names, None)


def rearranged(close: Close, source: DatedUniverse, target: DatedUniverse) -> Close:
    """A close in another universe's order and symbols. Series that it lacks have no price."""
    if source is target:
        return close
    rows = [source.places.get(identity, -1) for identity in target.places]

    def named(values: Mapping[str, Any]) -> dict[str, Any]:
        places = ((target.places.get(source.identities[k]), v) for k, v in values.items())
        return {target.symbols[place]: each for place, each in places if place is not None}

    predictors = close.predictors
    if predictors is not None:
        predictors = np.vstack([predictors, np.full_like(predictors[0], np.nan)])[rows]
    facts: dict[str, Any] = {name: named(getattr(close, name)) for name in BY_SYMBOL}
    prices = np.append(close.prices, np.nan)[rows]
    return replace(close, prices=prices, predictors=predictors, **facts)


def differing(first: Close, second: Close, symbols: Sequence[str]) -> Indices:
    """The places of the series of which two closes say different things."""
    found = ~_same(first.prices, second.prices)
    if tables := _predictors(first, second):
        found |= ~_same(*tables).all(axis=1)
    named = {
        symbol
        for name in BY_SYMBOL
        for symbol, _ in getattr(first, name).items() ^ getattr(second, name).items()
    }
    if named:
        found |= np.array([symbol in named for symbol in symbols])
    return np.flatnonzero(found)


def overlaid(close: Close, other: Close, symbols: Sequence[str], places: Sequence[int]) -> Close:
    """A close in which all that concerns the series in some `places` comes from another."""
    taken, prices = {symbols[place] for place in places}, close.prices.copy()
    prices[places] = other.prices[places]
    predictors = None
    if tables := _predictors(close, other):
        predictors = tables[0].copy()
        predictors[places] = tables[1][places]
        predictors = None if np.isnan(predictors).all() else predictors
    facts: dict[str, Any] = {
        name: {k: v for k, v in getattr(close, name).items() if k not in taken}
        | {k: v for k, v in getattr(other, name).items() if k in taken}
        for name in BY_SYMBOL
    }
    return replace(close, prices=prices, predictors=predictors, **facts)


def with_standing_rulings(close: Close, old: Close, symbols: Sequence[str]) -> Close:
    """A ruling was about the price and split that its maker saw, and lapses with them."""
    same = dict(zip(symbols, close.prices == old.prices, strict=True))
    rulings = {
        symbol: treatment
        for symbol, treatment in old.treatments.items()
        if same[symbol] and close.splits.get(symbol) == old.splits.get(symbol)
    }
    return replace(close, treatments=rulings)


def _same(first: Any, second: Any) -> Any:
    return (first == second) | (np.isnan(first) & np.isnan(second))


def _predictors(first: Close, second: Close) -> tuple[Matrix, Matrix] | None:
    ours, theirs = first.predictors, second.predictors
    if (either := theirs if ours is None else ours) is None:
        return None
    blank = np.full_like(either, np.nan)
    return blank if ours is None else ours, blank if theirs is None else theirs
