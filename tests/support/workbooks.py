"""The least that makes a workbook of each kind, written by hand so that any byte can be chosen."""

import io
import struct
import zipfile
from xml.sax.saxutils import escape

_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_END, _FREE = 0xFFFFFFFE, 0xFFFFFFFF


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(sink := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return sink.getvalue()


def placed(rows):
    """Each cell by its row and column."""
    return {(r, c): value for r, row in enumerate(rows) for c, value in enumerate(row)}


def _relations(*targets):
    each = (
        f'<Relationship Id="rId{at}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        for at, (kind, target) in enumerate(targets, 1)
    )
    return f"<Relationships>{''.join(each)}</Relationships>"


def xlsx_rows(rows):
    """As XML whose cells do not say where they are."""

    def cell(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return f"<c><v>{value}</v></c>"

    return "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)


def xlsx(rows, after="", strings=(), sheets=1):
    """`rows` and `after` are XML. Every sheet has the same rows. Styles 1 and 2 are a date's and a
    duration's."""
    named = (f'<sheet name="S{at}" sheetId="{at + 1}" r:id="rId1"/>' for at in range(sheets))
    shared = "".join(f"<si><t>{text}</t></si>" for text in strings)
    styles = "".join(f'<xf numFmtId="{number}"/>' for number in (0, 14, 46))
    book = f'<workbook xmlns:r="{_RELATIONS}"><sheets>{"".join(named)}</sheets></workbook>'
    sheet = f"<worksheet><sheetData>{rows}</sheetData>{after}</worksheet>"
    return zipped(
        {
            "_rels/.rels": _relations(("officeDocument", "xl/workbook.xml")),
            "xl/workbook.xml": book,
            "xl/_rels/workbook.xml.rels": _relations(("worksheet", "worksheets/sheet1.xml")),
            "xl/worksheets/sheet1.xml": sheet,
            "xl/sharedStrings.xml": f"<sst>{shared}</sst>",
            "xl/styles.xml": f"<styleSheet><cellXfs>{styles}</cellXfs></styleSheet>",
        }
    )


def ods_cell(value, attributes=""):
    if isinstance(value, str):
        kind, text = 'office:value-type="string"', f"<text:p>{value}</text:p>"
    else:
        kind, text = f'office:value-type="float" office:value="{value}"', ""
    return f"<table:table-cell {kind} {attributes}>{text}</table:table-cell>"


def ods_row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def ods_rows(rows):
    return "".join(ods_row("".join(map(ods_cell, row))) for row in rows)


def ods(rows):
    table = f'<table:table table:name="Sheet1">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{body}</office:document-content>",
        }
    )


def xlsb(cells):
    def seven_bits(number):
        return bytes([number] if number < 128 else [number & 127 | 128, number >> 7])

    def record(kind, content=b""):
        return seven_bits(kind) + seven_bits(len(content)) + content

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(0x81) + record(0x94, bytes(16)) + record(0x91)
    for (row, column), value in sorted(cells.items()):
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        kind, content = (
            (6, wide(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
        )
        sheet += record(kind, struct.pack("<II", column, 0) + content)
    book = record(0x9C, struct.pack("<II", 0, 1) + wide("rId1") + wide("Sheet1"))
    return zipped(
        {
            "xl/workbook.bin": book + record(0x90) + record(0x9D) + record(0x84),
            "xl/_rels/workbook.bin.rels": _relations(("worksheet", "worksheets/sheet1.bin")),
            "xl/worksheets/sheet1.bin": sheet + record(0x92),
        }
    )


def xls(cells):
    def record(kind, content=b""):
        return struct.pack("<HH", kind, len(content)) + content

    def begin(kind):
        return record(0x809, struct.pack("<HH", 0x600, kind) + bytes(12))

    def book(sheet_at):
        named = struct.pack("<IHBB", sheet_at, 0, 6, 0) + b"Sheet1"
        return begin(5) + record(0x85, named) + record(10)

    stream = book(len(book(0))) + begin(16)
    for (row, column), value in sorted(cells.items()):
        place = struct.pack("<HHH", row, column, 0)
        if isinstance(value, str):
            text = struct.pack("<HB", len(value), 1) + value.encode("utf-16-le")
            stream += record(0x204, place + text)
        else:
            stream += record(0x203, place + struct.pack("<d", value))
    return _compound_file(stream + record(10))


def _compound_file(stream):
    """A sector that chains the others, one for the directory, and up to 126 for the stream."""
    sectors = max(-(-len(stream) // 512), 8)

    def entry(name, kind, child, start, size):
        encoded = f"{name}\0".encode("utf-16-le")
        links = struct.pack("<HBBIII", len(encoded), kind, 1, _FREE, _FREE, child)
        return encoded.ljust(64, b"\0") + links + bytes(36) + struct.pack("<IQ", start, size)

    head = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16)
    head += struct.pack("<5H6x10I", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, _END, 0, _END, 0, 0)
    chain = struct.pack(f"<{sectors + 2}I", 0xFFFFFFFD, _END, *range(3, sectors + 2), _END)
    folder = entry("Root Entry", 5, 1, _END, 0) + entry("Workbook", 2, _FREE, 2, 512 * sectors)
    sectors_before = head.ljust(512, b"\xff"), chain.ljust(512, b"\xff"), folder.ljust(512, b"\0")
    return b"".join(sectors_before) + stream.ljust(512 * sectors, b"\0")
