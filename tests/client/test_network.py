"""The network through the service, the client and the commands, against the library."""

import io
import json
from contextlib import closing
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from sgdlm import InputError, preset
from sgdlm.desk import Desk
from sgdlm.model.network import Edges, network_of
from sgdlm.operations.network import ChurnQuestion, GraphQuestion
from sgdlm.research.simulate import simulated_prices
from sgdlm.service.api import past_forecasts
from sgdlm.service.api.routes import network as routes
from sgdlm.service.store import models
from sgdlm.service.store.database import Database
from tests.support.oracle import step_through
from tests.support.remote import Remote, dates_of

pytestmark = pytest.mark.slow

PRICES = simulated_prices(9, 70, 4)
DATES = dates_of(PRICES)
FEW = {"core_parents": 2, "candidates": 2, "warm_up_days": 3}
SECTORS = {f"S00{n}": {"tags": {"sector": "=oil" if n % 2 else "banks"}} for n in range(1, 8)}
RENAMED, CHANGED = {"S001": "S002", "S002": "BRK/B"}, 50


@pytest.fixture(scope="module")
def story(served, client):
    """Two series are renamed and one is removed on the way. `days` are the library's forecasts."""
    remote = Remote(served.http, PRICES.columns, benchmark="INDEX", series=SECTORS, settings=FEW)
    desk = Desk(PRICES.columns, benchmark="INDEX", series=SECTORS, settings=preset(**FEW))
    later = PRICES[CHANGED:].drop(columns="S003").rename(columns=RENAMED)
    remote.load(PRICES[:CHANGED])
    model = client.model(remote.name)
    model.change_symbols(remove=["S003"], rename=RENAMED)
    remote.load(later)
    days = [report.forecast for report in step_through(desk, PRICES[:CHANGED])]
    desk.remove(["S003"])
    desk.rename(RENAMED)
    days[-1] = desk.model.forecast()
    days += [report.forecast for report in step_through(desk, later)]
    return SimpleNamespace(remote=remote, model=model, days=days, library=desk.model)


def latest(symbol, day):
    return RENAMED.get(symbol, symbol) if day < CHANGED - 1 else symbol


def assert_same_rows(found, expected):
    assert len(expected) > 0
    pd.testing.assert_frame_equal(pd.DataFrame(found), pd.DataFrame(expected), rtol=1e-6)


def test_the_graph_is_the_library_s_at_any_close(story):
    graph = story.model.graph("sector")
    expected = story.library.graph("sector")
    assert graph["churn"] == expected["churn"]
    assert_same_rows(graph["edges"], expected["edges"])
    assert_same_rows(graph["groups"], expected["groups"])
    assert {row["group"] for row in graph["groups"]} == {"=oil", "banks", "INDEX", "Untagged"}
    assert graph["nodes"][-1] == {"symbol": "S008", "group": "Untagged"}
    past = story.model.graph(date=DATES[30])
    assert past["nodes"] == [{"symbol": symbol, "group": None} for symbol in PRICES]
    assert_same_rows(past["edges"], network_of(story.days[30], None)["edges"])
    assert (past["total"], past["groups"]) == (len(past["edges"]), [])
    assert story.model.graph(date=DATES[0])["churn"] is None


def test_edges_are_chosen_and_read_in_pages(story):
    graph = story.model.graph
    edges = graph()["edges"]
    for asked, rule in [
        ({"symbols": ["BRK/B"]}, lambda e: "BRK/B" in (e["symbol"], e["parent"])),
        ({"stage": "core"}, lambda e: e["stage"] == "core"),
        ({"stage": "established"}, lambda e: e["stage"] in ("core", "fixed")),
        ({"min_strength": 0.1}, lambda e: e["strength"] >= 0.1),
        ({"without_benchmark": True}, lambda e: e["parent"] != "INDEX"),
    ]:
        assert [] != graph(**asked)["edges"] == list(filter(rule, edges)) != edges, asked
    pages = [graph(limit=10, offset=first) for first in range(0, len(edges), 10)]
    assert {page["total"] for page in pages} == {len(edges)}
    strongest = sorted(edges, key=lambda edge: -edge["strength"])
    assert [edge for page in pages for edge in page["edges"]] == strongest
    children = story.model.children("BRK/B").reset_index().assign(parent="BRK/B")
    assert children.to_dict("records") == [e for e in strongest if e["parent"] == "BRK/B"] != []


def test_churn_follows_renames_and_takes_no_removal_for_a_change(story):
    def core(day, left):
        parents = {latest(s, day): story.days[day].parents(s) for s in story.days[day].symbols}
        return {
            child: {latest(each.symbol, day) for each in own if each.stage == "core"} - left
            for child, own in parents.items()
            if child not in left
        }

    expected = []
    for day in range(1, len(DATES)):
        left = {"S003"} if day >= CHANGED - 1 else set()
        before, after = core(day - 1, left), core(day, left)
        expected.append(np.mean([before[child] != after[child] for child in after]))
    churn = story.model.churn()["churn"]
    assert dates_of(churn) == DATES[1:]
    assert churn.tolist() == pytest.approx(expected)
    assert churn.nunique() > 2
    for date in churn.idxmax(), DATES[CHANGED - 1]:
        assert story.model.graph(date=date)["churn"] == churn[date]
    thinned = story.model.churn(DATES[10], DATES[60], points=6)
    assert (dates_of(thinned), thinned.attrs["closes"]) == (DATES[10:61:10], 51)
    assert thinned["churn"].equals(churn[thinned.index])


def test_coefficients_follow_a_series_and_its_parents_through_renames(story):
    table = story.model.coefficients("BRK/B", DATES[0])
    parents = table[table["kind"] == "parent"].drop(columns=["kind", "total_effect"])
    expected = [
        (DATES[day], latest(each.symbol, day), each.coefficient, each.standard_error, each.stage)
        for day, forecast in enumerate(story.days)
        for each in forecast.parents("S002" if day < CHANGED - 1 else "BRK/B")
    ]
    assert_same_rows(parents.astype({"date": str}).to_numpy().tolist(), expected)
    own = story.library.coefficients("BRK/B").astype({"total_effect": float})
    last = story.model.coefficients("BRK/B")
    assert last.equals(table[table["date"] == DATES[-1]].reset_index(drop=True))
    assert_same_rows(last.drop(columns=["date", "stage"]), own)
    assert (last["kind"][0], pd.isna(last["stage"][0])) == ("intercept", True)
    then = story.model.coefficients("S002", date=DATES[30])
    assert then["coefficient"].tolist() == table[table["date"] == DATES[30]]["coefficient"].tolist()
    thinned = story.model.coefficients("BRK/B", DATES[29], points=3)
    assert thinned["date"].astype(str).unique().tolist() == DATES[29::20]
    assert story.model.coefficients("S003", DATES[0])["date"].max() == PRICES.index[CHANGED - 2]
    assert story.model.coefficients("S003", "2100-01-01").empty


@pytest.mark.parametrize(
    ("route", "query", "status", "cause"),
    [
        ("/graph", {"by": "size"}, 422, "Choose sector"),
        ("/graph", {"symbols": "ABSENT"}, 422, "has no ABSENT"),
        ("/graph", {"limit": 200_001}, 422, "limit"),
        ("/graph", {"min_strength": "nan"}, 422, "min_strength"),
        ("/children/S003", {}, 404, "no series 'S003'"),
        ("/coefficients/ABSENT", {}, 404, "no series 'ABSENT'"),
        ("/coefficients/ABSENT", {"start": DATES[0]}, 404, "no series 'ABSENT'"),
        ("/churn", {"start": DATES[9], "end": DATES[2]}, 422, "Swap them"),
        ("/churn", {"end": "1990-01-01"}, 404, "before its first close"),
        ("/churn", {"revision": 7}, 404, "not been published"),
    ],
)
def test_a_refusal_names_its_cause(story, route, query, status, cause):
    answer = story.remote.ask("GET", route, **query)
    assert (answer.status_code, cause in answer.json()["detail"]) == (status, True), answer.text


def test_a_pruned_revision_is_compared_with_no_other_s_closes(served, client):
    remote = Remote(served.http, PRICES.columns, settings=FEW)
    remote.load(PRICES[:30])
    model = client.model(remote.name)
    for _ in range(2):
        model.correct_prices(DATES[20], {"S001": 1.01 * model.closes(DATES[20])["S001"]})
    model.prune(2)
    assert remote.ask("GET", "/churn", revision=2).status_code == 404
    assert model.graph(revision=2)["churn"] is None
    assert model.churn(DATES[29], revision=2).empty
    assert len(model.churn(revision=1)) == len(model.churn()) == 29


def test_a_removed_parent_is_told_from_the_series_that_took_its_symbol(served, client):
    settings = {"fixed_parents": {"S001": ["S002", "S003"]}}
    remote = Remote(served.http, PRICES.columns[:4], settings=settings)
    remote.load(PRICES.iloc[:30, :4])
    model = client.model(remote.name)
    model.change_symbols(remove=["S002"])
    model.change_symbols(rename={"S003": "S002"})
    table = model.coefficients("S001", DATES[28], DATES[28]).set_index("name")["coefficient"]
    then = model.parents("S001", date=DATES[28])["coefficient"]
    assert (table["S002 (removed)"], table["S002"]) == (then["S002"], then["S003"])


def test_what_is_too_long_for_one_answer_is_refused_or_thinned(served, story, monkeypatch):
    monkeypatch.setattr(past_forecasts, "_MOST_SERIES_CLOSES", 8 * 10)
    with closing(Database(served.config)) as database, database.read() as connection:
        row = models.find(connection, story.model.name)
        find = partial(past_forecasts.PastForecasts.find, connection, row)
        with pytest.raises(InputError, match="has 70 closes, and one answer holds up to 10"):
            find(ChurnQuestion())
        chosen = find(ChurnQuestion(points=50)).chosen
    assert (len(chosen), str(chosen[0]), str(chosen[-1])) == (10, DATES[0], DATES[-1])
    monkeypatch.setattr(routes, "MOST_EDGES", 5)
    edges = Edges.of(story.days[-1])
    assert len(routes._page(edges, GraphQuestion(offset=len(edges) - 5))) == 5
    with pytest.raises(InputError, match="limit and offset"):
        routes._page(edges, GraphQuestion())


def test_the_commands_print_tables_json_and_csv(story, command):
    name, graph = story.model.name, story.model.graph("sector")
    shown = command("graph", name, "--by", "sector").out
    strongest = max(graph["edges"], key=lambda edge: edge["strength"])
    assert shown.splitlines()[3].split()[:2] == [strongest["symbol"], strongest["parent"]]
    assert f"{graph['churn']:.1%} of the series" in shown
    assert f"{graph['groups'][0]['deviation']:+z.0%}" in shown.partition("1 =oil")[2]
    assert json.loads(command("graph", name, "--json").out)["edges"] == graph["edges"]
    edges, groups = (
        pd.read_csv(io.StringIO(command("graph", name, "--by", "sector", "--csv", table).out))
        for table in ("edges", "groups")
    )
    assert_same_rows(edges, graph["edges"])
    assert (groups["group"][0], len(groups)) == ("'=oil", 16)
    churn = story.model.churn()["churn"]
    assert f"{churn.idxmax():%Y-%m-%d}  {churn.max():.1%}" in command("churn", name).out
    assert story.model.children("BRK/B").index[0] in command("children", name, "BRK/B").out
    rows = command("coefficients", name, "BRK/B", "--start", DATES[60]).out.splitlines()[3:]
    assert len(rows) == len(story.model.coefficients("BRK/B", DATES[60]))
