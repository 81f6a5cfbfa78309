"""Building models and their kernels' state, and comparing them."""

import numpy as np

from sgdlm import Model, preset
from sgdlm.kernels.layout import CORE, Regressions
from tests.support.paper import NormalGamma

# One of each kind of model, for the properties that all must have.
KINDS = ["default", "M1", "MA1", "W1"]
# Parameters that put a small model into blocks.
IN_BLOCKS = {"blocks": {"most_series": 8, "size": 10}, "pool": None}


def fitted(returns, name="M1", benchmark=None, **overrides):
    model = Model(returns.columns, benchmark=benchmark, settings=preset(name, **overrides))
    feed(model, returns)
    return model


def feed(model, returns):
    return [model.update(row) for row in returns[list(model.symbols)].to_numpy()]


def copy_of(model):
    return Model.from_bytes(model.to_bytes())


def state_of(model):
    """The live arrays of an SGDLM, for what no public call shows."""
    return getattr(model._filter, "graph", model._filter).state


def assert_sound(forecast):
    assert np.isfinite(forecast.mean).all()
    np.testing.assert_array_equal(forecast.covariance, forecast.covariance.T)
    np.testing.assert_allclose(forecast.volatility**2, forecast.covariance.diagonal(), rtol=1e-9)
    assert np.linalg.eigvalsh(correlations(forecast.covariance)).min() > 0
    assert forecast.degrees_of_freedom > 2


def assert_identical(forecast, other):
    for name in ("symbols", "benchmark", "horizon", "status", "degrees_of_freedom"):
        assert getattr(forecast, name) == getattr(other, name)
    for name in ("mean", "volatility", "covariance"):
        np.testing.assert_array_equal(getattr(forecast, name), getattr(other, name))


def correlations(covariance):
    deviations = np.sqrt(covariance.diagonal())
    return covariance / np.outer(deviations, deviations)


def random_graph(counts, predictors, seed=0, spread=0.01):
    """Normal-gamma distributions, and the parents that they belong to."""
    random, distributions, parents = np.random.default_rng(seed), [], []
    for j, count in enumerate(counts):
        parents.append(random.permutation(np.delete(np.arange(len(counts)), j))[:count])
        width = predictors + count
        root = random.standard_normal((width, 2 * width))
        mean = random.uniform(-0.3, 1.3, width) / max(count, 2)
        scale = (root @ root.T) * (spread / (2 * width))
        distributions.append(NormalGamma(mean, scale, random.uniform(15, 25), random.uniform(1, 2)))
    return distributions, parents


def laid_out(distributions, parents, capacity):
    """The kernels' layout, with rubbish in the entries that are not in use."""
    size, predictors = len(parents), len(distributions[0].mean) - len(parents[0])
    width = predictors + capacity
    state = Regressions(
        mean=np.full((size, width), 7.0),
        scale=np.full((size, width, width), -7.0),
        dof=np.array([each.dof for each in distributions]),
        variance=np.array([each.variance for each in distributions]),
        count=np.array([len(own) for own in parents], np.int32),
        parents=np.zeros((size, capacity), np.int32),
        stage=np.full((size, capacity), CORE, np.int32),
        age=np.zeros((size, capacity), np.int32),
    )
    for j, (mean, scale, _, _) in enumerate(distributions):
        state.mean[j, : len(mean)], state.scale[j, : len(mean), : len(mean)] = mean, scale
        state.parents[j, : len(parents[j])] = parents[j]
    return state


def distributions_in(state):
    return [
        NormalGamma(state.mean[j, :p], state.scale[j, :p, :p], state.dof[j], state.variance[j])
        for j, p in enumerate(state.predictors + state.count)
    ]


def assert_same_distributions(state, expected):
    for ours, theirs in zip(distributions_in(state), expected, strict=True):
        np.testing.assert_array_equal(ours.scale, ours.scale.T)
        for value, wanted in zip(ours, theirs, strict=True):
            np.testing.assert_allclose(value, wanted, rtol=1e-10, atol=1e-14)
