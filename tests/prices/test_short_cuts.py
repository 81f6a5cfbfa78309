"""Plain tables are read by short cuts, which must change nothing that a user can see."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sgdlm import InputError, read_prices
from sgdlm.files.prices import quotes
from sgdlm.files.tables import columnar, delimited, grid
from sgdlm.files.tables.budget import Budget

ODD = [
    *("", "NA", ".", "-", "0", "-3.5", "1.234", "1,234", "1,5", "1.234,5", "1.2.3", "1/2", "5."),
    *(".5", "007", "1e-3", "1e0005", "1e400", "inf", "$5", "5%", " 5.5 ", "1 000", "５", "x"),
]


def outcome(data):
    try:
        prices = read_prices(data)
    except InputError as error:
        return str(error)
    return prices.to_csv(), prices.attrs


def with_no_short_cut(data):
    def as_text(column):
        column = column.combine_chunks()
        return grid.typed_text(column.cast("float64") if column.type == "float" else column)

    def by_csv_module(data, delimiter, origin):
        return delimited._split_quoted(data.decode(), delimiter.decode(), origin, Budget(2**30))

    with (
        mock.patch.object(quotes, "read_plain", return_value=None),
        mock.patch.object(delimited, "_split_plain", by_csv_module),
        mock.patch.object(columnar, "_apart", as_text),
        mock.patch.object(grid, "_LONG_RUN", 10**9),
    ):
        return outcome(data)


def table(width, places, seed):
    steps = np.random.default_rng(seed).normal(0, 0.01, (12, width))
    prices = pd.DataFrame(50 * np.exp(steps.cumsum(0)), pd.bdate_range("2024-01-01", periods=12))
    return prices.add_prefix("S").rename_axis("Date").round(places)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from([3, 200]),
    st.sampled_from([0, 2, 3, 12]),
    st.sampled_from([",.", ";,", "\t."]),
    st.lists(st.tuples(st.integers(0, 11), st.integers(0, 2), st.sampled_from(ODD)), max_size=2),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
)
def test_text(width, places, marks, odd, ending):
    cells = table(width, places, len(odd)).map(lambda x: f"{x:.{places}f}".replace(".", marks[1]))
    for row, column, text in odd:
        cells.iloc[row, column] = text
    data = cells.to_csv(sep=marks[0], lineterminator=ending).encode()
    assert outcome(data) == with_no_short_cut(data)


@pytest.mark.parametrize("width", [3, 120])
@pytest.mark.parametrize("odd", [np.nan, 0, -1.5, np.inf, 1.234, 1e-9, 20240102, "1,234", "NA"])
def test_parquet(width, odd):
    prices = table(width, 3, 1).astype({"S2": "float32"})
    prices["S1"] = prices["S1"].astype(type(odd) if isinstance(odd, str) else float)
    prices.iloc[5, 1] = odd
    assert outcome(prices.to_parquet()) == with_no_short_cut(prices.to_parquet())


def test_a_plain_table_takes_the_short_cut():
    prices = table(200, 4, 1)
    with mock.patch.object(quotes, "read_numbers", side_effect=AssertionError):
        for data in (prices.to_csv().encode(), prices.to_parquet()):
            np.testing.assert_array_equal(read_prices(data), prices)
