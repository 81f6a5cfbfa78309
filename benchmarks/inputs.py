"""What a benchmark runs on: a file's prices, or simulated ones."""

import argparse

import numpy as np
import pandas as pd

from sgdlm import read_prices
from sgdlm.research.simulate import INDEX, simulated_prices


def parser_for(description: str, series: int = 401) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("file", nargs="?", help="closes; simulated if left out")
    parser.add_argument("--benchmark", help="the file's market index")
    parser.add_argument("--series", type=int, default=series, help="to simulate")
    return parser


def load_prices(
    options: argparse.Namespace, simulated_days: int
) -> tuple[pd.DataFrame, str | None]:
    """The closes, and their benchmark."""
    if options.file:
        return read_prices(options.file), options.benchmark
    return simulated_prices(options.series, simulated_days), INDEX


def load_returns(
    options: argparse.Namespace, simulated_days: int
) -> tuple[pd.DataFrame, str | None]:
    """The same as log returns, for a file with no gaps."""
    prices, benchmark = load_prices(options, simulated_days + 1)
    return prices.apply(np.log).diff()[1:], benchmark
