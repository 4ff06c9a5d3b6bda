"""What a file holds, and how it was read."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, choice, located
from scopedyn.core.origin import Origin, merged
from scopedyn.core.response import Gain
from scopedyn.core.result import NOT_IN_JSON, Result
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.scope import covariance
from scopedyn.loaders.scope.frequencies import FREQUENCY_WORDS
from scopedyn.loaders.scope.options import scope_options
from scopedyn.loaders.scope.touchstone import Scattering, is_touchstone, read_touchstone
from scopedyn.loaders.tables.table import read_table
from scopedyn.loaders.text import PathLike, decode, opened
from scopedyn.loaders.waveforms import read_waveforms
from scopedyn.procedures.oscilloscope.scope import gain_of

KINDS = ("waveform", "network", "gain")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Inspection(Result):
    """A file's content. Its `assumptions` say how it was read."""

    procedure = "inspection"

    kind: str


@dataclass(frozen=True)
class RecordSummary:
    channel: str
    segment: int | None
    samples: int
    interval: float
    start: float
    min: float
    max: float
    unit: str


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WaveformInspection(Inspection):
    records: tuple[RecordSummary, ...]
    _waveforms: Sequence[Waveform] = field(metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NetworkInspection(Inspection):
    ports: int
    points: int
    first_hz: float
    last_hz: float
    reference_ohm: tuple[float, ...]
    _network: Scattering = field(metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GainInspection(Inspection):
    points: int
    first_hz: float
    last_hz: float
    bandwidth: float | None
    has_uncertainty: bool
    has_phase: bool
    _gain: Gain = field(metadata=NOT_IN_JSON)


def inspect(
    path: PathLike,
    kind: str | None = None,
    *,
    channel: str | None = None,
    interval: float | str | None = None,
    **gain_options: Any,
) -> Inspection:
    """Read a waveform, a network or a gain table just as the other commands do.

    `gain_options` are those of `characterise` that say how to read a gain, such as `frequency_unit`.
    """
    of_gain = any(value is not None for value in gain_options.values())
    with located(key="--as"):
        kind = choice(kind, KINDS, "kind of file") if kind else "gain" if of_gain else _kind_of(path)
    readers: dict[str, Callable[[], Inspection]] = {
        "waveform": lambda: _waveforms(read_waveforms(path, channel, interval=interval)),
        "network": lambda: _network(path),
        "gain": lambda: _gain(gain_of(scope_options(None, {"gain": path, **gain_options})[0])),
    }
    return readers[kind]()


def _kind_of(path: PathLike) -> str:
    if is_touchstone(path):
        return "network"
    with opened(path, 2**40) as stream:
        head, small = stream.read(8192), stream.seek(0, 2) < 4_000_000
    try:
        if not head.startswith(b"PK\x03\x04") and re.search(
            r"(?im)^\s*(\[version\]|#\s*[kmg]?hz\s+\w{1,2}\s)",
            decode(head[: len(head) // 4 * 4], Origin()).content,
        ):
            return "network"
        table = read_table(path, FREQUENCY_WORDS | {"gain", "time"}) if small else None
    except InputError:
        table = None
    if table is None:
        return "waveform"
    if any(FREQUENCY_WORDS & set(heading.words) for heading in table.headings[:2]):
        return "network" if covariance.is_reflection_table(path) else "gain"
    cells = [row.cells[0] for row in table.rows]
    if (
        any(cell.casefold().endswith("hz") for cell in cells)
        and len(table.headings) > 1
        and table.heading_line is None
    ):
        return "gain"
    # Bare numbers that rise from zero or more to well above one are no times in seconds.
    try:
        first = table.numbers(0) if table.heading_line is None and len(table.headings) > 1 else None
    except InputError:
        first = None
    return "gain" if first is not None and first.min() >= 0 and first.max() > 2 else "waveform"


def _common(kind: str, origin: Origin) -> dict[str, Any]:
    said = {"warnings": origin.warnings, "assumptions": origin.notes, "inputs": origin.files}
    return {"kind": kind, "settings": {"as": kind}, **said}


def _span(frequency: FloatArray) -> dict[str, Any]:
    return {"points": len(frequency), "first_hz": float(frequency[0]), "last_hz": float(frequency[-1])}


def _waveforms(waveforms: Sequence[Waveform]) -> Inspection:
    records = tuple(
        RecordSummary(
            own.channel, own.segment, len(own.samples), own.interval, own.start,
            float(own.samples.min()), float(own.samples.max()), own.unit,
        )
        for own in waveforms
    )  # fmt: skip
    origin = merged(*(own.origin for own in waveforms))
    return WaveformInspection(records=records, _waveforms=waveforms, **_common("waveform", origin))


def _network(path: PathLike) -> Inspection:
    if not is_touchstone(path) and covariance.is_reflection_table(path):
        table, lines = covariance.read_reflection_table(path)
        reference = 0 * table.s11[:1] + table.reference_ohm
        network = Scattering(table.frequency, table.s11[:, None, None], reference, lines, table.origin)
    else:
        network = read_touchstone(path)
    return NetworkInspection(
        ports=len(network.reference),
        reference_ohm=tuple(network.reference.real.tolist()),
        _network=network,
        **_span(network.frequency),
        **_common("network", network.origin),
    )


def _gain(gain: Gain) -> Inspection:
    return GainInspection(
        bandwidth=gain.bandwidth,
        has_uncertainty=gain.uncertainty is not None,
        has_phase=gain.phase is not None,
        _gain=gain,
        **_span(gain.frequency),
        **_common("gain", gain.origin),
    )
