"""Checking a day's inputs and putting them in the model's order."""

from typing import Any, NamedTuple

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.model.slots import Slots
from sgdlm.versions import Record
from sgdlm.wording import listed

# A factor of 22,000 in a day: anything larger is a price or a percentage, not a log return.
_LARGEST_RETURN = 10.0
_LARGEST_CHANGE = 1e6  # of a rate, in percentage points


class InputParameters(Record):
    # Returns that users compute themselves have passed none of the checks on prices.
    unit_factors: tuple[float, ...] = (100.0, 1000.0)
    near_unit_factor: float = 0.2  # as a log return
    trust_spans: bool = True  # returns that come with spans have passed those checks


class Inputs(NamedTuple):
    returns: Vector
    spans: Vector
    predictors: Matrix
    warnings: tuple[str, ...]


def read_inputs(
    p: InputParameters, slots: Slots, log_returns: Any, spans: Any, predictors: Any
) -> Inputs:
    returns = _by_position(slots, log_returns, "log returns", np.nan)
    rates = slots.of_kind("rate")
    too_large = f"The change of {{}} is beyond ±{_LARGEST_CHANGE:,.0f} percentage points."
    _refuse(slots, rates & (np.abs(returns) > _LARGEST_CHANGE), too_large)
    _refuse(
        slots,
        ~rates & (np.abs(returns) > _LARGEST_RETURN),
        f"The log return of {{}} is beyond ±{_LARGEST_RETURN:g}. Pass log returns, not prices or "
        "percentages, and NaN where one is missing.",
    )
    days = np.ones(len(returns)) if spans is None else _by_position(slots, spans, "spans", 1.0)
    unusable = ~np.isnan(returns) & ~(np.isfinite(days) & (days >= 1))
    _refuse(slots, unusable, "The span of {} must be a number of days, at least 1.")
    width = slots.settings.external_predictors
    unchecked = ~rates & (spans is None or not p.trust_spans)
    returns, warnings = _without_unit_errors(p, slots, returns, unchecked)
    if predictors is None:
        return Inputs(returns, days, np.full((len(returns), width), np.nan), warnings)
    if not width:
        raise InputError("To pass predictors, create the model with external_predictors set.")
    values = _by_position(slots, predictors, "predictors", np.nan, width)
    _refuse(slots, (np.abs(values) > 1e100).any(axis=1), "A predictor of {} is not finite.")
    return Inputs(returns, days, values, warnings)


def _without_unit_errors(
    p: InputParameters, slots: Slots, returns: Vector, unchecked: Mask
) -> tuple[Vector, tuple[str, ...]]:
    distances = np.abs(np.abs(returns)[:, None] - np.log(p.unit_factors))
    suspect = unchecked & (distances < p.near_unit_factor).any(axis=1)
    if not suspect.any():
        return returns, ()
    names = listed(slots.names[i] for i in np.flatnonzero(suspect))
    warning = (
        f"The return of {names} is a factor of about 100 or 1,000, like a change of units. "
        "The model counts it as missing."
    )
    return np.where(suspect, np.nan, returns), (warning,)


def _by_position(slots: Slots, given: Any, what: str, absent: float, *width: int) -> Any:
    """Labelled values are matched by symbol, and plain arrays are taken in symbol order."""
    places: Any = slots.shown
    if hasattr(given, "keys"):
        labels = list(given.index if hasattr(given, "to_numpy") else given)
        if len(set(labels)) < len(labels):
            raise InputError(f"A symbol appears twice among the {what}.")
        places = slots.locate(labels)
        given = given.to_numpy(na_value=np.nan) if hasattr(given, "to_numpy") else [*given.values()]
    try:
        values = np.ma.filled(np.asanyarray(given, float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be numbers: {error}.") from None
    wanted = (len(places), *width)
    if values.shape == wanted[:1] and (width == (1,) or not len(places)):
        values = values.reshape(wanted)
    if values.shape != wanted:
        raise InputError(f"The {what} have shape {values.shape}, and the model needs {wanted}.")
    full = np.full((len(slots.names), *width), absent)
    full[places] = values
    return full


def _refuse(slots: Slots, faulty: Any, message: str) -> None:
    if faulty.any():
        raise InputError(message.format(listed(slots.names[i] for i in np.flatnonzero(faulty))))
