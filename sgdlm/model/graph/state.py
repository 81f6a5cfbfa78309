"""The state of an SGDLM between two closes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import (
    Array,
    BlockLayout,
    Discounts,
    Inverse,
    Priors,
    Regressions,
    Selection,
)
from sgdlm.model import parts
from sgdlm.model.graph.correlations import Correlations, Scales
from sgdlm.model.graph.parameters import GraphParameters
from sgdlm.model.graph.predictors import Predictors
from sgdlm.model.graph.proposal import Wishart
from sgdlm.model.settings import Settings


class HostView(NamedTuple):
    """What the host reads of a state."""

    priors: Priors
    # For a blended covariance:
    signs: Array  # of the blocks' determinants of I − Γ
    moments: Array  # the proposal's matrix, unless the model is in blocks


@dataclass
class Learned:
    """What a state knows of its series, and so what is stored, resized and regrouped."""

    positions = "originals", "partners"
    regressions: Regressions  # tomorrow's priors
    proposal: Wishart | Scales
    predictors: Predictors
    imputed: Vector  # the sum of each series' filled-in returns since it was last observed
    originals: Indices  # the series that each is modelled as a copy of, or −1
    partners: Indices  # the series that each follows closely, or −1

    @staticmethod
    def blank(layout: BlockLayout, room: int, p: GraphParameters, settings: Settings) -> "Learned":
        """On the host, with `room` for parents and no priors yet."""
        size = layout.series
        predictors = Predictors.start(p.predictors, size, settings)
        return Learned(
            empty_regressions(size, predictors.values().shape[1], room),
            Wishart.start(p, size, settings, inverse=True)
            if settings.candidates_by == "precision"
            else Correlations.start(p.correlations, layout),
            predictors,
            np.zeros(size),
            *np.full((2, size), -1, np.int64),
        )

    def carried(self, fresh: "Learned", kept: Indices, room: int) -> "Learned":
        """`fresh`, with `room` for parents, and its first series taken from those `kept` here.

        Both are on the host. A parent that is gone becomes −1.
        """
        size, width = len(fresh.imputed), fresh.regressions.predictors
        regressions = empty_regressions(size, width, room)
        for source, taken in (fresh.regressions, np.arange(size)), (self._widened(width), kept):
            for new, array in zip(regressions, source, strict=True):
                shared = [slice(min(pair)) for pair in zip(new.shape, array.shape, strict=True)]
                new[: len(taken), *shared[1:]] = array[taken, *shared[1:]]
        parents = regressions.parents[: len(kept)]
        parents[:] = parts.renumbered(parents, kept, len(self.imputed))
        return replace(parts.carry_over(self, fresh, kept), regressions=regressions)

    def _widened(self, width: int) -> Regressions:
        """With further external predictors at their priors, up to `width` predictors in all."""
        old = self.regressions
        if not len(new := np.arange(old.predictors, width)):
            return old
        places = [old.predictors] * len(new)
        scale = np.insert(np.insert(old.scale, places, 0.0, axis=1), places, 0.0, axis=2)
        scale[:, new, new] = self.predictors.parameters.external_share * old.variance[:, None]
        return old._replace(mean=np.insert(old.mean, places, 0.0, axis=1), scale=scale)


@dataclass
class State(Learned):
    """Of all the blocks. The regressions, the rules and the proposal's matrix are on the device."""

    proposal: Wishart | Correlations
    layout: BlockLayout
    blocks: Indices | None  # the number of each series' block, if the model is in blocks
    stated_rules: Array
    host_rules: NDArray[np.int8]  # the same
    candidates: Array  # the latest, on the device, which speed up the next search
    discounts: Discounts  # on the device
    settings: Settings
    parameters: GraphParameters
    backend: Backend
    rules: Array = None  # with those for duplicates and partners, once a day has set them
    known_summary: HostView | None = None
    known_inverse: Inverse | None = None

    @cached_property
    def selection(self) -> Selection:
        settings = self.settings
        return Selection(
            core=settings.core_parents,
            warm_up=settings.candidates,
            days=settings.warm_up_days,
            trial_variance=settings.prior_parent_variance,
            fixed_variance=self.parameters.fixed_parent_variance,
            relative=settings.priors == "relative",
        )

    def host(self, array: Array) -> NDArray[Any]:
        return np.asarray(self.backend.to_host(array))

    def hosted(self) -> Learned:
        """It may share its arrays with the state."""
        proposal = replace(self.proposal, matrix=self.host(self.proposal.matrix))
        own = self.predictors, self.imputed, self.originals, self.partners
        return Learned(Regressions(*map(self.host, self.regressions)), proposal, *own)

    def forget(self) -> None:
        """The regressions have changed."""
        self.known_summary = self.known_inverse = None

    def inverse(self) -> Inverse:
        """At the current means, on the device."""
        if self.known_inverse is None:
            r = self.regressions
            self.known_inverse = self.backend.invert(self.layout, r.mean, r.parents, r.count)
        return self.known_inverse

    def summary_on_device(self) -> HostView:
        priors = self.backend.priors(self.regressions)
        if self.settings.covariance != "blended":
            return HostView(priors, None, None)
        moments = self.proposal.matrix if self.blocks is None else None
        return HostView(priors, self.inverse().signs, moments)

    def summary(self) -> HostView:
        if self.known_summary is None:
            self.known_summary = self.backend.to_host(self.summary_on_device())
        return self.known_summary


def capacity(size: int, settings: Settings) -> int:
    """Room for the three sets, the fixed parents, the benchmark, and an original or partner."""
    fixed = max(map(len, settings.fixed_parents.values()), default=0)
    wanted = settings.core_parents + 2 * settings.candidates + fixed + 1
    return min(wanted + settings.benchmark_is_parent, size - 1)


def empty_regressions(size: int, predictors: int, parents: int) -> Regressions:
    width = predictors + parents
    return Regressions(
        np.zeros((size, width)),
        np.zeros((size, width, width)),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size, np.int32),
        *np.zeros((3, size, parents), np.int32),
    )


class Restart(NamedTuple):
    """Puts some series back to the prior, with no parents."""

    rows: Indices
    scale: Matrix
    variance: Vector

    @classmethod
    def of(cls, state: State, which: Mask, variance: Vector) -> "Restart":
        spreads = state.predictors.prior_variances(variance, state.settings)[which]
        scale = spreads[:, :, None] * np.eye(state.regressions.predictors)
        return cls(np.flatnonzero(which), scale, variance[which])

    def apply(self, state: State) -> None:
        """Once the arrays are on the device."""
        regressions, rows, width = state.regressions, self.rows, state.regressions.predictors
        regressions.mean[rows, :width] = 0.0
        regressions.scale[rows, :width, :width] = self.scale
        regressions.dof[rows] = state.parameters.prior_dof
        regressions.variance[rows] = self.variance
        regressions.count[rows] = 0
