"""Pooling the graph and factors with faster experts, by weights that are learned.

P = Σₖ wₖPₖ, where P₀ is the blend and the others are iterated EWMAs: returns are divided by a
fast volatility, and their correlations are a slower average. They help where a few series move
closely together, as on a yield curve. A large model has too few days for them, and does without.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import daqp
import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.kernels.fusion import fused, interpreted
from sgdlm.model.averages import gain, young_gain
from sgdlm.model.covariance.component import Component, Draft, Evidence
from sgdlm.model.predictive.operator import dense, upright
from sgdlm.model.predictive.solvers import swept
from sgdlm.model.slots import Slots
from sgdlm.versions import Record


class PoolParameters(Record):
    most_series: int = 128
    # Each expert's half-lives, of volatility and of correlation. The last is the long run.
    half_lives: tuple[tuple[float, float], ...] = ((5, 250), (15, 20), (21, 80), (63, 500))
    prior_days: float = 30.0  # that the blend's covariance counts for, when an expert starts
    largest_move: float = 4.2  # standard deviations, in a correlation
    largest_square: float = 36.0  # in a volatility
    ridge: float = 1e-8
    first_weight: float = 0.7  # of the blend
    least_weight: float = 0.02
    half_life: float = 30.0  # of the evidence on the weights
    inertia: float = 5.0
    largest_step: float = 0.1
    dof: float = 5.5
    # A turbulent day raises all of the experts' variances at once.
    level_gain: float = 0.15
    level_half_life: float = 20.0


@dataclass
class PoolWeights:
    """Fisher scoring of the Student-t log density, with its past averaged. With Mₖ = P⁻¹Pₖ:

    gₖ = ½(ω u′Pₖu − tr Mₖ)    u = P⁻¹e    ω = (ν + n)/(ν − 2 + e′u)    Fₖₗ = ½ tr(MₖMₗ)
    """

    by_series = False
    parameters: PoolParameters
    values: Vector
    information: Matrix  # Σ F
    evidence: Vector  # Σ g + Fw

    @classmethod
    def start(cls, p: PoolParameters) -> "PoolWeights":
        experts = len(p.half_lives)
        values = np.append(p.first_weight, np.full(experts, (1 - p.first_weight) / experts))
        return cls(p, values, np.zeros((experts + 1,) * 2), np.zeros(experts + 1))

    def observe(self, opinions: Matrix, day: Evidence, members: Mask) -> float:
        """Returns the day's squared standardised error per series, damped as the tails ask."""
        if not np.count_nonzero(used := day.observation.observed & members):
            return 1.0
        square, *programme = self._programme(opinions, day.errors, used)
        best, _, status, _ = daqp.solve(*programme)
        if status > 0:
            self._adopt(best, programme[4])
        return float(square)

    @fused
    def _adopt(self, best: Vector, least: Vector) -> None:
        self.values = (best := np.maximum(best, least[:-1])) / best.sum()

    @fused
    def _programme(self, covariances: Matrix, errors: Vector, used: Mask) -> tuple[Any, ...]:
        """That square, and then the quadratic programme of the next weights, as DAQP takes it."""
        p, w, count, size = self.parameters, self.values, len(self.values), used.sum()
        precision = swept(_mixed(w, covariances), used)[0]
        ratios = (covariances.reshape(-1, len(used)) @ precision).reshape(covariances.shape)
        u = precision @ errors
        damping = (p.dof + size) / (p.dof - 2 + errors @ u)
        slope = (
            damping * (covariances.reshape(count, -1) @ np.outer(u, u).ravel())
            - np.trace(ratios, axis1=1, axis2=2)
        ) / 2
        information = (ratios.reshape(count, 1, -1) * ratios.swapaxes(1, 2).reshape(count, -1)).sum(
            axis=2
        ) / 2
        keep = 1 - gain(p.half_life)
        self.information = keep * self.information + (information + information.T) / 2
        self.evidence = keep * self.evidence + slope + information @ w
        least = np.maximum(w - p.largest_step, p.least_weight * (np.arange(count) == 0))
        scale = self.information.trace() + p.inertia
        return (
            float(damping * (errors @ u) / size),
            (self.information + p.inertia * np.eye(count)) / scale,
            -(self.evidence + p.inertia * w) / scale,
            np.ones((1, count)),
            np.append(w + p.largest_step, 1.0),
            np.append(least, 1.0),
            np.append(np.zeros(count), _EQUALITY).astype(np.intc),
        )


_EQUALITY = 5


@dataclass
class Experts:
    """The last axis of each array is the expert. A series joins with the blend's opinion of it."""

    parameters: PoolParameters
    matrix: Matrix  # second moments of the standardised returns
    variances: Matrix
    members: Mask
    days: int = 0
    level: float = 1.0  # the factor on every variance

    @classmethod
    def start(cls, p: PoolParameters, size: int) -> "Experts":
        count = len(p.half_lives)
        moments = np.repeat(np.eye(size)[:, :, None], count, axis=2)
        return cls(p, moments, np.ones((size, count)), np.zeros(size, bool))

    def _scales(self) -> Matrix:
        return np.asarray(np.sqrt(self.level * self.variances.T / self.matrix.diagonal()))

    @fused
    def pooled(self, draft: Draft, weights: Vector) -> tuple[Matrix, float, Matrix, Matrix]:
        """The blend's covariance and then each expert's; and the blend's share, with the pool's
        loadings and outlook."""
        own, scales, blend = dense(draft.covariance)[None], self._scales(), draft.core
        covariances = np.moveaxis(self.matrix, 2, 0) * scales[:, :, None] * scales[:, None]
        if not self.members.all():
            covariances = _extended(covariances, own, self.members)
        opinions, loadings = np.concatenate([own, covariances]), upright(blend.loadings)
        assert blend.outlook is not None
        if not (weights[1:].any() and self.members.any()):
            return opinions, 1.0, loadings, blend.outlook
        mixed = _mixed(weights[1:], covariances)
        variances = mixed.diagonal()
        root: Any = np.linalg.cholesky(mixed + np.diag(self.parameters.ridge * variances))
        long_run = weights[1:].sum() * covariances[-1].diagonal() / (self.level * variances)
        outlook = 1.0, float(np.exp(np.log(long_run[self.members]).mean()))
        return (
            opinions,
            weights[0],
            *blend.with_factors(np.sqrt(weights[0]) * loadings, root, outlook),
        )

    @fused
    def observe(self, opinions: Matrix, day: Evidence, square: float) -> None:
        """`square` is from `PoolWeights`."""
        p, covariances, errors = self.parameters, opinions[1:], day.errors
        observed, members = day.observation.observed, day.explaining & ~day.activity.liveness.young
        variances = covariances.diagonal(axis1=1, axis2=2)
        scales = np.where(self.members, self._scales(), np.sqrt(variances))
        moments = covariances / scales[:, :, None] / scales[:, None]
        variances = variances / self.level
        faded = self.level ** (1 - gain(p.level_half_life))
        self.level = faded * float(np.exp(p.level_gain * (square - 1)))
        used, self.members = observed & members, members
        if used.any():
            self.days += 1
            fast, slow = young_gain(self.days + p.prior_days, _half_lives(p))
            squares = np.minimum(errors**2, p.largest_square * variances)
            variances = variances + used * fast[:, None] * (squares - variances)
            z = np.clip(errors / np.sqrt(variances), -p.largest_move, p.largest_move)
            moved = moments + slow[:, None, None] * (z[:, :, None] * z[:, None] - moments)
            moments = moved if (used == members).all() else _extended(moved, moments, used)
        self.variances = variances.T.copy()
        self.matrix = np.moveaxis((moments + moments.swapaxes(1, 2)) / 2, 0, 2).copy()


@dataclass
class Pool(Component):
    """The weights outlast a spell in which the model is too large for experts."""

    stored_as = ""
    experts: Experts | None
    weights: PoolWeights

    @classmethod
    def start(cls, p: PoolParameters, slots: Slots) -> "Pool":
        size = len(slots.names)
        return cls(Experts.start(p, size) if size <= p.most_series else None, PoolWeights.start(p))

    def predict(self, draft: Draft) -> None:
        if self.experts:
            opinions, share, loadings, outlook = self.experts.pooled(draft, self.weights.values)
            draft.notes[Experts] = opinions
            core = draft.core
            shared = share * core.variances, share * core.specific_variances
            draft.amend(
                core.with_variances(*shared, loadings=loadings, outlook=outlook, share=share)
            )

    def learn(self, draft: Draft, day: Evidence) -> None:
        if self.experts:
            opinions = draft.notes[Experts]
            self.experts.observe(
                opinions, day, self.weights.observe(opinions, day, self.experts.members)
            )


@cache
def _half_lives(p: PoolParameters) -> Matrix:
    return np.array(p.half_lives, float).T.copy()


def _mixed(weights: Vector, covariances: Matrix) -> Matrix:
    return np.asarray(weights @ covariances.reshape(len(weights), -1)).reshape(
        covariances.shape[1:]
    )


@interpreted(lambda covariances, reference, known: covariances)
def _extended(covariances: Matrix, reference: Matrix, known: Mask) -> Matrix:
    """Where a series is not `known`, it keeps the reference's regression on those that are."""
    inside, outside = np.flatnonzero(known), np.flatnonzero(~known)
    rows = reference[:, inside]
    effects = np.zeros(rows.shape)
    effects[:, np.arange(len(inside)), inside] = 1.0
    inner = rows[:, :, inside]
    inner = inner * (1 + 1e-10 * np.eye(len(inside)))
    effects[:, :, outside] = np.linalg.solve(inner, rows[:, :, outside])
    change = covariances[:, inside][:, :, inside] - inner
    return np.asarray(reference + effects.swapaxes(1, 2) @ change @ effects)
