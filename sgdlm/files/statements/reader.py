"""From a broker's or a fund's file to a statement of holdings."""

import math
import re
from collections import defaultdict
from typing import Any

from sgdlm.errors import InputError
from sgdlm.files.statements.accounts import account_of, of_one_account, scale_weights, summed
from sgdlm.files.statements.context import labelled_amounts, stated_currency, stated_date
from sgdlm.files.statements.instruments import Remarks, as_holding, is_cash_label
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.pages import MOST_CELLS, MOST_ROWS, open_page
from sgdlm.files.statements.rows import read_lines
from sgdlm.files.statements.statement import Holding, Statement
from sgdlm.files.statements.tables import Page
from sgdlm.files.statements.totals import sum_of, without_totals
from sgdlm.files.tables.currencies import SHARED_SIGNS, known_currency
from sgdlm.files.tables.grid import as_cells
from sgdlm.files.tables.numbers import read_numbers
from sgdlm.files.tables.options import checked
from sgdlm.files.tables.sources import Budget, Source
from sgdlm.wording import listed

_WITNESS_ROWS = 2000
_ACCOUNT = re.compile(r"(?i)\b(account|acct|depot|konto|ira)\b|(\.\.\.|…|xx|\*\*)-?\d{3}")
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "HKD", "SGD")


def read_positions(source: Source, *, max_bytes: int = 2**25, **options: Any) -> Statement:
    """Read the holdings in a broker's or a fund's export, or in a table of your own.

    Args:
        source: A file, bytes or an open file, in any format that `read_prices` takes. Its table
            names each holding, and gives its quantity, its value or its weight.
        max_bytes: The most that the file may take once unpacked.
        options: Those of `PositionOptions`, which settle what a file leaves open.

    Returns:
        Every holding and all cash, summed over lots and accounts, with notes on how they were read.

    Raises:
        InputError: Something cannot be read for certain. The message names the line and the cause.
    """
    settled = checked(PositionOptions, options)
    page = open_page(source, settled, Budget(max_bytes, most_rows=MOST_ROWS, most_cells=MOST_CELLS))
    notes = page.origin.notes
    lines, total = _lines(page, settled)
    if settled.account:
        chosen = of_one_account(lines, settled.account, page.origin)
        lines, total = chosen, total if len(chosen) == len(lines) else None
    if not lines:
        raise InputError(f"{page.origin} has a header, but no positions below it.")
    if len(accounts := list(filter(None, dict.fromkeys(map(account_of, lines))))) > 1:
        notes.append(f"Summed {len(accounts)} accounts. To read one alone, name it as account.")
    date = stated_date(page, lines, settled)
    scale_weights(lines, page.origin, settled)
    base, signs = _currencies(page, lines, settled)
    remarks: Remarks = defaultdict(list)
    holdings = summed([as_holding(line, base, signs, remarks) for line in lines], notes)
    notes += [note.format(listed(dict.fromkeys(names))) for note, names in remarks.items()]
    notes.append(f"Read {len(holdings):,} holding(s)" + (f" as of {date}." if date else "."))
    return Statement(holdings, date, base or _evident(holdings), total, tuple(dict.fromkeys(notes)))


def _lines(page: Page, options: PositionOptions) -> tuple[list[Lot], float | None]:
    """The lines that are holdings, and the value of them all if the file states it."""
    notes = page.origin.notes
    rows = [row for table in page.tables for row in table.rows][:_WITNESS_ROWS]
    marks = read_numbers(as_cells(cell for row in rows for cell in row.filled)).marks()
    lines: list[Lot] = []
    totals: list[float | None] = []
    for table in page.tables:
        held, whole = without_totals(read_lines(table, page, marks, options), notes)
        if _ACCOUNT.search(table.title):
            for line in held:
                line.accounts = line.accounts or [table.title]
        if lines and _repeats(lines, held):
            notes.append(
                f"Left out the table at {page.origin.unit} {table.header.line}, which divides the "
                "same total in another way."
            )
            continue
        if len(page.tables) > 1 and _is_whole(held):
            for line in held:
                line.accounts = line.accounts or [table.title or f"line {table.header.line}"]
        lines += held
        numbers = whole.numbers if whole else {}
        totals.append(numbers.get("base_value", numbers.get("value")))

    aside = Page(page.origin)
    cash, stated = (read_lines(each, aside, marks, options) for each in labelled_amounts(page))
    if any(is_cash_label(line.name) for line in lines):  # then a summary above repeats it
        cash = [line for line in cash if line.row > page.tables[0].header.line]
    for line in cash:
        before = [each for each in lines if each.row < line.row] or lines
        line.accounts = before[-1].accounts if before else []
    used = {line.row for line in cash + stated}
    start = page.tables[0].header.line
    used |= {row.line for table in page.others for row in table.rows}
    skipped = sorted(
        {row.line for row in page.asides if row.line > start or len(row.filled) > 3} - used
    )
    if skipped and page.origin.unit != "record":
        notes.append(f"Passed over {page.origin.unit} {listed(skipped)}: no position.")
    if len(stated) == 1:
        return lines + cash, stated[0].numbers["value"]
    return lines + cash, None if cash or None in totals else math.fsum(filter(None, totals))


def _is_whole(lines: list[Lot]) -> bool:
    return any(math.isclose(sum_of(lines, "weight"), whole, rel_tol=0.02) for whole in (1, 100))


def _repeats(before: list[Lot], lines: list[Lot]) -> bool:
    """A fund of funds lists its funds, and then what those hold."""
    value = sum_of(lines, "value")
    same = value != 0 and math.isclose(value, sum_of(before, "value"), rel_tol=0.01)
    funds = {line.name for line in before if not is_cash_label(line.name)}
    apart = not any(line.accounts or line.name in funds for line in lines)
    return same and apart and _is_whole(before) and _is_whole(lines)


def _currencies(
    page: Page, lines: list[Lot], options: PositionOptions
) -> tuple[str | None, dict[str, str]]:
    """The account's currency, and the one that each vague sign stands for."""
    base, notes = stated_currency(page), page.origin.notes
    for what in ("base_value", "value"):
        stated = [line for line in lines if what in line.units or line.currency]
        named = {line.units.get(what) for line in stated if what in line.numbers}
        if not base and len(named) == 1:
            base = known_currency(named.pop() or "")
    default = options.default_currency or base
    signs = {"": default or ""}
    seen = {unit for line in lines for unit in (line.currency, *line.units.values())}
    for sign in seen & SHARED_SIGNS:
        fitting = base if sign != "$" or base in _DOLLARS else ""
        signs[sign] = options.default_currency or fitting or ""
        if sign == "$" and not signs[sign]:
            signs[sign] = "USD"
            notes.append("Took $ as US dollars. If it is another, give default_currency.")
        elif not signs[sign]:
            notes.append(f"Could not tell which currency {sign} is: give default_currency.")
    if "$" in seen and seen <= {"$", "", "%", "percent"}:
        signs[""] = signs["$"]
    return default, signs


def _evident(holdings: tuple[Holding, ...]) -> str | None:
    """The one currency of the values that needed no converting."""
    seen = {
        each.currency for each in holdings if each.value is not None and each.base_value is None
    }
    return seen.pop() if len(seen) == 1 else None
