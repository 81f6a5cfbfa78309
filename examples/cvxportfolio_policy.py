"""Give cvxportfolio the model's dated forecasts, each as it was known at its close."""

import tempfile

import cvxportfolio as cvx
import numpy as np
import pandas as pd

import sgdlm
from sgdlm.research.simulate import simulated_prices

prices = simulated_prices(series=6, days=300)  # or adjusted closes, from sgdlm.read_prices
stocks = prices.columns.drop("INDEX")

history = sgdlm.History.of(prices, benchmark="INDEX")
means, covariances = {}, {}
for date, forecast in history.forecasts():
    # The model forecasts log returns, and cvxportfolio works in simple ones.
    covariance = forecast.covariance_frame().loc[stocks, stocks]
    growth = np.exp(forecast.to_frame()["mean"][stocks] + np.diag(covariance) / 2)
    means[pd.Timestamp(date)] = growth - 1
    covariances[pd.Timestamp(date)] = np.expm1(covariance) * np.outer(growth, growth)

# cvxportfolio dates a return by its start, and so by the close at which it was forecast.
returns = prices[stocks].pct_change().shift(-1)
returns["cash"] = 0.02 / 252  # the last column; without it, cvxportfolio downloads a rate

objective = (
    cvx.ReturnsForecast(pd.DataFrame(means).T)
    - 10 * cvx.FullCovariance(pd.concat(covariances))
    - cvx.TransactionCost(a=0.0005) * (1 / 20)  # a trade earns for about 20 days
)
policy = cvx.SinglePeriodOptimization(objective, [cvx.LongOnly(), cvx.NoCash()])

with tempfile.TemporaryDirectory() as cache:
    data = cvx.UserProvidedMarketData(
        returns, cash_key="cash", min_history=pd.Timedelta(0), base_location=cache
    )
    costs = [cvx.TransactionCost(a=0.0005)]
    simulator = cvx.MarketSimulator(market_data=data, costs=costs, base_location=cache)
    result = simulator.backtest(policy, start_time=prices.index[250])

print(result.w_plus.dropna().tail(3).round(3))
print(f"Annual volatility {result.annualized_volatility:.1%}, Sharpe {result.sharpe_ratio:.2f}")
