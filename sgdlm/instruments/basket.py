"""Instruments that are held together, and valued in one currency. Books and weights are baskets."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from copy import copy
from typing import Any, NamedTuple, Self, cast

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.instruments.derived import CLOCK
from sgdlm.instruments.instrument import GREEKS, Asset, Instrument, Stack
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import Array
from sgdlm.market.currencies import Conversion

Converter = Callable[[str | None, str | None], Conversion]


class _Stack(NamedTuple):
    asset: Stack
    positions: Indices
    rows: Indices  # of the basket's levels: the asset's series by its positions
    currency: int


class Exposures(NamedTuple):
    """An entry for each series of each position, in the basket's currency."""

    positions: Indices
    rows: Indices
    amounts: Vector


class Basket(Instrument):
    """Its positions are the assets of its holdings, in order, so that baskets nest.

    Its `series` ascend, and include exchange rates and `Derived` levels. Raises InputError if an
    exchange rate is missing.
    """

    _library: Any = np

    def __init__(
        self, holdings: Iterable[Instrument], currency: str | None, conversion: Converter
    ) -> None:
        self.currency, self._assets = currency, [a for each in holdings for a in each.assets]
        numbers: dict[Hashable, int] = {}
        kinds = [numbers.setdefault(each.kind, len(numbers)) for each in self._assets]
        groups: list[list[Asset]] = [[] for _ in numbers]
        for number, asset in zip(kinds, self._assets, strict=True):
            groups[number].append(asset)
        sizes = [getattr(each.series[0], "size", 1) if each.series else 1 for each in self._assets]
        kind_of = np.repeat(np.array(kinds, int), sizes)
        stacks = [alike[0].stacked(alike) for alike in groups]
        codes = list(dict.fromkeys(stack.currency for stack in stacks))
        self._conversions = [conversion(code, currency) for code in codes]
        rates = np.array([series for each in self._conversions for series, _ in each.powers], int)
        self.series = np.unique(np.hstack([rates, *(s for each in stacks for s in each.series)]))
        self._rows = {series: int(self.series.searchsorted(series)) for series in rates.tolist()}
        self._stacks = []
        for number, stack in enumerate(stacks):
            positions = np.flatnonzero(kind_of == number)
            rows = self.series.searchsorted(stack.series).reshape(-1, len(positions))
            self._stacks.append(_Stack(stack, positions, rows, codes.index(stack.currency)))
        self.in_currency = np.array([each.currency for each in self._stacks], int)[kind_of]
        """Each position's column of `chains`."""
        self.chains = np.zeros((len(self.series), len(codes)))
        """Each currency's log return, as powers of the exchange rates."""
        for column, each in enumerate(self._conversions):
            for series, power in each.powers:
                self.chains[self._rows[series], column] = power

    @property
    def assets(self) -> Sequence[Asset]:
        return self._assets

    @property
    def has_contracts(self) -> bool:
        """Whether its value changes as time passes. Only the CPU can value such a basket."""
        return bool(len(self.series) and self.series[0] < 0 and CLOCK in self.series)

    def on(self, backend: Backend) -> Self:
        """One whose `value` and `values` take and return the arrays of that device."""
        if self.has_contracts:
            return self
        twin, stacks = copy(self), cast(list[Any], self._stacks)
        arrays = backend.to_device(tuple((e.asset.amounts, e.positions, e.rows) for e in stacks))
        twin._library = backend.library
        twin._stacks = [
            _Stack(each.asset.with_amounts(amounts), positions, rows, each.currency)
            for each, (amounts, positions, rows) in zip(stacks, arrays, strict=True)
        ]
        return twin

    def around(self, levels: Matrix) -> Self:
        """One that is quicker for many states near this one, with the same clock."""
        twin = copy(self)
        twin._stacks = [
            each._replace(asset=each.asset.around(each.asset.state(levels, each.rows)))
            for each in self._stacks
        ]
        return twin

    def value(self, levels: Array) -> Array:
        return self.values(levels).sum(axis=0)

    def sensitivities(self, levels: Matrix) -> Matrix:
        """In one state."""
        money = np.bincount(self.in_currency, self.values(levels)[:, 0], self.chains.shape[1])
        _, rows, amounts = self.exposures(levels)
        return np.asarray(np.bincount(rows, amounts, len(levels)) + self.chains @ money)[:, None]

    def values(self, levels: Array) -> Array:
        """Positions by states."""
        rates = self._rates(levels)
        values = self._library.empty((len(self.in_currency), levels.shape[1]))
        for asset, positions, rows, currency in self._stacks:
            values[positions] = asset.value(asset.state(levels, rows)) * rates[currency]
        return values

    def exposures(self, levels: Matrix) -> Exposures:
        """The positions' own sensitivities in one state, without those to exchange rates."""
        rates, none = self._rates(levels), np.zeros(0, int)
        parts = [(none, none, np.zeros(0))]
        for asset, positions, rows, currency in self._stacks:
            amounts = asset.sensitivities(asset.state(levels, rows)) * rates[currency]
            parts.append((np.resize(positions, rows.size), rows.ravel(), amounts.ravel()))
        return Exposures(*map(np.concatenate, zip(*parts, strict=True)))

    def figures(self, levels: Matrix) -> dict[str, Vector]:
        """Of each position in one state: its `GREEKS` in the basket's currency, and what else its
        kind tells, which is NaN for the other kinds."""
        rates, size = self._rates(levels), len(self.in_currency)
        found = {name: np.zeros(size) for name in GREEKS}
        for asset, positions, rows, currency in self._stacks:
            for name, column in asset.figures(asset.state(levels, rows)).items():
                converted = column * rates[currency] if name in GREEKS else column
                found.setdefault(name, np.full(size, np.nan))[positions] = converted[:, 0]
        return found

    def _rates(self, levels: Matrix) -> list[Vector]:
        return [each.rate(lambda series: levels[self._rows[series]]) for each in self._conversions]
