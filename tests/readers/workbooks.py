"""Writes one small sheet in each format of workbook, record by record, since few of them have a writer in Python.

Cells are given by (row, column), from 0. A text that starts with # is an error, and one that ends in % a percentage.
In even columns an error is the result of a formula, and in odd ones it is typed in.
"""

import itertools
import struct
import zipfile

from thiele.words import column_letters

SHEET = "Data"
ERROR_CODES = {"#DIV/0!": 0x07, "#VALUE!": 0x0F, "#REF!": 0x17, "#N/A": 0x2A}
OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
END_OF_CHAIN, FREE = 0xFFFFFFFE, 0xFFFFFFFF


def placed(rows):
    return {(i, j): cell for i, row in enumerate(rows) for j, cell in enumerate(row) if cell != ""}


def by_row(cells):
    for row, group in itertools.groupby(sorted(cells), key=lambda place: place[0]):
        yield row, [(column, *classified(cells[row, column])) for _, column in group]


def classified(cell):
    if not isinstance(cell, str):
        return "number", cell
    if cell.endswith("%"):
        return "percentage", float(cell[:-1]) / 100
    return "error" if cell.startswith("#") else "text", cell


def write_zip(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def links(kind, target):
    return f'<Relationships><Relationship Id="rId1" Type="{OFFICE}/{kind}" Target="{target}"/></Relationships>'


def write_xlsx(path, cells, tag='c r="{place}" s="{style}" t="{kind}"'):
    rows = ""
    for row, line in by_row(cells):
        rows += f'<row r="{row + 1}">'
        for column, kind, value in line:
            start = tag.format(
                place=f"{column_letters(column)}{row + 1}",
                style=int(kind == "percentage"),
                kind={"error": "e", "text": "str"}.get(kind, "n"),
            )
            formula = "<f>1/0</f>" if kind == "error" and column % 2 == 0 else ""
            rows += f"<{start}>{formula}<v>{value}</v></{start.split()[0]}>"
        rows += "</row>"
    sheets = f'<sheets><sheet name="{SHEET}" sheetId="1" r:id="rId1"/></sheets>'
    parts = {
        "_rels/.rels": links("officeDocument", "xl/workbook.xml"),
        "xl/workbook.xml": f'<workbook xmlns:r="{OFFICE}">{sheets}</workbook>',
        "xl/_rels/workbook.xml.rels": links("worksheet", "worksheets/sheet1.xml"),
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="10"/></cellXfs></styleSheet>',
        "xl/worksheets/sheet1.xml": f'<worksheet xmlns:x="x"><sheetData>{rows}</sheetData></worksheet>',
    }
    write_zip(path, parts)


def write_unusual_xlsx(path, cells):
    """With a prefix, single quotes, and the place last: as other programs than Excel may write it."""
    write_xlsx(path, cells, "x:c t='{kind}' s='{style}' r='{place}'")


def write_ods(path, cells):
    rows, next_row = "", 0
    for row, line in by_row(cells):
        if row > next_row:
            rows += (
                f'<table:table-row table:number-rows-repeated="{row - next_row}"><table:table-cell/></table:table-row>'
            )
        rows, next_row, next_column = f"{rows}<table:table-row>", row + 1, 0
        for column, kind, value in line:
            if column > next_column:
                rows += f'<table:table-cell table:number-columns-repeated="{column - next_column}"/>'
            failed = ('"float" office:value="0"', '"string" office:string-value="" calcext:value-type="error"')
            content = {
                "number": f'"float" office:value="{value}"',
                "percentage": f'"percentage" office:value="{value}"',
                "text": '"string"',
                "error": f'{failed[column % 2]} table:formula="of:=1/0"',
            }[kind]
            rows += f"<table:table-cell office:value-type={content}><text:p>{value}</text:p></table:table-cell>"
            next_column = column + 1
        rows += "</table:table-row>"
    rows += (  # the empty rest of the sheet, as LibreOffice writes it
        '<table:table-row table:number-rows-repeated="1000000">'
        '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    )
    body = f'<office:spreadsheet><table:table table:name="{SHEET}">{rows}</table:table></office:spreadsheet>'
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f"<office:document-content><office:body>{body}</office:body></office:document-content>",
    }
    write_zip(path, parts)


def write_xlsb(path, cells):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    rows = b""
    for row, line in by_row(cells):
        rows += record(0, struct.pack("<I13x", row))
        for column, kind, value in line:
            start = struct.pack("<II", column, kind == "percentage")
            if kind == "error":
                rows += record(3 if column % 2 else 11, start + struct.pack("<B10x", ERROR_CODES[value]))
            else:
                rows += (
                    record(6, start + text(value)) if kind == "text" else record(5, start + struct.pack("<d", value))
                )
    sheet = record(156, struct.pack("<II", 0, 1) + text("rId1") + text(SHEET))
    styles = b"".join(record(47, struct.pack("<HH12x", 0, number)) for number in (0, 164))
    formats = record(615, struct.pack("<I", 1)) + record(44, struct.pack("<H", 164) + text("0.0%"))
    parts = {
        "_rels/.rels": links("officeDocument", "xl/workbook.bin"),
        "xl/workbook.bin": record(131) + sheet + record(144) + record(157, bytes(26)) + record(132),
        "xl/_rels/workbook.bin.rels": links("worksheet", "worksheets/sheet1.bin"),
        "xl/styles.bin": formats + record(617, struct.pack("<I", 2)) + styles,
        "xl/worksheets/sheet1.bin": record(129) + record(148, bytes(16)) + record(145) + rows + record(146),
    }
    write_zip(path, parts)


def write_xls(path, cells):
    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def text(value):
        return struct.pack("<HB", len(value), 1) + value.encode("utf-16-le")

    rows = b""
    for row, line in by_row(cells):
        for column, kind, value in line:
            start = struct.pack("<3H", row, column, kind == "percentage")
            if kind == "error" and column % 2:
                rows += record(0x205, start + bytes([ERROR_CODES[value], 1]))
            elif kind == "error":
                code = ERROR_CODES[value]
                rows += record(0x06, start + struct.pack("<BxB3xH6xHBB", 2, code, 0xFFFF, 2, 0x1C, code))
            elif kind == "text":
                rows += record(0x204, start + text(value))
            else:
                rows += record(0x203, start + struct.pack("<d", value))
    head = record(0x809, struct.pack("<HH12x", 0x600, 5)) + record(0x41E, struct.pack("<H", 164) + text("0.0%"))
    head += b"".join(record(0xE0, struct.pack("<HH16x", 0, number)) for number in (0, 164))
    name = struct.pack("<2xBB", len(SHEET), 0) + SHEET.encode()
    head += record(0x85, struct.pack("<I", len(head) + len(name) + 12) + name) + record(0x0A)
    path.write_bytes(compound_file(head + record(0x809, struct.pack("<HH12x", 0x600, 16)) + rows + record(0x0A)))


def compound_file(stream):
    """Sectors of 512 bytes: the table of sectors, the directory, the table of small sectors, and then the stream."""

    def table(numbers):
        return struct.pack("<128I", *numbers, *[FREE] * (128 - len(numbers)))

    def entry(name, kind, child, start, size):
        title = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBB3I36xIQ", title, len(title), kind, 1, FREE, FREE, child, start, size)

    padded = stream + bytes(-len(stream) % 512)
    is_small = len(stream) < 4096
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H10x", 0x3E, 3, 0xFFFE, 9, 6)
    header += struct.pack("<8I", 1, 1, 0, 4096, 2, 1, END_OF_CHAIN, 0) + table([0])[:436]
    sectors = table([0xFFFFFFFD, END_OF_CHAIN, END_OF_CHAIN, *range(4, 3 + len(padded) // 512), END_OF_CHAIN])
    directory = entry("Root Entry", 5, 1, 3, len(padded)) + entry(
        "Workbook", 2, FREE, 0 if is_small else 3, len(stream)
    )
    small_sectors = table([*range(1, len(padded) // 64), END_OF_CHAIN] if is_small else [])
    return header + sectors + directory + bytes(256) + small_sectors + padded


WRITERS = {"xlsx": write_xlsx, "xlsm": write_unusual_xlsx, "xlsb": write_xlsb, "xls": write_xls, "ods": write_ods}
