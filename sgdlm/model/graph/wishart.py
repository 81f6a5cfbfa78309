"""The paper's benchmark, the Wishart DLM, as a `Filter`. It always runs on the CPU."""

import numpy as np
from scipy.linalg import solve_triangular

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.kernels import cpu
from sgdlm.kernels.layout import BlockLayout
from sgdlm.model import parts
from sgdlm.model.activity import Activity, Observation
from sgdlm.model.graph.parameters import GraphParameters
from sgdlm.model.graph.proposal import Wishart
from sgdlm.model.predictive.graph import Graph
from sgdlm.model.predictive.solvers import lower_root
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.results import Outcome
from sgdlm.model.slots import Slots
from sgdlm.model.tails import StudentTails


class WishartFilter:
    def __init__(self, slots: Slots, parameters: GraphParameters) -> None:
        self._settings = slots.settings
        self._prior = Wishart.start(parameters, len(slots.names), slots.settings, inverse=False)
        self._root: Matrix | None = None

    def advance(self, observation: Observation, activity: Activity, external: Matrix) -> Outcome:
        """Its posterior is exact, so it loses no entropy."""
        prior, (returns, observed, spans, *_) = self._prior, observation
        returns = prior.level + (returns - spans * prior.level) / np.sqrt(spans)
        root = (
            self._whole_root()
            if observed.all()
            else self._root_of(prior.matrix[observed][:, observed])
        )
        dof, spread, size = prior.dof, 1 + prior.level_variance, len(root)
        discounts = self._settings.level_discount, self._settings.volatility_discount
        errors, keep = prior.step(returns, observed, *discounts)
        cpu.rank_one(BlockLayout.single(len(keep)), prior.matrix, errors, 1.0, keep)
        self._root = None
        # The step returns e/√q, whose covariance is B/(r − 2).
        white = solve_triangular(root, errors[observed] * np.sqrt(dof - 2), lower=True)
        volume = np.log(root.diagonal()).sum()
        log_score = StudentTails(dof).log_density(white @ white, volume, len(white))
        log_score += (size * np.log((dof - 2) / spread) - np.log(spans).sum()) / 2
        return Outcome(float(log_score), 0.0, np.zeros(len(returns)))

    def structure(self) -> Structure:
        """The covariance is qB/(r − 2)."""
        prior, size = self._prior, len(self._prior.level)
        spread = 1 + prior.level_variance
        return Structure(
            graph=Graph.empty(size),
            intercepts=prior.level,
            levels=prior.level,
            variances=np.zeros(size),
            loadings=self._whole_root() * np.sqrt(spread / (prior.dof - 2)),
            specific_variances=np.zeros(size),
            level_share=np.full(size, prior.level_variance / spread),
            outlook=None,
            dof=prior.dof,
        )

    def _whole_root(self) -> Matrix:
        if self._root is None:
            self._root = self._root_of(self._prior.matrix)
        return self._root

    def priors(self) -> None:
        return None

    def discount(self, kept: Vector, variance: Vector) -> None:
        raise TypeError("A WDLM has no regressions.")

    def copy_regressions(self) -> None:
        return None

    def needed(self) -> Indices:
        return np.zeros(0, np.int64)

    def to_arrays(self) -> Arrays:
        return parts.store("wishart", self._prior)

    def load(self, arrays: Arrays) -> None:
        self._prior = parts.restore("wishart", self._prior, arrays)

    def inherit(self, old: "WishartFilter", kept: Indices) -> None:
        self._prior = parts.carry_over(old._prior, self._prior, kept)

    def _root_of(self, squares: Matrix) -> Matrix:
        ridge = np.diag(self._prior.parameters.wishart_ridge * squares.diagonal())
        return np.ascontiguousarray(lower_root(squares + ridge))
