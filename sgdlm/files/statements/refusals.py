"""Says what a file is, where it holds no table of positions, and what was passed over in one."""

from contextlib import suppress

from sgdlm.errors import InputError
from sgdlm.files.statements.blotters import sign_of_trades
from sgdlm.files.statements.headings import NAMING, SIZING, meaning
from sgdlm.files.statements.labels import TOTAL, is_cash_label, is_class, words_of
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.rows import ISIN
from sgdlm.files.statements.tables import Page, Row, column_labels, is_dated, meanings
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.grid import Grid
from sgdlm.files.tables.numbers import is_number
from sgdlm.files.tables.options import ReadOptions
from sgdlm.files.tables.spellings import spelled_date
from sgdlm.files.tables.table import find_tables
from sgdlm.files.tables.vocabulary import is_price, is_ticker
from sgdlm.wording import listed

_HEAD = 60
_NO_AMOUNT = (
    "no column is plainly a quantity, a value or a weight. Name a value as value_column, or a "
    "weight as weight_column. For a quantity:"
)
_NO_NAME = "no column plainly names the holdings."
_WANTED = (
    "Positions need a row for each holding, under a header such as symbol,quantity or "
    "symbol,value or symbol,weight."
)


def as_prices(grid: Grid) -> InputError | None:
    with suppress(InputError):
        if len(find_tables(grid, ReadOptions())[0].rows) > 0:
            return InputError(
                f"{grid.origin} holds prices by date, not positions. Load it as a model's "
                f"history. {_WANTED}"
            )
    return None


def refusal(grid: Grid, page: Page, options: PositionOptions) -> InputError:
    for table in page.trades[:1]:
        sign = sign_of_trades(table) or "its dates and amounts"
        sides = " If they are open positions, write Long or Short there." * (" under " in sign)
        return InputError(
            f"{grid.origin.at(table.header.line)} heads a list of transactions, not positions, to "
            f"judge by {sign}. Export the positions or holdings instead.{sides}"
        )
    rows = [Row(int(grid.lines[at]), grid.row(at)) for at in range(min(grid.height, _HEAD))]
    for row, below in zip(rows, [*rows[1:], None], strict=False):
        lone = len(row.filled) == 1 and (row.cells[0] or meaning(row.filled[0])[0] not in SIZING)
        if lone or len(row.filled) > 200 or any(map(is_number, row.filled)):
            continue
        found, place = meanings(row, options), grid.origin.at(row.line)
        labels = _choices(row, below or row)
        dated = "date" in found or any(
            spelled_date(c) for e in (row, rows[-1]) for c in e.filled[:200]
        )
        heads = below and len(below.filled) > 1 and any(map(is_number, below.filled))
        if "quantity" in found and found.isdisjoint(NAMING):
            return AmbiguityError(f"{place}: {_NO_NAME}", "symbol_column", labels)
        if dated and (prices := as_prices(grid)):
            return prices
        if not found.isdisjoint(NAMING) and (heads or len(row.filled) > 2 or not below):
            if not found.isdisjoint(SIZING):
                cause = f"{place} heads a day's prices and volumes. If one column is what is held:"
            elif any(map(is_price, row.filled)):
                cause = f"{place} heads prices, with no quantity, value or weight. If one is there:"
            else:
                cause = f"{place}: {_NO_AMOUNT}"
            return AmbiguityError(cause, "quantity_column", labels)
        if heads or not found.isdisjoint(SIZING):
            cause = f"{place}: {_NO_NAME}"
            return as_prices(grid) or AmbiguityError(cause, "symbol_column", labels)
    return as_prices(grid) or InputError(f"{grid.origin} has no table of positions. {_WANTED}")


def _choices(header: Row, row: Row) -> list[str]:
    columns = zip(column_labels(header), header.cells, row.cells, strict=True)
    return [label for label, name, cell in columns if name or cell]


def holding_in(rows: list[Row], known: set[str]) -> Row | None:
    """The first of these rows that has numbers, and a ticker or an ISIN that is not known."""
    for row in rows[:1000]:
        cells = row.filled[:40]
        names = [cell for cell in cells[:2] if is_ticker(cell) and not is_number(cell)]
        names = [name for name in names if not (spelled_date(name) or _is_label(name))]
        names = names * (len(cells) > 2) + [cell for cell in cells if ISIN.fullmatch(cell)]
        if names and known.isdisjoint(cells) and any(map(is_number, cells)):
            return row
    return None


def _is_label(text: str) -> bool:
    return bool(is_cash_label(text) or is_class(text) or TOTAL.search(words_of(text)))


def account_for_the_rest(page: Page, lines: list[Lot], used: set[int]) -> None:
    """Say what was passed over. `used` are the rows that gave a heading, cash or a total."""
    origin, start = page.origin, page.tables[0].header.line
    known = {name for e in lines for name in (e.symbol, e.description, *e.identifiers) if name}
    for table in page.trades:
        origin.notes.append(
            f"Passed over the table at {origin.unit} {table.header.line}: no positions."
        )
    for table in page.others:
        header, found = table.header, [meaning(name)[0] for name in table.header.cells]
        rows = [row for row in table.rows if row.line not in used and len(row.filled) > 1]
        rows = [row for row in rows if any(map(is_number, row.filled[:40]))]
        used |= {row.line for row in table.rows}
        naming = [at for at, what in enumerate(found) if what in NAMING]
        new = [
            row
            for row in rows
            if (names := [row.cells[at] for at in naming]) and any(names)
            if known.isdisjoint(names) and not any(map(_is_label, filter(None, names)))
        ]
        if new and not {*found}.isdisjoint(NAMING[:2]) and not is_dated(header):
            labels = _choices(header, new[0])
            raise AmbiguityError(
                f"{origin.at(header.line)}: {_NO_AMOUNT}", "quantity_column", labels
            )
        if row := next(iter(new), None) or holding_in(rows, known):
            page.warn(_may_be_held(f"the table at {origin.unit} {header.line}", row))
        elif rows:
            origin.notes.append(
                f"Passed over the table at {origin.unit} {header.line}: no positions."
            )
    rest = [row for row in page.asides if row.line not in used]
    if origin.unit == "record":
        return
    if row := holding_in([row for row in rest if len(row.filled) > 1], known):
        page.warn(_may_be_held(f"{origin.unit} {row.line}", row))
    if skipped := sorted({row.line for row in rest if row.line > start or len(row.filled) > 3}):
        origin.notes.append(f"Passed over {origin.unit} {listed(skipped)}: no position.")


def _may_be_held(where: str, row: Row) -> str:
    return (
        f"Passed over {where}, which may hold positions, such as {listed(row.filled, most=4)}. If "
        "it does, put it under a header such as symbol,quantity."
    )
