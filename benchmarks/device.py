"""The share of a day that is asked of the device, and its launches and transfers. It needs no GPU.

python -m benchmarks.device [--series 1000 4000] [--calls]

A day is the update, and the forecast's mean and volatilities. The share is the time inside the
kernels of the `Backend`, with the CPU's own on one thread. What runs between those calls counts as
the host's. Every tenth day also searches for exact relations, so both the median day and all days
together are given. The tests' stand-in for CuPy, which needs g++, counts the transfers and
the launches of our own kernels. CuPy's operators launch a few more for each call.
"""

import argparse
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from sgdlm import Model
from sgdlm.arrays import Matrix
from sgdlm.kernels import cpu
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.cuda.backend import Cuda
from sgdlm.kernels.cuda.source import source
from sgdlm.research.simulate import simulated_returns
from tests.support.host_cupy import HostCupy, build

_NO_KERNELS = "to_device", "to_host", "guarded", "spare_bytes", "together"


class Timed:
    """The CPU as a `Backend` that adds up the seconds of each kernel."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self.name, self.is_host, self.library = cpu.name, False, np
        for name in (name for name in vars(Backend) if not name.startswith("_")):
            setattr(self, name, getattr(cpu, name) if name in _NO_KERNELS else self._timed(name))

    def _timed(self, name: str) -> Any:
        kernel = getattr(cpu, name)

        def call(*arguments: Any) -> Any:
            start, result = time.perf_counter(), kernel(*arguments)
            self.seconds[name] += time.perf_counter() - start
            return result

        return call


def opened(snapshot: bytes, backend: Any) -> Model:
    with mock.patch("sgdlm.model.model.backend_for", return_value=backend):
        return Model.from_bytes(snapshot)


def run(model: Model, days: Matrix, timed: Timed) -> Matrix:
    """The seconds of each day, and those of them that were in kernels."""
    spans, moments = np.ones(days.shape[1]), [(time.perf_counter(), timed.seconds.total())]
    for day in days:
        model.update(day, spans=spans)
        forecast = model.forecast()
        _ = forecast.mean, forecast.volatility
        moments.append((time.perf_counter(), timed.seconds.total()))
    return np.diff(moments, axis=0)


def measure(series: int, options: argparse.Namespace, cupy: HostCupy) -> None:
    returns = simulated_returns(series, options.burn_in + 1 + options.days)
    ends = options.burn_in, options.burn_in + 1
    past, first, days = np.split(returns.to_numpy().copy("C"), ends)
    model, timed = Model(returns.columns, "INDEX"), Timed()
    run(model, past, timed)
    model, twin = (opened(model.to_bytes(), each) for each in (timed, Cuda(cupy)))
    for each in model, twin:
        run(each, first, timed)
    for record in timed.seconds, cupy.launches, cupy.transfers:
        record.clear()
    whole, device = run(model, days, timed).T
    counted = len(run(twin, days[: options.counted], timed))
    print(
        f"{series:7}{1e3 * whole.mean():9.1f}{device.sum() / whole.sum():10.0%}"
        f"{np.median(device / whole):12.0%}"
        f"{len(cupy.launches) / counted:10.1f}{len(cupy.transfers) / counted:11.1f}"
    )
    for name, seconds in timed.seconds.most_common() if options.calls else ():
        print(f"{1e3 * seconds / len(days):16.2f}  {name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, nargs="+", default=[1000, 4000])
    parser.add_argument("--burn-in", type=int, default=130, help="days before the timing")
    parser.add_argument("--days", type=int, default=60, help="days to time")
    parser.add_argument("--counted", type=int, default=3, help="days on the stand-in")
    parser.add_argument("--calls", action="store_true", help="give each kernel's time too")
    options = parser.parse_args()
    print(f"{'':16}{'in device calls':>22}")
    print(" series  day, ms  all days  median day  launches  transfers")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        cupy = HostCupy(build(source(), Path(folder) / "kernels.so", "-O2", "-shared", "-fPIC"))
        for series in options.series:
            measure(series, options, cupy)


if __name__ == "__main__":
    main()
