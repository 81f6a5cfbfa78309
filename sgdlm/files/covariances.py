"""Reads a file of covariances by date."""

import datetime as dt
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.errors import InputError
from sgdlm.files.tables.budget import Budget, within_memory
from sgdlm.files.tables.dates import DAY
from sgdlm.files.tables.headed import HeadedTable, coded
from sgdlm.files.tables.options import DatedOptions, checked
from sgdlm.files.tables.sources import Source

_FORM = (
    "Give the columns date, symbol and one for each symbol; or date, two columns of symbols and "
    "the covariance"
)


@within_memory()
def read_covariances(
    source: Source, symbols: Iterable[str] = (), *, max_bytes: int = 2**30, **options: Any
) -> dict[dt.date, pd.DataFrame]:
    """A matrix for each date, labelled as `symbols` are spelled. One triangle is enough."""
    settled, budget = checked(DatedOptions, options), Budget(max_bytes)
    table = HeadedTable.open(source, settled, budget, "covariances", _FORM)
    date, known = table.date_place(_FORM), set(symbols)
    symbol = table.symbol_place()
    places, texts = [at for at in table.names if at != date], table.holding_text()
    # Symbols that are numbers can be told only by coming first.
    places.sort(key=lambda at: (at != symbol, at not in texts))
    first, *places = places or [date]
    if not places:
        raise InputError(f"{table.origin} holds no covariances. {_FORM}.")
    down = table.filled(first, "symbol")
    # In a matrix, the columns are named by the symbols of the rows.
    named = {name.casefold() for name in set(down)}
    if long := len(places) == 2 and named.isdisjoint(table.names[at].casefold() for at in places):
        across = table.filled(places.pop(0), "symbol")
    else:
        places = [at for at in places if at not in texts or table.names[at] in known]
        table.check_names({at: table.names[at] for at in places})
        across = [table.names[at] for at in places]
    codes, names = coded([*down, *across], known)
    rows, columns = codes[: len(down), None], codes[len(down) :]
    days, which = np.unique(table.moments(date) // DAY, return_inverse=True)
    budget.check_table(len(days) * (size := len(names)) ** 2)
    cells = (which[:, None] * size + rows) * size + (columns[:, None] if long else columns)
    stack = table.placed(table.numbers(places, "number"), cells, (len(days), size, size))
    stack = np.where(np.isnan(stack), stack.transpose(0, 2, 1), stack)
    dates = days.astype("datetime64[D]").tolist()
    return {day: pd.DataFrame(each, names, names) for day, each in zip(dates, stack, strict=True)}
