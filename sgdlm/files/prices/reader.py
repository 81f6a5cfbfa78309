"""From files to one table of closes."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.errors import InputError
from sgdlm.files.prices.attributes import attributes
from sgdlm.files.prices.layout import choose_layout
from sgdlm.files.prices.merging import merge
from sgdlm.files.prices.quotes import Quotes, read_quotes
from sgdlm.files.prices.returns import check_not_positive_returns, compounded
from sgdlm.files.prices.symbols import Declared
from sgdlm.files.statements.headings import check_not_positions
from sgdlm.files.tables.budget import Budget, within_memory
from sgdlm.files.tables.errors import AmbiguityError, NoTableError
from sgdlm.files.tables.formats import open_grids
from sgdlm.files.tables.grid import Grid
from sgdlm.files.tables.options import ReadOptions, checked
from sgdlm.files.tables.sources import File, Source, open_files
from sgdlm.files.tables.table import find_tables
from sgdlm.market.universe import Descriptions
from sgdlm.wording import listed, quoted


@within_memory()
def read_prices(
    *sources: Source, max_bytes: int = 2**30, series: Descriptions | None = None, **options: Any
) -> pd.DataFrame:
    """Read closes as a frame of ascending dates × symbols, with NaN where one is missing.

    Args:
        sources: Files, folders of files, bytes or open files.
        max_bytes: The most that the files may take once unpacked.
        series: What is known of the series, by symbol, such as `{"US10Y": {"kind": "rate"}}`. It
            overrules the files, and a series that they list by an alias gets its symbol.
        options: Those of `ReadOptions`, which settle what a file leaves open.

    Returns:
        The closes. Its `attrs` hold `notes` on how the files were read; `series`, what is known
        of each series; `inferred`, those of its facts that rest on the symbols alone; `splits`
        (new shares for each old one) and `dividends` (cash for each share) by ISO date and symbol,
        for which the prices are not yet adjusted; and `adjusted`, which is True if the prices hold
        no split, False if they hold just those listed, and None if the files do not say.

    Raises:
        InputError: Something cannot be read for certain. The message names the line and the cause.
    """
    settled, budget = checked(ReadOptions, options), Budget(max_bytes)
    declared = Declared(series)
    if (settled.kind == "rate" or settled.rates) and settled.holds_returns:
        option = "rates" if settled.rates else "kind"
        raise InputError(f"A rate is a level, and has no returns. Leave out {option} or values.")
    tables: list[Quotes] = []
    passed_over: list[NoTableError] = []
    for source in sources:
        before = len(tables), len(passed_over)
        for file in open_files(source, budget):
            tables += _read_file(file, settled, declared, budget, passed_over)
        if len(tables) == before[0]:
            where = "The archive" if isinstance(source, bytes | File) else source
            raise next(iter(passed_over[before[1] :]), InputError(f"{where} holds no price files."))
    if not tables:
        raise InputError("Name at least one price file.")

    notes = _gathered_notes(tables) + [f"Passed over: {error}" for error in passed_over[:10]]
    if len(passed_over) > 10:
        notes.append(f"Passed over {len(passed_over) - 10} more that hold no prices.")
    prices, names = merge(tables, settled.duplicates, declared, budget, notes)
    if settled.symbol:
        if prices.shape[1] > 1:
            raise InputError(f"A symbol was given for one series, but there are {prices.shape[1]}.")
        prices.columns = pd.Index([settled.symbol])
        names = dict.fromkeys(names, settled.symbol)
    elif absent := settled.named_rates.keys() - {name.casefold() for name in names}:
        named = listed(settled.named_rates[name] for name in absent)
        raise InputError(f"The rates name {named}, but the file has {listed(prices.columns)}.")
    stated = attributes(prices, tables, names, declared, notes, settled.holds_returns)
    if settled.holds_totals:
        notes.append(f"Turned {settled.values} into prices, with 100 for a return of zero.")
    elif settled.holds_returns:
        prices = compounded(prices)
        notes.append(
            f"Compounded {settled.values} into prices, from 100 on the day before the first."
        )
    elif not settled.values:
        rates = [symbol for symbol, each in stated["series"].items() if each.get("kind") == "rate"]
        check_not_positive_returns(prices.drop(columns=rates))
    prices.attrs.update(notes=notes + _remarks(prices), **stated)
    return prices


def _read_file(
    file: File,
    options: ReadOptions,
    declared: Declared,
    budget: Budget,
    passed_over: list[NoTableError],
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
            if not options.price_column and not options.layout:
                check_not_positions(grid)
            layouts = [choose_layout(table, options) for table in find_tables(grid, options)]
            tables += read_quotes(layouts, options, declared)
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
    if empty := prices.columns[np.isnan(prices.to_numpy()).all(axis=0)].tolist():
        remarks.append(f"Found no price for {listed(empty)}.")
    if len(prices) > 3 and (gap := np.median(np.diff(prices.index) / np.timedelta64(1, "D"))) > 4:
        remarks.append(f"The dates are about {gap:.0f} days apart, so these are not daily closes.")
    return remarks
