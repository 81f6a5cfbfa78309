"""The graph's covariance with better variances, averaged with a factor model's."""

from typing import NamedTuple

import numpy as np

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.fusion import fused
from sgdlm.model import parts
from sgdlm.model.activity import Activity
from sgdlm.model.covariance.bias import BiasParameters
from sgdlm.model.covariance.factors import FactorParameters, Factors
from sgdlm.model.covariance.mixing import MixingParameters, mix
from sgdlm.model.covariance.recurring import (
    Autocorrelation,
    RecurrenceParameters,
    RecurringVariance,
)
from sgdlm.model.covariance.variances import (
    FactorVariances,
    ResidualVariances,
    VarianceParameters,
)
from sgdlm.model.graph.cycle import Trace
from sgdlm.model.predictive.graph import Graph
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.slots import Slots
from sgdlm.versions import Record

# Each part, and the name that it is stored under.
_PARTS = {
    "residuals": "residuals",
    "recurring": "seasons",
    "factors": "factors",
    "autocorrelation": "echoes",
    "factor_variances": "swings",
    "benchmark_variance": "benchmark_swings",
}


class BlendParameters(Record):
    # An error that one parent's jump explains says little of the series' own variance.
    usual_leverage: float = 2.0
    lasting_dof: float | None = 10.0
    variances: VarianceParameters = VarianceParameters()
    recurrence: RecurrenceParameters = RecurrenceParameters()
    factors: FactorParameters = FactorParameters()
    mixing: MixingParameters = MixingParameters()
    bias: BiasParameters = BiasParameters()


class _Variances(NamedTuple):
    """Of each series' own shock on the next day."""

    usual: Vector
    expected: Vector  # with what recurs on that day
    specific: Vector  # in the factor model


class Blend:
    """`predict` changes nothing, and `learn` is the only step."""

    def __init__(
        self,
        slots: Slots,
        p: BlendParameters,
        reversion_half_life: float,
        shared: int,
        backend: Backend,
    ) -> None:
        """`shared` factors are taken out of the returns that the graph sees."""
        size, settings = len(slots.names), slots.settings
        self._parameters, self._settings, self._backend = p, settings, backend
        self._reversion_half_life, self._shared = reversion_half_life, shared
        self.residuals = ResidualVariances.start(p.variances, size, settings.prior_variance)
        self.recurring = RecurringVariance.start(p.recurrence, size)
        self.autocorrelation = Autocorrelation.start(p.recurrence)
        self.factors = Factors.start(p.factors, size, settings.factors)
        self.factor_variances = FactorVariances.start(p.variances, settings.factors, 1.0)
        self.benchmark_variance = FactorVariances.start(p.variances, 1, settings.prior_variance)
        # A benchmark without parents has the whole market's variance as its own.
        self._root = slots.is_benchmark & (settings.benchmark_is_parent and not shared)

    def _variances(self) -> _Variances:
        usual = np.where(self._root, self.benchmark_variance.expected()[0], self.residuals.usual())
        expected = usual * np.where(self._root, 1.0, self.recurring.factor)
        return _Variances(usual, expected, self.factors.specific_ratio * expected)

    def predict(self, regressions: Structure) -> Structure:
        """P = (1 − w) A diag(v) A′ + w (LL′ + diag(d)), on the graph of `regressions`."""
        variances, loadings, specific, outlook = self._mixed(regressions.graph)
        return regressions.with_variances(
            variances,
            specific,
            loadings=loadings,
            outlook=outlook,
            dof=self._settings.tail_dof,
            reversion_half_life=self._reversion_half_life,
            lasting_dof=self._parameters.lasting_dof,
        )

    @fused
    def _mixed(self, graph: Graph) -> tuple[Vector, Matrix, Vector, Matrix]:
        p, weight = self._parameters, self._settings.factor_weight
        jumps = np.where(self._root, 1.0, p.variances.jump_factor)
        _, expected, specific = self._variances()
        used = self.factors.used
        loadings = self.factors.loadings[:, :used] * np.sqrt(
            self.factor_variances.expected()[:used]
        )
        terms = expected * jumps, loadings, specific * jumps, weight, self._shared
        return *mix(p.mixing, graph, *terms), self._outlook()[:, : len(expected) + used]

    @fused
    def entropy(self, trace: Trace) -> tuple[float, Vector, bool]:
        """With its shares. It grows with C, and C with s, which is slow: so this week's is taken.

        Also whether a recurring factor exceeds all the squares behind it, as only version 1's can.
        """
        recent = np.where(self._root, self.benchmark_variance.expected()[0], self.residuals.recent)
        shares, total = (
            trace.coupling.entropy_shares * (recent / trace.variances),
            trace.coupling.entropy_shares.sum(),
        )
        entropy = trace.coupling.entropy * (shares.sum() / total if total > 0 else 1)
        most = 1 + self._parameters.variances.largest_square
        return float(entropy), shares, bool(self.recurring.factor.max() > most)

    def _outlook(self) -> Matrix:
        own = self.residuals.outlook() / self.recurring.factor
        own = np.where(self._root, self.benchmark_variance.outlook()[:, :1], own)
        return np.column_stack([own, self.factor_variances.outlook()])

    @fused
    def common(self, errors: Vector, used: Mask) -> Vector:
        """The shared factors' part of a day's errors."""
        specific, variances = self._variances().specific, self.factor_variances
        factors = self.factors.posterior(self._backend, errors, used, specific, variances)[0]
        shared = slice(min(self._shared, len(factors)))
        moves = factors[shared] * np.sqrt(variances.expected()[shared])
        return np.asarray((self.factors.loadings[:, shared] * moves).sum(axis=1))

    def learn(
        self, errors: Vector, trace: Trace, observed: Mask, activity: Activity, apart: Mask
    ) -> None:
        """Take in what the graph filter saw. The series `apart` teach the others nothing."""
        assert trace.correlations is not None
        restarts = self._observe(errors, trace, observed, activity, apart)
        self.factors.follow(self._backend, trace.correlations, apart)
        if restarts:
            self.residuals.restart(trace.restarted, activity.standing().guessed_variance)
            self.factors.restart(trace.restarted)
            if (self._root & trace.restarted).any():
                variance = activity.variance[self._root][0]
                self.benchmark_variance = FactorVariances.start(
                    self._parameters.variances, 1, variance
                )

    @fused
    def _observe(
        self, errors: Vector, trace: Trace, observed: Mask, activity: Activity, apart: Mask
    ) -> bool:
        """Returns whether any series restarted."""
        p = self._parameters
        squares = trace.errors**2 / np.maximum(trace.leverage / p.usual_leverage, 1)
        usual, expected, specific = self._variances()
        self.factors.observe(
            self._backend, errors, observed, apart, specific, self.factor_variances
        )
        own = observed & ~self._root & ~trace.restarted
        self.residuals.observe(squares / expected, own, apart, trace.least_variances)
        self.residuals.keep_above(activity.liveness.least_variance)
        if self._settings.seasonal_variances:
            clipped = np.minimum(squares / usual, p.variances.largest_square)
            self.recurring.observe(self._backend, clipped, own & ~apart, self.autocorrelation)
        if len(root := np.flatnonzero(self._root & observed)):
            self.benchmark_variance.observe(squares[root] / usual[root], trace.errors[root[0]])
        return bool(trace.restarted.any())

    def to_arrays(self) -> Arrays:
        arrays: Arrays = {}
        for name, stored in _PARTS.items():
            arrays |= parts.store(stored, getattr(self, name))
        return arrays

    def load(self, arrays: Arrays) -> None:
        for name, stored in _PARTS.items():
            setattr(self, name, parts.restore(stored, getattr(self, name), arrays))

    def inherit(self, old: "Blend", kept: Indices) -> None:
        for name in _PARTS:
            setattr(self, name, parts.carry_over(getattr(old, name), getattr(self, name), kept))
        if self._shared and not old._shared:
            # The graph starts again, so the factors alone explain each series at first.
            specific = self.residuals.slow.copy()
            specific[: len(kept)] = old._variances().specific[kept] / self.residuals.common
            self.residuals.restart(np.ones(len(specific), bool), specific)
            self.factors.restart(np.ones(len(specific), bool))
