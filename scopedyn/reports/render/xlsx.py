"""A document as a workbook: a sheet for each section that holds a table, and one for the rest."""

import math
import re
from collections.abc import Iterator, Sequence

from scopedyn.reports.document import Block, Bullets, Cell, Document, Facts, Paragraph, Table, as_cell
from scopedyn.reports.render.sheets import Content, Line, Number, Sheet, workbook_of

# A leading zero marks a serial number, and more than fifteen digits would not survive as a number.
_NUMBER = re.compile(
    r"(?P<before>(?:± ?)?)(?P<sign>[+−-]?)(?P<whole>0|[1-9]\d{0,8}|[1-9]\d{0,2}(?:,\d{3}){1,3})"
    r"(?P<decimals>\.\d{1,15})?(?P<exponent>e[+-]?\d{1,3})?"
    r"(?P<unit> [^\"\\;\x00-\x1f]{1,20})?",
    re.ASCII,
)
_UNIT = re.compile(r"| (%|ppm|°C?|K|dB\w{0,3}|[afpnµμumkMGT]?(s|V|A|W|Hz|Ω|F|H|S/s|V/A))")


def as_xlsx(document: Document, more: Sequence[Sheet] = (), *, first: Sequence[Sheet] = ()) -> bytes:
    """Return the document's text and tables, between the sheets `first` and `more`.

    Numbers are stored as numbers, in the unit that they or their headings show.
    """
    head = [document.title, document.subtitle, document.identifier, *document.marks]
    sheets = {"Summary": [_across(Cell(text, tone="strong")) for text in head if text]}
    for section in document.sections:
        lines = [line for block in section.blocks for line in _lines(block)]
        own_sheet = not section.brief and any(isinstance(block, Table) for block in section.blocks)
        if lines:
            marked = [_across(Cell(mark, tone="caution")) for mark in document.marks]
            own = sheets.setdefault((own_sheet and section.title) or "Summary", marked)
            own += [Line()] * bool(own and own[-1].cells)
            own += [_across(Cell(section.title, tone="strong"))] * bool(section.title) + lines
    return workbook_of([*first, *(Sheet(name, lines) for name, lines in sheets.items()), *more])


def _across(cell: Cell) -> Line:
    return Line([cell], across=True)


def _lines(block: Block) -> Iterator[Line]:
    if isinstance(block, Paragraph | Bullets):
        texts = [block.text] if isinstance(block, Paragraph) else [f"• {item}" for item in block.items]
        yield from (_across(Cell(text, tone=block.tone)) for text in texts)
    elif isinstance(block, Facts):
        for label, value in block.pairs:
            yield Line([Cell(label, tone="muted"), _stored(as_cell(value), True)], across=True)
    elif isinstance(block, Table):
        if block.caption:
            yield _across(Cell(block.caption, tone="strong"))
        align = block.alignment
        yield Line([Cell(heading, tone="strong") for heading in block.headings], align, ruled=True)
        for row in block.rows:
            yield Line([_stored(as_cell(cell), align[i : i + 1] == "r") for i, cell in enumerate(row)], align)
        yield Line()


def _stored(cell: Cell, is_figure: bool) -> Content:
    """Return a cell that has a value, or reads as a number, as a number that shows as its text does."""
    found = _NUMBER.fullmatch(cell.text) if is_figure or cell.value is not None else None
    # Any unit may follow a number whose value is known.
    if not found or (cell.value is None and not _UNIT.fullmatch(found["unit"] or "")):
        if cell.value is None or not math.isfinite(cell.value):
            return cell
        return Number(cell.value, "0.000" if 1 <= abs(cell.value) < 1e6 else "General", cell.tone)
    decimals, exponent, unit = (found[part] or "" for part in ("decimals", "exponent", "unit"))
    value = float(f"{found['sign'].replace('−', '-')}{found['whole'].replace(',', '')}{decimals}{exponent}")
    step = float(f"1e{int(exponent[1:] or 0) - len(decimals[1:])}")
    if not math.isfinite(value):
        return cell
    if cell.value is not None and abs(cell.value - value) <= step:
        value = cell.value
    digits = (
        ("#,##0" if "," in found["whole"] else "0") + re.sub(r"\d", "0", decimals) + "E+00" * bool(exponent)
    )
    shown = f'"{found["before"]}"' * bool(found["before"]) + digits + f'"{unit}"' * bool(unit)
    return Number(value, f"+{shown};-{shown}" if found["sign"] == "+" else shown, cell.tone, len(cell.text))
