"""The default model as a `Filter`: the paper's graph filter, and the components that read it."""

import numpy as np

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.kernels.layout import Regressions
from sgdlm.model import student
from sgdlm.model.activity import Activity, Observation
from sgdlm.model.covariance.blend import Blend, Prediction
from sgdlm.model.graph.filter import GraphFilter
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.results import Outcome


class ComposedFilter:
    def __init__(self, graph: GraphFilter, blend: Blend) -> None:
        self.graph, self.blend = graph, blend
        self._made: Prediction | None = None

    def _prediction(self) -> Prediction:
        if self._made is None:
            self._made = self.blend.predict(self.graph.at_means())
        return self._made

    def structure(self) -> Structure:
        return self._prediction().structure

    def advance(self, observation: Observation, activity: Activity, external: Matrix) -> Outcome:
        made, self._made = self._prediction(), None
        trace = self.graph.step(observation, activity, external, made.structure.mean(1))
        self.blend.learn(made, trace, observation.observed, activity)
        # Entropy grows with C, and C with s. Here s is slow, so this week's takes its place.
        coupling = trace.coupling
        shares = coupling.entropy_shares * (self.blend.recent_variances() / trace.variances)
        total = coupling.entropy_shares.sum()
        return Outcome(
            log_score=_score(made.structure, trace.returns, observation),
            entropy=float(coupling.entropy * shares.sum() / total)
            if total > 0
            else coupling.entropy,
            entropy_shares=shares,
            ess=coupling.ess,
            warnings=coupling.warnings,
        )

    def copy_regressions(self) -> Regressions:
        return self.graph.copy_regressions()

    def needed(self) -> Indices:
        return self.graph.needed()

    def to_arrays(self) -> Arrays:
        return self.graph.to_arrays() | self.blend.to_arrays()

    def load(self, arrays: Arrays) -> None:
        self.graph.load(arrays)
        self.blend.load(arrays)

    def inherit(self, old: "ComposedFilter", kept: Indices) -> None:
        self.graph.inherit(old.graph, kept)
        self.blend.inherit(old.blend, kept)


def _score(published: Structure, returns: Vector, observation: Observation) -> float:
    """The log density under the forecast that was published, not under the regressions alone."""
    covariance, observed = published.daily_covariance, observation.observed
    if not observed.any():
        return 0.0
    if not observed.all():
        covariance = covariance[observed][:, observed]
    errors = (returns - published.mean(1))[observed]
    score = student.log_score(errors, student.lower_root(covariance), published.dof)
    return score - float(np.log(observation.spans).sum()) / 2
