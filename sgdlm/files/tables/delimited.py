"""Text with a comma, a semicolon, a tab, a bar or spaces between its cells."""

import csv
import io
import itertools
from array import array
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from sgdlm.errors import InputError
from sgdlm.files.tables.budget import MOST_COLUMNS, Budget
from sgdlm.files.tables.grid import Grid, Origin, as_cells, packed
from sgdlm.files.tables.numbers import is_number
from sgdlm.files.tables.spellings import numbered_date, spelled_date

_DELIMITERS = ",;\t|"
_PIECE = 2**18


def split_text(text: str, origin: Origin, dated: bool, budget: Budget, again: bool = False) -> Grid:
    """`again` says that the lines have been counted, as the cells of one column."""
    if "\r" in text:
        text = _with_newlines(text)
    delimiter = _delimiter(text) if dated else _undated_delimiter(text)
    origin = origin.but(prefers_point=delimiter == ",", unfinished=not text.endswith("\n"))
    if delimiter == " ":
        text = _replaced(text, ("(?m)^ +| +$", ""), (r"(?i)\b(adj\S*) (close)", r"\1_\2"))
    _check_width(text, delimiter, origin, budget)
    # A spreadsheet may write a million empty rows below a table.
    if len(text) > _PIECE and not text[-1000:].strip(delimiter + "\n"):
        last = text.find("\n", len(text.rstrip(delimiter + "\n")))
        if last >= 0:
            text, origin = text[: last + 1], origin.but(unfinished=False)
    lines, cells = _counted(text, delimiter)
    budget.spend_cells(origin, 0 if again else lines, 0)
    if '"' in text or delimiter == " " or "'" in text:
        # Quotes and runs of spaces hide delimiters, but not most of them.
        budget.check_cells(origin, 0, lines if delimiter == " " else cells // 2)
        return _split_quoted(text, delimiter, origin, budget)
    budget.spend_cells(origin, 0, cells)
    return _split_plain((text + "\n" * origin.unfinished).encode(), delimiter.encode(), origin)


def _with_newlines(text: str) -> str:
    if "\r\r" in text:
        text = _replaced(text, ("\r+\n", "\n"))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _replaced(text: str, *replacements: tuple[str, str]) -> str:
    """Arrow's patterns take a time in proportion to the text, where Python's take its square."""
    cells = as_cells([text])
    for pattern, replacement in replacements:
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return str(cells[0].as_py())


def _check_width(text: str, delimiter: str, origin: Origin, budget: Budget) -> None:
    """Only a line of as many characters as the limit can have as many cells."""
    start = 0
    while start + MOST_COLUMNS <= len(text):
        if (end := text.rfind("\n", start, start + MOST_COLUMNS)) < 0:
            end = end if (end := text.find("\n", start)) >= 0 else len(text)
            cuts = text.count(delimiter, start, end)
            if delimiter == " ":  # a run of them is one cut
                cuts -= 2 * text.count("  ", start, end)
            budget.check_shape(origin, 1, cuts + 1)
        start = end + 1


def _counted(text: str, delimiter: str) -> tuple[int, int]:
    """The lines and the cells of a text that has no quotes."""
    lines = cuts = 0
    for at in range(0, len(text), _PIECE):
        piece = np.frombuffer(text[at : at + _PIECE].encode(), np.uint8)
        lines += int(np.count_nonzero(piece == ord("\n")))
        cuts += int(np.count_nonzero(piece == ord(delimiter)))
    return lines, lines + cuts


def _split_plain(data: bytes, delimiter: bytes, origin: Origin) -> Grid:
    """Taking the delimiters out leaves the cells end to end, which is how Arrow keeps them."""
    content = np.frombuffer(data, np.uint8)
    # In pieces that stay in the processor's cache.
    ends = [np.array([-1])]
    for at in range(0, len(data), _PIECE):
        piece = content[at : at + _PIECE]
        ends.append(at + np.flatnonzero((piece == ord(delimiter)) | (piece == ord("\n"))))
    bounds = np.concatenate(ends)
    widths = np.diff(np.flatnonzero(content[bounds] == ord("\n")))
    bounds -= np.arange(-1, len(bounds) - 1)
    return Grid(packed(data.translate(None, delimiter + b"\n"), bounds), widths, origin)


def _delimiter(text: str) -> str:
    """The one under which the first lines fall into the most dates and numbers."""
    lines = text[:2_000_000].split("\n", 120)[:120]
    sample = [line[:400] for line in lines[:20] + lines[20::10]]
    present = [each for each in _DELIMITERS if any(each in line for line in sample)]
    if len(present) == 1 and 2 * sum(present[0] in line for line in sample) > len(sample):
        return present[0]
    scores = {each: _score(sample, each) for each in present}
    best = max(scores, key=scores.__getitem__, default=",")
    # Spaces also stand inside dates and numbers, so they divide cells only if nothing else does.
    titles = 1 if scores and sum(map(bool, sample)) > 3 else 0
    return best if scores.get(best, (0, 0))[0] or _score(sample, " ")[0] <= titles else " "


def _undated_delimiter(text: str) -> str:
    """The one that cuts the most lines. Commas also stand in numbers, so they lose a tie."""
    lines = [line[:4000] for line in text[:2_000_000].split("\n", 400)[:400]]

    def merit(delimiter: str) -> tuple[int, bool, int]:
        rows = (csv.reader([line], delimiter=delimiter, skipinitialspace=True) for line in lines)
        widths = [width for row in rows if (width := len(next(row, []))) > 1]
        return len(widths), delimiter != ",", sum(widths)

    return max(_DELIMITERS, key=merit)


def _score(lines: list[str], delimiter: str) -> tuple[int, int]:
    dated = recognised = 0
    for line in lines:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        cells = [cell.strip().strip("'=\"") for cell in row]
        dates = sum(bool(spelled_date(cell) or numbered_date(cell)) for cell in cells)
        dated += dates > 0 and len(cells) > 1
        recognised += dates + sum(map(is_number, cells))
    return dated, recognised


def _split_quoted(text: str, delimiter: str, origin: Origin, budget: Budget) -> Grid:
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    widths, lines = array("q"), array("q", [1])

    def cells() -> Iterator[list[str]]:
        uncounted = 0
        for row in reader:
            spans_lines = reader.line_num > lines[-1]
            if spans_lines and any(_swallows_rows(cell, delimiter) for cell in row):
                raise csv.Error
            widths.append(len(row))
            lines.append(reader.line_num + 1)
            if (uncounted := uncounted + len(row)) > _PIECE:
                budget.spend_cells(origin, 0, uncounted)
                uncounted = 0
            yield row
        budget.spend_cells(origin, 0, uncounted)

    try:
        flat = as_cells(itertools.chain.from_iterable(cells()))
    except csv.Error:
        if reader.line_num == lines[-1]:
            raise InputError(
                f"{origin.at(lines[-1])} has a cell that is over the limit of "
                f"{csv.field_size_limit():,} characters, or a quote that is never closed."
            ) from None
        raise InputError(f"{origin.at(lines[-1])} has a quote that is never closed.") from None
    if "'" in text or '="' in text:
        # Spreadsheets are made to keep a cell as text by writing ="0700" or '0700.
        flat = pc.replace_substring_regex(flat, r"""^\s*(?:="(.*)"|'(.*?)'?)\s*$""", r"\1\2")
    return Grid(flat, widths, origin, lines[:-1])


def _lines(text: str) -> Iterator[str]:
    """StringIO takes four bytes for a character, so it is given a piece at a time."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _swallows_rows(cell: str, delimiter: str) -> bool:
    later = (line.split(delimiter) for line in cell.split("\n")[1:])
    return any(len(row) > 1 and any(map(spelled_date, row)) for row in later)
