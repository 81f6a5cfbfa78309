"""Names, identifiers, figures and the user's choices tell which series a position is."""

import pytest

from sgdlm import InputError
from sgdlm.books import Book, History
from sgdlm.books.names import Names
from sgdlm.market import Universe
from tests.support.listings import DAYS
from tests.support.reconciling import CLOSES, book_of, only


@pytest.mark.parametrize(
    ("position", "symbol", "by"),
    [
        ({"aliases": ["DE0006599905"]}, "MRK.DE", "identifier"),
        ({"aliases": ["659990"], "price": 151.3}, "MRK.DE", "spelling"),
        ({"aliases": ["58933Y105"]}, "MRK", "identifier"),
        ({"price": 151.3}, "MRK.DE", "spelling"),
        ({"value": 15130}, "MRK.DE", "spelling"),
        ({"value": 15130 * 1.08, "currency": "USD"}, "MRK.DE", "spelling"),
        ({"currency": "EUR"}, "MRK.DE", "spelling"),
        ({"tags": {"exchange": "Xetra"}}, "MRK.DE", "spelling"),
        ({"price": 104.2}, "MRK", "symbol"),
        ({}, "MRK", "symbol"),
    ],
)
def test_evidence_chooses_between_two_companies_with_one_ticker(whole, position, symbol, by):
    book = Book(whole, {"MRK": {"quantity": 100, **position}})
    assert (book.valuation().quantities, only(book).by) == ({symbol: 100}, by)
    assert book.risk().warnings == []


def test_a_companys_legal_form_is_no_exchange():
    prices = CLOSES[["KO", "MRK"]].rename(columns={"MRK": "VOLVO AB"})
    history = History.of(prices, currency="EUR", series={"KO": {"aliases": ["SAP SE"]}})
    risk = Book(history, {"SAP SE": 1, "VOLVO AB": 1}).risk()
    assert (list(risk.positions), risk.warnings) == (["KO", "VOLVO AB"], [])


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("VOLVB SS", "VOLV-B.ST"),
        ("VOLVb.ST", "VOLV-B.ST"),
        ("NESN.S", "NESN.SW"),
        ("NESN SE Equity", "NESN.SW"),
        ("5930 KS", "005930.KS"),
        ("AAPL.OQ", "AAPL"),
        ("NASDAQ:AAPL", "AAPL"),
        ("SIEGn.DE", "SIE.DE"),
        ("BHP.AX", "BHP AU Equity"),
        ("ABC AT", None),
        ("BHP LN", None),
    ],
)
def test_each_vendors_name_finds_its_listing(name, symbol):
    symbols = "VOLV-B.ST,NESN.SW,005930.KS,AAPL,SIE.DE,BHP AU Equity,ABC.AT".split(",")  # noqa: SIM905
    assert Names(Universe.of(symbols), {}).candidates(name) == ({symbol} if symbol else set())


def test_an_isins_country_chooses_where_the_model_has_no_isins(plain):
    book = Book(plain, {"MRK": {"quantity": 1, "aliases": ["DE0006599905"]}})
    assert only(book).series == "MRK.DE"
    book = Book(plain, {"VOD": {"quantity": 1, "aliases": ["US92857W3088"]}})
    assert (only(book).series, only(book).in_doubt) == ("VOD.L", True)


@pytest.mark.parametrize(
    ("name", "position", "cause"),
    [
        ("KO", {"aliases": ["AU000000ZZZ1"]}, "but that of KO is US1912161007"),
        ("KO", {"aliases": ["999999109"]}, "but that of KO is 191216100"),
        ("KO", {"price": 25, "tags": {"asset_class": "Preferred"}}, "classed as 'Preferred'"),
        ("KO AU", {}, "listed in Sydney"),
        ("KO", {"tags": {"exchange": "Tokyo Stock Exchange"}}, "listed in Tokyo"),
        ("KO", {"currency": "EUR", "price": 9}, "9.00 EUR stated, 56.85 EUR by the model"),
        ("SAN", {}, "could be SAN.MC or SAN.PA"),
        ("KO", {"unmodelled": "a bond with no stated duration", "price": 61.4}, "a bond"),
        ("KO", {"value": 98, "tags": {"asset_class": "Fixed Income"}}, "classed as 'Fixed Income'"),
        ("KO", {"unmodelled": "an option"}, "an option"),
        ("KO", {"unmodelled": "no share", "price": 2}, "no share"),
    ],
)
def test_what_the_evidence_contradicts_is_left_out(whole, name, position, cause):
    book = Book(whole, {name: {"quantity": 100, **position}, "BP.L": 10})
    assert book.valuation().quantities == {"BP.L": 10}
    assert cause in book.risk().unmodelled[name].reason
    assert book.matches().matches[name].alternatives


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("KO,COCA-COLA CO,Corporate Bond,500", "leave out KO"),
        ("KO,CALL COCA COLA $65 EXP 01/25,,5", "leave out KO"),
        ("KO,COCA-COLA WTS,Warrant,500", "it is no share, under the ticker of KO"),
        ("KO,Coca-Cola,,5\nKO,Kootenay Mining,,5", "another row is taken as KO too"),
        ("KO,COCA-COLA 5% PFD,Preferred Stock,5", "classed as 'Preferred Stock', under the ticker"),
        ("KO,Total Bond Market ETF,Fixed Income,5", ""),
    ],
)
def test_what_only_shares_a_ticker_is_never_silently_the_share(whole, rows, said):
    book = book_of(whole, f"Ticker,Name,Asset Class,Quantity\nMRK,Merck,Equity,1\n{rows}\n")
    warnings = " ".join(book.risk().warnings)
    assert said in warnings if said else not warnings


def test_a_figi_contradicts_no_isin(whole):
    assert Book(whole, {"KO": {"quantity": 1, "aliases": ["BBG000BMX289"]}}).risk().warnings == []


def test_a_choice_is_remembered_for_later_files_until_it_is_forgotten(plain):
    book = Book(plain, {"SAN": 10, "KO": 1, "MRK": 5}, date=DAYS[30])
    assert book.match({"SAN": "SAN.PA", "MRK": None})[0].startswith("The figures leave out MRK")
    book.hold({"KO": 1}, date=DAYS[32])
    book.hold({"SAN": 20, "MRK": 5}, date=DAYS[35])
    assert book.valuation().quantities == {"SAN.PA": 20}
    assert book.what_if({"SAN": 1}).after.positions["SAN.PA"].quantity == 21
    book.match({"SAN": "SAN.MC"}, forget=["MRK"])
    assert book.valuation().quantities == {"SAN.MC": 20, "MRK": 5}
    assert book.valuation(DAYS[31]).quantities == {"SAN.PA": 10, "KO": 1}
    book.match({"SAN": "SAN.MC"}, DAYS[31])
    assert book.valuation(DAYS[31]).quantities == {"SAN.MC": 10, "KO": 1}


def test_a_choice_settles_a_doubt_but_hides_no_gap(whole):
    position = {"quantity": 1, "price": 61.4, "aliases": ["US0000000002"]}
    book = Book(whole, {"KO": position})
    assert only(book).in_doubt
    assert book.match({"KO": "KO"}) == []
    assert "61.40 USD stated, 104.20 USD by" in book.match({"KO": "MRK"})[0]


def test_the_remedy_for_holdings_of_which_nothing_matches_works(whole):
    with pytest.raises(InputError, match=r"SAN: It could be .* choose them as `matches`"):
        Book(whole, {"SAN": 1})
    assert Book(whole, {"SAN": 1}, matches={"SAN": "SAN.MC"}).valuation().quantities == {
        "SAN.MC": 1
    }


@pytest.mark.parametrize(
    ("matches", "cause"),
    [({"KO": "XYZ"}, "no symbol of"), ({"PEP": "KO"}, "no position PEP"), ({}, "at least one")],
)
def test_a_bad_choice_is_refused_and_the_book_stays(whole, matches, cause):
    book = Book(whole, {"KO": 1})
    with pytest.raises(InputError, match=cause):
        book.match(matches)
    assert book.valuation().quantities == {"KO": 1}
