"""The cells of an xlsx sheet, as the text that its author sees."""

import io
import operator
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from functools import lru_cache
from typing import Any

from scopedyn.core import caps
from scopedyn.core.errors import InputError, choice, located, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.loaders.tables.notation import Exact, looks_numeric

NumberedCells = list[tuple[int, list[str]]]
_FORMAT_PART = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) ?([+-]?\d*\.?\d+(?:[eE][+-]?\d+)?)]")
_COMPARE = {"<": operator.lt, ">": operator.gt, "=": operator.eq}
_COMPARE |= {"<=": operator.le, ">=": operator.ge, "<>": operator.ne}
_SHORTEN = "Copy the table into a new workbook, or save it as CSV."


def workbook_cells(data: bytes, origin: Origin, sheet: str | None) -> tuple[NumberedCells, Origin]:
    """Return the rows of the named sheet, or of the first visible one that holds numbers."""
    with located(origin.name), warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops, none of which holds a value.
        warnings.simplefilter("ignore")
        try:
            return _read(data, origin, sheet)
        except InputError:
            raise
        except Exception as error:  # A damaged archive fails anywhere in zipfile, the XML parser or openpyxl.
            cause = f"this is not a readable xlsx workbook ({quoted(error)})"
            raise InputError(cause, "Save it again as xlsx or CSV.") from None


def _read(data: bytes, origin: Origin, wanted: str | None) -> tuple[NumberedCells, Origin]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        expanded = sum(member.file_size for member in archive.infolist())
    caps.at_most(expanded, caps.WORKBOOK_EXPANDED_BYTES, "bytes of expanded workbook", _SHORTEN)
    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=cached, keep_links=False)
        for cached in (True, False)
    )
    names = [sheet.title for sheet in values.worksheets if sheet.sheet_state == "visible"]
    for name in [choice(wanted, values.sheetnames, "sheet")] if wanted else names:
        rows = _sheet_cells(values[name], formulas[name])
        # A cover sheet holds no numbers.
        has_numbers = any(looks_numeric(cell) for _, cells in rows for cell in cells)
        if has_numbers or (rows and (wanted or name == names[-1])):
            origin = origin.noting(f"sheet {quoted(name)} of a workbook.")
            if len(names) > 1 and not wanted:
                origin = origin.warning(
                    Remark("other_sheets", f"of its {len(names)} sheets, only {quoted(name)} was read.")
                )
            return rows, origin
    raise InputError("the workbook is empty, or holds no numbers", "Put the table on its first sheet.")


def _sheet_cells(values: Any, formulas: Any) -> NumberedCells:
    # The stored dimensions are often wrong, and would cut rows off or pad them without end.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows, count = [], 0
    for line, (shown, typed) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        count += len(shown)
        caps.at_most(count, caps.TABLE_CELLS, "cells", _SHORTEN)
        caps.at_most(line, 2**20, "rows", _SHORTEN)
        for cell, source in zip(shown, typed, strict=True):
            if cell.value is None and source.data_type == "f" and cell.data_type not in ("s", "str"):
                raise InputError(
                    f"the formula in cell {source.coordinate} has no stored value",
                    "Open the workbook in a spreadsheet program and save it, so that it is calculated.",
                    line=line,
                )
        cells = [_text(cell) for cell in shown]
        if any(cells):
            rows.append((line, cells))
    return _with_merged_cells(rows, values)


def _with_merged_cells(rows: NumberedCells, sheet: Any) -> NumberedCells:
    """Repeat a cell that is merged downwards in each row that it spans, as its reader takes it."""
    from openpyxl.utils import range_boundaries

    # A sheet that is read as a stream does not list its merged ranges.
    with sheet._get_source() as source:
        ranges = re.findall(rb"<(?:\w+:)?mergeCell ref=.(\w+:\w+)", source.read())
    lines, filled = [line for line, _ in rows], 0
    for written in ranges:
        column, top, _, bottom = range_boundaries(written.decode())
        spanned = rows[bisect_left(lines, top) : bisect_right(lines, bottom)]
        filled += len(spanned)
        caps.at_most(filled, caps.TABLE_CELLS, "merged cells", _SHORTEN)
        if spanned and spanned[0][0] == top and column <= len(spanned[0][1]):
            for _, cells in spanned[1:]:
                cells.extend([""] * (column - len(cells)))
                cells[column - 1] = spanned[0][1][column - 1]
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    parts = _section(cell.number_format or "", value)
    # A cell that shows 2 % holds 0.02, unless the sign is only quoted, escaped, or the width of a gap.
    if "%" in parts:
        return Exact(f"{value * 100:.15g}%")
    # A format may show a unit, and may divide by a thousand for each comma before it.
    shown = "".join(part.strip('"\\') for part in parts if part[0] not in "_*[")
    if found := re.fullmatch(r"[^a-zA-Z]*?(?:[0#](?:E[+-]0+)?|General)(,*) *([%°a-zA-ZµμΩΩ/]{1,6}) *", shown):
        return Exact(f"{value / 1000 ** len(found[1])!r} {found[2]}")
    return Exact(repr(value))


def _section(number_format: str, value: float) -> list[str]:
    """Return the parts of the one section of a format that shows a value (ECMA-376, 18.8.31)."""
    sections = _sections(number_format)[:3]
    conditions = [next(filter(None, map(_CONDITION.fullmatch, own)), None) for own in sections]
    usual = (value > 0 or (value == 0 and len(sections) < 3), value < 0, True)
    for at, (section, stated) in enumerate(zip(sections, conditions, strict=True)):
        is_last = at == len(sections) - 1
        if _COMPARE[stated[1]](value, float(stated[2])) if stated else is_last or usual[at]:
            # A zero that is shown as a dash has the unit of the other values.
            has_digits = any(part in "0#?G" for part in section)
            return section if has_digits else sections[0]
    return []


@lru_cache(maxsize=256)
def _sections(number_format: str) -> list[list[str]]:
    sections: list[list[str]] = [[]]
    for part in _FORMAT_PART.findall(number_format[:255]):
        if part == ";":
            sections.append([])
        else:
            sections[-1].append(part)
    return sections
