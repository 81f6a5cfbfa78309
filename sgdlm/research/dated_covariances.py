"""A user's covariances by date, and which of them was known at each close."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.errors import InputError
from sgdlm.market.predictors import ordinals
from sgdlm.wording import counted

_SLACK = 1.2  # months differ in length
_LEAST_GRACE = 5  # closes


class DatedCovariances:
    """Each is known from the close of its date. Messages begin with the `title`."""

    def __init__(
        self, title: str, given: pd.DataFrame | Mapping[Any, Any], closes: Sequence[dt.date]
    ) -> None:
        self._title, self._closes = title, closes
        if isinstance(given, pd.DataFrame):
            given = self._by_date(given)
        days = ordinals(pd.Index(list(given)))
        if days is None or not len(days):
            raise InputError(f"{title} needs a date for each covariance, such as 2009-01-31.")
        order, answers = days.argsort(), list(given.values())
        self._dates = [dt.date.fromordinal(day) for day in days[order].tolist()]
        if len(repeats := np.flatnonzero(np.diff(days[order]) == 0)):
            raise InputError(f"{title} has two covariances for {self._dates[repeats[0]]}.")
        self._answers = [answers[at] for at in order]
        # The number of the close from which each is known.
        self._known = np.searchsorted([close.toordinal() for close in closes], days[order])
        if self._known[0] >= len(closes) - 2:
            raise InputError(
                f"{title} begins on {self._dates[0]}, and the prices end on {closes[-1]}, which "
                "leaves no days to score."
            )
        gaps = np.diff(np.unique(self._known)).astype(float)
        self._usual = float(np.median(gaps)) if len(gaps) else 1.0
        self._stale: list[dt.date] = []

    @property
    def first_day(self) -> dt.date:
        """The first whose return it forecasts."""
        return self._closes[int(self._known[0]) + 1]

    def at(self, close: int) -> Any:
        """The latest that was known at the close of this number."""
        date, row = self._closes[close], int(self._known.searchsorted(close, "right")) - 1
        if row < 0:
            raise InputError(
                f"{self._title} has no covariance by the close of {date}. Its first is of "
                f"{self._dates[0]}, so start on {self.first_day} or later."
            )
        overdue = close - self._known[row] + 1 - int(_SLACK * self._usual)
        if overdue > max(self._usual, _LEAST_GRACE):
            raise InputError(
                f"{self._title} has no covariance after {self._dates[row]}, which is stale at the "
                f"close of {date}. Add the later ones, or end the prices there."
            )
        if overdue > 0:
            self._stale.append(date)
        return self._answers[row]

    def warnings(self) -> list[str]:
        if not self._stale:
            return []
        return [
            f"{self._title} has no new covariance at {counted(len(self._stale), 'close')} where "
            f"one was due, first on {self._stale[0]}. The one before was scored there."
        ]

    def _by_date(self, table: pd.DataFrame) -> dict[Any, pd.DataFrame]:
        if table.index.nlevels != 2:
            raise InputError(
                f"{self._title} needs the date and the symbol as its index, and a column for each "
                "symbol, as returns.ewm(halflife=60).cov() has."
            )
        return {date: rows.droplevel(0) for date, rows in table.groupby(level=0, dropna=False)}
