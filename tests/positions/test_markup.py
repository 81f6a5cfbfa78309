"""Statements in OFX, Flex XML, 13F and N-PORT."""

import datetime as dt
import io
import re
import zipfile

import pytest

from sgdlm import InputError, read_positions, read_prices
from sgdlm.files.statements.markup import trees
from tests.positions import markup
from tests.positions.markup import element

SAMPLES = markup.samples()


def read(text, **options):
    return read_positions(text.encode(), **options)


def figures(statement, *names):
    held = (each for each in statement.holdings if each.kind != "cash")
    return {each.name: tuple(getattr(each, name) for name in names) for each in held}


def cash(statement):
    return {each.currency: each.value for each in statement.holdings if each.kind == "cash"}


def without(name, text):
    return re.sub(rf"<{name}>.*?</{name}>", "", text, flags=re.DOTALL)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_correct_file_gives_no_warning_however_it_is_saved(name):
    statement = read_positions(SAMPLES[name])
    assert statement.warnings == ()
    text = SAMPLES[name].decode("cp1252" if name.endswith("qfx") else "utf-8")
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr(name, text)
    saved = [text.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be")]
    saved += [text.replace("\n", "\r\n").encode(), text.replace(">\n<", "><").encode()]
    for data in (*saved, archive.getvalue()):
        assert read_positions(data).holdings == statement.holdings


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_that_is_cut_short_is_refused(name):
    for share in (0.4, 0.7, 0.97):
        with pytest.raises(InputError, match="cut short"):
            read_positions(SAMPLES[name][: int(share * len(SAMPLES[name]))])


def test_the_declared_encoding_is_read():
    text = '<?xml version="1.0" encoding="windows-1251"?>' + markup.nport().replace(
        "Birch", "Берёза"
    )
    assert ("Берёза Co",) in figures(read_positions(text.encode("cp1251")), "description").values()


@pytest.mark.parametrize("version", [1, 2])
def test_ofx_gives_signed_positions_in_their_own_currencies(version):
    statement = read(markup.ofx(version=version))
    assert (statement.date, statement.currency) == (dt.date(2024, 6, 28), "USD")
    assert figures(statement, "kind", "quantity", "multiplier", "value", "currency") == {
        "AAA": ("security", 100, 1, 2512.5, "USD"),
        "BBB": ("security", -10, 1, -400, "USD"),
        "AAA 241220C00027500": ("option", -2, 100, -300, "USD"),
        "444444DD4": ("bond", 10000, 0.01, 9850, "USD"),
        "EEE": ("security", 50, 1, 1000, "CAD"),
        "FFFFX": ("security", 30, 1, 330, "USD"),
    }
    more = figures(statement, "description", "price", "base_value", "listed_in")
    assert more["AAA"][:2] == ("Alder & Ash", 25.125)
    assert (more["EEE"][2], more["FFFFX"][3]) == (750, "EUR")
    assert cash(statement) == {"USD": 500}


@pytest.mark.parametrize(
    ("balances", "fund", "expected"),
    [
        ({"cash": 0, "margin": -700}, 0, -700),
        ({"cash": 200, "margin": -700}, 0, -500),
        ({"cash": -700, "margin": -700}, 0, -700),
        ({"cash": 300}, 300, 300),
        ({"cash": 350, "worth": 1350}, 300, 350),
        ({"cash": 200, "margin": 700, "worth": 1900}, 0, 900),
    ],
)
def test_ofx_counts_cash_once(balances, fund, expected):
    positions = [markup.ofx_position("STOCK", "111111AA1", 100, "10,0", 1000)]
    positions += [markup.ofx_position("MF", "777777GG7", fund, 1, fund)] * bool(fund)
    statement = read(markup.ofx(markup.ofx_account(positions=positions, **balances)))
    assert sum(each.value for each in statement.holdings) == 1000 + expected
    assert (statement.total, statement.warnings) == (balances.get("worth"), ())


@pytest.mark.parametrize(
    ("whole", "account"), [(markup.ofx, markup.ofx_account), (markup.flex, markup.flex_statement)]
)
def test_accounts_are_summed_and_dates_never_are(whole, account):
    def shares(*accounts, **options):
        statement = read(whole(*accounts), **options)
        return figures(statement, "quantity")["AAA"][0], statement.date.day

    earlier = {"date": "20240627"}
    assert shares(account("1001"), account("2002")) == (200, 28)
    assert shares(account("1001"), account("1001", **earlier)) == (100, 28)
    apart = account("1001"), account("2002", **earlier)
    with pytest.raises(InputError, match=r"2024-06-27 and 2024-06-28.*account"):
        shares(*apart)
    assert shares(*apart, account="2002") == (100, 27)


def test_an_ofx_account_with_only_transactions_is_warned_of():
    text = markup.ofx(markup.ofx_account(), without("INVPOSLIST", markup.ofx_account("2002")))
    assert "2002" in read(text).warnings[0]
    assert read(text, account="1001").warnings == ()


@pytest.mark.parametrize("levels", [("SUMMARY", "LOT"), ("SUMMARY",), ("LOT",)])
def test_flex_counts_each_holding_once_and_its_total_covers_them(levels):
    statement = read(markup.flex(markup.flex_statement(levels=levels)))
    found = figures(statement, "kind", "quantity", "multiplier", "value", "notional")
    assert found == {
        "AAA": ("security", 100, 1, 2500, None),
        "BBB": ("security", -20, 1, -800, None),
        "BBB 241220C00045000": ("option", -2, 100, -400, None),
        "ESU4": ("future", -2, 50, 0, -500000),
        "T 4 06/30/30": ("bond", 10000, 0.01, 9716.67, None),
    }
    assert (statement.currency, cash(statement)) == ("EUR", {"EUR": 1000, "USD": -200})
    held = sum(each.base_value for each in statement.holdings)
    assert statement.total == 10985 == pytest.approx(held, abs=0.01)


def test_flex_dates_are_never_guessed():
    text = markup.flex(markup.flex_statement(date="03/06/2024"))
    with pytest.raises(InputError, match="date_order"):
        read(text)
    assert read(text, date_order="dmy").date == dt.date(2024, 6, 3)


@pytest.mark.parametrize(("unit", "year"), [(1, 2024), (1000, 2021)])
def test_a_13f_is_in_dollars_and_keeps_options_and_bonds_apart(unit, year):
    table, dates = markup.information_table(unit), {"period": f"{year}0630", "filed": f"{year}0814"}
    whole = read(markup.submission(markup.cover_13f(unit), table, **dates))
    assert (whole.date, whole.total) == (dt.date(year, 6, 30), 7_485_000)
    for statement in (whole, read(table)):
        assert statement.warnings == ()
        assert figures(statement, "kind", "quantity", "value") == {
            "111111AA1": ("security", 100_000, 2_500_000),
            "111111AA1 Put": ("option", 10_000, None),
            "022222BB2": ("security", 100_000, 4_000_000),
            "444444DD4": ("bond", 1_000_000, 985_000),
        }


def test_a_13f_whose_unit_is_in_doubt_warns():
    mistaken = read(markup.submission(markup.cover_13f(1000), markup.information_table(1000)))
    assert figures(mistaken, "value")["022222BB2"] == (4_000_000,)
    assert "disagree" in mistaken.warnings[0]
    for cusip, value in (("111111AA1", 1_200), ("084670108", 450_000)):
        lone = read(markup.information_table(rows=[("A", cusip, value, 1000, "SH", "")]))
        assert "factor of 1,000" in lone.warnings[0]


def test_nport_gives_dollars_and_the_rest_of_the_net_assets_as_cash():
    statement = read(markup.nport())
    assert (statement.date, statement.total) == (dt.date(2024, 6, 30), 100_000)
    assert figures(statement, "kind", "quantity", "value", "listed_in", "notional") == {
        "AAA": ("security", 2000, 50_000, None, None),
        "BBB": ("security", -100, -4000, None, None),
        "JP3333330003": ("security", 1000, 25_000, "JPY", None),
        "US444444DD40": ("bond", 20_000, 19_700, None, None),
        "NKU4": ("future", -2, 300, "JPY", -50_000),
        "Alder option 2024-12-20 30 Call": ("option", -5, -1000, None, None),
    }
    assert cash(statement) == {"USD": 10_000}
    assert sum(each.weight for each in statement.holdings) == pytest.approx(1)
    assert read(markup.submission(markup.nport(), form="NPORT-P")) == statement
    assert "may not be listed" in read(markup.nport(net_assets=150_000)).warnings[0]


BOMB = '<!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]>'
REFUSALS = [
    ("transactions, not positions", without("INVPOSLIST", markup.ofx())),
    ("bank's or a card's", element("OFX", element("STMTRS", element("BANKACCTFROM")))),
    ("transactions, not positions", without("OpenPositions", markup.flex())),
    ("Token has expired", element("FlexStatementResponse", ErrorMessage="Token has expired")),
    ("no information table", markup.cover_13f()),
    ("form 'D'", element("edgarSubmission", submissionType="D")),
    ("XML of 'rss'", '<?xml version="1.0"?><rss><item/></rss>'),
    ("Level of Detail", re.sub(r' levelOfDetail="\w+"', "", markup.flex())),
    ("'1O0' in UNITS", markup.ofx().replace("<UNITS>100\n", "<UNITS>1O0\n")),
    ("line 5: the XML is broken", "<informationTable>\n\n\n\n</infoTable></informationTable>"),
    ("XML is broken", markup.flex() * 2),
    ("undefined entity", markup.nport().replace("Birch", "&b;")),
    ("entities", BOMB + markup.nport().replace("Birch", "&b;")),
    ("entities", '<!DOCTYPE a SYSTEM "made-up.dtd">' + markup.flex()),
    ("entities", markup.submission(BOMB + markup.nport())),
    ("40 levels", "<informationTable>" + "<a>" * 100),
    ("holds another", "<OFX>" + "<INVPOS>" * 100 + "</OFX>"),
    ("50,000 rows", "<informationTable>" + "<infoTable>" * 50_001),
    ("750,000 elements", "<OFX>" + "<A>" * trees.MOST_ELEMENTS + "</OFX>"),
    ("bytes in one tag", '<FlexQueryResponse a="' + "a" * 4 * trees.LONGEST_TAG + '"/>'),
]


@pytest.mark.parametrize(("cause", "text"), REFUSALS, ids=[cause for cause, _ in REFUSALS])
def test_what_is_refused_is_named(cause, text):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_statements_in_a_folder_of_prices_are_passed_over(tmp_path):
    (tmp_path / "KO.csv").write_text("Date,Close\n2024-01-02,60.5\n2024-01-03,61.5\n")
    for name, data in {**SAMPLES, "notes.xml": b"<notes>\n<a>1</a>\n</notes>"}.items():
        if not name.endswith(".txt"):
            (tmp_path / name).write_bytes(data)
    assert read_prices(tmp_path).to_dict("list") == {"KO": [60.5, 61.5]}
