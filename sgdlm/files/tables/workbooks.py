"""The sheets of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
import zlib
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from sgdlm.errors import InputError
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.grid import Grid, Origin
from sgdlm.files.tables.sources import Budget
from sgdlm.files.tables.vocabulary import is_filler, is_ticker
from sgdlm.wording import listed, quoted

_BYTES_PER_CELL = 32


def read_sheets(data: bytes, origin: Origin, wanted: str | None, budget: Budget) -> list[Grid]:
    try:
        if data.startswith(b"PK"):
            _check_size(zipfile.ZipFile(io.BytesIO(data)), budget)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if (sheet.name == wanted if wanted else sheet.visible == SheetVisibleEnum.Visible)
        ]
        if not names:
            cause = f"{origin} has no sheet {quoted(wanted or 'on show')}."
            raise AmbiguityError(cause, "sheet", book.sheet_names)
        if not wanted and (hidden := [name for name in book.sheet_names if name not in names]):
            origin.notes.append(f"Left out the hidden sheet(s) {listed(hidden)}.")
        grids = []
        for name in names:
            telling = is_ticker(name) or (len(names) > 1 and not is_filler(name))
            place = origin.but(part=name, unit="row", name=name if telling else origin.name)
            grids.append(Grid.of_rows(_rows(book.get_sheet_by_name(name)), place))
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{origin} cannot be opened as a workbook ({error}). Save it again."
        ) from None
    return grids


def _rows(sheet: CalamineSheet) -> list[list[Any]]:
    """A merged cell's value is repeated down its rows, as it would be in a CSV file."""
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row) and not isinstance(rows[top][left], float):
                row[left] = rows[top][left]
    return rows


def _check_size(archive: zipfile.ZipFile, budget: Budget) -> None:
    """A sheet is loaded as a full rectangle, however few of its cells are filled."""
    budget.spend(sum(entry.file_size for entry in archive.infolist()))
    for name in archive.namelist():
        if "worksheets/" in name and name.endswith(".xml"):
            sheet = archive.read(name)
            columns = set(re.findall(rb' r="([A-Z]{1,3})\d+"[^>]*[^/]>', sheet))
            width = max((_column_number(letters) for letters in columns), default=0)
            last = sheet.rfind(b' r="', 0, max(sheet.rfind(b"v>"), sheet.rfind(b"is>")))
            if height := re.match(rb' r="[A-Z]*(\d{1,9})', sheet[last : last + 20]):
                budget.check(width * int(height[1]) * _BYTES_PER_CELL)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
