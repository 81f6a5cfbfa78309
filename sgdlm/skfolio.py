"""The model as a covariance estimator for skfolio's optimisers. Needs the skfolio package."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from skfolio.moments import BaseCovariance
from sklearn.utils.validation import validate_data

from sgdlm.arrays import Matrix
from sgdlm.errors import InputError
from sgdlm.model import Model, Settings, preset

__all__ = ["SGDLMCovariance"]

# A halted series has only missed today's close, as on its exchange's holiday.
_INVESTABLE = ("live", "halted")


class SGDLMCovariance(BaseCovariance):  # type: ignore[misc]
    """The covariance that the model forecasts for the day after the last row of returns.

    Args:
        settings: A preset's name, or a `Settings`.
        log_returns: Whether the rows are log returns already, as they are under
            `EmpiricalPrior(is_log_normal=True)`.

    Attributes:
        covariance_: The covariance of one day's log returns. A series that is too new, stale, a
            duplicate or inactive has NaN, so that skfolio gives it no weight.
        location_: The expected log returns.
        model_: The fitted `Model`.
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"active_mask": True}
    __metadata_request__partial_fit: ClassVar[dict[str, bool]] = {"active_mask": True}

    def __init__(self, settings: str | Settings = "default", *, log_returns: bool = False) -> None:
        # The forecast is positive definite as it stands.
        super().__init__(nearest=False)
        self.settings, self.log_returns = settings, log_returns

    def fit(self, X: ArrayLike, y: None = None, *, active_mask: ArrayLike | None = None) -> Self:
        """Fit a new model, and forget any earlier one.

        Args:
            X: Daily returns as fractions, oldest first, with a column for each asset. NaN is
                missing.
            y: Ignored. It is there because scikit-learn passes it.
            active_mask: Whether each asset is in the universe on each day, in the shape of `X`.
        """
        self.__dict__.pop("model_", None)
        return self.partial_fit(X, active_mask=active_mask)

    def partial_fit(
        self, X: ArrayLike, y: None = None, *, active_mask: ArrayLike | None = None
    ) -> Self:
        """Take in the days after those seen so far. The result is that of one `fit` on them all.

        Args:
            X: Daily returns as fractions, oldest first, with a column for each asset. NaN is
                missing.
            y: Ignored. It is there because scikit-learn passes it.
            active_mask: Whether each asset is in the universe on each day, in the shape of `X`.
        """
        fresh = not hasattr(self, "model_")
        last_day = _last_day(X, None if fresh else self._last_day)
        rows = validate_data(self, X, reset=fresh, dtype=float, ensure_all_finite="allow-nan")
        active = np.ones(rows.shape, bool) if active_mask is None else np.asarray(active_mask, bool)
        if active.shape != rows.shape:
            raise InputError(f"active_mask has shape {active.shape}, and the returns {rows.shape}.")
        returns = self._as_log_returns(np.where(active, rows, np.nan))
        if fresh:
            names = getattr(self, "feature_names_in_", range(rows.shape[1]))
            settings = preset(self.settings) if isinstance(self.settings, str) else self.settings
            self.model_ = Model([str(name) for name in names], settings=settings)
        self.model_.run(pd.DataFrame(returns, columns=list(self.model_.symbols)))
        self._last_day: pd.Timestamp | None = last_day

        forecast = self.model_.forecast()
        usable = np.isin(forecast.status, _INVESTABLE) & active[-1]
        self.location_ = np.where(usable, forecast.mean, np.nan)
        self._set_covariance(np.where(np.outer(usable, usable), forecast.covariance, np.nan))
        return self

    def _as_log_returns(self, returns: Matrix) -> Matrix:
        if self.log_returns:
            return returns
        if (returns < -1).any():
            raise InputError("A return is below -1. Pass fractions: 0.01 for 1%.")
        # A total loss has no logarithm, and nothing left to forecast.
        return np.log1p(np.where(returns == -1, np.nan, returns))


def _last_day(returns: Any, seen: pd.Timestamp | None) -> pd.Timestamp | None:
    """Dated rows must move forward, since a day taken twice would count twice."""
    dates = getattr(returns, "index", None)
    if not isinstance(dates, pd.DatetimeIndex) or dates.empty:
        return seen
    if not (dates.is_monotonic_increasing and dates.is_unique):
        raise InputError("The dates must ascend without repeats. Sort the returns first.")
    if seen is not None and dates[0] <= seen:
        raise InputError(f"The days up to {seen.date()} are fitted already. Pass only later ones.")
    return dates[-1]
