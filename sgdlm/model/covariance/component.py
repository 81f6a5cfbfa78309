"""The life cycle of the default's components: start, predict, learn.

Each is a dataclass of its parameters and its state, which `parts` stores and resizes.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.lazy import cached_property
from sgdlm.model.activity import Activity, Observation
from sgdlm.model.graph.cycle import Trace
from sgdlm.model.predictive.operator import Covariance, diagonal
from sgdlm.model.predictive.overlays import LaggedEffects, Overlay
from sgdlm.model.predictive.structure import Shape, Structure
from sgdlm.model.slots import Slots
from sgdlm.model.tails.density import DayReading


class Draft:
    """The next day's forecast, as the components build it in turn."""

    def __init__(
        self, core: Structure, assets: Mask, unheeded: Mask, apart: Mask, slots: Slots
    ) -> None:
        self.mean, self.level_mean = core.means
        self.core, self.slots = core, slots
        self.shape: Shape | None = None
        self.apart = apart
        """The series that a component forecasts by itself."""
        self.unheeded = unheeded
        """Those of them that the graph takes as no parents, which the benchmark never is."""
        self.assets = assets
        """The series on which portfolios are tried."""
        self.overlays: dict[type, Any] = {}
        """By kind, what is laid over the `core`."""
        self.notes: dict[type, Any] = {}
        """By kind, what components will hold the day against."""

    @cached_property
    def covariance(self) -> Covariance:
        """The core's, of one day."""
        return self.core.beneath

    def amend(self, core: Structure) -> None:
        self.core = core
        self.__dict__.pop("covariance", None)

    @property
    def variances(self) -> Vector:
        return diagonal(self.covariance)

    def lay(self, overlay: Overlay | None) -> None:
        if overlay:
            self.overlays[type(overlay)] = overlay

    def foreseen(self, observation: Observation) -> Vector:
        """What the days before add to the core's mean, where markets open."""
        lagged = self.overlays.get(LaggedEffects)
        return _where_open(lagged.mean, observation) if lagged else np.zeros(len(self.mean))


@fused
def _where_open(effects: Vector, day: Observation) -> Vector:
    return ~day.shut * effects


class Evidence(NamedTuple):
    """A day, as the graph filter has seen it."""

    observation: Observation
    activity: Activity
    trace: Trace
    errors: Vector  # from the core's mean, filled where they are not observed
    foreseen: Vector
    informative: Mask
    explaining: Mask  # informative, and not set apart
    reading: DayReading | None  # under the published forecast, if its tails are learned


@dataclass
class Component(ABC):
    stored_as: ClassVar[str]

    @classmethod
    @abstractmethod
    def start(cls, p: Any, slots: Slots) -> Self:
        """Before any day."""

    @abstractmethod
    def predict(self, draft: Draft) -> None:
        """Amend the draft. The component itself stays as it is."""

    @abstractmethod
    def learn(self, draft: Draft, day: Evidence) -> list[int] | None:
        """Hold the day against the finished draft. Returns any series that broke with its past."""

    @property
    def apart(self) -> Mask | None:
        """The series that it forecasts by itself, which are to teach the others nothing."""
        return None

    def unforeseen(self, observation: Observation, effects: Vector) -> Observation:
        """The day less the `effects` that its overlay foresaw, for the graph filter."""
        return observation

    def renumber(self, kept: Indices, size: int) -> None:  # noqa: B027
        """Mend any positions in its state, now that only the series `kept` of `size` remain."""
