"""Lines of text, numbers and formulas as the sheets of an xlsx file, laid out so that all can be read."""

import io
import math
import re
import zipfile
from collections.abc import Sequence
from typing import Any, NamedTuple
from unicodedata import east_asian_width

from scopedyn.reports.document import Cell

_COLOURS = {"good": "166534", "caution": "9A3412", "bad": "B91C1C", "muted": "5B6472", "entry": "0000FF"}
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_EMPTY_FORMULA = re.compile(r'<c r="(\w+)"([^>]*)>(<f>[^<]*</f>)<v ?(?:/>|></v>)')
# Widths are in letters, and heights in points.
_NARROWEST, _WIDEST, _PARAGRAPH, _HEADING, _MARGIN = 6, 64, 104, 14, 3
_LINE, _TALLEST = 15, 409


class Number(NamedTuple):
    """A number in the format `shown`, `width` letters wide. The tone "entry" marks one to be changed."""

    value: float | None
    shown: str = "General"
    tone: str = "plain"
    width: int = 10


class Formula(NamedTuple):
    """Our own formula, with the value that it has: readers that do not calculate take that."""

    text: str
    value: float | str
    shown: str = "General"
    tone: str = "plain"
    width: int = 10


Content = Cell | Number | Formula


class Line(NamedTuple):
    """A row. `align` has an "l" or "r" for each cell. With `across`, the last cell spans the sheet."""

    cells: Sequence[Content] = ()
    align: str = ""
    across: bool = False
    ruled: bool = False


class Sheet(NamedTuple):
    name: str
    lines: Sequence[Line]


def workbook_of(sheets: Sequence[Sheet]) -> bytes:
    """Return the sheets as a workbook. Their names are made legal and distinct."""
    from openpyxl import Workbook

    book, stream = Workbook(), io.BytesIO()
    book.remove(book.active)
    values = [_fill(book.create_sheet(_legal(sheet.name, book.sheetnames)), sheet.lines) for sheet in sheets]
    book.save(stream)
    return _with_values(
        stream, {f"xl/worksheets/sheet{n}.xml": own for n, own in enumerate(values, 1) if own}
    )


def _legal(name: str, taken: Sequence[str]) -> str:
    plain = " ".join(re.sub(r"[\[\]:*?/\\']", " ", _CONTROL.sub(" ", name)).split()) or "Sheet"
    legal, count = plain[:31].strip(), 1
    while legal.casefold() in ("history", *map(str.casefold, taken)):
        count += 1
        legal = f"{plain[:25]} ({count})"
    return legal


def _fill(sheet: Any, lines: Sequence[Line]) -> dict[str, float | str]:
    """Write a sheet, and return its formulas' values by their cells."""
    from openpyxl.utils import get_column_letter

    widths, values = _widths(lines), {}
    styles: dict[tuple[object, ...], Any] = {}
    for number, line in enumerate(lines, 1):
        rooms: list[float] = list(widths[: len(line.cells)])
        if line.across:
            rooms[-1] = sum(widths[len(line.cells) - 1 :])
            if len(line.cells) < len(widths):
                sheet.merge_cells(None, number, len(line.cells), number, len(widths))
        for column, content in enumerate(line.cells):
            cell = sheet.cell(number, column + 1)
            if isinstance(content, Cell):
                # The type keeps a user's "=1+1" a text.
                cell.value = _CONTROL.sub(" ", content.text) or None
                cell.data_type = "s" if content.text else "n"
            elif isinstance(content, Number):
                cell.value = content.value
            else:
                cell.value, values[cell.coordinate] = f"={content.text}", content.value
            look = (
                content.tone, getattr(content, "shown", "General"), line.align[column : column + 1] == "r",
                column > 0, line.ruled,
            )  # fmt: skip
            if look in styles:
                cell._style = styles[look]  # Setting each part again would take most of the time.
            else:
                styles[look] = _styled(cell, *look)
        texts = (
            (own.text, room) for own, room in zip(line.cells, rooms, strict=True) if isinstance(own, Cell)
        )
        height = max((_lines_taken(text, room - _MARGIN) for text, room in texts), default=1)
        if height > 1:
            sheet.row_dimensions[number].height = min(_LINE * height, _TALLEST)
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.page_setup.orientation = "landscape" if sum(widths) > _PARAGRAPH + 10 else "portrait"
    sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = 9, 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    return values


def _styled(cell: Any, tone: str, shown: str, right: bool, indented: bool, ruled: bool) -> Any:
    from openpyxl.styles import Alignment, Border, Font, Side

    cell.font = Font(name="Calibri", size=11, bold=tone == "strong", color=_COLOURS.get(tone))
    cell.number_format = shown
    # The indent keeps a text apart from a number that ends where it begins.
    cell.alignment = Alignment(
        "right" if right else "left",
        "bottom" if ruled else "top",
        wrap_text=True,
        indent=indented and not right,
    )
    if ruled:
        cell.border = Border(bottom=Side("thin"))
    return cell._style


def _widths(lines: Sequence[Line]) -> list[int]:
    """Return the columns' widths: that of their longest cell, and together that of a paragraph."""
    widths: dict[int, int] = {}
    for line in lines:
        for column, cell in enumerate(line.cells[: -1 if line.across else None]):
            width = _width(cell.text) if isinstance(cell, Cell) else cell.width
            if line.ruled and isinstance(cell, Cell):
                width = min(width, max([_HEADING, *map(_width, cell.text.split())]))
            widths[column] = max(widths.get(column, _NARROWEST), min(width, _WIDEST))
    found = [math.ceil(1.1 * width) + _MARGIN for width in widths.values()]
    needed = max((len(line.cells) for line in lines), default=1)
    if sum(found) < _PARAGRAPH or len(found) < needed:
        found.append(max(_PARAGRAPH - sum(found), _NARROWEST))
    return found


def _width(text: str) -> int:
    return len(text) + (0 if text.isascii() else sum(east_asian_width(letter) in "WF" for letter in text))


def _lines_taken(text: str, room: float) -> int:
    # A line that wraps loses part of a word at its end.
    return sum(
        1 if _width(own) <= room else math.ceil(_width(own) / max(room - 4, 1)) for own in text.split("\n")
    )


def _with_values(stream: io.BytesIO, values: dict[str, dict[str, float | str]]) -> bytes:
    """Store each formula's value beside it, which openpyxl cannot."""
    from xml.sax.saxutils import escape

    def filled(xml: str, own: dict[str, float | str]) -> str:
        def cell(found: re.Match[str]) -> str:
            value = own[found[1]]
            kind, text = (' t="str"', escape(value)) if isinstance(value, str) else ("", repr(float(value)))
            return f'<c r="{found[1]}"{found[2]}{kind}>{found[3]}<v>{text}</v>'

        return _EMPTY_FORMULA.sub(cell, xml)

    done = io.BytesIO()
    with zipfile.ZipFile(stream) as source, zipfile.ZipFile(done, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, filled(content.decode(), values[name]) if name in values else content)
    return done.getvalue()
