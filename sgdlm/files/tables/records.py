"""From JSON's records to rows. One that would grow out of all proportion raises an error."""

from typing import Any

from sgdlm.files.tables.vocabulary import is_filler, is_ticker

Rows = list[list[Any]]

DEEPEST = 32
LONGEST_NAME = 256
_SPARSEST = 20  # cells for each value


def flattened(record: dict[str, Any], depth: int = 0) -> dict[str, Any]:
    """{AAPL: {close: 1}} as {"AAPL close": 1}, and {quote: {close: 1}} as {close: 1}."""
    if depth > DEEPEST:
        raise RecursionError
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            prefix = "" if is_filler(name) and not is_ticker(name) else f"{name} "
            for inner, each in flattened(value, depth + 1).items():
                if prefix and len(prefix) + len(inner) > LONGEST_NAME:
                    raise ValueError("every field would repeat a very long name")
                flat[prefix + inner] = each
        else:
            flat[name] = value
    return flat


def from_records(records: list[dict[str, Any]]) -> Rows:
    names = list(dict.fromkeys(name for record in records for name in record))
    check_dense(len(names) * len(records), sum(map(len, records)), _SPARSEST)
    return [list(names), *([record.get(name) for name in names] for record in records)]


def check_dense(cells: int, values: int, sparsest: int) -> None:
    if cells > sparsest * values + 1_000_000:
        raise ValueError("the records share too few fields to be a table")
