"""Inserting a history's rows, which PostgreSQL takes several times faster by COPY."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import Any

from sqlalchemy import JSON, Connection, Table, insert

from sgdlm.archive import ascii_json

Values = dict[str, Any]

FEWEST_FOR_COPY = 8  # rows, which repay its second round trip
_ROWS = "sgdlm_copied"
# Without a volatile condition, the server holds back 1,000 binary rows, however large they are.
_AS_THEY_COME = "WHERE clock_timestamp() IS NOT NULL"
_FIRST_WITH_WHERE = (12,)


def insert_rows(connection: Connection, table: Table, rows: Iterable[Values]) -> None:
    """All rows name the same columns. PostgreSQL stores each while later ones are being made."""
    first = list(islice(rows := iter(rows), FEWEST_FOR_COPY))
    if len(first) == FEWEST_FOR_COPY and connection.dialect.name == "postgresql":
        _copy(connection, table, list(first[0]), chain(first, rows))
    elif first:
        connection.execute(insert(table), [*first, *rows])


def _copy(connection: Connection, table: Table, names: list[str], rows: Iterable[Values]) -> None:
    kinds, dialect = [table.c[name].type for name in names], connection.dialect
    # The binary form of JSON is its text, which the driver need not look at.
    types = ["bytea" if isinstance(k, JSON) else k.compile(dialect).lower() for k in kinds]
    nullable = {place: k.none_as_null for place, k in enumerate(kinds) if isinstance(k, JSON)}

    def encoded(row: Values) -> list[Any]:
        values = [row[name] for name in names]
        for place, none_as_null in nullable.items():
            if values[place] is not None or not none_as_null:
                values[place] = ascii_json(values[place])
        return values

    columns = ", ".join(map(dialect.identifier_preparer.quote, names))
    condition = _AS_THEY_COME if (dialect.server_version_info or ()) >= _FIRST_WITH_WHERE else ""
    connection.exec_driver_sql(
        f"COPY {table.name} ({columns}) FROM STDIN (FORMAT BINARY) {condition}",
        execution_options={_ROWS: (types, map(encoded, rows))},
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
