"""A large model, which runs in blocks. The limits are lowered so that a small one does."""

import gc
import threading
import tracemalloc
import weakref
from unittest import mock

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from sgdlm import Model, preset
from sgdlm.model.graph.clustering import clustered
from sgdlm.model.graph.parameters import BlockParameters
from sgdlm.research.simulate import simulated_returns
from tests.support.models import IN_BLOCKS, assert_sound, copy_of, correlations, feed

RETURNS = simulated_returns(24, 200, seed=2)


@pytest.fixture(scope="module")
def pair():
    """The same market in one block and in several, with the days that each gave."""
    models = [Model(RETURNS.columns, "INDEX", parameters=each) for each in (None, IN_BLOCKS)]
    return models, [feed(model, RETURNS) for model in models]


def blocks_of(model):
    return dict(zip(model._slots.names, model._filter.graph.partition.blocks, strict=True))


def test_blocks_forecast_about_as_well_as_one(pair):
    (one, several), days = pair
    whole, split = (np.mean([day.log_score for day in each[80:]]) / 24 for each in days)
    assert split > whole - 0.02
    one, several = one.forecast().covariance, several.forecast().covariance
    assert several.mean() == pytest.approx(one.mean(), rel=0.25)
    assert abs(correlations(several) - correlations(one)).mean() < 0.06


def test_clusters_are_the_true_groups_whatever_their_order_and_sign():
    random = np.random.default_rng(0)
    groups = random.permutation(np.repeat(np.arange(5), 40))
    loadings = np.column_stack([np.ones(200), np.eye(5)[groups]]) + random.normal(0, 0.1, (200, 6))
    loadings[:10] *= -1
    blocks = clustered(BlockParameters(size=50), loadings, np.zeros((200, 9)))
    assert len(set(zip(groups, blocks, strict=True))) == len(set(blocks)) == 5


def test_series_with_no_history_still_make_blocks_within_the_limit():
    blocks = clustered(BlockParameters(size=16, region=40), *np.zeros((2, 100, 3)))
    assert np.bincount(blocks).max() <= 16


def test_close_pairs_that_no_factor_shows_share_a_block_while_it_has_room():
    random = np.random.default_rng(0)
    recent = np.tile(random.normal(size=(100, 60)), (2, 1)) + random.normal(0, 0.5, (200, 60))
    recent[100:150] *= -1
    loadings = random.normal(size=(200, 4))
    blocks = clustered(BlockParameters(size=40), loadings, recent)
    assert (blocks[:100] == blocks[100:]).mean() > 0.95
    assert (
        np.bincount(clustered(BlockParameters(size=40), loadings, np.ones((200, 60)))).max() == 40
    )


def test_fixed_parents_share_a_block_and_forbidden_ones_never_come():
    stated = {"fixed_parents": {"S001": ["S023"]}, "forbidden_parents": {"S002": ["S003", "INDEX"]}}
    model = Model(RETURNS.columns, "INDEX", settings=preset(**stated), parameters=IN_BLOCKS)
    feed(model, RETURNS[:70])
    assert ("S023", "fixed") in {(each.symbol, each.stage) for each in model.parents("S001")}
    assert not {"S003", "INDEX"} & {each.symbol for each in model.parents("S002")}


def test_a_snapshot_carries_on_exactly_across_a_regrouping(pair):
    model, more = copy_of(pair[0][1]), simulated_returns(24, 45, seed=3)
    more.iloc[5:9, 4] = np.nan
    feed(model, more[:7])
    restored, due = copy_of(model), model._filter.graph.partition.due
    assert feed(model, more[7:]) == feed(restored, more[7:])
    assert model._filter.graph.partition.due > due
    assert model.to_bytes() == restored.to_bytes()


def test_a_regrouping_leaves_each_series_its_own_error_of_that_day():
    """Series of very unequal sizes, whose variances would jump on another's error."""
    returns = RETURNS[:30] * np.geomspace(0.01, 1, 24)
    models = [
        Model(
            returns.columns, parameters={"blocks": IN_BLOCKS["blocks"] | {"first_regrouping": day}}
        )
        for day in (30, 31)
    ]
    regrouped, unchanged = (feed(model, returns)[-1] for model in models)
    assert blocks_of(models[0]) != blocks_of(models[1])
    assert regrouped.contributors == unchanged.contributors
    np.testing.assert_array_equal(*(each._filter.blend.residuals.recent for each in models))


def test_blocks_give_the_same_on_several_threads(pair):
    models = copy_of(pair[0][1]), copy_of(pair[0][1])
    for threads, model in enumerate(models, 1):
        with mock.patch("sgdlm.kernels.threads._SERIES_FOR_THREADS", 0), threadpool_limits(threads):
            feed(model, RETURNS[:5])
    assert any(each.name.startswith("sgdlm-blocks") for each in threading.enumerate())
    np.testing.assert_allclose(*(model.forecast().covariance for model in models), 1e-10)


def test_series_join_and_leave_and_the_others_keep_their_forecast(pair):
    model, newcomers = copy_of(pair[0][1]), [f"N{number}" for number in range(12)]
    before = model.forecast().volatility
    model.add(newcomers)
    assert model.forecast().volatility[:24] == pytest.approx(before, rel=0.02)
    assert np.bincount(list(blocks_of(model).values())).max() <= IN_BLOCKS["blocks"]["size"]
    model.remove([*RETURNS.columns[3:], *newcomers[1:]])
    feed(model, RETURNS[:30].assign(N0=RETURNS["S009"]))
    assert len(blocks_of(model)) == 4
    assert_sound(copy_of(model).forecast())


def test_a_model_that_outgrows_one_block_keeps_its_risk():
    limits = {"blocks": IN_BLOCKS["blocks"] | {"most_series": 23}}
    model = Model(RETURNS.columns[:23], "INDEX", parameters=limits)
    feed(model, RETURNS[:150])
    before = model.forecast()
    model.add(RETURNS.columns[23:])
    after = model.forecast()
    assert (before.operator.in_blocks, after.operator.in_blocks) == (False, True)
    assert after.volatility[:23] == pytest.approx(before.volatility, rel=0.25)
    assert after.covariance[:23, :23].mean() == pytest.approx(before.covariance.mean(), rel=0.25)
    feed(model, RETURNS[150:160])
    assert_sound(model.forecast())


def test_nothing_is_as_large_as_a_matrix_of_all_the_series():
    returns = simulated_returns(5000, 4)
    model = Model(returns.columns, "INDEX", parameters={"blocks": {"size": 64}})
    returns.iloc[2, ::2] = np.nan
    feed(model, returns[:1])
    tracemalloc.start()
    feed(model, returns[1:])
    model.forecast(10).operator.solve(np.ones(5000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 5000**2 / 2


@pytest.mark.parametrize("parameters", [None, IN_BLOCKS])
def test_a_past_days_matrices_do_not_wait_for_the_garbage_collector(parameters):
    model = Model(RETURNS.columns, "INDEX", parameters=parameters)
    feed(model, RETURNS[:40])
    gc.disable()
    try:
        inverse = weakref.ref(model.forecast()._structure.graph.inverse.packed)
        feed(model, RETURNS[40:42])
        assert inverse() is None
    finally:
        gc.enable()
