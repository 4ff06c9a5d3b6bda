"""The table reader's bulk path: long columns of numbers, under and beside any amount of other text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from scopedyn.core import caps
from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin, merged
from scopedyn.loaders.notation import Notation, looks_numeric, notation_of
from scopedyn.loaders.sheet import Row, declared_delimiter, delimiter_of, read_sheet, row_of, separated
from scopedyn.loaders.table import Heading, headings_over, noted
from scopedyn.loaders.text import LineReader, PathLike, opened

MAX_BYTES = 2048 * caps.MIB
MAX_NUMBERS = 100_000_000
_SAMPLED_LINES = 40
_SIDE_ROWS = 30
_FOOTER_LINES = 20
_INFINITE = re.compile(r"([+-]?)(∞|inf|infinity|1\.#inf\w*)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Columns:
    """A file's numeric columns. An empty cell is NaN, and a reading over the range is infinite.

    `places` are the columns' places among the cells. `above` holds the rows over the numbers, and `beside`
    the first rows of numbers, which may have settings next to them.
    """

    values: tuple[FloatArray, ...]
    headings: tuple[Heading, ...]
    places: tuple[int, ...]
    above: tuple[Row, ...]
    beside: tuple[Row, ...]
    skipped_lines: tuple[int, ...]
    origin: Origin

    def line(self, row: int) -> int:
        """Return the line that holds a row of numbers, which count from 0."""
        line = self.beside[0].line + row
        for skipped in self.skipped_lines:
            line += skipped <= line
        return line


def read_columns(path: PathLike) -> Columns:
    """Read the numeric columns of a text file or a workbook, in memory that is a small multiple of theirs."""
    with opened(path, MAX_BYTES) as stream:
        if stream.read(4) == b"PK\x03\x04":
            sheet = read_sheet(path)
            lines = [""] * (sheet.rows[-1].line + 1 if sheet.rows else 0)
            for row in sheet.rows:
                lines[row.line - 1] = "# " * row.comment + "\t".join(row.cells)
            with located(sheet.origin.name):
                block = _Block(lines, "\t")
                return block.columns([lines], sheet.origin)
        stream.seek(0)
        reader = LineReader(stream, path)
        with located(reader.name):
            batches = iter(reader)
            head = next(batches)
            block = _Block(head, None)
            columns = block.columns(chain([head], batches), Origin())
    origin = separated(reader.origin, block.delimiter)
    return Columns(**{**vars(columns), "origin": block.remarked(origin)})


class _Block:
    """Where the numbers lie and how they are written, as the first batch of lines shows it."""

    def __init__(self, head: list[str], delimiter: str | None) -> None:
        sample = _sample(head)
        if delimiter is None:
            delimiter = declared_delimiter(head[0]) or delimiter_of(sample)
        self.delimiter = delimiter
        rows = [row_of(0, line, delimiter) for line in sample]
        self.places = _numeric_places(rows)
        self.width = max(len(row.cells) for row in rows if self._is_data(row, any_order=True))
        numbered = (row_of(number, line, delimiter) for number, line in enumerate(head, 1) if line.strip())
        filled = (row for row in numbered if row.cells and not declared_delimiter(row.text))
        self.above: list[Row] = []
        self.beside: list[Row] = []
        for row in filled:
            if self._is_data(row):
                self.beside = [row, *islice(filled, _SIDE_ROWS)]
                break
            self.above.append(row)
        if not self.beside:
            raise _no_numbers()
        cells = (cell for row in (*self.beside, *rows) if self._is_data(row) for cell in self._cells(row))
        self.notation: Notation = notation_of(cells, delimiter)
        self.skipped: list[int] = []
        self.notes: list[int] = []
        self.footer: list[Row] = []
        self.cut_off: int | None = None

    def columns(self, batches: Iterable[list[str]], origin: Origin) -> Columns:
        parts, line, count = [], 1, 0
        for lines, is_last in _with_last(batches):
            skip = max(self.beside[0].line - line, 0)
            body = self._whole_lines(lines[skip:], line + skip) if is_last else lines[skip:]
            parts.append(self._numbers(body, line + skip))
            line, count = line + len(lines), count + parts[-1].size
            caps.at_most(count, MAX_NUMBERS, "numbers", "Export only the part around the pulse.")
        values = tuple(np.concatenate([part[:, i] for part in parts]) for i in range(len(self.places)))
        headings = headings_over(self.above, self.delimiter, self.places)
        origin = self.remarked(origin) if origin.files else origin
        above, beside = tuple(self.above), tuple(self.beside)
        return Columns(values, headings, self.places, above, beside, tuple(self.skipped), origin)

    def remarked(self, origin: Origin) -> Origin:
        """Return the origin with what there is to say of the numbers."""
        origin = noted(origin, self.notation, self.notes + [row.line for row in self.footer])
        cut = [f"line {self.cut_off}: the file breaks off within this line, which was left out."]
        return merged(origin.warning(*cut) if self.cut_off else origin)

    def _cells(self, row: Row) -> list[str]:
        return [row.cells[place] if place < len(row.cells) else "" for place in self.places]

    def _is_data(self, row: Row, any_order: bool = False) -> bool:
        first, *others = self._cells(row)
        if row.comment or any_order:
            return not row.comment and any(map(_is_number, (first, *others)))
        # A title may be a lone number, and a heading may name its channels by whole numbers.
        if others and not any(others):
            return _is_number(first) and self.delimiter in row.text and not first.isdigit()
        return (
            _is_number(first)
            or (any(_is_number(cell) and not cell.isdigit() for cell in others[:1])
            and (not re.search(r"[^\W\d_]{2}|^\W*[a-z]\W*$", first, re.IGNORECASE) or looks_numeric(first)))
        )

    def _whole_lines(self, lines: list[str], line: int) -> list[str]:
        """Return the file's last lines, less one that stops short of the pattern of those before it."""
        if lines and not lines[-1]:
            return lines[:-1]
        shapes = [
            re.sub(r"\d", "0", re.sub(r"[-+ ]|\d+(?=[.,]\d+[eE]|\.)", "", text)) for text in lines[-12:]
        ]
        if len(shapes) == 12 and len(set(shapes[:-1])) == 1 and shapes[0][:-1].startswith(shapes[-1]):
            self.cut_off = line + len(lines) - 1
            return lines[:-1]
        return lines

    def _numbers(self, lines: list[str], line: int) -> FloatArray:
        """Return the lines' numbers, halving a batch that numpy refuses until the odd lines stand alone."""
        if len(lines) <= 8 or self.footer:
            found = list(self._careful(lines, line))
            return np.array(found, dtype=float).reshape(-1, len(self.places))
        with suppress(ValueError):
            return self._quick(lines)
        half = len(lines) // 2
        return np.concatenate([self._numbers(lines[:half], line), self._numbers(lines[half:], line + half)])

    def _quick(self, lines: list[str]) -> FloatArray:
        if self.notation.grouped or not self.notation.decimal or not lines[0].strip():
            raise ValueError
        if self.notation.decimal == ",":
            text = "\n".join(lines)
            if "." in text and self.places[0] == 0:
                raise ValueError
            lines = (
                (text.replace('","', '";"') if self.delimiter == "," else text).replace(",", ".").split("\n")
            )
        quoted_commas = self.delimiter == "," == self.notation.decimal
        delimiter = ";" if quoted_commas or not self.delimiter else self.delimiter
        # Without `usecols`, numpy refuses a row with a cell too many.
        plain = self.places == tuple(range(self.width)) and not lines[0].rstrip().endswith(delimiter)
        values = np.loadtxt(
            lines,
            delimiter=None if delimiter == " " else delimiter,
            usecols=None if plain else self.places,
            comments=None,
            quotechar='"',
            ndmin=2,
        )
        if values.shape != (len(lines), len(self.places)):
            raise ValueError
        if not plain and len({text.count(delimiter) for text in lines}) > 1 and delimiter != " ":
            raise ValueError
        return values

    def _careful(self, lines: Sequence[str], line: int) -> Iterator[list[float]]:
        for number, text in enumerate(lines, line):
            row = row_of(number, text, self.delimiter)
            cells = self._cells(row)
            if row.comment or not any(map(_is_number, cells)):
                self._skip(row)
                continue
            if self.footer:
                cause = f"{quoted(self.footer[0].text)} stands among the numbers"
                raise InputError(
                    cause, "Remove the line, or export one record a file.", line=self.footer[0].line
                )
            if (
                self.places[0] == 0
                and number > self.beside[0].line
                and any(map(_is_number, row.cells[self.width :]))
            ):
                cause = f"the row has {len(row.cells)} cells where the table has {self.width} columns"
                raise InputError(
                    cause, "With decimal commas, separate the columns by semicolons.", line=number
                )
            try:
                yield [self._number(cell) for cell in cells]
            except InputError as error:
                error.line = number
                raise

    def _skip(self, row: Row) -> None:
        self.skipped.append(row.line)
        if row.comment and any(map(_is_number, row.cells)):
            self.notes.append(row.line)
        elif row.cells and not row.comment and all(row.cells != other.cells for other in self.above[-2:]):
            self.footer.append(row)
            if len(self.footer) > _FOOTER_LINES:
                cause = f"the numbers end at {quoted(self.footer[0].text)}, and much else follows"
                raise InputError(cause, "Remove what follows them.", line=self.footer[0].line)

    def _number(self, cell: str) -> float:
        infinite = _INFINITE.fullmatch(cell)
        if infinite:
            return float(f"{infinite[1]}inf")
        return self.notation.number(cell) if cell else np.nan


def _is_number(cell: str) -> bool:
    return looks_numeric(cell) or cell.lstrip("+-") == "∞"


def _no_numbers() -> InputError:
    return InputError("the file has no columns of numbers", "Check that it is the right file.")


def _sample(head: list[str]) -> list[str]:
    """Return lines from all over the later half of the first batch, where the settings have ended."""
    later = head[len(head) // 2 :] if len(head) > 4 * _SAMPLED_LINES else head[-_SAMPLED_LINES:]
    # An odd stride does not fall in step with empty lines between the rows.
    return [line for line in later[:: len(later) // _SAMPLED_LINES | 1] if line.strip()]


def _numeric_places(rows: Sequence[Row]) -> tuple[int, ...]:
    """Return the columns that hold a number in at least half as many rows as the fullest does."""
    width = max((len(row.cells) for row in rows), default=0)
    caps.at_most(width, caps.TABLE_COLUMNS, "columns", "Export the samples down the columns.")
    counts = np.zeros(width + 1)
    for row in rows:
        counts[: len(row.cells)] += [not row.comment and _is_number(cell) for cell in row.cells]
    if not counts.any():
        raise _no_numbers()
    return tuple(np.flatnonzero(counts > counts.max() / 2).tolist())


def _with_last(batches: Iterable[list[str]]) -> Iterator[tuple[list[str], bool]]:
    rest = iter(batches)
    held = next(rest)
    for batch in rest:
        yield held, False
        held = batch
    yield held, True
