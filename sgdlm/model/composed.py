"""The default model as a `Filter`: the paper's graph filter, and the components that read it."""

from typing import Any, NamedTuple

import numpy as np

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import Regressions
from sgdlm.model import parts, student
from sgdlm.model.activity import Activity, Observation
from sgdlm.model.covariance.bias import MinimumVariance, OptimisationBias
from sgdlm.model.covariance.blend import Blend
from sgdlm.model.covariance.breaks import Breaks
from sgdlm.model.covariance.calibration import VarianceScaling
from sgdlm.model.covariance.lags import Lags
from sgdlm.model.covariance.pool import Experts, Opinions, PoolWeights
from sgdlm.model.covariance.relations import Relations
from sgdlm.model.graph.blocked import BlockedGraph
from sgdlm.model.graph.cycle import Trace
from sgdlm.model.graph.filter import GraphFilter
from sgdlm.model.parameters import Parameters
from sgdlm.model.predictive.operator import Covariance
from sgdlm.model.predictive.overlays import LaggedEffects, in_order
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.results import Outcome
from sgdlm.model.slots import Slots
from sgdlm.model.stress import market_readings
from sgdlm.wording import listed

# Each optional component that has a row for each series, by the name that it is stored under.
_BY_SERIES = "experts", "lags", "breaks", "calibration", "relations"
_SHARED = {"bias": "optimism", "weights": "weights"}


class Prediction(NamedTuple):
    """A forecast, with what the next day's errors are to be held against."""

    published: Structure
    core: Structure  # with no overlays
    lagged: LaggedEffects | None
    opinions: Opinions | None
    assets: Mask
    among_assets: Covariance  # before the optimisation bias
    least: MinimumVariance


class ComposedFilter:
    """`_predict` changes nothing, and `advance` is the only step."""

    def __init__(self, slots: Slots, parameters: Parameters, backend: Backend) -> None:
        p, size = parameters, len(slots.names)
        self._slots, self._parameters, self._backend = slots, p, backend
        self._arrange(in_blocks=bool(p.blocks and size > p.blocks.most_series))
        self.bias = OptimisationBias(p.blend.bias)
        pool = p.pool if p.pool and size <= p.pool.most_series else None
        self.experts = Experts.start(pool, size) if pool else None
        self.weights = PoolWeights.start(p.pool) if p.pool else None
        self.lags = Lags.start(p.lags, size) if p.lags else None
        self.breaks = Breaks.start(p.breaks, size) if p.breaks else None
        self.calibration = VarianceScaling.start(p.calibration, size) if p.calibration else None
        self.relations = Relations.start(p.relations, slots) if p.relations else None
        self._live = np.ones(size, bool)
        self._made: Prediction | None = None

    def _arrange(self, in_blocks: bool) -> None:
        """A model that has once been in blocks stays so, since its regressions mean that."""
        p, slots, backend = self._parameters, self._slots, self._backend
        self.graph: GraphFilter | BlockedGraph
        if in_blocks and p.blocks:
            self.graph, shared = (
                BlockedGraph(slots, p.graph, p.blocks, backend),
                p.blocks.shared_factors,
            )
        else:
            self.graph, shared = GraphFilter(slots, p.graph, backend), 0
        self.blend = Blend(slots, p.blend, p.horizon.reversion_half_life, shared)

    @property
    def _leaves(self) -> Mask:
        return self.relations.is_leaf if self.relations else np.zeros(len(self._live), bool)

    def _assets(self) -> Mask:
        """The series on which portfolios are tried: live prices, if there are any."""
        others = ~self._slots.is_benchmark & ~self._leaves
        live = self._live & others
        prices = live & ~self._slots.of_kind("rate") & ~self._slots.of_kind("cash")
        choices = prices, live, others, ~self._leaves
        return next(choice for choice in choices if choice.any())

    def _predict(self) -> Prediction:
        core, opinions, assets = self.blend.predict(self.graph.at_means()), None, self._assets()
        core = core.prepared_on((self._backend, self.graph.inverses()))
        if self.experts and self.weights:
            core, opinions = self.experts.pooled(core, self.weights.values)
        among_assets = core.operator(1).among(assets)
        least = MinimumVariance.of(among_assets, assets)
        core = self.bias.corrected(core, least, assets, self._slots)
        core = self.breaks.added_to(core) if self.breaks else core
        lagged = self.lags.effects(np.sqrt(core.daily_variance)) if self.lags else None
        rescaling = self.calibration.rescaling(assets) if self.calibration else None
        overlays = in_order(
            [lagged, rescaling, self.relations.leaves() if self.relations else None]
        )
        return Prediction(core.under(overlays), core, lagged, opinions, assets, among_assets, least)

    def _prediction(self) -> Prediction:
        if self._made is None:
            self._made = self._predict()
        return self._made

    def structure(self) -> Structure:
        return self._prediction().published

    def advance(self, observation: Observation, activity: Activity, external: Matrix) -> Outcome:
        made, self._made, mean = self._prediction(), None, self._prediction().core.mean(1)
        lag = made.lagged.mean * ~observation.shut if made.lagged else np.zeros(len(mean))
        unforeseen = self.lags.without(lag, observation) if self.lags else observation
        apart, standing = self._leaves & ~self._slots.is_benchmark, activity.standing()
        if isinstance(self.graph, BlockedGraph):
            daily = (unforeseen.returns - mean) / np.sqrt(observation.spans)
            common = self.blend.common(
                daily, observation.observed & (observation.silence == 0) & ~apart
            )
            trace = self.graph.step(unforeseen, standing, external, mean, apart, common)
        else:
            trace = self.graph.step(unforeseen, standing, external, mean, apart)
        self._live, warnings = activity.live & (activity.seen > 0), trace.coupling.warnings
        if observation.observed.any():
            errors = trace.returns - mean
            self.blend.learn(errors, trace, observation.observed, activity, apart)
            warnings += self._learn(
                made, trace, errors, lag, observation, activity, standing.informative
            )
        if self.blend.has_run_away:
            warnings += (_RUN_AWAY,)
        # Entropy grows with C, and C with s. Here s is slow, so this week's takes its place.
        coupling = trace.coupling
        shares = coupling.entropy_shares * (self.blend.recent_variances() / trace.variances)
        total = coupling.entropy_shares.sum()
        outcome = Outcome(
            log_score=_score(made.published, trace.returns + lag, observation),
            entropy=float(coupling.entropy * (shares.sum() / total if total > 0 else 1)),
            entropy_shares=shares,
            ess=coupling.ess,
            warnings=warnings,
        )
        if not self._parameters.stress.market_readings:
            return outcome
        made = self._prediction()
        return outcome._replace(readings=market_readings(made.among_assets, made.assets))

    def _learn(
        self,
        made: Prediction,
        trace: Trace,
        errors: Vector,
        lag: Vector,
        observation: Observation,
        activity: Activity,
        informative: Mask,
    ) -> tuple[str, ...]:
        """Each component holds the day against what it forecast. Returns warnings."""
        observed, explaining = observation.observed, informative & ~self._leaves
        variances, warnings = made.core.daily_variance, tuple[str, ...]()
        if not trace.restarted[made.least.weights != 0].any():
            unscaled = errors
            if self.calibration:
                unscaled = self.calibration.unscaled(errors, made.core, made.assets)
            self.bias.observe(made.least, unscaled)
        if self.experts and self.weights and made.opinions:
            opinions, square = made.opinions, 1.0
            if (used := np.flatnonzero(observed & opinions.members)).size:
                covariances = opinions.covariances[:, used][:, :, used]
                square = self.weights.observe(covariances, errors[used])
            self.experts.observe(opinions, errors, observed, explaining & ~activity.young, square)
        if self.lags:
            self.lags.observe(errors + lag, np.sqrt(variances), observed, explaining)
        if self.breaks:
            known = observed & (activity.seen > self.breaks.parameters.least_days)
            broken = self.breaks.observe(errors, variances, known, ~observed)
            names = [name for i in np.flatnonzero(broken) if (name := self._slots.names[i])]
            warnings = (_BROKEN.format(listed(names)),) if names else ()
        if self.calibration:
            forecast = made.core.under(in_order([made.lagged]))
            self.calibration.observe(
                forecast, made.assets, trace.returns + lag, observation, activity
            )
        if self.relations:
            whole = np.where(observed & (observation.spans == 1), observation.returns, np.nan)
            self.relations.observe(whole, activity, informative, trace.variances)
        return warnings

    def copy_regressions(self) -> Regressions | None:
        return self.graph.copy_regressions()

    def needed(self) -> Indices:
        return self.graph.needed()

    def _components(self) -> list[tuple[str, str, Any]]:
        named = (dict(zip(_BY_SERIES, _BY_SERIES, strict=True)) | _SHARED).items()
        return [(name, stored, part) for name, stored in named if (part := getattr(self, name))]

    def to_arrays(self) -> Arrays:
        arrays = self.graph.to_arrays() | self.blend.to_arrays() | {"assets": self._live}
        for _, stored, part in self._components():
            arrays |= parts.store(stored, part)
        return arrays

    def load(self, arrays: Arrays) -> None:
        if "partition.blocks" in arrays and isinstance(self.graph, GraphFilter):
            self._arrange(in_blocks=True)
        self.graph.load(arrays)
        self.blend.load(arrays)
        self._live = arrays["assets"]
        for name, stored, part in self._components():
            setattr(self, name, parts.restore(stored, part, arrays))

    def inherit(self, old: "ComposedFilter", kept: Indices) -> None:
        if isinstance(old.graph, BlockedGraph) and isinstance(self.graph, GraphFilter):
            self._arrange(in_blocks=True)
        graph: Any = old.graph
        self.graph.inherit(graph, kept)
        self.blend.inherit(old.blend, kept)
        self._live[:] = False
        self._live[: len(kept)] = old._live[kept]
        for name, _, part in self._components():
            if before := getattr(old, name):
                setattr(
                    self, name, before if name in _SHARED else parts.carry_over(before, part, kept)
                )
        if self.relations:
            self.relations.renumber(kept, len(old._live))


_BROKEN = (
    "The move of {} is far beyond its past, as at the end of a peg, so its forecast risk is raised "
    "at once. If that close is wrong, correct it."
)
_RUN_AWAY = (
    "This model takes lasting changes of volatility for recurring ones, so the risk of single "
    "series is unreliable. Rebuild it under the latest version, which does not."
)


def _score(published: Structure, returns: Vector, observation: Observation) -> float:
    """The log density under the forecast that was published, not under the regressions alone."""
    covariance, observed = published.operator(1), observation.observed
    if not observed.any():
        return 0.0
    covariance = covariance if observed.all() else covariance.among(observed)
    errors = (returns - published.mean(1))[observed]
    distance, volume = float(errors @ covariance.solve(errors)), covariance.log_determinant() / 2
    score = student.log_density(distance, volume, len(errors), published.dof)
    return score - float(np.log(observation.spans).sum()) / 2
