"""The time and memory to revalue a book of options in many scenarios, beside QuantLib's time.

python -m benchmarks.contracts [--options 1000] [--scenarios 10000] [--sampled 100]

Both take the same prices and volatilities, on one core. QuantLib keeps its instruments and only
moves their quotes. It values `--sampled` of the scenarios, and its time is scaled up.
"""

import argparse
import datetime as dt
import resource
import time
from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np
import QuantLib as ql

from sgdlm import Book, History
from sgdlm.books.valuation import Valuation
from sgdlm.kernels.devices import backend_of
from sgdlm.research.simulate import INDEX, simulated_prices
from sgdlm.risk.revaluation import Revaluation

_UNDERLYINGS, _AT_ONCE, _RATE, _DIVIDEND_YIELD = 50, 64, 0.04, 0.015
_ENGINES: dict[str, dict[str, Callable[[Any], Any]]] = {
    "european": {"its closed form": ql.AnalyticEuropeanEngine},
    "american": {
        "its quickest accurate engine": lambda process: ql.QdFpAmericanEngine(
            process, ql.QdFpAmericanEngine.fastScheme()
        ),
        "Barone-Adesi and Whaley's approximation": ql.BaroneAdesiWhaleyApproximationEngine,
    },
}


def options_on(history: History, count: int, style: str) -> dict[str, Any]:
    random, date, found = np.random.default_rng(0), history.dates[-1], {}
    for number in range(count):
        series = number % _UNDERLYINGS
        terms = {"type": random.choice(["call", "put"]), "style": style, "rate": _RATE}
        terms["strike"] = history.marks_on(date).price_of(series) * random.uniform(0.8, 1.2)
        terms["expiry"] = date + dt.timedelta(days=7 * int(random.integers(1, 53)))
        terms |= {"volatility": random.uniform(0.15, 0.5), "dividend_yield": _DIVIDEND_YIELD}
        found[f"O{number}"] = {"series": history.symbols[series], "quantity": 1, "option": terms}
    return found


def ours(valuation: Valuation, count: int, sampled: int) -> tuple[float, Any, Any]:
    """The seconds, and the options' values and levels in the first `sampled` scenarios."""
    legs = valuation.legs(outlook := valuation.account.past.outlook_on(valuation.date))
    moves = outlook.forecast.sample(count, seed=1).T[legs.places]
    assert legs.derived
    began = time.process_time()
    revaluation, noise = Revaluation(legs, backend_of("cpu")), legs.derived.noise(0, count)
    parts = [slice(first, first + _AT_ONCE) for first in range(0, count, _AT_ONCE)]
    profits = np.hstack([revaluation.profits(moves[:, each], noise[:, each]) for each in parts])
    seconds = time.process_time() - began
    values = (profits[:, :sampled] + legs.values[:, None])[valuation.is_open]
    return seconds, values, revaluation.levels(moves[:, :sampled], noise[:, :sampled])


def theirs(valuation: Valuation, levels: Any, engine: Callable[[Any], Any]) -> tuple[float, Any]:
    """The seconds for the scenarios in `levels`, and the options' values."""
    rows = {series: row for row, series in enumerate(valuation.basket.series.tolist())}
    epoch = dt.date(1899, 12, 30).toordinal()
    ql.Settings.instance().evaluationDate = today = ql.Date(int(levels[rows[-1], 0]) - epoch)
    count, book = ql.Actual365Fixed(), []
    curves = [
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, count))
        for r in (_DIVIDEND_YIELD, _RATE)
    ]
    for each in compress(valuation.basket.assets, valuation.is_open):
        spot, volatility = ql.SimpleQuote(1), ql.SimpleQuote(1)
        surface = ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(volatility), count)
        terms = ql.QuoteHandle(spot), *curves, ql.BlackVolTermStructureHandle(surface)
        expiry = ql.Date(each.ends.toordinal() - epoch)
        exercise = (
            ql.AmericanExercise(today, expiry) if each.is_american else ql.EuropeanExercise(expiry)
        )
        option = ql.VanillaOption(ql.PlainVanillaPayoff(each.sign, each.strike), exercise)
        option.setPricingEngine(engine(ql.BlackScholesMertonProcess(*terms)))
        price, driver, own, mark = (levels[rows[series]] for series in each.series[:4])
        inputs = (price * mark).tolist(), (each.volatility * driver / each.reference * own).tolist()
        book.append((option.NPV, spot.setValue, volatility.setValue, [*zip(*inputs, strict=True)]))
    began, values = time.process_time(), []
    for value, set_spot, set_volatility, scenarios in book:
        for spot, volatility in scenarios:
            set_spot(spot)
            set_volatility(volatility)
            values.append(value())
    return time.process_time() - began, np.reshape(values, (len(book), -1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--options", type=int, default=1000)
    parser.add_argument("--scenarios", type=int, default=10_000)
    parser.add_argument("--sampled", type=int, default=100)
    asked = parser.parse_args()
    prices = simulated_prices(2 * _UNDERLYINGS, 300)
    pairs = zip(prices.columns[_UNDERLYINGS:], prices.columns, strict=False)
    series = {symbol: {"implied_volatility_of": underlying} for symbol, underlying in pairs}
    history = History.of(prices, benchmark=INDEX, series=series)
    for style, engines in _ENGINES.items():
        book = Book(history, options_on(history, asked.options, style), date=history.dates[-1])
        seconds, values, levels = ours(
            valuation := book.valuation(), asked.scenarios, asked.sampled
        )
        print(f"{style}: {seconds:.2f} s")
        for name, engine in engines.items():
            sampled, prices = theirs(valuation, levels, engine)
            gap = np.abs(values - prices).sum(axis=0) / prices.sum(axis=0)
            ratio = sampled * asked.scenarios / asked.sampled / seconds
            print(f"  {ratio:.0f} times as fast as {name}, and within {gap.max():.1e} of it")
        began = time.process_time()
        book.risk()
        print(f"  the book's whole answer on risk: {time.process_time() - began:.2f} s")
    print(
        f"the process's peak: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10:.0f} MB"
    )


if __name__ == "__main__":
    main()
