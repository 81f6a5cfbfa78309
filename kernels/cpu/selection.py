"""The proposal model's matrix, its candidates, and the warm-up, core and phase-out sets."""

import numpy as np

from sgdlm.kernels.fusion import fused
from sgdlm.kernels.fusion.primitives import adjust, unlocked
from sgdlm.kernels.layout import (
    CORE,
    FIXED,
    FORBIDDEN,
    FREE,
    OUTGOING,
    REQUIRED,
    WARM_UP,
    Array,
    Regressions,
    Selection,
)

_SMALLEST = 5e-324  # of the numbers above 0


@fused
def rank_one(matrix: Array, members: Array, vector: Array, sign: float, scale: Array) -> None:
    """M ← diag(scale) (M + sign·vv′) diag(scale), in place.

    M stays symmetric to the last bit: in a tracked inverse, any asymmetry grows exponentially.
    """
    unlocked(adjust, matrix, vector[members], sign, scale[members], 1.0)


@fused
def strongest(members: Array, matrix: Array, rules: Array, terms: tuple[Array, ...]) -> None:
    """For each row j, the free and eligible k of largest |M[j, k]|, best first.

    If `scaled`, that is divided by √M[k, k]. Those that score 0 are left out, and the row is filled
    up with −1. `best` comes with an earlier answer or with −1, which changes only the time taken.
    """
    places, eligible, scaled, best = terms
    weights = eligible[members] / np.sqrt(np.where(scaled, matrix.diagonal(), 1.0))
    if best.shape[1]:
        room = np.empty(best.shape[1]), np.full(len(members), -1)
        unlocked(_strongest, members, places, matrix, rules, weights, best, *room)


def _strongest(
    members: Array,
    places: Array,
    matrix: Array,
    rules: Array,
    weights: Array,
    best: Array,
    scores: Array,
    seen: Array,
) -> None:
    """Most lists are the earlier ones, in much the same order. `seen` marks their columns."""
    for row in range(len(members)):
        own, entries, rule, listed = best[members[row]], matrix[row], rules[row], 0
        for place in range(len(own)):
            was, scores[place], own[place] = own[place], 0.0, -1
            k = places[max(was, 0)] * (was >= 0)
            if (was >= 0) & (rule[k] == FREE) & ((score := abs(entries[k]) * weights[k]) > 0):
                if listed == 0 or score < scores[listed - 1]:
                    scores[listed], own[listed] = score, was
                else:
                    _insert(scores[: listed + 1], own, score, was)
                seen[k], listed = row, listed + 1
        # As matrices of one row, they are counted in vector instructions.
        band, least = slice(row, row + 1), max(scores[-1], _SMALLEST)
        rivals = ((abs(matrix[band]) * weights >= least) & (rules[band] == FREE)).sum() - listed
        for other in range(len(weights) if rivals else 0):
            rival = abs(entries[other]) * weights[other]
            if (rival >= scores[-1]) & (rival > 0) & (rule[other] == FREE) & (seen[other] != row):
                _insert(scores, own, rival, members[other])


def _insert(scores: Array, best: Array, score: float, series: int) -> None:
    """Equals stand in the order of the series."""
    for place in range(len(scores)):
        if score > scores[place] or (score == scores[place] and series < best[place]):
            score, scores[place] = scores[place], score
            series, best[place] = best[place], series


def _drop(state: Regressions, j: int, slot: int) -> None:
    """Remove a parent by moving the last one into its slot."""
    E, last, R = state.predictors, state.count[j] - 1, state.scale[j]
    for i in range(E + last + 1):
        R[E + slot, i] = R[E + last, i]
    for i in range(E + last + 1):
        R[i, E + slot] = R[i, E + last]
    state.mean[j, E + slot] = state.mean[j, E + last]
    for each in state.parents, state.stage, state.age:
        each[j, slot] = each[j, last]
    state.count[j] = last


def _admit(state: Regressions, j: int, parent: int, stage: int, variance: float) -> None:
    """Give j a new parent with a zero-mean prior."""
    slot = state.count[j]
    place = state.predictors + slot
    state.scale[j, place, :place] = state.scale[j, :place, place] = 0.0
    state.scale[j, place, place], state.mean[j, place] = variance, 0.0
    state.parents[j, slot], state.stage[j, slot], state.age[j, slot] = parent, stage, 0
    state.count[j] = slot + 1


def _retire_weakest(state: Regressions, j: int) -> None:
    """Start the phase-out of the core parent of least signal to noise, |a|/√R."""
    E, weakest, least = state.predictors, -1, np.inf
    for i in range(state.count[j]):
        if state.stage[j, i] == CORE:
            ratio = state.mean[j, E + i] ** 2 / state.scale[j, E + i, E + i]
            if weakest < 0 or ratio < least:
                weakest, least = i, ratio
    state.stage[j, weakest], state.age[j, weakest] = OUTGOING, 1


@fused
def revise_parents(
    state: Regressions, members: Array, rules: Array, terms: tuple[Array, ...]
) -> None:
    required = (rules == REQUIRED).sum(axis=1)
    unlocked(_revise_parents, state, members, rules, required, *terms, np.full(len(members), -1))


def _revise_parents(
    state: Regressions,
    members: Array,
    rules: Array,
    required: Array,
    places: Array,
    candidates: Array,
    observed: Array,
    eligible: Array,
    series_variance: Array,
    sets: Selection,
    children: Array,
) -> None:
    """Move every parent on by a day, and then admit required parents and candidates.

    A series that was not observed only loses the parents that are no longer eligible. `children`
    has the latest series that each member was seen to be a parent of.
    """
    room = state.parents.shape[1]
    for row in range(len(members)):
        j, rule = members[row], rules[row]
        stages, ages, count = state.stage[j], state.age[j], state.count[j]
        core = on_trial = fixed = 0
        for i in range(count):
            parent = state.parents[j, i]
            stage, age = _a_day_on(
                stages[i], ages[i], rule[places[parent]], observed[j], eligible[parent], sets.days
            )
            stages[i], ages[i], children[places[parent]] = stage, age, j
            core += stage == CORE
            fixed += stage == FIXED
            on_trial += stage == WARM_UP
        for _ in range(core - sets.core):
            _retire_weakest(state, j)
        for back in range(count):
            slot = count - 1 - back
            # The last factor of a phase-out is 0, which would leave a zero variance.
            if (stages[slot] == OUTGOING) & (ages[slot] >= sets.days):
                children[places[state.parents[j, slot]]] = -1
                _drop(state, j, slot)
        if not observed[j]:
            continue
        s = state.variance[j]
        for k in range(len(members) if required[row] > fixed else 0):
            if (
                rule[k] == REQUIRED
                and eligible[members[k]]
                and children[k] != j
                and state.count[j] < room
            ):
                unit, children[k] = s / series_variance[members[k]] if sets.relative else 1.0, j
                _admit(state, j, members[k], FIXED, sets.fixed_variance * unit)
        for rank in range(candidates.shape[1]):
            new = candidates[j, rank]
            if (
                new >= 0
                and children[places[new]] != j
                and on_trial < sets.warm_up
                and state.count[j] < room
            ):
                unit, on_trial = s / series_variance[new] if sets.relative else 1.0, on_trial + 1
                _admit(state, j, new, WARM_UP, sets.trial_variance * unit)


def _a_day_on(
    stage: int, age: int, rule: int, observed: bool, eligible: bool, days: int
) -> tuple[int, int]:
    """A parent's stage and age."""
    stage = FIXED if rule == REQUIRED else CORE if stage == FIXED else stage
    if (not eligible or rule == FORBIDDEN) and stage != FIXED and stage != OUTGOING:
        stage, age = OUTGOING, 0
    age += observed or not eligible
    if (stage == WARM_UP) & (age >= days):
        stage, age = CORE, 0
    return stage, age
