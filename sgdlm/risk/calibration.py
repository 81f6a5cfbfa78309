"""How a model's published one-day forecasts compare with what followed."""

from typing import Any, Self

import numpy as np

from sgdlm.archive import pack, reader, unpack
from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.market import Move
from sgdlm.model import Day, Forecast
from sgdlm.model.forecast import margins_of
from sgdlm.risk.statuses import masks_of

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
        live = masks_of(forecast.status).live
        judged, errors, standard = _errors(forecast.mean, forecast.volatility, live, move)
        if day.log_score is not None and len(judged):
            levels = margins_of(forecast).levels(standard)
            self._add(judged, errors, standard, levels, float(day.log_score), float(day.observed))

    @fused
    def _add(
        self,
        judged: Indices,
        errors: Vector,
        standard: Vector,
        levels: Vector,
        log_score: float,
        observed: float,
    ) -> None:
        levels = levels[judged]
        sizes = np.abs(2 * levels - 1)
        counts = (sizes <= 0.95).sum(), (sizes <= 0.99).sum(), (levels < 0.01).sum(), len(judged)
        row = np.array([np.abs(errors).sum(), standard @ standard, *counts, log_score, observed, 1])
        self._total = self._total + row
        self._recent = np.vstack([self._recent[1 - _RECENT_DAYS :], row])

    def summary(self) -> dict[str, Any]:
        """The figures under "all" and "recent". They are None until a day has been judged."""
        return {"all": _averages(self._total), "recent": _averages(_summed(self._recent))}

    def to_bytes(self) -> bytes:
        return pack("calibration", {}, {"total": self._total, "recent": self._recent})

    @classmethod
    @reader("calibration")
    def from_bytes(cls, data: bytes) -> Self:
        _, arrays = unpack("calibration", data)
        calibration = cls()
        calibration._total, calibration._recent = arrays["total"], arrays["recent"]
        return calibration


@fused
def _errors(
    mean: Vector, volatility: Vector, live: Mask, move: Move
) -> tuple[Indices, Vector, Vector]:
    """The series that are judged, and all the errors, plain and standardised. Others have 0."""
    judged = live & (move.spans == 1) & ~np.isnan(move.log_returns)
    errors = np.where(judged, move.log_returns - mean, 0.0)
    return np.flatnonzero(judged), errors, errors / np.where(judged, volatility, 1.0)


@fused
def _summed(rows: Matrix) -> Vector:
    return np.asarray(rows.sum(axis=0))


def _averages(row: Vector) -> dict[str, float | None]:
    *sums, returns, log_score, observed, days = row.tolist()
    figures = {"days": int(days), "returns": int(returns), "log_score": None}
    if not days:
        return figures | dict.fromkeys(_FIGURES)
    figures["log_score"] = log_score / observed
    return figures | {name: each / returns for name, each in zip(_FIGURES, sums, strict=True)}
