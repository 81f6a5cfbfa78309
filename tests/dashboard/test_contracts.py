"""From a broker's file with options, bonds and a forward to the whole fund's risk, with no code."""

import datetime as dt
import json
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.contracts import (
    POSITIONS,
    SETUP,
    START,
    TODAY,
    black_scholes,
    bond_prices,
    market,
    years_to,
)
from tests.support.dashboard import (
    MARKUP,
    amount,
    card,
    choose,
    number,
    pixels,
    press,
    receipt,
    rows_of,
    tile,
    visit,
)
from tests.support.remote import Remote

DECEMBER, SEPTEMBER = dt.date(2024, 12, 20), dt.date(2024, 9, 20)
PUT, CALL, NOTE = "SPX   241220P05200000", "KO 09/20/2024 65.00 C", "91282CZZ5"
SWAP = 900_000


def put_price(spot=5400, volatility=0.17):
    return black_scholes("put", spot, 5200, DECEMBER, volatility)


def note_prices(annual_yield=0.045):
    return bond_prices(4.25, dt.date(2034, 2, 15), annual_yield)


def brokers_file():
    """Its text and its total. Every price comes from a textbook's formula."""
    put, call = round(put_price(), 2), round(black_scholes("call", 62, 65, SEPTEMBER, 0.2), 2)
    clean, accrued = note_prices()
    bill, years = 100 / (1 + 0.052 * years_to(DECEMBER)), years_to(SEPTEMBER)
    euros, dollars = -1_000_000 * 1.08 / (1 + 0.034 * years), 1_150_000 / (1 + 0.052 * years)
    rows = [
        ("KO", "COCA-COLA CO", "Equity", 40_000, 62, 40_000 * 62, 0),
        (PUT, "S&P 500 INDEX", "Option", 12, put, 1200 * put, 0),
        (CALL, "COCA-COLA CO", "Option", -300, call, -30_000 * call, 0),
        (NOTE, "US TREASURY NOTE 4.25% 02/15/2034", "Bond", 3e6, clean, 3e4 * clean, 3e4 * accrued),
        ("912797ZZ3", "US TREASURY BILL DUE 12/20/2024", "Bond", 1e6, bill, 1e4 * bill, 0),
        ("EUR", "FX FORWARD SELL EUR 09/20/2024", "Forward", -1_000_000, None, euros, 0),
        ("USD", "FX FORWARD BUY USD 09/20/2024", "Forward", 1_150_000, None, dollars, 0),
        (MARKUP, "INTEREST RATE SWAP", "Swap", 1, None, SWAP, 0),
        ("Cash", "", "Cash", None, None, 250_000, 0),
    ]
    columns = "Symbol,Description,Asset Type,Quantity,Price,Market Value,Accrued Interest"
    table = pd.DataFrame(rows, columns=columns.split(",")).round(4)
    total = table["Market Value"].sum() + table["Accrued Interest"].sum()
    return f"Positions as of {TODAY:%m/%d/%Y}\n\n{table.to_csv(index=False)}", total


@pytest.fixture(scope="module")
def fund(site):
    model = Remote(site.http, market().columns, **SETUP)
    model.load(market())
    model.send("PUT", "/books/plain", {"positions": {"KO": 100}})
    return model


def figures(region):
    return {k: [number(c.replace(",", "")) for c in v] for k, v in rows_of(region).items()}


def test_a_brokers_file_gives_the_net_asset_value_the_greeks_and_the_chart(page, fund):
    text, total = brokers_file()
    visit(page, fund, "books/broker")
    choose(page, "broker.csv", text)
    receipt(page, "broker holds 6 positions")
    risk = card(page, "Risk")
    whole = amount(tile(risk, "Net asset value"))
    assert whole == pytest.approx(total, rel=0.005)
    assert list(rows_of(risk)) == [MARKUP]
    assert amount(tile(risk, "Value")) == whole - SWAP
    at_risk, share = amount(tile(risk, "Value at risk")), f"{SWAP / total:.1%}"
    expect(risk).to_contain_text(f"{at_risk / whole:.2%} of the net asset value; {share} left out")
    expect(risk).to_contain_text(f"on SPX; {share} left out")
    for title in "Replays", "Greeks", "Profit against the market":
        expect(card(page, title)).to_contain_text(f"{share} of the net asset value")

    greeks = figures(card(page, "Greeks"))
    delta, _, vega, _, _ = next(each for name, each in greeks.items() if name.startswith("SPX"))
    assert delta == pytest.approx(1200 * 5400 * (put_price(5401) - put_price(5399)) / 2, rel=0.02)
    more, less = put_price(volatility=0.175), put_price(volatility=0.165)
    assert vega == pytest.approx(1200 * (more - less), rel=0.02)
    dv01 = 3e4 * (note_prices(0.04495)[0] - note_prices(0.04505)[0])
    assert greeks[NOTE][-1] == pytest.approx(dv01, rel=0.03)
    summed = [sum(column) for column in zip(*greeks.values(), strict=True)]
    titles = "Delta", "Gamma", "Vega", "Theta", "dv01"
    assert [amount(tile(card(page, "Greeks"), t)) for t in titles] == pytest.approx(summed, abs=4)
    tenors = rows_of(card(page, "dv01 by tenor"))
    assert tenors["US10Y"][:2] == ["USD", "10 years"]
    by_tenor = sum(number(row[2].replace(",", "")) for row in tenors.values())
    assert by_tenor == pytest.approx(summed[-1], abs=4)
    contracts = card(page, "Contracts")
    expect(contracts.get_by_role("row", name="put on SPX")).to_contain_text(f"{put_price():.2f}")
    expect(contracts.get_by_role("row", name=NOTE)).to_contain_text("4.50%")
    expect(contracts.get_by_role("row", name="sells 1,000,000 EUR")).to_contain_text("20 Sep 2024")

    ladder = card(page, "Profit against the market")
    crash = fund.ask("POST", "/books/broker/stress", {"moves": {"SPX": "-30%"}}).json()["profit"]
    slope = fund.get("/books/broker/ladder")["points"][0]["linear_profit"]
    assert crash > slope + 500_000
    expect(ladder.locator(".reading")).to_contain_text(f"SPX −30%Profit {crash:+,.0f}")
    drawn = pixels(ladder)
    ladder.get_by_label("Market that moves").fill("US10Y")
    ladder.get_by_label("Market that moves").press("Enter")
    expect(ladder.locator(".reading")).to_contain_text("US10Y −300bp")
    ladder.get_by_role("img").press("End")
    expect(ladder.locator(".reading")).to_contain_text("US10Y +300bpProfit −")
    assert pixels(ladder) != drawn

    with page.expect_popup() as opened:
        press(page, "Report")
    report = opened.value
    expect(tile(report, "Net asset value")).to_have_text(f"{whole:,.0f}")
    expect(report.get_by_role("img", name="Profit against a sudden move")).to_be_visible()
    assert len(re.findall(rb"/Type /Page\b", report.pdf(format="Letter"))) == 2

    matches = card(page, "Matches")
    press(matches, "Show all 7")
    press(matches.get_by_role("row", name=f"{NOTE} By its terms"), "Leave out")
    expect(risk).to_contain_text("These figures leave out 2 positions.")
    assert list(rows_of(risk)) == [NOTE, MARKUP]

    visit(page, fund, "books/plain")
    expect(tile(card(page, "Risk"), "Value")).to_have_text("6,200")
    expect(page.locator(".book")).not_to_contain_text(
        re.compile("Net asset|Greeks|dv01|Contracts|left out"), use_inner_text=True
    )


def test_contracts_are_tried_and_hedged_with_from_forms(page, fund):
    positions = {name: POSITIONS[name] for name in ("KO", "Put")}
    held = {"positions": positions, "cash": {"EUR": 500_000}, "date": START}
    fund.send("PUT", "/books/tried", json.loads(json.dumps(held, default=str)))
    visit(page, fund, "books/tried")
    what_if = card(page, "What if")
    trades, hedge = what_if.locator("form").all()

    def add(form, button, **typed):
        press(form, button)
        for label, text in typed.items():
            form.get_by_role("group").last.get_by_label(label.replace("_", " ")).fill(text)

    def shows(answer):
        before, after = (f"{answer[side]['volatility']:,.0f}" for side in ("before", "after"))
        expect(what_if.get_by_role("row", name="Volatility").first).to_contain_text(before + after)

    add(trades, "Add an option", Underlying="KO", Strike="60", Expiry="2024-09-20", Contracts="50")
    add(trades, "Add a bond", Face_amount="1000000", Maturity="2030-05-15")
    trades.get_by_label("Coupon, %").fill("4")
    legs = {"Currency_to_buy": "usd", "Amount_to_buy": "108500", "Settles": "2024-09-20"}
    legs |= {"Currency_to_sell": "eur", "Amount_to_sell": "100000"}
    add(trades, "Add a forward", **legs)
    put = {"type": "put", "strike": 60, "expiry": "2024-09-20"}
    forward = {"buy": {"USD": 108_500}, "sell": {"EUR": 100_000}, "settles": "2024-09-20"}
    same = {
        "a": {"series": "KO", "quantity": 50, "multiplier": 100, "option": put},
        "b": {"quantity": 1e6, "bond": {"coupon": 4, "maturity": "2030-05-15"}},
        "c": {"forward": forward},
    }
    press(trades, "Try the trades")
    shows(fund.ask("POST", "/books/tried/what-if", {"trades": same}).json())
    expect(what_if).to_contain_text("European put on KO")

    for _ in same:
        trades.get_by_role("button", name="Remove").first.click()
    trades.get_by_label("Symbol").fill("Put")
    trades.get_by_label("Shares or contracts").fill("-3")
    press(trades, "Try the trades")
    expect(what_if.get_by_role("row", name="Vega").get_by_role("cell").last).to_have_text("0")

    add(hedge, "Use a forward", **legs)
    press(hedge, "Find the best hedge")
    best = fund.ask("POST", "/books/tried/hedge", {"instrument": "c", "position": same["c"]}).json()
    shows(best)
    expect(what_if).to_contain_text(f"sell {100_000 * best['quantity']:,.0f} EUR")


def test_a_bond_with_no_curve_leads_to_the_form_that_gives_a_rate_its_tenor(page, site):
    prices = market()[["KO", "US10Y"]].rename(columns={"US10Y": "LONG"})[-20:]
    model = Remote(site.http, prices.columns, currency="USD", series={"LONG": {"kind": "rate"}})
    model.load(prices)
    note = {"quantity": 1e5, "price": 98, "bond": {"coupon": 4, "maturity": "2031-06-28"}}
    model.send("PUT", "/books/main", {"positions": {"KO": 100, "Note": note}})
    visit(page, model)
    expect(tile(card(page, "Risk"), "Value")).to_have_text("6,200")
    card(page, "Risk").get_by_role("link", name="give it its tenor").click()
    series = card(page, "Series")
    series.get_by_text("Change one series").click()
    series.get_by_label("Symbol", exact=True).fill("LONG")
    series.get_by_label("Tenor", exact=True).fill("10")
    press(series, "Save")
    receipt(page, "LONG was changed")
    visit(page, model)
    expect(tile(card(page, "Risk"), "Value")).to_have_text("104,200")
