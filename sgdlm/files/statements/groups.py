"""What the headings and titles above a row say of it: its class, currency, side and account."""

import bisect
import itertools
import re
from functools import lru_cache

from sgdlm.errors import InputError
from sgdlm.files.statements.blotters import lists_no_holdings
from sgdlm.files.statements.headings import meaning
from sgdlm.files.statements.labels import (
    EVERY_ACCOUNT,
    TOTAL,
    any_of,
    class_in_heading,
    codes_in,
    currency_named,
    is_cash_label,
    is_class,
    words_of,
)
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.rows import ISIN
from sgdlm.files.statements.tables import Page, Row
from sgdlm.files.tables.numbers import is_number
from sgdlm.files.tables.spellings import spelled_date
from sgdlm.files.tables.vocabulary import is_ticker
from sgdlm.wording import listed

_DEEPEST = 4
_SHORT = any_of(
    """short shorts sold_short short_sales leerverkäufe shortpositionen positions_courtes
    posiciones_cortas posizioni_corte 空头 売建 信用売"""
)
_LONG = any_of("long longs longpositionen positions_longues posiciones_largas 多头 買建 信用買")
_HELD = any_of("open position positions positionen posiciones holdings book securities in currency")
_ACCOUNT = any_of(
    """account acct depot depotnummer konto ira 401_k 401k brokerage isa sipp tfsa rrsp pea compte
    cuenta conto conta rekening rachunek hesap счет 账户 口座 預り 계좌"""
)
_MASKED = re.compile(r"(?i)(\.\.\.|…|xx|\*\*)-?\d{3}")
_NO_ONE_ACCOUNT = any_of("summary overview detail* value balance holdings positions statement")
_WHEN = re.compile(
    r"(?i)\W*(\b(as of|as at|stand|per|cont(inue|')d|page \d)\b|\d+[-/.]\d+[-/.]\d).*"
)
_SECTORS = {"ENERGY", "TECH", "OTHER", "OTHERS", "EUROPE", "ASIA", "JAPAN", "END", "CRYPTO"}


def under_headings(lines: list[Lot], totals: list[Lot], page: Page) -> list[Lot]:
    """The holdings alone. A run of headings replaces as many of those before it."""
    held: list[Lot] = []
    closed = {" ".join(TOTAL.sub("", words_of(line.name)).split()) for line in totals}
    for table, each in itertools.groupby(lines, lambda line: line.table):
        rows, title = list(each), page.tables[table].title
        # The title of a file's only table names a fund, such as Short Treasury Bond.
        telling = len(page.tables) > 1 or len(words_of(title).split()) < 3
        outer, stack = [title] * telling, list[str]()
        ticked = any(line.symbol or line.identifiers for line in rows if line.numbers)
        for stated, run in itertools.groupby(rows, lambda line: bool(line.numbers)):
            if not stated:
                texts = [_heading(line, closed, ticked) for line in run]
                texts = list(filter(None, texts))[-_DEEPEST:]
                stack = stack[: max(len(stack) - len(texts), 0)] + texts
                continue
            section = list(run)
            if any(map(lists_no_holdings, stack)) and held:
                page.origin.notes.append(f"Passed over the rows under {listed(stack)}.")
                continue
            held += section
            _describe(section, (*outer, *stack), tuple(stack))
    for above, line in itertools.pairwise(held):  # an account may be named on its first row only
        line.accounts = line.accounts or (above.accounts if above.table == line.table else [])
    for line in held:
        if not line.name or spelled_date(line.name):
            raise InputError(f"{line.place} has an amount, but no symbol. Add one, or remove it.")
    return held


def _heading(line: Lot, closed: set[str], ticked: bool) -> str:
    """Its text. A row that names a holding and gives no amount is no heading, but a mistake."""
    name = line.name
    ticker = is_ticker(name) and (line.symbol or not ticked)
    if (ticker or ISIN.fullmatch(name) or (name and line.priced)) and not (
        is_class(name)
        or is_cash_label(name)
        or any(_facets(name))
        or (len(line.cells) == 1 and (name in _SECTORS or words_of(name) in closed))
        or TOTAL.search(words_of(name))
        or spelled_date(name)
    ):
        raise InputError(
            f"{line.place}: {listed([name])} has no quantity, value or weight. Give one, or "
            "remove it."
        )
    words = [cell for cell in line.cells[:4] if not is_number(cell) and words_of(cell)]
    if not 0 < len(words) < 3:
        return ""
    joined = " ".join(words)[:200]  # as in Currency,USD
    return joined if any(_facets(joined)) else words[0][:200]


@lru_cache(maxsize=1024)
def _facets(text: str) -> tuple[str, str, str]:
    """The side, the class and the currency that a heading gives, if it says nothing else."""
    text = re.sub(r"[-–(]?\s*[\d.,]+ ?%\)?", "", text)
    words = words_of(
        re.sub(r"\b[A-Z]{3}\b", lambda code: "" if codes_in(code[0]) else code[0], text)
    )
    side = "short" if _SHORT.search(words) else "long" if _LONG.search(words) else ""
    rest = _HELD.sub("", _LONG.sub("", _SHORT.sub("", words))).strip()
    named = currency_named(rest) if len(rest) > 3 or not rest.isascii() else None
    if rest and not named and not is_class(rest) and not is_class(text):
        return "", "", ""
    codes = codes_in(text)
    both = _SHORT.search(words) and _LONG.search(words)
    kind = class_in_heading(text) or ("security" if is_class(text) else "")
    if side and kind == "bond" and not re.search("position|sold|sale", words):
        side = ""  # short bonds are those that mature soon
    return "" if both else side, kind, named or (codes[0] if len(codes) == 1 else "")


def _describe(section: list[Lot], headings: tuple[str, ...], own: tuple[str, ...]) -> None:
    side, kind, currency = (
        next(filter(None, reversed(each)), "")
        for each in zip(("", "", ""), *map(_facets, filter(None, headings)), strict=True)
    )
    named = [text for text in headings if text and _facets(text)[1]][-1:]
    for line in section:
        line.section, line.short = own, line.short or side == "short"
        line.currency = line.currency or currency
        if kind and not line.classes and class_in_heading(named[0]):
            line.classes, line.tags["asset_class"] = named, named[0][:128]


def name_accounts(lines: list[Lot], headings: list[Row], page: Page) -> None:
    """Give each line the account that the last title above it names."""
    if page.origin.unit == "record":
        for line in lines:
            title = page.tables[line.table].title if line.table >= 0 else ""
            line.accounts = line.accounts or list(filter(None, [_account(Row(0, [title]))]))
        return
    named = ((row.line, _account(row)) for row in sorted([*page.asides, *headings]))
    marks = [(at, [name] if name else []) for at, name in named if name is not None]
    starts = [at for at, _ in marks]
    for line in lines:
        if not line.accounts and (at := bisect.bisect(starts, line.row)):
            line.accounts = marks[at - 1][1]


def _account(row: Row) -> str | None:
    """The account that a title names: "" for all of them, and None if it is of something else."""
    cells = row.filled
    if not cells or len(cells[0]) > 160:
        return None
    if len(cells) == 2 and meaning(cells[0])[0] == "account":
        return cells[1]
    name = _WHEN.sub("", cells[0])
    words = words_of(name)
    if len(cells) == 1 and EVERY_ACCOUNT.search(words):
        return ""
    if len(cells) > 1 or not (_ACCOUNT.search(words) or _MASKED.search(name)):
        return None
    if re.search(r"\d{3}", name) or re.search(r"(?i)account:? \w", name.partition(" for ")[2]):
        return name
    if name.endswith(".") or len(words.split()) > 8 or is_cash_label(name) or TOTAL.search(words):
        return None
    rest = _ACCOUNT.sub("", _NO_ONE_ACCOUNT.sub("", words)).strip()
    return name if rest or not _NO_ONE_ACCOUNT.search(words) else None
