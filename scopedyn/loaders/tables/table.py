"""The one table reader: headings, units and data rows, under every CSV, text and xlsx input."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, listed, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.loaders.tables.heading_rows import heading_and_first_row, titles_of
from scopedyn.loaders.tables.notation import Notation, looks_numeric, narrow, notation_of
from scopedyn.loaders.tables.sheet import Row, Sheet, read_sheet
from scopedyn.loaders.text import PathLike
from scopedyn.loaders.vocabulary import BRACKETED, Unused, vocabulary

# Lower-case words that headings are likely to hold, or a test of a cell.
Known = Collection[str] | Callable[[str], bool]

_MOST_SETTINGS = 500
_RULE = re.compile(r"[ |+:,;\t]*+[-=_]{3}[-=_ |+:,;\t]*+")


@dataclass(frozen=True)
class Heading:
    """A column's heading as written, with the unit from a line below it added in brackets."""

    text: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", narrow(self.text))

    @property
    def words(self) -> tuple[str, ...]:
        """Every word, in lower case: "U_gain (dB)" gives u, gain, db."""
        return tuple(word.casefold() for word in _words(self.text))

    @property
    def name(self) -> str:
        """The words outside brackets, in lower case and joined by spaces."""
        return " ".join(_words(BRACKETED.sub(" ", self.text))).casefold()

    @property
    def unit(self) -> str:
        """What the last brackets hold, or what follows " / " or " in "; else ""."""
        found = BRACKETED.findall(self.text) or re.findall(r" (?:/|in) +(\S+)$", self.text, re.IGNORECASE)
        return str(found[-1]).strip() if found and found[-1].strip() != "-" else ""


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|[%°]", text)


@dataclass(frozen=True)
class Table:
    """Data rows of equal width. Headings are empty where the file has none. `asides` stand among the rows."""

    headings: tuple[Heading, ...]
    heading_line: int | None
    rows: tuple[Row, ...]
    preamble: tuple[Row, ...]
    notation: Notation
    origin: Origin
    footer: tuple[Row, ...] = ()
    asides: tuple[Row, ...] = ()

    @property
    def remarks(self) -> list[str]:
        """The lines above and below the table."""
        return [row.text for row in (*self.preamble, *self.footer)]

    def warning(self, remark: Remark) -> "Table":
        return replace(self, origin=self.origin.warning(remark))

    def with_units_in_cells(self) -> "Table":
        """Return the table with each column headed "unit" moved into the numbers to its left."""
        terms = (vocabulary().mentioned(heading.name) for heading in self.headings)
        columns = [i for i, found in enumerate(terms) if i and found[:1] == ("unit",)]
        columns = [i for i in columns if not any(looks_numeric(row.cells[i].strip("1")) for row in self.rows)]
        rows = []
        for row in self.rows if columns else ():
            cells = list(row.cells)
            for column in columns:
                number, unit = cells[column - 1 : column + 1]
                if looks_numeric(number) and unit.strip("-1") and not number.endswith(unit):
                    cells[column - 1] = type(number)(f"{number} {unit}")
                cells[column] = ""
            rows.append(row._replace(cells=tuple(cells)))
        return replace(self, rows=tuple(rows)) if columns else self

    def with_rows(self, rows: Sequence[Row]) -> "Table":
        """Return the table with rewritten cells, which may prove a decimal mark that the others did not."""
        proven = notation_of((cell for row in rows for cell in row.cells), ",")
        is_proof = proven.decimal == "," or proven.grouped
        return replace(self, rows=tuple(rows), notation=proven if is_proof else self.notation)

    def find(self, *names: str) -> int | None:
        """Return the column that bears the first of `names` that any does, in any case or punctuation."""
        for name in names:
            columns = [i for i, heading in enumerate(self.headings) if heading.name == Heading(name).name]
            if len(columns) > 1:
                raise self.error(f"{len(columns)} columns are headed {quoted(name)}", "Rename all but one.")
            if columns:
                return columns[0]
        return None

    def unused(self, used: Collection[int | None]) -> list[Unused]:
        """Return the columns that hold anything and are not among `used`, for `accounted`."""
        return [
            Unused(heading.text, self.label(i), any(map(looks_numeric, cells)), self.heading_line)
            for i, heading in enumerate(self.headings)
            if i not in used and any(cells := [row.cells[i] for row in self.rows])
        ]

    def settings(self) -> list[Unused]:
        """Return the numbers that lines around the table name, as "Offset: 3 dB" does, for `accounted`.

        A line of bare numbers above the headings counts too, with no name.
        """
        found = []
        for row in (*self.preamble, *self.asides, *self.footer)[:_MOST_SETTINGS]:
            if setting := setting_in(row):
                found.append(Unused(setting[0], f"the setting {quoted(setting[0])}", line=row.line))
            elif not row.comment and len(row.cells) > 1 and all(map(looks_numeric, row.cells)):
                found.append(Unused("", f"line {row.line}", line=row.line))
        return found

    def label(self, column: int) -> str:
        """Return how a message names a column."""
        text = self.headings[column].text
        return f"column {quoted(text) if text else column + 1}"

    def error(self, cause: str, remedy: str, row: int | None = None, column: int | None = None) -> InputError:
        """Return an error placed at a data row (counted from 0), or else at the headings."""
        line = self.rows[row].line if row is not None else self.heading_line or self.rows[0].line
        key = "" if column is None else self.label(column)
        return InputError(cause, remedy, file=self.origin.name, line=line, key=key)

    def quantity(self, row: int, column: int) -> tuple[float, str]:
        """Return a cell's finite number, and the unit written after it in the cell."""
        try:
            return self.notation.split(self.rows[row].cells[column])
        except InputError as error:
            raise self.error(error.cause, error.remedy, row, column) from None

    def number(self, row: int, column: int) -> float:
        """Return a cell's finite number. It may repeat the heading's unit, and name no other."""
        value, unit = self.quantity(row, column)
        heading = self.headings[column]
        if unit and unit != heading.unit and not (unit == "%" and {"%", "percent"} & set(heading.words)):
            cause = f"{quoted(self.rows[row].cells[column])} is not a plain number"
            raise self.error(cause, "Put the unit in the column's heading.", row, column)
        return value

    def numbers(self, column: int) -> FloatArray:
        """Return a column's finite numbers, or name the first cell that is none."""
        return np.array([self.number(row, column) for row in range(len(self.rows))])


def setting_in(row: Row) -> tuple[str, str] | None:
    """Return the name and the number in a line such as "Offset: 3 dB" or "Points,201"."""
    for cells in (row.cells, re.split(r" *[:=] *", row.text[:500].strip(',;"'), maxsplit=1)):
        filled = [cell for cell in cells if cell]
        if len(filled) > 1 and not looks_numeric(filled[0]) and looks_numeric(filled[1]):
            return filled[0].rstrip(" :="), filled[1]
    return None


def read_table(path: PathLike, known: Known = (), *, sheet: str | None = None) -> Table:
    """Read a table. `known` tells its headings from the lines above them."""
    return table_of(read_sheet(path, sheet), known)


def table_of(sheet: Sheet, known: Known = ()) -> Table:
    """Find a sheet's headings: the row with the most `known` words, or else the one above the numbers."""
    rows, origin = tuple(row for row in sheet.rows if not _RULE.fullmatch(row.text)), sheet.origin
    knows = known if callable(known) else lambda cell: any(word in known for word in Heading(cell).words)
    at, first = heading_and_first_row(rows, knows)
    body = [row for row in rows[first:] if at is None or row.cells != rows[at].cells]
    # Notes below a table are no data. A last row that names something and lacks its number is: it is refused.
    footer: list[Row] = []
    while body and not any(map(looks_numeric, body[-1].cells)) and sum(map(bool, body[-1].cells)) == 1:
        footer.insert(0, body.pop())
    dropped = [row for row in body if row.comment and any(map(looks_numeric, row.cells))]
    dropped += [row for row in footer if not row.comment and not _is_sentence(row.text)]
    asides = tuple(row for row in body if row.comment)
    body = [row for row in body if not row.comment]
    if not body:
        raise InputError("the file has no rows of data", "Check that it is the right file.", file=origin.name)

    width = max(len(row.cells) for row in body)
    titles = [] if at is None else titles_of(rows[at:first], sheet.delimiter, len(body[0].cells))
    _refuse_shifted_rows(body, len(titles), sheet)
    width = max(width, len(titles))
    notation = notation_of((cell for row in body for cell in row.cells), sheet.delimiter)
    if at is None and not sheet.delimiter and notation.decimal == ",":
        origin = origin.warning(
            Remark(
                "decimal_mark_assumed",
                "each line was read as one number with a decimal comma, not as two numbers.",
            )
        )
    origin = noted(origin, notation, [row.line for row in dropped])
    return Table(
        tuple(Heading(title) for title in titles + [""] * (width - len(titles))),
        None if at is None else rows[at].line,
        tuple(Row(line, cells + ("",) * (width - len(cells)), text) for line, cells, text, _ in body),
        rows[: first if at is None else at],
        notation,
        origin,
        tuple(footer),
        asides,
    )


def _is_sentence(text: str) -> bool:
    """Return whether a line below a table is plainly a note, and no row that lacks its numbers."""
    is_note = vocabulary().mentioned(text[:12])[:1] == ("remark",)
    return len(text.split()) > 3 and (is_note or text.rstrip(',;"').endswith("."))


def noted(origin: Origin, notation: Notation, dropped: Sequence[int]) -> Origin:
    """Return the origin with what there is to say of the notation, and of the lines that were left out."""
    if dropped:
        text = f"line {listed(map(str, sorted(dropped)))}: taken as a comment or a note, and left out."
        origin = origin.warning(Remark("line_left_out", text))
    if notation.decimal == ",":
        origin = origin.noting("decimal commas.")
    if not notation.proven:
        marks = "commas such as that in 1,234" if notation.decimal == "," else "points such as that in 1.234"
        origin = origin.warning(
            Remark("decimal_mark_assumed", f"{marks} were read as decimal marks, not as thousands.")
        )
    return origin


def _refuse_shifted_rows(body: Sequence[Row], headed: int, sheet: Sheet) -> None:
    """Refuse rows whose cells cannot be matched to their columns, as after an unquoted decimal comma."""
    expected = headed or len(body[0].cells)
    for row in body:
        surplus = sheet.delimiter in (",", " ") and any(map(looks_numeric, row.cells[expected:]))
        if surplus or (sheet.delimiter == " " and len(row.cells) < expected):
            raise InputError(
                f"the row has {len(row.cells)} cells where the table has {expected} columns",
                "Give each column one heading and one cell. With decimal commas, separate by semicolons.",
                file=sheet.origin.name,
                line=row.line,
            )
