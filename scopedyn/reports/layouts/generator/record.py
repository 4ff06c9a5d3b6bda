"""The technical record of a generator's calibration: every shot and every budget."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scopedyn.core.units import si
from scopedyn.procedures.generator.result import GeneratorCalibration, Level, Measured
from scopedyn.reports.document import Block, Cell, Paragraph, Section, Table
from scopedyn.reports.layouts.budget.parts import budget_table
from scopedyn.reports.layouts.generator import plots
from scopedyn.reports.layouts.generator.stated import heading, stated
from scopedyn.reports.layouts.parts import VERDICT_TONES, number

# So many of the levels that are no plain pass have plots of their own.
_PLOTTED = 4
_Rows = list[list[str | Cell]]


def sections(result: GeneratorCalibration) -> Iterator[Section]:
    recorded = [level for level in result.levels if level.shots]
    if recorded:
        yield Section("Set-up and shots", [_setups(recorded), plots.overview(recorded)])
    plotted = [level for level in recorded if level.verdict not in (None, "pass")][:_PLOTTED]
    for level in result.levels:
        blocks: list[Block] = [*_scatter(level), *_groups(level), *_shots(level), *_set_aside(level)]
        blocks += plots.of_level(level) if level in plotted else []
        yield Section(f"At {level.name}", [*blocks, *_budgets(level)])


def _setups(levels: list[Level]) -> Table:
    rows: _Rows = [
        [
            level.name,
            level.scope or "none named",
            si(level.transfer_impedance, "ohm", 6) if level.transfer_impedance else f"{level.ratio:.6g}",
            si(1 / max(shot.record.interval for shot in level.shots), "S/s"),
            number(len(level.shots), ".0f"),
            number(len(level.set_aside), ".0f"),
        ]
        for level in levels
    ]
    factor = "Transfer impedance" if levels[0].transfer_impedance else "Ratio"
    return Table(["Level", "Oscilloscope", factor, "Sample rate", "Shots", "Set aside"], rows, align="llrrrr")


def _value(own: Measured, value: float | None, more: int = 0) -> Cell:
    decimals = len(stated(own).mean.partition(".")[2]) + more
    return number(None if value is None else own.scale * value, f".{decimals}f")


def _scatter(level: Level) -> Iterator[Table]:
    if len({shot.group for shot in level.shots}) > 1:
        rows: _Rows = []
        for own in level.metrics.values():
            # A ratio may be zero, so its own are percentage points.
            factor = 1.0 if own.metric.per else 100 / abs(own.mean) if own.mean else float("nan")
            parts = (own.repeatability, own.reproducibility, own.type_a)
            rows.append([own.label, *(number(part and factor * part, ".2f") for part in parts)])
        yield Table(["Metric", "Repeatability (%)", "Reproducibility (%)", "Type A (%)"], rows)


def _groups(level: Level) -> Iterator[Table]:
    rows: _Rows = []
    for group in dict.fromkeys(shot.group for shot in level.shots if shot.group):
        each = [shot.record.metrics for shot in level.shots if shot.group == group]
        means = [
            _value(own, float(np.mean([values[name] or 0.0 for values in each])), 1)
            for name, own in level.metrics.items()
        ]
        rows.append([group, number(len(each), ".0f"), *means])
    if rows:
        yield Table(["Group's mean", "Shots", *map(heading, level.metrics.values())], rows)


def _shots(level: Level) -> Iterator[Table]:
    rows: _Rows = []
    for shot in level.shots:
        row: list[str | Cell] = [f"{shot.group}: {shot.name}" if shot.group else shot.name]
        doubts = []
        for name, own in level.metrics.items():
            cell, verdict = _value(own, shot.record.metrics[name], 1), shot.verdicts[name]
            if verdict and verdict != "pass":
                cell = replace(cell, tone=VERDICT_TONES[verdict])
                doubts.append(f"{own.label}: {verdict}")
            row.append(cell)
        rows.append(row + ["; ".join(doubts) or "pass"] * any(shot.verdicts.values()))
    if rows:
        headings = ["Shot", *map(heading, level.metrics.values()), "Verdict"][: len(rows[0])]
        yield Table(headings, rows, align=("l" + "r" * len(level.metrics) + "l")[: len(headings)])


def _set_aside(level: Level) -> Iterator[Table]:
    rows: _Rows = [
        [
            shot.name,
            *(_value(own, shot.metrics.get(name), 1) for name, own in level.metrics.items()),
            shot.reason,
        ]
        for shot in level.set_aside
    ]
    if rows:
        headings = ["Set aside", *map(heading, level.metrics.values()), "Reason"]
        yield Table(headings, rows, align="l" + "r" * len(level.metrics) + "l")


def _budgets(level: Level) -> Iterator[Block]:
    for own in level.quantities.values():
        if own.budget:
            mean = f"{_value(own, own.mean, 1).text} {own.shown_in}"
            yield budget_table(
                own.budget, f"{own.label} at {level.name}: {mean}" + " (incomplete)" * own.incomplete
            )
        if own.at_cmc and own.cmc:
            least = f"{own.scale * own.cmc:.4g} {own.shown_in}"
            yield Paragraph(f"This U is below the CMC of {least}, which is stated instead.", "muted")
