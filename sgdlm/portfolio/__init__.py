"""Portfolios: what they are asked to do, and what they hold and trade at each close."""

from sgdlm.portfolio.allocation import Allocation
from sgdlm.portfolio.checks import check_definition, check_holdings
from sgdlm.portfolio.definition import Bounds, Definition, Group, built_in
from sgdlm.portfolio.performance import Performance, performance
from sgdlm.portfolio.views import Views

__all__ = [
    "Allocation",
    "Bounds",
    "Definition",
    "Group",
    "Performance",
    "Views",
    "built_in",
    "check_definition",
    "check_holdings",
    "performance",
]
