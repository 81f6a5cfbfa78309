"""What is made on first use: imports, so that the command line starts quickly, and properties."""

import functools
import sys
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["cached_property", "importer"]

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        """As in Python 3.12, with no lock. That one is slow, and all instances share it."""

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            value = instance.__dict__[self.attrname] = self.func(instance)
            return value


def importer(module: str, homes: dict[str, str]) -> Callable[[str], Any]:
    """The `__getattr__` of a `module`. `homes` gives the names that each other module holds."""
    home_of = {name: home for home, names in homes.items() for name in names.split()}

    def find(name: str) -> Any:
        if name not in home_of:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(f"sgdlm.{home_of[name]}"), name)

    return find
