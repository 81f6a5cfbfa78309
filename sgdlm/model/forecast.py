"""The forecast of the summed log return over a horizon."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from numbers import Integral
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
from numpy.typing import NDArray

from sgdlm import archive
from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.errors import InputError, NumericalError
from sgdlm.kernels.fusion import fused
from sgdlm.lazy import cached_property
from sgdlm.market.currencies import Currencies
from sgdlm.market.universe import Kind
from sgdlm.model.activity import Status
from sgdlm.model.parameters import Parameters
from sgdlm.model.predictive.draws import Sampler
from sgdlm.model.predictive.mixture import Mixture
from sgdlm.model.predictive.news_paths import add_news
from sgdlm.model.predictive.operator import Covariance, whole_matrix
from sgdlm.model.predictive.parameters import HorizonParameters
from sgdlm.model.predictive.shape import Shaped
from sgdlm.model.predictive.simulation import Dynamics, Simulation
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.predictive.volatility_paths import Discounting, summed_dof
from sgdlm.model.results import Coefficient, Parent, Stage
from sgdlm.model.tails import Margins, StudentTails, Tails
from sgdlm.model.tails.student import closest_dof
from sgdlm.units import LONGEST_HORIZON
from sgdlm.versions import FIRST

if TYPE_CHECKING:
    import pandas as pd

_STAGES: tuple[Stage, ...] = get_args(Stage)
_LARGEST_SAMPLE = 250_000_000  # draws × series, which take 2 GB
_MOST_DRAWS = 10_000_000  # whose volatility paths take 1 GB


@dataclass(frozen=True, eq=False)
class Forecast:
    """The distribution of each series' log return, summed over a horizon.

    Get one from `Model.forecast`. Its arrays are read-only, and in the order of `symbols`. For a
    rate, each figure is of its change in percentage points.

    Attributes:
        symbols: The series.
        benchmark: The one of them that is the market index, if any.
        horizon: The number of trading days.
        status: For each series, `live`, `new`, `halted`, `stale` or `duplicate`.
        kinds: For each series, `price`, `rate` or `cash`.
        currency: The model's base currency, in which the risk of weights is measured, if any.
    """

    symbols: tuple[str, ...]
    benchmark: str | None
    horizon: int
    status: tuple[Status, ...] = field(repr=False)
    kinds: tuple[Kind, ...] = field(repr=False)
    _structure: Structure = field(repr=False)
    # Series that are being phased out are in the structure but not shown.
    _shown: Indices = field(repr=False)
    _dynamics: Dynamics = field(repr=False)
    currency: str | None = field(repr=False)
    _currencies: Currencies = field(repr=False)
    _predictors: tuple[str, ...] = field(default=(), repr=False)

    @cached_property
    def mean(self) -> Vector:
        """The expected log return over the horizon: 0.01 is about 1%."""
        return _sealed(self._structure.mean(self.horizon)[self._shown])

    @cached_property
    def volatility(self) -> Vector:
        """The standard deviation over the horizon, not annualised."""
        return _sealed(np.sqrt(self.operator.diagonal()))

    @cached_property
    def covariance(self) -> Matrix:
        """The covariance matrix of the log returns over the horizon, for up to 10,000 series."""
        return _sealed(whole_matrix(self.operator))

    @cached_property
    def operator(self) -> Covariance:
        """The covariance, for products, solves and blocks that do not need the whole matrix."""
        hidden = len(self._shown) < len(self._structure.variances)
        return self._whole.among(self._shown) if hidden else self._whole

    @cached_property
    def _whole(self) -> Covariance:
        shaped = self._shaped if self.horizon > 1 else None
        return shaped.covariance if shaped else self._structure.operator(self.horizon)

    @cached_property
    def own_variance(self) -> Vector:
        """The part of each series' variance that comes from its own news, and no other's."""
        return _sealed(self._structure.own_variance(self.horizon, self._whole)[self._shown])

    @property
    def degrees_of_freedom(self) -> float:
        """The degrees of freedom of one day's Student-t tails. Fewer give heavier tails.

        Learned tails are no Student-t. This is then the one that is closest for a typical series.
        """
        return self.over(1).horizon_dof if self._shaped else self._structure.dof

    @cached_property
    def horizon_dof(self) -> float:
        """Those of the Student-t that is closest over the horizon. In version 1, one day's."""
        if self._shaped:
            return closest_dof(self._margins)
        thinning = self._dynamics.parameters.thinning_tails
        return self._summed_dof() if thinning else self.degrees_of_freedom

    @cached_property
    def _shaped(self) -> Shaped | None:
        p = self._dynamics.parameters.tails
        return Shaped(self._structure, p, self.horizon) if p and self._structure.shape else None

    @cached_property
    def _tails(self) -> Tails:
        if not self._shaped:
            return StudentTails(self._summed_dof())
        hidden = len(self._shown) < len(self._structure.variances)
        return self._shaped.tails.among(self._shown) if hidden else self._shaped.tails

    @cached_property
    def _margins(self) -> Margins:
        return self._tails.of_each(self.volatility)

    def _summed_dof(self) -> float:
        p, discounting = self._dynamics.parameters, self._dynamics.discounting
        return summed_dof(p, discounting, self._structure, self.horizon)

    @cached_property
    def compounding(self) -> Mask:
        """The series whose gains and losses are simple returns: all but rates, from version 2."""
        priced = (
            np.array(self.kinds) != "rate"
            if "rate" in self.kinds
            else np.ones(len(self.kinds), bool)
        )
        return _sealed(priced & self._dynamics.parameters.simple_returns)

    def over(self, horizon: int) -> "Forecast":
        """The same day's forecast over another `horizon`, of 1 to 250 trading days."""
        check_horizon(horizon)
        return self if horizon == self.horizon else replace(self, horizon=int(horizon))

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """The log returns that are not exceeded with the given probabilities.

        The paper's presets and version 1 simulate longer horizons, with the same answer each time.

        Args:
            levels: Probabilities between 0 and 1, such as `[0.01, 0.99]`.

        Returns:
            One row for each level, and one column for each series.
        """
        chances = np.asarray(levels, float).reshape(-1)
        if not ((chances > 0) & (chances < 1)).all():
            raise InputError(f"Quantile levels lie strictly between 0 and 1, unlike {levels!r}.")
        if self.horizon > 1 and not self._structure.lasting_dof:
            deviations = [self._mixture.quantile(chance) for chance in chances]
            return np.asarray(self.mean + np.reshape(deviations, (-1, len(self.symbols))))
        return self.mean + self._margins.quantiles(chances) * self.volatility

    @cached_property
    def _mixture(self) -> Mixture:
        p = self._dynamics.parameters
        simulation = Simulation(self._structure, self._dynamics, self.horizon, p.quantile_paths, 0)
        variances = simulation.variances()[self._shown]
        if self._structure.overlays:
            variances *= (self.volatility**2 / self._structure.variance(self.horizon)[self._shown])[
                :, None
            ]
        return Mixture.of(p, _sealed(variances))

    def sample(self, draws: int, seed: int | None = None) -> Matrix:
        """Simulated returns over the horizon: a row for each draw, a column for each series.

        Volatilities evolve. Under Student-t tails so do the levels, and the parents' coefficients
        too if this forecast came from `Model.forecast` with a horizon above 1.

        Args:
            draws: How many. At most 10 million, and 250 million divided by the series.
            seed: A whole number, which makes the draws repeatable.
        """
        self._check_draws(draws, seed, days=1)
        if self._shaped:
            return self._shown_of(Sampler(self._shaped, self._dynamics.device, draws, seed).sums())
        dynamics = self._dynamics
        if self.horizon == 1:
            dynamics = replace(dynamics, regressions=None)
        simulation = Simulation(self._structure, dynamics, self.horizon, int(draws), seed)
        return self._shown_of(simulation.returns())

    def paths(self, draws: int, seed: int | None = None) -> Matrix:
        """Simulated daily log returns, as draws × days × series. Their sums are like `sample`'s.

        Under learned tails, a fall of the market raises the volatility of the days after it.
        Under Student-t tails, each of `sample`'s returns is spread over the days at random.

        Args:
            draws: How many. At most 10 million, and 250 million divided by the series and days.
            seed: A whole number, which makes the draws repeatable.
        """
        self._check_draws(draws, seed, days := self.horizon)
        if days > 1 and (news := self._structure.news) and news.days.min() <= days:
            # With the series that are not shown, which leaves may follow.
            quiet, everyone = self._structure.without_news(), np.arange(len(news.variances))
            paths = replace(self, _structure=quiet, _shown=everyone)._paths(draws, seed)
            add_news(paths, news, quiet, self._dynamics.parameters.tails, seed)
            return self._shown_of(paths)
        return self._paths(draws, seed)

    def _paths(self, draws: int, seed: int | None) -> Matrix:
        if self._shaped:
            return self._shown_of(Sampler(self._shaped, self._dynamics.device, draws, seed).paths())
        seeds = np.random.default_rng(seed).integers(2**62, size=(days := self.horizon)).tolist()
        paths = np.empty((draws, days, len(self._shown)))
        for day, own in enumerate(seeds):
            paths[:, day] = self.over(1).sample(draws, own)
        paths += (self.sample(draws, seed) - paths.sum(axis=1))[:, None] / days
        return paths

    def _check_draws(self, draws: int, seed: int | None, days: int) -> None:
        most = min(_LARGEST_SAMPLE // len(self.symbols) // days, _MOST_DRAWS)
        if not _whole_within(draws, 1, most):
            raise InputError(f"The draws are {draws!r}. Give a whole number, 1 to {most:,}.")
        if seed is not None and not _whole_within(seed, 0, np.inf):
            raise InputError(f"The seed is {seed!r}. Give a whole number, 0 or more, or None.")

    def _shown_of(self, returns: Matrix) -> Matrix:
        if not np.isfinite(returns).all():
            raise NumericalError("The simulated returns are not finite.")
        return returns if returns.shape[-1] == len(self._shown) else returns[..., self._shown]

    def parents(self, symbol: str) -> list[Parent]:
        """The series that explain `symbol` on the first day, largest coefficient first."""
        if symbol not in self.symbols:
            raise InputError(f"The model has no symbol {symbol!r}.")
        graph, child = self._structure.graph, self._shown[self.symbols.index(symbol)]
        names = dict(zip(self._shown.tolist(), self.symbols, strict=True))
        terms = graph.parents, graph.stages, graph.coefficients, graph.standard_errors
        found: list[Any] = [each[child, : graph.count[child]] for each in terms]
        if (leaves := self._structure.leaves) and child in leaves.places:
            used = leaves.places[leaves.rows] == child
            stages = np.full(len(used), _STAGES.index("fixed"))
            found = [leaves.parents, stages, leaves.coefficients, leaves.standard_errors]
            found = [each[used] for each in found]
        parents = [
            Parent(names[parent], _STAGES[stage], float(coefficient), float(error))
            for parent, stage, coefficient, error in zip(*found, strict=True)
            if parent in names
        ]
        return sorted(parents, key=lambda parent: -abs(parent.coefficient))

    def coefficients(self, symbol: str) -> list[Coefficient]:
        """The first day's regression of `symbol`: its intercept, predictors and parents.

        A predictor that has never varied is left out. A series in an exact relation has only
        the parents of that.
        """
        parents = [
            Coefficient(p.symbol, "parent", p.coefficient, p.standard_error)
            for p in self.parents(symbol)
        ]
        own = self._structure.own_coefficients(self._shown[self.symbols.index(symbol)])
        terms = [("intercept", "intercept"), *((name, "predictor") for name in self._predictors)]
        rows: list[Any] = [(*term, *pair) for term, pair in zip(terms, own, strict=False)]
        return [*(Coefficient(*row) for row in rows if not np.isnan(row[2])), *parents]

    def to_frame(self) -> "pd.DataFrame":
        """The mean, volatility and status of each symbol."""
        import pandas as pd

        columns = {"mean": self.mean, "volatility": self.volatility, "status": self.status}
        return pd.DataFrame(columns, index=pd.Index(self.symbols, name="symbol"))

    def covariance_frame(self) -> "pd.DataFrame":
        """The covariance, with symbols on its rows and columns."""
        import pandas as pd

        symbols = pd.Index(self.symbols, name="symbol")
        return pd.DataFrame(self.covariance, index=symbols, columns=symbols, copy=True)

    def to_bytes(self) -> bytes:
        """The forecast in a checksummed form that every later release opens."""
        names = "symbols", "benchmark", "horizon", "status"
        facts = {name: getattr(self, name) for name in names}
        facts["kinds"] = {i: kind for i, kind in enumerate(self.kinds) if kind != "price"}
        foreign = {k: v for k, v in self._currencies.priced_in.items() if k != self.currency}
        # Series that are all in one currency need no converting, however it is called.
        if foreign and (self.currency or len(foreign) > 1):
            facts["currencies"] = foreign, list(self._currencies.pairs.items())
        facts["currency"] = self.currency
        if self._predictors:
            facts["predictors"] = self._predictors
        facts["discounting"] = self._dynamics.discounting
        facts["parameters"] = _stored_parameters(self._dynamics.parameters)
        return archive.pack("forecast", facts, self._structure.to_arrays() | {"shown": self._shown})

    @classmethod
    @archive.reader("forecast")
    def from_bytes(cls, data: bytes) -> "Forecast":
        """Open the `data` that `to_bytes` gave. Raises SnapshotError if it is damaged."""
        facts, arrays = archive.unpack("forecast", data)
        symbols = tuple(facts["symbols"])
        kinds: list[Kind] = ["price"] * len(symbols)
        for place, kind in facts.get("kinds", {}).items():
            kinds[int(place)] = kind
        p = _horizon_parameters(json.dumps(facts.get("parameters")))
        priced_in, pairs = facts.get("currencies", ({}, ()))
        return cls(
            symbols,
            facts["benchmark"],
            facts["horizon"],
            tuple(facts["status"]),
            tuple(kinds),
            Structure.from_arrays(arrays, p.reversion_half_life),
            arrays["shown"],
            Dynamics(p, Discounting(*facts["discounting"])),
            facts.get("currency"),
            Currencies(priced_in, dict(pairs)),
            tuple(facts.get("predictors", ())),
        )


@lru_cache(maxsize=32)
def _stored_parameters(parameters: HorizonParameters) -> dict[str, Any]:
    return {"horizon": parameters.model_dump(mode="json")}


@lru_cache(maxsize=32)
def _horizon_parameters(stored: str) -> HorizonParameters:
    """A book's record opens years of forecasts, and checking these is most of that work."""
    return Parameters.of(FIRST, json.loads(stored)).horizon


def in_blocks(forecast: Forecast) -> bool:
    """As `operator.in_blocks`, without the work of making the operator."""
    return forecast._structure.graph.blocks is not None


def tails_of(forecast: Forecast) -> Tails:
    """The shape of the returns over the horizon, apart from their mean and covariance."""
    return forecast._tails


def device_of(forecast: Forecast) -> str:
    """Its model's, or the CPU if it was stored."""
    return forecast._dynamics.device


def margins_of(forecast: Forecast) -> Margins:
    return forecast._margins


def shocks_of(forecast: Forecast) -> Vector:
    """Under learned tails, the arguments that give one day's states, end to end."""
    shape = forecast._structure.shape
    assert shape is not None
    return np.concatenate([shape.spreads, shape.skews, [shape.rest_spread]])


def calm_of(forecast: Forecast) -> float:
    """The strongest factor's variance in the long run over tomorrow's, or 1 if none is learned."""
    common = forecast._structure.common_factors
    return float(common.dynamics[0, 0]) if common else 1.0


def quiet_volatility(forecast: Forecast, horizon: int) -> Vector:
    """Each series' over another horizon, without what interventions have announced."""
    quiet = forecast._structure.without_news() if forecast._structure.news else forecast._structure
    return replace(forecast, _structure=quiet, horizon=horizon).volatility


def currencies_of(forecast: Forecast) -> Currencies:
    return forecast._currencies


def in_currency(forecast: Forecast, currency: str, currencies: Currencies) -> Forecast:
    """For one that the second release stored, which did not keep them."""
    return replace(forecast, currency=currency, _currencies=currencies)


def for_few_products(forecast: Forecast) -> Forecast:
    """A stored forecast that is quicker to ask once or twice. Its answers differ by rounding."""
    if (structure := forecast._structure).known_variance is None or forecast.horizon > 1:
        return forecast
    return replace(forecast, _structure=replace(structure, graph=structure.graph.factored()))


def check_horizon(horizon: object) -> None:
    if not _whole_within(horizon, 1, LONGEST_HORIZON):
        raise InputError(
            f"The horizon is {horizon!r}. Give a whole number of days, 1 to {LONGEST_HORIZON}."
        )


def _whole_within(value: Any, least: float, most: float) -> bool:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    return bool(whole and least <= value <= most)


@fused
def _is_finite(array: NDArray[Any]) -> bool:
    return bool(np.isfinite(array).all())


def _sealed(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind == "f" and not _is_finite(array):
        raise NumericalError("The forecast is not finite.")
    array.setflags(write=False)
    return array
