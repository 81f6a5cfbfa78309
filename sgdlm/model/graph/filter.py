"""The SGDLM as a `Filter`: its life cycle around the day in `cycle`."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import BlockLayout, Discounts, Priors, Regressions, used_slots
from sgdlm.model.activity import Activity, Observation, Standing
from sgdlm.model.graph import rescaling, snapshots
from sgdlm.model.graph.cycle import Trace, cycle
from sgdlm.model.graph.moments import forecast_structure, structure_at_means
from sgdlm.model.graph.parameters import GraphParameters
from sgdlm.model.graph.state import Learned, Restart, State, capacity
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.results import Outcome
from sgdlm.model.slots import Slots


class GraphFilter:
    def __init__(
        self,
        slots: Slots,
        parameters: GraphParameters,
        backend: Backend,
        blocks: Indices | None = None,
    ) -> None:
        """With the number of each series' block, a series has parents only in its own."""
        self._slots, self._parameters, self._backend = slots, parameters, backend
        size, settings = len(slots.names), slots.settings
        layout = BlockLayout.single(size) if blocks is None else BlockLayout(blocks)
        self.install(Learned.blank(layout, capacity(size, settings), parameters, settings), blocks)
        everyone, variance = np.ones(size, bool), np.full(size, settings.prior_variance)
        backend.to_device(Restart.of(self.state, everyone, variance)).apply(self.state)

    def install(self, learned: Learned, blocks: Indices | None = None) -> None:
        """Take over what has been learned on the host."""
        slots, put = self._slots, self._backend.to_device
        if blocks is None:
            layout, rules = BlockLayout.single(len(slots.names)), slots.rules()
        else:
            layout = BlockLayout(blocks)
            rules = layout.packed([slots.rules(block.members) for block in layout.blocks])
        if len(learned.imputed) != layout.series:
            raise ValueError("the regressions have the wrong shape")
        phasing = slots.settings.warm_up_days, self._parameters.wind_up_limit
        state = self.state = State(
            **vars(learned),
            layout=layout,
            blocks=blocks,
            stated_rules=put(rules),
            host_rules=rules,
            candidates=put(np.full((layout.series, slots.settings.candidates), -1, np.int32)),
            discounts=Discounts._make([*map(put, slots.discounts()), *phasing]),
            settings=slots.settings,
            parameters=self._parameters,
            backend=self._backend,
        )
        state.regressions = Regressions(*map(put, state.regressions))
        state.proposal = replace(state.proposal, matrix=put(state.proposal.matrix))
        self._structure: Structure | None = None

    def advance(self, observation: Observation, activity: Activity, external: Matrix) -> Outcome:
        expected = self.structure().mean(1) if self.state.predictors.uses_errors else None
        # The paper's score integrates over every missing return, a shut market's too.
        none, prior = np.zeros_like(observation.shut), self.state.summary().priors
        trace = self.step(
            observation._replace(shut=none), activity.standing(), external, expected, none
        )
        dof, spreads = prior.dof, trace.leverage * prior.variance
        log_densities = (
            gammaln((dof + 1) / 2)
            - gammaln(dof / 2)
            - np.log(np.pi * dof * spreads) / 2
            - np.log1p(trace.errors**2 / (dof * spreads)) * (dof + 1) / 2
        )
        naive_score = float(log_densities[observation.observed].sum())
        log_score = naive_score + trace.coupling.log_determinant + trace.gap_score
        return Outcome(log_score, *trace.coupling[1:])

    def step(
        self,
        observation: Observation,
        standing: Standing,
        external: Matrix,
        mean: Vector | None,
        apart: Mask,
    ) -> Trace:
        self._structure = None
        return cycle(self.state, observation, standing, apart, external, mean)

    def structure(self) -> Structure:
        if self._structure is None:
            self._structure = forecast_structure(self.state)
        return self._structure

    def at_means(self) -> Structure:
        """The graph at its prior means, for a component that has better variances to give it."""
        return structure_at_means(self.state)

    def priors(self) -> Priors:
        return self.state.summary().priors

    def discount(self, kept: Vector, variance: Vector) -> None:
        rescaling.discount(self.state, kept, variance)
        self._structure = None

    def copy_regressions(self) -> Regressions:
        return Regressions(*(array.copy() for array in self.state.regressions))

    def needed(self) -> Indices:
        count, parents, *_ = self.state.summary().priors
        return np.unique(parents[used_slots(count, parents.shape[1])]).astype(np.int64)

    def to_arrays(self) -> Arrays:
        return snapshots.stored(self.state.hosted())

    def load(self, arrays: Arrays) -> None:
        self.install(snapshots.restored(arrays, self._parameters, self._slots.settings))

    def inherit(self, old: "GraphFilter", kept: Indices) -> None:
        before, fresh = old.state.hosted(), self.state.hosted()
        # Fewer fixed parents ask for less room, but the old ones may still be phasing out.
        room = max(fresh.regressions.parents.shape[1], int(before.regressions.count.max()))
        learned = before.carried(fresh, kept, room)
        np.maximum(learned.regressions.parents, 0, out=learned.regressions.parents)
        self.install(learned)
