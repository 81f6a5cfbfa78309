"""One close as portfolios see it, in the base currency, with the work that they share done once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import sqrt
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.errors import InputError
from sgdlm.lazy import cached_property
from sgdlm.market import Move, Universe
from sgdlm.market.currencies import currencies_in
from sgdlm.model import Covariance, Forecast
from sgdlm.model.forecast import calm_of
from sgdlm.model.predictive.operator import DenseCovariance
from sgdlm.portfolio.converted import Converted
from sgdlm.portfolio.solver.hessian import LARGEST_DENSE
from sgdlm.risk.returns import Returns
from sgdlm.risk.statuses import masks_of
from sgdlm.units import TRADING_DAYS


class Assets(NamedTuple):
    """What can be held in a base currency, by the facts about the series alone."""

    holdable: Mask
    """Not a rate, and not in a currency that the model cannot convert."""
    usual: Mask
    """What a portfolio holds unless it names its symbols."""
    missing_rates: dict[str, str]
    """For each symbol that cannot be converted, why."""
    to_base: sparse.csr_array | None
    """From the model's log returns to those in the base currency, if they differ."""

    def in_base(self, growth: Vector) -> Vector:
        return growth if self.to_base is None else np.exp(self.to_base @ np.log(growth))


@lru_cache(maxsize=16)
def assets(universe: Universe, currency: str | None) -> Assets:
    currencies, size = currencies_in(universe), len(universe.symbols)
    cells, missing = [(place, place, 1) for place in range(size)], dict[str, str]()
    for code, places in currencies.priced_in.items():
        try:
            powers = currencies.conversion(code, currency).powers
            cells += [(place, *power) for place in places for power in powers]
        except InputError as error:
            missing |= {universe.symbols[place]: str(error) for place in places}
    records = universe.series.items()
    holdable = np.array([each.kind != "rate" and name not in missing for name, each in records])
    usual = holdable & [name != universe.benchmark for name, _ in records]
    # Exchange rates are there to convert, unless there is nothing else to hold.
    if (others := usual & [each.exchange_rate is None for _, each in records]).any():
        usual = others
    rows, columns, signs = np.transpose(cells)
    to_base = sparse.csr_array((1.0 * signs, (rows, columns))) if len(cells) > size else None
    return Assets(holdable, usual, missing, to_base)


@dataclass(eq=False)
class Outlook:
    universe: Universe
    mean: Vector
    covariance: Covariance
    status: Sequence[str]
    priced: Mask
    """Only a series with a price at this close can be bought, whatever its status."""
    growth: Vector
    """The factor by which a holding's value has changed since the last close."""
    moved: Mask
    """The series whose own price has changed."""
    shut: Mask
    """The series whose markets did not open."""
    shut_shares: Vector
    """For each series, the share of the model's closes on which its market is shut."""
    forecast: Forecast | None = None
    """Where other horizons and the tails come from."""
    currency: str | None = None
    periods_per_year: int = TRADING_DAYS
    horizon: int = 1
    books: Mapping[str, Vector] = field(default_factory=dict)
    """The weights of the books that portfolios track."""

    def __post_init__(self) -> None:
        self.statuses, self.variances = masks_of(tuple(self.status)), self.covariance.diagonal()
        self.calm = calm_of(self.forecast) if self.forecast else 1.0
        self._subsets: dict[bytes, Covariance] = {}
        self._horizons: dict[int, Outlook] = {}

    @classmethod
    def of(
        cls,
        forecast: Forecast,
        priced: Mask | bool = True,
        move: Move | None = None,
        *,
        universe: Universe,
        currency: str | None = None,
        **facts: Any,
    ) -> Self:
        """`move` led to this close. The other `facts` are fields."""
        size, known = len(forecast.symbols), assets(universe, currency)
        growth = move.growth if move else np.ones(size)
        shut = move.spans == 0 if move else np.zeros(size, bool)
        return cls(
            universe,
            *_moments(forecast, known.to_base),
            status=forecast.status,
            priced=priced & ~shut,
            growth=known.in_base(growth),
            moved=growth != 1,
            shut=shut,
            shut_shares=np.zeros(size),
            forecast=forecast,
            currency=currency,
            **facts,
        )

    @classmethod
    def any_day(cls, universe: Universe, covariance: Covariance, **facts: Any) -> Self:
        """A day on which every series can be traded."""
        every = np.ones(len(universe.symbols), bool)
        status, mean = ("live",) * len(every), facts.pop("mean", 0.0 * every)
        markets = every, 1.0 * every, every, ~every, 0.0 * every
        return cls(universe, mean, covariance, status, *markets, **facts)

    def over(self, horizon: int) -> "Outlook":
        """With the forecast's own moments of several days, which hold any lags between markets."""
        if horizon == 1 or self.forecast is None:
            return self
        if horizon not in self._horizons:
            mean, covariance = _moments(self.forecast.over(horizon), self.assets.to_base)
            self._horizons[horizon] = replace(
                self, mean=mean, covariance=covariance, horizon=horizon
            )
        return self._horizons[horizon]

    @property
    def symbols(self) -> Sequence[str]:
        return self.universe.symbols

    @property
    def assets(self) -> Assets:
        return assets(self.universe, self.currency)

    @cached_property
    def benchmark_covariances(self) -> Vector:
        return self.covariance.times(_unit_of_benchmark(self.universe))

    @cached_property
    def returns(self) -> Returns:
        """For risk figures, with the dense covariance if the optimiser has had it made."""
        assert self.forecast is not None
        returns = Returns.of(self.forecast)
        if len(self.mean) > LARGEST_DENSE:
            return returns
        return returns._replace(covariance=DenseCovariance(returns.covariance.dense()))

    @property
    def live(self) -> Mask:
        return self.statuses.live & self.priced

    def leaving(self, sells_suspended: bool) -> Mask:
        """The holdings of which a part is sold today, since their forecasts cannot be trusted."""
        unfit = self.statuses.stale | self.statuses.duplicate
        return unfit & (sells_suspended | (self.priced & self.moved))

    def is_holiday(self, weights: Vector, shut_share: float) -> bool:
        """Whether the markets of more than this share of the `weights` did not open."""
        sizes = np.abs(weights)
        # Equal weights can meet the share exactly, and rounding must not decide that.
        return bool((sizes * self.shut).sum() > (shut_share + 1e-9) * sizes.sum())

    def spread(self, numbers: Mapping[str, float], others: float = 0.0) -> Vector:
        return spread(self.universe, numbers, others)

    def tags(self, tag: str) -> NDArray[np.str_]:
        return tags_of(self.universe, tag)

    def among(self, names: Mask) -> Covariance:
        """Portfolios of the same series share its factor."""
        if (key := names.tobytes()) not in self._subsets:
            self._subsets[key] = _among(self.covariance, np.flatnonzero(names))
        return self._subsets[key]

    def volatility(self, weights: Vector) -> float:
        return sqrt(max(float(weights @ self.covariance.times(weights)), 0.0))


def _among(covariance: Covariance, places: Indices) -> Covariance:
    # The benchmark is usually first or last, and then the rest needs no copy.
    if isinstance(covariance, DenseCovariance) and places[-1] - places[0] < len(places):
        run = slice(places[0], places[-1] + 1)
        return DenseCovariance(covariance.dense()[run, run])
    return covariance.among(places)


def _moments(forecast: Forecast, to_base: sparse.csr_array | None) -> tuple[Vector, Covariance]:
    mean, covariance = forecast.mean, forecast.operator
    if to_base is not None:
        mean, covariance = to_base @ mean, Converted(covariance, to_base)
    return mean, DenseCovariance(covariance.dense()) if len(mean) <= LARGEST_DENSE else covariance


def spread(universe: Universe, numbers: Mapping[str, float], others: float = 0.0) -> Vector:
    """Numbers by symbol, as a vector."""
    vector = np.full(len(universe.symbols), others, dtype=float)
    vector[universe.locate(numbers)] = list(numbers.values())
    return vector


@lru_cache(maxsize=16)
def _unit_of_benchmark(universe: Universe) -> Vector:
    return spread(universe, {str(universe.benchmark): 1.0})


@lru_cache(maxsize=64)
def tags_of(universe: Universe, tag: str) -> NDArray[np.str_]:
    """Each series' value of a tag, or "". A series' currency serves as the tag `currency`."""
    records = universe.series.values()
    return np.array([s.tags.get(tag) or (tag == "currency" and s.currency) or "" for s in records])
