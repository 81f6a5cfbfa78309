"""Investment statements in OFX, and in Quicken's QFX."""

import datetime as dt
import itertools
import math
import re
from decimal import Decimal
from typing import NamedTuple
from xml.etree.ElementTree import Element
from xml.sax.saxutils import unescape

from sgdlm.files.statements.markup.records import (
    AccountRecords,
    PositionRecord,
    cash,
    days,
    number,
    signed,
)
from sgdlm.files.statements.markup.trees import SECURITIES, first, text_of
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.tables.errors import NoTableError
from sgdlm.files.tables.grid import Origin
from sgdlm.files.tables.vocabulary import key
from sgdlm.wording import listed


class _Security(NamedTuple):
    ticker: str = ""
    name: str = ""
    underlying: tuple[str, str] = ("", "")
    terms: str = ""  # an option's expiry, right and strike, as in its standard symbol
    shares: Decimal | None = None
    right: str = ""
    strike: Decimal | None = None
    expiry: str = ""  # or a bond's maturity
    coupon: Decimal | None = None
    frequency: str = ""


Securities = dict[tuple[str, str], _Security]

_CLASSES = {"POSSTOCK": "Equity", "POSMF": "Fund", "POSOPT": "Option", "POSDEBT": "Bond"}
_NET_WORTH = re.compile("networth|netliquidation(value)?|(total|net)accountvalue|accountvalue")
_REFERENCES = {"&apos;": "'", "&#39;": "'", "&quot;": '"', "&nbsp;": " ", "&#38;": "&"}
_UNKNOWN = _Security()


def read_ofx(root: Element, origin: Origin, options: PositionOptions) -> list[AccountRecords]:
    statements = list(root.iter("INVSTMTRS"))
    if not statements:
        banking = first(root, "BANKACCTFROM") is not None or first(root, "CCACCTFROM") is not None
        what = "a bank's or a card's transactions" if banking else "no investment statement"
        raise NoTableError(f"{origin} is OFX with {what}. Export a brokerage account's positions.")
    # An account with balances and no trades holds just cash.
    held = [
        each
        for each in statements
        if first(each, "INVPOSLIST") is not None
        or (first(each, "INVBAL") is not None and first(each, "FITID") is None)
    ]
    if not held:
        raise NoTableError(
            f"{origin} lists transactions, not positions. Download it again with the positions "
            "included, or export the holdings as CSV."
        )
    securities = {
        _id(first(info, "SECINFO")): _security(info, origin)
        for name in SECURITIES
        for info in root.iter(name)
    }
    dates = days([_as_of(each) for each in held], origin, options)
    accounts = [_account(each, dates[_as_of(each)], securities, origin) for each in held]
    lacking = {text_of(each, "ACCTID") for each in statements} - {each.name for each in accounts}
    warning = f"The file lists no positions for the account(s) {listed(lacking)}."
    for account in accounts if lacking and not options.account else ():
        account.warnings.append(warning)
    return accounts


def _as_of(statement: Element) -> str:
    return (statement.findtext("DTASOF") or "")[:8]


def _id(parent: Element | None) -> tuple[str, str]:
    return text_of(parent, "UNIQUEIDTYPE").upper(), text_of(parent, "UNIQUEID")


def _amount(parent: Element | None, name: str, origin: Origin) -> Decimal | None:
    """OFX has no thousands mark, and allows a decimal comma."""
    text = text_of(parent, name)
    return number(text if "." in text else text.replace(",", "."), name, origin)


def _security(info: Element, origin: Origin) -> _Security:
    strike, expiry = _amount(info, "STRIKEPRICE", origin), text_of(info, "DTEXPIRE")[2:8]
    return _Security(
        unescape(text_of(info, "TICKER"), _REFERENCES),
        unescape(text_of(info, "SECNAME"), _REFERENCES),
        _id(info.find("SECID")),
        f"{expiry}{text_of(info, 'OPTTYPE')[:1]}{int(1000 * strike):08}" if strike else "",
        _amount(info, "SHPERCTRCT", origin),
        text_of(info, "OPTTYPE"),
        strike,
        (text_of(info, "DTEXPIRE") or text_of(info, "DTMAT"))[:8],
        Decimal() if text_of(info, "DEBTTYPE") == "ZERO" else _amount(info, "COUPONRT", origin),
        text_of(info, "COUPONFREQ"),
    )


def _account(
    statement: Element, date: dt.date | None, securities: Securities, origin: Origin
) -> AccountRecords:
    base = text_of(statement, "CURDEF").upper()
    records = [
        _position(position, holder.tag, base, securities, origin)
        for holder in statement.iter()
        for position in holder.findall("INVPOS")
    ]
    account = AccountRecords(text_of(statement, "ACCTID"), date, base, records)
    if (balances := first(statement, "INVBAL")) is not None:
        _add_cash(account, balances, origin)
    elif amount := _amount(first(statement, "INV401KBAL"), "CASHBAL", origin):
        records.append(cash(amount, base, Decimal(1)))
    else:
        account.notes.append("The statement has no balances, so its cash is not known.")
    return account


def _position(
    position: Element, holder: str, base: str, securities: Securities, origin: Origin
) -> PositionRecord:
    scheme, code = _id(position)
    info, short = securities.get((scheme, code), _UNKNOWN), text_of(position, "POSTYPE") == "SHORT"
    units, price, value = (
        _amount(position, tag, origin) for tag in ("UNITS", "UNITPRICE", "MKTVAL")
    )
    # Under CURRENCY the amounts are in that currency. Under ORIGCURRENCY they have been converted.
    own = first(position, "CURRENCY")
    currency = text_of(own, "CURSYM").upper() or base
    rate = Decimal(1) if currency == base else _amount(own, "CURRATE", origin)
    value = signed(value, short)
    record = PositionRecord(
        symbol=info.ticker or (code if scheme in ("TICKER", "SYMBOL") else ""),
        isin=code if scheme == "ISIN" else "",
        cusip=code if scheme == "CUSIP" else "",
        security_id="" if scheme in ("ISIN", "CUSIP") else code,
        description=info.name,
        asset_class=_CLASSES.get(holder, ""),
        quantity=signed(units, short),
        price=price,
        value=value,
        currency=currency,
        base_value=value * rate if value is not None and rate else None,
        market_currency=text_of(first(position, "ORIGCURRENCY"), "CURSYM").upper(),
    )
    if holder == "POSOPT":
        return _option(record, info, securities)
    if holder != "POSDEBT":
        return record
    return record._replace(
        symbol="" if code else record.symbol,  # a bond's ticker is its issuer's
        expiry=info.expiry,
        coupon_in_percent=info.coupon,
        frequency=info.frequency,
    )


def _option(record: PositionRecord, info: _Security, securities: Securities) -> PositionRecord:
    underlying = securities.get(info.underlying, _UNKNOWN).ticker
    root = underlying or record.symbol
    if root and info.terms and not re.search(r"\d{4}", record.symbol):
        record = record._replace(symbol=f"{root} {info.terms}")
    # Some brokers count the shares, or give the price of a whole contract.
    product = (record.quantity or 0) * (record.price or 0)
    is_whole = record.value and math.isclose(product, record.value, rel_tol=0.01)
    if is_whole and info.shares and record.price and math.fmod(record.quantity or 0, info.shares):
        record, is_whole = record._replace(price=record.price / info.shares), False
    return record._replace(
        multiplier=Decimal(1) if is_whole else info.shares,
        underlying=underlying,
        put_call=info.right,
        strike=info.strike,
        expiry=info.expiry,
    )


def _add_cash(account: AccountRecords, balances: Element, origin: Origin) -> None:
    """Brokers differ on whether the available cash includes the margin balance and sweep funds.

    The account's value settles it, if it is stated.
    """
    available, margin, short = (
        _amount(balances, name, origin) or Decimal()
        for name in ("AVAILCASH", "MARGINBALANCE", "SHORTBALANCE")
    )
    worths = (
        each for each in balances.iter("BAL") if _NET_WORTH.fullmatch(key(text_of(each, "NAME")))
    )
    account.total = _amount(next(worths, None), "VALUE", origin)
    at_par = Decimal(sum(each.base_value or 0 for each in account.records if each.price == 1))
    swept = at_par > 0 and (
        at_par == available
        or any(each.price == 1 and each.value == available for each in account.records)
    )
    apart = not available or margin < 0 < available
    amount = (Decimal() if swept else available) + (margin if apart else Decimal())
    if account.total is not None:
        rest = account.total - sum(each.base_value or 0 for each in account.records)
        parts = (-at_par, margin, abs(short))
        ways = itertools.product(*((Decimal(), part) for part in parts))
        readings = [amount, *(sum(way, available) for way in ways)]
        amount = min(readings, key=lambda reading: abs(reading - rest))
    if amount:
        account.records.append(cash(amount, account.currency, Decimal(1)))
    if margin or amount != available:
        funds = f", beside {at_par:,.2f} in money funds" if at_par else ""
        account.notes.append(
            f"Took the cash of {account.name or 'the account'} as {amount:,.2f}. The file gives "
            f"{available:,.2f} as available and a margin balance of {margin:,.2f}{funds}."
        )
