"""A day of the default with its covariance, beside another checkout's and two other libraries'.

python -m benchmarks.peers_day [FILE --benchmark SYMBOL] [--series 25] [--against ANOTHER_CHECKOUT]

cvxcovariance is timed if it is installed. The checkouts take turns, so both meet the same load.
Times are of CPU.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pandas as pd
from skfolio.moments import EWCovariance, RegimeAdjustedEWCovariance
from threadpoolctl import threadpool_limits

from benchmarks.inputs import load_returns, parser_for
from sgdlm.research.cm_iewma import HALF_LIVES

_TURN = 100  # days
# It uses only what every release has. Each line that it reads is a number of days to time.
_DAYS = """
import sys, time
import numpy as np
from sgdlm import Model

rows, index = np.load(sys.argv[1]), int(sys.argv[2])
symbols, rows = [f"S{place}" for place in range(rows.shape[1])], iter(rows)
model = Model(symbols, symbols[index] if index >= 0 else None)
for line in sys.stdin:
    seconds = []
    for _ in range(int(line)):
        row, start = next(rows), time.process_time()
        model.update(row)
        forecast = model.forecast()
        forecast.mean, forecast.covariance
        seconds.append(time.process_time() - start)
    print(*seconds, flush=True)
"""


def in_checkouts(checkouts: list[Path], returns: pd.DataFrame, index: int, burn_in: int) -> list:
    """Each one's seconds for each day after the first `burn_in`."""
    turns = [burn_in, *[_TURN] * ((len(returns) - burn_in) // _TURN)]
    with ExitStack() as stack:
        file = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "returns.npy"
        np.save(file, np.ascontiguousarray(returns))
        runs = [
            subprocess.Popen(
                [sys.executable, "-c", _DAYS, file, str(index)],
                cwd=each,
                env=os.environ | {"PYTHONPATH": str(each), "OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
            for each in checkouts
        ]
        seconds = {stack.enter_context(run): [] for run in runs}
        for days in turns:
            for run in runs:
                print(days, file=run.stdin, flush=True)
                seconds[run] += map(float, run.stdout.readline().split())
    return [each[burn_in:] for each in seconds.values()]


def in_skfolio(estimator, returns: pd.DataFrame, burn_in: int) -> list[float]:
    rows, seconds = returns.to_numpy(), []
    estimator.partial_fit(rows[:burn_in])
    for day in range(burn_in, len(rows)):
        start = time.process_time()
        estimator.partial_fit(rows[day : day + 1])
        seconds.append(time.process_time() - start)
    return seconds


def in_cvxcovariance(returns: pd.DataFrame) -> list[float]:
    """It takes a whole history at once, so only its mean day is known."""
    from cvx.covariance.combination import from_ewmas

    start, least = time.process_time(), 2 * returns.shape[1]
    combination = from_ewmas(returns, HALF_LIVES, min_periods_cov=least, clip_at=4.2)
    days = sum(1 for _ in combination.solve(window=10))
    return [(time.process_time() - start) / days]


def main() -> None:
    parser = parser_for(__doc__, series=25)
    parser.add_argument("--against", type=Path, help="such as a checkout of an earlier release")
    parser.add_argument("--burn-in", type=int, default=300, help="days before the timing")
    parser.add_argument("--days", type=int, default=1000, help="days to time")
    parser.add_argument("--no-libraries", action="store_true", help="time only the checkouts")
    options = parser.parse_args()
    returns, benchmark = load_returns(options, days := options.burn_in + options.days)
    returns, index = returns[:days], returns.columns.get_indexer([benchmark])[0]
    checkouts = {"sgdlm": Path(__file__).parents[1]}
    checkouts |= {str(options.against): options.against.resolve()} if options.against else {}
    found = in_checkouts([*checkouts.values()], returns, index, options.burn_in)
    seconds = dict(zip(checkouts, found, strict=True))
    with threadpool_limits(1), suppress(ModuleNotFoundError):
        for kind in () if options.no_libraries else (EWCovariance, RegimeAdjustedEWCovariance):
            seconds[f"skfolio's {kind.__name__}"] = in_skfolio(kind(), returns, options.burn_in)
        if not options.no_libraries:
            seconds["cvxcovariance"] = in_cvxcovariance(returns)
    days = {name: [np.median(each), np.mean(each)] for name, each in seconds.items()}
    table = 1e3 * pd.DataFrame(days, ["median day, ms", "mean day, ms"]).T
    table[["median ÷ ours", "mean ÷ ours"]] = table / table.iloc[0]
    print(f"{returns.shape[1]} series, one thread\n{table.round(2).to_string()}")


if __name__ == "__main__":
    main()
