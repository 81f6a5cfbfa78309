"""The distribution of returns that risk is measured under."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.market.currencies import Currencies
from sgdlm.model import Covariance, DenseCovariance, Forecast
from sgdlm.model.forecast import currencies_of, device_of, tails_of
from sgdlm.model.predictive.operator import Downdated
from sgdlm.model.tails import StudentTails, Tails


class Distribution(Protocol):
    """What a `Forecast` and a `Scenario` both say about returns, as a user's own object may."""

    @property
    def symbols(self) -> tuple[str, ...]: ...
    @property
    def benchmark(self) -> str | None: ...
    @property
    def status(self) -> tuple[str, ...]: ...
    @property
    def mean(self) -> Vector: ...
    @property
    def covariance(self) -> Matrix: ...
    @property
    def degrees_of_freedom(self) -> float: ...


class Returns(NamedTuple):
    mean: Vector
    covariance: Covariance
    tails: Tails
    rates: Mask
    """The series that move by changes, and not by log returns."""
    horizon: int = 1
    currency: str | None = None
    currencies: Currencies = Currencies({}, {})
    linear_tails: StudentTails | None = None
    """Of version 1's own figures, which are sums of log returns."""
    device: str = "cpu"
    """Where draws are revalued."""

    @classmethod
    def of(cls, given: Distribution) -> "Returns":
        operator = getattr(given, "operator", None) or DenseCovariance(given.covariance)
        source: Any = getattr(given, "forecast", given)
        if not isinstance(source, Forecast):
            compounding = getattr(given, "compounding", None)
            linear = np.ones(len(given.symbols), bool) if compounding is None else ~compounding
            return cls(given.mean, operator, _stated_tails(given), linear)
        compounds = source.compounding.any()
        rates = ~source.compounding if compounds else np.array(source.kinds) == "rate"
        tails = tails_of(source)
        if isinstance(operator, Downdated):
            tails = tails.knowing(operator.fixed, operator.loadings)
        own = None if compounds or not isinstance(tails, StudentTails) else _stated_tails(given)
        terms = source.horizon, source.currency, currencies_of(source)
        return cls(given.mean, operator, tails, rates, *terms, own, device_of(source))


def _stated_tails(given: Distribution) -> StudentTails:
    return StudentTails(getattr(given, "horizon_dof", None) or given.degrees_of_freedom)
