"""Whole models on the CUDA back end, against the same models on the CPU."""

import math

import numpy as np

from sgdlm import Model, preset
from sgdlm.research.simulate import simulated_returns
from tests.support.cases import cases
from tests.support.models import IN_BLOCKS, KINDS, correlations, feed
from tests.support.news import predictor_like, quiet_returns

# Small sets and a short warm-up, so that every stage of a parent is met within a few weeks.
BRISK = {"core_parents": 2, "candidates": 2, "warm_up_days": 3}
SAMPLING = {"recoupling": "sampling", "draws": 200}
RETURNS = simulated_returns(7, 40, 3)


def pair(name, symbols=RETURNS.columns, **overrides):
    settings = preset(name, **BRISK | overrides)
    return [Model(symbols, "INDEX", settings=settings, device=on) for on in ("cpu", "cuda")]


def assert_alike(ours, theirs, tolerance=1e-8):
    one, other = ours.forecast(), theirs.forecast()
    assert (one.symbols, one.status) == (other.symbols, other.status)
    np.testing.assert_allclose(
        one.mean / one.volatility, other.mean / one.volatility, atol=tolerance
    )
    np.testing.assert_allclose(one.volatility, other.volatility, tolerance)
    np.testing.assert_allclose(
        *map(correlations, (one.covariance, other.covariance)), atol=tolerance
    )
    for symbol in ours.symbols:
        assert {(parent.symbol, parent.stage) for parent in ours.parents(symbol)} == {
            (parent.symbol, parent.stage) for parent in theirs.parents(symbol)
        }


def alike(ours, theirs, **tolerances):
    return ours is theirs if None in (ours, theirs) else math.isclose(ours, theirs, **tolerances)


def run_both(models, returns, tolerance=1e-8):
    for ours, theirs in zip(*(feed(model, returns) for model in models), strict=True):
        assert alike(ours.log_score, theirs.log_score, rel_tol=0, abs_tol=10 * tolerance)
        assert alike(ours.entropy, theirs.entropy, rel_tol=1e-3, abs_tol=1e-9)
        assert alike(ours.ess, theirs.ess, rel_tol=1e-4)
        assert ours.warnings == theirs.warnings
    assert_alike(*models, tolerance)


@cases(name=KINDS)
def test_closed_form_days(cuda, name):
    models = pair(name)
    run_both(models, RETURNS)
    assert [model.device for model in models] == ["cpu", "cuda"]


@cases(name=["M1", "default"])
def test_sampled_days_see_the_same_draws(cuda, name):
    returns = RETURNS[:25].copy()
    returns.iloc[15:18, 2] = np.nan
    run_both(pair(name, **SAMPLING), returns, 1e-5)


@cases(name=["MA1", "default"])
def test_gaps_twins_and_frozen_prices(cuda, name):
    returns = RETURNS.copy()
    returns.iloc[12:20, 1] = returns.iloc[:9, 2] = returns.iloc[30] = np.nan
    returns.iloc[:28, 3] = returns.iloc[:28, 4]
    returns.iloc[20:, 5] = 0.0
    models = pair(name)
    run_both(models, returns[:27])
    assert {"duplicate", "stale"} <= set(models[1].forecast().status)
    run_both(models, returns[27:])
    for model in models:
        model.update(RETURNS.iloc[0], spans=[1, 3, 1, 1, 1, 1, 1])
    assert_alike(*models)


def test_a_near_copy_takes_its_original_as_a_fixed_parent(cuda):
    returns = simulated_returns(7, 90, 3)
    returns["S005"] = returns["S002"] + 0.03 * returns["S005"]
    models = pair("default")
    run_both(models, returns)
    assert ("S002", "fixed") in {(each.symbol, each.stage) for each in models[1].parents("S005")}


def test_external_predictors_stated_parents_and_no_candidates(cuda):
    stated = {"fixed_parents": {"S001": ["S002"], "S002": ["S001"]}, "candidates": 0}
    models = pair("M1", external_predictors=2, outlier_dof=5, **stated)
    for day, row in enumerate(RETURNS.to_numpy()[:15]):
        for model in models:
            model.update(row, predictors=np.random.default_rng(day).normal(size=(7, 2)))
    assert_alike(*models)


@cases(name=KINDS)
def test_series_join_and_leave(cuda, name):
    models = pair(name, RETURNS.columns[:5])
    run_both(models, RETURNS[:20])
    for model in models:
        model.add(RETURNS.columns[5:])
        model.remove(["S001"])
    assert_alike(*models)
    run_both(models, RETURNS[20:])


@cases(name=KINDS)
def test_snapshots_move_between_devices(cuda, name):
    models = pair(name)
    run_both(models, RETURNS[:25])
    on_cpu, on_cuda = (model.to_bytes() for model in models)
    swapped = Model.from_bytes(on_cuda, device="cpu"), Model.from_bytes(on_cpu, device="cuda")
    assert [model.to_bytes() for model in swapped] == [on_cuda, on_cpu]
    feed(models[0], RETURNS[25:])
    run_both(swapped, RETURNS[25:])
    assert_alike(models[0], swapped[1])


@cases(name=KINDS, horizon=[1, 30])
def test_simulation(cuda, name, horizon):
    models = pair(name)
    run_both(models, RETURNS[:25])
    # Each library may give a factor another sign, and so the same seed other draws.
    models[0] = Model.from_bytes(models[1].to_bytes(), device="cpu")
    ours, theirs = (model.forecast(horizon) for model in models)
    near = {"rtol": 1e-4, "atol": 1e-4 * ours.volatility.min()}
    np.testing.assert_allclose(ours.sample(50, seed=4), theirs.sample(50, seed=4), **near)
    np.testing.assert_allclose(ours.quantiles([0.01, 0.9]), theirs.quantiles([0.01, 0.9]), **near)


def in_blocks(symbols, size, **overrides):
    limits = {"blocks": {"most_series": size, "size": size}, "pool": None}
    settings = preset(**overrides)
    return [
        Model(symbols, settings=settings, device=on, parameters=limits) for on in ("cpu", "cuda")
    ]


@cases(overrides=[{}, SAMPLING])
def test_blocks_through_restarts_gaps_a_duplicate_and_a_regrouping(cuda, overrides):
    returns = simulated_returns(14, 34, 3)
    returns.iloc[12:20, 1], returns["S003"] = np.nan, returns["S002"]
    models = in_blocks(returns.columns, 6, **overrides)
    run_both(models, returns, 1e-5 if overrides else 1e-8)
    swapped = Model.from_bytes(models[0].to_bytes(), device="cuda")
    assert swapped.to_bytes() == models[0].to_bytes()


@cases(name=["M1", "blocks"])
def test_predictors_interventions_and_discounts_give_what_the_cpu_does(cuda, name):
    returns, forecasts = quiet_returns(12, 24), []
    days, x = returns.index, predictor_like(returns, 0.9)
    settings = preset(
        "M1" if name == "M1" else "default", series_discounts={"S2": {"parent_discount": 0.9}}
    )
    news = [
        {"symbols": ["S1"], "date": days[20], "volatility": 3, "forget": 0.5},
        {"symbols": ["S3", "S4"], "date": days[-1] + 3 * days.freq, "volatility": 2},
    ]
    for device in "cpu", "cuda":
        model = Model(returns.columns, settings=settings, device=device, parameters=IN_BLOCKS)
        model.run(returns, predictors={"x": x}, interventions=news)
        forecast = model.forecast(4)
        solved, paths = forecast.operator.solve(np.ones(12)), forecast.paths(50, seed=1)
        forecasts.append((forecast.mean, forecast.covariance, solved, paths))
    for ours, theirs in zip(*forecasts, strict=True):
        np.testing.assert_allclose(theirs, ours, rtol=1e-4, atol=1e-6 * abs(ours).max())
