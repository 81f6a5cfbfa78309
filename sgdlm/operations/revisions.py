"""Freeing the space of old revisions."""

from pydantic import Field

from sgdlm.operations.operation import Write


class Pruning(Write):
    """Free the past as an old revision restated it. This cannot be undone.

    What the current revision sees stays, and so do each result that was ever the model's latest and
    each book's figures as first published. The answer has the rows `freed`, and `kept_from`.
    """

    route = "DELETE revisions/{revision}"
    revision: int = Field(ge=1, lt=2**31, examples=[1])
    """Its number."""
