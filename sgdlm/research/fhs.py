"""Filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper, 1999).

A GARCH is fitted to one book's own past returns. Its past errors, each over the volatility that was
forecast for it, are drawn again along paths on which the variance follows them.
"""

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.research.garch import Gjr

FEWEST_RETURNS = 500
"""With fewer, under five past errors would lie beyond the 99% value at risk."""
_WINDOW, _REFIT_AFTER = 2000, 250
_PATHS = 4000


class FilteredHistory:
    """Forecasts from a book's daily simple `returns`, each from those that were `known` by then."""

    def __init__(self, returns: Vector) -> None:
        self._returns, self._fitted_at = returns, 0

    def _refit(self, known: int) -> None:
        self._fitted_at, self._first = known, max(known - _WINDOW, 0)
        self._garch = Gjr.fit(self._returns[self._first : known])
        returns = self._returns[self._first : known + _REFIT_AFTER]
        self._variances = self._garch.variances(returns)
        self._errors = (returns - self._garch.mean) / np.sqrt(self._variances[:-1])

    def gains(self, known: int, horizons: list[int]) -> list[Vector]:
        """For each of the ascending `horizons`, equally likely simple returns over it."""
        if (due := known - (known - FEWEST_RETURNS) % _REFIT_AFTER) != self._fitted_at:
            self._refit(due)
        garch, errors = self._garch, self._errors[: known - self._first]
        variance, growth = self._variances[len(errors)], np.ones(_PATHS)
        # One day needs no draws: each past error is one outcome.
        found = {1: garch.mean + np.sqrt(variance) * errors}
        if horizons[-1] > 1:
            factors = garch.news(errors) + garch.memory
            draws = np.random.default_rng(known).integers(len(errors), size=(horizons[-1], _PATHS))
            for day, drawn in enumerate(draws, 1):
                growth *= np.maximum(1 + garch.mean + np.sqrt(variance) * errors[drawn], 0)
                variance = garch.floor + variance * factors[drawn]
                if day > 1 and day in horizons:
                    found[day] = growth - 1
        return [found[horizon] for horizon in horizons]
