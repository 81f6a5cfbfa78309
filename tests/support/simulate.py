from sgdlm.research.simulate import simulated_prices, simulated_returns

__all__ = ["simulated_prices", "simulated_returns"]
