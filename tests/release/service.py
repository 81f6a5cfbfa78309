"""What the first release's service is told and asked. Tests repeat the stored requests."""

import csv
import io
import itertools
import json
from contextlib import nullcontext

import pandas as pd
import pyarrow.ipc

MESSY, PAPER = "/v1/models/messy", "/v1/models/paper"
EXPORTED = "messy", "paper"
# Steps of the story: where the database is saved, and where its user corrects the past.
_SAVED, _CORRECTED = 519, 512
_PAPER_DAYS = 30
_EVENTS = 5
_PORTFOLIOS = "min-variance", "equal", "neutral", "long", "slow", "paper", "tight"


def ask(http, method, route, body=None):
    """The status and the content of an answer. Writes are waited for."""
    if "/stream" in route:
        with http.stream(method, route) as answer:
            data = (line[6:] for line in answer.iter_lines() if line.startswith("data: "))
            first = itertools.islice(data, _EVENTS)
            return {"status": answer.status_code, "content": [*map(json.loads, first)]}
    if method != "GET" and "?" not in route:
        route += "?wait=170"
    answer = http.request(method, route, **{"content" if isinstance(body, str) else "json": body})
    return {"status": answer.status_code, "content": _content(answer)}


def _content(answer):
    kind = answer.headers["content-type"]
    if "arrow" in kind:
        return pyarrow.ipc.open_stream(answer.content).read_all().to_pydict()
    if "csv" in kind:
        header, *rows = csv.reader(io.StringIO(answer.text))
        return [header, *([row[0], *map(float, row[1:])] for row in rows)]
    return answer.json()


def surroundings():
    return nullcontext({})


def building(story, _):
    """The requests that make the database."""
    steps = story["steps"]
    model = {key: story[key] for key in ("symbols", "benchmark", "calendar")}
    yield "POST", "/v1/models", model | {"name": "messy"}
    yield from _writes(steps[:_CORRECTED], in_bulk=True)
    yield _correction(steps, "2022-12-01", "PAYS")
    yield "DELETE", f"{MESSY}/closes/2022-12-14"
    yield from _writes(steps[_CORRECTED:_SAVED])

    settings = {"external_predictors": 1, "core_parents": 2}
    paper = {
        "name": "paper",
        "symbols": story["symbols"][:4],
        "preset": "MA1",
        "settings": settings,
    }
    yield "POST", "/v1/models", paper
    yield from _with_predictors(story, 0, _PAPER_DAYS)


def reading():
    """Every way of reading what was stored."""
    yield "GET", "/v1/models"
    yield "GET", f"{MESSY}/stress/stream?after=0"
    yield "GET", f"{MESSY}/stress/stream?after=0&level=high"
    yield "GET", f"{MESSY}/portfolios"
    for route in ("portfolios/long", "portfolios/slow/holdings", "portfolios/long/holdings"):
        yield "GET", f"{MESSY}/{route}"
    for date in ("2021-01-04", "2021-05-13", "2022-12-01", "2022-12-14"):
        yield "GET", f"{MESSY}/closes/{date}"
    for form in ("csv", "arrow"):
        yield "GET", f"{MESSY}/covariance?format={form}&symbols=PAYS&symbols=WILD"
    for query in ("revision=1", "revision=2&date=2022-12-14", "date=2022-05-25", "date=2021-11-10"):
        yield from _day(query)
    yield "GET", f"{MESSY}/forecast?date=2022-12-14"
    yield "GET", f"{MESSY}/weights/target?date=2022-05-25"
    yield "GET", f"{MESSY}/stress?revision=1&start=2022-11-25"
    yield "GET", f"{MESSY}/stress?level=elevated&end=2022-06-30"
    yield "GET", f"{MESSY}/returns/MENDED?days=40&end=2021-12-10&coverage=0.9"
    yield "GET", f"{MESSY}/portfolios/long/performance?start=2021-11-01&end=2021-12-31"
    yield from _latest("2021-01-04")
    yield "GET", f"{PAPER}/forecast?horizon=10"


def carrying_on(story, _):
    """Repeats of what is stored change nothing. Then come new closes."""
    steps = story["steps"]
    yield from _writes(steps[_SAVED - 1 : _SAVED])
    yield from _writes(steps[_SAVED - 3 : _SAVED + 3], in_bulk=True)
    yield from _writes(steps[_SAVED + 3 :])
    yield from _latest("2023-01-01")
    yield from _with_predictors(story, _PAPER_DAYS - 1, _PAPER_DAYS + 3)
    yield "GET", f"{PAPER}/forecast?horizon=10"


def correcting(story, _):
    """A replay from one of the stored snapshots, and one from before the first of them."""
    yield _correction(story["steps"], "2022-09-01", "WILD")
    yield from _latest("2022-12-01")
    yield _correction(story["steps"], "2021-01-05", "GAPS")
    yield from _latest("2021-01-04")
    for query in ("date=2022-05-25", "revision=1", "revision=4&date=2022-09-02"):
        yield from _day(query)


def _latest(start):
    yield "GET", MESSY
    yield "GET", f"{MESSY}/revisions"
    yield "GET", f"{MESSY}/stress?start={start}"
    yield "GET", f"{MESSY}/returns/TYPOS?days=30"
    for name in _PORTFOLIOS:
        yield "GET", f"{MESSY}/portfolios/{name}/performance?start=2022-12-20"
    yield from _day("")


def _day(query):
    held = {"PAYS": 0.5, "CRASH": 0.4, "WILD": -0.2}
    for horizon in (1, 10):
        yield "GET", f"{MESSY}/forecast?horizon={horizon}&{query}"
        yield "GET", f"{MESSY}/covariance?horizon={horizon}&{query}"
        question = {"weights": held, "horizon": horizon, "level": 0.975}
        yield "POST", f"{MESSY}/risk?{query}", question
        yield "POST", f"{MESSY}/scenario?{query}", question | {"shocks": {"INDEX": -0.05}}
    weights = (f"weights/{name}" for name in _PORTFOLIOS)
    for route in ("correlation", "calibration", "parents/PAYS", "parents/TWIN", *weights):
        yield "GET", f"{MESSY}/{route}?{query}"


def _writes(steps, *, in_bulk=False):
    def suits_a_file(step):
        close = step.get("close")
        return bool(in_bulk and close and not close["splits"] and not close["dividends"])

    for as_file, group in itertools.groupby(steps, suits_a_file):
        if as_file:
            table = pd.DataFrame({step["close"]["date"]: step["close"]["closes"] for step in group})
            yield "POST", f"{MESSY}/history", table.T.to_csv(index_label="date")
        else:
            yield from map(_write, group)


def _write(step):
    match step:
        case {"close": close}:
            return "POST", f"{MESSY}/closes", close
        case {"symbols": change}:
            return "PATCH", f"{MESSY}/symbols", change
        case {"define": [name, definition]}:
            return "PUT", f"{MESSY}/portfolios/{name}", definition
        case {"holdings": [name, weights]}:
            return "PUT", f"{MESSY}/portfolios/{name}/holdings", {"weights": weights}
    return "DELETE", f"{MESSY}/portfolios/{step['drop']}"


def _closes(steps):
    return {step["close"]["date"]: step["close"]["closes"] for step in steps if "close" in step}


def _correction(steps, date, symbol):
    closes = _closes(steps)[date]
    return "PUT", f"{MESSY}/closes/{date}", {"closes": closes | {symbol: closes[symbol] * 1.02}}


def _with_predictors(story, start, end):
    for date, closes in [*_closes(story["steps"]).items()][start:end]:
        prices = {symbol: closes[symbol] for symbol in story["symbols"][:4] if symbol in closes}
        predictors = {symbol: [price % 1] for symbol, price in prices.items()}
        yield "POST", f"{PAPER}/closes", {"date": date, "closes": prices, "predictors": predictors}
