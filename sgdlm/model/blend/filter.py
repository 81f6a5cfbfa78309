"""The SGDLM with its forecast blended. The regressions themselves run unchanged."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.model import parts, student
from sgdlm.model.activity import Activity, Observation
from sgdlm.model.blend.factors import Factors
from sgdlm.model.blend.mixing import mix
from sgdlm.model.blend.optimism import Optimism, Probe
from sgdlm.model.blend.seasons import Echoes, Seasons
from sgdlm.model.blend.variances import JUMP_ALLOWANCE, Residuals, Swings
from sgdlm.model.correlations import Correlations
from sgdlm.model.cycle import VARIANCE_FLOOR, Trace
from sgdlm.model.graph_filter import GraphFilter
from sgdlm.model.moments import graph_structure
from sgdlm.model.results import Outcome
from sgdlm.model.roster import Roster
from sgdlm.model.structure import Structure

_USUAL_LEVERAGE = 2.0
_BY_SERIES = "residuals", "seasons", "factors"
_SHARED = "echoes", "swings", "benchmark_swings", "optimism"


class _Variances(NamedTuple):
    """Of each series' own shock on the next day."""

    usual: Vector
    expected: Vector  # with its season
    specific: Vector  # in the factor model


class BlendedFilter(GraphFilter):
    _probe: Probe  # of the latest forecast

    def __init__(self, roster: Roster, backend: Backend) -> None:
        super().__init__(roster, backend)
        size, settings = len(roster.names), roster.settings
        self.residuals = Residuals.start(size, settings.prior_variance)
        self.seasons, self.echoes = Seasons.start(size), Echoes.start()
        self.factors, self.swings = (
            Factors.start(size, settings.factors),
            Swings.start(settings.factors, 1.0),
        )
        self.benchmark_swings = Swings.start(1, settings.prior_variance)
        self.optimism = Optimism()
        self._benchmark = np.array([name == roster.benchmark is not None for name in roster.names])
        # A benchmark without parents has the whole market's variance as its own.
        self._root = self._benchmark & settings.benchmark_is_parent
        self._assets = np.ones(size, bool)

    def _variances(self) -> _Variances:
        usual = np.where(self._root, self.benchmark_swings.expected(), self.residuals.usual())
        expected = usual * np.where(self._root, 1.0, self.seasons.factor)
        return _Variances(usual, expected, self.factors.specific_ratio * expected)

    def _forecast(self) -> Structure:
        settings, allowance = self.state.settings, np.where(self._root, 1.0, JUMP_ALLOWANCE)
        _, expected, specific = self._variances()
        regressions = graph_structure(self.state, expected * allowance)
        loadings = self.factors.loadings * np.sqrt(self.swings.expected())
        blend = mix(regressions, loadings, specific * allowance, settings.factor_weight)
        of_graph = blend.graph.covariance(blend.variances)
        assets = self._assets & ~self._benchmark
        assets = assets if assets.any() else ~self._benchmark
        self._probe = Probe.of(blend.covariance(1, of_graph), assets)
        loadings = self.optimism.allow(blend.loadings, self._probe, assets)
        used = np.append(self.factors.loadings.any(axis=0), loadings[:, -1].any())
        blend = replace(
            blend,
            loadings=np.ascontiguousarray(loadings[:, used]),
            outlook=self._outlook()[:, np.append(np.ones(len(assets), bool), used)],
            dof=settings.tail_dof,
        )
        return replace(blend, known_covariance=blend.covariance(1, of_graph))

    def _outlook(self) -> Matrix:
        own = self.residuals.outlook() / self.seasons.factor
        own[:, self._root] = self.benchmark_swings.outlook()
        # The last factor is the optimiser's risk, which moves with the series' own variances.
        return np.column_stack([own, self.swings.outlook(), np.median(own, axis=1)])

    def advance(self, observation: Observation, activity: Activity, external: Matrix) -> Outcome:
        published = self.structure()
        trace, outcome = self._cycle(observation, activity, external)
        if observation.observed.any():
            errors = trace.returns - published.mean(1)
            self._learn(trace, errors, observation.observed, activity)
            outcome = outcome._replace(log_score=_score(published, errors, observation))
        self._assets = activity.live
        return self._at_current_variances(outcome)

    def _learn(self, trace: Trace, errors: Vector, observed: Mask, activity: Activity) -> None:
        # An error that one parent's jump explains says little of the series' own variance.
        squares = trace.errors**2 / np.maximum(trace.leverage / _USUAL_LEVERAGE, 1)
        usual, expected, specific = self._variances()
        if not trace.restarted[self._probe.weights != 0].any():
            self.optimism.observe(self._probe, errors)
        self.factors.observe(errors, observed, specific, self.swings)
        assert isinstance(self.state.proposal, Correlations)
        self.factors.follow(self.state.proposal, self.state.backend)
        own = observed & ~self._root & ~trace.restarted
        self.residuals.observe(squares / expected, own, VARIANCE_FLOOR * activity.variance)
        if self.state.settings.seasonal_variances:
            self.seasons.observe(squares / usual, own, self.echoes)
        if (self._root & trace.restarted).any():
            self.benchmark_swings = Swings.start(1, activity.variance[self._root][0])
        elif (self._root & observed).any():
            self.benchmark_swings.observe(
                (squares / usual)[self._root], trace.errors[self._root][0]
            )
        self.residuals.restart(trace.restarted, activity.guessed_variance)
        self.factors.restart(trace.restarted)

    def _at_current_variances(self, outcome: Outcome) -> Outcome:
        """Entropy grows with C, and C with s. Here s is slow, so this week's takes its place."""
        current = np.where(self._root, self.benchmark_swings.expected(), self.residuals.recent)
        ratios = current / self.state.host(self.state.regressions.variance)
        shares, total = outcome.entropy_shares * ratios, outcome.entropy_shares.sum()
        entropy = float(outcome.entropy * shares.sum() / total) if total > 0 else outcome.entropy
        return outcome._replace(entropy=entropy, entropy_shares=shares)

    def to_arrays(self) -> Arrays:
        arrays = super().to_arrays() | {"assets": self._assets}
        for name in _BY_SERIES + _SHARED:
            arrays |= parts.store(name, getattr(self, name))
        return arrays

    def load(self, arrays: Arrays) -> None:
        super().load(arrays)
        self._assets = arrays["assets"]
        for name in _BY_SERIES + _SHARED:
            setattr(self, name, parts.restore(name, type(getattr(self, name)), arrays))

    def inherit(self, old: Any, kept: Indices) -> None:
        super().inherit(old, kept)
        self._assets[:] = False
        self._assets[: len(kept)] = old._assets[kept]
        for name in _BY_SERIES:
            setattr(self, name, parts.carry_over(getattr(old, name), getattr(self, name), kept))
        for name in _SHARED:
            setattr(self, name, getattr(old, name))


def _score(published: Structure, errors: Vector, observation: Observation) -> float:
    """The log density under the forecast that was published, not under the regressions alone."""
    covariance, observed = published.daily_covariance, observation.observed
    if not observed.all():
        covariance = covariance[observed][:, observed]
    score = student.log_score(errors[observed], student.lower_root(covariance), published.dof)
    return score - float(np.log(observation.spans).sum()) / 2
