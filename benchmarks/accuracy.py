"""Forecast scores beside the baselines: on a panel, on subsets of it, and on skfolio's stocks.

python -m benchmarks.accuracy panel FILE --benchmark SYMBOL [--stress-reference FILE]
python -m benchmarks.accuracy subsets FILE --benchmark SYMBOL
python -m benchmarks.accuracy broad FILE --benchmark SYMBOL
python -m benchmarks.accuracy skfolio
"""

import argparse
import datetime as dt
from functools import partial

import numpy as np
import pandas as pd

from sgdlm import Model, evaluate, preset, read_prices
from sgdlm.market import moves
from sgdlm.research.baselines import baseline
from sgdlm.research.scoring import ModelForecaster, daily_scores, summarise

_START, _HELD_OUT = "2003-01-02", "2009-01-01"
_BURN_IN, _SAMPLED_EVERY = 250, 5
_BASELINES = "ewma-qis", "qis", "ledoit-wolf", "wdlm", "skfolio-regime"
_COLUMNS = {
    "gaussian_score": "Gaussian",
    "gaussian_score_standard_error": "s.e. of gap",
    "log_score": "exact",
    "coverage_95": "in 95%",
    "min_variance_volatility": "MV vol",
    "min_variance_volatility_standard_error": "s.e. of gap ",
    "min_variance_variance_ratio": "MV ratio",
    "min_variance_breaches": "MV VaR",
    "equal_variance_ratio": "EW ratio",
    "equal_breaches": "EW VaR",
}


class WatchedModel(Model):
    """Keeps each day's entropy, so that one pass gives both the scores and the stress index."""

    entropies: list[float]

    def update(self, *arguments, **options):
        day = super().update(*arguments, **options)
        self.entropies.append(day.entropy)
        return day


def show(title: str, table: pd.DataFrame) -> None:
    shown = table.reindex(columns=list(_COLUMNS)).rename(columns=_COLUMNS).dropna(axis=1, how="all")
    print(title, shown.round(4).to_string(), sep="\n", end="\n\n", flush=True)


def panel(prices: pd.DataFrame, benchmark: str | None, reference: str | None) -> None:
    history, start = list(moves(prices)), dt.date.fromisoformat(_START)
    for name in "default", "M1":
        model = WatchedModel(prices.columns, benchmark, settings=preset(name))
        model.entropies = []
        daily = daily_scores(
            ModelForecaster(model), model.symbols, history, start=start, benchmark=benchmark
        )
        periods = {"whole": daily, "chosen on": daily[:_HELD_OUT], "held out": daily[_HELD_OUT:]}
        show(name, pd.DataFrame({key: summarise(days) for key, days in periods.items()}).T)
        entropy = pd.Series(model.entropies, prices.index[1:])[_START:]
        print(f"Entropy peaks on {entropy.idxmax():%Y-%m-%d}.")
        if reference:
            index = pd.read_csv(reference, index_col=0, parse_dates=True).iloc[:, 0]
            weekly = entropy.resample("W-FRI").mean()
            for period, weeks in ("whole", weekly), ("held out", weekly[_HELD_OUT:]):
                print(f"Weekly correlation with the reference, {period}: {weeks.corr(index):.3f}")


def broad(prices: pd.DataFrame, benchmark: str | None) -> None:
    """The rival is scored on some days only, since its matrix of thousands of series is slow."""
    history, symbols = list(moves(prices, adjusted=True)), list(prices)
    days = [date for date, _ in history[_BURN_IN::_SAMPLED_EVERY]]
    score = partial(
        daily_scores, symbols=symbols, moves=history, start=days[0], benchmark=benchmark
    )
    ours = score(ModelForecaster(Model(symbols, benchmark)))
    periods = {"every day": ours, "sampled days": ours.iloc[::_SAMPLED_EVERY]}
    show("default", pd.DataFrame({name: summarise(each) for name, each in periods.items()}).T)
    theirs = score(baseline("ewma-qis", symbols, {}), only=set(days))
    show("ewma-qis", pd.DataFrame({"sampled days": summarise(theirs, ours.loc[theirs.index])}).T)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", choices=["panel", "subsets", "broad", "skfolio"])
    parser.add_argument("file", nargs="?", help="closes; those of a panel span 2002 to 2009")
    parser.add_argument("--benchmark")
    parser.add_argument("--stress-reference", help="a CSV of a weekly index, dated on Fridays")
    options = parser.parse_args()
    if options.data == "skfolio":
        from skfolio.datasets import load_sp500_dataset

        prices, start = load_sp500_dataset(), "1991-01-01"
        show("20 stocks", evaluate(prices, baselines=_BASELINES, start=start, breaks=[_HELD_OUT]))
    elif not options.file:
        parser.error("name a file of closes")
    elif options.data == "panel":
        panel(read_prices(options.file), options.benchmark, options.stress_reference)
    elif options.data == "broad":
        broad(read_prices(options.file), options.benchmark)
    else:
        prices = read_prices(options.file)
        stocks = prices.columns[prices.columns != options.benchmark]
        for seed, size in enumerate([60, 60, 60, 60, 5]):
            subset = prices[sorted(np.random.default_rng(seed).choice(stocks, size, replace=False))]
            table = evaluate(subset, baselines=_BASELINES, start=_START, breaks=[_HELD_OUT])
            show(f"{size} stocks, seed {seed}", table)


if __name__ == "__main__":
    main()
