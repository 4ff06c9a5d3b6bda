"""The report of `characterise`."""

import csv
import io
from functools import partial

from scopedyn.core.units import si
from scopedyn.procedures.oscilloscope.contribution import METHODS, scope_contribution
from scopedyn.procedures.oscilloscope.result import Characterisation
from scopedyn.reports.document import Block, Bullets, Cell, Document, Figure, Paragraph, Section, Table
from scopedyn.reports.layouts.oscilloscope import instrument, plots, sentences, tables
from scopedyn.reports.layouts.oscilloscope.response import touchstone
from scopedyn.reports.layouts.parts import caveats, marks, number, provenance

_MOST_INPUTS = 4


def document(result: Characterisation) -> Document:
    sections = [
        _for_your_budget(result),
        _better_inputs(result),
        *caveats(result),
        tables.propagation(result),
        tables.envelope(result),
        _improvement(result),
        _pulse(result),
        instrument.section(result),
        provenance(result),
    ]
    return Document(
        "The oscilloscope's share of the uncertainty",
        [section for section in sections if section.blocks],
        subtitle=result.name,
        identifier=result.name,
        marks=[*marks(result), *(["INCOMPLETE"] if result.propagation.incomplete else [])],
        plots=[_contribution(result, metric) for metric in result.metrics if result._reading.errors],
    )


def attachments(result: Characterisation) -> dict[str, bytes]:
    """Return the rows of each method, to paste into a lab's own sheet, and the modelled response."""
    stream = io.StringIO()
    table = csv.writer(stream)
    for mark in [*marks(result), *(["INCOMPLETE"] if result.propagation.incomplete else [])]:
        table.writerow([f"# {mark}"])
    table.writerow(["metric", "method", "source", "value", "unit", "distribution", "k", "dof"])
    for method in METHODS if result._route.tabulated else METHODS[:1]:
        for metric, terms in scope_contribution(result, method=method).terms.items():
            # Each value is a standard uncertainty, so it enters as normal with k = 1 in any sheet.
            table.writerows(
                [metric, method, t.source, f"{t.standard_percent:.6f}", "%", "normal", 1, ""] for t in terms
            )
    return {"budget_rows.csv": stream.getvalue().encode("utf-8-sig"), "response.s2p": touchstone(result)}


def _for_your_budget(result: Characterisation) -> Section:
    own = result.propagation
    rows: list[list[str | Cell]] = []
    for metric in result.metrics:
        listed, true = result._standard.metrics.listed[metric], result.nominal[metric]
        unit, expanded = listed.unit(result.pulse_unit), own.expanded_percent[metric]
        # The relative figures of a ratio are percentage points already.
        shown = (
            (f"{true:z.2f} %", f"{expanded:.2f} points")
            if listed.per
            else (si(true, unit, 5, zeros=True), si(true * expanded / 100, unit, 2, zeros=True))
        )
        deviation = number(own.deviation_percent[metric], "+.2f")
        rows.append([listed.label, shown[0], deviation, number(expanded, ".2f", "strong"), shown[1]])
    headings = ["Metric", "True value", "Deviation (%)", "U, k = 2 (%)", "U, k = 2"]
    blocks: list[Block] = [Table(headings, rows)]
    if own.incomplete:
        blocks.append(Paragraph(f"Incomplete: these totals lack {' and '.join(own.missing)}.", "bad"))
    blocks.append(Paragraph(sentences.how_to_use(result)))
    blocks += [Paragraph(text, "muted") for text in sentences.beside_the_total(result)]
    return Section("For your budget", blocks, brief=True)


def _better_inputs(result: Characterisation) -> Section:
    if result.propagation.incomplete or not result.better_inputs:
        return Section("", [])
    rows = [
        tables.row(result, "As it is", result.propagation.expanded_percent, ".2f", "muted"),
        *(
            tables.row(
                result, f"With {own.remedy}" + ", at best" * (not own.exact), own.expanded_percent, ".2f"
            )
            for own in result.better_inputs[:_MOST_INPUTS]
        ),
    ]
    blocks: list[Block] = [
        Paragraph(sentences.best_input(result)),
        Table(["U, k = 2", *tables.headings(result)], rows),
    ]
    return Section("What would shrink U", blocks, brief=True)


def _improvement(result: Characterisation) -> Section:
    blocks: list[Block] = []
    if advice := list(sentences.what_to_improve(result)):
        blocks.append(Bullets(advice))
    if result._reading.errors:
        caption = (
            "Where each metric's uncertainty comes from: its sensitivity g times the calibration's"
            " uncertainty u, by frequency."
        )
        blocks.append(Figure("contributions", caption, partial(plots.all_contributions, result), height=2.4))
    return Section("Where a better calibration would pay", blocks)


def _contribution(result: Characterisation, metric: str) -> Figure:
    caption = f"{sentences.label(result, metric)}: sensitivity g times uncertainty u, by frequency."
    draw = partial(plots.contributions, result._reading, metric)
    return Figure(f"contribution_{metric}", caption, draw, wide=False, height=2.2)


def _pulse(result: Characterisation) -> Section:
    band = (
        "The reading, with the band from the calibration data." if result._reading.errors else "The reading."
    )
    return Section(
        "The pulse",
        [
            Figure("pulse", "The true pulse, with its metrics.", partial(plots.pulse, result), height=2.5),
            Figure(
                "difference",
                "The reading less the true pulse.",
                partial(plots.difference, result),
                wide=False,
            ),
            Figure("band", band, partial(plots.band, result), wide=False),
        ],
    )
