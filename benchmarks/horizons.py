"""How often simulated intervals cover the return over a horizon, in windows that do not overlap.

python -m benchmarks.horizons [FILE --benchmark SYMBOL] [--preset default] [--horizon 10]
"""

import time

import numpy as np

from benchmarks.inputs import load_returns, parser_for
from sgdlm import Model, preset

_BURN_IN = 251
_WIDTHS = np.array([0.5, 0.9, 0.98])


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--preset", default="default")
    parser.add_argument("--horizon", type=int, default=10)
    options = parser.parse_args()
    frame, benchmark = load_returns(options, 3 * _BURN_IN)
    model = Model(frame.columns, benchmark=benchmark, settings=preset(options.preset))
    returns, horizon = frame.to_numpy(), options.horizon
    covered, seconds = [], []
    for day, row in enumerate(returns):
        if day >= _BURN_IN and (day - _BURN_IN) % horizon == 0 and day + horizon <= len(returns):
            forecast, start = model.forecast(horizon), time.process_time()
            low, high = np.split(forecast.quantiles([*(1 - _WIDTHS) / 2, *(1 + _WIDTHS) / 2]), 2)
            seconds.append(time.process_time() - start)
            outcome = returns[day : day + horizon].sum(axis=0)
            covered.append(((low <= outcome) & (outcome <= high)).mean(axis=1))
        model.update(row)

    print(f"{options.preset}, {frame.shape[1]} series, {len(covered)} windows of {horizon} days")
    errors = np.std(covered, axis=0) / np.sqrt(len(covered))
    for width, share, error in zip(_WIDTHS, np.mean(covered, axis=0), errors, strict=True):
        print(f"{width:.0%} intervals cover {share:.1%} ± {error:.1%}")
    print(f"Six quantiles of every series take {np.median(seconds):.2f} CPU-seconds.")


if __name__ == "__main__":
    main()
