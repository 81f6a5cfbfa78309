"""Reads a predictor's file: dated values, for each symbol or for all."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.errors import InputError
from sgdlm.files.tables.budget import Budget, within_memory
from sgdlm.files.tables.dates import DAY
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.headed import HeadedTable, coded
from sgdlm.files.tables.options import PredictorOptions, checked
from sgdlm.files.tables.sources import Source
from sgdlm.files.tables.vocabulary import Role, role
from sgdlm.wording import counted, listed, quoted

_FORM = (
    "Give the columns date, symbol and value; or date and a column for each symbol; or date and "
    "one column that all series share"
)


@within_memory()
def read_predictor(
    source: Source,
    symbols: Iterable[str] | None = None,
    *,
    max_bytes: int = 2**28,
    **options: Any,
) -> "pd.DataFrame | pd.Series[float]":
    """Read the dated values of one predictor. A row is what was known at the close of its date.

    Args:
        source: A file, bytes or an open file, in any format that `read_prices` takes. It has the
            columns `date`, `symbol` and one of values; or `date` and a column for each symbol; or
            `date` and one column that all series share. 5% is read as 0.05.
        symbols: The model's symbols. The file may spell them in another case, and a lone column
            that is one of them belongs to that series alone.
        max_bytes: The most that the file may take once unpacked.
        options: `column`, the one column of values to read. In a file with no column of symbols,
            all series then share it. Also `date_column`, `date_order`, `decimal`, `timezone`,
            `sheet` and `encoding`, as in `read_prices`.

    Returns:
        A table of ascending dates by symbols, or a Series if all share the values, with NaN where
        one is missing. `attrs["notes"]` says how the file was read.
    """
    settled, budget = checked(PredictorOptions, options), Budget(max_bytes)
    table = HeadedTable.open(source, settled, budget, "values", _FORM)
    known = None if symbols is None else set(map(str, symbols))
    date, symbol = table.date_place(_FORM), table.symbol_place()
    places = _value_places(table, date, symbol, settled.column, known or set())
    moments, notes = table.moments(date), table.origin.notes
    written = [table.names[at] for at in places]
    written = written if symbol is None else table.filled(symbol, "symbol")
    codes, names = coded(written, known)
    shared = symbol is None and len(places) == 1
    shared = shared and bool(settled.column or names[0] not in (known or ()))
    if known is not None and not shared and known.isdisjoint(names):
        cause = f"{table.origin} has none of the model's symbols, but {listed(names)}."
        if symbol is None:
            raise AmbiguityError(f"{cause} To share one among all series:", "column", names)
        raise InputError(f"{cause} Check their spelling.")

    days, rows = np.unique(moments // DAY, return_inverse=True)
    budget.check_table(len(days) * len(names))
    cells = rows[:, None] * len(names) + (codes if symbol is None else codes[:, None])
    values = table.placed(table.numbers(places, "number"), cells, (len(days), len(names)))
    dates = pd.DatetimeIndex(days.astype("datetime64[D]"), name="date")
    frame = pd.DataFrame(values, dates, names)
    if (moments % DAY).any():
        notes.append("Took each row as known at the close of its date, whatever its time of day.")
    if symbol is not None and 2 * len(table) <= values.size:
        notes.append(
            "Most dates lack most symbols. Each date replaces the whole of the one before, so "
            "repeat a value on every date for which it should stand."
        )
    whose = f"{quoted(names[0])}, for all series," if shared else f"{len(names):,} series"
    span = f"{counted(len(dates), 'date')}, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
    predictor = frame[names[0]] if shared else frame
    predictor.attrs["notes"] = [*notes, f"Read {whose} on {span}."]
    return predictor


def _value_places(
    table: HeadedTable, date: int, symbol: int | None, asked: str | None, known: set[str]
) -> list[int]:
    aside = {date, symbol, *table.holding_dates()}
    places = [at for at in table.names if at not in aside]
    table.check_names({at: table.names[at] for at in places})
    if asked:
        places = [table.find(asked, "column", places)]
    elif len(places) > 1:  # there may be a company's name or number, or a remark
        texts = {at for at in table.holding_text() if table.names[at] not in known}
        places = [at for at in places if at not in texts]
    if symbol is not None and len(places) > 1:
        places = [at for at in places if role(table.names[at]) is not Role.SYMBOL]
        if len(places) > 1:
            cause = f"{table.origin} has more than one column of values."
            raise AmbiguityError(cause, "column", [table.names[at] for at in places])
    if not places:
        raise InputError(f"{table.origin} has no column of values. {_FORM}.")
    table.note_unread(sorted(table.names.keys() - {date, symbol, *places}))
    return places
