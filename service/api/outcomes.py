"""A model's interventions beside how they turned out."""

import datetime as dt
import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from typing import Any, Literal

from pydantic import Field
from sqlalchemy import Connection

from sgdlm.operations.interventions import InterventionsQuestion
from sgdlm.operations.operation import AboutOneDay
from sgdlm.service.api.published import identities_of
from sgdlm.service.documents import Document
from sgdlm.service.intake.interventions import no_intervention
from sgdlm.service.store import results, revisions
from sgdlm.service.store.interventions import END, InterventionLog, StoredIntervention
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import LogPosition, shown
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.tables import ByName

MOST_OUTCOMES = 100_000
Standing = Literal["coming", "applied", "unused", "pending"]


class OutcomeAnswer(Document):
    """One series' move on the day, beside the forecasts with and without the day's news."""

    date: dt.date = Field(examples=["2024-07-23"])
    """The close that showed it."""
    name: str = Field(examples=["KO-results"])
    """The intervention's."""
    symbol: str = Field(examples=["KO"])
    move: float = Field(examples=[0.031])
    """Its log return, or a rate's change."""
    mean: float = Field(examples=[0.0003])
    volatility: float = Field(examples=[0.027])
    mean_without: float = Field(examples=[0.0003])
    volatility_without: float = Field(examples=[0.009])
    gain: float = Field(examples=[2.1])
    """The log of how much likelier the interventions made the move. Above 0, they helped."""


class InterventionEntry(Document):
    date: dt.date = Field(examples=["2024-07-23"])
    symbols: list[str] = Field(examples=[["KO"]])
    """Under their latest symbols, or `*` for all."""
    volatility: float = Field(examples=[3.0])
    mean: float = Field(examples=[0.0])
    forget: float = Field(examples=[0.0])
    note: str | None = Field(examples=["Results for the quarter"])
    status: Standing
    """`unused`: none of its series has had a return since its day, or is still in the model.
    `pending`: it waits for the worker."""
    gain: float | None = Field(examples=[2.1])
    """The mean of its outcomes', if it has any."""


class OfRevisionAnswer(Document):
    as_of: dt.date | None = Field(examples=["2024-06-28"])
    """The last close whose outcomes are known."""
    revision: int = Field(examples=[1])


class InterventionAnswer(OfRevisionAnswer, InterventionEntry):
    name: str = Field(examples=["KO-results"])
    outcomes: list[OutcomeAnswer]
    """One for each of its series that has had a return since its day."""


class InterventionScores(Document):
    """Of all the outcomes that were asked for. A series counts once on a day."""

    outcomes: int = Field(examples=[120])
    days: int = Field(examples=[84])
    variance_ratio: float | None = Field(examples=[1.05])
    """The mean of the squared errors, each over its forecast variance. It should be near 1."""
    variance_ratio_without: float | None = Field(examples=[9.2])
    gain: float | None = Field(examples=[1.4])
    """The mean for each series and day."""
    gain_standard_error: float | None = Field(examples=[0.3])
    """It allows for the outcomes of one day being alike. Null with fewer than two days."""


class InterventionsAnswer(OfRevisionAnswer):
    interventions: ByName[InterventionEntry]
    """By their days, oldest first."""
    total: int = Field(examples=[412])
    """How many there are, of which `limit` may have left some out."""
    outcomes: list[OutcomeAnswer]
    """Of those that are listed, oldest first: the latest 100,000."""
    scores: InterventionScores


class InterventionRecord:
    """Those that are stored now, or were in force at a past close or in an earlier revision."""

    def __init__(self, connection: Connection, model: ModelRow, asked: AboutOneDay) -> None:
        self._connection, self._model = connection, model
        self._revision = number = revisions.readable(connection, model, asked.revision)
        self._universes = universes = UniverseHistory(connection, model, number)
        self._head, position, last = model.head, END, END.change
        if asked.date or number != model.revision:
            final, row = (results.one(connection, model, number, on) for on in (None, asked.date))
            self._head = position = LogPosition(row.date, row.change)
            last = final.change
        elif model.replaying:
            universes = UniverseHistory(connection, model)
        self._stored = InterventionLog.read(connection, model, universes).at(position, last)
        self._last = min(last, model.change)
        self._latest = universes
        self._symbols = {v: k for each in universes.every for k, v in each.begun.items()}

    def one(self, name: str) -> InterventionAnswer:
        if name not in self._stored:
            raise no_intervention(self._model, name)
        found = [each for _, each in self._outcomes({name: self._stored[name]})]
        entry = self._entry(self._stored[name], [each["gain"] for each in found])
        return InterventionAnswer(**entry, **self._dated, name=name, outcomes=found)

    def listing(self, asked: InterventionsQuestion) -> InterventionsAnswer:
        series = asked.symbols and {*identities_of(self._latest, asked.symbols).values()}
        chosen = {
            name: each
            for name, each in self._stored.items()
            if (asked.start or each.date) <= each.date <= (asked.end or each.date)
            and not (series and each.series and series.isdisjoint(each.series))
        }
        today = shown(self._head.date) or dt.date.today()
        nearest = sorted(chosen, key=lambda name: abs(chosen[name].date - today))[: asked.limit]
        names = sorted(nearest, key=lambda name: (chosen[name].date, name))
        gains: dict[str, list[float]] = {name: [] for name in names}
        outcomes, tally = deque[dict[str, Any]](maxlen=MOST_OUTCOMES), _Tally()
        for identity, each in self._outcomes(chosen):
            if each["name"] in gains:
                gains[each["name"]].append(each["gain"])
            if not series or identity in series:
                tally.add(identity, each)
                outcomes.extend([each] * (each["name"] in gains))
        return InterventionsAnswer(
            **self._dated,
            interventions={name: self._entry(chosen[name], gains[name]) for name in names},
            total=len(chosen),
            outcomes=list(outcomes),
            scores=tally.scores(),
        )

    @property
    def _dated(self) -> dict[str, Any]:
        return {"as_of": shown(self._head.date), "revision": self._revision}

    def _entry(self, each: StoredIntervention, gains: list[float]) -> dict[str, Any]:
        present = self._latest.at(END if self._head == self._model.head else self._head).places
        status: Standing = "applied" if gains else "unused"
        if each.number > self._last:
            status = "pending"
        elif each.date > self._head.date and (
            each.series is None or not present.keys().isdisjoint(each.series)
        ):
            status = "coming"
        return vars(each) | {
            "symbols": each.named(self._symbols),
            "status": status,
            "gain": sum(gains) / len(gains) if gains else None,
        }

    def _outcomes(
        self, chosen: Mapping[str, StoredIntervention]
    ) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each with its series' identity, oldest first."""
        # Until the worker has taken a change, what is stored is of the one that it replaces.
        taken = {name: each.date for name, each in chosen.items() if each.number <= self._last}
        if not taken:
            return
        period = min(taken.values()), self._head.date
        span = self._connection, self._model, self._revision
        revisions.readable(*span, period[0])
        for row in results.between(*span, *period, "interventions"):
            identities = self._universes.at(LogPosition(row.date, row.change)).identities
            for each in (each for each in row.interventions if each["name"] in taken):
                identity = identities[each["symbol"]]
                symbol = self._symbols.get(identity, each["symbol"])
                yield identity, each | {"date": row.date, "symbol": symbol}


class _Tally:
    def __init__(self) -> None:
        self._gains: dict[dt.date, dict[int, float]] = defaultdict(dict)
        self._squares = self._squares_without = 0.0

    def add(self, identity: int, outcome: Mapping[str, Any]) -> None:
        if identity not in (day := self._gains[outcome["date"]]):
            day[identity], move = outcome["gain"], outcome["move"]
            self._squares += ((move - outcome["mean"]) / outcome["volatility"]) ** 2
            error = move - outcome["mean_without"]
            self._squares_without += (error / outcome["volatility_without"]) ** 2

    def scores(self) -> InterventionScores:
        days = [(sum(each.values()), len(each)) for each in self._gains.values()]
        count, gain, error = sum(size for _, size in days), None, None
        if count:
            gain = sum(total for total, _ in days) / count
        if gain is not None and len(days) > 1:
            spread = sum((total - gain * size) ** 2 for total, size in days)
            error = math.sqrt(spread * len(days) / (len(days) - 1)) / count
        return InterventionScores(
            outcomes=count,
            days=len(days),
            variance_ratio=self._squares / count if count else None,
            variance_ratio_without=self._squares_without / count if count else None,
            gain=gain,
            gain_standard_error=error,
        )
