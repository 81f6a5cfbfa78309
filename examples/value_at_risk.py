"""Forecast the ten-day value at risk of a hedged position, and shock the index."""

import sgdlm
from sgdlm.market import moves
from sgdlm.research.simulate import simulated_prices

prices = simulated_prices(series=6, days=400)  # or sgdlm.read_prices("closes.csv")

model = sgdlm.Model(prices.columns, benchmark="INDEX")
for _, move in moves(prices):
    model.update(move.log_returns, spans=move.spans)

dollars = {"S001": 600_000, "S002": 400_000, "INDEX": -500_000}
risk = sgdlm.portfolio_risk(model.forecast(horizon=10), dollars, level=0.99)
print(f"Ten-day 99% value at risk: ${risk.value_at_risk:,.0f}")
print(f"Expected shortfall: ${risk.expected_shortfall:,.0f}")
for symbol, part in risk.contributions.items():
    print(f"{symbol} contributes {part / risk.volatility:.0%} of the volatility")

fall = sgdlm.scenario(model.forecast(), {"INDEX": -0.05}, weights=dollars)
print(f"Expected loss if the index falls 5% tomorrow: ${-fall.risk.expected_return:,.0f}")
