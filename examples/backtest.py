"""Trade a long-only portfolio through past prices, with costs, beside equal weights."""

import sgdlm
from sgdlm.research.simulate import simulated_prices

prices = simulated_prices(series=9, days=500)  # or sgdlm.read_prices("closes.csv")

portfolios = {
    "careful": sgdlm.Definition(long_only=True, max_weight=0.25),
    "equal": sgdlm.Definition(rule="equal"),
}
result = sgdlm.backtest(prices, portfolios, benchmark="INDEX")

print(result.summary()[["annual_volatility", "turnover", "variance_ratio", "var_breaches"]])
print(result.weights["careful"].iloc[-1].round(3))
