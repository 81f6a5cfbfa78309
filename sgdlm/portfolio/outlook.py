"""One day's forecast as portfolios see it, with the work that they share done once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from sgdlm.arrays import Mask, Matrix, Vector


class Moments(Protocol):
    """The part of a forecast that portfolios need."""

    @property
    def symbols(self) -> Sequence[str]: ...
    @property
    def benchmark(self) -> str | None: ...
    @property
    def status(self) -> Sequence[str]: ...
    @property
    def mean(self) -> Vector: ...
    @property
    def covariance(self) -> Matrix: ...


@dataclass(frozen=True)
class Outlook:
    symbols: Sequence[str]
    benchmark: int | None
    mean: Vector
    covariance: Matrix
    tradable: Mask
    leaving: Mask
    """Holdings to be phased out. What is neither tradable nor leaving is left as it is."""
    _quotients: dict[bytes, Vector] = field(default_factory=dict)

    @classmethod
    def of(cls, forecast: Moments, priced: Mask | bool = True) -> Self:
        """Only a series that is `priced` at this close can be bought, whatever its status."""
        status = np.array(forecast.status, dtype=object)
        tradable = (status == "live") & priced
        leaving = (status == "stale") | (status == "duplicate")
        benchmark = None
        if forecast.benchmark is not None:
            benchmark = forecast.symbols.index(forecast.benchmark)
            tradable[benchmark] = leaving[benchmark] = False
        return cls(
            forecast.symbols, benchmark, forecast.mean, forecast.covariance, tradable, leaving
        )

    @cached_property
    def positions(self) -> dict[str, int]:
        return {symbol: position for position, symbol in enumerate(self.symbols)}

    @cached_property
    def typical_variance(self) -> float:
        """The unit of the objective, which makes it the same for bonds as for crypto."""
        return float(np.median(self.covariance.diagonal()[self.tradable]))

    @cached_property
    def _factor(self) -> tuple[Matrix, bool]:
        block = self.covariance[self.tradable].compress(self.tradable, axis=1)
        factor, lower = cho_factor(block.T, lower=True, overwrite_a=True, check_finite=False)
        return factor, lower

    def divide(self, vector: Vector) -> Vector:
        """P⁻¹·vector, for the covariance P of the tradable series."""
        if (key := vector.tobytes()) not in self._quotients:
            self._quotients[key] = cho_solve(self._factor, vector, check_finite=False)
        return self._quotients[key]
