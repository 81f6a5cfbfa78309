"""What has been written to a model, and taking it back."""

from pydantic import Field

from sgdlm.operations.books import OfBook
from sgdlm.operations.operation import Question, Write


class ActivityQuestion(Question):
    """Every write that changed the model, newest first, with its time and its key."""

    route = "GET activity"
    limit: int = Field(100, ge=1, le=1000)
    """The most entries, up to 1,000. The default is 100."""
    before: int | None = Field(None, ge=1, lt=2**31)
    """Only entries with a lower id."""


class Undo(Write):
    """Take a write back, as a new write that can be undone in its turn.

    It is refused if a later write depends on that one, and the refusal names the later write.
    """

    route, repeatable, patience = "POST activity/{id}/undo", False, 600
    id: int = Field(ge=1, lt=2**31, examples=[12])
    """The write's entry in the activity."""


class StatementsQuestion(Question, OfBook):
    """The dates for which a book's holdings were stated, newest first."""

    route = "GET books/{book}/statements"
