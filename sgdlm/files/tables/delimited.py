"""Text with a comma, a semicolon, a tab, a bar or spaces between its cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from sgdlm.errors import InputError
from sgdlm.files.tables.grid import Grid, Origin, as_cells, packed
from sgdlm.files.tables.numbers import is_number
from sgdlm.files.tables.spellings import numbered_date, spelled_date

_DELIMITERS = ",;\t|"
_PIECE = 2**18


def split_text(text: str, origin: Origin, dated: bool) -> Grid:
    if "\r" in text:
        text = text.replace("\r\n", "\n") if "\r\r" not in text else text
        text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    delimiter = _delimiter(text) if dated else _undated_delimiter(text)
    origin = origin.but(prefers_point=delimiter == ",", unfinished=not text.endswith("\n"))
    if delimiter == " ":
        text = re.sub(r"(?i)\b(adj\S*) (close)", r"\1_\2", re.sub(r"(?m)^ +| +$", "", text))
    if '"' in text or delimiter == " " or "'" in text:
        return _split_quoted(text, delimiter, origin)
    return _split_plain((text + "\n" * origin.unfinished).encode(), delimiter.encode(), origin)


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


def _split_quoted(text: str, delimiter: str, origin: Origin) -> Grid:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    widths: list[int] = []
    lines = [1]

    def cells() -> Iterator[list[str]]:
        for row in reader:
            spans_lines = reader.line_num > lines[-1]
            if spans_lines and any(_swallows_rows(cell, delimiter) for cell in row):
                raise csv.Error
            widths.append(len(row))
            lines.append(reader.line_num + 1)
            yield row

    try:
        flat = as_cells(itertools.chain.from_iterable(cells()))
    except csv.Error:
        raise InputError(f"{origin.at(lines[-1])} has a quote that is never closed.") from None
    if "'" in text or '="' in text:
        # Spreadsheets are made to keep a cell as text by writing ="0700" or '0700.
        flat = pc.replace_substring_regex(flat, r"""^\s*(?:="(.*)"|'(.*?)'?)\s*$""", r"\1\2")
    return Grid(flat, widths, origin, lines[:-1])


def _swallows_rows(cell: str, delimiter: str) -> bool:
    later = (line.split(delimiter) for line in cell.split("\n")[1:])
    return any(len(row) > 1 and any(map(spelled_date, row)) for row in later)
