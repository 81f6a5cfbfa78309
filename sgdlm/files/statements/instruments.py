"""What kind of thing a line holds."""

import math
import re

from sgdlm.files.statements.labels import (
    FUND,
    any_of,
    class_of,
    codes_in,
    is_cash_label,
    is_class_of_forwards,
    names_forward,
    words_of,
)
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.statement import Kind
from sgdlm.files.tables.currencies import iso_currency
from sgdlm.files.tables.vocabulary import is_ticker
from sgdlm.market.currencies import MINOR
from sgdlm.market.option_symbols import told_by

OPTION = re.compile(
    r"[-+.]?[A-Z.]{1,6}\d? *\d{6}[CP][\d.]+"
    r"|\S+ (\d\d?[A-Z]{3}\d\d|\d\d?/\d\d?/\d{2,4}) \$?[\d.]+ [CP]"
    r"|\S+ [A-Z]{2} \d\d/\d\d/\d\d [CP][\d.]+( Equity| Index)?"
    r"|.* \$?[\d.]+ (?i:call|put)"
)
_DIGIT = re.compile(r"\d")
_RIGHT = re.compile(r"(?i)(?<![a-z])(c|p|call|put)(?![a-z])")
BLOOMBERG_BOND = re.compile(
    r"[A-Z]{1,8} (?:V?\d\d?(?:\.\d{1,5}| \d\d?/\d\d?| ?[¼½¾⅛⅜⅝⅞])? |(?<=^B ))\d\d/\d\d/\d\d\b"
)
_FUTURE = re.compile(r"/[A-Z\d]{2,6}|[A-Z\d]{1,4} ?[FGHJKMNQUVXZ]\d\d? (?i:index|comdty|curncy)")
_DELIVERY = re.compile(r"\b(fut|futr|futures?|e ?mini)\b.*\b[a-z]{3} ?(20)?\d\d\b")
_SWEEP = re.compile(r"money m(ar)?ke?t|sweep|settlement fund|\bcash\b|deposit|geldmarkt")
_MONEY = any_of(
    """dollar dollars euro pound sterling yen franc krona krone peso real rand won yuan renminbi
    rupee rupiah zloty forint koruna shekel lira baht ringgit dirham riyal cash currency"""
)
_NUMBERED = re.compile(r"\d{3}[A-Z\d]{5}\d|[A-Z]{2}[A-Z\d]{9}\d")  # a CUSIP or an ISIN
_IN_PENCE = re.compile(r"(GB|JE|GG|IM)[A-Z\d]{10}|.*(\.L| LN( Equity)?)")
# Other codes are tickers too, as NOK is.
_NO_TICKERS = "USD EUR GBP JPY CHF CAD AUD NZD CNY KRW TWD DKK PLN CZK HUF RUB BRL ZAR MYR".split()  # noqa: SIM905
_COUPON = re.compile(
    r"\d ?%|\b\d\d?[.,]\d{1,4}\b|\b\d\d? \d/\d\b|[¼½¾⅛⅜⅝⅞]|\b(?i:zero|frn|bills?)\b"
)
_MATURITY = re.compile(
    r"\b\d\d?[-/.]\d\d[-/.]\d{2,4}\b|\b20\d\d-\d\d-\d\d|\b\d\d/(20)?\d\d\b|\d[A-Za-z]{2,3}\d\d\b"
    r"|\b\d\d?[- ][A-Za-z]{3}[- ](20)?\d\d\b|\b[A-Za-z]{3} \d\d?,? 20\d\d\b"
    r"|\(\d\d\)|\b[A-Z][A-Za-z]{2} 20[2-9]\d\b|\b20[2-9]\d\b"
)
_NO_BOND = any_of(
    "pfd pref preferred ishares xtrackers spdr vanguard acc dist call put zertifikat* turbo"
)
_ISSUER = re.compile(r"\b(inc|corp|corporation|co|company|plc|ltd|llc|ag|sa|nv|mtn|144a|regs)$")
_IN_WORDS = re.compile(r"(?i)^(calls?|puts?)\b.*\d")
_PRECEDENCE: tuple[Kind, ...] = ("option", "future", "other", "cash", "bond", "security")


def kind_of(line: Lot) -> Kind:
    kinds = set(map(class_of, line.classes))
    stated = next((kind for kind in _PRECEDENCE if kind in kinds), None)
    if stated != "security" and _is_forward(line):
        line.forward = True
        return "other"
    if _is_cash(line, stated):
        return "cash"
    if stated in ("option", "future", "other"):
        return stated
    if line.terms or _names_option(line.name, line) or _names_option(line.description, line):
        return "option"
    if _IN_WORDS.match(line.description) and _MATURITY.search(line.description[:120]):
        return "option"
    if stated != "security" and _is_future(line):
        return "future"
    if _is_bond(line, stated):
        return "bond"
    # What stands among the cash with no price or ticker may be anything, such as collateral.
    unnamed = not (line.identifiers or is_ticker(line.symbol))
    return "other" if stated == "cash" and unnamed and line.symbol else "security"


def _names_option(text: str, line: Lot) -> bool:
    """Whether it gives a right, a strike and an expiry."""
    if not _DIGIT.search(text):
        return False
    if OPTION.fullmatch(text[:80]):
        return True
    told = told_by(text) if _RIGHT.search(text[:160]) else None
    if not (told and told.root and told.strike and (told.days or told.month)):
        return False
    # So may a bond's name, with a letter for its series.
    return not (near(line.ratio, 0.01) or "bond" in map(class_of, line.classes))


def near(number: float, target: float) -> bool:
    return math.isclose(number, target, rel_tol=0.06)  # a bond's value may hold accrued interest


def may_be_in_pence(line: Lot) -> bool:
    if currency := line.currency or line.units.get("value"):
        return currency in (*MINOR, *MINOR.values())
    return any(_IN_PENCE.fullmatch(name[:40]) for name in (line.symbol, *line.identifiers))


def rests_on_its_column(line: Lot) -> bool:
    """Whether only the word Nominal makes this a bond, though it has a name like a company's."""
    described = line.description and not class_of(line.description)
    unproven = not (line.ratio or line.classes or _has_terms(line)) and "value" not in line.numbers
    return bool(line.kind == "bond" and line.nominal == "nominal" and described and unproven)


def _is_forward(line: Lot) -> bool:
    named = [text for text in (line.description, line.symbol) if names_forward(text)]
    if line.forward or not (named or line.classes):
        return line.forward
    dated = bool(
        line.due or any(_MATURITY.search(e[:200]) for e in (line.description, line.symbol))
    )
    classed = any(is_class_of_forwards(each, dated) for each in line.classes)
    return classed or any(names_forward(text, dated) for text in named)


def _is_cash(line: Lot, stated: Kind | None) -> bool:
    quantity, price, value = (line.numbers.get(what) for what in ("quantity", "price", "value"))
    at_par = price == 1 or (quantity is not None and quantity == value != 0)
    unpriced = at_par or (not price and None in (quantity, value))
    symbol, words = line.symbol, words_of(line.description) if line.description else ""
    code = len(symbol) == 3 and iso_currency(symbol) is not None
    if at_par and _SWEEP.search(words):
        return True
    if symbol and words:  # CASH and USD are tickers too, but then beside a company's name
        own = code or is_cash_label(symbol)
        labelled = (own and not is_ticker(symbol)) or is_cash_label(line.description)
        swept = _SWEEP.search(words) and not words.endswith("etf") and (unpriced or code)
        labelled |= own and bool(swept or _MONEY.fullmatch(words.split()[-1]))
    else:
        labelled = is_cash_label(symbol or line.description)
        labelled &= not code or at_par or symbol in _NO_TICKERS
    if stated == "cash":
        foreign = code and (not price or symbol == line.currency or codes_in(line.description))
        unlisted = not is_ticker(symbol) and not line.identifiers and not price
        money_fund = any(_SWEEP.search(words_of(each)) for each in line.classes) and at_par
        return bool(labelled or foreign or at_par or unlisted or money_fund or _is_sweep(line))
    # Foreign cash has an amount of its own, and a value in the account's currency.
    worded = not is_ticker(line.description or symbol) and is_cash_label(line.description or symbol)
    balance = labelled and not price and (worded or bool(symbol and words))
    balance |= labelled and worded and bool(words) and (code or not symbol)
    if labelled and quantity is None and price is None and not is_ticker(symbol):
        return stated != "other"  # whatever section it follows
    return stated is None and ((unpriced and labelled) or balance or _is_sweep(line))


def _is_sweep(line: Lot) -> bool:
    at_par = line.numbers.get("price", 1) == 1 and line.ratio in (0, 1)
    return line.symbol.endswith("**") and (at_par or "quantity" not in line.numbers)


def _is_future(line: Lot) -> bool:
    """It stands for far more than it is worth."""
    numbers = line.numbers
    geared = abs(numbers.get("notional", 0)) > 5 * abs(numbers.get("value", math.inf))
    geared |= "notional" in numbers and "value" not in numbers and "multiplier" in numbers
    words = words_of(line.description) if line.description else ""
    named = _DELIVERY.search(words) and not FUND.search(words)
    return bool(_FUTURE.fullmatch(line.name) or named or (geared and not line.classes))


def _has_terms(line: Lot) -> bool:
    """A coupon and a maturity, in columns or in words, or a price in percent."""
    if line.units.get("price") == "%" or (line.expiry and "coupon" in line.numbers):
        return True
    for text in (line.description[:120], line.symbol[:120]):
        if " " in text and (due := _MATURITY.search(text)):
            rest, words = text.replace(due[0], " "), words_of(text)
            # Beside a mere year, a decimal may be a share's par value.
            coupon = "%" in rest if due[0].isdecimal() else _COUPON.search(rest)
            coupon = coupon or BLOOMBERG_BOND.match(text)
            if coupon and not (FUND.search(words) or _NO_BOND.search(words)):
                return True
    return False


def _is_bond(line: Lot, stated: Kind | None) -> bool:
    """A fund of bonds is classed with them, but trades by the share."""
    ratio, price = line.ratio, line.numbers.get("price")
    quantity, value = line.numbers.get("quantity"), line.numbers.get("value")
    per_hundred = 0.006 < ratio < 0.016  # in any of the main currencies
    if stated == "security" and not (per_hundred and _has_terms(line)):
        return False
    if _has_terms(line):
        certain = stated == "bond" or bool(BLOOMBERG_BOND.match(line.name))
        return certain or not near(ratio, 1) or price is None or not 5 < price < 500
    if stated == "bond" or line.numbers.get("duration"):
        texts = (line.description, *line.classes)
        fund = any(FUND.search(words_of(text)) for text in texts)
        by_share = near(ratio, 1) and price is not None and 2 < price < 800
        if quantity and value and not price:
            by_share = abs(value / quantity) > 2 and abs(value / quantity) < 800
            per_hundred = 0.3 < abs(value / quantity) < 1.6
        sized = line.expiry or line.numbers.get("coupon") or (line.nominal == "face" and not ratio)
        sized = sized or bool(line.numbers.get("duration") and _DIGIT.search(line.name))
        ticker = is_ticker(line.symbol if stated else line.name)
        if fund and not near(ratio, 0.01):
            return False
        words = words_of(line.description)
        sized = sized or bool(_ISSUER.search(words) and not _NO_BOND.search(words))
        return per_hundred or not (by_share or (ticker and not sized))
    if ratio:
        numbered = _NUMBERED.fullmatch(line.name) and not may_be_in_pence(line)
        lot = price is not None and 40 < price < 160 and (quantity or 1) % 100 == 0
        faced = line.nominal == "face" or line.expiry
        return bool((numbered or faced) and (near(ratio, 0.01) or (per_hundred and lot)))
    if quantity and value:
        return bool(line.nominal) and 0.3 < abs(value / quantity) < 1.6 and not line.symbol
    # Some countries count shares under Nominal too.
    round_lot = abs(quantity or 0) >= 1000 and (quantity or 1) % 100 == 0
    nominal = line.nominal and round_lot and 40 < (price or 0) < 160 and not is_ticker(line.symbol)
    return bool(line.nominal == "face" or nominal)
