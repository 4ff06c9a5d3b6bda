"""A generator's certificate, or the report of a study."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from scopedyn.procedures.generator.result import GeneratorCalibration, Level, Measured
from scopedyn.procedures.generator.shots import level_name
from scopedyn.reports.document import Block, Cell, Document, Figure, Paragraph, Section, Table, Tone
from scopedyn.reports.layouts.budget.parts import budget_table
from scopedyn.reports.layouts.certificate import certificate
from scopedyn.reports.layouts.overlay import draw_limits, draw_overlay
from scopedyn.reports.layouts.parts import VERDICT_TONES, caveats, marks, number, provenance
from scopedyn.uncertainty.rounding import rounded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STATEMENTS = {
    "pass": "The generator conforms to {}, at every level measured and in every shot.",
    "conditional pass": "Every value lies within the limits of {}, but not all by the guard band.",
    "conditional fail": "A value lies outside the limits of {}, by no more than the guard band.",
    "fail": "The generator does not conform to {}.",
}
_Rows = list[list[str | Cell]]


def document(result: GeneratorCalibration) -> Document:
    levels = [_level(level, new_page=index % 2 == 0) for index, level in enumerate(result.levels)]
    annexes = [_annex(level, new_page=index == 0) for index, level in enumerate(result.levels)]
    if result.standard is None:
        method = Section("Method", [Paragraph(text) for text in result._method])
        sections = [_summary(result), method, *caveats(result), *levels, *annexes, provenance(result)]
        stamps = [*marks(result), *(["INCOMPLETE"] if result.incomplete else [])]
        return Document("Study of repeatability and reproducibility", sections, marks=stamps)
    return certificate(
        result,
        result.particulars,
        subtitle=f"ESD generator, contact discharge current, to {result.standard.name}",
        statement=_summary(result),
        method=result._method,
        results=levels,
        annexes=annexes,
        incomplete=result.incomplete,
    )


def _heading(name: str, measured: Measured) -> str:
    return f"{measured.label} ({measured.display[0]})"


def _mean_and_u(name: str, measured: Measured) -> tuple[str, str]:
    scale = measured.display[1]
    if not measured.expanded:
        return f"{scale * measured.mean:.4g}", "n/a"
    return rounded(scale * measured.mean, scale * measured.expanded)


def _tone(verdict: str | None) -> Tone:
    return VERDICT_TONES[verdict] if verdict else "plain"


def _summary(result: GeneratorCalibration) -> Section:
    columns = {name: measured for level in result.levels for name, measured in level.metrics.items()}
    rows: _Rows = []
    for level in result.levels:
        row: list[str | Cell] = [level_name(level.voltage)]
        for name in columns:
            own = level.metrics.get(name)
            text = " ± ".join(_mean_and_u(name, own)) + " *" * own.incomplete if own else "n/a"
            row.append(Cell(text, tone=_tone(own.verdict if own and own.verdict != "pass" else None)))
        rows.append(row + ([Cell(level.verdict, tone=_tone(level.verdict))] if level.verdict else []))
    headings = [
        "Level",
        *(_heading(*pair) for pair in columns.items()),
        *(["Verdict"] if result.verdict else []),
    ]
    blocks: list[Block] = [Table(headings, rows, "Mean ± expanded uncertainty U")]
    if result.verdict and result.standard:
        statement = _STATEMENTS[result.verdict].format(result.standard.name)
        rule = f"Decision rule: {result.settings['decision_rule']} acceptance."
        blocks.insert(0, Paragraph(f"{result.verdict.upper()}. {statement} {rule}", _tone(result.verdict)))
        if doubts := list(_doubts(result)):
            blocks.append(
                Paragraph(f"Not a plain pass: {'; '.join(doubts[:12])}{'; and more' * (len(doubts) > 12)}.")
            )
    if result.incomplete:
        blocks.append(Paragraph("* Incomplete: this U lacks part of its budget, and is too small.", "bad"))
    return Section("Result", blocks, brief=True)


def _doubts(result: GeneratorCalibration) -> Iterator[str]:
    for level in result.levels:
        for name, own in level.metrics.items():
            if own.verdict != "pass":
                shots = [shot.name for shot in level.shots if shot.verdicts[name] == own.verdict]
                which = "" if own.mean_verdict == own.verdict else f" in {', '.join(shots[:3])}"
                yield f"{own.label} at {level_name(level.voltage)}{which} ({own.verdict})"


def _level(level: Level, new_page: bool) -> Section:
    name, pulses = (
        level_name(level.voltage),
        "The shots" + (", with the limits in green" if level.verdict else ""),
    )
    key = f"{level.voltage / 1000:+g}kV"
    figures = [
        Figure(key, f"{pulses}.", partial(_draw, level, False), wide=False, height=2.1),
        Figure(f"{key}_edge", "Their edges.", partial(_draw, level, True), wide=False, height=2.1),
    ]
    return Section(
        f"Results at {name}", [_metrics(level), *_groups(level), _shots(level), *figures], new_page=new_page
    )


def _decimals(name: str, measured: Measured, more: int = 0) -> str:
    return f".{len(_mean_and_u(name, measured)[0].partition('.')[2]) + more}f"


def _metrics(level: Level) -> Table:
    rows: _Rows = []
    for name, own in level.metrics.items():
        scale, (mean, expanded) = own.display[1], _mean_and_u(name, own)
        row: list[str | Cell] = [
            _heading(name, own),
            Cell(mean, scale * own.mean, "strong"),
            Cell(
                expanded + " *" * own.incomplete,
                None if own.incomplete else own.expanded and scale * own.expanded,
                "strong",
            ),
            number(own.k, ".3g"),
        ]
        if own.verdict and own.lower is not None and own.upper is not None:
            limits = f"{scale * own.lower:.5g} to {scale * own.upper:.5g}"
            row += [
                number(own.nominal and scale * own.nominal, ".5g"),
                limits,
                Cell(own.verdict, tone=_tone(own.verdict)),
            ]
        else:
            parts = (own.repeatability, own.reproducibility, own.type_a)
            row += [number(part and 100 * part / abs(own.mean), ".2f") for part in parts]
        rows.append(row)
    last = (
        ["Nominal", "Limits", "Verdict"]
        if level.verdict
        else ["Repeatability (%)", "Reproducibility (%)", "Type A (%)"]
    )
    return Table(["Metric", "Mean", "U", "k", *last], rows)


def _groups(level: Level) -> Iterator[Table]:
    rows: _Rows = []
    for group in dict.fromkeys(shot.group for shot in level.shots if shot.group):
        own = [shot.record.metrics for shot in level.shots if shot.group == group]
        means = {name: float(np.mean([values[name] or 0.0 for values in own])) for name in level.metrics}
        cells = [number(m.display[1] * means[n], _decimals(n, m, 1)) for n, m in level.metrics.items()]
        rows.append([group, number(len(own), ".0f"), *cells])
    if rows:
        yield Table(["Group's mean", "Shots", *(_heading(*pair) for pair in level.metrics.items())], rows)


def _shots(level: Level) -> Table:
    rows: _Rows = []
    for shot in level.shots:
        row: list[str | Cell] = [f"{shot.group}: {shot.name}" if shot.group else shot.name]
        for name, own in level.metrics.items():
            cell = number(own.display[1] * (shot.record.metrics[name] or 0.0), _decimals(name, own))
            verdict = shot.verdicts[name]
            row.append(
                cell
                if verdict in (None, "pass")
                else replace(cell, text=f"{verdict}: {cell.text}", tone=_tone(verdict))
            )
        rows.append(row)
    return Table(["Shot", *(_heading(*pair) for pair in level.metrics.items())], rows)


def _annex(level: Level, new_page: bool) -> Section:
    tables = [
        budget_table(own.budget, own.label + " (incomplete)" * own.incomplete)
        for own in level.metrics.values()
        if own.budget
    ]
    return Section(f"Annex: budgets at {level_name(level.voltage)}", tables, new_page=new_page)


def _draw(level: Level, edge: bool, ax: "Axes") -> None:
    pulses = [shot.record.pulse for shot in level.shots]
    limits = {name: (own.lower, own.upper) for name, own in level.metrics.items()}
    draw_limits(ax, pulses, limits, edge=edge)
    draw_overlay(ax, pulses, unit=level.shots[0].record.unit, edge=edge)
