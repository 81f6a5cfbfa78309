"""The state of an SGDLM between two closes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import Array, Regressions
from sgdlm.model.graph.correlations import Correlations
from sgdlm.model.graph.parameters import GraphParameters
from sgdlm.model.graph.predictors import Predictors
from sgdlm.model.graph.proposal import Wishart
from sgdlm.model.settings import Settings


@dataclass
class State:
    """The regressions, the rules and the proposal's matrix live on the device."""

    regressions: Regressions  # tomorrow's priors
    rules: Array
    proposal: Wishart | Correlations
    predictors: Predictors
    imputed: Vector  # the sum of each series' filled-in returns since it was last observed
    originals: Indices  # the series that each is modelled as a copy of, or −1
    partners: Indices  # the series that each follows closely, or −1
    settings: Settings
    parameters: GraphParameters
    backend: Backend

    def host(self, array: Array) -> NDArray[Any]:
        return np.asarray(self.backend.to_host(array))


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


def restart(state: State, which: Mask, variance: Vector) -> None:
    """Put some series back to the prior, with no parents."""
    regressions, put = state.regressions, state.backend.to_device
    rows, width = put(np.flatnonzero(which)), regressions.predictors
    spreads = state.predictors.prior_variances(variance, state.settings)[which]
    regressions.mean[rows, :width] = 0.0
    regressions.scale[rows, :width, :width] = put(spreads[:, :, None] * np.eye(width))
    regressions.dof[rows] = state.parameters.prior_dof
    regressions.variance[rows] = put(variance[which])
    regressions.count[rows] = 0
