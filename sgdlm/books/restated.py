"""Where a book's record or risk differs from what was first published."""

import datetime as dt
from collections.abc import Sequence

from sgdlm.books.record import RecordDay
from sgdlm.books.results import BookRecord, Figures, RecordPoint, RestatedDay
from sgdlm.units import LEVEL
from sgdlm.wording import counted

# A replay may round differently.
_NOISE = 1e-6
_MOST_DATES = 5


def differences(published: Sequence[RecordDay], record: BookRecord) -> list[RestatedDay]:
    """A day that has yet to be published differs from nothing."""
    points = {point.date: point for point in record.points}
    pairs = ((day.figures.date, day.point, points.get(day.figures.date)) for day in published)
    return [
        RestatedDay(
            date=date,
            published_profit=was.profit if was else None,
            profit=now.profit if now else None,
            published_value_at_risk=was.value_at_risk if was else None,
            value_at_risk=now.value_at_risk if now else None,
            published_breach=was.breach if was else None,
            breach=now.breach if now else None,
        )
        for date, was, now in pairs
        if not _agree(was, now)
    ]


def _agree(was: RecordPoint | None, now: RecordPoint | None) -> bool:
    if was is None or now is None:
        return was is now
    # A profit near zero has no size of its own to be compared with.
    allowed = _NOISE * max(abs(was.profit), abs(was.value_at_risk))
    gaps = was.profit - now.profit, was.value_at_risk - now.value_at_risk
    return was.breach == now.breach and max(map(abs, gaps)) <= allowed


def warning_of(
    restated: Sequence[RestatedDay], published: Sequence[RecordDay], currency: str | None, what: str
) -> str:
    """It says that `what` differs, and above all which breaches do."""
    first, last = restated[0].date, restated[-1].date
    when = first if first == last else f"{counted(len(restated), 'day')}, from {first} to {last}"
    sentences = [f"{what} differs from what was first published on {when}."]
    if gone := [day.date for day in restated if day.published_breach and not day.breach]:
        breaches = "breach" if len(gone) == 1 else "breaches"
        verb = "has" if len(gone) == 1 else "have"
        sentences.append(f"The published {breaches} of {_dates(gone)} {verb} vanished.")
    if new := [day.date for day in restated if day.breach and not day.published_breach]:
        breaches = "A breach that was" if len(new) == 1 else "Breaches that were"
        verb = "has" if len(new) == 1 else "have"
        sentences.append(f"{breaches} not published {verb} appeared on {_dates(new)}.")
    if others := {day.figures.currency for day in published if day.point} - {currency, None}:
        sentences.append(f"Some days were published in {' or '.join(sorted(map(str, others)))}.")
    return " ".join(sentences)


def risk_warning(published: Figures, now: Figures) -> str | None:
    """It gives the value at risk that was first published for a close, if that differs."""
    was, risk = published.value_at_risk, now.value_at_risk
    if was is None or (risk is not None and abs(was - risk) <= _NOISE * abs(was)):
        return None
    amount = f"{was:,.2f} {published.currency or ''}".strip()
    return (
        f"These figures have been restated. The value at risk that was first published for "
        f"{published.date} is {amount}, for one close ahead at {LEVEL:.0%}."
    )


def _dates(dates: Sequence[dt.date]) -> str:
    shown = [str(each) for each in dates[-_MOST_DATES:]]
    if earlier := len(dates[:-_MOST_DATES]):
        shown.append(counted(earlier, "earlier day"))
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if shown[1:] else shown[0]
