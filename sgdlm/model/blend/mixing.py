"""Averaging the graph's covariance with the factor model's."""

from dataclasses import replace

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.model.structure import Structure

# No series keeps more specific variance than this many times what the graph leaves unexplained.
_MOST_SPECIFIC = 2.0
# Tight cycles magnify any error in v, so the graph may exceed the factor model only so far.
_MOST_EXCESS = 2.0


def mix(regressions: Structure, loadings: Matrix, specific: Vector, weight: float) -> Structure:
    """(1 − w) A diag(v) A′ + w (LL′ + diag(d)).

    Factors cannot see that two share classes move together, and would make their spread look
    risky. Where the graph knows much better, specific variance is handed back to the graph.
    """
    graph, used = regressions.graph, regressions.graph.used
    modelled = np.einsum("ij,ij->i", loadings, loadings) + specific
    marginal = graph.variance(regressions.variances)
    variances = regressions.variances / np.maximum(marginal / (_MOST_EXCESS * modelled), 1)
    information = (graph.coefficients**2 / variances[:, None])[used]
    precision = 1 / variances + np.bincount(graph.parents[used], information, len(variances))
    kept = np.minimum(specific, _MOST_SPECIFIC / precision)
    tight = np.flatnonzero(kept < specific)
    shares = np.full(len(variances), 1 - weight)
    reach = graph.inverse[np.ix_(tight, tight)] ** 2 @ variances[tight]
    shares[tight] += weight * np.minimum((specific - kept)[tight] / reach, 1)
    return replace(
        regressions,
        variances=shares * variances,
        loadings=np.sqrt(weight) * loadings,
        specific_variances=weight * kept,
    )
