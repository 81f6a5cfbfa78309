"""The ways in which a price file is refused."""

from collections.abc import Sequence

from sgdlm.errors import InputError
from sgdlm.wording import listed


class AmbiguityError(InputError):
    """The file can be read in more than one way, so you must say which.

    Args:
        cause: What is unclear.
        option: The option of `read_prices` that settles it.
        choices: The values that the option may take, if they can be listed.
    """

    def __init__(self, cause: str, option: str, choices: Sequence[str] = ()) -> None:
        super().__init__(cause, option, tuple(choices))
        self.cause, self.option, self.choices = cause, option, tuple(choices)

    def __str__(self) -> str:
        return self.worded(self.option)

    def worded(self, option: str) -> str:
        """The message, with `option` spelled as the user must type it."""
        choices = f" to {listed(self.choices, 'or')}" if self.choices else ""
        return f"{self.cause} {'set' if self.cause.endswith(':') else 'Set'} {option}{choices}."


class NoTableError(InputError):
    """There is nothing like prices here. Among many sheets or files, such a one is passed over."""


class TooLargeError(InputError):
    """The prices would take more memory than they may."""
