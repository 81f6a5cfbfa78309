"""From XML or OFX's SGML to a tree of elements, within limits and with no entities."""

import re
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from sgdlm.errors import InputError
from sgdlm.files.tables.errors import TooLargeError
from sgdlm.files.tables.grid import Origin
from sgdlm.files.tables.sources import Budget

MOST_ELEMENTS, DEEPEST, LONGEST_TAG = 750_000, 40, 2**16

SECURITIES = ("STOCKINFO", "MFINFO", "OPTINFO", "DEBTINFO", "OTHERINFO")

_ROWS = ("INVPOS", "BAL", *SECURITIES, "OpenPosition", "infoTable", "invstOrSec")
_MOST_NAMES = 5000
# The aggregates of OFX that are read. Any other element with no text may be an empty value.
_AGGREGATES = {
    *("INVSTMTRS", "INVPOSLIST", "INVPOS", "POSSTOCK", "POSMF", "POSOPT", "POSDEBT", "POSOTHER"),
    *("INVTRANLIST", "INVBAL", "INV401KBAL", "BAL", "CURRENCY", "ORIGCURRENCY", "INVACCTFROM"),
    *("SECID", "SECINFO", *SECURITIES),
}
_ACCOUNTS, _MOST_ACCOUNTS = frozenset({"INVSTMTRS", "FlexStatement"}), 5000
_TOKEN = re.compile(
    r"<(?:(?P<name>[A-Za-z][\w.]*+)[^<>]*+>(?P<text>[^<]*+)"
    r"(?:<!\[CDATA\[(?P<data>.*?)(?:\]\]>|\Z)\s*+)?(?P<closed></(?P=name)>)?"
    r"|/(?P<end>[\w.]++)|!--.*?(?:-->|\Z))",
    re.DOTALL,
)
_LONGEST_TEXT = 256


class Parser:
    """Its limits hold for all the documents of one file together."""

    def __init__(self, origin: Origin, budget: Budget) -> None:
        self.origin, self._budget = origin, budget
        self._elements = self._attributes = 0

    def check_no_definitions(self, prolog: str) -> None:
        """Parsing starts at the root, after which XML allows none, so no entity is ever defined."""
        if re.search("(?i)<!(DOCTYPE|ENTITY)", prolog):
            raise InputError(
                f"{self.origin} defines a document type or entities, which are never read. "
                "Use the file as the broker or the SEC wrote it."
            )

    def cut_short(self) -> InputError:
        return InputError(f"{self.origin} is cut short. Save or download the file again.")

    def xml(self, text: str, start: int, end: int) -> Element:
        """The document whose root begins at `start`. Its names lose their prefixes."""
        self._count(text, start, end)
        # Namespaces are left alone, since a long one would be copied into every name.
        names: dict[str, Any] = {}
        parser, builder, depth = expat.ParserCreate(intern=names), TreeBuilder(), 0
        begin, finish = builder.start, builder.end

        def opened(name: str, attributes: dict[str, str]) -> None:
            nonlocal depth
            if (depth := depth + 1) > DEEPEST:
                raise self._over(DEEPEST, "levels of elements")
            begin(_local(name) if ":" in name else name, attributes)

        def closed(name: str) -> None:
            nonlocal depth
            depth -= 1
            finish(name)

        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = opened, closed
        parser.CharacterDataHandler = builder.data
        fed = 0
        try:
            for at in range(start, end, LONGEST_TAG):
                piece = text[at : min(at + LONGEST_TAG, end)].encode(errors="replace")
                # Expat reads an unfinished tag anew with each piece.
                if fed - parser.CurrentByteIndex > LONGEST_TAG:
                    raise self._over(LONGEST_TAG, "bytes in one tag")
                parser.Parse(piece, False)
                fed += len(piece)
                if len(names) > _MOST_NAMES:
                    raise self._over(_MOST_NAMES, "different names of elements and attributes")
        except expat.ExpatError as error:
            line = text.count("\n", 0, start) + error.lineno
            raise InputError(
                f"{self.origin}, line {line}: the XML is broken ({expat.ErrorString(error.code)}). "
                "Download it again."
            ) from None
        if depth or (root := builder.close()) is None:
            raise self.cut_short()
        return self._checked(root)

    def sgml(self, text: str, start: int) -> Element:
        """OFX 1 leaves values unclosed, and many files of OFX 2 are no better XML.

        Its text keeps any references, such as `&amp;`.
        """
        self._count(text, start, len(text))
        if not re.search(r"(?i)</OFX\s*>", text[-4096:]):
            raise self.cut_short()
        top = Element("")
        path, names = [top], [""]
        for token in _TOKEN.finditer(text, start):
            name, value, data, closed, end = token.groups()
            if name:
                path[-1].append(element := Element(name.upper()))
                if value := (data or value).strip():
                    element.text = value
                elif element.tag in _AGGREGATES and not (closed or "/>" in token[0]):
                    if element.tag in names:
                        raise self._nested(element.tag)
                    path.append(element)
                    names.append(element.tag)
            elif end and (end := end.upper()) in names:
                depth = names.index(end)
                del path[depth:], names[depth:]
        return self._checked(top)

    def _count(self, text: str, start: int, end: int) -> None:
        """Counting the marks costs far less than building what they stand for."""
        marks, closings = text.count("<", start, end), text.count("</", start, end)
        self._elements += max(marks - closings, closings)
        if self._elements > MOST_ELEMENTS:
            raise self._over(MOST_ELEMENTS, "elements")
        self._attributes += text.count("=", start, end)
        if self._attributes > (most := self._budget.most_cells or self._attributes):
            raise self._over(most, "attributes")
        for name in _ROWS if self._budget.most_rows else ():
            mark = f"<{name} " if name == "OpenPosition" else f"<{name}>"
            if text.count(mark, start, end) > (most := self._budget.most_rows or 0):
                raise self._over(most, "rows")

    def _checked(self, root: Element) -> Element:
        for names, most, what in (
            (_ROWS, self._budget.most_rows, "rows"),
            (_ACCOUNTS, _MOST_ACCOUNTS, "statements"),
        ):
            for name in names:
                if len(found := list(root.iter(name))) > (most or len(found)):
                    raise self._over(most or 0, what)
                if any(len(each) and each.find(f".//{name}") is not None for each in found):
                    raise self._nested(name)
        return root

    def _nested(self, name: str) -> InputError:
        return InputError(f"{self.origin} is broken: one {name} holds another. Download it again.")

    def _over(self, most: int, what: str) -> TooLargeError:
        return TooLargeError(
            f"{self.origin} is over the limit of {most:,} {what}. Export only the positions of "
            "one day."
        )


def first(parent: Element | None, name: str) -> Element | None:
    """The first element of this name, at any depth."""
    return None if parent is None else next(parent.iter(name), None)


def text_of(parent: Element | None, name: str) -> str:
    found = first(parent, name)
    return "" if found is None else " ".join((found.text or "")[:_LONGEST_TEXT].split())


def attribute(element: Element | None, name: str) -> str:
    return "" if element is None else element.get(name, "")[:_LONGEST_TEXT].strip()


@lru_cache(maxsize=1024)
def _local(name: str) -> str:
    return name.rpartition(":")[2]
