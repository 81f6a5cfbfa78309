"""Reads a small table of facts about series: a row for each symbol."""

import json
import re
from contextlib import suppress
from typing import Any

from sgdlm.errors import InputError
from sgdlm.files.tables.budget import Budget, within_memory
from sgdlm.files.tables.currencies import currency_code
from sgdlm.files.tables.formats import all_grids
from sgdlm.files.tables.grid import Grid
from sgdlm.files.tables.numbers import is_missing
from sgdlm.files.tables.options import FileOptions, checked
from sgdlm.files.tables.sources import Source, open_files
from sgdlm.files.tables.spellings import spelled_date
from sgdlm.files.tables.vocabulary import Role, fact_name, is_price, key, rank, role
from sgdlm.market.pricing_facts import UNDERLYING
from sgdlm.market.spelling import look, tidied
from sgdlm.market.tenors import years_in
from sgdlm.market.universe import Series, Universe
from sgdlm.wording import listed, quoted

_MOST_ROWS, _MOST_CELLS = 100_000, 4_000_000
_MOST_ALIASES = 100  # well past what a series may have, so it is still refused
_HEAD = 30  # the rows in which the header must stand
_OWN = {"kind": "kind", "calendar": "calendar", "exchangerate": "exchange_rate"}
_OWN |= {"alias": "alias", "aliases": "alias"}
_OWN |= {"impliedvolatilityof": UNDERLYING, "curve": "curve", "tenor": "tenor"}
_KINDS = {"rates": "rate", "yield": "rate", "spread": "rate", "prices": "price"}


class SeriesTable(dict[str, dict[str, Any]]):
    """The fields of each series by symbol, with `notes` on how the table was read."""

    def __init__(self) -> None:
        super().__init__()
        self.notes: list[str] = []


@within_memory()
def read_series(source: Source, *, max_bytes: int = 2**25, **options: Any) -> SeriesTable:
    """Read a table such as `symbol,sector,currency` as the `series` of a model.

    Args:
        source: A file, bytes or an open file, in any format that `read_prices` takes. The columns
            `kind`, `currency`, `exchange_rate`, `calendar`, `implied_volatility_of`, `curve`,
            `tenor` and `aliases` (or `isin`, `cusip` and `sedol`) fill those fields, and every
            other column is a tag. A tenor is in years, or is written as `3M` or `10Y`.
        max_bytes: The most that the file may take once unpacked.
        options: `sheet` and `encoding`, as in `read_prices`.

    Returns:
        The fields of each symbol. An empty cell gives no field. `.notes` say how it was read.
    """
    settled, described = checked(FileOptions, options), SeriesTable()
    budget = Budget(max_bytes, most_rows=_MOST_ROWS, most_cells=_MOST_CELLS)
    symbols: dict[str, str] = {}  # by their look
    for file in open_files(source, budget):
        if records := _as_records(file.data):
            budget.check_shape(file.name or "The file", len(records), 1)
            for symbol, each in Universe.of(records, series=records).series.items():
                years = {"tenor": each.tenor} if each.tenor else {}
                described[symbol] = records[symbol] | years
            symbols |= {look(symbol): symbol for symbol in records}
            continue
        grids = all_grids(file, settled, budget, dated=False)
        headed = [(grid, start) for grid in grids if (start := _header(grid)) is not None]
        if not headed:
            raise InputError(
                f"{grids[0].origin} has no column of symbols. Give a row for each series, under "
                "a header such as symbol,sector,currency."
            )
        for grid, start in headed:
            _read_table(grid, start, described, symbols)
    if not described:
        raise InputError("The table describes no series. Give a row for each, below the header.")
    described.notes = [*dict.fromkeys(described.notes), f"Read {len(described):,} series."]
    return described


def _as_records(data: bytes) -> dict[str, dict[str, Any]]:
    """JSON may hold the records just as a model takes them."""
    with suppress(ValueError, RecursionError):
        if isinstance(records := json.loads(data), dict) and all(
            isinstance(each, dict) and each.keys() <= Series.model_fields.keys()
            for each in records.values()
        ):
            return records
    return {}


def _header(grid: Grid) -> int | None:
    rows = [grid.row(at) for at in range(min(grid.height, _HEAD))]
    headers = [
        at
        for at, row in enumerate(rows)
        if sum(map(bool, row)) > 1 and any(role(cell) is Role.SYMBOL for cell in row)
    ]
    return max(headers, key=lambda at: sum(map(bool, rows[at])), default=None)


def _read_table(grid: Grid, start: int, described: SeriesTable, symbols: dict[str, str]) -> None:
    header = grid.row(start)
    cells = grid.take(range(start + 1, grid.height), range(grid.width)).to_pylist()
    rows = [cells[at : at + grid.width] for at in range(0, len(cells), grid.width)]
    if any(map(is_price, header)) and any(role(name) is Role.DATE for name in header):
        raise InputError(f"{grid.origin} holds prices by date, and not a row for each series.")
    own = min(
        (at for at, name in enumerate(header) if role(name) is Role.SYMBOL),
        key=lambda at: rank(header[at]),
    )
    fields = {at: _field(name) for at, name in enumerate(header) if name and at != own}
    described.notes += grid.origin.notes
    described.notes.append(f"Took symbols from {quoted(header[own])}.")
    if tags := [name for name in fields.values() if name not in ("currency", *_OWN.values())]:
        described.notes.append(f"Took the tags {listed(tags, most=32)}.")
    for at, row in enumerate(rows, start + 1):
        if row == header:
            continue
        if any(row[grid.widths[start] :]):
            raise InputError(
                f"{grid.at(at)} has more cells than the header. Put text with a comma in quotes."
            )
        facts = [(name, row[column]) for column, name in fields.items() if _says(name, row[column])]
        if not facts:
            continue
        if not row[own] or spelled_date(row[own]):
            raise InputError(f"{grid.at(at)} has no symbol. Add one, or remove the row.")
        symbol = symbols.setdefault(look(row[own]), tidied(row[own]))
        try:
            record = _amended(described.get(symbol, {}), facts)
            Universe.of([symbol], series={symbol: record})
        except InputError as error:
            raise InputError(f"{grid.at(at)}: {error}") from None
        described[symbol] = record
    if unnamed := [
        at + 1 for at, name in enumerate(header) if not name and any(r[at] for r in rows)
    ]:
        described.notes.append(f"Left out column {listed(unnamed)}, for want of a name.")


def _field(name: str) -> str:
    return _OWN.get(key(name)) or fact_name(name) or re.sub(r"\s+", "_", tidied(name).casefold())


def _says(field: str, text: str) -> bool:
    # NA is North America or Namibia.
    return not is_missing(text) or (text == "NA" and field in ("region", "country"))


def _amended(record: dict[str, Any], facts: list[tuple[str, str]]) -> dict[str, Any]:
    for name, text in facts:
        if name == "alias":
            aliases = (*record.get("aliases", ()), *map(str.strip, re.split("[,;|]", text)))
            record["aliases"] = list(dict.fromkeys(filter(None, aliases)))[:_MOST_ALIASES]
            continue
        if name == "kind":
            text = _KINDS.get(text.casefold(), text.casefold())
        elif name == "currency":
            text = currency_code(text) or text
        elif name == "exchange_rate":
            text = re.sub(r"^(\w{3})(\w{3})$", r"\1/\2", text)
        holder = record if name in ("currency", *_OWN.values()) else record.setdefault("tags", {})
        value = _years(text) if name == "tenor" else tidied(text)
        if (first := holder.setdefault(name, value)) != value:
            raise InputError(
                f"The {name} is given as {quoted(str(first))} and as {quoted(text)}. Keep one."
            )
    return record


def _years(text: str) -> float:
    if (years := years_in(tidied(text))) is None:
        raise InputError(
            f"The tenor {quoted(text)} is neither a number of years nor text such as 3M or 10Y. "
            "If the column is meant as a tag, give it another name."
        )
    return years
