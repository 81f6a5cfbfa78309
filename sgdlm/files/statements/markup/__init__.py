"""Statements in OFX and XML, brought to the tables that any other position file gives."""

import re

from sgdlm.errors import InputError
from sgdlm.files.statements.markup.edgar import read_filing
from sgdlm.files.statements.markup.flex import read_flex
from sgdlm.files.statements.markup.ofx import read_ofx
from sgdlm.files.statements.markup.records import as_page
from sgdlm.files.statements.markup.trees import Parser
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.tables import Page
from sgdlm.files.tables.decoding import decode
from sgdlm.files.tables.errors import NoTableError
from sgdlm.files.tables.grid import Origin
from sgdlm.files.tables.sources import Budget, File
from sgdlm.wording import quoted

_HEAD = 16384
_ROOT = re.compile(
    r"<(?:(?P<ofx>(?i:OFX))|(?P<flex>Flex(?:Query|Statement)Response)"
    r"|(?:\w{1,30}:)?(?:informationTable|edgarSubmission)|SEC-DOCUMENT|SEC-HEADER|SUBMISSION)[\s>/]"
)
# A header such as <TICKER>,<DATE> is no markup, and a web page is refused with the other formats.
_OTHER_XML = re.compile(
    r"(?i)[^<\w]*(?!<!doctype html)<(\?xml|!doctype|\w[\w:.-]*(>\s*<|\s+xmlns))"
)
_DECLARED = re.compile(
    r"<\?xml[^<>]{0,100}encoding=[\"'](?!\w*escape)([\w-]{1,20})|CHARSET: *(125\d)"
)
_PACKED = (b"PK", b"PAR1", b"ARROW1", b"\xd0\xcf", b"\xff\xff")


def read_markup(file: File, options: PositionOptions, budget: Budget) -> Page | None:
    """None unless the file is in one of these formats."""
    # Without its zero bytes, the markup of UTF-16 and UTF-32 reads as ASCII.
    head = file.data[:_HEAD].replace(b"\0", b"").decode("ascii", "ignore")
    marked = _ROOT.search(head) or _OTHER_XML.match(head) or head.lstrip().startswith("OFXHEADER")
    if not marked or file.data.startswith(_PACKED) or re.match(r"(?i)\s*<(html|table|head)", head):
        return None
    origin = Origin(file=file.name, unit="record", prefers_point=True)
    text = _text(file.data, head, origin, options.encoding)
    root, parser = _ROOT.search(text, 0, _HEAD), Parser(origin, budget)
    parser.check_no_definitions(text[: root.start() if root else _HEAD])
    if not root and "OFXHEADER" in head:
        raise parser.cut_short()
    if not root:
        first = re.search(r"<(\w[\w:.-]{0,60})", head)
        raise NoTableError(
            f"{origin} is XML{f' of {quoted(first[1])}' if first else ''}, but not an OFX "
            "statement, a Flex report, a 13F or an N-PORT. Export the positions as CSV."
        )
    if root["ofx"]:
        accounts = read_ofx(parser.sgml(text, root.start()), origin, options)
    elif root["flex"]:
        accounts = read_flex(parser.xml(text, root.start(), len(text)), origin, options)
    else:
        accounts = [read_filing(text, root.start(), parser, options)]
    return as_page(accounts, origin, options, budget)


def _text(data: bytes, head: str, origin: Origin, asked: str | None) -> str:
    """An editor saves UTF-8 or UTF-16 and leaves the declaration, so that is tried only next."""
    declared = _DECLARED.search(head)
    if declared and not asked and b"\0" not in data[:_HEAD]:
        for encoding in ("utf-8", declared[1] or f"cp{declared[2]}"):
            try:
                return data.decode(encoding)
            except (UnicodeError, LookupError):
                continue
    try:
        return decode(data, origin, asked)[0]
    except NoTableError:
        raise InputError(f"{origin} is damaged. Download it again.") from None
