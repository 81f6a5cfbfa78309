"""Views with the dates on which they became known, from a file or a table."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import pandas as pd
from pydantic import ValidationError

from sgdlm.errors import InputError
from sgdlm.files.tables.headed import HeadedTable
from sgdlm.files.tables.options import ReadOptions, checked
from sgdlm.files.tables.sources import Budget, Source
from sgdlm.files.tables.vocabulary import Role, key, role
from sgdlm.portfolio.views import USUAL_CONFIDENCE, Views
from sgdlm.validation import explained
from sgdlm.wording import listed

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
    table = HeadedTable.open(source, settled, budget, "views", _FORM, dated=False)
    roles: dict[Role | None, str] = {Role.DATE: "date", Role.SYMBOL: "symbol"}
    names = {
        place: _COLUMNS.get(key(name)) or roles.get(role(name)) or name
        for place, name in table.names.items()
    }
    if not (long := "expected_return" in names.values()):
        names = table.names | ({0: "date"} if names.get(0) in ("date", "") else {})
    if ("symbol" if long else "date") not in names.values():
        raise InputError(f"{table.origin} holds no views. {_FORM}.")
    if long and (odd := set(names.values()) - {"", "date", "symbol", *_COLUMNS.values()}):
        raise InputError(f"{table.origin} has the unknown column {listed(odd)}. {_FORM}.")
    table.check_names(names)
    columns: dict[str, Any] = {}
    for place, name in names.items():
        if name == "symbol" and long:
            columns[name] = table.filled(place, name)
        elif name == "date":
            columns[name] = table.moments(place).astype("datetime64[s]")
        else:
            columns[name] = table.numbers([place], name, small=True)[:, 0]
    views = pd.DataFrame(columns)
    return views if long else _stacked(views.set_index("date"))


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
