"""Random writes and undos, while a worker lags behind by chance, leave a clean model's results."""

import os
import random
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from sgdlm.research.simulate import simulated_prices
from tests.support.derivatives import option
from tests.support.inputs import START, Inputs, request_for
from tests.support.remote import Remote, dates_of
from tests.support.workers import claim, drain, everything_stored

SEEDS = [int(each) for each in os.environ.get("SGDLM_TEST_SEEDS", "1").split()]
WRITES = int(os.environ.get("SGDLM_TEST_WRITES", "25"))
FIRST = ["INDEX", "S001", "S002", "S003", "S004"]
TRUTH = simulated_prices(11, 140, 5)
TRUTH.index = dates_of(TRUTH)
DATES = list(TRUTH.index)
# With no series of volatility, its value at each close rests on that close's forecast.
PUT = option("INDEX", "put", round(TRUTH.INDEX.iloc[70]), DATES[-1], 20)
WEIGHTS = {
    "upload": 4,
    "post": 2,
    "patch": 4,
    "revise": 1,
    "withdraw": 3,
    "prepend": 1,
    "newcomer": 1,
    "symbols": 4,
    "portfolio": 3,
    "hold": 4,
    "release": 1,
    "rebuild": 1,
    "mistake": 1,
    "intervene": 4,
    "predict": 3,
    "undo": 17,
}


class User:
    """Each kind of write gives its request, and the plain steps that it should come to."""

    def __init__(self, model, seed):
        self.model, self.random = model, random.Random(seed)
        self.prunings = []
        self.steps, self.undoes, self.spare = {}, {}, list(TRUTH.columns[len(FIRST) :])

    @property
    def undone(self):
        found = set()
        for undo, entry in reversed(self.undoes.items()):
            found |= set() if undo in found else {entry}
        return found

    @property
    def inputs(self):
        standing = (steps for entry, steps in self.steps.items() if entry not in self.undone)
        return Inputs.after(FIRST, (step for steps in standing for step in steps))

    def file(self, dates, series, **query):
        names, stored = self.inputs.symbols(), self.inputs.days
        table = TRUTH.loc[dates, series].copy()
        steps = [
            ("price", date, each, table.at[date, each])
            for date in dates
            for each in series
            if stored.get(date, {}).get(each) != table.at[date, each]
        ]
        text = table.rename(columns=names).to_csv(index_label="date")
        return ("POST", "/history", text, query), steps

    def following(self, count):
        return [date for date in DATES if date > max(self.inputs.days)][:count]

    def recent(self):
        return self.random.choice(sorted(self.inputs.days)[-self.random.choice([2, 12, 99]) :])

    def upload(self):
        return self.file(self.following(self.random.randint(1, 4)), [*self.inputs.symbols()])

    def post(self):
        (date,), names = self.following(1), self.inputs.symbols()
        body = {"date": date, "closes": {v: TRUTH.at[date, k] for k, v in names.items()}}
        return ("POST", "/closes", body, {}), [("price", date, k, TRUTH.at[date, k]) for k in names]

    def patch(self):
        names = self.inputs.symbols(on=(date := self.recent()))
        series = self.random.choice([*names])
        price = self.random.choice([None, *TRUTH.at[date, series] * np.array([0.9, 0.97])])
        price = price and price * self.random.uniform(0.98, 1)
        request = "PATCH", f"/closes/{date}", {"closes": {names[series]: price}}, {}
        return request, [("price", date, series, price)]

    def revise(self):
        inputs = self.inputs
        dates = sorted(inputs.days)[-20:]
        series = [each for each in inputs.symbols() if each in inputs.symbols(on=dates[0])]
        return self.file(dates, series, conflicts="replace")

    def withdraw(self):
        start = self.recent()
        dates = sorted(day for day in self.inputs.days if day >= start)[: self.random.randint(1, 3)]
        request = "DELETE", "/closes", None, {"start": start, "end": dates[-1]}
        return request, [("withdraw", date) for date in dates]

    def prepend(self):
        inputs = self.inputs
        dates = [date for date in DATES if date < min(inputs.days)][-3:]
        return self.file(dates, [each for each in FIRST if each in inputs.symbols()], backfill=True)

    def newcomer(self):
        series = self.spare.pop()
        request, steps = self.file(sorted(self.inputs.days)[3:], [series], new_symbols="add")
        return request, [("change", "add", series), ("join", series), *steps]

    def change(self, *terms):
        return (*request_for(*terms, self.inputs.symbols()), {}), [("change", *terms)]

    def symbols(self):
        series, number = self.random.choice([*self.inputs.symbols()][1:]), len(self.steps)
        match self.random.choice(["add", "remove", "rename", "describe"]):
            case "add" if len(self.spare) > 3:
                return self.change("add", self.spare.pop(), None)
            case "remove" if len({*FIRST} & {*self.inputs.symbols()}) > 3:
                return self.change("remove", series, None)
            case "rename":
                return self.change("rename", series, f"NEW{number}")
        return self.change("describe", series, {"tags": {"sector": f"sector {number % 2}"}})

    def portfolio(self):
        name = self.random.choice(["one", "two"])
        if name in self.inputs.portfolios() and self.random.random() < 0.4:
            return self.change("drop", name, None)
        definition = {"long_only": True, "max_weight": self.random.choice([0.55, 0.7])}
        return self.change("define", name, definition)

    def hold(self):
        book, date, names = self.random.choice(["a", "b"]), self.recent(), self.inputs.symbols()
        held = {"INDEX": 1} | {each: self.random.randint(1, 99) for each in FIRST if each in names}
        held["PUT"] = PUT
        body = {"positions": {names.get(each, each): v for each, v in held.items()}, "date": date}
        return ("PUT", f"/books/{book}", body, {}), [("hold", book, date, held)]

    def release(self):
        stated = [*self.inputs.books] or [("a", DATES[0])]
        book, date = self.random.choice(stated)
        if self.random.random() < 0.5:
            return ("DELETE", f"/books/{book}", None, {"date": date}), [("release", book, date)]
        steps = [("release", *each) for each in stated if each[0] == book]
        return ("DELETE", f"/books/{book}", None, {}), steps

    def rebuild(self):
        settings = {"factor_weight": self.random.choice([0.2, 0.3, 0.5])}
        return ("POST", "/rebuild", {"settings": settings}, {}), [("rebuild", settings)]

    def intervene(self):
        name, inputs = self.random.choice(["x", "y", "z"]), self.inputs
        old, names, last = inputs.interventions().get(name), inputs.symbols(), max(inputs.days)
        fields = body = None
        if not old or self.random.random() < 0.6:
            date = self.random.choice([self.recent(), *self.following(2)])
            series = self.random.choice(["*", *(each for each in FIRST if each in names)])
            fields = {"date": date, "symbols": series, "forget": self.random.choice([0, 0.5])}
            fields |= {"volatility": self.random.uniform(1.5, 3), "mean": 0.01}
            body = fields | {"symbols": [names.get(series, series)]}
        known = START if any(each["date"] <= last for each in (old, fields) if each) else last
        request = "PUT" if body else "DELETE", f"/interventions/{name}", body, {}
        return request, [("intervene", known, name, fields)]

    def predict(self):
        name, names = self.random.choice(["p", "q"]), self.inputs.symbols()
        if (is_known := name in self.inputs.predictors) and self.random.random() < 0.25:
            return ("DELETE", f"/predictors/{name}", None, {}), [("unpredict", name)]
        last = DATES.index(self.random.choice([self.recent(), *self.following(2)]))
        dates = DATES[max(last - (2 if is_known else 60), 0) : last + 1]
        series = self.random.sample([each for each in FIRST if each in names], 2)
        series = series if name == "p" else ["shared"]
        rows = {date: {each: self.random.gauss(0, 1) for each in series} for date in dates}
        text = pd.DataFrame(rows).T.rename(columns=names).to_csv(index_label="date")
        return ("POST", f"/predictors/{name}", text, {}), [("predict", name, rows)]

    def mistake(self):
        """A new symbol and new days, beside a price that is not the stored one."""
        table = TRUTH.loc[[*sorted(self.inputs.days)[-3:], *self.following(2)], ["INDEX"]].copy()
        table["INDEX"] *= [1, 1.2, 1.5, 1, 1]
        text = table.assign(STRAY=5.0).to_csv(index_label="date")
        return ("POST", "/history", text, {"new_symbols": "add"}), None

    def undo(self):
        # The first upload stays, so that there is always a model to compare.
        entries = sorted({*self.steps, *self.undoes})[1:] or [1]
        self.target = self.random.choice(entries[-self.random.choice([1, 4, 99]) :])
        return ("POST", f"/activity/{self.target}/undo", None, {}), []


class Publications:
    """All that has been read as published. None of it may ever read otherwise."""

    def __init__(self, model):
        self.model, self.books, self.points, self.forecasts = model, {}, {}, {}

    def read(self, every=False):
        model, status = self.model, self.model.get()
        for date in {status["as_of"], *(date for date, _ in self.books if every)}:
            found = model.get("/books", date=date, published=True)["books"]
            self.keep(self.books, {(date, k): v for k, v in found.items() if v}, every and date)
        for book in {book for _, book in self.books}:
            points = model.get(f"/books/{book}/backtest", published=True)["points"]
            self.keep(self.points, {(book, each["date"]): each for each in points}, book)
        # The last close is published again after each change of series, so take the one before.
        latest = status["revision"], model.get("/stress")["points"][-2]["date"]
        kept_from = {
            each["revision"]: each["kept_from"] for each in model.get("/revisions")["corrections"]
        }
        for revision, date in {latest, *(self.forecasts if every else ())}:
            if date < (kept_from.get(revision) or ""):
                assert (
                    model.ask("GET", "/forecast", revision=revision, date=date).status_code == 404
                )
                continue
            series = model.get("/forecast", revision=revision, date=date)["series"]
            self.keep(self.forecasts, {(revision, date): series}, None)

    @staticmethod
    def keep(seen, found, whole):
        assert {key for key in seen if key[0] == whole} <= found.keys()
        for key, each in found.items():
            assert seen.setdefault(key, each) == each


def results_of(model, eves):
    """On the `eves` of changes of series, a figure may be from before the change or after."""
    status = model.get()
    found = {"symbols": sorted(status["symbols"]), "series": status["series"]}
    found["stress"] = [each["entropy"] for each in model.get("/stress")["points"]]
    for point in model.get("/stress")["points"][::-4]:
        if point["date"] in eves and point["date"] != status["as_of"]:
            continue
        answer = model.get("/covariance", date=point["date"])
        table = pd.DataFrame(answer["matrix"], answer["symbols"], answer["symbols"])
        found[point["date"]] = table.sort_index().sort_index(axis=1).to_numpy().ravel().tolist()
    for name in model.get("/portfolios")["portfolios"]:
        points = model.get(f"/portfolios/{name}/performance")["points"]
        found[name] = {each["date"]: each["value"] for each in points}
        found[name] |= model.get(f"/weights/{name}")["weights"]
    for name, figures in model.get("/books")["books"].items():
        points = model.get(f"/books/{name}/backtest")["points"]
        if figures:
            found[name] = {(each["date"], "profit"): each["profit"] for each in points}
            risks = {each["start"]: each["value_at_risk"] for each in points}
            risks[status["as_of"]] = figures["value_at_risk"]
            found[name] |= {date: risk for date, risk in risks.items() if date not in eves}
    return found


@pytest.mark.parametrize("seed", SEEDS)
def test_random_writes_and_undos_leave_the_results_of_a_clean_model(api, backend, hire, seed):
    model, worker = Remote(api.http, FIRST, benchmark="INDEX"), hire()
    user, published, outcomes = User(model, f"{backend} {seed}"), Publications(model), Counter()
    (method, route, body, _), steps = user.file(DATES[12:78], FIRST)
    user.steps[model.send(method, route, body, wait=0)["activity"]] = steps
    drain(worker)

    for kind in user.random.choices([*WEIGHTS], [*WEIGHTS.values()], k=WRITES):
        (method, route, body, query), steps = getattr(user, kind)()
        before = everything_stored(worker)
        preview = model.ask(method, route, body, **query, dry_run=True)
        assert everything_stored(worker) == before
        answer = model.ask(method, route, body, **query)
        print(kind, route, query, str(body)[:70], answer.status_code, answer.text[:330])
        outcomes[kind, answer.is_success] += 1
        if not answer.is_success:
            assert (preview.status_code, preview.json()) == (answer.status_code, answer.json())
            assert kind in ("undo", "mistake", "release"), answer.text
            assert answer.status_code == (404 if kind == "release" else 409), answer.text
            assert everything_stored(worker) == before
            continue
        assert steps is not None
        assert preview.json()["changes"] == answer.json()["changes"]
        if (entry := answer.json()["activity"]) and kind == "undo":
            user.undoes[entry] = user.target
        elif entry:
            user.steps[entry] = steps
        for _ in range(user.random.choice([0, 0, 1, 2, 30])):
            if claimed := claim(worker):
                worker.take_turn(claimed)
        status = model.get()
        assert status["error"] is None
        if user.random.random() < 0.15 and status["revision"] > 1:
            pruning = model.send("DELETE", f"/revisions/{status['revision'] - 1}")
            if pruning["freed"]:
                user.prunings.append(model.get("/activity", limit=1)["entries"][0]["id"])
        published.read()

    drain(worker)
    published.read(every=True)
    entries = model.get("/activity")["entries"]
    assert [each["id"] for each in entries] == sorted(
        {1, *user.steps, *user.undoes, *user.prunings}, reverse=True
    )
    assert {each["id"] for each in entries if each["undone"]} == user.undone
    assert outcomes["undo", True] > 2

    clean = user.inputs.written_to(api.http)
    drain(worker)
    user.inputs.state_books(clean)
    drain(worker)
    assert model.get()["state"] == "ready"
    ours, theirs = (results_of(each, user.inputs.eves()) for each in (model, clean))
    assert ours.keys() == theirs.keys()
    assert (ours.pop("symbols"), ours.pop("series")) == (theirs["symbols"], theirs["series"])
    for key, figures in ours.items():
        assert figures == pytest.approx(theirs[key], rel=1e-7, abs=1e-10), key
