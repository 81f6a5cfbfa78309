"""The weights of tracked books, which go into the log so that it can be replayed."""

from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from sgdlm.books.timeline import Timeline
from sgdlm.errors import InputError
from sgdlm.service.books import Shelf
from sgdlm.service.intake import changes as intake
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import changes
from sgdlm.service.store.models import Record


def define(connection: Connection, model: Record, name: str, definition: dict[str, Any]) -> Receipt:
    """Log a definition, with the weights of any book that it tracks."""
    body: dict[str, Any] = {"name": name, "definition": definition}
    track, warnings = definition["track"], tuple[str, ...]()
    if isinstance(track, str) and track not in (shelf := _shelf(connection, model)).past.identities:
        weights, warnings = _weights(shelf, track)
        if weights is None and track in shelf.holdings:
            raise InputError(f"The book {track!r} has no value yet. Load its prices, or add cash.")
        body["books"] = {track: weights}
    return replace(intake.make(connection, model, "define", body), warnings=list(warnings))


def follow(connection: Connection, model: Record, book: str) -> tuple[Record, tuple[str, ...]]:
    """After a book has changed, log its weights if a portfolio has tracked it."""
    defined = changes.of_kinds(connection, model, "define")
    if not any(book in change.body.get("books", ()) for change in defined):
        return model, ()
    weights, warnings = _weights(_shelf(connection, model), book)
    body = {"name": book, "weights": weights}
    return changes.append(connection, model, "tracked", body), warnings


def _shelf(connection: Connection, model: Record) -> Shelf:
    return Shelf(lambda: nullcontext(connection), model)


def _weights(shelf: Shelf, book: str) -> tuple[dict[str, float] | None, tuple[str, ...]]:
    """The latest holdings at the latest prices that the worker has taken."""
    if book not in shelf.holdings or not shelf.past.dates:
        return None, ()
    stated, close = max(shelf.holdings[book]), shelf.past.dates[-1]
    latest = {min(stated, close): shelf.holdings[book][stated]}
    valuation = Timeline(shelf.past, latest, shelf.timeline).valuation(close)
    if valuation is None or valuation.value <= 0:
        return None, ()
    warning = (
        f"Portfolios track the book {book!r} at the prices of {close}, since later closes are "
        "still waiting. State it again once they have been processed."
    )
    return valuation.weights, (warning,) * (shelf.model.last_date > close)
