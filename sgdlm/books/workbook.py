"""A book's report as an Excel file: one sheet for each table."""

import datetime as dt
import io
from typing import Any

from sgdlm.books.report import Contents
from sgdlm.tables import SUMMARY, Row, columns_of, tables_in

_MONEY = "#,##0.00"
_FORMATS = dict.fromkeys(["level", "tracking_error"], "0.00%") | dict.fromkeys(
    ["beta", "kupiec_p", "christoffersen_p", "conditional_coverage_p"], "0.000"
)
_FORMATS |= dict.fromkeys(["shortfall_ratio", "shortfall_p"], "0.000")
_PLAIN = {"quantity", "price"}


def workbook(contents: Contents) -> bytes:
    import xlsxwriter

    risk, record, replays = (tables_in(each.model_dump(), type(each)) for each in contents[1:])
    facts = {"book": contents.name, **risk[SUMMARY][0]}
    facts |= {f"record.{name}": each for name, each in record[SUMMARY][0].items()}
    sheets = {
        "Summary": [{"figure": name, "value": each} for name, each in facts.items()],
        "Positions": risk["positions"],
        "Unmodelled": risk["unmodelled"],
        "Groups": risk["groups"],
        "Currencies": risk["currencies"],
        "Record": record["points"],
        "Crises": replays["crises"],
        "Worst windows": replays["worst"],
    }
    file = io.BytesIO()
    # A position's name is the user's text, and must never become a formula or a link.
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(file, options) as book:
        for title, rows in sheets.items():
            if rows:
                _fill(book, title, rows)
    return file.getvalue()


def _fill(book: Any, title: str, rows: list[Row]) -> None:
    sheet, columns = book.add_worksheet(title), columns_of(rows)
    specs = {_MONEY, "General", "yyyy-mm-dd", *_FORMATS.values()}
    formats = {spec: book.add_format({"num_format": spec}) for spec in specs}
    sheet.write_row(0, 0, columns, book.add_format({"bold": True, "bottom": 1}))
    for number, row in enumerate(rows, 1):
        for place, column in enumerate(columns):
            cell, name = row.get(column), row.get("figure", column).rpartition(".")[2]
            if isinstance(cell, str):
                sheet.write_string(number, place, cell)
                continue
            spec = "yyyy-mm-dd" if isinstance(cell, dt.date) else "General"
            if isinstance(cell, float) and name not in _PLAIN:
                spec = _FORMATS.get(name, _MONEY)
            sheet.write(number, place, cell, formats[spec])
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, len(columns), 18)
    sheet.freeze_panes(1, 1)
