"""An expiry or a maturity, as it stands in a contract's name."""

import datetime as dt
import re
from typing import Literal, NamedTuple

Order = Literal["ymd", "mdy", "dmy"]

_NAMES = """JAN JANUARY JANV JÄN|FEB FEBRUARY FEV FÉV|MAR MARCH MRZ MÄR MRT|APR APRIL AVR
|MAY MAI MEI|JUN JUNE JUNI|JUL JULY JULI|AUG AUGUST|SEP SEPT SEPTEMBER|OCT OCTOBER OKT
|NOV NOVEMBER|DEC DECEMBER DEZ DÉC"""
_MONTHS = {name: at for at, each in enumerate(_NAMES.split("|"), 1) for name in each.split()}
_MONTH = "|".join(sorted(_MONTHS, key=len, reverse=True))
_YEAR = r"(?:19|20|21)\d\d|\d\d"
_BEFORE, _AFTER = r"(?<![\w$/])(?<!\d[.,])", r"(?![\w/%]|[.,]\d| ?%)"
_DAYS = [
    re.compile(f"{_BEFORE}(?:{pattern}){_AFTER}")
    for pattern in (
        r"(?P<y>(?:19|20|21)\d\d)[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
        rf"(?P<a>\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<y>{_YEAR})",
        rf"(?P<d>\d\d?)[-/]?(?P<m>{_MONTH})[-/']?(?P<y>{_YEAR})",
        rf"(?P<m>{_MONTH})[-/. ]?(?P<d>\d\d?)(?:ST|ND|RD|TH)?(?:[-/']|,? '?)(?P<y>{_YEAR})",
        rf"(?P<d>\d\d?)(?:ST|ND|RD|TH|\.)? (?P<m>{_MONTH})\.? '?(?P<y>{_YEAR})",
        r"(?P<y>20\d\d)(?P<m>\d\d)(?P<d>\d\d)",
    )
]
_MONTH_ALONE = re.compile(rf"{_BEFORE}(?P<m>{_MONTH})[-/ ]?'?(?P<y>20\d\d|\d\d){_AFTER}")


class Written(NamedTuple):
    start: int
    end: int
    days: tuple[dt.date, ...]
    """Two, month first and then day first, if both are dates. It has none if it is only a month."""
    month: dt.date | None = None
    order: Order | None = None
    """That of numbers between slashes or hyphens, if they allow only one."""


def date_in(text: str, order: Order | None = None) -> Written | None:
    """The last date in a text in capitals, or else a month."""
    if dates := _every(text, order):
        last = max(dates, key=lambda each: each.end)
        first = min(each for each in dates if each.end > last.start)
        # In 18 DEC 26 50 C the strike is no year, unless a mark makes it one.
        return last if re.search(r"['/,-]", text[last.start : last.end]) else first
    if alone := _MONTH_ALONE.search(text):
        return Written(*alone.span(), (), _day(alone["y"], alone["m"], "1"))
    return None


def dates_in(text: str, order: Order | None = None) -> list[Written]:
    """In their order. In 4 MAY 15 2035, the first number is no day."""
    found: list[Written] = []
    for each in sorted(_every(text, order), key=lambda each: -each.end):
        if not found or each.end <= found[-1].start:
            found.append(each)
    return found[::-1]


def days_of(packed: str, order: Order) -> tuple[dt.date, ...]:
    """From six digits, or from a day with its month's name."""
    if not packed.isdecimal():
        return found.days if (found := date_in(packed)) else ()
    parts = dict(zip(order, (packed[:2], packed[2:4], packed[4:]), strict=True))
    return (day,) if (day := _day(parts["y"], parts["m"], parts["d"])) else ()


def _every(text: str, order: Order | None) -> list[Written]:
    """A year of two digits is of this century."""
    found = (match for pattern in _DAYS for match in pattern.finditer(text))
    return [each for match in found if (each := _written(match, order))]


def _written(match: re.Match[str], order: Order | None) -> Written | None:
    parts = match.groupdict()
    if "a" not in parts:
        day = _day(parts["y"], parts["m"], parts["d"])
        return Written(*match.span(), (day,)) if day else None
    read: dict[Order, dt.date | None] = {
        "mdy": _day(parts["y"], parts["a"], parts["b"]),
        "dmy": _day(parts["y"], parts["b"], parts["a"]),
    }
    valid = {key: day for key, day in read.items() if day}
    dotted = parts["mark"] == "."
    if len(valid) == 1 and not dotted:
        return Written(*match.span(), tuple(valid.values()), order=next(iter(valid)))
    order = "dmy" if dotted else order
    days = [valid[order]] if order in valid else valid.values()
    return Written(*match.span(), tuple(dict.fromkeys(days))) if valid else None


def _day(year: str, month: str, day: str) -> dt.date | None:
    try:
        return dt.date(
            int(year) + (2000 if len(year) == 2 else 0), _MONTHS.get(month) or int(month), int(day)
        )
    except ValueError:
        return None
