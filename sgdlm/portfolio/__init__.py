"""Portfolios: what they are asked to do, and what they hold and trade at each close."""

from sgdlm.portfolio.allocation import Allocation
from sgdlm.portfolio.definition import Bounds, Definition, Group, built_in
from sgdlm.portfolio.feasibility import check_definition

__all__ = ["Allocation", "Bounds", "Definition", "Group", "built_in", "check_definition"]
