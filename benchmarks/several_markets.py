"""The default beside CM-IEWMA and DCC-GARCH on several markets, as the manual's tables.

python -m benchmarks.several_markets FILE... [--warm-up 300]

Each file holds one market's closes. All forecasters are given the same Student-t tails, so the
score compares their covariances and means alone, and one crash does not decide it.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from sgdlm import Model, read_prices
from sgdlm.arrays import Indices
from sgdlm.market import Move, moves, periods_in, series_in
from sgdlm.research.baselines import baseline
from sgdlm.research.scoring import (
    Forecaster,
    ModelForecaster,
    Moments,
    daily_scores,
    summarise,
    unheld_in,
)
from sgdlm.wording import number

_PEERS = ("cm-iewma", "dcc-garch")
_DOF = 5.5
_RATIOS = {"MV ratio": "min_variance_variance_ratio", "EW ratio": "equal_variance_ratio"}
_LARGEST_RATIO = 25  # of one day, so that the end of a peg does not decide a mean


class SameTails:
    def __init__(self, forecaster: Forecaster) -> None:
        self._forecaster = forecaster

    def predict(self, places: Indices) -> Moments:
        return self._forecaster.predict(places)._replace(dof=_DOF)

    def update(self, move: Move) -> None:
        self._forecaster.update(move)


def scores_of(prices: pd.DataFrame, warm_up: int) -> dict[str, pd.DataFrame]:
    """Each forecaster's daily scores, the default's first."""
    symbols, series, history = list(prices), series_in(prices), list(moves(prices))
    forecasters = {name: baseline(name, symbols, series) for name in _PEERS}
    model = ModelForecaster(Model(symbols, series=series))
    start, unheld, scores = history[warm_up][0], unheld_in(series), {}
    for name, forecaster in {"default": model, **forecasters}.items():
        daily = daily_scores(SameTails(forecaster), symbols, history, start=start, unheld=unheld)
        scores[name] = daily.assign(
            **{ratio: np.minimum(daily[ratio], _LARGEST_RATIO) for ratio in _RATIOS.values()}
        )
    return scores


def lead(ours: pd.DataFrame, theirs: pd.DataFrame) -> str:
    """The default's score less a peer's, and the standard error. A loss is bold."""
    summary = summarise(ours, theirs)
    gap = summary["log_score_difference"]
    text = number(gap, "+.3f").replace("-0", "−0")
    return f"{f'**{text}**' if gap < 0 else text} ({summary['log_score_standard_error']:.3f})"


def rows_of(path: Path, warm_up: int) -> tuple[dict[str, str], dict[str, str]]:
    """One market's row in the table of scores, and in that of risk."""
    prices, market = read_prices(path), path.name.split(".")[0].replace("_", " ")
    daily, periods = scores_of(prices, warm_up), periods_in(prices)
    ours = daily["default"]
    score = {"Market": market, "Series": str(prices.shape[1])}
    score["Years"] = f"{ours.index[0]:%Y}–{ours.index[-1]:%Y}"
    score["Score"] = number(ours["log_score"].mean(), ".3f")
    for title, days in (("Lead over", ours), ("Second half, over", ours.iloc[len(ours) // 2 :])):
        score |= {f"{title} `{peer}`": lead(days, daily[peer]) for peer in _PEERS}

    summaries = [summarise(each, None, periods) for each in daily.values()]
    risk = {"Market": market}
    for title, figure in {"MV vol": "min_variance_volatility", **_RATIOS}.items():
        spec = ".2f" if title in _RATIOS else "#.3g"
        risk[title] = ", ".join(number(each[figure], spec) for each in summaries)
    return score, risk


def print_table(rows: tuple[dict[str, str], ...]) -> None:
    print(f"| {' | '.join(rows[0])} |\n{'|---' * len(rows[0])}|")
    for row in rows:
        print(f"| {' | '.join(row.values())} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path, help="closes, one market in each")
    parser.add_argument("--warm-up", type=int, default=300, help="returns that are not scored")
    options = parser.parse_args()
    scores, risks = zip(*(rows_of(path, options.warm_up) for path in options.files), strict=True)
    print_table(scores)
    print(f"\nEach cell below gives `default`, `{_PEERS[0]}` and `{_PEERS[1]}`, in that order.\n")
    print_table(risks)


if __name__ == "__main__":
    main()
