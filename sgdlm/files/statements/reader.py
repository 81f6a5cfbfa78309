"""From a broker's or a fund's file to a statement of holdings."""

from typing import Any

from sgdlm.errors import InputError
from sgdlm.files.statements.accounts import (
    accounts_of,
    of_one_account,
    part_whole_tables,
    scale_weights,
)
from sgdlm.files.statements.amounts import as_holdings
from sgdlm.files.statements.context import cash_not_yet_counted, check_no_scale, labelled_amounts
from sgdlm.files.statements.dating import date_by_titles, stated_date
from sgdlm.files.statements.due_dates import DueDates
from sgdlm.files.statements.figures import marks_of, read_lines
from sgdlm.files.statements.groups import name_accounts, under_headings
from sgdlm.files.statements.instruments import kind_of
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.money import settle_currencies
from sgdlm.files.statements.nesting import check_unmarked_summaries, without_repeated_lots
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.pages import MOST_CELLS, MOST_ROWS, open_page
from sgdlm.files.statements.proofs import checked_total, proves_all
from sgdlm.files.statements.refusals import account_for_the_rest
from sgdlm.files.statements.remarks import Remarks
from sgdlm.files.statements.repeats import without_repeats
from sgdlm.files.statements.statement import Statement
from sgdlm.files.statements.summing import summed
from sgdlm.files.statements.tables import Page, Row
from sgdlm.files.statements.terms import with_terms
from sgdlm.files.statements.totals import TotalRow, totals_of, without_totals
from sgdlm.files.tables.options import checked
from sgdlm.files.tables.sources import Budget, Source
from sgdlm.garbage import without_collecting


@without_collecting()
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
    notes, marks = page.origin.notes, marks_of(page)
    lines, totals, used = _lines(page, marks, settled)
    cash, stated = _outside_tables(page, lines, marks, settled)
    account_for_the_rest(page, lines, used | {line.row for line in cash + stated})
    check_no_scale(page)
    if settled.account:
        lines, totals, cash, stated = _chosen(lines, totals, cash, stated, page, settled.account)
    date = stated_date(page, lines, settled)
    if not proves_all(lines, totals):
        lines = without_repeats(lines, page)
        totals = totals_of(lines, totals)
        check_unmarked_summaries(lines, page)
    part_whole_tables(lines, [total.line for total in totals], page)
    lines += cash_not_yet_counted(cash, lines, page)
    if not lines:
        raise InputError(f"{page.origin} has a header, but no positions below it.")
    if len(accounts := accounts_of(lines)) > 1:
        notes.append(f"Summed {len(accounts)} accounts. To read one alone, name it as account.")
    currency = settle_currencies(lines, totals, stated, page, settled)
    total = checked_total(lines, totals, stated, currency, page)
    scale_weights(lines, page, settled)
    remarks = Remarks()
    rows = as_holdings(lines, currency, remarks)
    rows, lines = with_terms(rows, lines, DueDates(page, lines, date, settled), currency, remarks)
    holdings = summed(rows, lines, remarks)
    remarks.write(page)
    notes.append(f"Read {len(holdings):,} holding(s)" + (f" as of {date}." if date else "."))
    said = tuple(dict.fromkeys(notes))
    return Statement(holdings, date, currency, total, said, tuple(page.warnings))


def _lines(
    page: Page, marks: set[str], options: PositionOptions
) -> tuple[list[Lot], list[TotalRow], set[int]]:
    """The lines that are holdings, those that are totals, and the rows that are headings."""
    read = read_lines(page.tables, page, marks, options)
    rows, totals = without_totals(without_repeated_lots(read, page))
    sums = [total.line for total in totals]
    lines = under_headings(rows, sums, page)
    heads = {line.row for line in sums} & {line.row for line in rows}
    name_accounts(lines + sums, [Row(e.row, e.cells) for e in rows if e.row in heads], page)
    date_by_titles(lines, page)
    for line in lines:
        line.kind = kind_of(line)
    if totals:
        page.origin.notes.append("Left out the rows of totals.")
    return lines, totals, {line.row for line in read} - {line.row for line in rows}


def _outside_tables(
    page: Page, lines: list[Lot], marks: set[str], options: PositionOptions
) -> tuple[list[Lot], list[Lot]]:
    """Cash and the value of each account, where they have no table."""
    tables = labelled_amounts(page)
    if not any(table.rows for table in tables):
        return [], []
    plain = PositionOptions(decimal=options.decimal)
    read = [e for e in read_lines(tables, Page(page.origin), marks, plain) if e.numbers]
    cash, stated = ([line for line in read if line.table == at] for at in range(2))
    for line in read:
        line.table, line.kind = -1, "cash"
    name_accounts(read, [], page)
    # Under a column of accounts, cash is that of the line above it.
    above = lines[0].accounts if len(accounts_of(lines)) == 1 else []
    for line in sorted(lines + cash, key=lambda line: line.row):
        above = line.accounts = line.accounts or (above if line.table < 0 else [])
    return cash, stated


def _chosen(
    lines: list[Lot],
    totals: list[TotalRow],
    cash: list[Lot],
    stated: list[Lot],
    page: Page,
    name: str,
) -> tuple[list[Lot], list[TotalRow], list[Lot], list[Lot]]:
    """What the file says of one account."""
    part_whole_tables(lines, [total.line for total in totals], page)
    chosen = of_one_account(lines, name, page.origin)
    if len(chosen) == len(lines):
        return lines, totals, cash, stated
    account = chosen[0].account
    cash, stated = ([line for line in each if line.account == account] for each in (cash, stated))
    return chosen, totals_of(chosen, totals), cash, stated
