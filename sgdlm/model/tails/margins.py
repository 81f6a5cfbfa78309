"""The distributions of single series and of sums under learned tails, as mixtures of normals.

Each is ρ′F + √V(normal + jumps), with the factors F and the level V from the market's states.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels.cpu import mixtures
from sgdlm.kernels.fusion import fused, interpreted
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
_ROOTS = (_NODES + 1) / 2  # whose squares gather the points where the density is high


class _Cells(NamedTuple):
    """Margins by groups of states. Within each, ρ′F is taken as normal."""

    chances: Matrix
    means: Matrix
    variances: Matrix
    levels: Matrix
    # For one margin, and else with no rows: the factors' means, and their covariances with ρ′F.
    factors: Matrix
    across: Matrix


def _cells(states: States, loadings: Matrix, with_factors: bool) -> _Cells:
    raw, kept = loadings @ states.mixing, len(states.means) * with_factors
    means, variances = loadings @ states.means, raw**2 @ states.variances
    if len(states.chances) > _BINS:
        return _Cells(*_binned(states, loadings, means, variances, kept))
    across, each = states.mixing[:kept] @ (raw[0, :, None] * states.variances), np.ones(means.shape)
    chances, levels = each * states.chances, each * states.levels
    return _Cells(chances, means, variances, levels, states.means[:kept], across)


@interpreted(like=lambda _, loadings, *__: (loadings,) * len(_Cells._fields))
def _binned(
    states: States, loadings: Matrix, means: Matrix, variances: Matrix, kept: int
) -> tuple[Matrix, ...]:
    rows, squares = len(loadings), (loadings**2).sum(axis=1, keepdims=True) + 1e-100
    places = means * (_PLACES / 2 / _REACH / np.sqrt(squares)) + _PLACES / 2
    sums, variances = np.zeros((rows, _BINS, 5 + kept)), means**2 + variances
    factors = states.means[:kept]
    mixtures.gather(states.chances, states.levels, factors, means, variances, places, _BIN_AT, sums)
    sums = sums[:, sums[..., 0].any(axis=0)].repeat(len(_LEVELS), axis=1).transpose(2, 0, 1)
    chances, averages = sums[0], sums[1:] / np.maximum(sums[0], 1e-300)
    centres, levels = averages[0], averages[2] + (chances == 0)
    within = averages[1] - centres**2
    spreads = np.log(np.maximum(averages[3] / levels**2, 1)) ** 0.5
    shares = np.exp(spreads.reshape(rows, -1, len(_LEVELS)) * _LEVELS)
    levels *= (shares / (shares @ _LEVEL_CHANCES)[..., None]).reshape(rows, -1)
    chances = (chances.reshape(shares.shape) * _LEVEL_CHANCES).reshape(rows, -1)
    across = loadings[0, :kept, None] * within[0] / squares[0]
    return chances, centres, within, levels, averages[4:, 0], across


class _Parts(NamedTuple):
    """Margins by counts of jumps by cells."""

    cells: _Cells
    jump_means: Matrix
    jump_variances: Matrix
    normals: Normals


def _parts(states: States, loadings: Matrix, jumps: Jumps, with_factors: bool = False) -> _Parts:
    cells, rest = _cells(states, loadings, with_factors), 1 - (loadings**2).sum(axis=1)
    chances, means, variances = (each[..., None] for each in jumps.by_count())
    levels, normal = cells.levels[:, None], np.maximum(rest - jumps.variances, _LEAST_NORMAL)
    means, variances = np.sqrt(levels) * means, levels * variances
    deviations = np.sqrt(cells.variances[:, None] + variances + levels * normal[:, None, None])
    terms = cells.chances[:, None] * chances, cells.means[:, None] + means, deviations
    rows = (each.reshape(len(rest), -1) for each in terms)
    return _Parts(cells, means, variances, Normals(*rows))


def fitted(loadings: Matrix, cumulants: Matrix) -> tuple[Matrix, Jumps]:
    """Within a variance of 1, which rounding or a scenario may have left too little room in."""
    explained = (loadings**2).sum(axis=1)
    loadings = loadings / np.sqrt(np.maximum(explained / (1 - _LEAST_NORMAL), 1))[:, None]
    jumps = Jumps.closest(cumulants)
    room = 0.95 * np.maximum(1 - explained, 0)
    return loadings, jumps._replace(rates=np.minimum(jumps.rates, room / jumps.sizes**2))


@dataclass(eq=False)
class LearnedMargins(Margins):
    """Of standardised series: their loadings as rows, and their jumps' cumulants as columns."""

    states: States
    loadings: Matrix
    cumulants: Matrix

    def _mixtures(self, asked: int) -> Iterator[tuple[slice, Normals]]:
        step = max(_AT_ONCE // max(len(self.states.chances), 64 * asked), 1)
        for first in range(0, len(self.loadings), step):
            some = slice(first, first + step)
            yield some, _normals(self.states, self.loadings[some], self.cumulants[:, some])

    def quantiles(self, levels: ArrayLike) -> Matrix:
        levels = np.asarray(levels, float).reshape(-1)
        return np.hstack([each.quantiles(levels) for _, each in self._mixtures(len(levels))])

    def levels(self, values: Vector) -> Vector:
        return np.concatenate([each.levels(values[some]) for some, each in self._mixtures(1)])


@fused
def _normals(states: States, loadings: Matrix, cumulants: Matrix) -> Normals:
    return _parts(states, *fitted(loadings, cumulants)).normals


@dataclass(eq=False)
class LearnedMargin(Margin):
    """Of a sum with a variance of 1.

    Its surprises are the factors' means, that of its jumps, and that of the normal rest over its
    variance.
    """

    loadings: Vector
    jump_share: float
    parts: _Parts

    @classmethod
    def of(cls, states: States, loadings: Vector, cumulants: Vector, *more: Any) -> Self:
        """`more` are a subclass's fields."""
        rows, jumps = fitted(loadings[None], cumulants[:, None])
        parts = _parts(states, rows, jumps, with_factors=True)
        return cls(rows[0], float(jumps.variances[0]), parts, *more)

    def lower_tail(self, level: float) -> LowerTail:
        chance, normals = 1 - level, self.parts.normals
        edge, far = normals.quantiles(chance * np.array([1, FAR_TAIL]))[:, 0]
        mean, far_mean = normals.lower_mean(edge), normals.lower_mean(far)
        points = edge + (far - edge) * _ROOTS**2
        logs = self._log_densities(points)[0]
        weights = np.exp(logs - logs.max()).sum(axis=1) * _ROOTS * _NODE_WEIGHTS
        weights = weights * ((1 - FAR_TAIL) / weights.sum())
        # They are tilted to the exact mean, which a linear basket then has by either route.
        centre = weights @ points
        gaps = points - centre / (1 - FAR_TAIL)
        tilt = ((mean - far_mean) / chance - centre) / (weights @ gaps**2)
        weights = np.append(weights * (1 + gaps * tilt), FAR_TAIL)
        points = np.concatenate([[edge], points, [far_mean / chance / FAR_TAIL]])
        return LowerTail(points, weights, float(far), -mean / chance)

    def _log_densities(self, values: Vector) -> tuple[Matrix, Matrix]:
        """Values by components, and the gaps to their means over their variances."""
        weights, means, deviations = (each[0] for each in self.parts.normals)
        precisions = 1 / deviations**2
        heights = np.log(np.maximum(weights / deviations, 1e-300))
        gaps = (values[:, None] - means) * precisions
        return heights - (values[:, None] - means) * gaps / 2, gaps

    def given(self, values: Vector) -> Given:
        """Each conditional mean is, by component, a polynomial in its gap."""
        cells, means, variances, normals = self.parts
        mean, variance, levels = means[0], variances[0], cells.levels[0]
        # The last is the sum of the squared jumps, if they are all alike.
        each = ((COUNTS > 0) / np.maximum(COUNTS, 1))[:, None]
        left = variance - variance**2 / normals.deviations.reshape(variance.shape) ** 2
        count, size = len(cells.factors), mean.size
        constant, linear = np.zeros((2, count + 4, *mean.shape))
        constant[:count], linear[:count] = cells.factors[:, None], cells.across[:, None]
        constant[count], linear[count] = mean, variance
        linear[count + 1] = constant[count + 2] = levels
        constant[-1], linear[-1] = each * (mean**2 + left), 2 * each * mean * variance

        logs, gaps = self._log_densities(values)
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        once = chances * gaps
        found = chances @ constant.reshape(-1, size).T + once @ linear.reshape(-1, size).T
        squares = found[:, -1] + once * gaps @ (each * variance**2).ravel()
        totals = chances.sum(axis=1)
        levels = found[:, -2] / totals
        surprises = found[:, :-2] / totals[:, None]
        return Given(surprises, levels, squares / totals - self.jump_share * levels)
