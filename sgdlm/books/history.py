"""What books read of a model: each close's prices and forecast, and the splits between them.

A series is known by an identity, a number that outlives its renaming.
"""

import datetime as dt
import math
import threading
import warnings
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from sgdlm.arrays import Mask, Vector
from sgdlm.books.names import Names
from sgdlm.desk import Desk, Report
from sgdlm.errors import InputError
from sgdlm.instruments import Curve
from sgdlm.market import Close, Move, Universe, closes_in
from sgdlm.market.currencies import Conversion, Currencies, major
from sgdlm.market.predictors import PredictorTables, Tables
from sgdlm.market.tape import series_in
from sgdlm.market.universe import Descriptions, Series
from sgdlm.model import Forecast, Settings, preset
from sgdlm.model.forecast import for_few_products
from sgdlm.model.interventions import Interventions
from sgdlm.model.settings import with_predictors

Places = Mapping[int, int]
"""Each identity's place in a day's vectors."""

Kept = TypeVar("Kept")

_MARKS_KEPT, _FORECASTS_KEPT = 8, 4
_PLAIN = Series()


class Marks(NamedTuple):
    places: Places
    prices: Vector
    """The last usable ones. NaN before a series' first."""
    quoted: Mask
    """Whether the price is this close's own."""
    held_back: Mapping[int, float] = {}
    """By place, the log moves of this close that wait for the next to confirm them."""

    def price_of(self, series: int) -> float:
        return float(self.prices[self.places[series]]) if series in self.places else math.nan


NO_PRICES = Marks({}, np.zeros(0), np.zeros(0, bool))


class DatedForecast(NamedTuple):
    places: Places
    forecast: Forecast
    periods_per_year: int

    def over(self, horizon: int) -> "DatedForecast":
        return self._replace(forecast=self.forecast.over(horizon))

    def in_passing(self) -> "DatedForecast":
        """For a day of which little is asked, such as one of a record's many."""
        return self._replace(forecast=for_few_products(self.forecast))


class Action(NamedTuple):
    """A split or a dividend."""

    date: dt.date
    """The close from which the marks reflect it."""
    effective: dt.date
    """When it took place. A split that nobody declared is recognised up to a week later."""
    series: int
    ratio: float
    dividend: float
    inferred: bool = False
    """Whether nobody has declared the split, or ruled that it is one."""


def quoted_in(move: Move | None, prices: Vector) -> Mask:
    return np.asarray(~np.isnan(move.log_returns if move else prices))


def held_back_in(move: Move | None, symbols: Sequence[str]) -> dict[int, float]:
    held = (each for each in (move.anomalies if move else ()) if each.treatment == "held")
    return {symbols.index(each.symbol): each.change for each in held}


def actions_in(date: dt.date, move: Move | None, identities: Mapping[str, int]) -> list[Action]:
    if move is None:
        return []
    found = {each.symbol: each for each in move.anomalies if each.treatment == "split"}
    return [
        Action(
            date,
            found[symbol].date if symbol in found else date,
            identities[symbol],
            float(move.splits.get(symbol, 1)),
            float(move.dividends.get(symbol, 0)),
            symbol in found and not found[symbol].ruled,
        )
        for symbol in sorted({*move.splits, *move.dividends})
    ]


class Past(ABC):
    """Series go by their latest symbols on every day."""

    def __init__(
        self, universe: Universe, identities: Mapping[str, int], currency: str | None
    ) -> None:
        self.universe, self.identities, self.currency = universe, identities, currency
        self.dates: list[dt.date] = []
        self.actions: list[Action] = []
        self._late: list[Action] = []
        self.former: dict[str, str] = {}
        """Symbols that are no longer in use, each with its series' present one."""
        self.leavers: dict[int, dt.date] = {}
        """The series that were removed, each with its last close."""
        self._lock = threading.RLock()
        self._marks_kept: dict[Any, Marks] = {}
        self._forecasts_kept: dict[Any, DatedForecast] = {}

    @abstractmethod
    def marks(self, dates: Sequence[dt.date]) -> Iterator[Marks]:
        """The prices at some closes, whose `dates` ascend."""

    @abstractmethod
    def outlooks(self, dates: Sequence[dt.date]) -> Iterator[DatedForecast]:
        """The forecasts that were made at some closes, whose `dates` ascend."""

    def marks_on(self, date: dt.date) -> Marks:
        """The prices at the close of `date`."""
        return self._kept(self._marks_kept, _MARKS_KEPT, lambda: next(self.marks([date])), date)

    def outlook_on(self, date: dt.date, horizon: int = 1) -> DatedForecast:
        """The forecast over a `horizon` that was made at the close of `date`."""

        def opened() -> DatedForecast:
            return next(self.outlooks([date])).over(horizon).in_passing()

        return self._kept(self._forecasts_kept, _FORECASTS_KEPT, opened, (date, repr(horizon)))

    def _kept(self, kept: dict[Any, Kept], most: int, read: Callable[[], Kept], key: Any) -> Kept:
        with self._lock:
            kept[key] = found = kept.pop(key, None) or read()
            if len(kept) > most:
                del kept[next(iter(kept))]
            return found

    def close_by(self, date: dt.date) -> dt.date | None:
        """The last close on or before `date`."""
        return self.dates[count - 1] if (count := bisect_right(self.dates, date)) else None

    def close_before(self, date: dt.date) -> dt.date | None:
        """The last close before `date`."""
        return self.close_by(date - dt.timedelta(days=1)) if date > dt.date.min else None

    def actions_between(self, start: dt.date, end: dt.date) -> list[Action]:
        """The splits and dividends after the close of `start`, up to that of `end`."""
        first, last = (bisect_right(self.actions, each, key=itemgetter(0)) for each in (start, end))
        return self.actions[first:last]

    def splits_ahead(self, start: dt.date, counted: dt.date | None) -> list[Action]:
        """Those that shares held from `start`, and `counted` then or later, have had already."""
        counted = counted or start
        late = (each for each in self._late if each.effective <= counted and start < each.date)
        every = {*self.actions_between(start, counted), *late}
        return sorted(each for each in every if each.ratio != 1)

    def shares_ahead(self, start: dt.date, counted: dt.date | None) -> dict[int, float]:
        """By series, the shares as `counted` that make one share at the prices of `start`."""
        found: dict[int, float] = {}
        for each in self.splits_ahead(start, counted):
            found[each.series] = found.get(each.series, 1) * each.ratio
        for each in self.actions_between(counted or start, start):
            if each.effective > (counted or start):
                found[each.series] = found.get(each.series, 1) / each.ratio
        return found

    def _take(self, actions: Sequence[Action]) -> None:
        self.actions += actions
        self._late += [each for each in actions if each.effective < each.date]

    @cached_property
    def symbols(self) -> dict[int, str]:
        """Each series' latest symbol, by its identity."""
        return {identity: symbol for symbol, identity in self.identities.items()}

    @cached_property
    def names(self) -> Names:
        """Finds series under the names that brokers give them."""
        return Names(self.universe, self.former)

    def facts(self, series: int | None) -> Series:
        """What is known of the `series` with that identity: nothing, if there is none."""
        return self._facts.get(series, _PLAIN)

    @cached_property
    def _facts(self) -> dict[int | None, Series]:
        return {self.identities[symbol]: each for symbol, each in self.universe.series.items()}

    @cached_property
    def _currencies(self) -> Currencies:
        kept = (series for series in self.symbols if series not in self.leavers)
        return Currencies.of((series, self.facts(series)) for series in kept)

    @cached_property
    def curves(self) -> dict[str, Curve]:
        """By name, those that its rates make."""
        tenors: dict[str, dict[float, int]] = {}
        for series in sorted(self.symbols.keys() - self.leavers.keys()):
            facts = self.facts(series)
            if facts.kind == "rate" and facts.tenor and not facts.implied_volatility_of:
                name = facts.curve or major(facts.currency or self.currency or "")[0]
                tenors.setdefault(name, {}).setdefault(facts.tenor, series)
        return {
            name: Curve(name, tuple(map(each.__getitem__, sorted(each))), tuple(sorted(each)))
            for name, each in tenors.items()
        }

    @property
    def exchange_rates(self) -> Iterable[int]:
        """The series that are."""
        return self._currencies.pairs

    def conversion(self, currency: str | None, base: str | None) -> Conversion:
        """The exchange rates that lead from `currency` to `base`."""
        return self._currencies.conversion(currency, base)


class History(Past):
    """A model with every close that it has taken, on which books are valued.

    It keeps each day's forecast in memory: about 300 bytes a series and day.

    Args:
        desk: One that has taken no close yet. From now on, give its closes to `step`.
    """

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk.universe, desk.universe.positions, desk.currency)
        self._desk = desk
        self._places = {place: place for place in range(len(desk.symbols))}
        self._marks: dict[dt.date, Marks] = {}
        self._books: dict[str, Any] = {}  # the latest that was given each name
        self._forecasts: dict[dt.date, tuple[bytes, int]] = {}

    @classmethod
    def of(
        cls,
        prices: pd.DataFrame,
        *,
        benchmark: str | None = None,
        currency: str | None = None,
        series: Descriptions | None = None,
        settings: Settings | None = None,
        calendar: str | None = None,
        predictors: Tables | None = None,
        interventions: Interventions | None = None,
    ) -> Self:
        """Run a model through a table of closes.

        Args:
            prices: Ascending dates by symbols, as `read_prices` gives them.
            benchmark: The one of the symbols that is a market index, if any.
            currency: The ISO code of the base currency of its books.
            series: Facts about some of the series, such as `{"SAP": {"currency": "EUR"}}`.
            settings: From `sgdlm.preset`.
            calendar: The exchange calendar of the closes, such as `XNYS`.
            predictors: By name, a table of dates by symbols, or a Series that all share. A row is
                what was known at that close.
            interventions: By name or in a list, for past and coming days.
        """
        prices = prices.rename(columns=str)
        closes = closes_in(prices)
        if predictors is not None and len(predictors):
            tables = PredictorTables(predictors, prices.columns)
            tables.check_overlap(list(pd.DatetimeIndex(prices.index).date))
            settings = with_predictors(settings or preset(), tables.names)
            closes = tables.joined(closes, settings.predictor_labels)
            for warning in tables.warnings:
                warnings.warn(warning, stacklevel=2)
        desk = Desk(
            prices.columns,
            benchmark=benchmark,
            settings=settings,
            calendar=calendar,
            portfolios={},
            series=series_in(prices, series),
            currency=currency,
        )
        if interventions is not None:
            desk.set_interventions(interventions)
        history = cls(desk)
        for report in desk.run(closes):
            history._keep(report)
        return history

    def step(self, close: Close) -> Report:
        """Take the next `close`, whose prices are in the order of the symbols."""
        if self._desk.symbols != self.universe.symbols:
            raise InputError("The desk's symbols have changed. Use the history's `rename`.")
        self._keep(report := self._desk.step(close))
        return report

    def _keep(self, report: Report) -> None:
        quoted = quoted_in(report.move, report.prices)
        held_back = held_back_in(report.move, self._desk.symbols)
        self._marks[report.date] = Marks(self._places, report.prices, quoted, held_back)
        self._forecasts[report.date] = report.forecast.to_bytes(), report.periods_per_year
        self._take(actions_in(report.date, report.move, self.identities))
        self.dates.append(report.date)

    def rename(self, names: Mapping[str, str]) -> None:
        """Give series new symbols. `names` maps old to new, and books follow."""
        self._desk.rename(names)
        self.universe, self.identities = self._desk.universe, self._desk.universe.positions
        former = {old: names.get(new, new) for old, new in self.former.items()} | dict(names)
        self.former = {old: new for old, new in former.items() if old not in self.identities}
        for stale in "symbols", "names", "_facts":
            vars(self).pop(stale, None)

    def forecasts(self, horizon: int = 1) -> Iterator[tuple[dt.date, Forecast]]:
        """Each close, with the forecast that was made at it for the next `horizon` trading days."""
        for date, outlook in zip(self.dates, self.outlooks(self.dates), strict=True):
            yield date, outlook.forecast.over(horizon)

    def marks(self, dates: Iterable[dt.date]) -> Iterator[Marks]:
        """The prices at the closes of `dates`."""
        return (self._marks[date] for date in dates)

    def outlooks(self, dates: Iterable[dt.date]) -> Iterator[DatedForecast]:
        """The forecasts that were made at the closes of `dates`."""
        for date in dates:
            data, periods_per_year = self._forecasts[date]
            yield DatedForecast(self._places, Forecast.from_bytes(data), periods_per_year)
