"""The metrics of a recorded pulse, by the same definitions as those of a modelled one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from scopedyn.core.errors import located
from scopedyn.core.units import si
from scopedyn.core.waveform import Waveform
from scopedyn.pulses.curve import SampledCurve, Trace
from scopedyn.pulses.edge import Edge, find_edge
from scopedyn.pulses.metrics import (
    READOUTS,
    SECOND_PEAK_WINDOW,
    PulseMetrics,
    measure,
    readout,
    readout_name,
    second_peak,
)
from scopedyn.pulses.noise import Noise
from scopedyn.pulses.precision import OwnUncertainty, Precision
from scopedyn.pulses.quality import Finding, findings_of

RECORD_METRICS = ("rise_time", "peak", "i30", "i60", "second_peak")
# The tail is smoothed over at most these shares of the time since the edge, to either side. A read-out has
# few samples to show ringing that is as small as the noise, so it is smoothed less than the second peak.
_READOUT_SHARE, _SECOND_PEAK_SHARE = 1 / 40, 1 / 12
_LARGEST = 1e30


@dataclass(frozen=True, eq=False)
class RecordedPulse:
    """What a record shows. Currents are magnitudes above the baseline, in the waveform's own unit.

    `trace.samples` is the record as a positive pulse on a zero baseline. `uncertainty` is keyed by
    `RECORD_METRICS`, and lacks a metric that the record is too short for. The edge was smoothed over
    `half_width` samples to either side.
    """

    trace: Trace
    polarity: int
    baseline: float
    metrics: PulseMetrics
    second_peak: float | None
    t_second_peak: float | None
    uncertainty: Mapping[str, OwnUncertainty]
    findings: tuple[Finding, ...]
    half_width: int

    @property
    def noise(self) -> float:
        """The rms noise, with that of quantisation."""
        return self.trace.noise.rms

    def values(self) -> dict[str, float | None]:
        """Return the metrics by the names in `RECORD_METRICS`."""
        metrics = self.metrics
        found = (metrics.rise_time, metrics.peak, metrics.i30, metrics.i60, self.second_peak)
        return dict(zip(RECORD_METRICS, found, strict=True))


def analyse(
    waveform: Waveform, readouts: tuple[float, float] = READOUTS, noise: Noise | None = None
) -> RecordedPulse:
    """Measure the first pulse in a record. `readouts` are the times of "i30" and "i60" after the 10 % point.

    `noise` is for a record that has been filtered. Any other shows its own.
    """
    if waveform.envelope:
        raise waveform.error(
            "this is a min/max envelope (peak detect), which is unfit for pulse metrics",
            "Record the pulse again in sample mode.",
        )
    if not 1 / _LARGEST < (np.ptp(waveform.samples / 2) or 1.0) < _LARGEST:
        raise waveform.error(
            "its samples are of no size that an oscilloscope reads", "Check the file's scale."
        )
    edge = find_edge(waveform, noise)
    trace, rise = edge.trace, edge.rise * waveform.interval
    foot, top = (waveform.start + index * waveform.interval for index in (edge.foot, edge.top))
    curve = trace.curve(foot - rise / 2, top + 1.5 * rise, 1.5 * rise)
    with located(waveform.origin.name, key=waveform.part):
        metrics = measure(curve, readouts)
    precision = Precision(edge, curve, metrics)
    uncertainty = {"rise_time": precision.rise_time(), "peak": precision.peak()}
    later: dict[str, float | None] = {}
    for name, delay in zip(("i30", "i60"), readouts, strict=True):
        around = _tail(trace, metrics.t10, delay, delay, _READOUT_SHARE)
        later[name] = readout(around, metrics.t10, delay)
        if later[name] is not None:
            uncertainty[name] = precision.later(around, metrics.t10 + delay)
    around = _tail(trace, metrics.t10, *SECOND_PEAK_WINDOW, _SECOND_PEAK_SHARE)
    t_second, second = second_peak(around, metrics.t10) or (None, None)
    if t_second is not None:
        uncertainty["second_peak"] = precision.largest(around, t_second)
    metrics = replace(metrics, i30=later["i30"], i60=later["i60"])
    findings = (*findings_of(waveform, edge, curve, metrics), *_too_short(edge, metrics))
    return RecordedPulse(
        trace,
        edge.polarity,
        edge.baseline,
        metrics,
        second,
        t_second,
        uncertainty,
        findings,
        curve.half_width,
    )


def _tail(trace: Trace, t10: float, opens: float, closes: float, share: float) -> SampledCurve:
    middle = (opens + closes) / 2
    return trace.curve(t10 + opens - middle / 12, t10 + closes + middle / 12, share * middle)


def _too_short(edge: Edge, metrics: PulseMetrics) -> list[Finding]:
    trace = edge.trace
    length = trace.start + (len(trace.samples) - 1) * trace.interval - metrics.t10
    needs = {readout_name(delay): delay for delay in metrics.readouts} | {
        "second peak": SECOND_PEAK_WINDOW[1]
    }
    missing = " and no ".join(name for name, delay in needs.items() if delay > length)
    text = f"the record ends {si(length, 's', 3)} after the 10 % point, so it has no {missing}."
    return [Finding("short_record", text)] if missing else []
