"""What a file holds, and how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, choice, located
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.response import Gain, ReflectionMagnitude
from scopedyn.core.result import NOT_IN_JSON, Result
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.kinds import KINDS, Kind, is_touchstone, kind_of
from scopedyn.loaders.scope.options import ScopeOptions, scope_options
from scopedyn.loaders.scope.reading import gain_of
from scopedyn.loaders.scope.reflections import read_reflection_table
from scopedyn.loaders.scope.sweeps import Layout
from scopedyn.loaders.scope.touchstone import Scattering, read_touchstone
from scopedyn.loaders.text import PathLike
from scopedyn.loaders.waveforms import read_waveforms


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
    relative: bool = False
    reference_frequency: float | None = None
    _gain: Gain = field(metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReflectionInspection(Inspection):
    """A reflection without phase."""

    points: int
    first_hz: float
    last_hz: float
    largest_vswr: float
    has_uncertainty: bool
    has_phase: bool = False
    _reflection: ReflectionMagnitude = field(metadata=NOT_IN_JSON)


def inspect(
    path: PathLike,
    kind: str | None = None,
    *,
    channel: str | None = None,
    interval: float | str | None = None,
    setting: str | None = None,
    s11_unit: str | None = None,
    **gain_options: Any,
) -> Inspection:
    """Read a waveform, a network, a reflection or a gain table just as the other commands do.

    `gain_options` are those of `characterise` that say how to read a gain, such as `frequency_unit`.
    """
    given = {key: value for key, value in gain_options.items() if value is not None}
    options, _ = scope_options(None, given)
    layout = Layout(options.frequency_unit, None, s11_unit, None, options.sheet, setting)
    found = _kind(path, kind, given, layout, channel is not None or interval is not None)
    try:
        if found.name == "waveform":
            result = _waveforms(read_waveforms(path, channel, interval=interval))
        else:
            result = _network(path, layout) if found.name == "network" else _gain(path, options, setting)
    except InputError as error:
        if found.doubt:
            error.remedy = f"{error.remedy}\n{_doubted(found).headed('')}".strip()
        raise
    doubts = [_doubted(found).headed(Path(path).name)] if found.doubt else []
    return replace(result, warnings=(*result.warnings, *doubts))


def _kind(path: PathLike, named: str | None, given: dict[str, Any], layout: Layout, of_record: bool) -> Kind:
    """Return the kind that the user names, or that an option implies, or else that the file shows."""
    if named:
        with located(key="--as"):
            named = choice(named, (*KINDS, "reflection"), "kind of file")
        return Kind("network" if named == "reflection" else named)
    if layout.unit or set(given) - {"frequency_unit", "sheet"}:
        return Kind("network" if layout.unit else "gain")
    found = kind_of(path, layout)
    if layout.frequency_unit and found.name != "network":
        return Kind("gain")
    return Kind("waveform") if of_record and found.doubt else found


def _doubted(kind: Kind) -> Remark:
    others = " or ".join(name for name in KINDS if name != kind.name)
    return Remark("kind_assumed", f"it was read as a {kind.name}, but {kind.doubt}. See --as {others}.")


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


def _network(path: PathLike, layout: Layout) -> Inspection:
    if is_touchstone(path):
        network = read_touchstone(path)
    else:
        table, lines = read_reflection_table(path, layout)
        if isinstance(table, ReflectionMagnitude):
            return ReflectionInspection(
                largest_vswr=float(table.vswr.max()),
                has_uncertainty=table.uncertainty is not None,
                _reflection=table,
                **_span(table.frequency),
                **_common("reflection", table.origin),
            )
        reference = 0 * table.s11[:1] + table.reference_ohm
        network = Scattering(table.frequency, table.s11[:, None, None], reference, lines, table.origin)
    return NetworkInspection(
        ports=len(network.reference),
        reference_ohm=tuple(network.reference.real.tolist()),
        _network=network,
        **_span(network.frequency),
        **_common("network", network.origin),
    )


def _gain(path: PathLike, options: ScopeOptions, setting: str | None) -> Inspection:
    gain = gain_of(options.model_copy(update={"gain": path, "setting": setting}))
    return GainInspection(
        bandwidth=gain.bandwidth,
        has_uncertainty=gain.uncertainty is not None,
        has_phase=gain.phase is not None,
        relative=gain.relative,
        reference_frequency=gain.reference_frequency,
        _gain=gain,
        **_span(gain.frequency),
        **_common("gain", gain.origin),
    )
