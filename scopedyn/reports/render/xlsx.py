"""A document as a workbook: a sheet for each section that holds a table, and one for the rest."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

from scopedyn.reports.document import Block, Bullets, Cell, Document, Facts, Paragraph, Table, as_cell

_COLOURS = {"good": "166534", "caution": "9A3412", "bad": "B91C1C", "muted": "5B6472"}
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_PARAGRAPH_WIDTH = 110


def put_text(cell: Any, text: str) -> None:
    """Store text in an openpyxl cell as text, also when it starts with "="."""
    cell.value = _CONTROL.sub(" ", text)
    cell.data_type = "s"


def as_xlsx(document: Document) -> bytes:
    """Return the document's text and tables. Numbers are stored as numbers, in the unit of their heading."""
    from openpyxl import Workbook

    head = [document.title, document.subtitle, document.identifier, *document.marks]
    sheets: dict[str, list[Sequence[Cell]]] = {
        "Summary": [[Cell(text, tone="strong")] for text in head if text]
    }
    for section in document.sections:
        rows = [row for block in section.blocks for row in _rows(block)]
        own_sheet = not section.brief and any(isinstance(block, Table) for block in section.blocks)
        name = re.sub(r"[\[\]:*?/\\']", "", _CONTROL.sub("", section.title))[:31].strip() if own_sheet else ""
        if rows:
            marked: list[Sequence[Cell]] = [[Cell(mark, tone="caution")] for mark in document.marks]
            sheets.setdefault(name or "Summary", marked).extend(
                [[], [Cell(section.title, tone="strong")], *rows]
            )
    workbook = Workbook()
    workbook.remove(workbook.active)
    for name, content in sheets.items():
        _fill(workbook.create_sheet(name), content)
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()


def _rows(block: Block) -> Iterator[Sequence[Cell]]:
    from textwrap import wrap

    if isinstance(block, Paragraph | Bullets):
        texts = [block.text] if isinstance(block, Paragraph) else block.items
        yield from ([Cell(line, tone=block.tone)] for text in texts for line in wrap(text, _PARAGRAPH_WIDTH))
    elif isinstance(block, Facts):
        yield from ([Cell(label, tone="muted"), as_cell(value)] for label, value in block.pairs)
    elif isinstance(block, Table):
        if block.caption:
            yield [Cell(block.caption, tone="strong")]
        yield [Cell(heading, tone="strong") for heading in block.headings]
        yield from ([as_cell(cell) for cell in row] for row in block.rows)
        yield []


def _fill(sheet: Any, rows: Sequence[Sequence[Cell]]) -> None:
    from openpyxl.styles import Font

    fonts = {tone: Font(color=colour) for tone, colour in _COLOURS.items()} | {"strong": Font(bold=True)}
    widths: dict[str, int] = {}
    for line, row in enumerate(rows, 1):
        for column, cell in enumerate(row, 1):
            target = sheet.cell(line, column)
            plain = re.fullmatch(r"[+-]?\d+(\.\d+)?", cell.text)
            if cell.value is None:
                put_text(target, cell.text)
            else:
                target.value = cell.value
                if plain:
                    target.number_format = "0" + re.sub(r"\d", "0", plain[1] or "")
            if cell.tone in fonts:
                target.font = fonts[cell.tone]
            if len(row) > 1:
                widths[target.column_letter] = max(widths.get(target.column_letter, 8), len(cell.text))
    for letter, width in widths.items():
        sheet.column_dimensions[letter].width = min(width, 70) + 2
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
