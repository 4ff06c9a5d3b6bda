"""A budget as a sheet whose formulas are live, and that `scopedyn budget` reads back.

It lists the elementary inputs, with those of nested budgets, so that shared inputs count rightly when
a cell is changed.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scopedyn.loaders.budgets import live
from scopedyn.reports.document import Cell
from scopedyn.reports.render.sheets import Content, Formula, Line, Number, Sheet
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.evaluation import Evaluation
from scopedyn.uncertainty.rows import Row
from scopedyn.uncertainty.units import is_level

_COMBINED, _DOF, _K, _COVERAGE = "$B$6", "$B$7", "$B$8", "$B$10"
_FIRST = 15  # The line of the first input.
_TOTALS, _INPUTS, _PAIRS = "lrrl", "lllrlrrrrrrrlr", "lrrrlrr"


class _Pair(NamedTuple):
    """Two inputs, by their index, that are correlated or of one sample."""

    first: int
    second: int
    r: float
    together: bool


def live_sheet(
    evaluation: Evaluation, name: str = "Live budget", *, marks: Sequence[str] = (), by_coverage: bool = False
) -> Sheet:
    """Return a budget's sheet. With `by_coverage`, k follows from the coverage probability."""
    table = _Inputs(evaluation.budget)
    texts = [
        Cell(" ".join([live.TITLE + evaluation.name, *(f"[{mark}]" for mark in marks)]), tone="strong"),
        Cell("Change a blue cell, and the totals follow. An empty dof is infinite."),
        Cell("Sensitivities hold the change of unit, and are those at the reported estimates."),
    ]
    head = [*(Line([text], across=True) for text in texts), Line(), *_totals(evaluation, table, by_coverage)]
    head += [Line()] * (_FIRST - 2 - len(head))
    return Sheet(name, [*head, *table.lines(), *table.correlations()])


def _totals(result: Evaluation, table: "_Inputs", by_coverage: bool) -> Iterator[Line]:
    def line(label: str, now: Content, reported: float | str, unit: str = "") -> Line:
        then = Cell(reported) if isinstance(reported, str) else Number(reported, _shown(reported))
        return Line(
            [Cell(label, tone="strong" if now.tone == "strong" else "plain"), now, then, Cell(unit)], _TOTALS
        )

    budget, unit = result.budget, result.unit
    variance, inverse = f"SUMSQ({table.column('I')})", f"SUM({table.column('L')})"
    if table.pairs:
        variance += f"+2*SUM({table.pair_column('F')})"
        inverse += f"+SUM({table.pair_column('G')})"
    effective = f"1/({inverse})"
    if table.pairs:
        terms, own = table.column("I"), table.column("J")
        effective = f"MAX({effective},1/SUMPRODUCT(MAX(({terms}<>0)/({own}+({own}=0)*1E+99))))"
    dof = result.effective_dof if math.isfinite(result.effective_dof) else "∞"
    normal = f"NORMSINV((1+{_COVERAGE})/2)"
    student = f"TINV(1-{_COVERAGE},MAX(INT({_DOF}*(1+1E-9)),1))"
    k = _formula(f"IF(ISNUMBER({_DOF}),IF({_DOF}<1E9,{student},{normal}),{normal})", result.k)
    expanded = _formula(f"{_K}*{_COMBINED}", result.expanded)._replace(tone="strong")

    yield _headings(["", "Live", "As reported", "Unit"], _TOTALS)
    yield line(live.COMBINED, _formula(f"SQRT(MAX({variance},0))", result.combined), result.combined, unit)
    yield line(live.DOF, Formula(f'IF({inverse}>0,{effective},"∞")', dof, _shown(result.effective_dof)), dof)
    yield line(live.K, k if by_coverage else _entry(result.k), result.k)
    yield line(live.EXPANDED, expanded, result.expanded, unit)
    if by_coverage:
        yield line(live.COVERAGE, _entry(result.coverage), result.coverage)
    if about := budget.about:
        yield Line([Cell(live.ESTIMATE), Number(about.value), Number(about.value), Cell(about.unit)], _TOTALS)
    if budget.slopes.power or is_level(unit):
        yield Line(
            [Cell(live.DECIBELS), Cell(live.POWER if budget.slopes.power else live.AMPLITUDE)], _TOTALS
        )


class _Inputs:
    """The table of inputs, and below it that of their correlations."""

    def __init__(self, budget: Budget) -> None:
        self.budget, self.variance = budget, budget.combined**2
        self.pairs = [
            _Pair(group.members[j], a, float(group.matrix[i, j]), group.samples[i] == group.samples[j])
            for group in budget.groups
            for i, a in enumerate(group.members)
            for j in range(i)
            if group.matrix[i, j] or group.samples[i] == group.samples[j]
        ]
        self.first_pair = _FIRST + len(budget.inputs) + 2
        variances, dof = budget.variances_of(budget.terms)
        self.weights = (variances / (self.variance or math.inf) / dof**0.5).tolist()

    def column(self, letter: str) -> str:
        return f"{letter}${_FIRST}:{letter}${_FIRST + len(self.budget.inputs) - 1}"

    def pair_column(self, letter: str) -> str:
        return f"{letter}${self.first_pair}:{letter}${self.first_pair + len(self.pairs) - 1}"

    def lines(self) -> Iterator[Line]:
        slopes = _slopes(self.budget, {})
        yield _headings(live.INPUTS if self.pairs else live.INPUTS[:-1], _INPUTS)
        for i, (row, term) in enumerate(zip(self.budget.inputs, self.budget.terms.tolist(), strict=True)):
            n, (slope, home) = _FIRST + i, slopes[row.identity]
            share = term**2 / self.variance if self.variance else 0.0
            cells: list[Content] = [
                Cell(row.source), Cell(row.type), Cell(row.distribution), _entry(row.stated), Cell(row.unit),
                _entry(row.divisor), _formula(f"D{n}/F{n}", row.standard),
                _entry(slope if math.isfinite(slope) else 0), _formula(f"G{n}*H{n}", term), _entry(row.dof),
                Formula(f"IF({_COMBINED}>0,(I{n}/{_COMBINED})^2,0)", share, "0.0%"),
                _formula(f"N{n}^2" if self.pairs else f"IF(N(J{n})>0,K{n}^2/J{n},0)", self.weights[i] ** 2),
                Cell(home),
            ]  # fmt: skip
            if self.pairs:
                # An input's share of the variance, for its degrees of freedom, holds its covariances too.
                own = "+".join(
                    f"SUMIF({self.pair_column(end)},ROW(),{self.pair_column('F')})" for end in "BC"
                )
                text = f"IF(N(J{n})*{_COMBINED}>0,(K{n}+({own})/{_COMBINED}^2)/SQRT(J{n}),0)"
                cells.append(_formula(text, self.weights[i]))
            yield Line(cells, _INPUTS)

    def correlations(self) -> Iterator[Line]:
        if self.pairs:
            yield from (Line(), _headings(live.PAIRS, _PAIRS))
        inputs, terms = self.budget.inputs, self.budget.terms.tolist()
        for n, (i, j, r, together) in enumerate(self.pairs, self.first_pair):
            a, b = _FIRST + i, _FIRST + j
            part = 2 * (1 if together else r * r) * self.weights[i] * self.weights[j]
            cells: list[Content] = [
                Cell(f"{inputs[i].source} and {inputs[j].source}"), Formula(f"ROW(A{a})", a),
                Formula(f"ROW(A{b})", b), _entry(r), Cell("yes" if together else "no"),
                _formula(f"D{n}*I{a}*I{b}", r * terms[i] * terms[j]),
                _formula(f'2*IF(E{n}="yes",1,D{n}^2)*N{a}*N{b}', part),
            ]  # fmt: skip
            yield Line(cells, _PAIRS)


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


def _headings(texts: Sequence[str], align: str) -> Line:
    return Line([Cell(text, tone="strong") for text in texts], align, ruled=True)


def _shown(value: float) -> str:
    # A format with conditions would suit any value, but spreadsheet programs differ on its minus sign.
    return "0.0000" if 0.01 <= abs(value) < 1e5 else "0.000E+00" if 0 < abs(value) < math.inf else "General"


def _formula(text: str, value: float) -> Formula:
    return Formula(text, value, _shown(value))


def _entry(value: float) -> Number:
    """Return a number that the reader may change. Infinity is an empty cell."""
    shown = "General" if len(repr(float(value))) <= 8 else _shown(value)
    return Number(float(value) if math.isfinite(value) else None, shown, "entry")
