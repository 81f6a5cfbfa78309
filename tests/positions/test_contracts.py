"""Files give options, bonds and currency forwards their terms, or say why a row has none."""

import datetime as dt
import io
import random

import openpyxl
import pytest

from sgdlm import InputError, read_positions
from sgdlm.books.files import holdings_in
from tests.positions import contracts, markup
from tests.positions.markup import attributed, element

TODAY = dt.date(2024, 3, 28)


def read(*rows, **options):
    return read_positions("\n".join([f"As of,{TODAY}", *rows]).encode(), **options)


def told(row):
    """A holding in a line, as a person would check it."""
    if terms := row.option:
        size = f"{row.quantity:g} x {row.multiplier:g}"
        return f"{size} {row.underlying} {terms.expiry} {terms.strike:g} {terms.type}"
    if terms := row.bond:
        price = f"{row.price:.2f}" if row.price else "its value"
        size = f"{row.quantity:.0f} {row.listed_in or row.currency}"
        return f"{size} {terms.coupon:g}/{terms.frequency} {terms.maturity} at {price}"
    if terms := row.forward:
        legs = (f"{code} {size:.0f}" for code, size in (terms.buy | terms.sell).items())
        return f"{' for '.join(legs)} {terms.settles} worth {row.value}"
    return row.reason if row.duration is None else f"{row.reason}, {row.duration:g} years"


def contracts_in(statement):
    return [told(row) for row in statement.holdings if row.kind in ("option", "bond", "other")]


EXPECTED = {
    "Schwab": [
        "-10 x 100 KO 2024-07-05 62.5 call",
        "1 x 100 SPXW 2024-12-20 4800 put",
        "50000 USD 4.25/2 2035-05-15 at 98.50",
        "20000 USD 3.85/2 2043-05-04 at 85.00",
        "a floating-rate bond",
    ],
    "Fidelity": [
        "-5 x 100 KO 2024-06-21 62.5 call",
        "an adjusted option, whose deliverable is not stated",
        "2 x 100 SPY 2024-12-20 500 put",
        "10000 USD 0/0 2024-09-05 at 97.75",
        "5000 USD 4/2 2034-02-15 at 98.40",
    ],
    "Interactive Brokers": [
        "-2 x 100 KO 2024-06-21 62.5 call",
        "3 x 5 ODAX 2024-09-20 17000 put",
        "1 x 50 /ESM4 2024-06-21 5000 put",
        "10000 USD 4.625/2 2026-09-15 at 100.25",
        "20000 EUR 2.5/1 2035-02-05 at 101.00",
        "5000 USD 0/0 2024-08-01 at 98.00",
    ],
    "a bond fund": [
        "100000 USD 4/2 2034-02-15 at 98.44",
        "100000 USD 4.63/2 2026-09-15 at 100.23",
        "100000 EUR 2.2/1 2034-02-15 at its value",
        "10000000 JPY 0.6/2 2033-12-20 at its value",
        "a bond whose duration is not that of its maturity, 2.1 years",
        "a security backed by loans, 6.2 years",
    ],
    "a custodian": [
        "1000000 USD 4.25/2 2035-05-15 at 98.50",
        "USD 1090000 for EUR 1000000 2024-06-19 worth 6000.0",
        "USD 541000 for EUR 500000 2024-06-19 worth -1000.0",
        "one leg of a currency forward, whose other leg is not certain",
    ],
    "a German bank": [
        "50000 EUR 2.5/1 2035-02-15 at 101.20",
        "10000 EUR 2.5/2 2032-12-01 at 92.00",
        "20000 USD 4.25/2 2035-05-15 at 98.50",
        "2 x 5 ODAX 2024-09-20 17000 put",
    ],
    "options in columns": [
        "-5 x 100 KO 2024-06-21 62.5 call",
        "5 x 100 KO 2024-06-21 62.5 put",
        "5 x 100 KO 2024-09-20 62.5 put",
        "10 x 100 XSP 2024-12-20 480 put",
        "an option on a volatility index, which is priced on a future",
    ],
    "a table of forwards": [
        "USD 1090000 for EUR 1000000 2024-06-19 worth 6000.0",
        "USD 541000 for EUR 500000 2024-06-19 worth -1000.0",
    ],
}
TOTALS = {"Schwab": 150_000, "a custodian": 1_700_000, "a German bank": 83_640}


@pytest.mark.parametrize("name", contracts.FILES)
def test_a_file_gives_its_terms_and_still_proves_its_total(name):
    statement = read_positions(contracts.FILES[name].encode())
    assert contracts_in(statement) == EXPECTED[name]
    assert (statement.date, statement.total, statement.warnings) == (TODAY, TOTALS.get(name), ())


def test_columns_give_an_options_style_and_volatility():
    call, put, *_ = read_positions(contracts.IN_COLUMNS.encode()).holdings
    assert (call.option.style, call.option.volatility) == ("american", 0.185)
    assert (put.option.style, put.option.volatility) == ("european", 0.19)


BOND_NAMES = [
    "US TREASURY N/B {coupon:g}% {day:%m/%d/%Y}",
    "UNITED STATES TREAS NTS SER C-2031 {coupon:08.5f}% {day:%m/%d/%y}",
    "T {eighths} {day:%m/%d/%y}",
    "C {coupon:g} {day:%m/%d/%y}",
    "ALDER CORP NOTE {coupon:.3f}% DTD 03/15/21 DUE {day:%m/%d/%y} CALLABLE 01/15/29 @ 100.00",
    "ALDER INC {coupon:.3f} MAT {day:%d-%b-%Y}",
    "{coupon:g}% Alder plc {day:%d %B %Y}",
    "Alder {coupon:g}% due {day:%b %d, %Y}",
    "ALDER {comma} {day:%d.%m.%y}",
    "Alder {eighths}% {day}",
]
# The face amount of one unit, and how its price is written.
BOND_UNITS = [
    (1, "{price}"),
    (1, "{in_32nds}"),
    (1, "{per_1}"),
    (1000, "{price}"),
    (1000, "{per_1000}"),
    (100, "{price}"),
]


@pytest.mark.parametrize("layout", BOND_NAMES)
def test_random_bonds_are_read_back_in_any_units(layout):
    rng = random.Random(layout)
    rows, expected = ["Description;Asset Class;Quantity;Price;Market Value;Currency"], []
    for at in range(60):
        coupon, face = rng.randint(1, 70) / 8, 1000 * rng.randint(1, 900) * rng.choice([1, 1, -1])
        day = dt.date(2030, 1, 1) + dt.timedelta(150 * at + rng.randrange(150))
        whole, part = divmod(coupon, 1)
        eighths = f"{whole:g}" + (" {}/{}".format(*part.as_integer_ratio()) if part else "")
        name = layout.format(coupon=coupon, day=day, eighths=eighths, comma=f"{coupon:.3f}")
        name = name.replace(".", ",", 1) if "comma" in layout else name
        ticks = rng.randint(70 * 32, 120 * 32)
        price, (unit, form) = ticks / 32, rng.choice(BOND_UNITS)
        in_32nds = f"{ticks // 32}-{ticks % 32:02}"
        cell = form.format(price=price, in_32nds=in_32nds, per_1=price / 100, per_1000=price * 10)
        rows.append(f"{name};Bond;{face // unit};{cell};{face * price / 100:.2f};USD")
        expected.append((face, pytest.approx(price), 0.01, coupon, day))
    statement = read_positions("\n".join(rows).encode())
    found = [
        (row.quantity, row.price, row.multiplier, row.bond.coupon, row.bond.maturity)
        for row in statement.holdings
    ]
    assert (found, statement.warnings) == (expected, ())


def forward_rows(layout, deals, rng):
    """In dollars, at 1.08 to the euro and 150 yen to the dollar."""
    rates, legs = {"USD": 1, "EUR": 1.08, "JPY": 1 / 150, "GBP": 1.26}, []
    if layout == "columns":
        header = "Currency Bought,Amount Bought,Currency Sold,Amount Sold,Maturity"
        return [header, *(",".join(map(str, deal)) for deal in deals)]
    if layout == "words":
        rows = ('"Buy {} {:,} Sell {} {:,} {:%d%b%y}",1'.format(*deal) for deal in deals)
        return ["Description,Market Value", *rows]
    for at, (bought, received, sold, paid, day) in enumerate(deals):
        pair = [(bought, received, day, at), (sold, -paid, day, at)]
        legs += rng.sample(pair, 2)
    if layout == "references":
        rng.shuffle(legs)
    if layout == "sides":
        header = "Name,Buy/Sell,Currency,Amount,Settlement Date"
        return [
            header,
            *(f"FX Forward,{'Buy' if n > 0 else 'Sell'},{c},{abs(n)},{d}" for c, n, d, _ in legs),
        ]
    rows = [
        f"{code},Forwards,{size},{size * rates[code]:.2f},{day},{f'D{at}' * (layout != 'pairs')}"
        for code, size, day, at in legs
    ]
    return ["Ticker,Asset Class,Quantity,Market Value (USD),Maturity,Deal ID", *rows]


@pytest.mark.parametrize("layout", ["columns", "words", "pairs", "references", "sides"])
def test_random_forwards_are_read_back_one_by_one(layout):
    rng, per_dollar, deals = (
        random.Random(layout),
        {"USD": 1, "EUR": 0.92, "JPY": 149, "GBP": 0.8},
        [],
    )
    for _ in range(40):
        (bought, sold), size = rng.sample(list(per_dollar), 2), 100_000 * rng.randint(1, 5)
        day = dt.date(2024, 6, 19) + dt.timedelta(weeks=rng.randrange(3))
        deals.append((bought, round(size * per_dollar[bought]), sold, size * per_dollar[sold], day))
    deals = [(*deal[:3], round(deal[3]), deal[4]) for deal in deals]
    holdings = read(*forward_rows(layout, deals, rng)).holdings
    found = [(*each.forward.buy.popitem(), *each.forward.sell.popitem()) for each in holdings]
    dated = [(*legs, each.forward.settles) for legs, each in zip(found, holdings, strict=True)]
    assert sorted(dated) == sorted(deals)
    assert len({each.name for each in holdings}) == len(deals)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        # Today's rate less the gain is the agreed one.
        ("BUY EUR SELL USD 06/19/24,,1000000,1.09,5000", "EUR 1000000 for USD 1085000"),
        ("SELL EUR BUY USD 06/19/24,,-1000000,1.09,5000", "USD 1095000 for EUR 1000000"),
        ("BUY USD SELL JPY 06/19/24,,-15000000,150,300", "USD 100300 for JPY 15000000"),
        ("USD/JPY 19JUN24 @ 149.5,Forward,1000000,,70", "USD 1000000 for JPY 149500000"),
        (
            "BUY USD SELL EUR 06/19/24,,1000000,1.09,300",
            "not state two currencies and their amounts",
        ),
        ("BUY EUR SELL USD 06/19/24,,1000000,,300", "not state two currencies and their amounts"),
        ("BUY EUR SELL USD 03/19/24,,1000000,1.09,5", "that has settled"),
        ("KRW/USD,Forwards,-1000000,1,-28", "no stated day of settlement"),
        ("Buy EUR 1000000 sell USD 9000000 2024-06-19,,1,,5", "at no likely rate"),
        # A price may be that of a whole contract, or a quantity that of its shares.
        ("KO 06/21/2024 62.50 C,,-3,110,-330", "-3 x 100 KO"),
        ("KO 06/21/2024 62.50 C,,-300,1.1,-330", "-300 x 1 KO"),
        ("KO 06/21/2024 62.50 C,,3,1.1,-330", "-3 x 100 KO"),
        ("KO 03/15/2024 62.50 C,,3,1.1,330", "an option that has expired"),
        ("KO 05/07/2024 62.5 C,,3,1.1,330", "may have the day or the month first"),
        ("SPX Down-and-out barrier put 5000 2024-12-20,Option,1,10,1000", "an exotic option"),
        ("USD 5Y10Y Payer 4.0% 2029-06-01,Swaption,1000000,1,10000", "a swaption"),
        ("Alder call 30 2025-06-20,Warrant,100,2,200", "a warrant"),
        ("CDX IG 41 1% 12/20/2028,Bond,1000000,1.8,18000", "a credit default swap"),
        ("IRS USD 3.5% 06/15/2031,,1000000,1,10000", "a swap"),
        ("TII 1 3/8 07/15/33,,10000,96,9900", "an inflation-linked bond"),
        ("JPM V5.35 06/15/34,,10000,99,9900", "a floating-rate bond"),
        ("ALDER 6.5% PERP 12/31/2049,,10000,99,9900", "a perpetual bond"),
        ("ALDER CONV 0.5% 06/15/2029,,10000,120,12000", "a convertible bond"),
        ("FNMA POOL MA1234 3.5% 06/01/2052,,10000,90,9000", "a security backed by loans"),
        ("ALDER 3.5% 06/15/2032,Bond,10000,90,8700", "not its face amount at its price"),
        ("ALDER 3.5% 06/05/2032,Bond,10000,90,9000", "may have the day or the month first"),
        ("ALDER 3.5% 2032,Bond,10000,90,9000", "a bond with no stated duration"),
        ("ALDER 6% 06/15/2062,Bond,400,25,10000", "face amount is not certain"),
        ("ALDER SAB DE CV 5% 06/15/2032,Bonds & CDs,10000,90,9000", "10000 USD 5/2 2032-06-15"),
        ("US TREASURY BILL 5.2% 06/20/24,Bond,10000,98.8,9880", "10000 USD 0/0 2024-06-20"),
        ("BILL HOLDINGS 5.2% 06/20/29,Bond,10000,98.8,9880", "10000 USD 5.2/2 2029-06-20"),
        ("US TREASURY STRIPS 02/15/2050,Bond,10000,30,3000", "10000 USD 0/0 2050-02-15"),
        ("CITI C 4.45 09/29/27,,10000,98,9800", "10000 USD 4.45/2 2027-09-29"),
    ],
)
def test_a_row_has_its_terms_or_a_reason(row, expected):
    header = "Description,Asset Class,Quantity,Price,Market Value,Currency"
    (found,) = contracts_in(read(header, "Coca-Cola,,100,60,6000,USD", f"{row},USD"))
    assert expected in found


def test_shares_that_sound_like_contracts_stay_shares():
    names = ("FWRD,Forward Air Corp COM USD 0.01", "FWD,FWD Group", "C,Citigroup C", "PUT,Putnam")
    rows = read("Symbol,Name,Quantity,PC,Duration", *(f"{name},10,1.5," for name in names)).holdings
    assert [(row.kind, row.reason) for row in rows] == [("security", None)] * 4


def test_other_rows_or_the_user_settle_the_order_of_a_date():
    header, unclear = "Name,Par,Price,Coupon,Maturity", "Alder,10000,99,4,06/05/2031"
    assert "Give date_order" in " ".join(read(header, unclear).notes)
    for statement, month in (
        (read(header, unclear, "Birch,5000,99,4,15/06/2030"), 5),
        (read(header, unclear, "Birch,5000,99,4,06/15/30"), 6),
        (read(header, unclear, date_order="dmy"), 5),
    ):
        assert statement.holdings[0].bond.maturity.month == month


def test_a_symbol_that_its_columns_contradict_has_no_terms():
    header = "Symbol,Quantity,Strike,Put/Call,Expiry"
    cells = ("62.5,C,2024-06-21", "65,C,2024-06-21", "62.5,P,2024-06-21", "62.5,C,2024-09-20")
    found = [read(header, f"KO 240621C00062500,1,{each}").holdings[0].option for each in cells]
    assert list(map(bool, found)) == [True, False, False, False]


def test_each_kind_may_have_columns_of_its_own():
    statement = read(
        "Name,Type,Ccy,Quantity,Notional,Value (USD),Strike,Expiry,Coupon,Maturity,Value Date",
        "SPX,Put,USD,2,,18000,4800,2024-12-20,,,",
        "Alder,Bond,USD,10000,,9900,,,4,2030-06-15,2024-01-10",
        "EUR,Forward,EUR,,-100000,600,,,,,2024-06-19",
        "USD,Forward,USD,,109000,0,,,,,2024-06-19",
    )
    assert contracts_in(statement) == [
        "2 x 100 SPX 2024-12-20 4800 put",
        "10000 USD 4/2 2030-06-15 at its value",
        "USD 109000 for EUR 100000 2024-06-19 worth 600.0",
    ]


def test_legs_that_do_not_pair_stay_apart():
    legs = (("EUR", -1000000, -1080000), ("GBP", -500000, -630000), ("USD", 1715000, 1715000))
    rows = (f"{code},FX Forward,{size},{value},2024-06-19" for code, size, value in legs)
    holdings = read("Name,Type,Quantity,Value (USD),Value Date", *rows).holdings
    assert [(row.forward, row.value) for row in holdings] == [(None, leg[2]) for leg in legs]


def test_two_legs_may_bear_the_name_of_their_contract():
    rows = (f"BUY EUR SELL USD 06/19/24,{leg}" for leg in ("EUR,1000000,-5000", "USD,1085000,0"))
    statement = read("Description,Currency,Quantity,Market Value (USD)", *rows)
    assert contracts_in(statement) == ["EUR 1000000 for USD 1085000 2024-06-19 worth -5000.0"]


def test_trades_beside_forwards_are_still_refused():
    header = "Symbol,Side,Quantity,Price,Trade Date,Settlement Date"
    rows = ("KO,Buy,5,60,2024-03-01,2024-03-05", "FWD EUR/USD,Sell,9000,1.09,2024-03-01,2024-06-19")
    with pytest.raises(InputError, match="transactions"):
        read(header, *rows)


def test_a_workbook_keeps_percent_as_fractions_and_dates_as_numbers():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Name", "Nominal", "Clean Price", "Ccy", "Coupon", "Maturity", "Frequency"])
    book.active.append(["Alder", 50_000, 97.5, "CHF", 0.0125, dt.date(2031, 6, 5), None])
    book.active.append(["Birch", 20_000, 101, "EUR", 0.045, dt.date(2029, 1, 2), "Quarterly"])
    book.save(saved)
    assert contracts_in(read_positions(saved.getvalue())) == [
        "50000 CHF 1.25/1 2031-06-05 at 97.50",
        "20000 EUR 4.5/4 2029-01-02 at 101.00",
    ]


def test_ofx_gives_a_bonds_terms_and_an_options():
    terms = "<COUPONRT>4</COUPONRT><DTMAT>20300615000000</DTMAT><COUPONFREQ>ANNUAL</COUPONFREQ>"
    text = markup.ofx(version=2).replace("</PARVALUE>", f"</PARVALUE>{terms}")
    assert contracts_in(read_positions(text.encode())) == [
        "-2 x 100 AAA 2024-12-20 27.5 call",
        "10000 USD 4/1 2030-06-15 at 98.50",
    ]


def test_flex_gives_the_terms_that_a_symbol_lacks():
    row = {"symbol": "EW3U4 P5000", "assetCategory": "FOP", "currency": "USD", "position": 2}
    row |= {"underlyingSymbol": "ESU4", "strike": 5000, "expiry": 20240920, "putCall": "P"}
    row |= {"multiplier": 50, "markPrice": 30, "positionValue": 3000}
    end = "</OpenPositions>"
    text = markup.flex().replace(end, attributed("OpenPosition", **row) + end)
    assert contracts_in(read_positions(text.encode())) == [
        "-2 x 100 BBB 2024-12-20 45 call",
        "10000 USD 4/2 2030-06-30 at 97.17",
        "2 x 50 /ESU4 2024-09-20 5000 put",
    ]


def nport_with_contracts():
    def holding(title, category, balance, value, units, *more):
        fields = {"title": title, "balance": balance, "units": units, "valUSD": value}
        return element("invstOrSec", *more, **fields, assetCat=category)

    def debt(kind):
        return element("debtSec", maturityDt="2030-12-31", couponKind=kind, annualizedRt=6)

    legs = {"amtCurSold": 9000, "curSold": "EUR", "amtCurPur": 9900, "curPur": "USD"}
    forward = element("fwdDeriv", **legs, settlementDt="2024-09-18")
    forward = element("derivativeInfo", forward.replace(">", ' derivCat="FWD">', 1))
    euros = attributed("currencyConditional", curCd="EUR", exchangeRt=0.8)
    more = (
        holding("Cedar", "DBT", 4000, 4900, "PA", euros, debt("Fixed")),
        holding("Elm", "DBT", 1000, 1000, "PA", debt("Floating")),
        holding("Some Bank", "DFE", 1, -50, "NC", forward),
    )
    return markup.nport().replace("</invstOrSecs>", "".join(more) + "</invstOrSecs>").encode()


def test_nport_gives_terms_and_keeps_its_interest_among_its_other_assets():
    statement = read_positions(nport_with_contracts())
    assert contracts_in(statement)[1:] == [
        "-5 x 100 AAA 2024-12-20 30 call",
        "4000 EUR 6/1 2030-12-31 at 98.00",
        "a floating-rate bond",
        "USD 9900 for EUR 9000 2024-09-18 worth -50.0",
    ]
    fields, interest = holdings_in(statement), 4000 * 0.06 * 182 / 366 / 0.8
    assert fields["positions"]["Cedar"].value == pytest.approx(4900 + interest)
    assert fields["cash"] == {"USD": pytest.approx(4150 - interest)}


def test_a_small_index_option_becomes_a_tenth_of_a_whole_one():
    fields = holdings_in(read("Symbol,Quantity,Price", "XSP 241220P00480000,10,9"))
    (put,) = fields["positions"].values()
    assert (put.series, put.option.strike, put.price, put.multiplier) == ("SPX", 4800, 90, 10)
