"""Comparing the two kinds of recoupling from one and the same state."""

import numpy as np

from tests.support.models import copy_of, distributions_in, state_of


def by_sampling(model, draws, seed=0):
    """A copy of the model that goes on by sampling."""
    copy = copy_of(model)
    changes = {"recoupling": "sampling", "draws": draws, "seed": seed}
    state_of(copy).settings = copy.settings.model_copy(update=changes)
    return copy


def distances(regressions, reference):
    """Root mean square gaps in m, C, n and s, each in the reference's own units."""
    gaps = []
    for ours, theirs in zip(distributions_in(regressions), reference, strict=True):
        whiten = np.linalg.inv(np.linalg.cholesky(theirs.scale))
        mean, scale = ours.mean - theirs.mean, ours.scale - theirs.scale
        ratios = np.log(ours.dof / theirs.dof), np.log(ours.variance / theirs.variance)
        parts = whiten @ mean, whiten @ scale @ whiten.T, *ratios
        gaps.append([np.mean(np.square(part)) for part in parts])
    return np.sqrt(np.mean(gaps, axis=0))
