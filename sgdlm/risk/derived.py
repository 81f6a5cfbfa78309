"""How the clock and implied volatilities move with the model's series, over a horizon."""

import datetime as dt
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.instruments.derived import DAYS_A_YEAR, Derived, origins
from sgdlm.units import TRADING_DAYS, is_weekdays

# docs/explanation/measurements/contracts.md sets these beside a real option and the model itself.
_OWN_RISK = 0.02  # a day's deviation of an option's log volatility, apart from what it moves with
_PRICE_RISK = 0.04  # of the underlying's daily deviation, by which an option's mark is out of step
# A day's of the forecast's log, apart from its response to the series' move: downwards, and up.
_FORECAST_RISK = 0.028, 0.047
_OWN_DAYS, _FORECAST_DAYS = 20, 60  # beyond which the noise no longer grows, as volatility reverts
_FALL, _RISE, _RISE_OF_INDEX = 0.055, 0.03, 0.008
_MOST_ADDED = 15.0  # times the variance


class Horizon(NamedTuple):
    """Some closes after a `date`. Holidays are not known, and count as trading days."""

    date: dt.date
    closes: int
    periods_per_year: int

    @property
    def _skips_weekends(self) -> bool:
        return is_weekdays(self.periods_per_year)

    @property
    def end(self) -> int:
        """Its last day's ordinal."""
        if self._skips_weekends:
            end = np.busday_offset(self.date, self.closes, "backward")
            return self.date.toordinal() + int((end - np.datetime64(self.date)).astype(int))
        return self.date.toordinal() + round(self.closes * DAYS_A_YEAR / self.periods_per_year)

    @property
    def trading_days(self) -> float:
        return self.closes * max(TRADING_DAYS / self.periods_per_year, 1.0)

    def shares(self, days: Indices) -> Vector:
        """Of its variance, what has come by some ordinals."""
        ahead = np.maximum(days - self.date.toordinal(), 0)
        if self._skips_weekends:
            first = np.datetime64(self.date) + 1
            return np.asarray(np.minimum(np.busday_count(first, first + ahead) / self.closes, 1))
        return np.asarray(np.minimum(ahead / (self.end - self.date.toordinal()), 1))


class Response(NamedTuple):
    """Of the model's forecast of volatility to a series' own move. Each field is a column."""

    deviations: Matrix
    """Of the series' log returns over the horizon."""
    falls: Matrix
    rises: Matrix
    """What a move of one deviation adds to the variance."""

    @classmethod
    def of(cls, deviations: Vector, roles: list[str | None], days: float) -> "Response":
        """An `index` calms as it rises, and for an `exchange rate` no way is up."""
        days = min(days, _FORECAST_DAYS)
        fall = _FALL * math.sqrt(days)
        by_role = {"index": _RISE_OF_INDEX * days**0.2, "exchange rate": fall}
        rises = np.array([by_role.get(each or "", _RISE * days**0.2) for each in roles])
        return cls(deviations[:, None], np.full((len(rises), 1), fall), rises[:, None])

    def logs(self, moves: Matrix) -> Matrix:
        """The change in the log of the volatility, if no time passes."""
        added = np.where(moves < 0, self.falls, self.rises) * (moves / self.deviations) ** 2
        return np.asarray(np.log1p(added / (1 + added / _MOST_ADDED)) / 2)


class DerivedMoves:
    """Of the `Derived` among a basket's ascending `series`, which come first.

    Args:
        deviations: Of each series' log return over the horizon.
        places: Of each series in the forecast, or −1.
        roles: By series, as `Response` takes them.
    """

    def __init__(
        self,
        series: Indices,
        deviations: Vector,
        places: Indices,
        roles: Mapping[int, str],
        horizon: Horizon,
    ) -> None:
        kinds, origin, days = origins(series[series < 0])
        self._horizon, trading_days = horizon, horizon.trading_days
        self._clock, self._forecasts, self._own, self._prices = (
            np.flatnonzero(kinds == kind) for kind in Derived
        )
        self._source = series.searchsorted(origin)
        deviations = np.maximum(deviations[self._source], 1e-12)
        known = [roles.get(each) for each in origin[self._forecasts].tolist()]
        self._response = Response.of(deviations[self._forecasts], known, trading_days)
        # What expires on the way is fixed by a Brownian bridge. Until then it has a mark.
        ends, whole = days[self._prices], deviations[self._prices]
        shares = horizon.shares(ends)
        marked = (ends > horizon.end) * _PRICE_RISK / math.sqrt(trading_days)
        self._missed = (1 - shares)[:, None]
        self._price_risk = (whole * (np.sqrt(shares * (1 - shares)) + marked))[:, None]
        self._own_risk = _OWN_RISK * math.sqrt(min(trading_days, _OWN_DAYS))
        # A day more allows for the gap between the forecast and a real implied volatility.
        noisy_days = min(trading_days, _FORECAST_DAYS) + 1
        self._forecast_risk = np.array(_FORECAST_RISK) * math.sqrt(noisy_days)
        # Each source of noise has a seed, so that a trade leaves the other positions' draws alone.
        seeds: dict[tuple[int, int, int], int] = {}

        def sources(rows: Indices, dated: bool = False) -> Indices:
            keys = kinds[rows], places[self._source[rows]] + 1, (days[rows] * dated)
            every = zip(*(each.tolist() for each in keys), strict=True)
            return np.array([seeds.setdefault(each, len(seeds)) for each in every], int)

        self._noises = (
            sources(self._forecasts),
            sources(self._own),
            sources(self._own, dated=True),
            sources(self._prices),
        )
        self._seeds = list(seeds)

    @property
    def has_options(self) -> bool:
        return len(self._own) > 0

    def noise(self, batch: int, count: int) -> Matrix:
        """Standard normal sources by draws."""
        found = np.empty((len(self._seeds), count))
        for row, seed in zip(found, self._seeds, strict=True):
            np.random.default_rng([batch, *seed]).standard_normal(out=row)
        return found

    def later(self, levels: Matrix) -> Matrix:
        """The same levels at the horizon's end."""
        levels = levels.copy()
        levels[self._clock] = self._horizon.end
        return levels

    def apply(self, levels: Matrix, before: Matrix, noise: Matrix) -> None:
        """Move the derived `levels`, in states whose series have moved from `before`."""

        def moves(rows: Indices) -> Matrix:
            return np.log(levels[self._source[rows]] / before[self._source[rows]])

        forecast, shared, alone, price = (noise[each] for each in self._noises)
        # The variance is as likely to fall back on a calm day as to rise on a wild one.
        calming = np.log1p((self._response.falls + self._response.rises) / 2) / 2
        logs = self._response.logs(moves(self._forecasts)) - calming
        levels[self._forecasts] *= np.exp(
            logs + forecast * np.where(forecast < 0, *self._forecast_risk)
        )
        # Half of an option's own variance is shared by all the expiries on its underlying.
        levels[self._own] *= np.exp(self._own_risk * math.sqrt(0.5) * (shared + alone))
        levels[self._prices] *= np.exp(
            self._price_risk * price - self._missed * moves(self._prices)
        )
