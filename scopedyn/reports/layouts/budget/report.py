"""The report of a budget."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from scopedyn.procedures.budget import BudgetResult
from scopedyn.reports.document import Block, Cell, Document, Facts, Figure, Paragraph, Section, Table
from scopedyn.reports.layouts.budget.parts import budget_table, draw_histogram, figures, ranking, with_unit
from scopedyn.reports.layouts.parts import VERDICT_TONES, caveats, marks, provenance
from scopedyn.uncertainty.conformity import Conformity, rule_in_words
from scopedyn.uncertainty.distributions import coverage_factor
from scopedyn.uncertainty.evaluation import evaluate
from scopedyn.uncertainty.rounding import rounded, statement
from scopedyn.uncertainty.sampling import MonteCarlo

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BRIEF_ROWS = 50
_LISTED_PAIRS = 200


def document(result: BudgetResult) -> Document:
    sections = [Section("", [Facts(list(_totals(result)))], brief=True), *_rows(result)]
    if result.monte_carlo:
        sections.append(_monte_carlo(result, result.monte_carlo))
    if result.conformity:
        sections.append(_conformity(result, result.conformity))
    sections += [*caveats(result), *_details(result), provenance(result)]
    return Document("Uncertainty budget", sections, subtitle=result.name, marks=marks(result))


def workbook(result: BudgetResult) -> bytes:
    from scopedyn.reports.layouts.budget.workbook import live_sheet
    from scopedyn.reports.render.xlsx import as_xlsx

    sheet = live_sheet(result, marks=marks(result), by_coverage=result.settings["coverage"] is not None)
    return as_xlsx(document(result), first=[sheet])


def archive(result: BudgetResult) -> bytes:
    from scopedyn.reports.render.gtc import as_gtc

    return as_gtc({result.name: result})


def _totals(result: BudgetResult) -> Iterator[tuple[str, str | Cell]]:
    unit = result.unit
    stated = statement(result.estimate, result.expanded, unit.replace("ohm", "Ω"))
    if about := result.relative_to:
        value = rounded(about.value, abs(about.value) * (result.expanded_percent or 0) / 100)[0]
        stated = f"{value} {about.unit} {stated}"
    coverage = f"k = {figures(result.k, 3)}, coverage probability {100 * result.coverage:.1f} %"
    if "dominant_row" in result.warning_codes:
        coverage += " if it were normal (see the warnings)"
    yield "Result", Cell(f"{stated}; {coverage}", tone="strong")
    if result.model:
        yield "Model", result.model if len(result.model) <= 1000 else result.model[:1000] + "…"
    yield "Combined uncertainty, u", Cell(with_unit(result.combined, unit, zeros=True), result.combined)
    if result.type_a and result.type_b:
        yield "Of which type A", Cell(with_unit(result.type_a, unit), result.type_a)
        yield "Of which type B", Cell(with_unit(result.type_b, unit), result.type_b)
    if result.second_order is not None and figures(result.second_order, 3) != figures(result.combined, 3):
        yield "With second-order terms", with_unit(result.second_order, unit)
    yield "Expanded uncertainty, U", Cell(with_unit(result.expanded, unit, zeros=True), result.expanded)
    if result.expanded_percent is not None and unit != "%":
        yield "Relative U", Cell(with_unit(result.expanded_percent, "%", 3), result.expanded_percent)


def _rows(result: BudgetResult) -> list[Section]:
    chart = ranking(result.rows)
    if len(result.rows) <= _BRIEF_ROWS:
        return [Section("Budget", [budget_table(result), chart], brief=True)]
    largest = sorted(result.rows, key=lambda line: -line.contribution)[:_BRIEF_ROWS]
    caption = f"The {_BRIEF_ROWS} largest of {len(result.rows):,} rows"
    return [
        Section("Budget", [budget_table(replace(result, rows=tuple(largest)), caption), chart], brief=True),
        Section("All rows", [budget_table(result)]),
    ]


def _monte_carlo(result: BudgetResult, run: MonteCarlo) -> Section:
    def shown(value: float) -> str:
        return rounded(value, run.standard, 3)[0]

    def between(ends: tuple[float, float]) -> str:
        return f"{shown(ends[0])} to {shown(ends[1])}"

    def draw(ax: "Axes") -> None:
        draw_histogram(ax, run.samples, run.interval, result.estimate or 0.0, result.combined)
        label = result.name if result.estimate is not None else "Deviation"
        ax.set_xlabel(label[:60] + (f" ({result.unit})" if result.unit else ""))

    percent = f"{100 * run.coverage:g} %"
    table = Table(
        [
            f"In {result.unit}" if result.unit else "",
            "Mean",
            "u",
            f"{percent} interval",
            f"Shortest {percent}",
        ],
        [
            [
                f"First order, k = {coverage_factor(run.coverage, result.effective_dof):.2f}",
                shown(result.estimate or 0),
                figures(result.combined, 3),
                between(run.first_order_interval),
                "",
            ],
            [
                f"{run.trials:,} trials",
                shown(run.mean),
                figures(run.standard, 3),
                between(run.interval),
                between(run.shortest_interval),
            ],
        ],
    )
    within = f"within {with_unit(run.tolerance, result.unit)}"
    finding = (
        Paragraph(f"The first order is validated: the intervals' ends agree {within}.", "good")
        if run.validated
        else Paragraph(
            f"The first order is not validated: the intervals' ends do not agree {within}.", "caution"
        )
    )
    figure = Figure("histogram", "The trials, beside the first order's normal distribution.", draw)
    return Section("Monte Carlo (JCGM 101)", [table, finding, figure], brief=True)


def _conformity(result: BudgetResult, judged: Conformity) -> Section:
    unit = result.relative_to.unit if result.relative_to else result.unit
    percent = 100 * judged.probability
    sides = (("at least", judged.lower), ("at most", judged.upper))
    facts: list[tuple[str, str | Cell]] = [
        ("Verdict", Cell(judged.verdict, tone=VERDICT_TONES[judged.verdict])),
        ("Limits", ", ".join(f"{side} {with_unit(end, unit, 10)}" for side, end in sides if end is not None)),
        ("Guard band", with_unit(judged.guard_band, unit)),
        ("Probability of conformance", "above 99.99 %" if percent > 99.99 else f"{percent:.2f} %"),
    ]
    rule = rule_in_words(judged.rule, result.settings["guard_band"])
    return Section("Conformity", [Facts(facts), Paragraph(rule, "muted")], brief=True)


def _details(result: BudgetResult) -> Iterator[Section]:
    budget = result.budget
    within: list[Block] = [budget_table(evaluate(own, k=result.k), own.name) for own in budget.family[1:]]
    if within:
        yield Section("Budgets within this one", within)
    notes = [[line.source, line.note] for line in result.rows if line.note]
    if notes:
        yield Section("Notes on the rows", [Table(["Source", "Note"], notes, align="ll")])
    pairs = [
        [budget.inputs[a].source, budget.inputs[b].source, figures(group.matrix[i, j])]
        for group in budget.groups
        for i, a in enumerate(group.members)
        for j, b in enumerate(group.members[:i])
        if group.matrix[i, j]
    ]
    if pairs:
        caption = f"The first {_LISTED_PAIRS} of {len(pairs):,} pairs" * (len(pairs) > _LISTED_PAIRS)
        yield Section("Correlations", [Table(["Input", "Input", "r"], pairs[:_LISTED_PAIRS], caption, "llr")])
