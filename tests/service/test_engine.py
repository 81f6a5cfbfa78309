"""Every route gives a basket one figure, and a rebuild that changes no input changes none."""

import json
from dataclasses import asdict

import pytest

from sgdlm import History, portfolio_risk
from sgdlm.research.simulate import simulated_prices
from tests.support.backends import only_on
from tests.support.curved import SETUP, market
from tests.support.remote import Remote, dates_of

HEDGED = {"INDEX": 3e6, "TRIPLE": -1e6, "SAP": 1e5}


@pytest.fixture(scope="module")
def curved(service):
    model = Remote(service.http, market().columns, **SETUP)
    model.load(market()[:70])
    return model


@only_on("sqlite")
@pytest.mark.parametrize(("horizon", "method"), [(1, None), (60, "simulation")])
def test_a_book_bare_weights_and_the_library_agree(curved, horizon, method):
    curved.send("PUT", "/books/main", {"positions": {k: {"value": v} for k, v in HEDGED.items()}})
    history = History.of(market()[:70], **SETUP)
    risk = portfolio_risk(history.outlook_on(history.dates[-1], horizon).forecast, HEDGED)
    bare = curved.ask("POST", "/risk", {"weights": HEDGED, "horizon": horizon}).json()
    held = curved.get("/books/main/risk", horizon=horizon)

    for name, expected in json.loads(json.dumps(asdict(risk))).items():
        assert bare[name] == pytest.approx(expected), name
    assert held["method"] == bare["method"] == (method or risk.method)
    for name in "value_at_risk", "expected_shortfall":
        assert held[name] == pytest.approx(bare[name], rel=1e-6)
        parts = {k: v[f"{name}_contribution"] for k, v in held["positions"].items()}
        assert parts == pytest.approx(bare[f"{name}_contributions"], rel=1e-5)


@only_on("sqlite")
def test_a_portfolio_of_foreign_shares_has_the_risk_of_its_weights(curved):
    published = curved.get("/weights/equal")
    asked = curved.ask("POST", "/risk", {"weights": published["weights"]}).json()
    assert published["weights"]["SAP"] > 0
    for name in "volatility", "value_at_risk", "expected_shortfall", "method":
        assert asked[name] == pytest.approx(published[name])


def test_a_book_dated_on_an_inferred_split_has_one_value(service):
    prices = simulated_prices(5, 40, 2)
    prices.iloc[30:, 2] /= 2
    day, model = dates_of(prices)[30], Remote(service.http, prices.columns)
    model.load(prices[:31])
    model.send("PUT", "/books/main", {"positions": {"S002": 1000}, "date": day})
    model.post(prices[31:])

    def figures():
        listed = model.get("/books", date=day)["books"]["main"]
        first = model.get("/books/main/backtest")["points"][0]
        risk = model.get("/books/main/risk", date=day)
        assert first["value_at_risk"] == pytest.approx(risk["value_at_risk"])
        return listed["value"], risk["value"], first["profit"], first["value_at_risk"]

    before, values = figures(), 1000 * prices.S002
    assert [each["treatment"] for each in model.get("/anomalies")["anomalies"]] == ["split"]
    # That day's own move is held back, and comes with the next.
    halved = values.iloc[29] / 2
    assert before[:3] == pytest.approx((halved, halved, values.iloc[31] - halved))
    model.send("POST", "/rebuild", {})
    assert figures() == pytest.approx(before)
