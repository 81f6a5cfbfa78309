"""Views in a backtest: from a dated file, and never before their date."""

import numpy as np
import pandas as pd
import pytest

from sgdlm import Definition, InputError, Views, backtest, read_views
from sgdlm.desk import Desk
from sgdlm.portfolio.dated_views import by_date
from sgdlm.research.simulate import simulated_prices
from tests.support.oracle import step_through

PRICES = simulated_prices(5, 40, 3)
ACTIVE = {"active": Definition(rule="mean-variance", cost_aversion=0, long_only=True)}
EXPECTED = {
    pd.Timestamp("2024-01-15"): {"C": 0.08, "NA": -0.025},
    pd.Timestamp("2024-02-01"): {"C": 0.125},
}


@pytest.mark.parametrize(
    "text",
    [
        "date,symbol,expected_return\n2024-02-01,C,0.125\n2024-01-15,C,.08\n2024-01-15,NA,-0.025",
        "Date;Ticker;Expected Return;\n15.01.2024;C;8%;\n15.01.2024;NA;-2,5%;\n01.02.2024;C;0,125;",
        "\ufeffDate,C,NA\r\n2024-01-15,0.08,(2.5%)\r\n2024-02-01,0.125,\r\n",
        ",C,NA\n2024-01-15,0.08,-0.025\n2024-02-01,0.125,#N/A\n",
    ],
)
def test_files_of_views(text):
    found = by_date(read_views(text.encode()))
    assert {date: each.expected_returns for date, each in found.items()} == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("symbol,expected_return\nA,0.1", "needs the date"),
        (
            "date,symbol,expected_return\n2024-01-15,A,8",
            "expected_returns.A must be at most 3.*0.08",
        ),
        ("date,symbol,expected_return\n2024-01-15,A,high", "line 2: 'high'"),
        ("date,symbol,expected_return\nsoon,A,0.1", "'soon' is no date"),
        ("date,symbol,expected_return\n2024-01-15,A,0.1\n2024-01-15,A,0.2", "A twice"),
        ("date,symbol,expected_return,confidance\n2024-01-15,A,0.1,1", "column confidance"),
        (
            "date,symbol,expected_return,confidence\n2024-01-15,A,0.1,50",
            "confidence.A must be at most 1",
        ),
        ("date,symbol,expected_return\n2024-01-15,A,0,1", "name of its own"),
        ("date,symbol,expected_return", "no views"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        by_date(read_views(text.encode()))


@pytest.mark.parametrize(
    ("known", "first"),
    [
        ("2005-02-11", "2005-02-11"),
        ("2005-02-12", "2005-02-14"),
        ("2005-02-14 17:00", "2005-02-15"),
    ],
)
def test_a_view_first_shapes_the_next_close_on_or_after_its_date(known, first):
    views = pd.DataFrame({"S002": [1.5]}, pd.to_datetime([known]))
    plain, told = (backtest(PRICES, ACTIVE, benchmark="INDEX", views=v) for v in (None, views))
    raised = (told.weights["active"] - plain.weights["active"])["S002"]
    assert raised[raised != 0].index[0] == pd.Timestamp(first)
    assert (raised[first:] > 0.1).all()


def test_views_survive_a_snapshot_and_follow_a_renaming():
    desk = Desk(PRICES.columns, benchmark="INDEX", portfolios=ACTIVE)
    step_through(desk, PRICES[:-1])
    desk.set_views("active", Views(expected_returns={"S001": 0.3}, confidence={"S001": 0.9}))
    twin = Desk.from_bytes(desk.to_bytes())
    twin.rename({"S001": "NEW"})
    assert twin.views("active").confidences == {"NEW": 0.9}
    ours = step_through(desk, PRICES[-1:])[0].allocations["active"]
    theirs = step_through(twin, PRICES[-1:].rename(columns={"S001": "NEW"}))[0].allocations[
        "active"
    ]
    np.testing.assert_array_equal(ours.weights, theirs.weights)


def test_views_that_nothing_could_use_are_refused_before_the_work():
    views = {"2030-01-01": Views(expected_returns={"ABSENT": 0.1})}
    with pytest.raises(InputError, match=r"2030-01-01.*no symbol ABSENT"):
        backtest(PRICES, ACTIVE, views=views)
    with pytest.raises(InputError, match="No portfolio takes"):
        backtest(PRICES, ["equal"], views=views)
