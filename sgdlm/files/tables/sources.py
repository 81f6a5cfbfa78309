"""From paths, folders, archives and compressed bytes to plain files."""

import io
import lzma
import os
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from typing import IO, NamedTuple

from sgdlm.errors import InputError
from sgdlm.files.tables.budget import Budget, in_pieces
from sgdlm.files.tables.packing import COMPRESSED, decompressed, zip_member
from sgdlm.files.tables.vocabulary import Role, role, without_filler

__all__ = ["Budget", "File", "Source", "open_files"]

_ENDING = re.compile(
    r"(\.(csv|tsv|tab|txt|dat|prn|json|jsonl|ndjson|xls[xmb]?|ods|parquet|pq|feather|arrow"
    r"|xml|ofx|qfx|gz|bz2|xz|zip|tar|tgz))+$",
    re.IGNORECASE,
)
_JSON = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*[\[{]")  # in any of Unicode's encodings
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# zipfile raises RuntimeError for a password, and ValueError for an offset that makes no sense.
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, OverflowError, struct.error)
_DAMAGE_BY_FORMAT = (zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_DEEPEST = 4
_LONGEST_NAME = 1024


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


def open_files(source: Source, budget: Budget) -> Iterator[File]:
    with closing(budget.confinement):
        for file in _given(source, budget):
            yield from _unpack(file, budget)


def _given(source: Source, budget: Budget) -> Iterator[File]:
    if isinstance(source, File | bytes):
        file = source if isinstance(source, File) else File("", source)
        budget.receive(len(file.data))
        yield file
    elif not isinstance(source, str | os.PathLike):
        yield File("", budget.read(source))
    elif (path := Path(source).expanduser()).is_dir():
        for inner in sorted(path.rglob("*")):
            if inner.is_file() and _may_hold_prices(inner.relative_to(path)):
                yield _load(inner, budget)
    else:
        yield _load(path, budget)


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
    except (*_DAMAGE, *_DAMAGE_BY_FORMAT) as error:
        raise InputError(
            f"{file.name or 'The file'} cannot be unpacked ({error}). Save or download it again."
        ) from None


def _contents(file: File, budget: Budget, depth: int) -> Iterator[File]:
    """What is packed in a file, or else the file itself."""

    def inner(name: str, pieces: Callable[[], Iterator[bytes]]) -> Iterator[File]:
        return _unpack(File(name, budget.unpack(pieces)), budget, depth + 1)

    data = file.data
    archive = _opened_zip(data, budget) if data.startswith(b"PK\x03\x04") else None
    if data.startswith(COMPRESSED):
        budget.spend_packing(len(data) if depth else 0)
        yield from inner(file.name, partial(decompressed, data, budget))
        return
    if archive and _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
        members = _zip_members(archive, budget)
    elif not archive and data[257:262] == b"ustar":
        members = _tar_members(data, budget)
    else:
        budget.spend(len(data))
        if _JSON.match(data):
            containers = data.count(b"[") + data.count(b"{")
            budget.check_values(file.name or "The file", containers, data.count(b",") + 1)
        yield file
        return
    budget.spend_packing(len(data) if depth else 0)
    if any(len(member.name) > _LONGEST_NAME for member in members):
        raise ValueError(f"a name in it is over the limit of {_LONGEST_NAME:,} characters")
    members = [member for member in members if _may_hold_prices(PurePath(member.name))]
    budget.check(sum(member.size for member in members))
    for member in sorted(members, key=lambda member: member.name):
        yield from inner(f"{file.name}/{member.name}".lstrip("/"), member.pieces)


class _Member(NamedTuple):
    name: str
    size: int  # as the archive states it
    pieces: Callable[[], Iterator[bytes]]


def _opened_zip(data: bytes, budget: Budget) -> zipfile.ZipFile:
    # To open it is to make an object for each entry of its directory.
    budget.check_parts(data.count(b"PK\x01\x02"))
    return zipfile.ZipFile(io.BytesIO(data))


def _zip_members(archive: zipfile.ZipFile, budget: Budget) -> list[_Member]:
    budget.spend_parts(len(archive.infolist()))
    return [
        _Member(entry.filename, entry.file_size, partial(zip_member, archive, entry, budget))
        for entry in archive.infolist()
    ]


def _tar_members(data: bytes, budget: Budget) -> list[_Member]:
    # Each file has a header, and perhaps a second for what does not fit in the first.
    budget.check_parts(data.count(b"\0ustar") / 2)
    tar, members = tarfile.TarFile(fileobj=io.BytesIO(data)), []

    def pieces(entry: tarfile.TarInfo) -> Iterator[bytes]:
        return in_pieces(tar.extractfile(entry) or io.BytesIO())

    for entry in tar:
        budget.spend_parts(1)
        if entry.isfile():
            members.append(_Member(entry.name, entry.size, partial(pieces, entry)))
    return members
