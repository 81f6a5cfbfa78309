"""From paths, folders, archives and compressed bytes to plain files."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import IO, Any

from sgdlm.errors import InputError
from sgdlm.files.tables.errors import TooLargeError
from sgdlm.files.tables.vocabulary import Role, role, without_filler

_ENDING = re.compile(
    r"(\.(csv|tsv|tab|txt|dat|prn|json|jsonl|ndjson|xls[xmb]?|ods|parquet|pq|feather|arrow"
    r"|gz|bz2|xz|zip|tar|tgz))+$",
    re.IGNORECASE,
)
_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# zipfile raises RuntimeError for a password, and ValueError for an offset that makes no sense.
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError)
_DEEPEST = 4


@dataclass(frozen=True)
class File:
    name: str  # empty for bytes
    data: bytes

    @property
    def stem(self) -> str:
        """The symbol that the file's name suggests, or its folder's in `symbol=AAPL/part-0`."""
        path = PurePath(self.name)
        for folder in path.parent.parts:
            column, _, value = folder.partition("=")
            if value and role(column) is Role.SYMBOL:
                return value
        return without_filler(_ENDING.sub("", path.name))


Source = str | os.PathLike[str] | bytes | IO[bytes] | File


class Budget:
    """Counts unpacked bytes, so that a small upload cannot fill the memory."""

    def __init__(
        self, limit: int, *, most_rows: int | None = None, most_cells: int | None = None
    ) -> None:
        self.limit, self._spent = limit, 0
        self.most_rows, self.most_cells = most_rows, most_cells

    def check(self, size: int) -> None:
        if self._spent + size > self.limit:
            raise TooLargeError(
                f"The prices take more than the limit of {self.limit:,} bytes once unpacked. "
                "Split them into several files, to be read one at a time."
            )

    def check_table(self, cells: int) -> None:
        if 8 * cells > max(self.limit, 2**20):
            raise TooLargeError(
                f"The dates and symbols make a table of {cells:,} cells, which is over the limit "
                f"of {self.limit:,} bytes. Leave out the symbols that are not needed."
            )

    def spend(self, size: int) -> None:
        self.check(size)
        self._spent += size

    def read(self, stream: IO[bytes]) -> bytes:
        gathered = io.BytesIO()
        while piece := stream.read(2**20):
            self.check(gathered.tell() + len(piece))
            gathered.write(piece.encode() if isinstance(piece, str) else piece)
        return gathered.getvalue()


def open_files(source: Source, budget: Budget) -> Iterator[File]:
    if isinstance(source, File):
        yield from _unpack(source, budget)
    elif isinstance(source, bytes):
        yield from _unpack(File("", source), budget)
    elif not isinstance(source, str | os.PathLike):
        yield from _unpack(File("", budget.read(source)), budget)
    elif (path := Path(source).expanduser()).is_dir():
        for inner in sorted(path.rglob("*")):
            if inner.is_file() and _may_hold_prices(inner.relative_to(path)):
                yield from _unpack(_load(inner, budget), budget)
    else:
        yield from _unpack(_load(path, budget), budget)


def _load(path: Path, budget: Budget) -> File:
    with path.open("rb") as stream:
        return File(str(path), budget.read(stream))


def _may_hold_prices(path: PurePath) -> bool:
    hidden = any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)
    # An index's code, such as .SPX, is no hidden file.
    index = re.match(r"\.[A-Z][A-Z0-9]*\.", path.name) is not None
    return (index or not hidden) and _ENDING.search(path.name) is not None


def _unpack(file: File, budget: Budget, depth: int = 0) -> Iterator[File]:
    if depth > _DEEPEST:
        raise InputError(f"{file.name or 'The file'} is packed too many times over. Unpack it.")
    try:
        yield from _contents(file, budget, depth)
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile, tarfile.TarError) as error:
        raise InputError(
            f"{file.name or 'The file'} cannot be unpacked ({error}). Save or download it again."
        ) from None


def _contents(file: File, budget: Budget, depth: int) -> Iterator[File]:
    """What is packed in a file, or else the file itself."""

    def member(name: str, stream: IO[bytes]) -> Iterator[File]:
        inner = File(f"{file.name}/{name}".lstrip("/"), budget.read(stream))
        return _unpack(inner, budget, depth + 1)

    packed = io.BytesIO(file.data)
    openers = (opener for magic, opener in _COMPRESSIONS.items() if file.data.startswith(magic))
    archive = zipfile.ZipFile(packed) if file.data.startswith(b"PK\x03\x04") else None
    if opener := next(openers, None):
        yield from _unpack(File(file.name, budget.read(opener(packed))), budget, depth + 1)
    elif archive and _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
        for name in sorted(archive.namelist()):
            if _may_hold_prices(PurePath(name)):
                yield from member(name, archive.open(name))
    elif not archive and file.data[257:262] == b"ustar":
        with tarfile.open(fileobj=packed, mode="r:") as tar:
            for entry in sorted(tar, key=lambda entry: entry.name):
                wanted = entry.isfile() and _may_hold_prices(PurePath(entry.name))
                if wanted and (stream := tar.extractfile(entry)):
                    yield from member(entry.name, stream)
    else:
        budget.spend(len(file.data))
        yield file
