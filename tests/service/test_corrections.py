"""A correction gives what a model fed the right data would have, and keeps what was published."""

from itertools import islice

import numpy as np
import pytest

from sgdlm.desk import Desk
from sgdlm.portfolio import Definition
from sgdlm.research.simulate import simulated_prices
from tests.support.backends import only_on
from tests.support.oracle import (
    assert_same_forecast,
    assert_same_weights,
    reports_of,
    step_through,
)
from tests.support.remote import close_body, dates_of


def put(remote, prices, place, **options):
    body = close_body(prices, place)
    return remote.send("PUT", f"/closes/{body.pop('date')}", body, **options)


def assert_as_if_fed(remote, prices, **query):
    report = reports_of(prices, benchmark="INDEX")[-1]
    assert_same_forecast(remote, report.forecast, **query)
    assert_same_weights(remote, report, **query)
    points = remote.get("/stress", **query)["points"]
    assert [point["date"] for point in points] == dates_of(prices)[1:]


@only_on("postgresql")
def test_correcting_a_close_200_days_back(model):
    right = simulated_prices(6, 225, 2)
    wrong, dates = right.copy(), dates_of(right)
    wrong.iloc[-201, 2] *= 1.07
    model.load(wrong)
    published = model.get("/forecast"), model.get("/stress")

    with model.stream() as live:
        assert put(model, right, -201)["revision"] == 2
        notice, *restated = islice(live, 202)

    assert_as_if_fed(model, right)
    assert model.get("/forecast")["revision"] == model.get()["revision"] == 2
    assert model.get("/forecast")["series"] != published[0]["series"]
    assert (model.get("/forecast", revision=1), model.get("/stress", revision=1)) == published
    assert (notice["event"], notice["date"], notice["revision"]) == ("revision", dates[-201], 2)
    assert [(each["date"], each["entropy"], each["revision"]) for each in restated] == [
        (point["date"], point["entropy"], 2) for point in model.get("/stress")["points"][-201:]
    ]
    assert put(model, right, -201)["revision"] == 2


@pytest.mark.parametrize("place", [0, 8, 15])
def test_withdrawing_and_inserting_a_day(model, prices, place):
    model.load(prices[:16])
    without = prices[:16].drop(prices.index[place])

    model.send("DELETE", f"/closes/{dates_of(prices)[place]}")
    assert_as_if_fed(model, without)
    assert model.ask("GET", "/forecast", date=dates_of(prices)[place]).status_code == 404

    put(model, prices, place)
    model.post(prices[16:18])
    assert_as_if_fed(model, prices[:18])
    assert_as_if_fed(model, prices[:16], revision=1)
    assert model.get("/revisions")["corrections"][0]["action"] == "withdrawn"


def test_withdrawing_the_only_close(model, prices):
    model.post(prices[5:6])
    model.send("DELETE", f"/closes/{dates_of(prices)[5]}")
    assert (model.get()["as_of"], model.get()["state"]) == (None, "ready")
    model.load(prices[:10])
    assert_as_if_fed(model, prices[:10])


def test_corrections_and_closes_in_quick_succession(model, prices):
    wrong = prices.copy()
    wrong.iloc[[25, 5, 15], 1] *= 1.05
    model.load(wrong[:30], wait=0)
    for number, place in enumerate([25, 5, 15]):
        put(model, prices, place, wait=0)
        model.post(prices[30 + number : 31 + number], wait=0)
    model.post(prices[33:34])
    assert_as_if_fed(model, prices[:34])
    assert (model.get()["revision"], model.get()["pending"]) == (4, 0)


def test_changes_keep_their_place_in_a_replay(model):
    right = simulated_prices(7, 80, 3)
    early = right.iloc[:, :6]
    late = right.drop(columns="S002").rename(columns={"S001": "BRK/B"})
    wrong = early.copy()
    wrong.iloc[30, 1] *= 1.06
    holdings = {"BRK/B": 0.5, "S003": 0.4}
    change = {"add": ["S006"], "remove": ["S002"], "rename": {"S001": "BRK/B"}}

    model.send(
        "PUT", "/portfolios/long", {"long_only": True, "bounds": {"S001": {"max_weight": 0.2}}}
    )
    model.load(wrong[:66], wait=0)
    model.send("PATCH", "/symbols", change, wait=0)
    model.load(late[66:72], wait=0)
    model.send("POST", "/portfolios/long/holdings", {"weights": holdings})
    assert model.get("/portfolios/long/holdings")["weights"] == pytest.approx(holdings)
    model.send("DELETE", "/portfolios/neutral", wait=0)
    model.load(late[72:])
    # A renamed series can be corrected under today's symbol.
    put(model, early.rename(columns=change["rename"]), 30)

    desk = Desk(early.columns, benchmark="INDEX")
    desk.define("long", Definition(long_only=True, bounds={"S001": {"max_weight": 0.2}}))
    before = step_through(desk, early[:66])[50]
    desk.remove(["S002"])
    desk.rename(change["rename"])
    desk.add(["S006"])
    step_through(desk, late[66:72])
    desk.set_holdings("long", holdings)
    desk.drop("neutral")
    report = step_through(desk, late[72:])[-1]
    assert_same_forecast(model, report.forecast)
    assert_same_weights(model, report)
    assert_same_forecast(model, before.forecast, date=before.date)
    assert model.get()["symbols"] == list(late.columns)
    assert model.get()["removed"] == ["S002"]
    assert list(model.get("/portfolios")["portfolios"]) == ["min-variance", "equal", "long"]
    assert list(model.get("/portfolios/long")["bounds"]) == ["BRK/B"]
    assert model.get("/parents/BRK/B")["parents"]
    returns = [point["log_return"] for point in model.get("/returns/BRK/B")["points"]]
    assert returns == pytest.approx(np.diff(np.log(right["S001"])), abs=1e-7)
    # The growing file still has the removed series, and has the newcomer's past.
    assert model.load(right.rename(columns=change["rename"]))["stored"] == 0


def test_a_change_outlives_the_close_that_it_followed(model, prices):
    model.load(prices[:10])
    model.send("PUT", "/closes/2006-06-01", {"closes": close_body(prices, 10)["closes"]})
    model.send("PATCH", "/symbols", {"rename": {"S001": "NEW"}})
    model.send("DELETE", "/closes/2006-06-01")
    renamed = prices.rename(columns={"S001": "NEW"})
    assert model.get("/forecast")["as_of"] == dates_of(prices)[9]
    model.post(renamed[10:12])
    _, covariance = model.moments()
    expected = reports_of(prices[:12], benchmark="INDEX")[-1].forecast
    np.testing.assert_allclose(covariance, expected.covariance, rtol=1e-9)


def test_a_split_survives_correction_and_withdrawal_of_its_day(model, prices):
    prices = prices[:16]
    model.load(prices[:10])
    raw, date = prices.copy(), dates_of(prices)[10]
    raw.iloc[10:, 1] /= 4
    model.post(raw[10:11] * 1.001, splits={"S001": 4})
    model.load(raw[11:])

    put(model, raw, 10)
    assert model.get(f"/closes/{date}")["splits"] == {"S001": 4}
    assert_as_if_fed(model, prices)
    assert "have moved" in model.send("DELETE", f"/closes/{date}")["warnings"][0]
    assert_as_if_fed(model, prices.drop(prices.index[10]))
