"""How the built-in portfolios and the targets did, and how near a limit on names comes to the best.

python -m benchmarks.portfolio_record [FILE --benchmark SYMBOL] [--break DATE]

All the portfolios share one pass of the model.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.inputs import load_prices, parser_for
from sgdlm import Definition, Forecast
from sgdlm.desk import Desk, Report
from sgdlm.portfolio import built_in
from sgdlm.research.backtest_result import BacktestResult
from sgdlm.research.backtesting import run_desk
from sgdlm.research.period import first_day
from tests.support.portfolios import decide, least_tracking_error, outlook_of

RULES = {
    "risk parity": Definition(rule="risk-parity"),
    "risk parity at 10%": Definition(rule="risk-parity", target_volatility=0.1, max_leverage=2),
    "the same, not borrowing": Definition(rule="risk-parity", target_volatility=0.1),
    "equal at 10%": Definition(rule="equal", target_volatility=0.1),
    "long min-variance at 10%": Definition(long_only=True, target_volatility=0.1, max_leverage=2),
    "tracking": Definition(rule="tracking", long_only=True),
    "tracking, 40 names": Definition(rule="tracking", long_only=True, max_names=40),
}
NAMES, LIMITS, SAMPLED_EVERY = 15, (2, 3, 5, 7), 100


def record(result: BacktestResult) -> pd.DataFrame:
    table = result.summary().drop(columns=["days", "annual_return", "max_drawdown"])
    for name, weights in result.weights.items():
        sizes = weights.loc[pd.Timestamp(result.start) :].abs()
        table.loc[name, ["most_gross", "most_in_one"]] = sizes.sum(axis=1).max(), sizes.max().max()
    return table


def excesses(forecast: Forecast, random: np.random.Generator) -> Iterator[float]:
    """Of the heuristic's tracking error over the least, for some stocks and the benchmark."""
    index = forecast.symbols.index(str(forecast.benchmark))
    others = np.delete(np.arange(len(forecast.symbols)), index)
    covariance = forecast.operator.block(np.append(index, random.choice(others, NAMES, False)))
    for count in LIMITS:
        for long_only in (False, True):
            fields = {"rule": "tracking", "max_names": count, "long_only": long_only}
            gap = decide(outlook_of(covariance), cost_aversion=0, **fields)[0]
            gap[0] -= 1
            least = least_tracking_error(covariance, count, long_only)
            yield np.sqrt(252 * gap @ covariance @ gap) / least - 1


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--break", dest="later", type=dt.date.fromisoformat, help="a second start")
    options, random = parser.parse_args(), np.random.default_rng(0)
    prices, benchmark = load_prices(options, 500)
    desk = Desk(prices.columns, benchmark=benchmark, portfolios=built_in(benchmark) | RULES)
    found: list[float] = []

    def watch(row: int, report: Report) -> None:
        if row and row % SAMPLED_EVERY == 0:
            found.extend(excesses(report.forecast, random))

    result = run_desk(desk, prices, first_day(prices, None), watch)
    for start in filter(None, (result.start, options.later)):
        print(f"From {start}\n{record(replace(result, start=start)).round(4).to_string()}")
    print(
        f"In {len(found)} problems of {NAMES} names, the limit on names found the best set in "
        f"{np.mean(np.array(found) < 1e-6):.0%}, and at worst tracked {max(found):.1%} worse."
    )


if __name__ == "__main__":
    main()
