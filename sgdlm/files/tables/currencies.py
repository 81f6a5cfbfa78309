"""Currencies as files write them."""

import re

from sgdlm.files.tables.vocabulary import CURRENCIES

_CODES = frozenset(
    code.upper() for code in CURRENCIES.split("|") if code.isascii() and code not in ("gbx", "rmb")
)
# Pence and cents differ from their currency only by case, so these are matched as written.
_MINOR = {"GBp": "GBp", "p": "GBp", "ZAc": "ZAc", "ILa": "ILA"}
_SIGNS = {
    **{"gbx": "GBp", "pence": "GBp", "zac": "ZAc", "rmb": "CNY", "euro": "EUR", "€": "EUR"},
    **{"£": "GBP", "us$": "USD", "u$": "USD", "c$": "CAD", "ca$": "CAD", "a$": "AUD"},
    **{"au$": "AUD", "hk$": "HKD", "nz$": "NZD", "s$": "SGD", "r$": "BRL", "₹": "INR"},
    **{"₩": "KRW", "원": "KRW", "円": "JPY", "zł": "PLN", "kč": "CZK", "₺": "TRY", "₪": "ILS"},
}
SHARED_SIGNS = {"$", "¥", "￥", "kr", "kr.", "元"}


def currency_code(text: str) -> str | None:
    """The code in a cell that is known to name a currency, or None if it does not settle one."""
    if found := _MINOR.get(text) or _SIGNS.get(text.casefold()):
        return found
    return text.upper() if re.fullmatch("[A-Za-z]{3}", text) and text.upper() != "NAN" else None


def known_currency(text: str) -> str | None:
    """As `currency_code`, for text that may be anything: only the common currencies count."""
    code = currency_code(text)
    return code if code in _CODES or code in _MINOR.values() else None


def currency_or_sign(text: str) -> str | None:
    """Many currencies share the sign $, which names none but still differs from €."""
    return known_currency(text) or (text if text.casefold() in SHARED_SIGNS else None)


def currency_in_name(name: str) -> str | None:
    """EUR from "Close (EUR)" or "Value in EUR"."""
    found = re.search(r"(?:[(\[]\s*(?:in )?|\b(?:in|en|em) )([^\s()\[\]]{1,5})\s*[)\]]?$", name)
    return known_currency(found[1]) if found else None


def exchange_rate(symbol: str) -> str | None:
    """EUR/USD from EURUSD, EUR/USD or EURUSD=X. Yahoo's JPY=X is yen to the dollar."""
    found = re.fullmatch(r"([A-Z]{3})/?([A-Z]{3})(?:=X)?|([A-Z]{3})=X", symbol)
    if not found:
        return None
    pair = ("USD", found[3]) if found[3] else (found[1], found[2])
    return "/".join(pair) if _CODES.issuperset(pair) and pair[0] != pair[1] else None
