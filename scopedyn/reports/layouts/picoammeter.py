"""A picoammeter's certificate or, for a job without points, the design of its calibrator."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from scopedyn.core.units import si, unit_scale
from scopedyn.procedures.picoammeter.calibration import PicoammeterResult
from scopedyn.procedures.picoammeter.point import CalibratedPoint
from scopedyn.reports.document import Block, Cell, Document, Facts, Figure, Paragraph, Section, Table
from scopedyn.reports.layouts.budget.parts import budget_table, figures
from scopedyn.reports.layouts.certificate import certificate
from scopedyn.reports.layouts.parts import VERDICT_TONES, caveats, marks, number, provenance
from scopedyn.reports.render.plotting import BLUE, GREY, ORANGE, RED
from scopedyn.uncertainty.conformity import rule_in_words
from scopedyn.uncertainty.evaluation import Evaluation
from scopedyn.uncertainty.rounding import rounded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {"good": BLUE, "caution": ORANGE, "bad": RED}
_METHOD = (
    "A measured voltage drove a standard resistor in series with the meter's input. The error is the mean "
    "of the readings less that current, after readings beyond three standard deviations are dropped.",
    "U is the expanded uncertainty of the error for a coverage probability of about 95 %. The coverage "
    "factor k is 1.65 where one rectangular term dominates (which covers 93 % to 95 %), Student's t where "
    "the degrees of freedom are few, and otherwise 2.",
)


def document(result: PicoammeterResult) -> Document:
    meter = result.settings["meter"]
    subtitle = f"{meter['display'].capitalize()} picoammeter, {si(meter['range'], 'A')} range"
    design = Section("Design of the calibrator", list(_design(result)), brief=not result.points)
    converter = [_converter(result, result.converter)] if result.converter else []
    if result.verdict is None:
        sections = [design, *converter, *caveats(result), provenance(result)]
        return Document("Calibrator design", sections, subtitle=subtitle, marks=marks(result))
    budgets = [
        budget_table(_scaled(point.budget, result), f"Point {count}: the error at {si(point.current, 'A')}")
        for count, point in enumerate(result.points, 1)
    ]
    plot = Figure("errors", "The meter's errors, with their expanded uncertainties.", partial(_draw, result))
    return certificate(
        result,
        result.particulars,
        subtitle=subtitle,
        statement=_statement(result, result.verdict),
        method=_METHOD,
        results=[Section("Results", [_results(result), plot], brief=True)],
        annexes=[Section("Uncertainty budgets", budgets), design, *converter],
    )


def _unit(amperes: float) -> tuple[str, float]:
    """Return the prefixed unit in which a current reads best, and its size."""
    unit = si(amperes, "A").split()[1]
    return (unit, size) if (size := unit_scale(unit, "A")) else ("A", 1.0)


def _units(result: PicoammeterResult) -> tuple[str, float, str, float]:
    """Return the units of the currents and of their errors."""
    span = result.settings["meter"]["range"]
    return *_unit(span), *_unit(span / 100)


def _statement(result: PicoammeterResult, verdict: str) -> Section:
    meter, others = result.settings["meter"], sum(point.verdict != "pass" for point in result.points)
    passed = f"{len(result.points) - others} of {len(result.points)} points pass"
    shares = {"reading": meter["error_of_reading_percent"], "range": meter["error_of_range_percent"]}
    limit = " + ".join(f"{percent:g} % of the {what}" for what, percent in shares.items() if percent)
    blocks: list[Block] = [
        Paragraph(f"{verdict.upper()}: {passed}.", VERDICT_TONES[verdict]),
        Facts(
            [
                ("Admissible error", f"± ({limit})"),
                ("Decision rule", rule_in_words(result.settings["decision_rule"])),
            ]
        ),
    ]
    return Section("Statement of conformity", blocks, brief=True)


def _results(result: PicoammeterResult) -> Table:
    unit, size, small, step = _units(result)

    def cells(count: int, point: CalibratedPoint) -> list[str | Cell]:
        currents = [
            rounded(value / size, point.expanded / size)[0] for value in (point.current, point.reading)
        ]
        error, expanded = rounded(point.error / step, point.expanded / step)
        limit = rounded(point.limit / step, point.expanded / step)[0]
        shown = [Cell(text, float(text)) for text in (*currents, error, expanded)]
        verdict = Cell(point.verdict, tone=VERDICT_TONES[point.verdict])
        return [
            str(count),
            *shown[:2],
            str(point.readings),
            *shown[2:],
            number(point.k, ".2f"),
            Cell(limit, float(limit)),
            verdict,
        ]

    headings = [
        "Point",
        f"Current ({unit})",
        f"Reading ({unit})",
        "n",
        f"Error ({small})",
        f"U ({small})",
        "k",
    ]
    rows = [cells(count, point) for count, point in enumerate(result.points, 1)]
    return Table([*headings, f"Limit ({small})", "Verdict"], rows, align="lrrrrrrrl")


def _scaled(budget: Evaluation, result: PicoammeterResult) -> Evaluation:
    """Return a budget in amperes as the certificate shows it: in the errors' unit, and in microvolts."""
    _, _, small, step = _units(result)
    lines = []
    for line in budget.rows:
        unit, size = {"A": (small, step), "V": ("µV", 1e-6)}.get(line.unit, (line.unit, 1.0))
        own = replace(line, unit=unit, stated=line.stated / size, standard=line.standard / size)
        lines.append(
            replace(own, sensitivity=line.sensitivity * size / step, contribution=line.contribution / step)
        )
    return replace(
        budget,
        unit=small,
        combined=budget.combined / step,
        expanded=budget.expanded / step,
        rows=tuple(lines),
    )


def _design(result: PicoammeterResult) -> Iterator[Block]:
    design = result.design
    resistances = {
        "Meter's scaling resistor": design.scaling_resistance,
        "Meter's input resistance": design.input_resistance,
        "Least resistor for the method error": design.least_for_method_error,
        "Least resistor for the noise gain": design.least_for_noise_gain,
        "Next standard resistor": design.smallest_standard_resistance,
        "Resistor in use": design.resistance if result.settings["calibrator"] else None,
    }
    facts = [(label, si(ohms, "ohm")) for label, ohms in resistances.items() if ohms]
    if design.method_error_percent is not None:
        facts.append(("Method error", f"{figures(design.method_error_percent, 2)} %"))
    if design.noise_gain is not None:
        facts.append(("Gain of the meter's own noise", figures(design.noise_gain, 3)))
    yield Facts(facts)
    if (design.noise_gain or 0) > 2.001 and not result.points:
        yield Paragraph(
            "A resistor as large as the scaling resistor would give less noise, at higher voltages.",
            "muted",
        )
    rows: list[list[str | Cell]] = []
    for point in design.control_points:
        rows.append([si(point.current, "A"), si(point.voltage, "V")])
        if point.current_standard_uncertainty is not None:
            rows[-1].append(number(100 * point.current_standard_uncertainty / point.current, ".2f"))
    yield Table(["Control point", "Voltage to set", "u of the current (%)"][: len(rows[0])], rows)


def _converter(result: PicoammeterResult, budget: Evaluation) -> Section:
    scope = (
        "What the meter's own parts explain, at the end of its range. It is no part of the calibration's U."
    )
    blocks: list[Block] = [Paragraph(scope, "muted"), budget_table(_scaled(budget, result))]
    return Section("Uncertainty of the meter's current-to-voltage converter", blocks, brief=not result.points)


def _draw(result: PicoammeterResult, ax: "Axes") -> None:
    unit, size, small, step = _units(result)
    meter, currents = result.settings["meter"], [point.current for point in result.points]
    ends = np.array(
        [
            min(*currents, -meter["range"] * (min(currents) < 0)),
            0,
            max(*currents, meter["range"] * (max(currents) > 0)),
        ]
    )
    limit = (
        meter["error_of_reading_percent"] * abs(ends) + meter["error_of_range_percent"] * meter["range"]
    ) / 100
    for sign, label in ((1, "Admissible error"), (-1, None)):
        ax.plot(ends / size, sign * limit / step, color=GREY, linestyle="--", label=label)
    for verdict, tone in VERDICT_TONES.items():
        own = [
            (p.current / size, p.error / step, p.expanded / step)
            for p in result.points
            if p.verdict == verdict
        ]
        if own:
            x, y, spread = zip(*own, strict=True)
            ax.errorbar(
                x,
                y,
                spread,
                fmt="o",
                markersize=4,
                capsize=3,
                color=_COLOURS[tone],
                label=verdict.capitalize(),
            )
    ax.set(xlabel=f"Current ({unit})", ylabel=f"Error ({small})")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, borderaxespad=0)
