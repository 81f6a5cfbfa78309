"""A fund's holdings in the SEC's Form N-PORT."""

import re
from decimal import Decimal
from xml.etree.ElementTree import Element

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

_CLASSES = {
    **{"EC": "Equity", "EP": "Preferred equity", "STIV": "Money market", "RA": "Cash equivalent"},
    **dict.fromkeys(("DBT", "ABS", "LON", "SN"), "Bond"),
    **{"RE": "Real estate", "COMM": "Commodity"},
}
_DERIVATIVES = {
    "FUT": "Future",
    "FWD": "Forward",
    "OPT": "Option",
    "SWO": "Option",
    "WAR": "Warrant",
}
_PLACEHOLDER = re.compile(r"(?i)n/?a|none|0+|9{9,}")
_MOST_UNEXPLAINED = Decimal("0.1")  # of the net assets


def read_nport(filing: Element, origin: Origin, options: PositionOptions) -> AccountRecords:
    records = [_investment(each, origin) for each in filing.iter("invstOrSec")]
    if not records:
        raise NoTableError(f"{origin} is an N-PORT that lists no holdings. Load another month's.")
    # The other date, repPdEnd, is the end of the fiscal year.
    written = text_of(filing, "repPdDate")
    account = AccountRecords("", days([written], origin, options)[written], "USD", records)
    if not (net := _amount(filing, "netAssets", origin)):
        return account
    account.total, rest = net, net - sum(each.value or 0 for each in records)
    if abs(rest) >= Decimal("0.005"):
        line = cash(rest, "USD", label="Cash and other net assets")
        records.append(line._replace(weight=100 * rest / net))
        account.notes.append(
            f"The net assets of {net:,.2f} differ from the listed holdings by {rest:,.2f}, which "
            "is cash and receivables less liabilities. It was taken as cash."
        )
    stated = _amount(filing, "cshNotRptdInCorD", origin)
    if stated is not None and rest - stated > _MOST_UNEXPLAINED * abs(net):
        account.warnings.append(
            f"The fund has {rest:,.2f} of net assets beyond its listed holdings, but reports "
            f"only {stated:,.2f} of cash. Some holdings may not be listed."
        )
    return account


def _amount(parent: Element | None, name: str, origin: Origin) -> Decimal | None:
    return number(text_of(parent, name), name, origin)


def _given(text: str) -> str:
    return "" if _PLACEHOLDER.fullmatch(text) else text


def _either(row: Element, name: str, conditional: str) -> str:
    """A value that needs more said of it is an attribute of another element."""
    own = row.findtext(name, "").strip()[:20]
    return _given(own or attribute(row.find(conditional), name))


def _investment(row: Element, origin: Origin) -> PositionRecord:
    # A derivative names its underlying deeper down, in elements of the same names.
    def own(name: str) -> str:
        return _given(text_of(row.find(name), name))

    def identifier(name: str) -> str:
        return _given(attribute(first(row.find("identifiers"), name), "value"))

    name, title, short = own("name"), own("title"), own("payoffProfile") == "Short"
    category = _either(row, "assetCat", "assetConditional").partition("-")[0]
    kind = _CLASSES.get(category, "")
    if own("units") == "PA" and category not in ("STIV", "RA"):
        kind = "Bond"
    currency = _either(row, "curCd", "currencyConditional")
    other = first(row.find("identifiers"), "other")
    is_public = re.search("(?i)sedol|figi", attribute(other, "otherDesc"))
    record = PositionRecord(
        # A bond's ticker is its issuer's.
        symbol="" if kind == "Bond" else identifier("ticker"),
        isin=identifier("isin"),
        cusip=own("cusip").upper(),
        security_id=identifier("other") if is_public else "",
        description=title if name.casefold() in title.casefold() else f"{name} {title}".strip(),
        asset_class=kind,
        quantity=signed(number(own("balance"), "balance", origin), short),
        value=signed(_amount(row, "valUSD", origin), short),
        currency="USD",
        weight=signed(_amount(row, "pctVal", origin), short),
        market_currency="" if currency == "USD" else currency,
        country=own("invCountry"),
    )
    if kind == "Bond" and (debt := row.find("debtSec")) is not None:
        return _bond(record, row, debt, origin)
    terms = row.find("derivativeInfo/*")
    if terms is None and not (category.startswith("D") and category != "DBT"):
        return record
    return _derivative(record, row, Element("") if terms is None else terms, origin)


def _bond(record: PositionRecord, row: Element, debt: Element, origin: Origin) -> PositionRecord:
    """Its value leaves out the accrued interest, which is among the fund's other assets."""
    kind, category = text_of(debt, "couponKind"), _either(row, "assetCat", "assetConditional")
    structure = (
        kind if kind in ("Floating", "Variable") else "",
        "Asset-backed" * category.startswith(("ABS", "LON")),
        "Structured" * (category == "SN"),
        "In default" * (text_of(debt, "isDefault") == "Y"),
        "PIK" * (text_of(debt, "isPaidKind") == "Y"),
        "Convertible" * (first(debt, "isMandatoryConvrtbl") is not None),
    )
    rate = _rate(row, origin) if record.market_currency else Decimal(1)
    value, face = record.value, record.quantity
    price = round(100 * value * rate / face, 8) if value and face and rate else None
    return record._replace(
        price=price if text_of(row.find("units"), "units") == "PA" else None,
        expiry=_given(text_of(debt, "maturityDt")),
        # The rate of a bill is its yield.
        coupon_in_percent=Decimal() if kind == "None" else _amount(debt, "annualizedRt", origin),
        structure=" ".join(filter(None, structure)),
    )


def _rate(row: Element, origin: Origin) -> Decimal | None:
    """Units of its own currency to the dollar."""
    return number(attribute(row.find("currencyConditional"), "exchangeRt"), "exchangeRt", origin)


def _contract(record: PositionRecord, terms: Element, origin: Origin) -> PositionRecord:
    if record.asset_class == "Forward":
        return record._replace(
            buy_currency=_given(text_of(terms, "curPur")),
            bought=_amount(terms, "amtCurPur", origin),
            sell_currency=_given(text_of(terms, "curSold")),
            sold=_amount(terms, "amtCurSold", origin),
            expiry=_given(text_of(terms, "settlementDt")),
        )
    if record.asset_class != "Option":
        return record
    names = [attribute(first(terms, name), "value") for name in ("ticker", "isin", "cusip")]
    names += [text_of(terms, name) for name in ("indexIdentifier", "indexName")]
    if (nested := first(terms, "nestedDerivInfo")) is not None:
        future = _given(names[0]) if first(nested, "futrDeriv") is not None else ""
        names = [future and f"/{future.split()[0]}"]
    # Filers give the shares of one contract, or those of all.
    shares, count = _amount(terms, "shareNo", origin), abs(record.quantity or Decimal())
    if shares and count and abs(shares) != 100 and abs(shares) in (count, 100 * count):
        shares = shares / count
    return record._replace(
        underlying=next(filter(None, map(_given, names)), ""),
        put_call=text_of(terms, "putOrCall"),
        strike=_amount(terms, "exercisePrice", origin),
        expiry=_given(text_of(terms, "expDt")),
        multiplier=shares,
        structure="Swaption" * (attribute(terms, "derivCat") == "SWO"),
    )


def _derivative(
    record: PositionRecord, row: Element, terms: Element, origin: Origin
) -> PositionRecord:
    """Its value is what it has gained or lost, whichever side it is on."""
    kind = _DERIVATIVES.get(attribute(terms, "derivCat"), "Swap")
    sides = (
        row.findtext("payoffProfile"),
        terms.findtext("payOffProf"),
        terms.findtext("writtenOrPur"),
    )
    short = "Short" in sides or "Written" in sides or (record.quantity or 0) < 0
    notional = _amount(terms.find("notionalAmt"), "notionalAmt", origin)
    if notional and (terms.findtext("curCd") or record.market_currency or "USD") != "USD":
        rate = _rate(row, origin)
        notional = notional / rate if rate else None
    facts = (text_of(terms, name) for name in ("expDt", "exercisePrice", "putOrCall"))
    words = [record.description or text_of(terms, "counterpartyName") or kind, *facts]
    # Only a future's ticker is surely its own, and not its underlying's.
    record = record._replace(
        symbol=record.symbol if kind == "Future" else "",
        isin="",
        cusip="",
        security_id="",
        description=" ".join(filter(None, words)),
        asset_class=kind,
        quantity=signed(record.quantity, short),
        value=_amount(row, "valUSD", origin),
        weight=_amount(row, "pctVal", origin),
        notional=signed(notional, short),
    )
    return _contract(record, terms, origin)
