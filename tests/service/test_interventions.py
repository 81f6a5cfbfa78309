"""Interventions through the service, held against the library and against plain arithmetic."""

import json

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import delete, select

from sgdlm import History
from sgdlm.desk import Desk
from sgdlm.market import closes_in
from sgdlm.research.simulate import simulated_prices
from sgdlm.service.store import schema
from sgdlm.service.store.database import Database
from sgdlm.service.store.transfer import export_model, import_model
from tests.support.backends import only_on
from tests.support.oracle import assert_same_forecast, assert_same_weights, step_through
from tests.support.remote import Remote, dates_of
from tests.support.workers import claim, drain, execute, fresh_hand

NEWS = {"symbols": ["S001"], "volatility": 3, "mean": 0.01}


def put(model, name, date, wait=170, **fields):
    return model.send("PUT", f"/interventions/{name}", {"date": date, **NEWS, **fields}, wait)


def figures(model, **query):
    """What a trader reads: a series' volatility at two horizons, a book's risk, and a weight."""
    forecasts = (model.get("/forecast", horizon=days, **query)["series"] for days in (1, 10))
    return np.array(
        [
            *(each["S001"]["volatility"] for each in forecasts),
            model.get("/books/main/risk", **query)["value_at_risk"],
            model.get("/books", **query)["books"]["main"]["value_at_risk"],
            model.get("/weights/min-variance", **query)["weights"]["S001"],
        ]
    )


def assert_as_in_the_library(model, prices, interventions, *places):
    history = History.of(prices, benchmark="INDEX", interventions=interventions)
    for date in prices.index[list(places)].date:
        for horizon in 1, 10:
            forecast = history.outlook_on(date, horizon).forecast
            assert_same_forecast(model, forecast, horizon=horizon, date=date)


@pytest.fixture
def held(loaded, prices):
    loaded.send("PUT", "/books/main", {"positions": {"S001": 100}, "date": dates_of(prices)[50]})
    return loaded


def test_news_on_a_coming_day_is_published_at_once_and_can_be_taken_back(service, held, prices):
    *_, earlier, today, tomorrow = dates_of(prices)[:-19]
    plain, past, seen = figures(held), figures(held, date=earlier), held.get()["last_event"]

    receipt = put(held, "results", tomorrow, mean=0)

    assert (receipt["revision"], receipt["changes"]["review"]) == (1, False)
    told = f"Set the intervention results, for S001 on {tomorrow}: volatility times 3."
    assert held.get("/activity")["entries"][0]["summary"] == told
    ratios = figures(held) / plain
    assert ratios[0] == pytest.approx(3)
    assert ratios[1] ** 2 * plain[1] ** 2 == pytest.approx(plain[1] ** 2 + 8 * plain[0] ** 2, 0.02)
    assert 2.5 < ratios[2] == pytest.approx(ratios[3])
    assert ratios[2] < 3.5
    assert ratios[4] < 0.8
    step_through(desk := Desk(prices.columns, benchmark="INDEX"), prices[:-20])
    desk.set_interventions([NEWS | {"date": tomorrow, "mean": 0}])
    assert_same_weights(held, desk.report())
    assert figures(held, date=earlier).tolist() == past.tolist()
    answer = held.get("/interventions/results")
    assert (answer["status"], answer["outcomes"], answer["as_of"]) == ("coming", [], today)
    assert held.get("/interventions", date=earlier)["interventions"] == {}
    assert put(held, "results", tomorrow, mean=0)["activity"] is None

    database, events = Database(service.config), schema.events.c
    with database.read() as connection:
        ours = select(schema.models.c.id).where(schema.models.c.name == held.name)
        query = select(events.topic, events.data).where(events.model_id.in_(ours), events.id > seen)
        sent = {topic: json.loads(data) for topic, data in connection.execute(query)}
    database.close()
    assert [
        sent["forecast"]["series"]["S001"]["volatility"],
        sent["books"]["books"]["main"]["value_at_risk"],
        sent["weights"]["portfolios"]["min-variance"]["weights"]["S001"],
    ] == pytest.approx(figures(held)[[0, 3, 4]])

    deletion = held.send("DELETE", "/interventions/results")
    assert figures(held) == pytest.approx(plain)
    assert held.ask("GET", "/interventions/results").status_code == 404
    held.send("POST", f"/activity/{deletion['activity']}/undo")
    assert figures(held) == pytest.approx(plain * ratios)

    held.post(prices[-20:-19])
    point = held.get("/books/main/backtest")["points"][-1]
    assert point["value_at_risk"] == pytest.approx(plain[3] * ratios[3])


def test_news_on_a_past_day_reaches_every_horizon_that_includes_it(held, prices):
    dates, stored = dates_of(prices), prices[:-20]
    plain = {place: figures(held, date=dates[place]) for place in (58, 62, 65)}

    receipt = put(held, "results", dates[63], forget=0.5)

    assert (receipt["revision"], receipt["changes"]["restated_from"]) == (2, dates[0])
    days_ahead, eve = (figures(held, date=dates[place]) / plain[place] for place in (58, 62))
    assert days_ahead[[0, 2, 3]] == pytest.approx(1)
    assert days_ahead[1] > 1.2
    assert eve[0] == pytest.approx(3)
    assert min(eve[1:4]) > 1.2
    assert eve[4] < 0.8
    news = {"results": {"date": dates[63], "forget": 0.5, **NEWS}}
    assert_as_in_the_library(held, stored, news, 58, 62, 65)
    (desk := Desk(prices.columns, benchmark="INDEX")).set_interventions(news)
    assert_same_weights(held, step_through(desk, stored)[-1])

    (outcome,) = held.get("/interventions/results")["outcomes"]
    quiet = held.get("/forecast", date=dates[62], revision=1)["series"]["S001"]
    assert (outcome["date"], outcome["symbol"]) == (dates[63], "S001")
    assert [outcome[k] for k in ("move", "mean", "mean_without", "volatility")] == pytest.approx(
        [
            np.log(prices["S001"]).diff().iloc[63],
            *(quiet["mean"] + 0.01, quiet["mean"], 3 * quiet["volatility"]),
        ]
    )
    assert held.get("/interventions", revision=1)["interventions"] == {}
    assert put(held, "results", dates[63], forget=0.5, note="Only a note")["revision"] == 2

    refusal = held.ask("POST", f"/activity/{receipt['activity']}/undo")
    held.send("POST", f"/activity/{refusal.json()['entry']}/undo")
    held.send("POST", f"/activity/{receipt['activity']}/undo")
    for place, before in plain.items():
        assert figures(held, date=dates[place]) == pytest.approx(before)


@only_on("sqlite")
def test_a_past_day_is_replayed_from_the_longest_horizon_before_it(service):
    prices = simulated_prices(3, 270, 2)
    dates, model = dates_of(prices), Remote(service.http, prices.columns, benchmark="INDEX")
    model.load(prices)
    plain = model.moments(horizon=250, date=dates[15])[1]

    assert put(model, "late", dates[265])["changes"]["restated_from"] == dates[15]

    desk = Desk(prices.columns, benchmark="INDEX")
    desk.set_interventions([{"date": dates[265], **NEWS}])
    reports = list(desk.run(closes_in(prices)))
    assert_same_weights(model, reports[-1])
    forecast = reports[15].forecast.over(250)
    assert forecast.covariance[1, 1] > 1.01 * plain[1, 1]
    assert_same_forecast(model, forecast, horizon=250, date=dates[15])
    assert model.send("DELETE", "/interventions/late")["changes"]["restated_from"] == dates[15]
    assert model.moments(horizon=250, date=dates[15])[1] == pytest.approx(plain)


def test_they_outlast_a_restart_a_correction_a_rebuild_and_an_export(api, hire, prices, tmp_path):
    dates, model = dates_of(prices), Remote(api.http, prices.columns, benchmark="INDEX")
    news = {"past": {"date": dates[20], **NEWS}, "coming": {"date": dates[33], **NEWS}}
    model.load(prices[:30], wait=0)
    for name, fields in news.items():
        put(model, name, wait=0, **fields)
    assert model.get("/interventions/past")["status"] == "pending"
    drain(hire())
    model.load(prices[30:32], wait=0)
    drain(worker := fresh_hand(hire))
    assert_as_in_the_library(model, prices[:32], news, 19, 31)

    execute(worker, delete(schema.snapshots))
    (corrected := prices[:36].copy()).iloc[25, 2] *= 1.01
    model.load(prices[32:36], wait=0)
    model.send("PATCH", f"/closes/{dates[25]}", {"closes": {"S002": corrected.iloc[25, 2]}}, 0)
    drain(worker)
    assert_as_in_the_library(model, corrected, news, 19, 32, 35)

    export_model(worker.database, model.name, tmp_path / "model")
    model.path = f"/v1/models/{import_model(worker.database, tmp_path / 'model', 'copy').name}"
    model.send("POST", "/rebuild", {}, wait=0)
    drain(worker)
    assert model.get()["rebuild"]["state"] == "done"
    assert_as_in_the_library(model, corrected, news, 19, 32, 35)


def test_a_close_does_not_overtake_news_that_came_after_the_worker_took_the_model(
    api, hire, prices
):
    model, worker = Remote(api.http, prices.columns, benchmark="INDEX"), hire()
    model.load(prices[:5], wait=0)
    claimed = claim(worker)
    put(model, "results", dates_of(prices)[5], wait=0)
    model.post(prices[5:6], wait=0)
    worker.take_turn(claimed)
    drain(worker)
    assert model.get("/interventions/results")["status"] == "applied"


@only_on("sqlite")
def test_they_follow_renamings_removals_and_backfills(service, prices):
    dates, first = dates_of(prices), prices[:30].drop(columns="S005")
    model = Remote(service.http, first.columns, benchmark="INDEX")
    model.load(first)
    put(model, "pair", dates[31], symbols=["S001", "S002"])
    put(model, "gone", dates[31], symbols=["S002"])
    change = {"rename": {"S001": "NEW"}, "remove": ["S002"], "add": ["S005"]}
    model.send("PATCH", "/symbols", change)
    assert (
        "from before it joined" in put(model, "early", dates[20], symbols=["S005"])["warnings"][0]
    )

    later = prices[:33].drop(columns="S002").rename(columns={"S001": "NEW"})
    answer = model.ask(
        "POST", "/history", later.to_csv(index_label="date"), backfill=True, wait=170
    )

    assert answer.status_code == 200, answer.text
    listed = model.get("/interventions")
    assert {k: (v["symbols"], v["status"]) for k, v in listed["interventions"].items()} == {
        "early": (["S005"], "applied"),
        "gone": (["S002"], "unused"),
        "pair": (["NEW", "S002"], "applied"),
    }
    assert [each["symbol"] for each in listed["outcomes"]] == ["S005", "NEW"]
    assert list(model.get("/interventions", symbols="NEW")["interventions"]) == ["pair"]


@only_on("sqlite")
def test_news_that_was_given_while_its_day_was_withdrawn_holds_when_it_is_back(loaded, prices):
    dates = dates_of(prices)
    withdrawal = loaded.ask("DELETE", "/closes", start=dates[62], wait=170).json()
    put(loaded, "results", dates[62])
    loaded.send("POST", f"/activity/{withdrawal['activity']}/undo")
    assert_as_in_the_library(loaded, prices[:-20], news := [{"date": dates[62], **NEWS}], 61, 65)
    step_through(desk := Desk(prices.columns, benchmark="INDEX"), prices[:62])
    desk.set_interventions(news)
    assert_same_weights(loaded, step_through(desk, prices[62:-20])[-1])


def test_a_calendar_is_one_write_whose_past_days_are_scored(loaded, prices):
    dates = dates_of(prices)
    rows = [(dates[at], f"S00{at % 3 + 1}", 2) for at in (40, 50, 60, 70)]
    rows += [(dates[60], "S004", 4), (dates[61], "OTHER", 2)]
    table = pd.DataFrame(rows, columns=["date", "symbol", "volatility"])
    text = table.to_csv(index=False)

    assert loaded.ask("POST", "/interventions", text, dry_run=True).json()["stored"] == 5
    receipt = loaded.send("POST", "/interventions", text)

    assert (receipt["stored"], receipt["revision"]) == (5, 2)
    assert "Left out OTHER" in receipt["warnings"][0]
    assert receipt["changes"]["summary"][0].startswith("Set 5 interventions")
    news = table[:-1].rename(columns={"symbol": "symbols"}).to_dict("records")
    assert_as_in_the_library(loaded, prices[:-20], news, 39, 59, 65)
    again = loaded.send("POST", "/interventions", text)
    assert (again["stored"], again["activity"], again["revision"]) == (0, None, 2)

    answer = loaded.get("/interventions")
    found, scores = pd.DataFrame(answer["outcomes"]), answer["scores"]
    assert (scores["outcomes"], scores["days"], answer["total"]) == (4, 3, 5)
    errors = (found["move"] - found["mean"]) / found["volatility"]
    daily = (found["gain"] - found["gain"].mean()).groupby(found["date"]).sum()
    assert [scores[k] for k in ("variance_ratio", "gain", "gain_standard_error")] == pytest.approx(
        [(errors**2).mean(), found["gain"].mean(), daily.std() * np.sqrt(3) / 4]
    )
    nearest = loaded.get("/interventions", limit=3)
    assert (list(nearest["interventions"]), nearest["scores"]) == (
        [*answer["interventions"]][2:],
        scores,
    )
    assert loaded.get("/interventions", start=dates[41], end=dates[59])["total"] == 1
    lines = loaded.ask("GET", "/interventions", format="csv").text.splitlines()
    assert lines[1].startswith(f"S002-{dates[40]},{dates[40]},S002,2.0,0.0,0.0,,applied,")
    assert "add up" in put(loaded, "twice", dates[70], symbols="S002")["warnings"][0]

    loaded.send("POST", f"/activity/{receipt['activity']}/undo")
    assert list(loaded.get("/interventions")["interventions"]) == ["twice"]


@only_on("sqlite")
def test_what_the_worker_could_not_take_is_refused(service, model, prices):
    def refusal(method, route, body):
        answer = model.ask(method, route, body)
        assert answer.status_code in (409, 422), answer.text
        return answer.json()["detail"]

    body = {"date": dates_of(prices)[5], **NEWS}
    for wrong, cause in [
        ({"symbols": ["NOPE"]}, "does not have NOPE"),
        ({"symbols": ["*", "S001"]}, "comes alone"),
        ({"volatility": 0}, "volatility"),
        ({"volatility": None, "mean": None}, "at least one of"),
        ({"date": None}, "date"),
        ({"date": "0001-01-01"}, "1700"),
    ]:
        assert cause in refusal("PUT", "/interventions/news", body | wrong)
    assert "none of the model's symbols" in refusal(
        "POST", "/interventions", "date,symbol,volatility\n2024-01-02,NOPE,2\n"
    )

    model.load(prices[:10])
    put(model, "merger", body["date"], forget=0.5)
    assert "cannot forget" in refusal("POST", "/rebuild", {"preset": "W1"})
    deletion = model.send("DELETE", "/interventions/merger")
    model.send("POST", "/rebuild", {"preset": "W1"})
    assert "cannot forget" in refusal("PUT", "/interventions/news", body | {"forget": 0.5})
    assert "cannot forget" in refusal("POST", f"/activity/{deletion['activity']}/undo", None)
    assert model.get()["state"] == "ready"
