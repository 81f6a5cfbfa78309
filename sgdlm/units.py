"""Conventions of measure, which the command line needs without the numerics."""

TRADING_DAYS = 252
"""In a year, for annual figures."""

CURRENCY_CODE = "[A-Z]{2}[A-Za-z][A-Z]{0,2}"
CURRENCY = f"^{CURRENCY_CODE}$"
