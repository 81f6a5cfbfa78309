"""Mistakes with portfolios are asked about or refused in the form's terms, and can be put right."""

import pytest
from playwright.sync_api import expect

from sgdlm import Definition
from tests.support.dashboard import card, forget_refusals, go, press, rows_of, visit
from tests.support.remote import Remote

TAGS = {"ALFA": "Staples", "BRK/B": "staples", "CHAR": "Banks"}
FRACTIONS = {"%": 100, "% a year": 100, "basis points": 10_000}


@pytest.fixture
def prices(closes):
    return closes.iloc[:72, :5]


@pytest.fixture
def model(site, prices):
    series = {symbol: {"tags": {"sector": sector}} for symbol, sector in TAGS.items()}
    model = Remote(site.http, prices.columns, benchmark="INDEX", series=series)
    model.load(prices[:70])
    return model


def test_a_name_that_is_taken_or_used_again_and_the_book_last_chosen(page, model, prices, errors):
    for book in "first", "second":
        model.send("PUT", f"/books/{book}", {"positions": {"ALFA": 100}})
    visit(page, model, "portfolios/equal")
    card(page, "Compare with a book").get_by_label("Book").select_option("second")
    press(page, "New portfolio")
    form, question = page.get_by_role("form", name="Definition"), page.get_by_role("dialog")
    model.send("PUT", "/portfolios/mine", {"max_weight": 0.4})
    model.post(prices[70:71])

    form.get_by_label("Name", exact=True).fill("mine")
    form.get_by_label("Neutral to the benchmark").check()
    for rule in "Risk parity", "Neutral minimum variance", "Minimum variance":
        form.get_by_label("Rule").select_option(rule)
        expect(form.get_by_label("Neutral to the benchmark")).to_be_checked()
        expect(form.get_by_label("Long only")).to_be_checked(checked=rule == "Risk parity")
    form.get_by_label("Neutral to the benchmark").uncheck()
    press(form, "Save")
    expect(question).to_contain_text("at most 40% a name")
    press(question, "Cancel")
    assert model.get("/portfolios/mine")["max_weight"] == 0.4
    form.get_by_label("Most in one name").fill("10")
    press(form, "Save")
    press(question, "Replace its rules")
    expect(form).to_contain_text("“Most in one name” of 10%, weights that sum to 100%")
    forget_refusals(errors, 1)
    form.get_by_label("Most in one name").fill("60")
    press(form, "Save")
    press(question, "Replace its rules")
    expect(card(page, "mine")).to_contain_text("at most 60% a name")
    assert len(model.get("/portfolios/mine/performance")["points"]) == 2

    press(page, "Edit")
    press(form, "Delete")
    press(question, "Delete")
    card(page, "min-variance")
    press(page, "New portfolio")
    form.get_by_label("Name", exact=True).fill("mine")
    form.get_by_label("Rule").select_option("Equal weights")
    press(form, "Save")
    expect(card(page, "mine")).to_contain_text("Equal weights")
    with page.expect_download() as saving:
        press(card(page, "Value"), "CSV")
    assert len(saving.value.path().read_text().splitlines()) == 2, "a header and one close"
    # The stream may tell of the deletion while the page still shows the portfolio.
    errors[:] = [error for error in errors if "404" not in error]

    go(page, "Forecasts")
    page.reload()
    go(page, "Portfolios")
    orders = card(page, "Compare with a book")
    expect(orders.get_by_label("Book")).to_have_value("second")
    page.route("**/orders?*format=csv*", lambda route: route.abort())
    press(orders, "Download the orders")
    expect(orders).to_contain_text("Nothing was saved. The service does not answer.")
    assert "ERR_FAILED" in errors.pop()


def test_views_and_caps_as_they_are_and_as_they_were(page, model, prices):
    caps = {"sector": {"tag": "sector", "max_weight": 0.3}}
    fields = {"rule": "mean-variance", "long_only": True, "groups": caps, "max_weight": 0.3}
    model.send("PUT", "/portfolios/active", fields)
    visit(page, model, "portfolios/active")
    views = card(page, "Your views")
    for text, fault in [
        ("ALFA,0.12,0.7", "Write 12% or 0.12%, with the sign."),
        ("ALFA, 8, 1", "Write 100% or 1%, with the sign."),
        ("ALFA, 8,5", "as in “KO, 8.5%, 50%”"),
        ("ALFA, 8, 150", "a confidence from 0% to 100%"),
        ("ALFA, 400", "from −300% to 300%"),
        ("ALFA, 8\nALFA, 9", "ALFA has two views."),
    ]:
        views.get_by_role("textbox").fill(text)
        press(views, "Save views")
        expect(views).to_contain_text(fault)
    views.get_by_role("textbox").fill("ALFA,12%,0.7\nCHAR; 8,5\nDELT\t−0,5%\t100")
    press(views, "Save views")
    expect(views.get_by_role("textbox")).to_have_value(
        "ALFA, 12%, 70%\nCHAR, 8.5%, 50%\nDELT, −0.5%, 100%"
    )
    served = model.get("/portfolios/active/expected-returns")["series"]["ALFA"]
    then = [f"{served['baseline']:+.1%}", "+12.0%", "70%", f"{served['blend']:+.1%}"]
    assert rows_of(views)["ALFA"] == then
    top, weights = card(page, "active"), model.get("/weights/active")["weights"]
    expect(top).to_contain_text("in DELT, with no sector")
    expect(top).to_contain_text("spelled 'Staples' and 'staples'")
    totals = rows_of(card(page, "Groups"))
    assert totals["No sector"] == [f"{weights['DELT']:.2%}", "–", "–"]
    assert totals["Staples"] == [f"{weights['ALFA']:.2%}", "–", "30.00%"]

    model.post(prices[70:71].drop(columns="ALFA"))
    model.send("PUT", "/portfolios/active", fields | {"groups": {}, "max_weight": 0.26})
    model.send("PUT", "/portfolios/active/holdings", {"weights": {"ALFA": 0.4, "CHAR": 0.6}})
    expect(top).to_contain_text("A limit is passed: ALFA is at 40.00%, above 26%.")
    views.get_by_role("textbox").fill("symbol,expected_return,confidence\nCHAR,0.02,1")
    press(views, "Save views")
    expect(views.get_by_role("textbox")).to_have_value("CHAR, 2%, 100%")

    page.get_by_label("Close of").fill(f"{prices.index[69]:%Y-%m-%d}")
    expect(top).to_contain_text("at most 30% a name")
    assert rows_of(card(page, "Your views"))["ALFA"] == then
    for control in "Edit", "Save views":
        expect(page.get_by_role("button", name=control)).to_be_hidden()


def test_the_form_has_a_definitions_own_limits_and_a_reader_is_not_offered_it(page, shown):
    visit(page, shown, "portfolios")
    press(page, "Edit")
    form = page.get_by_role("form", name="Definition")
    found = form.locator("input[type=number]:not([name=most_by_tag])").evaluate_all(
        "all => all.map(each => [each.name, each.labels[0].textContent, +each.min, +each.max])"
    )
    assert len(found) == 19
    for name, title, *limits in found:
        rules = Definition.model_json_schema()["properties"][name]
        rules = rules.get("anyOf", [rules])[0]
        most = 2 if name == "target_volatility" else rules["maximum"]
        scale = FRACTIONS.get(title.partition(", ")[2], 1)
        assert limits == pytest.approx([scale * rules.get("minimum", 0), scale * most]), name

    form.get_by_text("More settings").click()
    form.get_by_label("Level of value at risk").fill("0.99")
    form.get_by_text("More settings").click()
    press(form, "Save")
    expect(form.get_by_label("Level of value at risk")).to_be_focused()

    page.evaluate("document.body.classList.add('read-only')")
    for control in "Edit", "New portfolio", "Delete":
        expect(page.get_by_role("button", name=control)).to_be_hidden()


def test_no_row_of_a_question_is_dropped_added_up_or_read_in_other_units(page, model, errors):
    model.send("PUT", "/books/main", {"positions": {"ALFA": 100}})
    visit(page, model, "books")
    what_if, stress = card(page, "What if"), card(page, "Stress test")
    what_if.get_by_label("Symbol").fill("ALFA")
    what_if.get_by_label("Shares").fill("5")
    press(what_if, "Add a row")
    what_if.get_by_label("Symbol").last.fill("CHAR")
    press(what_if, "Try the trades")
    expect(what_if).to_contain_text("CHAR has no amount.")
    what_if.get_by_label("Symbol").last.fill("ALFA")
    what_if.get_by_label("Shares").last.fill("5")
    press(what_if, "Try the trades")
    expect(what_if).to_contain_text("ALFA has two amounts.")

    stress.get_by_label("Series").fill("ALFA")
    for typed, said in ("−120", "is −120%. Give one from -100%"), ("−0.5", "−0.50%stated"):
        stress.get_by_label("Move").fill(typed)
        press(stress, "Apply the moves")
        expect(stress).to_contain_text(said)
    forget_refusals(errors, 1)


def test_a_phone_shows_why_a_move_was_judged_and_the_undo(page, site, prices):
    halved = prices.copy()
    halved.iloc[60:, -1] /= 2
    model = Remote(site.http, halved.columns)
    model.load(halved)
    page.set_viewport_size({"width": 390, "height": 800})
    visit(page, model, "anomalies")
    found = card(page, "Anomalies")
    expect(found.get_by_text(model.get("/anomalies")["anomalies"][0]["message"])).to_be_visible()
    press(found, "Real move")
    expect(found.get_by_role("button", name="Undo your ruling")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 390
