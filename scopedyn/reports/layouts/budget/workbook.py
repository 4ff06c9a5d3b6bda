"""A budget as a workbook whose formulas are live.

It lists the elementary inputs, with those of nested budgets, so that shared inputs count rightly when
a cell is changed.
"""

import io
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from scopedyn.procedures.budget import BudgetResult
from scopedyn.reports.document import Document
from scopedyn.reports.render.xlsx import as_xlsx, put_text
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.rows import Row

_COLUMNS = {
    "Source": 46, "Type": 14, "Distribution": 14, "Stated": 11, "Unit": 9, "Divisor": 10, "Standard": 11,
    "Sensitivity": 12, "Contribution": 13, "dof": 7, "Share": 8, "Share² / dof": 13, "In budget": 24,
}  # fmt: skip
_COMBINED, _DOF, _K, _COVERAGE = "$B$6", "$B$7", "$B$8", "$B$10"
_SHOWN = "[>=0.01]0.0000;[<=-0.01]-0.0000;0.000E+00"
_FIRST = 13  # The line of the first input.


class _Formula(NamedTuple):
    """Our own formula. A plain text is never one."""

    text: str
    shown: str = ""


class _Entry(NamedTuple):
    """A number that the reader may change. Infinity is an empty cell."""

    value: float


def live_workbook(result: BudgetResult, document: Document) -> bytes:
    """Return the report's workbook, with the live budget as its first sheet."""
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(as_xlsx(document)))
    sheet, budget = book.create_sheet("Live budget", 0), result.budget
    lines = range(_FIRST, _FIRST + len(budget.inputs))
    variance, inverse = f"SUMSQ(I{lines[0]}:I{lines[-1]})", f"SUM(L{lines[0]}:L{lines[-1]})"
    if budget.groups:
        _correlations(book.create_sheet("Live correlations", 1), budget)
        variance += "+SUM('Live correlations'!D:D)"
        inverse += "+SUM('Live correlations'!I:I)"
    _put(
        sheet,
        1,
        [" ".join([f"Uncertainty budget: {result.name}", *(f"[{m}]" for m in document.marks)])],
        bold=True,
    )
    _put(sheet, 2, ["Change a blue cell, and the totals follow. An empty dof is infinite."])
    _put(
        sheet,
        3,
        ["Sensitivities hold the change of unit, and are those at the estimates on the Summary sheet."],
    )
    _totals(sheet, result, variance, inverse)
    _inputs(sheet, budget)
    book.active = 0
    for other in book.worksheets[1:]:
        other.sheet_view.tabSelected = False
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _totals(sheet: Any, result: BudgetResult, variance: str, inverse: str) -> None:
    unit, asked = result.unit, result.settings["coverage"] is not None
    normal = f"NORMSINV((1+{_COVERAGE})/2)"
    student = f"TINV(1-{_COVERAGE},MAX(INT({_DOF}*(1+1E-9)),1))"
    k = (
        _Formula(f"IF(ISNUMBER({_DOF}),IF({_DOF}<1E9,{student},{normal}),{normal})")
        if asked
        else _Entry(result.k)
    )
    dof = result.effective_dof if math.isfinite(result.effective_dof) else "∞"
    _put(sheet, 5, ["", "Live", "As reported"], bold=True)
    _put(sheet, 6, ["Combined uncertainty, u", _Formula(f"SQRT(MAX({variance},0))"), result.combined, unit])
    _put(
        sheet, 7, ["Effective degrees of freedom", _Formula(f'IF({inverse}>0,1/({inverse}),"∞")', "0.0"), dof]
    )
    _put(sheet, 8, ["Coverage factor, k", k, result.k])
    _put(
        sheet, 9, ["Expanded uncertainty, U", _Formula(f"{_K}*{_COMBINED}"), result.expanded, unit], bold=True
    )
    if asked:
        _put(sheet, 10, ["Coverage probability", _Entry(result.coverage), result.coverage])


def _inputs(sheet: Any, budget: Budget) -> None:
    slopes = _slopes(budget, {})
    linked = {member for group in budget.groups for member in group.members}
    _put(sheet, _FIRST - 1, list(_COLUMNS), bold=True)
    for i, row in enumerate(budget.inputs):
        n, (slope, home) = _FIRST + i, slopes[row.identity]
        cells = [
            row.source, row.type, row.distribution, _Entry(row.stated), row.unit, _Entry(row.divisor),
            _Formula(f"D{n}/F{n}"), _Entry(slope if math.isfinite(slope) else 0), _Formula(f"G{n}*H{n}"),
            _Entry(row.dof), _Formula(f"IF({_COMBINED}>0,(I{n}/{_COMBINED})^2,0)", "0.0%"),
            "correlated" if i in linked else _Formula(f"IF(N(J{n})>0,K{n}^2/J{n},0)"), home,
        ]  # fmt: skip
        _put(sheet, n, cells)
    for letter, width in zip("ABCDEFGHIJKLM", _COLUMNS.values(), strict=True):
        sheet.column_dimensions[letter].width = width
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


_Slopes = dict[object, tuple[float, str]]


def _slopes(budget: Budget, known: dict[Budget, _Slopes]) -> _Slopes:
    """Return each elementary input's whole sensitivity, and the name of a budget that lists it."""
    if budget not in known:
        slopes: _Slopes = {}
        for row, slope in zip(budget.rows, budget.slopes.per_row, strict=True):
            own = {row.identity: (1.0, budget.name)} if isinstance(row, Row) else _slopes(row.budget, known)
            factor = slope if isinstance(row, Row) else slope * row.factor
            for identity, (inner, home) in own.items():
                slopes[identity] = (slopes.get(identity, (0.0, ""))[0] + factor * inner, home)
        known[budget] = slopes
    return known[budget]


def _correlations(sheet: Any, budget: Budget) -> None:
    """List the pairs, and beside them the groups, each of which Welch-Satterthwaite takes as one input."""
    headings = ["Input", "Input", "r", "Covariance term", "", "Group", "Variance", "dof", "Share² / dof"]
    _put(sheet, 1, headings, bold=True)
    line = 2
    for number, group in enumerate(budget.groups, 2):
        first = line
        for i, a in enumerate(group.members):
            for j, b in enumerate(group.members[:i]):
                if group.matrix[i, j]:
                    term = _Formula(f"2*C{line}*'Live budget'!I{_FIRST + a}*'Live budget'!I{_FIRST + b}")
                    names = [budget.inputs[a].source, budget.inputs[b].source]
                    _put(sheet, line, [*names, _Entry(float(group.matrix[i, j])), term])
                    line += 1
        squares = f"SUMSQ({_cells('I', group.members)})+SUM(D{first}:D{line - 1})"
        counted = [member for member in group.members if budget.terms[member]] or list(group.members)
        inverse = (
            f"IF(H{number}*'Live budget'!{_COMBINED}>0,(G{number}/'Live budget'!{_COMBINED}^2)^2/H{number},0)"
        )
        formulas = [squares, f"MIN({_cells('J', counted)})", inverse]
        _put(sheet, number, [number - 1, *map(_Formula, formulas)], column=6)
    for letter, width in zip("ABDGI", (36, 36, 16, 12, 12), strict=True):
        sheet.column_dimensions[letter].width = width


def _cells(column: str, members: Sequence[int]) -> str:
    """Return the inputs' cells in a column as ranges."""
    starts = [i for i in members if i - 1 not in members]
    ends = [i for i in members if i + 1 not in members]
    return ",".join(
        f"'Live budget'!{column}{_FIRST + a}:{column}{_FIRST + b}" for a, b in zip(starts, ends, strict=True)
    )


def _put(sheet: Any, line: int, cells: Sequence[object], *, column: int = 1, bold: bool = False) -> None:
    from openpyxl.styles import Alignment, Font

    for at, content in enumerate(cells, column):
        cell = sheet.cell(line, at)
        if isinstance(content, _Formula):
            cell.value, cell.number_format = f"={content.text}", content.shown or _SHOWN
        elif isinstance(content, _Entry):
            cell.value = content.value if math.isfinite(content.value) else None
            cell.number_format = "General" if len(repr(content.value)) <= 8 else _SHOWN
        elif isinstance(content, str):
            put_text(cell, content)
            cell.alignment = Alignment(horizontal="center" if at > 1 else "left")
        else:
            cell.value, cell.number_format = content, _SHOWN
        if bold or isinstance(content, _Entry):
            cell.font = Font(name="Calibri", size=11, bold=bold, color=None if bold else "0000FF")
