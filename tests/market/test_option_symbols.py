"""Terms that are written as brokers and vendors write them are read back, or not at all."""

import datetime as dt
import random

import pytest

from sgdlm.market.option_symbols import names_of_underlying, option_in

LAYOUTS = {
    "OCC": "{root:<6}{day:%y%m%d}{letter}{thousandths:08}",
    "OCC, unpadded": "{root}{day:%y%m%d}{letter}{thousandths:08}",
    "Polygon": "O:{root}{day:%y%m%d}{letter}{thousandths:08}",
    "Futu": "US.{root}{day:%y%m%d}{letter}{thousandths}",
    "Fidelity": " -{root}{day:%y%m%d}{letter}{strike:g}",
    "Fidelity, in words": "{right} ({root}) SOME 500 CO {day:%b %d %y} ${strike:g} (100 SHS)",
    "thinkorswim": ".{root}{day:%y%m%d}{letter}{strike:g}",
    "thinkorswim, in words": "{root} 100 (Weeklys) {day.day} {day:%b %y} {strike:g} {right}",
    "TD": "{root}_{day:%m%d%y}{letter}{strike:g}",
    "Vanguard": "{root} {day:%y%m%d} {letter} {strike:.2f}",
    "Interactive Brokers": "{root} {day:%d%b%y} {strike:g} {letter}",
    "Trader Workstation": "{root} {day:%b%d'%y} {strike:g} {right}",
    "Schwab": "{root} {day:%m/%d/%Y} {strike:.2f} {letter}",
    "E*Trade": "{root} {day:%b %d '%y} ${strike:g} {right}",
    "Robinhood": "{root} {day.month}/{day.day}/{day.year} {right} ${strike:,.2f}",
    "Questrade": "{root}{day:%d%b%y}{letter}{strike:.2f}",
    "Bloomberg": "{root} US {day:%m/%d/%y} {letter}{strike:g} Equity",
    "DEGIRO": "{root} {letter}{strike:.2f} {day:%d%b%y}",
    "Eurex": "{letter} {root} {day:%Y%m%d} {strike:g} M",
    "by hand": "{root} {right} {strike:g} {day:%d.%m.%Y}",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_random_terms_are_read_back(layout):
    rng = random.Random(layout)
    for _ in range(200):
        root = rng.choice(["AAPL", "F", "C", "P", "KO", "ON", "GOOGL", "SPY", "MAR", "ES"])
        day = dt.date(2024, 1, 5) + dt.timedelta(weeks=rng.randrange(250))
        strike = rng.choice([0.5, 1, 2.5, 5, 25]) * rng.randint(1, 400)
        right = rng.choice(["Call", "Put"])
        parts = {"root": root, "day": day, "strike": strike, "right": right, "letter": right[0]}
        text = LAYOUTS[layout].format(**parts, thousandths=round(1000 * strike))
        found = option_in(text)
        assert found, text
        assert (found.underlying, found.multiplier, found.future) == (root, 100, False), text
        terms = found.terms
        assert (terms.type, terms.strike, terms.expiry) == (right.lower(), strike, day), text
        assert (terms.style, terms.settlement) == ("american", None)


@pytest.mark.parametrize(
    ("text", "underlying", "expiry", "style", "settlement", "multiplier"),
    [
        ("SPXW  261218P05000000", "SPXW", "2026-12-18", "european", "cash", 100),
        ("SPXW261218P5000", "SPXW", "2026-12-18", "european", "cash", 100),
        ("SPX US 12/04/26 P5000 Index", "SPX", "2026-12-04", "european", "cash", 100),
        ("4SPY  261218P05000000", "SPY", "2026-12-18", "european", None, 100),
        ("OEX 261218P05000000", "OEX", "2026-12-18", "american", "cash", 100),
        ("P OESX DEC 26 5000", "OESX", "2026-12-18", "european", "cash", 10),
        ("IBEX 12/18/26 P5000 Index", "IBEX", "2026-12-18", "european", "cash", None),
        ("VOD LN 12/18/26 P5000 Equity", "VOD LN", "2026-12-18", "american", None, None),
        ("./ESZ6 EW4Z6 261224P5000", "/ESZ6", "2026-12-24", "american", None, 50),
        ("BRK B 18DEC26 5000 P", "BRK.B", "2026-12-18", "american", None, 100),
        ("X DEC2026 5000 P [X     261218P05000000 10]", "X", "2026-12-18", "american", None, 10),
        ("KO European put 5,000 2026-12-18", "KO", "2026-12-18", "european", None, 100),
        ("KO 01/02/2027 5000 P", "KO", "2027-02-01", "american", None, 100),  # or a Saturday
    ],
)
def test_what_a_symbol_tells(text, underlying, expiry, style, settlement, multiplier):
    found = option_in(text)
    assert (found.underlying, found.multiplier) == (underlying, multiplier)
    assert found.future == underlying.startswith("/")
    assert (found.terms.type, found.terms.strike, str(found.terms.expiry)) == ("put", 5000, expiry)
    assert (found.terms.style, found.terms.settlement) == (style, settlement)


@pytest.mark.parametrize(
    "text",
    [
        "AAPL",
        "C 4.45 09/29/27",
        "AAPL1 261218C00200000",  # adjusted
        "VIX   261216C00020000",
        "KO 06/03/2026 60 C",  # a Wednesday or a Friday
        "KO DEC 2026 60 C",
        "F261218C12000",  # 12 or 12,000
        "ODAX 18.12.2026 20.000 Put",
        "AAPL  261318C00200000",
        "AAPL  261218C00000000",
        "AAPL 18DEC26 200 210 C",
        "AAPL 18DEC26 200 CALL PUT",
        "CALL APPLE INC $200 EXP 12/18/26",
        "AAPL 18DEC26 200 C" + " " * 100_000,
    ],
    ids=lambda text: text[:40],
)
def test_nothing_is_guessed(text):
    assert option_in(text) is None


def test_an_underlying_has_only_its_own_names():
    assert names_of_underlying("SPXW")[:3] == ["SPXW", "SPX", "^GSPC"]
    assert names_of_underlying("BRKB") == ["BRKB", "BRK.B"]
    assert {"ES=F", "ESZ6"} < set(names_of_underlying("/ESZ6"))
    assert "ES=F" in names_of_underlying("ES", future=True)
    assert names_of_underlying("ES") == ["ES"]  # Eversource
    assert "CL" not in names_of_underlying("/CLZ6")  # Colgate
    assert {"SPX", "SPY"}.isdisjoint(names_of_underlying("XSP"))
    assert "SPY" not in names_of_underlying("SPX")
