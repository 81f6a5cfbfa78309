"""Finds the one sheet or file that holds the positions."""

from collections import Counter

from sgdlm.errors import InputError
from sgdlm.files.statements.blotters import sort_out_trades
from sgdlm.files.statements.documents import read_outline
from sgdlm.files.statements.headings import meaning
from sgdlm.files.statements.markup import read_markup
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.refusals import as_prices, holding_in, refusal
from sgdlm.files.statements.sections import has_sections, read_sections
from sgdlm.files.statements.tables import (
    MOST_TABLES,
    Page,
    Row,
    asked_columns,
    column_labels,
    columns_called,
    divide,
    is_dated,
    rows_of,
)
from sgdlm.files.tables.errors import AmbiguityError, NoTableError
from sgdlm.files.tables.formats import all_grids
from sgdlm.files.tables.grid import Grid, Origin
from sgdlm.files.tables.numbers import is_number
from sgdlm.files.tables.sources import Budget, File, Source, open_files
from sgdlm.files.tables.vocabulary import key
from sgdlm.wording import listed, quoted

MOST_ROWS, MOST_CELLS = 50_000, 2_000_000

Others = list[tuple[Grid, Page]]
"""The sheets or files that hold no positions."""


def open_page(source: Source, options: PositionOptions, budget: Budget) -> Page:
    pages: list[Page] = []
    others: Others = []
    strays: list[NoTableError] = []
    for file in open_files(source, budget):
        try:
            found, rest = _pages(file, options, budget)
        except NoTableError as error:
            strays.append(error)
            continue
        pages, others = pages + found, others + rest
        if len({page.origin.file for page in pages}) > 1:
            files = listed(dict.fromkeys(page.origin.file for page in pages))
            raise InputError(f"Each of {files} holds positions. Load one file at a time.")
    if not pages and not others:
        raise next(iter(strays), InputError("The archive holds no table."))
    if not pages:
        raise refusal(
            *max(others, key=lambda each: (bool(each[1].trades), each[0].height)), options
        )
    if len(pages) > 1:
        sheets = [page.origin.part for page in pages]
        raise AmbiguityError("More than one sheet holds positions.", "sheet", sheets)
    page = pages[0]
    for what, name in asked_columns(options).items():
        if not any(columns_called(name, table.header) for table in page.tables):
            labels = (label for table in page.tables for label in column_labels(table.header))
            cause = f"{page.origin} has no column {quoted(name)}."
            raise AmbiguityError(cause, f"{what}_column", list(dict.fromkeys(labels)))
    _pass_over(others, page)
    page.origin.notes.extend(f"Passed over: {error}" for error in strays[:10])
    page.asides += [row for table in page.others for row in table.rows]
    page.asides += [row for table in page.trades for row in table.rows if len(row.filled) < 3]
    return page


def _pass_over(others: Others, page: Page) -> None:
    known = (
        {cell for table in page.tables for row in table.rows for cell in row.filled[:4]}
        if others
        else set()
    )
    known = {cell for cell in known if not is_number(cell)}
    places = []
    for grid, other in others:
        place = grid.origin.part or grid.origin.file
        rows = other.asides + [row for table in other.others for row in table.rows]
        if row := holding_in(rows, known):
            page.warn(
                f"Passed over {quoted(place)}, which may hold positions, such as "
                f"{listed(row.filled, most=4)}. If it does, copy them into the table."
            )
        elif grid.height:
            places.append(place)
    if places:
        page.origin.notes.append(f"Passed over {listed(places)}: no positions.")


def _pages(file: File, options: PositionOptions, budget: Budget) -> tuple[list[Page], Others]:
    if page := read_markup(file, options, budget):
        return [page], []
    try:
        grids = all_grids(file, options, budget, dated=False)
    except NoTableError:
        if not ((outline := read_outline(file.data, MOST_ROWS)) and outline.tables):
            raise
        grids = []
    else:
        outline = read_outline(file.data, MOST_ROWS) if grids[0].origin.unit == "record" else None
    _check_size(grids)
    read = [(grid, _page(grid, options)) for grid in grids]
    pages = [page for _, page in read if page.tables]
    others = [(grid, page) for grid, page in read if not page.tables]
    if len(pages) > 1 and not outline and grids[0].origin.unit == "record":
        outline = Page(Origin(unit="record", prefers_point=True))
    if outline:
        outline.origin = outline.origin.but(file=file.name)
        _gather(pages, outline)
        return [outline] if outline.tables else [], others
    return pages, others


def _gather(pages: list[Page], outline: Page) -> None:
    """The lists of one document belong together. Those of one name are each an account's."""
    names, seen = Counter(page.origin.part for page in pages), Counter[str]()
    for page in pages:
        seen[name := page.origin.part] += 1
        for table in page.tables if names[name] > 1 else ():
            table.title = f"Account {seen[name]:03}"
        for warning in page.warnings:
            outline.warn(warning)
    outline.tables[:0] = [table for page in pages for table in page.tables]


def _check_size(grids: list[Grid]) -> None:
    rows = sum(grid.height for grid in grids)
    if rows > MOST_ROWS or sum(grid.height * grid.width for grid in grids) > MOST_CELLS:
        grid = max(grids, key=lambda grid: grid.height)
        raise as_prices(grid) or InputError(
            f"{grid.origin} is over the limit of {MOST_ROWS:,} rows and {MOST_CELLS:,} cells."
        )
    if len(grids) > MOST_TABLES:
        raise InputError(f"{grids[0].origin} is one of more than {MOST_TABLES} tables, the limit.")


def _page(grid: Grid, options: PositionOptions) -> Page:
    rows = rows_of(grid)
    if has_sections(rows):
        return read_sections(rows, grid.origin)
    page = divide(rows, grid.origin, options)
    for table in page.tables if grid.origin.unit == "record" else ():
        table.title = table.title or grid.origin.part
    sort_out_trades(page)
    if not asked_columns(options):
        page.others += [table for table in page.tables if _are_bars(table.header)]
        page.tables = [table for table in page.tables if not _are_bars(table.header)]
    if grid.origin.unit == "line":
        page.widths = dict(zip(grid.lines.tolist(), grid.widths.tolist(), strict=True))
    last = page.tables[-1] if page.tables else None
    if last and grid.origin.unfinished and len(last.rows) > 1 and last.rows[-1] is rows[-1]:
        whole = grid.widths[-len(last.rows) : -1].min()
        if 1 < grid.widths[-1] < whole and any(map(is_number, rows[-1].filled)):
            raise InputError(
                f"{grid.at(-1)} is cut short. Save or download the file again, or end that line "
                "if it is whole."
            )
    return page


def _are_bars(header: Row) -> bool:
    """A day's trading also has a quantity and a value, but no cost."""
    found = {meaning(name)[0] for name in header.filled}
    words = {key(name).removesuffix("price") for name in header.filled}
    held = found & {"cost", "account", "gain", "weight"} or (
        "quantity" in found and not is_dated(header)
    )
    return not held and ({"high", "low"} <= words or ("volume" in words and "close" in words))
