"""A file past a limit is refused before it takes the memory, and one within them is read."""

import gzip
import io
import json
import lzma
import subprocess
import sys
import tracemalloc
import zipfile
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sgdlm import InputError, read_positions, read_prices, read_series
from sgdlm.files.tables import budget, confined, confinement, formats
from sgdlm.files.tables.errors import TooLargeError
from tests.support import oversized
from tests.support import workbooks as books
from tests.support.oversized import CSV, ROWS
from tests.support.price_files import PRICES, assert_same

# A thirtieth of the service's limit, for files of a thirtieth of the size.
LIMIT = 2**24
OVERSIZED = oversized.every(scale=1 / 30)
# These take a second or more to make, or are past a limit only at their full size.
LEFT_TO_THE_BENCHMARK = ("many", "blank lines", "empty cells", "empty lists", "tiny values")
BOOKS = {
    "xlsx": lambda rows: books.xlsx(books.xlsx_rows(rows)),
    "ods": lambda rows: books.ods(books.ods_rows(rows)),
    "xlsb": lambda rows: books.xlsb(books.placed(rows)),
    "xls": lambda rows: books.xls(books.placed(rows)),
}


def closes(data, **options):
    return read_prices(data, **options)["AAA"].tolist()


@pytest.mark.parametrize(
    "name", [name for name in OVERSIZED if not any(map(name.count, LEFT_TO_THE_BENCHMARK))]
)
def test_a_file_past_a_limit_is_refused_for_that(name):
    with pytest.raises(InputError, match=r"limit|too deep or too odd") as refused:
        read_prices(OVERSIZED[name](), max_bytes=LIMIT)
    assert "than there is" not in str(refused.value)


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: CSV + b"\n" * 3_000_000 + b"2024-07-03,1.7\n", "rows for a file of its size"),
        (lambda: CSV + (b"," * 999 + b"1\n") * 5000, "4,194,304 cells"),
        (lambda: b"[" + b"[]," * 3_000_000 + b"[]]", "lists and records"),
        (lambda: b"[[" + b"1," * 5_000_000 + b"1]]", "4,194,304 values"),
        (lambda: b"[" + b'{"a": {"b": [[1]]}},' * 50_000 + b"{}]", "10,000 files, sheets"),
        (lambda: books.xlsx("", sheets=10_002), "10,000 files, sheets"),
        (lambda: books.zipped(dict.fromkeys(map(str, range(10_001)), ""), 0), "10,000 files"),
        (lambda: oversized.tar_of(20_001), "10,000 files"),
    ],
)
def test_small_things_are_counted(make, limit):
    with pytest.raises(TooLargeError, match=limit):
        read_prices(make(), max_bytes=LIMIT)


def test_what_packs_too_well_is_refused_and_is_read_once_unpacked():
    data = CSV + b"\n" * 2**20
    with mock.patch.object(budget, "_ANY_GROWTH", 0):
        with pytest.raises(TooLargeError, match="250 times its size"):
            read_prices(gzip.compress(data))
        assert closes(data) == [1.5, 1.6]


def test_a_long_stream_is_measured_before_it_is_held():
    data = gzip.compress(CSV + b"\n" * 20_000_000, 1)
    with mock.patch.object(budget, "_MOST_HELD", 2**20):
        assert closes(data) == [1.5, 1.6]
        tracemalloc.start()
        try:
            with pytest.raises(TooLargeError):
                read_prices(data, max_bytes=LIMIT)
            assert tracemalloc.get_traced_memory()[1] < LIMIT / 2
        finally:
            tracemalloc.stop()


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress])
def test_joined_streams_are_read_to_the_last_and_never_in_part(pack):
    data = pack(CSV) + bytes(4) + pack(b"2024-07-03,1.7\n")
    assert closes(data) == [1.5, 1.6, 1.7]
    with pytest.raises(InputError, match="cut short"):
        read_prices(data[:-3])


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_each_method_of_a_zip_file_is_read_and_checked(method):
    data = books.zipped({"a.csv": CSV}, method)
    assert closes(data) == [1.5, 1.6]
    checksum = data[14:18]
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_prices(data.replace(checksum, bytes(4)))


@pytest.mark.parametrize("read", [read_positions, read_series])
@pytest.mark.parametrize(
    "make",
    [
        lambda: b"symbol,quantity" + b"," * 200_000 + b"\nKO,1\n",
        lambda: b"symbol,quantity\n" + b"KO,1\n" * 100_000,
        lambda: json.dumps(dict.fromkeys(range(100_001), "a")).encode(),
        lambda: pd.DataFrame({"symbol": "KO", "quantity": np.ones(100_000)}).to_parquet(),
    ],
)
def test_a_small_table_that_is_too_large_is_the_wrong_table(read, make):
    """The service answers 413 to a TooLargeError, and 422 to this."""
    with pytest.raises(InputError, match=r"over the limit of .*(rows|columns)") as refused:
        read(make())
    assert not isinstance(refused.value, TooLargeError)


def test_a_machine_that_runs_out_of_memory_says_so():
    with (
        mock.patch.object(formats, "decode", side_effect=MemoryError),
        pytest.raises(TooLargeError, match="more memory to read than there is"),
    ):
        read_prices(CSV)


def test_empty_rows_below_a_table_count_for_nothing():
    held = read_positions(b"Symbol,Qty,,,,,,,\r\nKO,1,,,,,,,\r\n" + b",,,,,,,,\r\n" * 1_048_574)
    assert [(each.name, each.quantity) for each in held.holdings] == [("KO", 1)]


def test_a_long_remark_is_passed_over_and_a_long_number_is_not_cut_to_another():
    assert closes(CSV + b"Past results " * 9000 + b"\n") == [1.5, 1.6]
    with pytest.raises(InputError, match=r"line 4.* is not a number"):
        read_prices(CSV + b"2024-07-03,1." + b"0" * 3000 + b"e5\n")


def test_long_runs_of_spaces_and_returns():
    assert closes(b"Date AAA\n2024-07-01" + b" " * 10**6 + b"1.5\n2024-07-02 1.6\n") == [1.5, 1.6]
    assert closes(CSV + b"\r" * 10**6 + b"2024-07-03,1.7\r\r\n") == [1.5, 1.6, 1.7]


def test_each_series_own_currency_is_not_given_to_the_others():
    rows = [["Date", "AAA", "Currency", "BBB", "Currency"], ["2024-07-01", 1.5, "EUR", 2.5, "USD"]]
    assert read_prices(json.dumps(rows).encode()).attrs["series"] == {}


@pytest.mark.parametrize("kind", BOOKS)
def test_each_kind_of_workbook(kind):
    assert closes(BOOKS[kind](ROWS)) == [1.5, 1.6]


def test_rows_keep_their_numbers_in_a_table_away_from_the_corner():
    cells = {(row + 4, column + 2): value for (row, column), value in books.placed(ROWS).items()}
    with pytest.raises(InputError, match=r"row 9: '-1' for AAA"):
        read_prices(books.xlsb(cells | {(8, 2): "2024-07-03", (8, 3): -1.0}), kind="price")


def test_a_duration_that_is_too_long_names_its_row():
    cell = '<row><c s="2"><v>1e300</v></c></row>'
    with pytest.raises(InputError, match=r"below row 3 .* too large for its format"):
        read_prices(books.xlsx(books.xlsx_rows(ROWS) + cell))


@pytest.mark.parametrize(
    "last",
    [CSV, b"\xd0\xcf\x11\xe0", BOOKS["ods"]([ROWS[0], ["x", "y"]])],
    ids=["prices", "damaged", "other"],
)
def test_one_process_opens_all_workbooks_and_is_gone_afterwards(last):
    started, start = [], confinement._started

    def noted():
        started.append(start())
        return started[-1]

    archive = books.zipped({f"{kind}.xlsx": BOOKS[kind](ROWS) for kind in BOOKS} | {"z.xls": last})
    with mock.patch.object(confinement, "_started", noted):
        if last.startswith(b"\xd0"):
            with pytest.raises(InputError, match=r"z.xls cannot be opened as a workbook"):
                read_prices(archive)
        else:
            assert closes(archive) == [1.5, 1.6]
    assert [process.returncode is not None for process in started] == [True]


def test_a_workbook_that_takes_too_long_is_stopped():
    data = books.xlsx("<row>" + "<c/>" * 3_000_000 + "</row>")
    with (
        mock.patch.multiple(confinement, _SECONDS=0.01, _BYTES_PER_SECOND=10**12, _PATIENCE=6000),
        pytest.raises(TooLargeError, match="more time to open"),
    ):
        read_prices(data)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the other tests take this way")
def test_memory_is_watched_where_the_system_does_not_cap_it():
    code = (
        f"import runpy, sys, time; watch = runpy.run_path({confined.__file__!r})['_Watch'](); "
        "sys.platform = 'freebsd'; watch.allow(1000, 60); time.sleep(60)"
    )
    assert subprocess.run([sys.executable, "-S", "-c", code]).returncode == confined.OUT_OF_MEMORY


@pytest.mark.parametrize(
    "options",
    [
        {"data_page_version": "2.0", "data_page_size": 1, "write_batch_size": 1},
        {"row_group_size": 2, "write_page_checksum": True},
        {"use_dictionary": False, "column_encoding": {"symbol": "DELTA_BYTE_ARRAY"}},
    ],
)
def test_parquet_in_each_encoding(options):
    long = PRICES.melt(var_name="symbol", value_name="close", ignore_index=False).reset_index()
    table = pa.Table.from_pandas(long).add_column(0, "lots", [[[1, 2]] * len(long)])
    pq.write_table(table, sink := io.BytesIO(), **options)
    assert_same(read := read_prices(sink.getvalue()), PRICES)
    assert "Left out lots, whose cells are lists or records." in read.attrs["notes"]
