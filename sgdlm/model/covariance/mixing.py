"""Averaging the graph's covariance with the factor model's."""

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels.fusion import interpreted
from sgdlm.model.predictive.graph import Graph
from sgdlm.versions import Record


class MixingParameters(Record):
    # No series keeps more specific variance than this many times what the graph leaves unexplained.
    most_specific: float = 2.0
    # Tight cycles magnify any error in v, so the graph may exceed the factor model only so far.
    most_excess: float = 2.0


def mix(
    p: MixingParameters,
    graph: Graph,
    variances: Vector,
    loadings: Matrix,
    specific: Vector,
    weight: float,
    shared: int,
) -> tuple[Vector, Matrix, Vector]:
    """The v, L and d that give (1 − w) A diag(v) A′ + w (LL′ + diag(d)) with no weights.

    Factors cannot see that two share classes move together, and would make their spread look
    risky. Where the graph knows much better, specific variance is handed back to the graph.
    The first factors, `shared` in number, were taken out of the graph's returns, and count in full.
    """
    modelled = (loadings[:, shared:] ** 2).sum(axis=1) + specific
    variances = variances / np.maximum(_variance(graph, variances) / (p.most_excess * modelled), 1)
    kept = np.minimum(specific, p.most_specific / graph.precision(variances))
    shares = np.full(len(variances), 1 - weight)
    if (tight := kept < specific).any():
        # The variance that the tight series' shocks give one another.
        reach = np.where(tight, _variance(graph, variances * tight), 1.0)
        shares += weight * np.minimum((specific - kept) / reach, 1)
    scales = np.where(np.arange(loadings.shape[1]) < shared, 1, np.sqrt(weight))
    return shares * variances, scales * loadings, weight * kept


@interpreted(lambda graph, shocks: shocks)
def _variance(graph: Graph, shocks: Vector) -> Vector:
    return graph.variance(shocks)
