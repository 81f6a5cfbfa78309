"""The best weights under a programme, with its limit on names and on tracking error."""

from dataclasses import replace
from typing import NamedTuple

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
_HEURISTIC = "The names were chosen by a heuristic search, which may miss the best set."


class Decision(NamedTuple):
    weights: Vector
    notes: tuple[str, ...] = ()


def optimum(mandate: Mandate, programme: Programme, start: Vector) -> Decision:
    """Raises InfeasibleError if no weights meet the programme's constraints."""
    choice, notes = _choose(mandate, programme, start), list[str]()
    limit = mandate.definition.max_tracking_error
    if limit is not None and mandate.annual_tracking_error(choice.weights) > limit:
        choice = _within_tracking_limit(mandate, programme, choice, limit)
        if (error := mandate.annual_tracking_error(choice.weights)) > limit * (1 + TOLERANCE):
            notes.append(
                f"max_tracking_error {limit:g} is out of reach, so it holds the weights with the "
                f"least tracking error that the other constraints allow, which is {error:.2%}."
            )
    if not programme.violation(choice.weights) <= TOLERANCE:
        raise NumericalError("The optimiser's answer broke a constraint.")
    return Decision(choice.weights, (*notes, *[_HEURISTIC] * (not choice.exact)))


def _choose(mandate: Mandate, programme: Programme, start: Vector) -> Choice:
    definition = mandate.definition
    if definition.limits_names:
        return choose(programme, start, mandate.parameters.search)
    if programme.kinks or definition.limits_weights:
        return Choice(solve_working_set(programme, start), programme, exact=True)
    among = mandate.outlook.among(programme.lower < programme.upper)
    return Choice(solve_closed_form(programme, among), programme, exact=True)


def _within_tracking_limit(
    mandate: Mandate, programme: Programme, choice: Choice, limit: float
) -> Choice:
    """The optimum under the limit is that of some mix of the objective and the tracking variance,
    whose share is the limit's Lagrange multiplier. More of it never tracks worse."""
    hessian, scale = programme.hessian, 1 / unit(mandate)
    pull = scale * mandate.outlook.covariance.times(mandate.tracked)

    def mixed(base: Programme, share: float) -> Programme:
        rest = 1 - share
        return replace(
            programme,
            hessian=Hessian(
                hessian.covariance, rest * hessian.scale + share * scale, rest * hessian.ridge
            ),
            linear=rest * programme.linear + share * pull,
            kinks=tuple(kink._replace(price=rest * kink.price) for kink in programme.kinks),
            lower=base.lower,
            upper=base.upper,
        )

    found, low = {0.0: choice.weights}, 0.0
    for high in (0.5, 0.8, 0.95, 0.995, 1.0):
        choice = _choose(mandate, mixed(programme, high), choice.weights)
        found[high] = choice.weights
        if mandate.annual_tracking_error(choice.weights) <= limit:
            break
        low = high
    else:
        return choice
    if mandate.definition.limits_names:
        # The names stay as they now are, which makes the rest of the search convex.
        found, low = {high: choice.weights}, 0.0

    def excess(share: float) -> float:
        if share not in found:
            start = found[min(found, key=lambda known: abs(known - share))]
            found[share] = solve_working_set(mixed(choice.programme, share), start)
        gap = mandate.annual_tracking_error(found[share]) / limit - 1
        return 0.0 if abs(gap) < TOLERANCE else gap

    share = low if excess(low) <= 0 else brentq(excess, low, high, xtol=1e-13)
    return choice._replace(weights=found[share])
