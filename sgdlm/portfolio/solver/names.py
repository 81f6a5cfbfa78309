"""Which names to hold, under a limit on their number or a least position. This is a heuristic.

It starts from the names that are held, or prunes the optimum that has no such limits. Then it adds,
drops or swaps one name at a time for as long as that lowers the objective, costs included. The
weights of the names that it ends with are exact.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Mask, Vector
from sgdlm.portfolio.parameters import SearchParameters
from sgdlm.portfolio.solver.feasibility import feasible_weights
from sgdlm.portfolio.solver.programme import InfeasibleError, Programme
from sgdlm.portfolio.solver.working_set import solve_working_set

_BETTER = 1e-12


class Choice(NamedTuple):
    weights: Vector
    programme: Programme
    """With the choice of names as its bounds."""
    exact: bool = False
    """Whether the limits turned out not to bind."""

    @property
    def value(self) -> float:
        return self.programme.value(self.weights)


def choose(programme: Programme, start: Vector, effort: SearchParameters) -> Choice:
    """Raises InfeasibleError if no choice of names meets the constraints."""
    most, least = programme.most_names or inf, programme.least_position
    signs = _signs(programme, start * (np.abs(start) >= least / 2))
    count, starts = np.count_nonzero(signs), []
    if start.any() and count <= most and (kept := _solved(programme, signs, start)):
        starts.append(kept)
    if not (starts and programme.charges_trades and (least or count == most)):
        relaxed = solve_working_set(programme, start)
        if programme.admits_names(relaxed):
            return Choice(relaxed, _held_to(programme, np.sign(relaxed)), exact=True)
        if pruned := _pruned(programme, relaxed, effort):
            starts.append(pruned)
    if not starts:
        weights = feasible_weights(programme)
        chosen = _held_to(programme, np.sign(weights))
        starts.append(Choice(solve_working_set(chosen, weights), chosen))
    return min((_improved(programme, each, effort) for each in starts), key=lambda c: c.value)


def _required(programme: Programme) -> Mask:
    return (programme.lower > 0) | (programme.upper < 0)


def _signs(programme: Programme, weights: Vector) -> Vector:
    return np.asarray(np.sign(np.clip(weights, programme.lower, programme.upper)))


def _held_to(programme: Programme, signs: Vector) -> Programme:
    """`signs` has 1 for a name held long, −1 for one held short, and 0 for the others."""
    lower, upper, least = programme.lower, programme.upper, programme.least_position
    if least:
        movable = lower < upper
        lower = np.where(movable & (signs > 0), np.maximum(lower, least), lower)
        upper = np.where(movable & (signs < 0), np.minimum(upper, -least), upper)
    return replace(
        programme,
        lower=np.where(signs == 0, np.maximum(lower, 0.0), lower),
        upper=np.where(signs == 0, np.minimum(upper, 0.0), upper),
    )


def _solved(programme: Programme, signs: Vector, start: Vector) -> Choice | None:
    chosen = _held_to(programme, signs)
    if not chosen.lower.sum() - _BETTER <= chosen.most[0] or (
        chosen.upper.sum() + _BETTER < chosen.least[0]
    ):
        return None
    try:
        return Choice(solve_working_set(chosen, start), chosen)
    except InfeasibleError:
        return None


def _pruned(programme: Programme, weights: Vector, effort: SearchParameters) -> Choice | None:
    """Drop the names that carry the least risk, some at a time, and let the others make up."""
    most, least = programme.most_names or len(weights), programme.least_position
    floorless, required = replace(programme, least_position=0.0), _required(programme)
    deviations = np.sqrt(programme.hessian.diagonal())
    while True:
        signs, count = np.sign(weights), int(np.count_nonzero(weights))
        large = int(np.count_nonzero(required | (np.abs(weights) >= max(least / 2, _BETTER))))
        if large == count <= most and (choice := _solved(programme, signs, weights)):
            return choice
        keep = min(count - 1, max(min(most, large), int(count * effort.kept_share)))
        sizes = np.abs(weights) * (deviations if count > most else 1.0)
        signs[np.argsort(-np.where(required, inf, sizes), kind="stable")[keep:]] = 0
        if keep < 1 or not (fewer := _solved(floorless, signs, weights)):
            return None
        weights = fewer.weights


def _improved(programme: Programme, choice: Choice, effort: SearchParameters) -> Choice:
    for _ in range(effort.swaps):
        bar = choice.value - _BETTER
        tried = (_solved(programme, *move) for move in _moves(programme, choice.weights, effort))
        if not (better := next((each for each in tried if each and each.value < bar), None)):
            break
        choice = better
    return choice


def _moves(
    programme: Programme, weights: Vector, effort: SearchParameters
) -> Iterator[tuple[Vector, Vector]]:
    """The likeliest changes of names, as signs and a start, by what each would gain if the other
    names met no bound: one Schur complement adds a name j, and another drops a name i."""
    movable, least = programme.lower < programme.upper, programme.least_position
    inside = np.flatnonzero(movable & (weights != 0))
    outside = np.flatnonzero(movable & (weights == 0))
    if not len(inside):
        return
    sums, hessian, (floors, caps) = (
        programme.rows @ weights,
        programme.hessian,
        programme.row_ranges,
    )
    rows = programme.rows[np.minimum(sums - floors, caps - sums) < 1e-9]
    corner = -1e-9 * np.eye(len(rows))
    inverse = np.linalg.inv(
        np.block([[hessian.block(inside), rows[:, inside].T], [rows[:, inside], corner]])
    )
    gradient, curvature = programme.gradient(weights), np.maximum(hessian.diagonal(), _BETTER)
    reduced = gradient - inverse[len(inside) :, : len(inside)] @ gradient[inside] @ rows
    useful = np.where(reduced < 0, programme.upper > 0, programme.lower < 0)
    promise = np.where(useful, np.abs(reduced), -np.abs(reduced)) / np.sqrt(curvature)
    outside = outside[np.argsort(-promise[outside], kind="stable")[: effort.candidates]]

    border = np.vstack([hessian.block(inside, outside), rows[:, outside]])
    shifts = inverse @ border
    schur = np.maximum(curvature[outside] - np.einsum("ij,ij->j", border, shifts), _BETTER)
    shifts = shifts[: len(inside)]
    slope = reduced[outside] - reduced[inside] @ shifts
    entry, gain = -slope / schur, slope**2 / (2 * schur)
    own = np.maximum(inverse.diagonal()[: len(inside)], _BETTER)
    left, spread = weights[inside, None] - shifts * entry, own[:, None] + shifts**2 / schur

    # Row −1 drops no name, and column −1 adds none.
    changes, entries = np.full((2, len(inside) + 1, len(outside) + 1), inf)
    changes[:-1, :-1] = left**2 / (2 * spread) - gain
    entries[:-1, :-1], entries[-1, :-1] = entry + left * shifts / (schur * spread), entry
    if np.count_nonzero(weights) < (programme.most_names or inf):
        changes[-1, :-1] = -gain
    sizes = np.sign(entries[:, :-1]) * np.maximum(np.abs(entries[:, :-1]), least)
    sizes = np.clip(sizes, programme.lower[outside], programme.upper[outside])
    changes[:, :-1] += np.where(sizes == 0, inf, schur * (sizes - entries[:, :-1]) ** 2 / 2)
    if least:
        # A name at its least position may want to be smaller, and so gain by leaving.
        changes[:-1, -1] = weights[inside] ** 2 / (2 * own)
        changes[:-1] -= (reduced * weights)[inside, None]
    for centre, price in zip(programme.centres, programme.prices, strict=True):
        changes[:, :-1] += price[outside] * (np.abs(sizes - centre[outside]) - abs(centre[outside]))
        changes[:-1] += (price * (np.abs(centre) - np.abs(weights - centre)))[inside, None]
    changes[:-1][_required(programme)[inside]] = inf

    for place in np.argsort(changes, axis=None, kind="stable")[: effort.tries]:
        i, j = np.unravel_index(place, changes.shape)
        if changes[i, j] == inf:
            return
        start = weights.copy()
        if i < len(inside):
            start[inside[i]] = 0.0
        if j < len(outside):
            start[outside[j]] = sizes[i, j]
        yield np.sign(start), start
