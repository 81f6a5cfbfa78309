"""The default model as a `Filter`: the paper's graph filter, and the components that read it."""

from functools import reduce
from typing import Any

import numpy as np

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.fusion import fused
from sgdlm.kernels.layout import Priors, Regressions
from sgdlm.model import parts
from sgdlm.model.activity import Activity, Observation, Standing
from sgdlm.model.covariance.bias import MinimumVariance, OptimisationBias
from sgdlm.model.covariance.blend import Blend
from sgdlm.model.covariance.breaks import Breaks
from sgdlm.model.covariance.calibration import VarianceScaling
from sgdlm.model.covariance.common import FactorGarch
from sgdlm.model.covariance.component import Component, Draft, Evidence
from sgdlm.model.covariance.lags import Lags
from sgdlm.model.covariance.pool import Pool
from sgdlm.model.covariance.relations import Relations
from sgdlm.model.covariance.shaping import Shaping
from sgdlm.model.graph.blocked import BlockedGraph
from sgdlm.model.graph.cycle import Trace
from sgdlm.model.graph.filter import GraphFilter
from sgdlm.model.parameters import Parameters
from sgdlm.model.predictive.operator import Covariance, precision
from sgdlm.model.predictive.shape import Shaped
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.results import Outcome
from sgdlm.model.slots import Slots
from sgdlm.model.stress import MARKET, market_readings
from sgdlm.model.tails import StudentTails
from sgdlm.model.tails.density import DayReading


class ComposedFilter:
    """`_predict` changes nothing, and `advance` is the only step."""

    def __init__(self, slots: Slots, parameters: Parameters, backend: Backend) -> None:
        p, size = parameters, len(slots.names)
        self._slots, self._parameters, self._backend = slots, p, backend
        self._arrange(in_blocks=bool(p.blocks and size > p.blocks.most_series))
        # In the order in which they predict and learn, and their overlays apply.
        # A version leaves some out.
        kinds: dict[type[Component], Any] = {
            Pool: p.pool,
            OptimisationBias: p.blend.bias,
            Breaks: p.breaks,
            FactorGarch: p.common,
            Lags: p.lags,
            VarianceScaling: p.calibration,
            Relations: p.relations,
            Shaping: p.shape if slots.settings.tails == "learned" else None,
        }
        self._components = [kind.start(own, slots) for kind, own in kinds.items() if own]
        self._live = np.ones(size, bool)
        self._made: tuple[Draft, Structure] | None = None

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
        self.blend = Blend(slots, p.blend, p.horizon.reversion_half_life, shared, backend)

    def _predict(self) -> tuple[Draft, Structure]:
        """The finished draft, and the forecast that is published."""
        if self._made is None:
            core = self.blend.predict(self.graph.at_means())
            apart = [mask for each in self._components if (mask := each.apart) is not None]
            leaves = reduce(np.logical_or, apart) if apart else np.zeros(len(self._live), bool)
            draft = Draft(core, *_roles(self._slots, self._live, leaves), leaves, self._slots)
            for component in self._components:
                component.predict(draft)
            self._made = draft, draft.core.under(tuple(draft.overlays.values()), draft.shape)
        return self._made

    def structure(self) -> Structure:
        return self._predict()[1]

    def advance(self, observation: Observation, activity: Activity, external: Matrix) -> Outcome:
        (draft, published), self._made = self._predict(), None
        mean, foreseen, unforeseen = draft.mean, draft.foreseen(observation), observation
        for component in self._components:
            unforeseen = component.unforeseen(unforeseen, foreseen)
        apart, standing = draft.unheeded, activity.standing()
        if isinstance(self.graph, BlockedGraph):
            daily = (unforeseen.returns - mean) / np.sqrt(observation.spans)
            common = self.blend.common(
                daily, observation.observed & (observation.silence == 0) & ~apart
            )
            trace = self.graph.step(unforeseen, standing, external, mean, apart, common)
        else:
            trace = self.graph.step(unforeseen, standing, external, mean, apart)
        self._live, warnings = activity.liveness.settled, trace.coupling.warnings
        log_score, broken = 0.0, list[int]()
        if np.count_nonzero(observation.observed):
            errors, surprises, explaining, stretch = _against(
                draft, published.mean(1), trace, foreseen, observation, standing
            )
            log_score, reading = self._score(published, surprises, observation.observed)
            log_score -= stretch
            self.blend.learn(errors, trace, observation.observed, activity, apart)
            teachers = standing.informative, explaining
            day = Evidence(observation, activity, trace, errors, foreseen, *teachers, reading)
            for component in self._components:
                broken += component.learn(draft, day) or ()
        entropy, shares, has_run_away = self.blend.entropy(trace)
        warnings += (_RUN_AWAY,) * has_run_away
        readings = {}
        if self._parameters.stress.market_readings:
            draft = self._predict()[0]
            least = draft.notes[MinimumVariance]
            market = market_readings(least.whole, draft.assets, least.log_determinant)
            readings = dict(zip(MARKET, market, strict=True))
        return Outcome(log_score, entropy, shares, trace.coupling.ess, warnings, readings, broken)

    def _score(
        self, published: Structure, errors: Vector, observed: Mask
    ) -> tuple[float, DayReading | None]:
        """The log density under the published forecast, and not under the regressions alone."""
        if published.shape and (tails := self._parameters.horizon.tails):
            reading = Shaped(published, tails, 1).read(errors, observed)
            return reading.log_density, reading
        distance, volume, size = _distance(published.operator(1), errors, observed)
        return StudentTails(published.dof).log_density(distance, volume, size), None

    def priors(self) -> Priors:
        return self.graph.priors()

    def discount(self, kept: Vector, variance: Vector) -> None:
        self.graph.discount(kept, variance)

    def copy_regressions(self) -> Regressions | None:
        return self.graph.copy_regressions()

    def needed(self) -> Indices:
        return self.graph.needed()

    def to_arrays(self) -> Arrays:
        arrays = self.graph.to_arrays() | self.blend.to_arrays() | {"assets": self._live}
        for component in self._components:
            arrays |= parts.store(component.stored_as, component)
        return arrays

    def load(self, arrays: Arrays) -> None:
        if "partition.blocks" in arrays and isinstance(self.graph, GraphFilter):
            self._arrange(in_blocks=True)
        self.graph.load(arrays)
        self.blend.load(arrays)
        self._live = arrays["assets"]
        self._components = [parts.restore(c.stored_as, c, arrays) for c in self._components]

    def inherit(self, old: "ComposedFilter", kept: Indices) -> None:
        if isinstance(old.graph, BlockedGraph) and isinstance(self.graph, GraphFilter):
            self._arrange(in_blocks=True)
        graph: Any = old.graph
        self.graph.inherit(graph, kept)
        self.blend.inherit(old.blend, kept)
        self._live[:] = False
        self._live[: len(kept)] = old._live[kept]
        pairs = zip(old._components, self._components, strict=True)
        self._components = [parts.carry_over(before, fresh, kept) for before, fresh in pairs]
        for component in self._components:
            component.renumber(kept, len(old._live))


@fused
def _roles(slots: Slots, live: Mask, leaves: Mask) -> tuple[Mask, Mask]:
    """A draft's `assets`, which are the live prices if there are any, and its `unheeded`."""
    others = ~slots.is_benchmark & ~leaves
    live = live & others
    chosen = live & ~slots.of_kind("rate") & ~slots.of_kind("cash")
    for wider in live, others, ~leaves:
        chosen = chosen if chosen.any() else wider
    return chosen, leaves & ~slots.is_benchmark


@fused
def _against(
    draft: Draft, mean: Vector, trace: Trace, foreseen: Vector, day: Observation, standing: Standing
) -> tuple[Vector, Vector, Mask, float]:
    """The errors from the core's mean and from the published `mean`, the series that may explain
    others, and what the returns' spans take from their log density."""
    errors, explaining = trace.returns - draft.mean, standing.informative & ~draft.apart
    return errors, trace.returns + foreseen - mean, explaining, float(np.log(day.spans).sum()) / 2


@fused
def _distance(covariance: Covariance, errors: Vector, observed: Mask) -> tuple[float, float, int]:
    """e′P⁻¹e and ½ log det P among the series that were observed, and their number."""
    inverse = precision(covariance, observed)
    return float(errors @ inverse.times(errors)), inverse.log_determinant / 2, int(observed.sum())


_RUN_AWAY = (
    "This model takes lasting changes of volatility for recurring ones, so the risk of single "
    "series is unreliable. Rebuild it under the latest version, which does not."
)
