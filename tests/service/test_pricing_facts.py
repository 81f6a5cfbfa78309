"""Tenors, curves and implied volatilities through writes, undos and replays."""

from contextlib import closing

import pytest

from sgdlm import read_prices
from sgdlm.client.values import upload
from sgdlm.service.books import StoredBooks
from sgdlm.service.store import models
from sgdlm.service.store.database import Database
from sgdlm.service.store.transfer import export_model, import_model
from tests.support.backends import only_on
from tests.support.pricing_facts import FACTS, NONSENSE, SYMBOLS, closes
from tests.support.remote import Remote

pytestmark = only_on("sqlite")

PRICES = closes(SYMBOLS, 12)


@pytest.fixture
def model(service):
    model = Remote(service.http, SYMBOLS, series=FACTS, currency="USD")
    model.load(PRICES)
    return model


def change(model, **body):
    return model.send("PATCH", "/symbols", body)["activity"]


def undo(model, entry):
    return model.ask("POST", f"/activity/{entry}/undo", wait=60)


def underlying(service, model):
    """As the status shows it, and as books read it."""
    with closing(Database(service.config)) as database, database.read() as connection:
        past = StoredBooks.within(connection, models.find(connection, model.name)).past
    shown = model.get()["series"].get("VOL", {}).get("implied_volatility_of")
    return shown, past.facts(past.identities["VOL"]).implied_volatility_of


def test_nonsense_is_refused_by_name_and_stores_nothing(service, model):
    before = model.get()
    for series, cause in NONSENSE:
        whole = {symbol: FACTS.get(symbol, {}) | series.get(symbol, {}) for symbol in SYMBOLS}
        new = {"name": "never", "symbols": SYMBOLS, "series": whole, "currency": "USD"}
        for answer in (
            service.http.post("/v1/models", json=new),
            model.ask("PATCH", "/symbols", {"series": series}),
            model.ask("PATCH", "/symbols", {"series": series}, dry_run=True),
            model.ask("POST", "/series", series),
        ):
            assert answer.status_code == 422
            assert cause in answer.text
    assert model.get() == before


def test_a_volatility_follows_the_series_and_not_its_symbol(service, model):
    change(model, rename={"IDX": "NEW", "KO": "IDX"})
    assert underlying(service, model) == ("NEW", "NEW")
    replaced = change(model, remove=["NEW"], add=["NEW"])
    assert underlying(service, model) == (None, "NEW (removed, 0)")
    assert undo(model, replaced).is_success
    assert underlying(service, model) == ("NEW", "NEW")

    change(model, remove=["NEW"])
    change(model, series={"VOL": {"kind": "rate", "tenor": 2}})
    assert underlying(service, model) == (None, None)
    assert model.get()["series"]["VOL"]["tenor"] == 2


def test_a_rebuild_carries_a_fact_back_to_before_the_series_that_it_names(service, model):
    facts = {"VOL": {"implied_volatility_of": "LATE"}, "V2": {"implied_volatility_of": "LATE"}}
    added = change(model, add=["V2", "LATE"], series=facts)
    assert model.get()["revision"] == 1
    renamed = change(model, rename={"LATE": "LATER"})
    model.send("POST", "/rebuild", {})
    assert (model.get()["state"], model.get()["revision"]) == ("ready", 2)
    assert underlying(service, model) == ("LATER", "LATER")
    assert [undo(model, each).status_code for each in (added, renamed, added)] == [409, 200, 200]
    assert model.get()["series"] == FACTS


def test_an_export_keeps_the_underlying_that_a_volatility_has_followed(service, model, tmp_path):
    change(model, rename={"IDX": "NEW"})
    with closing(Database(service.config)) as database:
        export_model(database, model.name, file := tmp_path / "model.sgdlm")
        service.http.delete(model.path).raise_for_status()
        import_model(database, file, model.name)
    assert underlying(service, model) == ("NEW", "NEW")


def test_no_undo_or_rebuild_leaves_facts_that_make_no_sense(model):
    renamed = change(model, rename={"KO": "PEP"})
    change(model, series={"VOL": {"implied_volatility_of": "PEP"}})
    assert undo(model, renamed).status_code == 409

    moved = change(model, series={"LONG": {"tenor": "30Y"}})
    change(model, series={"SHORT": {"tenor": 10}})
    assert "SHORT and LONG both have the tenor 10Y" in undo(model, moved).text

    change(model, series={"LONG": {"tenor": 10, "curve": "EUR"}})
    refusal = model.ask("POST", "/rebuild", {"currency": "EUR"})
    assert "both have the tenor 10Y on the curve EUR" in refusal.text


def test_a_tenor_lapses_with_the_kind_and_comes_back_with_it(model):
    entry = change(model, series={"LONG": {"kind": "price"}})
    assert model.get()["series"]["LONG"] == {"kind": "price", "tenor": None}
    assert undo(model, entry).is_success
    assert model.get()["series"] == FACTS


def test_a_table_names_an_underlying_by_any_spelling(model):
    table = "symbol,tenor,implied_volatility_of\nvol,1M,ko\n"
    preview = model.ask("POST", "/series", table, dry_run=True).json()
    assert preview["changes"]["summary"] == ["Changed facts about VOL."]
    model.send("POST", "/series", table)
    assert model.get()["series"]["VOL"] == {"implied_volatility_of": "KO", "tenor": 1 / 12}
    assert model.send("POST", "/series", table)["activity"] is None


def as_a_client_sends(model, prices, **query):
    return model.ask(
        "POST", "/history", upload(read_prices(prices.to_csv().encode()), {})[0], **query
    )


def as_a_file(model, prices, **query):
    return model.ask("POST", "/history", prices.to_csv(), **query)


@pytest.mark.parametrize("send", [as_a_file, as_a_client_sends])
def test_symbols_describe_new_series_beside_those_that_the_model_has(service, send):
    prices = closes(["^VIX", "DGS10", "KO", "^TNX", "^FVX", "SPX"], 6)
    model = Remote(service.http, prices.columns[:3])
    send(model, prices.iloc[:, :3])
    answer = send(model, prices.iloc[:, 3:], new_symbols="add", wait=60).json()
    assert "no tenor for ^TNX" in str(answer["notes"])
    assert model.get()["series"] == {
        "^VIX": {"implied_volatility_of": "SPX", "tenor": 30 / 365},
        "DGS10": {"kind": "rate", "tenor": 10, "curve": "USD"},
        "^TNX": {"kind": "rate"},
        "^FVX": {"kind": "rate", "tenor": 5, "curve": "USD"},
    }
    assert send(model, prices).json()["activity"] is None


@pytest.mark.parametrize("send", [as_a_file, as_a_client_sends])
def test_series_with_closes_take_nothing_from_their_symbols(service, send):
    model = Remote(service.http, SYMBOLS, series={"LONG": {"kind": "rate"}})
    model.load(PRICES[:5])
    change(model, rename=(names := {"IDX": "SPX", "VOL": "VIX", "LONG": "DGS10", "SHORT": "DGS2"}))
    answer = send(model, PRICES.rename(columns=names)).json()
    assert answer["stored"] == 7
    assert "VIX as the implied volatility of SPX; DGS10 on the curve USD" in str(answer["notes"])
    assert model.get()["series"] == {"DGS10": {"kind": "rate"}}
