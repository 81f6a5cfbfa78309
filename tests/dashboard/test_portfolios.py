"""Defining a portfolio, giving it views and getting its orders, with no code."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.dashboard import MARKUP, card, rows_of, tile, visit
from tests.support.remote import Remote


@pytest.fixture
def model(site, closes):
    series = {name: {"tags": {"sector": "AB"[i % 2]}} for i, name in enumerate(closes.columns[1:])}
    model = Remote(site.http, closes.columns, benchmark="INDEX", series=series, currency="USD")
    model.load(closes[:70])
    return model


def test_from_a_definition_and_views_to_orders(page, model, errors):
    model.send("PUT", "/books/main", {"positions": {"ALFA": 500, MARKUP: 10}, "cash": 40_000})
    visit(page, model, "portfolios")
    page.get_by_role("button", name="New portfolio").click()
    form = page.get_by_role("form", name="Definition")
    form.get_by_label("Name", exact=True).fill("active")
    form.get_by_label("Rule").select_option("Mean-variance")
    form.get_by_label("Long only").check()
    form.get_by_label("Most in one group").fill("30")
    form.get_by_role("button", name="Save").click()
    expect(form).to_contain_text("the limits of group 'sector'")
    assert "422" in errors.pop()
    form.get_by_label("Most in one group").fill("70")
    form.get_by_role("button", name="Save").click()

    views = card(page, "Your views")
    views.get_by_role("textbox").fill("BRK/B, 150%, 100\nALFA, -5")
    views.get_by_role("button", name="Save views").click()
    expect(card(page, "Weights and trades").locator("tbody tr").first).to_contain_text(
        "BRK/B0.00%Buy 70.00%"
    )
    assert model.get("/portfolios/active/views") == {
        "expected_returns": {"BRK/B": 1.5, "ALFA": -0.05},
        "confidence": {"BRK/B": 1, "ALFA": 0.5},
    }
    assert model.get("/portfolios/active")["market_return"] == 0.05

    compared = card(page, "Compare with a book")
    compared.get_by_label("Shares in a lot").fill("10")
    compared.get_by_label("Shares in a lot").blur()
    served = model.get("/portfolios/active/orders", book="main", lot=10)
    expect(tile(compared, "Cash after")).to_have_text(f"{served['cash_after']:,.0f} USD")
    assert rows_of(compared)["BRK/B"][2] == f"Buy {served['orders']['BRK/B']:,}"
    with page.expect_download() as download:
        compared.get_by_role("button", name="Download the orders").click()
    table = pd.read_csv(download.value.path(), index_col="symbol")
    assert table["quantity"].to_dict() == served["orders"]


@pytest.mark.parametrize(
    "fields",
    [
        {"rule": "P2", "churn_reduction": False, "target_return": None},
        {
            "rule": "risk-parity",
            "long_only": False,
            "symbols": ["ALFA", "CHAR", MARKUP],
            "risk_budgets": {"CHAR": 0.5},
            "track": {"ALFA": 1},
            "target_volatility": 0.07,
            "groups": {"sector": {"tag": "sector", "max_weight": 0.9}, "a": {"symbols": ["ALFA"]}},
        },
    ],
)
def test_editing_changes_only_what_was_edited(page, model, errors, fields):
    model.send("PUT", "/portfolios/mine", fields)
    before = model.get("/portfolios/mine")
    visit(page, model, "portfolios/mine")
    page.get_by_role("button", name="Edit").click()
    page.get_by_label("Trading cost").fill("7")
    page.get_by_role("button", name="Save").click()
    expect(card(page, "mine")).to_contain_text("Trades cost 7 bp")
    assert model.get("/portfolios/mine") == before | {"cost": 0.0007}

    page.get_by_role("button", name="Edit").click()
    page.get_by_role("button", name="Delete").click()
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    card(page, "min-variance")
    assert "mine" not in model.get("/portfolios")["portfolios"]
    # The stream may tell of the deletion while the page still shows the portfolio.
    errors[:] = [error for error in errors if "404" not in error]
