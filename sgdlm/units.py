"""Conventions of measure, which the command line needs without the numerics."""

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

CURRENCY_CODE = "[A-Z]{2}[A-Za-z][A-Z]{0,2}"
CURRENCY = f"^{CURRENCY_CODE}$"
