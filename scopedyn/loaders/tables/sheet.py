"""A text file or a workbook as rows of cells, before any row is taken for headings."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scopedyn.core import caps
from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin
from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.text import WORKBOOK, PathLike, Text, decode, labelled, read_bytes
from scopedyn.loaders.vocabulary import unit_of

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_COMMENT = re.compile(r"\s*(#(?!(N/A|DIV/0|VALUE!|NUM!|REF!))|!|//|% )")
_AROUND_A_LIMIT = re.compile(r"(?:[<>]=?|[≤≥]) ?(?=\d)|(?<=\d):1\b")
_SNIFFED_LINES = 300
_SHORTEN = "Keep only the rows and columns that hold the data."


class Row(NamedTuple):
    """A row that is not empty. `text` is its line as written, less a comment's mark."""

    line: int
    cells: tuple[str, ...]
    text: str = ""
    comment: bool = False


@dataclass(frozen=True)
class Sheet:
    """Rows of trimmed cells. `delimiter` is "" for a workbook or a single column."""

    rows: tuple[Row, ...]
    delimiter: str
    origin: Origin


def read_sheet(path: PathLike, sheet: str | None = None) -> Sheet:
    """Read CSV, text or xlsx, told apart by content. `sheet` names a workbook's sheet."""
    data, origin = read_bytes(path)
    if not data.startswith(WORKBOOK):
        return split_text(decode(data, origin))
    return sheet_of(data, origin, sheet)


def sheet_of(data: bytes, origin: Origin, sheet: str | None) -> Sheet:
    """Return a sheet of the workbook in these bytes."""
    from scopedyn.loaders.tables.workbook import workbook_cells

    numbered, origin = workbook_cells(data, origin, sheet)
    rows = _within_caps(
        (_row(line, cells, " ".join(cells), whole=any(cells[1:])) for line, cells in numbered), origin
    )
    return Sheet(rows, "", labelled(origin, " ".join(row.text for row in rows[:20])))


def split_text(text: Text) -> Sheet:
    """Split text into cells, at the separator that its numbers show."""
    origin = text.origin
    caps.at_most(text.content.count("\n"), 2 * caps.TABLE_ROWS, "lines", _SHORTEN, file=origin.name)
    lines = text.content.split("\n")
    declared = declared_delimiter(lines[0])
    if declared:
        lines[0] = ""
    delimiter = declared or delimiter_of(lines)
    rows = _within_caps(_rows(lines, delimiter, origin.name), origin)
    return Sheet(rows, delimiter, separated(origin, delimiter))


def separated(origin: Origin, delimiter: str) -> Origin:
    """Return the origin with a note of how the columns were told apart."""
    return origin.noting(
        f"columns separated by {SEPARATORS[delimiter]}." if delimiter else "a single column."
    )


def declared_delimiter(line: str) -> str:
    """Return the separator that a first line such as Excel's "sep=;" declares, or ""."""
    declared = re.fullmatch(r'"?sep=([\t;|, ])"?[;,]*', line, re.IGNORECASE)
    return declared[1] if declared else ""


def row_of(number: int, line: str, delimiter: str) -> Row:
    """Split one line into a row."""
    return _row(number, _cells(line, delimiter), line)


def delimiter_of(lines: Sequence[str]) -> str:
    """Return the separator that leaves the most text in numeric cells, or "" for a single column."""
    written = [line[:2000] for line in lines[:_SNIFFED_LINES] if line.strip() and not _COMMENT.match(line)]
    sample = [line for line in written if re.search(r"\d", line)][-40:] or written
    sample = [_AROUND_A_LIMIT.sub("", line) for line in sample]
    scores: dict[str, int] = {}
    present = set("".join(sample).replace("\t", "\t "))
    for delimiter in filter(present.__contains__, SEPARATORS):
        rows = [_cells(line, delimiter) for line in sample]
        if 2 * sum(len(cells) > 1 for cells in rows) < max(len(rows), 1):
            continue
        numeric = [cell for cells in rows for cell in cells if looks_numeric(cell)]
        # Names hold spaces too, so spaces compete only where nearly every cell is a number.
        if delimiter != " " or not scores or len(numeric) > 0.8 * sum(map(len, rows)):
            scores[delimiter] = len(re.findall(r"\d", "".join(numeric)))
    best = max(scores, key=scores.__getitem__, default="")
    return "" if best in (",", " ") and _is_one_column(written, best) else best


def _is_one_column(lines: Sequence[str], delimiter: str) -> bool:
    """Return whether lines such as "8,065" or "8 mV" are each one number rather than two cells."""
    whole = [looks_numeric(line.strip()) for line in lines]
    first = whole.index(True) if True in whole else len(lines)
    if first == len(lines) or sum(whole[first:]) < 0.9 * (len(lines) - first):
        return False
    if delimiter == " ":
        return not any(looks_numeric(line.split()[-1]) for line in lines[first:])
    # Two columns of whole numbers look the same, but their headings would hold a comma too.
    no_points = not any("." in line for line in lines[first:])
    return no_points and (first == 0 or len(_cells(lines[first - 1], ",")) == 1)


def _cells(line: str, delimiter: str) -> list[str]:
    if not delimiter:
        return [line.strip().strip('"')]
    if delimiter == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def _rows(lines: Sequence[str], delimiter: str, name: str) -> Iterator[Row]:
    mark = re.escape(delimiter)
    open_quote = re.compile(rf'(^|{mark}) *"(?:[^"]|"")*+$')
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if delimiter:
            caps.at_most(line.count(delimiter), 100 * caps.TABLE_COLUMNS, "cells", _SHORTEN, file=name)
        # A quoted cell may hold line breaks, as headings in spreadsheets often do.
        if (
            line.count('"') % 2
            and delimiter.strip(" ")
            and open_quote.search(line)
            and not _COMMENT.match(line)
        ):
            for _, (_, more) in zip(range(50), numbered, strict=False):
                line += " " + more
                if not line.count('"') % 2:
                    break
            else:
                raise InputError("a quotation mark is never closed", "Close it.", file=name, line=number)
        yield row_of(number, line, delimiter)


def _row(line: int, cells: Sequence[str], text: str, *, whole: bool = False) -> Row:
    """Return a row of trimmed cells. A comment loses its mark, unless its first cell is to stay `whole`."""
    trimmed = [" ".join(cell.split()) if type(cell) is str else cell for cell in cells]
    comment = _COMMENT.match(trimmed[0] + " ") if trimmed and trimmed[0] != "%" else None
    if comment and _is_numbered_name(trimmed):
        comment = None
    if comment:
        mark = comment[0].strip()
        trimmed[0] = trimmed[0] if whole else trimmed[0].removeprefix(mark).strip()
        text = text.replace(mark, "", 1)
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return Row(line, tuple(trimmed), text.strip(), bool(comment))


def _is_numbered_name(cells: Sequence[str]) -> bool:
    """Return whether a row begins with a name such as "#2 attenuator", unlike a comment or "#10 MHz"."""
    named = re.match(r"#\d+[.:)]? ([^\W\d]\S*)", cells[0])
    return bool(named and not unit_of(named[1]) and any(map(looks_numeric, cells[1:])))


def _within_caps(rows: Iterable[Row], origin: Origin) -> tuple[Row, ...]:
    kept: list[Row] = []
    cells = widest = 0
    for row in rows:
        if row.cells:
            kept.append(row)
            cells += len(row.cells)
            widest = max(widest, len(row.cells))
            if len(kept) > caps.TABLE_ROWS or widest > caps.TABLE_COLUMNS or cells > caps.TABLE_CELLS:
                break
    caps.at_most(len(kept), caps.TABLE_ROWS, "rows", _SHORTEN, file=origin.name)
    caps.at_most(widest, caps.TABLE_COLUMNS, "columns", _SHORTEN, file=origin.name)
    caps.at_most(cells, caps.TABLE_CELLS, "cells", _SHORTEN, file=origin.name)
    return tuple(kept)
