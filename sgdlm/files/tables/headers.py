"""What a Parquet or Arrow file will unpack to, from the headers that its reader goes by.

Arrow allocates whatever these headers ask for, and does not show them to Python.
"""

import struct
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

# Fields of Parquet's PageHeader, and of the records within it for each version of a page of data.
_KIND, _SIZE, _STORED, _ENTRIES = (1,), (2,), (3,), (7, 1)
_VALUES_AND_ENCODING = {0: ((5, 1), (5, 2)), 3: ((8, 1), (8, 4))}
_DELTAS_OF_TEXT = 6, 7  # encodings under which a page's size does not bound its text's
_TRUE, _FALSE, _INT32, _INT64, _BINARY, _RECORD = 1, 2, 5, 6, 8, 12


def parquet_pages(data: bytes, chunk: Any) -> Iterator[tuple[int, bool]]:
    """Of one column in one row group: each page's size, and whether that bounds what it holds."""
    at = chunk.data_page_offset
    if chunk.has_dictionary_page and 0 < chunk.dictionary_page_offset < at:
        at = chunk.dictionary_page_offset
    end, left = at + chunk.total_compressed_size, chunk.num_values
    # Arrow reads a little past the end, where old writers left the dictionary's header uncounted.
    while left > 0 and 0 <= at < end + 100:
        header: dict[tuple[int, ...], int] = {}
        at = _thrift_record(data, at, (), header)
        named = _VALUES_AND_ENCODING.get(header.get(_KIND, 0), ((), ()))
        values, encoding = header.get(named[0], 0), header.get(named[1])
        size, stored = header.get(_SIZE, -1), header.get(_STORED, -1)
        if min(size, stored, values) < 0 or not 0 <= header.get(_ENTRIES, 0) <= 8 * size:
            raise ValueError("a page's header is damaged")
        yield size, encoding not in _DELTAS_OF_TEXT
        at, left = at + stored, left - values


def _thrift_record(
    data: bytes, at: int, path: tuple[int, ...], numbers: dict[tuple[int, ...], int]
) -> int:
    """Gathers the 32-bit numbers of a record in Thrift's compact form, and says where it ends."""
    field = 0
    for _ in range(16 if len(path) < 3 else 0):
        mark, at = data[at], at + 1
        if not mark:
            return at
        kind, field = mark & 15, field + (mark >> 4)
        if mark < 16:
            number, at = _varint(data, at)
            field = number >> 1 if number < 64 and not number & 1 else 64
        if field >= 64:
            break
        if kind == _RECORD:
            at = _thrift_record(data, at, (*path, field), numbers)
        elif kind in (_INT32, _INT64, _BINARY):
            number, at = _varint(data, at)
            if kind == _INT32:
                numbers[*path, field] = number >> 1 if number < 2**32 and not number & 1 else -1
            elif kind == _BINARY:
                at += number
        elif kind not in (_TRUE, _FALSE):
            break
    raise ValueError("a page's header is damaged")


def _varint(data: bytes, at: int) -> tuple[int, int]:
    if (number := data[at]) < 128:
        return number, at + 1
    number &= 127
    for place in range(1, 10):
        number |= (data[at + place] & 127) << 7 * place
        if data[at + place] < 128:
            break
    return number, at + place + 1


def arrow_messages(data: bytes, is_file: bool) -> Iterator[pa.Message]:
    if not is_file:
        yield from pa.ipc.MessageReader.open_stream(data)
        return
    footer = memoryview(data)[-10 - _number("<I", data, len(data) - 10) : -10]
    for blocks in (2, 3):  # those of dictionaries, and those of rows
        for offset, *_ in _vector(footer, _number("<I", footer, 0), blocks, "<qqq"):
            yield pa.ipc.read_message(pa.py_buffer(data).slice(offset))


def arrow_size(message: pa.Message) -> int:
    """The bytes of a message's buffers, each of which begins with its size if it is compressed."""
    if message.type not in ("record batch", "dictionary"):
        return 0
    head = message.metadata.to_pybytes()
    batch = _followed(head, _number("<I", head, 0), 2)
    if message.type == "dictionary":
        batch = _followed(head, batch, 1)
    compressed = _field(head, batch, 3) or b"ARROW:experimental_compression" in head
    body = message.body
    return sum(
        max(size, _number("<q", body, offset) if compressed and size >= 8 else 0, 0)
        for offset, size in _vector(head, batch, 2, "<qq")
    )


def _number(form: str, data: Any, at: int) -> int:
    return int(struct.unpack_from(form, data, at)[0])


def _field(data: Any, table: int, index: int) -> int:
    """Where a field of a FlatBuffers table is, or 0 if it is absent."""
    layout = table - _number("<i", data, table)
    present = 4 + 2 * index < _number("<H", data, layout)
    offset = _number("<H", data, layout + 4 + 2 * index) if present else 0
    return table + offset if offset else 0


def _followed(data: Any, table: int, index: int) -> int:
    at = _field(data, table, index)
    return at and at + _number("<I", data, at)


def _vector(data: Any, table: int, index: int, form: str) -> Iterator[tuple[int, ...]]:
    if not (at := _followed(data, table, index)):
        return iter(())
    size = _number("<I", data, at) * struct.calcsize(form)
    return struct.iter_unpack(form, data[at + 4 : at + 4 + size])
