"""The report of `characterise`."""

import csv
import io
from collections.abc import Sequence
from functools import partial

from scopedyn.core.units import si
from scopedyn.procedures.oscilloscope.contribution import METHODS, scope_contribution
from scopedyn.procedures.oscilloscope.remarks import source_name
from scopedyn.procedures.oscilloscope.result import ByMetric, Characterisation
from scopedyn.reports.document import Block, Bullets, Cell, Document, Figure, Paragraph, Section, Table, Tone
from scopedyn.reports.layouts.oscilloscope import plots
from scopedyn.reports.layouts.oscilloscope.sentences import against_envelope, label, what_to_improve
from scopedyn.reports.layouts.parts import caveats, marks, number, provenance

_ROWS = {
    "1": "Input impedance against a pure resistance",
    "2a": "Uncertainty of S11, as the envelope of |Zin|",
    "2b": "Uncertainty of S11, as the envelope of |S11|",
    "3a": "Measured gain against the refined filter and its phase",
    "3b": "Measured gain against the second-order Butterworth",
    "4a": "Uncertainty of the gain, about the refined filter",
    "4b": "Uncertainty of the gain, about the Butterworth",
}


def document(result: Characterisation) -> Document:
    sections = [
        _for_your_budget(result),
        *caveats(result),
        _propagation(result),
        _envelope(result),
        _improvement(result),
        _pulse(result),
        _instrument(result),
        provenance(result),
    ]
    return Document(
        "The oscilloscope's share of the uncertainty",
        [section for section in sections if section.blocks],
        subtitle=result.name,
        identifier=result.name,
        marks=[*marks(result), *(["INCOMPLETE"] if result.propagation.incomplete else [])],
    )


def attachments(result: Characterisation) -> dict[str, bytes]:
    """Return the rows of both methods, to paste into a lab's own sheet."""
    stream = io.StringIO()
    table = csv.writer(stream)
    for mark in [*marks(result), *(["INCOMPLETE"] if result.propagation.incomplete else [])]:
        table.writerow([f"# {mark}"])
    table.writerow(["metric", "method", "source", "value", "unit", "distribution", "k", "dof"])
    for method in METHODS:
        for metric, terms in scope_contribution(result, method=method).terms.items():
            # Each value is a standard uncertainty, so it enters as normal with k = 1 in any sheet.
            table.writerows(
                [metric, method, t.source, f"{t.standard_percent:.6f}", "%", "normal", 1, ""] for t in terms
            )
    return {"budget_rows.csv": stream.getvalue().encode("utf-8-sig")}


def _headings(result: Characterisation) -> list[str]:
    return [f"{label(result, metric)} (%)" for metric in result.metrics]


def _row(
    result: Characterisation, name: str, values: ByMetric, spec: str = ".3f", tone: Tone = "plain"
) -> list[Cell]:
    return [Cell(name, tone=tone), *(number(values[metric], spec, tone) for metric in result.metrics)]


def _for_your_budget(result: Characterisation) -> Section:
    own = result.propagation
    rows: list[list[str | Cell]] = []
    for metric in result.metrics:
        unit, true = result._standard.metrics.listed[metric].unit(result.pulse_unit), result.nominal[metric]
        expanded = own.expanded_percent[metric]
        rows.append(
            [
                label(result, metric),
                si(true, unit, 5, zeros=True),
                number(own.deviation_percent[metric], "+.2f"),
                number(expanded, ".2f", "strong"),
                Cell(si(true * expanded / 100, unit, 2, zeros=True), tone="strong"),
                number(result.envelope.expanded_percent[metric], ".2f"),
            ]
        )
    headings = ["Metric", "True value", "Deviation (%)", "U, k = 2 (%)", "U, k = 2", "Envelope total (%)"]
    deviation = (
        "Correct each reading for the deviation: U leaves it out."
        if own.corrected
        else "U includes the deviation."
    )
    blocks: list[Block] = [Table(headings, rows)]
    if own.incomplete:
        blocks.append(Paragraph(f"Incomplete: these totals lack {' and '.join(own.missing)}.", "bad"))
    # A normalised gain has lost its error at the reference frequency.
    relative = result._reading.instrument.bench.gain.relative
    held, lacking = (
        ("", "The vertical accuracy, sampling") if relative else (", vertical accuracy", "Sampling")
    )
    blocks.append(
        Paragraph(
            f"Enter U as one row, normal with k = 2. {deviation} It takes the place of rows for the"
            f" oscilloscope's bandwidth{held} and input mismatch. {lacking}, quantisation and the time base"
            " are not in it."
        )
    )
    for name, figures in result.optional.items():
        total = f"{label(result, name)}, where it is judged: U is {figures['expanded_percent']:.2f} %."
        blocks.append(Paragraph(total, "muted"))
    return Section("For your budget", blocks, brief=True)


def _propagation(result: Characterisation) -> Section:
    own = result.propagation
    by_phase = own.deviation_by_phase_percent if len(own.deviation_by_phase_percent) > 1 else {}
    sources = own.from_sources_percent.items()
    rows = [
        _row(result, f"Deviation, {own.phase} phase", own.deviation_percent, "+.3f"),
        *(
            _row(result, f"· under {phase} phase", values, "+.3f", "muted")
            for phase, values in by_phase.items()
        ),
        _row(result, "From the calibration data", own.from_data_percent),
        *(
            _row(result, f"· {source_name(n)} (correlation: {own.correlation[n]})", v, tone="muted")
            for n, v in sources
        ),
        _row(result, "From the model", own.from_model_percent),
        _row(result, "· the phase", own.from_phase_percent, tone="muted"),
        _row(result, "· the gain beyond the data", own.from_continuation_percent, tone="muted"),
        *(
            _row(result, f"· {part.label}", part.standard_percent, tone="muted")
            for part in own.unknowns.values()
        ),
        _row(result, "Expanded, k = 2", own.expanded_percent, tone="strong"),
    ]
    beside = {
        "Sampling": result.digitiser.sampling_percent,
        "Quantisation": result.digitiser.quantisation_percent,
    }
    rows += [_row(result, f"{name}, beside the total", v) for name, v in beside.items() if any(v.values())]
    blocks: list[Block] = [Table(["Standard uncertainty", *_headings(result)], rows)]
    if run := own.monte_carlo:
        verdicts = {
            True: Cell("confirmed", tone="good"),
            False: Cell("rejected", tone="bad"),
            None: Cell("undecided"),
        }
        simulated: Sequence[Sequence[str | Cell]] = [
            _row(result, "Deviation", run.deviation_percent, "+.3f"),
            _row(result, "From the calibration data", run.from_data_percent),
            *(
                _row(
                    result,
                    f"95 % interval, {end}",
                    {m: ends and ends[i] for m, ends in run.interval_percent.items()},
                    "+.3f",
                )
                for i, end in enumerate(("from", "to"))
            ),
            [
                "First order (JCGM 101, 8; one digit)",
                *(verdicts[run.validated[metric]] for metric in result.metrics),
            ],
        ]
        blocks.append(
            Table([f"Monte Carlo, {run.trials:,} trials, seed {run.seed}", *_headings(result)], simulated)
        )
    return Section("Exact propagation", blocks, brief=True)


def _envelope(result: Characterisation) -> Section:
    envelope = result.envelope
    rows: list[list[str | Cell]] = [
        [row, *_row(result, name, envelope.components_percent[row], "+.3f" if row[0] in "13" else ".3f")]
        for row, name in _ROWS.items()
    ]
    total = "Total of 1, the worse of 2, 3a and 4a; k = 2" + (" (incomplete)" if envelope.incomplete else "")
    rows.append([Cell("", tone="strong"), *_row(result, total, envelope.expanded_percent, tone="strong")])
    note = (
        "Rows 1 and 3 keep the paper's sign, (reference − model) / reference, the opposite of a deviation's."
    )
    table = Table(["Row", "Component", *_headings(result)], rows, align="ll" + "r" * len(result.metrics))
    return Section("Envelope method (Baran and Sroka, 2008)", [table, Paragraph(note, "muted")], brief=True)


def _improvement(result: Characterisation) -> Section:
    blocks: list[Block] = [Bullets(list(against_envelope(result)))]
    if advice := list(what_to_improve(result)):
        blocks += [Paragraph("Where a better calibration would pay", "strong"), Bullets(advice)]
    for metric in result.metrics if result._reading.errors else ():
        draw = partial(plots.contributions, result._reading, metric)
        caption = f"{label(result, metric)}: sensitivity g times uncertainty u, by frequency."
        blocks.append(Figure(f"contribution_{metric}", caption, draw, wide=False, height=2.2))
    return Section("Why the two totals differ, and what to improve", blocks)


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


def _instrument(result: Characterisation) -> Section:
    bench = result._reading.instrument.bench
    points = bench.gain.frequency
    span = f"from {si(points[0], 'Hz')} to {si(points[-1], 'Hz')}"
    bandwidth = (
        f"is 3 dB down at {si(result.bandwidth, 'Hz', 3)}" if result.bandwidth else "does not fall by 3 dB"
    )
    fits: list[list[str | Cell]] = []
    for name, title in plots.FIT_NAMES.items():
        fit = result.fits[name]
        shape = (
            f"at {si(fit.rate, 'S/s')}"
            if fit.rate
            else f"cut-off {si(fit.cutoff or 0, 'Hz')}, gain {fit.gain:.4g}"
        )
        within = (
            "n/a"
            if fit.points_within_uncertainty is None
            else f"{fit.points_within_uncertainty} of {len(points)}"
        )
        fits.append(
            [
                f"{title}, order {fit.order}, {shape}",
                number(fit.max_error, ".2g"),
                number(fit.rms_error, ".2g"),
                within,
            ]
        )
    blocks: list[Block] = [
        Paragraph(f"The gain has {len(points)} points {span}, and {bandwidth}."),
        Table(["Fit", "Largest error", "RMS error", "Points within u"], fits),
        Figure("gain", "The gain and its fits.", partial(plots.gain, result, False), wide=False),
        Figure(
            "gain_db",
            "The same in dB, continued beyond the data.",
            partial(plots.gain, result, True),
            wide=False,
        ),
        Figure(
            "residuals",
            "Residuals against the standard uncertainty.",
            partial(plots.residuals, result),
            height=2.4,
        ),
    ]
    if reflection := bench.reflection:
        blocks += [
            Figure(
                "impedance", "The input impedance.", partial(plots.impedance, reflection, False), wide=False
            ),
            Figure("impedance_phase", "Its phase.", partial(plots.impedance, reflection, True), wide=False),
        ]
    return Section("The instrument", [*blocks, *_chain(result)])


def _chain(result: Characterisation) -> list[Block]:
    if result.chain is None:
        return []
    verdicts = {
        True: Cell("within", tone="good"),
        False: Cell("outside", tone="bad"),
        None: Cell("not covered"),
    }
    rows: list[list[str | Cell]] = [
        [
            f"{si(band.from_hz, 'Hz')} to {si(band.to_hz, 'Hz')}",
            f"±{band.limit_db}",
            number(band.worst_db, "+.2f"),
            "n/a" if band.worst_at_hz is None else si(band.worst_at_hz, "Hz", 3),
            verdicts[band.conforms],
        ]
        for band in result.chain.flatness
    ]
    caption = (
        f"Flatness of the chain, whose transfer impedance is {si(result.chain.transfer_impedance, 'ohm')}"
    )
    source = "The limits are those of IEC 61000-4-2:2008, Annex B, as secondary sources give them."
    return [
        Table(["Band", "Limit (dB)", "Worst (dB)", "At", "Verdict"], rows, caption),
        Figure("flatness", source, partial(plots.flatness, result._reading), height=2.2),
    ]
