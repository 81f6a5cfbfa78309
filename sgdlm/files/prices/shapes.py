"""How each series of a table moves, which tells returns from prices, yields and running totals."""

from functools import cached_property

import numpy as np
import pandas as pd

from sgdlm.arrays import Mask, Vector
from sgdlm.files.prices.body import PriceBody

_FEWEST = 4  # values that show a shape
_OPENING = 20  # the first values, whose steps say what "near zero" is


class Shapes:
    """Each property has an entry for each series, and is worked out only if it is asked for."""

    def __init__(self, values: Vector, body: PriceBody) -> None:
        self._values, self._series, self._moments = values, body.series, body.moments
        self._count = len(body.symbols)

    @cached_property
    def _days(self) -> pd.DataFrame:
        moments = np.repeat(self._moments, len(self._values) // len(self._moments))
        days = pd.DataFrame({"series": self._series, "moment": moments, "value": self._values})
        days = days[np.isfinite(self._values)].sort_values("moment", kind="stable")
        days["step"] = days.groupby("series")["value"].diff().abs()
        days["size"] = days["value"].abs()
        return days

    def _each(self, column: "pd.Series[float]", summary: str) -> Vector:
        found = column.groupby(self._days["series"]).agg(summary)
        return found.reindex(range(self._count)).to_numpy(dtype=float)

    @cached_property
    def size(self) -> Vector:
        """The median distance from zero."""
        return self._each(self._days["size"], "median")

    @cached_property
    def step(self) -> Vector:
        """The median change from one date to the next."""
        return self._each(self._days["step"], "median")

    @cached_property
    def lengths(self) -> Vector:
        return self._each(self._days["size"], "count")

    @cached_property
    def shown(self) -> Mask:
        """Whether there are enough values to judge by."""
        return self.lengths >= _FEWEST

    @cached_property
    def lingers(self) -> Mask:
        """Whether each value stays near the last. A return's step is 1.4 times its own size."""
        steps, sizes = (self._each(self._days[name], "mean") for name in ("step", "size"))
        return self.shown & (steps < 0.7 * sizes)

    @cached_property
    def accumulates(self) -> Mask:
        """Whether it starts within a few steps of zero and wanders off, as a running total does."""
        opening = self._days.groupby("series").head(_OPENING)
        first, step = self._each(opening["size"], "first"), self._each(opening["step"], "median")
        return self.lingers & (first < 5 * step)

    @property
    def may_accumulate(self) -> bool:
        """A quick test that spares most tables the rest: most series come close to zero."""
        near = self._series[(self._values < 0.1) & (self._values > -0.1)]
        return 2 * len(np.unique(near)) > self._count

    def mostly(self, true: Mask) -> bool:
        return bool(2 * true.sum() > self.shown.sum())

    @cached_property
    def days_apart(self) -> float:
        gaps = np.diff(np.unique(self._moments // 86_400)).astype(float)
        return float(np.median(gaps)) if len(gaps) else 1.0
