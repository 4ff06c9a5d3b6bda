"""One recorded pulse, from the oscilloscope's volts to its metrics."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.core.result import NOT_IN_JSON
from scopedyn.core.units import si, unit_scale
from scopedyn.core.waveform import Waveform
from scopedyn.propagation.correction import Corrected, Corrector
from scopedyn.pulses.discharge import DischargeFields, discharge_fields
from scopedyn.pulses.metrics import Metrics
from scopedyn.pulses.precision import OwnUncertainty
from scopedyn.pulses.quality import Finding
from scopedyn.pulses.record import RecordedPulse, analyse

ByMetric = Mapping[str, float | None]
# A record keeps this many rise times of its samples before its edge, and after it.
_KEPT_BEFORE, _KEPT_AFTER = 500, 10_000
# Below this product of cut-off and rise time, a real generator may have content beyond the cut-off.
_AMPLE_BAND = 1.5


@dataclass(frozen=True)
class Correction:
    """The metrics before and after the chain's response is removed, and the uncertainty of the latter.

    `standard` combines the record's own, `from_data`, `from_model` and the whole of `regularisation_bias`.
    `applied` says whether the record's metrics are those after. `cutoff` is where the regulariser halves.
    """

    applied: bool
    before: ByMetric
    after: ByMetric
    standard: ByMetric
    from_data: ByMetric
    from_model: ByMetric
    regularisation_bias: ByMetric
    cutoff: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Record(DischargeFields):
    """A measured record. Levels are magnitudes in `unit`, and times are seconds on its own axis.

    `pulse.trace` holds the samples behind the metrics, and `as_recorded.trace` those before any correction.
    """

    file: str
    channel: str
    segment: int | None
    polarity: int
    metrics: ByMetric
    unit: str
    baseline: float
    noise: float
    interval: float
    uncertainty: Mapping[str, OwnUncertainty | None]
    findings: tuple[Finding, ...]
    correction: Correction | None
    pulse: RecordedPulse = field(repr=False, metadata=NOT_IN_JSON)
    as_recorded: RecordedPulse = field(repr=False, metadata=NOT_IN_JSON)
    origin: Origin = field(repr=False, metadata=NOT_IN_JSON)

    @property
    def clipped(self) -> bool:
        return any(finding.kind == "clipped" for finding in self.findings)


def measure_record(
    waveform: Waveform,
    transfer_impedance: float | None,
    metrics: Metrics,
    corrector: Corrector | None = None,
    *,
    apply: bool = True,
    ratio: float | None = None,
) -> Record:
    """Measure a record, in amperes where `transfer_impedance` gives its volts an ampere.

    For a voltage pulse, `ratio` takes its place: the volts at a divider's or probe's input for one recorded.
    With a `corrector` the metrics are the corrected ones, unless `apply` is false.
    The record's `origin` says what was assumed, and its `findings` what is wrong with it.
    """
    waveform = in_amperes(waveform, transfer_impedance) if ratio is None else in_volts(waveform, ratio)
    recorded = _cropped(analyse(waveform, metrics))
    with located(waveform.origin.name, key=waveform.part):
        corrected = corrector(recorded) if corrector else None
    pulse = corrected.pulse if corrected and apply else recorded
    return Record(
        file=waveform.origin.name,
        channel=waveform.channel,
        segment=waveform.segment,
        polarity=pulse.polarity,
        metrics=pulse.values(),
        **discharge_fields(pulse.measured),
        unit=waveform.unit,
        baseline=recorded.baseline,
        noise=recorded.noise,
        interval=waveform.interval,
        uncertainty={name: pulse.uncertainty.get(name) for name in metrics.listed},
        findings=(*recorded.findings, *_beyond_bandwidth(corrected)),
        correction=_correction(recorded, corrected, apply) if corrected else None,
        pulse=pulse,
        as_recorded=recorded,
        origin=waveform.origin,
    )


def in_amperes(waveform: Waveform, transfer_impedance: float | None) -> Waveform:
    """Return the record as a current, I = V / Z. Without an impedance it keeps its own unit."""
    if transfer_impedance is not None and not 1e-9 <= transfer_impedance <= 1e9:
        raise InputError(
            f"{transfer_impedance:g} Ω is no transfer impedance", "Give it in ohms, such as 0.2."
        )
    origin = waveform.origin
    to_volts, to_amperes = (unit_scale(waveform.unit, unit) for unit in ("V", "A"))
    if to_amperes:
        if transfer_impedance:
            text = "its samples are already in amperes, so the transfer impedance was not applied."
            origin = origin.warning(Remark("already_amperes", text))
        scale, unit = to_amperes, "A"
    elif transfer_impedance is None:
        scale, unit = (to_volts, "V") if to_volts else (1.0, waveform.unit)
    elif to_volts or not waveform.unit:
        origin = origin if to_volts else origin.noting("the samples have no unit, and were taken as volts.")
        scale, unit = (to_volts or 1.0) / transfer_impedance, "A"
    else:
        cause = (
            f"its samples are in {quoted(waveform.unit)}, which a transfer impedance cannot turn into amperes"
        )
        raise waveform.error(cause, "Export the record in volts, or leave the transfer impedance out.")
    return _scaled(waveform, scale, unit, origin)


def in_volts(waveform: Waveform, ratio: float) -> Waveform:
    """Return the record as the voltage ahead of a divider or probe."""
    origin, to_volts = waveform.origin, unit_scale(waveform.unit, "V")
    if not to_volts and waveform.unit:
        cause = f"its samples are in {quoted(waveform.unit)}, but the pulse is a voltage"
        raise waveform.error(cause, "Export the record in volts, or check the channel and the standard.")
    origin = origin if to_volts else origin.noting("the samples have no unit, and were taken as volts.")
    return _scaled(waveform, (to_volts or 1.0) * ratio, "V", origin)


def _scaled(waveform: Waveform, scale: float, unit: str, origin: Origin) -> Waveform:
    limits = waveform.limits and (waveform.limits[0] * scale, waveform.limits[1] * scale)
    return replace(waveform, samples=waveform.samples * scale, unit=unit, limits=limits, origin=origin)


def labels(records: Sequence[Record]) -> list[str]:
    """Return a short name for each record, with as much of its folder and channel as sets it apart."""
    paths = [Path(record.file).parts for record in records]
    depth = 1
    while len({parts[-depth:] for parts in paths}) < len(set(paths)):
        depth += 1
    several = len({(record.file, record.channel) for record in records}) > len(set(paths))
    names = []
    for number, (record, parts) in enumerate(zip(records, paths, strict=True), 1):
        channel = f" channel {record.channel}" if record.channel.isdigit() else f" {record.channel}"
        segment = f" #{record.segment}" if record.segment else ""
        names.append(("/".join(parts[-depth:]) or f"record {number}") + channel.rstrip() * several + segment)
    return names


def _cropped(pulse: RecordedPulse) -> RecordedPulse:
    """Let go of samples far from the pulse, so that a batch of deep records does not fill the memory."""
    trace, measured = pulse.trace, pulse.measured
    first = max(trace.index(measured.origin - _KEPT_BEFORE * measured.rise), 0)
    stop = trace.index(measured.origin + max(_KEPT_AFTER * measured.rise, 2 * measured.reach)) + 2
    kept = replace(
        trace, samples=trace.samples[first:stop].copy(), start=trace.start + first * trace.interval
    )
    return replace(pulse, trace=kept)


def _beyond_bandwidth(corrected: Corrected | None) -> list[Finding]:
    if not (corrected and corrected.cutoff) or corrected.cutoff * corrected.pulse.measured.rise > _AMPLE_BAND:
        return []
    text = (
        f"the correction ends at {si(corrected.cutoff, 'Hz', 2)}. Overshoot or ringing beyond that is not"
        " restored, and is not in the uncertainty."
    )
    return [Finding("beyond_bandwidth", text)]


def _correction(recorded: RecordedPulse, corrected: Corrected, applied: bool) -> Correction:
    after = corrected.pulse.values()

    def by_metric(values: FloatArray | None) -> dict[str, float | None]:
        listed = [None] * len(after) if values is None else values.tolist()
        return {
            name: None if after[name] is None else value for name, value in zip(after, listed, strict=True)
        }

    parts = [by_metric(values) for values in (corrected.from_data, corrected.from_model, corrected.bias)]
    standard: dict[str, float | None] = dict.fromkeys(after)
    for name, own in corrected.pulse.uncertainty.items():
        standard[name] = math.hypot(own.standard, *(part[name] or 0.0 for part in parts))
    from_data, from_model, bias = parts
    return Correction(
        applied, recorded.values(), after, standard, from_data, from_model, bias, corrected.cutoff
    )
