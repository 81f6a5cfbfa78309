"""What a file says around its tables: the date, the currency, the account's value and its cash."""

import datetime as dt
import re
from collections import defaultdict

import numpy as np

from sgdlm.errors import InputError
from sgdlm.files.statements.instruments import is_cash_label
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.tables import Page, PositionTable, Row
from sgdlm.files.tables.currencies import known_currency
from sgdlm.files.tables.dates import dates_of, read_dates
from sgdlm.files.tables.grid import as_cells
from sgdlm.files.tables.numbers import is_number
from sgdlm.files.tables.options import ReadOptions
from sgdlm.files.tables.spellings import spelled_date
from sgdlm.files.tables.vocabulary import key, plain
from sgdlm.wording import listed

# Best first: when the file was made says less than what it describes.
_DATING = (
    re.compile(
        r"\bas[ _]?(of|at)\b|^period|^zeitraum|stichtag|\bstand\b|\bper\b|^(\w+ )?dat(e|um)\b"
    ),
    re.compile(r"positions|holdings|portfolio|statement|download|generated|export|created"),
)
_DATE = re.compile(
    r"\b(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?\.?[- /][^\W\d]{3,9}\.?[- /]\d{2,4}"
    r"|[^\W\d]{3,9}\.?[- /]\d\d?,?[- /]\d{4})(?!\d)"
)
_AMERICAN = re.compile(r"\b[ECP][SD]?T\b(?<!CET)")
_NET_ASSETS = re.compile(
    r"(total)?net(assets|assetvalue|liquidation(value)?)|(account|portfolio)value"
)


def stated_date(page: Page, lines: list[Lot], options: PositionOptions) -> dt.date | None:
    if dated := [line for line in lines if line.date]:
        days = _days([line.date for line in dated], [line.row for line in dated], page, options)
        seen = defaultdict(set)
        for line, day in zip(dated, days, strict=True):
            seen[line.name].add(day)
        if again := [name for name, each in seen.items() if len(each) > 1]:
            raise InputError(
                f"{page.origin} lists {listed(again, most=3)} on several dates, as prices, trades "
                "or a history do. A book needs the positions of one day."
            )
        if len(set(days)) == 1 and days[0]:
            return days[0]
    for words in _DATING:
        for row in page.asides:
            text = " ".join(row.filled)[:300]
            found = [each for each in _DATE.findall(text) if spelled_date(each)]
            if found and len(text) < 200 and words.search(plain(text)):
                if re.search("inception|maturity|auflegung", plain(text)):
                    continue
                if _AMERICAN.search(text) and not options.date_order and len(found[-1]) > 7:
                    options = options.model_copy(update={"date_order": "mdy"})
                return _days(found[-1:], [row.line], page, options)[0]
    return None


def _days(
    texts: list[str], rows: list[int], page: Page, options: PositionOptions
) -> list[dt.date | None]:
    order = ReadOptions(date_order=options.date_order)
    return dates_of(read_dates(as_cells(texts), np.array(rows), page.origin, order))


def stated_currency(page: Page) -> str | None:
    for row in page.asides:
        text = " ".join(row.filled)
        said = r"(?i)(?:(?:base|basis|account|fund|reporting)[ _]?)?(?:currency|währung)\W+(\w{3})"
        if found := re.fullmatch(said, text[:80]):
            return known_currency(found[1])
    return None


def labelled_amounts(page: Page) -> tuple[PositionTable, PositionTable]:
    """Cash and the account's value, where they stand as a label and one number."""
    cash, totals = (PositionTable(Row(0, ["Description", "Value"])) for _ in range(2))
    for row in page.asides:
        numbers = [cell for cell in row.filled if is_number(cell) and "%" not in cell]
        labels = [cell for cell in row.filled if not is_number(cell)]
        # An account's number may stand before the label.
        numbers = numbers[1:] if len(numbers) == 2 and numbers[0] == row.filled[0] else numbers
        if len(numbers) != 1:
            continue
        named = [each for each in labels if is_cash_label(each) and not known_currency(each)]
        if named or any(key(each) in ("cashbalance", "cash") for each in labels):
            codes = filter(known_currency, labels)
            label = " ".join([*(named or ["Cash"])[:1], *codes])
            cash.rows.append(Row(row.line, [label, numbers[0]]))
        elif any(_NET_ASSETS.fullmatch(key(each)) for each in labels):
            totals.rows.append(Row(row.line, ["Total", numbers[0]]))
    return cash, totals
