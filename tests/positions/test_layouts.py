"""A correct file is read as a person reads it, with no warning, whatever its layout."""

import json

import pytest

from sgdlm import read_positions
from tests.positions import exports
from tests.positions.layouts import LANGUAGES, LAYOUTS
from tests.positions.test_reading import EXPORTS, held, read


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_every_holding_once(name):
    text, holdings, about = LAYOUTS[name]
    statement = read_positions(f"{text}\n".encode())
    assert held(statement, "kind", "quantity", "value", "currency") == holdings
    assert (statement.currency, statement.total, statement.warnings) == (*about, ())


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_has_no_warning(name):
    assert read(getattr(exports, name)).warnings == ()


@pytest.mark.parametrize("language", LANGUAGES)
def test_headers_sections_cash_and_totals_in_each_language(language):
    *header, shares, bonds, cash, total = LANGUAGES[language].split(",")
    statement = read(
        f"{';'.join(header)} / {shares} / KO;10;60,5;605,0;EUR / T;5;20;100;EUR / "
        f"{total} {shares};;;705; / {bonds} / NB27;2000;98;1960;EUR / {cash};;;35;EUR / "
        f"{total};;;2700;"
    )
    assert held(statement, "kind", "multiplier", "value") == {
        "KO": ("security", 1, 605),
        "T": ("security", 1, 100),
        "NB27": ("bond", 0.01, 1960),
        cash: ("cash", 1, 35),
    }
    assert (statement.currency, statement.total, statement.warnings) == ("EUR", 2700, ())


LOTS = "Symbol,Acquired,Qty,Value"
FULL = "Symbol,Name,Qty,Value / KO,Coke,10,600 / PEP,Pepsi,2,340 / T,ATT,5,85"
ONCE = {"KO": 10, "PEP": 2, "T": 5}


@pytest.mark.parametrize(
    ("rows", "quantities"),
    [
        (f"{LOTS} / KO,,, / ,2020-01-02,10,600 / ,2021-01-04,5,300 / T,,2,34", {"KO": 15, "T": 2}),
        (f"{LOTS} / KO,,15,900 / ,2020-01-02,10,600 / ,2021-01-04,5,300", {"KO": 15}),
        (f"{LOTS} / KO,2020-01-02,10,600 / ,2021-01-04,10,600", {"KO": 20}),
        (f"{LOTS} / KO,Various,15,900 / KO,2020-01-02,10,600 / KO,2021-01-04,5,300", {"KO": 15}),
        (f"{LOTS} / KO,2020-01-02,10,600 / KO,2021-01-04,5,300 / KO,,15,900", {"KO": 15}),
        (f"{LOTS} / KO,2020-01-02,10,600 / KO,2021-01-04,5,300 / KO Total,,15,900", {"KO": 15}),
        (f"{LOTS} / KO,2019-01-02,15,900 / KO,2020-01-02,10,600 / KO,2021-01-04,5,300", {"KO": 30}),
        ("Symbol,Qty / KO,15 / Lot 1,10 / Lot 2,5 / T,2", {"KO": 15, "T": 2}),
        ("Symbol,Qty / KO, / 01/15/2020,10 / 01/15/2021,5 / Total,15", {"KO": 15}),
        ("Symbol,Qty / KO,15 / ,10 / ,5 / T,2 / ,17", {"KO": 15, "T": 2}),
        ("Symbol,Date,Qty,Cost,Price / KO,2020-01-02,10,50,60 / KO,2021-01-04,5,55,60", {"KO": 15}),
        (
            "Symbol,Trade Date,Qty,Price,Commission / KO,2020-01-02,10,50,1 / KO,2021-01-04,5,55,1",
            {"KO": 15},
        ),
        ("Symbol,Side,Qty,Commission / KO,L,10,1 / T,S,5,1", {"KO": 10, "T": -5}),
        ("Symbol,Qty,Rating / KO,10,Buy / T,5,Sell", {"KO": 10, "T": 5}),
        ("Symbol,Qty,High,Low,Last / KO,10,61,59,60", {"KO": 10}),
        ("Short Treasury Bond Fund / Symbol,Qty / KO,10", {"KO": 10}),
        ("Symbol,Qty / Short / Equities / KO,10 / Long / Equities / T,5", {"KO": -10, "T": 5}),
        ("Symbol,Qty,Value / Staples,,940 / KO,10,600 / PEP,2,340 / Phones,,85 / T,5,85", ONCE),
        ("Symbol,Qty,Value / KO,10,600 / PEP,2,340 / Staples,,940 / T,5,85 / Phones,,85", ONCE),
        ("Symbol,Qty, / KO,10,core / T,5,", {"KO": 10, "T": 5}),
        ("Symbol,Qty / KO,10 shares / T,5 Stk.", {"KO": 10, "T": 5}),
        ("Symbol,Qty,Notes / KO,10,buy / T,5,", {"KO": 10, "T": 5}),
        ("Name,Qty / Equities,50 / Bonds,50", {"Equities": 50, "Bonds": 50}),
        ("Symbol,Name,Qty / CASH,High Interest Cash ETF,100", {"CASH": 100}),
        (f"{FULL} / Closed positions / Symbol,Qty,Last / F,9,12", ONCE),
        (f"{FULL} / Pending orders / F,Ford,9,108", ONCE),
        # Repeats.
        ("Top 1 / Name,Weight / Coke,60 / Symbol,Qty,Weight / KO,1,60 / T,2,40", {"KO": 1, "T": 2}),
        (f"{FULL} / Cash,,,9 / Currency,Balance / USD,9", ONCE | {"Cash": None}),
        ("Account,Symbol,Qty / A1,KO,10 / B2,KO,5 / All Accounts,KO,15", {"KO": 15}),
        (f"{FULL} / {FULL}", ONCE),
        (f"{FULL} / Total,,,1025 / {FULL} / Total,,,1025 / {FULL} / Total,,,1025", ONCE),
        (f"Top 2 holdings / Name,Value / Coke,600 / Pepsi,340 / All holdings / {FULL}", ONCE),
        (f"{FULL} / Largest positions / Symbol,Value / KO,600", ONCE),
        (f"Symbol,Value / KO,600 / PEP,340 / T,85 / {FULL}", ONCE),
        (f"Name,Value / Staples,940 / Phones,85 / {FULL}", ONCE),
        (f"Summary / {FULL} / Detail / {FULL.replace('10,600', '4,240 / KO,Coke,6,360')}", ONCE),
        (f"{FULL} / Look-through / Symbol,Qty,Value / XOM,9,1025", ONCE),
        (f"{FULL} / Top holdings / KO,Coke,10,600 / PEP,Pepsi,2,340", ONCE),
        (
            "All accounts / Symbol,Qty / KO,15 / T,5 / Account 111 / Symbol,Qty / KO,10 / T,5 / "
            "Account 222 / Symbol,Qty / KO,5",
            {"KO": 15, "T": 5},
        ),
        # No repeats.
        (f"Account 111 / {FULL} / Account 222 / {FULL}", {"KO": 20, "PEP": 4, "T": 10}),
        (f"Account,A1 / {FULL} / Account,B2 / {FULL}", {"KO": 20, "PEP": 4, "T": 10}),
        (f"{FULL} / {FULL} / Total,,,2050", {"KO": 20, "PEP": 4, "T": 10}),
        (f"Ann / {FULL} / Bob / Symbol,Qty,Value / KO,1,60 / T,1,17", ONCE | {"KO": 11, "T": 6}),
        ("Symbol,Qty / Growth / KO,10 / Income / KO,10 / T,5", {"KO": 20, "T": 5}),
        ("Symbol,Name,Qty / KO,Coca-Cola Co,10 / KO,COCA COLA CO COM,5", {"KO": 15}),
        (
            "Symbol,Name,Qty / GOOG,Alphabet,10 / Symbol,Name,Qty / GOOGL,Alphabet,10",
            {"GOOG": 10, "GOOGL": 10},
        ),
        # One ticker, and two things.
        (
            "Symbol,Name,Qty / MRK,Merck & Co,10 / MRK,Merck KGaA,5",
            {"MRK (Merck & Co)": 10, "MRK (Merck KGaA)": 5},
        ),
        (
            "Symbol,ISIN,Qty / SAN,FR0000120578,10 / SAN,ES0113900J37,5",
            {"SAN (FR0000120578)": 10, "SAN (ES0113900J37)": 5},
        ),
        (
            "Symbol,Currency,Qty,Value (EUR) / BA,USD,10,1800 / BA,GBP,120,1800",
            {"BA (USD)": 10, "BA (GBP)": 120},
        ),
        (
            "Symbol,Qty,Strike,Put/Call,Expiry / SPY,1,500,P,2024-06-21 / SPY,2,500,P,2024-09-20",
            {"SPY 500 P (2024-06-21)": 1, "SPY 500 P (2024-09-20)": 2},
        ),
    ],
)
def test_each_share_is_counted_once(rows, quantities):
    statement = read(rows)
    assert (held(statement, "quantity"), statement.warnings) == (quantities, ())


def test_a_funds_repeated_title_and_table_are_its_look_through():
    table = "Hedged Fund / Ticker,Value,Weight (%),Quantity / {} / USD,10,1,10"
    statement = read(
        " / ".join(map(table.format, ("EWG,990,99,33", "SAP,590,59,3 / SIE,400,40,2")))
    )
    assert (held(statement, "value"), statement.warnings) == ({"EWG": 990, "USD": 10}, ())


def test_a_statement_of_sections_that_was_pasted_twice_is_read_once():
    once, twice = (read(exports.INTERACTIVE_BROKERS * times) for times in (1, 2))
    assert (twice.holdings, twice.total, twice.warnings) == (once.holdings, once.total, ())


def test_the_lists_of_a_document_are_accounts_or_repeats():
    some = [{"symbol": "KO", "quantity": 10}, {"symbol": "T", "quantity": 5}]
    for document, quantity in (
        ({"positions": some, "top_holdings": some[:1]}, 10),
        ({"positions": some, "orders": [some[0] | {"side": "buy"}]}, 10),
        ([{"id": "A", "positions": some}, {"id": "B", "positions": some}], 20),
    ):
        assert held(read_positions(json.dumps(document).encode()), "quantity")["KO"] == quantity


@pytest.mark.parametrize(
    ("rows", "kind", "multiplier"),
    [
        (
            "ISIN,Description,Nominal,Price / IT0000000002,BTP 2.50% 01/12/2032,3000,98.5",
            "bond",
            0.01,
        ),
        ("Description,Qty,Price / T 4 1/4 05/15/34,3000,98.5", "bond", 0.01),
        ("Ticker,Name,Qty,Price / WST,WST 3.85 08/04/2046,3000,81", "bond", 0.01),
        ("Ticker,Face,Price / WST,3000,98.5", "bond", 0.01),
        ("ISIN,Nominal,Price / IT0000000002,3000,98.5", "bond", 0.01),
        ("Ticker,Qty,Price / WST,3000,98.5%", "bond", 0.01),
        ("Ticker,Qty,Price,Coupon,Maturity / WST,3000,98.5,4.5,2030-06-15", "bond", 0.01),
        ("Ticker,Shares,Par,Price,Value / WST,,3000,98.5,2955", "bond", 0.01),
        ("ISIN,Qty,Price,Value / US1234567890,3000,98.5,2990", "bond", 0.01),
        ("ISIN,Qty,Price / Bonds / XS0000000001,3000,98.5", "bond", 0.01),
        ("Ticker,Qty,Price / Bonds / TLT,3000,98.5", "security", 1),
        (
            "ISIN,Name,Type,Qty,Price / IE0000000001,Euro Bond UCITS ETF,Bonds,3000,98.5",
            "security",
            1,
        ),
        ("Ticker,Name,Qty,Price / BACL,WEST 7.25% PFD 2030,100,25", "security", 1),
        ("Ticker,Nominal,Price / THYAO,3000,98.5", "security", 1),
        ("ISIN,Nominal,Price,Value / CH0000000001,3000,98.5,295500", "security", 1),
        ("ISIN,Qty,Price,Value / GB0000000001,3000,98.5,2955", "security", 1),
        ("Ticker,Qty,Price,Notional / Futures / ES,2,5300,530000", "future", 50),
        ("Ticker,Qty,Price,Value,Notional / ES,2,5300,0,530000", "future", 50),
        ("Ticker,Qty,Price,Value,Type / CL,2,80,160000,Futures", "future", 1000),
    ],
)
def test_what_a_row_holds_decides_its_multiplier(rows, kind, multiplier):
    statement = read(rows)
    assert (*held(statement, "kind", "multiplier").values(),) == ((kind, multiplier),)
    assert statement.warnings == ()


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            "Ticker,Type,Qty,Value,Notional / ES,Future,-2,,530000",
            {"notional": -530000, "multiplier": 1, "value": None},
        ),
        (
            "Ticker,Type,Qty,Price,Value,Notional,Currency,Market Currency / "
            "VG,Future,2,5000,0,108700,USD,EUR",
            {"notional": 108700, "multiplier": 1, "listed_in": "EUR", "price": None},
        ),
        (
            "Ticker,Currency,Shares,Market Value (EUR) / WST,USD,10,1600",
            {"value": 1600, "currency": "EUR", "listed_in": "USD"},
        ),
        (
            "Ticker,Currency,Value,Weight / WST,USD,600,60 / NRD,EUR,400,40 / Base currency,EUR",
            {"value": 600, "currency": "EUR", "listed_in": "USD"},
        ),
        (
            "Ticker,Currency,Qty,Price,Value / WST,USD,10,200,1840 / NRD,EUR,4,100,400",
            {"value": 2000, "currency": "USD", "base_value": 1840, "listed_in": None},
        ),
        (
            "Ticker,Currency,Qty,Price,Value (EUR) / NTH,GBP,100,480,560",
            {"price": 4.8, "value": 480, "currency": "GBP", "base_value": 560},
        ),
        (
            "Ticker,Qty,Price,Local value,Value in EUR / WST,10,200,2000,1840",
            {"value": 1840, "currency": "EUR", "price": None},
        ),
        (
            "Currency,CAD / Symbol,Value / RY,5 / Currency,USD / Symbol,Value / KO,6",
            {"currency": "CAD"},
        ),
        (
            "Name,Currency,Quantity,Value (EUR) / Cash,USD,1000,920",
            {"kind": "cash", "value": 1000, "currency": "USD", "base_value": 920},
        ),
        (
            "Ticker,Name,Price,Shares,Value ($) / ,JAPANESE YEN,0.01,330000,2178",
            {"kind": "cash", "value": 330000, "currency": "JPY", "base_value": 2178},
        ),
        ("銘柄（コード）,保有数 / 1111 北食品,100", {"name": "1111"}),
        ("ISIN/WKN,Qty / DE0008404005/840400,1", {"identifiers": ("DE0008404005", "840400")}),
        ("Name,Qty / Nord AG (DE0001234565),1", {"identifiers": ("DE0001234565",)}),
        ("Ticker,Qty,Price/Earnings / KO,1,25", {"price": None}),
        ("Ticker;Stück;Kurs;Kurs;Wert / KO;2;50;60;120", {"price": 60}),
        ("Ticker,Qty,% / KO,10,-2.5 / T,5,1.5", {"quantity": 10, "weight": None}),
        ("代码,市值（万元）,币种 / 600000,12.5,人民币", {"value": 125000, "currency": "CNY"}),
        ("Ticker;Wert TEUR / KO;12", {"value": 12000, "currency": "EUR"}),
        (
            "Ticker,Qty,Handelsplatz,Standort,Wertpapierart / KO,1,NYSE,USA,Aktie",
            {"tags": {"exchange": "NYSE", "country": "USA", "asset_class": "Aktie"}},
        ),
    ],
)
def test_the_fields_of_the_first_holding(rows, expected):
    statement = read(rows)
    assert {what: getattr(statement.holdings[0], what) for what in expected} == expected
    assert statement.warnings == ()


@pytest.mark.parametrize(
    ("rows", "options", "currency", "total"),
    [
        ("Symbol,Value / KO,70 / Total,70 / Cash,5", {}, None, None),
        ("Symbol,Value / KO,70 / Total,70 / Cash,5 / Grand total,75", {}, None, 75),
        ("Symbol,Qty,Value / KO,1,70 / T,2,30 / Total value,100", {}, None, None),
        ("Symbol,Value,Currency / KO,70,USD / SAP,30,EUR", {}, None, None),
        ("Symbol,Qty,Currency / SAP,3,EUR / Cash,30,USD", {}, None, None),
        ("Net assets,101 / Symbol,Value (CHF) / KO,70 / T,30", {}, "CHF", 101),
        ("Symbol,Value / Long / KO,70 / Short / T,30 / Total,40", {}, None, 40),
        (
            "Account,Symbol,Value / A1,KO,70 / ,T,5 / ,Total,75 / B2,T,3",
            {"account": "A1"},
            None,
            75,
        ),
        (exports.GERMAN, {"default_currency": "CHF"}, "EUR", 65088),
        (exports.SCHWAB, {"account": "222"}, "USD", 2000),
        (
            "Account,Symbol,Value / A1,KO,70 / A1,Total,70 / B2,T,30 / B2,Total,30",
            {},
            None,
            100,
        ),
        ("Account,Symbol,Value / A1,KO,70 / B2,T,30 / ,Total,100", {"account": "A1"}, None, None),
    ],
)
def test_the_total_is_of_just_the_holdings_that_are_returned(rows, options, currency, total):
    statement = read(rows, **options)
    assert (statement.currency, statement.total, statement.warnings) == (currency, total, ())
