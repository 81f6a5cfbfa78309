"""The files of predictors and of interventions."""

import datetime as dt
import io
import re

import numpy as np
import pandas as pd
import pytest

from sgdlm import InputError, Intervention, read_interventions, read_predictor
from sgdlm.units import NAME

DATES = pd.to_datetime(["2024-01-15", "2024-02-01"])
VALUES = pd.DataFrame({"T": [0.0, 0.125], "NA": [-0.025, np.nan]}, DATES)


def same(found, expected):
    assert type(found) is type(expected)
    assert list(found.index) == list(expected.index)
    assert found.ndim == 1 or list(found) == list(expected)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    "text",
    [
        "date,T,NA\n2024-01-15,0,-0.025\n2024-02-01,0.125,\n",
        "date,T,NA\n2024-02-01,0.125,#N/A\n2024-01-15,0,(2.5%)\n2024-02-01,0.125,",
        "date,T,NA,remark\n2024-01-15,0,-0.025,\n2024-02-01,0.125,,checked\n",
        ",t,na\n20240115,0,-2.5e-2\n20240201,12.5%,.\n",
        "Our signal\nExported,2024-03-01\n\nDatum,T,NA\n"
        "2024-01-15,0,-.025\n2024-02-01,.125,\nA b c",
        "Date;T;NA;\n15.01.2024;0;-0,025;\nDate;T;NA;\n01.02.2024;0,125;;\n",
        "date,symbol,value\n2024-01-15,T,0\n2024-01-15,NA,-0.025\n2024-02-01,T,0.125\n",
        ",Ticker,Name,Date,z\n0,T,AT,2024-01-15,0\n1,NA,N,2024-01-15,-.025\n2,T,,2024-02-01,.125",
        '[{"date": "2024-01-15", "T": 0, "NA": -0.025}, {"date": "2024-02-01", "T": 0.125}]',
    ],
)
def test_a_predictor_by_symbol(text):
    same(read_predictor(text.encode(), ["T", "NA", "KO"]), VALUES)


@pytest.mark.parametrize("write", ["to_parquet", "to_excel", "to_csv"])
def test_a_predictor_as_pandas_saves_it(write):
    getattr(VALUES, write)(file := io.BytesIO())
    same(read_predictor(file.getvalue()), VALUES)


def test_one_column_is_shared_unless_it_is_a_symbol():
    fred = b"observation_date,STLFSI\n2024-01-15,-1.234\n2024-02-01,.\n"
    shared = pd.Series([-1.234, np.nan], DATES)
    same(read_predictor(fred), shared)
    same(read_predictor(fred, ["KO"]), shared)
    same(read_predictor(fred, ["STLFSI"]), shared.to_frame("STLFSI"))
    same(read_predictor(fred, ["STLFSI"], column="stlfsi"), shared)
    same(read_predictor(b"date,x\n2024-01-15,0"), pd.Series([0.0], DATES[:1]))


def test_options_settle_what_a_predictors_file_leaves_open():
    text = b"period_of;released;ticker;a;b\n2023-12-31;01/02/2024;KO;1.234;7\n"
    options = {}
    for option, value in ("column", "a"), ("date_order", "dmy"), ("decimal", "comma"):
        with pytest.raises(InputError, match=f"Set {option} to"):
            read_predictor(text, **options)
        options[option] = value
    same(read_predictor(text, **options), pd.DataFrame({"KO": [1234.0]}, DATES[1:]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,KO\n2024-01-15,high", "line 2: 'high' is no number"),
        ("date,KO\n2024-01-15,1e999", "'1e999' is no number"),
        ("date,KO\nsoon,1\n2024-01-15,2", "line 2: 'soon' is no date"),
        ("date,KO\n2024-01-15,1\n2024-01-15,2", "line 3 gives a second value"),
        ("date,symbol,x\n2024-01-15,KO,1\n2024-01-15,KO,2", "line 3 gives a second value"),
        ("date,symbol,x\n2024-01-15,,1", "is no symbol"),
        ("date,symbol,x\n2024-01-15,PEP,1", "none of the model's symbols, but PEP"),
        ("date,Open,Close\n2024-01-15,1,2", "set column to Open or Close"),
        ("date,KO,KO\n2024-01-15,1,2", "column 3 needs a name"),
        ("date,KO\n2024-01-15,1\n2024-01-16,1,5", "line 3: column 3 needs a name"),
        ("date,released,KO\n2024-01-15,2024-02-01,1", "Set date_column to date or released"),
        ("2024-01-15,1\n2024-01-16,2", "no values under a row of names"),
        ("2024-01-15,1\nsoon,3\n2024-01-16,2", "no values under a row of names"),
        ("20240115,1\n20240116,2", "no values under a row of names"),
        ("date,KO", "no values"),
        ("date,symbol\n2024-01-15,KO", "no column of values"),
        ("symbol,value\nKO,1", "no column of dates"),
    ],
)
def test_a_bad_predictor_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read_predictor(text.encode(), ["KO"])


def test_a_calendar_with_every_column():
    text = """Date;Tickers;Vol multiplier;Mean;Forget;Comment;Name
30.04.2024;KO;2,5x;;;Results;
01.05.2024;*;1,5;-0,5%;;;fomc-may
02.05.2024;"KO, PEP";;;0,5;A merger;
"""
    read = read_interventions(text.encode())
    assert list(read.values()) == [
        Intervention(date="2024-04-30", symbols="KO", volatility=2.5, note="Results"),
        Intervention(date="2024-05-01", symbols="*", volatility=1.5, mean=-0.005),
        Intervention(date="2024-05-02", symbols=["KO", "PEP"], forget=0.5, note="A merger"),
    ]
    assert list(read)[:2] == ["KO-2024-04-30", "fomc-may"]


def test_a_list_of_earnings_dates_needs_a_default():
    text = b"""symbol,name,reportDate,fiscalDateEnding,estimate,timeOfTheDay
ko,Coca-Cola Co,2024-04-30,2024-03-31,0.7,pre-market
AAPL,Apple Inc,2024-05-02,2024-03-31,1.5,post-market
XYZ,Other Inc,TBA,2024-03-31,,whenever
"""
    with pytest.raises(InputError, match=r"line 2 gives no volatility.*set volatility"):
        read_interventions(text, ["KO", "AAPL"])
    read = read_interventions(text, ["KO", "AAPL"], volatility=3)
    assert read == {
        "KO-2024-04-30": Intervention(
            date="2024-04-30", symbols="KO", volatility=3, note="Coca-Cola Co"
        ),
        "AAPL-2024-05-02": Intervention(
            date="2024-05-03", symbols="AAPL", volatility=3, note="Apple Inc"
        ),
    }
    assert read.left_out == ["XYZ"]
    assert "Left out the column(s) fiscalDateEnding and estimate." in read.notes
    assert read_interventions(text, ["PEP"]) == {}


@pytest.mark.parametrize(
    ("heading", "late", "early"),
    [
        ("time", "AMC", "BMO"),
        ("Earnings Call Time", "After Market Close", "Time Not Supplied"),
        ("hour", "amc", ""),
        ("time", "time-after-hours", "time-pre-market"),
        ("anything", "after the close", "before market open"),
        ("time", "4:05 PM ET", "7 am"),
        ("time", "16:00:00", "15:59"),
        ("after_close", "TRUE", "FALSE"),
    ],
)
def test_news_after_the_close_belongs_to_the_next_day(heading, late, early):
    text = f"date,symbol,{heading}\n2024-05-02,A,{late}\n2024-05-02,B,{early}"
    read = read_interventions(text.encode(), volatility=3)
    assert [each.date.day for each in read.values()] == [3, 2]


def test_a_dates_own_time_is_set_against_the_close():
    text = b"Earnings Date,Symbol\n2024-05-02 16:30:00-04:00,A\n2024-05-02 19:00:00Z,B\n"
    for options, days in [
        ({"timezone": "America/New_York"}, [3, 2]),
        ({"closes_at": "17:30"}, [2, 3]),
    ]:
        read = read_interventions(text, volatility=3, **options)
        assert [each.date for each in read.values()] == [dt.date(2024, 5, day) for day in days]


def test_names_are_valid_distinct_and_the_same_in_any_order():
    symbols = ["^GSPC", "GSPC", "BRK.B", "BRK/B", "BRK-B", "all", "*", "トヨタ", "A|B", "X" * 70]
    rows = [f"2024-05-02,{symbol},2," for symbol in symbols]
    rows += ["2024-05-02,GSPC,2,"]

    def read(rows):
        return read_interventions("\n".join(["date,symbol,volatility,note", *rows]).encode())

    assert len(read(rows)) == len(symbols)
    assert read(rows) == read(rows[::-1])
    assert all(re.fullmatch(NAME, name) for name in read(rows))
    both = read(["2024-05-02,*,2,Rates", "2024-05-02,*,2,Inflation"])
    assert list(both) == ["all_2024-05-02", "all_2024-05-02.2"]


def test_a_space_divides_symbols_only_where_that_is_plain():
    text = b"date,symbol,volatility\n2024-05-02,BRK B,2\n2024-05-03,KO B,2\n2024-05-06,KO|XYZ,2"
    read = read_interventions(text, ["KO", "B"])
    assert [each.symbols for each in read.values()] == [("KO", "B"), ("KO",)]
    assert read.left_out == ["BRK B", "XYZ"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,volatility\n2024-05-02,2", "no column of symbols"),
        ("date,symbol,volatility\n2024-05-02,,2", "line 2: '' is no symbol"),
        ("date,symbol,volatility\nsoon,KO,2", "line 2: 'soon' is no date"),
        ("date,symbol,volatility\n2024-05-02,KO,45%", "'45%' is no factor"),
        ("date,symbol,volatility\n2024-05-02,KO,0", "line 2: volatility must be at least 0.01"),
        ("date,symbol,vol,mean\n2024-05-02,KO,#REF!,0", "'#REF!' is a formula's error"),
        ("date,symbol,forget\n2024-05-02,KO,50", "forget must be at most 1"),
        ("date,symbol,volatility\n2024-05-02,KO,2,5", "line 2: column 4 needs a name"),
        ("date,symbol,vol,volatility\n2024-05-02,KO,2,5", "column 4 needs a name"),
        ("date,symbol,vol\n2024-05-02,KO,2\n2024-05-02,KO,3", "line 3 differs from an earlier"),
        ("date,symbol,vol,time\n2024-05-02,KO,2,late", "'late' is no time of day"),
        ("date,symbol,vol\n2024-05-02,KO|*,2", "comes alone"),
    ],
)
def test_a_bad_calendar_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read_interventions(text.encode())
