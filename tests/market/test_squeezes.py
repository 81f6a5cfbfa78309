"""A squeeze or a crash is told from a split by its ratio, the next days and the other series."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sgdlm import Book, History
from sgdlm.market import Tape, closes_in

DAY, DAYS = 30, 38
WILD = (0.72, 1.21, 0.85)


def stocks(volatility, factors=(), size=20, seed=0):
    """Each moves by exactly `factors` from DAY on. The first of them may be one for each."""
    steps = np.random.default_rng(seed).normal(0, volatility, (DAYS, size))
    for day, factor in enumerate(factors, DAY):
        steps[day] = np.log(factor)
    dates = pd.bdate_range("2021", periods=DAYS)
    return pd.DataFrame(5 * np.exp(steps.cumsum(0)), dates).rename(columns="S{}".format)


def among_others(prices, others=None):
    """With enough quiet series that the median move is not that of `prices`."""
    quiet = stocks(0.01, size=others or prices.shape[1] * 2, seed=9).add_prefix("Q")
    return pd.concat([prices, quiet], axis=1)


class Run:
    """Arrays are by row and by column of `prices`. `changes` replaces fields of closes, by row."""

    def __init__(self, prices, changes=None, restore=False, others=None, **options):
        table, size = among_others(prices, others), prices.shape[1]
        tape, self.moves = Tape(table.columns, **options), []
        for row, close in enumerate(closes_in(table[: len(prices)])):
            tape = Tape.from_bytes(tape.to_bytes()) if restore and row >= DAY else tape
            self.moves.append(tape.step(replace(close, **(changes or {}).get(row, {}))))
        made = self.moves[1:]
        self.returns = np.array([np.zeros(size), *(move.log_returns[:size] for move in made)])
        truth = np.log(prices.ffill().iloc[-1] / prices.iloc[0]).to_numpy()
        self.erased = truth - np.nansum(self.returns, axis=0)
        latest = {each.id: each for move in made for each in move.anomalies}.values()
        self.judged = {each.treatment for each in latest if each.date == table.index[DAY].date()}


@pytest.mark.parametrize("after", [WILD, (1.02, 0.7, 1.3), (1.01, 0.98, 0.7), (2.5, 0.6), (0.3,)])
@pytest.mark.parametrize("volatility", [0.015, 0.05])
def test_a_squeeze_of_any_size_counts_in_full(volatility, after):
    sizes = [2, 3, 3.7, 4, 5, 6, 7.4, 8, 10, 12, 15, 17, 20, 25, 50]
    # What falls straight back to the old level is a bad print.
    sizes = [size for size in sizes if after[0] * size > size**0.2]
    run = Run(stocks(volatility, (sizes, *after), len(sizes)))
    np.testing.assert_allclose(run.erased, 0, atol=1e-9)
    assert run.judged == {"return"}


def test_version_2_still_takes_a_squeeze_for_a_reverse_split():
    run = Run(stocks(0.05, (3.7, *WILD), 1), version=2)
    assert run.erased == pytest.approx(np.log(4))


def test_a_squeeze_that_runs_on_is_no_bad_print_followed_by_a_split():
    assert Run(stocks(0.02, (4, 6.25), 1)).erased == pytest.approx(0)


@pytest.mark.parametrize("factor", [2, 3, 4])
def test_a_takeover_bid_is_known_by_the_stillness_after_it(factor):
    run = Run(stocks(0.03, (factor, 1.001, 0.999, 1.002, 0.999), 5))
    np.testing.assert_allclose(run.erased, 0, atol=1e-9)


@pytest.mark.parametrize("factor", [1 / 2, 1 / 3, 1 / 100])
def test_a_crash_to_a_clean_ratio_counts_if_the_stock_stays_wild(factor):
    run = Run(stocks(0.025, (factor, 0.8, 1.15)))
    np.testing.assert_allclose(run.erased, 0, atol=1e-9)


def test_a_doubtful_halving_is_not_settled_by_one_passable_day():
    prices = stocks(0.025, (0.53, 0.93, 0.85, 1.12), 1)
    assert Run(prices, version=2).erased == pytest.approx(np.log(0.5))
    assert Run(prices).erased == pytest.approx(0)


def test_a_hundredfold_rise_that_stays_wild_is_no_change_of_unit():
    assert Run(stocks(0.05, (95, 0.5, 1.4), 1)).erased == pytest.approx(0)


@pytest.mark.parametrize("factor", [5, 10, 20, 100])
@pytest.mark.parametrize("volatility", [0.02, 0.06])
def test_a_reverse_split_that_ordinary_days_follow_is_taken_out(volatility, factor):
    prices = stocks(volatility)
    prices[DAY:] *= factor
    erased = Run(prices).erased
    assert (erased > 1).mean() >= 0.9
    # In a volatile stock, the day's own move may make a neighbouring ratio the likelier.
    assert np.isclose(erased, np.log(factor)).mean() >= 0.8


@pytest.mark.parametrize(("factor", "adjusted"), [(3.3, False), (6.5, True), (17, True)])
def test_a_volatile_stocks_leap_counts_on_its_day_if_no_split_explains_it(factor, adjusted):
    run = Run(stocks(0.05, (factor,), 1)[: DAY + 1], {DAY: {"adjusted": adjusted}})
    assert run.returns[DAY] == pytest.approx(np.log(factor))
    assert run.judged == {"return"}


def test_the_commoner_of_two_ratios_is_preferred():
    assert Run(stocks(0.06, (11, 1.01, 0.98, 1.02), 1)).erased == pytest.approx(np.log(10))


def test_a_full_reversal_counts_only_in_prices_that_look_adjusted():
    prices = stocks(0.015, (1.4, 1 / 1.4), 1)
    assert Run(prices).erased == pytest.approx(-np.log(1.4))
    assert Run(prices, parameters={"trials": {"usual_rate": 1}}).erased == pytest.approx(0)


def test_a_slipped_decimal_point_is_still_left_out_of_a_volatile_stock():
    run = Run(stocks(0.05, (10, 0.1), 1), {DAY: {"adjusted": True}})
    assert (run.judged, np.nanmax(np.abs(run.returns)) < 0.2) == ({"bad-print"}, True)


@pytest.mark.parametrize("filled", [False, True])
@pytest.mark.parametrize("factor", [10, 17.3, 0.027])
def test_a_held_move_counts_if_no_new_price_follows_for_a_week(factor, filled):
    prices = stocks(0.012, (factor,), 1)
    prices[DAY + 1 :] = prices.iloc[DAY, 0] if filled else np.nan
    run = Run(prices)
    assert (run.erased, run.judged) == (pytest.approx(0), {"return"})


def test_prices_that_show_no_splits_need_more_evidence_for_one():
    """A rate a hundred times the usual stands for a file that is a hundred times as large."""
    prices = stocks(0.05, (4.2, 0.95, 1.05, 0.96, 1.04), 1)
    options = {"others": 40, "parameters": {"trials": {"usual_rate": 0.02}}}
    assert Run(prices, others=40).judged == {"split"}
    assert Run(prices, **options).judged == {"return"}
    # A history that is said to be adjusted tells nothing of the closes after it.
    told = {row: {"adjusted": True} for row in range(DAY)}
    assert Run(prices, told, **options).judged == {"split"}
    splitting = stocks(0.01, size=20, seed=1).add_prefix("T")
    splitting[DAY - 5 :] /= 2
    assert Run(prices.join(splitting), **options).judged == {"split"}
    plain = stocks(0.015, (0.5,), 1)
    assert Run(plain, **options).judged == {"split"}


def test_a_snapshot_or_the_end_of_a_file_changes_nothing_in_a_trial():
    prices = stocks(0.05, ([4, 5, 10, 10], [1.02, 1.03, 0.7, 0.99], [0.7, 0.98, 1.2, 1.01]), 4)
    whole = Run(prices)
    assert whole.judged == {"return", "split"}
    np.testing.assert_array_equal(Run(prices, restore=True).returns, whole.returns)
    for end in DAY + 1, DAY + 3:
        cut = Run(prices[:end])
        np.testing.assert_array_equal(cut.returns, whole.returns[:end])
        assert "held" in cut.judged


@pytest.mark.parametrize(
    ("changes", "erased"),
    [
        ({"splits": {"S0": 1}}, 1),
        ({"splits": {"S0": 0.1}}, 10),
        ({"treatments": {"S0": "return"}}, 1),
    ],
)
def test_a_user_may_end_a_trial_on_any_of_its_days(changes, erased):
    run = Run(stocks(0.05, (10, 1.01), 1), {DAY + 2: changes})
    assert run.erased == pytest.approx(np.log(erased))
    assert not np.isnan(run.returns[DAY + 2])
    assert "held" not in run.judged


def test_a_book_warns_while_a_squeeze_is_held_and_then_shows_the_short_sellers_loss():
    prices = among_others(stocks(0.05, (5, 1.02, 0.75), 1))[: DAY + 3]
    dates, price = prices.index.date, prices["S0"].to_numpy()
    book = Book(History.of(prices), {"S0": -100}, cash=1000, date=dates[DAY - 1])
    for date in dates[DAY : DAY + 2]:
        assert "S0 (+400.0%)" in " ".join(book.risk(date).warnings)
    assert book.valuation().quantities == {"S0": -100}
    profit = sum(point.profit for point in book.backtest().points)
    assert profit == pytest.approx(-100 * (price[-1] - price[DAY - 1]))


def test_a_book_follows_a_reverse_split_that_takes_days_to_settle():
    prices = among_others(stocks(0.05, (10, 1.02, 0.99, 1.01), 1))[: DAY + 5]
    history, dates = History.of(prices), prices.index.date
    for day, shares in (DAY - 1, -100), (DAY, -10), (DAY + 2, -10):
        book = Book(history, {"S0": shares}, date=dates[day])
        assert book.valuation().quantities == {"S0": pytest.approx(-10)}
