"""The one day that a statement describes."""

import datetime as dt
import itertools
import math
import re
from collections import Counter, defaultdict

import numpy as np

from sgdlm.errors import InputError
from sgdlm.files.statements.column_names import AS_OF
from sgdlm.files.statements.headings import is_among, meaning
from sgdlm.files.statements.labels import any_of, is_period, words_of
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.tables import Page, Row
from sgdlm.files.tables.dates import dates_of, read_dates
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.grid import as_cells
from sgdlm.files.tables.options import ReadOptions
from sgdlm.files.tables.spellings import numbered_date, spelled_date
from sgdlm.wording import listed, quoted

# Best first: when the file was made says less than what it describes.
_DATING = {
    "as of": any_of(
        f"""as_of as_at period zeitraum stand per zum au al arrêté pr na_dzień itibarıyla
        по_состоянию 截至 截止 現在 時点 기준 {AS_OF}"""
    ),
    "made": any_of(
        """positions position holdings portfolio statement download* generated export* created
        depot* bestand portefeuille cartera portafoglio carteira innehav"""
    ),
}
_OTHER_DAYS = any_of(
    """inception maturity maturing matures expir* auflegung* fällig* acquired bought launch* rating*
    yield* dividend*"""
)
_DATE = re.compile(
    r"(?<![\d.])(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?\.?[- /.][^\W\d]{3,10}\.?[- /]?\d{2,4}"
    r"|[^\W\d]{3,9}\.?[- /]\d\d?,?[- /]\d{4}|\d{4} ?[年년] ?\d\d? ?[月월] ?\d\d? ?[日일])(?!\d)"
)
AMERICAN = re.compile(r"\b[ECP][SD]?T\b(?<!CET)")
_TITLES = (*_DATING, "title")
_A_WEEK = dt.timedelta(7)

Reading = tuple[dt.date | None, ...]
"""The day that a text stands for in each order of day, month and year."""


def _titles(rows: list[Row]) -> list[tuple[int, str, str, str]]:
    """The line, the kind, the date and the text of each row that may date the statement."""
    found = []
    for row in rows:
        text = " ".join(row.filled[:12])
        dates = list(filter(spelled_date, _DATE.findall(text))) if len(text) < 200 else []
        if dates and not _OTHER_DAYS.search(words := words_of(text)):
            kinds = [kind for kind, terms in _DATING.items() if terms.search(words)]
            if any(meaning(word)[0] == "date" for word in words.split()[:2]):
                kinds = ["as of"] if "download" not in words else kinds
            if words.startswith(("price", "kurs")):  # of the prices, which may lag
                kinds = ["made"]
            if kinds or len(row.filled) == 1:
                found.append((row.line, next(iter(kinds), "title"), dates[-1], text))
    return found


def date_by_titles(lines: list[Lot], page: Page) -> None:
    """Give each line the date in the best of the last titles above it."""
    if page.origin.unit == "record":
        return
    titles, last = _titles(sorted(page.asides))[::-1], ("", "")
    for line in sorted(lines, key=lambda line: line.row) if titles else ():
        above = []
        while titles and titles[-1][0] < line.row:
            above.append(titles.pop()[1:3])
        last = min(above, key=lambda title: _TITLES.index(title[0]), default=last)
        if not line.date:
            line.dating, line.date = last


def stated_date(page: Page, lines: list[Lot], options: PositionOptions) -> dt.date | None:
    """Refuses lines of two days."""
    by_source = defaultdict(list)
    for line in lines:
        if line.date:
            explicit = line.dating not in _TITLES and is_among(line.dating, AS_OF)
            by_source[line.dating if line.dating in _TITLES else explicit].append(line)
    _check_one_period(lines, page)
    titles = _titles(sorted(page.asides))
    if not options.date_order and any(AMERICAN.search(t) and len(d) > 7 for *_, d, t in titles):
        options = options.model_copy(update={"date_order": "mdy"})
    columns: dict[object, set[dt.date | None]] = {}
    for source, dated in by_source.items():
        _check_one_day(dated, source, page)
        if source not in _TITLES and (source or len({_reading(e.date) for e in dated}) == 1):
            columns[source] = set(_days([(e.date, e.row) for e in dated], page, options))
    of_rows = max(filter(None, columns.get(True, ())), default=None)
    day = of_rows or next(iter(columns.get(False, ())), None)
    kinds = (each for kind in _DATING for each in titles if each[1] == kind)
    if not day and (title := next(kinds, None)):
        return _days([(title[2], title[0])], page, options)[0]
    return day


def _check_one_period(lines: list[Lot], page: Page) -> None:
    """A history lists most of its holdings under every date, whatever it calls that."""
    held: dict[str, set[tuple[str, str]]] = defaultdict(set)
    for line in lines:
        headings = (*reversed(line.section), page.tables[line.table].title)
        period = line.period or next((each for each in headings if each and is_period(each)), "")
        if period and not line.date and line.kind in ("security", "cash"):
            held[period].add((line.account, line.name))
    for (one, before), (other, after) in itertools.pairwise(held.items()):
        if 2 * len(again := before & after) > max(len(before), len(after), 2):
            raise InputError(
                f"{page.origin} lists {listed({name for _, name in again}, most=3)} on several "
                f"dates ({one} and {other}). Keep only one day's rows. If they are the days of "
                "purchases, put them in a column called Acquired."
            )


def _reading(text: str) -> Reading:
    spelling = spelled_date(text) or numbered_date(text)
    return (spelling.dmy, spelling.mdy, spelling.ymd) if spelling and any(spelling[:3]) else ()


def _check_one_day(lines: list[Lot], source: object, page: Page) -> None:
    readings = {text: _reading(text) for text in {line.date for line in lines}}
    lines = [line for line in lines if readings[line.date]]
    other = next((e for e in lines if _differ(readings[e.date], readings[lines[0].date])), None)
    if not other:
        return
    first: dict[str, Lot] = {}
    again = [
        (one, line)
        for line in lines
        if _differ(readings[(one := first.setdefault(line.name, line)).date], readings[line.date])
    ]
    # Two long lists of different days are no purchases.
    lists = len(readings) == 2 and min(Counter(line.date for line in lines).values()) > 1
    if source is False and all(_are_lots(*pair) for pair in again) and (again or not lists):
        return  # the days of purchases, or of the last prices
    one, other = again[0] if again else (lines[0], other)
    days = f"{one.date} at {page.origin.unit} {one.row} and {other.date} at {other.row}"
    pairs = zip(readings[one.date], readings[other.date], strict=True)
    gap = min((abs(a - b) for a, b in pairs if a and b), default=dt.timedelta.max)
    if source is False and not again and (gap <= _A_WEEK or "cost" in one.units):
        return
    if not again and (gap <= _A_WEEK or source in ("title", False)):
        page.warn(f"{page.origin} has two dates, {days}. Its rows were taken to be of one day.")
        return
    names = listed(dict.fromkeys(line.name for _, line in again), most=3) or "positions"
    cause = (
        f"{page.origin} lists {names} on several dates ({days}), as prices, trades or a history "
        "do. A book needs the positions of one day."
    )
    accounts = {(line.account, readings[line.date]) for line in lines}
    if len(dict(accounts)) == len(accounts):
        raise AmbiguityError(cause, "account", sorted(dict(accounts)))
    lots = f" If they are the days of purchases, rename {quoted(one.dating)} to Acquired."
    raise InputError(f"{cause} Keep only that day's rows." + lots * (source is False))


def _differ(one: Reading, other: Reading) -> bool:
    return not any(day and day == same for day, same in zip(one, other, strict=True))


def _are_lots(one: Lot, other: Lot) -> bool:
    """Lots have their own costs, but today's price. A history's price moves."""
    priced = one.unit_price and math.isclose(one.unit_price, other.unit_price, rel_tol=1e-4)
    return bool(priced) and "cost" in one.units


def _days(
    dated: list[tuple[str, int]], page: Page, options: PositionOptions
) -> list[dt.date | None]:
    texts, rows = zip(*dated, strict=True)
    order = ReadOptions(date_order=options.date_order)
    return dates_of(read_dates(as_cells(texts), np.array(rows), page.origin, order))
