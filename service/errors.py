"""The errors that the service adds to the library's."""

from sgdlm.errors import SgdlmError


class MissingError(SgdlmError):
    """There is no such model, day, revision, portfolio or symbol."""


class OutageError(SgdlmError):
    """The database cannot be reached or is busy. The same request may succeed later."""
