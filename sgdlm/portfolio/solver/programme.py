"""A convex programme in the weights w:

minimise    ½ w′Hw − linear·w + Σₖ priceₖ·|w − centreₖ|
subject to  lower ≤ w ≤ upper,  row_lower ≤ rows·w ≤ row_upper,  ‖w − centreₖ‖₁ ≤ limitₖ
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import NamedTuple, Self

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.portfolio.solver.hessian import Hessian


class InfeasibleError(Exception):
    """No weights meet all the constraints."""


class Kink(NamedTuple):
    """The terms |w − centre|, with each one's price in the objective, and a limit on their sum."""

    centre: Vector
    price: Vector
    limit: float = inf


@dataclass(frozen=True, eq=False)
class Programme:
    hessian: Hessian
    linear: Vector
    lower: Vector
    upper: Vector
    rows: Matrix
    """The first is the sum of the weights."""
    row_lower: Vector
    row_upper: Vector
    kinks: tuple[Kink, ...]
    most_names: int | None = None
    least_position: float = 0.0
    """These two are not convex. Only `names.choose` and the tests of feasibility heed them."""
    pivots_from: int | None = None
    stops_at_precision: bool = True
    ideal: Vector | None = None
    """The optimum with no constraints, if that is known."""

    @cached_property
    def ranges(self) -> tuple[Vector, Vector]:
        """The least and the most that each of `sums` may be."""
        limits = [kink.limit for kink in self.kinks]
        return np.append(self.row_lower, [-inf] * len(limits)), np.append(self.row_upper, limits)

    @property
    def charges_trades(self) -> bool:
        return any(kink.price.any() and kink.centre.any() for kink in self.kinks)

    def sums(self, weights: Vector) -> Vector:
        """Of each row, and then of each kink."""
        kinks = [np.abs(weights - kink.centre).sum() for kink in self.kinks]
        return np.concatenate([self.rows @ weights, kinks])

    def gradient(self, weights: Vector) -> Vector:
        return self.hessian.times(weights) - self.linear

    def value(self, weights: Vector) -> float:
        charges = sum(kink.price @ np.abs(weights - kink.centre) for kink in self.kinks)
        return float(weights @ (self.gradient(weights) - self.linear) / 2 + charges)

    def violation(self, weights: Vector) -> float:
        """By how much `weights` break the convex constraint that they break most."""
        sums, (least, most) = self.sums(weights), self.ranges
        bounds = [self.lower - weights, weights - self.upper]
        return float(np.concatenate([*bounds, least - sums, sums - most]).max())

    def admits_names(self, weights: Vector) -> bool:
        """Whether `weights` keep the limit on names and the least position."""
        held: Mask = weights != 0
        small = held & (self.lower < self.upper) & (np.abs(weights) < self.least_position - 1e-12)
        return bool(held.sum() <= (self.most_names or inf) and not small.any())

    def investing(self, least: float, most: float) -> Self:
        """With another range for the sum of the weights."""
        lower, upper = np.append(least, self.row_lower[1:]), np.append(most, self.row_upper[1:])
        return replace(self, row_lower=lower, row_upper=upper)
