"""Made-up prices for the reader's tests, and the check that a file gave them back."""

import textwrap

import numpy as np
import pandas as pd

DATES = pd.DatetimeIndex(["2024-01-12", "2024-01-16", "2024-01-17"], name="date").as_unit("ns")
PRICES = pd.DataFrame({"AAA": [10.5, 10.75, 11.25], "BBB": [2001.5, np.nan, 1990.0]}, DATES)


def text(lines):
    """An indented block as the bytes of a file."""
    return textwrap.dedent(lines).lstrip("\n").encode()


def assert_same(read, expected):
    """Exactly the same dates, symbols and floats, in any order of columns."""
    assert sorted(read.columns) == sorted(expected.columns)
    assert read.index.tolist() == expected.index.tolist()
    np.testing.assert_array_equal(read[list(expected.columns)].to_numpy(), expected.to_numpy())
