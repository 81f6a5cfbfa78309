"""A book's profit regressed on factors that a user names, under the day's forecast."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.books.history import DatedForecast
from sgdlm.books.nesting import Finder
from sgdlm.books.references import Reference
from sgdlm.books.valuation import Valuation
from sgdlm.errors import InputError
from sgdlm.risk.engine import BasketRisk
from sgdlm.wording import listed

MOST_FACTORS = 50
# Of a factor's variance, the share that must be its own, and the share that earns a warning.
_LEAST_OWN, _LITTLE_OWN = 1e-9, 0.02


def factors_of(
    valuation: Valuation,
    outlook: DatedForecast,
    risk: BasketRisk,
    names: Sequence[str],
    books: Finder,
) -> tuple[dict[str, Any], list[str]]:
    """The `factors` and the `residual` of a `BookRisk`, and warnings."""
    past = valuation.account.past
    whole = (name in past.identities or books(name) for name in names)
    parts = ([name] if known else name.split(",") for name, known in zip(names, whole, strict=True))
    if len(names := [name.strip() for each in parts for name in each]) > MOST_FACTORS:
        raise InputError(f"Name at most {MOST_FACTORS} factors.")
    references = [Reference.named(name, past, books) for name in names]
    labels = [each.label(past) for each in references]
    weights = np.column_stack([_weights(each, valuation, outlook, books) for each in references])
    covariance = weights.T @ risk.legs.returns.covariance.times(weights)
    scale = np.sqrt(np.maximum(covariance.diagonal(), 0))
    if still := [label for label, each in zip(labels, scale, strict=True) if not each]:
        raise InputError(f"The factor {listed(still)} has no risk. Leave it out.")
    spreads, mixes = np.linalg.eigh(covariance / np.outer(scale, scale))
    inverse = mixes / np.maximum(spreads, _LEAST_OWN**2) @ mixes.T
    own = list(zip(labels, 1 / inverse.diagonal(), strict=True))
    if tied := [label for label, share in own if share < _LEAST_OWN]:
        raise InputError(f"The factors {listed(tied)} repeat each other. Leave one out.")
    with_book = weights.T @ risk.covariances
    exposures = inverse @ (with_book / scale) / scale
    # Options may leave less variance than their slopes would give.
    shrunk = min(risk.volatility**2 / (risk.linear_variance or math.inf), 1.0)
    contributions = shrunk * exposures * with_book / (risk.volatility or math.inf)
    rows = zip(labels, exposures + 0.0, contributions + 0.0, strict=True)
    found = {
        "factors": {name: {"exposure": each, "contribution": part} for name, each, part in rows},
        "residual": max(risk.volatility - contributions.sum(), 0.0),
    }
    alike = [label for label, share in own if share < _LITTLE_OWN]
    warning = f"The factors {listed(alike)} move almost as one, so only their sum is well known."
    return found, [warning] * bool(alike)


def _weights(
    factor: Reference, valuation: Valuation, outlook: DatedForecast, books: Finder
) -> Vector:
    past, series = valuation.account.past, factor.series
    facts, place = past.facts(series), outlook.places.get(-1 if series is None else series)
    # These move as they are quoted. In the book's currency, an exchange rate might not move at all.
    if place is not None and (facts.kind == "rate" or facts.exchange_rate):
        return np.eye(1, len(outlook.forecast.symbols), place).ravel()
    try:
        return factor.weights(valuation, outlook, books)
    except InputError as error:
        advice = " A book needs a positive value, so give it cash." * factor.is_book
        raise InputError(f"{listed([factor.name])} cannot be a factor. {error}{advice}") from None
