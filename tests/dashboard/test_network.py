"""The network's page, and the children and coefficients on a symbol's page."""

import math
import re

import pandas as pd
import pytest
from playwright.sync_api import expect
from skfolio import datasets

from sgdlm.research.simulate import simulated_prices
from tests.support.dashboard import (
    MARKUP,
    card,
    number,
    pixels,
    press,
    rows_of,
    shows,
    spoken,
    tile,
    visit,
)
from tests.support.remote import Remote

SECTORS = {
    "Energy": "XOM CVX RRC",
    "Banks": "JPM BAC",
    "Staples": "KO PEP PG WMT",
    "Health": "JNJ LLY MRK PFE UNH",
    MARKUP: "AAPL AMD MSFT",
}


@pytest.fixture(scope="module")
def demo(site):
    prices = datasets.load_sp500_index().join(datasets.load_sp500_dataset())["2019-06":"2020-04"]
    tags = {s: {"tags": {"sector": name}} for name, own in SECTORS.items() for s in own.split()}
    model = Remote(site.http, prices.columns, benchmark="SP500", calendar="XNYS", series=tags)
    model.load(prices)
    return model


def network_on(page, date):
    expect(page.locator(".timeline h3")).to_contain_text(f" {spoken(pd.Timestamp(date))}")
    return card(page, "Network")


def ring_of(page):
    picture = page.get_by_role("img", name="Picture of the network")
    expect(picture).not_to_have_js_property("width", 300)
    return picture


def under_the_pointer(page, count=24):
    """The series at evenly spaced places on the ring, with where each was found."""
    (picture := ring_of(page)).scroll_into_view_if_needed()
    box, found = picture.bounding_box(), []
    for turn in range(count):
        angle, half = 2 * math.pi * turn / count, box["width"] / 2
        offsets = 0.8 * half * math.sin(angle), -0.8 * half * math.cos(angle)
        place = box["x"] + half + offsets[0], box["y"] + half + offsets[1]
        page.mouse.move(*place)
        found += [(name, place) for name in page.locator(".tip:visible strong").all_inner_texts()]
    page.mouse.move(0, 0)
    return found


def red_pixels(page):
    return ring_of(page).evaluate(
        """canvas => {
            const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
            return data.filter((red, at) => at % 4 == 0 && red == 183 && data[at + 1] == 42).length;
        }"""
    )


def test_the_network_walks_through_march_2020(page, demo):
    points = demo.get("/stress", start="2020-03-01", end="2020-03-31")["points"]
    visit(page, demo, "network")
    card(page, "Network")
    page.get_by_label("Close of").fill("2020-03-01")
    network_on(page, "2020-02-28")
    places, pictures = [name for name, _ in under_the_pointer(page)], set()
    assert len(set(places)) >= 12
    for point in points:
        press(page, "Next")
        network = network_on(page, point["date"])
        assert shows(tile(network, "Stress").inner_text(), point["stress"])
        churn = demo.get("/graph", date=point["date"], limit=0)["churn"]
        assert shows(tile(network, "Churn").inner_text(), churn)
        behind = [each["symbol"] for each in point["contributors"]]
        assert network.locator(".marked a").all_inner_texts() == behind
        expect(page.get_by_label("Close of")).to_have_value(point["date"])
        assert f"?date={point['date']}#" in page.url
        pictures.add(pixels(network.locator(".ring")))
    assert len(pictures) == len(points) == 22
    assert max(point["stress"] for point in points) > 2
    assert red_pixels(page) > 200
    assert [name for name, _ in under_the_pointer(page)] == places

    press(page, "Previous")
    network_on(page, "2020-03-30")
    page.get_by_label("Close on the timeline").press("ArrowLeft")
    network_on(page, "2020-03-27")
    page.reload()
    expect(card(page, "Churn").locator(".reading")).to_contain_text("27 Mar 2020")
    timeline = page.get_by_role("img", name="Timeline of the stress index")
    expect(timeline.locator("canvas")).to_be_visible()
    for key in "PageUp", "Enter":
        timeline.press(key)
    network_on(page, "2020-04-28")
    press(page, "Play")
    network_on(page, "2020-04-30")
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    assert "?date=" not in page.url


def test_the_tables_hold_the_strongest_edges_and_the_links_between_sectors(page, demo):
    visit(page, demo, "network")
    network = card(page, "Network")
    graph = demo.get("/graph", by="sector", stage="established", without_benchmark=True, limit=32)
    expect(network).to_contain_text(f"The strongest 32 of {graph['total']} established links.")
    network.get_by_role("radio", name="Table").check()
    with page.expect_download() as saved:
        network.get_by_role("button", name="CSV").click()
    edges = pd.read_csv(saved.value.path()).drop(columns="Stage")
    fields = "symbol", "parent", "coefficient", "standard_error", "strength"
    expected = pd.DataFrame(graph["edges"], columns=fields).set_axis(edges.columns, axis=1)
    pd.testing.assert_frame_equal(edges, expected, rtol=1e-12)

    groups = page.get_by_role("region", name="Links between groups")
    for measure, field in ("Strength", "strength_deviation"), ("Count", "deviation"):
        groups.get_by_role("radio", name=measure).check()
        rows, titles = rows_of(groups), groups.locator("thead th").all_text_contents()[1:]
        assert set(rows) == set(titles) == {*SECTORS, "Untagged"}
        for link in graph["groups"]:
            if link["expected"]:
                assert shows(rows[link["group"]][titles.index(link["parent_group"])], link[field])
    network.get_by_label("Group by").select_option("No groups")
    expect(groups).to_be_hidden()


def test_a_series_is_found_by_search_keys_or_pointer_and_leads_to_its_page(page, demo):
    visit(page, demo, "network")
    network = card(page, "Network")
    network.get_by_label("Find a symbol").fill("jpm")
    children = [each for each in demo.get("/children/JPM")["children"] if each["stage"] == "core"]
    expect(network.locator(".children a")).to_have_text([each["symbol"] for each in children[:5]])
    expect(network.locator(".children h3")).to_have_text(f"{len(children)} children")
    ring_of(page).press("Escape")
    expect(network.locator(".chosen-series")).to_be_empty()

    before = dict(under_the_pointer(page))
    press(network, "Health")
    after = dict(under_the_pointer(page))
    widths = [
        max(math.dist(each["JNJ"], each[other]) for other in SECTORS["Health"].split())
        for each in (before, after)
    ]
    assert widths[1] > 1.3 * widths[0]
    page.mouse.click(*after["JNJ"])
    expect(page).to_have_url(re.compile("/forecasts/JNJ$"))

    page.go_back()
    card(page, "Network")
    for key in "ArrowRight", "ArrowLeft":
        ring_of(page).press(key)
    expect(page.locator(".picked .about")).to_have_text("Untagged")
    symbol = page.locator(".picked a").inner_text()
    ring_of(page).press("Enter")
    expect(page).to_have_url(re.compile(f"/forecasts/{symbol}$"))


def test_a_symbol_has_its_children_and_its_coefficients_over_time(page, shown, closes):
    visit(page, shown, "forecasts/BRK%2FB")
    rows, children = rows_of(card(page, "Children")), shown.get("/children/BRK/B")["children"]
    assert list(rows) == [child["symbol"] for child in children] != []
    assert all(shows(rows[child["symbol"]][-1], child["strength"]) for child in children)

    terms, date = card(page, "Coefficients over time"), closes.index[-2]
    for parent in shown.get("/parents/BRK/B", date=f"{date:%Y-%m-%d}")["parents"]:
        name = f"Coefficient of {parent['symbol']}."
        figure = terms.locator("figure", has=page.get_by_role("img", name=name))
        expect(figure.locator("canvas")).to_be_visible()
        figure.get_by_role("img").press("ArrowLeft")
        expect(figure.locator(".reading strong")).to_have_text(spoken(date))
        found = map(number, figure.locator(".reading span").inner_text().split(" ± "))
        expected = parent["coefficient"], parent["standard_error"]
        assert tuple(found) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(("preset", "text"), [("default", "no established"), ("W1", "no parents")])
def test_a_new_model_or_one_with_no_parents_says_so(page, site, preset, text):
    prices = simulated_prices(4, 3, 0)
    model = Remote(site.http, prices.columns, preset=preset)
    model.load(prices[:1])
    visit(page, model, "network")
    expect(card(page, "Network")).to_contain_text(text)
    expect(card(page, "Churn")).to_contain_text("It needs two closes.")
    model.post(prices[1:])
    churn = tile(network_on(page, prices.index[-1]), "Churn")
    expect(churn).to_have_text("–" if preset == "W1" else "0.0%")
    expect(page.get_by_role("img", name="Timeline of entropy")).to_be_visible()
