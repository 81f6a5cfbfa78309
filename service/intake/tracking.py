"""The weights of tracked books, which go into the log so that it can be replayed."""

from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from sgdlm.books.timeline import Timeline
from sgdlm.errors import InputError
from sgdlm.service.books import StoredBooks
from sgdlm.service.intake import changes as intake
from sgdlm.service.intake.outline import Outline, tracked_books
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import changes
from sgdlm.service.store.models import ModelRow


def define(
    connection: Connection, model: ModelRow, name: str, definition: dict[str, Any]
) -> Receipt:
    """Log a definition, with the weights of any book that it tracks."""
    body: dict[str, Any] = {"name": name, "definition": definition}
    track, warnings = definition["track"], tuple[str, ...]()
    if (
        isinstance(track, str)
        and track not in (stored := StoredBooks.within(connection, model)).past.identities
    ):
        weights, warnings = _weights(stored, track)
        if weights is None and track in stored.holdings:
            raise InputError(f"The book {track!r} has no value yet. Load its prices, or add cash.")
        body["books"] = {track: weights}
    return replace(intake.make(connection, model, "define", body), warnings=list(warnings))


def follow(connection: Connection, model: ModelRow, book: str) -> tuple[ModelRow, tuple[str, ...]]:
    """After a book has changed, log its weights if a portfolio has tracked it."""
    if book not in tracked_books(connection, model):
        return model, ()
    weights, warnings = _weights(StoredBooks.within(connection, model), book)
    model = changes.append(connection, model, "tracked", {"name": book, "weights": weights})
    Outline(connection, model).save(model)
    return model, warnings


def _weights(stored: StoredBooks, book: str) -> tuple[dict[str, float] | None, tuple[str, ...]]:
    """The latest holdings at the latest prices that the worker has taken."""
    if book not in stored.holdings or not stored.past.dates:
        return None, ()
    stated, close = max(stored.holdings[book]), stored.past.dates[-1]
    latest = {min(stated, close): stored.holdings[book][stated]}
    valuation = Timeline(stored.past, latest, stored.timeline).valuation(close)
    if valuation is None or valuation.value <= 0:
        return None, ()
    warning = (
        f"Portfolios track the book {book!r} at the prices of {close}, since later closes are "
        "still waiting. State it again once they have been processed."
    )
    return valuation.weights, (warning,) * (stored.model.last_date > close)
