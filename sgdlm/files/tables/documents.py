"""The tables inside a JSON document, found by their shape."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from sgdlm.errors import InputError
from sgdlm.files.tables.budget import Budget
from sgdlm.files.tables.grid import Grid, Origin
from sgdlm.files.tables.records import (
    DEEPEST,
    LONGEST_NAME,
    Rows,
    check_dense,
    flattened,
    from_records,
)
from sgdlm.files.tables.spellings import numbered_date, spelled_date
from sgdlm.files.tables.vocabulary import (
    Role,
    fact_name,
    is_field,
    is_filler,
    is_ticker,
    key,
    rank,
    role,
)
from sgdlm.wording import quoted

_SAMPLE = 5000  # names, which show what an object of any size is
_SPARSEST = 250  # cells for each value
_HEADER_KEYS = ("columns", "columnnames", "fields", "header", "headers")


def read_document(text: str, origin: Origin, budget: Budget) -> list[Grid]:
    origin = origin.but(unit="record", prefers_point=True)
    try:
        return list(_tables(_parse(text, origin, budget), origin, budget))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{origin}, line {error.lineno}: the JSON is broken ({error.msg}). Download it again."
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(
            f"{origin} holds JSON that is too deep or too odd to be a table."
        ) from None


def _parse(text: str, origin: Origin, budget: Budget) -> Any:
    """One document, or a list of the many in a JSON Lines file."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(pairs) > _SAMPLE:
            budget.check_shape(origin, len(pairs), 1)
        found: dict[str, Any] = {}
        for name, value in pairs:
            if found.setdefault(name.strip(), value) not in (value,):
                raise InputError(
                    f"{origin} has {quoted(name)} twice, with different values. Keep one."
                )
        return found

    decoder = json.JSONDecoder(object_pairs_hook=without_repeats)
    documents, end = [], 0
    while start := re.compile(r"[^\s\x1a\ufeff]").search(text, end):
        document, end = decoder.raw_decode(text, start.start())
        documents.append(document)
    return documents[0] if len(documents) == 1 else documents


def _tables(node: Any, origin: Origin, budget: Budget, depth: int = 0) -> Iterator[Grid]:
    if depth > DEEPEST:
        raise RecursionError
    if isinstance(node, dict):
        origin = _with_context(node, origin)
        rows = _keyed_by_date(node) or _named_rows(node) or _arrays(node)
        rows = rows or _keyed_columns(node, origin, budget)
    else:
        rows = _listed(node, origin, budget) if isinstance(node, list) else None
    if rows:
        budget.spend_parts(0.75)
        grid = Grid.of_rows(rows, origin.but(), budget)
        grid.lines -= 1  # the header is no record
        yield grid
    elif isinstance(node, dict):
        inner = {name: value for name, value in node.items() if isinstance(value, dict | list)}
        budget.spend_parts(len(inner) / 4)
        several = len(inner) > 1
        for name, value in inner.items():
            name = name[:LONGEST_NAME]
            telling = is_ticker(name) or (several and not is_filler(name) and not is_field(name))
            place = origin.but(part=name, name=name if telling else origin.name)
            yield from _tables(value, place, budget, depth + 1)
    elif isinstance(node, list):
        values = [value for value in node if isinstance(value, dict | list)]
        budget.spend_parts(len(values) / 4)
        for value in values:
            yield from _tables(value, origin, budget, depth + 1)


def _with_context(node: dict[str, Any], origin: Origin) -> Origin:
    """Take the symbol, currency and time zone from beside a table, or from its metadata."""
    blocks = [node, *(value for name, value in node.items() if "meta" in name.lower())]
    said = {
        name: value
        for block in blocks
        if isinstance(block, dict)
        for name, value in islice(block.items(), _SAMPLE)
        if isinstance(value, str)
    }
    if names := [name for name in said if role(name) is Role.SYMBOL and key(name) != "id"]:
        best = min(names, key=rank)
        if key(best) != "name" or is_ticker(said[best]):
            origin = origin.but(symbol=said[best])
    if codes := [value for name, value in said.items() if fact_name(name) == "currency"]:
        origin = origin.but(currency=codes[0])
    if node.get("adjusted") is True:
        origin = origin.but(adjusted=True)
    zones = [value for name, value in said.items() if "timezone" in key(name) and "/" in value]
    return origin.but(timezone=zones[0]) if zones else origin


def _is_date(name: str) -> bool:
    # Five figures are more often a security's number than a spreadsheet's date.
    return bool(spelled_date(name) or (len(name) > 7 and numbered_date(name)))


def _is_flat(values: Any) -> bool:
    return not any(isinstance(value, dict | list) for value in values)


def _keyed_by_date(node: dict[str, Any]) -> Rows | None:
    """{date: price}, {date: record} or {date: [records]}."""
    if 2 * sum(map(_is_date, names := list(node)[:: len(node) // _SAMPLE + 1])) <= len(names):
        return None
    records = []
    for date, value in node.items():
        for each in value if isinstance(value, list) else [value]:
            record = flattened(each) if isinstance(each, dict) else {"price": each}
            records.append({"date": date} | record)
    return from_records(records)


def _named_rows(node: dict[str, Any]) -> Rows | None:
    """{columns: [names], data: [rows]}, perhaps with an index."""
    if len(node) > _SAMPLE:
        return None
    lists = {key(name): value for name, value in node.items() if isinstance(value, list) and value}
    names = next((lists.pop(name) for name in _HEADER_KEYS if name in lists), None)
    index = lists.pop("index", None)
    rows = next(
        (each for each in lists.values() if all(isinstance(row, list) for row in each)), None
    )
    if not names or not rows:
        return None
    names = [name.get("name") if isinstance(name, dict) else name for name in names]
    names = [str(tuple(name)) if isinstance(name, list) else name for name in names]
    if not index:
        return [names, *rows]
    labels = [label if isinstance(label, list) else [label] for label in index]
    body = [label + row for label, row in zip(labels, rows, strict=True)]
    return [[""] * len(labels[0]) + names, *body]


def _arrays(node: dict[str, Any]) -> Rows | None:
    """{dates: [...], close: [...]}, where the other arrays may lie deeper."""
    flat = (name for name, value in node.items() if isinstance(value, list) and _is_flat(value))
    dates = [name for name in flat if node[name] and _is_date(str(node[name][0]))]
    dates = [name for name in dates if role(name) is Role.DATE or key(name) == "index"]
    if not dates:
        return None
    columns = list(_arrays_within(node, ""))
    for name, values in columns:
        if len(values) != len(node[dates[0]]) and (is_field(name) or is_ticker(name)):
            raise InputError(
                f"The JSON has {len(values)} values of {quoted(name)}, not one a date."
            )
    names, arrays = zip(
        *(each for each in columns if len(each[1]) == len(node[dates[0]])), strict=True
    )
    return [list(names), *map(list, zip(*arrays, strict=True))]


def _arrays_within(node: Any, name: str, owner: str = "") -> Iterator[tuple[str, list[Any]]]:
    if isinstance(node, dict):
        for inner, value in node.items():
            if "meta" not in key(inner) or is_ticker(inner):
                yield from _arrays_within(value, inner, name if is_ticker(name) else owner)
    elif isinstance(node, list) and _is_flat(node):
        yield f"{owner} {name[:LONGEST_NAME]}".strip(), node
    elif isinstance(node, list):
        for value in node:
            yield from _arrays_within(value, name, owner)


def _keyed_columns(node: dict[str, Any], origin: Origin, budget: Budget) -> Rows | None:
    """{column: {date or row number: value}}, or {row number: record}."""
    if not node or not all(
        isinstance(each, dict) and _is_flat(each.values()) for each in node.values()
    ):
        return None
    labels = list(dict.fromkeys(label for column in node.values() for label in column))
    if labels and all(_is_date(label) or label.isdecimal() for label in labels):
        budget.check_cells(origin, len(labels), len(labels) * len(node))
        check_dense(len(labels) * len(node), sum(map(len, node.values())), _SPARSEST)
        body = ([label, *(column.get(label) for column in node.values())] for label in labels)
        return [["", *node], *body]
    if all(name.isdecimal() for name in node) and "0" in node:
        return from_records(list(node.values()))
    return from_records([{"identifier": name} | record for name, record in node.items()])


def _listed(node: list[Any], origin: Origin, budget: Budget) -> Rows | None:
    """[records] or [rows]."""
    if node and all(isinstance(row, list) and _is_flat(row) for row in node):
        return (
            node
            if any(isinstance(cell, str) and not _is_date(cell) for cell in node[0])
            else [[], *node]
        )
    if not node or not all(isinstance(record, dict) for record in node):
        return None
    if any(_holds_a_table(value) for value in node[0].values()) or _arrays(node[0]):
        return None
    budget.check_shape(origin, len(node), 1)
    return from_records([flattened(record) for record in node])


def _holds_a_table(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_is_date, value)) or any(map(_holds_a_table, value.values()))
    return isinstance(value, list) and not _is_flat(value)
