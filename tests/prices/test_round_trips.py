"""Any table, written in any supported form, reads back the same."""

import contextlib
import csv
import datetime as dt
import gzip
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sgdlm import InputError, read_prices
from sgdlm.prices import AmbiguityError
from tests.support.price_files import assert_same


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


AWKWARD = ["NA", "BRK.B", "^GSPC", "0700.HK", "C", "T", "LOW", "OPEN", "7203", "EURUSD=X", "M&M"]
DATE_FORMATS = {
    "%Y-%m-%d": None,
    "%Y%m%d": None,
    "%Y/%m/%d 16:00": None,
    "%Y-%m-%dT23:30:00-05:00": None,
    "%Y-%m-%d 00:00:00+09:00": None,
    "%d-%b-%Y": None,
    "%B %d, %Y": None,
    "%d/%m/%Y": "dmy",
    "%d.%m.%y": "dmy",
    "%m/%d/%Y": "mdy",
    "%m-%d-%y": "mdy",
}


@st.composite
def tables(draw):
    """Prices of any size and precision, with gaps; no date or symbol is wholly missing."""
    ticker = st.sampled_from(AWKWARD) | st.from_regex(r"[QXZ][A-Z]{1,3}", fullmatch=True)
    symbols = draw(st.lists(ticker, min_size=1, max_size=5, unique=True))
    start = draw(st.dates(dt.date(1975, 1, 1), dt.date(2024, 1, 1)))
    dates = pd.bdate_range(start, periods=draw(st.integers(1, 14)), name="date")
    random = np.random.default_rng(draw(st.integers(0, 999)))
    shape = len(dates), len(symbols)
    walks = random.uniform(0.5, 12, len(symbols)) + random.normal(0, 0.02, shape).cumsum(axis=0)
    values = np.exp(walks).round(draw(st.sampled_from([0, 2, 3, 6, 12])))
    values[(random.random(shape) < 0.2) & (np.arange(len(dates)) > 0)[:, None]] = np.nan
    return pd.DataFrame(values, dates, symbols).dropna(how="all")


def laid_out(prices, layout):
    """Rows of cells, header included. Dates are Timestamps, and prices floats."""
    symbols, days = list(prices), list(zip(prices.index, prices.to_numpy().tolist(), strict=True))
    if layout == "long":
        rows = [
            [symbol, 2 * price, day, price]
            for day, row in days
            for symbol, price in zip(symbols, row, strict=True)
        ]
        return [["Ticker", "Close", "Date", "Adj Close"]], rows
    if layout == "wide":
        return [["Date", *symbols]], [[day, *row] for day, row in days]
    fields = [("Open", symbol) for symbol in symbols] + [("Close", symbol) for symbol in symbols]
    rows = [[day, *(2 * price for price in row), *row] for day, row in days]
    if layout == "joined":
        return [["Date", *(f"{field}_{symbol}" for field, symbol in fields)]], rows
    names, owners = zip(*fields, strict=True)
    return [["Price", *names], ["Ticker", *owners], ["Date"] + [""] * len(fields)], rows


layouts = st.sampled_from(["wide", "long", "joined", "stacked"])


@seeded(120)
@given(tables(), layouts, st.data())
def test_text_as_people_save_it(prices, layout, data):
    def any_of(*choices):
        return data.draw(st.sampled_from(choices))

    date_format, decimal = any_of(*DATE_FORMATS), any_of("point", "comma")
    grouping, money = any_of("", ",", " ", "'"), any_of("{}", "${}", "{} €")
    missing, padding = any_of("", "null", ".", "#N/A", "NaN"), any_of("{}", " {}  ")
    marks = str.maketrans(".,", ",." if decimal == "comma" else ".,")

    def written(cell):
        if isinstance(cell, pd.Timestamp):
            cell = cell.strftime(date_format)
        elif isinstance(cell, float):
            digits = f"{cell:,}".removesuffix(".0").replace(",", grouping).translate(marks)
            cell = missing if np.isnan(cell) else money.format(digits)
        return padding.format(cell)

    header, rows = laid_out(prices, layout)
    rows = data.draw(st.sampled_from([rows, rows[::-1]]) | st.permutations(rows))
    title = any_of([], [["Closing prices"], []], [["Exported", "2025-01-31"], ["by", "me"]])
    sink = io.StringIO()
    writer = csv.writer(
        sink,
        delimiter=any_of(",", ";", "\t", "|"),
        lineterminator=any_of("\n", "\r\n", "\r"),
        quoting=any_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    )
    blank = any_of([], [[]], [["", ""]])
    writer.writerows(map(written, row) for row in title + header + rows[:1] + blank + rows[1:])
    file = sink.getvalue().encode(any_of("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"))
    file = any_of(bytes, gzip.compress)(file)

    # The reader may ask only what the file cannot say, and must be right whether it asks or not.
    answers, options = {"decimal": decimal, "date_order": DATE_FORMATS[date_format]}, {}
    while True:
        try:
            read = read_prices(file, **options)
            break
        except AmbiguityError as question:
            options[question.option] = answers.pop(question.option)
    if "Read points as decimal marks, not as thousands marks." in read.attrs["notes"]:
        read = read_prices(file, **options, decimal=decimal)
    assert_same(read, prices)


@seeded(40)
@given(tables(), layouts, st.sampled_from(["xlsx", "parquet", "records", "rows"]))
def test_typed_formats(prices, layout, kind):
    header, rows = laid_out(prices, layout if kind in ("xlsx", "rows") else "long")
    sink = io.BytesIO()
    if kind == "xlsx":
        pd.DataFrame(header + rows).to_excel(sink, header=False, index=False)
        prices = prices.map(lambda price: float(f"{price:.16g}"))  # all that openpyxl writes
    elif kind == "parquet":
        pd.DataFrame(rows, columns=header[0]).to_parquet(sink)
    else:
        records = [dict(zip(header[0], row, strict=True)) for row in rows]
        sink.write(
            json.dumps(records if kind == "records" else header + rows, default=str).encode()
        )
    assert_same(read_prices(sink.getvalue()), prices)


@seeded(15)
@given(tables())
def test_one_file_for_each_symbol(prices):
    with tempfile.TemporaryDirectory() as folder:
        for symbol, closes in prices.items():
            bars = pd.DataFrame({"Close": 2 * closes, "Adj Close": closes, "Volume": 100})
            bars.to_csv(Path(folder, f"{symbol}.csv"))
        assert_same(read_prices(folder), prices)


@seeded(25)
@given(tables(), st.data())
def test_shuffling_the_columns_changes_nothing(prices, data):
    table = prices.reset_index()
    shuffled = table[data.draw(st.permutations(list(table)))]
    assert_same(read_prices(shuffled.to_csv(index=False).encode()), prices)


@seeded(80)
@given(tables(), layouts, st.sampled_from(["csv", "json", "parquet"]), st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(prices, layout, kind, data):
    header, rows = laid_out(prices, layout)
    table = pd.DataFrame(header + rows).astype(str)
    file = getattr(table, f"to_{kind}")(
        index=False, **{"orient": "values"} if kind == "json" else {}
    )
    file = bytearray(file.encode() if isinstance(file, str) else file)
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(file)))
        junk = st.sampled_from([b"", b",", b"\n", b'"', b"-", b"[", b"0", b"\xff"]) | st.binary()
        file[start : start + data.draw(st.integers(0, 12))] = data.draw(junk)
    with contextlib.suppress(InputError):
        read = read_prices(bytes(file))
        assert read.index.is_monotonic_increasing
        assert not (read <= 0).any(axis=None)
