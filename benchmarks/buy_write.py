"""A real covered-call index, held as a book: what the model explains of it, and how it is breached.

python -m benchmarks.buy_write FILE [--without-vix] [--of-vix 0.9]

The file has dates, and the columns SPX, VIX, US3M (a yield in percent) and BXM. Cboe's BXM holds
the S&P 500, and on each third Friday sells the next month's call, struck just above the index. It
trades that call in the morning, so those days are left out.
"""

import argparse
import datetime as dt
import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from sgdlm import Book, History

_SERIES = {"VIX": {"implied_volatility_of": "SPX"}, "US3M": {"kind": "rate", "tenor": 0.25}}
# The calls' own prices are not at hand. The VIX also prices dear puts, and so lies above them.
_OF_VIX, _DIVIDEND_YIELD, _STRIKE_STEP = 0.9, 0.02, 5
_LEVEL = 0.99


def rolls(dates: list[dt.date]) -> list[dt.date]:
    """The close of each third Friday, or the one before it on a holiday."""
    fridays = pd.date_range(dates[0], dates[-1], freq="WOM-3FRI").date
    return [dates[np.searchsorted(dates, each, "right") - 1] for each in fridays]


def record(history: History, closes: pd.DataFrame, start: dt.date, of_vix: float) -> pd.DataFrame:
    """Each day's modelled return and value at risk, as fractions of the book."""
    book, rolled = Book(history), rolls(history.dates)
    for sold, expiry in pairwise(rolled):
        day: Any = closes.loc[pd.Timestamp(sold)]
        terms = {"type": "call", "strike": _STRIKE_STEP * math.ceil(day.SPX / _STRIKE_STEP)}
        terms |= {"expiry": expiry, "dividend_yield": _DIVIDEND_YIELD}
        call = {
            "series": "SPX",
            "quantity": -1,
            "option": terms | {"volatility": of_vix * day.VIX / 100},
        }
        book.hold({"SPX": 1, "call": call}, date=sold)
    points = book.backtest(start, rolled[-1]).to_frame("points")
    before = [book.valuation(each).value for each in points.start]
    shares = points[["profit", "value_at_risk"]].div(before, axis=0)
    return shares.drop(pd.to_datetime(rolled), errors="ignore")


def sold_straddle(history: History, day: Any) -> tuple[Book, Callable[[Any, Any], Any]]:
    """A month's, with its delta hedged, and its profit at the next close's index and VIX."""
    date, spot = day.name.date(), day.SPX
    terms = {"strike": spot, "expiry": date + dt.timedelta(days=30), "volatility": day.VIX / 100}
    terms |= {"rate": 0, "dividend_yield": 0}
    one = {"series": "SPX", "quantity": -1}
    sold = {right: one | {"option": terms | {"type": right}} for right in ("call", "put")}
    hedge = -Book(history, sold, date=date).valuation(date).figures["delta"].sum() / spot

    def value(price: Any, vix: Any, days: int) -> Any:
        spread = vix / 100 * math.sqrt(days / 365)
        near = np.log(price / spot) / spread + spread / 2
        return (1 + hedge) * price - spot - 2 * (price * ndtr(near) - spot * ndtr(near - spread))

    def profit(price: Any, vix: Any) -> Any:
        return value(price, vix, 27 if date.weekday() == 4 else 29) - value(spot, day.VIX, 30)

    return Book(history, sold | {"SPX": hedge}, date=date), profit


def straddles(history: History, closes: pd.DataFrame) -> None:
    """Against the next close as the VIX marks it, and against plain revaluation of the draws."""
    breaches, ratios = [], []
    for number, ((_, day), (_, later)) in enumerate(pairwise(closes.iterrows())):
        book, profit = sold_straddle(history, day)
        at_risk = book.risk(date := day.name.date()).value_at_risk
        breaches.append(profit(later.SPX, later.VIX) < -at_risk)
        if "VIX" in history.identities and number % 50 == 0:
            forecast = history.outlook_on(date).forecast
            moves = pd.DataFrame(np.exp(forecast.sample(400_000, seed=0)), columns=forecast.symbols)
            profits = profit(day.SPX * moves.SPX, day.VIX * moves.VIX)
            ratios.append(at_risk / -np.quantile(profits, 1 - _LEVEL))
    print(f"a sold and hedged straddle is breached on {np.mean(breaches):.2%} of days")
    if ratios:
        least, middle, most = np.quantile(ratios, [0, 0.5, 1])
        print(f"over plain draws at {len(ratios)} closes: {middle:.3f}, {least:.3f} to {most:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file")
    parser.add_argument("--start", type=dt.date.fromisoformat, default=dt.date(2003, 1, 2))
    parser.add_argument("--of-vix", type=float, default=_OF_VIX)
    parser.add_argument("--without-vix", action="store_true", help="follow the model's forecast")
    options = parser.parse_args()
    closes = pd.read_csv(options.file, index_col=0, parse_dates=True)
    symbols = ["SPX", "US3M"] + ["VIX"] * (not options.without_vix)
    series = {symbol: _SERIES[symbol] for symbol in symbols[1:]}
    history = History.of(closes[symbols], benchmark="SPX", currency="USD", series=series)
    days = record(history, closes, options.start, options.of_vix)
    real = closes.BXM.pct_change()[days.index]
    excess = real + days.value_at_risk
    print(f"{len(days):,} days, with a mean value at risk of {days.value_at_risk.mean():.2%}")
    print(f"variance unexplained: {(real - days.profit).var() / real.var():.2%}")
    print(f"breached by the index: {(excess < 0).mean():.2%}")
    print(f"breached by the book: {(days.profit < -days.value_at_risk).mean():.2%}")
    print(f"quantile loss: {1e4 * (excess * (1 - _LEVEL - (excess < 0))).mean():.2f} basis points")
    straddles(history, closes[pd.Timestamp(options.start) :])


if __name__ == "__main__":
    main()
