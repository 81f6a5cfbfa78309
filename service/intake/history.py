"""Taking a table of closes, of which some may be stored already."""

import datetime as dt
import itertools
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from sgdlm.books.positions import checked
from sgdlm.errors import ChoiceError, InputError
from sgdlm.market import align_history
from sgdlm.market.history import LATE_CLOSES, Conflicts
from sgdlm.market.spelling import renamed, respelt
from sgdlm.operations.models import SymbolChange
from sgdlm.service.intake import fills, foreign, symbols
from sgdlm.service.intake.layouts import rearranged
from sgdlm.service.intake.quotes import check_range
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import closes
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE, LogPosition
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.wording import listed

NewSymbols = Literal["refuse", "add", "skip"]


def take_history(
    connection: Connection,
    model: ModelRow,
    upload: pd.DataFrame,
    *,
    compounded: bool = False,
    adjusted: bool | None = None,
    backfill: bool = False,
    new_symbols: NewSymbols = "refuse",
    conflicts: Conflicts = "refuse",
    replace_last: int | None = None,
) -> Receipt:
    """Append the days after the last close. The others fill the gaps in the latest closes, or with
    `backfill` in all of them, and `conflicts` says what to do where they differ from those.

    Prices that were `compounded` from returns have no level of their own.
    """
    untouched, universes = model, UniverseHistory(connection, model)
    upload, newcomers, notes = _with_symbols_settled(upload, universes, new_symbols)
    if newcomers:
        model = symbols.change(connection, model, {"add": newcomers}).model
        universes = UniverseHistory(connection, model)
    upload, warnings = _fitted(upload, universes)
    first, last = upload.index[0].date(), upload.index[-1].date()
    check_range(first, last)
    if compounded and NO_DATE < model.last_date <= first:
        raise InputError(
            "Returns can be joined to the stored closes only where the two overlap. "
            f"Include a few days up to {model.last_date} in the file."
        )
    stated, inferred = (upload.attrs.get(name) or {} for name in ("series", "inferred"))
    described = symbols.take_stated(connection, model, universes, stated, inferred)
    warnings, notes = warnings + described.warnings, notes + described.notes
    if described.model != model:
        model, universes = described.model, UniverseHistory(connection, described.model)
    names, kinds = universes.current.symbols, universes.kinds(universes.current)
    rates = {name for name, kind in zip(names, kinds, strict=True) if kind == "rate"}
    after = closes.date_before(connection, model, closes.date_before(connection, model, first))
    after = min(after, closes.date_from_end(connection, model, LATE_CLOSES))
    stored, splits = _stored(connection, model, universes, after)
    joined = align_history(
        stored := stored.reindex(columns=names),
        upload,
        stored_splits=splits,
        late=LATE_CLOSES,
        backfill=backfill,
        rates=rates,
        adjusted=adjusted,
        conflicts=conflicts,
        replace_last=replace_last,
        extend=backfill,
        newcomers={*newcomers},
    )
    if compounded and joined.inserted and joined.detached:
        raise InputError(
            "Earlier returns can be joined to the stored closes only where the two overlap. "
            f"Include a few days from {stored.index[0]:%Y-%m-%d} on in the file."
        )
    days = list(joined.closes())
    for close in (*joined.fills, *joined.replacements, *days):
        close.check(names, kinds)
    receipt = fills.take(connection, model, universes, joined, backfill=backfill or bool(newcomers))
    model = receipt.model
    if days:
        order = UniverseHistory(connection, model).current if receipt.notes else universes.current
        days = [rearranged(close, universes.current, order) for close in days]
        model = closes.append(connection, model, days)
    return replace(
        receipt,
        model=model,
        target=LogPosition(last) if days or model == untouched else model.end,
        days=(days[0].date, last) if days else None,
        stored=receipt.stored + len(days),
        warnings=[*warnings, *joined.warnings, *receipt.warnings],
        notes=[*notes, *receipt.notes],
        repeated=(first, min(last, untouched.last_date)) if first <= untouched.last_date else None,
        foreign=[*foreign.of_prices(stored[-LATE_CLOSES:], upload, rates)],
    )


def _with_symbols_settled(
    upload: pd.DataFrame, universes: UniverseHistory, new_symbols: NewSymbols
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The upload in the model's spelling, the symbols to add, and notes."""
    known = {*universes.current.symbols} | universes.retired()
    upload = renamed(upload, respelt(upload.columns, known))
    if not (unknown := sorted({*upload.columns} - known)):
        return upload, [], []
    if new_symbols == "refuse":
        cause = f"The file has symbols that the model does not: {listed(unknown)}."
        raise ChoiceError(cause, "new_symbols", ["add", "skip"])
    if new_symbols == "skip":
        return upload.drop(columns=unknown), [], [f"Left out {listed(unknown)}."]
    return upload, checked(SymbolChange, add=unknown).add, []


def _fitted(upload: pd.DataFrame, universes: UniverseHistory) -> tuple[pd.DataFrame, list[str]]:
    """The upload with the model's columns, in the model's order."""
    names, columns, warnings = universes.current.symbols, set(upload.columns), []
    if ignored := columns & universes.retired():
        warnings.append(f"Prices of {listed(ignored)} were ignored: removed from the model.")
    if absent := {*names} - columns:
        warnings.append(f"The file has no prices for {listed(absent)}: taken as missing.")
    fitted = upload.reindex(columns=names).dropna(how="all")
    if fitted.empty:
        raise InputError("The file has no price for any of the model's symbols.")
    return fitted, warnings


def _stored(
    connection: Connection, model: ModelRow, universes: UniverseHistory, after: dt.date
) -> tuple[pd.DataFrame, dict[dt.date, dict[str, float]]]:
    """The closes after a date, and their splits, under today's symbols."""
    rows = closes.after(connection, model, after)
    frames, splits = [], {}
    for universe, stretch in itertools.groupby(rows, lambda row: universes.on(row.date)):
        names, days = universe.translation(universes.current), [row.open() for row in stretch]
        index = pd.DatetimeIndex([day.date for day in days])
        frame = pd.DataFrame(np.array([day.prices for day in days]), index, universe.symbols)
        frames.append(frame[list(names)].rename(columns=names))
        for day in days:
            splits[day.date] = {names[old]: by for old, by in day.splits.items() if old in names}
    return pd.concat(frames) if frames else pd.DataFrame(), splits
