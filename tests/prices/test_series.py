"""What a file tells beside its prices, and the columns that only look like something else."""

import io
import unicodedata

import numpy as np
import pandas as pd
import pytest

from sgdlm import InputError, read_prices, read_series
from sgdlm.client.values import upload
from sgdlm.market import moves
from sgdlm.market.spelling import respelt
from sgdlm.prices import AmbiguityError


def walks(symbols, days=60, start="2021-01-04", step=0.01):
    rng = np.random.default_rng(7)
    levels = rng.uniform(30, 170, len(symbols))
    steps = step * rng.standard_normal((days, len(symbols)))
    dates = pd.bdate_range(start, periods=days, name="Date")
    return pd.DataFrame(levels * np.exp(steps.cumsum(0)), dates, symbols).round(2)


def read(rows, **options):
    text = rows.to_csv() if isinstance(rows, pd.DataFrame) else rows.replace(" / ", "\n") + "\n"
    return read_prices(text.encode(), **options)


def notes(prices):
    return " ".join(prices.attrs["notes"])


@pytest.mark.parametrize("days", [1, 3, 60])
@pytest.mark.parametrize(
    "symbols",
    [
        "AAPL C H KO L MSFT O",
        "C H L O V",
        "AAPL HIGH LOW MSFT OPEN KO",
        "AAPL DAY T D DT MSFT",
        "SAP BAS ALV SIE",
        "AAPL.US LOW.US OPEN.US MSFT.US",
        "NYSE:LOW NYSE:KO NYSE:C",
        "aapl low msft ko",
        "AAPL YEAR WEEK VOL SPY TLT",
    ],
)
def test_tickers_that_look_like_fields_keep_their_columns(symbols, days):
    prices = walks(symbols.split(), days)
    prices["H" if "H" in prices else prices.columns[0]] = 12.5
    assert read(prices).to_numpy().tolist() == prices.to_numpy().tolist()
    assert list(read(prices)) == symbols.split()


def test_four_stocks_that_happen_to_keep_the_order_of_a_bar_are_still_stocks():
    prices = walks(list("CHLO"), step=0.002)
    prices = prices / prices.iloc[0] * [60, 75, 48, 55]
    assert list(read(prices)) == list("CHLO")


def test_real_bars_under_letters_are_one_series():
    close = walks(["C"])["C"]
    bars = pd.DataFrame({"O": close * 1.001, "H": close * 1.01, "L": close * 0.99, "C": close})
    assert read(bars, symbol="KO")["KO"].tolist() == close.tolist()


def test_every_column_that_is_left_out_is_named():
    prices = read("Date,Ticker,Close,Volume,Rating,,SMA / 2024-01-02,A,5,100,buy,7,4.9")
    assert "Left out Volume, Rating, 'column 6' and SMA." in prices.attrs["notes"]


@pytest.mark.parametrize("zone", ["Europe/London", "Europe/Berlin", "Asia/Kolkata", "Asia/Tokyo"])
@pytest.mark.parametrize("marked", [True, False])
def test_midnights_in_utc_ask_for_the_zone(zone, marked):
    prices = walks(["A", "B"], 200)
    written = prices.tz_localize(zone).tz_convert("UTC")
    if not marked and zone == "Asia/Tokyo":
        written = prices.tz_localize(zone)  # its own clock needs no zone
    else:
        written = written if marked else written.tz_localize(None)
        with pytest.raises(AmbiguityError) as refusal:
            read(written)
        assert refusal.value.option == "timezone"
    assert list(read(written, timezone=zone).index) == list(prices.index)


@pytest.mark.parametrize("clock", ["00:00", "16:00", "17:00"])
def test_new_yorks_times_in_utc_keep_their_dates(clock):
    prices = walks(["A"], 200)
    written = prices.set_axis(prices.index + pd.Timedelta(f"{clock}:00"))
    written = written.tz_localize("America/New_York").tz_convert("UTC")
    assert list(read(written).index) == list(prices.index)


@pytest.mark.parametrize(
    ("scale", "values"), [(1, "cumulative-returns"), (100, "cumulative-percent-returns")]
)
def test_cumulative_returns_are_never_compounded(scale, values):
    prices = walks(["A", "B", "C"], 300)
    prices = 100 * (prices / prices.iloc[0]) ** 0.3
    totals = scale * (prices / 100 - 1).iloc[1:]
    for said in (None, "returns", "percent-returns"):
        with pytest.raises(AmbiguityError) as refusal:
            read(totals, values=said)
        assert values in refusal.value.choices
    np.testing.assert_allclose(read(totals, values=values), prices.iloc[1:])
    with pytest.raises(AmbiguityError, match="owe nothing to the day before"):
        read(scale * prices.pct_change().iloc[1:], values=values)


def yields(names):
    noise = 0.02 * np.random.default_rng(7).standard_normal((300, len(names)))
    levels = np.linspace(0.6, -0.3, 300)[:, None] + noise
    return pd.DataFrame(levels, walks(["A"], 300).index, names).round(2)


@pytest.mark.parametrize("names", [["Y2", "Y10"], ["DGS3MO", "T10Y2Y"], ["3 Mo", "10 Yr"]])
def test_yields_are_known_by_their_names_and_keep_their_sign(names):
    prices = read(yields(names))
    points = {"DGS3MO": 0.25, "3 Mo": 0.25, "10 Yr": 10}
    on_curve = {name: {"tenor": years, "curve": "USD"} for name, years in points.items()}
    assert prices.attrs["series"] == {k: {"kind": "rate"} | on_curve.get(k, {}) for k in names}
    np.testing.assert_array_equal(prices, yields(names))


def test_yields_under_other_names_are_not_called_returns():
    with pytest.raises(AmbiguityError, match="moves as a yield") as refusal:
        read(yields(["A", "B"]))
    assert (refusal.value.option, refusal.value.choices) == ("kind", ("rate",))
    np.testing.assert_array_equal(read(yields(["A", "B"]), kind="rate"), yields(["A", "B"]))
    mixed = yields(["A"]).join(walks(["KO"], 300))
    assert read(mixed, series={"A": {"kind": "rate"}}).attrs["series"] == {"A": {"kind": "rate"}}


def test_some_series_are_named_as_rates_and_the_others_follow_the_kind():
    mixed = yields(["A", "10Y"]).assign(**{"10Y": 5.0}).join(walks(["KO"], 300))
    rate = {"kind": "rate"}
    assert read(mixed, rates="a").attrs["series"] == {"A": rate, "10Y": rate | {"tenor": 10}}
    assert read(mixed, rates=" A, ", kind="price").attrs["series"] == {"A": rate}
    np.testing.assert_array_equal(read(mixed, rates="A"), mixed)
    with pytest.raises(InputError, match="The rates name B, but the file has"):
        read(mixed, rates="A,B")


def test_a_bond_future_and_a_company_are_no_rates():
    assert read(walks(["10Y", "3M", "High Yield Fund"])).attrs["series"] == {}


def test_a_future_below_zero_is_told_its_remedy():
    prices = walks(["CL"])
    prices.iloc[30] = -37.63
    with pytest.raises(AmbiguityError, match="future that trades below zero"):
        read(prices)


@pytest.mark.parametrize(
    "rows",
    [
        "Date,Symbol,Close,Currency / 2024-01-02,A,5,usd / 2024-01-02,B,6,GBX",
        "Date,A,B / Currency,USD,GBp / 2024-01-02,5,6",
        "Date,A,B / 2024-01-02,US$5,6p",
    ],
)
def test_currencies_are_recorded_and_a_mixture_is_remarked(rows):
    prices = read(rows)
    assert prices.attrs["series"] == {"A": {"currency": "USD"}, "B": {"currency": "GBp"}}
    assert "2 currencies" in notes(prices)


def test_sectors_identifiers_and_exchange_rates_are_recorded():
    prices = read(
        "Date,Symbol,Close,GICS Sector,ISIN / 2024-01-02,KO,5,Staples,US1912161007 / "
        "2024-01-02,EURUSD=X,1.1,,"
    )
    assert prices.attrs["series"] == {
        "KO": {"tags": {"sector": "Staples"}, "aliases": ["US1912161007"]},
        "EURUSD=X": {"exchange_rate": "EUR/USD"},
    }


@pytest.mark.parametrize(
    ("plain", "other"),
    [("NESTLÉ", unicodedata.normalize("NFD", "NESTLÉ")), ("7203", "７２０３"), ("B-B", "B\u2011B")],
)
def test_two_spellings_of_a_symbol_are_one_series(plain, other):
    prices = read(f"Date,Symbol,Close / 2024-01-02,{other},5 / 2024-01-03,{plain},6")
    assert prices.to_dict("list") == {plain: [5, 6]}
    assert respelt(prices.columns, [other]) == {plain: other}  # for a model that has the other


def test_symbols_that_differ_only_in_punctuation_are_remarked():
    assert "BRK.B and BRK-B as different" in notes(read("Date,BRK.B,BRK-B / 2024-01-02,5,6"))


def test_a_series_listed_by_an_alias_gets_its_symbol():
    prices = read("Date,US1912161007 / 2024-01-02,5", series={"KO": {"aliases": ["US1912161007"]}})
    assert list(prices) == ["KO"]


def actions(closes, split="2", dividend=1):
    days = zip((2, 3, 4, 5), closes, (0, 0, 0, dividend), ("0", split, "0", "0"), strict=True)
    rows = (f"2024-01-0{day},A,{close},{paid},{ratio}" for day, close, paid, ratio in days)
    return read(" / ".join(["Date,Symbol,Close,Dividend,Split", *rows]))


@pytest.mark.parametrize("split", ["2", "2:1", "2-for-1"])
def test_raw_prices_bring_their_splits_and_dividends_to_the_returns(split):
    prices = actions([100, 51, 52, 50], split)
    assert prices.attrs["splits"] == {"2024-01-03": {"A": 2}}
    assert prices.attrs["dividends"] == {"2024-01-05": {"A": 1}}
    assert prices.attrs["adjusted"] is False
    returns = [move.log_returns[0] for _, move in moves(prices)][-3:]
    np.testing.assert_allclose(np.exp(returns), [102 / 100, 52 / 51, 51 / 52])


def test_a_split_that_the_prices_no_longer_hold_is_not_applied_twice():
    prices = actions([50, 51, 52, 50])
    assert (prices.attrs["splits"], prices.attrs["adjusted"]) == ({}, True)


def test_an_adjusted_column_needs_no_splits_or_dividends():
    prices = read(
        "Date,Close,Adj Close,Dividends,Stock Splits / 2024-01-02,100,49,0,0 / "
        "2024-01-03,50,50,1,2",
        symbol="A",
    )
    assert [prices.attrs[name] for name in ("adjusted", "splits", "dividends")] == [True, {}, {}]
    assert read(walks(["A"])).attrs["adjusted"] is None


def test_what_the_file_told_survives_parquet_and_the_clients_upload():
    for prices in (actions([100, 51, 52, 50]), read(yields(["A", "B"]), kind="rate")):
        body, options = upload(prices, {})
        for again in (read_prices(prices.to_parquet()), read_prices(body, **options)):
            assert again.attrs | {"notes": []} == prices.attrs | {"notes": []}


def test_a_table_of_facts_fills_the_fields_and_makes_tags_of_the_rest():
    rows = [
        ["Ticker", "GICS Sector", "Currency", "Kind", "ISIN", "Trading desk", "Region"],
        ["NA", "Financials", "cad", "", "CA6330671034", "", "NA"],
        ["US10Y", "", "", "yield", "", "Rates, London", ""],
    ]
    workbook = io.BytesIO()
    pd.DataFrame(rows).to_excel(workbook, header=False, index=False)
    text = "Our universe\n\n" + pd.DataFrame(rows).to_csv(sep=";", header=False, index=False)
    for data in (text.encode("utf-16"), workbook.getvalue()):
        assert read_series(data) == {
            "NA": {
                "currency": "CAD",
                "aliases": ["CA6330671034"],
                "tags": {"sector": "Financials", "region": "NA"},
            },
            "US10Y": {"kind": "rate", "tags": {"trading_desk": "Rates, London"}},
        }


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("symbol,sector\nA,Energy\nA,Utilities\n", "line 3: The sector is given as 'Energy' and"),
        ("symbol,kind\nA,bond\n", "line 2: The kind of A is refused"),
        ("symbol,sector\nA,Oil, gas\n", "line 2 has more cells"),
        ("symbol,sector\n,Energy\n", "line 2 has no symbol"),
        ("Date,Symbol,Close\n2024-01-02,A,5\n", "holds prices by date"),
        ("Date,A,B\n2024-01-02,4,5\n", "no column of symbols"),
    ],
)
def test_a_bad_table_of_facts_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        read_series(text.encode())
