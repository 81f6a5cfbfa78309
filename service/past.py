"""A model's stored closes and forecasts, as books read them."""

import datetime as dt
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import pairwise
from typing import Any

from sqlalchemy import Connection

from sgdlm.books.history import DatedForecast, Marks, Past
from sgdlm.desk import Report
from sgdlm.market import Universe
from sgdlm.market.pricing_facts import PRICING_FACTS
from sgdlm.model import Forecast
from sgdlm.service.errors import MissingError
from sgdlm.service.packing import periods_in
from sgdlm.service.store import changes, marks, results
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE, LogPosition
from sgdlm.service.store.universes import UniverseHistory

Connect = Callable[[], AbstractContextManager[Connection]]

# Rows are read in pages of about this many series times days.
_MARKS_PAGE, _FORECASTS_PAGE = 2_000_000, 20_000
_VALUING_FACTS = {"currency", "exchange_rate", "aliases", *PRICING_FACTS}
# With one of these, even a new series changes what is held in others.
_SHARED_FACTS = {"exchange_rate", *PRICING_FACTS}


class StoredPast(Past):
    """One revision, up to a close. Threads may share it, unless one of them calls `add`."""

    def __init__(self, connect: Connect, model: ModelRow, revision: int, until: dt.date) -> None:
        self._connect, self._model, self._revision = connect, model, revision
        with connect() as connection:
            self._universes = universes = UniverseHistory(connection, model, revision)
            self.edition = _edition(universes.changes, universes.void)
            """Changes with any fact that alters how the past is valued."""
            self.relabelled = max((e.number for e in universes.changes if relabels(e)), default=0)
            """The last change of the names or tags that limits go by."""
            dates = results.dates(connection, model, revision, until)
            self.intervened = _intervened(connection, model, revision)
            """By close, the last change of interventions that has replaced its forecast."""
            actions = dict(marks.between(connection, model, revision, NO_DATE, until, "actions"))
            self.unstored: dict[dt.date, dict[str, Any]] = {}
            """The rows of marks that the database lacks."""
            if lacking := {date for date in dates if date not in actions}:
                rows = marks.of_first_format(connection, model, universes, max(lacking))
                self.unstored = {row["date"]: row for row in rows if row["date"] in lacking}
        identities, series, former, leavers = _every_series(universes)
        universe = Universe.of(identities, universes.current.benchmark, series)
        super().__init__(universe, identities, universes.setup.get("currency"))
        self.dates, self.former, self.leavers = dates, former, leavers
        actions |= {date: row["actions"] for date, row in self.unstored.items()}
        for date in dates:
            if actions[date]:
                self._take(marks.actions_of(date, actions[date], universes.on(date)))
        self._newest: dict[dt.date, tuple[bytes, int, LogPosition]] = {}

    def add(
        self, row: dict[str, Any], report: Report, packed: bytes, position: LogPosition
    ) -> tuple[Marks, DatedForecast]:
        """Take a close that the worker has made, with its `packed` forecast, until it is stored."""
        universe = self._universes.on(date := report.date)
        self.dates.append(date)
        self._take(marks.actions_of(date, row["actions"] or (), universe))
        self.unstored[date] = row
        return self.marks_on(date), self._keep(report, packed, position)

    def intervene(self, report: Report, packed: bytes, position: LogPosition) -> DatedForecast:
        """Take the latest close's forecast anew."""
        self.intervened[report.date] = position.change
        self._forecasts_kept.clear()
        return self._keep(report, packed, position)

    def _keep(self, report: Report, packed: bytes, position: LogPosition) -> DatedForecast:
        periods = report.periods_per_year
        self._newest[report.date] = packed, periods, position
        # A split that this close reveals restates the one before, which may not be stored yet, and
        # an option's value needs the forecast at the close from which it is held.
        kept = self.unstored.keys() | [*self._newest][-2:]
        self._newest = {date: each for date, each in self._newest.items() if date in kept}
        return DatedForecast(self._universes.at(position).places, report.forecast, periods)

    def marks(self, dates: Sequence[dt.date]) -> Iterator[Marks]:
        for page in self._pages(dates, _MARKS_PAGE):
            data = {date: self.unstored[date]["data"] for date in page if date in self.unstored}
            if len(data) < len(page):
                with self._connect() as connection:
                    span = self._model, self._revision, page[0], page[-1]
                    data |= {row.date: row.data for row in marks.between(connection, *span, "data")}
            for date in page:
                yield marks.unpacked(self._found(data, date), self._universes.on(date))

    def outlooks(self, dates: Sequence[dt.date]) -> Iterator[DatedForecast]:
        for page in self._pages(dates, _FORECASTS_PAGE):
            with self._connect() as connection:
                span = self._model, self._revision, page[0], page[-1]
                rows = results.between(connection, *span, "forecast", "periods_per_year")
            final = {row.date: row for row in rows}
            for date in page:
                kept = self._newest.get(date)
                if not kept or (date in final and final[date].change >= kept[2].change):
                    row = self._found(final, date)
                    kept = row.forecast, periods_in(row), LogPosition(date, row.change)
                data, periods, position = kept
                places = self._universes.at(position).places
                yield DatedForecast(places, Forecast.from_bytes(data), periods)

    def _pages(self, dates: Sequence[dt.date], cells: int) -> Iterator[list[dt.date]]:
        """Runs of dates that lie close together, since each is read as one range."""
        span, page = dt.timedelta(days=max(cells // len(self.identities), 1)), list[dt.date]()
        for date in dates:
            if page and (date - page[0] >= span or self.close_before(date) != page[-1]):
                yield page
                page = []
            page.append(date)
        if page:
            yield page

    def _found(self, rows: dict[dt.date, Any], date: dt.date) -> Any:
        if date not in rows:
            raise MissingError(f"The results of {date} have just been deleted.")
        return rows[date]


def _intervened(connection: Connection, model: ModelRow, revision: int) -> dict[dt.date, int]:
    numbers = changes.numbers(connection, model, "interventions")
    pairs = pairwise(results.positions(connection, model, revision) if numbers else ())
    # A day's first row is that of its close, and the others are of the changes that follow.
    return {
        now.date: now.change for was, now in pairs if was.date == now.date and now.change in numbers
    }


def revalues(change: changes.Change) -> bool:
    """Whether a change of symbols alters how the past is valued."""
    added = {*change.body["add"]}
    return change.body.get("revalues", False) or any(
        facts.keys() & (_SHARED_FACTS if symbol in added else _VALUING_FACTS)
        for symbol, facts in change.body.get("series", {}).items()
    )


def relabels(change: changes.Change) -> bool:
    described, added = change.body.get("series", {}).items(), {*change.body["add"]}
    return bool(change.body["rename"]) or any("tags" in v and k not in added for k, v in described)


def _edition(log: Sequence[changes.Change], void: frozenset[int]) -> str:
    last = max((change.number for change in log if revalues(change)), default=0)
    undone = [change.number for change in log if change.number in void]
    return f"{last}-{zlib.crc32(str(undone).encode()):x}" if undone else str(last)


def _every_series(
    universes: UniverseHistory,
) -> tuple[dict[str, int], dict[str, Any], dict[str, str], dict[int, dt.date]]:
    """The identities and facts by latest symbol, the former symbols, and the removed series."""
    symbols: dict[int, str] = {}
    identities: dict[str, int] = {}
    former, leavers = dict[str, str](), {}
    ends = [(each.ended, each.date) for each in reversed(universes.every)]
    for held, left in [(universes.current.identities, None), *ends]:
        for symbol, identity in held.items():
            if identity not in symbols:
                label = symbol if symbol not in identities else f"{symbol} (removed, {identity})"
                symbols[identity], identities[label] = label, identity
                if left:
                    leavers[identity] = left
            elif symbol not in identities:
                former.setdefault(symbol, symbols[identity])
    series = {label: universes.facts(identity, symbols) for label, identity in identities.items()}
    return identities, {k: v for k, v in series.items() if v}, former, leavers
