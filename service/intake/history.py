"""Taking a table of closes, of which some may be stored already."""

import datetime as dt
import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.market import align_history, closes_in
from sgdlm.service.intake.quotes import check_range
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import closes
from sgdlm.service.store.models import Record
from sgdlm.service.store.position import NO_DATE, Position
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.wording import listed


def take_history(
    connection: Connection, model: Record, upload: pd.DataFrame, *, compounded: bool = False
) -> Receipt:
    """Append the days after the last close. The others must agree with what is stored.

    Prices that were `compounded` from returns have no level of their own.
    """
    universes = UniverseHistory(connection, model)
    upload, warnings = _fitted(upload, universes)
    first, last = upload.index[0].date(), upload.index[-1].date()
    check_range(first, last)
    if compounded and NO_DATE < model.last_date <= first:
        raise InputError(
            "Returns can be joined to the stored closes only where the two overlap. "
            f"Include a few days up to {model.last_date} in the file."
        )
    stored, splits = _stored(connection, model, universes, min(first, model.last_date))
    joined = align_history(stored, upload, stored_splits=splits)
    days = [replace(c, splits=joined.splits.get(c.date, {})) for c in closes_in(joined.prices)]
    for close in days:
        close.check(universes.current.symbols, universes.kinds(universes.current))
    if days:
        model = closes.append(connection, model, days)
    new = (days[0].date, last) if days else None
    return Receipt(model, Position(last), new, len(days), [*warnings, *joined.warnings])


def _fitted(upload: pd.DataFrame, universes: UniverseHistory) -> tuple[pd.DataFrame, list[str]]:
    """The upload with the model's columns, in the model's order."""
    symbols, retired = universes.current.symbols, universes.retired()
    upload = upload.rename(columns=_respelt(set(upload.columns), {*symbols} | retired))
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


def _respelt(columns: set[str], symbols: set[str]) -> dict[str, str]:
    """Columns that differ from a symbol in letter case alone, where only one match is possible."""
    ours, theirs = symbols - columns, columns - symbols
    counts = Counter(name.casefold() for name in ours | theirs)
    folded = {name.casefold(): name for name in ours if counts[name.casefold()] == 2}
    return {name: folded[name.casefold()] for name in theirs if name.casefold() in folded}


def _stored(
    connection: Connection, model: Record, universes: UniverseHistory, start: dt.date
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
