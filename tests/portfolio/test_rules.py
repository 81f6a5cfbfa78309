"""Each rule and target, against CVXPY, a textbook formula or enumeration."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from sgdlm import Definition, Views
from sgdlm.portfolio.solver import working_set
from tests.support.portfolios import (
    TIGHT,
    decide,
    least_tracking_error,
    oracle,
    outlook_of,
    random_outlook,
)

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
SIZE = 31
OUTLOOK = random_outlook(np.random.default_rng(0), SIZE)
P = OUTLOOK.covariance.dense()
HELD = np.append(0.0, np.random.default_rng(1).dirichlet(np.ones(SIZE - 1)))
VIEWS = Views(expected_returns={"S1": 0.2, "S2": -0.05, "S7": 0.1}, confidence={"S1": 0.8, "S2": 1})
SECTORS = {"each": {"tag": "sector", "max_weight": 0.4}}
EXTRAS = [
    {"cost_aversion": 0},
    {"long_only": True, "max_weight": 0.1, "costs": {"S3": 0.02, "S4": 0.0}},
    {"groups": SECTORS | {"oil": {"tag": "sector", "value": "Energy", "max_weight": 0.25}}},
    {"max_leverage": 1.4, "borrow_fee": 0.02, "shrinkage": 0.1},
    {"max_turnover": 0.2},
]


def annual(weights, covariance=P):
    return np.sqrt(252 * weights @ covariance @ weights)


def black_litterman():
    """The textbook's form, with a matrix of picks. Its departure from the prior is added to the
    returns at which the market is best."""
    picks, trust = np.eye(SIZE)[[1, 2, 7]], np.array([0.8, 1.0, 0.5])
    prior, spread = 0.05 * P[0] / P[0, 0], picks @ P @ picks.T
    doubt = np.diag((1 - trust) / trust * spread.diagonal())
    gaps = [0.2, -0.05, 0.1] - picks @ prior
    return 2.5 * 252 * P[0] + P @ picks.T @ np.linalg.solve(spread + doubt, gaps)


@pytest.mark.parametrize("extras", EXTRAS)
@pytest.mark.parametrize(
    "rule",
    [
        {},
        {"rule": "tracking"},
        {"rule": "tracking", "track": {"S0": 0.5, "S1": 0.3, "S2": 0.1}},
        {"rule": "mean-variance", "risk_aversion": 6},
    ],
)
def test_a_convex_rule_matches_cvxpy(rule, extras):
    returns = black_litterman() if "risk_aversion" in rule else None
    weights, note = decide(OUTLOOK, HELD, VIEWS, **rule, **extras)
    expected = oracle(Definition(**rule, **extras), OUTLOOK, HELD, returns)
    np.testing.assert_allclose(weights, expected, atol=1e-5)
    assert note is None


@pytest.mark.parametrize("extras", EXTRAS[:3])
@pytest.mark.parametrize("rule", ["min-variance", "mean-variance"])
def test_a_cap_on_tracking_error_matches_cvxpy(rule, extras):
    fields = {"rule": rule, "risk_aversion": 6, "track": {f"S{i}": 1 / 30 for i in range(1, SIZE)}}
    tracked = OUTLOOK.spread(fields["track"])
    limit = 0.8 * annual(decide(OUTLOOK, HELD, **fields, **extras)[0] - tracked)
    fields |= extras | {"max_tracking_error": limit}
    returns = 2.5 * 252 * P @ tracked if rule == "mean-variance" else None
    weights, _ = decide(OUTLOOK, HELD, **fields)
    expected = oracle(Definition(**fields), OUTLOOK, HELD, returns)
    np.testing.assert_allclose(weights, expected, atol=1e-5)
    assert annual(weights - tracked) == pytest.approx(limit)


def test_a_cap_out_of_reach_gives_the_nearest_weights_and_says_so():
    weights, note = decide(OUTLOOK, long_only=True, max_tracking_error=0.001)
    nearest, _ = decide(OUTLOOK, rule="tracking", long_only=True)
    np.testing.assert_allclose(weights, nearest, atol=1e-8)
    assert "out of reach" in note


def test_with_no_views_mean_variance_holds_the_market():
    market = dict(zip(OUTLOOK.symbols[1:], HELD[1:], strict=True))
    ignored = VIEWS.model_copy(update={"confidence": 0.0})
    for views in (None, ignored):
        weights, _ = decide(OUTLOOK, None, views, rule="mean-variance", track=market)
        np.testing.assert_allclose(weights, HELD, atol=1e-8)


@pytest.mark.parametrize("size", [SIZE, 130])
def test_risk_parity_matches_cvxpy_and_meets_its_budgets(size):
    outlook = random_outlook(np.random.default_rng(2), size)
    stocks = outlook.covariance.dense()[1:, 1:]
    budgets = np.append([0.2, 0.1], np.full(size - 3, 0.7 / (size - 3)))
    weights = decide(outlook, rule="risk-parity", risk_budgets={"S1": 0.2, "S2": 0.1})[0][1:]
    x = cp.Variable(size - 1)
    cp.Problem(cp.Minimize(cp.quad_form(x, 1e4 * stocks) / 2 - budgets @ cp.log(x))).solve(**TIGHT)
    np.testing.assert_allclose(weights, x.value / x.value.sum(), atol=1e-5)
    risks = weights * (stocks @ weights)
    np.testing.assert_allclose(risks / risks.sum(), budgets, rtol=1e-7)


def test_risk_budgets_by_tag():
    fields = {"budget_tag": "sector", "risk_budgets": {"Banks": 0.5}}
    weights, _ = decide(OUTLOOK, rule="risk-parity", **fields)
    risks = (weights * (P @ weights))[1:].reshape(-1, 3).sum(axis=0)
    np.testing.assert_allclose(risks / risks.sum(), [0.5, 0.25, 0.25])


def test_a_subset_may_hold_the_benchmark_and_sells_the_rest():
    weights, _ = decide(OUTLOOK, HELD, symbols=["S0", "S4", "S9"], cost_aversion=0)
    best = np.linalg.solve(P[np.ix_([0, 4, 9], [0, 4, 9])], np.ones(3))
    np.testing.assert_allclose(weights[[0, 4, 9]], best / best.sum())
    assert np.count_nonzero(weights) == 3


@pytest.mark.parametrize("rule", ["min-variance", "equal", "risk-parity", "mean-variance"])
@pytest.mark.parametrize("extras", [{}, {"long_only": True, "max_weight": 0.04}])
@pytest.mark.parametrize("held", [None, HELD])
def test_a_volatility_target_is_met_with_the_rest_in_cash(rule, extras, held):
    weights, note = decide(OUTLOOK, held, rule=rule, target_volatility=0.04, **extras)
    assert annual(weights) == pytest.approx(0.04, rel=1e-4)
    assert 0 < weights.sum() < 1
    assert weights.max() <= extras.get("max_weight", 1)
    assert note is None


def test_a_volatility_target_borrows_only_up_to_max_leverage():
    fields = {"rule": "risk-parity", "target_volatility": 0.3}
    weights, note = decide(OUTLOOK, **fields)
    assert weights.sum() == pytest.approx(1)
    assert "borrows only with max_leverage" in note
    assert decide(OUTLOOK, **fields, max_leverage=1.2)[0].sum() == pytest.approx(1.2)
    assert annual(decide(OUTLOOK, **fields, max_leverage=5)[0]) == pytest.approx(0.3)


@pytest.mark.parametrize("long_only", [False, True])
@pytest.mark.parametrize("count", [2, 4, 7])
def test_a_limit_on_15_names_comes_within_5_percent_of_enumeration(count, long_only):
    for seed in range(12):
        random = np.random.default_rng(seed)
        stocks = random_outlook(random, 15).covariance.dense()
        index = np.vstack([random.dirichlet(np.full(15, 2.0)), np.eye(15)])
        covariance = index @ stocks @ index.T + np.diag([1e-8] + [0] * 15)
        fields = {"rule": "tracking", "max_names": count, "long_only": long_only}
        weights, note = decide(outlook_of(covariance), cost_aversion=0, **fields)
        assert np.count_nonzero(weights) <= count
        assert weights.sum() == pytest.approx(1)
        assert "heuristic" in note
        error = annual(weights - np.eye(16)[0], covariance)
        assert 1 - 1e-6 < error / least_tracking_error(covariance, count, long_only) < 1.05, seed


@pytest.mark.parametrize("rule", ["min-variance", "tracking", "risk-parity", "mean-variance"])
@pytest.mark.parametrize("held", [None, HELD])
def test_limits_on_names_hold_beside_the_other_constraints(rule, held):
    fields = {"max_names": 9, "min_position": 0.06, "max_weight": 0.2, "groups": SECTORS}
    weights, _ = decide(OUTLOOK, held, rule=rule, **fields)
    assert 5 <= np.count_nonzero(weights) <= 9
    assert 0.06 - 1e-9 <= np.abs(weights[weights != 0]).min() < weights.max() <= 0.2
    assert weights.sum() == pytest.approx(1)
    assert weights[1:].reshape(-1, 3).sum(axis=0).max() <= 0.4 + 1e-9


def test_the_penalty_on_trading_works_when_volatilities_differ_a_hundredfold():
    scales = np.where(np.arange(SIZE) == 1, 0.01, 1.0)
    covariance, held = P * np.outer(scales, scales), HELD
    for _ in range(30):
        held, _ = decide(outlook_of(covariance), held)
    assert annual(held, covariance) < 1.05 * annual(np.eye(SIZE)[1], covariance)


@pytest.mark.parametrize("fields", [{}, {"max_leverage": 1.5}, {"long_only": True}, *EXTRAS[1:3]])
def test_many_names_match_cvxpy(fields):
    outlook = random_outlook(np.random.default_rng(3), 160)
    held = np.append(0.0, np.full(159, 1 / 159))
    fields = {"cost_aversion": 5} | fields
    expected = oracle(Definition(**fields), outlook, held)
    np.testing.assert_allclose(decide(outlook, held, **fields)[0], expected, atol=1e-5)


@pytest.mark.parametrize("rule", ["min-variance", "tracking", "risk-parity", "mean-variance"])
def test_a_solver_that_fails_keeps_the_holdings(rule, monkeypatch):
    monkeypatch.setattr(working_set, "solve_by_pivoting", lambda *_: None)
    monkeypatch.setattr(working_set.daqp, "solve", lambda *_, **__: (None, None, -1, None))
    weights, note = decide(OUTLOOK, HELD, rule=rule, max_weight=0.1)
    np.testing.assert_array_equal(weights, HELD)
    assert "holdings are kept" in note


@pytest.mark.parametrize("rule", ["min-variance", "tracking", "risk-parity", "mean-variance"])
@pytest.mark.parametrize("extras", [{}, {"cost_aversion": 0}, {"max_names": 5}])
def test_a_fund_with_no_risk_at_all_upsets_no_rule(rule, extras):
    scales = np.arange(SIZE) != 1
    outlook = outlook_of(P * np.outer(scales, scales))
    weights, note = decide(outlook, HELD, rule=rule, **extras)
    assert "kept" not in (note or "")
    assert weights.sum() == pytest.approx(1)
    if rule == "risk-parity":
        assert weights[1] == 0
    if rule == "min-variance" and extras == {"cost_aversion": 0}:
        assert weights[1] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("fields", [{}, {"rule": "tracking"}, {"long_only": True}])
def test_a_crash_in_a_pair_of_inverse_funds_stops_no_trading(fields):
    scales, crash = np.ones(SIZE), np.full(SIZE, 0.01)
    scales[1:5], crash[1:3] = (30, 30, 0.02, 0.02), (0.9, -0.9)
    for seed in range(3):
        calm = random_outlook(np.random.default_rng(seed), SIZE).covariance.dense()
        outlook = outlook_of(calm * np.outer(scales, scales) + np.outer(crash, crash))
        weights, note = decide(outlook, HELD, **fields)
        assert note is None
        np.testing.assert_allclose(weights, oracle(Definition(**fields), outlook, HELD), atol=1e-5)


def test_weights_that_can_be_held_are_followed_closely_and_an_index_calmly():
    best, _ = decide(OUTLOOK, rule="tracking", cost_aversion=0)
    near = 0.9 * best + 0.1 * HELD
    copied = dict(zip(OUTLOOK.symbols[1:], best[1:], strict=True))
    copy, stand_in = (decide(OUTLOOK, near, rule="tracking", track=t)[0] for t in (copied, "S0"))
    assert np.abs(copy - best).sum() < np.abs(near - best).sum() / 4
    assert np.abs(stand_in - near).sum() < np.abs(copy - near).sum() / 4


def test_a_portfolio_within_its_target_leverage_makes_no_trades_of_rounding():
    held = HELD * (1 + 1e-10)
    weights, _ = decide(OUTLOOK, held, target_leverage=5, cost_aversion=10_000)
    assert np.count_nonzero(weights - held) <= 2


def test_a_portfolio_with_just_half_of_its_markets_shut_does_not_wait():
    shut = np.isin(np.arange(SIZE), np.arange(1, SIZE, 2))
    outlook = replace(OUTLOOK, shut=shut)
    for weight in np.linspace(0.01, 0.05, 40):
        held = np.append(0.0, np.full(SIZE - 1, weight))
        assert not outlook.is_holiday(held, 0.5)
        assert outlook.is_holiday(held + 1e-6 * shut, 0.5)
