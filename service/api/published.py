"""Opening what a model published on one day."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row

from sgdlm.arrays import Matrix
from sgdlm.errors import InputError
from sgdlm.market import Universe
from sgdlm.market.currencies import currencies_in
from sgdlm.model import Covariance, Forecast
from sgdlm.model.forecast import in_blocks, in_currency
from sgdlm.operations.operation import AboutOneDay
from sgdlm.portfolio import Allocation
from sgdlm.service.access.limits import check_matrix
from sgdlm.service.api.context import Service
from sgdlm.service.packing import periods_in, unpack_allocations
from sgdlm.service.store import changes, results, revisions
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE, LogPosition
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.wording import listed

_BYTES_IN_BLOCKS = 16_000  # for each series


@dataclass(frozen=True)
class Published:
    position: LogPosition
    revision: int
    next_date: dt.date | None
    warnings: list[str]
    calibration: dict[str, Any]
    forecast: Forecast
    allocations: dict[str, Allocation]
    periods_per_year: int
    series_periods: list[int] | None

    @property
    def dated(self) -> dict[str, Any]:
        return {"as_of": self.position.date, "revision": self.revision}

    def choose(self, symbols: Sequence[str] | None) -> list[str]:
        """The symbols that a `symbols=` parameter asks for, in its order."""
        asked = _separated(symbols or (), known := set(self.forecast.symbols))
        if unknown := {*asked} - known:
            raise InputError(
                f"The forecast as of {self.position.date} has no {listed(unknown)}. "
                "Check the spelling against the model's symbols."
            )
        return asked or list(self.forecast.symbols)

    def covariance(self, symbols: Sequence[str], horizon: int = 1) -> Covariance:
        """Of some of the series."""
        places = {symbol: place for place, symbol in enumerate(self.forecast.symbols)}
        rows = np.array([places[symbol] for symbol in symbols])
        return self.forecast.over(horizon).operator.among(rows)

    def matrix(self, symbols: Sequence[str], horizon: int = 1) -> Matrix:
        check_matrix(len(symbols))
        return self.covariance(symbols, horizon).dense()


def _separated(symbols: Sequence[str], known: set[str]) -> list[str]:
    split = ([each] if each in known else each.split(",") for each in symbols)
    return [*dict.fromkeys(part.strip() for parts in split for part in parts if part.strip())]


def identities_of(universes: UniverseHistory, symbols: Sequence[str]) -> dict[str, int]:
    """Of the series that a `symbols=` parameter asks for, by present or earlier symbols."""
    asked = _separated(symbols, known := universes.every_symbol)
    if unknown := {*asked} - known:
        raise InputError(f"The model has no {listed(unknown)}. Check the spelling.")
    found = {universes.identity(symbol) or 0: symbol for symbol in asked}
    return {symbol: identity for identity, symbol in found.items()}


async def published(service: Service, model: ModelRow, asked: AboutOneDay) -> Published:
    date, revision = asked.date, asked.revision

    def load(connection: Connection) -> Published:
        number = revisions.readable(connection, model, revision, date)
        columns = "next_date", "warnings", "calibration", "forecast", "allocations"
        periods = "periods_per_year", "series_periods"
        row = results.one(connection, model, number, date, *columns, *periods)
        return Published(
            LogPosition(row.date, row.change),
            number,
            row.next_date,
            row.warnings,
            row.calibration,
            _with_currencies(connection, model, number, row),
            unpack_allocations(row.allocations),
            periods_in(row),
            row.series_periods,
        )

    def size(day: Published) -> int:
        series = len(day.forecast.symbols)
        # Once it is asked, a forecast keeps the inverse and the covariances of each of its blocks.
        blocks = series * _BYTES_IN_BLOCKS if in_blocks(day.forecast) else 0
        return blocks or 24 * series**2 + 1000 * series

    key = date, revision, model.prunings
    return await service.cache.get(model, key, lambda: service.read(load), size)


def _with_currencies(
    connection: Connection, model: ModelRow, revision: int, row: Row[Any]
) -> Forecast:
    """The second release stored its forecasts without them."""
    forecast = Forecast.from_bytes(row.forecast)
    if forecast.currency or not (
        base := changes.setup_of(connection, model, revision).get("currency")
    ):
        return forecast
    universes = UniverseHistory(connection, model, revision)
    then = universes.at(LogPosition(row.date, row.change))
    universe = Universe.of(then.symbols, series=universes.series(then))
    return in_currency(forecast, base, currencies_in(universe))


def check_order(start: dt.date | None, end: dt.date | None) -> None:
    if start and end and start > end:
        raise InputError(f"The start, {start}, is after the end, {end}. Swap them.")


async def published_range(
    service: Service,
    model: ModelRow,
    start: dt.date | None,
    end: dt.date | None,
    revision: int | None,
    *columns: str,
    last: int | None = None,
) -> tuple[int, Sequence[Row[Any]]]:
    """The revision that was read, and some columns of its results over a range of days."""
    check_order(start, end)

    def load(connection: Connection) -> tuple[int, Sequence[Row[Any]]]:
        number = revisions.readable(connection, model, revision)
        rows = results.between(connection, model, number, start, end, *columns, last=last)
        since = rows[0].date if len(rows) == last else start or NO_DATE
        return revisions.readable(connection, model, revision, since), rows

    return await service.read(load)
