"""The layouts that vendors and programs export, each holding the same made-up prices."""

import pytest

from sgdlm import read_prices
from tests.support.price_files import PRICES, assert_same, text

BOTH = {
    "wide": """
        date,AAA,BBB
        2024-01-12,10.5,2001.5
        2024-01-16,10.75,
        2024-01-17,11.25,1990
        """,
    "wide, with row numbers, a weekday and the date in the middle": """
        ,Unnamed: 0,BBB,Date,Weekday,AAA
        0,7,2001.5,2024-01-12,Fri,10.5
        1,8,#N/A,2024-01-16,Tue,10.75
        2,9,1990,2024-01-17,Wed,11.25
        """,
    "wide, with a volume and a return mixed in": """
        Date,AAA,AAA Volume,BBB,BBB_return
        2024-01-12,10.5,900,2001.5,0.01
        2024-01-16,10.75,800,,
        2024-01-17,11.25,700,1990,-0.02
        """,
    "wide, without the empty cells at the ends of rows": """
        Date,AAA,BBB
        2024-01-12,10.5,2001.5
        2024-01-16,10.75
        2024-01-17,11.25,1990
        """,
    "titles, a repeated header and a footer": """
        Closing prices
        2024-01-18
        From,2024-01-12,Rows,3

        Date,AAA,BBB
        2024-01-17,11.25,1990
        ,,
        Date,AAA,BBB
        2024-01-16,10.75,null
        2024-01-12,10.5,2001.5
        Average,10.83,1995.75
        Downloaded on 2024-01-18. All rights reserved.
        """,
    "rows of names, codes and currencies": """
        Start,12/01/2024
        End,17/01/2024
        Name,AAA HOLDINGS,BBB GROUP
        Code,AAA,BBB
        CURRENCY,U$,E
        12/01/2024,10.5,2001.5
        16/01/2024,10.75,NA
        17/01/2024,11.25,1990
        """,
    "a row of units": """
        Date,AAA,BBB
        ,USD,EUR
        2024-01-12,10.5,2001.5
        2024-01-16,10.75,.
        2024-01-17,11.25,1990
        """,
    "grouped by ticker": """
        Ticker,AAA,AAA,AAA,BBB,BBB,BBB
        Price,Close,Adj Close,Volume,Close,Adj Close,Volume
        Date,,,,,,
        2024-01-12,21,10.5,5,2001.5,,6
        2024-01-16,21.5,10.75,5,,,
        2024-01-17,11.25,11.25,5,1990,,6
        """,
    "grouped by field, with row numbers": """
        Price,Date,Close,Close
        Ticker,,AAA,BBB
        0,2024-01-12,10.5,2001.5
        1,2024-01-16,10.75,
        2,2024-01-17,11.25,1990
        """,
    "a different field for each symbol": """
        Date,AAA,BBB
        ,Dividend Adjusted Close,Close
        2024-01-12,10.5,2001.5
        2024-01-16,10.75,
        2024-01-17,11.25,1990
        """,
    "wide, with a counter and parts of the date": """
        Date,id,Day,Return,AAA,BBB
        24-Jan-12,1,12,0.1,10.5,2001.5
        24-Jan-16,2,16,-0.1,10.75,
        24-Jan-17,3,17,0.1,11.25,1990
        """,
    "grouped by field, each written once": """
        Attributes,Close,,Open,
        Symbols,AAA,BBB,AAA,BBB
        Date,,,,
        2024-01-12,10.5,2001.5,1,2
        2024-01-16,10.75,,1,2
        2024-01-17,11.25,1990,1,2
        """,
    "a terminal's history with two rows of fields": """
        Start Date,1/12/2024
        End Date,

        ,AAA,,BBB,
        ,Last Price,Volume,Last Price,Volume
        Dates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME
        1/12/2024,10.5,5,2001.5,6
        1/16/2024,10.75,5,#N/A N/A,#N/A N/A
        1/17/2024,11.25,5,1990,6
        """,
    "tables side by side, with their own dates": """
        AAA,,,BBB,
        Date,PX_LAST,,Date,PX_LAST
        1/12/2024,10.5,,1/12/2024,2001.5
        1/16/2024,10.75,,1/17/2024,1990
        1/17/2024,11.25,,,
        """,
    "pairs of columns side by side": """
        Date,BBB,Date.1,AAA
        2024-01-12,2001.5,2024-01-12,10.5
        2024-01-17,1990,2024-01-16,10.75
        ,,2024-01-17,11.25
        """,
    "R's names, with no name for the dates": """
        "AAA.Open" "AAA.Close" "AAA.Adjusted" "BBB.Open" "BBB.Close" "BBB.Adjusted"
        "2024-01-12" 1 2 10.5 3 4 2001.5
        "2024-01-16" 1 2 10.75 NA NA NA
        "2024-01-17" 1 2 11.25 3 4 1990
        """,
    "flattened names with the field first": """
        Date,Adj Close_AAA,Adj Close_BBB,Close_AAA,Close_BBB,SMA20_AAA
        2024-01-12,10.5,2001.5,1,2,3
        2024-01-16,10.75,,1,,3
        2024-01-17,11.25,1990,1,2,3
        """,
    "dates along a row": """
        Ticker,Company,2024-01-12,2024-01-16,2024-01-17
        AAA,"Aaa, Inc.",10.5,10.75,11.25
        BBB,Bbb plc,2001.5,,1990
        """,
    "long, with an adjusted close": """
        ticker,name,date,close,adjClose,adjOpen,divCash,splitFactor
        AAA,"Aaa, Inc.",2024-01-12T00:00:00.000Z,21,10.5,1,0,1
        AAA,"Aaa, Inc.",2024-01-16T00:00:00.000Z,21.5,10.75,1,0,1
        AAA,"Aaa, Inc.",2024-01-17T00:00:00.000Z,11.25,11.25,1,0,2
        BBB,Bbb plc,2024-01-12T00:00:00.000Z,2001.5,2001.5,1,0,1
        BBB,Bbb plc,2024-01-17T00:00:00.000Z,1990,1990,1,0,1
        """,
    "long, in angle brackets": """
        <TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>,<OPENINT>
        AAA,D,20240112,000000,1,10.5,20240101,0
        AAA,D,20240116,000000,1,10.75,5,0
        AAA,D,20240117,000000,1,11.25,5,0
        BBB,D,20240112,000000,1,2001.5,5,0
        BBB,D,20240117,000000,1,1990,5,0
        """,
    "long, with signed prices and a factor for splits": """
        PERMNO,date,NAMEENDT,TICKER,PRC,RET,CFACPR
        10001,20240112,20241231,AAA,21,C,2
        10001,20240116,20241231,AAA,-21.5,0.0238,2
        10001,20240117,20241231,AAA,11.25,0.0465,1
        10002,20240112,20241231,BBB,2001.5,0.01,1
        10002,20240117,20241231,BBB,1990,-0.0057,1
        """,
    "long, with names that say nothing": """
        Tag,Papier,Betrag
        12.01.2024,AAA,10.5
        12.01.2024,BBB,2001.5
        16.01.2024,aaa,10.75
        17.01.2024,AAA,11.25
        17.01.2024,BBB,1990
        """,
    "long, with no header": """
        AAA,2024-01-12,10.5
        AAA,2024-01-16,10.75
        AAA,2024-01-17,11.25
        BBB,2024-01-12,2001.5
        BBB,2024-01-17,1990
        """,
    "tidy, with a column of fields": """
        date,symbol,variable,value
        2024-01-12,AAA,close,10.5
        2024-01-12,AAA,volume,900
        2024-01-12,BBB,close,2001.5
        2024-01-16,AAA,close,10.75
        2024-01-17,AAA,close,11.25
        2024-01-17,BBB,close,1990
        """,
    "stacked, with a row for each field": """
        Date,Price,AAA,BBB
        2024-01-12,Close,10.5,2001.5
        2024-01-12,Volume,5,6
        2024-01-16,Close,10.75,
        2024-01-17,Close,11.25,1990
        """,
    "a Markdown table": """
        | Date       |   AAA |     BBB |
        |:-----------|------:|--------:|
        | 2024-01-12 |  10.5 | 2,001.5 |
        | 2024-01-16 | 10.75 |     nan |
        | 2024-01-17 | 11.25 |   1,990 |
        """,
    "each line in quotes": """
        "Date,AAA,BBB"
        "2024-01-12,10.5,2001.5"
        "2024-01-16,10.75,"
        "2024-01-17,11.25,1990"
        """,
    "a declared separator and currencies": """
        sep=;
        Datum;AAA;BBB
        Fr, 12. Jan. 2024;10,50 €;2.001,50 €
        Di, 16. Jan. 2024;10,75 €;-
        Mi, 17. Jan. 2024;11,25 €;1.990 €
        """,
}

ONE = {
    "dividends between the rows": """
        Date\tOpen\tClose*\tAdj Close**\tVolume
        Jan 17, 2024\t1\t2\t11.25\t1,000
        Jan 16, 2024\t0.24 Dividend
        Jan 16, 2024\t1\t2\t10.75\t1,000
        Jan 12, 2024\t1\t2\t10.50\t1,000
        *Close price adjusted for splits.
        """,
    "indicators beside the close": """
        Date,Close,SMA20,RSI,Signal
        2024-01-12,10.5,9,50,BUY
        2024-01-16,10.75,9,51,SELL
        2024-01-17,11.25,9,52,BUY
        """,
    "a last trade and a previous close": """
        Date,Prev Close,Last,Close Price (INR),Value
        12-Jan-24,1,2,10.5,3
        16-Jan-24,1,2,10.75,3
        17-Jan-24,1,2,11.25,3
        """,
    "statistics above the table": """
        Price History
        ,100,250,75
        High,11.25,17-Jan-2024,

        Exchange Date,Close,Net,%Chg,Flow
        17-Jan-2024,11.25,+0.50,+4.65%,3
        16-Jan-2024,10.75,+0.25,+2.38%,2
        12-Jan-2024,10.50,-0.10,-0.94%,1
        """,
    "in Spanish": """
        "Fecha","Último","Apertura","Máximo","Mínimo","Vol.","% var."
        "17.01.2024","11,250","1","2","3","1,2M","4,65%"
        "16.01.2024","10,750","1","2","3","900K","2,38%"
        "12.01.2024","10,500","1","2","3","1,1M","-0,10%"
        """,
    "in Japanese": """
        日付,始値,高値,安値,終値,出来高
        2024年1月12日,1,2,3,10.5,4
        2024年1月16日,1,2,3,10.75,4
        2024年1月17日,1,2,3,11.25,4
        """,
    "letters, and Unix times": """
        t,o,h,l,c,v
        1705035600,10.4,10.6,10.3,10.5,900
        1705381200,10.5,10.8,10.5,10.75,900
        1705467600,10.8,11.3,10.7,11.25,900
        """,
    "a spreadsheet's serial dates": """
        Date,NAV
        45303,10.5
        45307,10.75
        45308.6667,11.25
        """,
    "aligned with spaces": """
                    Close  Adj Close
        Date
        2024-01-12   21.0      10.50
        2024-01-16   21.5      10.75
        2024-01-17   22.5      11.25
        """,
    "no header": """
        2024-01-12,10.5
        2024-01-16,10.75
        2024-01-17,11.25
        """,
}


@pytest.mark.parametrize("name", BOTH)
def test_many_series(name):
    assert_same(read_prices(text(BOTH[name])), PRICES)


@pytest.mark.parametrize("name", ONE)
def test_one_series_is_named_by_its_file(name, tmp_path):
    path = tmp_path / "AAA Historical Data.csv"
    path.write_bytes(text(ONE[name]))
    assert_same(read_prices(path), PRICES[["AAA"]])


@pytest.mark.parametrize(
    "above", ["Symbol: AAA", "Ticker,AAA", ",AAA", "Currency,USD\nTicker,AAA\nExported by,ME"]
)
def test_one_series_is_named_by_its_title(above):
    rows = f"{above}\nDate,Close\n2024-01-12,10.5\n2024-01-16,10.75\n2024-01-17,11.25\n"
    assert_same(read_prices(rows.encode()), PRICES[["AAA"]])


@pytest.mark.parametrize(
    "symbols",
    [
        ["NA", "BRK.B", "^GSPC", "0700.HK"],
        ["C", "V", "T", "D"],
        ["O", "H", "L", "C"],
        ["LOW", "OPEN", "NAV", "BID"],
        ["SYM", "ID", "X", "DAY"],
        ["7203", "005930", "10001", "NULL"],
        ["USD", "EUR", "TRUE", "MAY"],
        ["Best Price Inc", "Close Brothers", "Nestlé", "Gold", "Oil"],
    ],
)
@pytest.mark.parametrize("form", ["wide", "long", "Close_{}", "{}.Close"])
def test_symbols_that_look_like_something_else(symbols, form):
    expected = PRICES[[]].assign(**{name: PRICES.AAA * at for at, name in enumerate(symbols, 1)})
    if form == "long":
        table = expected.melt(var_name="Symbol", value_name="Close", ignore_index=False)
    else:
        table = expected if form == "wide" else expected.rename(columns=form.format)
    assert_same(read_prices(table.to_csv().encode()), expected)


def test_a_price_of_five_figures_is_no_serial_date():
    rows = b"Price,Close,Close\nTicker,T,D\nDate,,\n2024-01-12,45000,45001\n"
    assert read_prices(rows).iloc[0].to_dict() == {"T": 45000, "D": 45001}


def test_notes_say_which_columns_were_taken():
    notes = read_prices(text(BOTH["long, with an adjusted close"])).attrs["notes"]
    assert "Took prices from 'adjClose' and symbols from 'ticker'." in notes
    notes = read_prices(text(BOTH["titles, a repeated header and a footer"])).attrs["notes"]
    assert "Passed over line 11 and 12: no date." in notes
