"""Previews, the activity, and what an undo restores or yields to."""

import numpy as np
import pytest

from sgdlm.research.simulate import simulated_prices
from tests.support.remote import WAIT, Remote, close_body, dates_of
from tests.support.workers import drain


@pytest.fixture(scope="module")
def prices():
    return simulated_prices(4, 40, 2).round(2)


@pytest.fixture
def loaded(model, prices):
    model.load(prices[:30])
    return model


def upload(model, prices, **query):
    return model.ask("POST", "/history", prices.to_csv(index_label="date"), wait=WAIT, **query)


def undo(model, receipt):
    return model.send("POST", f"/activity/{receipt['activity']}/undo")


def blocker(model, receipt):
    answer = model.ask("POST", f"/activity/{receipt['activity']}/undo")
    assert answer.status_code == 409, answer.text
    assert f"entry {answer.json()['entry']}" in answer.json()["detail"]
    return answer.json()["entry"]


def assert_fed(model, prices):
    clean = Remote(model.http, prices.columns, benchmark="INDEX")
    clean.load(prices)
    for ours, theirs in zip(model.moments(), clean.moments(), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9)


def test_a_mistyped_price_is_previewed_replaced_and_restored(model, prices):
    wrong, day, right = prices[:30].assign(), dates_of(prices)[20], prices.iloc[20, 1]
    wrong.iloc[20, 1] = right - 10
    model.load(wrong.drop(columns="S003"))
    model.send("PUT", "/books/main", {"positions": {"S001": 5}, "date": dates_of(prices)[10]})
    newer, before = prices.assign(NEW=prices["S002"][::-1].to_numpy()), model.get()

    refusals = [upload(model, newer).json(), upload(model, newer, new_symbols="add").json()]
    assert [(each["status"], each["option"]) for each in refusals] == [
        (422, "new_symbols"),
        (409, "conflicts"),
    ]
    preview = upload(model, newer, new_symbols="add", conflicts="replace", dry_run=True).json()
    assert model.get() == before
    assert (preview["status"], preview["activity"], preview["stored"]) == ("previewed", None, 10)
    changes = preview["changes"]
    assert changes["replaced"] == [
        {"date": day, "symbol": "S001", "before": right - 10, "after": right}
    ]
    assert (changes["days_added"], changes["prices_filled"]) == (10, 60)
    assert (changes["series_added"], changes["records"]) == (["NEW"], {"main": 20})
    assert changes["review"]

    done = upload(model, newer, new_symbols="add", conflicts="replace").json()
    assert done["changes"] == changes
    assert_fed(model, newer)
    back = undo(model, done)
    assert model.get()["symbols"] == before["symbols"]
    assert_fed(model, wrong.assign(S003=np.nan))
    undo(model, back)
    assert_fed(model, newer)
    entries = model.get("/activity")["entries"]
    assert [(each["action"], each["undone"]) for each in entries] == [
        ("undo", False),
        ("undo", True),
        ("upload", False),
        ("holdings", False),
        ("upload", False),
        ("creation", False),
    ]
    assert [each["id"] for each in model.get("/activity", limit=2, before=4)["entries"]] == [3, 2]


def test_another_markets_file_is_flagged_and_leaves_no_trace(loaded, prices):
    coins = simulated_prices(3, 10, 7).set_axis(["BTC", "ETH", "SOL"], axis=1).shift(4000, "D")
    receipt = upload(loaded, coins, new_symbols="add").json()
    assert receipt["changes"]["review"]
    assert receipt["changes"]["series_halted"] == list(prices.columns)
    assert "none of the model's 4 series" in receipt["warnings"][0]
    assert "days after the model's last close" in receipt["warnings"][1]
    loaded.send("PUT", "/portfolios/long", {"long_only": True})
    stated = loaded.send("PUT", "/books/main", {"positions": {"S001": 5}})
    assert blocker(loaded, receipt) == stated["activity"]
    undo(loaded, stated)
    undo(loaded, receipt)
    usual = loaded.load(prices)
    assert (usual["changes"]["review"], usual["warnings"]) == (False, [])
    assert_fed(loaded, prices)
    assert "long" in loaded.get("/portfolios")["portfolios"]


def test_prices_in_another_unit_are_flagged(loaded, prices):
    preview = upload(loaded, prices[30:] * 100, dry_run=True).json()
    assert "far from the last stored ones for 4 of its 4" in preview["warnings"][0]


def test_skipped_symbols_and_a_repeat_leave_no_entry(loaded, prices):
    receipt = upload(loaded, prices[:30].assign(NEW=1.0), new_symbols="skip").json()
    assert (receipt["activity"], "Left out NEW." in receipt["notes"]) == (None, True)
    assert len(loaded.get("/activity")["entries"]) == 2


def test_a_backfill_adds_the_days_before_the_first(model, prices):
    model.load(prices[25:])
    assert upload(model, prices).json()["option"] == "backfill"
    adjusted = prices * [1, 0.5, 1, 1]
    receipt = upload(model, adjusted, backfill=True).json()
    assert (receipt["stored"], receipt["filled"]) == (25, 0)
    assert model.get()["first_close"] == dates_of(prices)[0]
    assert_fed(model, prices)
    undo(model, receipt)
    assert_fed(model, prices[25:])


def test_a_patch_changes_only_what_it_names_and_a_put_warns(loaded, prices):
    route = f"/closes/{dates_of(prices)[12]}"
    stored = loaded.get(route)
    whole = loaded.send("PUT", route, {"closes": {"S001": 70}})
    assert "stored prices of INDEX, S002 and S003 become missing" in " ".join(whole["warnings"])
    undo(loaded, whole)
    first = loaded.send("PATCH", route, {"closes": {"S001": 99}, "dividends": {"S001": 0.5}})
    loaded.send("PATCH", route, {"closes": {"S002": None}})
    third = loaded.send("PATCH", route, {"closes": {"S001": 98}})
    assert loaded.get(route)["closes"] == stored["closes"] | {"S001": 98, "S002": None}
    assert loaded.get(route)["dividends"] == {"S001": 0.5}
    assert blocker(loaded, first) == third["activity"]
    undo(loaded, third)
    undo(loaded, first)
    assert loaded.get(route) == stored | {"closes": stored["closes"] | {"S002": None}}
    assert loaded.ask("PATCH", "/closes/2005-01-01", {"closes": {"S001": 1}}).status_code == 404
    assert loaded.ask("PATCH", route, {"closes": {"S001": -1}}).status_code == 422


def test_withdrawn_days_leave_their_splits_and_come_back_with_them(loaded, prices):
    split, dates = prices[30:34] * [1, 0.5, 1, 1], dates_of(prices)
    first = loaded.post(split[:1], splits={"S001": 2})
    following = loaded.load(split[1:])
    assert blocker(loaded, first) == following["activity"]
    gone = loaded.ask("DELETE", "/closes", start=dates[29], end=dates[31], wait=WAIT).json()
    assert gone["changes"]["days_withdrawn"] == 3
    assert loaded.get(f"/closes/{dates[32]}")["splits"] == {"S001": 2}
    undo(loaded, gone)
    assert [loaded.get(f"/closes/{dates[day]}")["splits"] for day in (30, 32)] == [{"S001": 2}, {}]
    assert_fed(loaded, prices[:34])


def test_an_undo_yields_to_the_writes_that_rely_on_it(loaded, prices):
    first = loaded.load(prices[30:32])
    growing = loaded.load(prices[:34])
    assert blocker(loaded, first) == growing["activity"]

    added = loaded.send("PATCH", "/symbols", {"add": ["NEW"]})
    priced = loaded.send("POST", "/closes", close_body(prices.assign(NEW=9.0), 34))
    assert blocker(loaded, added) == priced["activity"]
    undo(loaded, priced)
    bounded = loaded.send("PUT", "/portfolios/p", {"bounds": {"NEW": {"max_weight": 0.1}}})
    assert blocker(loaded, added) == bounded["activity"]
    undo(loaded, bounded)
    undo(loaded, added)
    assert_fed(loaded, prices[:34])

    defined = loaded.send("PUT", "/portfolios/p", {"rule": "mean-variance"})
    viewed = loaded.send("PUT", "/portfolios/p/views", {"expected_returns": {"S001": 0.1}})
    assert blocker(loaded, defined) == viewed["activity"]
    for number, status in (1, 409), (999, 404), (added["activity"], 409):
        assert loaded.ask("POST", f"/activity/{number}/undo").status_code == status


def test_a_removed_series_comes_back_without_the_prices_that_it_missed(loaded, prices):
    removal = loaded.send("PATCH", "/symbols", {"remove": ["S001"]})
    loaded.load(prices[:33])
    undo(loaded, removal)
    assert loaded.get(f"/closes/{dates_of(prices)[32]}")["closes"] == close_body(
        prices.assign(S001=np.nan), 32
    ).get("closes")
    loaded.load(prices)
    assert_fed(loaded, prices)


def test_a_kind_a_ruling_and_a_rebuild_are_undone(model, prices):
    split = prices.copy()
    split.iloc[30:, 1] /= 2
    model.load(split)
    before, (anomaly,) = model.moments()[1], model.get("/anomalies")["anomalies"]
    for write in (
        ("PATCH", "/symbols", {"series": {"S002": {"kind": "rate"}}}),
        ("PUT", f"/anomalies/{anomaly['id']}", {"treatment": "return"}),
        ("POST", "/rebuild", {"adjusted": True}),
        ("POST", "/rebuild", {"preset": "M1"}),
    ):
        receipt = model.send(*write)
        assert not np.allclose(model.moments()[1], before)
        undo(model, receipt)
        np.testing.assert_array_equal(model.moments()[1], before)
    assert (model.get()["series"], model.get()["adjusted_until"]) == ({}, None)


def test_a_kind_stays_while_a_negative_close_needs_it(loaded, prices):
    kind = loaded.send("PATCH", "/symbols", {"series": {"S002": {"kind": "rate"}}})
    negative = loaded.post(prices[30:31].assign(S002=-0.02))
    assert blocker(loaded, kind) == negative["activity"]


def test_another_accounts_positions_are_flagged_listed_and_taken_back(loaded, prices):
    dates = dates_of(prices)
    loaded.send("PUT", "/books/main", {"positions": {"S001": 100, "S002": 50}, "date": dates[5]})
    record, route = loaded.get("/books/main/backtest"), "/books/main/file"
    trade = loaded.ask("POST", route, "Symbol,Quantity\nS001,110\nS002,50\n", dry_run=True).json()
    assert (trade["changes"]["review"], trade["warnings"]) == (False, [])

    other = loaded.ask("POST", route, "Symbol,Quantity\nS003,7\n", date=dates[10], wait=WAIT).json()
    assert (other["changes"]["review"], other["changes"]["records"]) == (True, {"main": 20})
    assert "same account" in other["warnings"][0]
    listed = loaded.get("/books/main/statements")["statements"]
    assert [(each["date"], each["positions"], each["activity"]) for each in listed] == [
        (dates[10], 1, other["activity"]),
        (dates[5], 2, other["activity"] - 1),
    ]
    undo(loaded, other)
    assert loaded.get("/books/main/backtest") == record
    undo(loaded, loaded.send("DELETE", "/books/main"))
    assert loaded.get("/books/main/backtest") == record


def test_a_portfolio_tracks_the_book_that_an_undo_leaves(model):
    model.load(simulated_prices(4, 86, 2))
    model.send("PUT", "/books/main", {"positions": {"S001": 100}})
    wrong = model.send("PUT", "/books/main", {"positions": {"S002": 100}})
    model.send("PUT", "/portfolios/p", {"rule": "tracking", "track": "main", "cost": 0})
    assert model.get("/weights/p")["weights"]["S002"] == pytest.approx(1, abs=1e-4)
    undo(model, wrong)
    assert model.get("/weights/p")["weights"]["S001"] == pytest.approx(1, abs=1e-4)


def test_a_cancelled_rebuild_is_listed_as_undone_and_can_be_started_again(api, hire, prices):
    model, worker = Remote(api.http, prices.columns), hire()
    model.load(prices[:12], wait=0)
    drain(worker)
    model.send("POST", "/rebuild", {"preset": "M1"}, wait=0)
    cancelled = model.send("DELETE", "/rebuild", wait=0)
    listed = [(each["action"], each["undone"]) for each in model.get("/activity")["entries"]]
    assert listed[:2] == [("undo", False), ("rebuild", True)]
    model.send("POST", f"/activity/{cancelled['activity']}/undo", wait=0)
    drain(worker)
    assert model.get()["settings"]["covariance"] == "graph"


def test_a_route_with_no_dry_run_refuses_one(loaded):
    assert loaded.ask("DELETE", "", dry_run=True).status_code == 422
    assert loaded.get()["closes"] == 30
