"""How much of a day is asked of the device, and in how many transfers. It needs g++, and no GPU.

python -m benchmarks.device [FILE --benchmark SYMBOL] [--series 401]

The tests' stand-in for CuPy counts the transfers. It runs kernels far more slowly than any
device, so the share of the time is also given with the CPU's own kernels in their place.
"""

import tempfile
import time
from pathlib import Path
from unittest import mock

from threadpoolctl import threadpool_limits

from benchmarks.day import full_day
from benchmarks.inputs import load_returns, parser_for
from sgdlm import Model
from sgdlm.kernels.cuda.backend import Cuda
from sgdlm.kernels.cuda.source import source
from sgdlm.model.graph.cycle import Cycle
from sgdlm.model.predictive.graph import Graph
from tests.support.host_cupy import HostCupy, build

_BURN_IN, _DAYS = 100, 10


def share_on_device(model: Model, days: list) -> float:
    """All of the device's work is in these two methods."""
    seconds = []

    def timed(kind: type, name: str):
        method = getattr(kind, name)

        def call(*arguments):
            start, result = time.process_time(), method(*arguments)
            seconds.append(time.process_time() - start)
            return result

        return mock.patch.object(kind, name, call)

    with timed(Cycle, "run"), timed(Graph, "covariance"):
        start = time.process_time()
        for day in days:
            full_day(model, day)
        return sum(seconds) / (time.process_time() - start)


def main() -> None:
    returns, benchmark = load_returns(parser_for(__doc__).parse_args(), _BURN_IN + _DAYS)
    model = Model(returns.columns, benchmark)
    model.run(returns[:_BURN_IN])
    days = [(row, None) for row in returns.to_numpy()[_BURN_IN:][:_DAYS]]
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        cupy = HostCupy(build(source(), Path(folder) / "kernels.so", "-O2", "-shared", "-fPIC"))
        with mock.patch("sgdlm.model.model.backend_for", return_value=Cuda(cupy, cupy)):
            twin = Model.from_bytes(model.to_bytes())
        twin._filter.structure()
        cupy.transfers.clear()
        shares = [share_on_device(each, days) for each in (twin, model)]
    print(f"{len(model.symbols)} series: {len(cupy.transfers) / len(days):g} transfers a day")
    print("In device calls: {:.0%} with the stand-in, {:.0%} at the CPU's speed".format(*shares))


if __name__ == "__main__":
    main()
