"""Tenors as people write them: 3M, 10Y, 6 Mo."""

import re

_IN_A_YEAR = {"y|yrs?|years?": 1, "m|mos?|months?": 12}
_DAYS = {"w|wks?|weeks?": 7, "d|days?": 1}
_YEAR = 365


def years_in(text: str) -> float | None:
    """None unless the text is a number of years, or a number with a unit of time."""
    found = re.fullmatch(r"([0-9]{0,5}[.,]?[0-9]{1,20})[ -]?([a-z]*)", text.strip().casefold())
    if not found:
        return None
    count, unit = float(found[1].replace(",", ".")), found[2] or "y"
    years = [count / each for units, each in _IN_A_YEAR.items() if re.fullmatch(units, unit)]
    years += [count * each / _YEAR for units, each in _DAYS.items() if re.fullmatch(units, unit)]
    return years[0] if years else None


def days_in(years: float) -> int:
    """Tenors that fall on one day are the same, as 0.0833 and 1M are."""
    return round(years * _YEAR)


def written(years: float) -> str:
    """In the longest unit of which it is a whole number."""
    for unit, each in ("Y", 1), ("M", 12), ("D", _YEAR):
        if (count := round(years * each)) / each == years:
            return f"{count}{unit}"
    return f"{years:g}Y"
