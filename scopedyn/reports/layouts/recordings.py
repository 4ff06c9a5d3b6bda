"""The report on recorded pulses, and its CSV."""

import csv
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean, median
from typing import TYPE_CHECKING

from scopedyn.core.units import si
from scopedyn.procedures.recordings.measurement import Recordings
from scopedyn.procedures.recordings.record import Record, labels
from scopedyn.procedures.recordings.shots import Group, is_one_level
from scopedyn.pulses.discharge import column_name
from scopedyn.pulses.metrics import Metric
from scopedyn.reports.document import Block, Cell, Document, Figure, Paragraph, Section, Table, Tone
from scopedyn.reports.layouts import parts
from scopedyn.reports.layouts.overlay import draw_overlay

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Row = list[str | Cell]
_STATISTICS = {"mean": "Mean", "standard_deviation": "Standard deviation", "type_a": "Type A, s/√n"}
_STATISTICS |= {"min": "Least", "max": "Largest"}
_CORRECTION = {"before": "As recorded", "after": "Corrected", "standard": "Standard uncertainty"}
_CORRECTION |= {
    "from_data": "  from the calibration data",
    "from_model": "  from what is unknown of the oscilloscope",
}
_CORRECTION |= {"regularisation_bias": "  bias of the regularisation"}


@dataclass(frozen=True)
class _Columns:
    """The metrics' columns, each in the unit that it is shown in, to about four digits."""

    metrics: Sequence[Metric]
    unit: str
    decimals: Sequence[int]

    @classmethod
    def of(cls, result: Recordings) -> "_Columns":
        records, metrics = result.records, result._standard.metrics.present
        units, each = {record.unit for record in records}, [record.pulse.measured for record in records]

        def decimals(metric: Metric) -> int:
            if metric.per:
                return 2
            size = (
                min(own.height for own in each) / 10 if metric.is_level else median(own.rise for own in each)
            )
            return min(max(3 - math.floor(math.log10(size * metric.display("")[1])), 0), 12)

        return cls(metrics, units.pop() if len(units) == 1 else "", [decimals(own) for own in metrics])

    @property
    def names(self) -> list[str]:
        return [metric.name for metric in self.metrics]

    @property
    def headings(self) -> list[str]:
        return [f"{own.label} ({own.display(self.unit)[0]})".removesuffix(" ()") for own in self.metrics]

    def cells(self, values: Mapping[str, float | None], tone: Tone = "plain") -> Row:
        return [
            parts.number((value := values[own.name]) and value * own.display("")[1], f".{decimals}f", tone)
            for own, decimals in zip(self.metrics, self.decimals, strict=True)
        ]


def document(result: Recordings) -> Document:
    columns, names, count = _Columns.of(result), labels(result.records), len(result.records)
    title = "Corrected metrics" if result.settings["correct"] else "Metrics"
    caveats, ohms = parts.caveats(result), result.settings["transfer_impedance"]
    ratio = result.settings["ratio"]
    about = [
        f"{count} record{'s' * (count > 1)}",
        f"through {si(ohms, 'ohm')}" if ohms else f"divided by {ratio:g}" if ratio else "",
        result.settings["standard"],
    ]
    sections = [
        Section(title, [*_metrics(result, columns, names)], brief=True),
        *_statistics(result, columns),
        Section("Correction for the oscilloscope", [*_correction(result, columns, names)], brief=True),
        *(section for section in caveats if section.brief),
        Section("Waveforms", [*_figures(result, columns, names)]),
        Section("Each record's own uncertainty", [*_uncertainties(result, columns, names)]),
        *(section for section in caveats if not section.brief),
        parts.provenance(result),
    ]
    return Document(
        f"Recorded {result._standard.words.shot}s",
        [section for section in sections if section.blocks],
        subtitle=", ".join(filter(None, about)),
        marks=parts.marks(result),
    )


def _metrics(result: Recordings, columns: _Columns, names: Sequence[str]) -> Iterator[Block]:
    flagged = any(record.findings for record in result.records)
    rows: list[Row] = []
    for record, name in zip(result.records, names, strict=True):
        kinds = ", ".join(dict.fromkeys(finding.kind.replace("_", " ") for finding in record.findings))
        checks = Cell(kinds, tone="bad" if record.clipped else "caution")
        values = columns.cells(record.metrics, "bad" if record.clipped else "plain")
        rows.append([name, "+" if record.polarity > 0 else "−", *values, *[checks] * flagged])
    own = {name: _largest(result.records, name, "standard") for name in columns.names}
    label = "Own standard uncertainty" if len(rows) == 1 else "Own uncertainty, at most"
    rows.append([Cell(label, tone="muted"), "", *columns.cells(own, "muted"), *[""] * flagged])
    yield Table(
        ["Record", "Sign", *columns.headings, *["Checks"] * flagged],
        rows,
        align="lr" + "r" * len(columns.names) + "l" * flagged,
    )


def _largest(records: Sequence[Record], metric: str, part: str) -> float | None:
    return max(
        (getattr(own, part) for record in records if (own := record.uncertainty[metric])), default=None
    )


def _statistics(result: Recordings, columns: _Columns) -> Iterator[Section]:
    groups = result.groups if len(result.groups) > 1 else ()
    tables = [(f"Statistics: {_group_name(group, groups)}", group.statistics) for group in groups]
    if not groups or is_one_level([record for record in result.records if not record.clipped]):
        tables.append(("Statistics of all shots" if groups else "Statistics", result.statistics))
    for title, statistics in tables:
        if max(own.count for own in statistics.values()) < 2:
            continue
        rows: list[Row] = []
        for key, label in _STATISTICS.items():
            values = {name: getattr(own, key) for name, own in statistics.items()}
            rows.append([label, *columns.cells(values, "strong" if key == "mean" else "plain")])
        rows.append(["Shots, n", *(Cell(str(own.count), own.count) for own in statistics.values())])
        yield Section(title, [Table(["", *columns.headings], rows)], brief=True)


def _group_name(group: Group, groups: Sequence[Group]) -> str:
    folder = group.folder if any(other.folder != group.folder for other in groups) else ""
    channel = f"channel {group.channel}" if group.channel.isdigit() else group.channel
    return ", ".join(filter(None, [folder, channel, "positive" if group.polarity > 0 else "negative"]))


def _correction(result: Recordings, columns: _Columns, names: Sequence[str]) -> Iterator[Block]:
    corrections = [record.correction for record in result.records if record.correction and not record.clipped]
    if not corrections:
        return

    def mean(key: str, name: str) -> float | None:
        values = [value for own in corrections if (value := getattr(own, key)[name]) is not None]
        return fmean(values) if values else None

    rows: list[Row] = [
        [
            label,
            *columns.cells(
                {name: mean(key, name) for name in columns.names}, "muted" if label[0] == " " else "plain"
            ),
        ]
        for key, label in _CORRECTION.items()
    ]
    yield Table(["Mean of the records" if len(corrections) > 1 else names[0], *columns.headings], rows)
    cutoffs = [own.cutoff for own in corrections if own.cutoff]
    text = "The standard uncertainty is that of one record, with its own noise."
    text += f" The correction reaches to {si(median(cutoffs), 'Hz', 2)}." if cutoffs else ""
    yield Paragraph(text, "muted")
    if not result.settings["correct"]:
        yield Paragraph("The metrics above are not corrected. Add --correct to apply this.", "caution")


def _figures(result: Recordings, columns: _Columns, names: Sequence[str]) -> Iterator[Block]:
    overlay = partial(
        draw_overlay, pulses=[record.pulse for record in result.records], names=names, unit=columns.unit
    )
    state = "corrected" if result.settings["correct"] else "as recorded"
    yield Figure(
        "overlay", f"Magnitudes above the baseline, {state}. Circles mark the metrics.", overlay, height=3.2
    )
    yield Figure("edge", "The edge.", partial(overlay, edge=True))
    if result.settings["correct"]:
        first = result.records[0]

        def compare(ax: "Axes") -> None:
            draw_overlay(
                ax, [first.as_recorded, first.pulse], ["as recorded", "corrected"], unit=first.unit, edge=True
            )

        yield Figure("correction", f"{names[0]}, before and after the correction.", compare)


def _uncertainties(result: Recordings, columns: _Columns, names: Sequence[str]) -> Iterator[Block]:
    yield Paragraph(
        "Standard uncertainties from noise, quantisation and sampling alone. The scatter of the shots already"
        " holds most of them, so a budget with a type A row does not add them again."
    )
    rows: list[Row] = [
        [
            name,
            si(1 / record.interval, "S/s"),
            parts.number(100 * record.noise / record.pulse.measured.height, ".2f"),
            *columns.cells(
                {metric: own.standard if own else None for metric, own in record.uncertainty.items()}
            ),
        ]
        for record, name in zip(result.records, names, strict=True)
    ]
    for part in ("noise", "quantisation", "sampling"):
        largest = {name: _largest(result.records, name, part) for name in columns.names}
        rows.append([Cell(f"From {part}", tone="muted"), "", "", *columns.cells(largest, "muted")])
    yield Table(["Record", "Rate", "Noise (% of peak)", *columns.headings], rows)
    yield Paragraph("The last three rows give the largest part that any record has.", "muted")


def attachments(result: Recordings) -> dict[str, bytes]:
    """Return records.csv: a row for each record, in SI units, marked as UTF-8 for Excel's sake."""
    stream = io.StringIO()
    rows = [dict(_csv_cells(record, result._standard.metrics.present)) for record in result.records]
    writer = csv.DictWriter(stream, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return {"records.csv": stream.getvalue().encode("utf-8-sig", "replace")}


def _csv_cells(record: Record, metrics: Sequence[Metric]) -> Iterator[tuple[str, object]]:
    named = [(column_name(own.name, own.label), own.name) for own in metrics]
    yield from [
        ("file", _inert(record.file)),
        ("channel", _inert(record.channel)),
        ("segment", record.segment),
    ]
    yield "polarity", record.polarity
    yield from ((name, record.metrics[key]) for name, key in named)
    yield "unit", _inert(record.unit)
    yield from ((f"u_{name}", (own := record.uncertainty[key]) and own.standard) for name, key in named)
    if record.correction:
        for prefix, values in (
            ("recorded", record.correction.before),
            ("corrected", record.correction.after),
            ("u_corrected", record.correction.standard),
        ):
            yield from ((f"{prefix}_{name}", values[key]) for name, key in named)
    yield "checks", " ".join(dict.fromkeys(finding.kind for finding in record.findings))
    yield "simulated", "yes" if record.origin.simulated else "no"


def _inert(text: str) -> str:
    """Keep a spreadsheet from taking a name such as "+4kV/shot1.csv" for a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
