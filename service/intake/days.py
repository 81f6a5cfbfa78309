"""Taking, correcting and withdrawing one day's close."""

import datetime as dt
from dataclasses import replace
from functools import partial, reduce

import numpy as np
from sqlalchemy import Connection

from sgdlm.market import Close, ConflictError
from sgdlm.market.history import LATE_CLOSES
from sgdlm.operations.models import ClosingPrices
from sgdlm.service.errors import MissingError
from sgdlm.service.intake.layouts import rearranged, with_standing_rulings
from sgdlm.service.intake.quotes import to_close
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.intake.symbols import take_implied
from sgdlm.service.store import changes, closes, revisions
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import LogPosition
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.wording import listed


def take(connection: Connection, model: ModelRow, date: dt.date, quotes: ClosingPrices) -> Receipt:
    """Append a close, or add late prices to a recent one. A repeat changes nothing."""
    universes = UniverseHistory(connection, model)
    stored = closes.on(connection, model, date) if date <= model.last_date else None
    old = stored and stored.open()
    close, warnings = to_close(universes, date, quotes, old)
    route = f"PUT /v1/models/{model.name}/closes/{date}"
    if date > model.last_date:
        described = take_implied(connection, model, universes)
        model = closes.append(connection, described.model, [close])
        warnings += described.warnings
    elif old is None:
        raise ConflictError(
            f"{date} is earlier than the last close, {model.last_date}. To insert it, use {route}."
        )
    elif what := _difference(close, old, symbols := universes.on(date).symbols):
        if late := _take_late(connection, model, close, old, symbols):
            return Receipt(late, late.end, (date, date))
        raise ConflictError(f"{date} is stored already, with {what}. To correct it, use {route}.")
    return Receipt(model, LogPosition(date), (date, date), int(stored is None), warnings)


def _take_late(
    connection: Connection, model: ModelRow, close: Close, old: Close, symbols: list[str]
) -> ModelRow | None:
    """None unless the close only adds prices to a recent one, or repeats part of one so filled."""
    whole = close.filled(old, symbols)
    if _difference(whole, merged := old.filled(close, symbols), symbols):
        return None
    if np.isnan(whole.prices).sum() == np.isnan(old.prices).sum():
        is_repeat = not _difference(whole, old, symbols)
        return model if is_repeat and revisions.has_filled(connection, model, old.date) else None
    if old.date <= closes.date_from_end(connection, model, LATE_CLOSES):
        return None
    closes.rewrite(connection, model, [merged])
    return revisions.start(connection, model, old.date, "late")


def correct(
    connection: Connection, model: ModelRow, date: dt.date, quotes: ClosingPrices
) -> Receipt:
    """Replace or insert a close. Only a change to the past makes a revision."""
    if date > model.last_date:
        return take(connection, model, date, quotes)
    stored = closes.on(connection, model, date)
    universes, old = UniverseHistory(connection, model), stored and stored.salvage()
    close, warnings = to_close(universes, date, quotes, old)
    if old and (lost := np.flatnonzero(np.isnan(close.prices) & ~np.isnan(old.prices))).size:
        symbols = [universes.on(date).symbols[place] for place in lost]
        warnings.append(
            f"This replaces the whole day, so the stored prices of {listed(symbols)} become "
            f"missing. PATCH /v1/models/{model.name}/closes/{date} changes only those given."
        )
    if stored is None:
        closes.insert_past(connection, model, [close])
        model = revisions.start(connection, model, date, "inserted")
        return Receipt(model, model.end, (date, date), 1, warnings)
    return _replace(connection, model, close, old, universes.on(date).symbols, warnings)


def amend(connection: Connection, model: ModelRow, date: dt.date, quotes: ClosingPrices) -> Receipt:
    """Change only what is given."""
    if (stored := closes.on(connection, model, date)) is None:
        raise MissingError(f"The model {model.name!r} has no close on {date} to correct.")
    universes, old = UniverseHistory(connection, model), stored.open()
    close, _ = to_close(universes, date, quotes, old, partial=True)
    return _replace(connection, model, close, old, universes.on(date).symbols, [])


def _replace(
    connection: Connection,
    model: ModelRow,
    close: Close,
    old: Close | None,
    symbols: list[str],
    warnings: list[str],
) -> Receipt:
    if is_new := not old or bool(_difference(close, old, symbols)):
        closes.rewrite(connection, model, [with_standing_rulings(close, old or close, symbols)])
        model = revisions.start(connection, model, close.date, "corrected")
    return Receipt(model, model.end, (close.date, close.date), int(is_new), warnings)


def withdraw(connection: Connection, model: ModelRow, start: dt.date, end: dt.date) -> Receipt:
    """Take out the closes from `start` to `end`."""
    dates = [date for date in closes.dates(connection, model) if start <= date <= end]
    if not dates:
        when = f"on {start}" if start == end else "in that period"
        raise MissingError(f"The model {model.name!r} has no close {when} to withdraw.")
    warnings = []
    if following := closes.after(connection, model, dates[-1], 1):
        leaving = filter(None, (row.salvage() for row in closes.among(connection, model, dates)))
        if acting := [close for close in leaving if close.splits or close.dividends]:
            inherit = partial(_inherit, universes=UniverseHistory(connection, model))
            heir = reduce(inherit, reversed(acting), following[0].open())
            closes.rewrite(connection, model, [heir])
            days = listed(str(close.date) for close in acting)
            warnings.append(f"The splits and dividends of {days} have moved to {heir.date}.")
    closes.erase(connection, model, dates)
    moves = changes.moves(connection, model)
    model = revisions.start(connection, model, dates[0], "withdrawn", moves=moves)
    return Receipt(model, model.end, warnings=warnings)


def _inherit(heir: Close, withdrawn: Close, universes: UniverseHistory) -> Close:
    """Later prices are on the new basis still, so a withdrawn day must leave its splits."""
    left = rearranged(withdrawn, universes.on(withdrawn.date), universes.on(heir.date))
    splits, dividends = dict(heir.splits), dict(heir.dividends)
    for symbol, ratio in left.splits.items():
        splits[symbol] = ratio * heir.splits.get(symbol, 1)
    for symbol, paid in left.dividends.items():
        dividends[symbol] = paid / heir.splits.get(symbol, 1) + dividends.get(symbol, 0)
    return replace(heir, splits=splits, dividends=dividends)


def _difference(close: Close, stored: Close, symbols: list[str]) -> str | None:
    """By value, since equal closes that two releases have packed need not be equal bytes."""
    same = np.isclose(close.prices, stored.prices, rtol=0, atol=0, equal_nan=True)
    if not same.all():
        return f"other prices for {listed([symbols[place] for place in np.flatnonzero(~same)])}"
    if (close.splits, close.dividends) != (stored.splits, stored.dividends):
        return "other splits or dividends"
    ours, theirs = (np.empty(0) if c.predictors is None else c.predictors for c in (close, stored))
    return None if np.array_equal(ours, theirs, equal_nan=True) else "other predictors"
