"""Each export gives the holdings that a person reads in it, and a doubtful one says why not."""

import datetime as dt
import gc
import gzip
import io
import itertools
import json
import zipfile
from contextlib import suppress

import pandas as pd
import pytest

from sgdlm import InputError, read_positions, read_prices
from sgdlm.prices import AmbiguityError
from tests.positions import exports

QUARTER_END = dt.date(2024, 3, 28)


def workbook(**sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file) as writer:
        for name, rows in sheets.items():
            frame = pd.DataFrame(itertools.zip_longest(*rows)).T
            frame.to_excel(writer, sheet_name=name, header=False, index=False)
    return file.getvalue()


def as_bytes(export):
    if isinstance(export, list):
        return workbook(holdings=export)
    return (export.replace(" / ", "\n").rstrip("\n") + "\n").encode()


def read(export, **options):
    return read_positions(as_bytes(export), **options)


def held(statement, *fields):
    rows = {h.name: tuple(getattr(h, field) for field in fields) for h in statement.holdings}
    assert len(rows) == len(statement.holdings)
    return {name: row if len(fields) > 1 else row[0] for name, row in rows.items()}


DEGIRO = {
    "CASH & CASH FUND & FTX CASH (EUR)": ("cash", None, 1, -12.5, "EUR"),
    "US0378331005": ("security", 10, 1, 2100, "USD"),
    "NL0010273215": ("security", 2, 1, 1105, "EUR"),
}
EXPORTS = {
    "INTERACTIVE_BROKERS": (
        (QUARTER_END, "USD", 27600),
        {
            "SAP": ("security", 20, 1, 3610, "EUR"),
            "AAPL": ("security", 100, 1, 17150, "USD"),
            "KO": ("security", -40, 1, -2400, "USD"),
            "AAPL 18DEC26 260 C": ("option", 2, 100, 900, "USD"),
            "ESM4": ("future", -1, 50, -265000, "USD"),
            "Cash (EUR)": ("cash", None, 1, 200, "EUR"),
            "Cash (USD)": ("cash", None, 1, 1000, "USD"),
        },
    ),
    "SCHWAB": (
        (dt.date(2024, 3, 4), "USD", 417000),
        {
            "BRK/B": ("security", 1005, 1, 402000, "USD"),
            "912828YK0": ("bond", 10000, 0.01, 9850, "USD"),
            "XYZ 12/18/2026 50.00 C": ("option", -2, 100, -300, "USD"),
            "Cash & Cash Investments": ("cash", None, 1, 5450, "USD"),
        },
    ),
    "FIDELITY": (
        (QUARTER_END, "USD", None),
        {
            "SPAXX**": ("cash", None, 1, 1500.25, "USD"),
            "AAPL": ("security", 15.125, 1, 3025, "USD"),
            "-AAPL260116P00200000": ("option", 1, 100, 300, "USD"),
            "Pending activity": ("cash", None, 1, -200, "USD"),
            "912828YK0": ("bond", 2000, 0.01, 1970, "USD"),
            "CASH": ("security", 10, 1, 700, "USD"),
        },
    ),
    "DEGIRO": ((None, "EUR", None), DEGIRO),
    "DEGIRO_IN_ONE_CELL": ((None, "EUR", None), DEGIRO),
    "ISHARES": (
        (QUARTER_END, "USD", None),
        {
            "SAN (Paris)": ("security", 500, 1, 50000, "USD"),
            "SAN (Madrid)": ("security", 8000, 1, 40000, "USD"),
            "PRIVATE CO": ("security", 100, 1, 1000, "USD"),
            "XTSLA": ("cash", None, 1, 7920, "USD"),
            "EUR": ("cash", None, 1, 1000, "EUR"),
            "ESM4": ("future", 2, 50, 0, "USD"),
        },
    ),
    "SPDR": (
        (QUARTER_END, "USD", None),
        {
            "BRK.B": ("security", 1250, 1, None, "USD"),
            "US DOLLAR": ("cash", None, 1, 9549.5, "USD"),
            "123CVR016": ("security", 300, 1, None, "USD"),
        },
    ),
    "VANGUARD": (
        (None, None, None),
        {"VTI": ("security", 8.25, 1, 2145, None), "VMFXX": ("cash", None, 1, 90.5, None)},
    ),
    "GERMAN": (
        (QUARTER_END, "EUR", 65088),
        {
            "FR0000120271": ("security", 1000, 1, 63500, "EUR"),
            "US0378331005": ("security", 10, 1, 1715, "USD"),
        },
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_every_holding_once(name):
    statement, (about, holdings) = read(getattr(exports, name)), EXPORTS[name]
    assert held(statement, "kind", "quantity", "multiplier", "value", "currency") == holdings
    assert (statement.date, statement.currency, statement.total) == about


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_refused_as_prices(name):
    with pytest.raises(InputError, match=r"not prices\. Load it as a book"):
        read_prices(as_bytes(getattr(exports, name)))


def test_identifiers_tags_weights_and_converted_values_come_with_a_holding():
    assert held(read(exports.INTERACTIVE_BROKERS), "identifiers")["SAP"] == ("SAP", "DE0007164600")
    assert held(read(exports.ISHARES), "tags")["SAN (Paris)"]["sector"] == "Health Care"
    assert read("Security,Position / KO US Equity,5").holdings[0].identifiers[1] == "KO"
    assert held(read(exports.SPDR), "weight")["BRK.B"] == 0.98125
    assert held(read(exports.DEGIRO), "base_value")["US0378331005"] == 1944.44


@pytest.mark.parametrize(
    ("export", "account", "names"),
    [(exports.FIDELITY, "roth ira", ["912828YK0", "CASH"]), (exports.SCHWAB, "222", ["BRK/B"])],
)
def test_one_account_can_be_chosen(export, account, names):
    statement = read(export, account=account)
    assert list(held(statement, "weight")) == names
    assert sum(held(statement, "weight").values()) == 1


@pytest.mark.parametrize(
    ("rows", "field", "sizes"),
    [
        ("symbol,quantity / KO,10 / NA,(5) / 7203,2 / NOK,3", "quantity", [10, -5, 2, 3]),
        ('Ticker,Position / KO,"1,000" / PEP,50', "quantity", [1000, 50]),
        ("Ticker;Anzahl / KO;1.000 / PEP;50", "quantity", [1000, 50]),
        ("Ticker,Shares / KO,1.125 / PEP,50", "quantity", [1.125, 50]),
        ("Ticker;Qty;Price;Value / KO;1.125;8;9000", "quantity", [1125]),
        ("Ticker,Side,Qty / KO,Long,10 / PEP,Short,5 / T,Short,-2", "quantity", [10, -5, -2]),
        ("Ticker,Qty / KO,10 / Short positions / PEP,5", "quantity", [10, -5]),
        ("Ticker,Qty,Price,Value / KO,5,60,-300", "quantity", [-5]),
        ("Ticker,Qty / KO,10 / Ticker,Qty / PEP,5 / KO,1 / Total,16", "quantity", [11, 5]),
        ("Date,Ticker,Qty / 2020-01-02,KO,10 / 2021-05-03,PEP,5", "quantity", [10, 5]),
        ("Holding,Amount / KO,$600 / PEP,-$150", "value", [600, -150]),
        ("Symbol,Amount / KO,$600 / PEP,-$150 / Cash,$20", "value", [600, -150, 20]),
        ("Name,Value / Total Bond Market,70 / Growth,30 / Total,100", "value", [70, 30]),
        ("Symbol,Value / KO,70 / PEP,30 / Total stocks,100 / TLT,5 / ,105", "value", [70, 30, 5]),
        ("Symbol,Qty,Value / Equities,,100 / KO,1,70 / PEP,1,30", "value", [70, 30]),
        ("Symbol,Name,Qty,Value / KO,Coke,1,70 / Cash balance,12.5", "value", [70, 12.5]),
        ("Cash:,12.5 / Symbol,Value / KO,70", "value", [70, 12.5]),
        ("Symbol,Value / KO,70 / Currency,Balance / EUR,12.5", "value", [70, 12.5]),
        ("Symbol,Qty,Price / KO,1,70 / TOTAL,2,30", "quantity", [1, 2]),
        ("Symbol,Qty,Price / KO,1,70 / PEP,2,30 / Total,3,100", "quantity", [1, 2]),
        ("Symbol,Value / KO,$70 / Pay Date,Symbol,Amount / 2024-01-02,KO,$1", "value", [70]),
        ("Ticker,Long Qty,Short Qty,Value / KO,10,,600 / T,,5,85", "value", [600, -85]),
        ("Ticker,Qty,Strike,Put/Call / SPY,100,0, / SPY,-2,500,P", "quantity", [100, -2]),
        ("Ticker,Qty / KO Jan 16 '26 $60 Call,1", "multiplier", [100]),
        ("Ticker,Market Value ($000) / KO,600", "value", [600_000]),
        ("Ticker,Weight (bps) / KO,600", "weight", [0.06]),
        ("Pie,Name,Value / KO,Coke,70 / T,ATT,30 / Total,Mine,100", "value", [70, 30]),
        ("Symbol,Weight / KO,0.6 / PEP,0.4", "weight", [0.6, 0.4]),
        ("Symbol,Weight / KO,130 / PEP,-30", "weight", [1.3, -0.3]),
        ("Symbol,Weight / KO,1.3 / PEP,-0.3", "weight", [1.3, -0.3]),
        ("Symbol,Weight (%) / KO,2 / PEP,1", "weight", [0.02, 0.01]),
        ("Symbol,Allocation / KO,60% / Cash,40%", "weight", [0.6, 0.4]),
        ("Symbol,Qty,Price (p),Value (£) / BP,100,480,480", "price", [4.8]),
        ("Symbol,Qty,Price,Value,Currency / BP,100,480,480,GBP", "price", [4.8]),
        ("Symbol,Qty,Price,Value,Currency / SAP,10,180,1950,EUR", "value", [1800]),
    ],
)
def test_a_table_of_ones_own(rows, field, sizes):
    assert list(held(read(rows), field).values()) == pytest.approx(sizes)


def test_a_statement_may_have_an_empty_row_but_not_lose_its_header():
    lines = exports.INTERACTIVE_BROKERS.splitlines()
    header = next(at for at, line in enumerate(lines) if line.startswith("Open Positions"))
    with pytest.raises(InputError, match=f"line {header + 1} has no header"):
        read("\n".join(lines[:header] + lines[header + 1 :]))
    assert len(read("\n".join([*lines, "Open Positions,Data,,,"])).holdings) == 7


def test_other_formats_give_the_same_holdings():
    frame = pd.DataFrame({"symbol": ["KO", "Cash"], "quantity": [1.125, 500]})
    for data in (
        frame.to_parquet(),
        frame.to_json(orient="records").encode(),
        gzip.compress(frame.to_csv(sep="\t").encode("utf-16")),
        workbook(cover=[["Our book"]], book=[list(frame), *frame.to_numpy().tolist()]),
        json.dumps({"positions": {"KO": 1.125}, "cash": 500}).encode(),
        json.dumps({"holdings": [{"ticker": "KO", "qty": 1.125}], "cash": {"USD": 500}}).encode(),
    ):
        sizes = held(read_positions(data), "kind", "quantity", "value").values()
        assert list(sizes) == [("security", 1.125, None), ("cash", None, 500)]


def test_a_fund_of_funds_is_not_counted_twice():
    header = "Ticker,Market Value,Weight (%)"
    statement = read(f"{header} / XIC,1000,100 / Look-through / {header} / RY,600,60 / TD,399,40")
    assert held(statement, "value") == {"XIC": 1000}
    assert "divides the same total in another way" in " ".join(statement.notes)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("Symbol,Value / KO,70 / Total,100", "a total of 100.00, but the rows sum to 70.00"),
        ("Symbol,Qty,Price,Value / KO,10,60,900", "KO is not its quantity times its price"),
        ("Symbol,Weight / KO,60 / PEP,30", "They sum to 90.0%"),
        ("Symbol,Qty / /ESM4,1", "no multiplier for /ESM4"),
    ],
)
def test_what_does_not_add_up_is_remarked(rows, said):
    assert said in " ".join(read(rows).notes)


@pytest.mark.parametrize(
    ("rows", "option", "value", "field", "first"),
    [
        ("Symbol,Amount / KO,600", "quantity_column", "Amount", "quantity", 600),
        ("Symbol,Lots / KO,6", "quantity_column", "Lots", "quantity", 6),
        ("Papier,Qty / KO,6", "symbol_column", "Papier", "name", "KO"),
        ("Symbol,Value (USD),Value (EUR) / KO,6,5", "value_column", "Value (EUR)", "value", 5),
        ('Symbol,Qty / KO,"1,234"', "decimal", "point", "quantity", 1234),
        ("Symbol,Weight / KO,2 / PEP,1", "weights", "percent", "weight", 0.02),
        ("Account,Symbol,Weight / A,KO,100 / B,T,100", "account", "B", "name", "T"),
        ("As of 01/02/2024 / Symbol,Qty / KO,6", "date_order", "dmy", "quantity", 6),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(rows, option, value, field, first):
    with pytest.raises(AmbiguityError) as refusal:
        read(rows)
    assert (refusal.value.option, value in refusal.value.choices) == (option, True)
    assert getattr(read(rows, **{option: value}).holdings[0], field) == first


def test_two_sheets_of_positions_are_not_summed():
    data = workbook(May=[["Symbol", "Qty"], ["KO", 1]], June=[["Symbol", "Qty"], ["KO", 2]])
    with pytest.raises(AmbiguityError, match="Set sheet to May or June"):
        read_positions(data)
    assert held(read_positions(data, sheet="June"), "quantity") == {"KO": 2}


def test_a_dollar_sign_can_be_another_dollar():
    assert read("Symbol,Value / RY,$5", default_currency="CAD").holdings[0].currency == "CAD"


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("Date,KO,PEP / 2024-01-02,60,170 / 2024-01-03,61,171", "holds prices by date"),
        ("Date,Symbol,Close,Volume / 2024-01-02,KO,60,1000", "holds prices by date"),
        ("Date,Symbol,High,Low,Close,Quantity / 2024-01-02,KO,61,59,60,9", "holds prices by date"),
        ("Symbol,2024-01-02,2024-01-03 / KO,60,61", "holds prices by date"),
        ("Date,Symbol,Value / 2024-01-02,KO,60 / 2024-01-03,KO,61", "KO on several dates"),
        ("Symbol,Close / KO,60", "heads prices, with no quantity"),
        ("Trade Date,Action,Symbol,Qty / 2024-01-02,Buy,KO,5", "transactions, not positions"),
        ("KO,10 / PEP,5", "under a header such as symbol,quantity"),
        (
            "Symbol,Name,Lots / T,ATT,1 / Symbol,Name,Qty / KO,Coke,5",
            "line 1: no column is plainly",
        ),
        ("Symbol,Qty", "no positions below it"),
        ("Symbol,Qty / KO,ten", "line 2: 'ten' under 'Qty' is not a quantity"),
        ("Symbol,Qty / KO,1e99", "is not a quantity"),
        ("Symbol,Qty / KO,1,000", "line 2 has more cells"),
        ("Symbol,Qty / KO,5 / PEP,", "line 3: PEP has no quantity"),
        ("Symbol,Qty / KO,5 / ,7", "line 3 has an amount, but no symbol"),
        ("Symbol,Qty / KO,5 / T,6 / PEP;7", "line 4 is not divided"),
        ("Symbol,Side,Qty / KO,flat,5", "neither long nor short"),
    ],
)
def test_what_is_not_a_table_of_positions_is_refused_with_the_cause(rows, said):
    with pytest.raises(InputError, match=said):
        read(rows)


def test_a_file_that_is_cut_short_or_too_long_is_refused():
    with pytest.raises(InputError, match="line 3 is cut short"):
        read_positions(b"Symbol,Qty,Price,Value\nKO,10,60,600\nPEP,1")
    with pytest.raises(InputError, match="limit of 50,000 rows"):
        read_positions(b"Symbol,Qty\n" + b"KO,1\n" * 50_000)


@pytest.mark.parametrize(
    ("rows", "refused"),
    [
        ("Date,Symbol,Quantity,Price / 2024-01-02,KO,10,60 / 2024-01-02,T,5,17", True),
        ("Date,Symbol,Weight / 2024-01-02,KO,1", True),
        ("Date,Symbol,Close,Shares / 2024-01-02,KO,60,4300000000", False),
        ("Date,Symbol,Value / 2024-01-02,KO,60", False),
        ("When,Symbol,Close,Amount / 2024-01-02,KO,60,9000", False),
        ("Date,SYM,QTY,KO / 2024-01-02,40,5,60", False),
        (" / ".join(["Date,Symbol,Price,Qty", *(f"2024-01-0{d},KO,60,9" for d in "234")]), False),
    ],
)
def test_prices_beside_volumes_are_still_prices(rows, refused):
    if refused:
        with pytest.raises(InputError, match="these are positions"):
            read_prices(as_bytes(rows))
    else:
        assert read_prices(as_bytes(rows))["KO"].iloc[0] == 60


def test_a_stray_file_in_an_archive_is_passed_over():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("held.csv", "Symbol,Quantity\nKO,1\n")
        archive.writestr("manifest.xml", '<?xml version="1.0"?><files/>')
    statement = read_positions(packed.getvalue())
    assert held(statement, "quantity") == held(read("Symbol,Quantity / KO,1"), "quantity")
    assert any("Passed over: manifest.xml" in note for note in statement.notes)


@pytest.mark.parametrize("data", [b"Symbol,Quantity\nKO,100\n", b"Symbol,Quantity\n"])
def test_the_garbage_collector_runs_again_after_a_reading_or_a_refusal(data):
    with suppress(InputError):
        read_positions(data)
    assert gc.isenabled()
