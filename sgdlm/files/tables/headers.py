"""What a Parquet or Arrow file will unpack to, from the headers that its reader goes by.

Arrow allocates whatever these headers ask for, and does not show them to Python.
"""

import struct
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from sgdlm.files.tables.thrift import INT32, INT64, LIST, RECORD, Fields, read_fields

# The fields of Parquet's records, as parquet.thrift numbers them.
_ROW_GROUPS, _COLUMNS, _CHUNK = (4, LIST), (1, LIST), (3, RECORD)
_LENGTH, _BYTES, _DATA_AT, _DICTIONARY_AT = (5, INT64), (7, INT64), (9, INT64), (11, INT64)
_KIND, _SIZE, _STORED = (1, INT32), (2, INT32), (3, INT32)
_DICTIONARY, _COUNT = (7, RECORD), (1, INT32)
_DATA_AND_ENCODING = {0: ((5, RECORD), (2, INT32)), 3: ((8, RECORD), (4, INT32))}  # by kind
_DELTAS_OF_TEXT = 6, 7  # encodings under which a page's size does not bound its text's


def parquet_chunks(footer: bytes) -> Iterator[tuple[int, int, Fields]]:
    """Each column of each row group: its place, its length and its record.

    Pyarrow's own view of these aborts the process if one is damaged.
    """
    for group in read_fields(footer, 0)[0].get(_ROW_GROUPS, ()):
        for place, column in enumerate(group.get(_COLUMNS, ())):
            chunk = column.get(_CHUNK, {})
            if min(chunk.get(name, -1) for name in (_LENGTH, _BYTES, _DATA_AT)) < 0:
                raise ValueError("a column is encrypted or damaged")
            yield place, chunk[_LENGTH], chunk


def parquet_pages(data: bytes, chunk: Fields) -> Iterator[tuple[int, bool]]:
    """Each page's size once decompressed, and whether that bounds what it holds."""
    at, left = chunk[_DATA_AT], chunk[_LENGTH]
    if 0 < chunk.get(_DICTIONARY_AT, 0) < at:
        at = chunk[_DICTIONARY_AT]
    # Arrow reads a little past the end, where old writers left the dictionary's header uncounted.
    end = at + chunk[_BYTES] + 100
    while left > 0 and at < end:
        header, at = read_fields(data, at)
        inner, encoding = _DATA_AND_ENCODING.get(header.get(_KIND, 0), (_KIND, None))
        page = header.get(inner, {}) if encoding else {}
        size, stored, values = header.get(_SIZE, -1), header.get(_STORED, -1), page.get(_COUNT, 0)
        entries = header.get(_DICTIONARY, {}).get(_COUNT, 0)
        if not all(0 <= each < 2**31 for each in (size, stored, values)) or entries > 8 * size:
            raise ValueError("a page's header is damaged")
        yield size, page.get(encoding) not in _DELTAS_OF_TEXT
        at, left = at + stored, left - values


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
