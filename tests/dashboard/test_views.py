"""Each view shows the API's numbers in the right units, to any user on any screen."""

import math

import pytest
from playwright.sync_api import expect

from sgdlm.research.simulate import simulated_prices
from tests.support.dashboard import (
    MARKUP,
    card,
    number,
    pixels,
    rows_of,
    shows,
    spoken,
    tile,
    visit,
)
from tests.support.remote import Remote

YEAR = math.sqrt(252)


def test_the_overview_compares_portfolios_and_calibration(page, shown):
    visit(page, shown)
    rows = {
        name.removesuffix("See note"): cells
        for name, cells in rows_of(card(page, "Portfolios")).items()
    }
    assert list(rows) == ["min-variance", "equal", "neutral"]
    for name, cells in rows.items():
        day = shown.get(f"/weights/{name}")
        values = day["volatility"] * YEAR, day["value_at_risk"], day["turnover"]
        assert all(map(shows, cells, [*values, math.expm1(day["net_return"])]))
    rows, record = rows_of(card(page, "Calibration")), shown.get("/calibration")["all"]
    assert shows(rows["Inside the 95% band"][-1], record["coverage_95"])
    assert shows(rows["Actual ÷ forecast volatility"][-1], math.sqrt(record["variance_ratio"]))
    point, stress = shown.get("/stress")["points"][-1], card(page, "Market stress")
    behind = [each["symbol"] for part in point["component_contributors"].values() for each in part]
    assert stress.get_by_role("link").all_inner_texts() == behind
    for name, part in point["components"].items():
        item = stress.get_by_role("listitem").filter(has_text=name)
        assert shows(item.text_content()[len(name) :], part)


def test_forecasts_sort_search_and_change_horizon_by_keyboard(page, shown):
    visit(page, shown, "forecasts")
    card(page, "Forecasts").get_by_role("radio", name="1 day", exact=True).press("ArrowRight")
    page.get_by_role("button", name="Volatility annual").press("Enter")
    rows, series = rows_of(card(page, "Forecasts")), shown.get("/forecast", horizon=5)["series"]
    ranked = sorted(series, key=lambda symbol: -series[symbol]["volatility"])
    assert [name.removesuffix("Benchmark") for name in rows] == ranked
    for symbol, cells in zip(ranked, rows.values(), strict=True):
        mean, volatility, quantiles = (
            series[symbol][k] for k in ("mean", "volatility", "quantiles")
        )
        values = mean, volatility, volatility * YEAR / math.sqrt(5), -math.expm1(quantiles["0.01"])
        assert all(map(shows, cells, [*values, quantiles["0.025"]]))

    page.keyboard.press("Enter")
    assert list(rows_of(card(page, "Forecasts"))) == list(rows)[::-1]
    page.get_by_label("Search symbols").fill("brk, <IMG")
    assert set(rows_of(card(page, "Forecasts"))) == {"BRK/B", MARKUP}


def test_a_symbol_has_its_bands_and_parents(page, shown, closes):
    visit(page, shown, "forecasts")
    page.get_by_role("link", name="BRK/B").press("Enter")
    parents = shown.get("/parents/BRK/B")["parents"]
    rows = rows_of(card(page, "Parents"))
    assert list(rows) == [parent["symbol"] for parent in parents]
    assert shows(rows[parents[0]["symbol"]][1].split()[0], parents[0]["coefficient"])

    returns, points = card(page, "Returns and their bands"), shown.get("/returns/BRK/B")["points"]
    outside = sum(not each["lower"] <= each["log_return"] <= each["upper"] for each in points)
    expect(returns).to_contain_text(f"{outside} of 159 returns fell outside")
    expect(returns.locator("canvas")).to_be_visible()
    returns.get_by_role("img").press("ArrowLeft")
    expect(returns.locator(".reading")).to_contain_text(spoken(closes.index[-2]))
    move = math.log(closes["BRK/B"].iloc[-2] / closes["BRK/B"].iloc[-3])
    assert shows(returns.locator(".reading span").first.inner_text().split()[1], move)


def test_a_symbol_has_a_fan_of_its_quantiles_and_paths_to_download(page, shown, errors):
    visit(page, shown, "forecasts/ALFA")
    fan = card(page, "The coming days")
    expect(fan.locator("canvas")).to_be_visible()
    for horizon in 21, 15:
        expect(fan.locator(".reading strong")).to_have_text(f"After {horizon} days")
        quantiles = shown.get("/forecast", horizon=horizon)["series"]["ALFA"]["quantiles"]
        median, *bands = (text.split() for text in fan.locator(".reading span").all_inner_texts())
        texts = [median[1], *(edge for band in bands for edge in band[1::2])]
        levels = "0.5", "0.25", "0.75", "0.05", "0.95", "0.01", "0.99"
        assert all(shows(text, quantiles[k]) for text, k in zip(texts, levels, strict=True))
        fan.get_by_role("img").press("ArrowLeft")

    fan.get_by_text("Download simulated paths").click()
    fan.get_by_label("Draws").fill("99999")
    fan.get_by_role("button", name="All series").click()
    expect(fan.get_by_role("status")).to_contain_text("allows 39,682 draws")
    assert "422" in errors.pop()
    fan.get_by_label("Draws").fill("3")
    with page.expect_download() as saved:
        fan.get_by_role("button", name="This series").click()
    seed = saved.value.suggested_filename.removesuffix(".csv").rpartition("-")[2]
    again = shown.ask("GET", "/paths", horizon=21, draws=3, seed=seed, symbols="ALFA", format="csv")
    assert saved.value.path().read_text(encoding="utf-8-sig") == again.text
    expect(fan.get_by_role("status")).to_be_empty()


def test_weights_and_trades_follow_new_holdings(page, site, closes):
    model = Remote(site.http, closes.columns, benchmark="INDEX")
    model.load(closes[:40])
    visit(page, model, "portfolios/equal")
    summary = model.get("/portfolios/equal/performance")["summary"]
    assert shows(tile(card(page, "Value"), "Volatility").inner_text(), summary["annual_volatility"])

    search = card(page, "Weights and trades").get_by_label("Search symbols")
    search.fill("a")
    model.send("PUT", "/portfolios/equal/holdings", {"weights": {"ALFA": 1}})
    expect(page.get_by_role("row", name="ALFA")).to_contain_text("100.00%Sell 80.00%20.00%")
    expect(page.get_by_role("row", name="CHAR")).to_contain_text("0.00%Buy 20.00%20.00%")
    expect(tile(card(page, "equal"), "Turnover")).to_have_text("160.00%")
    expect(search).to_be_focused()


def test_the_heat_map_reads_out_the_pair_under_its_mark(page, shown):
    answer = shown.get("/correlation")
    symbols, matrix = answer["symbols"], answer["matrix"]
    visit(page, shown, "correlations")
    heat_map = card(page, "Correlations").get_by_role("img", name="Correlation heat-map")
    expect(heat_map).not_to_have_js_property("width", 300)
    box = heat_map.bounding_box()
    heat_map.click(position={"x": box["width"] - 5, "y": box["height"] - 5})
    heat_map.press("ArrowLeft")
    expect(page.locator(".picked a")).to_have_text([symbols[-1], symbols[-2]])
    assert number(page.locator(".picked strong").inner_text()) == pytest.approx(
        matrix[-1][-2], abs=0.0051
    )


def test_a_wide_model_is_shown_in_part_and_searched_in_full(page, site):
    prices = simulated_prices(60, 4, 0)
    model = Remote(site.http, prices.columns)
    model.load(prices)
    visit(page, model, "forecasts")
    hidden = set(prices) - {name.removesuffix("New") for name in rows_of(card(page, "Forecasts"))}
    assert len(hidden) == 10
    page.get_by_label("Search symbols").fill(max(hidden))
    expect(page.get_by_role("link", name=max(hidden), exact=True)).to_be_visible()
    page.get_by_label("Search symbols").clear()
    page.get_by_role("button", name="Next").click()
    assert {name.removesuffix("New") for name in rows_of(card(page, "Forecasts"))} == hidden
    page.get_by_role("button", name="Show all 60").click()
    assert len(rows_of(card(page, "Forecasts"))) == 60
    page.get_by_role("link", name="Correlations").click()
    expect(page.get_by_role("img", name="Close-up")).to_be_visible()


def test_every_view_fits_a_phone(page, shown):
    page.set_viewport_size({"width": 360, "height": 740})
    last_cards = {
        "": "Portfolios",
        "forecasts": "Forecasts",
        "forecasts/ALFA": "The coming days",
        "portfolios": "Weights and trades",
        "correlations": "Correlations",
        "network": "Churn",
        "inputs": "Predictors",
    }
    for section, title in last_cards.items():
        visit(page, shown, section)
        card(page, title)
        assert page.evaluate("document.documentElement.scrollWidth") == 360, section


def test_the_theme_follows_the_system_until_it_is_chosen(page, shown):
    def is_dark():
        colour = page.evaluate("getComputedStyle(document.documentElement).backgroundColor")
        return int(colour.removeprefix("rgb(").split(",")[0]) < 128

    page.emulate_media(color_scheme="dark")
    visit(page, shown)
    expect(card(page, "Market stress").locator("canvas")).to_be_visible()
    before = pixels(page)
    assert is_dark()
    page.get_by_role("button", name="Light theme").click()
    assert not is_dark()
    assert pixels(page) != before
    page.reload()
    expect(page.get_by_role("button", name="Dark theme")).to_be_visible()
    assert not is_dark()


def test_the_api_page_works_offline(page, site):
    page.goto(f"{site.url}/docs")
    page.get_by_role("button", name="/healthz").first.click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"status": "ok"')
