"""Small files in every format, from which the fuzzer starts."""

import bz2
import csv
import gzip
import io
import json
import lzma
import tarfile
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from tests.positions import contracts, exports, markup
from tests.support import workbooks as books

_DAYS = ["2024-01-12", "2024-01-16", "2024-01-17", "2024-01-18", "2024-01-19"]
_WIDE = [["Date", "AAA", "SAP.DE"], *([day, 10.5 + at, 2001.25] for at, day in enumerate(_DAYS))]
_LONG = [["date", "ticker", "close", "currency", "isin"]]
_LONG += [[day, name, 7.5, "EUR", "DE0007164600"] for day in _DAYS[:3] for name in ("A", "b")]
_BARS = [["Date", "Open", "High", "Low", "Close", "Adj Close", "Dividends", "Stock Splits"]]
_BARS += [[day, 10, 12, 9, 11.5, 11.25, 0.5, 2] for day in _DAYS]
_FACTS = [["symbol", "kind", "currency", "exchange_rate", "calendar", "aliases", "sector"]]
_FACTS += [["KO", "price", "USD", "", "XNYS", "US1912161007;K", "Staples"]]
_FACTS += [["EURUSD", "", "", "EURUSD", "", "", ""], ["US10Y", "yield", "usd", "", "", "", "NA"]]
_HELD = [["Symbol", "Quantity", "Price", "Value", "Currency"], ["KO", 10, 60.5, 605, "USD"]]
_HELD += [["VOD.L", -5, 70, -3.5, "GBp"], ["Cash", "", "", 20, "USD"], ["Total", "", "", 621, ""]]

_PRICE_TEXTS = [
    "Ticker: KO\nCurrency in USD\n\nDatum;Schluss\n12.01.2024;1.010,5 €\n16.01.2024;(3)\nSumme;9\n",
    "Price,Close,Close,Volume\nTicker,A,B,A\nDate,,,\n2024-01-12,1,2,3\n2024-01-16,NA,2.5,3\n",
    "A,,B,\nDate,Last,Date,Last\n1/12/2024,1,1/13/2024,2\n1/16/2024,2,,\n",
    "symbol,2024-01-12,2024-01-16,2024-01-17\nA,1,2,3\nB,4,5,6\n",
    "Date  A.Close  A.Open\n20240112  1.5  2\n20240116  1.6  2\n",
    'time,field,value\n1705017600,"Close",1e2\n1705104000,Volume,5\n1705104000,Close,="99"\n',
    "Date|US10Y|R\n12-Jan-24 16:00 UTC|4.1%|0.01\nJan 16, 2024 4:00 PM|-0.2%|-0.02\n",
    "date,permno,prc,cfacpr,split\n45303,1,-5,2,2:1\n45307,1,6,1,\n",
    '{"meta": {"symbol": "A", "timezone": "Asia/Tokyo"}, "t": [1705017600], "c": [1.5]}',
    '{"A": {"prices": [[1705017600000, 1]], "more": {"2024-01-12": {"4. close": "1"}}}}',
]


def _delimited(rows, delimiter=",", **options):
    csv.writer(sink := io.StringIO(), delimiter=delimiter, **options).writerows(rows)
    return sink.getvalue()


def _packed(data):
    with tarfile.open(fileobj=(sink := io.BytesIO()), mode="w") as tar:
        entry = tarfile.TarInfo("folder/AAA.csv")
        entry.size = len(data)
        tar.addfile(entry, io.BytesIO(data))
    yield from (sink.getvalue()[:2048], gzip.compress(sink.getvalue(), mtime=0))
    yield from (gzip.compress(data, mtime=0), bz2.compress(data), lzma.compress(data, preset=0))
    for method in zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA:
        yield books.zipped({"symbol=AAA/a.csv": data, "README.txt": "Made up."}, method)


def _columnar(frame):
    table = pa.Table.from_pandas(frame)
    for options in {}, {"data_page_version": "2.0", "use_dictionary": False}:
        pq.write_table(table, sink := io.BytesIO(), compression="none", **options)
        yield sink.getvalue()
    yield frame.to_parquet()
    for start, compression in (pa.ipc.new_file, "lz4"), (pa.ipc.new_stream, None):
        options = pa.ipc.IpcWriteOptions(compression=compression)
        with start(sink := io.BytesIO(), table.schema, options=options) as writer:
            writer.write(table)
        yield sink.getvalue()


def in_every_format(rows):
    text = _delimited(rows)
    yield from (text.encode(), text.encode("utf-16"), _delimited(rows, "\t").encode("cp1252"))
    yield _delimited(rows, ";", quoting=csv.QUOTE_ALL).encode()
    yield from _packed(text.encode())
    frame = pd.read_csv(io.StringIO(text))
    for orient in "records", "columns", "index", "split", "table":
        yield frame.to_json(orient=orient).encode()
    yield frame.to_json(orient="records", lines=True).encode()
    frame.attrs = {"series": {"AAA": {"currency": "USD"}}, "splits": {_DAYS[1]: {"AAA": 2}}}
    yield from _columnar(frame.astype({frame.columns[0]: "category"}))
    typed = '<row r="9"><c r="A9" s="1"><v>45320</v></c><c t="s"><v>0</v></c>'
    typed += '<c s="2"><v>2</v></c></row>'
    merged = '<mergeCells><mergeCell ref="A2:A3"/></mergeCells>'
    yield books.xlsx(books.xlsx_rows(rows))
    yield books.xlsx(books.xlsx_rows(rows) + typed, merged, ["5"], sheets=2)
    yield books.ods(books.ods_rows(rows))
    yield from (books.xlsb(books.placed(rows)), books.xls(books.placed(rows)))


def prices():
    for rows in _WIDE, _LONG, _BARS:
        yield from in_every_format(rows)
    yield from (text.encode() for text in _PRICE_TEXTS)


def series():
    yield from in_every_format(_FACTS)
    yield json.dumps({"KO": {"currency": "USD", "tags": {"a": "b"}, "aliases": ["K"]}}).encode()


def calendars():
    header = ["date", "symbols", "volatility", "mean", "time", "name"]
    rows = [[_DAYS[0], "KO AAPL", 2.5, "", "AMC", "news"], [_DAYS[1], "*", "", -0.01, "9:30", ""]]
    yield from in_every_format([header, *rows])


def positions():
    yield from in_every_format(_HELD)
    texts = (each for name, each in vars(exports).items() if name.isupper())
    yield from (each.encode() for each in texts if isinstance(each, str))
    yield from (each.encode() for each in contracts.FILES.values())
    yield json.dumps({"date": _DAYS[0], "positions": {"KO": 10}, "cash": {"USD": 5}}).encode()


def statements_in_markup():
    for data in markup.samples().values():
        yield from (data, books.zipped({"statement.xml": data}))
