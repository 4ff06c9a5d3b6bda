"""The table reader's bulk path: long columns of numbers, at numpy's speed."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from scopedyn.core import caps
from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.loaders.tables import regular
from scopedyn.loaders.tables.block import Block, cells_at, find_block, is_reading
from scopedyn.loaders.tables.sheet import Row, read_sheet, row_of, separated
from scopedyn.loaders.tables.table import noted
from scopedyn.loaders.text import WORKBOOK, LineReader, PathLike, opened

MAX_BYTES = 2048 * caps.MIB
MAX_NUMBERS = 100_000_000
_FOOTER_LINES = 20
_FEW_LINES = 16
_SHORTEN = "Export only the part around the pulse."
_INFINITE = re.compile(r"([+-]?)(∞|inf|infinity|1\.#inf\w*)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Columns:
    """A file's numeric columns. An empty cell is NaN, and a reading beyond the range is infinite."""

    values: tuple[FloatArray, ...]
    block: Block
    skipped_lines: Sequence[int]
    origin: Origin

    def line(self, row: int) -> int:
        """Return the line that holds a row of numbers, which count from 0."""
        line = self.block.beside[0].line + row
        for skipped in self.skipped_lines:
            line += skipped <= line
        return line


def read_columns(path: PathLike) -> Columns:
    """Read the numeric columns of text or a workbook, in at most twice the memory that they take."""
    with opened(path, MAX_BYTES) as stream:
        if stream.read(4) == WORKBOOK:
            return _from_workbook(path)
        stream.seek(0)
        lines = LineReader(stream, path)
        with located(lines.name):
            head = next(iter(lines))
            reader = _Reader(find_block(head))
            census = regular.census_of(stream, reader.block.delimiter)
            if not (
                lines.encoding.startswith("utf-8") and reader.read_file(Path(path).resolve(), census, head)
            ):
                stream.seek(0)
                lines = LineReader(stream, path)
                reader.read(lines)
    return reader.columns(separated(lines.origin(census.sha256), reader.block.delimiter))


def _from_workbook(path: PathLike) -> Columns:
    sheet = read_sheet(path)
    lines = [""] * (max((row.line for row in sheet.rows), default=0) + 1)
    for row in sheet.rows:
        lines[row.line - 1] = "# " * row.comment + "\t".join(row.cells) + "\t" * (len(row.cells) == 1)
    with located(sheet.origin.name):
        reader = _Reader(find_block(lines, "\t"))
        reader.read([lines])
    return reader.columns(sheet.origin)


class _Reader:
    """Turns batches of lines into numbers. numpy takes the regular lines, and the cell reader the others."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.parts: list[FloatArray] = []
        self.skipped: list[int] = []
        self.comments: list[int] = []
        self.footer: list[Row] = []
        self.cut_off: int | None = None
        self.irregular = 0

    def read_file(self, path: Path, census: regular.Census, head: Sequence[str]) -> bool:
        """Read the file at one go if it is regular from its first number on, and say whether it was."""
        count = (census.lines - self.block.beside[0].line + 1) * len(self.block.places)
        caps.at_most(count, MAX_NUMBERS, "numbers", _SHORTEN)
        try:
            values = regular.from_file(path, census, head, self.block)
        except (ValueError, OSError):
            return False
        if not census.ending.endswith(b"\n") and _is_leap(values[:-1], values[-1]):
            values, self.cut_off = values[:-1], census.lines
        self.parts.append(values)
        return True

    def read(self, batches: Iterable[list[str]]) -> None:
        line, count = 1, 0
        for lines, following in pairwise(chain(batches, [[]])):
            skip = max(self.block.beside[0].line - line, 0)
            self.parts.append(self._numbers(lines[skip : None if following else -1], line + skip))
            line, count = line + len(lines), count + self.parts[-1].size
            caps.at_most(count, MAX_NUMBERS, "numbers", _SHORTEN)
            if not following and lines[-1]:
                self._read_unended(lines[-1], line - 1)

    def columns(self, origin: Origin) -> Columns:
        # Copying the columns out of a large file's one array would add a sixth to the time.
        values = tuple((self.parts[0] if len(self.parts) == 1 else np.concatenate(self.parts)).T)
        origin = noted(origin, self.block.notation, self.comments + [row.line for row in self.footer])
        if self.cut_off:
            origin = origin.warning(
                Remark("cut_short", f"line {self.cut_off}: the file breaks off here. The line was left out.")
            )
        return Columns(values, self.block, self.skipped, origin)

    def _read_unended(self, text: str, line: int) -> None:
        """Read a last line that has no line end, unless the file was cut within it."""
        before = np.concatenate(self.parts[-2:])
        try:
            last = self._numbers([text], line)
        except InputError:
            if self.footer or len(before) < _FEW_LINES:
                raise
            last = np.full((1, before.shape[1]), np.nan)
        if len(last) and _is_leap(before, last[0]):
            self.cut_off = line
        else:
            self.parts.append(last)

    def _numbers(self, lines: list[str], line: int) -> FloatArray:
        """Return the lines' numbers, halving a batch that numpy refuses until the odd lines stand alone."""
        if len(lines) <= _FEW_LINES or self.footer or self.block.notation.grouped:
            found = list(self._cell_by_cell(lines, line))
            return np.array(found, dtype=float).reshape(-1, len(self.block.places))
        with suppress(ValueError):
            if "" not in lines:
                return regular.from_lines(lines, self.block)
            values = regular.from_lines(list(filter(None, lines)), self.block)
            self.skipped += [number for number, text in enumerate(lines, line) if not text]
            return values
        half = len(lines) // 2
        return np.concatenate([self._numbers(lines[:half], line), self._numbers(lines[half:], line + half)])

    def _cell_by_cell(self, lines: Sequence[str], line: int) -> Iterator[list[float]]:
        block = self.block
        self.irregular += len(lines)
        remedy = "Export plain numbers, with every cell filled and no thousands separators."
        caps.at_most(self.irregular, caps.TABLE_ROWS, "irregular lines", remedy)
        for number, text in enumerate(lines, line):
            row = row_of(number, text, block.delimiter)
            cells = cells_at(row.cells, block.places)
            if row.comment or not any(map(is_reading, cells)):
                self._skip(row)
                continue
            if self.footer:
                raise self._interruption()
            beyond = row.cells[block.width :] if number > block.beside[0].line and not block.places[0] else ()
            if beyond and is_reading(beyond[0]):
                cause = f"the row has {len(row.cells)} cells where the table has {block.width} columns"
                raise InputError(cause, "With decimal commas, separate by semicolons.", line=number)
            try:
                yield [self._number(cell) for cell in cells]
            except InputError as error:
                error.line = number
                raise

    def _skip(self, row: Row) -> None:
        self.skipped.append(row.line)
        if row.comment and any(map(is_reading, row.cells)):
            self.comments.append(row.line)
        elif row.cells and not row.comment and all(row.cells != own.cells for own in self.block.above[-2:]):
            self.footer.append(row)
            if len(self.footer) > _FOOTER_LINES:
                raise self._interruption()

    def _interruption(self) -> InputError:
        first = self.footer[0]
        cause = f"{quoted(first.text)} stands where numbers should"
        return InputError(cause, "Remove the line, or export one record a file.", line=first.line)

    def _number(self, cell: str) -> float:
        infinite = _INFINITE.fullmatch(cell)
        if infinite:
            return float(f"{infinite[1]}inf")
        return self.block.notation.number(cell) if cell else np.nan


def _is_leap(before: FloatArray, last: FloatArray) -> bool:
    """Return whether a last row is far from the rows before it, as 4.7e-02 is when it is cut to 4.7."""
    if len(before) < _FEW_LINES:
        return False
    with np.errstate(all="ignore"):
        steps = abs(np.diff(before[-5000:], axis=0)).max(axis=0)
        return not (np.isnan(steps) | (abs(last - before[-1]) <= 3 * steps)).all()
