"""Walk-forward scores of any forecaster, day by day, and their summary with standard errors."""

import datetime as dt
import math
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.market import Move
from sgdlm.market.universe import Descriptions
from sgdlm.model import Covariance, Day, Model
from sgdlm.model.forecast import tails_of
from sgdlm.model.predictive.operator import DenseCovariance
from sgdlm.model.tails import StudentTails, Tails
from sgdlm.units import LEVEL, TRADING_DAYS

# A series is scored once its price has changed on enough days, until it has long stood still.
FEWEST_MOVES, _LONGEST_STILL = 20, 60
_BASELINE_DOF = 8.0

_PORTFOLIOS = ("min_variance", "equal")
_AVERAGED = (
    "gaussian_score",
    "log_score",
    "absolute_error",
    "coverage_95",
    *(f"{name}_{figure}" for name in _PORTFOLIOS for figure in ("variance_ratio", "breaches")),
)
_COLUMNS = (*_AVERAGED, "min_variance_return", "equal_return", "series")


class Moments(NamedTuple):
    mean: Vector
    covariance: Matrix | Covariance
    dof: float
    tails: Tails | None = None
    """In place of the Student-t of `dof`, for a forecaster that gives its own log score."""

    @classmethod
    def of(cls, covariance: Matrix) -> Self:
        """With the mean and tails that are given to a forecaster that has only a covariance."""
        return cls(np.zeros(len(covariance)), covariance, _BASELINE_DOF)


class Forecaster(Protocol):
    def predict(self, places: Indices) -> Moments:
        """The next day's forecast for the series at these positions, in this order."""

    def update(self, move: Move) -> float | None:
        """Take in the day. Returns the exact log score per series, if it has one of its own."""


class ModelForecaster:
    """A `Model`, as the scorer sees it."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def predict(self, places: Indices) -> Moments:
        forecast = self._model.forecast()
        covariance = forecast.operator.among(places)
        tails = tails_of(forecast).among(places)
        dof = tails.dof if isinstance(tails, StudentTails) else math.nan
        return Moments(forecast.mean[places], covariance, dof, tails)

    def update(self, move: Move) -> float | None:
        day = self._learn(move)
        return None if day.log_score is None else day.log_score / day.observed

    def _learn(self, move: Move) -> Day:
        return self._model.update(move.log_returns, spans=move.spans)


def unheld_in(series: Descriptions) -> set[str]:
    """Rates cannot be held, and cash would be the whole of a minimum-variance portfolio."""
    return {
        symbol for symbol, facts in series.items() if dict(facts).get("kind", "price") != "price"
    }


def per_period(move: Move) -> Vector:
    """The returns, each scaled to one period of its own market."""
    return np.asarray(move.log_returns / np.sqrt(np.maximum(move.spans, 1)))


def daily_scores(
    forecaster: Forecaster,
    symbols: Sequence[str],
    moves: Iterable[tuple[dt.date, Move]],
    *,
    start: dt.date,
    benchmark: str | None = None,
    on_day: Callable[[], None] | None = None,
    unheld: Collection[str] = (),
    only: Collection[dt.date] | None = None,
    covered: dict[dt.date, Vector] | None = None,
) -> pd.DataFrame:
    """Run a forecaster through `moves`, with a row of scores for each day from `start` on.

    Which series are scored depends on the data alone, so all forecasters meet the same test. The
    portfolios hold neither the benchmark nor the `unheld`, and have no figures if that is all.
    With `only`, the other days are learned from but not scored. `covered` is filled, for each day
    and series that is scored, with 1 if the return fell in its 95% interval, and else with 0.
    """
    is_stock = np.array([symbol != benchmark and symbol not in unheld for symbol in symbols])
    order = np.argsort(~is_stock, kind="stable")
    changes, still = np.zeros((2, len(symbols)))
    rows = {}
    for date, move in moves:
        trading = (changes >= FEWEST_MOVES) & (still < _LONGEST_STILL)
        scored = trading & (move.spans == 1) & ~np.isnan(move.log_returns)
        row = None
        stocks = int((scored & is_stock).sum())
        is_due = date >= start and (only is None or date in only)
        if is_due and (stocks if is_stock.any() else scored.any()):
            places = order[scored[order]]
            row, inside = _score(forecaster.predict(places), move.log_returns[places], stocks)
            rows[date] = row
            if covered is not None:
                covered[date] = np.full(len(symbols), np.nan)
                covered[date][places] = inside
        exact = forecaster.update(move)
        if row is not None and exact is not None:
            row["log_score"] = exact
        changed = np.abs(move.log_returns) > 0
        changes, still = changes + changed, np.where(changed, 0, still + 1)
        if on_day:
            on_day()
    dates = pd.DatetimeIndex(list(rows), name="date")
    return pd.DataFrame(list(rows.values()), index=dates, columns=_COLUMNS, dtype=float)


def _score(prediction: Moments, returns: Vector, stocks: int) -> tuple[dict[str, float], Vector]:
    """With which returns were in their intervals. The portfolios hold the first `stocks` series."""
    mean, given, dof, own = prediction
    covariance = given if isinstance(given, Covariance) else DenseCovariance(given)
    size, errors, tails = len(returns), returns - mean, own or StudentTails(dof)
    row = {"series": size, "absolute_error": np.abs(errors).mean()}
    with np.errstate(divide="ignore", invalid="ignore"):
        deviations = np.sqrt(covariance.diagonal())
        levels = tails.of_each(deviations).levels(errors / deviations)
    inside = np.heaviside(0.475 - np.abs(levels - 0.5), 1)
    row["coverage_95"] = inside.mean()
    try:
        distance = float(errors @ covariance.solve(errors))
        log_volume = covariance.log_determinant() / 2
        row["gaussian_score"] = -(math.log(2 * math.pi) + (distance + 2 * log_volume) / size) / 2
        row["log_score"] = StudentTails(dof).log_density(distance, log_volume, size) / size
        if not stocks:
            return row, inside
        held = covariance if stocks == size else covariance.among(np.arange(stocks))
        least, equal = held.solve(np.ones(stocks)), np.full(stocks, 1 / stocks)
    except NumericalError:
        return row, inside

    portfolios = (least / least.sum(), 1 / least.sum()), (equal, equal @ held.times(equal))
    for name, (weights, variance) in zip(_PORTFOLIOS, portfolios, strict=True):
        error = weights @ errors[:stocks]
        row[f"{name}_return"] = weights @ returns[:stocks]
        row[f"{name}_variance_ratio"] = error**2 / variance
        deviation = float(np.sqrt(variance))
        tail = tails.of_sum(np.pad(weights, (0, size - stocks)), deviation).lower_tail(LEVEL)
        row[f"{name}_breaches"] = np.heaviside(tail.points[0] * deviation - error, 0)
    return row, inside


def summarise(
    daily: pd.DataFrame, reference: pd.DataFrame | None = None, periods_per_year: int = TRADING_DAYS
) -> dict[str, float]:
    """Average some days' scores, and compare them with another forecaster's on the same days.

    A figure is NaN if any day lacks it, as when a covariance was not positive definite.
    """
    summary = {"days": float(len(daily))}
    compared = None if reference is None else _figures(reference.loc[daily.index], periods_per_year)
    for name, (value, influence) in _figures(daily, periods_per_year).items():
        summary[name] = value
        if compared is not None:
            summary[f"{name}_difference"] = value - compared[name][0]
            summary[f"{name}_standard_error"] = standard_error(influence - compared[name][1])
    return summary


def _figures(daily: pd.DataFrame, periods_per_year: int) -> dict[str, tuple[float, Vector]]:
    """Each figure, with the daily series whose mean moves as it does."""
    columns = {name: daily[name].to_numpy() for name in _AVERAGED}
    figures = {name: (float(column.mean()), column) for name, column in columns.items()}
    returns = daily["min_variance_return"].to_numpy()
    squares = periods_per_year * (returns - returns.mean()) ** 2
    volatility = math.sqrt(squares.mean())
    return figures | {"min_variance_volatility": (volatility, squares / (2 * volatility or 1))}


def standard_error(series: Vector, overlap: int = 0) -> float:
    """Of the mean of a series whose days are correlated (Newey and West, with n^⅓ lags).

    Each entry may `overlap` so many later ones. Far lags weigh little, so that adds twice as many.
    """
    centred, days = series - series.mean(), len(series)
    lags = math.ceil(days ** (1 / 3)) + 2 * overlap
    # Bartlett's weights are those of overlapping sums, which cannot give a negative variance.
    sums = np.convolve(centred, np.ones(lags + 1))
    return math.sqrt(sums @ sums / (lags + 1)) / days if days > 1 else math.nan
