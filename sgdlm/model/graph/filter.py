"""The SGDLM as a `Filter`: its life cycle around the day in `cycle`."""

from dataclasses import replace

import numpy as np

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import Array, Regressions, in_use, used_slots
from sgdlm.model import parts
from sgdlm.model.activity import Activity, Observation, Standing
from sgdlm.model.graph.correlations import Correlations
from sgdlm.model.graph.cycle import Cycle, Trace, advance
from sgdlm.model.graph.moments import forecast_structure, structure_at_means
from sgdlm.model.graph.parameters import GraphParameters
from sgdlm.model.graph.predictors import Predictors
from sgdlm.model.graph.proposal import Wishart
from sgdlm.model.graph.state import Learned, Restart, State, capacity, empty_regressions
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.results import Outcome
from sgdlm.model.slots import Slots


class GraphFilter:
    def __init__(
        self,
        slots: Slots,
        parameters: GraphParameters,
        backend: Backend,
        members: Indices | None = None,
    ) -> None:
        """Of all the series, or of the `members` of one block."""
        size, settings = len(slots.names if members is None else members), slots.settings
        predictors = Predictors.start(parameters.predictors, size, settings)
        regressions = empty_regressions(
            size, predictors.values().shape[1], capacity(len(slots.names), settings)
        )
        proposal = (
            Wishart.start(parameters, size, settings, inverse=True)
            if settings.candidates_by == "precision"
            else Correlations.start(parameters.correlations, size)
        )
        self.state = State(
            regressions=Regressions(*map(backend.to_device, regressions)),
            rules=backend.to_device(rules := slots.rules(members)),
            host_rules=rules,
            proposal=replace(proposal, matrix=backend.to_device(proposal.matrix)),
            predictors=predictors,
            imputed=np.zeros(size),
            originals=np.full(size, -1, np.int64),
            partners=np.full(size, -1, np.int64),
            settings=settings,
            parameters=parameters,
            backend=backend,
        )
        everyone, variance = np.ones(size, bool), np.full(size, settings.prior_variance)
        backend.to_device(Restart.of(self.state, everyone, variance)).apply(self.state)
        self._structure: Structure | None = None

    def advance(self, observation: Observation, activity: Activity, external: Matrix) -> Outcome:
        expected = self.structure().mean(1) if self.state.predictors.uses_errors else None
        # The paper's score integrates over every missing return, a shut market's too.
        none = np.zeros_like(observation.shut)
        trace = self.step(
            observation._replace(shut=none), activity.standing(), external, expected, none
        )
        return Outcome(trace.log_score, *trace.coupling[1:])

    def step(
        self,
        observation: Observation,
        standing: Standing,
        external: Matrix,
        mean: Vector | None,
        apart: Mask,
    ) -> Trace:
        self._structure = None
        return advance([Cycle(self.state, observation, standing, apart, external, mean)])[0]

    def structure(self) -> Structure:
        if self._structure is None:
            self._structure = forecast_structure(self.state)
        return self._structure

    def at_means(self) -> Structure:
        """The graph at its prior means, for a component that has better variances to give it."""
        return structure_at_means(self.state)

    def inverses(self) -> list[Array]:
        """Of I − Γ at those means, on the device."""
        return [self.state.inverse().matrix]

    def copy_regressions(self) -> Regressions:
        return Regressions(*(array.copy() for array in self.state.regressions))

    def needed(self) -> Indices:
        count, parents = self.state.summary().count, self.state.summary().parents
        return np.unique(parents[used_slots(count, parents.shape[1])]).astype(np.int64)

    def to_arrays(self) -> Arrays:
        learned = self._hosted()
        regressions = learned.regressions
        entries = zip(Regressions._fields, regressions, _stored(regressions), strict=True)
        arrays = {f"regressions.{name}": array[used] for name, array, used in entries}
        arrays["capacity"] = np.array(regressions.parents.shape[1])
        return arrays | parts.store("", learned)

    def load(self, arrays: Arrays) -> None:
        state, count = self.state, arrays["regressions.count"]
        empty = empty_regressions(len(count), state.regressions.predictors, int(arrays["capacity"]))
        masks = zip(Regressions._fields, _stored(empty._replace(count=count)), strict=True)
        regressions = Regressions._make(
            parts.scatter(arrays[f"regressions.{name}"], used) for name, used in masks
        )
        regressions.scale[:] += np.tril(regressions.scale, -1).swapaxes(1, 2)
        self.install(parts.restore("", state.learned(regressions, state.proposal), arrays))

    def inherit(self, old: "GraphFilter", kept: Indices) -> None:
        before, fresh = old._hosted(), self._hosted()
        # Fewer fixed parents ask for less room, but the old ones may still be phasing out.
        room = max(fresh.regressions.parents.shape[1], int(before.regressions.count.max()))
        learned = before.carried(fresh, kept, room)
        np.maximum(learned.regressions.parents, 0, out=learned.regressions.parents)
        self.install(learned)

    def _hosted(self) -> Learned:
        state = self.state
        proposal = replace(state.proposal, matrix=state.host(state.proposal.matrix))
        return state.learned(Regressions(*map(state.host, state.regressions)), proposal)

    def install(self, learned: Learned) -> None:
        """Take over what has been learned on the host."""
        state = self.state = replace(self.state, **vars(learned))
        put = state.backend.to_device
        state.regressions = Regressions(*map(put, state.regressions))
        state.proposal = replace(state.proposal, matrix=put(state.proposal.matrix))
        state.forget()


def _stored(regressions: Regressions) -> Regressions:
    """Masks of the entries in use, with one triangle of each scale matrix."""
    used = in_use(regressions)
    return used._replace(scale=used.scale & np.tri(used.mean.shape[1], dtype=bool))
