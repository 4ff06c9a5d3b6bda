"""The rows of a budget that a lab keeps as a table."""

from dataclasses import dataclass
from itertools import takewhile

from scopedyn.core import caps
from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.loaders.budgets.columns import columns_of, is_heading, type_in
from scopedyn.loaders.budgets.row import RowReader
from scopedyn.loaders.budgets.totals import (
    EXACTLY,
    ROUNDING,
    hidden_totals,
    is_result,
    is_sum,
    is_total,
    may_be_total,
    speaks_of_total,
)
from scopedyn.loaders.tables.sheet import Sheet
from scopedyn.loaders.tables.table import table_of
from scopedyn.uncertainty.budget import ROWS
from scopedyn.uncertainty.rows import Row
from scopedyn.uncertainty.units import Amount

_LISTED, _TOTALS = 20, 100


@dataclass(frozen=True)
class Reference:
    """A row that names a file: another budget or, if `scope` is set, an oscilloscope."""

    source: str
    file: str
    scope: bool
    relative: bool
    sensitivity: Amount | None
    metric: str
    method: str
    place: tuple[str, int | None, str]


def read_budget_table(
    sheet: Sheet, metric: str, method: str
) -> tuple[list[Row | Reference], str | None, Origin]:
    """Return a table's rows, less its own totals and subheadings, and its contributions' unit if it says."""
    table = table_of(sheet, is_heading)
    caps.at_most(len(table.rows), ROWS, "rows", "Combine some rows.", file=table.origin.name)
    reader = _Reader(columns_of(table).narrowed(metric, method))
    entries = reader.entries()
    if not entries:
        raise table.error("the table has no source of uncertainty", "Add a row for each.")
    warnings = list(dict.fromkeys(reader.warnings))
    if len(warnings) > _LISTED:
        warnings[_LISTED:] = [
            Remark("more_warnings", f"{len(warnings) - _LISTED} more warnings are left out.")
        ]
    origin = reader.table.origin.noting(*reader.notes[:_LISTED]).warning(*warnings)
    return entries, reader.units.get("contribution") or None, origin


class _Reader(RowReader):
    def entries(self) -> list[Row | Reference]:
        kinds, totals, names = self.sorted_rows()
        doubtful = set([i for i, name in names.items() if may_be_total(name)][-_TOTALS:])
        last = set(takewhile(lambda i: is_result(names.get(i, "")), reversed(kinds)))
        role = self.size_role([i for i in kinds if i not in doubtful])
        entries: list[Row | Reference] = []
        rows: dict[int, Row] = {}
        for i, kind in kinds.items():
            if i in doubtful and self.adds_up(i, role, rows, totals, i in last):
                totals.append(i)
            else:
                entries.append(entry := self.entry(i, role, kind))
                if isinstance(entry, Row):
                    rows[i] = entry
        caps.at_most(len(totals), _TOTALS, "rows of totals", "Remove them.", file=self.table.origin.name)
        for i in sorted(totals):
            self.leave_out(i, role, rows, totals)
        self.warnings += hidden_totals(list(rows.values()))
        return entries

    def sorted_rows(self) -> tuple[dict[int, str], list[int], dict[int, str]]:
        """Return the sources' types as the table gives them, its plain totals, and names that may be such."""
        kinds: dict[int, str] = {}
        totals, names, kind = [], {}, ""
        for i, row in enumerate(self.table.rows):
            filled = list(filter(None, row.cells))
            marked = type_in(filled[0] if len(filled) == 1 else self.columns.cell(i, "type"))
            kind, source = marked or kind, self.columns.cell(i, "source")
            is_suspect = i and speaks_of_total(source or filled[0])
            if is_suspect and is_total(source or filled[0], len(filled)):
                totals.append(i)
            elif not (marked and len(filled) == 1):
                if is_suspect and kinds and not self.names_file(i):
                    names[i] = source
                kinds[i] = kind
        return kinds, totals, names

    def adds_up(self, i: int, role: str, rows: dict[int, Row], totals: list[int], is_last: bool) -> bool:
        """Return whether a row that could be either is a total. One of the last may be rounded, or no row."""
        own, follows_total = self.as_row(i, role), i - 1 in totals
        if own is None:
            # With a distribution and no figure at all, it is a source whose size was forgotten.
            figures = (self.columns.cell(i, own) for own in (role, "standard", "contribution"))
            return is_last and (follows_total or any(figures) or not self.is_described(i))
        slack = ROUNDING if is_last else EXACTLY
        if not any(len(part) > 1 and is_sum(own, part, slack) for part in _above(i, rows, totals)):
            return False
        if not follows_total:
            said = f"{quoted(own.source)} equals the rows above it combined, and is left out as their total."
            self.warn("total_left_out", i, f"{said} If it is a source, rename it.")
        return True

    def leave_out(self, i: int, role: str, rows: dict[int, Row], totals: list[int]) -> None:
        """Say that a total is no row, and warn if it could be one and is not the sum of the others."""
        total = self.as_row(i, role) if self.is_described(i) else None
        said = "taken for the table's own total, and left out."
        parts = (list(rows.values()), *_above(i, rows, totals))
        if total and not any(is_sum(total, part, ROUNDING) for part in parts):
            said += " It is not the sum of the rows. If it is a source, rename it."
            self.warn("total_left_out", i, said)
        else:
            self.notes.append(f"line {self.table.rows[i].line} is {said}")

    def is_described(self, i: int) -> bool:
        return any(self.columns.cell(i, own) for own in ("distribution", "divisor", "k"))

    def as_row(self, i: int, role: str) -> Row | None:
        """Return what a row would be as a source, and say nothing of it."""
        try:
            return RowReader(self.columns).row(i, role, "")
        except InputError:
            return None

    def size_role(self, kept: list[int]) -> str:
        """Return which column holds the sizes. Beside standard uncertainties, "value" may be the estimate."""
        roles = set(self.columns.roles)
        if "size" not in roles:
            return "upper" if "upper" in roles else "standard"
        if "standard" not in roles or {"divisor", "k"} & roles:
            return "size"
        trial = _Reader(self.columns)
        try:
            for i in kept:
                trial.entry(i, "size", "")
            if not any(warning.code == "row_disagrees" for warning in trial.warnings):
                return "size"
        except InputError:
            pass
        size, standard = (quoted(self.columns.heading(role)) for role in ("size", "standard"))
        said = f"{size} does not lead to {standard}, so only the latter was used."
        self.warnings.append(Remark("not_used", said))
        return "standard"

    def names_file(self, i: int) -> bool:
        return self.columns.cell(i, "distribution").casefold() in ("budget", "scope", "oscilloscope")

    def entry(self, i: int, role: str, kind: str) -> Row | Reference:
        if not self.names_file(i):
            return self.row(i, role, kind)
        cell = self.columns.cell
        with located(*self.place(i)):
            return Reference(
                self.source(i), cell(i, role), cell(i, "distribution").casefold() != "budget",
                cell(i, "unit") == "%", self.sensitivity(i), cell(i, "metric"), cell(i, "method"),
                self.place(i),
            )  # fmt: skip


def _above(i: int, rows: dict[int, Row], totals: list[int]) -> tuple[list[Row], list[Row]]:
    """Return what a total could add up: all the rows above it, or those below the total before it."""
    start = max((at for at in totals if at < i), default=-1)
    return [row for at, row in rows.items() if at < i], [row for at, row in rows.items() if start < at < i]
