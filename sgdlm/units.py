"""Conventions of measure, which the command line needs without the numerics."""

TRADING_DAYS = 252
"""In a year, for annual figures."""
