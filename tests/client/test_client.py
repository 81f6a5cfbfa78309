"""The client against a served process, with the library as the oracle."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from sgdlm import Client, InputError, Model, preset
from sgdlm.client import ConflictError, NotFoundError, RefusedError


def library(prices):
    model = Model(prices.columns, benchmark="INDEX")
    model.run(np.log(prices).diff().iloc[1:])
    return model


def test_pandas_in_and_out_agree_with_the_library(model, prices):
    for date, closes in prices[-10:].iterrows():
        assert model.post_close(date, closes[::-1])["status"] == "processed"
    oracle = library(prices)
    expected = oracle.forecast(5)

    forecast = model.forecast(5)
    assert forecast.attrs["as_of"] == prices.index[-1].date() == model.status()["as_of"]
    assert tuple(forecast.index) == expected.symbols
    np.testing.assert_allclose(forecast["volatility"], expected.volatility, rtol=1e-9)
    np.testing.assert_allclose(forecast["2.5%"], expected.quantiles([0.025])[0], rtol=1e-9)
    chosen = list(prices.columns[[2, 0]])
    covariance = model.covariance(5, symbols=chosen)
    np.testing.assert_allclose(covariance, expected.covariance_frame().loc[chosen, chosen], 1e-9)
    assert list(covariance.index) == list(covariance.columns) == chosen
    past = model.covariance(date=prices.index[-11])
    np.testing.assert_allclose(past, library(prices[:-10]).forecast().covariance, rtol=1e-9)

    symbol = prices.columns[1]
    assert list(model.parents(symbol).index) == [each.symbol for each in oracle.parents(symbol)]
    assert model.stress().index.tolist() == prices.index[1:].tolist()
    assert model.stress(start="2099-01-01").entropy.empty
    returns = model.returns(symbol, days=5)
    np.testing.assert_allclose(returns.log_return, np.log(prices[symbol]).diff()[-5:], rtol=1e-5)
    assert model.calibration()["as_of"] == prices.index[-1].date()


def test_risk_and_scenarios(model):
    covariance, mean = model.covariance(), model.forecast()["mean"]
    first, second = covariance.index.drop("INDEX")[:2]
    weights = pd.Series({first: 0.6, second: 0.4})
    risk = model.risk(weights, level=0.95)
    assert risk["contributions"].sum() == pytest.approx(risk["volatility"])
    assert risk["volatility"] ** 2 == pytest.approx(
        weights @ covariance.loc[weights.index, weights.index] @ weights
    )
    given = model.scenario({"INDEX": -0.05}, weights=weights)
    betas = covariance["INDEX"] / covariance.loc["INDEX", "INDEX"]
    np.testing.assert_allclose(given["mean"], mean + betas * (-0.05 - mean["INDEX"]), rtol=1e-6)
    assert given.attrs["risk"]["expected_return"] < 0
    correlation = model.correlation()
    spreads = np.sqrt(np.diag(covariance))
    expected = (covariance / np.outer(spreads, spreads)).loc[correlation.index, correlation.columns]
    np.testing.assert_allclose(correlation, expected, atol=0.01)


def test_portfolios(model, prices):
    mine, symbol = model.portfolio("mine"), prices.columns.drop("INDEX")[0]
    mine.define(long_only=True, bounds={symbol: {"max_weight": np.float64(0.1)}})
    assert mine.definition() == model.portfolios()["mine"]
    mine.set_holdings(pd.Series({symbol: 1.0}))
    assert mine.holdings().to_dict() == pytest.approx({symbol: 1.0})
    table = model.weights("mine")
    assert table.weight.sum() == pytest.approx(1)
    assert table.loc[symbol, "trade"] == pytest.approx(table.loc[symbol, "weight"] - 1)
    assert table.loc[symbol, "weight"] <= 0.1 + 1e-9
    assert mine.performance().index[-1] == prices.index[-11]
    mine.delete()
    assert "mine" not in model.portfolios()


def test_gaps_corrections_and_changes_of_symbol(model, prices):
    date, (old, other) = prices.index[-10], prices.columns.drop("INDEX")[:2]
    closes = prices.loc[date].mask(prices.columns == old)
    model.post_close(date.tz_localize("Asia/Tokyo"), closes, splits={other: np.int64(1)})
    stored = model.closes(np.datetime64(date))
    np.testing.assert_array_equal(stored, closes)
    assert stored.attrs["splits"] == {other: 1}
    assert model.correct_close(date, prices.loc[date])["revision"] == 2
    assert model.forecast(revision=1).loc[old, "status"] == "halted"
    model.withdraw_close(date)
    assert len(model.revisions()["corrections"]) == 2
    model.change_symbols(rename={old: "BRK/B ?#"}, add="NEW")
    assert model.wait()["symbols"][-1] == "NEW"
    assert model.parents("BRK/B ?#").attrs["symbol"] == "BRK/B ?#"


def test_a_table_is_sent_exactly_whatever_its_symbols(client, name, prices):
    prices.columns = ["Close", "date", "NA", "7203"]
    model = client.create_model(name, prices.columns, settings=preset("M2"))
    assert model.post_history(prices[:3], wait=0)["stored"] == 3
    assert model.closes(prices.index[2]).to_dict() == prices.iloc[2].to_dict()
    assert name in [status["name"] for status in client.models()]
    model.delete()
    with pytest.raises(NotFoundError):
        model.status()


def test_files_and_their_options(client, model, prices, tmp_path):
    for symbol, closes in prices[-10:].items():
        closes.rename("Close").to_csv(tmp_path / f"{symbol}.csv")
    assert model.post_history(tmp_path)["stored"] == 10
    file = b"Date,A,B\n01/02/2024,5,6\n"
    with pytest.raises(RefusedError, match="date_order"):
        client.preview(file)
    assert client.preview(file, date_order="dmy")["start"] == dt.date(2024, 2, 1)


def test_health_and_metrics(client, model):
    assert client.health()["workers"] == 1
    assert model.name in client.metrics()


def test_errors_are_typed(client, model, prices):
    with pytest.raises(ConflictError) as conflict:
        model.post_close(prices.index[-11], 2 * prices.iloc[-11])
    assert conflict.value.status == 409
    with pytest.raises(RefusedError, match="TYPO"):
        model.post_close(prices.index[-10], {"TYPO": 5})
    with pytest.raises(NotFoundError, match="absent"):
        client.model("absent").forecast()
    for call in (
        lambda: model.post_close("01/02/2024", prices.iloc[-10]),
        lambda: model.post_close(prices.index[-10], prices.iloc[-10] * np.inf),
        lambda: model.post_close(prices.index[-10], [1, 2, 3, 4]),
        lambda: model.post_history(prices.reset_index()),
        lambda: model.portfolio("..").delete(),
        lambda: Client("ftp://127.0.0.1"),
    ):
        with pytest.raises(InputError):
            call()
    assert model.status()["closes"] == len(prices) - 10
