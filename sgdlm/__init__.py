"""Daily risk forecasts from a simultaneous graphical dynamic linear model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sgdlm.errors import InputError, SgdlmError, SnapshotError

if TYPE_CHECKING:
    from sgdlm.model import Day, Forecast, Model, Settings, preset
    from sgdlm.prices import read_prices

__all__ = [
    "Day",
    "Forecast",
    "InputError",
    "Model",
    "Settings",
    "SgdlmError",
    "SnapshotError",
    "preset",
    "read_prices",
]

# Imported on first use, so that the command line starts without loading the numerics.
_HOMES = {
    "Day": "sgdlm.model",
    "Forecast": "sgdlm.model",
    "Model": "sgdlm.model",
    "Settings": "sgdlm.model",
    "preset": "sgdlm.model",
    "read_prices": "sgdlm.prices",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sgdlm' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
