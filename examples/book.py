"""Hold shares and an index future, and ask about their risk in money."""

import sgdlm
from sgdlm.research.simulate import simulated_prices

prices = simulated_prices(series=6, days=350)  # or sgdlm.read_prices("closes.csv")
history = sgdlm.History.of(prices, benchmark="INDEX", currency="USD")

positions = {
    "S001": 4000,
    "S002": {"value": 250_000},
    "INDEX": {"quantity": -10, "multiplier": 50, "future": True},
}
book = sgdlm.Book(history, positions, cash=50_000, date=prices.index[-100])

risk = book.risk(horizon=10)
print(f"Value ${risk.value:,.0f}, ten-day 99% value at risk ${risk.value_at_risk:,.0f}")
print(risk.to_frame()[["quantity", "value", "contribution"]])

record = book.backtest()
print(f"{record.breaches} breaches in {record.days} days, so the traffic light is {record.zone}")

hedge = book.hedge("INDEX")
print(f"Trade {hedge.quantity:+.1f} contracts for the least volatility")
print(f"Profit if the index falls by 20%: ${book.stress({'INDEX': -0.2}).profit:,.0f}")
