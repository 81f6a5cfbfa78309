"""Books of books and their limits in the service: what is stored, restated, refused and undone."""

from contextlib import closing

import pytest

from sgdlm.books import Book, History
from sgdlm.service.books import StoredBooks
from sgdlm.service.store import models
from sgdlm.service.store.database import Database
from tests.support.derivatives import DAYS, market
from tests.support.funds import FACTS
from tests.support.remote import Remote
from tests.support.stored_books import post, same

PRICES = market()[["SPX", "KO", "EURUSD", "CL=F"]][:50]
PRICES.attrs = {}
SETUP = {"benchmark": "SPX", "currency": "USD", "series": {k: FACTS[k] for k in PRICES}}
START, LOADED = DAYS[35], 44
FUNDS = {
    "growth": {"positions": {"KO": 1000, "SPX": 10}, "cash": 5000},
    "europe": {"positions": {"CL=F": 500}, "cash": {"EUR": 9000}, "currency": "EUR"},
    "desk": {"positions": {"e": {"book": "europe", "quantity": 2}}},
    "firm": {"positions": {"growth": {"book": "growth"}, "desk": {"book": "desk"}}},
}
LIMITS = {
    "lean": {"measure": "net-exposure", "max": 0.5},
    "ucits": {"preset": "ucits-relative", "relative_to": "growth"},
}


@pytest.fixture
def model(service):
    model = Remote(service.http, PRICES.columns, **SETUP)
    model.post(PRICES[:1])
    model.load(PRICES[:LOADED])
    for name, holdings in FUNDS.items():
        model.send("PUT", f"/books/{name}", holdings | {"date": str(START)})
    return model


def stored(service, model, name="firm"):
    """The rows must be there, since the API would work out any that were missing or outdated."""
    with closing(Database(service.config)) as database, database.read() as connection:
        kept = StoredBooks.within(connection, models.find(connection, model.name))
        days = kept.stored(name, START, DAYS[-1])
        assert sorted(days) == [date for date in kept.past.dates if date >= START]
    return days


def lean(model, **query):
    return model.get("/books/firm/limits", **query)["limits"].get("lean")


def test_the_service_gives_what_the_library_does(service, model):
    for name, terms in LIMITS.items():
        model.send("PUT", f"/books/firm/limits/{name}", terms)
    post(model, PRICES, range(LOADED, 50))
    later = {"positions": {"CL=F": 900}, "date": str(DAYS[40])}
    receipt = model.send("PUT", "/books/europe", later)
    assert receipt["changes"]["records"] == {"europe": 10, "desk": 10, "firm": 10}

    past = History.of(PRICES, **SETUP)
    books = {name: Book(past, **terms, date=START, name=name) for name, terms in FUNDS.items()}
    books["europe"].hold(**later)
    firm = books["firm"]
    for name, terms in LIMITS.items():
        firm.set_limit(name, **terms, date=DAYS[LOADED - 1])
    same(model.get("/books/firm/risk", factors="SPX,europe"), firm.risk(factors=["SPX", "europe"]))
    same(model.get("/books/firm/profit", start=DAYS[38]), firm.profit(DAYS[38]))
    same(model.get("/books/firm/limits"), firm.limits())
    trade = {"trades": {"CL=F": -800}}
    same(model.ask("POST", "/books/europe/what-if", trade).json(), books["europe"].what_if(**trade))
    days = stored(service, model)
    record = firm.backtest().points
    assert [each.profit for each in days.values()][1:] == pytest.approx([e.profit for e in record])
    counts = [each.limits["lean"].days_in_breach for each in days.values() if each.limits]
    assert counts == [1, 2, 3, 4, 5, 6, 7]
    assert model.get("/books/firm")["positions"] == {"growth": 1, "desk": 1}
    assert model.get("/books/desk")["stated"]["e"]["book"] == "europe"


def test_days_in_breach_follow_a_restated_past_and_what_was_published_stays(service, model):
    model.send("PUT", "/books/firm/limits/lean", LIMITS["lean"] | {"date": str(DAYS[36])})
    model.post(PRICES[LOADED : LOADED + 1])
    assert (lean(model)["days_in_breach"], lean(model, date=START)) == (9, None)
    model.send("PUT", "/books/growth", FUNDS["growth"] | {"date": str(DAYS[40])})
    flush = FUNDS["growth"] | {"cash": 1e7, "date": str(DAYS[39])}
    entry = model.send("PUT", "/books/growth", flush)["activity"]
    assert (lean(model)["days_in_breach"], lean(model, date=DAYS[39])["state"]) == (5, "ok")
    published = model.get("/books", published=True)["books"]["firm"]["limits"]["lean"]
    assert published["days_in_breach"] == 9
    model.post(PRICES[LOADED + 1 : LOADED + 2])
    assert stored(service, model)[DAYS[LOADED + 1]].limits["lean"].days_in_breach == 6
    model.send("POST", f"/activity/{entry}/undo")
    assert model.get("/books")["books"]["firm"]["limits"]["lean"]["days_in_breach"] == 10


def test_a_limit_is_previewed_listed_and_undone_and_goes_with_its_book(model):
    route, terms = "/books/firm/limits/lean", LIMITS["lean"]
    preview = model.ask("PUT", route, terms, dry_run=True).json()
    assert preview["changes"]["summary"] == ["Set the limit lean of the book firm."]
    assert lean(model) is None
    first = model.send("PUT", route, terms)["activity"]
    assert model.send("PUT", route, terms)["activity"] is None
    second = model.send("PUT", route, terms | {"max": 5})["activity"]
    assert lean(model)["state"] == "ok"
    assert model.ask("POST", f"/activity/{first}/undo").status_code == 409
    model.send("POST", f"/activity/{second}/undo")
    assert lean(model)["state"] == "breached"
    deletion = model.send("DELETE", "/books/firm")["activity"]
    again = model.send("PUT", "/books/firm", FUNDS["firm"])["activity"]
    assert lean(model) is None
    for entry in again, deletion:
        model.send("POST", f"/activity/{entry}/undo")
    assert lean(model)["max"] == 0.5
    model.post(PRICES[LOADED : LOADED + 1])
    model.send("DELETE", route)
    assert (lean(model), lean(model, date=DAYS[LOADED - 1])["state"]) == (None, "breached")
    assert model.ask("DELETE", route).status_code == 404
    assert model.ask("PUT", "/books/none/limits/x", terms).status_code == 404
    refused = model.ask("PUT", route, {"measure": "beta"})
    assert (refused.status_code, "a max, a min or both" in refused.text) == (422, True)


def test_no_write_leaves_a_cycle_or_takes_a_book_from_its_holder(model):
    def refusal(*request):
        answer = model.ask(*request)
        return answer.status_code, answer.json()["detail"]

    loop = {"positions": {"all": {"book": "firm"}}}
    status, said = refusal("PUT", "/books/europe", loop)
    assert status == 422
    assert "europe would hold firm, which holds desk, which holds europe" in said
    assert (
        "new would hold new"
        in refusal("PUT", "/books/new", {"positions": {"x": {"book": "new"}}})[1]
    )
    assert "no book none" in refusal("PUT", "/books/new", {"positions": {"x": {"book": "none"}}})[1]
    held = "The book europe is held by desk. State that without it first."
    assert refusal("DELETE", "/books/europe") == (409, held)

    plain = {"positions": {"KO": 1}, "date": str(START)}
    freed = model.send("PUT", "/books/desk", plain)["activity"]
    model.send("PUT", "/books/europe", loop)
    status, said = refusal("POST", f"/activity/{freed}/undo")
    assert (status, "cannot hold itself" in said) == (409, True)


def test_a_book_that_was_held_only_in_the_past_may_go_and_is_then_missed_aloud(service, model):
    model.send("PUT", "/books/firm", {"positions": {"desk": {"book": "desk"}}})
    model.send("DELETE", "/books/growth")
    earlier = model.get("/books/firm/risk", date=DAYS[40])
    assert "has no holdings" in earlier["unmodelled"]["growth"]["reason"]
    assert stored(service, model)[DAYS[40]].value == pytest.approx(earlier["value"])


def test_a_firm_and_its_limits_may_come_before_the_first_close(service):
    model = Remote(service.http, PRICES.columns, **SETUP)
    for name, holdings in FUNDS.items():
        model.send("PUT", f"/books/{name}", holdings)
    model.send("PUT", "/books/firm/limits/lean", LIMITS["lean"])
    model.post(PRICES[:3])
    assert lean(model)["days_in_breach"] == 3
    profit = model.get("/books/firm/profit", date=DAYS[1])["profit"]
    assert profit == pytest.approx(model.get("/books", date=DAYS[1])["books"]["firm"]["profit"])


def test_a_limit_follows_new_tags_and_their_undo(service, model):
    terms = {"measure": "weight", "by": "sector", "group": "Staples", "max": 0.4}
    model.send("PUT", "/books/firm/limits/lean", terms | {"date": str(DAYS[41])})
    assert lean(model)["state"] == "ok"
    facts = {"series": {"CL=F": {"tags": {"sector": "Staples"}}}}
    entry = model.send("PATCH", "/symbols", facts)["activity"]
    assert lean(model)["days_in_breach"] == 3
    assert stored(service, model)[DAYS[43]].limits["lean"].days_in_breach == 3
    model.send("POST", f"/activity/{entry}/undo")
    assert stored(service, model)[DAYS[43]].limits["lean"].state == lean(model)["state"] == "ok"


def test_limits_and_tracking_portfolios_follow_renamings_and_the_books_within(model):
    model.send("PUT", "/books/firm/limits/lean", {"measure": "weight", "group": "KO", "max": 0.1})
    model.send("PUT", "/portfolios/copy", {"rule": "tracking", "track": "firm"})
    before = lean(model)["value"]
    model.send("PATCH", "/symbols", {"rename": {"KO": "COKE"}})
    assert (lean(model)["group"], lean(model)["value"]) == ("COKE", before)
    model.send("PUT", "/books/europe", {"positions": {}, "cash": 1})
    model.send("PUT", "/books/growth", {"positions": {"COKE": 1000}})
    assert model.get("/weights/copy")["weights"]["COKE"] == pytest.approx(1, abs=0.01)
