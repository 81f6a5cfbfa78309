"""Putting and deleting interventions, on coming days or past ones."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.model import Settings
from sgdlm.model.interventions import EVERY_SERIES, MOST_INTERVENTIONS, Intervention
from sgdlm.service.errors import MissingError
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import changes, closes, revisions
from sgdlm.service.store.interventions import InterventionLog, StoredIntervention
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.units import LONGEST_HORIZON
from sgdlm.wording import counted, listed


def put(
    connection: Connection,
    model: ModelRow,
    given: Mapping[str, Intervention],
    *,
    lenient: bool = False,
) -> Receipt:
    """Add or replace them by name. If `lenient`, symbols that the model lacks are left out."""
    universes, first = UniverseHistory(connection, model), closes.first_date(connection, model)
    finder, stated = _SeriesFinder(universes), {}
    for name, each in given.items():
        assert each.date is not None
        series = None if EVERY_SERIES in each.symbols else finder(each.symbols, each.date)
        if series != ():
            figures = each.volatility, each.mean, each.forget, each.note
            stated[name] = StoredIntervention(each.date, series, *figures)
    if finder.unknown and not lenient:
        raise InputError(
            f"The model does not have {listed(finder.unknown)} on that day. Check the spelling, "
            f"or add the series first. {EVERY_SERIES} stands for every series."
        )
    stored = InterventionLog.read(connection, model, universes).at()
    check_fit(stored | stated, Settings.model_validate(universes.setup["settings"]))
    news = {name: each for name, each in stated.items() if stored.get(name) != each}
    warnings = [*finder.warnings(), *_doubled(stored | stated, news)]
    if early := [name for name, each in news.items() if each.date <= first]:
        warnings.append(
            f"No return is known for the day of {listed(early)}, since the first close is that of "
            f"{first}. Nothing follows unless earlier closes are loaded."
        )
    model = _log(connection, model, stored, news, []) if news else model
    return Receipt(model, model.end, stored=len(news), warnings=warnings)


def drop(connection: Connection, model: ModelRow, name: str) -> Receipt:
    stored = InterventionLog.read(connection, model, UniverseHistory(connection, model)).at()
    if name not in stored:
        raise no_intervention(model, name)
    model = _log(connection, model, stored, {}, [name])
    return Receipt(model, model.end)


def check_fit(every: Mapping[str, StoredIntervention], settings: Settings) -> None:
    """Refuse here what the worker's desk would."""
    if settings.family == "wdlm" and (names := [k for k, each in every.items() if each.forget]):
        raise InputError(
            f"A WDLM has no regressions, and so cannot forget as {listed(names)} would have it. "
            "Leave out forget, or choose an SGDLM preset."
        )
    if (count := len(every)) > MOST_INTERVENTIONS:
        raise InputError(
            f"A model has at most {MOST_INTERVENTIONS:,} interventions, and this one would have "
            f"{count:,}. Leave out the symbols and years that are not needed."
        )


def no_intervention(model: ModelRow, name: str) -> MissingError:
    return MissingError(
        f"The model {model.name!r} has no intervention {name!r}. "
        f"GET /v1/models/{model.name}/interventions lists those that it has."
    )


def _doubled(every: Mapping[str, StoredIntervention], news: Collection[str]) -> list[str]:
    """The same news under two names would count twice."""
    alike: dict[object, list[str]] = defaultdict(list)
    for name, each in every.items():
        alike[each.date, each.series and frozenset(each.series)].append(name)
    doubled = [names for names in alike.values() if names[1:] and any(k in news for k in names)]
    more = f", and so are {counted(len(doubled) - 1, 'other group')}" * (len(doubled) > 1)
    return [
        f"{listed(names)} are for the same series on the same day{more}. Their effects add up, so "
        "delete one if they are the same news."
        for names in doubled[:1]
    ]


def _log(
    connection: Connection,
    model: ModelRow,
    stored: Mapping[str, StoredIntervention],
    news: Mapping[str, StoredIntervention],
    dropped: Sequence[str],
) -> ModelRow:
    """A past day's news must reach every forecast whose horizon includes that day."""
    days = [stored[name].date for name in dropped]
    for name, new in news.items():
        if (old := stored.get(name)) is None:
            days.append(new.date)
        elif replace(old, note=new.note) != new:
            days += old.date, new.date
    since = model.last_date
    if is_past := min(days, default=dt.date.max) <= model.last_date:
        earlier = [date for date in closes.dates(connection, model) if date < min(days)]
        since = earlier[-LONGEST_HORIZON] if len(earlier) >= LONGEST_HORIZON else NO_DATE
    body = {"put": {name: each.to_json() for name, each in news.items()}, "drop": dropped}
    model = changes.append(connection, model, "interventions", body | {"since": str(since)})
    if not is_past:
        return model
    first = max(since, closes.first_date(connection, model))
    return revisions.start(connection, model, first, "intervened")


class _SeriesFinder:
    """As in a past close, a series may go by the symbol of that day, or by a later one."""

    def __init__(self, universes: UniverseHistory) -> None:
        self._universes = universes
        self.unknown: set[str] = set()
        self._late: set[str] = set()

    def __call__(self, symbols: Sequence[str], date: dt.date) -> tuple[int, ...]:
        universes, found = self._universes, []
        then = universes.on(date)
        for symbol in symbols:
            identity = then.identities.get(symbol)
            identity = universes.identity(symbol) if identity is None else identity
            if identity is None or not (
                identity in then.places or identity in universes.current.places
            ):
                self.unknown.add(symbol)
                continue
            if identity not in then.places:
                self._late.add(symbol)
            found.append(identity)
        return tuple(dict.fromkeys(found))

    def warnings(self) -> list[str]:
        late = (
            f"Interventions on {listed(self._late)} from before it joined the model do nothing "
            "until its earlier prices are loaded."
        )
        unknown = f"Left out {listed(self.unknown)}, which the model no longer has on those days."
        return [late] * bool(self._late) + [unknown] * bool(self.unknown)
