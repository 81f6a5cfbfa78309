"""Choosing each series' parents."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.kernels.layout import FORBIDDEN, FREE, REQUIRED, Selection
from sgdlm.model.activity import Observation, Standing
from sgdlm.model.graph.correlations import Correlations
from sgdlm.model.graph.state import Restart, State


class Revision(NamedTuple):
    """What the device needs to move the parent sets on."""

    restart: Restart | None
    news: tuple[Vector, Vector]  # for the proposal's matrix
    eligible: Mask  # to be a parent
    learning: Mask
    variance: Vector
    duplicates: Indices
    followers: Indices  # duplicates and partners, each of which must have its leader as a parent
    leaders: Indices


def _partners(state: State, standing: Standing, apart: Mask) -> Indices:
    """A trial parent's tight prior would need years to reach a coefficient near 1.

    So a series that closely follows another starts again, with that one as a fixed parent.
    """
    interval = state.parameters.correlations.pairing_interval
    if not isinstance(state.proposal, Correlations) or standing.days % interval:
        return state.partners
    allowed = (state.host_rules == FREE) & standing.informative & ~apart
    return replace(state.proposal, matrix=state.summary().moments).partners(state.partners, allowed)


def plan_revision(
    state: State, returns: Vector, day: Observation, standing: Standing, apart: Mask
) -> tuple[Mask, Revision]:
    """Series restart while their scale is being found, and when their partner or twin changes."""
    settings, originals = state.settings, standing.originals
    settling_days = state.parameters.settling_days if settings.priors == "relative" else 0
    settled, partners = standing.seen >= settling_days, _partners(state, standing, apart)
    restarted = (originals != state.originals) | (day.observed & ~settled)
    restarted |= (partners >= 0) & (partners != state.partners)
    state.originals, state.partners = originals, partners
    if isinstance(state.proposal, Correlations):
        news = state.proposal.weighed(returns, day, standing, settings.correlation_memory)
    else:
        discounts = settings.proposal_level_discount, settings.proposal_volatility_discount
        news = state.proposal.step(returns, standing.tracked(day) & (originals < 0), *discounts)
    leaders = np.where(originals >= 0, originals, partners)
    followers = np.flatnonzero(leaders >= 0)
    return restarted, Revision(
        Restart.of(state, restarted, standing.guessed_variance) if restarted.any() else None,
        news,
        standing.informative & settled & ~apart,
        day.observed & settled,
        standing.variance,
        np.flatnonzero(originals >= 0),
        followers,
        leaders[followers],
    )


def revise_parents(state: State, revision: Revision) -> None:
    """Track the proposal model, and move the parent sets on."""
    settings, backend, proposal = state.settings, state.backend, state.proposal
    restart, (vector, keep), eligible, learning, variance, *_ = revision
    if restart:
        restart.apply(state)
    if isinstance(proposal, Correlations):
        backend.rank_one(proposal.matrix, vector, 1.0, keep)
        weights = proposal.matrix.diagonal() ** -0.5 * eligible
    else:
        proposal.track_inverse(vector, keep, settings.prior_variance, backend)
        weights = 1.0 * eligible
    rules = state.rules
    if len(revision.followers):
        rules = rules.copy()
        rules[revision.duplicates] = FORBIDDEN
        rules[revision.followers, revision.leaders] = REQUIRED
    candidates = backend.strongest(proposal.matrix, weights, rules, settings.candidates)
    selection = Selection(
        core=settings.core_parents,
        warm_up=settings.candidates,
        days=settings.warm_up_days,
        trial_variance=settings.prior_parent_variance,
        fixed_variance=state.parameters.fixed_parent_variance,
        relative=settings.priors == "relative",
    )
    backend.revise_parents(
        state.regressions, candidates, rules, learning, eligible, variance, selection
    )
