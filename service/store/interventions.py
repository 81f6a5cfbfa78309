"""A model's interventions, as the changes in its log put and delete them.

A change's body has `put`, `drop` and `since`. One that touches a past day is in force from the
close `since`, whatever its place in the log. For any other, that is the close which it followed.
"""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from sqlalchemy import Connection

from sgdlm.model.interventions import EVERY_SERIES, Intervention
from sgdlm.service.store import changes
from sgdlm.service.store.changes import Change
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE, LogPosition
from sgdlm.service.store.universes import DatedUniverse, UniverseHistory

_FIRST_DAY = NO_DATE + dt.timedelta(days=1)  # A blank desk, at NO_DATE, knows of none.
END = LogPosition(dt.date.max, 2**31)


@dataclass(frozen=True)
class StoredIntervention:
    """Its series go by identity, so that it follows them through renamings and backfills."""

    date: dt.date
    series: tuple[int, ...] | None
    """None for all."""
    volatility: float
    mean: float
    forget: float
    note: str | None
    number: int = field(default=0, compare=False)
    """Of the change that put it."""

    def to_json(self) -> list[Any]:
        return [str(self.date), self.series, self.volatility, self.mean, self.forget, self.note]

    @classmethod
    def from_json(cls, fields: list[Any], number: int) -> Self:
        date, series, volatility, mean, forget, note = fields
        day = dt.date.fromisoformat(date)
        return cls(day, series and tuple(series), volatility, mean, forget, note, number)

    def named(self, symbols: Mapping[int, str]) -> tuple[str, ...]:
        """Those of its series that have `symbols`."""
        if self.series is None:
            return (EVERY_SERIES,)
        return tuple(symbols[each] for each in self.series if each in symbols)


def put_by(change: Change) -> dict[str, StoredIntervention]:
    put = change.body["put"].items()
    return {name: StoredIntervention.from_json(each, change.number) for name, each in put}


class InterventionLog:
    """The changes of interventions that stand in one revision."""

    def __init__(self) -> None:
        self._numbers: list[int] = []
        self._starts: list[dt.date] = []
        self._steps: list[tuple[dt.date, dict[str, StoredIntervention], list[str]]] = []

    @classmethod
    def read(cls, connection: Connection, model: ModelRow, universes: UniverseHistory) -> Self:
        logged = changes.of_kinds(connection, model, "interventions")
        (log := cls()).extend(
            each
            for each in logged
            if each.number <= model.last_change and each.number not in universes.void
        )
        return log

    def extend(self, logged: Iterable[Change]) -> None:
        for change in logged:
            # Withdrawn days that come back may also have pushed a change past its close.
            since = max(changes.since(change), _FIRST_DAY)
            start = since if since < change.date else dt.date.max
            self._numbers.append(change.number)
            self._starts.append(start)
            self._steps.append((start, put_by(change), change.body["drop"]))
        self._starts.sort()

    def __bool__(self) -> bool:
        return bool(self._numbers)

    def stage(self, position: LogPosition) -> tuple[int, int]:
        """Equal for two positions at which the same are in force."""
        early = bisect_right(self._starts, position.date)
        return bisect_right(self._numbers, position.change), early

    def at(
        self, position: LogPosition = END, last: int = END.change
    ) -> dict[str, StoredIntervention]:
        """Those in force, past or coming, by the changes up to the one numbered `last`."""
        found: dict[str, StoredIntervention] = {}
        for number, (start, put, dropped) in zip(self._numbers, self._steps, strict=True):
            if number <= last and (number <= position.change or start <= position.date):
                found |= put
                for name in dropped:
                    found.pop(name, None)
        return found

    def coming(
        self, position: LogPosition, universe: DatedUniverse, after: dt.date, can_forget: bool
    ) -> dict[str, Intervention]:
        """Those that a desk must know of at a position, once it has taken the close `after`.

        A model may have been rebuilt as one that cannot forget, after deleting those that did.
        """
        symbols = dict(zip(universe.places, universe.symbols, strict=True))
        return {
            name: Intervention(
                date=each.date,
                symbols=named,
                volatility=each.volatility,
                mean=each.mean,
                forget=each.forget * can_forget,
            )
            for name, each in self.at(position).items()
            if each.date > after and (named := each.named(symbols))
        }
