"""A definition, a forecast and the holdings, as one convex programme in the weights w:

minimise    ½ w′Pw / unit + penalty·‖w − held‖₁
subject to  lower ≤ w ≤ upper,  row_lower ≤ rows·w ≤ row_upper,
            ‖w‖₁ ≤ max_leverage,  ‖w − held‖₁ ≤ max_turnover
"""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.portfolio.definition import Bounds, Definition
from sgdlm.portfolio.outlook import Outlook
from sgdlm.units import TRADING_DAYS


class InfeasibleError(Exception):
    """No weights meet all the constraints."""


class Kink(NamedTuple):
    """The term ‖w − centre‖₁, with its price in the objective and its limit."""

    centre: Vector
    price: float
    limit: float


@dataclass(frozen=True)
class Programme:
    covariance: Matrix | None
    """None stands for the identity, whose optimum is the nearest thing to equal weights."""
    unit: float
    held: Vector
    lower: Vector
    upper: Vector
    rows: Matrix
    row_lower: Vector
    row_upper: Vector
    kinks: tuple[Kink, ...]

    def gradient(self, weights: Vector) -> Vector:
        return (weights if self.covariance is None else self.covariance @ weights) / self.unit

    def violation(self, weights: Vector) -> float:
        """By how much `weights` break the constraint that they break most."""
        sums = self.rows @ weights
        excess = [np.abs(weights - kink.centre).sum() - kink.limit for kink in self.kinks]
        bounds = [self.lower - weights, weights - self.upper]
        return float(
            np.concatenate([*bounds, self.row_lower - sums, sums - self.row_upper, excess]).max()
        )


def pose(definition: Definition, outlook: Outlook, held: Vector, pinned: Vector) -> Programme:
    """The day's programme, in which each series that is not tradable has its `pinned` weight."""
    lower, upper = np.where(outlook.tradable, _bounds(definition, outlook), pinned)
    rows, row_lower, row_upper = zip(*_rows(definition, outlook), strict=True)
    penalty = definition.trading_penalty(int(outlook.tradable.sum()))
    # The first purchase, out of cash, is not held to the turnover cap.
    cap = definition.max_turnover if held.any() else None
    kinks = []
    if cap == 0:
        lower, upper = np.maximum(lower, held), np.minimum(upper, held)
    if penalty > 0 or cap is not None:
        kinks.append(Kink(held, penalty, _or(cap, inf)))
    if definition.max_leverage == 1:
        # That is long-only by another name, and as a limit it would be parallel to the budget.
        lower = np.maximum(lower, 0.0)
    elif definition.max_leverage is not None:
        kinks.append(Kink(np.zeros_like(held), 0.0, definition.max_leverage))
    return Programme(
        covariance=None if definition.equal_weight else outlook.covariance,
        unit=1.0 if definition.equal_weight else outlook.typical_variance,
        held=held,
        lower=lower,
        upper=upper,
        rows=np.array(rows),
        row_lower=np.array(row_lower),
        row_upper=np.array(row_upper),
        kinks=tuple(kinks),
    )


def _bounds(definition: Definition, outlook: Outlook) -> tuple[Vector, Vector]:
    least, most = _range(definition)
    lower, upper = np.full(len(outlook.symbols), least), np.full(len(outlook.symbols), most)
    for symbol, bounds in definition.bounds.items():
        lower[outlook.positions[symbol]] = _or(bounds.min_weight, least)
        upper[outlook.positions[symbol]] = _or(bounds.max_weight, most)
    return (np.maximum(lower, 0.0) if definition.long_only else lower), upper


def _rows(definition: Definition, outlook: Outlook) -> list[tuple[Vector, float, float]]:
    """Each linear constraint with its range, scaled so that one tolerance suits them all."""
    rows = [(np.ones(len(outlook.symbols)), 1.0, 1.0)]
    if definition.neutral:
        exposure = outlook.covariance[outlook.benchmark]
        if (size := np.abs(exposure[outlook.tradable]).max()) > 0:
            rows.append((exposure / size, 0.0, 0.0))
    if definition.target_return is not None:
        size = np.abs(outlook.mean[outlook.tradable]).max() or 1 / TRADING_DAYS
        rows.append((outlook.mean / size, definition.target_return / TRADING_DAYS / size, inf))
    for _, group in sorted(definition.groups.items()):
        members = np.zeros(len(outlook.symbols))
        members[[outlook.positions[symbol] for symbol in group.symbols]] = 1.0
        rows.append((members, *_range(group)))
    return rows


def _range(bounds: Bounds) -> tuple[float, float]:
    return _or(bounds.min_weight, -inf), _or(bounds.max_weight, inf)


def _or(limit: float | None, otherwise: float) -> float:
    return otherwise if limit is None else limit
