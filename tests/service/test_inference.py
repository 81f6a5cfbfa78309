"""A symbol's currency reaches a series before its first close, and never after it."""

import pytest

from sgdlm import read_prices
from sgdlm.client.values import upload
from tests.support.backends import only_on
from tests.support.remote import Remote

pytestmark = only_on("sqlite")

NAMES = ["KO", "VOD.L", "7203.T", "GBPUSD=X"]
IMPLIED = {"VOD.L": "GBp", "7203.T": "JPY", "GBPUSD=X": "GBP/USD"}


@pytest.fixture
def prices(prices):
    return prices.iloc[:6, :4].set_axis(NAMES, axis=1)


def units(model):
    series = model.get()["series"].items()
    return {key: each.get("exchange_rate") or each.get("currency") for key, each in series}


def as_a_client_sends(model, prices):
    body, _ = upload(read_prices(prices.to_csv().encode()), {})
    return model.send("POST", "/history", body)


def of_symbols(answer):
    return [warning for warning in answer["warnings"] if "symbols" in warning]


@pytest.mark.parametrize("send", [Remote.load, Remote.post, as_a_client_sends])
def test_bare_symbols_are_described_by_their_first_closes(service, prices, send):
    model = Remote(service.http, NAMES, currency="USD")
    first = send(model, prices[:1])
    assert units(model) == IMPLIED
    assert send is as_a_client_sends or "GBp for VOD.L" in str(first)
    assert not of_symbols(send(model, prices[1:3]))


@pytest.mark.parametrize("send", [Remote.load, as_a_client_sends])
def test_a_series_with_closes_is_warned_of_until_it_is_described(service, prices, send):
    model = Remote(service.http, ["KO", "A", "B", "C"], currency="USD")
    model.load(prices[:2].set_axis(["KO", "A", "B", "C"], axis=1))
    model.send("PATCH", "/symbols", {"rename": dict(zip("ABC", NAMES[1:], strict=True))})
    [warning] = of_symbols(send(model, prices[:4]))
    assert all(f"{unit} for {symbol}" in warning for symbol, unit in IMPLIED.items())
    assert model.get()["series"] == {}

    table = "symbol,currency,exchange_rate\nVOD.L,USD,\n7203.T,JPY,\nGBPUSD=X,,GBP/USD\n"
    model.send("POST", "/series", table)
    assert not of_symbols(send(model, prices))
    assert units(model) == IMPLIED | {"VOD.L": "USD"}


def test_a_missing_exchange_rate_stops_no_close(service, prices):
    model = Remote(service.http, NAMES[1:3], currency="USD")
    definition = {"rule": "equal", "symbols": NAMES[1:3]}
    model.send("PUT", "/portfolios/own", definition)
    answer = model.load(prices[NAMES[1:3]])
    assert answer["stored"] == len(prices)
    assert "no exchange rate" in str(answer["warnings"])


def test_an_undone_first_close_takes_its_inferences_with_it(service, prices):
    model = Remote(service.http, NAMES, currency="USD")
    receipt = model.post(prices[:1])
    model.send("POST", f"/activity/{receipt['activity']}/undo")
    assert (model.get()["series"], model.get()["closes"]) == ({}, 0)
