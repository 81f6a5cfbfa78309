"""Made-up markets give back what was put into them, and obey the user's rules."""

import numpy as np
import pandas as pd
import pytest

from sgdlm import Model, preset
from sgdlm.research.simulate import simulated_returns
from tests.support.models import assert_sound, correlations, feed, fitted

SGDLMS = ["M1", "default"]


@pytest.fixture(scope="module")
def sparse_market():
    """Γ, the covariance and the returns of 24 series in two rings."""
    size, random = 24, np.random.default_rng(0)
    Gamma, series = np.zeros((size, size)), np.arange(size)
    Gamma[series, series // 12 * 12 + (series + 1) % 12] = random.choice([-0.6, 0.6], size)
    root = 0.01 * np.linalg.inv(np.eye(size) - Gamma)
    returns = random.standard_normal((500, size)) @ root.T
    return Gamma, root @ root.T, pd.DataFrame(returns, columns=[f"S{j}" for j in series])


def coefficients_of(model):
    rows = [{p.symbol: p.coefficient for p in model.parents(child)} for child in model.symbols]
    return pd.DataFrame(rows, columns=model.symbols).fillna(0).to_numpy()


def assert_near(forecast, covariance, tolerance):
    pairs = np.triu_indices(len(covariance), 1)
    found, truth = correlations(forecast.covariance)[pairs], correlations(covariance)[pairs]
    assert np.sqrt(np.mean((found - truth) ** 2)) < tolerance
    # The paper's prior on a new parent shrinks correlations, by up to a fifth here.
    assert 0.75 < np.polyfit(truth, found, 1)[0] < 1.1
    ratios = forecast.volatility / np.sqrt(covariance.diagonal())
    assert np.median(ratios) == pytest.approx(1, abs=1.5 * tolerance)


@pytest.mark.parametrize(
    ("name", "sets", "tolerance"),
    [("M5", {"core_parents": 2, "candidates": 3}, 0.08), ("M1", {}, 0.12), ("default", {}, 0.12)],
)
def test_a_sparse_graph_gives_back_its_links_and_covariance(sparse_market, name, sets, tolerance):
    Gamma, covariance, returns = sparse_market
    model = fitted(returns, name, **sets)
    # Data cannot tell a link's direction: both ways can give the same covariance.
    found, links = np.abs(coefficients_of(model)), (Gamma != 0) | (Gamma.T != 0)
    found = found + found.T
    assert found[links].min() > found[~links].max()
    assert_near(model.forecast(), covariance, tolerance)


def test_known_parents_give_back_their_coefficients(sparse_market):
    """Least squares would not, since each parent is in turn moved by its child."""
    Gamma, covariance, returns = sparse_market
    fixed = {f"S{j}": [f"S{k}"] for j, k in np.argwhere(Gamma)}
    model = fitted(returns, "M5", fixed_parents=fixed, candidates=0)
    errors = (coefficients_of(model) - Gamma)[Gamma != 0]
    deviations = [model.parents(symbol)[0].standard_error for symbol in model.symbols]
    assert np.abs(errors).max() < 0.12
    assert abs(np.mean(errors * np.sign(Gamma[Gamma != 0]))) < 0.02
    assert 0.5 < np.std(errors / deviations) < 1.5
    assert_near(model.forecast(), covariance, 0.05)


def test_candidates_by_correlation_are_the_most_correlated_whatever_the_sign_or_scale():
    random, groups = np.random.default_rng(0), np.arange(12) % 3
    returns = random.standard_normal((60, 3))[:, groups] + random.normal(0, 0.5, (60, 12))
    returns *= random.choice([-1, 1], 12) * np.geomspace(0.002, 0.05, 12)
    sets = {"core_parents": 0, "candidates": 3, "warm_up_days": 1}
    model = fitted(pd.DataFrame(returns).add_prefix("S"), candidates_by="correlation", **sets)
    for j, symbol in enumerate(model.symbols):
        expected = {f"S{k}" for k in range(j % 3, 12, 3) if k != j}
        assert {parent.symbol for parent in model.parents(symbol)} == expected


def with_signal(name, unit=1.0, days=300):
    """Each close comes with a signal that moves the next return by 0.005, and with noise."""
    random = np.random.default_rng(0)
    signals = random.standard_normal((301, 4, 2))
    returns = simulated_returns(4, 300).to_numpy() + 0.005 * signals[:-1, :, 0]
    model = Model(list("ABCD"), settings=preset(name, external_predictors=2))
    means = []
    for y, signal in zip(returns[:days], signals[1:], strict=False):
        model.update(y, predictors=unit * signal)
        means.append(model.forecast().mean)
    return model, np.array(means), 0.005 * signals[1:, :, 0]


@pytest.mark.parametrize("name", SGDLMS)
def test_a_true_predictor_is_learned_whatever_its_units(name):
    _, means, truth = with_signal(name)
    assert np.corrcoef(means[-50:].ravel(), truth[-50:].ravel())[0, 1] > 0.85
    # The default's tighter prior has let in about two thirds of the effect by now.
    least = 0.5 if name == "default" else 0.7
    assert least < np.polyfit(truth[-50:].ravel(), means[-50:].ravel(), 1)[0] < 1.3
    for unit in 1e-9, -1e12:
        np.testing.assert_allclose(with_signal(name, unit, 30)[1], means[:30], rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", SGDLMS)
def test_tomorrows_predictor_moves_only_tomorrows_return(name):
    model, _, _ = with_signal(name, days=150)
    up, down = (Model.from_bytes(model.to_bytes()) for _ in range(2))
    for each, value in (up, 2.0), (down, -2.0):
        each.update([0.01, -0.01, 0.002, 0.003], predictors=[[value, 0]] * 4)
    effects = [up.forecast(horizon).mean - down.forecast(horizon).mean for horizon in (1, 20)]
    assert effects[0].min() > 0.005
    np.testing.assert_allclose(effects[1], effects[0])


def stages_of(model, symbol):
    return {parent.symbol: parent.stage for parent in model.parents(symbol)}


@pytest.mark.parametrize("name", SGDLMS)
def test_fixed_parents_stay_and_forbidden_ones_never_come(name):
    returns = simulated_returns(12, 90)
    returns["S002"] = 0.9 * returns["S001"] + 0.1 * returns["S002"]
    sets = {"core_parents": 1, "candidates": 2}
    assert "S001" in stages_of(fitted(returns, name, "INDEX", **sets), "S002")
    rules = {
        "fixed_parents": {"S002": ["S010", "S011"]},
        "forbidden_parents": {"S002": ["S001", "INDEX"]},
    }
    model = fitted(returns[:0], name, "INDEX", **sets, **rules)
    for number, row in enumerate(returns.to_numpy()):
        model.update(row)
        stages = stages_of(model, "S002")
        assert not {"S001", "INDEX"} & stages.keys()
        assert number < 12 or stages["S010"] == stages["S011"] == "fixed"


@pytest.mark.parametrize("name", SGDLMS)
def test_rules_follow_a_renamed_series_and_forget_a_removed_one(name):
    returns = simulated_returns(6, 60)
    model = fitted(returns[:30], name, fixed_parents={"S001": ["S002", "S003"], "S002": ["S004"]})
    model.rename({"S001": "CHILD", "S003": "PARENT"})
    model.remove(["S002"])
    feed(model, returns[30:].rename(columns={"S001": "CHILD", "S003": "PARENT"}))
    assert model.settings.fixed_parents == {"CHILD": ("PARENT",)}
    assert [k for k, stage in stages_of(model, "CHILD").items() if stage == "fixed"] == ["PARENT"]
    assert_sound(model.forecast())


def test_the_benchmark_can_be_everyones_parent_and_have_none():
    model = fitted(simulated_returns(6, 40), benchmark="INDEX", benchmark_is_parent=True)
    assert model.parents("INDEX") == []
    assert {stages_of(model, symbol)["INDEX"] for symbol in model.symbols[1:]} == {"fixed"}
