"""What each format gives of an account, and the page that the accounts make together."""

import datetime as dt
import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from sgdlm.errors import InputError
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.tables import Page, PositionTable, Row
from sgdlm.files.tables.dates import dates_of, read_dates
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.grid import Origin, as_cells
from sgdlm.files.tables.options import ReadOptions
from sgdlm.files.tables.sources import Budget
from sgdlm.wording import listed, quoted

_NUMBER = re.compile(r"[-+]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][-+]?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")


class PositionRecord(NamedTuple):
    """One row. Amounts are signed, and in `currency`."""

    symbol: str = ""
    isin: str = ""
    cusip: str = ""
    security_id: str = ""
    description: str = ""
    asset_class: str = ""
    quantity: Decimal | None = None
    price: Decimal | None = None
    multiplier: Decimal | None = None
    value: Decimal | None = None
    currency: str = ""
    base_value: Decimal | None = None
    notional: Decimal | None = None
    weight: Decimal | None = None  # in percent
    market_currency: str = ""
    exchange: str = ""
    country: str = ""
    # A contract's terms, under the names that a table's columns have.
    underlying: str = ""
    put_call: str = ""
    strike: Decimal | None = None
    expiry: str = ""
    coupon_in_percent: Decimal | None = None
    frequency: str = ""
    structure: str = ""
    buy_currency: str = ""
    bought: Decimal | None = None
    sell_currency: str = ""
    sold: Decimal | None = None


@dataclass
class AccountRecords:
    name: str
    date: dt.date | None
    currency: str
    records: list[PositionRecord]
    total: Decimal | None = None
    """The value of just these records, if the file gives it."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def cash(
    amount: Decimal, currency: str, rate: Decimal | None = None, label: str = "Cash"
) -> PositionRecord:
    base_value = None if rate is None else amount * rate
    return PositionRecord(
        description=label,
        asset_class="Cash",
        value=amount,
        currency=currency,
        base_value=base_value,
    )


def number(text: str, name: str, origin: Origin) -> Decimal | None:
    """None where the file gives none. `name` is the element's or the attribute's."""
    if text.upper() in ("", "N/A", "--"):
        return None
    plain = text.replace(",", "") if _GROUPED.fullmatch(text) else text
    if not _NUMBER.fullmatch(plain):
        raise InputError(f"{origin}: {quoted(text)} in {name} is not a number. Download it again.")
    return Decimal(plain)


def signed(amount: Decimal | None, short: bool) -> Decimal | None:
    return -abs(amount) if amount and short else amount


def days(texts: list[str], origin: Origin, options: PositionOptions) -> dict[str, dt.date | None]:
    """Dates are read together, so that the clear ones settle the order of the others."""
    written = [text for text in dict.fromkeys(texts) if text]
    order = ReadOptions(date_order=options.date_order)
    lines = np.arange(1, len(written) + 1)
    found = dates_of(read_dates(as_cells(written), lines, origin, order)) if written else []
    if None in found:
        bad = written[found.index(None)]
        raise InputError(f"{origin}: {quoted(bad)} is not a date. Download it again.")
    return {"": None, **dict(zip(written, found, strict=True))}


def as_page(
    accounts: list[AccountRecords], origin: Origin, options: PositionOptions, budget: Budget
) -> Page:
    accounts = _of_one_day(accounts, origin, options)
    page = Page(origin)
    for account in accounts:
        origin.notes.extend(account.notes)
        for warning in account.warnings:
            page.warn(warning)
    if date := accounts[0].date:
        page.asides.append(Row(0, ["As of", str(date)]))
    bases = {account.currency for account in accounts}
    if base := accounts[0].currency if len(bases) == 1 else "":
        page.asides.append(Row(0, ["Base currency", base]))
    totals = [account.total for account in accounts if account.total is not None]
    if len(bases) == 1 and len(totals) == len(accounts):
        page.asides.append(Row(0, ["Net asset value", _cell(sum(totals, Decimal()))]))

    rows = [(account.name, *record) for account in accounts for record in account.records]
    if not rows:
        raise InputError(f"{origin} lists no holdings and no cash. Check the account and the date.")
    if budget.most_rows and len(rows) > budget.most_rows:
        raise InputError(f"{origin} is over the limit of {budget.most_rows:,} rows.")
    names = [name.replace("_", " ").capitalize() for name in ("account", *PositionRecord._fields)]
    columns = dict(zip(names, zip(*rows, strict=True), strict=True))
    in_base = columns.pop("Base value")
    if base and any(currency != base for currency in columns["Currency"]):
        columns[f"Value in {base}"] = in_base
    cells = {name: list(map(_cell, column)) for name, column in columns.items()}
    for name, own in (("Weight (%)", "Weight"), ("Coupon", "Coupon in percent")):
        cells[name] = [f"{cell}%" if cell else "" for cell in cells.pop(own)]
    cells = {name: column for name, column in cells.items() if any(column)}
    body = [Row(at, list(row)) for at, row in enumerate(zip(*cells.values(), strict=True), 1)]
    page.tables.append(PositionTable(Row(0, list(cells)), body))
    return page


def _of_one_day(
    accounts: list[AccountRecords], origin: Origin, options: PositionOptions
) -> list[AccountRecords]:
    """Each account's latest statement, or that of the account that was asked for."""
    by_date = sorted(accounts, key=lambda account: account.date or dt.date.min)
    latest = {account.name: account for account in by_date}
    if len(latest) < len(accounts):
        origin.notes.append("An account has several statements, of which the latest was read.")
    if wanted := (options.account or "").casefold():
        found = [name for name in latest if wanted == name.casefold()]
        if len(found := found or [name for name in latest if wanted in name.casefold()]) == 1:
            return [latest[found[0]]]
    if len(dates := {str(account.date) for account in latest.values()}) > 1:
        cause = f"{origin} has accounts as of {listed(dates)}, and a book is of one day."
        raise AmbiguityError(cause, "account", list(latest))
    return list(latest.values())


def _cell(value: str | Decimal | None) -> str:
    return f"{value:f}" if isinstance(value, Decimal) else value or ""
