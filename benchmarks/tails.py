"""The default model's value at risk and expected shortfall, beside filtered historical simulation.

python -m benchmarks.tails FILE... [--version 2] [--benchmark SYMBOL] [--series 50]

The figures are those of `sgdlm evaluate`, averaged over the files.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from sgdlm import evaluate, preset, read_prices
from sgdlm.research.tail_scores import PEER
from sgdlm.versions import LATEST

_CELL = ["horizon", "book"]
_OURS = {
    "quantile_loss_ratio": "loss / peer's",
    "quantile_loss_ratio_standard_error": "s.e.",
    "breaches": "breaches, %",
    "shortfall_ratio": "loss / shortfall",
}
_PEERS = {"breaches": "peer's breaches", "shortfall_ratio": "peer's loss / shortfall"}


def compare(prices: pd.DataFrame, benchmark: str | None, version: int) -> dict[str, pd.DataFrame]:
    models, middle = {"ours": preset(version=version)}, prices.index[len(prices) // 2]
    table = evaluate(prices, models, baselines=[PEER], benchmark=benchmark, breaks=[middle])
    rows = pd.DataFrame(table.attrs["tails"]).assign(breaches=lambda rows: 100 * rows.breaches)
    periods = rows.period.unique()

    def cells(period: str) -> pd.DataFrame:
        within = rows[rows.period == period].set_index(_CELL)
        parts = (
            within.loc[within.forecaster == name, list(columns)].rename(columns=columns)
            for name, columns in (("ours", _OURS), (PEER, _PEERS))
        )
        return pd.concat(parts, axis=1)

    return {"All years": cells(periods[0]), "The second half": cells(periods[-1])}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path, help="closes")
    parser.add_argument("--version", type=int, default=LATEST, help="of the default model")
    parser.add_argument("--benchmark", help="the market index of the files that have this symbol")
    parser.add_argument("--series", type=int, help="to draw at random from a file that has more")
    options, found = parser.parse_args(), {}
    for file in options.files:
        prices = read_prices(file)
        others = [symbol for symbol in prices if symbol != options.benchmark]
        left_out = np.random.default_rng(0).permutation(others)[options.series or len(others) :]
        benchmark = options.benchmark if options.benchmark in prices else None
        found[file] = compare(prices.drop(columns=left_out), benchmark, options.version)
        show(f"{file.name}, all years", found[file]["All years"])

    for period in found[file]:
        every = pd.concat({file.name: each[period] for file, each in found.items()}, names=["file"])
        # The files share their crises, so a mean of their standard errors would tell nothing.
        cells = every.drop(columns="s.e.").groupby(_CELL, sort=False)
        show(f"{period}: the mean over the files", cells.agg(lambda each: each.mean(skipna=False)))
        worst = every["loss / peer's"].fillna(np.inf).groupby("file", sort=False).idxmax()
        show(f"{period}: each file's worst cell", every.loc[worst])


def show(title: str, table: pd.DataFrame) -> None:
    print(title, table.round(3).to_string(), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
