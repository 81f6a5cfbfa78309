"""From files to one table of closes."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from sgdlm.errors import InputError
from sgdlm.prices.errors import AmbiguityError, NoTableError
from sgdlm.prices.formats import open_grids
from sgdlm.prices.grid import Grid
from sgdlm.prices.layout import choose_layout
from sgdlm.prices.merging import merge
from sgdlm.prices.options import ReadOptions
from sgdlm.prices.quotes import Quotes, read_quotes
from sgdlm.prices.returns import check_not_positive_returns, compounded
from sgdlm.prices.sources import Budget, File, Source, open_files
from sgdlm.prices.table import find_tables
from sgdlm.wording import listed, quoted


def read_prices(*sources: Source, max_bytes: int = 2**30, **options: Any) -> pd.DataFrame:
    """Read closes as a frame of ascending dates × symbols, with NaN where one is missing.

    Each of the `sources` is a file, a folder, bytes or an open file. `options` are those of
    `ReadOptions`, and `max_bytes` caps the size once unpacked. `frame.attrs["notes"]` says how
    the files were read. What cannot be read for certain raises `InputError`.
    """
    settled, budget = _checked(options), Budget(max_bytes)
    tables: list[Quotes] = []
    passed_over: list[NoTableError] = []
    for source in sources:
        before = len(tables), len(passed_over)
        for file in open_files(source, budget):
            tables += _read_file(file, settled, budget, passed_over)
        if len(tables) == before[0]:
            where = "The archive" if isinstance(source, bytes) else source
            raise next(iter(passed_over[before[1] :]), InputError(f"{where} holds no price files."))
    if not tables:
        raise InputError("Name at least one price file.")

    notes = _gathered_notes(tables) + [f"Passed over: {error}" for error in passed_over[:10]]
    prices = merge(tables, settled.duplicates, budget, notes)
    if settled.symbol:
        if prices.shape[1] > 1:
            raise InputError(f"A symbol was given for one series, but there are {prices.shape[1]}.")
        prices.columns = pd.Index([settled.symbol])
    if settled.holds_returns:
        prices = compounded(prices)
        notes.append(
            f"Compounded {settled.values} into prices, from 100 on the day before the first."
        )
    elif not settled.values:
        check_not_positive_returns(prices)
    prices.attrs["notes"] = notes + _remarks(prices)
    return prices


def _checked(options: dict[str, Any]) -> ReadOptions:
    try:
        return ReadOptions(**options)
    except ValidationError as error:
        problem = error.errors()[0]
        name = problem["loc"][0]
        if problem["type"] == "extra_forbidden":
            known = ", ".join(ReadOptions.model_fields)
            raise InputError(f"There is no option {name}. The options are {known}.") from None
        raise InputError(f"{name}: {problem['msg'].removeprefix('Value error, ')}.") from None


def _read_file(
    file: File, options: ReadOptions, budget: Budget, passed_over: list[NoTableError]
) -> list[Quotes]:
    """A folder's README or a workbook's cover sheet is passed over; any other trouble is raised."""
    tables: list[Quotes] = []
    grids: list[Grid] = []
    try:
        grids = open_grids(file, options, budget)
    except NoTableError as error:
        passed_over.append(error)
    for grid in grids:
        try:
            layouts = [choose_layout(table, options) for table in find_tables(grid, options)]
            tables += read_quotes(layouts, options)
        except NoTableError as error:
            passed_over.append(error)
    for table in tables:
        _check_legible(table)
    return tables


def _check_legible(table: Quotes) -> None:
    """A wrong code page costs an accent in Western text, but garbles other scripts whole."""
    for symbol in table.symbols if table.origin.guessed_encoding else ():
        if (
            2 * sum(not letter.isascii() for letter in symbol) > len(symbol)
            and symbol != table.origin.name
        ):
            cause = f"{table.origin} is not UTF-8, and a guess at its text gives {quoted(symbol)}."
            raise AmbiguityError(cause, "encoding")


def _gathered_notes(tables: list[Quotes]) -> list[str]:
    """Each note once, however many files it is true of."""
    everywhere = {str(table.origin) for table in tables}
    places: dict[str, dict[str, None]] = defaultdict(dict)
    for table in tables:
        for note in table.origin.notes:
            places[note][str(table.origin)] = None
    return [
        note if len(origins) == len(everywhere) else f"{listed(list(origins), most=3)}: {note}"
        for note, origins in places.items()
    ]


def _remarks(prices: pd.DataFrame) -> list[str]:
    first, last = prices.index[0].date(), prices.index[-1].date()
    remarks = [f"Read {prices.shape[1]:,} series on {len(prices):,} date(s), {first} to {last}."]
    if empty := prices.columns[prices.isna().all()].tolist():
        remarks.append(f"Found no price for {listed(empty)}.")
    if len(prices) > 3 and (gap := np.median(np.diff(prices.index) / np.timedelta64(1, "D"))) > 4:
        remarks.append(
            f"The dates are about {gap:.0f} days apart, but the model is for daily closes."
        )
    return remarks
