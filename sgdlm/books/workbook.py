"""A report as an Excel file: one sheet for each table."""

import datetime as dt
import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sgdlm.books.labels import DATE, labels_of
from sgdlm.books.report import Contents
from sgdlm.books.results import Profit
from sgdlm.tables import SUMMARY, Row, columns_of, tables_in, turn_of
from sgdlm.wording import counted, period_of

_OF_MONTH = "start profit total_return benchmark_return benchmark_profit active_profit warnings"


class _Cell(NamedTuple):
    value: Any
    number_format: str = "General"


def workbook(contents: Contents, labelled: bool) -> bytes:
    risk, record, replays = (tables_in(each.model_dump(), type(each)) for each in contents[1:4])
    facts = {"book": contents.name, **risk[SUMMARY][0]}
    facts |= {f"record.{name}": each for name, each in record[SUMMARY][0].items()}
    dates = [point.date for point in contents.record.points] or [None]  # type: ignore[list-item]
    facts |= {"record.start": dates[0], "record.end": dates[-1]}
    facts["record.restated"] = len(contents.record.restated)
    if ladder := contents.ladder:
        facts["ladder.market"] = ladder.market
    # The summary was released with the first set of later fields in their own places.
    facts = {k: facts[k] for k in sorted(facts, key=lambda k: turn_of(k) > 1) if k != "residual"}
    tables = {
        "Positions": risk["positions"],
        "Unmodelled": risk["unmodelled"],
        "Groups": risk["groups"],
        "Currencies": risk["currencies"],
        "Record": record["points"],
        "Crises": replays["crises"],
        "Worst windows": replays["worst"],
        "Restated": record["restated"],
        "Contracts": risk["contracts"],
        "Rates": risk["dv01_by_tenor"],
        "Ladder": [dict(rung) for rung in ladder.points] if ladder else [],
    }
    tables["Look-through"] = risk["look_through"]
    if month := contents.month:
        (told,) = tables_in(month.model_dump(), Profit)[SUMMARY]
        facts |= {f"month.{name}": told[name] for name in _OF_MONTH.split()}
        tables |= month_tables(month)
    if limits := contents.limits:
        checked = tables_in(limits.model_dump(), type(limits))
        told = checked[SUMMARY][0]
        facts |= {f"limits.{k}": v for k, v in told.items() if k.startswith(("backtest.", "warn"))}
        tables["Limits"] = checked["limits"]
    asked = contents.risk
    terms = terms_of(asked.currency or "money", asked.periods_per_year, asked.horizon, asked.level)
    terms |= {"by": asked.by, "market": ladder and ladder.market}
    sheets = {title: (columns_of(rows), rows) for title, rows in tables.items()}
    return written(facts, sheets, terms, labelled)


def month_tables(month: Profit) -> dict[str, list[Row]]:
    """A benchmark that is a book may have groups that the book lacks."""
    active = month.active_groups
    return {
        "Month by group": [
            {"group": name, "profit": month.groups.get(name, 0.0)}
            | ({"active_profit": active.get(name, 0.0)} if active else {})
            for name in month.groups | active
        ],
        "Month by position": [{"symbol": k, "profit": v} for k, v in month.positions.items()],
    }


def terms_of(money: str, periods_per_year: int, horizon: int, level: float) -> dict[str, Any]:
    period = period_of(periods_per_year).removeprefix("trading ")
    return {
        "money": money,
        "period": period,
        "horizon": counted(horizon, period),
        "level": f"{100 * level:g}%",
    }


def written(
    facts: Row,
    sheets: Mapping[str, tuple[Sequence[str], Sequence[Row]]],
    terms: Mapping[str, Any],
    labelled: bool,
) -> bytes:
    """A summary of `facts`, and the `sheets` that have rows, each with its columns.

    People read labels, and programs find a figure by its field's name.
    """
    import xlsxwriter

    file = io.BytesIO()
    # A position's name is the user's text, and must never become a formula or a link.
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(file, options) as book:
        rows = [
            [_Cell(label.text if labelled else name), _Cell(facts[name], label.number_format)]
            for name, label in labels_of(terms, "Summary", facts).items()
        ]
        headings = ["Figure", "Value"] if labelled else ["figure", "value"]
        _fill(book, "Summary", headings, rows, first_width=58)
        for title, (columns, table) in sheets.items():
            labels = labels_of(terms, title, columns)
            rows = [
                [_Cell(row.get(k), v.number_format) for k, v in labels.items()] for row in table
            ]
            if rows:
                _fill(book, title, [v.text if labelled else k for k, v in labels.items()], rows)
    return file.getvalue()


def _fill(
    book: Any,
    title: str,
    headings: Sequence[str],
    rows: Sequence[Sequence[_Cell]],
    first_width: int = 30,
) -> None:
    sheet = book.add_worksheet(title)
    specs = {DATE, *(cell.number_format for row in rows for cell in row)}
    formats = {spec: book.add_format({"num_format": spec}) for spec in specs}
    heading = {"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"}
    sheet.write_row(0, 0, headings, book.add_format(heading))
    for number, row in enumerate(rows, 1):
        for place, (value, spec) in enumerate(row):
            if isinstance(value, str):
                sheet.write_string(number, place, value)
            else:
                sheet.write(
                    number, place, value, formats[DATE if isinstance(value, dt.date) else spec]
                )
    sheet.set_column(0, 0, first_width)
    sheet.set_column(1, len(headings), 20)
    sheet.freeze_panes(1, 1)
