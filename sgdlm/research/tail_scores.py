"""Scores of value at risk and expected shortfall, beside filtered historical simulation."""

import datetime as dt
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.market import Move
from sgdlm.model import Forecast
from sgdlm.research.fhs import FEWEST_RETURNS, FilteredHistory
from sgdlm.research.period import periods_of
from sgdlm.research.random_books import EACH, KINDS, RandomBooks
from sgdlm.research.scoring import standard_error
from sgdlm.risk.engine import BasketRisk
from sgdlm.risk.returns import Returns
from sgdlm.risk.weights import legs_of
from sgdlm.units import LEVEL

PEER = "fhs"
HORIZONS = (1, 10, 20)
_SHORTFALL_LEVEL = 0.975
# Long windows that begin a day apart say much the same, so they begin this many days apart.
_STRIDE = 5
# A period that has room for fewer windows end to end gives no standard error worth the name.
_FEWEST_WINDOWS = 20

Forecasts = dict[tuple[int, int], Matrix]
"""By day and horizon, for each kind and book: the value at risk at 99%, that at 97.5%, and the
expected shortfall beyond the latter."""


class TailScorer:
    """The windows over which books are held, and the forecasts of their losses.

    They depend on the prices alone, so all forecasters meet the same test.
    """

    def __init__(
        self,
        history: Sequence[tuple[dt.date, Move]],
        holdable: Mask,
        horizons: Sequence[int],
        start: dt.date,
    ) -> None:
        self._dates, self._horizons = [date for date, _ in history], horizons
        self._books = RandomBooks([move for _, move in history], holdable)
        self.windows: dict[int, list[int]] = {}
        """By the day on which they are bought, the horizons over which the books are held."""
        for known, day in enumerate(self._books.days[FEWEST_RETURNS:]):
            due = [h for h in horizons if day + h < len(history) and not known % _stride(h)]
            if due and self._dates[day + 1] >= start:
                self.windows[day] = due

    @property
    def shortage(self) -> str | None:
        """Why some horizon has no window, if one has none."""
        scored = {horizon for due in self.windows.values() for horizon in due}
        if not (lacking := [horizon for horizon in self._horizons if horizon not in scored]):
            return None
        over = f" over {lacking[0]} closes or more" if scored else ""
        days = len(self._books.days)
        if not days:
            cause = "a book needs two prices that trade, apart from the benchmark, rates and cash"
        elif days < FEWEST_RETURNS + lacking[0]:
            cause = (
                f"{PEER} learns from a book's first {FEWEST_RETURNS} returns, and these prices "
                f"give it {days}. Give a longer history"
            )
        else:
            cause = "too few closes follow the start. Start earlier"
        return f"Value at risk{over} cannot be scored, since {cause}."

    def of_model(self, day: int, forecast: Forecast) -> Forecasts:
        """From the forecast of that day's close, as a user would get them."""
        found, weights = {}, self._books.weights(day)
        for horizon in self.windows[day]:
            figures = np.full((len(weights), 3), np.nan)
            # A covariance that is not positive definite leaves a dash, as in the other scores.
            with suppress(NumericalError, np.linalg.LinAlgError):
                returns = Returns.of(forecast.over(horizon))
                risks = [BasketRisk(legs_of(each, returns)) for each in weights]
                BasketRisk.together(risks)
                figures = np.array([_measured(risk) for risk in risks])
            found[day, horizon] = figures.reshape(len(KINDS), EACH, -1)
        return found

    def of_peer(self, on_day: Callable[[], None]) -> Forecasts:
        """A short book is given as the long one, so that the peer may find what falls do."""
        days, found = self._books.days, Forecasts()
        long, _, hedged = np.transpose([self._books.gains(day, 1) for day in days], (1, 2, 0))
        peers = [FilteredHistory(returns) for returns in (*long, *hedged)]
        for known, day in enumerate(days):
            if horizons := self.windows.get(day):
                simulated = zip(*(peer.gains(known, horizons) for peer in peers), strict=True)
                for horizon, gains in zip(horizons, simulated, strict=True):
                    long, hedged = np.split(np.array(gains), 2)
                    found[day, horizon] = _empirical(np.array([-long, long, -hedged]))
                on_day()
        return found

    def rows(
        self, forecasts: Mapping[str, Forecasts], edges: Sequence[dt.date]
    ) -> list[dict[str, Any]]:
        """By period, horizon, kind of book and forecaster. A window counts where it begins."""
        days, rows = list(self.windows), []
        losses = {window: -self._books.gains(*window) for window in forecasts[PEER]}
        first_returns = pd.DatetimeIndex([self._dates[day + 1] for day in days])
        for period, part in periods_of(first_returns, edges).items():
            for horizon in self._horizons:
                windows = [(day, horizon) for day in days[part] if (day, horizon) in losses]
                for kind, book in enumerate(KINDS) if windows else ():
                    lost = np.array([losses[window][kind] for window in windows])
                    figures = {
                        name: np.array([each[window][kind] for window in windows])
                        for name, each in forecasts.items()
                    }
                    labels = {"period": period, "horizon": horizon, "book": book}
                    rows += [
                        labels | {"forecaster": name} | scores(lost, own, figures[PEER], horizon)
                        for name, own in figures.items()
                    ]
        return rows


def _stride(horizon: int) -> int:
    return min(horizon, _STRIDE)


def _measured(risk: BasketRisk) -> tuple[float, float, float]:
    far, near = (risk.measures(level).losses for level in (LEVEL, _SHORTFALL_LEVEL))
    return far.value_at_risk, near.value_at_risk, near.expected_shortfall


def _empirical(losses: Matrix) -> Matrix:
    """The same figures, of equally likely losses along the last axis."""
    # These are the figures of np.quantile, which takes several times as long as a sort.
    losses = np.sort(losses)
    parts, below = np.modf(np.array([LEVEL, _SHORTFALL_LEVEL]) * (losses.shape[-1] - 1))
    lower, upper = (losses[..., below.astype(int) + step] for step in (0, 1))
    shortfall = losses[..., int(below[1]) + 1 :].mean(axis=-1, keepdims=True)
    return np.concatenate([lower + parts * (upper - lower), shortfall], axis=-1)


def scores(losses: Matrix, own: Matrix, peer: Matrix, horizon: int) -> dict[str, float]:
    """`losses` is windows by books, and the forecasts have their three figures for each."""
    far, near, shortfall = np.moveaxis(own, -1, 0)
    ours, theirs = _quantile_losses(losses, far), _quantile_losses(losses, peer[..., 0])
    # A forecast that is missing counts as passed, so that it leaves no figure at all.
    passed = ~(losses <= near)
    is_sound = passed.any() and (shortfall[passed] > 0).all()
    beyond = np.mean(losses[passed] / shortfall[passed]) if is_sound else math.nan
    scale = float(theirs.mean()) or math.nan
    ratio = float(ours.mean()) / scale

    def error(series: Vector) -> float:
        if len(series) * _stride(horizon) < _FEWEST_WINDOWS * horizon:
            return math.nan
        return standard_error(series, overlap=(horizon - 1) // _stride(horizon))

    return {
        "windows": len(losses),
        "breaches": float(np.heaviside(losses - far, 0).mean()),
        "shortfall_ratio": float(beyond),
        "quantile_loss": float(ours.mean()),
        "quantile_loss_difference": float((ours - theirs).mean()),
        "quantile_loss_difference_standard_error": error(ours - theirs),
        "quantile_loss_ratio": ratio,
        "quantile_loss_ratio_standard_error": error((ours - ratio * theirs) / scale),
    }


def _quantile_losses(losses: Matrix, value_at_risk: Matrix) -> Vector:
    """Each window's mean over its books, which move together and so count as one observation."""
    excess = losses - value_at_risk
    return np.asarray(np.maximum(LEVEL * excess, (LEVEL - 1) * excess).mean(axis=1))
