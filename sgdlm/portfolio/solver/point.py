"""Weights, and the ways out of them. In arrays of moves, row 0 is up and row 1 is down."""

from dataclasses import dataclass
from math import inf
from typing import Self

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.portfolio.solver.programme import Programme

OPTIMALITY = 1e-9
SNAP = 1e-11


@dataclass(frozen=True, eq=False)
class Point:
    programme: Programme
    weights: Vector
    gradient: Vector
    edges: Matrix
    """How far each weight can go before it meets a bound or a kink."""
    slopes: Matrix
    """For each kink, its slope (±1) along each move."""
    charges: Matrix
    """The slope of all the kinks' prices along each move."""
    open: Mask
    smooth: Mask
    """The names that are at no kink and no bound."""

    @classmethod
    def at(cls, programme: Programme, weights: Vector, gradient: Vector | None = None) -> Self:
        """The nearest point within the bounds."""
        weights = np.clip(weights, programme.lower, programme.upper)
        edges = np.array([programme.upper, programme.lower])
        slopes, charges = np.empty((len(programme.kinks), *edges.shape)), np.zeros_like(edges)
        for slope, (centre, price, _) in zip(slopes, programme.kinks, strict=True):
            below, above = weights < centre, weights > centre
            np.minimum(edges[0], centre, out=edges[0], where=below)
            np.maximum(edges[1], centre, out=edges[1], where=above)
            slope[0], slope[1] = 1.0 - 2.0 * below, 2.0 * above - 1.0
            charges += price * slope
        ways = edges != weights
        smooth = ways[0] & ways[1] & (slopes[:, 0] == slopes[:, 1]).all(axis=0)
        gradient = programme.gradient(weights) if gradient is None else gradient
        return cls(programme, weights, gradient, edges, slopes, charges, ways, smooth)

    def gains(self, multipliers: Vector) -> Matrix:
        """The rate at which each move lowers the Lagrangian. At the optimum none is positive."""
        rows = self.programme.rows
        gains = self.charges + (self.gradient + multipliers[: len(rows)] @ rows)
        for slope, multiplier in zip(self.slopes, multipliers[len(rows) :], strict=True):
            gains += multiplier * slope
        gains[0] *= -1.0
        gains[~self.open] = -inf
        return gains

    def fitted(self) -> Vector:
        """A guess at the multipliers, from the names that are held within their bounds."""
        programme = self.programme
        multipliers = np.zeros(len(programme.rows) + len(programme.kinks))
        inside = self.open[0] & self.open[1] & (self.weights != 0)
        if inside.any():
            rows = programme.rows[:, inside]
            normal = rows @ rows.T + 1e-6 * np.eye(len(rows))
            multipliers[: len(rows)] = np.linalg.solve(normal, -rows @ self.gradient[inside])
        return multipliers

    def variables(self, allowed: Mask) -> Mask:
        """The allowed moves that are open. For a smooth name, one variable covers both ways."""
        moves = allowed & self.open
        moves[0] |= self.smooth
        moves[1] &= ~self.smooth
        return moves

    def settled(self, moved: Vector) -> Vector:
        """Land exactly on kinks and bounds, so that a name that does not trade has no trade."""
        for place in (self.weights, *self.edges):
            np.copyto(moved, place, where=np.abs(moved - place) < SNAP)
        return np.asarray(np.clip(moved, self.edges[1], self.edges[0]))
