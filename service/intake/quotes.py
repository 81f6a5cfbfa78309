"""From a close as users send it, by symbol, to its checked form in a universe's order."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from sgdlm.arrays import Matrix
from sgdlm.errors import InputError
from sgdlm.market import Close, check_date
from sgdlm.operations.models import ClosingPrices
from sgdlm.service.store.universes import DatedUniverse, UniverseHistory
from sgdlm.wording import listed

Value = TypeVar("Value")
_EARLIEST = dt.date(1700, 1, 1)


def check_range(first: dt.date, last: dt.date) -> None:
    check_date(last)
    check_earliest(first)


def check_earliest(first: dt.date) -> None:
    if first < _EARLIEST:
        raise InputError(f"{first} is before {_EARLIEST}. Check the year for a typo.")


def to_close(
    universes: UniverseHistory,
    date: dt.date,
    quotes: ClosingPrices,
    stored: Close | None,
    *,
    partial: bool = False,
) -> tuple[Close, list[str]]:
    """The close that the quotes describe, with warnings. Raises InputError for a bad one.

    If they are `partial`, all that they leave out stays as it is `stored`.
    """
    check_range(date, date)
    universe = universes.on(date)
    named = _Naming(universes, universe, date)
    kept = stored if partial else None
    given = dict(zip(universe.symbols, kept.prices.tolist(), strict=True)) if kept else {}
    given |= named(quotes.closes)
    prices = np.array([given.get(symbol) for symbol in universe.symbols], dtype=float)
    if np.isnan(prices).all():
        raise InputError(f"{date} has no price at all. Post nothing for a day without trading.")
    stored = stored or Close(date, prices)
    width = universes.setup["settings"]["external_predictors"]

    def actions(old: Mapping[str, float], new: Mapping[str, float] | None) -> Mapping[str, float]:
        return old if new is None else {**(old if kept else {}), **named(new)}

    predictors = stored.predictors
    if quotes.predictors:
        predictors = _table(named(quotes.predictors), universe, width)
        if kept and kept.predictors is not None:
            predictors = np.where(np.isnan(predictors), kept.predictors, predictors)
    close = replace(
        stored,
        prices=prices,
        splits=actions(stored.splits, quotes.splits),
        dividends=actions(stored.dividends, quotes.dividends),
        predictors=predictors,
    )
    close.check(universe.symbols, universes.kinds(universe))
    absent = universe.identities.keys() - given.keys()
    return close, [f"No price was given for {listed(absent)}: taken as missing."] if absent else []


class _Naming:
    """A past close may use the symbols of its own day, or today's for series renamed since."""

    def __init__(self, universes: UniverseHistory, universe: DatedUniverse, date: dt.date) -> None:
        self._names = universes.current.translation(universe) | {
            each: each for each in universe.symbols
        }
        self._when = "" if universe is universes.current else f" on {date}"

    def __call__(self, values: Mapping[str, Value]) -> dict[str, Value]:
        if unknown := values.keys() - self._names.keys():
            raise InputError(
                f"Unknown symbol{'s' * (len(unknown) > 1)} for this model{self._when}: "
                f"{listed(unknown)}. Check the spelling, or add the series first."
            )
        named = {self._names[symbol]: value for symbol, value in values.items()}
        if len(named) < len(values):
            raise InputError("A series is given under both its old and its new symbol. Give one.")
        return named


def _table(predictors: Mapping[str, list[float]], universe: DatedUniverse, width: int) -> Matrix:
    if wrong := [symbol for symbol, row in predictors.items() if len(row) != width or not width]:
        raise InputError(
            f"The model's setting external_predictors is {width}, which does not fit the "
            f"predictors given for {listed(wrong)}. Give that many numbers for each series."
        )
    return np.array([predictors.get(symbol, [np.nan] * width) for symbol in universe.symbols])
