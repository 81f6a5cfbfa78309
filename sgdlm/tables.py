"""The tables in a JSON answer, for CSV files and workbooks."""

import csv
import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from sgdlm.errors import InputError
from sgdlm.wording import inert, listed

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]
Kind = type[BaseModel] | None
Value = TypeVar("Value")

SUMMARY = "summary"
# These came later, each set in its turn. Older columns keep their places for programs that count.
_LAST = (
    {"method", "value_at_risk_contribution", "expected_shortfall_contribution"},
    {"net_asset_value", "unmodelled_share", "greeks"},
    {"gross_exposure", "net_exposure", "currency_exposure", "residual"},
)


@dataclass(frozen=True)
class AsTable:
    """Marks a field that is a table: a mapping, or a matrix over the answer's `symbols`.

    A list of records needs no mark.
    """

    key: str = "name"
    column: str | None = None
    """Of values that are no records. By default the field's name in the singular."""
    within: str | None = None
    """In the records of another table, it makes one table of its own. This column says whose each
    row is."""


BySymbol = Annotated[dict[str, Value], AsTable("symbol")]
ByName = Annotated[dict[str, Value], AsTable()]


def tables_in(document: Mapping[str, Any], kind: Kind) -> dict[str, list[Row]]:
    """Each table of an answer of that `kind` by name, and a `summary` of all else.

    A table within a record is named by its path, such as `after.positions`.
    """
    tables: dict[str, list[Row]] = {}
    summary: Row = {}

    def visit(prefix: str, record: Mapping[str, Any], kind: Kind) -> None:
        for name, value in record.items():
            field = kind.model_fields.get(name) if kind else None
            inner = _record_in(field.annotation) if field else None
            marks = (each for each in field.metadata if isinstance(each, AsTable)) if field else ()
            if (table := next(iter(marks), None)) and isinstance(value, list):
                symbols = record["symbols"]
                value = {s: dict(zip(symbols, row)) for s, row in zip(symbols, value)}  # noqa: B905
            if table and field:
                column, nested = table.column or name.removesuffix("s"), _nested(field)
                tables[prefix + name] = [
                    {table.key: label, **dict(_flat(column, _without(each, nested), top=True))}
                    for label, each in value.items()
                ]
                for key, mark in nested.items():
                    tables[f"{prefix}{name}.{key}"] = [
                        {str(mark.within): whose, mark.key: label, **row}
                        for whose, each in value.items()
                        for label, row in each[key].items()
                    ]
            elif isinstance(value, dict):
                visit(f"{prefix}{name}.", value, inner)
            elif isinstance(value, list) and inner:
                tables[prefix + name] = [dict(_flat("", each, top=True)) for each in value]
            else:
                summary.update(_flat(prefix + name, value))

    visit("", document, kind)
    return tables | {SUMMARY: [summary]}


def table_in(document: Mapping[str, Any], kind: Kind, name: str | None = None) -> list[Row]:
    """One table by its name, or else the first that is no aside."""

    def rank(table: str) -> int:
        aside = table.endswith("unmodelled") or table.startswith(("before.", "changes."))
        return 2 if aside else table == SUMMARY

    tables = tables_in(document, kind)
    if name and name not in tables:
        choices = listed(tables, "or", most=30)
        raise InputError(f"The answer has no table {listed([name])}. Choose {choices}.")
    return tables[name or min(tables, key=rank)]


def frame_of(document: Mapping[str, Any], kind: Kind, name: str | None = None) -> "pd.DataFrame":
    """A table in pandas, indexed by its symbols, names or dates."""
    import pandas as pd

    frame = pd.DataFrame(rows := table_in(document, kind, name), columns=columns_of(rows))
    key = next(iter(frame.columns), None)
    if key == "date":
        return frame.set_index(pd.DatetimeIndex(frame.pop(key), name=key))
    return (
        frame.set_index(key) if key in ("symbol", "name", "currency", "group", "crisis") else frame
    )


def _record_in(annotation: Any) -> Kind:
    """The class of a field's record, or of those in its list."""
    kinds = (each for each in (annotation, *get_args(annotation)) if isinstance(each, type))
    return next((each for each in kinds if issubclass(each, BaseModel)), None)


def _nested(field: FieldInfo) -> dict[str, AsTable]:
    """The tables that lie `within` the records of a table."""
    fields = kind.model_fields.items() if (kind := _record_in(field.annotation)) else ()
    marks = ((name, mark) for name, each in fields for mark in each.metadata)
    return {name: mark for name, mark in marks if isinstance(mark, AsTable) and mark.within}


def _without(record: Any, fields: Mapping[str, Any]) -> Any:
    return {k: v for k, v in record.items() if k not in fields} if fields else record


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
    columns = dict.fromkeys(column for row in rows for column in row)
    is_matrix = "" in columns
    return list(columns) if is_matrix else sorted(columns, key=turn_of)


def turn_of(column: str) -> int:
    """0 for a column of the second release, and more for each set that came later."""
    of_receipt = column == "activity" or column.startswith("changes.")
    names = column.split(".")[-2:]
    return max([int(of_receipt), *(n for n, new in enumerate(_LAST, 1) if new.intersection(names))])


def to_csv(rows: list[Row]) -> str:
    """Numbers in full, and text that a spreadsheet will not run as a formula."""
    text, columns = io.StringIO(), columns_of(rows)
    writer = csv.writer(text, lineterminator="\n")
    lines: list[list[Any]] = [columns, *([row.get(name) for name in columns] for row in rows)]
    for cells in lines if rows else ():
        writer.writerow([inert(cell) if isinstance(cell, str) else cell for cell in cells])
    return text.getvalue()
