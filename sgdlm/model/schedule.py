"""The interventions that are still to come, and the dates by which they fall due."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.errors import InputError
from sgdlm.market.clock import Clock
from sgdlm.market.rules import Rules
from sgdlm.model.interventions import (
    EVERY_SERIES,
    MOST_INTERVENTIONS,
    Intervention,
    names_for,
    restates,
)
from sgdlm.model.predictive.news import News
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.slots import Slots
from sgdlm.units import LONGEST_HORIZON

_DAY = attrgetter("day")
_YEAR = 365
_DATES_KEPT = 64  # enough to tell the pace of the closes, and their weekdays
_rules = cache(Rules.of)


class Scheduled(NamedTuple):
    name: str
    intervention: Intervention
    places: Indices  # of its series, or none for every one
    day: int  # an ordinal, or 0 for the next close
    is_late: bool = False  # its day has come, but these series have had no return since

    @classmethod
    def of(cls, name: str, news: Intervention, slots: Slots, is_late: bool = False) -> "Scheduled":
        try:
            places = slots.locate(() if news.symbols == (EVERY_SERIES,) else news.symbols)
        except InputError as error:
            raise InputError(f"The intervention {name!r:.80} is refused. {error}") from None
        if news.forget and slots.settings.family == "wdlm":
            raise InputError("A WDLM has no regressions to forget. Choose an SGDLM preset.")
        day = news.date.toordinal() if news.date and not is_late else 0
        return cls(name, news, places, day, is_late)

    def named(self, slots: Slots) -> Indices:
        return self.places if len(self.places) else slots.shown


def news_of(entries: Sequence[Scheduled], days: Indices, variances: Vector) -> News:
    figures = np.array([(e.intervention.volatility, e.intervention.mean) for e in entries]).T.copy()
    places = [each.places for each in entries]
    counts = np.fromiter(map(len, places), np.int32)
    return News(
        days.astype(np.uint8), *figures, counts, np.concatenate(places).astype(np.uint16), variances
    )  # type: ignore[call-arg]


class Schedule:
    def __init__(self) -> None:
        self.entries: list[Scheduled] = []  # by day
        self.dates: tuple[int, ...] = ()  # the ordinals of the latest closes, newest first
        self._calendar: str | None = None
        self._given: Clock | None = None  # by a tape, which then keeps the time

    @property
    def coming(self) -> dict[str, Intervention]:
        return {each.name: each.intervention for each in self.entries if not each.is_late}

    @property
    def as_of(self) -> dt.date | None:
        return dt.date.fromordinal(self.dates[0]) if self.dates else None

    @property
    def _clock(self) -> Clock:
        return self._given or Clock.after(_rules(), self._calendar, self.dates)

    def _checked(self, name: str, news: Intervention, slots: Slots) -> Scheduled:
        if self._is_past(news):
            raise InputError(
                f"The intervention {name!r:.80} is for {news.date}, and the model has taken the "
                f"close of {self.as_of}. Give it to a new model, before the history."
            )
        return Scheduled.of(name, news, slots)

    def _is_past(self, news: Intervention) -> bool:
        return bool(news.date and self.dates and news.date.toordinal() <= self.dates[0])

    def put(self, name: str | None, news: Intervention, slots: Slots) -> str:
        if name is None:
            coming = self.coming
            name = next(k for k in names_for(news) if restates(news, coming.get(k, news)))
        entry = self._checked(name := str(name), news, slots)
        self._adopt([*(e for e in self.entries if e.is_late or e.name != name), entry])
        return name

    def replace(self, coming: Mapping[str, Intervention], slots: Slots) -> None:
        entries = [self._checked(name, news, slots) for name, news in coming.items()]
        self._adopt([*(each for each in self.entries if each.is_late), *entries])

    def extend(self, given: Mapping[str, Intervention], slots: Slots) -> None:
        """Those that are past are passed over, so that a calendar may come again."""
        if given:
            self.replace(
                self.coming | {k: v for k, v in given.items() if not self._is_past(v)}, slots
            )

    def _adopt(self, entries: list[Scheduled]) -> None:
        if len(entries) > MOST_INTERVENTIONS:
            raise InputError(f"A model holds at most {MOST_INTERVENTIONS:,} interventions.")
        self.entries = sorted(entries, key=_DAY)

    def follow(self, slots: Slots, names: Mapping[str, str]) -> None:
        """Into other slots. `names` gives the new symbol of each series that has one."""
        known, entries, self.entries = {*slots.universe.symbols, EVERY_SERIES}, self.entries, []
        for name, news, *_, is_late in entries:
            symbols = (names.get(symbol, symbol) for symbol in news.symbols)
            if kept := tuple(filter(known.__contains__, symbols)):
                moved = news.model_copy(update={"symbols": kept})
                self.entries.append(Scheduled.of(name, moved, slots, is_late))

    def news(self, quiet: Structure) -> News | None:
        """All that a forecast can reach. Until the date is known, that is only the undated."""
        clock, reach = self._clock, 0
        if self.dates:
            reach = self.dates[0] + 2 * LONGEST_HORIZON * _YEAR // clock.periods_per_year
        near = self.entries[: bisect_right(self.entries, reach, key=_DAY)]
        days = np.fromiter(map(_DAY, near), np.int64)
        days = clock.closes_until(days) if self.dates else days + 1
        if not (count := int(days.searchsorted(LONGEST_HORIZON, "right"))):
            return None
        return news_of(near[:count], days[:count], quiet.operator(1).diagonal())

    def set_clock(self, clock: Clock) -> None:
        if clock.dates and not self.dates:
            self._start(clock.dates[0] + 1)
        self._given, self.dates, self._calendar = clock, clock.dates, clock.calendar

    def _start(self, day: int) -> None:
        """What is dated before the first return lapses."""
        self.entries = [each for each in self.entries if not 0 < each.day < day]

    def advance(self, day: int | None) -> tuple[str, ...]:
        """To the next close, with its ordinal if that is known. Returns any warning."""
        if day is None and self._given:
            return ()
        warnings: tuple[str, ...] = ()
        if day is None and self.entries and self.entries[-1].day:
            if not self.dates:
                raise InputError("The model has dated interventions, so give each day's date.")
            ahead = self.dates[0] + np.arange(1, 400)
            day = int(ahead[self._clock.closes_until(ahead) == 1][-1])
            warnings = (_UNDATED.format(dt.date.fromordinal(day)),)
        if day and not self.dates:
            self._start(day)
        earlier = (
            self.dates[: _DATES_KEPT - 1] if day and self.dates and day > self.dates[0] else ()
        )
        self._given, self.dates = None, (day, *earlier) if day else ()
        return warnings

    def due(self) -> list[Scheduled]:
        today = self.dates[0] if self.dates else 0
        return self.entries[: bisect_right(self.entries, today, key=_DAY)]

    def settle(self, due: Sequence[Scheduled], waiting: Mask, slots: Slots) -> None:
        """What was `due` is over, but for the series that are `waiting` for a return."""
        late = []
        for each in due:
            places = each.named(slots)
            if symbols := tuple(slots.names[place] for place in places[waiting[places]].tolist()):
                rest = each.intervention.model_copy(update={"symbols": symbols})
                late.append(Scheduled.of(each.name, rest, slots, is_late=True))
        self.entries[: len(due)] = late

    def to_json(self) -> dict[str, Any]:
        entries = [
            (e.name, e.intervention.model_dump(mode="json"), e.is_late) for e in self.entries
        ]
        return {"entries": entries, "dates": self.dates[:_DATES_KEPT], "calendar": self._calendar}

    def load(self, facts: Mapping[str, Any], slots: Slots) -> None:
        self.dates, self._calendar = tuple(facts["dates"]), facts["calendar"]
        self.entries = [
            Scheduled.of(name, Intervention.model_validate(fields), slots, is_late)
            for name, fields, is_late in facts["entries"]
        ]


_UNDATED = "The day came with no date, so it was taken for {}, to place the interventions."
