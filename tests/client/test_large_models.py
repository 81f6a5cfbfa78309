"""A model that is large enough to be in blocks, through HTTP, the client and the commands."""

import io
import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import sgdlm
from sgdlm.client import RefusedError
from sgdlm.market import moves
from sgdlm.research.simulate import simulated_prices
from sgdlm.service.access.limits import MOST_DENSE_SERIES


@pytest.fixture(scope="module")
def large(client):
    """With a twin, a gap, and a series that is being phased out. Also the library's model."""
    prices = simulated_prices(530, 45, 2)
    prices["TWIN"] = 2 * prices["S007"]
    prices.iloc[-3:, 20] = np.nan
    remote = client.create_model("large", prices.columns, benchmark="INDEX")
    remote.post_history(prices)
    remote.change_symbols(remove=["S003"])
    model = sgdlm.Model(prices.columns, "INDEX")
    for _, move in moves(prices):
        model.update(move.log_returns, spans=move.spans)
    model.remove(["S003"])
    return remote, model


def assert_same(matrix, expected):
    np.testing.assert_allclose(matrix, expected, rtol=0, atol=1e-10 * np.abs(expected).max().max())


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_parts_sum_to_the_matrix(large, horizon):
    remote, model = large
    parts, forecast = remote.covariance_parts(horizon), model.forecast(horizon)
    assert (parts["symbols"], parts["horizon"]) == (list(model.symbols), horizon)
    assert parts["sparse"].nnz < forecast.covariance.size / 2
    assert_same(parts["sparse"] + parts["left"] @ parts["right"].T, forecast.covariance)
    assert_same(remote.covariance(horizon), forecast.covariance)

    given = sgdlm.scenario(forecast, {"INDEX": -0.03, "S100": 0.01})
    near, left, right = given.operator.parts()
    assert_same(near + left @ right.T, given.covariance)


def test_the_json_follows_the_manuals_formula(served, large, model):
    for remote, symbols in (large[0], ["S400", "TWIN", "S007", "INDEX"]), (model, ["S002", "S001"]):
        route = f"/v1/models/{remote.name}/covariance/parts"
        parts = served.http.get(route, params={"symbols": symbols}).json()
        matrix = np.array(parts["left"]) @ np.array(parts["right"]).T
        for row, columns, values in zip(matrix, parts["columns"], parts["values"], strict=True):
            row[columns] += values
        assert parts["symbols"] == symbols
        assert_same(matrix, remote.covariance().loc[symbols, symbols])


def test_the_command_prints_the_matrix_or_saves_its_parts(served, command, large, model, tmp_path):
    printed = command("covariance", model.name, "--horizon", 3)
    assert_same(pd.read_csv(io.StringIO(printed.out), index_col=0), model.covariance(3))
    answer = served.http.get(f"/v1/models/{model.name}/covariance").json()
    assert json.loads(command("covariance", model.name, "--json").out) == answer
    file = tmp_path / "covariance.npz"
    for remote in large[0], model:
        assert command("covariance", remote.name, "--parts", file).status == 0
        with np.load(file) as saved:
            matrix = sparse.load_npz(file) + saved["left"] @ saved["right"].T
            assert_same(matrix, remote.covariance().loc[saved["symbols"], saved["symbols"]])


def test_too_large_a_matrix_is_refused_with_the_remedy(client, name):
    prices = simulated_prices(MOST_DENSE_SERIES + 1, 1)
    remote = client.create_model(name, prices.columns)
    remote.post_history(prices)
    for whole in remote.covariance, remote.correlation:
        with pytest.raises(RefusedError, match=r"at most 5000 series.*covariance/parts"):
            whole()
    assert remote.correlation(near="S100", limit=5).shape == (5, 5)
    variances = remote.covariance_parts()["sparse"].diagonal()
    assert len(variances) == MOST_DENSE_SERIES + 1
    with pytest.raises(sgdlm.InputError, match="Name fewer symbols"):
        remote.covariance(symbols=prices.columns[1:])
    remote.delete()


def test_the_library_answers_for_a_whole_market_without_its_matrix():
    size = 10_001
    forecast = sgdlm.Model(map(str, range(size))).forecast(5)
    tracemalloc.start()
    given = sgdlm.scenario(forecast, {"0": -0.05}, np.ones(size))
    block, (_, peak) = given.operator.block(np.arange(3)), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * size**2 / 3
    np.testing.assert_allclose(block.diagonal(), given.volatility[:3] ** 2, atol=1e-15)
    for whole in forecast, given:
        with pytest.raises(sgdlm.InputError, match=r"operator\.parts"):
            _ = whole.covariance
