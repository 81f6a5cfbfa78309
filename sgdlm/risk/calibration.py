"""How a model's published one-day forecasts compare with what followed."""

from typing import Any, Self

import numpy as np

from sgdlm.archive import pack, reader, unpack
from sgdlm.arrays import Matrix, Vector
from sgdlm.market import Move
from sgdlm.model import Day, Forecast
from sgdlm.model.forecast import margins_of
from sgdlm.model.parts import scatter

_RECENT_DAYS = 250
# A day's row: sums over its series, the counts to divide them by, and a 1 that counts the day.
_FIGURES = ("absolute_error", "variance_ratio", "coverage_95", "coverage_99", "breaches_99")
_ROW = (*_FIGURES, "returns", "log_score", "observed", "days")


class Calibration:
    """Running figures over all days and over the latest 250. It keeps nothing by symbol."""

    def __init__(self) -> None:
        self._total: Vector = np.zeros(len(_ROW))
        self._recent: Matrix = np.zeros((0, len(_ROW)))

    def observe(self, forecast: Forecast, move: Move, day: Day) -> None:
        """Judge the forecast made before `move`, on its live series that have a one-day return."""
        live = np.array([status == "live" for status in forecast.status])
        judged = live & (move.spans == 1) & ~np.isnan(move.log_returns)
        if day.log_score is None or not judged.any():
            return
        errors = (move.log_returns - forecast.mean)[judged]
        standard = errors / forecast.volatility[judged]
        levels = margins_of(forecast).levels(scatter(standard, judged))[judged]
        sizes = np.abs(2 * levels - 1)
        row = {
            "absolute_error": np.abs(errors).sum(),
            "variance_ratio": standard @ standard,
            "coverage_95": np.count_nonzero(sizes <= 0.95),
            "coverage_99": np.count_nonzero(sizes <= 0.99),
            "breaches_99": np.count_nonzero(levels < 0.01),
            "returns": len(errors),
            "log_score": day.log_score,
            "observed": day.observed,
            "days": 1,
        }
        sums = np.array([row[name] for name in _ROW], float)
        self._total += sums
        self._recent = np.vstack([self._recent[1 - _RECENT_DAYS :], sums])

    def summary(self) -> dict[str, Any]:
        """The figures under "all" and "recent". They are None until a day has been judged."""
        return {"all": _averages(self._total), "recent": _averages(self._recent.sum(axis=0))}

    def to_bytes(self) -> bytes:
        return pack("calibration", {}, {"total": self._total, "recent": self._recent})

    @classmethod
    @reader("calibration")
    def from_bytes(cls, data: bytes) -> Self:
        _, arrays = unpack("calibration", data)
        calibration = cls()
        calibration._total, calibration._recent = arrays["total"], arrays["recent"]
        return calibration


def _averages(sums: Vector) -> dict[str, float | None]:
    row = dict(zip(_ROW, sums.tolist(), strict=True))
    divisors = {"log_score": "observed"} | dict.fromkeys(_FIGURES, "returns")
    figures = {name: row[name] / row[by] if row["days"] else None for name, by in divisors.items()}
    return {"days": int(row["days"]), "returns": int(row["returns"]), **figures}
