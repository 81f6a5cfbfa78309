"""What symbols, headings and timestamps imply, and what only looks as if it did."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

from sgdlm import read_prices
from sgdlm.client.values import upload
from sgdlm.files.tables.currencies import currency_in_name, exchange_rate, known_currency
from sgdlm.market import dates, moves

MIDNIGHTS = pd.date_range("2024-03-11", periods=3)


def closes(symbols, days=None):
    days = pd.bdate_range("2024-06-03", periods=5) if days is None else days
    steps = 0.01 * np.random.default_rng(1).standard_normal((len(days), len(symbols)))
    return pd.DataFrame(100 * np.exp(steps.cumsum(0)), days, symbols).rename_axis("Date")


def read(table, **options):
    return read_prices((table if isinstance(table, str) else table.to_csv()).encode(), **options)


def facts(prices, name):
    return {key: each[name] for key, each in prices.attrs["series"].items() if name in each}


def notes(prices):
    return " ".join(prices.attrs["notes"])


def test_exchange_rates_are_known_in_each_vendors_spelling():
    spellings = {
        "USD/PHP": "USDPHP=X,PHP=X,USD/PHP,USDPHP,usdphp,USDPHP Curncy,PHP Curncy,PHP=,USD.PHP",
        "EUR/USD": "EUR=,EUR Curncy,EURUSD BGN Curncy,C:EURUSD,OANDA:EUR_USD,EURUSD.FOREX",
        "USD/EUR": "EUR=X",
        "MAD/PEN": "MADPEN=X,MAD/PEN,MADPEN=R",
        "COP/USD": "COPUSD",
        None: "MADPEN,ALLTOP,MNT-USD,XAUUSD,USD=X,USDUSD,TRY,CL=F,GOOGLE,BTCUSD=X",
    }
    for pair, symbols in spellings.items():
        assert {exchange_rate(symbol) for symbol in symbols.split(",")} == {pair}


def test_a_code_that_is_a_ticker_too_is_a_currency_only_where_one_is_meant():
    words = ["ALL", "TOP", "CUP", "PEN", "MAD", "BOB", "SOS"]
    assert not any(map(known_currency, words))
    assert [currency_in_name(f"Market Value ({word})") for word in words] == words
    assert not any(map(currency_in_name, ["Allstate (ALL)", "Close (all)", "Close in all"]))
    assert read(closes([*words, "TRY"])).attrs["series"] == {}
    assert read(closes(["Close (AMD)", "Close (COP)"])).attrs["series"] == {}
    assert read(closes(["Close (COP)"])).attrs["series"] == {}
    for heading in ("Close (COP)", "Close in COP"):
        assert facts(read(closes([heading]), symbol="A"), "currency") == {"A": "COP"}
    units = read("Date,A,B\n,PEN,USD\n2024-01-02,1.5,2.5\n")
    assert facts(units, "currency") == {"A": "PEN", "B": "USD"}


def test_a_suffix_gives_the_currency_and_a_note():
    units = {"VOD.L": "GBp", "7203.T": "JPY", "130A.T": "JPY", "SAP GY": "EUR", "NPN.JO": "ZAc"}
    units |= {"VOLVB SS Equity": "SEK", "0700.HK": "HKD", "aapl.us": "USD", "BTC-EUR": "EUR"}
    prices = read(closes([*units, "KO", "BRK.B", "^J203.JO", "UKX LN Index", "BTC-USD"]))
    assert facts(prices, "currency") == units
    assert "GBp for VOD.L" in notes(prices)
    assert "settle no currency" not in notes(prices)


@pytest.mark.parametrize(
    "symbol",
    ["MKC.V", "X.F", "NBK.KW", "RY.T", "SMSN.IL", "0R2V.L", "DLR-U.TO", "80700.HK", "SAP SE"],
)
def test_a_suffix_that_settles_nothing_gives_only_a_note(symbol):
    prices = read(closes([symbol, "KO"]))
    assert prices.attrs["series"] == {}
    assert "settle no currency" in notes(prices)


def test_what_is_stated_overrules_the_symbol():
    text = "Date,A.L,B.L,C.L,D.ST,E.L\n2024-06-03,US$1.5,2.5,3.5,4.5 kr,$5.5\n"
    prices = read(text, series={"B.L": {"currency": "GBP"}, "C.L": {"kind": "rate"}})
    assert facts(prices, "currency") == {"A.L": "USD", "B.L": "GBP", "D.ST": "SEK"}
    assert "C.L" not in prices.attrs["inferred"]
    assert "E.L may name an exchange" in notes(prices)


def test_compounded_returns_are_not_in_pence_even_when_a_client_sends_them():
    prices = read(closes(["VOD.L", "KO"]).pct_change().dropna(), values="returns")
    body, options = upload(prices, {"values": "prices"})
    for each in (prices, read_prices(body, **options)):
        assert each.attrs["series"]["VOD.L"]["currency"] == "GBP"
        assert each.attrs["inferred"]["VOD.L"]["currency"] == "GBP"


def test_a_calendar_is_inferred_only_where_the_closes_keep_to_it():
    table = closes(["GAP.L", "FILL.L", "EVERY.L", "KO"], pd.bdate_range("2024-03-01", "2024-06-01"))
    shut = [not dates.is_session("XLON", day) for day in table.index.date]
    table.loc[shut, ["GAP.L", "FILL.L"]] = np.nan
    prices = read(table.assign(**{"FILL.L": table["FILL.L"].ffill()}))
    assert facts(prices, "calendar") == {"GAP.L": "XLON", "FILL.L": "XLON"}
    assert not [warning for _, move in moves(prices) for warning in move.warnings]
    assert not facts(read(table[::5]), "calendar")


def test_a_calendar_that_soon_ends_is_not_inferred(monkeypatch):
    end = dt.date.today() + dt.timedelta(days=90)
    monkeypatch.setattr(dates, "_decade", lambda *_: (dt.date.min, end, {*closes([]).index.date}))
    assert read(closes(["600519.SS", "KO"])).attrs["series"] == {"600519.SS": {"currency": "CNY"}}


def rows(header, row):
    return "\n".join([header, *(row.format(day, day + pd.Timedelta(days=1)) for day in MIDNIGHTS)])


@pytest.mark.parametrize(
    ("text", "options", "first"),
    [
        (rows("snapped_at,price", "{} UTC,1.5"), {}, "2024-03-10"),
        (rows("timestamp,price,market_cap,total_volume", "{},1.5,9,9"), {}, "2024-03-10"),
        (
            rows("open_time,close_time,close", "{},{},1.5"),
            {"date_column": "close_time"},
            "2024-03-11",
        ),
        (
            rows("open_time,close_time,close", "{},{},1.5"),
            {"date_column": "open_time"},
            "2024-03-11",
        ),
        (rows("Date,price,market_cap,total_volume", "{},1.5,9,9"), {}, "2024-03-11"),
        (rows("close_time,close", "{},1.5"), {}, "2024-03-11"),
        (rows("timestamp,close", "{} UTC,1.5"), {}, "2024-03-11"),
    ],
)
def test_a_price_at_midnight_closes_the_day_before(text, options, first):
    assert str(read(text, symbol="COIN", **options).index[0].date()) == first


def test_a_chart_keeps_the_date_of_its_latest_price():
    stamps = [int(day.timestamp() * 1000) for day in MIDNIGHTS]
    points = [[stamp, 1.5 + at] for at, stamp in enumerate([*stamps, stamps[-1] + 36_000_000])]
    chart = dict.fromkeys(["prices", "market_caps", "total_volumes"], points)
    prices = read(json.dumps(chart), symbol="COIN")
    assert list(prices.index.day) == [10, 11, 12, 13]
    assert "day before" in notes(prices)
