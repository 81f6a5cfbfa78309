"""Names that are imported on first use, so that the command line starts without the numerics."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def importer(module: str, homes: dict[str, str]) -> Callable[[str], Any]:
    """The `__getattr__` of a `module`. `homes` gives the names that each other module holds."""
    home_of = {name: home for home, names in homes.items() for name in names.split()}

    def find(name: str) -> Any:
        if name not in home_of:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(f"sgdlm.{home_of[name]}"), name)

    return find
