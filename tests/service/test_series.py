"""Rates, currencies, frequencies and anomalies, from an upload to what is published."""

import math

import numpy as np
import pandas as pd
import pytest

from sgdlm.market import dates
from sgdlm.service.access import limits
from tests.support.backends import only_on
from tests.support.oracle import assert_same_forecast, reports_of
from tests.support.remote import Remote, close_body, dates_of
from tests.support.workers import drain


@pytest.fixture
def prices(prices):
    return prices[:70]


def test_a_table_adds_facts_and_a_price_file_overwrites_none(service, prices):
    series = {"S001": {"currency": "GBp", "tags": {"region": "UK"}}}
    model = Remote(service.http, prices.columns, series=series, currency="USD")
    table = "Ticker,Sector,ISIN\ns001,Energy,GB0007980591\nS002,Banks,\nGONE,Banks,\n"
    assert "GONE" in model.send("POST", "/series", table)["notes"][-1]
    assert model.ask("POST", "/series", "symbol,sector\nGONE,Banks\n").status_code == 422

    rows = prices[:9].rename(columns={"S001": "GB0007980591"}).rename_axis(columns="Symbol")
    rows = rows.stack().rename("Close").reset_index().assign(Currency="USD", Sector="Other")
    model.send("POST", "/history", rows.to_csv(index=False))
    status = model.get()
    assert status["series"]["S001"] == {
        "currency": "GBp",
        "tags": {"region": "UK", "sector": "Energy"},
        "aliases": ["GB0007980591"],
    }
    assert status["series"]["S002"] == {"currency": "USD", "tags": {"sector": "Banks"}}
    assert model.get(f"/closes/{dates_of(prices)[0]}")["closes"] == prices.iloc[0].to_dict()
    model.send("POST", "/history", rows.to_csv(index=False))
    model.send("POST", "/series", table)
    assert model.get() == status


def test_rates_of_any_sign_are_forecast_by_their_changes(service):
    steps = 0.03 * np.random.default_rng(3).standard_normal((70, 2))
    levels = pd.DataFrame(steps.cumsum(0) - 0.1, pd.bdate_range("2020", periods=70))
    levels.columns = ["OWN", "US10Y"]
    model = Remote(service.http, levels.columns, series={"OWN": {"kind": "rate"}})
    model.load(levels[:-1])
    model.post(levels[-1:])

    rates = {symbol: {"kind": "rate"} for symbol in levels}
    assert model.get()["series"] == rates | {"US10Y": {"kind": "rate", "curve": "USD", "tenor": 10}}
    assert_same_forecast(model, reports_of(levels, series=rates)[-1].forecast)
    assert 0.02 < model.get("/forecast")["series"]["OWN"]["volatility"] < 0.045
    points = model.get("/returns/OWN")["points"]
    assert {point["log_return"] for point in points} == {None}
    np.testing.assert_allclose([point["change"] for point in points], steps[1:, 0], rtol=1e-5)
    answer = model.ask("PATCH", "/symbols", {"series": {"OWN": {"kind": "price"}}})
    assert (answer.status_code, "do not fit" in answer.json()["detail"]) == (422, True)


@pytest.mark.parametrize(("frequency", "periods"), [("W-FRI", 52), ("D", 365)])
@only_on("sqlite")
def test_annual_figures_use_the_frequency_of_the_closes(service, prices, frequency, periods):
    model = Remote(service.http, prices.columns, benchmark="INDEX")
    model.load(prices.set_axis(pd.date_range("2020", periods=len(prices), freq=frequency)))
    assert model.get()["periods_per_year"] == periods
    series = model.get("/forecast", horizon=4)["series"]["S001"]
    assert series["annual_volatility"] == pytest.approx(series["volatility"] * (periods / 4) ** 0.5)
    record = model.get("/portfolios/equal/performance")
    returns = [point["net_return"] for point in record["points"][1:]]
    annual = np.std(returns, ddof=1) * math.sqrt(periods)
    assert record["summary"]["annual_volatility"] == pytest.approx(annual, rel=0.01)


def test_a_stock_beside_a_coin_keeps_its_own_year(service, prices):
    mixed = prices.set_axis(pd.date_range("2020", periods=len(prices)))
    mixed.loc[mixed.index.day_of_week > 4, mixed.columns[1:]] = np.nan
    model = Remote(service.http, mixed.columns)
    model.load(mixed)
    series = model.get("/forecast")["series"]
    years = [(each["annual_volatility"] / each["volatility"]) ** 2 for each in series.values()]
    assert years == pytest.approx([365, *[252] * 5])


def test_a_calendar_that_has_run_out_is_reported(api, hire, prices, monkeypatch):
    known, end = dates._bounds, prices.index[2].date()
    monkeypatch.setattr(dates, "_bounds", lambda name: (known(name)[0], end))
    monkeypatch.setattr(dates, "_decade", dates._decade.__wrapped__)
    model = Remote(api.http, prices.columns, calendar="24/5")
    model.load(prices[:3], wait=0)
    drain(hire())
    status = model.get()
    assert (status["next_date"], f"ends on {end}" in status["warnings"][0]) == (None, True)


@pytest.fixture
def halved(prices):
    prices = prices.copy()
    prices.iloc[60:, 2] /= 2
    return prices


def counted(model, prices, symbol="S002", **query):
    points = model.get(f"/returns/{symbol}", **query)["points"]
    return (
        sum(point["log_return"] or 0 for point in points) - np.log(prices).diff().iloc[:, 2].sum()
    )


def test_an_anomaly_is_overruled_in_one_step_and_the_ruling_can_be_lifted(model, halved):
    assert "not adjusted" in " ".join(model.load(halved)["notes"])
    model.send("PATCH", "/symbols", {"rename": {"S002": "NEW"}})
    (found,) = model.get("/anomalies")["anomalies"]
    day = dates_of(halved)[60]
    assert (found["date"], found["symbol"], found["treatment"]) == (day, "NEW", "split")
    assert counted(model, halved, "NEW") == pytest.approx(math.log(2), abs=1e-4)
    assert model.get("/anomalies", end=dates_of(halved)[59])["anomalies"] == []

    route = f"/anomalies/{found['id']}"
    for _ in range(2):
        assert model.send("PUT", route, {"treatment": "return"})["revision"] == 2
    (ruled,) = model.get("/anomalies")["anomalies"]
    assert (ruled["id"], ruled["treatment"], ruled["ruled"]) == (found["id"], "return", True)
    assert counted(model, halved, "NEW") == pytest.approx(0, abs=1e-4)
    assert model.get("/anomalies", revision=1)["anomalies"] == [found]

    model.send("DELETE", route)
    assert model.get("/anomalies")["anomalies"] == [found]
    assert model.ask("PUT", "/anomalies/none", {"treatment": "split"}).status_code == 404
    assert model.ask("PUT", route, {"treatment": "ignore"}).status_code == 422


def test_a_ruling_outlasts_other_corrections_but_not_one_of_its_own_price(model, prices, halved):
    model.load(halved)
    (found,) = model.get("/anomalies")["anomalies"]
    model.send("PUT", f"/anomalies/{found['id']}", {"treatment": "return"})
    for symbol, ruled in ("S001", True), ("S002", False):
        closes = close_body(halved, 60)["closes"]
        closes[symbol] *= 1.001
        model.send("PUT", f"/closes/{found['date']}", {"closes": closes})
        assert model.get("/anomalies")["anomalies"][0]["ruled"] == ruled


@pytest.mark.parametrize("told", ["upload", "rebuild"])
def test_no_loss_is_erased_from_prices_that_are_adjusted(model, halved, told):
    query = {"adjusted": told == "upload", "wait": 170}
    model.ask("POST", "/history", halved.to_csv(index_label="date"), **query).raise_for_status()
    if told == "rebuild":
        model.send("POST", "/rebuild", {"adjusted": True})
    assert counted(model, halved) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("version", [1, 2])
@only_on("sqlite")
def test_one_position_has_one_value_at_risk(service, prices, version):
    model = Remote(service.http, prices.columns, settings={"version": version})
    model.load(prices)
    for horizon in (1, 10, 250):
        series = model.get("/forecast", horizon=horizon, symbols="S003")["series"]["S003"]
        risk = model.ask("POST", "/risk", {"weights": {"S003": 1}, "horizon": horizon}).json()
        assert series["value_at_risk"] == pytest.approx(risk["value_at_risk"], rel=1e-9)
        if version == 2:
            loss = -math.expm1(series["quantiles"]["0.01"])
            assert loss == pytest.approx(risk["value_at_risk"], rel=1e-9)


@only_on("sqlite")
def test_the_nearest_series_are_the_most_correlated(model, prices):
    model.load(prices)
    whole, near = model.get("/correlation"), model.get("/correlation", near="S004", limit=3)
    row = dict(zip(whole["symbols"], whole["matrix"][whole["symbols"].index("S004")], strict=True))
    assert set(near["symbols"]) == set(sorted(row, key=row.get)[-3:])
    assert model.ask("GET", "/correlation", near="GONE").status_code == 422


@only_on("sqlite")
def test_only_the_latest_default_takes_a_whole_market(service):
    symbols = [f"S{number}" for number in range(limits.MOST_DENSE_SERIES + 1)]
    for settings in {"settings": {"version": 1}}, {"preset": "M1"}:
        answer = service.http.post("/v1/models", json={"name": "x", "symbols": symbols, **settings})
        assert (answer.status_code, "20000" in answer.json()["detail"]) == (422, True)
