"""Reads a calendar: a file with a row for each intervention."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pydantic import ValidationError

from sgdlm.arrays import Indices
from sgdlm.errors import ChoiceError, InputError
from sgdlm.files.tables.budget import Budget, within_memory
from sgdlm.files.tables.dates import DAY, dates_of
from sgdlm.files.tables.grid import matches
from sgdlm.files.tables.headed import HeadedTable
from sgdlm.files.tables.news_times import are_after_close
from sgdlm.files.tables.numbers import is_missing
from sgdlm.files.tables.options import InterventionOptions, checked
from sgdlm.files.tables.sources import Source
from sgdlm.files.tables.vocabulary import key
from sgdlm.market.spelling import respelt, tidied
from sgdlm.model.interventions import EVERY_SERIES, MOST_INTERVENTIONS, Intervention, default_name
from sgdlm.units import NAME
from sgdlm.validation import explained
from sgdlm.wording import counted, listed, quoted

_FORM = "Give the columns date, symbol and any of volatility, mean, forget, note and name"
_MOST_ROWS, _MOST_CELLS = 500_000, 8_000_000
_FIGURES = ("volatility", "mean", "forget")
_SPELLINGS = {
    "symbols": "symbols tickers series",
    "volatility": """volatility vol volatilityfactor volfactor volatilitymultiplier volmultiplier
        volatilitymultiple volmultiple multiplier factor""",
    "mean": "mean meanshift shift expectedreturn",
    "forget": "forget forgetting",
    "note": "note notes comment comments description event remark remarks reason",
    "name": "name id intervention interventionname",
}
_FIELDS = {name: field for field, names in _SPELLINGS.items() for name in names.split()}


class InterventionTable(dict[str, Intervention]):
    """Interventions by name. `notes` say how they were read, and `left_out` lists the symbols that
    the file names and the model lacks."""

    def __init__(self) -> None:
        super().__init__()
        self.notes: list[str] = []
        self.left_out: list[str] = []


@within_memory()
def read_interventions(
    source: Source,
    symbols: Iterable[str] | None = None,
    *,
    max_bytes: int = 2**26,
    **options: Any,
) -> InterventionTable:
    """Read a calendar of announcements, or of any other interventions.

    Args:
        source: A file, bytes or an open file, in any format that `read_prices` takes. It has the
            columns `date` and `symbol` (one, several, or `*` for all), and any of `volatility`,
            `mean`, `forget`, `note` and `name`. News that comes after the close, by a column such
            as `time` or by the time in its date, is dated one day later.
        symbols: The model's symbols. The file's other symbols are left out.
        max_bytes: The most that the file may take once unpacked.
        options: `volatility`, `mean` and `forget`, for the rows that do not give them, and
            `closes_at`, the time of the close, by default `16:00`. Also `date_column`,
            `date_order`, `timezone`, `sheet` and `encoding`, as in `read_prices`.

    Returns:
        The interventions by name. A row with no name gets one such as `KO-2024-04-30`. `.left_out`
        lists the symbols that were left out, and `.notes` say how the file was read.
    """
    settled = checked(InterventionOptions, options)
    budget = Budget(max_bytes, most_rows=_MOST_ROWS, most_cells=_MOST_CELLS)
    table = HeadedTable.open(source, settled, budget, "interventions", _FORM)
    places, read = _places(table), InterventionTable()
    known = None if symbols is None else set(map(str, symbols))
    plural = key(table.names[places["symbols"]]) in _SPELLINGS["symbols"].split()[:2]
    written = [_split(cell, known, plural) for cell in table.filled(places["symbols"], "symbol")]
    spelt = respelt(set(itertools.chain(*written)).difference(known or ()), known or ())
    if spelt:
        table.origin.notes.append(f"Took {listed(sorted(spelt))} as the model spells them.")
    written = [list(dict.fromkeys(spelt.get(each, each) for each in row)) for row in written]
    others = set() if known is None else set(itertools.chain(*written)) - known - {EVERY_SERIES}
    kept = np.array([not others.issuperset(row) for row in written])
    if (count := int(kept.sum())) > MOST_INTERVENTIONS:
        raise InputError(
            f"{table.origin} has {count:,} interventions, and a model takes at most "
            f"{MOST_INTERVENTIONS:,}. Leave out the symbols and years that are not needed."
        )
    # The rows of other symbols may still settle the order of day and month.
    moments = table.moments(places["date"], kept)[kept]
    table.keep(kept)
    if count:
        rows = _rows(table, places, moments, settled)
        _gather(read, table, rows, list(itertools.compress(written, kept)), others)
    read.left_out, read.notes = sorted(others), table.origin.notes
    if others:
        read.notes.append(f"Left out {listed(others)}, which the model lacks.")
    read.notes.append(f"Read {counted(len(read), 'intervention')}.")
    return read


def _places(table: HeadedTable) -> dict[str, int]:
    date = table.date_place(_FORM)
    fields = {at: _FIELDS.get(key(name), name) for at, name in table.names.items() if at != date}
    symbol = table.symbol_place()
    if symbol is not None and fields.get(symbol) != "name" and "symbols" not in fields.values():
        fields[symbol] = "symbols"
    table.check_names({at: name for at, name in fields.items() if name in ("", *_FIGURES)})
    places = {field: at for at, field in reversed(fields.items()) if field in _SPELLINGS}
    if "symbols" not in places:
        raise InputError(
            f"{table.origin} has no column of symbols. {_FORM}, with {EVERY_SERIES} as the symbol "
            "of news for every series."
        )
    return places | {"date": date}


def _split(cell: str, known: set[str] | None, plural: bool) -> list[str]:
    """A space may divide symbols, or stand within one, as in BRK B."""
    whole, found = known or set(), []
    for part in [cell] if cell in whole else map(tidied, re.split("[,;|]", cell)):
        divides = part not in whole and (plural or whole.issuperset(part.split()))
        found += part.split() if divides else [part]
    return [symbol for symbol in found if symbol] or [cell]


def _rows(
    table: HeadedTable, places: dict[str, int], moments: Indices, options: InterventionOptions
) -> list[dict[str, Any]]:
    """Each row's fields but its symbols, with the date as `written`."""
    unread = [at for at in table.names if at not in places.values()]
    late, timing = are_after_close(table, unread, moments, options.closes_at)
    table.note_unread([at for at in unread if at not in timing])
    columns: dict[str, Sequence[Any]] = {"written": dates_of(moments)}
    columns["date"] = dates_of(moments + DAY * late)
    for field in _FIGURES:
        values = np.full(len(table), np.nan)
        if (at := places.get(field)) is not None:
            table.refuse(matches(table.cells(at), "#.*[!?]"), [at], "is a formula's error")
            if field == "volatility":
                complaint = "is no factor on the volatility. Write 3 for three times the usual"
                table.refuse(matches(table.cells(at), ".*%.*"), [at], complaint)
            unit = " ?[xX×]" if field == "volatility" else ""
            values = table.numbers([at], "number", small=True, unit=unit)[:, 0]
        default = getattr(options, field)
        columns[field] = [default if np.isnan(value) else value for value in values.tolist()]
    for field in places.keys() & {"note", "name"}:
        texts = table.cells(places[field]).to_pylist()
        columns[field] = [None if is_missing(text) else text for text in texts]
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return [{field: value for field, value in row.items() if value is not None} for row in rows]


def _gather(
    read: InterventionTable,
    table: HeadedTable,
    rows: list[dict[str, Any]],
    written: list[list[str]],
    others: set[str],
) -> None:
    named = {
        (row["name"], row["date"], *written[at]) for at, row in enumerate(rows) if "name" in row
    }
    names = {name for name, *_ in named}
    # Many calendars have the company's name, or the kind of news, under that heading.
    if are_notes := len(names) < len(named) or not all(re.fullmatch(NAME, n) for n in names):
        table.origin.notes.append(
            "Took the names as notes, since each would have to be unique and have only letters, "
            "digits, dots, hyphens and underscores."
        )
    for at, (row, symbols) in enumerate(zip(rows, written, strict=True)):
        date, given = row.pop("written"), row.pop("name", None)
        if given and are_notes:
            row["note"], given = row.get("note", given), None
        row["symbols"] = [symbol for symbol in symbols if symbol not in others]
        each = _checked(row, table.at(at))
        name = first = given or default_name(symbols, date)
        for number in itertools.count(2):
            if read.get(name, each) == each and (given or are_notes or name not in names):
                break
            if given or (name in read and read[name].note == each.note):
                raise InputError(
                    f"{table.at(at)} differs from an earlier row for {listed(symbols)} on {date}. "
                    "Keep one, or give each a name of its own if they are separate news."
                )
            if number > 20:
                raise InputError(f"{table.at(at)}: {quoted(first)} has over 20 rows. Join them.")
            name = f"{first}.{number}"
        read[name] = each
    if lower := [name for name, each in read.items() if each.volatility < 1]:
        table.origin.notes.append(f"A factor below 1 lowers the volatility, in {listed(lower)}.")


def _checked(fields: dict[str, Any], place: str) -> Intervention:
    if fields.keys().isdisjoint(_FIGURES):
        cause = (
            f"{place} gives no volatility, mean or forget. Add one, or give all such rows a factor "
            "on their volatility, such as 3:"
        )
        raise ChoiceError(cause, "volatility")
    try:
        return Intervention.model_validate(fields)
    except ValidationError as error:
        raise InputError(f"{place}: {explained(error.errors(), fields, 'It')}") from None
