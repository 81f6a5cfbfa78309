"""Sorting series into blocks, so that those which move together can be each other's parents."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sgdlm.arrays import Indices, Matrix
from sgdlm.model.graph.parameters import BlockParameters

_LEAST_UNEXPLAINED = 1e-3


def clustered(p: BlockParameters, loadings: Matrix, recent: NDArray[np.int8]) -> Indices:
    """The number of each series' block. Each has a row of loadings, and one of `recent` returns.

    Groups are halved by 2-means on the loadings until they fit, and small neighbours are joined.
    Factors cannot see close pairs, so series then move to where their closest ones are.
    """
    # An inverse fund belongs with what it is the inverse of.
    signs = np.sign(loadings[:, 0] * loadings[:, 0].sum())
    points = loadings * np.where(signs < 0, -1.0, 1.0)[:, None]
    blocks, first = np.empty(len(points), np.int64), 0
    for region in _halves(points, np.arange(len(points)), p.region, p.clustering_rounds):
        number = filled = 0
        for group in _halves(points, region, p.size, p.clustering_rounds):
            if filled + len(group) > p.size:
                number, filled = number + 1, 0
            blocks[group], filled = number, filled + len(group)
        ties = _ties(recent[region], p.neighbours)
        blocks[region] = first + _drawn_together(blocks[region], ties, p.size, p.clustering_rounds)
        first += number + 1
    return blocks


def _ties(recent: NDArray[np.int8], neighbours: int) -> Matrix:
    """What each series and its closest others tell of one another, −log(1 − ρ²), beyond chance."""
    rows = recent.astype(np.float32)
    ties = rows @ rows.T
    lengths = np.maximum(ties.diagonal(), np.finfo(np.float32).tiny)
    ties *= ties / lengths / lengths[:, None]
    np.fill_diagonal(ties, 0)
    ties *= ties >= np.sort(ties)[:, -neighbours:][:, :1]
    chance = math.log(len(rows)) / rows.shape[1]
    ties = np.maximum(-np.log(1 + _LEAST_UNEXPLAINED - ties) - chance, 0)
    return np.asarray(ties + ties.T)


def _drawn_together(blocks: Indices, ties: Matrix, most: int, rounds: int) -> Indices:
    """Each series in turn moves to the block with room to which its ties are strongest."""
    counts = np.bincount(blocks)
    for _ in range(rounds):
        for series, own in enumerate(blocks.tolist()):
            pulls = np.bincount(blocks, ties[series], len(counts))
            best = np.argmax(np.where(counts < most, pulls, -1))
            if counts[best] < most and pulls[best] > pulls[own]:
                blocks[series] = best
                counts[own], counts[best] = counts[own] - 1, counts[best] + 1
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
