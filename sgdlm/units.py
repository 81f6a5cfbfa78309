"""Conventions and limits, which the command line needs without the numerics."""

from typing import Literal

TRADING_DAYS = 252
"""In a year, for annual figures."""
LONGEST_HORIZON = 250
LEVEL = 0.99
"""Of a value at risk, unless another is asked for."""
BASIS_POINTS = 100
"""In a percentage point."""

Method = Literal["analytic", "simulation"]
Zone = Literal["green", "yellow", "red"]
StressLevel = Literal["calm", "elevated", "high"]

MOST_SERIES = 20_000
LARGEST_LOT = 10**9
# Names appear in URLs and Redis keys, so they keep to characters that are plain in both.
NAME = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"

CURRENCY_CODE = "[A-Z]{2}[A-Za-z][A-Z]{0,2}"
CURRENCY = f"^{CURRENCY_CODE}$"
MOST_PREDICTORS = 16
LARGEST_PREDICTOR = 1e100


def is_weekdays(periods_per_year: int) -> bool:
    """Whether there is a close each trading day. Exchanges' years differ by their holidays."""
    return 200 <= periods_per_year <= 300
