"""The dense algebra of one block, by panels of columns, so that nearly all of it is products.

At a few hundred rows LAPACK spends most of its time on pivots and triangular solves, and at a few
dozen on being called. `members` are the block's rows in the arrays that have one for each series.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from sgdlm.kernels.fusion import fused
from sgdlm.kernels.fusion.primitives import multiply_add, unlocked
from sgdlm.kernels.layout import Array
from sgdlm.kernels.threads import threads_pay_for

_PANEL = 48
_STRIP = 32
_TOLERANCE = 1e-11
_PROBE = np.cos(np.arange(2**16))[:, None]


def invert(fill: Callable[[Array], None], matrix: Array) -> tuple[float, float]:
    """Leave in `matrix` the inverse of what `fill` writes there.

    Returns the sign and the log of the determinant. The sign is 0 if it is singular. I − Γ seldom
    needs pivoting, so go without, check the result, and leave the rare failure to LAPACK.
    """
    if not threads_pay_for(len(matrix)):
        fill(matrix)
        sound, sign, log = _without_pivoting(matrix)
        if sound:
            return sign, log
    fill(matrix)
    factors, order, _ = lapack.dgetrf(matrix.T, overwrite_a=True)
    swaps, pivots = np.count_nonzero(order != np.arange(len(order))), factors.diagonal().copy()
    matrix[:] = lapack.dgetri(factors, order, lwork=64 * len(order), overwrite_lu=True)[0].T
    if not (np.isfinite(pivots).all() and pivots.all()):
        return 0.0, -np.inf
    return float((-1) ** swaps * np.sign(pivots).prod()), float(np.log(np.abs(pivots)).sum())


def _panels(size: int, width: int) -> int:
    return (size + width - 1) // width


@fused
def _without_pivoting(matrix: Array) -> tuple[bool, float, float]:
    size = len(matrix)
    image, found, pivots = np.empty((size, 1)), np.empty((size, 1)), np.empty(size)
    multiply_add(image, matrix, _PROBE[:size], 1.0, False)
    work = np.empty((size, _PANEL)), np.empty((_PANEL, size)), np.empty((_PANEL, _PANEL))
    unlocked(_eliminate, matrix, pivots, *work, np.empty((_PANEL, 1)), np.empty((1, _PANEL)))
    multiply_add(found, matrix, image, 1.0, False)
    sound = np.abs(found - _PROBE[:size]).max() < _TOLERANCE
    return sound, np.sign(pivots).prod(), np.log(np.abs(pivots)).sum()


def _eliminate(
    matrix: Array,
    pivots: Array,
    columns: Array,
    rows: Array,
    corner: Array,
    column: Array,
    row: Array,
) -> None:
    """Gauss-Jordan elimination in place. The last five arrays are room to work in."""
    size = len(matrix)
    for panel in range(_panels(size, _PANEL)):
        start = panel * _PANEL
        stop = min(start + _PANEL, size)
        width = stop - start
        own, left, lead = corner[:width, :width], columns[:, :width], rows[:width]
        left[:] = matrix[:, start:stop]
        own[:] = left[start:stop]
        _eliminate_corner(own, pivots[start:stop], column[:width], row[:, :width], False)
        multiply_add(lead[:, :start], own, matrix[start:stop, :start], 1.0, False)
        multiply_add(lead[:, stop:], own, matrix[start:stop, stop:], 1.0, False)
        lead[:, start:stop] = own
        matrix[:, start:stop] = 0.0
        multiply_add(matrix[:start], left[:start], lead, -1.0, True)
        multiply_add(matrix[stop:], left[stop:], lead, -1.0, True)
        matrix[start:stop] = lead


def _eliminate_corner(
    corner: Array, pivots: Array, column: Array, row: Array, definite: bool
) -> None:
    """That leaves its inverse, or if it is `definite` the inverse of its Cholesky factor."""
    for k in range(len(corner)):
        pivots[k] = pivot = corner[k, k]
        factor, first = (1 / np.sqrt(pivot), k + 1) if definite else (1 / pivot, 0)
        for i in range(len(corner)):
            column[i, 0] = corner[i, k]
            corner[i, k] = 0.0
        corner[k, k] = 1.0
        row[0] = corner[k] * factor
        multiply_add(corner[first:], column[first:], row, -factor if definite else -1.0, True)
        corner[k] = row[0]


@fused
def factor(matrix: Array, root: Array) -> float:
    """Returns the log determinant, which is −∞ unless the matrix is definite.

    Below the panels' corners `root` gets the Cholesky factor, and on them their inverses. It may be
    the matrix itself.
    """
    size = len(matrix)
    pivots, strip = np.empty(size), np.empty((size, _STRIP))
    unlocked(_factor, matrix, root, pivots, strip, np.empty((_STRIP, 1)), np.empty((1, _STRIP)))
    return float(np.log(pivots).sum()) if ((pivots > 0) & (pivots < np.inf)).all() else -np.inf


def _factor(
    matrix: Array, root: Array, pivots: Array, strip: Array, column: Array, row: Array
) -> None:
    size = len(matrix)
    for panel in range(_panels(size, _STRIP)):
        start = panel * _STRIP
        stop = min(start + _STRIP, size)
        width = stop - start
        own, corner = strip[start:, :width], strip[start:stop, :width]
        own[:] = matrix[start:, start:stop]
        multiply_add(own, root[start:, :start], root[start:stop, :start].T, -1.0, True)
        _eliminate_corner(corner, pivots[start:stop], column[:width], row[:, :width], True)
        root[start:stop, start:stop] = corner
        multiply_add(root[stop:, start:stop], own[width:], corner.T, 1.0, False)


@fused
def among(matrix: Array, members: Array, places: Array, ridge: Array, chosen: Array) -> None:
    """As much of M[places, places] + diag(ridge) as `factor` reads."""
    unlocked(_among, matrix, places[members], ridge[members], chosen)


def _among(matrix: Array, places: Array, ridge: Array, chosen: Array) -> None:
    for j in range(len(places)):
        row, whole = chosen[j], matrix[places[j]]
        for k in range(min(_panels(j + 1, _STRIP) * _STRIP, len(places))):
            row[k] = whole[places[k]]
        row[j] += ridge[j]


@fused
def solve(root: Array, members: Array, scale: Array, x: Array, solved: Array) -> None:
    """With diag(scale) M diag(scale), from what `factor` made of M."""
    own = scale[members][:, None]
    given, half = x[members] / own, np.empty((len(members), x.shape[1]))
    unlocked(_substitute, root, given, half)
    solved[members] = given / own


def _substitute(root: Array, x: Array, half: Array) -> None:
    """Forwards into `half`, and backwards into x again."""
    panels = _panels(len(root), _STRIP)
    for panel in range(panels):
        start = panel * _STRIP
        own = slice(start, start + _STRIP)
        multiply_add(x[own], root[own, :start], half[:start], -1.0, True)
        multiply_add(half[own], root[own, own], x[own], 1.0, False)
    for panel in range(panels):
        first = (panels - 1 - panel) * _STRIP
        rows = slice(first, first + _STRIP)
        multiply_add(x[rows], root[rows, rows].T, half[rows], 1.0, False)
        multiply_add(half[:first], root[rows, :first].T, x[rows], -1.0, True)


@fused
def times(matrix: Array, members: Array, x: Array, transposed: bool, product: Array) -> None:
    given, found = x[members], np.empty((len(members), x.shape[1]))
    unlocked(multiply_add, found, matrix.T if transposed else matrix, given, 1.0, False)
    product[members] = found


@fused
def weighted_squares(matrix: Array, members: Array, weights: Array, sums: Array) -> None:
    own = weights[members]
    sums[members] = (matrix * matrix * own).sum(axis=1)


@fused
def covariance(matrix: Array, members: Array, weights: Array, added: Array, product: Array) -> None:
    size, own, diagonal = len(members), weights[members], added[members]
    unlocked(_covariance, matrix, own, product, np.empty((_STRIP, size)), np.empty((size, _STRIP)))
    for j in range(size):
        product[j, j] += diagonal[j]


def _covariance(matrix: Array, weights: Array, product: Array, rows: Array, strip: Array) -> None:
    for panel in range(_panels(len(matrix), _STRIP)):
        start = panel * _STRIP
        width = min(_STRIP, len(matrix) - start)
        rows[:width] = matrix[start : start + width] * weights
        multiply_add(strip[start:, :width], matrix[start:], rows[:width].T, 1.0, False)
        _mirror(strip[start:, :width], product[start:, start:])


@fused
def rescaled(matrix: Array, scale: Array, left: Array, right: Array, out: Array) -> None:
    """diag(scale) M diag(scale) + UV′, two symmetric terms. It is symmetric to the last bit."""
    unlocked(_rescaled, matrix, scale, left, right, out, np.empty((len(scale), _STRIP)))


def _rescaled(
    matrix: Array, scale: Array, left: Array, right: Array, out: Array, strip: Array
) -> None:
    size = len(scale)
    for panel in range(_panels(size, _STRIP)):
        start = panel * _STRIP
        width = min(_STRIP, size - start)
        own, columns = strip[start:, :width], slice(start, start + width)
        own[:] = matrix[start:, columns] * scale[start:, None] * scale[columns]
        multiply_add(own, left[start:], right[columns].T, 1.0, True)
        _mirror(own, out[start:, start:])


def _mirror(strip: Array, matrix: Array) -> None:
    """Give a symmetric matrix its first columns and rows, from the lower part of the strip."""
    width = strip.shape[1]
    for j in range(width):
        for k in range(j):
            strip[k, j] = strip[j, k]
    matrix[:, :width] = strip
    matrix[:width] = strip.T
