"""Prices and returns in a base currency, through a model's exchange-rate series."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.market.universe import Series, Universe
from sgdlm.model.predictive.operator import Covariance, Selection
from sgdlm.model.predictive.solvers import Solver

# Exchanges that quote in hundredths, and the codes that vendors give those units.
_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD"}


class Conversion(NamedTuple):
    """One unit of a currency is worth scale · Π priceᵖᵒʷᵉʳ in the base currency."""

    scale: float = 1.0
    powers: tuple[tuple[str, int], ...] = ()
    """The symbols of exchange rates, each with 1 or −1."""


def major(currency: str) -> tuple[str, float]:
    """The currency that a unit belongs to, and its worth in it: `GBp` gives `("GBP", 0.01)`."""
    return (_HUNDREDTHS[currency], 0.01) if currency in _HUNDREDTHS else (currency, 1.0)


def currency_of(series: Series) -> str | None:
    """That of its prices, if it is known. The price of `EUR/USD` is in dollars."""
    return series.exchange_rate.partition("/")[2] if series.exchange_rate else series.currency


def conversion(universe: Universe, currency: str | None, base: str | None) -> Conversion:
    """The shortest chain of exchange rates from a currency to the base. None needs no conversion.

    Raises InputError, which names the missing rate, if there is no chain.
    """
    if currency is None or base is None or currency == base:
        return Conversion()
    (start, scale), (goal, base_scale) = major(currency), major(base)
    steps = defaultdict(list)
    for symbol, series in universe.series.items():
        if series.exchange_rate:
            (priced, size), (paid, unit) = map(major, series.exchange_rate.split("/"))
            steps[priced].append((paid, unit / size, symbol, 1))
            steps[paid].append((priced, size / unit, symbol, -1))
    found, waiting = {start: Conversion(scale / base_scale)}, deque([start])
    while waiting and goal not in found:
        here = waiting.popleft()
        for there, factor, symbol, power in steps[here]:
            if there not in found:
                scale, powers = found[here]
                found[there] = Conversion(scale * factor, (*powers, (symbol, power)))
                waiting.append(there)
    if goal not in found:
        raise InputError(
            f"The model has no exchange rate {start}/{goal}, and none that leads to it. Add its "
            f'prices as a series, and describe it as {{"exchange_rate": "{start}/{goal}"}}.'
        )
    return found[goal]


def base_returns(
    universe: Universe, base: str | None, symbols: Iterable[str] | None = None
) -> sparse.csr_array:
    """The matrix M for which Mr holds log returns in the base currency, if r holds the model's.

    Args:
        universe: The model's series, which are the columns. One with no currency is in the base.
        base: The base currency. With None, nothing is converted.
        symbols: The rows: every series by default. A rate's row is just its own change.
    """
    conversions: dict[str | None, Conversion] = {}
    rows = []
    for symbol in universe.symbols if symbols is None else symbols:
        series = universe.series[symbol]
        currency = None if series.kind == "rate" else currency_of(series)
        if currency not in conversions:
            conversions[currency] = conversion(universe, currency, base)
        rows.append([(symbol, 1), *conversions[currency].powers])
    return linear_map(rows, universe.positions)


def linear_map(
    rows: Sequence[Iterable[tuple[str, int]]], places: Mapping[str, int]
) -> sparse.csr_array:
    """From each row's symbols and their coefficients. `places` gives each symbol's column."""
    cells = [(i, places[symbol], power) for i, row in enumerate(rows) for symbol, power in row]
    i, j, powers = np.array(cells, np.int64).reshape(-1, 3).T
    return sparse.csr_array((powers.astype(float), (i, j)), shape=(len(rows), len(places)))


class Converted(Covariance):
    """MPM′: the covariance of Mr, where P is that of r. The mean of Mr is `M @ mean`."""

    def __init__(self, whole: Covariance, matrix: sparse.csr_array) -> None:
        self._whole, self._matrix = whole, matrix

    def times(self, x: Matrix) -> Matrix:
        return np.asarray(self._matrix @ self._whole.times(self._matrix.T @ x))

    def diagonal(self) -> Matrix:
        # Rows share only the few exchange rates, so this takes a product for each of those.
        matrix = self._matrix
        first = np.zeros(matrix.nnz, bool)
        uses = np.bincount(matrix.indices, minlength=matrix.shape[1])[matrix.indices]
        order = np.lexsort((uses, np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))))
        first[order[matrix.indptr[:-1][np.diff(matrix.indptr) > 0]]] = True
        own = sparse.csr_array((matrix.data * first, matrix.indices, matrix.indptr), matrix.shape)
        variances = own.power(2) @ self._whole.diagonal()
        if len(shared := np.unique(matrix.indices[~first])):
            units = np.zeros((matrix.shape[1], len(shared)))
            units[shared, np.arange(len(shared))] = 1.0
            across = (matrix + own) @ self._whole.times(units)
            variances += ((matrix - own)[:, shared].toarray() * across).sum(axis=1)
        return np.asarray(np.maximum(variances, 0.0))

    def block(self, rows: Selection, columns: Selection | None = None) -> Matrix:
        left = self._matrix[np.asarray(rows)]
        right = left if columns is None else self._matrix[np.asarray(columns)]
        i, j = np.unique(left.indices), np.unique(right.indices)
        return np.asarray((right[:, j] @ (left[:, i] @ self._whole.block(i, j)).T).T)

    def among(self, rows: Selection) -> Covariance:
        return Converted(self._whole, self._matrix[np.asarray(rows)])

    def preconditioner(self, rows: Indices, ridge: Vector) -> Solver | None:
        # Converting every series to a base currency adds only a direction for each exchange rate.
        converts = self._matrix.shape[0] == self._whole.size
        return self._whole.preconditioner(rows, ridge) if converts else None

    def dense(self) -> Matrix:
        return self.block(np.arange(self._matrix.shape[0]))
