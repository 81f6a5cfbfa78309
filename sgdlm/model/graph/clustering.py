"""Sorting series into blocks, so that those which move together can be each other's parents."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sgdlm.arrays import Indices, Matrix


def clustered(loadings: Matrix, most: int, rounds: int) -> Indices:
    """The number of each series' block, from its loadings on the main factors, strongest first.

    Groups are halved by 2-means until none has more than `most`, and small neighbours are joined.
    """
    # An inverse fund belongs with what it is the inverse of.
    signs = np.sign(loadings[:, 0] * loadings[:, 0].sum())
    points = loadings * np.where(signs < 0, -1.0, 1.0)[:, None]
    blocks, number, filled = np.empty(len(points), np.int64), 0, 0
    for group in _halves(points, np.arange(len(points)), most, rounds):
        if filled + len(group) > most:
            number, filled = number + 1, 0
        blocks[group], filled = number, filled + len(group)
    return blocks


def _halves(points: Matrix, group: Indices, most: int, rounds: int) -> Iterator[Indices]:
    if len(group) <= most:
        yield group
        return
    centred = points[group] - points[group].mean(axis=0)
    along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    along *= np.sign((along**3).sum())  # since rounding sets an eigenvector's sign
    second = np.argsort(np.argsort(along, kind="stable")) >= len(group) / 2
    for _ in range(rounds):
        one, other = centred[~second].mean(axis=0), centred[second].mean(axis=0)
        nearer = (centred - (one + other) / 2) @ (other - one) > 0
        # Peeling off a few at a time would take for ever.
        if min(nearer.sum(), (~nearer).sum()) < len(group) / 16:
            break
        second = nearer
    for side in ~second, second:
        yield from _halves(points, group[side], most, rounds)


def kept_together(blocks: Indices, children: Indices, parents: Indices) -> Indices:
    """Series that these pairs tie to one another all go to the block of the first of them."""
    ties = sparse.coo_array((np.ones(len(children)), (children, parents)), (len(blocks),) * 2)
    families = connected_components(ties, directed=False)[1]
    return np.asarray(blocks[np.unique(families, return_index=True)[1]][families])
