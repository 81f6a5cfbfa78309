"""A file's dates, read together so that the clear ones settle the others."""

import datetime as dt
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sgdlm.arrays import Indices
from sgdlm.errors import InputError
from sgdlm.prices.errors import AmbiguityError
from sgdlm.prices.grid import Cells, Origin, distinct
from sgdlm.prices.options import ReadOptions, time_zone
from sgdlm.prices.spellings import Spelling, numbered_date, spelled_date
from sgdlm.wording import quoted

DAY = 86_400
NO_DATE = np.iinfo(np.int64).min

_EPOCH = dt.date(1970, 1, 1)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6

# Names the line and the text of a spelling, for a message.
Cite = Callable[[int], str]


def read_dates(cells: Cells, lines: Indices, origin: Origin, options: ReadOptions) -> Indices:
    """Seconds since 1970 on the exchange's own clock; NO_DATE where a cell is not like a date."""
    with suppress(pa.ArrowInvalid):
        days = np.asarray(pc.cast(cells, pa.date32()))
        if ((days >= np.datetime64("1800")) & (days < np.datetime64("2200"))).all():
            return days.astype(np.int64) * DAY

    texts, codes = distinct(cells)
    read = (spelled_date(text) or numbered_date(text) for text in texts)
    spellings = {at: spelling for at, spelling in enumerate(read) if spelling}

    def cite(at: int) -> str:
        return f"{origin.at(lines[np.argmax(codes == at)])}: {quoted(texts[at])}"

    order = _order(spellings, cite, options.date_order)
    if any(spelling.needs_order for spelling in spellings.values()):
        origin.notes.append(f"Read dates {_ORDERS[order]}.")
    dates = {at: getattr(spelling, order) for at, spelling in spellings.items()}
    _check_not_half_converted(dates, spellings, cite)
    moments = np.full(len(texts), NO_DATE)
    for at, spelling in spellings.items():
        moments[at] = (dates[at] - _EPOCH).days * DAY + min(spelling.seconds, DAY - 1)

    # Midnight in UTC is how programs write a bare date, so it is never moved.
    instants = [at for at, spelling in spellings.items() if spelling.in_utc and spelling.seconds]
    if zone := time_zone(options.timezone or origin.timezone):
        for at in instants:
            offset = dt.datetime.fromtimestamp(moments[at], zone).utcoffset()
            moments[at] += int(offset.total_seconds()) if offset else 0
    elif instants:
        _check_weekdays({at: dates[at].weekday() for at in spellings}, instants, cite)
        origin.notes.append("Took the date of each time in UTC.")
    return moments[codes]


def _order(spellings: dict[int, Spelling], cite: Cite, given: str | None) -> str:
    """The one order of day, month and year in which every date exists."""
    for at, spelling in spellings.items():
        if not any(spelling[:3]):
            raise InputError(f"{cite(at)} is not a real date. Correct it.")
    failures = {
        order: [at for at, spelling in spellings.items() if getattr(spelling, order) is None]
        for order in ([given] if given else _ORDERS)
    }
    possible = [order for order, failed in failures.items() if not failed]
    if not possible:
        likeliest = min(failures, key=lambda order: len(failures[order]))
        raise InputError(
            f"{cite(failures[likeliest][0])} cannot be read {_ORDERS[likeliest]}, as "
            f"{'was asked' if given else 'other dates must be'}. Write all dates in one order."
        )
    if "ymd" in possible:
        # Taking the day for a two-digit year puts every row in a year of its own.
        daily = [order for order in possible if _typical_gap(spellings, order) < 300]
        possible = daily or possible
    if not any(spelling.needs_order for spelling in spellings.values()):
        return possible[0]  # 06-JAN-21 is day first by custom
    for at, spelling in spellings.items():
        if len(dates := sorted({str(getattr(spelling, order)) for order in possible})) > 1:
            cause = f"{cite(at)} may be {' or '.join(dates)}, and no other date settles it."
            raise AmbiguityError(cause, "date_order", possible)
    return possible[0]


def _typical_gap(spellings: dict[int, Spelling], order: str) -> float:
    days = np.unique([getattr(spelling, order).toordinal() for spelling in spellings.values()])
    return float(np.median(np.diff(days))) if len(days) > 1 else 0.0


def _check_not_half_converted(
    dates: dict[int, dt.date], spellings: dict[int, Spelling], cite: Cite
) -> None:
    """A spreadsheet in the wrong locale swaps day and month where it can, and leaves the rest."""
    left = [at for at in dates if spellings[at].needs_order]
    converted = [at for at in dates if not spellings[at].needs_order]
    if not left or any(dates[at].day <= 12 for at in left):
        return
    if not converted or any(dates[at].day > 12 for at in converted):
        return
    swapped = dates | {
        at: dt.date(dates[at].year, dates[at].day, dates[at].month) for at in converted
    }

    def travel(read: dict[int, dt.date]) -> int:
        return int(np.abs(np.diff([date.toordinal() for date in read.values()])).sum())

    if travel(swapped) < travel(dates):
        at = next(at for at in converted if swapped[at] != dates[at])
        raise InputError(
            f"{cite(at)} seems to have had its day and month swapped by a spreadsheet, which left "
            "the days after the 12th as text. Use the original export."
        )


def _check_weekdays(weekdays: dict[int, int], instants: list[int], cite: Cite) -> None:
    """Tokyo's midnight is the day before in UTC, so its week seems to run from Sunday."""
    seen = set(weekdays.values())
    for extra, absent, name in ((_SUNDAY, _FRIDAY, "Sunday"), (_SATURDAY, _MONDAY, "Saturday")):
        odd = [at for at in instants if weekdays[at] == extra]
        if odd and absent not in seen:
            cause = f"{cite(odd[0])} is a {name} in UTC, so the exchange's date may be another."
            raise AmbiguityError(cause, "timezone")
