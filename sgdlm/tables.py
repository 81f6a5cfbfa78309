"""The tables in a JSON answer, for CSV files and workbooks."""

import csv
import io
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from sgdlm.errors import InputError
from sgdlm.wording import inert, listed

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]

SUMMARY = "summary"
# What the keys of a mapping are, by the mapping's name. Any other's are just names.
_KEYS = dict.fromkeys(
    ["series", "positions", "weights", "trades", "orders", "contributions", "moves"], "symbol"
) | {"currencies": "currency", "groups": "group", "crises": "crisis"}
_OTHER_MAPPINGS = {"unmodelled", "portfolios", "books"}


def tables_in(document: Mapping[str, Any]) -> dict[str, list[Row]]:
    """Each list of records and each mapping by name, and a `summary` of all else.

    A table within a record is named by its path, such as `after.positions`.
    """
    tables: dict[str, list[Row]] = {}
    summary: Row = {}

    def visit(prefix: str, record: Mapping[str, Any]) -> None:
        for name, value in record.items():
            if name == "matrix" and "symbols" in record:
                rows = zip(record["symbols"], value, strict=True)
                tables[prefix + name] = [
                    {"": symbol, **dict(zip(record["symbols"], row, strict=True))}
                    for symbol, row in rows
                ]
            elif isinstance(value, dict) and (name in _KEYS or name in _OTHER_MAPPINGS):
                key = _KEYS.get(name, "name")
                column = name.removesuffix("s")
                if name in ("positions", "orders"):
                    column = "profit" if "profit" in record else "quantity"
                tables[prefix + name] = [
                    {key: label, **dict(_flat(column, each, top=True))}
                    for label, each in value.items()
                ]
            elif isinstance(value, dict):
                visit(f"{prefix}{name}.", value)
            elif isinstance(value, list) and _holds_records(name, value):
                tables[prefix + name] = [dict(_flat("", each, top=True)) for each in value]
            else:
                summary.update(_flat(prefix + name, value))

    visit("", document)
    return tables | {SUMMARY: [summary]}


def table_in(document: Mapping[str, Any], name: str | None = None) -> list[Row]:
    """One table by its name, or else the first that is no aside."""

    def rank(table: str) -> int:
        aside = table.endswith("unmodelled") or table.startswith("before.")
        return 2 if aside else table == SUMMARY

    tables = tables_in(document)
    if name and name not in tables:
        choices = listed(tables, "or", most=30)
        raise InputError(f"The answer has no table {listed([name])}. Choose {choices}.")
    return tables[name or min(tables, key=rank)]


def frame_of(document: Mapping[str, Any], name: str | None = None) -> "pd.DataFrame":
    """A table in pandas, indexed by its symbols, names or dates."""
    import pandas as pd

    frame = pd.DataFrame(table_in(document, name))
    key = next(iter(frame.columns), None)
    if key == "date":
        return frame.set_index(pd.DatetimeIndex(frame.pop(key), name=key))
    return frame.set_index(key) if key in {*_KEYS.values(), "name"} else frame


def _holds_records(name: str, values: list[Any]) -> bool:
    if values:
        return isinstance(values[0], dict)
    return name not in ("warnings", "notes", "tags", "estimated", "symbols", "removed")


def _flat(name: str, value: Any, *, top: bool = False) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _flat(key if top else f"{name}.{key}", each)
    elif isinstance(value, list):
        cells = (" ".join(map(str, v.values())) if isinstance(v, dict) else str(v) for v in value)
        yield name, "; ".join(cells)
    else:
        yield name, value


def columns_of(rows: list[Row]) -> list[str]:
    return list(dict.fromkeys(column for row in rows for column in row))


def to_csv(rows: list[Row]) -> str:
    """Numbers in full, and text that a spreadsheet will not run as a formula."""
    text, columns = io.StringIO(), columns_of(rows)
    writer = csv.writer(text, lineterminator="\n")
    lines: list[list[Any]] = [columns, *([row.get(name) for name in columns] for row in rows)]
    for cells in lines if rows else ():
        writer.writerow([inert(cell) if isinstance(cell, str) else cell for cell in cells])
    return text.getvalue()
