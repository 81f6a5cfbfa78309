"""The graph's covariance with better variances, averaged with a factor model's."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.model import parts
from sgdlm.model.activity import Activity
from sgdlm.model.covariance.bias import BiasParameters, MinimumVariance, OptimisationBias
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
from sgdlm.model.predictive.operator import DenseCovariance
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.slots import Slots
from sgdlm.versions import Record

# Each part, and the name that it is stored under.
_BY_SERIES = {"residuals": "residuals", "recurring": "seasons", "factors": "factors"}
_SHARED = {
    "autocorrelation": "echoes",
    "factor_variances": "swings",
    "benchmark_variance": "benchmark_swings",
    "bias": "optimism",
}


class BlendParameters(Record):
    # An error that one parent's jump explains says little of the series' own variance.
    usual_leverage: float = 2.0
    variances: VarianceParameters = VarianceParameters()
    recurrence: RecurrenceParameters = RecurrenceParameters()
    factors: FactorParameters = FactorParameters()
    mixing: MixingParameters = MixingParameters()
    bias: BiasParameters = BiasParameters()


class Prediction(NamedTuple):
    """A forecast, with what the next day's errors are to be held against."""

    structure: Structure
    least: MinimumVariance


class _Variances(NamedTuple):
    """Of each series' own shock on the next day."""

    usual: Vector
    expected: Vector  # with what recurs on that day
    specific: Vector  # in the factor model


class Blend:
    """`predict` changes nothing, and `learn` is the only step."""

    def __init__(self, slots: Slots, p: BlendParameters, reversion_half_life: float) -> None:
        size, settings = len(slots.names), slots.settings
        self._parameters, self._settings = p, settings
        self._reversion_half_life = reversion_half_life
        self.residuals = ResidualVariances.start(p.variances, size, settings.prior_variance)
        self.recurring = RecurringVariance.start(p.recurrence, size)
        self.autocorrelation = Autocorrelation.start(p.recurrence)
        self.factors = Factors.start(p.factors, size, settings.factors)
        self.factor_variances = FactorVariances.start(p.variances, settings.factors, 1.0)
        self.benchmark_variance = FactorVariances.start(p.variances, 1, settings.prior_variance)
        self.bias = OptimisationBias(p.bias)
        self._benchmark = slots.is_benchmark
        # A benchmark without parents has the whole market's variance as its own.
        self._root = self._benchmark & settings.benchmark_is_parent
        self._assets = np.ones(size, bool)

    def _variances(self) -> _Variances:
        usual = np.where(self._root, self.benchmark_variance.expected(), self.residuals.usual())
        expected = usual * np.where(self._root, 1.0, self.recurring.factor)
        return _Variances(usual, expected, self.factors.specific_ratio * expected)

    def recent_variances(self) -> Vector:
        """Of each regression's error, over about the last week."""
        return np.where(self._root, self.benchmark_variance.expected(), self.residuals.recent)

    def predict(self, regressions: Structure) -> Prediction:
        """P = (1 − w) A diag(v) A′ + w (LL′ + diag(d)) + c·11′, on the graph of `regressions`."""
        p, settings = self._parameters, self._settings
        jumps = np.where(self._root, 1.0, p.variances.jump_factor)
        _, expected, specific = self._variances()
        loadings = self.factors.loadings * np.sqrt(self.factor_variances.expected())
        regressions = replace(regressions, variances=expected * jumps)
        blend = mix(p.mixing, regressions, loadings, specific * jumps, settings.factor_weight)
        of_graph = blend.graph.covariance(blend.variances)
        assets = self._assets & ~self._benchmark
        assets = assets if assets.any() else ~self._benchmark
        least = MinimumVariance.of(DenseCovariance(blend.covariance(1, of_graph)), assets)
        loadings = self.bias.corrected(blend.loadings, least, assets)
        used = np.append(self.factors.loadings.any(axis=0), loadings[:, -1].any())
        blend = replace(
            blend,
            loadings=np.ascontiguousarray(loadings[:, used]),
            outlook=self._outlook()[:, np.append(np.ones(len(assets), bool), used)],
            dof=settings.tail_dof,
            reversion_half_life=self._reversion_half_life,
        )
        return Prediction(replace(blend, known_covariance=blend.covariance(1, of_graph)), least)

    def _outlook(self) -> Matrix:
        own = self.residuals.outlook() / self.recurring.factor
        own[:, self._root] = self.benchmark_variance.outlook()
        # The last factor is the optimisation bias, which moves with the series' own variances.
        return np.column_stack([own, self.factor_variances.outlook(), np.median(own, axis=1)])

    def learn(self, made: Prediction, trace: Trace, observed: Mask, activity: Activity) -> None:
        """Take in what the graph filter saw on the day that `made` forecast."""
        self._assets = activity.live
        if not observed.any():
            return
        p, errors = self._parameters, trace.returns - made.structure.mean(1)
        squares = trace.errors**2 / np.maximum(trace.leverage / p.usual_leverage, 1)
        usual, expected, specific = self._variances()
        if not trace.restarted[made.least.weights != 0].any():
            self.bias.observe(made.least, errors)
        self.factors.observe(errors, observed, specific, self.factor_variances)
        assert trace.correlations is not None
        self.factors.follow(trace.correlations, trace.backend)
        own = observed & ~self._root & ~trace.restarted
        self.residuals.observe(squares / expected, own, trace.least_variances)
        if self._settings.seasonal_variances:
            clipped = np.minimum(squares / usual, p.variances.largest_square)
            self.recurring.observe(clipped, own, self.autocorrelation)
        if (self._root & trace.restarted).any():
            variance = activity.variance[self._root][0]
            self.benchmark_variance = FactorVariances.start(p.variances, 1, variance)
        elif (self._root & observed).any():
            direction = trace.errors[self._root][0]
            self.benchmark_variance.observe((squares / usual)[self._root], direction)
        self.residuals.restart(trace.restarted, activity.guessed_variance)
        self.factors.restart(trace.restarted)

    def to_arrays(self) -> Arrays:
        arrays = {"assets": self._assets}
        for name, stored in (_BY_SERIES | _SHARED).items():
            arrays |= parts.store(stored, getattr(self, name))
        return arrays

    def load(self, arrays: Arrays) -> None:
        self._assets = arrays["assets"]
        for name, stored in (_BY_SERIES | _SHARED).items():
            setattr(self, name, parts.restore(stored, getattr(self, name), arrays))

    def inherit(self, old: "Blend", kept: Indices) -> None:
        self._assets[:] = False
        self._assets[: len(kept)] = old._assets[kept]
        for name in _BY_SERIES:
            setattr(self, name, parts.carry_over(getattr(old, name), getattr(self, name), kept))
        for name in _SHARED:
            setattr(self, name, getattr(old, name))
