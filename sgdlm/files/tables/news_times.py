"""Whether news comes after the day's close, by a calendar's words or its times of day."""

import re
from collections.abc import Sequence

import numpy as np

from sgdlm.arrays import Indices, Mask
from sgdlm.files.tables.dates import DAY
from sgdlm.files.tables.grid import distinct
from sgdlm.files.tables.headed import HeadedTable
from sgdlm.files.tables.numbers import is_missing
from sgdlm.files.tables.spellings import spelled_date
from sgdlm.files.tables.vocabulary import key
from sgdlm.wording import counted

_CLOSE = "16:00"
_HEADING = re.compile(r"when|session|.*(time|timing|hour|tims)(oftheday|ofday|et)?|.*(bmo|amc)")
_LATE = r"amc|ah|(time)?(after|post)(the)?(market|mkt|hours?|bell|close)(close|hours)?"
_EARLY = (
    r"bmo|bto|dmh|(time)?(before|pre|during)(the)?(market|mkt|hours|bell|open|close)(open|hours)?"
)
# These would mean too much else in a column that is not plainly about the time.
_BARELY_LATE, _BARELY_EARLY = "after|post|pm|evening", "before|pre|am|morning|during|intraday"
_UNKNOWN = "tas|tns|tba|tbd|unknown|unconfirmed|unspecified|(time)?notsupplied|allday"


def are_after_close(
    table: HeadedTable, places: Sequence[int], moments: Indices, closes_at: str | None
) -> tuple[Mask, list[int]]:
    """For each row; and which of the columns at `places` told. Words overrule a date's time."""
    closes_at = closes_at or _CLOSE
    close = _seconds(closes_at) or 0
    late, timing, by_clock = moments % DAY >= max(close, 1), [], (moments % DAY).any()
    for place in places:
        texts, codes = distinct(table.cells(place))
        heading = key(table.names[place])
        if re.fullmatch(_LATE, heading) and (flags := _flags(texts)):
            said = flags
        elif _HEADING.fullmatch(heading) and not any(map(spelled_date, texts)):
            said = [_verdict(text, close) for text in texts]
            unread = np.array(
                [
                    each is None and not _is_unknown(text)
                    for each, text in zip(said, texts, strict=True)
                ]
            )
            table.refuse(unread[codes], [place], "is no time of day. Write BMO, AMC or 16:30")
            by_clock |= any(_seconds(text) is not None for text in texts)
        elif all(re.fullmatch(f"{_LATE}|{_EARLY}", key(t)) or _is_unknown(t) for t in texts):
            said = [_verdict(text, close) for text in texts]
        else:
            continue
        timing.append(place)
        told = np.array([each is not None for each in said])[codes]
        late = np.where(told, np.array([bool(each) for each in said])[codes], late)
    if by_clock:
        table.origin.notes.append(f"Took the close to be at {closes_at} on the file's own clock.")
    if late.any():
        rows = counted(int(late.sum()), "row")
        table.origin.notes.append(f"Dated {rows} one day later, for news after the close.")
    return late, timing


def _flags(texts: list[str]) -> list[bool | None]:
    """Of a column such as after_close. Empty unless it holds only yes and no."""
    words = dict.fromkeys(["1", "y", "yes", "true", "x"], True)
    words |= dict.fromkeys(["0", "n", "no", "false"], False)
    is_flag = all(key(text) in words or is_missing(text) for text in texts)
    return [words.get(key(text)) for text in texts] if is_flag else []


def _verdict(text: str, close: int) -> bool | None:
    if (seconds := _seconds(text)) is not None:
        return seconds >= close
    if re.fullmatch(f"{_LATE}|{_BARELY_LATE}", key(text)):
        return True
    return False if re.fullmatch(f"{_EARLY}|{_BARELY_EARLY}", key(text)) else None


def _is_unknown(text: str) -> bool:
    return is_missing(text) or re.fullmatch(_UNKNOWN, key(text)) is not None


def _seconds(text: str) -> int | None:
    """Since midnight. A time in UTC cannot be set against a local close."""
    clock = re.sub(r"(?i)^(\d\d?)\s*([ap]\.?m)", r"\1:00 \2", text)
    spelling = spelled_date(f"2000-01-03 {clock}") if ":" in clock else None
    return spelling.seconds if spelling and not spelling.in_utc else None
