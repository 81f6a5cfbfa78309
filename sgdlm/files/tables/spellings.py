"""The ways in which one date is written."""

import datetime as dt
import re
from functools import lru_cache
from typing import NamedTuple

from sgdlm.files.tables.vocabulary import plain

# English, German, French, Spanish, Italian, Portuguese and Dutch. Any clear abbreviation is read.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAY = re.compile(
    r"^(mon?|tue?|wed?|thu?|fri?|sat?|sun?|di|do[mn]?|mi|lun|mardi|martes|mer|mie|jeu|jue|v[ei][en]"
    r"|sam|sab|die|dim|mit|fre|so|son)([a-z]*(day|tag|di|es)|woch|s|rs?)?\b\.?,?\s*"
    r"|\s*\(\w+\.?\)$|,?\s+(mon|tue|wed|thu|fri|sat|sun)[a-z]*$"
)
_TIME = re.compile(
    r"(?:t|,?\s+(?:at\s+)?|(?<=\d{4}):)(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,]\d+)?)?\s*(?:(?P<half>[ap])\.?m\.?)?\s*"
    r"(?P<zone>(?:[a-z]{1,5}|[a-z]+/[a-z_]+)?\s*(?:[-+]\d\d?:?(?:\d\d)?)?)\s*(?:[\[(].*[\])])?"
    r"(?P<year>\s\d{4})?$"
)
_UTC = re.compile(r"z|utc|gmt|(utc|gmt)?[-+]00:?(00)?")
_NUMERIC = re.compile(r"(\d{1,4})(?:\s*([-/.])\s*|\s+)(\d{1,2})(?(2)\s*\2\s*|\s+)(\d{1,4})\.?")
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_UNIX_EPOCH = dt.datetime(1970, 1, 1)


class Spelling(NamedTuple):
    """A date's possible readings by order of day, month and year. None: it is not one in any."""

    dmy: dt.date | None
    mdy: dt.date | None
    ymd: dt.date | None
    seconds: int = 0  # since midnight
    in_utc: bool = False
    needs_order: bool = False


@lru_cache(maxsize=32768)
def spelled_date(text: str) -> Spelling | None:
    """Read what is shaped like a date whatever column it is in; None for anything else."""
    if not 5 < len(text) < 70:
        return None
    text = re.sub(r"(\d+)\s*[年년]\s*(\d+)\s*[月월]\s*(\d+)\s*[日일]", r"\1-\2-\3", text)
    text = _WEEKDAY.sub("", plain(text))
    seconds, in_utc = 0, False
    if time := _TIME.search(text):
        hour = int(time["hour"])
        if time["half"]:
            hour = hour % 12 + 12 * (time["half"] == "p")
        seconds = hour * 3600 + int(time["minute"]) * 60 + int(time["second"] or 0)
        in_utc = _UTC.fullmatch(time["zone"].strip()) is not None
        text = text[: time.start()] + (time["year"] or "")
        text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    found = _in_figures(text) or _with_month_name(text)
    return found and found._replace(seconds=seconds, in_utc=in_utc)


def numbered_date(text: str) -> Spelling | None:
    """Read a number in a column of dates: 20240102, a spreadsheet's serial, or a Unix time."""
    if parts := re.fullmatch(
        r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:\.0|t?\d{4}|t?\d{6})?", text, re.I
    ):
        return _settled(_date(*parts.groups()))
    if re.fullmatch(r"[0-3]?\d[0-3]\d(19|20)\d\d", text):
        return _in_figures(f"{text[:-6]}/{text[-6:-4]}/{text[-4:]}")
    if not re.fullmatch(r"\d{5,19}([.,]\d+)?|\d\.\d+e\+?\d\d?", text):
        return None
    number = float(text.replace(",", "."))
    if 10_000 <= number < 80_000:
        return _moment(_EXCEL_EPOCH + dt.timedelta(seconds=round(number * 86400)), in_utc=False)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= number / per_second < 5e9:
            return _moment(_UNIX_EPOCH + dt.timedelta(seconds=number // per_second), in_utc=True)
    return None


def _in_figures(text: str) -> Spelling | None:
    if not (parts := _NUMERIC.fullmatch(text)):
        return None
    first, _, middle, last = parts.groups()
    if len(first) == 4 and len(last) <= 2:
        return _settled(_date(first, middle, last))
    if len(first) > 2 or len(last) not in (2, 4):
        return None
    year_first = _date(first, middle, last) if len(first) == len(last) else None
    dmy, mdy = _date(last, middle, first), _date(last, first, middle)
    return Spelling(dmy, mdy, year_first, needs_order=True)


def _with_month_name(text: str) -> Spelling | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b", " ", text)
    words = re.findall(r"\d+|[^\W\d_]+", text)
    figures = [word for word in words if word.isdecimal()]
    if len(words) != 3 or len(figures) != 2 or words[2] != figures[1]:
        return None
    (name,) = (word for word in words if not word.isdecimal())
    months = [at for at, names in enumerate(_MONTHS, 1) if f" {name}" in f" {names}"]
    day, year = figures[::-1] if len(figures[0]) == 4 else figures
    if len(name) < 3 or len(months) != 1 or len(day) > 2 or len(year) not in (2, 4):
        return None
    spelling = _settled(_date(year, str(months[0]), day))
    if words[1] == name and len(day) == len(year):
        return spelling._replace(ymd=_date(day, str(months[0]), year))
    return spelling


def _date(year: str, month: str, day: str) -> dt.date | None:
    number = int(year)
    if len(year) == 2:
        number += 2000 if 2000 + number <= dt.date.today().year + 1 else 1900
    try:
        return dt.date(number, int(month), int(day)) if 1800 <= number < 2200 else None
    except ValueError:
        return None


def _settled(date: dt.date | None) -> Spelling:
    return Spelling(date, date, date)


def _moment(moment: dt.datetime, *, in_utc: bool) -> Spelling:
    seconds = moment.hour * 3600 + moment.minute * 60 + moment.second
    return _settled(moment.date())._replace(seconds=seconds, in_utc=in_utc)
