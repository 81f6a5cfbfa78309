"""Python's and pandas' values as the service takes them, and its answers as pandas objects."""

import datetime as dt
import io
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from sgdlm.errors import InputError

Document: TypeAlias = dict[str, Any]
Date: TypeAlias = dt.date | np.datetime64 | str
BySymbol: TypeAlias = "Mapping[str, float | None] | pd.Series[float]"
Prices: TypeAlias = pd.DataFrame | str | os.PathLike[str] | bytes
Facts: TypeAlias = Mapping[str, Any]

Labelled = TypeVar("Labelled", pd.DataFrame, "pd.Series[float]")

_DATES = (
    "as_of",
    "date",
    "next_date",
    "last_close",
    "first_close",
    "adjusted_until",
    "start",
    "end",
)
_STATED = ("series", "adjusted", "splits", "dividends")


def iso(date: Date | None) -> str | None:
    """A timestamp keeps its own calendar date. Text must be ISO, so that no order is guessed."""
    if date is None:
        return None
    try:
        return dt.datetime.fromisoformat(str(date)).date().isoformat()
    except ValueError:
        raise InputError(f"{date!r} is not a date. Write it as YYYY-MM-DD.") from None


def by_symbol(values: Any) -> Document | None:
    """A mapping, a Series, or a DataFrame with a row for each symbol. NaN becomes null."""
    if values is None or hasattr(values, "model_dump"):
        return None if values is None else dict(values.model_dump(mode="json"))
    if isinstance(values, pd.DataFrame):
        pairs = list(zip(values.index, values.to_numpy().tolist(), strict=True))
    elif hasattr(values, "items"):
        pairs = [(name, None if pd.isna(each) is True else each) for name, each in values.items()]
    else:
        raise InputError("Give the values by symbol, as a dict or a pandas Series.")
    # Of a record, only the fields that were given are sent, so that the others stay as they are.
    named = {
        str(symbol): each.model_dump(mode="json", exclude_unset=True)
        if hasattr(each, "model_dump")
        else each
        for symbol, each in pairs
    }
    if len(named) < len(pairs):
        raise InputError("A symbol appears twice. Give each once.")
    return named


def names(symbols: Iterable[str] | None) -> list[str] | None:
    if symbols is None:
        return None
    return [symbols] if isinstance(symbols, str) else [str(symbol) for symbol in symbols]


def table_of_facts(table: "Prices | Facts") -> bytes:
    if isinstance(table, pd.DataFrame):
        numbered = isinstance(table.index, pd.RangeIndex)
        return table.to_csv(index=not numbered, index_label="symbol").encode()
    if isinstance(table, Mapping):
        return encoded(by_symbol(table) or {})
    return table if isinstance(table, bytes) else Path(table).read_bytes()


def encoded(body: Mapping[str, Any]) -> bytes:
    def plain(value: Any) -> Any:
        if hasattr(value, "model_dump"):
            return value.model_dump(mode="json")
        if isinstance(value, dt.date | np.datetime64):
            return iso(value)
        if hasattr(value, "items"):
            return by_symbol(value)
        return value.tolist() if hasattr(value, "tolist") else float(value)

    try:
        given = {name: value for name, value in body.items() if value is not None}
        return json.dumps(given, allow_nan=False, default=plain).encode()
    except (ValueError, TypeError) as error:
        raise InputError(f"Only finite numbers and text can be sent: {error}.") from None


def upload(prices: Prices, options: Mapping[str, Any]) -> tuple[bytes, Document]:
    """The body and the reading options for a table of prices, or for a file of them."""
    if isinstance(prices, bytes):
        return prices, dict(options)
    if not isinstance(prices, pd.DataFrame):
        from sgdlm.prices import read_prices

        # Read here, where a file's name can give its symbol.
        prices, options = read_prices(Path(prices), **options), {"values": "prices"}
    if isinstance(prices.columns, pd.MultiIndex):
        raise InputError('Give one column for each symbol, such as prices["Close"].')
    dates = pa.array([iso(date) for date in prices.index], pa.string())
    try:
        columns = list(prices.to_numpy(dtype=float, na_value=np.nan).T)
    except (TypeError, ValueError) as error:
        raise InputError(f"Prices must be numbers, with the dates in the index: {error}.") from None
    # What the file said of its series, splits and dividends travels as pandas would save it.
    stated = {name: each for name, each in prices.attrs.items() if name in _STATED}
    for name in (each for each in ("splits", "dividends") if isinstance(stated.get(each), Mapping)):
        stated[name] = {iso(date): each for date, each in stated[name].items()}
    facts = {"PANDAS_ATTRS": json.dumps(stated, default=str)}
    body = parquet(["", *map(str, prices.columns)], [dates, *columns], facts)
    return body, {"layout": "wide", **options}


def parquet(headings: list[str], columns: list[Any], facts: dict[str, str] | None = None) -> bytes:
    sink, table = io.BytesIO(), pa.table(columns, names=headings).replace_schema_metadata(facts)
    pq.write_table(table, sink, use_dictionary=False, write_statistics=False)
    return sink.getvalue()


def with_dates(document: Document) -> Document:
    dates = {name: document[name] for name in _DATES if document.get(name)}
    return document | {name: dt.date.fromisoformat(text) for name, text in dates.items()}


def described(table: Labelled, document: Document) -> Labelled:
    """The rest of the answer, such as `as_of` and `revision`, goes in `attrs`."""
    table.attrs.update(document)
    return table


def as_series(values: Mapping[str, float | None], name: str) -> "pd.Series[float]":
    return pd.Series(values, dtype=float, name=name).rename_axis("symbol")


def dated_frame(document: Document, *columns: str) -> pd.DataFrame:
    """A document's `points` by date. `columns` are numbers, and are there even with no points."""
    points = document.pop("points")
    frame = pd.DataFrame(points, columns=None if points else ["date", *columns])
    frame = frame.astype(dict.fromkeys(columns, float))
    frame.index = pd.DatetimeIndex(frame.pop("date"), name="date").as_unit("ns")
    return described(frame, document)


def forecast_frame(document: Document) -> pd.DataFrame:
    """A row for each symbol, with `mean` and `volatility`: 0.01 is about 1%. A forecast also has
    `annual_volatility`, the 99% `value_at_risk`, `status` and quantiles such as `5%`, and names any
    rates in `attrs["kinds"]`. A scenario has the risk of the weights in `attrs["risk"]`."""
    kinds = {symbol: each.pop("kind", "price") for symbol, each in document["series"].items()}
    # Pandas copies `attrs` at every step, so the many series that are prices are left out.
    document["kinds"] = {symbol: kind for symbol, kind in kinds.items() if kind != "price"}
    rows = {
        symbol: {name: value for name, value in series.items() if name != "quantiles"}
        | {
            f"{100 * float(level):g}%": value
            for level, value in series.get("quantiles", {}).items()
        }
        for symbol, series in document.pop("series").items()
    }
    return described(pd.DataFrame.from_dict(rows, orient="index").rename_axis("symbol"), document)


def matrix_frame(answer: Document) -> pd.DataFrame:
    table, dated = _opened(answer)
    symbols = pd.Index(table.column(0).to_pylist(), name="symbol")
    matrix = np.column_stack([column.to_numpy() for column in table.columns[1:]])
    return described(pd.DataFrame(matrix, symbols, symbols), dated)


def parts_in(answer: Document) -> Document:
    """`sparse`, a SciPy CSR array, and the narrow arrays `left` and `right`, each with a row for
    each of the `symbols`. The covariance is `sparse + left @ right.T`."""
    from scipy import sparse

    table, dated = _opened(answer)
    size, lists = len(table), {name: table[name].combine_chunks() for name in table.column_names}
    values, columns, left, right = (
        np.array(lists[name].flatten()) for name in ("values", "columns", "left", "right")
    )
    starts = np.array(lists["values"].offsets)
    return dated | {
        "symbols": lists["symbol"].to_pylist(),
        "sparse": sparse.csr_array((values, columns, starts), shape=(size, size)),
        "left": left.reshape(size, -1),
        "right": right.reshape(size, -1),
    }


def paths_in(answer: Document) -> Document:
    """`paths`, an array of draws × days × series, with the `symbols` of its last axis and the
    `seed` that repeats it. `kinds` names any rates, whose changes are in percentage points."""
    table, dated = _opened(answer)
    facts, symbols = table.schema.metadata, table.column_names[2:]
    rows = np.column_stack([column.to_numpy() for column in table.columns[2:]])
    horizon = int(facts[b"horizon"])
    return dated | {
        "horizon": horizon,
        "seed": int(facts[b"seed"]),
        "symbols": symbols,
        "kinds": json.loads(facts[b"kinds"]),
        "paths": rows.reshape(-1, horizon, len(symbols)),
    }


def _opened(answer: Document) -> tuple[pa.Table, Document]:
    table = pa.ipc.open_stream(answer["content"]).read_all()
    facts = {name.decode(): value.decode() for name, value in table.schema.metadata.items()}
    dated = {"as_of": facts["as_of"], "revision": int(facts["revision"])}
    return table, with_dates(dated | {"horizon": answer["horizon"]})
