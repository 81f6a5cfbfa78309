"""A file's dates, read together so that the clear ones settle the others."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sgdlm.arrays import Indices
from sgdlm.errors import InputError
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.grid import Cells, Origin, distinct
from sgdlm.files.tables.options import DatedOptions, time_zone
from sgdlm.files.tables.spellings import Spelling, numbered_date, spelled_date
from sgdlm.wording import quoted

DAY = 86_400
NO_DATE = np.iinfo(np.int64).min

_EPOCH = dt.date(1970, 1, 1)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6
_HOUR = 3600
_INDIAN_MIDNIGHT = 18 * _HOUR + 1800
_MOST_CLOCKS = 8  # more times of day than this are trades or bars within the day

# Names the line and the text of a spelling, for a message.
Cite = Callable[[int], str]


def read_dates(cells: Cells, lines: Indices, origin: Origin, options: DatedOptions) -> Indices:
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
    clocks = _by_time_of_day(spellings)
    # With no zone, a week of late evenings from Sunday to Thursday is still one of midnights.
    unmarked = {
        at
        for seconds, group in clocks.items()
        if seconds >= _INDIAN_MIDNIGHT and _odd_day(group, dates) is not None
        for at in group
    }
    instants = [
        at for at, each in spellings.items() if each.seconds and (each.in_utc or at in unmarked)
    ]
    if zone := time_zone(options.timezone or origin.timezone):
        for at in instants:
            offset = dt.datetime.fromtimestamp(moments[at], zone).utcoffset()
            moments[at] += int(offset.total_seconds()) if offset else 0
    elif instants:
        _check_not_midnights(clocks, dates, set(instants), cite)
        origin.notes.append("Took the date of each time in UTC.")
    return moments[codes]


def dates_of(moments: Indices) -> list[dt.date | None]:
    """The date of each moment that `read_dates` gave. NO_DATE is NumPy's own NaT, so it is None."""
    return list(moments.astype("M8[s]").astype("M8[D]").tolist())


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


def _by_time_of_day(spellings: dict[int, Spelling]) -> dict[int, list[int]]:
    """Summer and each exchange have their own midnight. Times within the day go together, as -1."""
    clocks = defaultdict(list)
    for at, spelling in spellings.items():
        clocks[spelling.seconds].append(at)
    return clocks if len(clocks) <= _MOST_CLOCKS else {-1: list(spellings)}


def _odd_day(group: list[int], dates: dict[int, dt.date]) -> int | None:
    """Tokyo's midnight is the day before in UTC, so its week seems to run from Sunday."""
    seen = Counter(dates[at].weekday() for at in group)
    for extra, absent in ((_SUNDAY, _FRIDAY), (_SATURDAY, _MONDAY)):
        if seen[extra] > 3 * seen[absent]:
            return next(at for at in group if dates[at].weekday() == extra)
    return None


def _check_not_midnights(
    clocks: dict[int, list[int]], dates: dict[int, dt.date], instants: set[int], cite: Cite
) -> None:
    for seconds, every in clocks.items():
        if not (group := [at for at in every if at in instants]):
            continue
        if (odd := _odd_day(every, dates)) is not None and odd in instants:
            cause = (
                f"{cite(odd)} is a {dates[odd]:%A} in UTC, so the exchange's date may be another."
            )
            raise AmbiguityError(cause, "timezone")
        # A short file, or a market that never shuts, shows no odd day. But none closes at these
        # times, which are midnight in Europe or India. In winter, 22:00 is New York's 17:00.
        summer = all(4 <= dates[at].month <= 10 for at in group)
        midnight = seconds in (23 * _HOUR, _INDIAN_MIDNIGHT) or (seconds == 22 * _HOUR and summer)
        seen = {dates[at].weekday() for at in group}
        if midnight and (_FRIDAY not in seen or _SUNDAY in seen):
            cause = f"{cite(group[0])} may be midnight at the exchange, on the day after."
            raise AmbiguityError(cause, "timezone")
