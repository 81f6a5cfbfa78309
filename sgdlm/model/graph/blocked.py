"""A large model's graph, whose cost is in proportion to its series.

The factors' part of each day's returns is taken out first, and carries the covariance between
blocks. What is left is modelled by one SGDLM for each block of similar series.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import Array
from sgdlm.kernels.threads import on_device
from sgdlm.model import parts
from sgdlm.model.activity import Observation, Standing
from sgdlm.model.graph import regrouping
from sgdlm.model.graph.clustering import clustered, kept_together
from sgdlm.model.graph.correlations import Correlations, Sketch
from sgdlm.model.graph.cycle import Cycle, Trace, advance
from sgdlm.model.graph.filter import GraphFilter
from sgdlm.model.graph.parameters import BlockParameters, GraphParameters
from sgdlm.model.graph.recoupling import Coupling
from sgdlm.model.graph.state import Learned
from sgdlm.model.predictive.blocks import members_of
from sgdlm.model.predictive.graph import Graph
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.slots import Slots

Result = TypeVar("Result")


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
        self.partition = Partition(
            Sketch.start(parameters.correlations, size, p.rank),
            kept_together(np.arange(size) * -(-size // p.size) // size, *slots.fixed_pairs()),
            np.zeros((size, p.window), np.int8),
            pending=np.zeros(size),
            drift=np.zeros(size),
            drift_gain=slots.settings.prior_level_variance,
            days=0,
            due=p.first_regrouping,
        )
        self._build()

    def _build(self) -> None:
        self.members = members_of(self.partition.blocks)
        self._places = np.argsort(np.concatenate(self.members))
        self.filters = [
            GraphFilter(self._slots, self._graph, self._backend, each) for each in self.members
        ]

    def _each(self, work: Callable[[GraphFilter, Indices], Result]) -> list[Result]:
        return on_device(self._backend.name, work, self.filters, self.members)

    def _joined(self, records: Any, name: str) -> Any:
        return np.concatenate([getattr(record, name) for record in records])[self._places]

    def step(
        self,
        day: Observation,
        standing: Standing,
        external: Matrix,
        mean: Vector,
        apart: Mask,
        common: Vector,
    ) -> Trace:
        """One cycle of each block. `common` is the factors' part of one day's errors."""
        shared, settings = self.partition, self._slots.settings
        part = (common + shared.drift) * ~day.shut
        owed = np.where(
            day.silence > 0, part + shared.pending * (day.spans > 1), part * day.spans**0.5
        )
        rest = day._replace(returns=day.returns - owed * day.observed)
        shared.pending = np.where(day.observed, 0.0, shared.pending + part)

        def plan(block: GraphFilter, members: Indices) -> Cycle:
            own, scales = standing.among(members), block.state.proposal
            assert isinstance(scales, Correlations)
            # The priors are relative to what the block sees.
            own = own._replace(variance=np.where(scales.days > 0, scales.variance, own.variance))
            seen = Observation._make(np.asarray(each)[members] for each in rest)
            level = (mean - shared.drift)[members]
            return Cycle(block.state, seen, own, apart[members], external[members], level)

        traces = advance(self._each(plan))
        returns, couplings = self._joined(traces, "returns") + part, [t.coupling for t in traces]
        shared.sketch.track(returns, day, standing, settings.correlation_memory)
        if day.observed.any():
            self._remember(self._joined([trace.correlations for trace in traces], "latest"), common)
        sizes = [coupling.ess for coupling in couplings if coupling.ess is not None]
        coupling = Coupling(
            sum(coupling.log_determinant for coupling in couplings),
            sum(coupling.entropy for coupling in couplings),
            self._joined(couplings, "entropy_shares"),
            min(sizes, default=None),
            tuple(dict.fromkeys(each for coupling in couplings for each in coupling.warnings)),
        )
        names = "errors", "leverage", "variances", "least_variances", "restarted"
        joined: dict[str, Any] = {name: self._joined(traces, name) for name in names}
        log_score = sum(trace.log_score for trace in traces)
        return traces[0]._replace(
            returns=returns,
            coupling=coupling,
            log_score=log_score,
            correlations=shared.sketch,
            **joined,
        )

    def _remember(self, scaled: Vector, common: Vector) -> None:
        p, shared = self._parameters, self.partition
        steps = np.rint(scaled * (127 / self._graph.correlations.largest_move))
        shared.window[:, shared.days % p.window], shared.days = steps, shared.days + 1
        gain = shared.drift_gain / (1 + shared.drift_gain)
        shared.drift = shared.drift + gain * common
        shared.drift_gain = gain / self._slots.settings.level_discount
        if shared.days >= shared.due:
            shared.due = shared.days + min(shared.days, p.regrouping_interval)
            loadings = shared.sketch.root / np.sqrt(shared.sketch.total)[:, None]
            whole = regrouping.gathered(self.filters, self.members)
            self._regroup(whole, clustered(p, loadings, shared.window[:, : shared.days]))

    def _regroup(self, whole: Learned, blocks: Indices) -> None:
        shared, (children, parents) = self.partition, self._slots.fixed_pairs()
        leaders = np.where(whole.originals >= 0, whole.originals, whole.partners)
        followers = np.flatnonzero(leaders >= 0)
        ties = np.append(children, followers), np.append(parents, leaders[followers])
        shared.blocks = kept_together(blocks, *ties)
        self._build()
        ages = (shared.days - 1 - np.arange(shared.window.shape[1])) % shared.window.shape[1]
        weights = (1 - 1 / self._slots.settings.correlation_memory) ** ages
        for block, members in zip(self.filters, self.members, strict=True):
            regrouping.deal(whole, block, members, shared.window[members] * np.sqrt(weights))

    def at_means(self) -> Structure:
        structures = self._each(lambda block, _: block.at_means())
        graphs = [structure.graph for structure in structures]
        named = [
            replace(graph, parents=members[graph.parents].astype(np.int32))
            for graph, members in zip(graphs, self.members, strict=True)
        ]
        names = "count", "parents", "coefficients", "standard_errors", "stages"
        graph = Graph(
            **{name: self._joined(named, name) for name in names},
            blocks=self.partition.blocks,
            known_inverses=tuple(graph.inverses[0] for graph in graphs),
        )
        drift = self.partition.drift
        drift = drift - (graph.coefficients * graph.used * drift[graph.parents]).sum(axis=1)
        names = "variances", "loadings", "specific_variances", "level_share", "levels"
        joined = {name: self._joined(structures, name) for name in (*names, "intercepts")}
        joined |= {name: joined[name] + drift for name in ("levels", "intercepts")}
        return replace(structures[0], graph=graph, **joined)

    def inverses(self) -> list[Array]:
        return [block.state.inverse().matrix for block in self.filters]

    def copy_regressions(self) -> None:
        return None

    def needed(self) -> Indices:
        return np.unique(np.concatenate(self._each(lambda block, members: members[block.needed()])))

    def to_arrays(self) -> Arrays:
        return parts.store("partition", self.partition) | {
            f"{number}/{name}": array
            for number, block in enumerate(self.filters)
            for name, array in block.to_arrays().items()
        }

    def load(self, arrays: Arrays) -> None:
        self.partition = parts.restore("partition", self.partition, arrays)
        self._build()
        by_block: dict[str, Arrays] = {}
        for key, array in arrays.items():
            number, _, name = key.rpartition("/")
            by_block.setdefault(number, {})[name] = array
        for place, block in enumerate(self.filters):
            block.load(by_block[str(place)])

    def inherit(self, old: "BlockedGraph | GraphFilter", kept: Indices) -> None:
        p, size = self._parameters, len(self._slots.names)
        if isinstance(old, GraphFilter):
            # Its regressions were of whole returns, so only its correlations still apply.
            scales = old.state.proposal
            assert isinstance(scales, Correlations)
            sketch = Sketch.of(replace(scales, matrix=old.state.summary().moments), p.rank)
            self.partition.sketch = parts.carry_over(sketch, self.partition.sketch, kept)
            return
        before, fresh = (regrouping.gathered(each.filters, each.members) for each in (old, self))
        widest = max(each.regressions.parents.shape[1] for each in (before, fresh))
        whole = before.carried(fresh, kept, widest)
        shared = self.partition = parts.carry_over(old.partition, self.partition, kept)
        if newcomers := size - len(kept):
            # They fill whatever room there is, until their returns show where they belong.
            counts = np.bincount(shared.blocks[: len(kept)])
            room = np.append(np.maximum(p.size - counts, 0), [p.size] * -(-newcomers // p.size))
            shared.blocks[len(kept) :] = np.repeat(np.arange(len(room)), room)[:newcomers]
            shared.due = min(shared.due, shared.days + p.newcomers_days)
        self._regroup(whole, shared.blocks)
