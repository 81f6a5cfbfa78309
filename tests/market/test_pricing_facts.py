"""Tenors, curves and implied volatilities, from files and symbols to a history."""

import numpy as np
import pytest

from sgdlm import InputError, read_prices, read_series
from sgdlm.books import History
from sgdlm.desk import Desk
from sgdlm.market import closes_in, series_in
from sgdlm.market.tenors import written, years_in
from tests.support.pricing_facts import FACTS, NONSENSE, SYMBOLS, closes

VIX = 30 / 365


def read(*symbols, **options):
    return read_prices(closes(symbols, 8).to_csv().encode(), **options)


def uses(series):
    """By symbol, the curve or the underlying, and the tenor."""
    return {
        symbol: (facts.get("curve") or facts.get("implied_volatility_of"), facts["tenor"])
        for symbol, facts in series.items()
        if "tenor" in facts
    }


@pytest.fixture
def desk():
    return Desk(SYMBOLS, series=FACTS, currency="USD", portfolios={})


@pytest.mark.parametrize(("series", "cause"), NONSENSE)
def test_nonsense_is_refused_by_name_and_changes_nothing(desk, series, cause):
    before = desk.to_bytes()
    with pytest.raises(InputError, match=cause):
        desk.describe(series)
    assert desk.to_bytes() == before
    whole = {symbol: FACTS.get(symbol, {}) | series.get(symbol, {}) for symbol in SYMBOLS}
    with pytest.raises(InputError, match=cause):
        History.of(closes(SYMBOLS, 3), series=whole, currency="USD")


def test_a_volatility_may_join_with_its_underlying_and_not_before(desk):
    with pytest.raises(InputError, match="NDX, which is no symbol"):
        desk.add(["VXN"], {"VXN": {"implied_volatility_of": "NDX"}})
    desk.add(["VXN", "NDX"], {"VXN": {"implied_volatility_of": "NDX", "tenor": "1M"}})
    assert uses(desk.universe.descriptions)["VXN"] == ("NDX", 1 / 12)


def test_a_volatility_follows_its_underlying_through_snapshots_until_it_is_removed(desk):
    desk.rename({"IDX": "KO", "KO": "IDX"})
    desk = Desk.from_bytes(desk.to_bytes())
    assert uses(desk.universe.descriptions)["VOL"] == ("KO", 0.25)
    desk.remove(["KO"])
    desk.add(["KO"])
    assert "VOL" not in Desk.from_bytes(desk.to_bytes()).universe.descriptions


def test_a_history_names_an_underlying_by_its_latest_symbol():
    history = History.of(closes(SYMBOLS, 3), series=FACTS)
    assert history.facts(history.identities["VOL"]).implied_volatility_of == "IDX"
    history.rename({"IDX": "NEW"})
    assert history.facts(history.identities["VOL"]).implied_volatility_of == "NEW"


def test_a_fact_lapses_with_what_it_rested_on(desk):
    desk.describe({"LONG": {"curve": "own"}, "VOL": {"kind": "rate"}})
    desk.describe({"SHORT": {"kind": "price"}, "LONG": {"tenor": None}})
    desk.describe({"VOL": {"implied_volatility_of": None}})
    assert desk.universe.descriptions == {each: {"kind": "rate"} for each in ("VOL", "LONG")}


@pytest.mark.parametrize(
    ("text", "years"),
    [
        *[("3M", 0.25), ("10Y", 10), ("6 Mo", 0.5), ("0.25", 0.25), ('"0,5"', 0.5), ("30 yrs", 30)],
        *[("1.5 Month", 0.125), ("13W", 91 / 365), ("30D", VIX), ("2-year", 2), (".5", 0.5)],
    ],
)
def test_a_table_gives_tenors_as_people_write_them(text, years):
    table = f"Ticker,Tenor,Curve,Implied volatility of\nA,{text},UST,\nV,,,A\n"
    assert read_series(table.encode()) == {
        "A": {"tenor": years, "curve": "UST"},
        "V": {"implied_volatility_of": "A"},
    }
    assert years_in(written(years)) == years


@pytest.mark.parametrize("text", ["soon", "0", "-1", "101Y", "7-10Y", "3Q", "1e400", "9" * 400])
def test_a_tenor_that_is_none_is_refused_with_its_line(text):
    with pytest.raises(InputError, match=r"line 3: The tenor"):
        read_series(f"symbol,tenor\nA,1\nB,{text}\n".encode())


def test_records_give_their_tenors_in_years():
    assert read_series(b'{"A": {"tenor": "6M"}}') == {"A": {"tenor": 0.5}}


@pytest.mark.parametrize(
    "implied",
    [
        {"DGS1MO": ("USD", 1 / 12), "DGS6MO": ("USD", 0.5), "DGS30": ("USD", 30)},
        {"^IRX": ("USD", 0.25), "^FVX": ("USD", 5), "^TNX": ("USD", 10), "^TYX": ("USD", 30)},
        {"US10Y": ("USD", 10), "DE10Y": ("EUR", 10), "IT10Y": ("IT", 10), "GB2YT=RR": ("GBP", 2)},
        {"USGG10YR Index": ("USD", 10), "USGG3M": ("USD", 0.25)},
        {"1 Mo": ("USD", 1 / 12), "1.5 Month": ("USD", 0.125), "30 Yr": ("USD", 30)},
        {"3M": (None, 0.25), "10Y": (None, 10)},
        {"DGS10": ("USD", 10), "DFII5": None, "T10Y2Y": None, "BAA10Y": None, "DTB3": None},
        {"10Y BBB yield": None, "USD 5Y swap rate": None, "10Y real yield": None, "SOFR": None},
        {"5 YR": None, "10 YR": None, "30 YR": None},
        {"^TNX": None, "DGS10": ("USD", 10), "10Y": None, "^FVX": ("USD", 5)},
        {"^VIX": ("^GSPC", VIX), "^VIX3M": ("^GSPC", 0.25), "^GSPC": None, "SPY": None},
        {"VXN": ("NDX", VIX), "NDX": None, "RVX": None, "VIXCLS": ("SPY", VIX), "SPY": None},
        {"V2X Index": ("SX5E Index", VIX), "SX5E Index": None, "VSTOXX": None},
        {"3M": None, "KO": None, "VIXY": None, "SPX": None},
    ],
    ids=lambda implied: next(iter(implied)),
)
def test_well_known_symbols_imply_their_facts(implied):
    prices, expected = read(*implied), {k: each for k, each in implied.items() if each}
    assert uses(prices.attrs["series"]) == uses(prices.attrs["inferred"]) == expected
    assert all(each in " ".join(prices.attrs["notes"]) for each in expected)
    assert uses(Desk(implied, series=series_in(prices), currency="USD").universe.descriptions) == (
        expected
    )


def test_files_that_were_read_apart_agree_on_one_series_for_each_tenor():
    files = [read(symbol).to_parquet() for symbol in ("^TNX", "DGS10", "^VIX", "SPX")]
    prices = read_prices(*files)
    assert uses(prices.attrs["series"]) == {"DGS10": ("USD", 10), "^VIX": ("SPX", VIX)}
    assert "no tenor for ^TNX" in " ".join(prices.attrs["notes"])


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        ({"DGS2": {"kind": "price"}}, {"DGS10": ("USD", 10)}),
        ({"DGS2": {"tenor": None}}, {"DGS10": ("USD", 10)}),
        ({"DGS2": {"curve": "own"}}, {"DGS2": ("own", 2), "DGS10": ("USD", 10)}),
        ({"SWAP": {"kind": "rate", "tenor": 10}}, {"SWAP": (None, 10)}),
    ],
)
def test_what_was_inferred_gives_way_to_what_is_stated(series, expected):
    prices = read("DGS2", "DGS10", "SWAP", "VIX", "SPX").drop(columns="SPX")
    history = History.of(prices, series=series, currency="USD")
    assert uses(history.universe.descriptions) == expected


def test_inferred_facts_change_no_forecast():
    prices = read_prices(closes(["SPX", "VIX", "US2Y", "DE10Y"], 40).to_csv().encode())
    rates = {symbol: {"kind": "rate"} for symbol in ("US2Y", "DE10Y")}
    assert len(uses(series_in(prices))) == 3
    bare, told = (
        [*Desk(prices.columns, series=series, currency="USD").run(closes_in(prices))][-1].forecast
        for series in (rates, series_in(prices))
    )
    assert np.array_equal(bare.covariance, told.covariance)
    assert np.array_equal(bare.mean, told.mean)
