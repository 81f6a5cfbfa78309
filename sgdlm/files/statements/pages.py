"""Finds the one sheet or file that holds the positions, or says what the file is instead."""

from contextlib import suppress

from sgdlm.errors import InputError
from sgdlm.files.statements.documents import read_outline
from sgdlm.files.statements.headings import NAMING, SIZING, meaning
from sgdlm.files.statements.markup import read_markup
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.sections import has_sections, read_sections
from sgdlm.files.statements.tables import (
    Page,
    Row,
    asked_columns,
    divide,
    is_dated,
    is_of_trades,
    rows_of,
)
from sgdlm.files.tables.errors import AmbiguityError, NoTableError
from sgdlm.files.tables.formats import all_grids
from sgdlm.files.tables.grid import Grid
from sgdlm.files.tables.numbers import is_number
from sgdlm.files.tables.options import ReadOptions
from sgdlm.files.tables.sources import Budget, File, Source, open_files
from sgdlm.files.tables.spellings import spelled_date
from sgdlm.files.tables.table import find_tables
from sgdlm.files.tables.vocabulary import is_price, key
from sgdlm.wording import listed, quoted

MOST_ROWS, MOST_CELLS = 50_000, 2_000_000

_NO_AMOUNT = "no column is plainly a quantity, a value or a weight."
_NO_NAME = "no column plainly names the holdings."
_WANTED = (
    "Positions need a row for each holding, under a header such as symbol,quantity or "
    "symbol,value or symbol,weight."
)


def open_page(source: Source, options: PositionOptions, budget: Budget) -> Page:
    pages: list[Page] = []
    others: list[Grid] = []
    for file in open_files(source, budget):
        found, rest = _pages(file, options, budget)
        pages, others = pages + found, others + rest
    if not pages:
        raise _refusal(others[0], options) if others else InputError("The archive holds no table.")
    if len({page.origin.file for page in pages}) > 1:
        files = listed(dict.fromkeys(page.origin.file for page in pages))
        raise InputError(f"Each of {files} holds positions. Load one file at a time.")
    if len(pages) > 1:
        sheets = [page.origin.part for page in pages]
        raise AmbiguityError("More than one sheet holds positions.", "sheet", sheets)
    page = pages[0]
    names = [name for table in page.tables for name in table.header.filled]
    for what, name in asked_columns(options).items():
        if key(name) not in map(key, names):
            cause = f"{page.origin} has no column {quoted(name)}."
            raise AmbiguityError(cause, f"{what}_column", list(dict.fromkeys(names)))
    if rest := [grid for grid in others if grid.height]:
        places = listed(grid.origin.part or grid.origin.file for grid in rest)
        page.origin.notes.append(f"Passed over {places}: no positions.")
    _account_for_others(page)
    return page


def _account_for_others(page: Page) -> None:
    """A table of symbols and numbers that has no dates may be positions under other names."""
    for header, rows in ((table.header, table.rows) for table in page.others):
        if not any(is_number(cell) for row in rows for cell in row.filled):
            continue
        place = page.origin.at(header.line)
        if any(meaning(name)[0] in NAMING[:2] for name in header.filled) and not is_dated(header):
            raise AmbiguityError(f"{place}: {_NO_AMOUNT}", "quantity_column", header.filled)
        page.origin.notes.append(
            f"Passed over the table at {page.origin.unit} {header.line}: no positions."
        )


def _pages(file: File, options: PositionOptions, budget: Budget) -> tuple[list[Page], list[Grid]]:
    if page := read_markup(file, options, budget):
        return [page], []
    outline = read_outline(file.data)
    try:
        grids = all_grids(file, options, budget, dated=False)
    except NoTableError:
        if not (outline and outline.tables):
            raise
        grids = []
    pages, others = [], []
    for grid in grids:
        page = _page(grid, options)
        if page.tables:
            pages.append(page)
        else:
            others.append(grid)
    if outline:  # the lists of one document belong together
        outline.tables[:0] = [table for page in pages for table in page.tables]
        outline.origin = outline.origin.but(file=file.name)
        return [outline] if outline.tables else [], others
    return pages, others


def _page(grid: Grid, options: PositionOptions) -> Page:
    if grid.height > MOST_ROWS or grid.height * grid.width > MOST_CELLS:
        raise _as_prices(grid) or InputError(
            f"{grid.origin} is over the limit of {MOST_ROWS:,} rows and {MOST_CELLS:,} cells."
        )
    rows = rows_of(grid)
    if has_sections(rows):
        return read_sections(rows, grid.origin)
    page = divide(rows, grid.origin, options)
    if not asked_columns(options):
        page.tables = [table for table in page.tables if not _are_bars(table.header)]
    last = page.tables[-1] if page.tables else None
    if last and grid.origin.unfinished and len(last.rows) > 1 and last.rows[-1] is rows[-1]:
        whole = grid.widths[-len(last.rows) : -1].min()
        if 1 < grid.widths[-1] < whole and any(map(is_number, rows[-1].filled)):
            raise InputError(f"{grid.at(-1)} is cut short. Save or download the file again.")
    return page


def _are_bars(header: Row) -> bool:
    """A day's trading also has a quantity and a value, but no cost."""
    names = header.filled
    costed = any(meaning(name)[0] in ("cost", "account") for name in names)
    words = {key(name).removesuffix("price") for name in names}
    return not costed and ({"high", "low"} <= words or ("volume" in words and "close" in words))


def _as_prices(grid: Grid) -> InputError | None:
    with suppress(InputError):
        if len(find_tables(grid, ReadOptions())[0].rows) > 0:
            return InputError(
                f"{grid.origin} holds prices by date, not positions. Load it as a model's "
                f"history. {_WANTED}"
            )
    return None


def _refusal(grid: Grid, options: PositionOptions) -> InputError:
    rows = rows_of(grid)[:60]
    if trades := next(filter(is_of_trades, rows), None):
        return InputError(
            f"{grid.origin.at(trades.line)} heads a list of transactions, not positions. Export "
            "the positions or holdings instead."
        )
    for row in (row for row in rows if len(row.filled) > 1 and not any(map(is_number, row.filled))):
        found, place = {meaning(name)[0] for name in row.filled}, grid.origin.at(row.line)
        found |= {
            w for w, name in asked_columns(options).items() if key(name) in map(key, row.filled)
        }
        dated = "date" in found or any(map(spelled_date, row.filled))
        if "quantity" in found and found.isdisjoint(NAMING):
            return AmbiguityError(f"{place}: {_NO_NAME}", "symbol_column", row.filled)
        if dated and (prices := _as_prices(grid)):
            return prices
        if not found.isdisjoint(NAMING):
            if any(map(is_price, row.filled)):
                cause = f"{place} heads prices, with no quantity, value or weight. If one is there:"
            else:
                cause = f"{place}: {_NO_AMOUNT}"
            return AmbiguityError(cause, "quantity_column", row.filled)
        if not found.isdisjoint(SIZING):
            cause = f"{place}: {_NO_NAME}"
            return _as_prices(grid) or AmbiguityError(cause, "symbol_column", row.filled)
    return _as_prices(grid) or InputError(f"{grid.origin} has no table of positions. {_WANTED}")
