import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sgdlm.risk.backtests import coverage, shortfall_test


@pytest.mark.parametrize(("seed", "chance", "run"), [(1, 0.01, 1), (2, 0.03, 1), (3, 0.01, 3)])
def test_the_p_values_are_those_of_scipys_likelihood_ratio_tests(seed, chance, run):
    breached = np.repeat(np.random.default_rng(seed).random(900) < chance, run)
    found, days, breaches = coverage(breached, 0.99), len(breached), breached.sum()
    frequency = stats.power_divergence(
        [breaches, days - breaches], [0.01 * days, 0.99 * days], lambda_="log-likelihood"
    )
    pairs = pd.crosstab(breached[:-1], breached[1:])
    independence = stats.chi2_contingency(pairs, correction=False, lambda_="log-likelihood")
    assert found.kupiec_p == pytest.approx(frequency.pvalue)
    assert found.christoffersen_p == pytest.approx(independence.pvalue)
    both = stats.chi2.sf(frequency.statistic + independence.statistic, 2)
    assert found.conditional_coverage_p == pytest.approx(both)


def test_the_zones_are_those_of_the_basel_table_on_the_last_250_days():
    zones = [coverage(np.arange(600) >= 600 - count, 0.99).zone for count in range(12)]
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
    assert coverage(np.arange(600) < 300, 0.99).zone == "green"


def test_a_record_with_no_breach_or_no_day_has_no_false_alarm():
    calm = coverage(np.zeros(3, bool), 0.99)
    assert (calm.zone, calm.christoffersen_p) == ("green", 1)
    assert coverage(np.zeros(0, bool), 0.99) == (None, None, None, None, 0)


def test_one_breach_has_the_chance_that_scipys_pareto_tail_gives_it():
    for loss in 11.0, 20.0, 35.0:
        ratio, chance = shortfall_test(*np.array([[loss], [10.0], [13.0]]))
        tail = stats.genpareto(0.25, loc=10, scale=3 * 0.75)
        assert (tail.mean(), ratio) == pytest.approx((13, loss / 13))
        assert chance == pytest.approx(tail.sf(loss), rel=0.1, abs=0.002)
    assert shortfall_test(*np.zeros((3, 0))) == (None, None)
    assert shortfall_test(*np.array([[1.0], [-2.0], [-1.0]])) == (None, None)


def alarms(truth, forecast, breaches):
    """The share of records with p below 0.05. Volatility differs from one breach to the next."""
    random, at_risk = np.random.default_rng(1), forecast.ppf(0.975)
    shortfall = forecast.expect(lb=at_risk, conditional=True)
    losses = truth.isf(truth.sf(at_risk) * random.random((200, breaches)))
    records = zip(losses, random.lognormal(0, 0.5, losses.shape), strict=True)
    return np.mean(
        [shortfall_test(x * s, at_risk * s, shortfall * s)[1] < 0.05 for x, s in records]
    )


@pytest.mark.parametrize("breaches", [2, 25])
def test_a_true_expected_shortfall_seldom_raises_an_alarm(breaches):
    assert 0.02 < alarms(stats.t(4), stats.t(4), breaches) < 0.08
    assert alarms(stats.norm(), stats.norm(), breaches) < 0.05


def test_normal_forecasts_of_heavy_tails_are_found_out_though_their_value_at_risk_is_right():
    heavy = stats.t(4, scale=stats.norm.ppf(0.975) / stats.t(4).ppf(0.975))
    assert alarms(heavy, stats.norm(), 25) > 0.7
