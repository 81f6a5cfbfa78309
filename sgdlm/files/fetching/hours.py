"""Which days' prices are final. Until a market closes, its source gives the latest trade."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sgdlm.market.dates import check_calendar, next_due, session_end
from sgdlm.wording import listed

# Free quotes are delayed, and a closing auction takes some minutes more.
SETTLING = dt.timedelta(minutes=30)

_DAY = dt.timedelta(days=1)
_LATEST_CLOSE = dt.time(22)  # in UTC, of any exchange that closes
_SATURDAY = 5


def now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


def closed_by_clock(closing: dt.datetime) -> dt.date:
    """The last date that is over in a market which closes at this time of day, in its zone."""
    closing -= dt.timedelta(seconds=1)  # midnight ends the day before
    settled = (now() - SETTLING).astimezone(closing.tzinfo)
    return settled.date() if settled.time() > closing.time() else settled.date() - _DAY


def closed_by_calendar(calendar: str | None) -> dt.date:
    """Likewise for an exchange. If it is not known, for every exchange."""
    today = now().date()
    if not calendar:
        return closed_by_clock(dt.datetime.combine(today, _LATEST_CLOSE, dt.UTC))
    check_calendar(calendar)
    day = today - 2 * _DAY
    while (day := next_due(calendar, day)) <= today:
        if session_end(calendar, day) + SETTLING > now():
            return day - _DAY
    return today


def never_shut(prices: pd.DataFrame) -> set[str]:
    """The series whose prices move on Saturdays, as those of coins do."""
    moved = prices.ffill().diff().abs() > 0
    return set(prices.columns[moved[pd.DatetimeIndex(prices.index).day_of_week == _SATURDAY].any()])


def final_prices(prices: pd.DataFrame, closed: Mapping[str, dt.date]) -> pd.DataFrame:
    """Without what may still change. A day waits until half of the series have closed.

    `closed` has the last date that is over for each series.
    """
    ends = np.array([closed[symbol] for symbol in prices.columns], "M8[D]")
    over = prices.index.to_numpy("M8[D]")[:, None] <= ends
    ready = 2 * over.sum(axis=1) >= len(ends)
    notes = list(prices.attrs["notes"])
    if waiting := [str(day.date()) for day in prices.index[~ready]]:
        notes.append(f"Left out {listed(waiting)}, since most markets have not yet closed.")
    if early := list(prices.columns[(~over & prices.notna().to_numpy())[ready].any(axis=0)]):
        notes.append(
            f"Left out the last price of {listed(early)}, whose market has not yet closed. "
            "The next push fills it in."
        )
    final: pd.DataFrame = prices.where(over)[ready].dropna(how="all")
    final.attrs = prices.attrs | {"notes": notes}
    return final
