"""The ways in which a price file is refused."""

from sgdlm.errors import ChoiceError, InputError


class AmbiguityError(ChoiceError):
    """The file can be read in more than one way, so you must say which.

    Args:
        cause: What is unclear.
        option: The option of `read_prices` that settles it.
        choices: The values that the option may take, if they can be listed.
    """


class NoTableError(InputError):
    """There is nothing like prices here. Among many sheets or files, such a one is passed over."""


class TooLargeError(InputError):
    """The file would take more memory or time to read than it may."""
