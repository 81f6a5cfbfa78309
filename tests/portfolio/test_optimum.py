"""The day's decision, against an independent solver and direct formulas."""

import numpy as np
import pytest

from sgdlm.portfolio import Definition
from sgdlm.portfolio.solver import working_set
from tests.support.portfolios import decide, oracle, outlook_of, random_case, random_outlook


def equal_holdings(size):
    return np.append(0.0, np.full(size - 1, 1 / (size - 1)))


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_random_problems_match_an_independent_solver(monkeypatch):
    solved = impossible = 0
    for seed in range(150):
        definition, outlook, held = random_case(seed)
        weights, note = decide(outlook, held, **definition.model_dump())
        expected = oracle(definition, outlook, held)
        assert (expected is None) == (note is not None), (seed, note)
        if expected is None:
            assert "no optimum" not in note, seed
            impossible += 1
        else:
            np.testing.assert_allclose(weights, expected, atol=5e-6, err_msg=f"seed {seed}")
            with monkeypatch.context() as patch:
                patch.setattr(working_set, "solve_by_pivoting", lambda *_: None)
                by_daqp = decide(outlook, held, **definition.model_dump())[0]
            np.testing.assert_allclose(by_daqp, weights, atol=1e-7, err_msg=f"seed {seed}")
            solved += 1
    assert solved > 70
    assert impossible > 20


@pytest.mark.parametrize("target", [None, -1.0, 0.5])
@pytest.mark.parametrize("neutral", [False, True])
def test_the_closed_form_works_around_a_halted_holding(neutral, target):
    status = ("live", "halted", *["live"] * 10)
    outlook, held = random_outlook(np.random.default_rng(1), 12, status), equal_holdings(12)
    fields = {"cost_aversion": 0, "neutral": neutral, "target_return": target}
    weights, _ = decide(outlook, held, **fields)
    np.testing.assert_allclose(weights, oracle(Definition(**fields), outlook, held), atol=1e-7)
    assert weights[1] == held[1]


def test_most_names_do_not_trade_at_all_after_a_small_drift():
    random = np.random.default_rng(2)
    outlook = random_outlook(random, 120)
    held = decide(outlook)[0] * np.exp(random.normal(0, 0.01, 120))
    held /= held.sum()
    assert np.count_nonzero(decide(outlook, held)[0] - held) < 120 / 3


def test_churn_reduction_goes_the_fraction_gain_over_cost():
    outlook, held = random_outlook(np.random.default_rng(3), 10), equal_holdings(10)
    trades = decide(outlook, held, rule="P3", churn_reduction=False, target_return=0.3)[0] - held
    gain, volume = outlook.mean @ trades, np.abs(trades).sum()
    assert gain > 0
    for fraction in (0.25, 1.5):
        cost = gain / volume / fraction
        weights, _ = decide(outlook, held, rule="P3", target_return=0.3, cost=cost)
        np.testing.assert_allclose(weights, held + min(fraction, 1) * trades, atol=1e-12)


def test_churn_reduction_does_not_trade_towards_a_lower_return():
    outlook = random_outlook(np.random.default_rng(3), 10)
    held = np.eye(10)[1 + outlook.mean[1:].argmax()]
    np.testing.assert_array_equal(decide(outlook, held, rule="P1")[0], held)


def test_a_target_out_of_reach_keeps_the_holdings_and_names_the_conflict():
    outlook, held = random_outlook(np.random.default_rng(4), 10), equal_holdings(10)
    weights, note = decide(outlook, held, long_only=True, target_return=5, max_leverage=3)
    np.testing.assert_array_equal(weights, held)
    assert "target_return 5" in note
    assert "max_leverage" in note or "long_only" in note
    assert not ("max_leverage" in note and "long_only" in note)


def test_a_turnover_cap_holds_while_the_portfolio_works_back_inside_its_limits():
    outlook, held = random_outlook(np.random.default_rng(5), 11), np.eye(11)[1]
    notes = []
    for _ in range(12):
        weights, note = decide(outlook, held, long_only=True, max_weight=0.2, max_turnover=0.2)
        assert np.abs(weights - held).sum() <= 0.2 + 1e-9
        held = weights
        notes.append(note)
    assert "max_turnover 0.2" in notes[0]
    assert notes[-1] is None
    assert held.max() <= 0.2 + 1e-9


def test_a_singular_covariance_keeps_the_holdings():
    outlook, held = outlook_of(np.ones((5, 5))), equal_holdings(5)
    weights, note = decide(outlook, held, cost_aversion=0)
    np.testing.assert_array_equal(weights, held)
    assert "no optimum" in note
