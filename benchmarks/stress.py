"""How often the stress index is raised when the VIX is high, and when it is low.

python -m benchmarks.stress FILE --benchmark SYMBOL --vix FILE [--sizes 20 50 401]

The VIX file has dates in its first column and closes in its last.
"""

import numpy as np
import pandas as pd

from benchmarks.inputs import load_returns, parser_for
from sgdlm import Model

_BURN_IN = 251
_HIGH, _LOW = 30, 15


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--vix", required=True)
    parser.add_argument("--sizes", nargs="+", type=int, default=[20, 50, 401])
    parser.add_argument("--seed", type=int, default=0, help="for the choice of stocks")
    options = parser.parse_args()
    returns, benchmark = load_returns(options, 3 * _BURN_IN)
    vix = pd.read_csv(options.vix, index_col=0, parse_dates=True).iloc[:, -1]
    vix = vix.reindex(returns.index[_BURN_IN:])
    stocks = np.random.default_rng(options.seed).permutation(returns.columns.drop(benchmark))
    print(f"{(vix > _HIGH).sum()} days above {_HIGH}, and {(vix < _LOW).sum()} below {_LOW}")
    for size in options.sizes:
        chosen = returns.loc[:, returns.columns.isin([benchmark, *stocks[: size - 1]])]
        raised = Model(chosen.columns, benchmark).run(chosen).stress[_BURN_IN:] >= 1
        shares = f"{raised[vix > _HIGH].mean():.1%} and {raised[vix < _LOW].mean():.1%}"
        print(f"{chosen.shape[1]} series: stress is 1 or more on {shares} of them", flush=True)


if __name__ == "__main__":
    main()
