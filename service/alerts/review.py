"""Checking a model's rules, and putting what they say in the outbox, in one transaction."""

import datetime as dt
import logging
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.service import books
from sgdlm.service.alerts import checks
from sgdlm.service.alerts.rules import BY_THE_CLOCK, OF_BOOKS, Finding, Memory, Rule, State
from sgdlm.service.errors import MissingError
from sgdlm.service.store import alert_log, alerts, closes, models, results
from sgdlm.service.store.database import Database, time_now
from sgdlm.service.store.models import ModelRow

log = logging.getLogger(__name__)

# An upload of up to this many days makes up for missed evenings. A longer one is a history.
_FEW_DAYS = 5
_MOST_TESTS = 100
_RECENT = dt.timedelta(days=7)


@dataclass
class Alert:
    name: str
    rule: Rule
    memory: Memory

    @classmethod
    def of(cls, stored: alerts.StoredAlert) -> "Alert":
        return cls(stored.name, Rule.model_validate(stored.rule), Memory(**stored.memory))

    def save(self, connection: Connection, model: ModelRow) -> None:
        rule, memory = self.rule.model_dump(), self.memory.model_dump(mode="json")
        alerts.put(connection, model, self.rule.when, alerts.StoredAlert(self.name, rule, memory))


def after_closes(connection: Connection, model: ModelRow, since: dt.date) -> None:
    """Check each close that a locked model has just published after `since`.

    A replay publishes no later day, and so says nothing.
    """
    if model.as_of <= since:
        return
    every = map(Alert.of, alerts.every(connection, model))
    watching = [each for each in every if each.rule.when not in BY_THE_CLOCK]
    dates = list(_evenings(connection, model, since)) if watching else []
    with_books = any(each.rule.when in OF_BOOKS for each in watching)
    for date in dates:
        # The close's own row comes before those of the changes that follow it.
        columns = "warnings", "stress", "anomalies"
        row = results.between(connection, model, model.revision, date, date, *columns)[0]
        figures = books.figures(connection, model, date) if with_books else {}
        day = checks.Evening(date, row.stress or {}, row.anomalies or (), figures)
        for alert in watching:
            check = partial(checks.at_a_close, alert.rule, alert.memory, day)
            _note(connection, model, alert, _safely(check, date))
    for alert in watching if dates else ():
        alert.save(connection, model)


def after_changes(connection: Connection, model: ModelRow) -> None:
    """New holdings, limits or prices may breach a limit, which must not wait for the next close."""
    every = map(Alert.of, alerts.every(connection, model))
    if not (watching := [each for each in every if each.rule.when == "limit"]):
        return
    day = checks.Evening(model.as_of, {}, (), books.figures(connection, model, model.as_of))
    # A book that is gone or has yet to start is told of at the close, as for the other rules.
    for alert in (each for each in watching if each.rule.book in day.books):
        check = partial(checks.at_a_close, alert.rule, alert.memory, day)
        _note(connection, model, alert, _safely(check, day.date))
        alert.save(connection, model)


def by_the_clock(database: Database) -> None:
    """Check the rules that wait for no close. A model is locked only if one has news."""
    with database.read() as connection:
        found, now = alerts.of_kinds(connection, BY_THE_CLOCK), time_now(connection)
    for name in {model.name for model, each in found if _news(Alert.of(each), model, now)}:
        with suppress(MissingError), database.write() as connection:
            model, now = models.find(connection, name, lock=True), time_now(connection)
            for alert in map(Alert.of, alerts.every(connection, model)):
                if alert.rule.when in BY_THE_CLOCK and (finding := _news(alert, model, now)):
                    _note(connection, model, alert, finding)
                    alert.save(connection, model)


def send_test(connection: Connection, model: ModelRow, name: str) -> int:
    """Put a test message in the outbox, and return its number in the log."""
    alert = Alert.of(alerts.find(connection, model, name))
    if alert_log.count_pending(connection, model, _queue(alert, "test")) >= _MOST_TESTS:
        raise InputError("Many tests of this alert are waiting. Check that a worker is running.")
    text = f"This is a test of the alert {name} on the model {model.name}. Nothing is wrong."
    number = _say(connection, model, alert, "test", Finding("notice", None, None, text))
    alert.save(connection, model)
    return number


def replace(connection: Connection, model: ModelRow, name: str, new: Alert | None) -> None:
    """Store a rule in place of any of its name, or delete that with None.

    One that watches the same thing takes over the memory. Whoever joins a rule in trouble is told
    of it, and whoever leaves one that is firing is told to expect no recovery.
    """
    old = next((Alert.of(s) for s in alerts.every(connection, model) if s.name == name), None)
    staying: set[str] = set()
    # What the memory found, it found against the limit of its own time.
    author = new
    if old and new and (old.rule.when, old.rule.book) == (new.rule.when, new.rule.book):
        old.memory.calendar = new.memory.calendar
        new.memory, staying, author = old.memory, {*old.rule.notify} & {*new.rule.notify}, old
    leaving = [each for each in old.rule.notify if each not in staying] if old else []
    if old and leaving and old.memory.condition == "firing":
        text = f"The alert {name} is no longer sent here. It was still firing, and no recovery"
        farewell = Finding("notice", old.memory.date, None, f"{text} will follow.")
        _say(connection, model, old, "notice", farewell, leaving, queue=name)
    if new is None or author is None:
        alerts.remove(connection, model, name)
        return
    memory, joining = new.memory, [each for each in new.rule.notify if each not in staying]
    if joining and memory.condition != "ok":
        finding = Finding(memory.condition, memory.date, memory.value, trouble(new) or "")
        _say(connection, model, author, memory.condition, finding, joining)
    new.save(connection, model)


def trouble(alert: Alert) -> str | None:
    """Why a rule is firing or unchecked. An earlier release did not keep that."""
    memory = alert.memory
    if memory.condition == "ok":
        return None
    return memory.message or f"The alert {alert.name} is {memory.condition}. Its log says why."


def _evenings(connection: Connection, model: ModelRow, since: dt.date) -> Iterator[dt.date]:
    """The new closes that are news. Of a history, only a last day of this past week is."""
    today = dt.datetime.now(dt.UTC).date()
    for upload in closes.uploads(connection, model, since):
        if len(upload) > _FEW_DAYS:
            upload = [date for date in upload[-1:] if today - date <= _RECENT]
        yield from (date for date in upload if since < date <= model.as_of)


def _news(alert: Alert, model: ModelRow, now: float) -> Finding | None:
    finding = _safely(partial(checks.by_the_clock, alert.rule, alert.memory, model, now), None)
    return finding if finding and finding.state != alert.memory.condition else None


def _safely(check: Callable[[], Finding | None], date: dt.date | None) -> Finding | None:
    """A rule must never stop the forecasts, nor fall silent without a word."""
    try:
        return check()
    except Exception as error:
        if date:
            log.exception("An alert could not be checked at the close of %s.", date)
        return Finding("unchecked", date, None, f"It met an error: {type(error).__name__}: {error}")


def _note(connection: Connection, model: ModelRow, alert: Alert, finding: Finding | None) -> None:
    if finding is None:
        return
    memory = alert.memory
    if finding.state != memory.condition or {*finding.breached} - {*memory.breached}:
        state: State = "recovered" if finding.state == "ok" else finding.state
        _say(connection, model, alert, state, finding)
    memory.condition = "ok" if finding.state == "notice" else finding.state
    memory.date, memory.value, memory.breached = finding.date, finding.value, [*finding.breached]
    memory.message = None if memory.condition == "ok" else finding.message


def _say(
    connection: Connection,
    model: ModelRow,
    alert: Alert,
    state: State,
    finding: Finding,
    to: Sequence[str] = (),
    queue: str = "",
) -> int:
    alert.memory.said += 1
    # Nothing here is drawn at random, so a close that is processed again gives the same id.
    origin = f"{alert.memory.token} {alert.memory.said} {state} {finding.date}"
    body = {
        "id": str(uuid.uuid5(uuid.UUID(model.id), origin)),
        "model": model.name,
        "alert": alert.name,
        "when": alert.rule.when,
        "date": finding.date and finding.date.isoformat(),
        "value": finding.value,
        "message": finding.message,
        "state": state,
        "book": alert.rule.book,
        "above": alert.rule.above,
    }
    queue = queue or _queue(alert, state)
    return alert_log.add(connection, model, body, to or alert.rule.notify, queue)


def _queue(alert: Alert, state: State) -> str:
    """A recovery must not overtake its alarm. A notice waits for nothing."""
    if state == "notice":
        return f"{alert.name} {alert.memory.token} {alert.memory.said}"
    return f"{alert.name} test" if state == "test" else alert.name
