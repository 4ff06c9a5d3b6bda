"""The report of `inspect`."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.units import si
from scopedyn.core.waveform import Waveform
from scopedyn.procedures.inspection import (
    GainInspection,
    Inspection,
    NetworkInspection,
    ReflectionInspection,
    WaveformInspection,
)
from scopedyn.reports.document import Block, Bullets, Document, Facts, Figure, Section, Table
from scopedyn.reports.layouts.parts import marks, provenance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_POINTS, _SHOWN_RECORDS = 8, 40


def document(result: Inspection) -> Document:
    blocks: Sequence[Block] = ()
    if isinstance(result, WaveformInspection):
        blocks = _waveforms(result)
    elif isinstance(result, NetworkInspection):
        blocks = _network(result)
    elif isinstance(result, GainInspection):
        blocks = _gain(result)
    elif isinstance(result, ReflectionInspection):
        blocks = _reflection(result)
    said = (
        ("How it was read", Bullets(result.assumptions)),
        ("Warnings", Bullets(result.warnings, "caution")),
    )
    sections = [
        Section("", blocks, brief=True),
        *(Section(title, [own], brief=True) for title, own in said if own.items),
    ]
    return Document(
        result.kind.capitalize(),
        [*sections, provenance(result, reading=False)],
        result.inputs[0].file,
        marks=marks(result),
    )


def _some(count: int) -> list[int]:
    return sorted(set(np.linspace(0, count - 1, _SHOWN_POINTS).round().astype(int).tolist()))


def _points(result: NetworkInspection | GainInspection | ReflectionInspection) -> tuple[str, str]:
    return "Points", f"{result.points:,}, from {si(result.first_hz, 'Hz')} to {si(result.last_hz, 'Hz')}"


def _db(values: FloatArray) -> FloatArray:
    return 20 * np.log10(np.maximum(values, 1e-15))


def _network(result: NetworkInspection) -> list[Block]:
    network = result._network
    shown = range(min(result.ports, 4))
    traces = {f"S{i + 1}{i + 1}": network.s[:, i, i] for i in shown} | (
        {"S21": network.s[:, 1, 0]} if result.ports > 1 else {}
    )
    rows = [
        [
            si(network.frequency[i], "Hz", 6),
            *(f"{abs(s[i]):.4g} ∠ {np.angle(s[i], deg=True):z.1f}°" for s in traces.values()),
        ]
        for i in _some(result.points)
    ]
    reference = ", ".join(si(ohms, "ohm") for ohms in dict.fromkeys(result.reference_ohm))
    curves = {name: _db(np.abs(s)) for name, s in traces.items()}
    return [
        Facts([("Ports", str(result.ports)), _points(result), ("Reference", reference)]),
        Table(["Frequency", *traces], rows, "Some of the points"),
        Figure("network", "The magnitudes.", partial(_against_frequency, network.frequency, curves)),
    ]


def _reflection(result: ReflectionInspection) -> list[Block]:
    own = result._reflection
    columns = {"|S11|": own.magnitude, "VSWR": own.vswr, "Return loss (dB)": -_db(own.magnitude)}
    columns |= {} if own.uncertainty is None else {"Standard uncertainty of |S11|": own.uncertainty}
    rows = [
        [si(own.frequency[i], "Hz", 6), *(f"{column[i]:z.4g}" for column in columns.values())]
        for i in _some(result.points)
    ]
    curves = {"|S11|": _db(own.magnitude)}
    return [
        Facts([_points(result), ("Largest VSWR", f"{result.largest_vswr:.4g}"), ("Phase", "not given")]),
        Table(["Frequency", *columns], rows, "Some of the points"),
        Figure("reflection", "The reflection.", partial(_against_frequency, own.frequency, curves)),
    ]


def _gain(result: GainInspection) -> list[Block]:
    gain = result._gain
    reference = si(gain.reference_frequency, "Hz") if gain.reference_frequency else "a frequency not named"
    columns = {"Gain": gain.magnitude, "Gain (dB)": _db(gain.magnitude)}
    columns |= {} if gain.uncertainty is None else {"Standard uncertainty": gain.uncertainty}
    columns |= {} if gain.phase is None else {"Phase (°)": np.degrees(gain.phase)}
    rows = [
        [si(gain.frequency[i], "Hz", 6), *(f"{own[i]:z.5g}" for own in columns.values())]
        for i in _some(result.points)
    ]
    return [
        Facts(
            [
                _points(result),
                ("3 dB down at", si(result.bandwidth, "Hz", 3) if result.bandwidth else "not reached"),
                *([("Relative to", reference)] if result.relative else []),
            ]
        ),
        Table(["Frequency", *columns], rows, "Some of the points"),
        Figure(
            "gain", "The gain.", partial(_against_frequency, gain.frequency, {"gain": columns["Gain (dB)"]})
        ),
    ]


def _against_frequency(frequency: FloatArray, curves: dict[str, FloatArray], ax: "Axes") -> None:
    for name, values in curves.items():
        ax.plot(frequency / 1e9, values, ".-" if len(frequency) < 100 else "-", label=name)
    ax.set(xlabel="Frequency (GHz)", ylabel="Magnitude (dB)")
    ax.legend()


def _waveforms(result: WaveformInspection) -> list[Block]:
    rows = [
        [
            waveform.part or "-",
            f"{own.samples:,}",
            si(own.interval, "s", 6),
            si(own.start, "s", 6),
            *(f"{value:z.6g} {own.unit}".strip() for value in (own.min, own.max)),
        ]
        for own, waveform in zip(result.records[:_SHOWN_RECORDS], result._waveforms, strict=False)
    ]
    caption = (
        f"The first {len(rows)} of {len(result.records):,} records" if len(rows) < len(result.records) else ""
    )
    return [
        Table(["Record", "Samples", "Interval", "Start", "Minimum", "Maximum"], rows, caption),
        Figure("waveform", "The first records.", partial(_against_time, result._waveforms[:4])),
    ]


def _against_time(waveforms: Sequence[Waveform], ax: "Axes") -> None:
    lines = []
    for waveform in waveforms:
        # The least and the largest of each few samples keep a narrow pulse in a long record in sight.
        starts = np.arange(0, len(waveform.samples), len(waveform.samples) // 1500 + 1)
        extremes = np.column_stack(
            [pick.reduceat(waveform.samples, starts) for pick in (np.minimum, np.maximum)]
        )
        lines += ax.plot(
            np.repeat(waveform.start + starts * waveform.interval, 2), extremes.ravel(), linewidth=0.8
        )
    ax.xaxis.set_major_formatter(lambda time, _: si(time, "s"))
    ax.set(xlabel="Time", ylabel=waveforms[0].unit or "Value")
    ax.legend(lines, [waveform.part or "record" for waveform in waveforms])
