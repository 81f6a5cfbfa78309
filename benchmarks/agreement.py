"""How closely the sampler and the closed form agree, under M1.

python -m benchmarks.agreement [FILE --benchmark SYMBOL] [--dates 2008-10-15 ...]
"""

import numpy as np
import pandas as pd

from benchmarks.inputs import load_returns, parser_for
from sgdlm import Model, preset
from tests.support.models import copy_of, distributions_in, feed, fitted, state_of
from tests.support.sampling import by_sampling, distances

_SMALL, _CORE, _YEAR = 21, 5, 252


def convergence(returns: pd.DataFrame) -> None:
    """Both take one day from the same prior, so only recoupling separates their posteriors."""
    model, day = fitted(returns[:_YEAR], core_parents=_CORE), returns[_YEAR : _YEAR + 1]
    exact = copy_of(model)
    feed(exact, day)
    reference = distributions_in(state_of(exact).regressions)
    print(f"Distance from the closed form after one day, {_SMALL} series")
    print(f"{'draws':>9}{'m':>10}{'C':>10}{'n':>10}{'s':>10}{'m·√draws':>10}")
    for draws in 1000, 10_000, 100_000, 1_000_000:
        sampled = by_sampling(model, draws)
        feed(sampled, day)
        gaps = distances(state_of(sampled).regressions, reference)
        print(f"{draws:9}", *(f"{gap:9.5f}" for gap in gaps), f"{gaps[0] * draws**0.5:9.3f}")


def log_scores(returns: pd.DataFrame, draws: int) -> None:
    print(f"\nLog score per series and day, {_SMALL} series, {len(returns)} days")
    for name, extra in {"analytic": {}, "sampling": {"draws": draws}}.items():
        settings = preset("M1", core_parents=_CORE, recoupling=name, **extra)
        days = feed(Model(returns.columns, settings=settings), returns)
        print(f"{name:9}{np.mean([day.log_score for day in days]) / _SMALL:9.4f}")


def entropies(returns: pd.DataFrame, dates: list[pd.Timestamp], draws: int) -> None:
    print(f"\nEntropy, {returns.shape[1]} series, {draws:,} draws")
    print(f"{'':10}{'sampled':>9}{'closed':>9}{'gap':>8}{'ESS':>7}")
    model = Model(returns.columns, settings=preset("M1"))
    for date, row in zip(returns.index, returns[: max(dates)].to_numpy(), strict=False):
        sampled = by_sampling(model, draws).update(row) if date in dates else None
        closed = model.update(row).entropy
        if sampled:
            figures = f"{sampled.entropy:9.3f}{closed:9.3f}{closed / sampled.entropy - 1:8.1%}"
            print(f"{date:%Y-%m-%d}{figures}{sampled.ess:7.0f}", flush=True)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--dates", nargs="+", type=pd.Timestamp, help="on which to compare entropy")
    parser.add_argument("--draws", type=int, default=4000)
    options = parser.parse_args()
    returns, _ = load_returns(options, 5 * _YEAR)
    small = returns.iloc[: 5 * _YEAR, :_SMALL]
    convergence(small)
    log_scores(small, options.draws)
    entropies(returns, options.dates or list(returns.index[_YEAR::_YEAR][:2]), options.draws)


if __name__ == "__main__":
    main()
