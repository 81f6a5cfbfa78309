"""What a file says around its tables: the currency, the account's value and its cash."""

import re

from sgdlm.files.statements.headings import meaning, scale_in_name
from sgdlm.files.statements.labels import (
    TOTAL,
    any_of,
    codes_in,
    currency_named,
    is_cash_label,
    is_unit,
    words_of,
)
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.tables import Page, PositionTable, Row
from sgdlm.files.tables.currencies import iso_currency
from sgdlm.files.tables.numbers import is_number
from sgdlm.files.tables.vocabulary import fact_name, key
from sgdlm.wording import quoted

_NET_ASSETS = re.compile(
    r"(total|fund)?net(assets|assetvalue|liquidat(ion|ing)(value)?|accountvalue)"
    r"|(total)?(account|portfolio)value|totalvalue|accounttotal|depot(gesamt)?wert|gesamtwert|总资产"
)
_ALL_IN = re.compile(
    r"(?i)\W*(?:all |alle )?(?:values|amounts|figures|beträge|werte)?(?: are)? ?in (.+)"
)
_PART_OF_CASH = any_of("settled free available")


def stated_currencies(page: Page) -> dict[int, str]:
    """By line, from rows such as "Base Currency,USD" and "All values in EUR"."""
    found = {}
    for row in page.asides:
        if len(row.filled) > 2 or len(text := " ".join(row.filled)) > 80:
            continue
        parts = re.fullmatch(r"(.+?)\W+(\w{3})\W*", text)
        if parts and (fact_name(parts[1]) == "currency" or meaning(parts[1])[0] == "base_currency"):
            found[row.line] = iso_currency(parts[2].upper())
        elif said := _ALL_IN.fullmatch(text):
            found[row.line] = currency_named(said[1].strip(" .)"))
    return {line: code for line, code in found.items() if code}


def check_no_scale(page: Page) -> None:
    for row in page.asides:
        said = _ALL_IN.fullmatch(row.filled[0][:80]) if len(row.filled) == 1 else None
        if said and (scale := scale_in_name(said[1])) != 1:
            page.warn(
                f"{page.origin.at(row.line)} says {quoted(said[0])}, but each 1 was read as 1 and "
                f"not as {scale:,.0f}. Put the unit in its column's name, as in Value ($000), and "
                "remove that row."
            )


def labelled_amounts(page: Page) -> list[PositionTable]:
    """Cash and the account's value, where they stand as a label and one number."""
    cash, totals = (PositionTable(Row(0, ["Description", "Value", ""])) for _ in range(2))
    for row in page.asides:
        if not 1 < len(filled := row.filled) < 9:
            continue
        numbers = [cell for cell in filled if is_number(cell) and "%" not in cell]
        # An account's number may stand before the label.
        numbers = numbers[1:] if len(numbers) == 2 and numbers[0] == filled[0] else numbers
        if len(numbers) != 1:
            continue
        labels = [cell for cell in filled if not is_number(cell) and not is_unit(cell)]
        codes = [code for cell in filled if not is_number(cell) for code in codes_in(cell)]
        if named := [each for each in labels if is_cash_label(each) and not currency_named(each)]:
            label = named[0] if codes_in(named[0]) else " ".join([named[0], *codes[:1]])
            cash.rows.append(Row(row.line, [label, numbers[0], ""]))
        elif any(_NET_ASSETS.fullmatch(key(each)) for each in labels):
            totals.rows.append(Row(row.line, ["Total", numbers[0], "".join(codes[:1])]))
    return [cash, totals]


def cash_not_yet_counted(cash: list[Lot], lines: list[Lot], page: Page) -> list[Lot]:
    """A summary may repeat a table's cash, or give it in all and again as what is settled."""
    listed = [line for line in lines if line.kind == "cash"]
    amounts = {(line.account, line.amount("base_value")) for line in listed}
    summaries = {row.line for table in page.others for row in table.rows}
    first = {line.account: line.row for line in reversed(lines)} | {
        "": lines[0].row if lines else 0
    }
    funded = {"", *(line.account for line in listed)} if listed else set()
    best: dict[tuple[str, str], list[Lot]] = {}
    for line in cash:
        repeats = line.row < first.get(line.account, 0) or line.row in summaries
        if (line.account, line.amount("value")) in amounts or (repeats and line.account in funded):
            continue
        kept = best.setdefault((line.account, "".join(codes_in(line.name))), [])
        if not kept or _rank(line) < _rank(kept[0]):
            kept[:] = [line]
        elif _rank(line) == _rank(kept[0]) == 1 and line.numbers != kept[0].numbers:
            kept.append(line)
    return sorted((line for kept in best.values() for line in kept), key=lambda line: line.row)


def _rank(line: Lot) -> int:
    words = words_of(line.name)
    return 0 if TOTAL.search(words) else 2 if _PART_OF_CASH.search(words) else 1
