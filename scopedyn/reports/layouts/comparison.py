"""The report of `compare`."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from scopedyn.core.units import si
from scopedyn.procedures.oscilloscope.result import Comparison
from scopedyn.reports.document import Cell, Document, Figure, Paragraph, Section, Table
from scopedyn.reports.layouts.oscilloscope.plots import frequency_axis
from scopedyn.reports.layouts.parts import caveats, marks, number, provenance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROUTES = {"data_sheet": "data sheet", "certificate": "certificate", "step": "steps"}


def document(result: Comparison) -> Document:
    labels = {
        name: scope._standard.metrics.listed[name].label for scope in result.scopes for name in scope.metrics
    }
    complete = [
        scope.propagation.expanded_percent for scope in result.scopes if not scope.propagation.incomplete
    ]
    best = {
        metric: min(filter(None, (totals.get(metric) for totals in complete)), default=None)
        for metric in labels
    }
    expanded: list[list[str | Cell]] = []
    deviations: list[list[str | Cell]] = []
    for scope in result.scopes:
        own, name = scope.propagation, scope.name + (" (incomplete)" if scope.propagation.incomplete else "")
        totals = own.expanded_percent
        cells = [
            number(totals.get(m), ".2f", "strong" if totals.get(m) == best[m] else "plain") for m in labels
        ]
        expanded.append(
            [name, _ROUTES[scope.route], si(scope.bandwidth, "Hz", 3) if scope.bandwidth else "n/a", *cells]
        )
        deviations.append([name, own.phase, *(number(own.deviation_percent.get(m), "+.2f") for m in labels)])
    headings = [f"{label} (%)" for label in labels.values()]
    blocks = (
        Table(
            ["Oscilloscope", "Known by", "Bandwidth", *headings],
            expanded,
            "Expanded uncertainty, k = 2",
            "ll" + "r" * (len(labels) + 1),
        ),
        Paragraph("The lowest complete figure for each metric is in bold.", "muted"),
        Table(["Oscilloscope", "Phase", *headings], deviations, "Deviation of the reading"),
        Figure(
            "gain",
            "The gains. That of a data sheet is the mean of the responses that meet it.",
            partial(_gains, result),
        ),
    )
    sections = [Section("Side by side", blocks, brief=True), *caveats(result), provenance(result)]
    return Document("Oscilloscopes compared", sections, marks=marks(result))


def _gains(result: Comparison, ax: "Axes") -> None:
    gains = [scope._reading.instrument.bench.gain for scope in result.scopes]
    top = max(
        min(gain.frequency[-1], 2 * (scope.bandwidth or np.inf))
        for gain, scope in zip(gains, result.scopes, strict=True)
    )
    scale = frequency_axis(ax, top, "Gain (dB)")
    lines = [ax.plot(gain.frequency * scale, 20 * np.log10(gain.magnitude))[0] for gain in gains]
    highest = 20 * np.log10(max(gain.magnitude.max() for gain in gains))
    ax.set(xlim=(0, top * scale), ylim=(max(ax.get_ylim()[0], -20), highest + 1))
    ax.legend(lines, [scope.name for scope in result.scopes])
