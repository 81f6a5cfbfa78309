"""Loads a Parquet or Arrow file, once it is known to be within the limits."""

import struct
from collections.abc import Sequence
from contextlib import closing

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sgdlm.files.tables.budget import PIECE, Budget
from sgdlm.files.tables.grid import Origin
from sgdlm.files.tables.headers import arrow_messages, arrow_size, parquet_chunks, parquet_pages

PARQUET, ARROW_FILE, ARROW_STREAM = b"PAR1", b"ARROW1", b"\xff\xff\xff\xff"

_BYTES_PER_CELL = 16
_PAGE_BYTES = 2**11  # what it costs to open a page or a message, however little it holds


def load_flat(data: bytes, origin: Origin, budget: Budget) -> tuple[pa.Table, list[str]]:
    """The columns of single values, and the names of those of lists or records."""
    table, schema = (_parquet if data.startswith(PARQUET) else _arrow)(data, origin, budget)
    table.validate(full=True)
    return table, [field.name for field in schema if pa.types.is_nested(field.type)]


def _parquet(data: bytes, origin: Origin, budget: Budget) -> tuple[pa.Table, pa.Schema]:
    # Each entry of a list in the footer is given most of a kilobyte before it is read.
    footer = min(struct.unpack("<I", data[-8:-4])[0], len(data))
    budget.spend_packing(8 * footer)
    if footer > PIECE:
        _try_confined(data, None, budget)
    source = pa.BufferReader(data)
    metadata = pq.ParquetFile(source, thrift_container_size_limit=footer // 4 + 1).metadata
    leaves = {at: metadata.schema.column(at) for at in range(metadata.num_columns)}
    flat = {
        at: leaf
        for at, leaf in leaves.items()
        if leaf.path == leaf.name and not leaf.max_repetition_level
    }
    budget.check_shape(origin, metadata.num_rows + 1, len(flat))
    budget.check(metadata.num_rows * len(flat) * _BYTES_PER_CELL)
    widths = {at: max(leaf.length, _BYTES_PER_CELL) for at, leaf in flat.items()}
    foreseen = _check_pages(data, data[-8 - footer : -8], widths, budget)

    # As a dictionary, a text that is repeated takes its room once.
    texts = [at for at, leaf in flat.items() if leaf.physical_type == "BYTE_ARRAY"]
    file = pq.ParquetFile(source, metadata=metadata, read_dictionary=texts, pre_buffer=False)
    schema = file.schema_arrow
    if not foreseen or sum(pa.types.is_dictionary(field.type) for field in schema) < len(texts):
        _try_confined(data, list(flat), budget)
        file = pq.ParquetFile(source, metadata=metadata, pre_buffer=False)
    table = file.reader.read_all(list(flat), use_threads=False)
    _spend([chunk for column in table.columns for chunk in column.chunks], budget)
    return table, schema


def _check_pages(data: bytes, footer: bytes, widths: dict[int, int], budget: Budget) -> bool:
    """Whether the pages' headers tell what these columns take. The footer may say otherwise."""
    decompressed, decoded, foreseen = 0, 0, True
    for place, length, chunk in parquet_chunks(footer):
        if place in widths:
            budget.check(decoded := decoded + length * widths[place])
            for size, foreseeable in parquet_pages(data, chunk):
                budget.spend_packing(_PAGE_BYTES)
                budget.check(decompressed := decompressed + size)
                foreseen &= foreseeable
    return foreseen


def _try_confined(data: bytes, columns: list[int] | None, budget: Budget) -> None:
    """What cannot be foreseen is first tried in a process that may fail."""
    size = len(data) if columns is None else 4 * len(data)
    trial = budget.confinement.run("parquet_sizes", data, columns, size=size, memory=4 * size)
    with closing(trial):
        for decoded in trial:
            budget.check(decoded)


def _arrow(data: bytes, origin: Origin, budget: Budget) -> tuple[pa.Table, pa.Schema]:
    size = 0
    for message in arrow_messages(data, is_file := data.startswith(ARROW_FILE)):
        budget.spend_packing(_PAGE_BYTES + len(message.metadata))
        budget.check(size := size + arrow_size(message))
    if is_file:
        file = pa.ipc.open_file(data)
        schema, batches = file.schema, map(file.get_batch, range(file.num_record_batches))
    else:
        batches = pa.ipc.open_stream(data)
        schema = batches.schema
    flat = [at for at, field in enumerate(schema) if not pa.types.is_nested(field.type)]
    loaded, rows = [], 1
    for batch in batches:
        batch.validate()
        budget.check_shape(origin, rows := rows + batch.num_rows, len(flat))
        loaded.append(batch.select(flat))
        _spend(loaded[-1].columns, budget)
    return pa.Table.from_batches(
        loaded, pa.schema(map(schema.field, flat), schema.metadata)
    ), schema


def _spend(arrays: Sequence[pa.Array], budget: Budget) -> None:
    budget.check(cells := sum(map(len, arrays)) * _BYTES_PER_CELL)
    budget.spend(max(cells, sum(map(_expanded_bytes, arrays))))


def _expanded_bytes(array: pa.Array) -> int:
    """Dictionaries and views may name one long text in every row."""
    if isinstance(array, pa.ExtensionArray):
        return _expanded_bytes(array.storage)
    if isinstance(array, pa.DictionaryArray):
        if (lengths := _lengths(array.dictionary)) is None:
            return int(array.nbytes)
        named = pc.sum(lengths.take(array.indices)).as_py() or 0
        return max(int(named), _expanded_bytes(array.dictionary))
    if array.type in (pa.string_view(), pa.binary_view()):
        return int(pc.sum(_lengths(array)).as_py() or 0)
    return int(array.nbytes)


def _lengths(array: pa.Array) -> pa.Array | None:
    """Of each text, or None if these are no texts."""
    if isinstance(array, pa.ExtensionArray):
        return _lengths(array.storage)
    if array.type in (pa.string_view(), pa.binary_view()):
        views = np.frombuffer(array.buffers()[1] or b"", np.uint32, 4 * len(array))
        return pa.array(views[::4], mask=np.asarray(array.is_null()))
    plain = pa.string(), pa.binary(), pa.large_string(), pa.large_binary()
    if array.type in plain or pa.types.is_fixed_size_binary(array.type):
        return pc.abs(pc.binary_length(array))
    return None
