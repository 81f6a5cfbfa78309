"""What is ambiguous names its line, its cause and the option that settles it."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest

from sgdlm import InputError, read_prices
from sgdlm.prices import AmbiguityError
from sgdlm.research.simulate import simulated_prices


def read(rows, **options):
    return read_prices(rows.replace(" / ", "\n").encode() + b"\n", **options)


@pytest.mark.parametrize(
    ("rows", "said", "option", "value", "first"),
    [
        (
            "Date,A / 01/02/2024,5 / 01/03/2024,6",
            "line 2: '01/02/2024' may be 2024-01-02 or 2024-02-01",
            *("date_order", "dmy", ("2024-02-01", 5)),
        ),
        ("Date,A / 15/01/24,5", "line 2", "date_order", "ymd", ("2015-01-24", 5)),
        (
            "Date;A / 2024-01-02;1.234 / 2024-01-03;998",
            "line 2: '1.234' for A may be 1.234 or 1234",
            *("decimal", "comma", ("2024-01-02", 1234)),
        ),
        ('Date,A / 2024-01-02,"1,234"', "line 2", "decimal", "comma", ("2024-01-02", 1.234)),
        (
            "Date,A / 2024-01-02,5 / 2024-01-03,6 / 2024-01-02,7",
            "A has two prices for 2024-01-02: 5 (The file, line 2) and 7 (The file, line 4)",
            *("duplicates", "last", ("2024-01-02", 7)),
        ),
        (
            "Date,A / 2024-01-02 4:00 PM,5 / 2024-01-02 9:30 AM,7",
            *("two prices", "duplicates", "last", ("2024-01-02", 5)),
        ),
        (
            "Date,Ticker,Close,Price / 2024-01-02,A,5,6",
            "line 1: more than one column may be the price",
            *("price_column", "price", ("2024-01-02", 6)),
        ),
        (
            "Date,Ticker,Bid,Ask / 2024-01-02,A,5,6",
            "line 1",
            "price_column",
            "Bid",
            ("2024-01-02", 5),
        ),
        (
            "Date,A / 2024-01-02,1.002 / 2024-01-03,998",
            "line 2",
            "decimal",
            "comma",
            ("2024-01-02", 1002),
        ),
        (
            "Date,Ticker,Close,Close.1 / 2024-01-02,A,5,6",
            "line 1",
            "price_column",
            "Close.1",
            ("2024-01-02", 6),
        ),
        ("Date,A,Price / 2024-01-02,5,6", "line 1", "layout", "wide", ("2024-01-02", 5)),
        (
            "A,2024-01-02,5,6 / B,2024-01-02,7,8",
            "no header",
            "price_column",
            "4",
            ("2024-01-02", 6),
        ),
        (
            "Bought,Sold,Note,A / 2024-01-02,2024-01-09,x,5",
            *("line 1", "date_column", "Sold", ("2024-01-09", 5)),
        ),
        (
            "Date,Desk,Paper,Close / 2024-01-02,x,A,5 / 2024-01-02,y,B,6",
            *("line 1", "symbol_column", "Paper", ("2024-01-02", 5)),
        ),
        ("Date,Close / 2024-01-02,5", "does not name it", "symbol", "A", ("2024-01-02", 5)),
        (
            "Date,A / 2024-01-02,0 / 2024-01-03,6",
            "line 2: '0' for A is not a positive price",
            *("bad_prices", "missing", ("2024-01-03", 6)),
        ),
        (
            "Date,A / 2024-01-02,5O / 2024-01-03,6",
            *("line 2: '5O' for A is not a number", "bad_prices", "missing", ("2024-01-03", 6)),
        ),
        (
            "Date,A / 1704639600,5 / 1704726000,6",
            *("line 2: '1704639600' is a Sunday", "timezone", "Asia/Tokyo", ("2024-01-08", 5)),
        ),
    ],
)
def test_an_option_settles_it(rows, said, option, value, first):
    with pytest.raises(AmbiguityError, match=re.escape(said)) as caught:
        read(rows)
    assert option in str(caught.value)
    prices = read(rows, **{option: value})
    assert (str(prices.index[0].date()), prices.A.iloc[0]) == first


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("", "is empty"),
        ("Date,A,B", "no column of dates"),
        ("A,B / 5.5,6.5 / 5.6,6.6", "no column of dates"),
        ("<!DOCTYPE html><p>Sign in", "web page"),
        ('{"Note": "Too many calls"}', "Too many calls"),
        ('{"2024-01-02": 5, / "2024-01-03": ', "line 3: the JSON is broken"),
        ('{"A": {"2024-01-02": 5, "2024-01-02": 6}}', "'2024-01-02' twice"),
        ("Date,A / 2024-02-30,5", "line 2: '2024-02-30' is not a real date"),
        ("Date,A / 13/01/2024,5 / 14/01/2024,5 / 01/15/2024,6", "line 4: '01/15/2024' cannot"),
        ("Date,A / 2O24-01-02,5 / 2024-01-03,6", "line 2 has prices, but '2O24-01-02'"),
        ("Date,A / 2024-01-02,5 / ,6 / 2024-01-04,7", "line 3 has prices, but no date"),
        ("Date,A / 2024-01-02,5 / 2024-01-0x,6", "line 3 has prices, but '2024-01-0x'"),
        ("Date,A / 2024-01-02,5 / 2024-01-03;6 / 2024-01-04,7", "line 3 is not divided"),
        ("Date,A,B / 2024-01-02,5,6 / Date,B,A / 2024-01-03,6,5", "line 3 starts another table"),
        ("Date,A / 2024-01-02,1,234.5", "line 2 has 3 cells where the header has 2"),
        ("Date,A,B / 2024-01-02,5,60 / 2024-01-03,61 / 2024-01-04,5,62", "line 3 has fewer cells"),
        ("Date,A / 2024-01-02,5 / BBB / 2024-01-03,60", "line 3 starts a section for 'BBB'"),
        ("Date,A,A / 2024-01-02,5,6", "2 columns with different prices are called 'A'"),
        ("Date,A,,B / 2024-01-02,5,6,7", "column 3 has numbers but no name"),
        ("Date,Ticker,Close / 2024-01-02,A,5 / 2024-01-02,,6", "line 3: '6' has no symbol"),
        ('Date,A,Note / 2024-01-02,5,"x / 2024-01-03,6,y', "line 2 has a quote"),
        ("Date,A / 2024-01-02,inf / 2024-01-03,5", "'inf' for A is not a number"),
        ("Date,A / 2024-01-02,1e999", "'1e999' for A is not a positive price"),
        ("Date,A,B / 2024-01-02,null,", "no column of numbers"),
    ],
)
def test_what_cannot_be_read(rows, said):
    with pytest.raises(InputError, match=re.escape(said)):
        read(rows)


def test_a_download_that_was_cut_short():
    whole = b"Date,A,B\n2024-01-02,51.5,6\n2024-01-03,52.5,6\n"
    with pytest.raises(InputError, match="line 3 is cut short"):
        read_prices(whole[:-4])
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_prices(gzip.compress(whole)[:-12])


def test_a_guessed_code_page_may_not_garble_symbols():
    data = "Date;Сбер;Лукойл\n2024-01-02;5;6\n".encode("cp1251")
    with pytest.raises(AmbiguityError, match="Set encoding"):
        read_prices(data)
    assert list(read_prices(data, encoding="cp1251")) == ["Сбер", "Лукойл"]


def test_one_securitys_bars_in_an_unknown_language_are_not_four_symbols():
    close = simulated_prices(2, 30, 1).iloc[:, 1]
    bars = pd.DataFrame({"Nyitó": close.shift().fillna(close), "Záró": close})
    bars = bars.assign(Felső=bars.max(axis=1) * 1.004, Alsó=bars.min(axis=1) * 0.996)
    with pytest.raises(AmbiguityError, match="one security's prices"):
        read_prices(bars.to_csv().encode())
    chosen = read_prices(bars.to_csv().encode(), price_column="Záró", symbol="A")
    assert chosen.A.tolist() == close.tolist()


@pytest.mark.parametrize("option", [{"dayfirst": True}, {"timezone": "Mars"}, {"encoding": "zip"}])
def test_a_wrong_option(option):
    with pytest.raises(InputError, match=next(iter(option))):
        read("Date,A / 2024-01-02,5", **option)


@pytest.mark.parametrize(
    ("values", "write"),
    [
        ("returns", lambda growth: growth - 1),
        ("log-returns", np.log),
        ("gross-returns", lambda growth: growth),
        ("percent-returns", lambda growth: 100 * (growth - 1)),
        ("percent-returns", lambda growth: (growth - 1).map("{:.12%}".format, na_action="ignore")),
    ],
)
def test_returns_are_refused_until_declared(values, write):
    prices = simulated_prices(4, 40, 2)
    prices.iloc[:10, 2] = np.nan
    data = write(prices / prices.shift()).to_csv().encode()
    with pytest.raises(AmbiguityError, match=f"Set values to .*{values}"):
        read_prices(data)
    rebuilt = read_prices(data, values=values)
    assert rebuilt.index.tolist() == prices.index.tolist()
    np.testing.assert_allclose(rebuilt, 100 * prices / prices.bfill().iloc[0], rtol=1e-11)


def test_percentages_declared_as_fractions_are_refused():
    with pytest.raises(AmbiguityError, match="too large for daily returns"):
        read("Date,A / 2024-01-02,0.8 / 2024-01-03,-0.5", values="returns")


def test_prices_near_one_are_prices():
    prices = simulated_prices(4, 40, 3)
    assert read_prices((prices / prices.iloc[0]).to_csv().encode()).shape == prices.shape
