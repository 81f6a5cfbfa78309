"""The questions that are put to all of a model's books at once."""

from typing import Literal

from sgdlm.books.overview_results import Overview
from sgdlm.operations.operation import AtClose


class OverviewQuestion(AtClose):
    """Each book's value, profit, risk and limits, and what changed since the close before.

    Books are never added up. A firm's total is the book that holds the others, which comes first.
    """

    route, answer = "GET overview", Overview


class OverviewReportQuestion(AtClose):
    """The report on all the books: one page of HTML that needs no other file, or a workbook."""

    route = "GET overview/report"
    format: Literal["html", "xlsx"] = "html"
    labelled: bool = False
    """Give a workbook's figures words and units, in place of their field names."""
