"""Normal variates that depend only on their key, stream and draw, and so not on chunks or devices.

The bits come from Philox 4×32-10 (Salmon, Moraes, Dror and Shaw, 2011).
"""

import numpy as np

from sgdlm.kernels.cpu.compiler import compiled_exactly, inner_exactly
from sgdlm.kernels.layout import Array, Draws

_Word = np.uint32
_IN_CACHE = 1024


@inner_exactly
def _multiply(word: _Word, constant: int) -> tuple[_Word, _Word]:
    product = np.uint64(word) * np.uint64(constant)
    return _Word(product >> np.uint64(32)), _Word(product)


@compiled_exactly
def _uniforms(streams: Array, key: int, first: int, size: int) -> Array:
    """The counter is (draw, stream, 0, 0). Each round is a pass, so that it vectorises."""
    words = np.zeros((4, len(streams) * size), _Word)
    for row, stream in enumerate(streams):
        for draw in range(size):
            place = np.uint64(row * size + draw)
            words[0, place], words[1, place] = first + draw, stream
    for start in range(0, words.shape[1], _IN_CACHE):
        part = slice(start, start + _IN_CACHE)
        a, b, c, d = words[0, part], words[1, part], words[2, part], words[3, part]
        for turn in range(10):
            low, high = _Word(key + turn * 0x9E3779B9), _Word((key >> 32) + turn * 0xBB67AE85)
            for i in range(len(a)):
                a_high, a_low = _multiply(a[i], 0xD2511F53)
                c_high, c_low = _multiply(c[i], 0xCD9E8D57)
                a[i], b[i], c[i], d[i] = c_high ^ b[i] ^ low, c_low, a_high ^ d[i] ^ high, a_low
    bits = words.reshape(-1)
    out = np.empty(len(bits), np.float32)
    for i in range(len(bits)):
        out[i] = (np.float32(np.int32(bits[i] >> 1)) + np.float32(0.5)) * np.float32(2.0**-31)
    return out.reshape(4, len(streams), size)


def normals_of(streams: Array, draws: Draws) -> Array:
    """Four float32 variates a stream and draw, by Box and Muller: shape (4, streams, draws)."""
    out = _uniforms(streams, *draws)
    # NumPy's logarithm and sine are vectorised, and Numba's are not.
    radius, angle = out[:2], out[2:]
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    angle *= 2 * np.pi
    cosine = np.cos(angle)
    np.sin(angle, out=angle)
    angle *= radius
    radius *= cosine
    return out


def normals(rows: int, draws: Draws) -> Array:
    """Shape (rows, draws). With S = ⌈rows/4⌉, row i is variate i // S of stream i % S."""
    streams = np.arange((rows + 3) // 4, dtype=np.int32)
    return normals_of(streams, draws).reshape(-1, draws.size)[:rows]
