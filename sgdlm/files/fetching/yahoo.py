"""Adjusted closes from Yahoo Finance, through yfinance."""

import datetime as dt
import logging
import re
from collections.abc import Mapping
from types import ModuleType
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import pandas as pd

from sgdlm.errors import InputError, SgdlmError
from sgdlm.files.fetching.hours import closed_by_clock
from sgdlm.files.fetching.retries import FetchError
from sgdlm.files.fetching.splits import ListedSplit, mended

_TIMEOUT = 30


class Quoted(NamedTuple):
    rows: pd.DataFrame  # as a long price file has them
    closed: dt.date  # the last date that is over in its market
    splits: list[ListedSplit]
    notes: list[str]


def library() -> ModuleType:
    try:
        import yfinance
    except ImportError:
        raise SgdlmError("--from yahoo needs yfinance. Install sgdlm[yahoo].") from None
    # By default it logs a failure, and returns an empty table.
    yfinance.config.debug.hide_exceptions = False
    logging.getLogger("yfinance").setLevel(logging.CRITICAL)
    module: ModuleType = yfinance
    return module


def ticker_of(symbol: str, facts: Mapping[str, Any]) -> str:
    """The tag `yahoo` if the series has one. Yahoo writes BRK.B as BRK-B."""
    own = re.sub(r"^([A-Za-z]+)[./ ]([A-Ca-c])$", r"\1-\2", symbol)
    ticker: str = facts.get("tags", {}).get("yahoo", own)
    if not re.fullmatch(r"\^?[A-Za-z0-9][A-Za-z0-9.=&_-]{0,30}", ticker):
        raise InputError("Yahoo has no such ticker. Give the series a tag named yahoo")
    return ticker


def fetch(symbol: str, ticker: str, start: dt.date) -> Quoted:
    yfinance = library()
    try:
        security = yfinance.Ticker(ticker)
        bars = security.history(start=start, auto_adjust=False, actions=True, timeout=_TIMEOUT)
        about = security.get_history_metadata()
        bars = bars.set_axis(pd.DatetimeIndex(bars.index).date)
        closes, ratios = bars["Adj Close"].dropna(), bars["Stock Splits"]
        closed = closed_by_clock(_closing(about))
    except yfinance.exceptions.YFRateLimitError:
        raise FetchError("Yahoo is limiting requests", "limited") from None
    except Exception as error:  # a changed or broken answer may raise anything
        yfinance.data.YfData.cache_get.cache_clear()  # which would repeat that answer
        if isinstance(error, yfinance.exceptions.YFTickerMissingError):
            raise FetchError(f"Yahoo has no prices for {ticker}", "unknown") from None
        raise FetchError(f"Yahoo gave no usable answer ({type(error).__name__})", "down") from None
    closes, splits, notes = mended(symbol, closes, ratios)
    rows = pd.DataFrame({"Date": closes.index, "Symbol": symbol, "Adj Close": closes.to_numpy()})
    # Until a fund publishes its value, the day's row may repeat the one before.
    if isinstance(traded := about.get("regularMarketTime"), dt.datetime):
        rows = rows[rows["Date"] <= traded.date()]
    if rows.empty:
        raise FetchError(f"Yahoo has no prices for {ticker} since {start}", "refused")
    return Quoted(rows.assign(Currency=about.get("currency") or ""), closed, splits, notes)


def _closing(about: Mapping[str, Any]) -> dt.datetime:
    """When the last, the present or the next session ends. Failing that, midnight."""
    zone = ZoneInfo(about["exchangeTimezoneName"])
    end = about.get("currentTradingPeriod", {}).get("regular", {}).get("end")
    if isinstance(end, pd.Timestamp):
        return end.to_pydatetime().astimezone(zone)
    return dt.datetime(2000, 1, 1, tzinfo=zone)
