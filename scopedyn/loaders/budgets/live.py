"""The live sheet that scopedyn writes for a budget, read back. Its labels are a file format: they stay."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from scopedyn.core import caps
from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.remarks import Remark
from scopedyn.loaders.budgets.cells import dof_in
from scopedyn.loaders.budgets.contents import BudgetFile, keyed
from scopedyn.loaders.budgets.schema import Settings
from scopedyn.loaders.jobs import checked_options
from scopedyn.loaders.tables.notation import looks_numeric, notation_of
from scopedyn.loaders.tables.sheet import Row as Line
from scopedyn.loaders.tables.sheet import Sheet, read_sheet
from scopedyn.loaders.text import PathLike
from scopedyn.loaders.vocabulary import Unused, accounted, vocabulary
from scopedyn.uncertainty.budget import ROWS
from scopedyn.uncertainty.correlation import OfOneSample
from scopedyn.uncertainty.rows import Row
from scopedyn.uncertainty.units import Amount

TITLE = "Uncertainty budget: "
INPUTS = (
    "Source", "Type", "Distribution", "Stated", "Unit", "Divisor", "Standard", "Sensitivity", "Contribution",
    "dof", "Share", "Share² / dof", "In budget", "Share / √dof",
)  # fmt: skip
PAIRS = ("Correlation of", "Row", "With row", "r", "One sample", "Covariance", "Share² / dof")
COMBINED, DOF, K, EXPANDED, COVERAGE, ESTIMATE, DECIBELS = LABELS = (
    "Combined uncertainty, u", "Effective degrees of freedom", "Coverage factor, k",
    "Expanded uncertainty, U", "Coverage probability", "Estimate", "Decibels are those of",
)  # fmt: skip
POWER, AMPLITUDE = "a power", "an amplitude"
_Correlations = dict[tuple[str | Row, ...], float | None]


def is_live(sheet: Sheet) -> bool:
    """Return whether a sheet is a live budget."""
    firsts = {row.cells[0] for row in sheet.rows[:40]}
    return {COMBINED, DOF, INPUTS[0]} <= firsts and any(INPUTS[11] in row.cells for row in sheet.rows[:40])


def read_live_budget(sheet: Sheet, path: PathLike) -> BudgetFile:
    """Return the budget that a live sheet holds, with whatever was changed in it."""
    with located(sheet.origin.name):
        return _Reader(sheet).budget(path)


class _Reader:
    def __init__(self, sheet: Sheet) -> None:
        # The workbook's other sheets are the report of this one.
        kept = (warning for warning in sheet.origin.warnings if warning.code != "other_sheets")
        self.origin, rows = replace(sheet.origin, warnings=tuple(kept)), sheet.rows
        self.notation = notation_of((cell for row in rows for cell in row.cells), sheet.delimiter)
        top = next(i for i, row in enumerate(rows) if row.cells[0] == INPUTS[0])
        end = next((i for i, row in enumerate(rows) if row.cells[:4] == PAIRS[:4]), len(rows))
        self.above, self.headings = rows[:top], rows[top]
        self.lines, self.pairs = rows[top + 1 : end], rows[end + 1 :]
        self.totals = {row.cells[0]: row for row in self.above}
        self.unit = _cell(self.totals[COMBINED], 3) if COMBINED in self.totals else ""
        for name in (*INPUTS[:6], "Sensitivity", "dof"):
            if name not in self.headings.cells:
                raise InputError(f"the live budget has lost its column {quoted(name)}", "Put it back.")

    def budget(self, path: PathLike) -> BudgetFile:
        caps.at_most(len(self.lines), ROWS, "rows", "Combine some rows.")
        rows = {line.line: self.row(line) for line in self.lines}
        named = (
            re.fullmatch(rf"{TITLE}(.*?)(?: \[[A-Z ]+\])*", self.above[0].cells[0]) if self.above else None
        )
        estimate, k, coverage = (self.total(label) for label in (ESTIMATE, K, COVERAGE))
        said = "it is a live budget: the inputs add up with the sensitivities that it lists, without a model."
        origin = accounted(self.origin, vocabulary("budgets"), self.unused()).noting(
            Remark("live_budget", said)
        )
        file = BudgetFile(
            named[1] if named else Path(path).stem,
            keyed(list(rows.values())),
            origin,
            estimate=None if estimate is None else Amount(estimate, _cell(self.totals[ESTIMATE], 3)),
            unit=self.unit,
            power=_cell(self.totals[DECIBELS], 1) == POWER if DECIBELS in self.totals else None,
            correlations=self.correlations(rows) or self.on_own_sheet(path),
            settings=checked_options(
                {"coverage": coverage} if coverage else {} if k == 2 else {"k": k}, Settings
            ),
        )
        shown, found = self.total(COMBINED), file.whole.combined
        if shown is None or math.isclose(shown, found, rel_tol=1e-3):
            return file
        said = f"its inputs give u = {found:.4g}, but it shows {shown:.4g}. Was a formula typed over?"
        return replace(file, origin=origin.warning(Remark("total_disagrees", said)))

    def number(self, line: Line, column: int) -> float:
        with located(self.origin.name, line.line, f"column {column + 1}"):
            return self.notation.number(_cell(line, column))

    def total(self, label: str) -> float | None:
        return self.number(self.totals[label], 1) if label in self.totals else None

    def row(self, line: Line) -> Row:
        at = self.headings.cells.index
        source, kind, shape, unit, dof = (_cell(line, at(name)) for name in (*INPUTS[:3], "Unit", "dof"))
        stated, divisor, slope = (
            self.number(line, at(name)) for name in ("Stated", "Divisor", "Sensitivity")
        )
        place = (self.origin.name, line.line, "")
        with located(*place):
            return Row(
                source, stated, unit, divisor, shape, dof_in(dof, self.notation), kind or "B",
                sensitivity=Amount(slope, f"{self.unit}/({unit})"), place=place,
            )  # fmt: skip

    def correlations(self, rows: dict[int, Row]) -> _Correlations:
        found: _Correlations = {}
        for line in self.pairs:
            first, second, r = (self.number(line, column) for column in (1, 2, 3))
            if not {first, second} <= rows.keys():
                raise InputError(
                    "the correlation names a row that holds no input", "Correct it.", line=line.line
                )
            found[rows[int(first)], rows[int(second)]] = OfOneSample(r) if _cell(line, 4) == "yes" else r
        return found

    def on_own_sheet(self, path: PathLike) -> _Correlations:
        """Return the correlations that a workbook of release 1.0.0 lists by name, on another sheet."""
        if not any(_cell(line, 11) == "correlated" for line in self.lines):
            return {}
        pairs = read_sheet(path, "Live correlations").rows[1:]
        return {line.cells[:2]: self.number(line, 2) for line in pairs}

    def unused(self) -> list[Unused]:
        """Return the columns and the settings that were added to the sheet."""
        columns = [
            Unused(name, f"column {quoted(name) if name else column + 1}", _has_number(self.lines, column))
            for column in range(max((len(line.cells) for line in self.lines), default=0))
            if (name := _cell(self.headings, column)) not in INPUTS
        ]
        added = (line for line in self.above if line.cells[0] not in LABELS and _has_number([line], 1))
        return [*columns, *(Unused(line.cells[0], line=line.line) for line in added)]


def _cell(line: Line, column: int) -> str:
    return line.cells[column] if column < len(line.cells) else ""


def _has_number(lines: Sequence[Line], column: int) -> bool:
    return any(looks_numeric(_cell(line, column)) for line in lines)
