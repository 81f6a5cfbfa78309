"""The distributions of single series and of sums under learned tails, as mixtures of normals.

Each is ρ′F + √V(normal + jumps), with the factors F and the level V from the market's states.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels.cpu import mixtures
from sgdlm.model.tails.jumps import COUNTS, Jumps
from sgdlm.model.tails.normals import Normals
from sgdlm.model.tails.states import States
from sgdlm.model.tails.tails import FAR_TAIL, Given, LowerTail, Margin, Margins

# Simulated states are gathered by ρ′F into bins, which widen outwards to this many deviations.
_BINS, _REACH = 32, 16.0
_PLACES = 2048  # even steps over that reach, each with its bin
_BIN_AT = np.arcsinh(_REACH * ((np.arange(_PLACES) + 0.5) / _PLACES - 0.5)) / np.arcsinh(_REACH / 2)
_BIN_AT = ((_BIN_AT + 1) * _BINS / 2).astype(np.intp)
# The levels in a bin are taken as lognormal, by the Gauss–Hermite rule.
_LEVELS, _LEVEL_CHANCES = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6
_AT_ONCE = 2**17  # series times states, which stay in the processor's cache
_LEAST_NORMAL = 1e-8  # of the variance, which the factors and jumps must leave
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(24)


class _Cells(NamedTuple):
    """Margins by groups of states. Within each, ρ′F is taken as normal."""

    chances: Matrix
    means: Matrix
    variances: Matrix
    levels: Matrix
    factors: Matrix | None = None  # for one margin: the factors' means
    across: Matrix | None = None  # and their covariances with ρ′F


def _cells(states: States, loadings: Matrix, with_factors: bool) -> _Cells:
    raw = loadings @ states.mixing
    means, variances = loadings @ states.means, raw**2 @ states.variances
    if len(states.chances) <= _BINS:
        across = states.mixing @ (raw.T * states.variances) if with_factors else None
        return _Cells(
            states.chances[None], means, variances, states.levels[None], states.means, across
        )
    rows, squares = len(loadings), (loadings**2).sum(axis=1, keepdims=True) + 1e-100
    factors = states.means if with_factors else states.means[:0]
    places = means * (_PLACES / 2 / _REACH / np.sqrt(squares)) + _PLACES / 2
    sums, variances = np.zeros((rows, _BINS, 5 + len(factors))), means**2 + variances
    mixtures.gather(states.chances, states.levels, factors, means, variances, places, _BIN_AT, sums)
    sums = sums[:, sums[..., 0].any(axis=0)].repeat(len(_LEVELS), axis=1).transpose(2, 0, 1)
    chances, averages = sums[0], sums[1:] / np.maximum(sums[0], 1e-300)
    centres, levels = averages[0], averages[2] + (chances == 0)
    within = averages[1] - centres**2
    spreads = np.log(np.maximum(averages[3] / levels**2, 1)) ** 0.5
    shares = np.exp(spreads.reshape(rows, -1, len(_LEVELS)) * _LEVELS)
    levels *= (shares / (shares @ _LEVEL_CHANCES)[..., None]).reshape(rows, -1)
    chances = (chances.reshape(shares.shape) * _LEVEL_CHANCES).reshape(rows, -1)
    if not with_factors:
        return _Cells(chances, centres, within, levels)
    return _Cells(chances, centres, within, levels, averages[4:, 0], loadings.T * within / squares)


class _Parts(NamedTuple):
    """Margins by cells by counts of jumps."""

    cells: _Cells
    jump_means: Matrix
    jump_variances: Matrix
    normals: Normals


def _parts(states: States, loadings: Matrix, jumps: Jumps, with_factors: bool = False) -> _Parts:
    cells, rest = _cells(states, loadings, with_factors), 1 - (loadings**2).sum(axis=1)
    chances, means, variances = (each[:, None] for each in jumps.by_count())
    levels, normal = cells.levels[..., None], np.maximum(rest - jumps.variances, _LEAST_NORMAL)
    means, variances = np.sqrt(levels) * means, levels * variances
    whole = cells.variances[..., None] + variances + levels * normal[:, None, None]
    terms = cells.chances[..., None] * chances, cells.means[..., None] + means, np.sqrt(whole)
    rows = (np.ascontiguousarray(each.reshape(len(rest), -1)) for each in terms)
    return _Parts(cells, means, variances, Normals(*rows))


def fitted(loadings: Matrix, cumulants: Matrix) -> tuple[Matrix, Jumps]:
    """Within a variance of 1, which rounding or a scenario may have left too little room in."""
    explained = (loadings**2).sum(axis=1)
    loadings = loadings / np.sqrt(np.maximum(explained / (1 - _LEAST_NORMAL), 1))[:, None]
    jumps = Jumps.closest(cumulants)
    room = 0.95 * np.maximum(1 - explained, 0)
    return loadings, jumps._replace(rates=np.minimum(jumps.rates, room / jumps.sizes**2))


class LearnedMargins(Margins):
    def __init__(self, states: States, loadings: Matrix, cumulants: Matrix) -> None:
        """Of standardised series: their loadings as rows, and their jumps' cumulants as columns."""
        self.states, self.loadings, self.cumulants = states, loadings, cumulants

    def _mixtures(self, asked: int) -> Iterator[tuple[slice, Normals]]:
        step = max(_AT_ONCE // max(len(self.states.chances), 64 * asked), 1)
        for first in range(0, len(self.loadings), step):
            some = slice(first, first + step)
            terms = fitted(self.loadings[some], self.cumulants[:, some])
            yield some, _parts(self.states, *terms).normals

    def quantiles(self, levels: ArrayLike) -> Matrix:
        levels = np.asarray(levels, float).reshape(-1)
        return np.hstack([each.quantiles(levels) for _, each in self._mixtures(len(levels))])

    def levels(self, values: Vector) -> Vector:
        return np.concatenate([each.levels(values[some]) for some, each in self._mixtures(1)])


class LearnedMargin(Margin):
    """Of a sum with a variance of 1.

    Its surprises are the factors' means, that of its jumps, and that of the normal rest over its
    variance.
    """

    def __init__(self, states: States, loadings: Vector, cumulants: Vector) -> None:
        rows, self.jumps = fitted(loadings[None], cumulants[:, None])
        self.loadings, self._parts = rows[0], _parts(states, rows, self.jumps, with_factors=True)
        self._normals = self._parts.normals

    def lower_tail(self, level: float) -> LowerTail:
        chance = 1 - level
        edge, far = self._normals.quantiles(chance * np.array([1, FAR_TAIL]))[:, 0].tolist()
        mean, far_mean = self._normals.lower_mean(edge), self._normals.lower_mean(far)
        # The square gathers the points where the density is high.
        roots = (_NODES + 1) / 2
        points = edge + (far - edge) * roots**2
        logs = self._log_densities(points)[0]
        weights = np.exp(logs - logs.max()).sum(axis=1) * roots * _NODE_WEIGHTS
        weights *= (1 - FAR_TAIL) / weights.sum()
        # They are tilted to the exact mean, which a linear basket then has by either route.
        gaps = points - weights @ points / (1 - FAR_TAIL)
        missed = (mean - far_mean) / chance - weights @ points
        weights *= 1 + gaps * missed / (weights @ gaps**2)
        points = np.concatenate([[edge], points, [far_mean / chance / FAR_TAIL]])
        return LowerTail(points, np.append(weights, FAR_TAIL), far, -mean / chance)

    def _log_densities(self, values: Vector) -> tuple[Matrix, Matrix]:
        """Values by components, and the gaps to their means over their variances."""
        _, means, deviations = self._normals
        z = (values[:, None] - means) / deviations
        return self._log_heights - z * z / 2, z / deviations

    @cached_property
    def _log_heights(self) -> Matrix:
        return np.log(np.maximum(self._normals.weights / self._normals.deviations, 1e-300))

    @cached_property
    def _moments(self) -> Matrix:
        """By component, what multiplies 1, t and t² in each conditional mean. t is its gap."""
        cells, means, variances, normals = self._parts
        assert cells.factors is not None
        assert cells.across is not None
        count, levels = len(cells.factors), cells.levels[0, :, None]
        terms = np.zeros((3, count + 4, *means.shape[1:]))
        terms[0, :count], terms[1, :count] = cells.factors[..., None], cells.across[..., None]
        terms[0, count], terms[1, count] = means[0], variances[0]
        terms[1, count + 1] = terms[0, count + 2] = levels
        # The sum of the squared jumps, if they are all alike.
        mean, variance, each = means[0], variances[0], (COUNTS > 0) / np.maximum(COUNTS, 1)
        left = variance - variance**2 / normals.deviations.reshape(variance.shape) ** 2
        terms[:, -1] = each * np.array([mean**2 + left, 2 * mean * variance, variance**2])
        return terms.reshape(3, count + 4, -1).swapaxes(1, 2)

    def given(self, values: Vector) -> Given:
        logs, gaps = self._log_densities(values)
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        chances /= chances.sum(axis=1, keepdims=True)
        once = chances * gaps
        found = (
            chances @ self._moments[0] + once @ self._moments[1] + once * gaps @ self._moments[2]
        )
        levels = found[:, -2]
        return Given(found[:, :-2], levels, found[:, -1] - self.jumps.variances * levels)
