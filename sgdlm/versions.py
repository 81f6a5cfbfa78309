"""Parameters are data: a version is a named set of records, and each model stores its own.

A released version is spelled out in a file `version_N.json` beside its top record, so that no
change to a default can reach it. The fields' defaults serve a latest version that has no file yet.
"""

import json
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from sgdlm.errors import NewerFormatError

FIRST = 1
"""The version of whatever was stored without one."""
LATEST = 3


class Record(BaseModel):
    """The parameters of one component. Records nest."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def of(cls, version: int = LATEST, stored: Mapping[str, Any] | None = None) -> Self:
        """A version's parameters, overlaid with those that a model has stored.

        Raises:
            NewerFormatError: The version, or a stored parameter, comes from a later release.
        """
        if not FIRST <= version <= LATEST:
            raise _too_new(f"is of version {version}")
        values = released(str(sys.modules[cls.__module__].__package__), version)
        record = cls.model_validate(values or {})
        if values and (unstated := list(_unstated(record))):
            raise TypeError(f"version_{version}.json must state {', '.join(unstated)}.")
        if not stored:
            return record
        try:
            return cls.model_validate(_overlaid(record.model_dump(), stored))
        except ValidationError as error:
            raise _too_new("has parameters that this release does not know") from error


@cache
def released(package: str, version: int, stem: str = "version") -> dict[str, Any] | None:
    """The contents of a package's `version_N.json`. The latest version may have none yet."""
    file = files(package) / f"{stem}_{version}.json"
    if version == LATEST and not file.is_file():
        return None
    return dict(json.loads(file.read_text(encoding="utf-8")))


def _unstated(record: Record) -> Iterator[str]:
    for name, value in record:
        if name not in record.model_fields_set:
            yield name
        elif isinstance(value, Record):
            yield from (f"{name}.{inner}" for inner in _unstated(value))


def _overlaid(base: Any, stored: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(stored, Mapping)):
        return stored
    return {**base, **{name: _overlaid(base.get(name), value) for name, value in stored.items()}}


def _too_new(cause: str) -> NewerFormatError:
    return NewerFormatError(f"This model {cause}. Upgrade sgdlm to open it.")
