import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sgdlm import InputError, Model, preset
from sgdlm.market import moves
from sgdlm.research.simulate import simulated_prices, simulated_returns
from sgdlm.risk import Calibration, portfolio_risk, scenario
from tests.support.models import fitted

WEIGHTS = np.array([-0.3, 0.5, 0.4, 0.0, 0.6, -0.2])


@pytest.fixture(scope="module")
def forecast():
    return fitted(simulated_returns(6, 150, 1), "default", "INDEX").forecast()


@pytest.fixture(scope="module")
def student_forecast():
    return fitted(simulated_returns(6, 150, 1), "default", "INDEX", tails="student").forecast()


def student(mean, variance, dof):
    return stats.t(dof, mean, np.sqrt(variance / stats.t(dof).var()))


@pytest.mark.parametrize(("horizon", "level"), [(1, 0.99), (10, 0.95), (250, 0.999)])
def test_version_1s_tail_figures_match_numerical_integration(horizon, level):
    forecast = fitted(simulated_returns(6, 150, 1), "default", "INDEX", version=1).forecast(horizon)
    risk = portfolio_risk(forecast, WEIGHTS, level)
    variance = WEIGHTS @ forecast.covariance @ WEIGHTS
    gain = student(WEIGHTS @ forecast.mean, variance, forecast.degrees_of_freedom)
    assert (risk.expected_return, risk.volatility) == pytest.approx((gain.mean(), gain.std()))
    assert gain.cdf(-risk.value_at_risk) == pytest.approx(1 - level)
    tail = gain.expect(ub=-risk.value_at_risk, conditional=True)
    assert risk.expected_shortfall == pytest.approx(-tail, rel=1e-5)


@pytest.mark.parametrize("weight", [1, -1])
def test_one_holding_has_the_forecasts_own_quantile(forecast, weight):
    risk = portfolio_risk(forecast, {"S002": weight})
    edge = forecast.quantiles([0.01 if weight > 0 else 0.99])[0, 2]
    assert risk.value_at_risk == pytest.approx(-weight * np.expm1(edge))


@pytest.mark.parametrize("weights", [WEIGHTS, abs(WEIGHTS), -abs(WEIGHTS)])
@pytest.mark.parametrize("horizon", [1, 20])
def test_losses_match_the_simple_returns_of_draws(student_forecast, weights, horizon):
    forecast = student_forecast.over(horizon)
    dof = forecast.horizon_dof
    shape = forecast.covariance * (dof - 2) / dof
    draws = stats.multivariate_t(forecast.mean, shape, dof, seed=0).rvs(600_000)
    losses = np.sort(-np.expm1(draws) @ weights)[-15_000:]
    risk = portfolio_risk(forecast, weights, 0.975)
    assert risk.value_at_risk == pytest.approx(losses[0], rel=0.025)
    assert risk.expected_shortfall == pytest.approx(losses.mean(), rel=0.03)


def test_a_long_holding_cannot_lose_more_than_its_value():
    forecast = fitted(15 * simulated_returns(4, 150, 1), "default").forecast(250)
    risk = portfolio_risk(forecast, {"S002": 1}, 0.9999)
    assert 0.99 < risk.value_at_risk <= risk.expected_shortfall <= 1 + 1e-12
    short = portfolio_risk(forecast, {"S002": -1}, 0.9999)
    assert 1 < short.value_at_risk < short.expected_shortfall < np.inf


def test_contributions_are_the_effects_of_scaling_each_holding(forecast):
    risk = portfolio_risk(forecast, pd.Series(WEIGHTS, forecast.symbols)[::-1])
    assert "S003" not in risk.contributions
    assert sum(risk.contributions.values()) == pytest.approx(risk.volatility)
    for symbol, part in risk.contributions.items():
        nudged = WEIGHTS * (1 + 1e-7 * (np.array(forecast.symbols) == symbol))
        change = portfolio_risk(forecast, nudged).volatility - risk.volatility
        assert change / 1e-7 == pytest.approx(part, rel=1e-4)


def test_beta_and_scenarios_match_regressions_on_draws(forecast):
    draws = np.random.default_rng(0).multivariate_normal(
        forecast.mean, forecast.covariance, 400_000
    )
    slope = stats.linregress(draws[:, 0], draws @ WEIGHTS).slope
    assert portfolio_risk(forecast, WEIGHTS).beta == pytest.approx(slope, abs=0.01)

    design = np.column_stack([np.ones(len(draws)), draws[:, [0, 4]]])
    fit = np.linalg.lstsq(design, draws)[0]
    residuals = draws - design @ fit
    given = scenario(forecast, {"S004": 0.02, "INDEX": -0.05}, WEIGHTS)
    np.testing.assert_allclose(given.mean, np.array([1, -0.05, 0.02]) @ fit, atol=1e-3)
    np.testing.assert_allclose(given.covariance, np.cov(residuals.T), atol=3e-6)
    assert given.risk.volatility == pytest.approx((residuals @ WEIGHTS).std(), rel=0.01)
    assert given.risk.beta is None
    assert given.to_frame().loc["INDEX"].tolist() == [-0.05, 0]


def test_a_scenario_that_fixes_every_holding_is_a_sure_loss(forecast):
    risk = scenario(forecast, {"S001": np.log(0.2)}, {"S001": 2}).risk
    assert risk.volatility == 0
    losses = -risk.expected_return, risk.value_at_risk, risk.expected_shortfall
    assert losses == pytest.approx([1.6] * 3)
    assert risk.contributions == {"S001": 0}


def test_stale_holdings_are_named():
    returns = simulated_returns(5, 200, 2)
    returns.iloc[-30:, 2] = 0
    forecast = fitted(returns, "default", "INDEX").forecast()
    assert "S002" in portfolio_risk(forecast, {"S002": 1}).warnings[0]
    assert portfolio_risk(forecast, {"S003": 1}).warnings == ()


def test_twins_can_be_shocked_together_but_not_apart():
    forecast = fitted(
        simulated_returns(5, 200, 2).assign(TWIN=lambda t: t.S001), "default", "INDEX"
    ).forecast()
    one, both = (scenario(forecast, dict.fromkeys(s, -0.05)) for s in (["S001"], ["S001", "TWIN"]))
    np.testing.assert_allclose(both.mean, one.mean, atol=2e-3)
    with pytest.raises(InputError, match="S001 and TWIN move as one"):
        scenario(forecast, {"S001": 0.1, "TWIN": -0.1, "S003": 0})


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda f: portfolio_risk(f, {"NOPE": 1}), "NOPE"),
        (lambda f: portfolio_risk(f, {"S001": np.nan}), "S001"),
        (lambda f: portfolio_risk(f, {"S001": "much"}), "numbers"),
        (lambda f: portfolio_risk(f, {"S001": 1e200}), "too large"),
        (lambda f: portfolio_risk(f, [1, 2]), "each of 6"),
        (lambda f: portfolio_risk(f, pd.Series([1, 2], ["S001", "S001"])), "twice"),
        (lambda f: portfolio_risk(f, WEIGHTS, 99), "level"),
        (lambda f: portfolio_risk(f, WEIGHTS, 0.01), "level"),
        (lambda f: scenario(f, {}), "at least one"),
        (lambda f: scenario(f, {"INDEX": -5}), "log returns"),
    ],
)
def test_bad_questions_are_refused(forecast, call, cause):
    with pytest.raises(InputError, match=cause):
        call(forecast)


@pytest.mark.parametrize("tails", ["student", "learned"])
def test_calibration_matches_a_direct_count_and_survives_snapshots(tails):
    prices = simulated_prices(4, 300, 3)
    prices.iloc[100:103, 1] = np.nan
    model = Model(prices.columns, settings=preset(tails=tails))
    calibration, rows, days = Calibration(), [], []
    assert calibration.summary()["all"]["coverage_95"] is None
    for number, (_, move) in enumerate(moves(prices)):
        forecast = model.forecast()
        days.append(model.update(move.log_returns, spans=move.spans))
        calibration.observe(forecast, move, days[-1])
        calibration = Calibration.from_bytes(calibration.to_bytes())
        edges = forecast.quantiles([0.005, 0.01, 0.025, 0.975, 0.995])
        columns = forecast.mean, forecast.volatility, forecast.status, move.log_returns, move.spans
        rows += [(number, *each) for each in zip(*columns, *edges, strict=True)]
    names = ["number", "mean", "volatility", "status", "real", "span"]
    table = pd.DataFrame(rows, columns=[*names, "q005", "q01", "q025", "q975", "q995"])
    judged = table.query("status == 'live' and span == 1").dropna()
    for name, part in (("all", judged), ("recent", judged.query("number >= 49"))):
        errors, counted = part.real - part["mean"], [days[n] for n in part.number.unique()]
        assert calibration.summary()[name] == pytest.approx(
            {
                "days": len(counted),
                "returns": len(part),
                "log_score": sum(d.log_score for d in counted) / sum(d.observed for d in counted),
                "absolute_error": errors.abs().mean(),
                "variance_ratio": ((errors / part.volatility) ** 2).mean(),
                "coverage_95": part.real.between(part.q025, part.q975).mean(),
                "coverage_99": part.real.between(part.q005, part.q995).mean(),
                "breaches_99": (part.real < part.q01).mean(),
            }
        )
