"""The same rows as each kind of workbook. A cell is text, a number or None."""

import io
import struct
import zipfile

import openpyxl
import xlwt


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _saved(book):
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def xlsx(cells, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for (row, column), value in cells.items():
        book.active.cell(row + 1, column + 1, value)
    change(book.active)
    return _saved(book)


def xls(cells):
    book = xlwt.Workbook()
    sheet = book.add_sheet("one")
    for place, value in cells.items():
        sheet.write(*place, value)
    return _saved(book)


def ods(cells):
    rows, last = "", -1
    for row in sorted({row for row, _ in cells}):
        if gap := row - last - 1:
            rows += f'<table:table-row table:number-rows-repeated="{gap}">'
            rows += "<table:table-cell/></table:table-row>"
        rows, last, before = rows + "<table:table-row>", row, -1
        for column in sorted(column for own, column in cells if own == row):
            if gap := column - before - 1:
                rows += f'<table:table-cell table:number-columns-repeated="{gap}"/>'
            value, before = cells[row, column], column
            kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
            rows += f"<table:table-cell office:value-type={kind}>"
            rows += f"<text:p>{value}</text:p></table:table-cell>"
        rows += "</table:table-row>"
    table = f'<table:table table:name="one">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{body}</office:document-content>",
        }
    )


def xlsb(cells):
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet, last = record(129) + record(148, bytes(16)) + record(145), None
    for (row, column), value in sorted(cells.items()):
        sheet += record(0, struct.pack("<I", row) + bytes(13)) * (row != last)
        place, last = struct.pack("<II", column, 0), row
        is_text = isinstance(value, str)
        sheet += (
            record(6, place + text(value))
            if is_text
            else record(5, place + struct.pack("<d", value))
        )

    def link(kind, target):
        kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        entry = f'<Relationship Id="rId1" Type="{kinds}/{kind}" Target="{target}"/>'
        return f"<Relationships>{entry}</Relationships>"

    return zipped(
        {
            "_rels/.rels": link("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": record(156, bytes(8) + text("rId1") + text("one"))
            + record(144)
            + record(132),
            "xl/_rels/workbook.bin.rels": link("worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )
