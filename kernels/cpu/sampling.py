"""The two passes of importance sampling, on all cores. Both see the same draws.

Draw i of series j is θ = m + Lz·spread, where spread = 1/√(sλ) is given, and coefficient k takes
variate k % 4 of stream j·STREAMS_A_SERIES + k // 4 for its z.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from sgdlm.kernels.cpu.compiler import compiled
from sgdlm.kernels.cpu.determinants import determinants, plan_for
from sgdlm.kernels.cpu.variates import normals_of
from sgdlm.kernels.layout import STREAMS_A_SERIES, Array, Draws, Factored

# Variates that a thread handles at once: enough to hide Python, and few enough to stay in cache.
_BATCH = 200_000
_VECTOR = 32


def log_determinants(naive: Factored, spreads: Array, draws: Draws) -> Array:
    """log |det(I − Γ)| of each draw. `spreads` is series × draws."""
    plan, streams = plan_for(naive.parents, naive.count), _streams(naive, slice(None))
    mean, root = naive.mean.astype(np.float32), naive.root.astype(np.float32)

    def batch(part: slice) -> Array:
        spread = spreads[:, part].astype(np.float32)
        z = normals_of(streams, Draws(draws.key, draws.first + part.start, spread.shape[1]))
        coefficients = _coefficients(naive._replace(mean=mean, root=root), z, spread)
        return determinants(coefficients, naive.parents, naive.count, plan)

    return _in_parallel(batch, draws.size, -(-_BATCH // (4 * len(streams) * _VECTOR)) * _VECTOR)


def weighted_moments(naive: Factored, spreads: Array, weights: Array, draws: Draws) -> Array:
    """For each series, Σᵢ wᵢvᵢvᵢ′ with v = (1/spread, z). It is 0 beyond its coefficients."""
    width = naive.mean.shape[1]

    def batch(part: slice) -> Array:
        z = normals_of(_streams(naive, part), draws)
        return _moments(naive.predictors + naive.count[part], z, spreads[part], weights, width)

    return _in_parallel(batch, len(naive.count), -(-_BATCH // (width * draws.size)))


def _streams(naive: Factored, part: slice) -> Array:
    needed = 4 * np.arange(STREAMS_A_SERIES) < (naive.predictors + naive.count[part])[:, None]
    return (np.flatnonzero(needed) + (part.start or 0) * STREAMS_A_SERIES).astype(np.int32)


def _in_parallel(job: Callable[[slice], Array], total: int, step: int) -> Array:
    parts: Sequence[slice] = [slice(start, start + step) for start in range(0, total, step)]
    if len(parts) == 1:
        return job(parts[0])
    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:
        return np.concatenate(list(pool.map(job, parts)))


@compiled
def _coefficients(naive: Factored, z: Array, spreads: Array) -> Array:
    """The parents' rows of θ, series after series."""
    E, size = naive.mean.shape[1] - naive.parents.shape[1], z.shape[2]
    out = np.zeros((naive.count.sum(), size), np.float32)
    edge = stream = 0
    for j in range(len(naive.count)):
        p, spread = E + naive.count[j], spreads[j]
        for i in range(E, p):
            row, mean = out[edge], naive.mean[j, i]
            for k in range(i + 1):
                factor, variate = naive.root[j, i, k], z[k % 4, stream + k // 4]
                for draw in range(size):
                    row[draw] += factor * variate[draw]
            for draw in range(size):
                row[draw] = mean + row[draw] * spread[draw]
            edge += 1
        stream += (p + 3) // 4
    return out


@compiled
def _moments(sizes: Array, z: Array, spreads: Array, weights: Array, width: int) -> Array:
    out = np.zeros((len(sizes), width + 1, width + 1))
    v, weighted = np.empty((width + 1, len(weights))), np.empty(len(weights))
    stream = 0
    for j, p in enumerate(sizes):
        for draw in range(len(weights)):
            v[0, draw] = 1 / spreads[j, draw]
        for k in range(p):
            for draw in range(len(weights)):
                v[k + 1, draw] = z[k % 4, stream + k // 4, draw]
        for i in range(p + 1):
            for draw in range(len(weights)):
                weighted[draw] = weights[draw] * v[i, draw]
            for k in range(i + 1):
                total = 0.0
                for draw in range(len(weights)):
                    total += weighted[draw] * v[k, draw]
                out[j, i, k] = out[j, k, i] = total
        stream += (p + 3) // 4
    return out


@compiled
def lower_roots(scale: Array, sizes: Array) -> Array:
    """Cholesky factors of the leading blocks. A direction with no variance left gets a 0."""
    roots = np.zeros_like(scale)
    for j, p in enumerate(sizes):
        C, L = scale[j], roots[j]
        for i in range(p):
            for k in range(i + 1):
                rest = C[i, k]
                for h in range(k):
                    rest -= L[i, h] * L[k, h]
                if k < i:
                    L[i, k] = rest / L[k, k] if L[k, k] > 0 else 0.0
                elif rest > 1e-14 * C[i, i]:
                    L[i, i] = np.sqrt(rest)
    return roots
