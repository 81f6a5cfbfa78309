"""Numbers that users give by symbol, put in a forecast's order."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.errors import InputError
from sgdlm.wording import listed


def in_order(given: Any, symbols: Sequence[str], what: str, *, absent: float) -> Vector:
    """From a mapping or Series by symbol, or from an array that is in order already."""
    labels = list(given.keys()) if hasattr(given, "keys") else list(symbols)
    places = {symbol: place for place, symbol in enumerate(symbols)}
    if unknown := [label for label in labels if label not in places]:
        raise InputError(f"The {what} name {listed(unknown)}, which the forecast does not have.")
    if len(set(labels)) < len(labels):
        raise InputError(f"A symbol appears twice among the {what}.")
    try:
        values = np.array([given[k] for k in labels] if hasattr(given, "keys") else given, float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"The {what} must be numbers: {error}.") from None
    if values.shape != (len(labels),):
        raise InputError(f"Give the {what} by symbol, or one for each of {len(symbols)} symbols.")
    if bad := [labels[place] for place in np.flatnonzero(~np.isfinite(values))]:
        raise InputError(f"The {what} must be finite numbers, unlike that of {listed(bad)}.")
    ordered = np.full(len(symbols), absent)
    ordered[[places[label] for label in labels]] = values
    return ordered
