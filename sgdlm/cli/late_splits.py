"""Splits that a source lists only after their close was stored, with a false jump in it."""

import datetime as dt
import math
from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from sgdlm.cli.output import print_note, print_warning
from sgdlm.cli.pushing import CORRECTED_DAYS
from sgdlm.cli.review import report
from sgdlm.client import NotFoundError, RemoteModel
from sgdlm.files.fetching.splits import ListedSplit


def declare(
    model: RemoteModel,
    prices: pd.DataFrame,
    splits: Sequence[ListedSplit],
    correct: bool,
    wait: float,
) -> list[str]:
    """The dates that were corrected. Without `correct`, and for older days, it only warns."""
    recent, corrected = set(pd.DatetimeIndex(prices.index).date[-CORRECTED_DAYS:]), []
    for split in splits:
        if not _is_missed(model, prices, split):
            continue
        symbol, _, date, ratio = split
        named = f"the split of {symbol} on {date}, of {ratio:g} for 1"
        if correct and date in recent:
            ratio *= model.closes(date).attrs["splits"].get(symbol, 1)
            report(model.correct_prices(date, {}, splits={symbol: ratio}, wait=wait))
            print_note(f"Declared {named}, which the stored close lacked.")
            corrected.append(str(date))
        else:
            remedy = "--correct declares it" if date in recent else "Declare it on that close"
            print_warning(
                f"The stored closes count {named}, as a real move. {remedy}, "
                f"or overrule its entry in `sgdlm anomalies {model.name}`."
            )
    return corrected


def _is_missed(model: RemoteModel, prices: pd.DataFrame, split: ListedSplit) -> bool:
    """Whether the stored move is the fetched one plus the split, and nobody has ruled on it."""
    symbol, before, date, ratio = split
    ends, stored = pd.DatetimeIndex([before, date]), dict[dt.date, "pd.Series[float]"]()
    for day in pd.date_range(before, date).date:
        with suppress(NotFoundError):
            stored[day] = model.closes(day)
    if not {before, date} <= stored.keys() or stored[date].attrs["splits"].get(symbol) == 1:
        return False
    first, last = prices.reindex(index=ends, columns=[symbol])[symbol]
    growth = stored[date].get(symbol, math.nan) / stored.pop(before).get(symbol, math.nan)
    growth *= math.prod(close.attrs["splits"].get(symbol, 1) for close in stored.values())
    if not abs(math.log(growth * ratio * first / last)) < abs(math.log(ratio)) / 10:
        return False
    judged = model.anomalies(date, date)
    return not judged["ruled"][judged["symbol"] == symbol].any()
