"""The SEC's filings, each alone or in EDGAR's full submission, and the table of Form 13F."""

import datetime as dt
import re
from decimal import Decimal
from xml.etree.ElementTree import Element

from sgdlm.errors import InputError
from sgdlm.files.statements.markup.nport import read_nport
from sgdlm.files.statements.markup.records import AccountRecords, PositionRecord, days, number
from sgdlm.files.statements.markup.trees import Parser, first, text_of
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.tables.errors import NoTableError
from sgdlm.files.tables.grid import Origin
from sgdlm.wording import quoted

_DOCUMENT = re.compile(r"<((?:\w{1,30}:)?(?:informationTable|edgarSubmission))[\s>/]")
_MOST_DOCUMENTS, _HEADER = 8, 4096
_IN_DOLLARS_SINCE = dt.date(2023, 1, 3)
_BERKSHIRE = "084670108"  # the one share whose price in thousands looks like any other's in dollars
_FEWEST_WITNESSES = 3


def read_filing(text: str, start: int, parser: Parser, options: PositionOptions) -> AccountRecords:
    origin, filing, header = parser.origin, Element(""), text[start : start + _HEADER]
    if _DOCUMENT.match(text, start):
        filing.append(parser.xml(text, start, len(text)))
        header = ""
    else:
        filing.extend(_documents(text, start, parser))
    form = text_of(filing, "submissionType") or _field(header, "CONFORMED SUBMISSION TYPE")
    if first(filing, "invstOrSecs") is not None or form.startswith("NPORT"):
        return read_nport(filing, origin, options)
    if first(filing, "informationTable") is not None:
        return _read_13f(filing, header, origin, options)
    if form.startswith("13F"):
        raise NoTableError(
            f"{origin} is a 13F with no information table in XML. Load the filing's table or its "
            "full submission (.txt). A filing from before mid-2013 has no such table."
        )
    raise NoTableError(
        f"{origin} is the SEC's form {quoted(form)}, not a 13F or an N-PORT. Load one of those."
    )


def _documents(text: str, start: int, parser: Parser) -> list[Element]:
    documents: list[Element] = []
    while len(documents) < _MOST_DOCUMENTS and (start := text.find("<XML>", start) + 1):
        if (end := text.find("</XML>", start)) < 0:
            raise parser.cut_short()
        root = _DOCUMENT.search(text, start, start + _HEADER)
        parser.check_no_definitions(text[start : root.start() if root else start + _HEADER])
        documents.append(parser.xml(text, root.start(), end) if root else Element(""))
        start = end
    if not re.search("</(SEC-DOCUMENT|SUBMISSION|DOCUMENT)>", text[-_HEADER:]):
        raise parser.cut_short()
    return documents


def _field(header: str, name: str) -> str:
    found = re.search(rf"{name}: *(\S+)", re.sub(r"[^\S\n]", " ", header))
    return found[1] if found else ""


def _read_13f(
    filing: Element, header: str, origin: Origin, options: PositionOptions
) -> AccountRecords:
    period = _field(header, "CONFORMED PERIOD OF REPORT") or text_of(filing, "periodOfReport")
    filed = _field(header, "FILED AS OF DATE")
    dates = days([period, filed], origin, options.model_copy(update={"date_order": "mdy"}))
    rows = [_entry(each, origin) for each in filing.iter("infoTable")]
    account = AccountRecords("", dates[period], "USD", [])
    # A report on the last day of 2022 was filed in 2023.
    since = dates[filed] or (account.date and account.date + dt.timedelta(days=3))
    unit = _unit(rows, since, account)
    underlying = Decimal()
    for row in rows:
        value = (row.value or Decimal()) * unit
        if row.asset_class == "Option":
            underlying += value
            account.records.append(row._replace(value=None, notional=value))
        else:
            account.records.append(row._replace(value=value))
    if underlying:
        account.notes.append(
            "A 13F gives an option's underlying shares and their value, but no strike, expiry or "
            "price. The total leaves the options out."
        )
    if total := number(text_of(filing, "tableValueTotal"), "tableValueTotal", origin):
        account.total = total * unit - underlying
    count = number(text_of(filing, "tableEntryTotal"), "tableEntryTotal", origin)
    if count and count != len(rows):
        account.warnings.append(f"The 13F's cover counts {count} rows, but it has {len(rows)}.")
    if text_of(filing, "amendmentType").upper() == "NEW HOLDINGS":
        account.warnings.append("This amendment lists only the holdings that it adds to a 13F.")
    account.notes.append("A 13F lists no cash, no short position and few foreign shares.")
    return account


def _entry(row: Element, origin: Origin) -> PositionRecord:
    cusip, right = text_of(row, "cusip").upper(), text_of(row, "putCall").capitalize()
    quantity, value = (number(text_of(row, name), name, origin) for name in ("sshPrnamt", "value"))
    if not cusip or quantity is None or value is None:
        issuer = quoted(text_of(row, "nameOfIssuer"))
        raise InputError(f"{origin}: {issuer} lacks its CUSIP, amount or value. Download it again.")
    cusip, title = cusip.zfill(9), text_of(row, "titleOfClass")
    record = PositionRecord(
        description=f"{text_of(row, 'nameOfIssuer')} {title}".strip(),
        quantity=quantity,
        value=value,
        currency="USD",
    )
    if right:  # under the CUSIP of its underlying, which it must not be taken for
        return record._replace(
            symbol=f"{cusip} {right}", asset_class="Option", multiplier=Decimal(1)
        )
    is_debt = text_of(row, "sshPrnamtType").upper() == "PRN"
    if is_debt:  # the form lists no other debt
        return record._replace(cusip=cusip, asset_class="Bond", structure="Convertible")
    return record._replace(cusip=cusip, asset_class="Equity")


def _unit(rows: list[PositionRecord], filed: dt.date | None, account: AccountRecords) -> int:
    """Values were in thousands until 2023. Many filers mistake the rule, so prices count first."""
    prices = [
        row.value / row.quantity * (100 if row.asset_class == "Bond" else 1)
        for row in rows
        if row.value and row.quantity and _BERKSHIRE not in row.cusip + row.symbol
    ]
    votes = {1000: sum(price < 0.7 for price in prices), 1: sum(price > 2 for price in prices)}
    shown = next((unit for unit, count in votes.items() if 3 * count > 2 * len(prices)), None)
    due = filed and (1 if filed >= _IN_DOLLARS_SINCE else 1000)
    # A few shares may well cost cents, but hardly $10,000.
    sure = shown and (len(prices) >= _FEWEST_WITNESSES or min(prices) > 10)
    unit = (shown if sure else due or shown) or 1
    taken = f"Took the 13F's values as {'dollars' if unit == 1 else 'thousands of dollars'}"
    if due and shown and due != shown:
        account.warnings.append(
            f"{taken}, but its date and the prices that its values imply disagree on that. "
            "Check a holding's value."
        )
    elif due or sure:
        account.notes.append(f"{taken}, by {'its date' if due else 'the prices that they imply'}.")
    else:
        account.warnings.append(
            f"{taken}, which may be wrong by a factor of 1,000. Load the filing's full submission "
            "(.txt), whose date settles it."
        )
    return unit
