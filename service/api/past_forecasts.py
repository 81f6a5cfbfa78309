"""Going through a model's stored forecasts over a range of closes, a few at a time."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.model import Forecast
from sgdlm.operations.network import MOST_CLOSES, OverCloses
from sgdlm.service.api.context import Service
from sgdlm.service.api.published import check_order
from sgdlm.service.store import results, revisions
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE, LogPosition
from sgdlm.service.store.universes import DatedUniverse, UniverseHistory

Value = TypeVar("Value")

# A stored forecast takes about 300 bytes a series.
_MOST_SERIES_CLOSES = 2_000_000
_SERIES_CLOSES_AT_ONCE = 50_000


class StoredForecast(NamedTuple):
    date: dt.date
    universe: DatedUniverse
    forecast: Forecast


@dataclass(frozen=True)
class PastForecasts:
    """The closes that a question asks for, in one revision."""

    model: ModelRow
    revision: int
    universes: UniverseHistory
    as_of: dt.date
    """The last close up to the end of the range."""
    in_range: int
    chosen: list[dt.date]
    earlier: dict[dt.date, dt.date]
    """The close before each of those, where it is kept."""

    @classmethod
    def find(cls, connection: Connection, model: ModelRow, asked: OverCloses) -> "PastForecasts":
        end = min(filter(None, (asked.end, asked.date)), default=None)
        check_order(asked.start, end)
        number = revisions.readable(connection, model, asked.revision, asked.start or NO_DATE)
        if not (dates := results.dates(connection, model, number, end or dt.date.max)):
            dates = [results.one(connection, model, number, end).date]
        universes = UniverseHistory(connection, model, number)
        places = list(range(bisect_left(dates, asked.start or NO_DATE), len(dates)))
        count, series = len(places), len(universes.current.symbols)
        most = min(_MOST_SERIES_CLOSES // series, MOST_CLOSES)
        if count > most and not asked.points:
            raise InputError(
                f"That range has {count:,} closes, and one answer holds up to {most:,} for this "
                "model. Shorten it with start and end, or thin it with points."
            )
        if count > (wanted := min(asked.points or most, most)):
            places = np.linspace(places[0], places[-1], wanted).round().astype(int).tolist()
        kept_from = first_kept(connection, model, number)
        earlier = {dates[n]: dates[n - 1] for n in places if n and dates[n - 1] >= kept_from}
        chosen = [dates[place] for place in places]
        return cls(model, number, universes, dates[-1], count, chosen, earlier)

    async def each(
        self,
        service: Service,
        dates: Sequence[dt.date],
        work: Callable[[StoredForecast], Value],
    ) -> list[Value]:
        """What `work` makes of those closes in turn. Other requests come in between the pages."""

        def read(connection: Connection, page: Sequence[dt.date]) -> list[Value]:
            revisions.readable(connection, self.model, self.revision, page[0])
            opened = partial(stored_forecast, connection, self.model, self.revision, self.universes)
            return [work(opened(date)) for date in page]

        size = max(_SERIES_CLOSES_AT_ONCE // len(self.universes.current.symbols), 1)
        found: list[Value] = []
        for first in range(0, len(dates), size):
            async with service.records.of(self.model):
                found += await service.read(partial(read, page=dates[first : first + size]))
        return found


def first_kept(connection: Connection, model: ModelRow, revision: int) -> dt.date:
    """Before it, a pruned revision's closes would read as those of the revision before."""
    row = revisions.one(connection, model, revision)
    return row.kept_from if row and row.kept_from else NO_DATE


def stored_forecast(
    connection: Connection,
    model: ModelRow,
    revision: int,
    universes: UniverseHistory,
    date: dt.date,
) -> StoredForecast:
    row = results.one(connection, model, revision, date, "forecast")
    universe = universes.at(LogPosition(row.date, row.change))
    return StoredForecast(date, universe, Forecast.from_bytes(row.forecast))
