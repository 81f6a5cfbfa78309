"""When each kind of rule speaks, and when it keeps silent."""

import datetime as dt
from contextlib import closing
from dataclasses import fields, replace
from statistics import median

import pandas as pd
import pytest
from sqlalchemy import update

from sgdlm.market import Close
from sgdlm.service.alerts import checks
from sgdlm.service.alerts.rules import Memory, Rule
from sgdlm.service.store import closes, models, schema
from sgdlm.service.store.database import Database
from tests.support.alerts import crossings, logged, told, watch
from tests.support.backends import only_on
from tests.support.remote import Remote, close_body, dates_of
from tests.support.stack import eventually


@only_on("sqlite")
def test_stress_speaks_on_each_crossing_and_recovery(service, model, prices):
    twin = Remote(service.http, prices.columns, benchmark="INDEX")
    twin.load(prices)
    stress = {each["date"]: each["stress"] for each in twin.get("/stress")["points"][-20:]}
    limit = median(stress.values())
    watch(model, "stress", "stress", above=limit)

    model.load(prices[:-20])
    model.post(prices[-20:])

    assert 2 <= len(told(model)) < 20
    assert told(model) == crossings(stress, limit)
    assert all(entry["value"] == stress[entry["date"]] for entry in logged(model))


def test_a_books_limits_follow_its_published_risk(model, prices):
    def hold(scale):
        positions = {"S001": 1000 * scale, "S002": -1000 * scale}
        model.send("PUT", "/books/fund", {"positions": positions, "cash": 1e7, "benchmark": "cash"})

    model.send("PUT", "/books/cash", {"positions": {"INDEX": 1}, "cash": 1e7})
    hold(2)
    figures = {"value-at-risk": "value_at_risk", "tracking-error": "tracking_error"}
    for when, figure in figures.items():
        watch(model, when, when, book="fund", above=model.get("/books/fund/risk")[figure])
    dates, seen = dates_of(prices)[30:35], []
    for place, scale in enumerate([1, 4, 4, 1, 1], 30):
        hold(scale)
        model.post(prices[place : place + 1])
        seen.append(model.get("/books/fund/risk"))

    for when, figure in figures.items():
        assert told(model, when) == [(dates[1], "firing"), (dates[3], "recovered")]
        values = [
            *(entry["value"] for entry in logged(model, when)),
            model.get(f"/alerts/{when}")["value"],
        ]
        assert values == pytest.approx([seen[day][figure] for day in (1, 3, 4)])


def test_a_breach_is_told_with_its_loss_and_a_lost_book_is_told_too(model, prices):
    model.send("PUT", "/books/fund", {"positions": {"S001": 1000}})
    watch(model, "breach", "breach", book="fund")
    flat, fallen = prices.iloc[29] * 1.0001, prices.iloc[29] * 0.9
    dates = dates_of(prices)[30:34]
    for date, row in zip(dates, (flat, fallen, fallen * 1.001), strict=False):
        model.send("POST", "/closes", {"date": date, "closes": row.to_dict()})

    (entry,) = logged(model)
    assert (entry["date"], entry["state"]) == (dates[1], "notice")
    assert entry["value"] == pytest.approx(1000 * (flat - fallen)["S001"])

    model.ask("DELETE", "/books/fund", wait=60)
    model.post(prices[33:35])
    assert told(model)[1:] == [(dates[3], "unchecked")]


@only_on("sqlite")
def test_the_rules_of_a_deleted_book_are_unchecked_and_say_why(model, prices):
    def hold():
        model.send("PUT", "/books/fund", {"positions": {"S001": 1000}})

    def rules():
        return {(each["state"], each.get("reason")) for each in model.get("/alerts")["alerts"]}

    hold()
    watch(model, "daily", "report", book="fund")
    watch(model, "limit", "value-at-risk", book="fund", above=1e9)
    model.post(prices[30:31])
    model.ask("DELETE", "/books/fund", wait=60)
    assert rules() == {("unchecked", "The book fund was deleted.")}
    model.post(prices[31:33])
    hold()
    model.post(prices[33:34])

    dates = dates_of(prices)
    said = [(dates[30], "notice"), (dates[31], "unchecked"), (dates[33], "notice")]
    assert told(model, "daily") == said
    assert "deleted" in logged(model, "daily")[1]["message"]
    assert rules() == {("ok", None)}


@only_on("sqlite")
def test_whoever_joins_or_leaves_a_firing_rule_is_told(model, prices):
    def tell(*names, above=1):
        watch(model, "limit", "value-at-risk", *names, book="fund", above=above)

    def undo():
        model.send("POST", f"/activity/{model.get('/activity')['entries'][0]['id']}/undo")

    def heard(name):
        return [
            entry
            for entry in logged(model)
            if any(each["destination"] == name for each in entry["deliveries"])
        ]

    model.send("PUT", "/books/fund", {"positions": {"S001": 1000}})
    tell("hook")
    model.post(prices[30:32])
    tell("hook", "mail")
    tell("mail", "hook")
    (joined,) = heard("mail")
    risk = model.get("/books/fund/risk")
    assert (joined["state"], joined["date"]) == ("firing", risk["as_of"])
    assert f"{risk['value_at_risk']:,.2f} USD, above the limit" in joined["message"]

    tell("mail")
    undo()
    tell("mail", above=1e9)
    model.post(prices[32:33])
    tell("mail", "moody", above=1e9)
    model.ask("DELETE", "/alerts/limit")

    assert [entry["state"] for entry in heard("mail")] == ["firing", "recovered"]
    assert [entry["state"] for entry in heard("hook")] == ["firing", "notice"] * 2
    assert "no recovery will follow" in heard("hook")[-1]["message"]
    assert heard("moody") == []
    assert len({entry["id"] for entry in logged(model)}) == 6


def test_histories_and_replays_are_silent_but_missed_evenings_are_not(model, prices):
    watch(model, "daily", "report")
    dates = dates_of(prices)

    model.load(prices[:40])
    model.send("PUT", f"/closes/{dates[35]}", {"closes": (prices.iloc[35] * 1.01).to_dict()})
    model.send("DELETE", f"/closes/{dates[33]}")
    model.send("POST", "/rebuild", {})
    assert told(model) == []

    model.load(prices[38:43])
    model.post(prices[42:44])
    model.send("PUT", f"/closes/{dates[43]}", {"closes": (prices.iloc[43] * 1.01).to_dict()})
    assert told(model) == [(date, "notice") for date in dates[40:44]]


@only_on("sqlite")
def test_a_history_that_reaches_the_present_tells_of_its_last_day(service, prices):
    recent = prices[:20].set_axis(pd.bdate_range(end=dt.date.today(), periods=20))
    model = Remote(service.http, prices.columns)
    watch(model, "daily", "report")
    model.load(recent)
    assert told(model) == [(dates_of(recent)[-1], "notice")]


def test_an_anomaly_is_told_once_though_the_next_close_restates_it(model, prices):
    watch(model, "odd", "anomaly")
    spiked = prices[30:34].copy()
    spiked.loc[spiked.index[1], "S002"] *= 100
    model.post(spiked)

    (entry,) = logged(model)
    assert (entry["date"], entry["value"]) == (dates_of(spiked)[1], 1)
    assert "S002" in entry["message"]


def test_a_failure_and_its_mending(service, model, prices):
    watch(model, "down", "failure")
    date = prices.index[30].date()
    with closing(Database(service.config)) as database, database.write() as connection:
        record = models.find(connection, model.name, lock=True)
        closes.append(connection, record, [Close(date, prices.iloc[30].to_numpy())])
        ours = schema.closes.c.model_id == record.id, schema.closes.c.date == date
        connection.execute(update(schema.closes).where(*ours).values(data=b"damaged"))

    (entry,) = eventually(lambda: logged(model), 30)
    assert model.get()["error"] in entry["message"]
    assert model.get("/alerts/down")["state"] == "firing"
    model.send("PUT", f"/closes/{date}", {"closes": close_body(prices, 30)["closes"]})
    eventually(lambda: [state for _, state in told(model)] == ["firing", "recovered"], 30)


@only_on("sqlite")
def test_a_late_close_is_told_once_and_so_is_its_coming(service, prices):
    recent = prices[:12].set_axis(pd.date_range(end=pd.Timestamp.now("UTC").date(), periods=12))
    model = Remote(service.http, prices.columns, calendar="24/7")
    model.load(recent[:-5])
    watch(model, "late", "late-close", above=1)
    dates = dates_of(recent)

    eventually(lambda: told(model), 30)
    model.post(recent[-5:-4])
    model.load(recent)
    eventually(lambda: len(told(model)) > 1, 30)
    assert told(model) == [(dates[-5], "firing"), (dates[-1], "recovered")]


@pytest.mark.parametrize(
    ("calendar", "last", "deadline"),
    [
        ("XNYS", "2024-06-27", "2024-06-29 02:00"),  # 16:00 in New York, in summer
        ("XNYS", "2024-01-12", "2024-01-17 03:00"),  # a weekend and a holiday, in winter
        ("XNYS", "2024-11-27", "2024-11-30 00:00"),  # Thanksgiving, and then a half day
        ("XTKS", "2023-12-29", "2024-01-04 12:00"),  # the New Year
    ],
)
def test_a_close_is_late_six_hours_after_the_exchange_has_closed(calendar, last, deadline):
    blank = models.ModelRow(*[None] * len(fields(models.ModelRow)))
    model = replace(blank, last_date=dt.date.fromisoformat(last))
    rule, memory = Rule(when="late-close", notify=["hook"]), Memory(calendar=calendar)
    moment = pd.Timestamp(deadline, tz="UTC").timestamp()
    states = [checks.by_the_clock(rule, memory, model, moment + gap).state for gap in (-60, 60)]
    assert states == ["ok", "firing"]


@pytest.mark.parametrize(
    ("calendar", "last", "due", "deadline", "said"),
    [
        ("XSHG", "2099-01-02", "2099-01-05", "13:00", "ends on"),  # a Friday, then 15:00 there
        ("XBOM", "2099-01-05", "2099-01-06", "16:00", "ends on"),
        ("XSES", "2099-01-05", "2099-01-06", "15:00", "ends on"),
        ("XDFM", "2099-01-01", "2099-01-02", "17:00", "ends on"),
        ("XSAU", "2099-01-01", "2099-01-04", "18:00", "ends on"),  # Sunday to Thursday
        ("XSAU", "2019-01-03", "2019-01-06", "18:00", "begins on"),
        ("XDFM", "2021-12-31", "2022-01-03", "17:00", None),  # the first day that it knows
    ],
)
def test_outside_its_calendar_a_close_is_due_as_usual(calendar, last, due, deadline, said):
    blank = models.ModelRow(*[None] * len(fields(models.ModelRow)))
    model = replace(blank, last_date=dt.date.fromisoformat(last))
    rule, memory = Rule(when="late-close", notify=["hook"]), Memory(calendar=calendar)
    moment = pd.Timestamp(f"{due} {deadline}Z").timestamp()
    early, late = (checks.by_the_clock(rule, memory, model, moment + gap) for gap in (-60, 60))
    assert (early.state, late.state, str(late.date)) == ("ok", "firing", due)
    assert f"{calendar} {said}" in late.message if said else "assumed" not in late.message


@only_on("sqlite")
@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ({"when": "value-at-risk", "above": 1}, "needs a book"),
        ({"when": "value-at-risk", "book": "fund"}, "needs a limit"),
        ({"when": "value-at-risk", "book": "fund", "above": -1}, "cannot be negative"),
        ({"when": "breach", "book": "absent"}, "no book 'absent'"),
        ({"when": "stress", "book": "fund"}, "Leave out book"),
        ({"when": "failure", "above": 1}, "Leave out above"),
        ({"when": "late-close"}, "no calendar"),
        ({"when": "failure", "notify": []}, "at least 1"),
        ({"when": "failure", "notify": ["absent"]}, "no destination absent"),
        ({"when": "failure", "notify": ["http://127.0.0.1:1/"]}, "notify.0"),
    ],
)
def test_a_rule_that_could_never_be_heard_is_refused(service, rule, cause):
    model = Remote(service.http, ["A", "B"])
    answer = model.ask("PUT", "/alerts/wrong", {"notify": ["hook"]} | rule)
    assert (answer.status_code, model.get("/alerts")["alerts"]) == (422, [])
    assert cause in answer.json()["detail"]
