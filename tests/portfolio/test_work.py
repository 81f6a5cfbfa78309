"""What a day's portfolios may cost, counted in calls, and the work that they keep for the next."""

import cProfile
import pstats

import numpy as np
import pytest

from sgdlm import Definition
from sgdlm.desk import Desk
from sgdlm.kernels import fusion
from sgdlm.market import Close
from sgdlm.portfolio.ledger import Ledger
from sgdlm.portfolio.solver import working_set
from sgdlm.research.simulate import simulated_prices
from sgdlm.risk.engine import BasketRisk
from sgdlm.risk.returns import Returns
from sgdlm.risk.weights import figures_of, legs_of
from tests.support.portfolios import decide, outlook_of, random_outlook

PRICES = simulated_prices(12, 90)
CLOSES = [Close(date.date(), row.to_numpy()) for date, row in PRICES.iterrows()]
SERIES = {
    "S001": {"currency": "EUR"},
    "S002": {"currency": "GBp"},
    "S003": {"currency": "JPY"},
    "S004": {"currency": "USD"},
    "S009": {"kind": "rate"},
    "S010": {"exchange_rate": "EUR/USD"},
    "S011": {"exchange_rate": "EUR/GBP"},
}


def desk_after(days, **options):
    desk = Desk(PRICES.columns, benchmark="INDEX", **options)
    list(desk.run(CLOSES[:days]))
    return desk


def test_a_usual_day_needs_no_daqp_no_basket_and_few_calls(monkeypatch):
    desk, profile, plain = desk_after(70), cProfile.Profile(), Ledger.decide
    monkeypatch.setattr(Ledger, "decide", lambda *given: profile.runcall(plain, *given))
    fusion.left_to_numpy.clear()
    reports = list(desk.run(CLOSES[70:]))
    assert sum(each.allocations["min-variance"].turnover > 0 for each in reports) > 5
    calls = [(path, counts[1]) for (path, *_), counts in pstats.Stats(profile).stats.items()]
    assert not [path for path, _ in calls if path.endswith(("basket.py", "feasibility.py"))]
    solver = sum(count for path, count in calls if path.endswith("working_set.py"))
    assert solver < 3 * len(reports)
    assert sum(count for path, count in calls if "portfolio" in path.rsplit("sgdlm")[-1]) < (
        150 * len(reports)
    )
    assert not fusion.left_to_numpy


def test_new_facts_about_the_series_reach_a_definition_that_stays():
    tagged = {symbol: {"tags": {"sector": symbol}} for symbol in PRICES.columns[1:]}
    limited = Definition(rule="equal", groups={"sectors": {"tag": "sector", "max_weight": 0.1}})
    desk = desk_after(30, series=tagged, portfolios={"limited": limited})
    desk.describe({"S002": {"tags": {"sector": "S001"}}})
    weights = desk.step(CLOSES[30]).allocations["limited"].weights
    np.testing.assert_allclose(weights[1:], [0.05, 0.05, *[0.1] * 9], atol=1e-12)


@pytest.mark.parametrize("currency", [None, "USD"])
def test_bare_weights_have_the_figures_of_their_basket(currency):
    desk = desk_after(40, series=SERIES, currency=currency, portfolios={})
    returns, random = Returns.of(desk.model.forecast()), np.random.default_rng(0)
    for share in 0.0, 0.3, 0.6, 1.0:
        weights = random.normal(0.1, 0.2, 12) * (random.random(12) < share)
        expected = BasketRisk(legs_of(weights, returns)).measures(0.99).figures
        found = figures_of(weights, returns, 0.99)
        assert found.pop("method") == expected.pop("method")
        assert found == pytest.approx(expected, rel=1e-10)


def test_pivoting_settles_at_a_corner_and_where_many_names_trade(monkeypatch):
    monkeypatch.setattr(working_set.daqp, "solve", lambda *_, **__: pytest.fail("DAQP was asked"))
    for seed in range(50):
        random = np.random.default_rng(seed)
        loadings = random.normal(size=(12, 2)) * random.lognormal(0, 1, (12, 1))
        outlook = outlook_of(1e-4 * (loadings @ loadings.T + 0.01 * np.eye(12)))
        held = np.append(0, random.dirichlet(np.ones(11)))
        assert decide(outlook, held, cost_aversion=1000)[1] is None
    outlook, held = random_outlook(random, 400), np.append(0, np.full(399, 1 / 399))
    weights, _ = decide(outlook, held, max_turnover=0.3, cost_aversion=10, long_only=True)
    assert np.abs(weights - held).sum() == pytest.approx(0.3)
