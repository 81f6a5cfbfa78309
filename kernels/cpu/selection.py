"""The proposal model's matrix, its candidates, and the warm-up, core and phase-out sets."""

import numpy as np

from sgdlm.kernels.cpu.compiler import compiled, compiled_exactly, inner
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

# Numba would compile a function again for each plain integer that it is called with.
_FIXED, _WARM_UP = np.int32(FIXED), np.int32(WARM_UP)


@compiled_exactly
def rank_one(matrix: Array, vector: Array, sign: float, scale: Array) -> None:
    """M ← diag(scale) (M + sign·vv′) diag(scale), in place.

    M stays symmetric to the last bit: in a tracked inverse, any asymmetry grows exponentially.
    """
    for j in range(len(vector)):
        row, lead = matrix[j], sign * vector[j]
        for k in range(len(vector)):
            row[k] = (row[k] + lead * vector[k]) * (scale[j] * scale[k])


@compiled
def strongest(
    members: Array, matrix: Array, rules: Array, eligible: Array, scaled: bool, best: Array
) -> None:
    """For each row j, the free and eligible k of largest |M[j, k]|, best first.

    If `scaled`, that is divided by √M[k, k]. Those that score 0 are left out, and the row is filled
    up with −1.
    """
    m, wanted = len(members), best.shape[1]
    scores, weights = np.empty(wanted), np.empty(m)
    for k in range(m):
        weights[k] = eligible[members[k]] / (np.sqrt(matrix[k, k]) if scaled else 1.0)
    for row in range(m if wanted else 0):
        j = members[row]
        for place in range(wanted):
            scores[place], best[j, place] = 0.0, -1
        least = 0.0
        for k in range(m):
            score = abs(matrix[row, k]) * weights[k]
            if score > least and rules[row, k] == FREE:
                place = wanted - 1
                while place > 0 and scores[place - 1] < score:
                    scores[place], best[j, place] = scores[place - 1], best[j, place - 1]
                    place -= 1
                scores[place], best[j, place] = score, members[k]
                least = scores[wanted - 1]


@inner
def _drop(state: Regressions, j: int, slot: int) -> None:
    """Remove a parent by moving the last one into its slot."""
    E = state.mean.shape[1] - state.parents.shape[1]
    last, R = state.count[j] - 1, state.scale[j]
    for i in range(E + last + 1):
        R[E + slot, i] = R[E + last, i]
    for i in range(E + last + 1):
        R[i, E + slot] = R[i, E + last]
    state.mean[j, E + slot] = state.mean[j, E + last]
    state.parents[j, slot] = state.parents[j, last]
    state.stage[j, slot] = state.stage[j, last]
    state.age[j, slot] = state.age[j, last]
    state.count[j] = last


@inner
def _admit(state: Regressions, j: int, parent: np.int32, stage: np.int32, variance: float) -> bool:
    """Give j a new parent with a zero-mean prior, unless it has that one or is full."""
    slot = state.count[j]
    for i in range(slot):
        if state.parents[j, i] == parent:
            return False
    if slot == state.parents.shape[1]:
        return False
    place = state.mean.shape[1] - state.parents.shape[1] + slot
    for i in range(place):
        state.scale[j, place, i] = state.scale[j, i, place] = 0.0
    state.scale[j, place, place], state.mean[j, place] = variance, 0.0
    state.parents[j, slot], state.stage[j, slot], state.age[j, slot] = parent, stage, 0
    state.count[j] = slot + 1
    return True


@inner
def _retire_weakest(state: Regressions, j: int) -> None:
    """Start the phase-out of the core parent of least signal to noise, |a|/√R."""
    E = state.mean.shape[1] - state.parents.shape[1]
    weakest, least = -1, np.inf
    for i in range(state.count[j]):
        if state.stage[j, i] == CORE:
            ratio = state.mean[j, E + i] ** 2 / state.scale[j, E + i, E + i]
            if weakest < 0 or ratio < least:
                weakest, least = i, ratio
    state.stage[j, weakest], state.age[j, weakest] = OUTGOING, 1


@compiled
def revise_parents(
    state: Regressions,
    members: Array,
    places: Array,
    candidates: Array,
    rules: Array,
    observed: Array,
    eligible: Array,
    series_variance: Array,
    selection: Selection,
) -> None:
    """Move every parent on by a day, and then admit required parents and candidates.

    A series that was not observed only loses the parents that are no longer eligible.
    """
    for j in members:
        stage, age, rule = state.stage[j], state.age[j], rules[places[j]]
        core = on_trial = fixed = 0
        for i in range(state.count[j] - 1, -1, -1):
            parent = state.parents[j, i]
            if rule[places[parent]] == REQUIRED:
                stage[i] = FIXED
            elif stage[i] == FIXED:
                stage[i] = CORE
            lost = stage[i] != FIXED and (not eligible[parent] or rule[places[parent]] == FORBIDDEN)
            if lost and stage[i] != OUTGOING:
                stage[i], age[i] = OUTGOING, 0
            if observed[j] or not eligible[parent]:
                age[i] += 1
            if stage[i] == WARM_UP and age[i] >= selection.days:
                stage[i], age[i] = CORE, 0
            core += stage[i] == CORE
            fixed += stage[i] == FIXED
            on_trial += stage[i] == WARM_UP
        for _ in range(core - selection.core):
            _retire_weakest(state, j)
        for i in range(state.count[j] - 1, -1, -1):
            # The last factor of a phase-out is 0, which would leave a zero variance.
            if stage[i] == OUTGOING and age[i] >= selection.days:
                _drop(state, j, i)
        if not observed[j]:
            continue
        s = state.variance[j]
        required = 0
        for k in range(len(members)):
            required += rule[k] == REQUIRED
        for k in range(len(members) if required > fixed else 0):
            parent = members[k]
            if rule[k] == REQUIRED and eligible[parent]:
                unit = s / series_variance[parent] if selection.relative else 1.0
                _admit(state, j, np.int32(parent), _FIXED, selection.fixed_variance * unit)
        for candidate in candidates[j]:
            if candidate >= 0 and on_trial < selection.warm_up:
                unit = s / series_variance[candidate] if selection.relative else 1.0
                on_trial += _admit(state, j, candidate, _WARM_UP, selection.trial_variance * unit)
