"""Views, tracking and orders, through the service, the client and the command line."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from sgdlm import Definition, Views, backtest
from sgdlm.client import NotFoundError, RefusedError

ACTIVE = {"rule": "mean-variance", "long_only": True, "cost_aversion": 0}


def test_views_are_logged_and_give_the_backtests_weights(model, prices):
    portfolio, dates = model.portfolio("active"), prices.index
    portfolio.define(**ACTIVE)
    portfolio.set_views({"S001": 0.4, "S002": 0.0}, confidence={"S001": 0.9})
    model.post_history(prices[:-5])
    portfolio.set_views({})
    model.post_history(prices)
    first = Views(expected_returns={"S001": 0.4, "S002": 0.0}, confidence={"S001": 0.9})
    views = {dates[-11]: first, dates[-6]: Views(expected_returns={})}
    tested = backtest(prices, {"active": Definition(**ACTIVE)}, benchmark="INDEX", views=views)
    for date in dates[[-11, -7, -6, -1]]:
        served = model.weights("active", date=date)["weight"]
        np.testing.assert_allclose(served, tested.weights["active"].loc[date][1:], atol=1e-8)
    assert portfolio.views(date=dates[-7]).to_dict("list") == {
        "expected_return": [0.4, 0.0],
        "confidence": [0.9, 0.5],
    }
    assert portfolio.views().empty
    with pytest.raises(RefusedError, match="takes no views"):
        model.portfolio("equal").set_views({"S001": 0.1})
    with pytest.raises(NotFoundError):
        model.portfolio("absent").set_views({"S001": 0.1})


def test_the_commands_define_list_inform_and_delete(model, command, tmp_path):
    def run(*arguments):
        return command("portfolio", arguments[0], model.name, *arguments[1:])

    (tmp_path / "active.json").write_text(json.dumps(ACTIVE))
    assert run("define", "active", tmp_path / "active.json", "--set", "max_weight=0.6").status == 0
    assert "max_weight=0.6 long_only=true" in run("list").out
    assert "max_weight 0.1" in run("define", "active", "--set", "max_weight=0.1").err
    assert "--set: longonly" in run("define", "active", "--set", "longonly=true").err
    (tmp_path / "views.csv").write_text("symbol,expected_return,confidence\nS002,90%,1\n")
    shown = run("views", "active", tmp_path / "views.csv").out.splitlines()[-1].split()
    baseline = model.portfolio("active").expected_returns()["baseline"]
    assert baseline["INDEX"] == pytest.approx(0.05)
    assert shown == ["S002", "+90.00%", "100%", f"{baseline['S002']:+.2%}", "+90.00%"]
    with pytest.raises(NotFoundError, match="Only the rule mean-variance"):
        model.portfolio("equal").expected_returns()
    assert model.weights("active")["weight"]["S002"] == 0.6
    assert json.loads(run("views", "active", "--clear", "--json").out)["expected_returns"] == {}
    before = model.portfolios()
    for write in (
        ("define", "new"),
        ("views", "active", tmp_path / "views.csv"),
        ("delete", "active"),
    ):
        assert run(*write, "--dry-run").status == 0
    assert model.portfolios() == before
    assert model.portfolio("active").views().empty
    assert run("delete", "active").status == 0
    assert "active" not in model.portfolios()


def test_a_name_that_is_used_again_starts_a_new_record(model, prices, command):
    portfolio, dates = model.portfolio("mine"), prices.index
    portfolio.define(max_weight=0.6, groups={"pair": {"symbols": ["S001"], "max_weight": 0.2}})
    model.post_history(prices[:-8])
    portfolio.define(max_weight=0.5)
    model.post_history(prices[:-5])
    old = portfolio.performance()
    assert list(old.index) == list(dates[-11:-5]), "new rules keep the record"
    portfolio.delete()
    portfolio.define(rule="equal")
    model.post_history(prices)

    new = portfolio.performance()
    assert list(new.index) == list(dates[-6:])
    assert new["value"].iloc[0] == pytest.approx(0.999)
    pd.testing.assert_frame_equal(portfolio.performance(end=dates[-7]), old[:-1])
    caps = [portfolio.definition(date=dates[day])["max_weight"] for day in (-10, -9, -6)]
    assert caps == [0.6, 0.5, None]
    past = "--date", dates[-10].date()
    assert "max_weight=0.6" in command("portfolio", "list", model.name, *past).out
    totals = command("weights", model.name, "mine", *past).out
    assert ["pair", "20.00%", "-", "20.00%"] in [line.split() for line in totals.splitlines()]


def test_orders_take_a_book_to_the_weights(model, prices, command):
    held, last = pd.Series({"INDEX": 40, "S001": 900}), prices.iloc[-11]
    model.book("main").hold(held, cash=30_000)
    found = model.portfolio("equal").orders("main", lot=5)
    orders = pd.Series(found["orders"])
    assert not (orders % 5).any()
    assert orders["INDEX"] == -40
    assert 0 < found["cash_after"] == pytest.approx(30_000 - orders @ last[orders.index])
    after = (orders.add(held, fill_value=0) * last)[1:] / (30_000 + held @ last[held.index])
    np.testing.assert_allclose(after, 1 / 3, atol=0.01)
    assert found["tracking_error"] < found["tracking_error_before"] / 20

    asked = "portfolio", "orders", model.name, "equal", "main", "--lot", 5
    table = pd.read_csv(io.StringIO(command(*asked, "--csv").out), index_col="symbol")
    assert table["quantity"].to_dict() == found["orders"]
    assert f"leave {found['cash_after']:,.2f} in cash" in command(*asked).out
    with pytest.raises(NotFoundError, match="no book"):
        model.portfolio("equal").orders("absent")


def test_a_portfolio_tracks_a_book_as_it_drifts_and_changes(model, prices):
    def assert_tracks(shares, cash, day):
        values = pd.Series(shares) * prices.iloc[day]
        found = model.weights("copy")
        expected = (values / (values.sum() + cash)).fillna(0)
        np.testing.assert_allclose(found["weight"], expected[found.index], atol=1e-9)
        assert found.attrs["tracking_error"] == pytest.approx(0, abs=1e-8)

    portfolio, book = model.portfolio("copy"), model.book("main")
    with pytest.raises(RefusedError, match="no symbol and no book 'main'"):
        portfolio.define(rule="tracking", track="main")
    book.hold({"S001": 100, "S002": -30}, cash=5000)
    portfolio.define(rule="tracking", track="main", cost_aversion=0)
    model.post_history(prices[:-4])
    assert_tracks({"S001": 100, "S002": -30}, 5000, -5)
    book.hold({"S003": 70}, cash=100)
    model.post_history(prices)
    assert_tracks({"S003": 70}, 100, -1)
    book.delete()
    assert "no book of any value" in model.weights("copy").attrs["note"]
