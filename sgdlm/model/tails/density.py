"""The joint density of one day's returns under learned tails.

Given the turbulence and the number of each series' jumps, the returns are normal. The numbers are
summed over jointly for the few series that moved most, and one by one for the others.
"""

import math
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.model.tails import turbulence
from sgdlm.model.tails.jumps import COUNTS, Jumps
from sgdlm.model.tails.states import States

_JOINTLY = 3
_MOST_REMOVED = 0.9  # of the variance in any direction, when jumps take the place of normal shocks
# The likelihood is smooth in the turbulence, but sharp for many series, so it is interpolated.
_COARSE, _FINE = np.arange(-6, 10, 0.75), np.arange(-6, 9.75, 0.02)
_CENTRAL = 6.0  # the turbulence beyond which those points move up with it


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
    largest: Indices  # the sources that are taken jointly
    columns: Matrix  # theirs, of S′P⁻¹S


def largest(surprises: Vector, jumps: Jumps, own: Vector) -> Indices:
    sizes = surprises**2 * own * (jumps.rates > 0)
    return np.argsort(-sizes, kind="stable")[: min(_JOINTLY, np.count_nonzero(jumps.rates))]


def points(whitened: Whitened, rest_spread: float) -> Vector:
    """The values of the turbulence at which `read` needs the states."""
    likeliest = math.log(whitened.products[0, 0] / whitened.size + 1e-300) / rest_spread
    return _COARSE + max(likeliest - _CENTRAL, 0)


def read(whitened: Whitened, u: Vector, states: States, jumps: Jumps, own: Vector) -> DayReading:
    """`own` is the variance of each source given all other series, or close to it."""
    size, log_determinant, errors, products, by_source, *_ = whitened
    distance, along, overlap = products[0, 0], products[0, 1:], products[1:, 1:]
    means, levels, same = states.means.T, states.levels, np.eye(len(along))
    # At each point the covariance is V(P + BΔB′), so Woodbury's identity gives its density.
    ratios = np.maximum(states.variances.T / levels[:, None], 1e-6)
    changes = states.mixing * ratios[:, None] @ states.mixing.T - same
    gaps, inner = along - means @ overlap, same + changes @ overlap
    pulls = np.linalg.solve(inner, changes @ gaps[..., None])[..., 0]
    distances = distance - (means * (along + gaps) + gaps * pulls).sum(axis=1)
    logs = size * np.log(2 * math.pi * levels) + log_determinant + np.linalg.slogdet(inner)[1]
    surprises = (by_source[:, :1] - by_source[:, 1:] @ (means + pulls).T) / np.sqrt(levels)
    logs = _with_jumps(surprises, whitened, jumps, own) - (logs + distances / levels) / 2

    fine = _FINE + (u[0] - _COARSE[0])
    total, chances = _summed(_interpolation() @ logs + turbulence.log_density(fine))
    seen = overlap.diagonal()
    return DayReading(
        float(total) + math.log(_FINE[1] - _FINE[0]),
        np.where(seen > 0.5, along / np.sqrt(np.maximum(seen, 0.5)), np.nan),
        np.array([by_source[:, 0] * own, errors[:, 0] - errors[:, 1:2] @ along[:1]]),
        own,
        float(chances @ np.exp(np.interp(fine, u, np.log(levels)))),
        float(chances @ turbulence.scale_score(fine)),
    )


def _with_jumps(surprises: Matrix, whitened: Whitened, jumps: Jumps, own: Vector) -> Vector:
    """The log of what jumps make of the normal density, for each column of `surprises`."""
    chances, means, variances = jumps.by_count()
    chosen, columns, others = whitened.largest, whitened.columns, jumps.rates > 0
    changes, total = variances - jumps.variances[:, None], np.zeros(surprises.shape[1])
    if len(chosen):
        among, removed = columns[chosen], jumps.variances[chosen]
        taken = np.linalg.eigvalsh(among * np.sqrt(np.outer(removed, removed)))[-1]
        changes[chosen] += removed[:, None] * (1 - min(_MOST_REMOVED / (taken + 1e-300), 1))
        cases = chosen, _cases(len(chosen))
        mean, change, seen = means[cases][..., None], changes[cases][..., None], surprises[chosen]
        gaps, inner = seen - among @ mean, np.eye(len(chosen)) + change * among
        pulls = np.linalg.solve(inner, change * gaps)
        logs = np.log(chances[cases]).sum(axis=1) - np.linalg.slogdet(inner)[1] / 2
        total, odds = _summed(logs[:, None] + (mean * (seen + gaps) + gaps * pulls).sum(axis=1) / 2)
        surprises = surprises - columns @ (odds[:, None] * (mean + pulls)).sum(axis=0)
        others[chosen] = False
    seen, precision = surprises[others], 1 / own[others, None]
    chance, mean, change = (each[others].T[..., None] for each in (chances, means, changes))
    gaps, inner = seen - precision * mean, np.maximum(1 + change * precision, 1 - _MOST_REMOVED)
    logs = np.log(chance / np.sqrt(inner)) + (mean * (seen + gaps) + gaps**2 * (change / inner)) / 2
    return np.asarray(total + _summed(logs)[0].sum(axis=0))


def _summed(logs: Matrix) -> tuple[Matrix, Matrix]:
    """Along the first axis: the log of the sum, and each term's share."""
    most = logs.max(axis=0)
    terms = np.exp(logs - most)
    total = terms.sum(axis=0)
    return most + np.log(total), terms / total


@cache
def _cases(series: int) -> Indices:
    return np.array(list(product(range(len(COUNTS)), repeat=series)))


@cache
def _interpolation() -> Matrix:
    """By the polynomial through the six nearest points."""
    firsts = np.clip(_COARSE.searchsorted(_FINE) - 3, 0, len(_COARSE) - 6)
    matrix = np.zeros((len(_FINE), len(_COARSE)))
    for row, value, first in zip(matrix, _FINE, firsts, strict=True):
        near = np.vander(_COARSE[first : first + 6] - value, increasing=True)
        row[first : first + 6] = np.linalg.inv(near)[0]
    return matrix
