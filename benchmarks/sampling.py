"""One day's recoupling three ways: the paper in plain NumPy, our sampler, and the closed form.

python -m benchmarks.sampling [FILE --benchmark SYMBOL] [--draws 10000] [--cpu-time]
"""

import time
from collections.abc import Callable

import numpy as np

from benchmarks.inputs import load_returns, parser_for
from benchmarks.processes import alone, peak_gigabytes
from sgdlm import Model
from sgdlm.kernels.cpu.determinants import plan_for
from sgdlm.model.graph.recoupling import recouple
from tests.support import paper
from tests.support.models import distributions_in, fitted, state_of
from tests.support.sampling import by_sampling

Clock = Callable[[], float]
_BURN_IN = 300
_PLAIN_CHUNK = 100


def plain(snapshot: bytes, draws: int, clock: Clock) -> tuple[float, float, float]:
    """Seconds, peak gigabytes and entropy, as for the other two."""
    state = state_of(Model.from_bytes(snapshot)).regressions
    parents = [own[:count] for own, count in zip(state.parents, state.count, strict=True)]
    start = clock()
    thetas, precisions = paper.draw(distributions_in(state), draws, np.random.default_rng(0))
    logs = np.empty(draws)
    for first in range(0, draws, _PLAIN_CHUNK):
        chunk = slice(first, first + _PLAIN_CHUNK)
        logs[chunk] = np.linalg.slogdet(paper.system_at([t[chunk] for t in thetas], parents))[1]
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    for theta, precision in zip(thetas, precisions, strict=True):
        paper.fit_normal_gamma(theta, precision, weights)
    return clock() - start, peak_gigabytes(), weights @ np.log(draws * weights)


def ours(snapshot: bytes, draws: int | None, clock: Clock) -> tuple[float, float, float]:
    """The first run loads the kernels, and the rest are timed."""
    seconds = []
    for count in [100, draws] if draws else [None] * 21:
        model = Model.from_bytes(snapshot)
        state = state_of(by_sampling(model, count) if count else model)
        start = clock()
        recoupled = recouple(state, state.inverse(), np.ones(len(model.symbols), bool), 0)
        coupling = recoupled.coupling(state.parameters)
        seconds.append(clock() - start)
    return float(np.median(seconds[1:])), peak_gigabytes(), coupling.entropy


def gemm_rate(dtype: type, clock: Clock, size: int = 2000) -> float:
    left, right = np.ones((2, size, size), dtype)
    seconds = []
    for _ in range(4):
        start = clock()
        left @ right
        seconds.append(clock() - start)
    return 2 * size**3 / min(seconds) / 1e9


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--draws", type=int, default=10_000)
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine")
    options = parser.parse_args()
    clock = time.process_time if options.cpu_time else time.perf_counter
    returns, benchmark = load_returns(options, _BURN_IN)
    model = fitted(returns[:_BURN_IN], "M1", benchmark)
    snapshot, state = model.to_bytes(), state_of(model).regressions
    results = {
        "plain NumPy": alone(plain, snapshot, options.draws, clock),
        "sampler": alone(ours, snapshot, options.draws, clock),
        "closed form": alone(ours, snapshot, None, clock),
    }

    size = len(model.symbols)
    print(f"M1, {size} series of {state.count.mean():.0f} parents, {options.draws:,} draws")
    print(f"{'':12}{'seconds':>10}{'speed-up':>10}{'peak GB':>9}{'entropy':>9}")
    for name, (seconds, gigabytes, entropy) in results.items():
        speed_up = results["plain NumPy"][0] / seconds
        print(f"{name:12}{seconds:10.4f}{speed_up:10.1f}{gigabytes:9.2f}{entropy:9.3f}")
    plan = plan_for(state.parents, state.count)
    dense = np.count_nonzero(plan.place < plan.dense)
    rate = 2 / 3 * options.draws / results["sampler"][0] / 1e9
    print(
        f"Sampler: {rate * size**3:.0f} GFLOP/s counted as dense LU of {size} rows, "
        f"{rate * dense**3:.0f} counting only the {dense} that it eliminates.\n"
        f"GEMM: {gemm_rate(np.float32, clock):.0f} GFLOP/s in float32, "
        f"{gemm_rate(np.float64, clock):.0f} in float64."
    )


if __name__ == "__main__":
    main()
