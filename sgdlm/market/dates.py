"""Which dates may close, and how many trading days lie between two of them."""

import datetime as dt

from sgdlm.errors import InputError

# Enough for a market across the date line and a server whose clock is a little slow.
_GRACE = dt.timedelta(days=7)


def check_date(date: dt.date, *, today: dt.date | None = None) -> None:
    """Refuse a date far in the future: once stored, it would block every close before it."""
    today = today or dt.datetime.now(dt.UTC).date()
    if date > today + _GRACE:
        raise InputError(
            f"{date} is {(date - today).days} days in the future (today is {today}). "
            "Check the date for a typo, or for day and month swapped."
        )
