"""The questions that are put to all of a model's books at once."""

from sgdlm.books.overview_results import Overview
from sgdlm.operations.operation import AtClose


class OverviewQuestion(AtClose):
    """Each book's value, profit, risk and limits, and what changed since the close before.

    Books are never added up. A firm's total is the book that holds the others, which comes first.
    """

    route, answer = "GET overview", Overview
