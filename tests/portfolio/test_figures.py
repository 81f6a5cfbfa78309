"""Risk figures and performance, against distributions whose answers are known."""

import numpy as np
import pytest
from scipy import stats

from sgdlm.portfolio import performance
from sgdlm.portfolio.forecast_errors import ForecastErrors
from sgdlm.portfolio.parameters import ErrorParameters


@pytest.mark.parametrize("understated", [0.5, 2.5])
@pytest.mark.parametrize("freedom", [4, 100])
def test_risk_figures_become_true_whatever_the_model_says(understated, freedom):
    random = np.random.default_rng(freedom)
    days = 4000
    volatility = 0.01 * np.exp(np.sin(np.arange(days) / 200))
    returns = volatility * random.standard_t(freedom, days) * np.sqrt(1 - 2 / freedom)
    record, said = ForecastErrors.start(ErrorParameters()), []
    for outcome, claimed in zip(returns, volatility / understated, strict=True):
        said.append(record.figures(0.0, claimed, 0.99))
        record.observe(outcome, claimed)
    volatility, at_risk, shortfall = np.transpose(said[400:])
    losses = -returns[400:]
    beyond = losses > at_risk
    assert 0.85 < np.mean((losses / volatility) ** 2) < 1.2
    assert 0.006 < beyond.mean() < 0.015
    assert np.mean(losses[beyond] / shortfall[beyond]) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("level", [0.9, 0.99, 0.999])
def test_with_no_record_the_tail_is_a_students(level):
    tail = stats.t(5, scale=0.02 * np.sqrt(3 / 5))
    figures = ForecastErrors.start(ErrorParameters()).figures(0.001, 0.02, level)
    edge = tail.ppf(level)
    assert figures.volatility == pytest.approx(0.02)
    assert figures.value_at_risk == pytest.approx(edge - 0.001, rel=0.02)
    shortfall = tail.expect(lb=edge, conditional=True) - 0.001
    assert figures.expected_shortfall == pytest.approx(shortfall, rel=0.05)


def test_performance_by_hand():
    found = performance(np.log([0.9, 1.5, 0.8, 0.75, 2.0]), [0.1, 0.2, 0.3, 0.0, 0.4])
    assert found.annual_return == pytest.approx(np.log(1.62) * 252 / 5)
    assert found.max_drawdown == pytest.approx(0.4)
    assert found.turnover == pytest.approx(0.2)
    assert found.sharpe == pytest.approx(found.annual_return / found.annual_volatility)
    assert performance(np.log([0.5, 1.2]), [0, 0]).max_drawdown == pytest.approx(0.5)


def test_the_sharpe_ratios_standard_error_is_its_spread_over_skewed_histories():
    histories = 0.013 - np.random.default_rng(0).exponential(0.01, (800, 500))
    found = [performance(returns, [0]) for returns in histories]
    claimed = np.mean([each.sharpe_standard_error for each in found])
    assert claimed == pytest.approx(np.std([each.sharpe for each in found]), rel=0.08)


def test_what_the_days_do_not_define_is_none():
    assert performance([], []).annual_return is None
    assert performance([0.01], [0]).annual_volatility is None
    assert performance([0.0, 0.0], [0, 0]).sharpe is None
