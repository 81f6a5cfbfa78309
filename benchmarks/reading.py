"""The price reader's CPU time, against pandas when it is told the file's layout.

python -m benchmarks.reading [FILE] [--series 401] [--days 3000]
"""

import io
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.inputs import load_prices, parser_for
from sgdlm.cli.output import print_table
from sgdlm.files.statements import headings
from sgdlm.files.tables import spellings, vocabulary
from sgdlm.prices import read_prices

Peer = Callable[[io.BytesIO], pd.DataFrame]


def forms(prices: pd.DataFrame) -> dict[str, tuple[bytes, Peer]]:
    """The same prices in several forms, each with the pandas call that reads it."""
    wide = partial(pd.read_csv, index_col=0, parse_dates=True)
    long = prices.melt(var_name="symbol", value_name="close", ignore_index=False)
    return {
        "wide CSV": (prices.to_csv().encode(), wide),
        "wide CSV, decimal commas": (
            prices.to_csv(sep=";", decimal=",").encode(),
            partial(wide, sep=";", decimal=","),
        ),
        "long CSV": (
            long.to_csv().encode(),
            lambda file: wide(file, keep_default_na=False, na_values="").pivot(
                columns="symbol", values="close"
            ),
        ),
        "wide Parquet": (prices.to_parquet(), pd.read_parquet),
    }


def timed(read: Callable[[], pd.DataFrame]) -> tuple[float, pd.DataFrame]:
    """The best of three. No run gains from the names that an earlier one looked up."""
    seconds = []
    for _ in range(3):
        for cached in (vocabulary.key, vocabulary.role, spellings.spelled_date, headings.meaning):
            cached.cache_clear()
        start = time.process_time()
        frame = read()
        seconds.append(time.process_time() - start)
    return min(seconds), frame


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--days", type=int, default=3000)
    options = parser.parse_args()
    prices, _ = load_prices(options, options.days)
    rows = []
    for name, (data, peer) in forms(prices).items():
        ours, read = timed(partial(read_prices, data))
        theirs, _ = timed(lambda peer=peer, data=data: peer(io.BytesIO(data)))
        # Naming the decimal mark sends every cell of a text file through the full rules.
        general = read_prices(data, decimal="comma" if "commas" in name else "point")
        exact = read.equals(general) and np.array_equal(
            read[prices.columns], prices, equal_nan=True
        )
        rows.append((name, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.1f}x", exact))
    title = f"{prices.shape[1]} series, {len(prices)} days"
    print_table(("Form", "sgdlm, s", "pandas, s", "Ratio", "Exact"), rows, title=title)


if __name__ == "__main__":
    main()
