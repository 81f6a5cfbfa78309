"""Choosing each series' parents."""

import numpy as np

from sgdlm.arrays import Mask, Vector
from sgdlm.kernels.layout import FORBIDDEN, REQUIRED, Selection
from sgdlm.model.activity import Activity
from sgdlm.model.proposal import track
from sgdlm.model.state import State, restart

# Relative priors need a first idea of a series' scale.
SETTLING_DAYS = 10


def revise_parents(state: State, returns: Vector, observed: Mask, activity: Activity) -> Mask:
    """Track the proposal model and move the parent sets on. Returns who may be a parent."""
    settings, backend, put = state.settings, state.backend, state.backend.to_device
    relative = settings.priors == "relative"
    originals, informative = activity.originals, activity.informative
    settled = activity.seen >= (SETTLING_DAYS if relative else 0)
    # A twin that appears or parts from its original has learned nothing that still holds.
    fresh = (originals != state.originals) | (observed & ~settled)
    if fresh.any():
        restart(state, fresh, activity.variance)
    state.originals = originals

    tracked = (observed | informative) & (originals < 0)
    eligible = informative & settled
    weights = track(state.proposal, returns, tracked, settings, backend) * eligible
    rules = state.rules
    if len(twins := np.flatnonzero(originals >= 0)):
        rules = rules.copy()
        rules[put(twins)] = FORBIDDEN
        rules[put(twins), put(originals[twins])] = REQUIRED
    candidates = backend.strongest(state.proposal.matrix, put(weights), rules, settings.candidates)
    selection = Selection(
        core=settings.core_parents,
        warm_up=settings.candidates,
        days=settings.warm_up_days,
        trial_variance=settings.prior_parent_variance,
        fixed_variance=1.0,
        relative=relative,
    )
    vectors = observed & settled, eligible, activity.variance
    backend.revise_parents(state.regressions, candidates, rules, *map(put, vectors), selection)
    return eligible
