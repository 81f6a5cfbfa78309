"""The errors that the library raises on purpose."""


class SgdlmError(Exception):
    """The base of every error raised on purpose."""


class InputError(SgdlmError, ValueError):
    """The input was refused and nothing changed. The message names the cause."""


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
