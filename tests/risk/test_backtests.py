import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sgdlm.risk.backtests import coverage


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
