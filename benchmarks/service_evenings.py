"""What a growing file costs the service each evening, when one price always comes late.

python -m benchmarks.service_evenings [--series N] [--evenings N] [--backend sqlite|postgresql]
"""

import argparse
import tempfile
import time
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from sqlalchemy import func, select
from threadpoolctl import threadpool_limits

from sgdlm.market import Tape
from sgdlm.research.simulate import simulated_prices
from sgdlm.service.store import leases, schema
from sgdlm.service.worker.loop import Worker
from tests.support.remote import Remote
from tests.support.stack import Stack, stack_on
from tests.support.workers import drain

_HISTORY = 260
_STORED = schema.results.c.forecast, schema.snapshots.c.data, schema.events.c.data


def evenings(stack: Stack, worker: Worker, prices: pd.DataFrame, days_late: int) -> pd.DataFrame:
    """For each evening, the days that the worker computed, its CPU time, and the bytes added."""
    remote, costs = Remote(stack.http, prices.columns), []
    for days in range(_HISTORY, len(prices) + 1):
        file = prices[:days].copy()
        file.iloc[days - days_late :, -1] = np.nan
        remote.load(file, wait=0)
        with patch.object(Tape, "step", autospec=True, side_effect=Tape.step) as step:
            start = time.process_time()
            drain(worker)
            seconds = time.process_time() - start
        with worker.database.read() as connection:
            size = sum(connection.scalar(select(func.sum(func.length(each)))) for each in _STORED)
        costs.append({"days computed": step.call_count, "CPU seconds": seconds, "bytes": size})
    remote.ask("DELETE", "").raise_for_status()
    table = pd.DataFrame(costs)
    return table.assign(bytes=table["bytes"].diff())[1:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=20)
    parser.add_argument("--evenings", type=int, default=120)
    parser.add_argument("--backend", choices=["sqlite", "postgresql"], default="sqlite")
    options = parser.parse_args()
    prices = simulated_prices(options.series, _HISTORY + options.evenings)
    with (
        threadpool_limits(1),
        tempfile.TemporaryDirectory() as home,
        stack_on(options.backend, Path(home)) as stack,
    ):
        stack.serve(worker=False)
        worker = Worker(stack.config, "cpu")
        with closing(worker.database):
            with worker.database.write() as connection:
                leases.beat(connection, worker.id, "cpu", 86_400)
            runs = {late: evenings(stack, worker, prices, late) for late in (0, 1, 5)}
    thirds = np.arange(options.evenings) * 3 // options.evenings + 1
    means = {late: run.groupby(thirds).mean() for late, run in runs.items()}
    ratios = {late: means[late] / means[0] for late in (1, 5)}
    print("An evening's mean cost, over that with every price on time")
    print(pd.concat(ratios, names=["days late", "third of the evenings"]).round(2))


if __name__ == "__main__":
    main()
