"""A table of values against frequency, from a certificate, a bench script or an analyser."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin
from scopedyn.loaders.scope.analysers import as_plain_table
from scopedyn.loaders.scope.choices import chosen_rows, matches
from scopedyn.loaders.scope.dcc import certificate_table, is_xml
from scopedyn.loaders.scope.frequencies import frequency_column
from scopedyn.loaders.scope.headings import Meaning, is_heading, meaning_of, reference_in, words
from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.tables.sheet import Row, sheet_of, split_text
from scopedyn.loaders.tables.table import Table, table_of
from scopedyn.loaders.text import WORKBOOK, PathLike, decode, read_bytes
from scopedyn.loaders.vocabulary import Unit, Unused, accounted, stated_k, unit_of

_MARKED = re.compile(r"(.*?\d[^ (]*(?: [kMG]?Hz| dB| %)?(?=[ (])|) ?\(?([^\d()]{2,12})\)?")
_BLANK = ("", "-", "--", "---", "–", "—", "/", "n/a")


@dataclass(frozen=True)
class Layout:
    """What a user can say of a table that does not say it itself."""

    frequency_unit: str | None = None
    column: str | None = None
    unit: str | None = None
    k: float | None = None
    sheet: str | None = None
    setting: str | None = None


@dataclass(frozen=True, eq=False)
class Sweep:
    """The rows of one setting. `marked` rows say "Ref", and `telling` columns told the settings apart.

    `picked` says that the layout's setting chose the rows.
    """

    table: Table
    layout: Layout
    along: int
    marked: frozenset[int] = frozenset()
    telling: tuple[int, ...] = ()
    picked: bool = False

    @cached_property
    def said(self) -> tuple[Meaning, ...]:
        return tuple(meaning_of(heading.text) for heading in self.table.headings)

    @cached_property
    def _numeric(self) -> list[int]:
        own = (i for i in range(len(self.said)) if i not in (self.along, *self.telling))
        return [i for i in own if any(looks_numeric(row.cells[i]) for row in self.table.rows)]

    def columns(self, *roles: str) -> list[int]:
        """Return the columns of numbers that have one of the roles."""
        return [i for i in self._numeric if self.said[i].role in roles]

    @cached_property
    def titles(self) -> list[Meaning]:
        """What the short lines above the table say. A sentence may mention a VSWR only in passing."""
        said = (meaning_of(row.text) for row in self.table.preamble[:100] if len(row.text.split()) < 9)
        return [own for own in said if not own.has("uncertainty")]

    @cached_property
    def reflects(self) -> bool | None:
        """Whether the table holds only reflections, or only transmissions. None if it does not say."""
        headings = [self.said[i] for i in self.columns("value") or self.columns("limit")]
        for said in (headings, self.titles):
            reflects, transmits = any(own.reflects for own in said), any(own.transmits for own in said)
            if reflects or transmits:
                return None if reflects == transmits else reflects
        return None

    def with_own_frequency_unit(self) -> "Sweep":
        """Return the sweep with the layout's unit of frequency only if its heading has none."""
        own = replace(self.layout, frequency_unit=None)
        return replace(self, layout=own) if self.said[self.along].kind == "Hz" else self

    def beside(self, column: int, others: Iterable[int]) -> int | None:
        """Return the one of `others` that belongs to a column: by its name, or else as the next one."""
        own, said = set(self.table.headings[column].name.split()), self.said[column]

        def closeness(i: int) -> tuple[int, bool, int]:
            shared = len(own & set(self.table.headings[i].words)) + bool(said.ports and self.said[i].ports)
            return shared, i > column, -abs(i - column)

        fitting = (i for i in others if not said.ports or self.said[i].ports in (None, said.ports))
        return max(fitting, key=closeness, default=None)

    def of_setting(self, columns: list[int]) -> list[int]:
        """Return those of the columns whose heading is the layout's setting, or all if none is."""
        headings = [self.table.headings[i].text for i in columns]
        return [columns[i] for i in matches(self.layout.setting or "", headings)] or columns

    def numbers(
        self, column: int, spared: Collection[int] = (), hint: str = ""
    ) -> tuple[FloatArray, Unit | None]:
        """Return a column's numbers in the base unit of their kind, and the unit that it states.

        An empty cell in a `spared` row is NaN. With a `hint`, a unit that is not understood is refused.
        """
        table, said = self.table, self.said[column]
        values, units = np.full(len(table.rows), np.nan), []
        for row, cells in enumerate(table.rows):
            if row in spared and cells.cells[column].casefold() in _BLANK:
                continue
            value, written = table.quantity(row, column)
            unit = unit_of(written) if written else said.unit
            if value or written:
                units.append(unit)
                first = said.unit or units[0]
                if (written and not unit) or _measure(unit) != _measure(first):
                    cause = (
                        f"the unit {quoted(written)} is " if written else "the cell has no unit, which is "
                    )
                    cause += "not understood" if written and not unit else "not that of the column"
                    raise table.error(cause, "Use one unit, such as dB, %, V or deg.", row, column)
            values[row] = value * (unit.scale if unit else 1.0)
        if said.strange and hint and (said.unit or not any(units)):
            raise table.error(f"the unit {quoted(said.strange)} is not understood", hint, None, column)
        return values, said.unit or next(iter(units), None)

    def accounted(self, origin: Origin, used: Collection[int | None], *taken: str) -> Origin:
        """Return the origin with the other columns, and the settings around the table, accounted for.

        `taken` are the terms of settings that the reader has taken up.
        """
        table, named = self.table, self.layout.column is not None
        used = {self.along, *self.telling, *used}
        same = [i for i in range(len(self.said)) if i not in used and self._is_idle(i)]
        origin = origin.noting(*(f"{table.label(i)} adds nothing." for i in same))
        unused = [
            # Whoever names a column has seen the others.
            item._replace(name="") if named and words().changes(item.name) else item
            for item in table.unused({*used, *same})
        ]
        settings = list(self._settings(taken))
        naming = [item for item in settings if meaning_of(item.name).role == "setting"]
        origin = origin.noting(*(f"{item.label} names the sweep." for item in naming))
        return accounted(origin, words(), [*unused, *(item for item in settings if item not in naming)])

    def _is_idle(self, column: int) -> bool:
        """Return whether a column repeats the frequencies, names the one setting, or corrects by nothing."""
        said, cells = self.said[column], [row.cells[column] for row in self.table.rows]
        if not any(cells):
            return False
        if said.role == "frequency":
            return cells == [row.cells[self.along] for row in self.table.rows]
        if said.role == "setting":
            return len(set(filter(None, cells))) == 1
        idle = r"\+?1([.,]0*)?" if said.has("multiplier") else r"[+-]?0([.,]0*)?(e[+-]?0+)?"
        return bool(words().changes(said.text)) and all(re.fullmatch(idle, cell, re.I) for cell in cells)

    def _settings(self, taken: tuple[str, ...]) -> Iterator[Unused]:
        """Yield the settings around the table that no reader of a sweep takes up."""
        rows = {row.line: row for row in (*self.table.preamble, *self.table.asides, *self.table.footer)}
        for item in self.table.settings():
            row, above = rows[item.line or 0], rows.get((item.line or 0) - 1)
            said = meaning_of(item.name or (above.cells[0] if above else ""))
            against = "reference_frequency" in taken and reference_in(row.text)
            if against or said.has("coverage_factor", *taken) or stated_k(row.text):
                continue
            # A certificate lists corrections that its values hold, so only a factor stops the file.
            stops = said.has("multiplier") and not re.search(r"[^\d.,]1([.,]0*)?[,;]*$", row.text)
            yield item if stops or not words().changes(item.name) else item._replace(name="")


def _measure(unit: Unit | None) -> tuple[str, tuple[float, str] | None] | None:
    return (unit.kind, unit.reference) if unit else None


def frequency_table(path: PathLike, layout: Layout, reflects: bool = False) -> tuple[Table, bool]:
    """Return a file's table, and whether its layout is one that leaves the units unnamed."""
    data, origin = read_bytes(path)
    if data.startswith(WORKBOOK):
        return table_of(sheet_of(data, origin, layout.sheet), is_heading).with_units_in_cells(), False
    text = decode(data, origin)
    if is_xml(text.content):
        return certificate_table(text, layout.setting, reflects), False
    text, unnamed = as_plain_table(text)
    return table_of(split_text(text), is_heading).with_units_in_cells(), unnamed


def read_sweep(path: PathLike, layout: Layout, *, reflects: bool = False) -> Sweep:
    """Read a table against frequency, and keep the rows of one setting. `reflects` says what is sought."""
    table, unnamed = frequency_table(path, layout, reflects)
    along = frequency_column(table)
    said = meaning_of(table.headings[along].text)
    if said.kind == "s" or (said.has("time") and said.role != "frequency"):
        remedy = "Give a table by frequency." + " For a recorded step, pass --steps instead." * (not reflects)
        raise table.error("the first column is a time, not a frequency", remedy)
    if unnamed and not (layout.unit and layout.frequency_unit):
        raise InputError(
            "this analyser's export names neither the unit of its frequencies nor the format of its trace",
            "Pass --frequency-unit, and --s11-unit (dB, linear or VSWR) for a reflection or --gain-unit for"
            " a gain. A Touchstone file says all of this, and holds the phase too.",
            file=table.origin.name,
            line=table.heading_line,
        )
    for upper, lower in pairwise(table.preamble[:500]):
        is_table = len(lower.cells) > 1 and not lower.comment and all(map(looks_numeric, lower.cells))
        if is_table and len(upper.cells) > 1 and meaning_of(upper.cells[0]).role == "frequency":
            cause = f"another table against frequency stands above this one, from line {upper.line}"
            raise table.error(cause, "Keep one table in a file or on a sheet.")
    table, telling, picked = chosen_rows(table, along, layout.setting)
    rows = [_unmarked(row) for row in table.rows]
    marked = frozenset(i for i, row in enumerate(rows) if row != table.rows[i])
    return Sweep(replace(table, rows=tuple(rows)), layout, along, marked, telling, picked)


def _unmarked(row: Row) -> Row:
    """Return a row without the word by which a cell, such as "Ref" or "0.00 (ref)", marks the reference."""
    if all(cell[-1:].isdigit() for cell in row.cells):
        return row
    cells = list(row.cells)
    for i, cell in enumerate(cells):
        found = _MARKED.fullmatch(cell) if len(cell) < 40 and not cell[-1:].isdigit() else None
        if found and _is_mark(found[2]):
            cells[i] = found[1]
    return row._replace(cells=tuple(cells))


def _is_mark(word: str) -> bool:
    return meaning_of(word).has("reference") and bool(words().named(word, ["reference"]))
