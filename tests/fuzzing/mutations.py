"""Changes that keep a file's packing whole, so that they reach the reader inside it."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from functools import partial

from tests.support.workbooks import zipped

_LONGEST = 2**15
_TOKEN = re.compile(rb"[\w.:+-]+")
_ITEM = re.compile(rb"<([\w:]+)[^<>]*(?:/>|>.{0,400}?</\1>)|\{[^{}]*\}|\[[^][]*\]|[^\n]*\n")
_WORDS = (
    "0 -1 1e300 1e-320 1e999 -0.0 NaN Infinity null true [] {} [[]] 65535 1048576 4294967296 "
    "99999999999999999999999 XFD1048576 A0 0001-01-01 9999-12-31 2024-02-30 2024-01-12T24:60 "
    "1.234 1,234 5% (1) 2:0 ² ٣ İ ß \\ud800 \\u0000 &#0; &amp; Date Close Symbol Ticker Total "
    "Currency GBp EUR/USD EURUSD=X index columns data meta timezone Asia/Tokyo Split Dividend"
)
_ODD = [b"", *(word.encode() for word in _WORDS.split())]
_PACKINGS = {
    b"\x1f\x8b": (gzip.open, partial(gzip.compress, mtime=0)),
    b"BZh": (bz2.open, bz2.compress),
    b"\xfd7zXZ": (lzma.open, partial(lzma.compress, preset=0)),
}


def mutated(data, chance, blindly):
    """`blindly` changes bytes as the fuzzer would by itself."""
    if chance.random() < 0.85:
        try:
            if repacked := _within(data, chance, blindly):
                return repacked
        except Exception:  # its packing is damaged already, in any of a dozen ways
            pass
    if chance.random() < 0.5:
        return blindly(data)
    if b"\0" in data[:200] and data:  # in a binary format, nothing may move
        at = chance.randrange(len(data))
        piece = chance.choice([b"\0", b"\xff\xff\xff\x7f", b"\xff" * 8, chance.randbytes(1)])
        return data[:at] + piece + data[at + len(piece) :]
    pattern = _TOKEN if chance.random() < 0.7 else _ITEM
    if not (found := list(pattern.finditer(data))):
        return blindly(data)
    old, other = chance.choice(found), chance.choice(found)[0]
    odd = chance.choice(_ODD) if pattern is _TOKEN else old[0] * chance.choice([0, 2, 9])
    new = chance.choice([odd, odd, other])
    if chance.random() < 0.2:
        return data.replace(old[0], new)
    return data[: old.start()] + new + data[old.end() :]


def _within(data, chance, blindly):
    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = {name: archive.open(name).read(_LONGEST) for name in archive.namelist()}
        (name,) = chance.choices(list(members), [len(each) + 1 for each in members.values()])
        members[name] = mutated(members[name], chance, blindly)
        return zipped(members, archive.infolist()[0].compress_type)
    for magic, (unpack, pack) in _PACKINGS.items():
        if data.startswith(magic):
            return pack(mutated(unpack(io.BytesIO(data)).read(_LONGEST), chance, blindly))
    return None
