"""What the right to exercise early adds to a put whose strike is 1.

The boundary of exercise is the fixed point of an integral equation, and the premium is an integral
along it: Andersen, Lake and Offengenden, "High-performance American option pricing" (2016).
"""

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.special import ndtr

from sgdlm.arrays import Matrix, Vector

_NODES, _ROUNDS = 7, 10
_AT_ONCE = 2**16  # terms of the integrals, which stay in the processor's cache

# The boundary is known at these square roots of the share of the life that is left, and at 0.
_ROOTS = (1 - np.cos(np.pi * np.arange(1, _NODES + 1) / _NODES)) / 2


def _rule(count: int, ends: Vector) -> tuple[Vector, Vector, Matrix]:
    """For integrals over the wait until exercise, as a share of the life: the waits, their weights,
    and what interpolates the boundary there. Both ends go as square roots, and so get more points.
    """
    points, weights = legendre.leggauss(count)
    angles = (points + 1) * np.pi / 4
    known = chebyshev.chebvander(2 * np.append(0.0, _ROOTS) - 1, _NODES)
    wanted = chebyshev.chebvander(2 * np.outer(ends, np.cos(angles)).ravel() - 1, _NODES)
    between = (wanted @ np.linalg.inv(known))[:, 1:].T
    return np.sin(angles) ** 2, weights * np.sin(2 * angles) * np.pi / 4, between


_INNER, _OUTER = _rule(10, _ROOTS), _rule(24, np.ones(1))


def put_premium(
    spots: Matrix, volatility: Matrix, rate: Matrix, dividend_yield: Matrix, years: Matrix
) -> Matrix:
    """Spots along a last axis that the others lack share one boundary."""
    # Below zero there is a second boundary. The gap between the rates makes most of that premium.
    terms = volatility, np.maximum(rate, 0), dividend_yield - np.minimum(rate, 0), years
    arrays = np.broadcast_arrays(*terms)
    shape = np.broadcast_shapes(spots.shape, arrays[0].shape)
    table = np.stack([each.ravel() for each in arrays])
    spots = np.broadcast_to(spots, shape).reshape(table.shape[1], -1)
    found = np.zeros(spots.shape)
    early = np.flatnonzero(((table[1] > 0) | (table[2] < 0)) & (table[3] > 0))
    step = max(_AT_ONCE // (len(_OUTER[0]) * max(spots.shape[1], _NODES)), 1)
    for first in range(0, len(early), step):
        some = early[first : first + step]
        volatility, rate, dividend_yield, years = table[:, some, None, None]
        scaled = volatility * np.sqrt(years), rate * years, dividend_yield * years
        found[some] = _premium(np.log(spots[some, :, None]), *scaled)
    return found.reshape(shape)


def _premium(logs: Matrix, deviation: Matrix, earned: Matrix, lost: Matrix) -> Matrix:
    """Options by spots. The terms are over the whole life, and the last axis is for integrals."""
    top = np.log(np.where(lost > earned, earned / np.where(lost > earned, lost, 1), 1))
    depths, (waits, weights, between) = _depths(top, deviation, earned, lost), _OUTER
    gaps = logs - top + _interpolated(depths, between, len(waits))
    spread = deviation * np.sqrt(waits)
    below = spread / 2 - (gaps + (earned - lost) * waits) / spread
    income = (earned * np.exp(-earned * waits) * ndtr(below)) @ weights
    spots = np.exp(logs)
    if lost.any():
        income -= (lost * np.exp(-lost * waits) * ndtr(below - spread)) @ weights * spots[..., 0]
    # Within the boundary the put is worth its intrinsic value, which the caller takes as its floor.
    return np.where((logs <= top - depths[:, -1:])[..., 0], 0.0, np.maximum(income, 0))


def _depths(top: Matrix, deviation: Matrix, earned: Matrix, lost: Matrix) -> Matrix:
    """How far the boundary's log lies below `top`, which it reaches at expiry."""
    (shares, weights, between), lives = _INNER, _ROOTS[:, None] ** 2
    waits, whole = lives * shares, deviation * _ROOTS[:, None]
    spread, drift = deviation * np.sqrt(waits), earned - lost
    interest = earned * lives * np.exp(-earned * waits) * weights
    dividends = lost * lives * np.exp(-lost * waits) * weights
    depths = whole * whole / (whole + np.maximum(drift, 0) * lives)
    for _ in range(_ROUNDS):
        gaps = _interpolated(depths, between, len(shares)) - depths
        inner = (gaps + drift * waits) / spread - spread / 2
        outer = (top - depths + drift * lives) / whole - whole / 2
        cash = np.exp(-earned * lives) * ndtr(outer)
        cash += (interest * ndtr(inner)).sum(axis=2, keepdims=True)
        asset = np.exp(-lost * lives) * ndtr(outer + whole)
        if lost.any():
            asset += (dividends * ndtr(inner + spread)).sum(axis=2, keepdims=True)
        depths = np.maximum(top - np.log(np.maximum(cash, 1e-300) / np.maximum(asset, 1e-300)), 0)
    return np.asarray(depths)


def _interpolated(depths: Matrix, between: Matrix, count: int) -> Matrix:
    """Their squares are nearly linear in time."""
    squares = depths[..., 0] ** 2 @ between
    return np.asarray(np.sqrt(np.maximum(squares, 0)).reshape(len(depths), -1, count))
