"""Learning from a day that had interventions.

The filter is shown the returns that would have been as surprising on a day with no news. So an
announced move teaches it no more than an ordinary one, and frightens it only if it was large even
for that day.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.model.inputs import Inputs
from sgdlm.model.interventions import InterventionOutcome
from sgdlm.model.predictive.operator import Covariance
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.schedule import Scheduled, news_of
from sgdlm.model.slots import Slots
from sgdlm.model.tails import StudentTails

_MOST_JOINT = 1000  # series, beyond which each is standardised by itself


class Announced(NamedTuple):
    returns: Vector  # as on a day with no news
    log_jacobian: float  # turns their log density into that of the real ones
    kept: Vector  # the share of what it has learned that each series keeps
    outcomes: tuple[InterventionOutcome, ...]


def announced(
    due: Sequence[Scheduled], quiet: Structure, inputs: Inputs, known: Mask, slots: Slots
) -> Announced:
    """`quiet` is the day's forecast with no news, and the series `known` have a return to judge."""
    returns, spans = inputs.returns, np.where(known, inputs.spans, 1.0)
    usual, before = quiet.mean(1), quiet.operator(1)
    # News comes once, however many days a return spans.
    loud = quiet.adding(news_of(due, np.ones(len(due), np.int64), before.diagonal() / spans))
    shift, after = loud.mean(1) - usual, loud.operator(1)
    errors = np.where(known, (returns - shift - spans * usual) / np.sqrt(spans), 0.0)
    # An unchanged price may be a frozen one, which the filter must see as it is.
    moved = known & (returns != 0)
    wider = moved & (np.abs(after.diagonal() / before.diagonal() - 1) > 1e-12)
    plain, log_jacobian = _as_if_quiet(before, after, errors, moved, wider)
    changed = wider | (moved & (shift != 0))
    stand_ins = np.where(changed, spans * usual + np.sqrt(spans) * plain, returns)

    kept = np.ones(len(returns))
    for each in due:
        places = each.named(slots)
        kept[places[known[places]]] *= 1 - each.intervention.forget
    forecasts = (
        *(spans * usual + shift, np.sqrt(spans * after.diagonal())),
        *(spans * usual, np.sqrt(spans * before.diagonal())),
    )
    outcomes = _outcomes(due, slots, known, np.array([returns, *forecasts]).T, quiet.dof)
    return Announced(stand_ins, log_jacobian, kept, tuple(outcomes))


def _as_if_quiet(
    before: Covariance, after: Covariance, errors: Vector, observed: Mask, wider: Mask
) -> tuple[Vector, float]:
    """Errors with the covariance `before`, from those with the covariance `after`.

    Given the others, the `wider` have the means c and c′, and the covariances C and C′. Their
    errors become c + T(e − c′), with T = (C C′⁻¹)^½. Returns log det T too.
    """
    places, plain = np.flatnonzero(wider), errors.copy()
    if not 0 < len(places) <= _MOST_JOINT:
        shrinking = np.sqrt(before.diagonal() / after.diagonal())[places]
        plain[places] *= shrinking
        return plain, float(np.log(shrinking).sum())
    quiet, loud = (_precisions(each, observed, places) for each in (before, after))
    centre = -np.linalg.solve(quiet[places], (errors * ~wider) @ quiet)
    surprise = np.linalg.solve(loud[places], errors @ loud)
    ratios, axes = eigh(loud[places], quiet[places])
    plain[places] = centre + axes @ (np.sqrt(ratios) * (surprise @ quiet[places] @ axes))
    return plain, float(np.log(ratios).sum() / 2)


def _precisions(covariance: Covariance, among: Mask, places: Indices) -> Matrix:
    """Some columns of the inverse among the series that were observed, with zeros for others."""
    columns = np.zeros((len(among), len(places)))
    columns[places, np.arange(len(places))] = 1.0
    columns[among] = covariance.among(among).solve(columns[among])
    return columns


def _outcomes(
    due: Sequence[Scheduled], slots: Slots, known: Mask, figures: Matrix, dof: float
) -> Iterator[InterventionOutcome]:
    tails = StudentTails(dof)
    for each in due:
        places = each.named(slots)
        for place in places[known[places]].tolist():
            move, *forecasts = figures[place].tolist()
            loud, quiet = (
                tails.log_density(((move - mean) / volatility) ** 2, np.log(volatility), 1)
                for mean, volatility in (forecasts[:2], forecasts[2:])
            )
            symbol = slots.names[place] or ""
            yield InterventionOutcome(each.name, symbol, move, *forecasts, loud - quiet)  # type: ignore[call-arg]
