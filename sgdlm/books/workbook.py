"""A book's report as an Excel file: one sheet for each table."""

import datetime as dt
import io
from collections.abc import Sequence
from typing import Any, NamedTuple

from sgdlm.books.labels import DATE, labels_of
from sgdlm.books.report import Contents
from sgdlm.tables import SUMMARY, columns_of, tables_in, turn_of


class _Cell(NamedTuple):
    value: Any
    number_format: str = "General"


def workbook(contents: Contents, labelled: bool) -> bytes:
    """People read labels, and programs find a figure by its field's name."""
    import xlsxwriter

    risk, record, replays = (tables_in(each.model_dump(), type(each)) for each in contents[1:4])
    facts = {"book": contents.name, **risk[SUMMARY][0]}
    facts |= {f"record.{name}": each for name, each in record[SUMMARY][0].items()}
    dates = [point.date for point in contents.record.points] or [None]  # type: ignore[list-item]
    facts |= {"record.start": dates[0], "record.end": dates[-1]}
    facts["record.restated"] = len(contents.record.restated)
    if ladder := contents.ladder:
        facts["ladder.market"] = ladder.market
    # The summary was released with the first set of later fields in their own places.
    figures = sorted(facts, key=lambda name: turn_of(name) > 1)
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
    file = io.BytesIO()
    # A position's name is the user's text, and must never become a formula or a link.
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(file, options) as book:
        labels = labels_of(contents, "Summary", figures)
        rows = [
            [_Cell(label.text if labelled else name), _Cell(facts[name], label.number_format)]
            for name, label in labels.items()
        ]
        headings = ["Figure", "Value"] if labelled else ["figure", "value"]
        _fill(book, "Summary", headings, rows, first_width=58)
        for title, table in (each for each in tables.items() if each[1]):
            labels = labels_of(contents, title, columns_of(table))
            rows = [
                [_Cell(row.get(k), v.number_format) for k, v in labels.items()] for row in table
            ]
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
