"""A bond's coupon, maturity and market, as its name tells them."""

import re
from typing import NamedTuple

from sgdlm.files.statements.due_dates import Days, DueDates
from sgdlm.files.statements.instruments import BLOOMBERG_BOND
from sgdlm.files.statements.labels import any_of, as_decimals, words_of
from sgdlm.files.statements.lot import Lot
from sgdlm.market.written_dates import dates_in

_LONGEST = 200
_DUE = re.compile(r"\b(DUE|MAT|MATURITY|MATURES|MATURING|MTY|FÄLLIG)\W{0,3}$")
_NOT_DUE = re.compile(r"\b(DTD|DATED|ISSUED?|CALL\w*|PUT\w*|NC|FROM|V)\W{0,3}(ON )?$")
_NUMBER = r"(?<![\w.,$@/])(\d\d?(?:[.,]\d{1,6})?|\.\d{1,6})"
# Best first. A whole number is a coupon only between an issuer's ticker and the date.
_COUPONS = (
    re.compile(rf"{_NUMBER} ?(?:%|PCT\b)"),
    re.compile(r"(?<![\w.,$@/])(\d\d?[.,]\d{1,6})(?![\w.,/])"),
    re.compile(r"(?:^| )(?!SER|CL |NO |NR |TR )[A-Z]{1,8} (\d\d?) $"),
)
_NO_COUPON = re.compile(r"\b(ZERO|ZCB|ZC|BILLS?|STRIPS?|STRIPPED|DISCOUNT|DISC|BOT)\b|^B \d")
_DISCOUNTED = re.compile(
    r"\b((TREAS\w*|TSY|UST?|GOVT?)\.? (BILLS?|BL|STRIPS?)|T-? ?BILLS?|BUBILL|BTF|LETRAS"
    r"|ZERO (CPN|COUPON))\b"
)
# Borsa Italiana's months, as in BTP-1DC32.
_ITALIAN = "GE FB MZ AP MG GN LG AG ST OT NV DC".split()  # noqa: SIM905
_ITALIAN_DATE = re.compile(rf"\b(\d\d?)({'|'.join(_ITALIAN)})(\d\d)\b")
_SOVEREIGNS = {
    "EUR": any_of("dbr obl bko bund bundesanl* bundesobl* bubill oat frtr btf btp btps spgb ragb"),
    "GBP": any_of("ukt gilt gilts"),
    "JPY": any_of("jgb"),
    "CHF": any_of("eidgenossen*"),
}
_YEARLY = ("EUR", "CHF", "SEK", "NOK", "DKK", "CZK", "PLN", "HUF")
_ITALY = re.compile(r"\b(btps?|buoni|italy|it\d{10})\b")


class Named(NamedTuple):
    coupon: float | None
    days: Days


def named_by(text: str, due_dates: DueDates) -> Named:
    text = text[:_LONGEST].upper()
    order = due_dates.order_in_names
    if BLOOMBERG_BOND.match(text):
        order = due_dates.shown_in_names or "mdy"
    if text.startswith(("BTP", "BOT")):
        text = _ITALIAN_DATE.sub(lambda d: f"{d[1]}.{_ITALIAN.index(d[2]) + 1}.{d[3]}", text)
    text = as_decimals(text)
    dates = dates_in(text, order)
    due = [date for date in dates if _DUE.search(text[: date.start])]
    due = due or [date for date in dates if not _NOT_DUE.search(text[: date.start])]
    last = max(due, key=lambda date: date.days, default=None)
    # A yield or the price of a call may follow the date.
    starts, ends = [0, *(date.end for date in dates)], [*(date.start for date in dates), None]
    parts = [text[start:end] for start, end in zip(starts, ends, strict=True)]
    forms = [_COUPONS if dates and not at else _COUPONS[:2] for at in range(len(parts))]
    found = (form.search(part) for part, own in zip(parts, forms, strict=True) for form in own)
    number = next(filter(None, found), None)
    # What stands beside a bill is its yield.
    coupon = number and float(number[1].replace(",", "."))
    if _DISCOUNTED.search(text) or (not number and _NO_COUPON.search(text)):
        coupon = 0.0
    return Named(coupon, last.days if last else ())


def home_currency(line: Lot) -> str | None:
    """That of a government's bond, where its file names none. The dollar is left to the model."""
    words = words_of(f"{line.symbol} {line.description}")
    return next((code for code, issuers in _SOVEREIGNS.items() if issuers.search(words)), None)


def pays_yearly(line: Lot, currency: str | None) -> bool:
    """Most of Europe pays once a year, but Italy's government pays twice."""
    words = words_of(" ".join((line.symbol, *line.identifiers[:2], line.description)))
    return currency in _YEARLY and not _ITALY.search(words)
