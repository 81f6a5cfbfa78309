"""Choosing each series' parents."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.kernels.layout import FORBIDDEN, REQUIRED, BlockLayout
from sgdlm.model.activity import Observation, Standing
from sgdlm.model.graph.correlations import Correlations
from sgdlm.model.graph.proposal import Wishart
from sgdlm.model.graph.state import State


class Revision(NamedTuple):
    """What the device needs to move the parent sets on."""

    news: tuple[Vector, Vector]  # for the proposal's matrix
    eligible: Mask  # to be a parent
    learning: Mask
    variance: Vector


def find_partners(state: State, standing: Standing, apart: Mask) -> Indices:
    """A trial parent's tight prior would need years to reach a coefficient near 1.

    So a series that closely follows another starts again, with that one as a fixed parent.
    """
    p, proposal, backend = state.parameters.correlations, state.proposal, state.backend
    if not isinstance(proposal, Correlations) or standing.days % p.pairing_interval:
        return state.partners
    # What is left of the identity that the matrix started from would hide a young pair.
    left = p.prior_days / (proposal.days + p.prior_days)
    eligible, grown, prior, current = backend.to_device(
        (standing.informative & ~apart, proposal.days >= p.pairing_days, left, state.partners)
    )
    terms = state.layout, proposal.matrix, state.stated_rules, eligible, grown, prior, current
    return state.host(backend.partners(*terms, p.least_moment, p.pair_above, p.part_below))


def rules_of(state: State) -> NDArray[np.int8]:
    """A duplicate or a partner must have its leader as a parent, and a duplicate has no other."""
    rules, layout = state.host_rules.copy(), state.layout
    for duplicate in np.flatnonzero(state.originals >= 0):
        block = layout.blocks[layout.numbers[duplicate]]
        layout.square(rules, block)[layout.places[duplicate]] = FORBIDDEN
    leaders = np.where(state.originals >= 0, state.originals, state.partners)
    followers = np.flatnonzero(leaders >= 0)
    rules.flat[layout.cells(followers, leaders[followers])] = REQUIRED
    return rules


def plan_revision(
    state: State,
    returns: Vector,
    day: Observation,
    standing: Standing,
    apart: Mask,
    partners: Indices,
) -> tuple[Mask, Revision]:
    """Series restart while their scale is being found, and when their partner or twin changes."""
    settings, originals = state.settings, standing.originals
    settling_days = state.parameters.settling_days if settings.priors == "relative" else 0
    settled = standing.seen >= settling_days
    restarted = (originals != state.originals) | (day.observed & ~settled)
    restarted |= (partners >= 0) & (partners != state.partners)
    state.originals, state.partners = originals, partners
    # A block of which nothing was observed has nothing to fill its gaps from.
    numbers = state.layout.numbers
    used = standing.tracked(day) & (np.bincount(numbers, day.observed, len(numbers)) > 0)[numbers]
    if isinstance(state.proposal, Correlations):
        news = state.proposal.weighed(returns, used, day, standing, settings.correlation_memory)
    else:
        discounts = settings.proposal_level_discount, settings.proposal_volatility_discount
        news = state.proposal.step(returns, used & (originals < 0), *discounts)
    return restarted, Revision(
        news, standing.informative & settled & ~apart, day.observed & settled, standing.variance
    )


def revise_parents(state: State, layout: BlockLayout, revision: Revision) -> None:
    """Track the proposal model, and move the parent sets on."""
    settings, backend, proposal = state.settings, state.backend, state.proposal
    (vector, keep), eligible, learning, variance = revision
    matrix = proposal.matrix
    if isinstance(proposal, Wishart):
        proposal.track_inverse(vector, keep, settings.prior_variance, backend)
    else:
        backend.rank_one(layout, matrix, vector, 1.0, keep)
    scaled = isinstance(proposal, Correlations)
    backend.strongest(layout, matrix, state.rules, eligible, scaled, state.candidates)
    backend.revise_parents(
        layout,
        state.regressions,
        state.candidates,
        state.rules,
        learning,
        eligible,
        variance,
        state.selection,
    )
