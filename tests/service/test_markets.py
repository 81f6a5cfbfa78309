"""Gaps, splits, rebased downloads, calendars and file forms, through the service."""

import gzip

import numpy as np
import pytest

import sgdlm
from sgdlm.desk import Desk
from sgdlm.market import Close
from tests.support.backends import only_on
from tests.support.oracle import assert_same_forecast, reports_of
from tests.support.remote import Remote, close_body, dates_of

# Nothing here depends on the kind of database.
pytestmark = only_on("sqlite")


def test_missing_prices_are_missing_in_both_routes(model, prices):
    holed = prices.mask(np.random.default_rng(0).random(prices.shape) < 0.1)
    holed.iloc[:40, 4] = holed.iloc[-1, 1] = np.nan
    model.load(holed[:-10])
    model.post(holed[-10:-1])
    body = close_body(holed, -1)
    del body["closes"]["S001"]

    assert "S001" in model.send("POST", "/closes", body)["warnings"][0]
    assert_same_forecast(model, reports_of(holed, benchmark="INDEX")[-1].forecast)
    assert model.get("/forecast")["series"]["S001"]["status"] == "halted"


def test_the_order_of_columns_and_the_form_of_a_file_change_nothing(service, prices, reports):
    other = Remote(service.http, prices.columns, benchmark="INDEX")
    shuffled = prices[:-20].sample(frac=1, axis=1, random_state=1)[::-1].rename(columns=str.lower)
    text = shuffled.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y")

    answer = other.ask("POST", "/history", gzip.compress(text.encode()), wait=60, date_order="dmy")

    assert answer.json()["notes"]
    assert_same_forecast(other, reports[-21].forecast)


def test_a_preview_shows_what_would_be_read(service, prices):
    holed = prices.copy()
    holed.iloc[0, 1] = np.nan
    preview = service.http.post("/v1/prices/preview", content=holed.to_csv()).json()
    dates = dates_of(prices)
    assert (preview["start"], preview["end"]) == (dates[0], dates[-1])
    assert (preview["symbols"], preview["days"], preview["missing"]) == ([*prices], len(prices), 1)
    assert preview["rows"][0]["closes"][:2] == [pytest.approx(prices.iloc[0, 0]), None]


def test_a_rebased_download_joins_without_a_jump(loaded, prices, reports):
    rebased = prices.assign(S001=prices["S001"] / 2, S003=prices["S003"] * 0.99)

    answer = loaded.load(rebased[:-5])
    loaded.post(rebased[-5:-3])
    loaded.load(rebased)

    assert answer["stored"] == 15
    assert "S001" in answer["warnings"][0]
    assert_same_forecast(loaded, reports[-1].forecast)


def test_returns_join_the_stored_closes_only_where_they_overlap(loaded, prices, reports):
    returns = prices.pct_change()
    apart = loaded.ask("POST", "/history", returns[-15:].to_csv(), values="returns")
    assert (apart.status_code, "overlap" in apart.text) == (422, True)

    loaded.ask("POST", "/history", returns[-25:].to_csv(), values="returns", wait=60)
    _, covariance = loaded.moments()
    expected = reports[-1].forecast.covariance
    np.testing.assert_allclose(covariance, expected, rtol=1e-6)


def test_an_undeclared_jump_is_named_in_the_answer(loaded, prices):
    answer = loaded.post(prices[-20:-19].assign(S002=lambda table: table["S002"] * 100))
    assert any("S002" in warning for warning in answer["warnings"])
    assert loaded.get()["warnings"] == loaded.get("/forecast")["warnings"] == answer["warnings"]


def test_dividends_and_predictors_reach_the_model(service, prices):
    options = {"preset": "M2", "settings": {"external_predictors": 1}}
    remote = Remote(service.http, prices.columns, **options)
    desk = Desk(prices.columns, settings=sgdlm.preset("M2", external_predictors=1))
    signals = np.random.default_rng(0).normal(size=(12, prices.shape[1], 1))
    for place, signal in enumerate(signals):
        dividends = {"S001": 1.5} if place == 5 else {}
        predictors = dict(zip(prices.columns, signal.tolist(), strict=True))
        remote.post(prices[place : place + 1], dividends=dividends, predictors=predictors)
        row = prices.iloc[place]
        report = desk.step(Close(row.name.date(), row.to_numpy(), {}, dividends, signal))
    assert_same_forecast(remote, report.forecast)


def test_a_calendar_dates_the_forecast_and_notices_a_skipped_day(service):
    remote = Remote(service.http, ["A", "B"], calendar="XNYS")
    remote.send("POST", "/closes", {"date": "2024-07-01", "closes": {"A": 10, "B": 20}})
    answer = remote.send(
        "POST", "/closes", {"date": "2024-07-03", "closes": {"A": 10.1, "B": 20.1}}
    )
    assert "2024-07-02" in answer["warnings"][0]
    assert remote.get("/forecast")["next_date"] == remote.get()["next_date"] == "2024-07-05"
