"""Real moves are never erased on weak evidence, and every judgement can be overruled."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sgdlm import InputError
from sgdlm.desk import Desk
from sgdlm.market import Anomaly, Tape, closes_in

DAY = 100


def market(volatility=0.012, seed=3):
    """Six series, of which A has this daily volatility."""
    steps = np.random.default_rng(seed).normal(0, [volatility, *[0.012] * 5], (140, 6))
    return pd.DataFrame(
        50 * np.exp(steps.cumsum(0)), pd.bdate_range("2021", periods=140), [*"ABCDEF"]
    )


def scaled(prices, factor, days=None):
    prices = prices.copy()
    prices.iloc[DAY : days and DAY + days, 0] *= factor
    return prices


class Run:
    """Series A through a tape. `changes` replaces fields of the closes, by row."""

    def __init__(self, prices, changes=None, adjusted=None, restore=False, **options):
        self.tape, self.moves, self.values = Tape(prices.columns, **options), [], []
        shares = 1.0
        for row, close in enumerate(closes_in(prices, adjusted=adjusted)):
            if restore and row > DAY - 3:
                self.tape = Tape.from_bytes(self.tape.to_bytes())
            self.moves.append(
                move := self.tape.step(replace(close, **(changes or {}).get(row, {})))
            )
            shares *= move.splits.get("A", 1) if move else 1
            self.values.append(shares * self.tape.prices[0])
        made = self.moves[1:]
        self.returns = np.array([0, *(move.log_returns[0] for move in made)])
        self.total, self.growth = np.nansum(self.returns), np.prod([m.growth[0] for m in made])
        self.warnings = [warning for move in made for warning in move.warnings]
        self.anomalies = list({a.id: a for move in made for a in move.anomalies}.values())
        self.judged = [(each.kind, each.treatment) for each in self.anomalies]


def total(prices):
    known = prices["A"].dropna()
    return pytest.approx(np.log(known.iloc[-1] / known.iloc[0]))


@pytest.mark.parametrize("factor", [0.5, 1 / 3, 0.17, 0.1])
@pytest.mark.parametrize("seed", range(3))
def test_a_volatile_stock_crashes_and_does_not_split(factor, seed):
    crashed = scaled(market(0.045, seed), factor)
    run = Run(crashed)
    assert run.returns[DAY] < -0.5
    assert run.total == total(crashed)
    assert run.judged == [("jump", "return")]


def test_a_collapse_counts_day_by_day():
    prices = market()[: DAY + 7]
    prices.iloc[DAY:, 0] = prices.iloc[DAY - 1, 0] * np.cumprod([0.9, 0.5, 0.6, 0.1, 0.01, 1e-3, 4])
    run = Run(prices)
    assert run.total == total(prices)
    np.testing.assert_allclose(run.returns[-4:], np.log([0.1, 0.01, 1e-3, 4]))


def test_a_loss_beyond_what_the_model_takes_reaches_the_holding_whole():
    crashed = scaled(market(), 3e-6)
    run = Run(crashed)
    assert np.log(run.growth) == total(crashed)
    assert np.nanmin(run.returns) == -9.9


@pytest.mark.parametrize("factor", [0.5, 2])
@pytest.mark.parametrize(
    ("volatility", "facts"), [(0.001, {}), (0.008, {"exchange_rate": "USD/EGP"})]
)
def test_a_devaluation_is_no_split(volatility, facts, factor):
    run = Run(scaled(market(volatility), factor), series={"A": facts})
    assert run.returns[DAY] == pytest.approx(np.log(factor), abs=0.03)
    assert run.anomalies[0].treatment == "return"


@pytest.mark.parametrize("first", [3, 30, DAY])
def test_a_tick_of_a_penny_stock_is_no_split(first):
    prices = market().assign(A=0.02)
    prices.iloc[first:, 0] = np.resize([0.01] * 4 + [0.02] * 3, 140 - first)
    np.testing.assert_allclose(Run(prices).returns[1:], np.diff(np.log(prices["A"])))


@pytest.mark.parametrize("factor", [0.5, 0.1, 0.01])
@pytest.mark.parametrize("filled", [False, True])
def test_the_end_of_a_suspension_counts_and_is_reported(filled, factor):
    prices = scaled(market(), factor)
    prices.iloc[60:DAY, 0] = prices.iloc[59, 0] if filled else np.nan
    run = Run(prices)
    assert run.total == total(prices)
    assert run.judged == [("resumption", "return")]


def test_a_symbol_that_returns_after_a_long_silence_warns_however_little_it_moved():
    prices = market()
    prices.iloc[60:DAY, 0] = np.nan
    (warning,) = Run(prices).warnings
    assert "after 40 trading days" in warning
    assert "another company" in warning
    prices.iloc[60:90, 0] = market().iloc[60:90, 0]
    assert Run(prices).warnings == []


@pytest.mark.parametrize("filled", [False, True])
def test_a_halving_just_before_a_suspension_is_booked_without_waiting_for_its_end(filled):
    prices = scaled(market(), 0.5)
    prices.iloc[DAY + 1 :, 0] = prices.iloc[DAY, 0] if filled else np.nan
    run = Run(prices[: DAY + 8])
    assert np.log(run.growth) == total(prices)
    assert [each.treatment for each in run.anomalies] == ["return"]


@pytest.mark.parametrize("days", [1, None])
@pytest.mark.parametrize("factor", [0.5, 0.7, 0.1, 2, 4])
def test_adjusted_prices_keep_every_move_on_its_day(factor, days):
    prices = scaled(market(), factor, days)
    run = Run(prices, adjusted=True)
    np.testing.assert_allclose(run.returns[1:], np.diff(np.log(prices["A"])))
    assert [each.treatment for each in run.anomalies] == ["return"]


@pytest.mark.parametrize("told", [True, False])
def test_a_file_that_is_adjusted_or_lists_its_splits_hides_none(told):
    prices = scaled(market(), 0.5)
    prices.attrs["adjusted"] = told
    assert Run(prices).total == total(prices)
    assert Run(prices, adjusted=False).total == total(market())


@pytest.mark.parametrize("factor", [100, 0.01, 1000])
def test_adjusted_prices_may_still_change_their_unit(factor):
    run = Run(scaled(market(0.05), factor), adjusted=True)
    assert run.total == total(market(0.05))
    assert run.judged == [("unit-change", "split")]


def test_the_first_version_infers_splits_as_it_did_and_lists_them():
    run = Run(scaled(market(0.035), 0.17), adjusted=True, version=1)
    assert run.judged == [("split", "split")]
    assert run.anomalies[0].ratio == 6


def test_a_split_is_held_and_then_restated_under_one_id():
    prices = scaled(market(), 0.25)
    run = Run(prices, restore=True)
    (held,), (settled,) = (run.moves[row].anomalies for row in (DAY, DAY + 1))
    assert (held.id, held.treatment) == (settled.id, "held")
    assert (settled.date, settled.ratio) == (prices.index[DAY].date(), 4)
    assert run.moves[DAY + 1].splits == {"A": 4}
    assert Anomaly.from_json(settled.to_json()) == settled


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("factor", [0.5, 2 / 3, 0.01, 10])
def test_each_ruling_is_obeyed_on_its_day(factor, adjusted, version):
    def ruled(prices, treatment):
        changes = {DAY: {"treatments": {"A": treatment}}}
        run = Run(prices[: DAY + 5], changes, adjusted=adjusted, version=version)
        assert [(each.treatment, each.ruled) for each in run.anomalies] == [(treatment, True)]
        assert run.warnings == []
        return run.returns[DAY : DAY + 2]

    true = np.diff(np.log(market()["A"].to_numpy()[DAY - 1 : DAY + 2]))
    lasting, passing = scaled(market(), factor), scaled(market(), factor, 1)
    np.testing.assert_allclose(ruled(lasting, "return"), true + np.log([factor, 1]))
    np.testing.assert_allclose(ruled(lasting, "split"), true)
    np.testing.assert_allclose(ruled(passing, "bad-print"), [np.nan, true.sum()])


def test_a_ruled_split_of_no_clean_ratio_takes_out_the_whole_move():
    run = Run(scaled(market(), 0.41), {DAY: {"treatments": {"A": "split"}}})
    assert run.returns[DAY] == 0
    assert run.values[DAY] == pytest.approx(run.values[DAY - 1])


@pytest.mark.parametrize(("ratio", "treatment"), [(1, "return"), (2, "split")])
def test_a_declaration_settles_the_held_anomaly(ratio, treatment):
    run = Run(scaled(market(), 0.5), {DAY + 1: {"splits": {"A": ratio}}})
    assert [each.treatment for each in run.anomalies] == [treatment]


def test_a_declared_split_that_the_prices_do_not_show_is_undone_in_any_stock():
    prices = market(0.06)
    assert Run(prices, {DAY: {"splits": {"A": 2}}}, adjusted=True).total == total(prices)


def test_an_inferred_reverse_split_that_is_undone_leaves_no_loss():
    assert Run(scaled(market(0.06), 10, 4)).total == total(market(0.06))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"treatments": {"Z": "split"}}, "unknown Z"),
        ({"treatments": {"A": "ignore"}}, "return, split or bad-print"),
        ({"splits": {"B": 2}}, "B is a rate"),
        ({"prices": np.full(6, -37.6)}, "price of A .* future .* kind rate"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        Run(market(), {0: changes}, series={"B": {"kind": "rate"}})


@pytest.mark.parametrize(("volatility", "factor"), [(0.001, 0.85), (0.0002, 1.02), (0, 0.97)])
def test_a_break_in_a_calm_series_counts_at_once_with_a_warning(volatility, factor):
    run = Run(scaled(market(volatility), factor)[: DAY + 1])
    assert run.returns[DAY] == pytest.approx(np.log(factor), abs=0.005)
    assert run.judged == [("break", "return")]
    assert "peg" in run.warnings[0]


def test_cash_is_calm_from_its_first_day():
    prices = market().assign(A=1.0)
    prices.iloc[3:, 0] = 0.97
    assert Run(prices, series={"A": {"kind": "cash"}}).judged == [("break", "return")]


def test_a_bill_fund_that_moves_a_cent_now_and_then_raises_nothing():
    assert Run(market().assign(A=91.5 + 0.01 * (np.arange(140) // 30))).warnings == []


def test_a_rate_moves_by_its_changes_through_zero():
    levels = np.linspace(0.6, -0.3, 140) + np.log(market(0.03)["A"] / 50)
    run = Run(market().assign(A=levels.round(2)), series={"A": {"kind": "rate"}})
    np.testing.assert_allclose(run.returns[1:], np.diff(levels.round(2)))
    assert (run.growth, run.warnings) == (1, [])


@pytest.mark.parametrize(
    ("factor", "days", "judged"),
    [
        (100, 1, ("bad-print", "bad-print")),
        (0, 1, ("bad-print", "bad-print")),
        (2, None, ("jump", "return")),
        (-2, None, ("jump", "return")),
    ],
)
def test_a_rate_never_splits_but_may_be_misprinted(factor, days, judged):
    prices = scaled(market() / 10, factor, days)[: DAY + 3]
    run = Run(prices, series={"A": {"kind": "rate"}})
    assert run.judged == [judged]
    assert run.total == pytest.approx(prices["A"].iloc[-1] - prices["A"].iloc[0])


def test_a_series_that_changes_its_kind_starts_afresh():
    run = Run(market().assign(A=-1.0)[:5], series={"A": {"kind": "rate"}})
    run.tape.describe({"A": {"kind": "price"}})
    move = run.tape.step(next(closes_in(market()[5:])))
    assert np.isnan(move.log_returns).tolist() == [True] + [False] * 5


def test_a_report_lists_the_anomalies_after_a_snapshot_too():
    desk = Desk([*"ABCDEF"], portfolios={})
    *_, report = map(desk.step, closes_in(scaled(market(), 0.5)[DAY - 10 : DAY + 2]))
    assert report.splits == {"A": 2}
    assert Desk.from_bytes(desk.to_bytes()).report().anomalies == report.anomalies != ()


_FAULTS = st.tuples(
    st.integers(0, 12),
    st.sampled_from([0.5, 2, 0.1, 10, 100, 0.01, 0.7, 1e-7, 1e7, np.nan]),
    st.sampled_from([1, 2, 9, 99]),
    st.sampled_from([None, None, None, "return", "split", "bad-print"]),
)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(_FAULTS, min_size=1, max_size=4), st.booleans())
def test_shares_times_price_follows_the_growth_whatever_happens(faults, adjusted):
    prices, changes = market()[:45].copy(), {}
    for day, factor, days, treatment in faults:
        prices.iloc[25 + day : 25 + day + days, 0] *= factor
        changes[25 + day] = {"treatments": {"A": treatment} if treatment else {}}
    run = Run(prices, changes, adjusted=adjusted)
    assert run.values[-1] / run.values[0] == pytest.approx(run.growth, rel=1e-9, abs=0)
    assert np.nanmax(np.abs(run.returns)) < 10
    assert sum(each.treatment == "held" for each in run.anomalies) <= 1
