"""A firm's morning from the command line and the client, against the library's."""

import io
import json

import pandas as pd
import pytest

from sgdlm import Book, History
from sgdlm.books import overview, overview_report
from tests.support.derivatives import DAYS, market
from tests.support.funds import FUNDS, SETUP

START = DAYS[148]
PLAIN = {name: FUNDS[name] for name in ("growth", "europe")}


@pytest.fixture
def morning(client, name, command):
    """Runs a command on a model of two funds, and expects it to succeed."""
    model = client.create_model(name, (prices := market()).columns, **SETUP)
    model.post_history(prices)
    for book, terms in PLAIN.items():
        model.book(book).hold(**terms, date=START)

    def run(words, *arguments):
        ran = command(*words.split(), name, *arguments)
        assert ran.status == 0, ran.err
        return ran

    return run


def test_a_firm_is_combined_limited_and_reported_on_with_no_json(morning, client, name, tmp_path):
    morning("book combine", "firm", "growth", "europe=70%", "--date", START)
    terms = "--measure", "weight", "--by", "sector", "--max", "7%", "--date", DAYS[-2]
    assert "above its max of 7.00%" in morning("book set-limit", "firm", "sectors", *terms).out

    past = History.of(market(), **SETUP)
    growth, europe = (Book(past, **v, date=START, name=k) for k, v in PLAIN.items())
    held = {"growth": growth, "europe": {"book": europe, "quantity": 0.7}}
    firm = Book(past, held, date=START, name="firm")
    firm.set_limit("sectors", measure="weight", by="sector", max=0.07, date=DAYS[-2])
    model, wanted = client.model(name), overview([firm])
    for table in ("books", "books.limits", "books.parts"):
        served = pd.read_csv(io.StringIO(morning("overview", "--csv", table).out))
        numbers = wanted.to_frame(table).select_dtypes("number")
        assert served[numbers.columns].to_numpy() == pytest.approx(
            numbers.to_numpy(), rel=1e-6, nan_ok=True
        )
    assert [*model.overview(DAYS[-2]).to_frame().newly_breached] == ["sectors", "", ""]
    assert json.loads(morning("overview", "--json").out)["as_of"] == str(DAYS[-1])
    shown = morning("overview").out
    assert ("breached for 2 closes" in shown, wanted.books["firm"].changes[0] in shown) == (
        True,
        True,
    )

    morning("overview", "--report", page := tmp_path / "firm.html")
    assert page.read_text("utf-8") == overview_report([firm])
    morning("overview", "--report", sheets := tmp_path / "firm.xlsx", "--labelled")
    assert [*pd.read_excel(sheets, "Books", engine="openpyxl")["Name"]] == [*wanted.books]

    profit, risk = firm.profit("2024-07-31"), firm.risk(factors=["SPX", "CL=F"])
    shown = morning("book profit", "firm", "--start", "2024-07-31").out
    for amount in (profit.groups["Energy"], profit.active_profit, profit.exchange["GBP"]):
        assert f"{amount:+,.2f}" in shown
    shown = morning("book risk", "firm", "--factors", "SPX,CL=F").out
    sterling, oil = risk.currencies["GBP"].currency_exposure, risk.factors["CL=F"].exposure
    for amount in (risk.gross_exposure, sterling, oil, risk.look_through["KO"].value):
        assert f"{amount:,.2f}" in shown
    tried = growth.what_if({"KO": 50_000}).limits["firm: sectors"]
    shown = morning("book what-if", "growth", "KO=50000").out
    assert [f"{tried.value_before:.2%}", f"{tried.value:.2%}"] == shown.split()[-5:-3]
    assert "firm: sectors" in morning("portfolio orders", "min-variance", "growth").out
    assert "breached for 2 closes" in morning("book limits", "firm").out
    assert "firm, limit sectors" in morning("book list").err

    # What was kept must not outlive a write.
    morning("book delete-limit", "firm", "sectors")
    model.book("growth").hold({"KO": 1}, date=DAYS[-2])
    books = model.overview()["books"]
    assert books["firm"]["changes"][0] == "The limit sectors was ended while in breach."
    assert [each["restated"] for each in books.values()] == [True, True, False]
    first = wanted.books["growth"].previous_value_at_risk
    assert f"first published for {DAYS[-2]} is {first:,.2f} USD" in model.overview_report()


def test_mistakes_are_named_and_a_model_may_have_no_books(model, command, tmp_path):
    assert "no books yet" in command("overview", model.name).out
    assert "no books yet" in model.overview_report()
    assert model.overview_workbook().startswith(b"PK")
    model.book("main").hold({"INDEX": 1})
    for words, status, cause in (
        ("book combine _ firm main main", 1, "only once"),
        ("book combine _ firm mian", 1, "no book mian"),
        ("book combine _ firm main=half", 2, "not a number"),
        ("book set-limit _ main x --measure beta --max nan", 2, "not a number"),
        ("book set-limit _ main x --max 1", 1, "a measure or a preset"),
        ("book delete-limit _ main x", 1, "no limit 'x'"),
        ("overview _ --date 1999-01-01", 1, "no close of 1999-01-01"),
        (f"overview _ --report {tmp_path}/firm.pdf", 1, ".html or .xlsx"),
    ):
        ran = command(*(model.name if each == "_" else each for each in words.split()))
        assert (ran.status, cause in ran.err) == (status, True), ran.err
    assert [*model.books()] == ["main"]
