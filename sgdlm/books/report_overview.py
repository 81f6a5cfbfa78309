"""The report on several books: one page of HTML with no script, or a workbook."""

from collections import defaultdict
from collections.abc import Mapping

from sgdlm.books.base import Day
from sgdlm.books.morning import Books, Morning, morning_of, named
from sgdlm.books.overview_results import BookOverview, Overview
from sgdlm.books.pages import filled
from sgdlm.books.workbook import month_tables, terms_of, written
from sgdlm.tables import SUMMARY, Row, tables_in
from sgdlm.units import LEVEL
from sgdlm.wording import counted, listed

_TOLD_APART = {"change", "changes", "warnings"}


def overview_report(books: Books, date: Day = None) -> str:
    """The `overview` as one page of HTML that needs no other file, with the breached limits first.

    Args:
        books: Books on one history, in a list or by name. Those that they hold are shown too.
        date: A past close. The latest by default.
    """
    return page_of(morning_of(*named(books), date))


def overview_workbook(books: Books, date: Day = None, *, labelled: bool = False) -> bytes:
    """An Excel file with every table of the `overview_report`.

    Args:
        books: Books on one history, in a list or by name. Those that they hold are shown too.
        date: A past close. The latest by default.
        labelled: Give the figures words and units, in place of their field names.
    """
    return workbook_of(morning_of(*named(books), date), labelled)


def page_of(morning: Morning) -> str:
    overview, rows = morning.overview, morning.overview.books
    checks = [(book, *each) for book, row in rows.items() for each in row.limits.items()]
    failing = [each for each in checks if each[2].state != "ok"]
    # Many books may have the same warning, such as of one old price.
    warnings = defaultdict(list)
    for name, row in rows.items():
        for warning in row.warnings:
            warnings[warning.replace(": see `unmodelled`", "")].append(name)
    return filled(
        "report_overview.html",
        overview.periods_per_year,
        **morning._asdict(),
        depths=_depths(rows),
        checks=checks,
        failing=sorted(failing, key=lambda each: (each[2].state, -each[2].days_in_breach)),
        changed=sorted((each for each in rows.items() if each[1].changes), key=_calm),
        warnings=warnings,
        counted=counted,
        listed=listed,
    )


def _depths(rows: Mapping[str, BookOverview]) -> dict[str, int]:
    """Below the holder that each is listed under."""
    depths: dict[str, int] = {}
    for name, row in rows.items():
        above = [depth for holder, depth in depths.items() if holder in row.held_by]
        depths[name] = above[-1] + 1 if above else 0
    return depths


def _calm(pair: tuple[str, BookOverview]) -> tuple[bool, bool]:
    row = pair[1]
    return not (row.newly_breached or row.breach), not (row.recovered or row.restated)


def workbook_of(morning: Morning, labelled: bool) -> bytes:
    overview = morning.overview
    found, rows = tables_in(overview.model_dump(), Overview), overview.books.items()
    tables: dict[str, list[Row]] = {
        "Books": [{k: v for k, v in row.items() if k not in _TOLD_APART} for row in found["books"]],
        "Limits": sorted(found["books.limits"], key=lambda row: row["state"] == "ok"),
        "Parts": found["books.parts"],
        "Changes": [{"book": k, "change": each} for k, v in rows for each in v.changes],
    }
    for name, (_, month, _) in morning.holders.items():
        for title, table in month_tables(month).items() if month else ():
            whose = {"book": name, "currency": overview.books[name].currency}
            tables.setdefault(title, []).extend(whose | row for row in table)
    tables["Unmodelled"] = found["books.unmodelled"]
    tables["Warnings"] = [{"book": k, "warning": each} for k, v in rows for each in v.warnings]
    sheets = {k: ([*dict.fromkeys(key for row in v for key in row)], v) for k, v in tables.items()}
    terms = terms_of("the row's currency", overview.periods_per_year, 1, LEVEL)
    return written(found[SUMMARY][0], sheets, terms, labelled)
