"""What awkward prices do to the forecasts and the portfolios.

python -m benchmarks.markets [FILE --benchmark SYMBOL] [--check NAME]

The checks are erased, splits, squeezes, gaps, faults, coverage and cost. Only `erased` and
`coverage` take a file with gaps. The others damage a clean one.
"""

import time
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.inputs import load_prices, parser_for
from sgdlm import Model
from sgdlm.arrays import Vector
from sgdlm.desk import Desk
from sgdlm.market import Move, Tape, closes_in, moves, series_in
from sgdlm.research.period import first_day
from sgdlm.research.scoring import ModelForecaster, daily_scores
from sgdlm.research.simulate import simulated_prices
from tests.support.oracle import step_through

_RULES: dict[str, dict[str, Any]] = {
    "Version 2": {"version": 2},
    "Version 3": {"version": 3},
    # So many splits are due that any file looks adjusted, as a large one with few splits does.
    "Version 3, looks adjusted": {"version": 3, "parameters": {"trials": {"usual_rate": 10}}},
}


def erased(prices: pd.DataFrame, benchmark: str | None) -> None:
    """In adjusted prices every move is real. Count the series whose returns do not add up."""
    logs = prices.apply(np.log)
    truth = logs.ffill().iloc[-1] - logs.bfill().iloc[0]
    for version, adjusted in ((1, False), (2, False), (2, True), (3, False), (3, True)):
        made = [move for _, move in moves(prices, adjusted=adjusted, version=version)]
        missed = (np.nansum([move.log_returns for move in made], axis=0) - truth).abs() > 0.3
        anomalies = {each.id: each for move in made for each in move.anomalies}.values()
        kinds = Counter(each.kind for each in anomalies if each.treatment == "split")
        print(
            f"Version {version}{', adjusted' * adjusted}: {missed.sum()} of {len(missed):,} series "
            f"miss their total log return by over 0.3: {' '.join(missed.index[missed][:10])}\n"
            f"  {len(anomalies):,} anomalies. Taken out: {dict(kinds)}"
        )


def splits(prices: pd.DataFrame, benchmark: str | None) -> None:
    """Hide one split in each series, and count those that are recognised."""
    prices = pd.DataFrame(prices.to_numpy(), prices.index, prices.columns)  # less what it told
    returns = prices.apply(np.log).diff().to_numpy()[1:]
    untouched = np.isclose([move.log_returns for _, move in moves(prices)], returns)
    print(f"Returns altered in the prices as they are: {(~untouched).sum()} of {returns.size:,}")
    _hide(prices, (2, 3, 10, 0.2, 0.1, 0.05))


def squeezes(prices: pd.DataFrame, benchmark: str | None) -> None:
    """Both mistakes where they are likeliest: in small stocks that trade on most days."""
    returns = pd.DataFrame(np.log(prices.to_numpy()), prices.index, prices.columns).diff().fillna(0)
    returns = returns.loc[:, (returns == 0).mean() < 0.2]
    if (volatile := returns.std() > 0.035).any():
        _hide(returns.loc[:, volatile].cumsum().apply(np.exp), (0.25, 0.2, 0.1, 0.05))
    any_size = np.exp(np.random.default_rng(0).uniform(np.log(3), np.log(20), returns.shape[1]))
    rows = {f"×{factor:.2g}": _enlarged(returns, factor) for factor in (4, 5, 10, 1 / 2, 1 / 3)}
    rows["×3 to ×20"] = _enlarged(returns, any_size)
    rows["×3 to ×20, the day alone"] = _enlarged(returns, any_size, 1)
    lost = {
        name: {"Series": each.shape[1]}
        | {rules: int((_missed(each, each, rules) > 0.3).sum()) for rules in _RULES}
        for name, each in rows.items()
        if each.shape[1]
    }
    print(f"Enlarged real moves that are erased\n{pd.DataFrame(lost).T.to_string()}")


def _hide(prices: pd.DataFrame, ratios: tuple[float, ...]) -> None:
    days = np.random.default_rng(0).integers(30, len(prices) - 2, prices.shape[1])
    after = np.arange(len(prices))[:, None] >= days
    found = {
        f"{ratio:g} for 1": {
            rules: f"{(_missed(prices / ratio**after, prices, rules) < 1e-6).mean():.1%}"
            for rules in _RULES
        }
        for ratio in ratios
    }
    print(
        f"Undeclared splits that are taken out, of {len(days)}\n{pd.DataFrame(found).to_string()}"
    )


def _enlarged(returns: pd.DataFrame, factors: float | Vector, days: int = 5) -> pd.DataFrame:
    """Prices in which each series' largest move, if beyond ×1.4, is stretched to a factor.

    The `days` that start with it are stretched alike.
    """
    sizes = np.broadcast_to(np.log(factors), returns.shape[1])
    signed = (returns * np.sign(sizes)).to_numpy()[30:-6]
    since = np.arange(len(returns))[:, None] - (signed.argmax(axis=0) + 30)
    stretch = np.where((since >= 0) & (since < days), np.abs(sizes) / signed.max(axis=0), 1)
    return (returns * stretch).loc[:, signed.max(axis=0) > np.log(1.4)].cumsum().apply(np.exp)


def _missed(prices: pd.DataFrame, truth: pd.DataFrame, rules: str) -> Vector:
    """By how much each holding's log growth misses the true one."""
    tape = Tape(prices.columns, **_RULES[rules])
    growth = np.prod([move.growth for move in map(tape.step, closes_in(prices)) if move], axis=0)
    return np.asarray(np.abs(np.log(growth * truth.iloc[0] / truth.iloc[-1])))


class _Holed(ModelForecaster):
    """Scored on the true moves, but fed those of other prices."""

    def __init__(self, prices: pd.DataFrame, benchmark: str | None) -> None:
        super().__init__(Model(prices.columns, benchmark=benchmark))
        self._moves = moves(prices)

    def update(self, move: Move) -> float | None:
        return super().update(next(self._moves)[1])


def gaps(prices: pd.DataFrame, benchmark: str | None) -> None:
    """Remove prices at random, and score against the true returns."""
    chances, start = np.random.default_rng(0).random(prices.shape), first_day(prices, None)
    for share in (0, 0.03):
        holed = _Holed(prices.mask(chances < share), benchmark)
        daily = daily_scores(holed, list(prices.columns), moves(prices), start=start)
        print(f"Gaussian score with {share:.0%} removed: {daily.gaussian_score.mean():.4f}")


def faults(prices: pd.DataFrame, benchmark: str | None) -> None:
    """Damage one stock of the first 40 at a time, 800 days in."""
    stocks = [symbol for symbol in prices.columns if symbol != benchmark][:40]
    prices = prices[stocks + ([benchmark] if benchmark else [])]
    desk = Desk(prices.columns, benchmark=benchmark)
    *_, before = step_through(desk, prices[:800])
    snapshot, later = desk.to_bytes(), prices[800:900]
    *_, clean = step_through(Desk.from_bytes(snapshot), later[:6])
    rows = []
    for stock in range(0, len(stocks), 5):
        frozen = later.assign(**{stocks[stock]: prices.iloc[799, stock]})
        reports = before, *step_through(Desk.from_bytes(snapshot), frozen)
        weights = [report.allocations["min-variance"].weights[stock] for report in reports]
        row = {"Weight gained in 100 frozen days": max(weights) - weights[0]}
        for factor in (100, 3.6, 1.37, 0.37):
            misprinted = later[:6].copy()
            misprinted.iloc[0, stock] *= factor
            *_, report = step_through(Desk.from_bytes(snapshot), misprinted)
            ratio = report.forecast.volatility[stock] / clean.forecast.volatility[stock]
            row[f"Volatility a week after a print ×{factor}, over the clean run's"] = ratio
        rows.append(row)
    print(f"The worst of {len(rows)} stocks\n{pd.DataFrame(rows).max().round(3).to_string()}")


def coverage(prices: pd.DataFrame, benchmark: str | None) -> None:
    """Run a desk from start to end, checking each day's covariance."""
    desk, returns = Desk(prices.columns, benchmark=benchmark, series=series_in(prices)), []
    for report in map(desk.step, closes_in(prices)):
        np.linalg.cholesky(report.forecast.covariance)
        returns.append({name: each.net_return for name, each in report.allocations.items()})
    print(f"The covariance was finite and positive definite on all {len(returns)} days.")
    print(pd.DataFrame(report.calibration).T.round(4).to_string())
    annual = pd.DataFrame(returns).std() * report.periods_per_year**0.5
    print("Annual volatility:", annual.round(3).to_dict())


def cost(prices: pd.DataFrame, benchmark: str | None) -> None:
    """The tape's day and snapshot at ten times the series, with a gap in one close of 100."""
    figures = []
    for size in (2_000, 20_000):
        table = simulated_prices(size, 300)
        table = table.mask(np.random.default_rng(0).random(table.shape) < 0.01)
        tape, closes = Tape(table.columns), list(closes_in(table))
        for number, close in enumerate(closes):
            if number == len(closes) - 100:
                start = time.process_time()
            tape = tape.copy()
            tape.step(close)
        figures.append(((time.process_time() - start) * 10, len(tape.to_bytes()) / 1e3))
        print("{:,} series: {:.1f} ms a day, {:,.0f} kB".format(size, *figures[-1]))
    print("Ratios: {:.1f} in time, {:.1f} in storage".format(*np.divide(figures[1], figures[0])))


def main() -> None:
    every = erased, splits, squeezes, gaps, faults, coverage, cost
    checks = {check.__name__: check for check in every}
    parser = parser_for(__doc__)
    parser.add_argument("--check", choices=checks, action="append", help="all, if left out")
    options = parser.parse_args()
    prices, benchmark = load_prices(options, 900)
    for name in options.check or checks:
        checks[name](prices, benchmark)


if __name__ == "__main__":
    main()
