"""Interactive Brokers' Flex reports."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from xml.etree.ElementTree import Element

from sgdlm.errors import InputError
from sgdlm.files.statements.markup.records import (
    AccountRecords,
    PositionRecord,
    cash,
    days,
    number,
    signed,
)
from sgdlm.files.statements.markup.trees import attribute, first, text_of
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.tables.errors import NoTableError
from sgdlm.files.tables.grid import Origin
from sgdlm.wording import listed, quoted

Dates = Mapping[str, dt.date | None]

_CLASSES = {
    **{"STK": "Equity", "FUND": "Fund", "CFD": "CFD", "FUT": "Future", "CRYPTO": "Crypto"},
    **dict.fromkeys(("OPT", "FOP", "FSFOP", "FSOPT"), "Option"),
    **dict.fromkeys(("BOND", "BILL"), "Bond"),
    **dict.fromkeys(("WAR", "IOPT"), "Warrant"),
    **dict.fromkeys(("CASH", "FXCFD"), "Forex"),
}
_NET_ASSETS, _SUMMARY = "EquitySummaryByReportDateInBase", "BASE_SUMMARY"
_DATED = ("OpenPosition", _NET_ASSETS, "ConversionRate")
_MOST_DATES = 5000


def read_flex(root: Element, origin: Origin, options: PositionOptions) -> list[AccountRecords]:
    if root.tag == "FlexStatementResponse":
        said = text_of(root, "ErrorMessage") or text_of(root, "Status")
        raise NoTableError(
            f"{origin} is the Flex service's reply ({quoted(said)}), not a report. Fetch it again."
        )
    statements = list(root.iter("FlexStatement"))
    held = [each for each in statements if first(each, "OpenPositions") is not None]
    if not held:
        trades = any(first(root, name) is not None for name in ("Trades", "TradeConfirms"))
        raise NoTableError(
            f"{origin} is a Flex report of {'transactions, not' if trades else 'no'} positions. "
            "Add the section Open Positions to the Flex query."
        )
    written = {_day(each, name) for each in held for name in ("fromDate", "toDate")}
    written |= {_day(row, "reportDate") for name in _DATED for row in root.iter(name)}
    if len(written) > _MOST_DATES:
        raise InputError(f"{origin} is over the limit of {_MOST_DATES:,} dates. Export one day.")
    dates = days(sorted(written), origin, options)
    return [_account(each, dates, origin) for each in held]


def _day(element: Element, name: str) -> str:
    return re.split("[;, ]", attribute(element, name))[0]


def _amount(element: Element | None, name: str, origin: Origin) -> Decimal | None:
    return number(attribute(element, name), name, origin)


def _latest(statement: Element, name: str, dates: Dates) -> tuple[list[Element], dt.date | None]:
    """The rows of a section's last day, and that day."""
    dated = [(row, dates[_day(row, "reportDate")]) for row in statement.iter(name)]
    last = max((date for _, date in dated if date), default=None)
    return [row for row, date in dated if date in (last, None)], last


def _account(statement: Element, dates: Dates, origin: Origin) -> AccountRecords:
    rows, date = _latest(statement, "OpenPosition", dates)
    date = date or dates[_day(statement, "toDate")]
    summaries, valued = _latest(statement, _NET_ASSETS, dates)
    summary = summaries[-1] if summaries and valued in (date, None) else None
    rates = {
        attribute(row, "fromCurrency"): _amount(row, "rate", origin)
        for row in _latest(statement, "ConversionRate", dates)[0]
    }
    for row in rows:
        if rate := _amount(row, "fxRateToBase", origin):
            rates[attribute(row, "currency")] = rate
    base = (
        attribute(first(statement, "AccountInformation"), "currency")
        or attribute(summary, "currency")
        or attribute(first(statement, "ConversionRate"), "toCurrency")
        or next((code for code, rate in rates.items() if rate == 1), "")
    )
    # A rate that is not known is written as -1.
    known = {code: rate for code, rate in rates.items() if rate and rate > 0} | {base: Decimal(1)}
    records = [_position(row, known, origin) for row in _once_each(rows, origin)]
    account = AccountRecords(attribute(statement, "accountId"), date, base, records)
    # A contract for difference is a share bought wholly on credit.
    financed = [each for each in records if each.asset_class == "CFD" and each.value]
    records += [
        cash(-(each.value or Decimal()), each.currency, known.get(each.currency))
        for each in financed
    ]
    if financed:
        names = listed(each.symbol for each in financed)
        account.notes.append(f"Took the value of the CFDs on {names} out of the cash.")
    records += _cash(statement, summary, account, known, origin)
    if summary is not None and (total := _amount(summary, "total", origin)) is not None:
        parts = (name for name in summary.attrib if name.endswith(("Accruals", "fdUnrealizedPl")))
        accrued = sum((_amount(summary, name, origin) or 0 for name in parts), Decimal())
        account.total = total - accrued
        if accrued:
            account.notes.append(
                f"The net asset value of {total:,.2f} includes {accrued:,.2f} that is accrued and "
                "not yet paid, which was left out of the total."
            )
    return account


def _once_each(rows: list[Element], origin: Origin) -> list[Element]:
    """A holding's summary, or else its lots, which repeat it."""
    holdings = defaultdict(list)
    for row in rows:
        holdings[tuple(attribute(row, name) for name in ("conid", "symbol", "currency"))].append(
            row
        )
    kept = []
    for (_, symbol, _), group in holdings.items():
        sizes = [_amount(row, "position", origin) or 0 for row in group]
        summaries = [row for row in group if not _is_lot(row)]
        unlabelled = len(summaries) > 1 and not attribute(group[0], "levelOfDetail")
        if unlabelled and sizes[0] == sum(sizes[1:]):
            raise InputError(
                f"{origin} lists {listed([symbol])} several times, perhaps as a summary and its "
                "lots. Add the field Level of Detail to the Flex query's Open Positions."
            )
        kept += summaries or group
    return kept


def _is_lot(row: Element) -> bool:
    level = attribute(row, "levelOfDetail").upper()
    return level == "LOT" if level else bool(attribute(row, "openDateTime"))


def _position(row: Element, rates: Mapping[str, Decimal], origin: Origin) -> PositionRecord:
    category, currency = attribute(row, "assetCategory"), attribute(row, "currency")
    kind, short = _CLASSES.get(category, category), attribute(row, "side").upper() == "SHORT"
    quantity = signed(_amount(row, "position", origin), short)
    value = signed(_amount(row, "positionValue", origin), short)
    if quantity is None and value is None:
        raise InputError(
            f"{origin} gives no quantity of {listed([attribute(row, 'symbol')])}. Add the field "
            "Quantity to the Flex query's Open Positions."
        )
    # A future's gains are paid in cash each day, and its stated value is what it stands for.
    value, notional = (Decimal(), value) if kind == "Future" else (value, None)
    record = PositionRecord(
        symbol=attribute(row, "symbol"),
        isin=attribute(row, "isin"),
        cusip=attribute(row, "cusip"),
        security_id=attribute(row, "figi") or attribute(row, "securityID"),
        description=attribute(row, "description"),
        asset_class=kind,
        quantity=quantity,
        price=_amount(row, "markPrice", origin),
        multiplier=None if kind == "Bond" else _amount(row, "multiplier", origin),
        value=value,
        currency=currency,
        base_value=value * rates[currency] if value is not None and currency in rates else None,
        notional=notional,
        exchange=attribute(row, "listingExchange"),
        country=attribute(row, "issuerCountryCode"),
    )
    if kind == "Bond":
        return record._replace(expiry=attribute(row, "maturity") or attribute(row, "expiry"))
    if kind != "Option":
        return record
    underlying = attribute(row, "underlyingSymbol")
    return record._replace(
        underlying=f"/{underlying}" if underlying and "FOP" in category else underlying,
        put_call=attribute(row, "putCall"),
        strike=_amount(row, "strike", origin),
        expiry=attribute(row, "expiry"),
    )


def _cash(
    statement: Element,
    summary: Element | None,
    account: AccountRecords,
    rates: Mapping[str, Decimal],
    origin: Origin,
) -> list[PositionRecord]:
    """The summary in the base currency repeats the other rows, unless it is the only one."""
    amounts = {
        attribute(row, "currency") or _SUMMARY: amount
        for row in statement.iter("CashReportCurrency")
        if (amount := _amount(row, "endingCash", origin)) is not None
    }
    whole = amounts.pop(_SUMMARY, _amount(summary, "cash", origin))
    if not amounts and whole is None:
        account.notes.append("The statement has no cash report, so its cash is not known.")
    amounts = amounts or {account.currency: whole or Decimal()}
    return [cash(amount, code, rates.get(code)) for code, amount in amounts.items() if amount]
