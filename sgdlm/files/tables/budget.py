"""The limits on what one reading may take, which every format checks before it allocates."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

from sgdlm.errors import InputError
from sgdlm.files.tables.confinement import Confinement
from sgdlm.files.tables.errors import TooLargeError

MOST_COLUMNS = 125_000  # six for each series of the largest model
MOST_SYMBOLS = MOST_COLUMNS
PIECE = 2**20

# Real prices pack to a tenth or so. Whatever packs far better is nearly all repetition.
_MOST_GROWTH, _ANY_GROWTH = 250, 2**25
_BYTES_PER_CELL, _BYTES_PER_ROW, _BYTES_PER_PART = 4, 16, 2**13
_ANY_CELLS, _ANY_ROWS, _ANY_PARTS = 2**22, 2**21, 10_000
_MOST_HELD = 2**27  # bytes of a stream whose end has not been seen
_LEAVE_OUT = "Leave out the rows and columns that are not needed"


class Budget:
    """What a reading may still take, so that a small upload cannot fill the memory.

    Every limit follows from `limit`, in bytes once unpacked. `most_rows` and `most_cells` are those
    of a reader of small tables, and hold for each table.
    """

    def __init__(
        self, limit: int, *, most_rows: int | None = None, most_cells: int | None = None
    ) -> None:
        self.limit, self.most_rows, self.most_cells = limit, most_rows, most_cells
        self.confinement = Confinement()
        self._received = self._spent = self._packing = self._text = 0
        self._rows = self._cells = 0
        self._parts = 0.0

    @property
    def allowance(self) -> int:
        """The limit, or less for what was very small as it came."""
        return min(self.limit, _ANY_GROWTH + _MOST_GROWTH * self._received)

    def receive(self, size: int) -> None:
        self._received += size

    def check(self, size: int) -> None:
        if self._spent + size > self.allowance:
            raise self._too_many_bytes(self._spent + size)

    def spend(self, size: int) -> None:
        self.check(size)
        self._spent += size

    def spend_packing(self, size: int) -> None:
        """For what is unpacked only to be unpacked again, as the tar in a .tar.gz is."""
        self._packing += size
        if self._packing > 2 * self.allowance + PIECE:
            raise self._too_many_bytes(self._packing // 2)

    def spend_text(self, size: int) -> None:
        """For the text of cells, which a format may store once and repeat."""
        self._text += size
        if self._text > 2 * self.allowance + PIECE:
            raise self._too_many_bytes(self._text // 2)

    def _too_many_bytes(self, size: int) -> TooLargeError:
        if size <= self.limit:
            return TooLargeError(
                f"The file unpacks to over the limit of {_MOST_GROWTH} times its size. Save it as "
                "CSV, and do not compress it."
            )
        split = "" if self.most_rows else ", or split it into files to be read one at a time"
        return TooLargeError(
            f"The data takes more than the limit of {self.limit:,} bytes once unpacked. "
            f"{_LEAVE_OUT}{split}."
        )

    def check_parts(self, count: float) -> None:
        """Parts are the files of an archive, the sheets of a workbook and the tables in JSON."""
        if self._parts + count > (most := max(self.limit // _BYTES_PER_PART, _ANY_PARTS)):
            raise TooLargeError(
                f"The file is over the limit of {most:,} files, sheets and tables. Join them into "
                "one table, or leave out those that are not needed."
            )

    def spend_parts(self, count: float) -> None:
        self.check_parts(count)
        self._parts += count

    def check_shape(self, place: object, rows: int, columns: int) -> None:
        """Of one table, less its blank rows."""
        if rows > (self.most_rows or rows) or rows * columns > (self.most_cells or rows * columns):
            raise self._not_small(place)
        if columns > MOST_COLUMNS:
            raise self._over(place, f"{MOST_COLUMNS:,} columns", _LEAVE_OUT)

    def check_cells(self, place: object, rows: int, cells: int) -> None:
        """From a count that was made before the cells were, so it takes in blank ones too."""
        if cells > 2 * (self.most_cells or cells):
            raise self._not_small(place)
        if self._rows + rows > (most := _ANY_ROWS + self._spent // _BYTES_PER_ROW):
            raise self._over(place, f"{most:,} rows for a file of its size", "Remove empty rows")
        if self._cells + cells > (most := max(self.allowance // _BYTES_PER_CELL, _ANY_CELLS)):
            raise self._over(place, f"{most:,} cells", _LEAVE_OUT)

    def spend_cells(self, place: object, rows: int, cells: int) -> None:
        self.check_cells(place, rows, cells)
        self._rows += rows
        self._cells += cells

    def check_values(self, place: object, containers: int, values: int) -> None:
        """Of a document that is parsed whole, in which each value becomes an object."""
        if containers > 8 * (self.most_rows or containers) or values > (self.most_cells or values):
            raise self._not_small(place)
        if containers > (most := _ANY_ROWS + self._spent // _BYTES_PER_ROW):
            raise self._over(place, f"{most:,} lists and records for its size", "Save it as CSV")
        if values > (most := max(self.allowance // (2 * _BYTES_PER_CELL), _ANY_CELLS)):
            raise self._over(place, f"{most:,} values", "Save it as CSV")

    def check_table(self, cells: int) -> None:
        """Of the frame that the tables are joined into."""
        if 8 * cells > max(self.limit, 2**20):
            raise TooLargeError(
                f"The dates and symbols make a table of {cells:,} cells, which is over the limit "
                f"of {self.limit:,} bytes. Leave out the symbols that are not needed."
            )

    def _not_small(self, place: object) -> InputError:
        limits = f"{self.most_rows:,} rows and {self.most_cells:,} cells"
        return self._over(place, limits, _LEAVE_OUT)

    def _over(self, place: object, limit: str, remedy: str) -> InputError:
        """A table of positions or facts that is too large is the wrong table, and no heavy one."""
        kind = InputError if self.most_rows else TooLargeError
        return kind(f"{place} is over the limit of {limit}. {remedy}.")

    def read(self, stream: IO[bytes]) -> bytes:
        """A file as it comes."""
        gathered = io.BytesIO()
        while piece := stream.read(PIECE):
            self.receive(len(piece))
            self.check(gathered.tell() + len(piece))
            gathered.write(piece.encode() if isinstance(piece, str) else piece)
        return gathered.getvalue()

    def unpack(self, pieces: Callable[[], Iterator[bytes]]) -> bytes:
        """A long stream is measured before it is held, so it is started a second time."""
        gathered, size = io.BytesIO(), 0
        for piece in pieces():
            self.check(size := size + len(piece))
            if size <= _MOST_HELD:
                gathered.write(piece)
        if size > _MOST_HELD:
            gathered.seek(0)
            gathered.writelines(pieces())
        return gathered.getvalue()


def check_count(place: object, count: int, most: int, what: str) -> None:
    """For what takes long to interpret, however little room it takes."""
    if count > most:
        raise TooLargeError(f"{place} is over the limit of {most:,} {what}. {_LEAVE_OUT}.")


def in_pieces(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(stream.read, PIECE), b"")


@contextmanager
def within_memory() -> Iterator[None]:
    """A file that is within every limit may still be too much for a small machine."""
    try:
        yield
    except MemoryError:
        raise TooLargeError(
            f"The file takes more memory to read than there is. {_LEAVE_OUT}, or split it into "
            "files to be read one at a time."
        ) from None
