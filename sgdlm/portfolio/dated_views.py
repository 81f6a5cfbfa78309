"""Views with the dates on which they became known, from a file or a table."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from sgdlm.errors import InputError
from sgdlm.files.tables.dates import NO_DATE, read_dates
from sgdlm.files.tables.formats import all_grids
from sgdlm.files.tables.grid import Grid
from sgdlm.files.tables.numbers import read_numbers
from sgdlm.files.tables.options import ReadOptions, checked
from sgdlm.files.tables.sources import Budget, Source, open_files
from sgdlm.files.tables.vocabulary import Role, key, role
from sgdlm.portfolio.views import USUAL_CONFIDENCE, Views
from sgdlm.validation import explained
from sgdlm.wording import listed, quoted

_COLUMNS = {"expectedreturn": "expected_return", "expectedreturns": "expected_return"}
_COLUMNS |= {"confidence": "confidence"}
_FORM = "Give the columns date, symbol, expected_return and, if you wish, confidence"


def read_views(source: Source, *, max_bytes: int = 2**27, **options: Any) -> pd.DataFrame:
    """Read a file of expected returns, for `backtest`.

    Args:
        source: A file, bytes or an open file, in any format that `read_prices` takes. It has the
            columns `date`, `symbol`, `expected_return` and perhaps `confidence`, or else `date`
            and one column for each symbol. Returns are annual, written as 0.08 or as 8%.
        max_bytes: The most that the file may take once unpacked.
        options: `date_order`, `sheet` and `encoding`, as in `read_prices`.

    Returns:
        A row for each view, with those four columns. There is no `date` if the file has none.
    """
    settled, budget = checked(ReadOptions, options), Budget(max_bytes)
    grids = [
        grid
        for file in open_files(source, budget)
        for grid in all_grids(file, settled, budget, dated=False)
        if grid.height
    ]
    if len(grids) != 1:
        raise InputError(f"The views must be one table, and there are {len(grids)}. {_FORM}.")
    return _table(grids[0], settled)


def _table(grid: Grid, options: ReadOptions) -> pd.DataFrame:
    header, rows = grid.row(0), np.arange(1, grid.height)
    roles: dict[Role | None, str] = {Role.DATE: "date", Role.SYMBOL: "symbol"}
    names = [_COLUMNS.get(key(name)) or roles.get(role(name)) or name for name in header]
    if not (long := "expected_return" in names):
        names = ["date" if names[0] in ("date", "") else names[0], *header[1:]]
    if not len(rows) or ("symbol" if long else "date") not in names:
        raise InputError(f"{grid.origin} holds no views. {_FORM}.")
    if long and (odd := set(names) - {"", "date", "symbol", *_COLUMNS.values()}):
        raise InputError(f"{grid.origin} has the unknown column {listed(odd)}. {_FORM}.")
    columns: dict[str, Any] = {}
    for place, name in enumerate(names):
        cells = grid.take(rows, [place])
        if not name and not any(cells.to_pylist()):
            continue
        if not name or name in columns:
            raise InputError(f"{grid.origin}: column {place + 1} needs a name of its own.")
        if name == "symbol" and long:
            columns[name], bad = cells.to_pylist(), np.array(cells.to_pylist()) == ""
        elif name == "date":
            seconds = read_dates(cells, grid.lines[rows], grid.origin, options)
            bad = seconds == NO_DATE
            columns[name] = np.where(bad, 0, seconds).astype("datetime64[s]")
        else:
            numbers = read_numbers(cells)
            # No view reaches a thousand, so a lone mark is a decimal one.
            either = np.fmin(np.abs(numbers.with_point), np.abs(numbers.with_comma))
            values = np.copysign(either, numbers.values("point"))
            columns[name], bad = values / np.where(numbers.percent, 100, 1), numbers.unreadable
        if bad.any():
            text = cells[int(bad.argmax())].as_py()
            raise InputError(f"{grid.at(rows[bad.argmax()])}: {quoted(text)} is no {name}.")
    table = pd.DataFrame(columns)
    return table if long else _stacked(table.set_index("date"))


def _stacked(wide: pd.DataFrame) -> pd.DataFrame:
    rows = wide.rename_axis("date").reset_index()
    return rows.melt("date", var_name="symbol", value_name="expected_return")


def by_date(views: pd.DataFrame | Mapping[Any, Views]) -> dict[pd.Timestamp, Views]:
    """In the order of their dates. A table is long, as from `read_views`, or dates × symbols."""
    if isinstance(views, Mapping):
        return dict(sorted(((_moment(k), each) for k, each in views.items()), key=lambda x: x[0]))
    if "expected_return" not in views and isinstance(views.index, pd.DatetimeIndex):
        views = _stacked(views)
    if not {"date", "symbol", "expected_return"} <= set(views.columns):
        raise InputError(f"Each view needs the date on which it was known. {_FORM}.")
    moments = views["date"].map({date: _moment(date) for date in views["date"].unique()})
    return {
        pd.Timestamp(str(date)): as_views(rows, f" of {str(date)[:10]}")
        for date, rows in views.groupby(moments)
    }


def as_views(rows: pd.DataFrame, when: str = "") -> Views:
    """From the rows of one date. A row with no expected return is no view."""
    rows = rows.dropna(subset="expected_return").set_index("symbol")
    if len(repeated := rows.index[rows.index.duplicated()].unique()):
        raise InputError(f"The views{when} name {listed(repeated)} twice. Keep one of each.")
    given = rows["confidence"].dropna().to_dict() if "confidence" in rows else {}
    fields: dict[str, Any] = {"expected_returns": rows["expected_return"].to_dict()}
    fields["confidence"] = given or USUAL_CONFIDENCE
    try:
        return Views.model_validate(fields)
    except ValidationError as error:
        raise InputError(
            f"In the views{when}, {explained(error.errors(), fields)} "
            "Write 8% as 0.08, or with its sign."
        ) from None


def _moment(date: dt.date | str) -> pd.Timestamp:
    moment = pd.to_datetime(date, format="ISO8601", errors="coerce")
    if not isinstance(moment, pd.Timestamp):
        raise InputError(f"A view is dated {date!r}. Write its date as 2009-01-31.")
    return moment.tz_localize(None)
