"""The network against `Forecast.parents`, one series at a time, and against plain counts."""

import tracemalloc
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from sgdlm import Forecast, InputError, Model, preset
from sgdlm.kernels.layout import CORE
from sgdlm.model.network import churn, churn_between, groups_by, network_of
from sgdlm.model.predictive.graph import Graph
from sgdlm.research.simulate import simulated_returns
from tests.support.models import IN_BLOCKS, feed, fitted

RETURNS = simulated_returns(16, 130)
FEW = {"core_parents": 3, "candidates": 2, "warm_up_days": 4}


@pytest.fixture(scope="module", params=[None, IN_BLOCKS], ids=["one block", "in blocks"])
def model(request):
    """With a fund, which is a leaf, and a parent that has left but is not yet phased out."""
    noise = np.random.default_rng(0).normal(0, 2e-4, len(RETURNS))
    returns = RETURNS.assign(FUND=RETURNS.iloc[:, 3:7].mean(axis=1) + noise)
    settings = preset(fixed_parents={"S001": ["S002"]}, **FEW)
    model = Model(returns.columns, "INDEX", settings=settings, parameters=request.param)
    feed(model, returns)
    kept = {"INDEX", "S001", "S002", *returns.columns[3:7], "FUND"}
    model.remove([next(k for each in core_of(model).values() for k in sorted(each - kept))])
    assert model.forecast()._structure.leaves
    return model


def core_of(model):
    return {j: {k.symbol for k in model.parents(j) if k.stage == "core"} for j in model.symbols}


def test_the_edges_are_each_series_parents(model):
    for forecast in model.forecast(), Forecast.from_bytes(model.forecast(5).to_bytes()):
        edges = network_of(forecast, None)["edges"]
        assert [tuple(edge.values())[:5] for edge in edges] == [
            (symbol, *vars(parent).values())
            for symbol in model.symbols
            for parent in model.parents(symbol)
        ]


def test_a_strength_is_a_coefficient_in_units_of_volatility():
    model = fitted(RETURNS, **FEW)
    volatility = model.forecast().to_frame()["volatility"]
    edges = network_of(model.forecast(10), None)["edges"]
    ratios = [volatility[edge["parent"]] / volatility[edge["symbol"]] for edge in edges]
    expected = np.abs([edge["coefficient"] for edge in edges]) * ratios
    assert len(edges) > 30
    np.testing.assert_allclose([edge["strength"] for edge in edges], expected)


def test_the_links_between_groups_are_set_against_a_uniform_choice(model):
    groups = {symbol: "abc"[n % 3] for n, symbol in enumerate(model.symbols[:-2])} | {"INDEX": "i"}
    network = network_of(model.forecast(), None, groups)
    links, expected, strength, usual = (Counter() for _ in range(4))
    group = {symbol: groups.get(symbol, "Untagged") for symbol in model.symbols}
    for edge in (each for each in network["edges"] if each["stage"] == "core"):
        child = edge["symbol"]
        fixed = {each.symbol for each in model.parents(child) if each.stage == "fixed"}
        links[group[child], group[edge["parent"]]] += 1
        strength[group[child], group[edge["parent"]]] += edge["strength"]
        for other in (choices := set(model.symbols) - fixed - {child}):
            expected[group[child], group[other]] += 1 / len(choices)
            usual[group[child], group[other]] += edge["strength"] / len(choices)
    assert len(network["groups"]) == 25
    assert links.total() > 20
    for row in network["groups"]:
        pair = row.pop("group"), row.pop("parent_group")
        assert row == pytest.approx(
            {
                "links": links[pair],
                "expected": expected[pair],
                "deviation": links[pair] / expected[pair] - 1 if expected[pair] else None,
                "strength": strength[pair],
                "strength_deviation": strength[pair] / usual[pair] - 1 if usual[pair] else None,
            }
        )


def test_a_model_with_no_parents_has_an_empty_network():
    network = network_of(fitted(RETURNS[:5], "W1").forecast(), None, {"S001": "oil"})
    assert network["edges"] == []
    assert {(row["links"], row["deviation"]) for row in network["groups"]} == {(0, None)}


def test_groups_come_from_a_tag_and_the_benchmark_stands_alone():
    model = Model(["I", "A", "B"], "I", series={"A": {"tags": {"sector": "oil"}}})
    assert groups_by(model.universe, "sector") == {"I": "I", "A": "oil", "B": "Untagged"}
    with pytest.raises(InputError, match=r"No series has the tag size. Choose sector"):
        groups_by(model.universe, "size")


def test_churn_is_the_share_of_series_whose_core_parents_changed():
    model, seen = fitted(RETURNS[:40], **FEW), []
    for day, (_, row) in enumerate(RETURNS[40:70].iterrows()):
        before, old, names = model.forecast(), core_of(model), {s: s for s in model.symbols}
        if day == 8:
            model.remove([names.pop("S003")])
        if day == 16:
            model.rename(renamed := {"S004": "S005", "S005": "S004"})
            names |= renamed
        if day == 24:
            model.add(["NEW"])
        model.update(row[row.index.intersection(model.symbols)])
        after, new = model.forecast(), core_of(model)
        changed = [
            {names[k] for k in old[j] if k in names} != new[names[j]] - {"NEW"} for j in names
        ]
        seen.append(np.mean(changed))
        assert churn_between(before, after, names) == pytest.approx(seen[-1])
        if day != 24:
            assert model.graph()["churn"] == pytest.approx(seen[-1])
        graphs = before._structure.graph, after._structure.graph
        if day != 16 and len(graphs[0].count) == len(graphs[1].count):
            assert churn(*graphs, after._shown) == pytest.approx(seen[-1])
    assert len(set(seen)) > 3


def test_twenty_thousand_series_need_no_dense_matrix():
    size, small = 20_000, fitted(RETURNS[:5]).forecast()
    parents = ((np.arange(size)[:, None] + [1, 2, 3]) % size).astype(np.int32)
    ones = np.ones(parents.shape)
    graph = Graph(np.full(size, 3), parents, 0.1 * ones, ones, (CORE * ones).astype(np.int8))
    own = dict.fromkeys(("variances", "known_variance"), np.ones(size))
    symbols, structure = tuple(map(str, range(size))), replace(small._structure, graph=graph, **own)
    forecast = replace(small, symbols=symbols, _structure=structure, _shown=np.arange(size))
    moved = parents[:, ::-1].copy()
    moved[:5000, 0] += 1
    tracemalloc.start()
    try:
        share = churn(graph, replace(graph, parents=moved))
        network = network_of(forecast, share, {each: each[-1] for each in symbols})
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
    assert (len(network["edges"]), network["churn"]) == (60_000, 0.25)
    assert sum(row["links"] for row in network["groups"]) == 60_000
    with pytest.raises(InputError, match="20,000 groups"):
        network_of(forecast, None, {each: each for each in symbols})
