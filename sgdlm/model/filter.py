"""What a `Model` needs of each family of filters."""

from typing import Any, Protocol

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import Priors, Regressions
from sgdlm.model.activity import Activity, Observation
from sgdlm.model.composed import ComposedFilter
from sgdlm.model.graph.filter import GraphFilter
from sgdlm.model.graph.wishart import WishartFilter
from sgdlm.model.parameters import Parameters
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.results import Outcome
from sgdlm.model.slots import Slots


class Filter(Protocol):
    def advance(self, observation: Observation, activity: Activity, external: Matrix) -> Outcome:
        """Take in a day's returns, and the user's predictors for the next."""

    def structure(self) -> Structure:
        """The next day's forecast."""

    def priors(self) -> Priors | None:
        """The next day's regressions on the host, if there are any."""

    def discount(self, kept: Vector, variance: Vector) -> None:
        """Keep only a share of what each series' regression has learned."""

    def copy_regressions(self) -> Regressions | None:
        """The priors of the coefficients, if there are any, on the device."""

    def needed(self) -> Indices:
        """The series that are still a parent of another."""

    def to_arrays(self) -> Arrays: ...

    def load(self, arrays: Arrays) -> None:
        """Turn a new filter into the one that gave these arrays."""

    def inherit(self, old: Any, kept: Indices) -> None:
        """Give a new filter's first series the state of the series `kept` in one of its kind."""


def new_filter(slots: Slots, parameters: Parameters, backend: Backend) -> Filter:
    if slots.settings.family == "wdlm":
        return WishartFilter(slots, parameters.graph)
    if slots.settings.covariance == "graph":
        return GraphFilter(slots, parameters.graph, backend)
    return ComposedFilter(slots, parameters, backend)
