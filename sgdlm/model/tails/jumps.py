"""Each series' own jumps: a Poisson number of them, of normal size, less their mean."""

from typing import Any, NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.lazy import cached_property

COUNTS = np.arange(3.0)
"""The numbers of jumps that are likely enough to count."""
_MOST_RATE, _MOST_TILT = 0.15, 0.95
_TILTS = np.linspace(0, _MOST_TILT, 400)


class Events(NamedTuple):
    """Jumps that were drawn, in the order of their draws."""

    draws: Indices
    sources: Indices
    sizes: Vector


class Reach:
    """Series by sources, where some series follow others' jumps.

    It keeps its other forms, since making a sparse matrix takes longer than its product.
    """

    def __init__(self, matrix: Any) -> None:
        self.matrix, self._powers = matrix, {1: matrix}

    def power(self, power: int) -> Any:
        """Of each entry."""
        if power not in self._powers:
            self._powers[power] = self.matrix.power(power)
        return self._powers[power]

    @cached_property
    def transposed(self) -> Any:
        return self.matrix.T

    @cached_property
    def by_source(self) -> Any:
        return self.transposed.tocsr()


class Jumps(NamedTuple):
    rates: Vector
    sizes: Vector  # the root of a jump's mean square
    tilts: Vector  # its mean over that
    reach: Reach | None = None  # with none, each series has its own jumps alone

    @classmethod
    def closest(cls, cumulants: Matrix) -> "Jumps":
        """With these second, third and fourth cumulants, which are rows.

        Many small jumps are all but normal, so a few with less variance stand in for them.
        """
        second, third, fourth = cumulants
        fourth = np.maximum(fourth, 1e-60)
        second = np.clip(second, 1e-40, np.sqrt(_MOST_RATE * fourth / 3))
        tilts = np.interp(np.abs(third) / np.sqrt(second * fourth), _LOPSIDEDNESS, _TILTS)
        squares = fourth / second / _fourth(tilts)
        return cls(second / squares, np.sqrt(squares), np.copysign(tilts, third))

    @property
    def means(self) -> Vector:
        return self.rates * self.sizes * self.tilts

    @property
    def variances(self) -> Vector:
        return self.rates * self.sizes**2

    @property
    def cumulants(self) -> Matrix:
        variances, sizes, tilts = self.variances, self.sizes, self.tilts
        third, fourth = sizes * _third(tilts), sizes**2 * _fourth(tilts)
        return np.array([variances, variances * third, variances * fourth])

    def by_count(self) -> tuple[Matrix, Matrix, Matrix]:
        """The chance, mean and variance with each of the `COUNTS`, which are columns."""
        rates, sizes, tilts = self.rates[:, None], self.sizes[:, None], self.tilts[:, None]
        chances = rates**COUNTS / np.maximum(COUNTS, 1)
        chances /= chances.sum(axis=1, keepdims=True)
        return chances, (COUNTS - rates) * sizes * tilts, COUNTS * sizes**2 * (1 - tilts**2)

    def to_series(self, values: Matrix, power: int = 1) -> Matrix:
        return np.asarray(self.reach.power(power) @ values) if self.reach else values

    def to_sources(self, weights: Matrix) -> Matrix:
        return np.asarray(self.reach.transposed @ weights) if self.reach else weights

    def among(self, rows: Indices) -> "Jumps":
        if self.reach is None:
            return Jumps(self.rates[rows], self.sizes[rows], self.tilts[rows])
        return self._replace(reach=Reach(self.reach.matrix[rows]))

    def reaching(self) -> "Jumps":
        """Without the sources that reach no series."""
        if self.reach is None:
            return self
        used = np.unique(self.reach.matrix.indices)
        reach = Reach(self.reach.matrix[:, used])
        return Jumps(self.rates[used], self.sizes[used], self.tilts[used], reach)

    def only(self, kept: Mask) -> "Jumps":
        """With none in the other sources."""
        return self._replace(rates=self.rates * kept)

    def draw(self, random: np.random.Generator, draws: int, boost: float = 1.0) -> Events:
        """At `boost` times the true rates."""
        sources = np.repeat(np.arange(len(self.rates)), random.poisson(boost * draws * self.rates))
        random.shuffle(sources)
        tilts, when = self.tilts[sources], np.sort(random.integers(draws, size=len(sources)))
        sizes = tilts + np.sqrt(1 - tilts**2) * random.standard_normal(len(sources))
        return Events(when, sources, sizes * self.sizes[sources])

    def in_series(self, events: Events) -> Events:
        """With an event for each series that a jump reaches, which is then its source."""
        if not self.reach:
            return events
        rows = self.reach.by_source[events.sources]
        counts = np.diff(rows.indptr)
        sizes = events.sizes.repeat(counts) * rows.data
        return Events(events.draws.repeat(counts), rows.indices, sizes)


def _third(tilts: Vector) -> Vector:
    return tilts * (3 - 2 * tilts**2)


def _fourth(tilts: Vector) -> Vector:
    return 3 - 2 * (tilts**2) ** 2


_LOPSIDEDNESS = _third(_TILTS) / np.sqrt(_fourth(_TILTS))
