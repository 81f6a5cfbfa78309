"""The paper's recoupling by importance sampling, and its variational decoupling."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, logsumexp, zeta

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.kernels import cpu
from sgdlm.kernels.layout import KEYS, Draws, Factored, Regressions
from sgdlm.model.graph.parameters import GraphParameters
from sgdlm.model.graph.state import State

# Series × draws in one call of a kernel. It bounds memory, and does not change the result.
CHUNK = 1_000_000


class Sampled(NamedTuple):
    log_determinant: float  # log E|det(I − Γ)|
    entropy: float
    ess: float
    limited: int  # the series whose correction was held back


def sample_and_decouple(state: State, observed: Mask, day: int) -> Sampled:
    """Each block has weights of its own, so the blocks take turns."""
    naive, places, results = (
        Regressions(*map(state.host, state.regressions)),
        state.layout.places,
        [],
    )
    for block in state.layout.blocks:
        own = Regressions(*(each[block.rows] for each in naive))
        own = own._replace(parents=places[own.parents].astype(np.int32))
        results.append(_of_block(state, own, block.members, observed[block.rows], day))
    logs, entropies, sizes, limited = zip(*results, strict=True)
    return Sampled(sum(logs), sum(entropies), min(sizes), sum(limited))


def _of_block(
    state: State, naive: Regressions, members: Indices, observed: Mask, day: int
) -> Sampled:
    """Weigh draws from the naive posteriors by |det(I − Γ)|, and fit a product to them.

    The naive moments are known, so only the change that the weights α make is estimated:
    E[f] = Ẽ[f] + Σᵢ (αᵢ − 1/N) fᵢ. Nothing of the closed form enters, so each checks the other.
    """
    backend, put, total = state.backend, state.backend.to_device, state.settings.draws
    roots = cpu.lower_roots(naive.scale, naive.predictors + naive.count)
    factored = Factored(*map(put, (naive.mean, roots, naive.count, naive.parents)))

    def passing() -> Iterator[tuple[Draws, Matrix]]:
        """Each chunk with its sλ. Drawing them twice is cheaper than keeping them."""
        random = np.random.default_rng([state.settings.seed, day])
        for draws in Draws(int(random.integers(KEYS)), 0, total).chunks(CHUNK // len(roots)):
            gammas = random.standard_gamma(naive.dof / 2, (draws.size, len(roots)))
            yield draws, (gammas * 2 / naive.dof).T

    logs = np.concatenate(
        [
            state.host(backend.log_determinants(factored, put(precisions**-0.5), draws))
            for draws, precisions in passing()
        ]
    )
    log_total = float(logsumexp(logs))
    if not np.isfinite(log_total):
        raise NumericalError("The sampled determinants of I − Γ are not finite.")
    weights = np.exp(logs - log_total)

    moments, log_shift = np.eye(naive.mean.shape[1] + 1), np.zeros(len(roots))
    for draws, precisions in passing():
        excess = weights[draws.first :][: draws.size] - 1 / total
        sums = backend.weighted_moments(factored, put(precisions**-0.5), put(excess), draws)
        moments = moments + state.host(sums)
        log_shift += np.einsum("ji,i->j", np.log(precisions), excess)

    rows = np.flatnonzero(observed)
    terms = roots[rows], moments[rows], log_shift[rows]
    fitted, limited = _decouple(state.parameters, naive, rows, *terms)
    for array, values in zip(state.regressions, fitted, strict=False):
        array[put(members[rows])] = put(values)
    positive = weights[weights > 0]
    entropy = max(float(positive @ np.log(total * positive)), 0.0)
    return Sampled(log_total - np.log(total), entropy, float(1 / (weights @ weights)), limited)


def _decouple(
    p: GraphParameters,
    naive: Regressions,
    rows: Indices,
    roots: Matrix,
    moments: Matrix,
    shift: Vector,
) -> tuple[tuple[Matrix, ...], int]:
    """The paper's Appendix B, where θ = m̃ + Lz/√(s̃λ) and `moments` are those of (√(s̃λ), z).

    Its d equals p identically, which leaves s = 1/E[λ]. Returns the first four arrays of the
    regressions, and the number of series that were held back.
    """
    least = 1 - p.most_feedback  # noise must not take a variance to 0
    precision = np.maximum(moments[:, :1, :1], least)
    cross = moments[:, 1:, :1]
    spread = moments[:, 1:, 1:] - cross * cross.mT / precision
    if limited := np.flatnonzero(np.linalg.eigvalsh(spread)[:, 0] < least).tolist():
        values, vectors = np.linalg.eigh(spread[limited])
        spread[limited] = vectors * np.maximum(values, least)[:, None] @ vectors.mT
    scale = roots @ (spread / precision) @ roots.mT
    mean = naive.mean[rows] + (roots @ (cross / precision))[:, :, 0]
    dof = _matching_dof(p, naive.dof[rows], np.log(precision[:, 0, 0]) - shift)
    fitted = mean, (scale + scale.mT) / 2, dof, naive.variance[rows] / precision[:, 0, 0]
    return fitted, len(limited)


def _log_gap(dof: Vector) -> Vector:
    """log E[λ] − E[log λ] of a gamma distribution. Its reciprocal is nearly linear."""
    return np.asarray(np.log(dof / 2) - digamma(dof / 2))


def _matching_dof(p: GraphParameters, dof: Vector, widening: Vector) -> Vector:
    """The degrees of freedom whose gap is wider by `widening`, by Newton's method."""
    fewest = np.maximum(dof / p.most_dof_change, np.minimum(dof, p.least_sampled_dof))
    most = p.most_dof_change * dof
    wanted = np.clip(_log_gap(dof) + widening, _log_gap(most), _log_gap(fewest))
    for _ in range(4):
        gap = _log_gap(dof)
        dof = dof + gap * (1 - gap / wanted) / (1 / dof - zeta(2, dof / 2) / 2)
    return dof
