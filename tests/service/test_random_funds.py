"""Random writes to funds, their firm and their limits leave no stored day out of date."""

import os
import random
from contextlib import closing

import pytest

from sgdlm.research.simulate import simulated_prices
from sgdlm.service.books import StoredBooks
from sgdlm.service.store import models
from sgdlm.service.store.database import Database
from tests.support.remote import Remote, close_body, dates_of
from tests.support.stored_books import same
from tests.support.workers import claim, drain

SEEDS = [int(each) for each in os.environ.get("SGDLM_TEST_SEEDS", "1").split()]
PRICES = simulated_prices(4, 70, 29)
DATES, BOOKS = dates_of(PRICES), ["a", "b", "desk", "firm"]


def requests(chance):
    """Many are refused, such as a cycle, or a limit on a book that has gone."""
    days = 40
    while True:
        book, other = chance.choice(BOOKS), chance.choice(BOOKS)
        date = DATES[days - chance.choice([1, 1, 2, 4, 7])]
        held = {each: chance.randint(-20, 99) for each in chance.sample([*PRICES], 2)}
        inner = BOOKS[: BOOKS.index(book)] if chance.random() < 0.9 else BOOKS
        held |= {each: {"book": each} for each in inner if chance.random() < 0.6}
        limit = f"/books/{book}/limits/{chance.choice('xy')}"
        terms = {"measure": "weight", "max": chance.uniform(0.2, 0.7)}
        if chance.random() < 0.4:
            terms = {"measure": "value-at-risk", "max": 1, "relative_to": other}
        correction = {"closes": {"S001": PRICES.S001[date] * chance.uniform(0.97, 1)}}
        (request,) = chance.choices(
            [
                ("PUT", f"/books/{book}", {"positions": held, "cash": 900, "date": date}, {}),
                ("DELETE", f"/books/{book}", None, chance.choice([{}, {"date": date}])),
                ("PUT", limit, terms | {"date": date}, {}),
                ("DELETE", limit, None, {}),
                ("POST", "/closes", close_body(PRICES, days), {}),
                ("PATCH", f"/closes/{date}", correction, {}),
                None,
            ],
            [9, 2, 7, 1, 3, 1, 4],
        )
        days += bool(request) and request[1] == "/closes"
        yield request


@pytest.mark.parametrize("seed", SEEDS)
def test_what_is_stored_is_what_the_last_inputs_give(api, backend, hire, seed):
    chance, worker, entries = random.Random(f"{backend} {seed}"), hire(), []
    model = Remote(api.http, PRICES.columns, benchmark="INDEX")
    model.load(PRICES[:40], wait=0)
    drain(worker)
    for _, request in zip(range(70), requests(chance), strict=False):
        undo = "POST", f"/activity/{chance.choice(entries[-3:] or [0])}/undo", None, {}
        method, route, body, query = request or undo
        answer = model.ask(method, route, body, **query)
        assert answer.status_code < 500, answer.text
        if answer.is_success and route != "/closes" and answer.json()["activity"]:
            entries.append(answer.json()["activity"])
        for _ in range(chance.choice([0, 0, 1, 30])):
            if claimed := claim(worker):
                worker.take_turn(claimed)
    drain(worker)
    model.post(PRICES[model.get()["closes"] :][:1], wait=0)
    drain(worker)
    assert (model.get()["state"], len(entries) > 10) == ("ready", True)

    with closing(Database(api.config)) as database, database.read() as connection:
        kept = StoredBooks.within(connection, models.find(connection, model.name))
        for name in kept.holdings:
            closes, runs = kept.closes_of(name), {}
            stored = kept.stored(name, closes[0], closes[-1])
            assert sorted(stored) == closes
            for date in closes:
                day = date, kept.past.marks_on(date), kept.past.outlook_on(date)
                (fresh,) = kept.figures([name], *day)[name]
                states = {limit: each.state for limit, each in fresh.limits.items()}
                runs = {
                    k: (v != "ok") * (runs.get(k, 0) + (v == "breached")) for k, v in states.items()
                }
                fields = {"value", "profit", "value_at_risk", "beta"}
                ours, theirs = (
                    [each.model_dump(include=fields), [v.value for v in each.limits.values()]]
                    for each in (stored[date], fresh)
                )
                same(ours, theirs)
                read = kept.on(name, date).limits
                assert {k: v.days_in_breach for k, v in read.items()} == runs
            assert {k: v.days_in_breach for k, v in stored[closes[-1]].limits.items()} == runs
