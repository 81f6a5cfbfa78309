"""Orders, against plain arithmetic and enumeration."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from sgdlm import InputError
from sgdlm.portfolio.orders import plan
from tests.support.portfolios import random_outlook


def case(seed, size):
    random = np.random.default_rng(seed)
    weights = np.append(0.0, random.dirichlet(np.ones(size - 1)))
    shares = random.integers(0, 300, size) * (random.random(size) < 0.6) + 0.0
    prices = np.exp(random.uniform(1, 6, size)).round(2)
    return random_outlook(random, size), weights, shares, prices, float(random.uniform(100, 5e4))


@pytest.mark.parametrize("lot", [1, 10, 100])
@pytest.mark.parametrize("least", [None, 0.0, 900.0])
def test_orders_are_whole_never_tiny_and_within_the_cash(lot, least):
    for seed in range(25):
        outlook, weights, shares, prices, cash = case(seed, 5 + 3 * seed)
        found = plan(outlook, weights, shares, prices, cash, 0.001 + 0 * prices, lot, least)
        orders = outlook.spread(found.orders)
        assert not (orders % lot).any()
        assert (np.abs(orders * prices)[orders != 0] >= found.min_trade).all()
        assert (shares + orders).min() >= 0
        assert found.cash_after == pytest.approx(cash - orders @ prices)
        assert found.cash_after >= found.cost == pytest.approx(0.001 * np.abs(orders) @ prices)
        gap = (shares + orders) * prices / (cash + shares @ prices) - weights
        error = np.sqrt(252 * gap @ outlook.covariance.dense() @ gap)
        assert found.tracking_error == pytest.approx(error)
        assert list(np.sign(list(found.orders.values()))) == sorted(np.sign(orders[orders != 0]))
        if lot == 1 and not least:
            assert error < 0.03 * found.tracking_error_before


def test_the_rounding_is_near_the_best_there_is():
    ratios = []
    for seed in range(30):
        outlook, weights, shares, prices, _ = case(seed, 9)
        found = plan(outlook, weights, 0 * shares, prices, 5000.0, 0 * prices, min_trade=0.0)
        counts = np.floor(5000 * weights / prices) + list(product([0, 1], repeat=9)) * (weights > 0)
        gaps = counts[counts @ prices <= 5000] * prices / 5000 - weights
        best = np.sqrt(252 * np.einsum("ij,jk,ik->i", gaps, outlook.covariance.dense(), gaps).min())
        ratios.append(found.tracking_error / best)
    assert np.mean(ratios) < 1.1


def test_a_book_on_its_weights_needs_no_orders():
    outlook, weights, shares, prices, cash = case(1, 30)
    first = plan(outlook, weights, shares, prices, cash, 0 * prices)
    shares = shares + outlook.spread(first.orders)
    assert plan(outlook, weights, shares, prices, first.cash_after, 0 * prices).orders == {}


def test_short_sales_and_borrowing_follow_the_weights():
    outlook, prices = case(2, 4)[0], np.array([50.0, 20.0, 10.0, 25.0])
    found = plan(outlook, np.array([0, 1.0, 0.8, -0.3]), np.zeros(4), prices, 1e5, np.zeros(4))
    assert found.orders == {"S3": -1200, "S1": 5000, "S2": 8000}
    assert found.cash_after == pytest.approx(-5e4)
    assert found.notes == ()


def test_a_halted_series_gets_no_order_and_its_sale_pays_for_nothing():
    outlook, prices = case(3, 3)[0], np.full(3, 10.0)
    halted = replace(outlook, status=np.array(["live", "halted", "live"]))
    found = plan(halted, np.array([0, 0.1, 0.9]), np.array([0, 800.0, 0]), prices, 2e3, 0 * prices)
    assert found.orders == {"S2": 200}
    assert "no order for S1" in found.notes[0]


def test_a_series_has_its_own_lot_in_a_tag():
    outlook, prices = case(3, 3)[0], np.full(3, 10.0)
    arguments = np.array([0, 0.5, 0.5]), np.zeros(3), prices, 4600.0, np.zeros(3)

    def tagged(lot):
        return replace(
            outlook, universe=outlook.universe.describing({"S1": {"tags": {"lot": lot}}})
        )

    assert plan(tagged("100"), *arguments).orders == {"S1": 200, "S2": 230}
    with pytest.raises(InputError, match="whole number"):
        plan(tagged("0.5"), *arguments)


@pytest.mark.parametrize("held", [0.9, 12.345678, -0.4])
def test_a_target_of_zero_closes_a_fractional_holding(held):
    outlook, prices = case(3, 3)[0], np.array([1.0, 60_000, 50])
    found = plan(outlook, np.array([0, 0, 1.0]), np.array([0, held, 0]), prices, 5e4, 0 * prices)
    assert found.orders == {"S1": -held, "S2": (5e4 + held * 60_000) // 50}
    assert (type(found.orders["S2"]), found.notes) == (int, ())


def test_what_whole_lots_cannot_reach_is_noted():
    outlook, prices, weights = case(3, 3)[0], np.array([1.0, 60, 500]), np.array([0, 0, 0.4])
    found = plan(outlook, weights, np.array([0, 150.0, 0]), prices, 5e4, 0 * prices, lot=100)
    assert found.orders["S1"] == -100
    assert "leave some of S1" in found.notes[0]
    assert "One lot of S2" in found.notes[1]
