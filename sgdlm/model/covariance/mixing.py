"""Averaging the graph's covariance with the factor model's."""

from dataclasses import replace

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.model.predictive.structure import Structure
from sgdlm.versions import Record


class MixingParameters(Record):
    # No series keeps more specific variance than this many times what the graph leaves unexplained.
    most_specific: float = 2.0
    # Tight cycles magnify any error in v, so the graph may exceed the factor model only so far.
    most_excess: float = 2.0


def mix(
    p: MixingParameters,
    regressions: Structure,
    loadings: Matrix,
    specific: Vector,
    weight: float,
    shared: int,
) -> Structure:
    """(1 − w) A diag(v) A′ + w (LL′ + diag(d)).

    Factors cannot see that two share classes move together, and would make their spread look
    risky. Where the graph knows much better, specific variance is handed back to the graph.
    The first factors, `shared` in number, were taken out of the graph's returns, and count in full.
    """
    graph = regressions.graph
    modelled = (loadings[:, shared:] ** 2).sum(axis=1) + specific
    marginal = graph.variance(regressions.variances)
    variances = regressions.variances / np.maximum(marginal / (p.most_excess * modelled), 1)
    kept = np.minimum(specific, p.most_specific / graph.precision(variances))
    tight = kept < specific
    shares = np.full(len(variances), 1 - weight)
    # The variance that the tight series' shocks give one another.
    reach = graph.variance(variances * tight)[tight]
    shares[tight] += weight * np.minimum((specific - kept)[tight] / reach, 1)
    return replace(
        regressions,
        variances=shares * variances,
        loadings=np.where(np.arange(loadings.shape[1]) < shared, 1, np.sqrt(weight)) * loadings,
        specific_variances=weight * kept,
    )
