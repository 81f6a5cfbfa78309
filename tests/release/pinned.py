"""What the first release recorded, and what it means to give the same answer."""

import gzip
import json
from functools import cache
from pathlib import Path

FIRST = Path(__file__).parent / "first"
TOLERANCE = 1e-9
# Figures that are zero but for rounding have no size to be relative to.
_NEGLIGIBLE = 1e-12
# Sentences may be reworded and added, but where the release spoke, later versions must too.
_PROSE = {"warnings", "note", "notes", "detail"}


def stored(name):
    return gzip.decompress((FIRST / f"{name}.gz").read_bytes())


@cache
def recorded(name):
    return json.loads(stored(f"{name}.json"))


def differences(found, expected, where="", scale=0.0):
    """Each way in which `found` departs from `expected`. It may have more fields.

    The entries of a vector are compared relative to the largest of them.
    """
    if isinstance(expected, dict) and isinstance(found, dict):
        scale = _largest(expected.values()) if where.endswith(("weights", "trades")) else 0.0
        for key, value in expected.items():
            if key not in found:
                yield f"{where}/{key} is missing"
            elif key not in _PROSE:
                yield from differences(found[key], value, f"{where}/{key}", scale)
            elif value and not found[key]:
                yield f"{where}/{key} no longer says {value!r}"
    elif isinstance(expected, list) and isinstance(found, list | tuple):
        if len(found) != len(expected):
            yield f"{where} has {len(found)} entries, and had {len(expected)}"
        scale = _largest(expected)
        for place, pair in enumerate(zip(found, expected, strict=False)):
            yield from differences(*pair, f"{where}/{place}", scale)
    elif isinstance(expected, float) and isinstance(found, float | int):
        if not abs(found - expected) <= TOLERANCE * max(abs(expected), scale) + _NEGLIGIBLE:
            yield f"{where} is {found!r}, and was {expected!r}"
    elif found != expected:
        yield f"{where} is {found!r}, and was {expected!r}"


def assert_same(found, expected, where=""):
    faults = list(differences(found, expected, where))
    assert not faults, f"{len(faults)} differences, first:\n" + "\n".join(faults[:8])


def _largest(values):
    return max((abs(value) for value in values if isinstance(value, float)), default=0.0)
