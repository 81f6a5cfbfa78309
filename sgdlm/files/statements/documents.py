"""What a JSON document says outside its lists of records."""

import json
from collections.abc import Iterator
from typing import Any

from sgdlm.errors import InputError
from sgdlm.files.statements.tables import MOST_TABLES, Page, PositionTable, Row
from sgdlm.files.tables.grid import Origin, as_text
from sgdlm.files.tables.vocabulary import key

_DEEPEST = 4


def read_outline(data: bytes, most_rows: int) -> Page | None:
    """Single values, and amounts by name as in {"positions": {"KO": 10}, "cash": {"USD": 5}}."""
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        return None
    if not isinstance(document, dict):
        return None
    page = Page(Origin(unit="record", prefers_point=True))
    count = 0
    for name, value in _entries(document, _DEEPEST):
        if (count := count + (len(value) if isinstance(value, dict) else 1)) > most_rows:
            raise InputError(f"The document is over the limit of {most_rows:,} rows.")
        if not isinstance(value, dict):
            page.asides.append(Row(1, [name, as_text(value)]))
        elif header := _header(key(name)):
            rows = [Row(at, [own, as_text(value[own])]) for at, own in enumerate(value, 1)]
            page.tables.append(PositionTable(Row(0, header), rows, title=name))
    if len(page.tables) > MOST_TABLES:
        raise InputError(f"The document holds more than the limit of {MOST_TABLES} tables.")
    return page


def _entries(node: dict[str, Any], depth: int) -> Iterator[tuple[str, Any]]:
    for name, value in node.items():
        if isinstance(value, dict):
            flat = not any(isinstance(each, dict | list) for each in value.values())
            if flat and _header(key(name)):
                yield name, value
            elif depth and not _header(key(name)):
                yield from _entries(value, depth - 1)
        elif not isinstance(value, list):
            yield name, value


def _header(word: str) -> list[str]:
    if word in ("positions", "quantities", "shares"):
        return ["symbol", "quantity"]
    if word in ("weights", "values"):
        return ["symbol", word[:-1]]
    return ["currency", "cash"] if word == "cash" else []
