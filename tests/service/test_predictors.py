"""Named predictors through the service, held against the library and against a known slope."""

import io

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import delete

from sgdlm import History, preset
from sgdlm.desk import Desk
from sgdlm.market import closes_in
from sgdlm.research.simulate import simulated_returns
from sgdlm.service.store import schema
from sgdlm.service.store.transfer import export_model, import_model
from tests.support.backends import only_on
from tests.support.oracle import assert_same_forecast
from tests.support.remote import Remote, close_body, dates_of
from tests.support.workers import drain, execute, fresh_hand


@pytest.fixture(scope="module")
def prices(prices):
    return prices[:50]


@pytest.fixture(scope="module")
def tables(prices):
    """One by symbol with gaps, and one that all share, which has a row each week."""
    random = np.random.default_rng(3)
    signal = pd.DataFrame(random.normal(size=prices.shape), prices.index, prices.columns)
    signal.iloc[12], signal.iloc[20:24, 2] = np.nan, np.nan
    weekly = pd.Series(random.normal(20, 5, len(prices)), prices.index)[::5]
    return {"signal": signal.drop(columns="INDEX"), "fear": weekly.rename("level")}


def send(model, name, table, wait=170):
    return model.send("POST", f"/predictors/{name}", table.to_csv(index_label="date"), wait)


def read(model, name, **query):
    text = model.ask("GET", f"/predictors/{name}", format="csv", **query).text
    return pd.read_csv(io.StringIO(text), index_col="date")


def assert_as_in_the_library(model, prices, tables, *places, **options):
    history = History.of(prices, benchmark="INDEX", predictors=tables, **options)
    for date in prices.index[list(places or [-1])].date:
        for horizon in 1, 10:
            forecast = history.outlook_on(date, horizon).forecast
            assert_same_forecast(model, forecast, horizon=horizon, date=date)


@only_on("sqlite")
def test_a_known_slope_is_recovered_within_two_standard_errors(service):
    returns, random = simulated_returns(4, 400, 0), np.random.default_rng(1000)
    signal = pd.DataFrame(random.normal(50, 10, returns.shape), returns.index, returns.columns)
    returns["S001"] += 0.0008 * (signal["S001"].shift(1).fillna(50) - 50)
    model = Remote(service.http, returns.columns, benchmark="INDEX")
    model.load(100 * np.exp(returns.cumsum()))
    send(model, "signal", signal)

    for symbol, slope in ("S001", 0.0008), ("S002", 0):
        terms = model.get(f"/coefficients/{symbol}")["coefficients"]
        (found,) = (each for each in terms if each["name"] == "signal")
        assert abs(found["coefficient"] - slope) < 2 * found["standard_error"] < 0.0004


def test_rows_may_come_before_or_after_their_closes(api, hire, prices, tables):
    model, worker = Remote(api.http, prices.columns, benchmark="INDEX"), hire()
    signal, fear = tables.values()
    send(model, "signal", signal[:30], wait=0)
    model.load(prices[:40], wait=0)
    drain(worker)
    assert send(model, "fear", fear, wait=0)["changes"]["restated_from"] == dates_of(prices)[0]
    late = send(model, "signal", signal[:41], wait=0)
    assert (late["stored"], late["changes"]["restated_from"]) == (11, dates_of(prices)[30])
    drain(worker)
    assert_as_in_the_library(model, prices[:40], tables, 13, 22, 39)

    revision = model.get()["revision"]
    for place in range(40, 47):
        send(model, "signal", signal[: place + 1], wait=0)
        model.post(prices[place : place + 1], wait=0)
        drain(worker := fresh_hand(hire) if place == 43 else worker)
    assert model.get()["revision"] == revision
    assert_as_in_the_library(model, prices[:47], tables, 42, 44, 46)
    assert send(model, "signal", signal[:47], wait=0)["activity"] is None
    assert model.get()["settings"]["predictor_names"] == ["signal", "fear"]
    dates = dates_of(prices)
    assert model.get("/predictors")["predictors"] == {
        "signal": {"shared": False, "first_date": dates[0], "last_date": dates[46], "rows": 47},
        "fear": {"shared": True, "first_date": dates[0], "last_date": dates[45], "rows": 10},
    }


@only_on("sqlite")
def test_rows_that_are_shifted_into_the_future_change_no_earlier_forecast(model, prices, tables):
    dates, signal = dates_of(prices), tables["signal"]
    model.load(prices)
    plain = [model.moments(date=date) for date in (dates[20], dates[29], dates[45])]

    send(model, "signal", signal.shift(30, freq="B"))

    for date, before in zip((dates[20], dates[29]), plain, strict=False):
        for ours, theirs in zip(model.moments(date=date), before, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-7)
    assert not np.allclose(model.moments(date=dates[45])[0], plain[-1][0], rtol=1e-3)


def test_a_later_table_changes_only_its_cells_and_each_write_can_be_undone(model, prices, tables):
    signal, dates = tables["signal"], dates_of(prices)
    model.load(prices)
    first, _ = (send(model, name, table) for name, table in tables.items())
    patch = pd.DataFrame({"S002": [5.0, np.nan], "S003": [np.nan, -4.0]}, prices.index[[30, 31]])
    (mended := signal.copy()).update(patch)

    receipt = send(model, "signal", patch.assign(NOPE=1.0))

    assert receipt["changes"]["summary"][:2] == [
        f"Stored 2 changed rows of the predictor signal, from {dates[30]} to {dates[31]}.",
        f"The forecasts are restated from {dates[30]} on.",
    ]
    assert "Left out NOPE" in receipt["warnings"][0]
    np.testing.assert_allclose(read(model, "signal")[signal.columns], mended, rtol=1e-12)
    assert read(model, "signal", symbols="S002", start=dates[30], end=dates[30]).to_dict() == {
        "S002": {dates[30]: 5.0}
    }
    assert_as_in_the_library(model, prices, tables | {"signal": mended}, 31, -1)

    assert model.ask("POST", f"/activity/{first['activity']}/undo").status_code == 409
    model.send("POST", f"/activity/{receipt['activity']}/undo")
    assert_as_in_the_library(model, prices, tables, 31, -1)
    deletion = model.send("DELETE", "/predictors/signal")
    assert deletion["changes"]["summary"][0] == "Deleted the predictor signal."
    assert_as_in_the_library(model, prices, {"fear": tables["fear"]})
    namesake = send(model, "signal", signal[-3:])
    assert len(read(model, "signal")) == 3
    for entry in namesake, deletion:
        model.send("POST", f"/activity/{entry['activity']}/undo")
    assert_as_in_the_library(model, prices, tables)
    model.send("POST", f"/activity/{first['activity']}/undo")
    assert list(model.get("/predictors")["predictors"]) == ["fear"]


def test_they_outlast_a_renaming_an_export_and_a_rebuild(api, hire, prices, tables, tmp_path):
    model, worker = Remote(api.http, prices.columns, benchmark="INDEX"), hire()
    model.load(prices[:30], wait=0)
    send(model, "signal", tables["signal"][:35], wait=0)
    send(model, "fear", tables["fear"], wait=0)
    model.send("PATCH", "/symbols", {"rename": {"S001": "NEW"}}, wait=0)
    prices, signal = (each.rename(columns={"S001": "NEW"}) for each in (prices, tables["signal"]))
    assert send(model, "signal", signal, wait=0)["stored"] == 15
    model.load(prices[30:], wait=0)
    drain(worker)

    export_model(worker.database, model.name, tmp_path / "model")
    model.path = f"/v1/models/{import_model(worker.database, tmp_path / 'model', 'copy').name}"
    execute(worker, delete(schema.outlines))
    own = {"series_discounts": {"NEW": {"level_discount": 0.95}}}
    model.send("POST", "/rebuild", {"settings": model.get()["settings"] | own}, wait=0)
    drain(worker)

    status = model.get()
    assert (status["rebuild"]["state"], status["settings"]["external_predictors"]) == ("done", 2)
    assert_as_in_the_library(model, prices, tables | {"signal": signal}, settings=preset(**own))


@only_on("sqlite")
def test_named_ones_come_after_those_that_are_posted_with_each_close(service, prices, tables):
    settings, fear = {"external_predictors": 1}, tables["signal"]["S001"].fillna(1).rename("all")
    model = Remote(service.http, prices.columns, settings=settings)
    send(model, "fear", fear)
    desk = Desk(prices.columns, settings=preset(external_predictors=2))
    for place, close in enumerate(closes_in(prices[:15])):
        own = np.arange(6.0) * (-1) ** place
        posted = {symbol: [value] for symbol, value in zip(prices.columns, own, strict=True)}
        model.send("POST", "/closes", close_body(prices, place) | {"predictors": posted})
        both = np.column_stack([own, np.full(6, fear.iloc[place])])
        report = desk.step(type(close)(**vars(close) | {"predictors": both}))
    assert_same_forecast(model, report.forecast)
    assert model.get()["settings"]["predictor_names"] == ["predictor 1", "fear"]


@only_on("sqlite")
def test_what_the_worker_could_not_take_is_refused(service, prices, tables):
    def refusal(model, route, body):
        answer = model.ask("POST", route, body)
        assert answer.status_code in (409, 422), answer.text
        return answer.json()["detail"]

    signal, fear = (each.to_csv(index_label="date") for each in tables.values())
    assert "WDLM" in refusal(
        Remote(service.http, prices.columns, preset="W1"), "/predictors/fear", fear
    )
    model = Remote(service.http, prices.columns, settings={"external_predictors": 15})
    model.load(prices[:5])
    far = model.send("POST", "/predictors/fear", "date,level\n1999-01-04,1\n")
    assert "no value for any close" in far["warnings"][0]
    assert "at most 16" in refusal(model, "/predictors/signal", signal)
    assert "all series share" in refusal(model, "/predictors/fear", signal)
    assert "not finite" in refusal(model, "/predictors/fear", "date,level\n2020-01-02,1e200\n")
    deletion = model.send("DELETE", "/predictors/fear")
    model.send("POST", "/predictors/signal", signal)
    assert "at most 16" in refusal(model, f"/activity/{deletion['activity']}/undo", None)
    assert model.ask("DELETE", "/predictors/fear").status_code == 404
    assert model.get()["state"] == "ready"
