"""What is doubtful has a warning with its figures, and each refusal has a remedy that works."""

import re

import pytest

from sgdlm import InputError, read_positions
from sgdlm.prices import AmbiguityError
from tests.positions.test_reading import held, read, workbook

TWO = "Symbol,Qty / KO,10 / T,5"
MORE = "Symbol,Qty / KO,12 / T,6"


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("Symbol,Value / KO,7000 / Total,7100", "7,100.00, but the rows sum to 7,000.00"),
        ("Net assets,100 / Symbol,Value / KO,70", "100.00, but the rows sum to 70.00"),
        ("Symbol,Value / KO,70 / Total stocks,90 / T,5", "90.00, but the rows sum to 70.00"),
        ("Symbol,Weight / KO,70% / Total,100%", "100.00, but the rows sum to 70.00"),
        ("Symbol,Qty,Price,Value / KO,10,60,900", "900.00 against 600.00"),
        ("Symbol,Qty,Price,Value,Currency / SAP,10,180,1950,EUR", "1,950.00 against 1,800.00"),
        ("Symbol,Qty,Price,Value (EUR),Currency / SAP,10,180,1950,EUR", "1,950.00 against 1,800"),
        ("Symbol,Qty,Price,Value (EUR),Currency / KO,10,60,5520,USD", "5,520.00 against 600.00"),
        (
            "Symbol,Qty,Price,Value (EUR),Currency / KO,10,60,540,USD / T,10,20,180,USD / "
            "F,100,12,1500,USD",
            "1,500.00 against 1,080.00",
        ),
        ("Symbol,Face,Price,Value,Type / WST,1000,98,1500,Bond", "1,500.00 against 980.00"),
        ("ISIN,Name,Nominal,Price / CH0000000001,Sud AG,3000,98", "2,940.00 against 294,000.00"),
        ("Symbol,Qty / /ESM4,2", "taken as 1 on 2 contract"),
        ("Symbol,Qty,Price,Mult,Notional / /ES,2,5300,5,530000", "530,000.00 against 53,000.00"),
        ("Symbol;Value / VOLV;500 kr", "which currency kr is"),
        ("Symbol,Currency,Value / KO,USD,70 / SAP,EUR,30 / Total,,100", "seem to be in one"),
        ("Symbol,Qty / KO,20 / 01/15/2020,10 / 01/15/2021,5", "20.00, but its lots sum to 15.00"),
        ("Symbol,Qty / KO,15 / KO,10 / KO,5", "Took 30.00 in all, and not 15.00"),
        ("Symbol,Qty,Price / SAN,10,90 / SAN,5,4", "different prices, 4 against 90.00"),
        (f"{TWO} / KO,10 / T,5", "counted once, and not 2 times"),
        (f"Ann / {TWO} / Bob / {TWO}", "another account's"),
        (f"January / {TWO} / February / {MORE}", "10.00 and 12.00 were both counted"),
        (f"{TWO} / Name,Sector,Lots / Pepsi,Staples,7", "may hold positions, such as Pepsi"),
        (f"Papier,Lots,Kurs2 / PEP,7,170 / {TWO}", "may hold positions, such as PEP"),
        ("Symbol,Qty,Value / KO,1,100 / Private loan,,100", "of 100.00 equals the rows"),
        ("Symbol,Qty,Weight / KO,10,60 / T,5,40 / KO,12,70 / T,4,30", "sum to 200% and not 100%"),
        ("Symbol,Value / KO,6 / Cash,208 / Currency,Balance / EUR,200", "200.00 and 208.00"),
        ("Top 1 / Name,Value / Coke,600 / All / Symbol,Value / KO,600 / T,85", "600.00 and 685.00"),
        ("In thousands / Symbol,Value / KO,70", "not as 1,000"),
        ("Symbol,Trade Date,Qty / KO,2024-03-28,10 / T,2024-03-28,5", "one day's trades"),
        ("Symbol,As of,Qty / KO,2024-03-28,10 / T,2024-03-27,5", "has two dates"),
    ],
)
def test_a_doubt_is_a_warning_with_its_figures(rows, said):
    statement = read(rows)
    assert [said in warning for warning in statement.warnings] == [True]
    assert set(statement.warnings) <= set(statement.notes)


def test_a_sheet_that_may_hold_positions_is_not_passed_over_in_silence():
    data = workbook(shares=[["Symbol", "Qty"], ["KO", 1]], more=[["A", "B", "C"], ["PEP", 7, 170]])
    assert "'more', which may hold positions" in read_positions(data).warnings[0]


@pytest.mark.parametrize(
    "rows",
    [
        "Trade Date,Symbol,Side,Quantity,Price,Commission / 2024-03-01,KO,BUY,10,60,1",
        "Date,Symbol,Quantity,Price,Commission / 2024-03-01,KO,10,60,1 / 2024-03-01,T,-5,17,1",
        "Symbol,Side,Quantity / KO,Buy,10 / T,Sell,5",
        "Symbol,B/S,Quantity,Price / KO,B,10,60 / T,S,5,17",
        "Symbol,Action,Quantity / KO,Sell Short,10 / T,Buy to Cover,5",
        "Date,Symbol,Side,Quantity,Price,Market Value / 2024-03-01,KO,BUY,10,60,600",
        "Symbol,Side,Qty,Limit Price,Last,Status / KO,Buy,10,59,60,Working",
        "Order ID,Symbol,Qty / 17,KO,10",
        "Trade Date,Symbol,Qty,Price,Fees / 2024-03-01,KO,10,60,1 / 2024-03-01,T,-5,17,1",
        "Date,Symbol,Qty,Price,Fees / 2024-03-01,KO,10,60,1 / 2024-03-04,KO,-5,61,1",
        "Trade date,Settle date,Description,Quantity,Value / 2024-03-01,2024-03-05,Coke,10,-600",
        "Symbol,Quantity,Date Acquired,Date Sold,Cost Basis / KO,10,2020-01-02,2024-03-01,500",
        "Trade history / Symbol,Qty,Price / KO,10,60",
        "Symbol,Qty / Purchases / KO,10 / Sales / T,5",
        "Typ;ISIN;Stück;Kurs / Kauf;DE0001234565;10;60",
        "Libellé;Sens;Quantité;Cours / Nord;Achat;10;60",
        "Valor;Operación;Títulos;Precio / Norte;Compra;10;60",
        "Titolo;Segno;Quantità / Nord;Vendita;10",
        "Product;Koop/Verkoop;Aantal / Noord;Koop;10",
        "Datum;Typ av transaktion;Värdepapper;Antal / 2024-03-01;Köp;Norr;10",
        "Walor;Strona;Ilość / PKN;Kupno;10",
        "Sembol;İşlem;Adet / THYAO;ALIŞ;10",
        "Тикер;Операция;Количество / SBER;Покупка;10",
        "证券代码,操作,成交数量,成交均价 / 600000,证券买入,100,7.1",
        "銘柄コード,取引,数量 / 1111,株式現物買,100",
        "종목코드,구분,수량 / 005930,매수,10",
    ],
)
def test_a_blotter_is_refused_as_one(rows):
    with pytest.raises(InputError, match="heads a list of transactions, not positions, to judge"):
        read(rows)


@pytest.mark.parametrize(
    ("rows", "said", "old", "new", "quantity"),
    [
        ("Symbol,Side,Qty / KO,Buy,10", "write Long or Short", "Buy", "Long", 10),
        (f"{TWO} / {MORE}", "two days or of two accounts", "Symbol", "Account {} / Symbol", 22),
        (
            "January / Symbol,Qty,Price / KO,10,58 / T,5,16 / "
            "February / Symbol,Qty,Price / KO,10,60 / T,6,17",
            "two days or of two accounts",
            " / February.*",
            "",
            10,
        ),
        (
            f"As of 2024-02-29 / {TWO} / As of 2024-03-28 / {TWO}",
            "several dates",
            ".*28 / ",
            "",
            10,
        ),
        (f"29.02.2024 / {TWO} / 28.03.2024 / KO,12", "several dates", " / 28.*", "", 10),
        (
            "Stichtag;Ticker;Stück / 29.02.2024;KO;10 / 28.03.2024;T;5",
            "Keep only that day's rows",
            " / 28.*",
            "",
            10,
        ),
        (
            "Date,Symbol,Qty / 2020-01-02,KO,10 / 2021-01-04,KO,5",
            "rename 'Date' to Acquired",
            "Date",
            "Acquired",
            15,
        ),
        (
            "Month,Symbol,Qty / 2024-02,KO,10 / 2024-02,T,5 / 2024-03,KO,12 / 2024-03,T,5",
            "column called Acquired",
            "Month",
            "Acquired",
            22,
        ),
        (
            f"January 2024 / {TWO} / February 2024 / KO,12 / T,6",
            "several dates",
            " / Feb.*",
            "",
            10,
        ),
        ("Symbol,Qty, / KO,1,000", "Put quotes around", "1,000", '"1,000" / T,5', 1000),
        ("Symbol,Qty / KO,1,core", "give every column a name", "Qty", "Qty,Note", 1),
        ("Name,Qty / KO,1 / Total World Stock Fund,5 lots", "is not a quantity", " lots", "", 1),
    ],
)
def test_following_a_remedy_mends_the_file(rows, said, old, new, quantity):
    with pytest.raises(InputError, match=said):
        read(rows)
    count = iter(range(100, 200))
    mended = re.sub(old, lambda _: new.format(next(count)), rows)
    assert held(read(mended), "quantity")["KO"] == quantity


@pytest.mark.parametrize(
    ("rows", "options", "field", "size"),
    [
        ("Symbol,Value,Value / KO,6,5", {"value_column": "Value (2)"}, "value", 5),
        ("Symbol,Qty,Qty / KO,6,5", {"quantity_column": "Qty (1)"}, "quantity", 6),
        ("Symbol,%,% / KO,-2,60 / T,1,40", {"weight_column": "% (2)"}, "weight", 0.6),
        ("Symbol,Amount,Amount / KO,$6,$5", {"value_column": "Amount (2)"}, "value", 5),
        (
            "Papier,Lots / KO,6",
            {"symbol_column": "Papier", "quantity_column": "Lots"},
            "quantity",
            6,
        ),
        (",Qty / KO,6", {"symbol_column": "column 1"}, "quantity", 6),
        ("Symbol,Close,Volume,Value / KO,60,7,420", {"quantity_column": "Volume"}, "quantity", 7),
        (
            "Symbol,Value,Value (EUR),Value (CHF) / KO,6,5,4",
            {"value_column": "Value (CHF)"},
            "value",
            4,
        ),
        (
            f"Account 111 as of 2024-02-29 / {TWO} / Account 222 as of 2024-03-28 / {MORE}",
            {"account": "Account 222"},
            "quantity",
            12,
        ),
    ],
)
def test_each_refusal_offers_the_option_that_ends_it(rows, options, field, size):
    given = {}
    for option, choice in options.items():
        with pytest.raises(AmbiguityError) as refusal:
            read(rows, **given)
        assert (refusal.value.option, choice in refusal.value.choices) == (option, True)
        given[option] = choice
    assert getattr(read(rows, **given).holdings[0], field) == size


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (",", "has no table of positions"),
        ("SYMBOL,OPEN,CLOSE,TIMESTAMP / KO,59,60,28-MAR-2024", "holds prices by date"),
        ("Price,Close,Close / Ticker,KO,T / Date,, / 2024-03-28,60,17", "holds prices by date"),
    ],
)
def test_a_file_with_no_positions_is_called_what_it_is(rows, said):
    with pytest.raises(InputError, match=said):
        read(rows)


def test_a_number_too_small_to_divide_by_is_zero():
    statement = read("Symbol,Currency,Value,Value NOK / KO,USD,29010,1e-320")
    assert held(statement, "base_value") == {"KO": 0}


def test_an_account_cannot_be_chosen_where_none_is_named():
    with pytest.raises(InputError, match="names no account"):
        read(TWO, account="IRA")


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("Page\nSymbol,Qty\nKO,1\n" * 501, "500 tables"),
        ("Symbol,Qty\n" + ("x," * 500 + "\n") * 201, "100,000 cells"),
        ('{"positions": {' + ",".join(f'"S{at}": 1' for at in range(50_001)) + "}}", "50,000"),
    ],
    ids=["tables", "words", "document"],
)
def test_a_file_past_a_limit_is_refused(text, limit):
    with pytest.raises(InputError, match=limit):
        read_positions(text.encode())
