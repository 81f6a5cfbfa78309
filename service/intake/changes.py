"""Changes to a model's symbols, portfolios and holdings."""

import datetime as dt
from typing import Any

from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.portfolio import Views
from sgdlm.service import desks
from sgdlm.service.access.limits import MOST_PORTFOLIOS
from sgdlm.service.errors import MissingError
from sgdlm.service.intake.outline import Outline
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import changes
from sgdlm.service.store.changes import Change, Kind
from sgdlm.service.store.models import ModelRow


def views_of(connection: Connection, model: ModelRow, name: str, date: dt.date | None) -> Views:
    desk = Outline(connection, model, date).checked()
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
    outline = Outline(connection, model)
    desk = outline.checked()
    if kind in ("drop", "holdings", "views") and body["name"] not in desk.definitions:
        raise no_portfolio(model, body["name"], list(desk.definitions))
    desks.apply(desk, Change(model.last_change + 1, model.last_date, kind, body))
    if len(desk.definitions) > MOST_PORTFOLIOS:
        raise InputError(f"A model has at most {MOST_PORTFOLIOS} portfolios. Delete one first.")
    outline.save(model := changes.append(connection, model, kind, body))
    return Receipt(model, model.end)


def no_portfolio(model: ModelRow, name: str, known: list[str]) -> MissingError:
    return MissingError(
        f"The model {model.name!r} has no portfolio {name!r}. It has: {', '.join(known) or 'none'}."
    )
