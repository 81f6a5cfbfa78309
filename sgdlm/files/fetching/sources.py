"""From a source to a table of the final closes that a model lacks."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sgdlm.errors import InputError, SgdlmError
from sgdlm.files.fetching import hours, web, yahoo
from sgdlm.files.fetching.retries import FetchError, for_each, patiently
from sgdlm.files.fetching.splits import ListedSplit
from sgdlm.files.fetching.wanted import Wanted
from sgdlm.files.prices.reader import read_prices
from sgdlm.files.tables.options import ReadOptions
from sgdlm.market.dates import assumption
from sgdlm.market.spelling import renamed, respelt

YAHOO = "yahoo"


class Fetched(NamedTuple):
    prices: pd.DataFrame
    failed: dict[str, str]  # why each symbol has no prices
    splits: Sequence[ListedSplit] = ()


def by_symbol(source: str) -> bool:
    """Whether each symbol needs a request of its own."""
    if source != YAHOO:
        web.host_of(source)
    return source == YAHOO or "{symbol}" in source


def fetch(
    source: str,
    wanted: Wanted,
    calendar: str | None,
    reading: Mapping[str, Any],
    done: Callable[[int], None],
) -> Fetched:
    """`reading` holds the arguments of `read_prices`, and `done` hears of each symbol."""
    facts = reading.get("series") or {}
    if source == YAHOO:
        (prices, failed, splits), closed = _from_yahoo(wanted, reading, done)
    else:
        prices, failed, splits = _from_url(source, wanted, reading, done)
        prices = renamed(prices, respelt(prices.columns, [*wanted.symbols, *wanted.recent]))
        always = hours.never_shut(prices)
        calendars = {
            each: facts.get(each, {}).get("calendar") or ("24/7" if each in always else calendar)
            for each in prices.columns
        }
        over = {name: hours.closed_by_calendar(name) for name in dict.fromkeys(calendars.values())}
        closed = {symbol: over[name] for symbol, name in calendars.items()}
        assumed = (assumption(name, hours.now().date()) for name in over if name)
        prices.attrs["notes"] = [*prices.attrs["notes"], *filter(None, assumed)]
    return Fetched(hours.final_prices(_since(prices, wanted), closed), failed, splits)


def _from_yahoo(
    wanted: Wanted, reading: Mapping[str, Any], done: Callable[[int], None]
) -> tuple[Fetched, dict[str, dt.date]]:
    yahoo.library()
    facts = reading.get("series") or {}

    def ask(symbol: str) -> yahoo.Quoted:
        ticker = yahoo.ticker_of(symbol, facts.get(symbol, {}))
        return yahoo.fetch(symbol, ticker, wanted.start(symbol))

    quoted, failed = for_each(wanted.symbols, ask, done)
    rows = pd.concat([each.rows for each in quoted.values()]).to_parquet(index=False)
    # One symbol's bad or doubled price must not cost the others their day.
    rates = ReadOptions(rates=reading.get("rates")).named_rates
    prices = read_prices(
        rows,
        series=facts,
        kind=reading.get("kind"),
        rates=",".join(each for each in quoted if each.casefold() in rates),
        bad_prices="missing",
        duplicates="last",
    )
    earliest = min(each.closed for each in quoted.values())
    closed = {each: quoted[each].closed if each in quoted else earliest for each in prices.columns}
    prices.attrs["notes"] += [note for each in quoted.values() for note in each.notes]
    splits = [split for each in quoted.values() for split in each.splits]
    return Fetched(prices, failed, splits), closed


def _from_url(
    url: str, wanted: Wanted, reading: Mapping[str, Any], done: Callable[[int], None]
) -> Fetched:
    with web.connect() as http:
        if not by_symbol(url):
            start = min(map(wanted.start, wanted.symbols), default=wanted.start(""))
            try:
                body = patiently(partial(web.download, http, web.filled(url, start)))
            except FetchError as error:
                raise SgdlmError(f"Could not fetch the prices: {error}.") from None
            return Fetched(read_prices(body, **reading), {})

        def ask(symbol: str) -> pd.DataFrame:
            body = web.download(http, web.filled(url, wanted.start(symbol), symbol))
            return read_prices(body, **{**reading, "symbol": symbol})

        tables, failed = for_each(wanted.symbols, ask, done)
    # Parquet keeps what each file told of its splits, dividends and series.
    files = [table.to_parquet() for table in tables.values()]
    prices = read_prices(*files, series=reading.get("series"), layout="wide", values="prices")
    notes = [note for table in tables.values() for note in table.attrs["notes"]]
    notes = [note for note in notes if not note.startswith("Read 1 series")]
    prices.attrs["notes"] = list(dict.fromkeys(notes + prices.attrs["notes"][1:]))
    return Fetched(prices, failed)


def _since(prices: pd.DataFrame, wanted: Wanted) -> pd.DataFrame:
    """Older days are stored already, and a source's change to one would block every evening."""
    starts = [wanted.recent.get(each) or wanted.history or dt.date.min for each in prices.columns]
    recent = prices.where(prices.index.to_numpy("M8[D]")[:, None] >= np.array(starts, "M8[D]"))
    if (recent := recent.dropna(how="all")).empty:
        raise InputError(
            f"The source has no price from {min(starts)} on. Check that it is current."
        )
    recent.attrs = prices.attrs
    return recent
