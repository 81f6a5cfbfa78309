"""Draws stay on the device, and take as many launches and transfers for any number of blocks."""

import numpy as np
import pytest

from sgdlm import Model, preset
from sgdlm.errors import DeviceError
from sgdlm.research.simulate import simulated_returns
from sgdlm.risk.draws import draws_for
from sgdlm.risk.returns import Returns
from sgdlm.risk.weights import legs_of
from tests.support.host_cupy import CUDARuntimeError
from tests.support.models import feed


def forecast_of(series, version=3):
    returns, limits = simulated_returns(series, 8, 3), {"most_series": 8, "size": 8}
    terms = {"settings": preset(version=version), "parameters": {"blocks": limits, "pool": None}}
    feed(model := Model(returns.columns, device="cuda", **terms), returns)
    return model.forecast()


def traffic(cupy, action):
    """The launches, the uploads, and the bytes of each download."""
    downloads, download = [], cupy.asnumpy
    cupy.asnumpy = lambda array: downloads.append(array.hidden.nbytes) or download(array)
    cupy.launches.clear()
    cupy.transfers.clear()
    action()
    del cupy.asnumpy
    return list(cupy.launches), len(cupy.transfers) - len(downloads), downloads


@pytest.mark.parametrize("version", [2, 3])
def test_only_the_draws_that_are_asked_for_come_back(cupy, version):
    counts, draws = [], 500
    for series in 16, 64:
        forecast = forecast_of(series, version)
        forecast.sample(1)
        launches, uploads, downloads = traffic(cupy, lambda f=forecast: f.sample(draws, 0))
        assert [size for size in downloads if size >= 8 * draws * 4] == [8 * draws * series]
        assert {"normals", "block_times"} <= set(launches)
        counts.append((launches, uploads, len(downloads)))
    assert counts[0] == counts[1]


def test_a_batch_of_draws_brings_back_only_the_baskets_losses(cupy):
    for series in 16, 64:
        legs = legs_of(np.linspace(-1, 2, series), Returns.of(forecast_of(series)))
        draws = draws_for(legs, np.zeros((len(legs.places), 0)))
        _, uploads, downloads = traffic(cupy, lambda d=draws: d.losses(0))
        assert (uploads, downloads) == (2, [8 * draws.count])


def test_scarce_memory_gives_the_same_draws_and_a_fault_is_a_device_error(cupy):
    forecast = forecast_of(16).over(3)
    paths, cupy.free_bytes = forecast.paths(200, 1), 300_000
    np.testing.assert_allclose(forecast.paths(200, 1), paths, 0, 1e-15)
    cupy.fault_at, cupy.fault = len(cupy.launches) + 1, CUDARuntimeError("cudaErrorIllegalAddress")
    with pytest.raises(DeviceError, match="The GPU failed"):
        forecast.paths(200, 1)
