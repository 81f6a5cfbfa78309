"""Names in messages and in exported files."""

import io
import subprocess
import sys

import pandas as pd
import pytest

from sgdlm import read_prices
from sgdlm.wording import listed


@pytest.mark.parametrize(
    ("names", "text"),
    [
        (["B"], "B"),
        (["B", "A"], "B and A"),
        ({"C", "A", "B"}, "A, B and C"),
        (["", "BRK B", "a\nb", 7], r"'', 'BRK B', 'a\nb' and 7"),
        (list("ABCDEFGHIJ"), "A, B, C, D, E, F, G, H and 2 more"),
    ],
)
def test_a_list_of_names(names, text):
    assert listed(names) == text


def test_printed_prices_hold_no_formula_and_read_back_the_same(tmp_path):
    file = tmp_path / "closes.csv"
    file.write_text("date,=1+1,@ES,KO\n2024-06-27,1.5,2.5,3.5\n2024-06-28,1.6,2.6,3.6\n")
    printed = subprocess.check_output([sys.executable, "-m", "sgdlm", "prices", file])
    assert printed.splitlines()[0] == b"date,'=1+1,'@ES,KO"
    pd.testing.assert_frame_equal(read_prices(io.BytesIO(printed)), read_prices(file))
