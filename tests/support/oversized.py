"""Files past each limit. A `scale` below 1 shrinks those that take long to make."""

import bz2
import gzip
import io
import json
import lzma
import random
import struct
import tarfile
import zipfile
import zlib

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tests.support import workbooks as books

MEGABYTE = 2**20
ROWS = [["Date", "AAA"], ["2024-07-01", 1.5], ["2024-07-02", 1.6]]
CSV = b"Date,AAA\n2024-07-01,1.5\n2024-07-02,1.6\n"
_TABLE = books.xlsx_rows(ROWS)


def _stray(cell):
    return books.xlsx(f"{_TABLE}<row>{cell}<v>1</v></c></row>")


def _ods(rows):
    return books.ods(books.ods_rows(ROWS) + rows)


def _repeated(count):
    return f'table:number-columns-repeated="{count}"'


def workbooks(scale=1.0):
    long, gap = "x" * 30_000, f"<table:table-cell {_repeated(60)}/>"
    column = '<row><c t="s"><v>0</v></c></row>'
    merged = '<mergeCells><mergeCell ref="A4:A40000"/></mergeCells>'
    return {
        "xlsx, a cell at J1048576": lambda: _stray('<c r="J1048576">'),
        "xlsx, a cell at XFD1048576": lambda: _stray("<c s='0'\nr='XFD1048576'>"),
        "xlsx, cells with no address": lambda: books.xlsx(
            f'{_TABLE}<row r="1000000">{"<c/>" * 999}<c><v>1</v></c></row>'
        ),
        "xlsx, one long text in many cells": lambda: books.xlsx(column * 50_000, strings=[long]),
        "xlsx, a long text merged down": lambda: books.xlsx(
            f'{_TABLE}{column}<row r="40000"><c><v>1</v></c></row>', merged, [long]
        ),
        "xlsx, many sheets": lambda: books.xlsx(_TABLE, sheets=int(70_000 * scale)),
        "xlsx, 600 MB of XML": lambda: books.xlsx(_TABLE + " " * int(600 * MEGABYTE * scale)),
        "xlsb, a far cell": lambda: books.xlsb(books.placed(ROWS) | {(10**6, 16_000): 1.0}),
        "xls, a far cell": lambda: books.xls(books.placed(ROWS) | {(65_535, 255): 1.0}),
        "ods, a far cell": lambda: _ods(
            books.ods_row(gap, 1_048_000) + books.ods_row(gap + books.ods_cell("x"))
        ),
        "ods, repeated rows and columns": lambda: _ods(
            books.ods_row(books.ods_cell(1.5, _repeated(90)), 1_000_000)
        ),
        "ods, repeated spaces": lambda: _ods(
            books.ods_row(books.ods_cell('<text:s text:c="30000"/>', _repeated(90)), 1000)
        ),
    }


def text(scale=1.0):
    size = int(31_000_000 * scale)
    return {
        "CSV, one very wide row": lambda: b"Date,AAA" + b"," * size + b"\n2024-07-01,1\n",
        "CSV, one very wide row in quotes": lambda: b"Date" + b',"a"' * (size // 4) + b"\n",
        "CSV, blank lines": lambda: CSV + b"\n" * size + b"2024-07-03,1.7\n",
        "CSV, blank lines and quotes": lambda: CSV + b"\n" * size + b'"2024-07-03",1.7\n',
        "CSV, empty cells": lambda: gzip.compress(CSV + (b"," * 999 + b"1\n") * (size // 1000)),
        "CSV, one huge cell": lambda: CSV + b'2024-07-03,"' + b"1" * size + b'"\n',
        "CSV, 900,000 rows with no date": lambda: (
            CSV + b"".join(b"day %d,1.5\n" % at for at in range(max(int(900_000 * scale), 250_000)))
        ),
        "CSV, 200,000 symbols": lambda: (
            b"Date,Symbol,Close\n" + b"".join(b"2024-07-01,S%d,1.5\n" % at for at in range(200_000))
        ),
        "CSV, 20,000 columns of dates": lambda: (
            b"Date,A," * 20_000 + b"\n" + (b"2024-07-01,1.5," * 20_000 + b"\n") * 3
        ),
        "CSV, 600,000 names above the table": lambda: (
            b"".join(b"S%d%c" % (at, b",\n"[at % 6000 == 5999]) for at in range(600_000)) + CSV
        ),
        "JSON, nested deep": lambda: b"[" * 100_000 + b"]" * 100_000,
        "JSON, empty lists": lambda: b"[" + b"[]," * (size // 3) + b"[]]",
        "JSON, tiny values": lambda: gzip.compress(b"[[" + b"1," * (size // 2) + b"1]]"),
        "JSON, many tables": lambda: json.dumps({at: [[1]] for at in range(300_000)}).encode(),
        "JSON, sparse records": lambda: json.dumps([{at: 1} for at in range(20_000)]).encode(),
        "JSON, sparse columns": lambda: json.dumps({at: {at: 1} for at in range(11_000)}).encode(),
        "JSON, a long name over many fields": lambda: json.dumps(
            [{"x" * 100_000: dict.fromkeys(range(50_000), 1)}]
        ).encode(),
    }


def _claiming(archive, size):
    """A zip file of one member, whose directory states this size for it."""
    at = archive.rindex(b"PK\x01\x02") + 24
    return archive[:at] + struct.pack("<I", size) + archive[at + 4 :]


def tar_of(count):
    return tarfile.TarInfo("a.csv").tobuf() * count + bytes(1024)


def _wide_dictionary():
    data = bytearray(lzma.compress(CSV))
    data[16] = 40  # 4 GB
    data[20:24] = struct.pack("<I", zlib.crc32(data[12:20]))
    return bytes(data)


def _lying_zip(method, megabytes):
    return _claiming(books.zipped({"a.csv": bytes(megabytes * MEGABYTE)}, method), 100)


def archives(scale=1.0):
    megabytes, many = int(600 * scale), int(140_000 * scale)
    noise = random.Random(0).randbytes(10_000)
    return {
        "gzip, 4 GB of zeros": lambda: gzip.compress(bytes(MEGABYTE)) * 4096,
        "gzip, 600 MB that packs 100 to 1": lambda: (
            gzip.compress(noise.ljust(MEGABYTE, b"1")) * megabytes
        ),
        "gzip, empty streams": lambda: gzip.compress(gzip.compress(b"") * 10 * many),
        "bzip2, 4 GB of zeros": lambda: bz2.compress(bytes(4 * MEGABYTE)) * 1024,
        "xz, 4 GB of zeros": lambda: lzma.compress(bytes(4 * MEGABYTE), preset=1) * 1024,
        "xz, a dictionary of 4 GB": _wide_dictionary,
        "zip, 600 MB of zeros": lambda: books.zipped({"a.csv": bytes(megabytes * MEGABYTE)}),
        "zip, bzip2 that understates its size": lambda: _lying_zip(zipfile.ZIP_BZIP2, megabytes),
        "zip, many members": lambda: books.zipped(
            {f"{at}.csv": b"" for at in range(many)}, zipfile.ZIP_STORED
        ),
        "tar, many members": lambda: tar_of(many),
    }


def parquet(column, **options):
    pq.write_table(pa.table({"AAA": column}), sink := io.BytesIO(), compression="zstd", **options)
    return sink.getvalue()


def arrow(column, start=pa.ipc.new_file):
    table, sink = pa.table({"AAA": column}), io.BytesIO()
    with start(sink, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        writer.write(table)
    return sink.getvalue()


def _one_text(rows, length):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["x" * length])


def _shared_views(rows, length):
    _, view, content = pa.array(["x" * length], pa.string_view()).buffers()
    views = pa.py_buffer(view.to_pybytes()[:16] * rows)
    return pa.Array.from_buffers(pa.string_view(), rows, [None, views, content])


def columnar(scale=1.0):
    size, rows = int(600 * MEGABYTE * scale), int(40_000_000 * scale)
    plain = {"use_dictionary": False, "write_statistics": False}
    return {
        "Parquet, one long text in every row": lambda: parquet(
            _one_text(40_000, 100_000), store_schema=False
        ),
        "Parquet, a run of one number": lambda: parquet(np.zeros(rows, np.int8)),
        "Parquet, a run of one wide value": lambda: parquet(
            pa.chunked_array([pa.array([bytes(10_000)] * 100, pa.binary(10_000))] * (size // 10**6))
        ),
        "Parquet, a page of 600 MB": lambda: parquet(["x" * size], **plain),
        "Parquet, texts that share a prefix": lambda: parquet(
            pa.chunked_array([["x" * 100_000] * 100] * (size // 10**7)),
            column_encoding="DELTA_BYTE_ARRAY",
            **plain,
        ),
        "Arrow file, a buffer of 600 MB": lambda: arrow(np.zeros(size // 8)),
        "Arrow stream, a buffer of 600 MB": lambda: arrow(np.zeros(size // 8), pa.ipc.new_stream),
        "Arrow, one long text in every row": lambda: arrow(_one_text(40_000, 100_000)),
        "Arrow, views of one long text": lambda: arrow(_shared_views(40_000, 100_000)),
        "Arrow, a billion nulls": lambda: arrow(pa.Array.from_buffers(pa.null(), 10**9, [None])),
    }


def every(scale=1.0):
    return workbooks(scale) | text(scale) | archives(scale) | columnar(scale)
