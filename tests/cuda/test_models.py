"""What a model keeps on the device, and what it sends there and back."""

import pickle

import numpy as np
import pytest

from sgdlm import Forecast, Model, preset
from sgdlm.errors import DeviceError
from sgdlm.research.simulate import simulated_returns
from tests.cuda.test_gpu_models import in_blocks
from tests.support.host_cupy import CUDARuntimeError
from tests.support.models import feed, state_of


def test_the_state_stays_on_the_device_between_closes(cupy):
    returns = simulated_returns(40, 3)
    model = Model(returns.columns, settings=preset("M1"), device="cuda")
    feed(model, returns[:2])
    cupy.transfers.clear()
    feed(model, returns[2:])
    state = state_of(model)
    assert all(isinstance(each, cupy.ndarray) for each in (*state.regressions, state.rules))
    assert sum(cupy.transfers) < state.regressions.scale.hidden.nbytes / 8


def test_launches_and_transfers_do_not_grow_with_the_number_of_blocks(cupy):
    """Over a day with a gap, and one that seeks partners."""
    counts = []
    for series in 48, 192:
        returns = simulated_returns(series, 21, 3)
        returns.iloc[18, 1] = np.nan
        model, _ = in_blocks(returns.columns, 16, factors=2)
        feed(model, returns[:16])
        model = Model.from_bytes(model.to_bytes(), device="cuda")
        feed(model, returns[16:17])
        cupy.launches.clear()
        cupy.transfers.clear()
        feed(model, returns[17:])
        counts.append((len(cupy.launches), len(cupy.transfers)))
        assert {"partners", "block_times", "eliminate_panel"} <= set(cupy.launches)
    assert np.less_equal(counts[1], counts[0]).all()


def test_a_kept_forecast_outlives_updates_and_a_stored_one_needs_no_device(cupy):
    returns, weights = simulated_returns(14, 8, 3), np.linspace(-1, 1, 14)
    _, model = in_blocks(returns.columns, 6)
    feed(model, returns[:5])
    kept, stored = model.forecast(), Forecast.from_bytes(model.forecast().to_bytes())
    feed(model, returns[5:])
    before = len(cupy.launches)
    expected = stored.operator.times(weights), stored.operator.solve(weights), stored.covariance
    assert len(cupy.launches) == before
    found = kept.operator.times(weights), kept.operator.solve(weights), kept.covariance
    assert len(cupy.launches) > before
    copied = pickle.loads(pickle.dumps(kept)).operator
    found += copied.times(weights), copied.solve(weights), copied.dense()
    for ours, theirs in zip(found, 2 * expected, strict=True):
        np.testing.assert_allclose(ours, theirs, 1e-8)
    cupy.fault_at, cupy.fault = len(cupy.launches) + 1, CUDARuntimeError("cudaErrorIllegalAddress")
    with pytest.raises(DeviceError, match="The GPU failed"):
        kept.operator.times(weights**2)
