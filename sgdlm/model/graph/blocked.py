"""A large model's graph, whose cost is in proportion to its series.

The factors' part of each day's returns is taken out first, and carries the covariance between
blocks. What is left is modelled by one SGDLM for each block of similar series.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.fusion import fused
from sgdlm.kernels.layout import BlockLayout, Priors
from sgdlm.model import parts
from sgdlm.model.activity import Observation, Standing
from sgdlm.model.graph import regrouping, snapshots
from sgdlm.model.graph.clustering import clustered, kept_together
from sgdlm.model.graph.common_slopes import CommonSlopes
from sgdlm.model.graph.correlations import Correlations, Scales, Sketch
from sgdlm.model.graph.cycle import Trace
from sgdlm.model.graph.filter import GraphFilter
from sgdlm.model.graph.parameters import BlockParameters, GraphParameters
from sgdlm.model.graph.state import Learned, State
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.slots import Slots


@dataclass
class Partition:
    """What the blocks share."""

    sketch: Sketch  # of the returns' correlations, which feeds the factors and the clustering
    blocks: Indices  # the number of each series' own
    # The scaled returns that the blocks saw, from which a new block's correlations are made.
    window: NDArray[np.int8]
    pending: Vector  # the factors' part of the days since each series was last observed
    drift: Vector  # the mean of that part
    drift_gain: float
    days: int
    due: int  # the day of the next regrouping
    slopes: CommonSlopes | None = None  # if there are external predictors, from version 3


class BlockedGraph:
    def __init__(
        self, slots: Slots, parameters: GraphParameters, p: BlockParameters, backend: Backend
    ) -> None:
        size, wider = len(slots.names), p.trial_factor * slots.settings.prior_parent_variance
        settings = slots.settings.model_copy(update={"prior_parent_variance": wider})
        pairing = p.model_dump(include={"pair_above", "part_below"})
        correlations = parameters.correlations.model_copy(update=pairing)
        self._graph = parameters.model_copy(update={"correlations": correlations})
        self._slots, self._parameters, self._backend = replace(slots, settings=settings), p, backend
        fresh = Partition(
            Sketch.start(parameters.correlations, size, p.rank),
            kept_together(np.arange(size) * -(-size // p.size) // size, *slots.fixed_pairs()),
            np.zeros((size, p.window), np.int8),
            pending=np.zeros(size),
            drift=np.zeros(size),
            drift_gain=slots.settings.prior_level_variance,
            days=0,
            due=p.first_regrouping,
        )
        if parameters.predictors.persistence and (width := settings.external_predictors):
            fresh.slopes = CommonSlopes.start(size, width, parameters.predictors.external_share)
        self._share(fresh)
        # The second release counted each block's days apart, and its snapshots keep the difference.
        self._days_missed: dict[int, int] = {}
        self._filter = GraphFilter(self._slots, self._graph, backend, fresh.blocks)

    @property
    def state(self) -> State:
        return self._filter.state

    def _share(self, hosted: Partition) -> None:
        sketch = replace(hosted.sketch, root=self._backend.to_device(hosted.sketch.root))
        self.partition = replace(hosted, sketch=sketch)

    def _hosted(self) -> Partition:
        sketch = self.partition.sketch
        return replace(self.partition, sketch=replace(sketch, root=self.state.host(sketch.root)))

    def step(
        self,
        day: Observation,
        standing: Standing,
        external: Matrix,
        mean: Vector,
        apart: Mask,
        common: Vector,
    ) -> Trace:
        """One cycle of all the blocks. `common` is the factors' part of one day's errors."""
        shared, settings = self.partition, self._slots.settings
        scales = self.state.proposal
        assert isinstance(scales, Correlations)
        part, rest, within = _within_blocks(shared, scales, day, standing, common)
        known, prior = self.state.predictors.external, self.priors()
        trace = self._filter.step(rest, within, external, mean - shared.drift, apart)
        if shared.slopes:
            own = common - (prior.coefficients * common[prior.parents]).sum(axis=1)
            shared.slopes.learn(self.state, known, own, day.observed)
        returns, memory = trace.returns + part, settings.correlation_memory
        moments = shared.sketch.track(returns, day, standing, memory, self._backend)
        before = self.state.layout
        if day.observed.any():
            self._remember(scales.latest, common)
        if self._parameters.misplaces_errors and (after := self.state.layout) is not before:
            trace = _misplaced(trace, before.order[np.argsort(after.order)])
        return trace._replace(returns=returns, correlations=moments)

    def _remember(self, scaled: Vector, common: Vector) -> None:
        p, shared = self._parameters, self.partition
        steps = np.rint(scaled * (127 / self._graph.correlations.largest_move))
        shared.window[:, shared.days % p.window], shared.days = steps, shared.days + 1
        gain = shared.drift_gain / (1 + shared.drift_gain)
        shared.drift = shared.drift + gain * common
        shared.drift_gain = gain / self._slots.settings.level_discount
        if shared.days >= shared.due:
            shared.due = shared.days + min(shared.days, p.regrouping_interval)
            loadings = self.state.host(shared.sketch.root) / np.sqrt(shared.sketch.total)[:, None]
            blocks = clustered(p, loadings, shared.window[:, : shared.days])
            self._regroup(self.state.hosted(), blocks)

    def _regroup(self, whole: Learned, blocks: Indices) -> None:
        shared, (children, parents) = self.partition, self._slots.fixed_pairs()
        leaders = np.where(whole.originals >= 0, whole.originals, whole.partners)
        followers = np.flatnonzero(leaders >= 0)
        ties = np.append(children, followers), np.append(parents, leaders[followers])
        shared.blocks, self._days_missed = kept_together(blocks, *ties), {}
        ages = (shared.days - 1 - np.arange(shared.window.shape[1])) % shared.window.shape[1]
        weights = (1 - 1 / self._slots.settings.correlation_memory) ** ages
        layout, settings = BlockLayout(shared.blocks), self._slots.settings

        def piece(members: Indices) -> Learned:
            own = regrouping.among(whole, members, self._graph, settings)
            assert isinstance(own.proposal, Scales)
            recent = shared.window[members] * np.sqrt(weights)
            return replace(own, proposal=Correlations.of(own.proposal, recent))

        pieces = (piece(block.members) for block in layout.blocks)
        # Each piece is a copy of its own rows, so the regressions need no second set.
        blank = replace(
            Learned.blank(layout, 0, self._graph, settings), regressions=whole.regressions
        )
        self._filter.install(regrouping.joined(layout, pieces, blank), shared.blocks)

    def at_means(self) -> Structure:
        structure, drift = self._filter.at_means(), self.partition.drift
        drift = drift - structure.graph.from_parents(drift)
        if (slopes := self.partition.slopes) and structure.effects:
            structure = structure.but(effects=slopes.with_errors(self.state, structure.effects))
        return structure.but(
            levels=structure.levels + drift, intercepts=structure.intercepts + drift
        )

    def priors(self) -> Priors:
        return self._filter.priors()

    def discount(self, kept: Vector, variance: Vector) -> None:
        self._filter.discount(kept, variance)

    def copy_regressions(self) -> None:
        return None

    def needed(self) -> Indices:
        return self._filter.needed()

    def to_arrays(self) -> Arrays:
        """Each block is stored as a model of its own."""
        arrays, whole, layout = (
            parts.store("partition", self._hosted()),
            self.state.hosted(),
            self.state.layout,
        )
        assert isinstance(whole.proposal, Correlations)
        for block in layout.blocks:
            own = regrouping.among(whole, block.members, self._graph, self._slots.settings)
            moments = layout.square(whole.proposal.matrix, block)
            proposal = Correlations(**vars(own.proposal), matrix=moments)
            proposal.all_days -= self._days_missed.get(block.number, 0)
            own = replace(own, proposal=proposal)
            arrays |= {
                f"{block.number}/{name}": each for name, each in snapshots.stored(own).items()
            }
        return arrays

    def load(self, arrays: Arrays) -> None:
        self._share(parts.restore("partition", self._hosted(), arrays))
        layout, choices = BlockLayout(self.partition.blocks), (self._graph, self._slots.settings)
        by_block: dict[str, Arrays] = {}
        for key, array in arrays.items():
            number, _, name = key.rpartition("/")
            by_block.setdefault(number, {})[name] = array
        pieces = (
            snapshots.restored(by_block[str(each.number)], *choices) for each in layout.blocks
        )
        blank = Learned.blank(layout, int(arrays["0/capacity"]), *choices)
        self._filter.install(regrouping.joined(layout, pieces, blank), self.partition.blocks)
        days = [int(arrays[f"{block.number}/proposal.all_days"]) for block in layout.blocks]
        self._days_missed = {number: max(days) - own for number, own in enumerate(days)}

    def inherit(self, old: "BlockedGraph | GraphFilter", kept: Indices) -> None:
        p, size = self._parameters, len(self._slots.names)
        if isinstance(old, GraphFilter):
            # Its regressions were of whole returns, so only its correlations still apply.
            scales = old.state.proposal
            assert isinstance(scales, Correlations)
            sketch = Sketch.of(replace(scales, matrix=old.state.summary().moments), p.rank)
            shared = self._hosted()
            self._share(replace(shared, sketch=parts.carry_over(sketch, shared.sketch, kept)))
            return
        before, fresh = (regrouping.without_moments(each.state.hosted()) for each in (old, self))
        widest = max(each.regressions.parents.shape[1] for each in (before, fresh))
        whole = before.carried(fresh, kept, widest)
        self._share(parts.carry_over(old._hosted(), self._hosted(), kept))
        shared = self.partition
        if newcomers := size - len(kept):
            # They fill whatever room there is, until their returns show where they belong.
            counts = np.bincount(shared.blocks[: len(kept)])
            room = np.append(np.maximum(p.size - counts, 0), [p.size] * -(-newcomers // p.size))
            shared.blocks[len(kept) :] = np.repeat(np.arange(len(room)), room)[:newcomers]
            shared.due = min(shared.due, shared.days + p.newcomers_days)
        self._regroup(whole, shared.blocks)


def _misplaced(trace: Trace, places: Indices) -> Trace:
    names = "errors", "leverage", "variances", "least_variances", "restarted"
    coupling = trace.coupling._replace(entropy_shares=trace.coupling.entropy_shares[places])
    return trace._replace(
        coupling=coupling, **{name: getattr(trace, name)[places] for name in names}
    )


@fused
def _within_blocks(
    shared: Partition, scales: Scales, day: Observation, standing: Standing, common: Vector
) -> tuple[Vector, Observation, Standing]:
    """The factors' part of one day's returns, and the day as the blocks see it without them."""
    part = (common + shared.drift) * ~day.shut
    owed = np.where(day.silence > 0, part + shared.pending * (day.spans > 1), part * day.spans**0.5)
    shared.pending = np.where(day.observed, 0.0, shared.pending + part)
    blocks, originals = shared.blocks, standing.originals
    within = standing._replace(
        # The priors are relative to what the blocks see.
        variance=np.where(scales.days > 0, scales.variance, standing.variance),
        originals=np.where(blocks[originals] == blocks, originals, -1),
    )
    return part, day._replace(returns=day.returns - owed * day.observed), within
