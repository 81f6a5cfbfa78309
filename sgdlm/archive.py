"""The container of everything stored as bytes: versioned, checksummed arrays, with no pickle.

Layout: the magic, a CRC-32 of all that follows, the header's length, a JSON header, and then
each array's little-endian bytes in the header's order.
"""

import json
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json, to_json

from sgdlm.errors import NewerFormatError, SnapshotError

# Each kind has a format of its own. Raise it when an earlier release would misread the new bytes,
# and keep reading the old ones.
FORMATS = {
    "allocation": 2,
    "allocations": 1,
    "bands": 2,
    "calibration": 1,
    "close": 2,
    "desk": 2,
    "forecast": 3,
    "image": 1,
    "marks": 1,
    "model": 3,
    "outline": 1,
    "portfolio": 1,
    "predictor": 1,
    "prices": 1,
    "result": 1,
    "tape": 2,
}
_MAGIC = b"SGDLM\x00"
_WORD = struct.Struct("<I")

Arrays = dict[str, NDArray[Any]]


def ascii_json(value: Any) -> bytes:
    """As `json.dumps`, but several times faster unless some text must be escaped."""
    try:
        if (text := to_json(value)).isascii():
            return text
    except ValueError:  # Half of a surrogate pair has no UTF-8.
        pass
    return json.dumps(value, separators=(",", ":")).encode()


def pack(kind: str, facts: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """Pack JSON-able `facts` and numeric `arrays`. Equal contents give equal bytes."""
    layout, parts = [], []
    for name, array in arrays.items():
        dtype, code = _little_endian(array.dtype)
        layout.append((name, code, array.shape))
        parts.append(np.ascontiguousarray(array, dtype))
    header = ascii_json({"format": FORMATS[kind], "kind": kind, "facts": facts, "arrays": layout})
    # A large model's snapshot is copied only once.
    body: list[Any] = [_WORD.pack(len(header)), header, *parts]
    checksum = 0
    for part in body:
        checksum = zlib.crc32(part, checksum)
    return b"".join([_MAGIC, _WORD.pack(checksum), *body])


@cache
def _little_endian(dtype: np.dtype[Any]) -> tuple[np.dtype[Any], str]:
    stored = np.dtype(dtype.newbyteorder("<").str)
    return stored, stored.str


def unpack(kind: str, data: bytes) -> tuple[dict[str, Any], Arrays]:
    """Return the facts and writable arrays that `pack` was given."""
    start = len(_MAGIC) + _WORD.size
    if len(data) < start + _WORD.size or bytes(data[: len(_MAGIC)]) != _MAGIC:
        raise SnapshotError(f"These bytes are not an sgdlm {kind}.")
    body = memoryview(data)[start:]
    if _WORD.unpack_from(data, len(_MAGIC))[0] != zlib.crc32(body):
        raise SnapshotError(f"This {kind} is damaged: its checksum does not match.")
    with reader(kind):
        return _read(kind, body)


@contextmanager
def reader(kind: str) -> Iterator[None]:
    """Decorates code that opens stored bytes: a missing or malformed field is a SnapshotError."""
    try:
        yield
    except KeyError as error:
        raise SnapshotError(f"This {kind} is damaged: it lacks the field {error}.") from error
    except (AttributeError, IndexError, TypeError, ValueError) as error:
        raise SnapshotError(f"This {kind} is damaged: {error}.") from error


def _read(kind: str, body: memoryview) -> tuple[dict[str, Any], Arrays]:
    offset = _WORD.size + _WORD.unpack_from(body)[0]
    text = bytes(body[_WORD.size : offset])
    # The quicker parser refuses some escapes that `json.dumps` writes.
    header = json.loads(text) if b"\\u" in text else from_json(text)
    if header["kind"] != kind:
        raise SnapshotError(f"These bytes hold a {header['kind']}, not a {kind}.")
    if header["format"] > FORMATS[kind]:
        raise NewerFormatError(
            f"This {kind} has format {header['format']}, and this version of sgdlm reads up to "
            f"format {FORMATS[kind]}. Upgrade sgdlm to open it."
        )
    arrays: Arrays = {}
    for name, dtype, shape in header["arrays"]:
        flat = np.frombuffer(body, dtype, math.prod(shape), offset)
        arrays[name] = flat.reshape(shape).copy()
        offset += flat.nbytes
    return header["facts"], arrays
