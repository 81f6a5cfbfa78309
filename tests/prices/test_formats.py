"""Workbooks, Parquet, JSON, archives, folders and encodings."""

import bz2
import datetime as dt
import gzip
import io
import json
import lzma
import shutil
import zipfile

import openpyxl
import pandas as pd
import pytest

from sgdlm import InputError, read_prices
from tests.support.price_files import DATES, PRICES, assert_same

LONG = PRICES.melt(var_name="ticker", value_name="close", ignore_index=False).reset_index()
FIELDS = pd.concat({"Close": PRICES * 2, "Adj Close": PRICES, "Volume": PRICES * 9}, axis=1)
DAYS = [str(day.date()) for day in DATES]


def bars(symbol):
    return pd.DataFrame({"Open": 1.0, "Close": PRICES[symbol], "Volume": 5}).dropna()


def records(symbol):
    return json.loads(bars(symbol).reset_index().to_json(orient="records", date_format="iso"))


def stamps(zone, hour=0):
    return [int(day.timestamp()) for day in (DATES + pd.Timedelta(hours=hour)).tz_localize(zone)]


def workbook(**sheets):
    sink = io.BytesIO()
    with pd.ExcelWriter(sink, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name.replace("_", " "))
    return sink.getvalue()


@pytest.mark.parametrize(
    "sheets",
    [
        {"Sheet1": PRICES},
        {"Sheet1": FIELDS},
        {"Sheet1": FIELDS.swaplevel(axis=1).sort_index(axis=1)},
        {"Sheet1": PRICES.T},
        {"Sheet1": LONG.set_index(["date", "ticker"]).sort_index()},
        {"About": pd.DataFrame({"Source": ["made up"]}), "AAA": bars("AAA"), "BBB": bars("BBB")},
        {"Volume": PRICES * 9, "Close": PRICES * 2, "Adj_Close": PRICES},
        {"Stocks": PRICES, "Returns": PRICES.diff() / 1e4},
        {"Y2023": PRICES[:1], "Y2024": PRICES[1:]},
    ],
)
def test_workbooks(sheets):
    assert_same(read_prices(workbook(**sheets)), PRICES)


def test_a_sheet_can_be_chosen():
    data = workbook(Raw=PRICES * 2, Clean=PRICES)
    with pytest.raises(InputError, match=r"\[Raw\], row 2.*\[Clean\], row 2.*Set sheet to"):
        read_prices(data)
    assert_same(read_prices(data, sheet="Clean"), PRICES)


def saved(*rows, far_cell=None):
    book, sink = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if far_cell:
        book.active[far_cell] = "stray"
    book.save(sink)
    return sink.getvalue()


def test_typed_numbers_have_no_thousands_mark():
    data = saved(["Date", "AAA", "BBB"], [dt.date(2024, 1, 12), 1.234, "2.001,5"])
    assert read_prices(data).iloc[0].tolist() == [1.234, 2001.5]


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    days = [dt.date(2024, 11, 1), dt.date(2024, 12, 1), "15/01/2024", "16/01/2024"]
    with pytest.raises(InputError, match=r"row 2.*day and month swapped"):
        read_prices(saved(["Date", "AAA"], *([day, 10.5] for day in days)))


def test_a_stray_cell_far_away_does_not_fill_the_memory():
    with pytest.raises(InputError, match="limit"):
        read_prices(saved(["Date", "AAA"], ["2024-01-12", 10.5], far_cell="XFD1000000"))


@pytest.mark.parametrize(
    "frame",
    [
        PRICES,
        PRICES.rename_axis(None),
        PRICES.tz_localize("Asia/Tokyo"),
        PRICES.astype("float32"),
        FIELDS,
        LONG.astype({"ticker": "category"}),
        LONG.dropna().assign(date=lambda frame: frame.date.dt.date),
        LONG.set_index(["ticker", "date"]),
    ],
)
@pytest.mark.parametrize("writer", ["to_parquet", "to_feather"])
def test_columnar_files(frame, writer):
    getattr(frame, writer)(sink := io.BytesIO())
    assert_same(read_prices(sink.getvalue()), PRICES)


@pytest.mark.filterwarnings("ignore:.*epoch")
@pytest.mark.parametrize("dates", ["iso", "epoch"])
@pytest.mark.parametrize("orient", ["columns", "index", "split", "records", "table", "lines"])
@pytest.mark.parametrize("frame", [PRICES, FIELDS, LONG], ids=["wide", "fields", "long"])
def test_each_way_that_pandas_writes_json(frame, orient, dates):
    if orient in ("records", "lines", "table") and frame is not LONG:
        frame = frame.set_axis([str(name) for name in frame.columns], axis=1).reset_index()
    data = frame.to_json(
        orient=orient.replace("lines", "records"),
        lines=orient == "lines",
        date_format="iso" if orient == "table" else dates,
    )
    assert_same(read_prices(data.encode()), PRICES)


BY_SYMBOL = {symbol: records(symbol) for symbol in PRICES}
BY_DAY = {
    day: row.dropna().to_dict() for day, (_, row) in zip(DAYS, PRICES.iterrows(), strict=True)
}


@pytest.mark.parametrize(
    "document",
    [
        {"bars": BY_SYMBOL, "next_page_token": None},
        [{"symbol": symbol, "historical": rows} for symbol, rows in BY_SYMBOL.items()],
        {name: {"prices": rows, "dividends": rows[:1]} for name, rows in BY_SYMBOL.items()},
        {name: {"meta": {"symbol": name}, "values": rows} for name, rows in BY_SYMBOL.items()},
        {"base": "USD", "start_date": DAYS[0], "rates": BY_DAY},
        [{"date": day, "closes": closes} for day, closes in BY_DAY.items()],
        {
            day: {name: {"open": 1, "close": row[name]} for name in row}
            for day, row in BY_DAY.items()
        },
        {"dates": DAYS, "closes": PRICES.to_dict("list"), "notes": ["a", "b", "c"]},
        [
            ["Date", *PRICES],
            *([day, *row] for day, row in zip(DAYS, PRICES.to_numpy(), strict=True)),
        ],
    ],
)
def test_json_with_many_series(document):
    assert_same(read_prices(json.dumps(document).encode()), PRICES)


CLOSES = PRICES.AAA.tolist()
CHART = {
    "meta": {"symbol": "AAA", "exchangeTimezoneName": "Pacific/Auckland", "ranges": ["1d"]},
    "timestamp": stamps("Pacific/Auckland", hour=10),
    "indicators": {"quote": [{"close": [1, 2, 3]}], "adjclose": [{"adjclose": CLOSES}]},
}
TABLE = {"column_names": ["Date", "Close"], "data": list(zip(DAYS, CLOSES, strict=True))}
PAIRS = [[1000 * stamp, close] for stamp, close in zip(stamps("UTC"), CLOSES, strict=True)]
SERIES = {day: {"1. open": "1", "4. close": str(BY_DAY[day]["AAA"])} for day in DAYS}


@pytest.mark.parametrize(
    "document",
    [
        {"chart": {"result": [CHART], "error": None}},
        {"dataset": {"dataset_code": "AAA", "name": "Aaa, Inc."} | TABLE},
        {"Meta Data": {"2. Symbol": "AAA"}, "Time Series (Daily)": SERIES},
        {"AAA": {"prices": PAIRS, "total_volumes": [[stamp, 9] for stamp, _ in PAIRS]}},
        {"symbol": "AAA", "s": "ok", "t": stamps("America/New_York"), "c": CLOSES},
        {"ticker": "AAA", "data": dict(zip(DAYS, CLOSES, strict=True))},
    ],
)
def test_json_with_one_series(document):
    assert_same(read_prices(json.dumps(document).encode()), PRICES[["AAA"]])


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_files(pack):
    assert_same(read_prices(pack(PRICES.to_csv().encode())), PRICES)


@pytest.mark.parametrize("archive", [None, "zip", "gztar"])
def test_a_folder_of_one_file_for_each_symbol(tmp_path, archive):
    folder = tmp_path / "download"
    (folder / "nyse").mkdir(parents=True)
    bars("AAA").to_csv(folder / "AAA.csv.gz")
    bars("BBB").to_parquet(folder / "nyse" / "BBB_daily.parquet")
    (folder / "README.txt").write_text("Made-up prices.")
    (folder / "._AAA.csv").write_bytes(b"\0\5")
    (folder / "fetch.py").write_text("2024-01-12,1")
    read = read_prices(shutil.make_archive(str(folder), archive, folder) if archive else folder)
    assert_same(read, PRICES)
    assert any("README.txt" in note for note in read.attrs["notes"])


def test_a_partitioned_data_set(tmp_path):
    LONG.to_parquet(tmp_path, partition_cols=["ticker"])
    assert_same(read_prices(tmp_path), PRICES)


def test_files_that_overlap_and_agree_are_joined():
    early, late = PRICES[:2].to_csv().encode(), io.BytesIO(PRICES[1:].to_csv().encode())
    assert_same(read_prices(early, late), PRICES)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("utf-8-sig", "Date;Close"),
        ("utf-16", "Date;Close"),
        ("utf-16-be", "Date;Close"),
        ("utf-32", "Date;Close"),
        ("cp1252", "Date;Clôture"),
        ("cp1250", "Data;Zamknięcie"),
        ("cp1251", "Дата;Цена"),
        ("gbk", "日期;收盘价"),
        ("cp932", "日付;終値"),
        ("cp949", "날짜;종가"),
    ],
)
def test_encodings(encoding, header):
    rows = [f"{day};{close};5" for day, close in zip(DAYS, CLOSES, strict=True)]
    data = "\r\n".join([f"{header};Volume", *rows]).encode(encoding)
    assert_same(read_prices(data, symbol="AAA"), PRICES[["AAA"]])


def test_the_cap_applies_after_unpacking():
    data = PRICES.to_csv().encode() + b"\n" * 3_000_000
    with zipfile.ZipFile(sink := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("prices.csv", data)
    for packed in (data, gzip.compress(data), sink.getvalue()):
        with pytest.raises(InputError, match="limit of 2,000,000 bytes"):
            read_prices(packed, max_bytes=2_000_000)
