"""The parts of U, and the rows of the envelope method."""

from collections.abc import Sequence

from scopedyn.procedures.oscilloscope.remarks import source_name
from scopedyn.procedures.oscilloscope.result import ByMetric, Characterisation
from scopedyn.reports.document import Block, Bullets, Cell, Paragraph, Section, Table, Tone
from scopedyn.reports.layouts.oscilloscope.sentences import against_envelope, label
from scopedyn.reports.layouts.parts import number

# A row below this many percent would print as zero.
_SHOWN = 5e-4
_ROWS = {
    "1": "Input impedance against a pure resistance",
    "2a": "Uncertainty of S11, as the envelope of |Zin|",
    "2b": "Uncertainty of S11, as the envelope of |S11|",
    "3a": "Measured gain against the refined filter and its phase",
    "3b": "Measured gain against the second-order Butterworth",
    "4a": "Uncertainty of the gain, about the refined filter",
    "4b": "Uncertainty of the gain, about the Butterworth",
}


def headings(result: Characterisation) -> list[str]:
    return [f"{label(result, metric)} (%)" for metric in result.metrics]


def row(
    result: Characterisation, name: str, values: ByMetric, spec: str = ".3f", tone: Tone = "plain"
) -> list[Cell]:
    return [Cell(name, tone=tone), *(number(values[metric], spec, tone) for metric in result.metrics)]


def propagation(result: Characterisation) -> Section:
    own = result.propagation
    by_phase = own.deviation_by_phase_percent if len(own.deviation_by_phase_percent) > 1 else {}
    parts = {
        f"{source_name(name)} (correlation: {own.correlation[name]})": values
        for name, values in own.from_sources_percent.items()
    }
    unknowns = {part.label: part.standard_percent for part in own.unknowns.values()}
    for name, values in (
        ("the unknown phase", own.from_phase_percent),
        ("the gain above the last calibrated frequency", own.from_continuation_percent),
    ):
        unknowns |= {name: values} if max(filter(None, values.values()), default=0) >= _SHOWN else {}
    deviation = "Deviation of the mean response" if result._route.family else f"Deviation, {own.phase} phase"
    rows = [
        row(result, deviation, own.deviation_percent, "+.3f"),
        *(
            row(result, f"· under {phase} phase", values, "+.3f", "muted")
            for phase, values in by_phase.items()
        ),
        *([row(result, "From the calibration data", own.from_data_percent)] if parts else []),
        *(row(result, f"· {name}", values, tone="muted") for name, values in parts.items()),
        row(
            result,
            "From all else that is unknown" if parts else "From what is unknown",
            own.from_model_percent,
        ),
        *(row(result, f"· {name}", values, tone="muted") for name, values in unknowns.items()),
        row(result, "Expanded, k = 2", own.expanded_percent, tone="strong"),
    ]
    beside = {
        "Sampling": result.digitiser.sampling_percent,
        "Quantisation": result.digitiser.quantisation_percent,
    }
    rows += [row(result, f"{name}, which is not in U", v) for name, v in beside.items() if any(v.values())]
    blocks: list[Block] = [Table(["Standard uncertainty", *headings(result)], rows)]
    if run := own.monte_carlo:
        verdicts = {
            True: Cell("confirmed", tone="good"),
            False: Cell("rejected", tone="bad"),
            None: Cell("undecided"),
        }
        simulated: Sequence[Sequence[str | Cell]] = [
            row(result, "Deviation", run.deviation_percent, "+.3f"),
            row(result, "From the calibration data", run.from_data_percent),
            *(
                row(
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
            Table([f"Monte Carlo, {run.trials:,} trials, seed {run.seed}", *headings(result)], simulated)
        )
    return Section("The parts of U", blocks, brief=True)


def envelope(result: Characterisation) -> Section:
    if not result._route.tabulated:
        return Section("", [])
    own = result.envelope
    rows: list[list[str | Cell]] = [
        [key, *row(result, name, own.components_percent[key], "+.3f" if key[0] in "13" else ".3f")]
        for key, name in _ROWS.items()
    ]
    total = "Total of 1, the worse of 2, 3a and 4a; k = 2" + (" (incomplete)" if own.incomplete else "")
    rows.append([Cell("", tone="strong"), *row(result, total, own.expanded_percent, tone="strong")])
    note = (
        "Rows 1 and 3 keep the paper's sign, (reference − model) / reference, the opposite of a deviation's."
    )
    blocks: list[Block] = [
        Table(["Row", "Component", *headings(result)], rows, align="ll" + "r" * len(result.metrics)),
        Paragraph(note, "muted"),
    ]
    if not own.incomplete:
        blocks.append(Bullets(list(against_envelope(result))))
    return Section("Envelope method (Baran and Sroka, 2008), for comparison", blocks)
