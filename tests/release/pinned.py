"""What the releases recorded, and what it means to give the same answer."""

import gzip
import json
import re
import tarfile
from functools import cache
from pathlib import Path

from numba.core.registry import cpu_target

RELEASES = "first", "second", "third"
EXACT, DERIVED, REPLAYED = 0.0, 1e-9, 1e-6
"""The tolerances of what was stored, of what is worked out from that, and of a model that is
carried on or replayed, whose kernels and solvers may round differently."""
# Figures that are zero but for rounding have no size to be relative to.
_NEGLIGIBLE = 1e-12
# These are worked in float32, whose last bits depend on the instructions that were recorded with.
_SINGLE = re.compile(
    r"/(entropy|stress|sampl(e|ing)|quantiles|ess|components|(component_)?contributors)\b(?!\?)"
    r"|/paths\b|/fund/(books|overview)\b"  # those books have contracts, and so are simulated
)
_AS_RECORDED = "+fma," in cpu_target.target_context.codegen().magic_tuple()[2]
# Sentences may be reworded and added, but where the release spoke, later versions must too.
_PROSE = {"warnings", "note", "notes", "detail", "message", "reason"}
# So may these where they hold text, unless it was stored.
_PHRASES = {"summary", "changes", "description", "assumptions", "estimated", "error"}


def folder_of(release):
    return Path(__file__).parent / release


def stored(name, release="first"):
    return gzip.decompress((folder_of(release) / f"{name}.gz").read_bytes())


def unpacked(release, target):
    """`target`, with the release's `database` and its exports in it."""
    with tarfile.open(folder_of(release) / "service.tar.xz") as archive:
        archive.extractall(target, filter="data")
    return target


@cache
def recorded(name, release="first"):
    return json.loads(stored(f"{name}.json", release))


def differences(found, expected, where="", tolerance=DERIVED, scale=0.0):
    """Each way in which `found` departs from `expected`. It may have more fields.

    The entries of a vector are compared relative to the largest of them.
    """
    if isinstance(expected, dict) and isinstance(found, dict):
        scale = _largest(expected.values()) if where.endswith(("weights", "trades")) else 0.0
        for key, value in expected.items():
            if key not in found:
                yield f"{where}/{key} is missing"
            elif not (key in _PROSE or (tolerance and key in _PHRASES and _is_text(value))):
                yield from differences(found[key], value, f"{where}/{key}", tolerance, scale)
            elif value and not found[key]:
                yield f"{where}/{key} no longer says {value!r}"
    elif isinstance(expected, list) and isinstance(found, list | tuple):
        if len(found) != len(expected):
            yield f"{where} has {len(found)} entries, and had {len(expected)}"
        scale = _largest(expected)
        for place, pair in enumerate(zip(found, expected, strict=False)):
            yield from differences(*pair, f"{where}/{place}", tolerance, scale)
    elif isinstance(expected, float) and isinstance(found, float | int):
        allowed = tolerance and tolerance * max(abs(expected), scale) + _NEGLIGIBLE
        if tolerance and not _AS_RECORDED and _SINGLE.search(where):
            allowed = 1e-5 * max(abs(expected), 0.1)
        if not abs(found - expected) <= allowed:
            yield f"{where} is {found!r}, and was {expected!r}"
    elif found != expected:
        yield f"{where} is {found!r}, and was {expected!r}"


def assert_same(found, expected, where="", tolerance=DERIVED):
    faults = list(differences(found, expected, where, tolerance))
    assert not faults, f"{len(faults)} differences, first:\n" + "\n".join(faults[:8])


def _is_text(value):
    return isinstance(value[0] if value and isinstance(value, list) else value, str)


def _largest(values):
    return max((abs(value) for value in values if isinstance(value, float)), default=0.0)
