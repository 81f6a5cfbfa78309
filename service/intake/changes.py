"""Changes to a model's symbols, portfolios and holdings."""

import datetime as dt
from typing import Any

from sqlalchemy import Connection

from sgdlm.desk import Desk, DeskOutline
from sgdlm.errors import InputError
from sgdlm.portfolio import Views
from sgdlm.service import desks
from sgdlm.service.access.limits import MOST_PORTFOLIOS
from sgdlm.service.errors import MissingError
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import changes
from sgdlm.service.store.changes import Change, Kind
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.universes import UniverseHistory


def outline(
    connection: Connection, model: ModelRow, *more: Kind, until: dt.date | None = None
) -> Desk:
    """A desk with the model's present symbols and portfolios, but none of its closes.

    It also takes the changes of `more` kinds, and none made after the close of `until`.
    """
    desk, steps = _blank_outline(connection, model, *more)
    for change in steps:
        if until is None or change.date <= until:
            desks.replay(desk, change)
    return desk


def replayed_outline(connection: Connection, model: ModelRow) -> tuple[Desk, dict[int, str]]:
    """The outline after every change, and by number why some of those cannot be made."""
    desk, steps = _blank_outline(connection, model, "holdings", "views", "tracked")
    refused = {}
    for change in steps:
        try:
            desks.apply(desk, change)
        except InputError as error:
            refused[change.number] = str(error)
    return desk, refused


def _blank_outline(
    connection: Connection, model: ModelRow, *more: Kind
) -> tuple[Desk, list[Change]]:
    universes = UniverseHistory(connection, model)
    logged = changes.of_kinds(connection, model, "symbols", "define", "drop", *more)
    steps = [*universes.joins.values(), *map(universes.restated, logged)]
    steps.sort(key=lambda step: step.number)
    return desks.blank_desk(universes.setup, kind=DeskOutline), steps


def views_of(connection: Connection, model: ModelRow, name: str, date: dt.date | None) -> Views:
    desk = outline(connection, model, "views", until=date)
    if name not in desk.definitions:
        raise no_portfolio(model, name, list(desk.definitions))
    views = desk.views(name) or Views(expected_returns={})
    return (
        views.model_copy(update={"confidence": views.confidences})
        if isinstance(views.confidence, dict)
        else views
    )


def make(connection: Connection, model: ModelRow, kind: Kind, body: dict[str, Any]) -> Receipt:
    """Log a change, after trying it on the outline: the library's own rules refuse a bad one."""
    desk = outline(connection, model)
    if kind in ("drop", "holdings", "views") and body["name"] not in desk.definitions:
        raise no_portfolio(model, body["name"], list(desk.definitions))
    desks.apply(desk, Change(model.last_change + 1, model.last_date, kind, body))
    if len(desk.definitions) > MOST_PORTFOLIOS:
        raise InputError(f"A model has at most {MOST_PORTFOLIOS} portfolios. Delete one first.")
    model = changes.append(connection, model, kind, body)
    return Receipt(model, model.end)


def no_portfolio(model: ModelRow, name: str, known: list[str]) -> MissingError:
    return MissingError(
        f"The model {model.name!r} has no portfolio {name!r}. It has: {', '.join(known) or 'none'}."
    )
