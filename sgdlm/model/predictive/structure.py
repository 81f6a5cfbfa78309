"""A day's forecast in structural form: small to store, and one inverse from its covariance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sgdlm.archive import Arrays
from sgdlm.arrays import Matrix, Vector
from sgdlm.model.averages import gain
from sgdlm.model.parts import scatter
from sgdlm.model.predictive.graph import Graph
from sgdlm.model.predictive.operator import Covariance


@dataclass(frozen=True)
class Structure:
    """y = (I − Γ)⁻¹(μ + ν) + Lf + ε, with independent ν, f and ε, and f of unit variance.

    An SGDLM needs only the first term, and a WDLM only its mean and the second.
    """

    graph: Graph  # Γ
    intercepts: Vector  # μ
    levels: Vector  # μ after the first day, when the other predictors are unknown
    variances: Vector  # of ν
    loadings: Matrix  # L
    specific_variances: Vector  # of ε
    level_share: Vector  # of one day's variance, the part due to an unknown mean
    # The variances of the days just after the first, and of the long run, relative to the first
    # day's: two rows, with a column for each series and then each factor. None if they stay level.
    outlook: Matrix | None
    dof: float  # of the Student-t tails of one day's return
    reversion_half_life: float = np.inf  # of the variances, from the first row to the second
    known_covariance: Matrix | None = None  # of one day, from a filter that needed it first

    def mean(self, horizon: int) -> Vector:
        return self.graph.inverse @ (self.intercepts + (horizon - 1) * self.levels)

    def growth(self, horizon: int) -> tuple[Vector, Vector]:
        """The variance over the horizon relative to one day's, of ν and ε, and of each factor.

        An error in the mean repeats every day, so its variance grows with the square.
        """
        size, factors = self.loadings.shape
        level_share = np.append(self.level_share, np.full(factors, self.level_share.mean()))
        growth = horizon + horizon * (horizon - 1) * level_share
        if self.outlook is not None:
            soon, long_run = self.outlook
            fading = ((1 - gain(self.reversion_half_life)) ** np.arange(horizon - 1)).sum()
            growth += (horizon - 1) * (long_run - 1) + fading * (soon - long_run)
        return growth[:size], growth[size:]

    def variance(self, horizon: int) -> Vector:
        growth, factor_growth = self.growth(horizon)
        graph = self.graph.variance(self.variances * growth)
        factors = np.einsum("ij,ij,j->i", self.loadings, self.loadings, factor_growth)
        return np.asarray(graph + factors + self.specific_variances * growth)

    @cached_property
    def daily_covariance(self) -> Matrix:
        """Shared by the forecast and by the score of the day that follows. Not to be changed."""
        return self.covariance(1) if self.known_covariance is None else self.known_covariance

    def covariance(self, horizon: int, of_graph: Matrix | None = None) -> Matrix:
        """`of_graph` is the first term's part, for a caller who has it: it is most of the work."""
        growth, factor_growth = self.growth(horizon)
        if of_graph is None:
            of_graph = self.graph.covariance(self.variances * growth)
            if not (self.loadings.size or self.specific_variances.any()):
                return of_graph
        root = self.loadings * np.sqrt(factor_growth)
        covariance = root @ root.T
        covariance += of_graph
        covariance.flat[:: len(growth) + 1] += self.specific_variances * growth
        return covariance

    def to_arrays(self) -> Arrays:
        filled = self.loadings != 0
        return {
            **self.graph.to_arrays(),
            "intercepts": self.intercepts,
            **({"levels": self.levels} if (self.levels != self.intercepts).any() else {}),
            "variances": self.variances,
            "factors": np.array(self.loadings.shape[1]),
            "loadings_filled": np.packbits(filled),
            "loadings": self.loadings[filled],
            "specific_variances": self.specific_variances,
            "level_share": self.level_share,
            **({} if self.outlook is None else {"outlook": self.outlook}),
            "dof": np.array(self.dof),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays, reversion_half_life: float) -> "Structure":
        shape = len(arrays["count"]), int(arrays["factors"])
        filled = np.unpackbits(arrays["loadings_filled"], count=shape[0] * shape[1]).reshape(shape)
        return cls(
            graph=Graph.from_arrays(arrays),
            intercepts=arrays["intercepts"],
            levels=arrays.get("levels", arrays["intercepts"]),
            variances=arrays["variances"],
            loadings=scatter(arrays["loadings"], filled.astype(bool)),
            specific_variances=arrays["specific_variances"],
            level_share=arrays["level_share"],
            outlook=arrays.get("outlook"),
            dof=float(arrays["dof"]),
            reversion_half_life=reversion_half_life,
        )


class StructuralCovariance(Covariance):
    """A structure's covariance over a horizon. Products never form the matrix."""

    def __init__(self, structure: Structure, horizon: int) -> None:
        self._structure, self._horizon = structure, horizon

    def diagonal(self) -> Vector:
        return self._diagonal

    def times(self, x: Matrix) -> Matrix:
        structure, (growth, factor_growth) = self._structure, self._growth
        inverse, loadings = structure.graph.inverse, structure.loadings
        product = (x.T @ inverse * (structure.variances * growth)) @ inverse.T
        product += (x.T @ loadings * factor_growth) @ loadings.T
        return np.asarray((product + x.T * (structure.specific_variances * growth)).T)

    def dense(self) -> Matrix:
        return self._dense

    @cached_property
    def _growth(self) -> tuple[Vector, Vector]:
        return self._structure.growth(self._horizon)

    @cached_property
    def _diagonal(self) -> Vector:
        return self._structure.variance(self._horizon)

    @cached_property
    def _dense(self) -> Matrix:
        structure, daily = self._structure, self._horizon == 1
        return structure.daily_covariance if daily else structure.covariance(self._horizon)
