"""Checking a day's inputs and putting them in the model's order."""

import datetime as dt
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.kernels.fusion import fused
from sgdlm.market.predictors import ordinals
from sgdlm.model.slots import Slots
from sgdlm.units import LARGEST_PREDICTOR
from sgdlm.versions import Record
from sgdlm.wording import listed

# A factor of 22,000 in a day: anything larger is a price or a percentage, not a log return.
_LARGEST_RETURN = 10.0
_LARGEST_CHANGE = 1e6  # of a rate, in percentage points
_REFUSALS = (
    f"The change of {{}} is beyond ±{_LARGEST_CHANGE:,.0f} percentage points.",
    f"The log return of {{}} is beyond ±{_LARGEST_RETURN:g}. Pass log returns, not prices or "
    "percentages, and NaN where one is missing.",
    "The span of {} must be a number of days, at least 1.",
)
_UNITS = (
    "The return of {} is a factor of about 100 or 1,000, like a change of units. "
    "The model counts it as missing."
)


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
    days = np.ones(len(returns)) if spans is None else _by_position(slots, spans, "spans", 1.0)
    width, warnings = slots.settings.external_predictors, tuple[str, ...]()
    is_odd, odd = _oddities(
        p, slots.of_kind("rate"), returns, days, spans is None or not p.trust_spans
    )
    if is_odd:
        for faulty, message in zip(odd, _REFUSALS, strict=False):
            _refuse(slots, faulty, message)
        names = listed(slots.names[i] for i in np.flatnonzero(odd[-1]))
        returns, warnings = np.where(odd[-1], np.nan, returns), (_UNITS.format(names),)
    if predictors is None:
        return Inputs(returns, days, _unknown(len(returns), width), warnings)
    if not width:
        raise InputError("To pass predictors, create the model with external_predictors set.")
    values = _by_name(slots, predictors) if slots.settings.predictor_names else None
    if values is None:
        values = _by_position(slots, predictors, "predictors", np.nan, width)
    _refuse(
        slots, (np.abs(values) > LARGEST_PREDICTOR).any(axis=1), "A predictor of {} is not finite."
    )
    return Inputs(returns, days, values, warnings)


def read_date(date: Any, log_returns: Any) -> int | None:
    """An ordinal. A row of a table has its date as its name."""
    if date is None:
        date = getattr(log_returns, "name", None)
        return date.toordinal() if isinstance(date, dt.date) and date is not pd.NaT else None
    if (days := ordinals(pd.Index([date]))) is None:
        raise InputError(f"The date is {date!r:.60}. Write it as YYYY-MM-DD.")
    return int(days[0])


def _by_name(slots: Slots, given: Any) -> Matrix | None:
    """A table's columns, or a mapping's entries, if they have predictors' names."""
    labels, names = slots.settings.predictor_labels, set(getattr(given, "keys", tuple)())
    is_by_symbol = not hasattr(given, "columns") and names <= slots.universe.positions.keys()
    if is_by_symbol or names.isdisjoint(labels):
        return None
    if unknown := names.difference(labels):
        raise InputError(f"The model has no predictor {listed(unknown)}, but {listed(labels)}.")
    columns = (given.get(name, np.nan) for name in labels)
    spread = (np.full(len(slots.shown), each) if np.isscalar(each) else each for each in columns)
    return np.column_stack([_by_position(slots, each, "predictors", np.nan) for each in spread])


def _unknown(size: int, width: int) -> Matrix:
    return np.full((size, width), np.nan) if width else np.empty((size, 0))


def in_model_order(slots: Slots, log_returns: Any) -> Matrix:
    """A DataFrame's rows, with NaN for each symbol that has no column."""
    table = _by_position(slots, log_returns.T, "log returns", np.nan, len(log_returns))
    return np.ascontiguousarray(table[slots.shown].T)


@fused
def _oddities(
    p: InputParameters, rates: Mask, returns: Vector, spans: Vector, unchecked: bool
) -> tuple[bool, Mask]:
    """Whether there are any. Then a row for each of the `_REFUSALS`, and one for `_UNITS`."""
    sizes, factors = np.abs(returns), np.log(np.array(p.unit_factors))
    odd = np.stack(
        [
            rates & (sizes > _LARGEST_CHANGE),
            ~rates & (sizes > _LARGEST_RETURN),
            ~np.isnan(returns) & ~(np.isfinite(spans) & (spans >= 1)),
            ~rates
            & unchecked
            & (np.abs(sizes[:, None] - factors) < p.near_unit_factor).any(axis=1),
        ]
    )
    return bool(odd.any()), odd


def _by_position(slots: Slots, given: Any, what: str, absent: float, *width: int) -> Any:
    """Labelled values are matched by symbol, and plain arrays are taken in symbol order."""
    places: Any = slots.shown
    plain = type(given) is np.ndarray and given.dtype.kind in "fi"
    if plain and given.shape == (len(places), *width) and len(places) == len(slots.names):
        return given.astype(float)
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
