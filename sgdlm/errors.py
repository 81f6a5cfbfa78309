"""The errors that the library raises on purpose."""

from collections.abc import Sequence

from sgdlm.wording import listed


class SgdlmError(Exception):
    """The base of every error raised on purpose."""


class InputError(SgdlmError, ValueError):
    """The input was refused and nothing changed. The message names the cause."""


class ChoiceError(InputError):
    """The input would be taken if `option` were set, to one of `choices` where they are known."""

    def __init__(self, cause: str, option: str, choices: Sequence[str] = ()) -> None:
        super().__init__(cause, option, tuple(choices))
        self.cause, self.option, self.choices = cause, option, tuple(choices)

    def __str__(self) -> str:
        return self.worded(self.option)

    def worded(self, option: str) -> str:
        """The message, with `option` spelled as the user must type it."""
        choices = f" to {listed(self.choices, 'or')}" if self.choices else ""
        return f"{self.cause} {'set' if self.cause.endswith(':') else 'Set'} {option}{choices}."


class NotHeldError(InputError):
    """A book has no holdings, or its model no close, on the day that was asked for."""


class SnapshotError(SgdlmError):
    """Stored bytes are damaged, or of a kind or format that this version cannot open."""


class NewerFormatError(SnapshotError):
    """Stored data is whole, but was written by a later version."""


class NumericalError(SgdlmError):
    """The arithmetic failed, so there is no number that could be trusted."""


class DeviceError(SgdlmError):
    """The GPU that was asked for is absent, or failed."""
