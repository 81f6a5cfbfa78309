"""A convex programme in the weights w:

minimise    ½ w′Hw − linear·w + Σₖ pricesₖ·|w − centresₖ|
subject to  lower ≤ w ≤ upper,  and  least ≤ (rows·w, and then each ‖w − centresₖ‖₁) ≤ most
"""

from dataclasses import dataclass, replace
from math import inf
from typing import Self

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.portfolio.solver.hessian import Hessian


class InfeasibleError(Exception):
    """No weights meet all the constraints."""


@dataclass(eq=False, slots=True)
class Programme:
    hessian: Hessian
    linear: Vector
    lower: Vector
    upper: Vector
    rows: Matrix
    """The first is the sum of the weights."""
    centres: Matrix
    prices: Matrix
    """These two have a row for each kink."""
    least: Vector
    most: Vector
    """The range of each of `sums`."""
    most_names: int | None = None
    least_position: float = 0.0
    """These two are not convex. Only `names.choose` and the tests of feasibility heed them."""
    pivots_first: bool = False
    pivots_from: int | None = None
    stops_at_precision: bool = True
    ideal: Vector | None = None
    """The optimum with none of the constraints, or only some, if that is known."""

    @property
    def row_ranges(self) -> tuple[Vector, Vector]:
        return self.least[: len(self.rows)], self.most[: len(self.rows)]

    @property
    def charges_trades(self) -> bool:
        return bool((self.prices.any(axis=1) & self.centres.any(axis=1)).any())

    def sums(self, weights: Vector) -> Vector:
        """Of each row, and then of each kink."""
        return np.concatenate([self.rows @ weights, np.abs(weights - self.centres).sum(axis=1)])

    def gradient(self, weights: Vector) -> Vector:
        return self.hessian.times(weights) - self.linear

    def fitted(self, weights: Vector, gradient: Vector) -> Vector:
        """A guess at the multipliers, from the names that are held within their bounds."""
        inside = np.flatnonzero((self.lower < weights) & (weights < self.upper) & (weights != 0))
        rows = self.rows[:, inside]
        normal = rows @ rows.T + 1e-6 * np.eye(len(rows))
        found = np.linalg.solve(normal, -(rows @ gradient[inside]))
        return np.concatenate([found, np.zeros(len(self.centres))])

    def value(self, weights: Vector) -> float:
        charges = (self.prices * np.abs(weights - self.centres)).sum()
        return float(weights @ (self.gradient(weights) - self.linear) / 2 + charges)

    @fused
    def violation(self, weights: Vector) -> float:
        """By how much `weights` break the convex constraint that they break most."""
        sums = self.sums(weights)
        singly = np.maximum(self.lower - weights, weights - self.upper).max()
        return float(np.maximum(singly, np.maximum(self.least - sums, sums - self.most).max()))

    def admits_names(self, weights: Vector) -> bool:
        """Whether `weights` keep the limit on names and the least position."""
        held: Mask = weights != 0
        small = held & (self.lower < self.upper) & (np.abs(weights) < self.least_position - 1e-12)
        return bool(held.sum() <= (self.most_names or inf) and not small.any())

    def investing(self, least: float, most: float) -> Self:
        """With another range for the sum of the weights."""
        lower, upper = np.append(least, self.least[1:]), np.append(most, self.most[1:])
        return replace(self, least=lower, most=upper)
