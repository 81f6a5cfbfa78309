"""The forecast of the summed log return over a horizon."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import stdtrit

from sgdlm import archive
from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.errors import InputError, NumericalError
from sgdlm.model.activity import Status
from sgdlm.model.structure import Structure

if TYPE_CHECKING:
    import pandas as pd

LONGEST_HORIZON = 250


@dataclass(frozen=True, eq=False)
class Forecast:
    """Read-only arrays in the order of `symbols`. Get one from `Model.forecast`."""

    symbols: tuple[str, ...]
    benchmark: str | None
    horizon: int
    status: tuple[Status, ...] = field(repr=False)
    _structure: Structure = field(repr=False)
    # Series that are being phased out are in the structure but not shown.
    _shown: Indices = field(repr=False)

    @cached_property
    def mean(self) -> Vector:
        return _sealed(self._structure.mean(self.horizon)[self._shown])

    @cached_property
    def volatility(self) -> Vector:
        """The standard deviation over the horizon, not annualised."""
        return _sealed(np.sqrt(self._structure.variance(self.horizon)[self._shown]))

    @cached_property
    def covariance(self) -> Matrix:
        covariance = self._structure.covariance(self.horizon)
        if len(covariance) > len(self._shown):
            covariance = covariance[np.ix_(self._shown, self._shown)]
        return _sealed(covariance)

    @property
    def degrees_of_freedom(self) -> float:
        """Of the Student-t tails of one day's return."""
        return self._structure.dof

    def over(self, horizon: int) -> "Forecast":
        """The same day's forecast, over another number of trading days."""
        whole = isinstance(horizon, Integral) and not isinstance(horizon, bool)
        if not (whole and 1 <= horizon <= LONGEST_HORIZON):
            raise InputError(
                f"The horizon is {horizon!r}. Give a whole number of days, 1 to {LONGEST_HORIZON}."
            )
        return self if horizon == self.horizon else replace(self, horizon=int(horizon))

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """One row for each level, one column for each series."""
        chances = np.asarray(levels, float).reshape(-1, 1)
        if not ((chances > 0) & (chances < 1)).all():
            raise InputError(f"Quantile levels lie strictly between 0 and 1, unlike {levels!r}.")
        dof = self.degrees_of_freedom
        standard = stdtrit(dof, chances) * np.sqrt((dof - 2) / dof)
        return np.asarray(self.mean + standard * self.volatility)

    def to_frame(self) -> "pd.DataFrame":
        """The mean, volatility and status of each symbol."""
        import pandas as pd

        columns = {"mean": self.mean, "volatility": self.volatility, "status": self.status}
        return pd.DataFrame(columns, index=pd.Index(self.symbols, name="symbol"))

    def covariance_frame(self) -> "pd.DataFrame":
        import pandas as pd

        symbols = pd.Index(self.symbols, name="symbol")
        return pd.DataFrame(self.covariance, index=symbols, columns=symbols, copy=True)

    def to_bytes(self) -> bytes:
        names = "symbols", "benchmark", "horizon", "status"
        facts = {name: getattr(self, name) for name in names}
        return archive.pack("forecast", facts, self._structure.to_arrays() | {"shown": self._shown})

    @classmethod
    def from_bytes(cls, data: bytes) -> "Forecast":
        facts, arrays = archive.unpack("forecast", data)
        labels = tuple(facts["symbols"]), facts["benchmark"], facts["horizon"]
        return cls(*labels, tuple(facts["status"]), Structure.from_arrays(arrays), arrays["shown"])


def _sealed(array: Any) -> Any:
    if not np.isfinite(array).all():
        raise NumericalError("The forecast is not finite.")
    array.flags.writeable = False
    return array
