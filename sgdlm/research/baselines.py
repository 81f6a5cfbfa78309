"""The forecasters that a user could pick instead, at the best settings that we found for them.

Those that give only a covariance get a mean of zero, which beats a sample mean, and Student-t
tails, which beat normal ones.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.market import Move
from sgdlm.market.universe import Descriptions
from sgdlm.model import Model, preset
from sgdlm.research.cm_iewma import CmIewma
from sgdlm.research.dcc_garch import DccGarch
from sgdlm.research.scoring import FEWEST_MOVES, Forecaster, ModelForecaster, Moments, per_period
from sgdlm.research.shrinkage import linear_shrinkage, nonlinear_shrinkage
from sgdlm.research.tail_scores import PEER

_OWN = ("ewma-qis", "qis", "ledoit-wolf", "wdlm", "cm-iewma", "dcc-garch")
_SKFOLIO = ("skfolio-regime", "skfolio-gerber", "skfolio-denoise")

_WINDOW = 250
_DECAY = 0.985
# Of a series' long-run variance: a frozen price must not drive its forecast to zero.
_VARIANCE_FLOOR = 0.25


def baseline_names() -> tuple[str, ...]:
    """The baselines that forecast a covariance, and can run with what is installed."""
    return _OWN + (_SKFOLIO if find_spec("skfolio") else ())


def baseline(name: str, symbols: Sequence[str], series: Descriptions | None = None) -> Forecaster:
    """A fresh baseline for these symbols, given facts about some of them."""
    if name not in baseline_names():
        choices = ", ".join([*baseline_names(), PEER])
        remedy = "Install skfolio" if name in _SKFOLIO else f"Choose from {choices}"
        raise InputError(f"There is no baseline {name!r}. {remedy}.")
    size = len(symbols)
    match name:
        case "ewma-qis":
            return Rescaled(size, Rolling(size, nonlinear_shrinkage, max(500, 5 * size // 2)))
        case "qis":
            return Rolling(size, nonlinear_shrinkage, _WINDOW)
        case "ledoit-wolf":
            # It is at its worst when the window holds about as many days as there are series.
            return Rolling(size, linear_shrinkage, _WINDOW if size <= 100 else 5 * size)
        case "wdlm":
            # More series need a longer half-life, and a firmer prior to keep the matrix invertible.
            discount = float(np.clip(1 - 0.3 / size, 0.99, 0.999))
            settings = preset("W5", volatility_discount=discount, prior_variance=5e-5 * size)
            return ModelForecaster(Model(symbols, settings=settings, series=series))
        case "cm-iewma":
            return CmIewma(size)
        case "dcc-garch":
            return DccGarch(size)
        case "skfolio-regime":
            return Regime(size)
        case _:
            kind = "GerberCovariance" if name == "skfolio-gerber" else "DenoiseCovariance"
            return Weekly(size, _fitting(kind), _WINDOW)


class Rolling:
    """An estimator refitted each day on the last `days` returns."""

    def __init__(self, size: int, estimator: Callable[[Matrix], Matrix], days: int) -> None:
        self._estimator = estimator
        self._window = np.full((size, days), np.nan)
        self._seen = 0

    def predict(self, places: Indices) -> Moments:
        return Moments.of(self.estimate(places))

    def estimate(self, places: Indices) -> Matrix:
        window = self._window[places, : self._seen].T
        missing = np.isnan(window)
        window[missing] = 0.0
        # A gap counts as no move, and the series is scaled up to keep its variance.
        window *= np.sqrt(len(window) / np.maximum(len(window) - missing.sum(axis=0), 1))
        return self._estimator(window)

    def update(self, move: Move) -> None:
        column = self._seen % self._window.shape[1]
        self._window[:, column] = per_period(move)
        self._seen += 1


class Weekly(Rolling):
    """For slow estimators: refitted every fifth day, or sooner for a series that it lacks."""

    _fitted: tuple[int, Indices, Matrix] | None = None

    def predict(self, places: Indices) -> Moments:
        fitted = self._fitted
        if not (fitted and self._seen < fitted[0] + 5 and np.isin(places, fitted[1]).all()):
            moving = np.count_nonzero(np.abs(self._window) > 0, axis=1) >= FEWEST_MOVES
            known = np.union1d(places, np.flatnonzero(moving))
            fitted = self._fitted = self._seen, known, self.estimate(known)
        rows = np.searchsorted(fitted[1], places)
        return Moments.of(fitted[2][np.ix_(rows, rows)])


class Rescaled:
    """EWMA volatilities, around the correlations of returns divided by those volatilities."""

    def __init__(self, size: int, correlations: Rolling) -> None:
        self._correlations = correlations
        self._recent, self._weight, self._total, self._count = np.zeros((4, size))

    def predict(self, places: Indices) -> Moments:
        shape = self._correlations.estimate(places)
        scale = self._volatility()[places] / np.sqrt(shape.diagonal())
        return Moments.of(shape * scale * scale[:, None])

    def update(self, move: Move) -> None:
        seen = ~np.isnan(move.log_returns)
        squares = per_period(move)[seen] ** 2
        self._recent[seen] = _DECAY * self._recent[seen] + squares
        self._weight[seen] = _DECAY * self._weight[seen] + 1
        self._total[seen] += squares
        self._count[seen] += 1
        self._correlations.update(replace(move, log_returns=move.log_returns / self._volatility()))

    def _volatility(self) -> Vector:
        """NaN until the price has moved."""
        total = np.where(self._total > 0, self._total, np.nan)
        recent = self._recent / np.maximum(self._weight, 1)
        return np.sqrt(np.maximum(recent, _VARIANCE_FLOOR * total / self._count))


class Regime:
    """skfolio's exponentially weighted covariance, with its adjustment for volatility regimes."""

    def __init__(self, size: int) -> None:
        from skfolio.moments import RegimeAdjustedEWCovariance

        # Its repair of a singular matrix gives absurd scores, so a failure is left to show.
        self._estimator = RegimeAdjustedEWCovariance(
            half_life=60, corr_half_life=500, min_observations=FEWEST_MOVES, nearest=False
        )
        self._listed = np.zeros(size, bool)

    def predict(self, places: Indices) -> Moments:
        return Moments.of(self._estimator.covariance_[np.ix_(places, places)])

    def update(self, move: Move) -> None:
        self._listed |= np.abs(move.log_returns) > 0
        with warnings.catch_warnings(action="ignore"):
            self._estimator.partial_fit(per_period(move)[None], active_mask=self._listed[None])


def _fitting(kind: str) -> Callable[[Matrix], Matrix]:
    import skfolio.moments

    def fit(window: Matrix) -> Matrix:
        with warnings.catch_warnings(action="ignore"):
            try:
                return np.asarray(getattr(skfolio.moments, kind)().fit(window).covariance_)
            except ValueError:
                # It cannot take this window. Those days get no score, and the others carry on.
                return np.full((window.shape[1],) * 2, np.nan)

    return fit
