"""The joint density of one day's returns under learned tails.

Given the turbulence and the number of each series' jumps, the returns are normal. Those numbers are
summed over jointly for the three series that moved most, which is exact for up to three series.
The others are summed one by one, and then corrected for what their jumps explain twice.
"""

import math
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.fusion import interpreted
from sgdlm.kernels.steps import device_step
from sgdlm.model.tails import turbulence
from sgdlm.model.tails.jumps import COUNTS, Jumps
from sgdlm.model.tails.states import one_day

_JOINTLY = 3
_MOST_REMOVED = 0.98  # of the variance in any direction, when jumps take the place of normal shocks
# Of a source's precision, which is only roughly known, the share that turbulent factors must leave.
_LEAST_LEFT = 0.05
# The likelihood is smooth in the turbulence, but sharp for many series, so it is interpolated.
_LOWEST, _COARSE = -6.0, 0.75  # the first point, and the step between those that are worked out
_FINE, _FINEST = 0.075, 0.02  # the steps of the sum, for a few series and for more
_FEW = 64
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


class _Surprises(NamedTuple):
    """By source and point: `plain` times the point's scale, less `across` @ `explained`."""

    plain: Vector
    across: Matrix
    scales: Vector
    explained: Matrix


def _by_source(jumps: Jumps, x: Matrix) -> Matrix:
    """S′x, where S is the reach of the jumps."""
    return x if jumps.reach is None else _reached(jumps, x, backwards=True)


def _among_sources(inverse: Any, jumps: Jumps, x: Matrix) -> Matrix:
    """S′P⁻¹Sx."""
    return _by_source(jumps, inverse.times(x if jumps.reach is None else _reached(jumps, x)))


@interpreted(lambda jumps, x, backwards=False: x)
def _reached(jumps: Jumps, x: Matrix, backwards: bool = False) -> Matrix:
    return jumps.to_sources(x) if backwards else jumps.to_series(x)


def _points(square: float, rest_spread: float) -> Vector:
    """The values of the turbulence to try, from the day's mean squared standardised error."""
    # Jumps or factors may explain a wild day instead, so the calm points stay while they can.
    needed = (math.log(square + 1e-300) / rest_spread + _BEYOND - _LOWEST) / _COARSE + 1
    count = _COUNTS[-1]
    for fewer in _COUNTS[::-1]:
        count = fewer if fewer >= needed else count
    return _LOWEST + _COARSE * (np.arange(count) + max(needed - count, 0.0))


def read(
    backend: Backend,
    errors: Vector,
    loadings: Matrix,
    inverse: Any,
    jumps: Jumps,
    shape: Any,
    own: Vector,
) -> DayReading:
    """`inverse` is that of the covariance P among the series that were observed. `own` is the
    variance of each source given all other series, or close to it. Points are the last axis."""
    errors, size, spread = errors * inverse.among, inverse.among.sum(), float(shape.rest_spread)
    solved = inverse.times(columns := np.column_stack([errors, loadings]))
    products, by_source = columns.T @ solved, _by_source(jumps, solved)
    distance, along, overlap = products[0, 0], products[0, 1:], products[1:, 1:]
    states = one_day(shape.spreads, shape.skews, spread, u := _points(distance / size, spread))
    # At each point the covariance is V(P + BΔB′), so Woodbury's identity gives its density.
    # The factors are turned until B′P⁻¹B is diagonal.
    (strengths, turn), levels, same = np.linalg.eigh(overlap), states.levels, np.eye(len(along))
    mixing, means, turned = turn.T @ states.mixing, turn.T @ states.means, (along @ turn)[:, None]
    ratios = np.maximum(states.variances / levels, 1e-6)
    changes = np.einsum("ik,jk,kp->ijp", mixing, mixing, ratios) - same[..., None]
    gains, determinants = _eliminated(same[..., None] + changes * strengths[:, None], changes)
    gaps, across = turned - strengths[:, None] * means, by_source[:, 1:] @ turn
    pulls = (gains * gaps).sum(axis=1)
    distances = distance - (means * (turned + gaps) + gaps * pulls).sum(axis=0)
    logs = size * np.log(2 * math.pi * levels) + inverse.log_determinant + np.log(determinants)
    logs = -(logs + distances / levels) / 2
    surprises = _Surprises(
        by_source[:, 0].copy(), across, levels**-0.5, (means + pulls) * levels**-0.5
    )
    if (jumping := inverse.among & (jumps.rates > 0)).any():
        sizes = np.where(jumping, by_source[:, 0] ** 2 * own, -1.0)
        logs += _with_jumps(backend, surprises, gains, inverse, jumps, sizes, own)

    steps, interpolation = _interpolation(len(u), step := _FINE if size <= _FEW else _FINEST)
    fine = u[0] + steps
    total, chances = _summed(interpolation @ logs + turbulence.log_density(fine))
    seen = overlap.diagonal()
    return DayReading(
        float(total) + math.log(step),
        np.where(seen > 0.5, along / np.sqrt(np.maximum(seen, 0.5)), np.nan),
        np.array(
            [
                by_source[:, 0] * own,
                errors - loadings[:, : min(len(along), 1)] @ along[: min(len(along), 1)],
            ]
        ),
        own,
        float(levels[0] * (chances @ np.exp(spread * steps))),
        float(chances @ turbulence.scale_score(fine)),
    )


def _with_jumps(
    backend: Backend,
    surprises: _Surprises,
    gains: Matrix,
    inverse: Any,
    jumps: Jumps,
    sizes: Vector,
    own: Vector,
) -> Vector:
    """The log of what jumps make of the normal density. At each point the precision is P⁻¹ less
    P⁻¹B·gains·B′P⁻¹. `sizes` are negative where there are no jumps."""
    chosen = np.empty(min(_JOINTLY, int((sizes >= 0).sum())), np.int64)
    for place in range(len(chosen)):
        chosen[place] = sizes.argmax()
        sizes[chosen[place]] = -1.0
    (chances, means, variances), (plain, across, scales, explained) = jumps.by_count(), surprises
    near = across[chosen]
    columns = _among_sources(inverse, jumps, 1.0 * (np.arange(len(own))[:, None] == chosen))
    through = np.einsum("cj,ijp->icp", near, gains)
    among = columns[chosen][..., None] - np.einsum("bi,icp->bcp", near, through)
    cases = chosen[:, None], _cases(len(chosen))
    terms = chances[cases], means[cases], variances[cases], jumps.variances[chosen]
    total, shifts = _jointly(plain[chosen][:, None] * scales - near @ explained, among, *terms)
    if not (others := (sizes >= 0)[:, None]).any():
        return total
    # What the jumps of the chosen explain is taken out too.
    left = np.column_stack([plain, across, columns])
    right = np.vstack([scales, (through * shifts).sum(axis=1) - explained, -shifts])
    # The sources that are left out are as good as certain not to jump.
    chances, precision = (
        np.where(others, chances, COUNTS == 0),
        1 / np.where(sizes >= 0, own, np.inf),
    )
    means, changes = means * others, (variances - jumps.variances[:, None]) * others
    by_count = chances.T.copy(), means.T.copy(), changes.T.copy()
    alone, shifts = _one_by_one(backend, left, right, across, gains, precision, *by_count)
    return np.asarray(
        total + alone - (shifts * _among_sources(inverse, jumps, shifts)).sum(axis=0) / 2
    )


def _jointly(
    seen: Matrix, among: Matrix, chances: Matrix, means: Matrix, variances: Matrix, removed: Vector
) -> tuple[Vector, Matrix]:
    """Over all the cases of a few sources: the log, and the mean of their jumps, at each point.

    Sources come first in every array, and then cases and points, where it has those.
    """
    taken = np.einsum("ccp,c->p", among, removed)  # which no eigenvalue exceeds
    if (taken > _MOST_REMOVED).any():
        scaled = np.moveaxis(among, 2, 0) * np.sqrt(np.outer(removed, removed))
        taken = np.linalg.eigvalsh(scaled)[:, -1].copy()
    share = _MOST_REMOVED / np.maximum(taken, _MOST_REMOVED)
    change = variances[..., None] - removed[:, None, None] * share
    gaps = seen[:, None] - np.einsum("bcp,ck->bkp", among, means)
    inner = np.eye(len(seen))[..., None, None] + change[:, None] * among[:, :, None]
    count, batch = len(seen), gaps.shape[1] * gaps.shape[2]
    pulls, determinants = _eliminated(
        inner.reshape(count, count, batch), (change * gaps).reshape(count, 1, batch)
    )
    pulls, determinants = pulls.reshape(gaps.shape), determinants.reshape(gaps.shape[1:])
    squares = (means[..., None] * (seen[:, None] + gaps) + gaps * pulls).sum(axis=0)
    total, odds = _summed(
        np.log(chances).sum(axis=0)[:, None] + (squares - np.log(determinants)) / 2
    )
    return total, (odds * (means[..., None] + pulls)).sum(axis=1)


def _eliminated(matrices: Matrix, sides: Matrix) -> tuple[Matrix, Matrix]:
    """The solutions and determinants of small systems, one for each place on the last axis.

    Every leading minor of these is positive, so Gauss and Jordan need no pivoting.
    """
    both, determinants = np.concatenate([matrices, sides], axis=1), np.ones(sides.shape[2])
    for pivot in range(len(both)):
        column = both[:, pivot].copy()
        determinants *= column[pivot]
        row = both[pivot, pivot + 1 :] / column[pivot]
        both[:, pivot + 1 :] -= column[:, None] * row
        both[pivot, pivot + 1 :] = row
    return both[:, len(both) :], determinants


@device_step(lambda left, *_: (np.zeros(0), left))
def _one_by_one(
    left: Matrix,
    right: Matrix,
    across: Matrix,
    gains: Matrix,
    precision: Vector,
    chances: Matrix,
    means: Matrix,
    changes: Matrix,
) -> tuple[Vector, Matrix]:
    """The same for each source by itself, whose surprises are `left` times `right`.

    The last three are counts by sources. The log is summed over the sources, and corrected for what
    their mean jumps x explain twice, but for the term −½x′P⁻¹x.
    """
    size, pairs = len(across), len(gains) ** 2
    squares = (across[:, :, None] * across[:, None]).reshape(size, pairs)
    seen, taken = left @ right, squares @ gains.reshape(pairs, right.shape[1])
    precision = np.maximum(precision[:, None] - taken, _LEAST_LEFT * precision[:, None])
    mean, change = means[..., None], changes[..., None]
    shrink = 1 / np.maximum(1 + change * precision, 1 - _MOST_REMOVED)
    gaps = seen - precision * mean
    logs = (mean * (seen + gaps) + gaps**2 * change * shrink) / 2
    most = logs.max(axis=0)
    odds = np.exp(logs - most) * chances[..., None] * np.sqrt(shrink)
    total = odds.sum(axis=0)
    shifts = (odds * (mean + gaps * change * shrink)).sum(axis=0) / total
    common = across.T @ shifts
    alone = (most + np.log(total) + shifts**2 * precision / 2).sum(axis=0)
    return alone + (common[:, None] * gains * common).sum(axis=(0, 1)) / 2, shifts


def _summed(logs: Matrix) -> tuple[Matrix, Matrix]:
    """Along the first axis: the log of the sum, and each term's share."""
    most = logs.max(axis=0)
    terms = np.exp(logs - most)
    total = terms.sum(axis=0)
    return most + np.log(total), terms / total


@interpreted(lambda series: np.zeros((0, 0), int))
@cache
def _cases(series: int) -> Indices:
    """A column of numbers of jumps for each: at most one in each series, or else two in one."""
    return np.vstack([list(product((0, 1), repeat=series)), 2 * np.eye(series, dtype=int)]).T.copy()


@interpreted(lambda count, step: (np.zeros(0), np.zeros((0, 0))))
@cache
def _interpolation(count: int, step: float) -> tuple[Vector, Matrix]:
    """The fine points from 0, and the polynomials through the six nearest coarse ones."""
    coarse = _COARSE * np.arange(count)
    fine = np.arange(0, coarse[-1], step)
    nearest = np.clip(coarse.searchsorted(fine) - 3, 0, count - 6)[:, None] + np.arange(6)
    powers = (coarse[nearest] - fine[:, None])[..., None] ** np.arange(6)
    matrix = np.zeros((len(fine), count))
    np.put_along_axis(matrix, nearest, np.linalg.inv(powers)[:, 0], axis=1)
    return fine, matrix
