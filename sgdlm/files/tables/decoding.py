"""From bytes to text."""

import codecs
import re

from sgdlm.files.tables.errors import AmbiguityError, NoTableError
from sgdlm.files.tables.grid import Origin
from sgdlm.files.tables.vocabulary import role

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1254",
    "gbk",
    "cp932",
    "cp949",
    "big5",
    "cp850",
    "mac-roman",
)


def decode(data: bytes, origin: Origin, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its encoding was a guess with nothing in the file to back it."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    if not encoding and re.search(rb"[\x00-\x08\x0e-\x19]", data[:4096].rstrip(b"\0")):
        raise NoTableError(
            f"{origin} is not text, a workbook, Parquet or an archive of these. Save it as CSV."
        )
    try:
        return data.decode(encoding or "utf-8"), False
    except UnicodeError as error:
        if encoding:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise AmbiguityError(f"{origin.at(line)} is not {encoding} text.", "encoding") from None
    recognised = {name: _known_words(data[:4096].decode(name, "replace")) for name in _CODE_PAGES}
    best = max(recognised, key=recognised.__getitem__)
    origin.notes.append(f"Read the text as {best}, since it is not UTF-8.")
    return data.decode(best, "replace"), not recognised[best]


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _known_words(text: str) -> int:
    """How many names of columns, outside ASCII, this decoding gives."""
    words = re.split(r"[,;\t|\r\n]", text)
    return sum(
        role(word) is not None and any(not letter.isascii() and letter.isalpha() for letter in word)
        for word in words
    )
