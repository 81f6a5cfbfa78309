import json
import signal
from dataclasses import fields, replace

import pandas as pd
import pytest
from prometheus_client.parser import text_string_to_metric_families

from sgdlm.service.monitoring.metrics import Gauges
from sgdlm.service.monitoring.survey import Survey
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE
from tests.support.keys import make_key
from tests.support.ports import free_port
from tests.support.remote import Remote
from tests.support.servers import missing_programs, own_servers
from tests.support.stack import Stack, eventually


def scrape(stack, model=None, url=""):
    """The samples of one model, or those without labels, by name."""
    families = text_string_to_metric_families(stack.http.get(f"{url}/metrics").text)
    labels = {"model": model} if model else {}
    samples = (sample for family in families for sample in family.samples)
    return {
        each.name.removeprefix("sgdlm_"): each.value for each in samples if each.labels == labels
    }


def test_metrics_agree_with_the_api(keyed, loaded, prices):
    eventually(lambda: scrape(keyed, loaded.name)["relay_lag_events"] == 0)
    found = scrape(keyed, loaded.name)
    assert found["entropy"] == loaded.get("/stress")["points"][-1]["entropy"]
    assert pd.Timestamp(found["as_of_timestamp_seconds"], unit="s") == prices.index[-1]
    assert found["backlog"] == found["backlog_wait_seconds"] == found["model_failed"] == 0
    assert found["cycle_seconds"] > 0
    age = pd.Timestamp.now("UTC") - pd.Timestamp(loaded.get()["received_at"])
    assert found["last_close_age_seconds"] == pytest.approx(age.total_seconds(), abs=5)
    assert keyed.http.get("/readyz").json() == {"status": "ok", "workers": 1, "redis": True}


@pytest.mark.parametrize(
    ("pending", "last_revision", "seconds"),
    [(3, 0, 40), (0, 1, 40), (0, 0, 0)],
    ids=["closes", "a correction", "only the snapshot"],
)
def test_the_wait_counts_while_readers_lack_something(pending, last_revision, seconds):
    blank = ModelRow(*[None] * len(fields(ModelRow)))
    queued = replace(blank, name="desk", as_of=NO_DATE, revision=0, waiting_since=60)
    model = replace(queued, pending=pending, last_revision=last_revision)
    gauges = {each.name: each for each in Gauges(Survey(now=100, models=[model]), 0).collect()}
    assert [each.value for each in gauges["sgdlm_backlog_wait_seconds"].samples] == [seconds]


def test_callers_cannot_add_labels(keyed, loaded):
    keyed.http.request("INVENTED", "/invented")
    loaded.get("/forecast")
    text = keyed.http.get("/metrics").text
    assert "invented" not in text.lower()
    assert '{method="GET",route="/v1/models/{model}/forecast",status="200"}' in text


def test_the_log_is_json_that_says_which_key_wrote(keyed, loaded):
    keyed.http.delete("/v1/models/a%0Ab")
    lines = [json.loads(line) for line in keyed.log().splitlines()]
    assert all({"time", "level", "logger", "process", "message"} <= line.keys() for line in lines)
    upload = next(line for line in lines if line.get("path") == f"{loaded.path}/history")
    assert (upload["method"], upload["status"]) == ("POST", 200)
    assert f"_{upload['key']}_" in keyed.http.headers["authorization"]
    assert not any(line.get("status") == 200 and line["method"] == "GET" for line in lines)


@pytest.mark.skipif(missing_programs() is not None, reason=str(missing_programs()))
def test_each_outage_shows_in_every_api_process(tmp_path, prices):
    with own_servers() as (postgres, bus):
        urls = {"database_url": postgres.url, "redis_url": bus.url}
        with Stack(tmp_path, **urls) as stack:
            stack.http.headers.update(make_key(stack, "write"))
            stack.serve(worker=False)
            stack.serve(worker=False, port=(port := free_port()))
            remote = Remote(stack.http, prices.columns)
            remote.load(prices, wait=0)
            both = "", f"http://127.0.0.1:{port}"
            assert stack.http.get("/readyz").json()["status"] == "degraded"
            assert [scrape(stack, remote.name, url)["backlog"] for url in both] == [40, 40]
            assert "entropy" not in scrape(stack, remote.name)

            bus.stop(signal.SIGKILL)
            worker = stack.start("worker")
            eventually(lambda: scrape(stack, remote.name)["backlog"] == 0)
            assert scrape(stack)["redis_up"] == 0
            assert stack.http.get("/readyz").json() == {
                "status": "degraded",
                "workers": 1,
                "redis": False,
                "redis_problem": "Redis does not answer.",
            }
            worker.terminate()
            worker.wait()
            bus.start()
            lags = [scrape(stack, remote.name, url)["relay_lag_events"] for url in both]
            assert lags == [remote.get()["last_event"]] * 2

            postgres.stop(signal.SIGINT)
            answer = stack.http.get("/readyz")
            assert (answer.status_code, answer.headers["retry-after"]) == (503, "2")
            assert "127.0.0.1" not in answer.text
            assert stack.http.get("/healthz").status_code == 200
            assert scrape(stack)["database_up"] == 0
            assert stack.http.get("/metrics", headers={"Authorization": ""}).status_code == 401
            postgres.start()
            eventually(lambda: stack.http.get("/readyz").is_success)
