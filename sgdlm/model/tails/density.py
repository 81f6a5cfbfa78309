"""The joint density of one day's returns under learned tails.

Given the turbulence and the number of each series' jumps, the returns are normal. Those numbers are
summed over jointly for the three series that moved most, which is exact for up to three series.
The others are summed one by one, and then corrected for what their jumps explain twice.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.model.tails import turbulence
from sgdlm.model.tails.jumps import Jumps
from sgdlm.model.tails.states import States

_JOINTLY = 3
_MOST_REMOVED = 0.98  # of the variance in any direction, when jumps take the place of normal shocks
# The likelihood is smooth in the turbulence, but sharp for many series, so it is interpolated.
_LOWEST, _COARSE, _FINE = -6.0, 0.75, 0.02  # the first point, and the steps of both grids
_COUNTS = 22, 33, 50, 80  # of coarse points, of which the fewest that reach far enough are taken
_BEYOND = 3.75  # how far they reach past the turbulence that would explain the day by itself


class DayReading(NamedTuple):
    """What a day's errors say."""

    log_density: float
    shocks: Vector  # of the factors at unit variance, or NaN for one that was too little observed
    errors: Matrix  # rows: what all the other series leave of each, and what the first factor does
    own: Vector  # the variance of the former
    level: float  # the mean of V
    spread_step: float  # of Fisher scoring, in the log of V's spread


class Whitened(NamedTuple):
    """Errors e and loadings B under a covariance P, in which S is the reach of the jumps."""

    size: int
    log_determinant: float
    errors: Matrix  # [e B]
    products: Matrix  # [e B]′P⁻¹[e B]
    by_source: Matrix  # S′P⁻¹[e B]
    precision: Callable[[Matrix], Matrix]  # the product with S′P⁻¹S


def points(whitened: Whitened, rest_spread: float) -> Vector:
    """The values of the turbulence at which `read` needs the states."""
    alone = math.log(whitened.products[0, 0] / whitened.size + 1e-300) / rest_spread
    # Jumps or factors may explain a wild day instead, so the calm points stay while they can.
    needed = (alone + _BEYOND - _LOWEST) / _COARSE + 1
    count = next((count for count in _COUNTS if count >= needed), _COUNTS[-1])
    return _LOWEST + _COARSE * (np.arange(count) + max(needed - count, 0))


def read(whitened: Whitened, u: Vector, states: States, jumps: Jumps, own: Vector) -> DayReading:
    """`own` is the variance of each source given all other series, or close to it."""
    size, log_determinant, errors, products, by_source, *_ = whitened
    distance, along, overlap = products[0, 0], products[0, 1:], products[1:, 1:]
    means, levels, same = states.means.T, states.levels, np.eye(len(along))
    # At each point the covariance is V(P + BΔB′), so Woodbury's identity gives its density.
    ratios = np.maximum(states.variances.T / levels[:, None], 1e-6)
    changes = states.mixing * ratios[:, None] @ states.mixing.T - same
    gaps, inner = along - means @ overlap, same + changes @ overlap
    gains: Any = np.linalg.solve(inner, changes)
    pulls = (gains @ gaps[..., None])[..., 0]
    distances = distance - (means * (along + gaps) + gaps * pulls).sum(axis=1)
    logs = size * np.log(2 * math.pi * levels) + log_determinant + np.linalg.slogdet(inner)[1]
    surprises = (by_source[:, 0] - (means + pulls) @ by_source[:, 1:].T) / np.sqrt(levels)[:, None]
    logs = _with_jumps(surprises, gains, whitened, jumps, own) - (logs + distances / levels) / 2

    steps, interpolation = _interpolation(len(u))
    fine = u[0] + steps
    total, chances = _summed(interpolation @ logs + turbulence.log_density(fine))
    seen = overlap.diagonal()
    return DayReading(
        float(total) + math.log(_FINE),
        np.where(seen > 0.5, along / np.sqrt(np.maximum(seen, 0.5)), np.nan),
        np.array([by_source[:, 0] * own, errors[:, 0] - errors[:, 1:2] @ along[:1]]),
        own,
        float(chances @ np.exp(np.interp(fine, u, np.log(levels)))),
        float(chances @ turbulence.scale_score(fine)),
    )


def _with_jumps(
    surprises: Matrix, gains: Matrix, whitened: Whitened, jumps: Jumps, own: Vector
) -> Vector:
    """The log of what jumps make of the normal density. A row of `surprises` is a point, at
    which the precision is P⁻¹ less P⁻¹B·gains·B′P⁻¹."""
    others, sizes = jumps.rates > 0, whitened.by_source[:, 0] ** 2 * own
    chosen = np.argsort(np.where(others, -sizes, 1), kind="stable")[: min(_JOINTLY, others.sum())]
    if not len(chosen):
        return np.zeros(len(surprises))
    chances, means, variances = jumps.by_count()
    units = np.zeros((len(own), len(chosen)))
    units[chosen, np.arange(len(chosen))], others[chosen] = 1.0, False
    columns, across = whitened.precision(units), whitened.by_source[:, 1:]
    through, removed = gains @ across[chosen].T, jumps.variances[chosen]
    among = columns[chosen] - across[chosen] @ through
    taken = np.linalg.eigvalsh(among * np.sqrt(np.outer(removed, removed)))[:, -1:]
    removed = removed * _MOST_REMOVED / np.maximum(taken, _MOST_REMOVED)
    # Cases by points by sources, as columns.
    cases, seen = (chosen, _cases(len(chosen))), surprises[:, chosen, None]
    mean, change = means[cases][:, None, :, None], (variances[cases][:, None] - removed)[..., None]
    gaps, inner = seen - among @ mean, np.eye(len(chosen)) + change * among
    pulls = np.linalg.solve(inner, change * gaps)
    logs = (mean * (seen + gaps) + gaps * pulls).sum(axis=(2, 3)) - np.linalg.slogdet(inner)[1]
    total, odds = _summed(np.log(chances[cases]).sum(axis=1)[:, None] + logs / 2)
    if not others.any():
        return total
    shifts = (odds[..., None, None] * (mean + pulls)).sum(axis=0)
    surprises = surprises - shifts[..., 0] @ columns.T + (through @ shifts)[..., 0] @ across.T
    # Counts by points by sources.
    terms = chances, means, variances - jumps.variances[:, None]
    chance, mean, change = (each[others].T[:, None] for each in terms)
    seen, across = surprises[:, others], across[others]
    precision = 1 / own[others] - (gains @ across.T * across.T).sum(axis=1)
    gaps, inner = seen - precision * mean, np.maximum(1 + change * precision, 1 - _MOST_REMOVED)
    pulls = gaps * (change / inner)
    alone, odds = _summed(
        np.log(chance / np.sqrt(inner)) + (mean * (seen + gaps) + gaps * pulls) / 2
    )
    shifts, whole = (odds * (mean + pulls)).sum(axis=0), np.zeros(surprises.shape)
    whole[:, others], common = shifts, shifts @ across
    together = whitened.precision(whole.T).T[:, others] - (common[:, None] @ gains)[:, 0] @ across.T
    return np.asarray(total + (alone - shifts * (together - shifts * precision) / 2).sum(axis=1))


def _summed(logs: Matrix) -> tuple[Matrix, Matrix]:
    """Along the first axis: the log of the sum, and each term's share."""
    most = logs.max(axis=0)
    terms = np.exp(logs - most)
    total = terms.sum(axis=0)
    return most + np.log(total), terms / total


@cache
def _cases(series: int) -> Indices:
    """The numbers of jumps: at most one in each series, or else two in one."""
    return np.vstack([list(product((0, 1), repeat=series)), 2 * np.eye(series, dtype=int)])


@cache
def _interpolation(count: int) -> tuple[Vector, Matrix]:
    """The fine points from 0, and the polynomials through the six nearest coarse ones."""
    coarse = _COARSE * np.arange(count)
    fine = np.arange(0, coarse[-1], _FINE)
    nearest = np.clip(coarse.searchsorted(fine) - 3, 0, count - 6)[:, None] + np.arange(6)
    powers = (coarse[nearest] - fine[:, None])[..., None] ** np.arange(6)
    matrix = np.zeros((len(fine), count))
    np.put_along_axis(matrix, nearest, np.linalg.inv(powers)[:, 0], axis=1)
    return fine, matrix
