"""Shrinkage estimators of a covariance, from a window of days × series with mean zero."""

import numpy as np

from sgdlm.arrays import Matrix

# Of the mean eigenvalue. Identical series would otherwise leave the estimate singular.
_LEAST_EIGENVALUE = 1e-8


def linear_shrinkage(window: Matrix) -> Matrix:
    """Shrink towards a multiple of the identity (Ledoit and Wolf, 2004)."""
    days, size = window.shape
    sample = window.T @ window / days
    level, squares = sample.trace() / size, np.vdot(sample, sample)
    distance = squares - size * level**2
    noise = (np.square(np.square(window).sum(axis=1)).mean() - squares) / days
    share = min(noise / distance, 1.0) if distance > 0 else 1.0
    return np.asarray((1 - share) * sample + share * level * np.eye(size))


def nonlinear_shrinkage(window: Matrix) -> Matrix:
    """Quadratic-inverse shrinkage, QIS (Ledoit and Wolf, 2022).

    With c = size/days, x the inverse of a sample eigenvalue, and θ a smoothed Stein shrinker with
    squared amplitude A², the new eigenvalue is 1/((1 − c)²x + 2c(1 − c)xθ + c²xA²).
    """
    days, size = window.shape
    values, vectors = np.linalg.eigh(window.T @ window / days)
    ratio, null = size / days, max(size - days, 0)
    inverse = 1 / np.maximum(values[null:], _LEAST_EIGENVALUE * values.mean())
    bandwidth = min(ratio, 1 / ratio) ** 0.7 / size**0.35
    apart = inverse - inverse[:, None]
    weights = inverse / (apart**2 + (bandwidth * inverse) ** 2)
    shrinker = (weights * apart).mean(axis=1)
    amplitude = shrinker**2 + (bandwidth * (weights @ inverse) / len(inverse)) ** 2
    if null:
        unseen = np.full(null, (ratio - 1) * inverse.mean())
        shrunk = 1 / np.concatenate([unseen, inverse * amplitude])
    else:
        terms = (1 - ratio) ** 2 + 2 * ratio * (1 - ratio) * shrinker + ratio**2 * amplitude
        shrunk = 1 / (inverse * terms)
    root = vectors * np.sqrt(shrunk * values.sum() / shrunk.sum())
    return np.asarray(root @ root.T)
