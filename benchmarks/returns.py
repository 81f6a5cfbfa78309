"""The log returns that a benchmark runs on: a file's, or simulated ones."""

import argparse

import numpy as np
import pandas as pd

from sgdlm import read_prices
from sgdlm.research.simulate import INDEX, simulated_returns


def parser_for(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("file", nargs="?", help="closes with no gaps; simulated if left out")
    parser.add_argument("--benchmark", help="the file's market index")
    parser.add_argument("--series", type=int, default=401, help="to simulate")
    return parser


def load(options: argparse.Namespace, simulated_days: int) -> tuple[pd.DataFrame, str | None]:
    if not options.file:
        return simulated_returns(options.series, simulated_days), INDEX
    return read_prices(options.file).apply(np.log).diff()[1:], options.benchmark
