"""Weights, and the ways out of them. In arrays of moves, row 0 is up and row 1 is down."""

from math import inf
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.portfolio.solver.programme import Programme

OPTIMALITY = 1e-9
SNAP = 1e-11


class Point(NamedTuple):
    programme: Programme
    weights: Vector
    edges: Matrix
    """How far each weight can go before it meets a bound or a kink."""
    slopes: Matrix
    """For each kink, its slope (±1) along each move."""
    charges: Matrix
    """The slope of all the kinks' prices along each move."""
    smooth: Mask
    """The names that are at no kink and no bound."""

    @classmethod
    def at(cls, programme: Programme, weights: Vector) -> "Point":
        """The `weights` are within their bounds."""
        ceiling, floor, size = programme.upper.copy(), programme.lower.copy(), len(weights)
        rising, falling = np.zeros(size), np.zeros(size)
        slopes, smooth = np.empty((len(programme.centres), 2, size)), np.ones(size, bool)
        for kink in range(len(slopes)):
            centre, price = programme.centres[kink], programme.prices[kink]
            ceiling = np.where((weights < centre) & (centre < ceiling), centre, ceiling)
            floor = np.where((weights > centre) & (centre > floor), centre, floor)
            slopes[kink, 0] = np.where(weights < centre, -1.0, 1.0)
            slopes[kink, 1] = np.where(weights > centre, 1.0, -1.0)
            rising, falling = rising + price * slopes[kink, 0], falling + price * slopes[kink, 1]
            smooth = smooth & (weights != centre)
        smooth = smooth & (floor < weights) & (weights < ceiling)
        edges, charges = np.array([ceiling, floor]), np.array([rising, falling])
        return cls(programme, weights, edges, slopes, charges, smooth)

    def gains(self, gradient: Vector, multipliers: Vector) -> Matrix:
        """The rate at which each move lowers the Lagrangian. At the optimum none is positive."""
        rows, slopes = self.programme.rows, self.slopes
        shared = gradient + multipliers[: len(rows)] @ rows
        up, down = self.charges[0] + shared, self.charges[1] + shared
        for kink in range(len(slopes)):
            multiplier = multipliers[len(rows) + kink]
            up, down = up + multiplier * slopes[kink, 0], down + multiplier * slopes[kink, 1]
        rises, falls = self.edges[0] != self.weights, self.edges[1] != self.weights
        return np.array([np.where(rises, -up, -inf), np.where(falls, down, -inf)])

    def variables(self, allowed: Mask) -> Mask:
        """The allowed moves that are open. For a smooth name, one variable covers both ways."""
        moves: Mask = allowed & (self.edges != self.weights)
        moves[0] |= self.smooth
        moves[1] &= ~self.smooth
        return moves

    def room(self, ways: Indices, names: Indices) -> tuple[Vector, Vector]:
        """The least and the most step of some moves."""
        start, both = self.weights[names], self.smooth[names]
        down = np.where(both | (ways == 1), self.edges[1, names] - start, 0.0)
        return down, np.where(both | (ways == 0), self.edges[0, names] - start, 0.0)

    def settled(self, moved: Vector) -> Vector:
        """Land exactly on kinks and bounds, so that a name that does not trade has no trade."""
        for place in (self.weights, self.edges[0], self.edges[1]):
            moved = np.where(np.abs(moved - place) < SNAP, place, moved)
        return np.asarray(np.clip(moved, self.edges[1], self.edges[0]))
