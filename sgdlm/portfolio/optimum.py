"""The best weights under a programme, with its limit on names and on tracking error."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from sgdlm.arrays import Vector
from sgdlm.errors import NumericalError
from sgdlm.portfolio.constraints import unit
from sgdlm.portfolio.mandate import Mandate
from sgdlm.portfolio.solver.closed_form import solve_closed_form
from sgdlm.portfolio.solver.hessian import Hessian
from sgdlm.portfolio.solver.names import Choice, choose
from sgdlm.portfolio.solver.programme import Programme
from sgdlm.portfolio.solver.working_set import solve_working_set

TOLERANCE = 1e-7
_STEPS = 0.8, 0.5, 0.2, 0.05, 0.005, 0.0  # of what is left to the objective, in search of a bracket
_HEURISTIC = "The names were chosen by a heuristic search, which may miss the best set."


class Decision(NamedTuple):
    weights: Vector
    notes: tuple[str, ...] = ()


def optimum(mandate: Mandate, programme: Programme, start: Vector) -> Decision:
    """Raises InfeasibleError if no weights meet the programme's constraints."""
    notes = []
    if (limit := mandate.definition.max_tracking_error) is None:
        choice = _choose(mandate, programme, start)
    else:
        choice = _within_tracking_limit(mandate, programme, start, limit)
        if (error := mandate.annual_tracking_error(choice.weights)) > limit * (1 + TOLERANCE):
            notes.append(
                f"max_tracking_error {limit:g} is out of reach, so it holds the weights with the "
                f"least tracking error that the other constraints allow, which is {error:.2%}."
            )
    if not programme.violation(choice.weights) <= TOLERANCE:
        raise NumericalError("The optimiser's answer broke a constraint.")
    return Decision(choice.weights, (*notes, *[_HEURISTIC] * (not choice.exact)))


def _choose(mandate: Mandate, programme: Programme, start: Vector) -> Choice:
    definition, ideal = mandate.definition, programme.ideal
    if definition.limits_names:
        return choose(programme, start, mandate.parameters.search)
    if ideal is not None and programme.violation(ideal) <= 1e-12:
        return Choice(ideal, programme, exact=True)
    if len(programme.centres) or definition.limits_weights:
        return Choice(solve_working_set(programme, start), programme, exact=True)
    among = mandate.outlook.among(programme.lower < programme.upper)
    return Choice(solve_closed_form(programme, among), programme, exact=True)


def _within_tracking_limit(
    mandate: Mandate, programme: Programme, start: Vector, limit: float
) -> Choice:
    """The optimum under the limit is that of some mix of the objective and the tracking variance,
    whose share is the limit's Lagrange multiplier. More of it never tracks worse."""
    hessian, scale = programme.hessian, 1 / unit(mandate)
    pull = scale * mandate.outlook.covariance.times(mandate.tracked)
    found: dict[float, Choice] = {}
    names: Programme | None = None

    def excess(share: float) -> float:
        if share not in found:
            rest = 1 - share
            mixed = replace(
                names or programme,
                hessian=Hessian.of(
                    hessian.covariance, rest * hessian.scale + share * scale, rest * hessian.ridge
                ),
                linear=rest * programme.linear + share * pull,
                prices=rest * programme.prices,
                ideal=None if share else programme.ideal,
            )
            near = found[min(found, key=lambda k: abs(k - share))].weights if found else start
            found[share] = (
                Choice(solve_working_set(mixed, near), mixed)
                if names
                else _choose(mandate, mixed, near)
            )
        gap = mandate.annual_tracking_error(found[share].weights) / limit - 1
        return 0.0 if abs(gap) < TOLERANCE else gap

    near_limit = start.any() and mandate.annual_tracking_error(start) > 0.9 * limit
    guess = _share_at(programme, start, scale, pull) if near_limit else 0.0
    too_wide = excess(guess) > 0
    last = guess
    for step in _STEPS:
        share = 1 - (1 - guess) * step if too_wide else max(1 - (1 - guess) / (step or 1e-9), 0.0)
        if (excess(share) > 0) != too_wide:
            break
        last = share
    else:
        return found[last]
    low, high = sorted((last, share))
    if mandate.definition.limits_names:
        # The names that meet the limit stay, which makes the rest of the search convex.
        names, found, low = found[high].programme, {high: found[high]}, 0.0
    return found[low if excess(low) <= 0 else brentq(excess, low, high, xtol=1e-13)]


def _share_at(programme: Programme, weights: Vector, scale: float, pull: Vector) -> float:
    """The share under which the names that are held are nearest to their optimum."""
    inside = (programme.lower < weights) & (weights < programme.upper) & (weights != 0)
    tracking = scale * programme.hessian.covariance.times(weights) - pull
    terms = np.column_stack([tracking, programme.rows.T])[inside]
    odds = np.linalg.lstsq(terms, -programme.gradient(weights)[inside], rcond=1e-9)[0][0]
    return float(np.clip(1 - 1 / (1 + max(odds, 0.0)), 0.0, 0.99))
