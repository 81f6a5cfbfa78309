"""Taking a table of closes, of which some may be stored already."""

import datetime as dt
import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.market import align_history
from sgdlm.market.history import LATE_CLOSES
from sgdlm.market.spelling import renamed, respelt
from sgdlm.service.intake import fills
from sgdlm.service.intake.quotes import check_range
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.intake.symbols import take_stated
from sgdlm.service.store import closes
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE, LogPosition
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.wording import listed


def take_history(
    connection: Connection,
    model: ModelRow,
    upload: pd.DataFrame,
    *,
    compounded: bool = False,
    adjusted: bool | None = None,
    backfill: bool = False,
) -> Receipt:
    """Append the days after the last close. The others must agree with what is stored, and fill
    the gaps in the latest closes, or with `backfill` in all of them.

    Prices that were `compounded` from returns have no level of their own.
    """
    untouched, universes = model, UniverseHistory(connection, model)
    upload, warnings = _fitted(upload, universes)
    first, last = upload.index[0].date(), upload.index[-1].date()
    check_range(first, last)
    if compounded and NO_DATE < model.last_date <= first:
        raise InputError(
            "Returns can be joined to the stored closes only where the two overlap. "
            f"Include a few days up to {model.last_date} in the file."
        )
    if stated := upload.attrs.get("series"):
        described = take_stated(connection, model, universes, stated)
        model, warnings = described.model, warnings + described.warnings
        universes = UniverseHistory(connection, model)
    names, kinds = universes.current.symbols, universes.kinds(universes.current)
    stored, splits = _stored(connection, model, universes, min(first, model.last_date))
    joined = align_history(
        stored.reindex(columns=names),
        upload,
        stored_splits=splits,
        late=LATE_CLOSES,
        backfill=backfill,
        rates={name for name, kind in zip(names, kinds, strict=True) if kind == "rate"},
        adjusted=adjusted,
    )
    days = list(joined.closes())
    for close in (*joined.fills, *days):
        close.check(names, kinds)
    receipt = fills.take(connection, model, universes, joined.fills, backfill=backfill)
    model = receipt.model
    if days:
        order = UniverseHistory(connection, model).current if receipt.filled else universes.current
        days = [fills.rearranged(close, universes.current, order) for close in days]
        model = closes.append(connection, model, days)
    return replace(
        receipt,
        model=model,
        target=LogPosition(last) if days or model == untouched else model.end,
        days=(days[0].date, last) if days else None,
        stored=len(days),
        warnings=[*warnings, *joined.warnings, *receipt.warnings],
    )


def _fitted(upload: pd.DataFrame, universes: UniverseHistory) -> tuple[pd.DataFrame, list[str]]:
    """The upload with the model's columns, in the model's order."""
    symbols, retired = universes.current.symbols, universes.retired()
    upload = renamed(upload, respelt(upload.columns, {*symbols} | retired))
    columns = set(upload.columns)
    if unknown := columns - {*symbols} - retired:
        raise InputError(
            f"The file has symbols that the model does not: {listed(unknown)}. "
            "Add them with PATCH …/symbols, or take them out of the file."
        )
    warnings = []
    if ignored := columns & retired:
        warnings.append(f"Prices of {listed(ignored)} were ignored: removed from the model.")
    if absent := {*symbols} - columns:
        warnings.append(f"The file has no prices for {listed(absent)}: taken as missing.")
    fitted = upload.reindex(columns=symbols).dropna(how="all")
    if fitted.empty:
        raise InputError("The file has no price for any of the model's symbols.")
    return fitted, warnings


def _stored(
    connection: Connection, model: ModelRow, universes: UniverseHistory, start: dt.date
) -> tuple[pd.DataFrame, dict[dt.date, dict[str, float]]]:
    """The closes from `start` on, and their splits, under today's symbols."""
    rows = closes.after(connection, model, dt.date.fromordinal(max(start.toordinal() - 1, 1)))
    frames, splits = [], {}
    for universe, stretch in itertools.groupby(rows, lambda row: universes.on(row.date)):
        names, days = universe.translation(universes.current), [row.open() for row in stretch]
        index = pd.DatetimeIndex([day.date for day in days])
        frame = pd.DataFrame(np.array([day.prices for day in days]), index, universe.symbols)
        frames.append(frame[list(names)].rename(columns=names))
        for day in days:
            splits[day.date] = {names[old]: by for old, by in day.splits.items() if old in names}
    return pd.concat(frames) if frames else pd.DataFrame(), splits
