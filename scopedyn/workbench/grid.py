"""A table in a text file as cells to edit. Only the lines that change are written again."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin
from scopedyn.loaders.budgets.columns import is_heading
from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.tables.sheet import Row, row_of, split_text
from scopedyn.loaders.text import Text
from scopedyn.loaders.vocabulary import vocabulary

HEADINGS = ("source", "value", "unit", "distribution", "k", "dof", "sensitivity", "note")
MAX_ROWS, MAX_COLUMNS = 500, 40
# The vocabulary's terms for the columns that every budget has, by the heading that a new table gives them.
_ALIKE = dict.fromkeys(("contributor", "source", "component"), "source") | {
    term: term for term in ("value", "unit", "distribution", "dof", "sensitivity", "metric")
}


def is_new_table(head: bytes) -> bool:
    """Return whether a file begins as the workbench's own budgets do, whatever rows it has so far."""
    return head.removeprefix(b"\xef\xbb\xbf").startswith(",".join(HEADINGS[:4]).encode())


def pasted(text: str) -> list[list[str]]:
    """Return the cells that a spreadsheet puts on the clipboard."""
    try:
        rows = list(csv.reader(io.StringIO(text.strip("\n")), delimiter="\t"))
    except csv.Error as error:
        raise InputError(f"these cells cannot be read ({error})", "Copy them again.") from None
    return [[" ".join(cell.split()) for cell in row] for row in rows if "".join(row).strip()]


def are_headings(cells: Sequence[str]) -> bool:
    return sum(map(is_heading, cells)) >= 2 and not any(map(looks_numeric, cells))


def line_of(cells: Sequence[str], delimiter: str = ",") -> str:
    """Return a row as a line. A space keeps a spreadsheet from taking text for a formula."""

    def written(cell: str) -> str:
        cell = " ".join(cell.split())
        cell = " " + cell if cell.startswith(tuple("=+-@")) and not looks_numeric(cell) else cell
        return '"' + cell.replace('"', '""') + '"' if delimiter in cell or '"' in cell else cell

    return delimiter.join(map(written, cells))


@dataclass(frozen=True)
class Grid:
    """`rows` begin with the headings, and hold no comments."""

    lines: Sequence[str]
    rows: Sequence[Row]
    delimiter: str

    @classmethod
    def of(cls, text: str) -> "Grid | None":
        """Return a text's grid, or None where a row could not be written back just as it was read."""
        sheet, lines = split_text(Text(text, Origin())), text.removesuffix("\n").split("\n")
        delimiter = "," if is_new_table(text[:100].encode()) else sheet.delimiter
        if delimiter in ("", " "):
            return None
        read: Sequence[Row] = sheet.rows if delimiter == sheet.delimiter else ()
        read = read or [
            row_of(number, line, delimiter) for number, line in enumerate(lines, 1) if line.strip()
        ]
        rows = [row for row in read if not row.comment and any(row.cells)]
        rows = rows[next((i for i, row in enumerate(rows) if are_headings(row.cells)), 0) :]
        fits = 0 < len(rows) <= MAX_ROWS and all(len(row.cells) <= MAX_COLUMNS for row in rows)
        return (
            cls(lines, rows, delimiter) if fits and not any(line.count('"') % 2 for line in lines) else None
        )

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in self.rows)

    def cells(self, row: int) -> list[str]:
        own = list(self.rows[row].cells) if row < len(self.rows) else []
        return own + [""] * (self.width - len(own))

    def with_block(self, row: int, column: int, block: Sequence[Sequence[str]]) -> str:
        """Return the text with cells laid in from a place. A row that is left empty is removed."""
        if row + len(block) > MAX_ROWS or column + max(map(len, block)) > MAX_COLUMNS:
            raise InputError(f"a table here may have {MAX_ROWS} rows of {MAX_COLUMNS} cells", "Paste fewer.")
        lines, added = [[line] for line in self.lines], []
        for index, given in enumerate(block, row):
            cells = self.cells(index)
            cells += [""] * (column - len(cells))
            cells[column : column + len(given)] = given
            line = [line_of(cells, self.delimiter)] if "".join(cells).strip() else []
            if line and row_of(1, line[0], self.delimiter).comment:
                raise InputError(
                    f"a row that begins {quoted(cells[0])} is a comment", "Begin it with a word."
                )
            if index < len(self.rows):
                lines[self.rows[index].line - 1] = line
            else:
                added += line
        lines.insert(self.rows[-1].line, added)
        return "".join(f"{line}\n" for own in lines for line in own)

    def with_named(self, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
        """Return the text with more rows, each cell under its own heading. A heading it lacks is added."""
        own = self.cells(0)
        places: list[int] = []
        for heading in headings:
            alike = [
                i for i, there in enumerate(own) if _meaning(there) == _meaning(heading) and i not in places
            ]
            places.append(alike[0] if alike else len(own))
            own += [] if alike else [heading]
        block = [[dict(zip(places, row, strict=False)).get(i, "") for i in range(len(own))] for row in rows]
        text = self.with_block(len(self.rows), 0, block or [[""]])
        if len(own) == self.width:
            return text
        lines = text.split("\n")
        lines[self.rows[0].line - 1] = line_of(own, self.delimiter)
        return "\n".join(lines)


def _meaning(heading: str) -> str:
    """Return what a heading means in any language. One that also states a unit or a k means only itself."""
    term = vocabulary("budgets").named(heading, _ALIKE) if heading.replace(" ", "").isalpha() else None
    return _ALIKE[term] if term else heading.casefold()
