"""The container of everything stored as bytes: versioned, checksummed arrays, with no pickle.

Layout: the magic, a CRC-32 of all that follows, the header's length, a JSON header, and then
each array's little-endian bytes in the header's order.
"""

import json
import math
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sgdlm.errors import NewerFormatError, SnapshotError

FORMAT = 1
_MAGIC = b"SGDLM\x00"
_WORD = struct.Struct("<I")

Arrays = dict[str, NDArray[Any]]


def pack(kind: str, facts: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """Pack JSON-able `facts` and numeric `arrays`. Equal contents give equal bytes."""
    stored = {
        name: np.asarray(array, array.dtype.newbyteorder("<")) for name, array in arrays.items()
    }
    layout = [[name, array.dtype.str, array.shape] for name, array in stored.items()]
    header = json.dumps({"format": FORMAT, "kind": kind, "facts": facts, "arrays": layout}).encode()
    body = b"".join([_WORD.pack(len(header)), header, *(a.tobytes() for a in stored.values())])
    return _MAGIC + _WORD.pack(zlib.crc32(body)) + body


def unpack(kind: str, data: bytes) -> tuple[dict[str, Any], Arrays]:
    """Return the facts and writable arrays that `pack` was given."""
    start = len(_MAGIC) + _WORD.size
    if len(data) < start + _WORD.size or bytes(data[: len(_MAGIC)]) != _MAGIC:
        raise SnapshotError(f"These bytes are not an sgdlm {kind}.")
    body = memoryview(data)[start:]
    if _WORD.unpack_from(data, len(_MAGIC))[0] != zlib.crc32(body):
        raise SnapshotError(f"This {kind} is damaged: its checksum does not match.")
    try:
        return _read(kind, body)
    except (KeyError, TypeError, ValueError) as error:
        raise SnapshotError(f"This {kind} is damaged: {error}.") from error


def _read(kind: str, body: memoryview) -> tuple[dict[str, Any], Arrays]:
    offset = _WORD.size + _WORD.unpack_from(body)[0]
    header = json.loads(bytes(body[_WORD.size : offset]))
    if header["format"] > FORMAT:
        raise NewerFormatError(
            f"This {kind} has format {header['format']}, and this version of sgdlm reads up to "
            f"format {FORMAT}. Upgrade sgdlm to open it."
        )
    if header["kind"] != kind:
        raise SnapshotError(f"These bytes hold a {header['kind']}, not a {kind}.")
    arrays: Arrays = {}
    for name, dtype, shape in header["arrays"]:
        flat = np.frombuffer(body, dtype, math.prod(shape), offset)
        arrays[name] = flat.reshape(shape).copy()
        offset += flat.nbytes
    return header["facts"], arrays
