"""Compressed bytes, unpacked a piece at a time so that they can be stopped at a limit."""

import bz2
import copy
import lzma
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from sgdlm.files.tables.budget import PIECE, Budget, in_pieces
from sgdlm.files.tables.errors import TooLargeError

_FEED = 2**16
_STREAM_BYTES = 2**11  # what it costs to start one of the streams that a file may join
_DICTIONARY = 2**27  # twice what xz -9 needs
_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    b"\x1f\x8b": partial(zlib.decompressobj, wbits=31),
    b"BZh": bz2.BZ2Decompressor,
    b"\xfd7zXZ\x00": partial(lzma.LZMADecompressor, memlimit=_DICTIONARY),
}
COMPRESSED = tuple(_DECOMPRESSORS)


def decompressed(data: bytes, budget: Budget) -> Iterator[bytes]:
    """Of gzip, bzip2 or xz."""
    start = next(each for magic, each in _DECOMPRESSORS.items() if data.startswith(magic))
    return _streams(data, start, budget)


def zip_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, budget: Budget) -> Iterator[bytes]:
    if entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        yield from in_pieces(archive.open(entry))
        return
    # zipfile would unpack the other methods in one step, whatever size the entry claims.
    stored = copy.copy(entry)
    stored.compress_type, stored.file_size = zipfile.ZIP_STORED, entry.compress_size
    del stored.CRC
    data = archive.read(stored)
    start: Callable[[], Any]
    if entry.compress_type == zipfile.ZIP_BZIP2:
        start = bz2.BZ2Decompressor
    elif entry.compress_type == zipfile.ZIP_LZMA:
        marks_its_end = entry.flag_bits & 2
        size = struct.pack("<Q", 2**64 - 1 if marks_its_end else entry.file_size)
        data = data[4:9] + size + data[9:]
        start = partial(lzma.LZMADecompressor, lzma.FORMAT_ALONE, _DICTIONARY)
    else:
        raise NotImplementedError("its method of compression is not supported")
    checksum = 0
    for piece in _streams(data, start, budget):
        checksum = zlib.crc32(piece, checksum)
        yield piece
    if checksum != entry.CRC:
        raise zipfile.BadZipFile(f"the checksum of {entry.filename!r} is wrong")


def _streams(data: bytes, start: Callable[[], Any], budget: Budget) -> Iterator[bytes]:
    stream = None
    for at in range(0, len(data), _FEED):
        feed, piece = data[at : at + _FEED], b""
        while feed or len(piece) == PIECE:
            if stream is None:
                if not (feed := feed.lstrip(b"\0\r\n")):  # padding
                    break
                budget.spend_packing(_STREAM_BYTES)
                stream = start()
            try:
                yield (piece := stream.decompress(feed, PIECE))
            except lzma.LZMAError as error:
                if "limit" not in str(error):
                    raise
                raise TooLargeError(
                    f"The file was packed with a dictionary that is over the limit of "
                    f"{_DICTIONARY // 2**20} MB. Unpack it, or pack it with gzip."
                ) from None
            # zlib hands back what it has not read, where the others keep it.
            feed = getattr(stream, "unconsumed_tail", b"")
            if stream.eof:
                feed, stream = stream.unused_data, None
    if stream is not None:
        raise EOFError("it is cut short")
