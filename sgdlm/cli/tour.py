"""What the demo does, as any user of the HTTP API could."""

import datetime as dt
import json
from contextlib import suppress
from typing import Any

import pandas as pd

from sgdlm.cli import book_views, views
from sgdlm.cli.remote import showing_progress
from sgdlm.client import Client, ConflictError, RemoteModel
from sgdlm.errors import InputError
from sgdlm.operations.forecasts import ForecastQuestion

_NAME, _BENCHMARK = "demo", "SP500"
# Five years load in seconds, and hold the crash of 2020.
_FIRST_DAY = "2018-01-01"
_DAYS_POSTED_SINGLY = 15
# A made-up book, in dollars when it is bought. The model's first year is left to settle.
_BOOK, _BOUGHT, _CASH = "main", "2019-01-02", 50_000
_HELD = {
    "Technology": {"AAPL": 90_000, "MSFT": 110_000, "AMD": 20_000},
    "Health care": {"JNJ": 80_000, "UNH": 70_000, "PFE": 50_000, "LLY": 0, "MRK": 0},
    "Financials": {"JPM": 100_000, "BAC": 60_000},
    "Staples": {"KO": 70_000, "PG": 80_000, "WMT": 60_000, "PEP": 0},
    "Energy": {"XOM": 90_000, "RRC": -15_000, "CVX": 0},
    "Retail": {"HD": 75_000, "BBY": 0},
    "Industry": {"GE": 0},
}
# It buys puts on the index at a made-up price, just before the closes that are posted singly.
_PUT, _PROTECTED = "SP500 put 3600 June 2023", "2022-12-06"
_PUTS: dict[str, Any] = {
    "series": _BENCHMARK,
    "quantity": 2,
    "multiplier": 100,
    "price": 125,
    "option": {
        **{"type": "put", "strike": 3600, "expiry": "2023-06-16", "style": "european"},
        **{"rate": 0.045, "dividend_yield": 0.017},
    },
    "tags": {"sector": "Hedges"},
}
# They count from then, since checking the earlier years would slow the start.
_LIMITS: dict[str, dict[str, Any]] = {
    "sectors": {"measure": "weight", "by": "sector", "max": 0.25},
    "ucits": {"preset": "ucits-absolute"},
}
_SERIES = {symbol: {"tags": {"sector": sector}} for sector in _HELD for symbol in _HELD[sector]}


def tour(url: str) -> None:
    from skfolio.datasets import load_sp500_dataset, load_sp500_index

    prices = load_sp500_index().join(load_sp500_dataset(), how="inner")
    prices = prices[prices.index >= _FIRST_DAY]
    # The retries outlast the service's start.
    with Client(url, retries=12) as client:
        client.health()
        with suppress(ConflictError):
            client.create_model(
                _NAME, prices.columns, benchmark=_BENCHMARK, calendar="XNYS", series=_SERIES
            )
        model = client.model(_NAME)
        _load(model, prices)
        print()
        views.print_forecast(model._call(ForecastQuestion, {}))
        if "min-variance" in model.portfolios():
            print()
            periods = model.status()["periods_per_year"]
            views.print_weights("min-variance", model.weights("min-variance"), periods)
        _show_books(model)
        _invite(model, url)


def _load(model: RemoteModel, prices: pd.DataFrame) -> None:
    """Only the days that the model lacks are sent, so that nothing posted since is disturbed."""
    status = model.status()
    if status["benchmark"] != _BENCHMARK:
        raise InputError(
            f"A model of your own is called {_NAME}, and was left alone. Run the demo on another "
            "database: set SGDLM_HOME to a new folder, and unset SGDLM_DATABASE_URL."
        )
    new = prices[prices.index > pd.Timestamp(status["last_close"] or "1900")]
    new = new[new.columns.intersection(status["symbols"])]
    history, recent = new.iloc[:-_DAYS_POSTED_SINGLY], new.iloc[-_DAYS_POSTED_SINGLY:]
    with showing_progress(model):
        if len(history):
            years = f"{history.index[0]:%Y} to {history.index[-1]:%Y}"
            print(
                f"Loading {len(history):,} closes of {history.shape[1]} series, {years}.",
                flush=True,
            )
            print("The first run also compiles the model, which takes a while.", flush=True)
            model.post_history(history)
        model.wait()
    _open_book(model)
    if recent.empty:
        print(f"The model {_NAME} is loaded already. Its stress index of late:\n")
        views.print_stress(views.stress_points(model.stress().tail(_DAYS_POSTED_SINGLY)))
        return
    print(f"\nPosting the last {len(recent)} closes one by one. The stress stream answers each:\n")
    views.print_stress([])
    with model.follow_stress() as stream:
        for date in recent.index:
            model.post_close(date, recent.loc[date], wait=0)
            views.print_stress_line(next(stream))


def _open_book(model: RemoteModel) -> None:
    status, book = model.status(), model.book(_BOOK)
    positions: dict[str, dict[str, Any]] = {
        symbol: {"value": value, "tags": {"sector": sector}}
        for sector, values in _HELD.items()
        for symbol, value in values.items()
        if value and symbol in status["symbols"]
    }
    if positions and not status["books"]:
        closes = model.closes(_BOUGHT)
        for symbol, position in positions.items():
            position["quantity"] = round(position.pop("value") / closes[symbol], -1)
        book.hold(positions, cash=_CASH, date=_BOUGHT, currency="USD")
        premium = _PUTS["quantity"] * _PUTS["multiplier"] * _PUTS["price"]
        book.hold(positions | {_PUT: _PUTS}, cash=_CASH - premium, date=_PROTECTED)
        for name, terms in _LIMITS.items():
            book.set_limit(name, **terms, date=_PROTECTED)


def _show_books(model: RemoteModel) -> None:
    if books := model.books():
        print("\nA book holds your own positions. Its risk is in money, for a day and at 99%:\n")
        book_views.print_books({"books": books})


def _invite(model: RemoteModel, url: str) -> None:
    status = model.status()
    date = status["next_date"] or status["last_close"] + dt.timedelta(days=1)
    last = model.closes(status["last_close"]).dropna()
    closes = {
        symbol: round(1.005 * last[symbol], 2)
        for symbol in last.index
        if symbol in status["symbols"]
    }
    body = json.dumps({"date": str(date), "closes": closes}, separators=(",", ":"))
    print(
        f"""
The service is still running. Ctrl-C stops it.

  Dashboard  {url}/    It opens on the book. Choose New model for your own prices.
  API        {url}/docs

In another terminal, post the next close (these prices are made up), and read what follows:

  curl '{url}/v1/models/{_NAME}/closes?wait=10' -H 'Content-Type: application/json' \\
    -d '{body}'
  curl {url}/v1/models/{_NAME}/weights/min-variance
  curl {url}/v1/models/{_NAME}/books/{_BOOK}/risk
""",
        flush=True,
    )
