"""Signs that a file was meant for another model or book."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sgdlm.books.intake import Taken
from sgdlm.books.positions import Holdings
from sgdlm.books.timeline import Timeline
from sgdlm.errors import InputError
from sgdlm.service.books import StoredBooks

# No market is shut for longer, and weekly or monthly closes set a scale of their own.
_LONGEST_PAUSE = pd.Timedelta(days=14)
_USUAL_STEPS = 4
_FAR_PRICE = 1.5
_MOST_TRADED = 0.5


def of_prices(recent: pd.DataFrame, upload: pd.DataFrame, rates: set[str]) -> Iterator[str]:
    """`recent` has the latest stored closes, and both have the model's symbols."""
    new = upload[upload.index > recent.index[-1]] if len(recent) else upload[:0]
    if new.empty:
        return
    live = recent.columns[recent.notna().any()]
    shared = live[new[live].notna().any()]
    if 2 * len(shared) < len(live):
        yield (
            f"The file's new days have prices for {len(shared) or 'none'} of the model's "
            f"{len(live)} series. Check that it is meant for this model."
        )
    if len(new) < len(upload):
        return
    pause = new.index[0] - recent.index[-1]
    if pause > max(_LONGEST_PAUSE, _USUAL_STEPS * recent.index.to_series().diff().max()):
        yield (
            f"The file starts on {new.index[0]:%Y-%m-%d}, which is {pause.days:,} days after the "
            "model's last close. Check its dates, or add the days between."
        )
    shared = shared.difference(list(rates))
    moves = np.log(new[shared].bfill().iloc[0] / recent[shared].ffill().iloc[-1])
    if 2 * (far := int((np.abs(moves) > np.log(_FAR_PRICE)).sum())) > len(shared):
        yield (
            f"The file's first prices are far from the last stored ones for {far} of its "
            f"{len(shared)} series. Check its units, and that it is meant for this model."
        )


def of_holdings(stored: StoredBooks, name: str, taken: Taken) -> Iterator[str]:
    """They are set against the book's holdings on their date, or else against its first."""
    if name not in stored.holdings or not stored.past.dates:
        return
    dates = stored.dates_of(name)
    nearest = max((each for each in dates if each <= taken.date), default=dates[0])
    close = stored.past.close_by(max(nearest, taken.date)) or stored.past.dates[0]

    def amounts(date: dt.date, holdings: Holdings) -> "pd.Series[float]":
        book = Timeline(stored.past, {min(date, close): holdings}, stored.timeline)
        valuation = book.valuation(close)
        held = valuation.weights if valuation and valuation.value else {}
        return pd.Series(held, dtype=float) * (valuation.value if valuation else 0)

    try:
        old, new = (
            amounts(nearest, stored.holdings[name][nearest]),
            amounts(taken.date, taken.holdings),
        )
    except InputError:
        return
    traded, gross = new.sub(old, fill_value=0).abs().sum(), old.abs().sum() + new.abs().sum()
    if old.any() and traded > _MOST_TRADED * gross:
        yield (
            f"These holdings differ from those of the book {name} by {traded / gross:.0%} of their "
            "value. Check that they are of the same account."
        )
