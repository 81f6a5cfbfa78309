"""The cost of a full day, in inverses of a matrix of the same size, on one thread.

A day is the update, with its entropy and parents, and the forecast's mean and covariance.

python -m benchmarks.day [FILE --benchmark SYMBOL] [--presets M1 default] [--cpu-time]
"""

import time
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.inputs import load_prices, parser_for
from sgdlm import Model, preset
from sgdlm.arrays import Matrix, Vector
from sgdlm.market import moves

Returns = tuple[Vector, Vector]  # and their spans


def full_day(model: Model, day: Returns) -> tuple[Vector, Matrix]:
    model.update(day[0], spans=day[1])
    forecast = model.forecast()
    return forecast.mean, forecast.covariance


def measure(model: Model, days: list[Returns], clock: Callable[[], float]) -> Matrix:
    """The seconds of each day and of the inverse that follows it, so both meet the same load."""
    size = len(model.symbols)
    matrix = np.eye(size) + np.random.default_rng(0).normal(0, 0.1 / size**0.5, (size, size))
    moments = []
    for day in days:
        start = clock()
        full_day(model, day)
        # The inverse is timed at its best, with its matrix and workspace in the cache.
        end = clock()
        np.linalg.inv(matrix)
        warm = clock()
        np.linalg.inv(matrix)
        moments.append((end - start, clock() - warm))
    return np.array(moments)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--presets", nargs="+", default=["M1", "default"])
    parser.add_argument("--burn-in", type=int, default=300, help="days before the timing")
    parser.add_argument("--days", type=int, default=200, help="days to time")
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine")
    options = parser.parse_args()
    closes = options.burn_in + options.days + 1
    prices, benchmark = load_prices(options, closes)
    days = [(move.log_returns, move.spans) for _, move in moves(prices[:closes])]
    if not (timed := days[options.burn_in :]):
        parser.error(f"{len(days)} returns leave none to time. Lower --burn-in.")

    print(f"{prices.shape[1]} series, one thread, medians of {len(timed)} days")
    print(f"{'preset':9}{'parents':>8}{'day, ms':>9}{'inverse, ms':>13}{'ratio':>7}  quartiles")
    for name in options.presets:
        model = Model(prices.columns, benchmark=benchmark, settings=preset(name))
        with threadpool_limits(1):
            for day in days[: options.burn_in]:
                model.update(day[0], spans=day[1])
            clock = time.process_time if options.cpu_time else time.perf_counter
            seconds = measure(model, timed, clock)
        whole, inverse = 1e3 * np.median(seconds, axis=0)
        low, high = np.quantile(seconds[:, 0] / seconds[:, 1], [0.25, 0.75])
        parents = np.mean([len(model.parents(symbol)) for symbol in model.symbols])
        figures = f"{parents:8.1f}{whole:9.2f}{inverse:13.2f}{whole / inverse:7.2f}"
        print(f"{name:9}{figures}  {low:.2f} to {high:.2f}")


if __name__ == "__main__":
    main()
