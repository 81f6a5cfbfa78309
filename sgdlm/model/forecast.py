"""The forecast of the summed log return over a horizon."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
from numpy.typing import NDArray

from sgdlm import archive
from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.errors import InputError, NumericalError
from sgdlm.model.activity import Status
from sgdlm.model.mixture import Mixture
from sgdlm.model.results import Parent, Stage
from sgdlm.model.simulation import Dynamics, Simulation
from sgdlm.model.structure import Structure
from sgdlm.model.student import quantile
from sgdlm.model.volatility_paths import Discounting

if TYPE_CHECKING:
    import pandas as pd

LONGEST_HORIZON = 250
_STAGES: tuple[Stage, ...] = get_args(Stage)
_QUANTILE_PATHS = 4096
_LARGEST_SAMPLE = 250_000_000  # draws × series, which take 2 GB
_MOST_DRAWS = 10_000_000  # whose volatility paths take 1 GB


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
    _dynamics: Dynamics = field(repr=False)

    @cached_property
    def mean(self) -> Vector:
        return _sealed(self._structure.mean(self.horizon)[self._shown])

    @cached_property
    def volatility(self) -> Vector:
        """The standard deviation over the horizon, not annualised."""
        return _sealed(np.sqrt(self._structure.variance(self.horizon)[self._shown]))

    @cached_property
    def covariance(self) -> Matrix:
        structure, daily = self._structure, self.horizon == 1
        covariance = structure.daily_covariance if daily else structure.covariance(self.horizon)
        if len(covariance) > len(self._shown):
            covariance = covariance[np.ix_(self._shown, self._shown)]
        return _sealed(covariance)

    @property
    def degrees_of_freedom(self) -> float:
        """Of the Student-t tails of one day's return."""
        return self._structure.dof

    def over(self, horizon: int) -> "Forecast":
        """The same day's forecast, over another number of trading days."""
        if not _whole_within(horizon, 1, LONGEST_HORIZON):
            raise InputError(
                f"The horizon is {horizon!r}. Give a whole number of days, 1 to {LONGEST_HORIZON}."
            )
        return self if horizon == self.horizon else replace(self, horizon=int(horizon))

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """One row for each level, one column for each series.

        One day's are Student-t. Longer horizons are simulated, and give the same answer each time.
        """
        chances = np.asarray(levels, float).reshape(-1)
        if not ((chances > 0) & (chances < 1)).all():
            raise InputError(f"Quantile levels lie strictly between 0 and 1, unlike {levels!r}.")
        if self.horizon > 1:
            deviations = [self._mixture.quantile(chance) for chance in chances]
            return np.asarray(self.mean + np.reshape(deviations, (-1, len(self.symbols))))
        standard = [quantile(chance, self.degrees_of_freedom) for chance in chances]
        return self.mean + np.outer(standard, self.volatility)

    @cached_property
    def _mixture(self) -> Mixture:
        simulation = Simulation(self._structure, self._dynamics, self.horizon, _QUANTILE_PATHS, 0)
        return Mixture.of(_sealed(simulation.variances()[self._shown]))

    def sample(self, draws: int, seed: int | None = None) -> Matrix:
        """Simulated returns over the horizon: a row for each draw, a column for each series.

        Volatilities and levels evolve. So do the parents' coefficients, if this forecast came
        from `Model.forecast` with a horizon above 1.
        """
        most = min(_LARGEST_SAMPLE // len(self.symbols), _MOST_DRAWS)
        if not _whole_within(draws, 1, most):
            raise InputError(f"The draws are {draws!r}. Give a whole number, 1 to {most:,}.")
        if seed is not None and not _whole_within(seed, 0, np.inf):
            raise InputError(f"The seed is {seed!r}. Give a whole number, 0 or more, or None.")
        dynamics = self._dynamics
        if self.horizon == 1:
            dynamics = replace(dynamics, regressions=None)
        returns = Simulation(self._structure, dynamics, self.horizon, int(draws), seed).returns()
        if not np.isfinite(returns).all():
            raise NumericalError("The simulated returns are not finite.")
        return returns if returns.shape[1] == len(self._shown) else returns[:, self._shown]

    def parents(self, symbol: str) -> list[Parent]:
        """The series that explain `symbol` on the first day, largest coefficient first."""
        if symbol not in self.symbols:
            raise InputError(f"The model has no symbol {symbol!r}.")
        graph, child = self._structure.graph, self._shown[self.symbols.index(symbol)]
        names = dict(zip(self._shown.tolist(), self.symbols, strict=True))
        parents = [
            Parent(
                names[parent],
                _STAGES[graph.stages[child, slot]],
                float(graph.coefficients[child, slot]),
                float(graph.standard_errors[child, slot]),
            )
            for slot, parent in enumerate(graph.parents[child, : graph.count[child]])
            if parent in names
        ]
        return sorted(parents, key=lambda parent: -abs(parent.coefficient))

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
        facts["discounting"] = self._dynamics.discounting
        return archive.pack("forecast", facts, self._structure.to_arrays() | {"shown": self._shown})

    @classmethod
    def from_bytes(cls, data: bytes) -> "Forecast":
        facts, arrays = archive.unpack("forecast", data)
        labels = tuple(facts["symbols"]), facts["benchmark"], facts["horizon"]
        structure = Structure.from_arrays(arrays)
        dynamics = Dynamics(Discounting(*facts["discounting"]))
        return cls(*labels, tuple(facts["status"]), structure, arrays["shown"], dynamics)


def parent_matrix(forecast: Forecast, stage: Stage) -> Mask:
    """Entry [j, k] says whether k is a parent of j in that stage: all of `parents` at once."""
    graph, shown = forecast._structure.graph, forecast._shown
    slots = graph.used & (graph.stages == _STAGES.index(stage))
    matrix = np.zeros((len(slots),) * 2, bool)
    matrix[np.nonzero(slots)[0], graph.parents[slots]] = True
    return matrix[shown][:, shown]


def _whole_within(value: Any, least: float, most: float) -> bool:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    return bool(whole and least <= value <= most)


def _sealed(array: NDArray[Any]) -> NDArray[Any]:
    if not np.isfinite(array).all():
        raise NumericalError("The forecast is not finite.")
    array.flags.writeable = False
    return array
