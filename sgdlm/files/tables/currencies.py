"""Currencies as files write them."""

import re
from functools import lru_cache

from sgdlm.files.tables.vocabulary import CURRENCIES, OTHER_CURRENCIES, is_price, key

_CODES = frozenset(
    code.upper() for code in CURRENCIES.split("|") if code.isascii() and code not in ("gbx", "rmb")
)
_ISO_CODES = _CODES | frozenset(OTHER_CURRENCIES.upper().split("|"))
# Pence and cents differ from their currency only by case, so these are matched as written.
_MINOR = {"GBp": "GBp", "p": "GBp", "ZAc": "ZAc", "ILa": "ILA"}
_SIGNS = {
    **{"gbx": "GBp", "pence": "GBp", "zac": "ZAc", "rmb": "CNY", "euro": "EUR", "€": "EUR"},
    **{"£": "GBP", "us$": "USD", "u$": "USD", "c$": "CAD", "ca$": "CAD", "a$": "AUD"},
    **{"au$": "AUD", "hk$": "HKD", "nz$": "NZD", "s$": "SGD", "r$": "BRL", "₹": "INR"},
    **{"₩": "KRW", "원": "KRW", "円": "JPY", "zł": "PLN", "kč": "CZK", "₺": "TRY", "₪": "ILS"},
}
SHARED_SIGNS = {"$", "¥", "￥", "kr", "kr.", "元"}
_MONEY = re.compile("(value|val|amount|price|balance|cash|cost|basis|notional|wert|waarde|valor)$")
# The currencies through which the others are traded.
_VEHICLES = frozenset({"USD", "EUR", "GBP", "JPY", "CHF"})
# The market quotes these in dollars, and every other to the dollar.
_IN_DOLLARS = frozenset({"EUR", "GBP", "AUD", "NZD", "BWP", "FJD", "PGK", "SBD", "TOP", "WST"})
# How vendors mark an exchange rate. Bloomberg may name its source, as in EURUSD BGN Curncy.
_MARKED = re.compile(
    r"(?:C|FX|FX_IDC|OANDA|CURRENCY):(?P<after>[A-Z_]{6,7})"
    r"|(?P<before>[A-Z/]{3,7})(?:=[XR]?|\.FOREX|(?: +[A-Z]\w{2,3})? +Curncy)",
    re.IGNORECASE,
)


@lru_cache(maxsize=4096)
def currency_code(text: str) -> str | None:
    """The code in a cell that is known to name a currency, or None if it does not settle one."""
    if found := _MINOR.get(text) or _SIGNS.get(text.casefold()):
        return found
    return text.upper() if re.fullmatch("[A-Za-z]{3}", text) and text.upper() != "NAN" else None


def known_currency(text: str) -> str | None:
    """As `currency_code`, for text that may be anything: only the common currencies count."""
    code = currency_code(text)
    return code if code in _CODES or code in _MINOR.values() else None


def iso_currency(text: str) -> str | None:
    """As `known_currency`, for text that is likely a currency: any ISO code in capitals counts."""
    return text if text in _ISO_CODES else known_currency(text)


def currency_or_sign(text: str) -> str | None:
    """Many currencies share the sign $, which names none but still differs from €."""
    return known_currency(text) or (text if text.casefold() in SHARED_SIGNS else None)


def currency_in_name(name: str) -> str | None:
    """EUR from "Close (EUR)" or "Value in EUR", but nothing from "Allstate (ALL)"."""
    found = re.search(r"(?:[(\[]\s*(?:in )?|\b(?:in|en|em) )([^\s()\[\]]{1,5})\s*[)\]]?$", name)
    if not found:
        return None
    head = name[: found.start()]
    of_money = re.search(r"\b(in|en|em) ", found[0]) or is_price(head) or _MONEY.search(key(head))
    return iso_currency(found[1]) if of_money else known_currency(found[1])


def exchange_rate(symbol: str) -> str | None:
    """EUR/USD from EURUSD, EUR/USD, EURUSD=X, EURUSD Curncy, EUR= and the like."""
    marked = _MARKED.fullmatch(symbol)
    name = (marked["before"] or marked["after"]).upper() if marked else symbol
    if marked and len(name) == 3:
        # Yahoo gives each currency to the dollar. Reuters and Bloomberg follow the market.
        is_first = name in _IN_DOLLARS and not symbol.upper().endswith("=X")
        name = f"{name}USD" if is_first else f"USD{name}"
    found = re.fullmatch(r"([A-Z]{3})([-/._]?)([A-Z]{3})", name.upper() if name.islower() else name)
    if not found or (pair := (found[1], found[3]))[0] == pair[1] or not {*pair} <= _ISO_CODES:
        return None
    if marked or found[2] == "/" or {*pair} <= _CODES or pair[0] in _VEHICLES:
        return "/".join(pair)
    # MADPEN may be a ticker, and MNT-USD is a coin.
    return "/".join(pair) if pair[1] in _VEHICLES and not found[2] else None
