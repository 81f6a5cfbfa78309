"""Taking a rule, if it could ever fire and be heard."""

from collections.abc import Collection

from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.service.alerts.review import Alert, replace
from sgdlm.service.alerts.rules import MOST_RULES, Memory, Rule
from sgdlm.service.store import alerts, books
from sgdlm.service.store.changes import setup_of
from sgdlm.service.store.models import ModelRow
from sgdlm.wording import listed


def define(
    connection: Connection, model: ModelRow, name: str, rule: Rule, destinations: Collection[str]
) -> Alert:
    """A rule that watches the same thing as before remembers whether it is firing."""
    if unknown := [each for each in rule.notify if each not in destinations]:
        known = f"Choose from {listed(destinations)}." if destinations else "None is named yet."
        raise InputError(
            f"There is no destination {listed(unknown)}. The operator names them in SGDLM_NOTIFY. "
            + known
        )
    if rule.book and rule.book not in books.names(connection, model):
        raise InputError(f"The model {model.name!r} has no book {rule.book!r}. Add the book first.")
    if sum(each.name != name for each in alerts.every(connection, model)) >= MOST_RULES:
        raise InputError(f"A model has at most {MOST_RULES} alerts. Delete one first.")
    alert = Alert(name, rule, Memory())
    if rule.when == "late-close":
        alert.memory.calendar = setup_of(connection, model, model.revision)["calendar"]
        if alert.memory.calendar is None:
            raise InputError(
                f"The model {model.name!r} has no calendar, so nothing says when its close is "
                "due. An alert on late-close needs a model that was created with one, such as XNYS."
            )
    replace(connection, model, name, alert)
    return alert
