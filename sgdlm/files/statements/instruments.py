"""What kind of thing a line holds, and what its numbers then mean."""

import math
import re
from collections import defaultdict
from dataclasses import replace

from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.statement import MEASURES, Holding, Kind
from sgdlm.files.tables.currencies import currency_code, known_currency
from sgdlm.files.tables.vocabulary import CURRENCIES, is_ticker, plain

Remarks = defaultdict[str, list[str]]
"""The holdings of which each note is true. A note has {} where their names go."""

_CLASSES: dict[Kind, str] = {
    "option": r".*\boptions?\b.*|opt|fop|calls?|puts?",
    "future": r".*\bfutures?\b.*|fut",
    "other": r"fx|forex|(.* )?(forwards?|swaps?|warrants?|rights?)|war",
    "cash": r"cash\b.*|money market.*|sweep.*|currency|liquidit.*|geldmarkt",
    "security": r".*\b(equit(y|ies)|stocks?|shares?|etfs?|funds?|aktien?|cfds?)\b.*|stk",
    "bond": r".*\b(bonds?|fixed income|treasur.*|bills?|anleihen?|renten)\b.*",
}
_CODE = rf"\W*\b(?:{CURRENCIES})\b\W*"
_CASH = re.compile(
    rf"(?:{_CODE})?\W*(?:(?:net |total |settled |free |ending )?cash(?: ?balance| total)?"
    r"|cash (?:&|and) (?:cash|money|sweep|equiv|other).*|cash (?:equivalents?|collateral.*|sweep)"
    r"|pending(?: activity)?|margin (?:balance|debit|loan)|liquiditat|barbestand|kontostand|bargeld"
    r"|liquidites|especes|efectivo|liquidita|u\.?s\.? dollars?|euro|pound sterling|japanese yen"
    rf"|swiss franc|canadian dollar)(?:{_CODE})?\W*|(?:cur:)?{_CODE}(?:curncy)?"
)
_NAMED = {"us dollar": "USD", "euro": "EUR", "pound sterling": "GBP", "japanese yen": "JPY"}
_NAMED |= {"swiss franc": "CHF", "canadian dollar": "CAD"}
_SWEEP = re.compile(r"money m(ar)?ke?t|sweep|settlement fund|\bcash\b|deposit")
_OPTION = re.compile(
    r"[-+.]?[A-Z.]{1,6}\d? *\d{6}[CP][\d.]+"
    r"|\S+ (\d\d?[A-Z]{3}\d\d|\d\d?/\d\d?/\d{2,4}) \$?[\d.]+ [CP]"
    r"|.* \$?[\d.]+ (?i:call|put)"
)
_NUMBERED = re.compile(r"\d{3}[A-Z\d]{5}\d|[A-Z]{2}[A-Z\d]{9}\d")  # a CUSIP or an ISIN
_ALSO_TICKERS = ("NOK", "SEK", "ILS", "INR", "SGD", "HKD", "MXN", "THB", "IDR", "TRY")
_MINOR = {"GBp": "GBP", "ZAc": "ZAR", "ILA": "ILS"}


def is_cash_label(text: str) -> bool:
    return len(text) < 80 and _CASH.fullmatch(plain(text).replace("_", " ")) is not None


def is_class(text: str) -> bool:
    """Whether this may be a heading such as Equities or BONDS."""
    return _class(text) is not None


def as_holding(line: Lot, base: str | None, signs: dict[str, str], remarks: Remarks) -> Holding:
    """`signs` gives the currency that a sign such as $ stands for, and "" that of a bare number."""
    numbers = line.numbers
    stated = line.currency and signs.get(line.currency, line.currency)

    def unit(what: str) -> str | None:
        own = line.units.get(what, "")
        return known_currency(own) or stated or signs.get(own) or None

    name = line.name
    names = [each for each in (line.symbol, *line.identifiers) if each]
    if line.terms and not _OPTION.fullmatch(name):  # so far it is named after its underlying
        names = [name := f"{name} {line.terms}"]
    elif bloomberg := re.fullmatch(r"(\S+) U[SNWQ](?: Equity)?", name):
        names = [name, bloomberg[1], *line.identifiers]
    holding = Holding(
        name=name,
        identifiers=tuple(dict.fromkeys(names or [name])),
        description=line.description,
        kind=_kind(line),
        quantity=numbers.get("quantity"),
        price=numbers.get("price"),
        value=numbers.get("value"),
        currency=unit("value" if "value" in numbers else "price"),
        base_value=numbers.get("base_value"),
        weight=numbers.get("weight"),
        tags=line.tags,
    )
    if holding.value is None and holding.base_value is not None:
        holding = replace(holding, value=holding.base_value, currency=base)
    if holding.kind == "cash":
        cash = _cash(holding, line)
        remarks["Took {} as cash."].append(cash.name)
        return cash
    holding = _signed(holding, line.short, remarks)
    priced_in = unit("price") if line.units.get("price") else stated or holding.currency
    holding = _in_one_currency(holding, priced_in, numbers.get("multiplier") or 1, base)
    return _multiplied(holding, line, remarks)


def _class(text: str) -> Kind | None:
    text = plain(text[:80])
    return next((kind for kind, words in _CLASSES.items() if re.fullmatch(words, text)), None)


def _kind(line: Lot) -> Kind:
    stated = _class(line.tags.get("asset_class", ""))
    quantity, price, value = (line.numbers.get(what) for what in ("quantity", "price", "value"))
    at_par = price == 1 or (quantity is not None and quantity == value != 0)
    unpriced = at_par or (not price and None in (quantity, value))
    words = plain(line.description)
    if line.symbol and words:  # CASH and USD are tickers too, but then beside a company's name
        labelled = is_cash_label(line.symbol) and not is_ticker(line.symbol)
        labelled |= is_cash_label(words) or bool(
            is_cash_label(line.symbol) and _SWEEP.search(words)
        )
    else:
        labelled = is_cash_label(line.symbol or words)
        labelled &= at_par or stated == "cash" or line.symbol not in _ALSO_TICKERS
    if stated == "cash" and (labelled or at_par or not is_ticker(line.name)):
        return "cash" if unpriced or labelled else "other"
    sweep = line.symbol.endswith("**") and (at_par or quantity is None)
    if stated in (None, "cash") and unpriced and (labelled or sweep):
        return "cash"
    if at_par and _SWEEP.search(words):
        return "cash"
    if line.terms or _OPTION.fullmatch(line.name):
        return "option"
    if stated is None and re.fullmatch(r"/[A-Z\d]{2,6}", line.name):
        return "future"
    # A fund of bonds is classed with them, but has a ticker and trades by the share.
    fund = stated == "bond" and is_ticker(line.symbol) and not _near(_ratio(line), 0.01)
    if stated is None and _NUMBERED.fullmatch(line.name) and _near(_ratio(line), 0.01):
        return "security" if line.currency in (*_MINOR, *_MINOR.values()) else "bond"
    return "security" if fund or stated in (None, "cash") else stated or "security"


def _ratio(line: Lot) -> float:
    product = line.numbers.get("quantity", 0) * line.numbers.get("price", 0)
    amount = line.numbers.get("notional") or line.numbers.get("value", 0)
    return abs(amount / product) if product else 0


def _near(number: float, target: float) -> bool:
    return math.isclose(number, target, rel_tol=0.06)  # a bond's value may hold accrued interest


def _cash(holding: Holding, line: Lot) -> Holding:
    """Foreign cash has its own amount as the quantity, and the account's money as the value."""
    text = f"{line.symbol} {line.description}".replace("_", " ")
    codes = filter(None, map(known_currency, re.findall(r"\b[A-Z]{3}\b", text)))
    named = (code for words, code in _NAMED.items() if words in plain(text).replace(".", ""))
    market = currency_code(line.tags.get("market_currency", ""))
    own = next(codes, None) or next(named, None) or market
    name = line.symbol or line.description or holding.name
    cash = replace(holding, name=name, quantity=None, price=None, identifiers=())
    if holding.quantity is not None and (holding.value is None or own):
        converted = holding.value not in (None, holding.quantity)
        base_value = holding.value if converted else holding.base_value
        cash = replace(
            cash, value=holding.quantity, base_value=base_value, currency=own or holding.currency
        )
    elif own and not (line.currency or known_currency(line.units.get("value", ""))):
        cash = replace(cash, currency=holding.currency if line.units.get("value") else own)
    return _negative(cash) if line.short else cash


def _negative(holding: Holding) -> Holding:
    sizes = {what: getattr(holding, what) for what in MEASURES}
    return replace(holding, **{what: -abs(size) for what, size in sizes.items() if size})


def _signed(holding: Holding, short: bool, remarks: Remarks) -> Holding:
    """A short position may show its sign in just one of its columns."""
    if holding.kind in ("future", "other"):  # whose value may be a gain or a loss
        flip = short and (holding.quantity or 0) > 0
        return replace(holding, quantity=-(holding.quantity or 0)) if flip else holding
    sizes = [size for size in (holding.quantity, holding.value, holding.weight) if size]
    if sizes and min(sizes) < 0 < max(sizes) and not short:
        remarks["Took {} as short, though only some of the numbers are negative."].append(
            holding.name
        )
    return _negative(holding) if short or min(sizes, default=0) < 0 else holding


def _in_one_currency(
    holding: Holding, priced_in: str | None, multiplier: float, base: str | None
) -> Holding:
    """The price may be in pence or in a foreign currency, beside a value in the account's."""
    price, currency = holding.price, holding.currency
    if price is None or not priced_in or priced_in == currency:
        return holding
    if currency is None or _MINOR.get(priced_in) == currency:
        minor = priced_in in _MINOR
        return replace(
            holding,
            price=price / 100 if minor else price,
            currency=_MINOR.get(priced_in, priced_in),
        )
    if holding.quantity is None or holding.kind != "security":
        return replace(holding, price=None)
    value = holding.quantity * price * multiplier
    base_value = holding.value if currency == base else holding.base_value
    return replace(holding, value=value, currency=priced_in, base_value=base_value)


def _multiplied(holding: Holding, line: Lot, remarks: Remarks) -> Holding:
    """Quantity times price times the multiplier should be the value."""
    quantity, price, value, kind = holding.quantity, holding.price, holding.value, holding.kind
    stated, ratio = line.numbers.get("multiplier"), _ratio(line)
    if kind == "bond":
        return replace(holding, multiplier=1.0 if _near(ratio, 1) else 0.01)
    if kind in ("option", "future"):
        evident = float(f"{ratio:.3g}") if ratio else None
        if kind == "future" and evident and not _near(evident, float(f"{ratio:.2g}")):
            evident = None
        if kind == "option" and (not evident or _near(evident, 100)):
            evident = 100.0
        if kind == "future" and not stated and "notional" not in line.numbers:
            evident = evident if evident and evident >= 1 and evident % 5 == 0 else None
        if not (stated or evident) and quantity is not None:
            remarks["The file gives no multiplier for {}, so it was taken as 1."].append(line.name)
        return replace(holding, multiplier=stated or evident or 1.0)
    holding = replace(holding, multiplier=stated or 1.0)
    if kind == "other" or not quantity or price is None or value is None:
        return holding
    product = quantity * price * holding.multiplier
    # Prices are rounded to the cent, and values may be to the unit.
    if abs(product - value) <= 0.005 * abs(value) + 0.006 * abs(quantity) + 0.5:
        return holding
    if holding.currency in _MINOR and _near(value, product / 100):
        return replace(holding, value=value * 100)
    if holding.currency in _MINOR.values() and _near(value, product / 100):
        return replace(holding, price=price / 100)
    if line.currency and not line.units.get("value") and holding.base_value is None:
        remarks["Took the values of {} as converted into the account's currency."].append(line.name)
        return replace(holding, value=product, base_value=value)
    remarks["The value of {} is not its quantity times its price. Check the file."].append(
        line.name
    )
    return holding
