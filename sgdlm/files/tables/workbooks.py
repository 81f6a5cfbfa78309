"""The sheets of an Excel or OpenDocument workbook."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from sgdlm.errors import InputError
from sgdlm.files.tables.budget import Budget
from sgdlm.files.tables.confinement import ExhaustedError, JobError
from sgdlm.files.tables.errors import AmbiguityError, TooLargeError
from sgdlm.files.tables.grid import Grid, Origin, as_cells, as_text
from sgdlm.files.tables.vocabulary import is_filler, is_ticker
from sgdlm.wording import listed, quoted

_MEMORY_PER_BYTE = 8
_MEMORY_PER_LIMIT = 4

Batch = list[tuple[int, list[Any]]]


def read_sheets(data: bytes, origin: Origin, wanted: str | None, budget: Budget) -> list[Grid]:
    """Calamine loads a sheet as a full rectangle, and a few bytes can say that it is vast."""
    size = len(data)
    if data.startswith(b"PK"):
        size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        budget.spend(size)
    memory = len(data) + min(_MEMORY_PER_BYTE * size, _MEMORY_PER_LIMIT * budget.allowance)
    answers = budget.confinement.run("sheets", data, wanted, size=size, memory=memory)
    try:
        with closing(answers):
            return _grids(answers, origin, wanted, budget)
    except JobError as error:
        raise InputError(
            f"{origin} cannot be opened as a workbook ({str(error)[:200]}). Correct it, or save "
            "it again."
        ) from None
    except ExhaustedError as error:
        raise TooLargeError(
            f"{origin} takes more {error} to open than the limit for a workbook of its size. "
            "Delete any stray cell far from the table, or save the table as CSV."
        ) from None


def _grids(
    answers: Iterator[Any], origin: Origin, wanted: str | None, budget: Budget
) -> list[Grid]:
    every, names = next(answers)
    if not names:
        cause = f"{origin} has no sheet {quoted(wanted or 'on show')}."
        raise AmbiguityError(cause, "sheet", every)
    budget.spend_parts(len(names) - 1)
    shown = set(names)
    if not wanted and (hidden := [name for name in every if name not in shown]):
        origin.notes.append(f"Left out the hidden sheet(s) {listed(hidden)}.")
    grids = []
    for name in names:
        telling = is_ticker(name) or (len(names) > 1 and not is_filler(name))
        place = origin.but(part=name, unit="row", name=name if telling else origin.name)
        grids.append(_grid(iter(answers.__next__, None), place, budget))
    next(answers, None)  # lets the job end, so that its process can take the next workbook
    return grids


def _grid(batches: Iterator[Batch], origin: Origin, budget: Budget) -> Grid:
    lines: list[int] = []
    widths: list[int] = []

    def texts() -> Iterator[str]:
        for batch in batches:
            width = len(batch[0][1])
            lines.extend(line for line, _ in batch)
            widths.extend([width] * len(batch))
            budget.check_shape(origin, len(lines), width)
            budget.spend_cells(origin, len(batch), len(batch) * width)
            yield from [as_text(value) for _, row in batch for value in row]

    cells = as_cells(texts(), budget.spend_text)
    return Grid(cells, widths, origin, lines)
