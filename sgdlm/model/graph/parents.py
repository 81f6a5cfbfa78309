"""Choosing each series' parents."""

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.kernels.layout import FORBIDDEN, FREE, REQUIRED, Selection
from sgdlm.model.activity import Observation, Standing
from sgdlm.model.graph.correlations import Correlations
from sgdlm.model.graph.proposal import track
from sgdlm.model.graph.state import State, restart


def _settled(state: State, standing: Standing) -> Mask:
    relative = state.settings.priors == "relative"
    return standing.seen >= (state.parameters.settling_days if relative else 0)


def _partners(state: State, standing: Standing, apart: Mask) -> Indices:
    """A trial parent's tight prior would need years to reach a coefficient near 1.

    So a series that closely follows another starts again, with that one as a fixed parent.
    """
    interval = state.parameters.correlations.pairing_interval
    if not isinstance(state.proposal, Correlations) or standing.days % interval:
        return state.partners
    allowed = (state.host(state.rules) == FREE) & standing.informative & ~apart
    return state.proposal.partners(state.partners, allowed, state.backend)


def restart_unsettled(state: State, observed: Mask, standing: Standing, apart: Mask) -> Mask:
    """Restart the series whose scale is still being found, new partners, and changed twins."""
    originals, partners = standing.originals, _partners(state, standing, apart)
    restarted = (originals != state.originals) | (observed & ~_settled(state, standing))
    restarted |= (partners >= 0) & (partners != state.partners)
    state.originals, state.partners = originals, partners
    if restarted.any():
        restart(state, restarted, standing.guessed_variance)
    return np.asarray(restarted)


def revise_parents(
    state: State, returns: Vector, day: Observation, standing: Standing, apart: Mask
) -> Mask:
    """Track the proposal model and move the parent sets on. Returns who may be a parent."""
    settings, backend, put = state.settings, state.backend, state.backend.to_device
    originals, settled = state.originals, _settled(state, standing)
    observed, eligible = day.observed, standing.informative & settled & ~apart
    if isinstance(state.proposal, Correlations):
        state.proposal.track(returns, day, standing, settings.correlation_memory, backend)
        weights = state.proposal.diagonal(backend) ** -0.5 * eligible
    else:
        track(state.proposal, returns, standing.tracked(day) & (originals < 0), settings, backend)
        weights = eligible.astype(float)
    rules = state.rules
    leaders = np.where(originals >= 0, originals, state.partners)
    if len(followers := np.flatnonzero(leaders >= 0)):
        rules = rules.copy()
        rules[put(np.flatnonzero(originals >= 0))] = FORBIDDEN
        rules[put(followers), put(leaders[followers])] = REQUIRED
    candidates = backend.strongest(state.proposal.matrix, put(weights), rules, settings.candidates)
    selection = Selection(
        core=settings.core_parents,
        warm_up=settings.candidates,
        days=settings.warm_up_days,
        trial_variance=settings.prior_parent_variance,
        fixed_variance=state.parameters.fixed_parent_variance,
        relative=settings.priors == "relative",
    )
    learning, variance = put(observed & settled), put(standing.variance)
    backend.revise_parents(
        state.regressions, candidates, rules, learning, put(eligible), variance, selection
    )
    return eligible
