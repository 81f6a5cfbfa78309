"""Profit between two closes, beside a plain calculation in pandas."""

import datetime as dt

import pandas as pd
import pytest

from sgdlm import Book, InputError
from tests.support.derivatives import DAYS, DIVIDEND, SPLIT
from tests.support.funds import START

CENT = 0.005
STATED = {
    START: {"KO": 10_000, "BP.L": 50_000, "SPX": -40},
    DAYS[80]: {"KO": 4000, "SPX": 25},
    DAYS[120]: {"KO": -3000, "BP.L": 9000},
}


@pytest.fixture
def traded(past):
    book = Book(past)
    for date, positions in STATED.items():
        book.hold(positions, cash={"EUR": 1e6}, date=date)
    return book


def daily(closes):
    """Each day's profit by position, and the book's value at the close before."""
    closes = closes.set_axis(closes.index.date)
    grown = pd.DataFrame(1.0, closes.index, ["KO", "BP.L", "SPX"])
    grown.loc[SPLIT:, "KO"] = 2
    prices = closes[grown.columns] * grown
    prices["BP.L"] *= closes.GBPUSD / 100
    held = (pd.DataFrame(STATED).T.fillna(0) / grown.loc[[*STATED]]).reindex(closes.index).ffill()
    held["EUR cash"], prices["EUR cash"] = 1e6, closes.EURUSD
    profits, values = held.shift() * prices.diff(), (held * prices).sum(axis=1)
    profits.loc[DIVIDEND, "KO"] += 10_000 * 0.5
    values[DIVIDEND : DAYS[79]] += 10_000 * 0.5
    return profits, values.shift()


@pytest.mark.parametrize(("first", "last"), [(50, 159), (59, 60), (79, 121), (99, 100), (80, 119)])
def test_it_matches_pandas_to_the_cent(traded, closes, first, last):
    profits, values = (each[first + 1 : last + 1] for each in daily(closes))
    found, sums = traded.profit(DAYS[first], DAYS[last]), profits.sum()
    assert found.profit == pytest.approx(sums.sum(), abs=CENT)
    assert found.positions == pytest.approx(dict(sums[sums != 0]), abs=CENT)
    for table, labels in (
        (found.groups, ["Staples", "Energy", "Index", "Cash"]),
        (found.currencies, ["USD", "GBP", "USD", "EUR"]),
    ):
        expected = sums.groupby(labels).sum()
        assert table == pytest.approx(dict(expected[expected != 0]), abs=CENT)
    assert found.exchange["EUR"] == pytest.approx(sums["EUR cash"], abs=CENT)
    assert [each.profit for each in found.points] == pytest.approx([*profits.sum(axis=1)], abs=CENT)
    assert found.total_return == pytest.approx((1 + profits.sum(axis=1) / values).prod() - 1)
    market = closes.SPX.pct_change()[first + 1 : last + 1].to_numpy()
    assert found.benchmark_return == pytest.approx((1 + market).prod() - 1)
    assert found.benchmark_profit == pytest.approx(values @ market, abs=CENT)
    assert found.active_profit == pytest.approx(found.profit - values @ market, abs=CENT)


def test_the_parts_sum_through_coupons_assignment_and_settlement(firm, funds):
    found = firm.profit()
    record = firm.backtest().to_frame("points").profit.sum()
    for table in found.positions, found.groups, found.currencies, found.look_through:
        assert sum(table.values()) == pytest.approx(record, abs=CENT)
    assert found.positions["macro"] == pytest.approx(funds["macro"].profit().profit, abs=CENT)


@pytest.mark.parametrize("name", ["note", "hedge", "call"])
def test_what_a_contract_pays_is_its_own_profit(past, funds, name):
    alone = Book(past, {name: funds["macro"]._timeline.holdings[START].positions[name]}, date=START)
    end = DAYS[{"note": 159, "hedge": 130, "call": 110}[name]]
    gain = alone.valuation(end).value - alone.valuation(START).value
    assert alone.profit(end=end).positions == pytest.approx({name: gain}, abs=CENT)
    assert funds["macro"].profit(end=end).positions[name] == pytest.approx(gain, abs=CENT)


def test_a_benchmark_has_its_splits_and_dividends_and_a_book_its_groups(past, funds):
    tracker = Book(past, {"KO": 100}, date=START, benchmark="KO")
    tracker.hold({"KO": 100}, date=DAYS[95])
    assert tracker.profit(DAYS[95], DAYS[105]).active_profit == pytest.approx(0, abs=1e-6)
    assert tracker.profit(DAYS[59], DAYS[60]).active_profit == pytest.approx(0, abs=1e-6)
    found = Book(past, {"BP.L": 100}, date=START, benchmark=funds["growth"]).profit()
    assert found.active_groups.keys() == {"Energy", "Staples", "Index"}
    assert sum(found.active_groups.values()) == pytest.approx(found.active_profit)
    late = Book(past, {"KO": 1}, date=DAYS[10], benchmark=funds["growth"]).profit()
    assert (late.active_profit, late.points[-1].benchmark_profit) == (None, None)
    assert any("not set against growth" in each for each in late.warnings)


def test_dates_that_are_no_closes_and_periods_beyond_the_book(traded):
    sunday = dt.date(2024, 6, 30)
    found = traded.profit(sunday, "2030-01-01")
    assert (found.start, found.end) == (dt.date(2024, 6, 28), DAYS[-1])
    early = traded.profit("2020-01-01")
    assert early.profit == traded.profit().profit
    assert any(f"held only from {START}" in each for each in early.warnings)
    assert traded.profit(sunday, sunday).profit == 0
    with pytest.raises(InputError, match="Swap them"):
        traded.profit(DAYS[90], DAYS[80])
    with pytest.raises(InputError, match="holds nothing"):
        traded.profit(end=DAYS[5])


def test_a_change_of_currency_is_counted_in_the_latest(past):
    book, euros = (Book(past, {"KO": 100}, date=START, currency=each) for each in ("USD", "EUR"))
    book.hold({"KO": 100}, date=DAYS[55], currency="EUR")
    assert book.profit().profit == pytest.approx(euros.profit().profit)
