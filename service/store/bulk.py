"""Inserting a history's rows, which PostgreSQL takes several times faster by COPY."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import JSON, Connection, Table, insert

from sgdlm.archive import ascii_json

_FEWEST_FOR_COPY = 8  # rows, which repay its second round trip
_ROWS = "sgdlm_copied"


def insert_rows(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """All rows name the same columns."""
    if len(rows) >= _FEWEST_FOR_COPY and connection.dialect.name == "postgresql":
        _copy(connection, table, rows)
    elif rows:
        connection.execute(insert(table), rows)


def _copy(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    types, columns = [], []
    for name in rows[0]:
        kind, values = table.c[name].type, [row[name] for row in rows]
        if isinstance(kind, JSON):
            # The binary form of JSON is its text, which the driver need not look at.
            null = None if kind.none_as_null else b"null"
            values = [null if each is None else ascii_json(each) for each in values]
        types.append(
            "bytea" if isinstance(kind, JSON) else kind.compile(connection.dialect).lower()
        )
        columns.append(values)
    names = ", ".join(map(connection.dialect.identifier_preparer.quote, rows[0]))
    connection.exec_driver_sql(
        f"COPY {table.name} ({names}) FROM STDIN (FORMAT BINARY)",
        execution_options={_ROWS: (types, zip(*columns, strict=True))},
    )


def feed_copy(cursor: Any, statement: str, _: Any, context: Any) -> bool:
    """The engine's `do_execute` hook. Within it, an outage is seen as in any other statement."""
    if _ROWS not in context.execution_options:
        return False
    types, rows = context.execution_options[_ROWS]
    with cursor.copy(statement) as copy:
        copy.set_types(types)
        for row in rows:
            copy.write_row(row)
    return True
