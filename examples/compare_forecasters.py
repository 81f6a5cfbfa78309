"""Score the default model's past forecasts beside those of a standard estimator."""

import sgdlm
from sgdlm.research.simulate import simulated_prices

prices = simulated_prices(series=9, days=500)  # or sgdlm.read_prices("closes.csv")

scores = sgdlm.evaluate(prices, ["default"], baselines=["ledoit-wolf"], benchmark="INDEX")

columns = ["gaussian_score", "gaussian_score_difference", "gaussian_score_standard_error"]
print(scores[[*columns, "coverage_95"]].T)
