"""How often `portfolio_risk`'s 99% value at risk is breached, for weights that no optimiser chose.

python -m benchmarks.value_at_risk [FILE --benchmark SYMBOL]
"""

import numpy as np
import pandas as pd

from benchmarks.inputs import load_returns, parser_for
from sgdlm import Model
from sgdlm.risk import portfolio_risk

_BURN_IN = 251
_HORIZONS = 1, 10, 20
_NAMES, _BOOKS = 20, 20


def main() -> None:
    frame, benchmark = load_returns(parser_for(__doc__).parse_args(), 3 * _BURN_IN)
    model, random = Model(frame.columns, benchmark=benchmark), np.random.default_rng(0)
    returns, stocks, rows = frame.to_numpy(), np.flatnonzero(frame.columns != benchmark), []
    sides = {"long only": np.ones(_NAMES), "long and short": np.resize([1.0, -1.0], _NAMES)}
    for day, row in enumerate(returns):
        for horizon in _HORIZONS if _BURN_IN <= day <= len(returns) - max(_HORIZONS) else ():
            forecast = model.forecast().over(horizon)
            for kind, signs in [*sides.items()] * _BOOKS:
                weights = np.zeros(len(row))
                weights[random.permutation(stocks)[:_NAMES]] = signs[: len(stocks)] / _NAMES
                risk = portfolio_risk(forecast, weights)
                moves = returns[day : day + horizon].sum(axis=0)
                ratio = ((moves - forecast.mean) @ weights / risk.volatility) ** 2
                gain = np.expm1(moves) @ weights
                breached = gain < -risk.value_at_risk
                beyond = -gain / risk.expected_shortfall if breached else np.nan
                rows.append((kind, horizon, ratio, breached, beyond))
        model.update(row)
    columns = ["weights", "horizon", "variance ratio", "breaches", "their loss / shortfall"]
    print(f"{_BOOKS} books of {_NAMES} stocks of each kind, drawn afresh each day")
    print(pd.DataFrame(rows, columns=columns).groupby(columns[:2]).mean().round(4))


if __name__ == "__main__":
    main()
