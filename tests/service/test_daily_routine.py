"""Load a history, post closes, read the results: the same numbers as the library's."""

import io
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import sgdlm
from tests.support.oracle import assert_same_forecast, assert_same_weights
from tests.support.remote import Remote, close_body, dates_of


def test_history_then_closes_equal_the_bare_model(loaded, prices):
    answer = loaded.post(prices[-20:])

    assert (answer["date"], answer["status"]) == (dates_of(prices)[-1], "processed")
    library = sgdlm.Model(prices.columns, benchmark="INDEX")
    days = [library.update(row) for row in np.diff(np.log(prices.to_numpy()), axis=0)]
    assert_same_forecast(loaded, library.forecast())
    points = loaded.get("/stress")["points"]
    assert [point["date"] for point in points] == dates_of(prices)[1:]
    assert [point["entropy"] for point in points] == pytest.approx([day.entropy for day in days])
    assert [point["stress"] for point in points] == pytest.approx([day.stress for day in days])
    served = loaded.get(f"/parents/{prices.columns[2]}")["parents"]
    expected = library.parents(prices.columns[2])
    assert [(p["symbol"], p["stage"]) for p in served] == [(p.symbol, p.stage) for p in expected]
    assert [p["coefficient"] for p in served] == pytest.approx([p.coefficient for p in expected])


def test_past_days_read_as_they_were_published(loaded, prices, reports):
    for report in (reports[1], reports[62], reports[-21]):
        assert_same_forecast(loaded, report.forecast, date=report.date)
        assert_same_weights(loaded, report, date=report.date)
        parents = loaded.get("/parents/S002", date=report.date)["parents"]
        assert [p["symbol"] for p in parents] == [p.symbol for p in report.forecast.parents("S002")]
    assert sum(loaded.get("/weights/equal")["weights"].values()) == pytest.approx(1)
    assert "INDEX" not in loaded.get("/weights/neutral")["weights"]
    dates = dates_of(prices)
    points = loaded.get("/stress", start=dates[10], end=dates[12])["points"]
    assert [point["date"] for point in points] == dates[10:13]


def test_status_follows_the_model(service, model, prices):
    assert (model.get()["as_of"], model.get()["pending"]) == (None, 0)
    assert model.ask("GET", "/forecast").status_code == 404
    assert model.load(prices)["stored"] == len(prices)

    status = model.get()
    assert status in service.http.get("/v1/models").json()["models"]
    assert status["symbols"] == list(prices.columns)
    assert (status["as_of"], status["closes"]) == (dates_of(prices)[-1], len(prices))
    assert (status["revision"], status["state"], status["device"]) == (1, "ready", "cpu")
    assert sgdlm.Settings(**status["settings"]) == sgdlm.preset()

    assert model.ask("DELETE", "").status_code == 204
    assert model.ask("GET", "/forecast").status_code == 404
    assert model.ask("GET", "").status_code == 404


def test_repeats_change_nothing(loaded, prices):
    first = loaded.ask("POST", "/closes", close_body(prices, -20))
    assert (first.status_code, first.json()["status"]) == (202, "pending")
    loaded.post(prices[-20:-19])
    before = loaded.get(), loaded.get("/forecast")

    assert loaded.ask("POST", "/closes", close_body(prices, -20)).status_code == 200
    assert loaded.ask("POST", "/closes", close_body(prices, 5)).status_code == 200
    assert loaded.load(prices[:-19])["stored"] == 0
    assert (loaded.get(), loaded.get("/forecast")) == before


def test_the_stream_resumes_without_gap_or_repeat(loaded, prices):
    dates = dates_of(prices)
    with loaded.stream() as live:
        loaded.post(prices[-20:-10], wait=0)
        heard = list(islice(live, 10))
    assert [event["date"] for event in heard] == dates[-20:-10]
    loaded.post(prices[-10:])

    with loaded.stream(heard[-1]["id"]) as resumed:
        assert [event["date"] for event in islice(resumed, 10)] == dates[-10:]
    with loaded.stream(0) as whole:
        events = list(islice(whole, len(dates) - 1))
    points = loaded.get("/stress")["points"]
    assert [{key: event[key] for key in points[0]} for event in events] == points
    assert {event["event"] for event in events} == {"stress"}


def test_a_new_subscriber_is_told_where_to_resume(model, prices):
    model.load(prices[:3])
    with model.http.stream("GET", f"{model.path}/stress/stream") as answer:
        place = next(line for line in answer.iter_lines() if line.startswith("id: "))
    model.post(prices[3:5])
    with model.stream(int(place.removeprefix("id: "))) as resumed:
        assert next(resumed)["date"] == dates_of(prices)[3]


def test_a_stream_ends_with_its_model_and_ids_go_on_under_its_name(service, loaded, prices):
    with loaded.stream(0) as events:
        last = list(islice(events, len(prices) - 21))[-1]
        loaded.ask("DELETE", "")
        assert list(events) == []
    again = Remote(service.http, prices.columns, name=loaded.name)
    again.load(prices[:3])
    with again.stream(last["id"]) as events:
        assert next(events)["date"] == dates_of(prices)[1]


def test_covariance_in_each_form(model, prices):
    model.load(prices[:15])
    chosen = [prices.columns[3], prices.columns[1]]
    whole = model.get("/covariance")
    expected = pd.DataFrame(whole["matrix"], whole["symbols"], whole["symbols"]).loc[chosen, chosen]

    text = model.ask("GET", "/covariance", symbols=",".join(chosen), format="csv").text
    from_csv = pd.read_csv(io.StringIO(text), index_col=0)
    accept = {"Accept": "application/vnd.apache.arrow.stream"}
    data = model.http.get(f"{model.path}/covariance", params={"symbols": chosen}, headers=accept)
    from_arrow = pa.ipc.open_stream(data.content).read_pandas().set_index("symbol")

    for frame in (from_csv, from_arrow):
        pd.testing.assert_frame_equal(frame, expected, check_names=False, rtol=1e-12, atol=0)
