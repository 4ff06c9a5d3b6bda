"""The metrics of a recorded pulse, by the same definitions as those of a modelled one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scopedyn.core.errors import located
from scopedyn.core.units import si
from scopedyn.core.waveform import Waveform
from scopedyn.pulses.curve import SampledCurve, Trace, kernel
from scopedyn.pulses.edge import Edge, find_edge
from scopedyn.pulses.gradients import Curve
from scopedyn.pulses.landmarks import FirstPeak
from scopedyn.pulses.metrics import Measured, Metrics
from scopedyn.pulses.noise import Noise
from scopedyn.pulses.points import Points
from scopedyn.pulses.precision import OwnUncertainty, own_uncertainties
from scopedyn.pulses.quality import Finding, findings_of
from scopedyn.pulses.search import USABLE, end_of

# The tail is smoothed over at most these shares of the time since the edge, to either side. A single value
# has few samples to show ringing that is as small as the noise, so it is smoothed less than a maximum.
_VALUE_SHARE, _BROAD_SHARE = 1 / 40, 1 / 12
_LARGEST = 1e30


@dataclass(frozen=True)
class Stretch:
    """A part of a record that bears smoothing over `half_width` samples to either side."""

    opens: float
    closes: float
    half_width: int


@dataclass(frozen=True, eq=False)
class RecordedPulse:
    """What a record shows. Levels are magnitudes above the baseline, in the waveform's own unit.

    `trace.samples` is the record as a positive pulse on a zero baseline. `uncertainty` lacks a metric that
    the record is too short for. The edge was smoothed over `half_width` samples to either side.
    """

    trace: Trace
    polarity: int
    baseline: float
    measured: Measured
    uncertainty: Mapping[str, OwnUncertainty]
    findings: tuple[Finding, ...]
    half_width: int

    @property
    def noise(self) -> float:
        """The rms noise, with that of quantisation."""
        return self.trace.noise.rms

    def values(self) -> dict[str, float | None]:
        """Return the metrics by name."""
        return self.measured.by_name()

    def smoothing(self) -> list[Stretch]:
        """Return the edge and, where metrics rest on the slopes beyond it, each later stretch."""
        measured, trace = self.measured, self.trace
        origin, rise = measured.origin, measured.rise
        edge = Stretch(origin - rise, origin + rise / 3, self.half_width)
        if measured.metrics.reads_edge_and_values:
            return [edge]
        closes = origin + USABLE * (trace.start + len(trace.samples) * trace.interval - origin)
        later = _pieces(trace, origin, rise / 2, edge.closes, closes)
        return [edge, *(Stretch(opens, end, curve.half_width) for opens, end, curve in later)]


@dataclass(frozen=True, eq=False)
class _Smoothed:
    """A record as landmarks see it: each stretch smoothed as far as its noise warrants."""

    found: Edge
    metrics: Metrics

    @cached_property
    def whole(self) -> SampledCurve:
        trace = self.found.trace
        return SampledCurve(trace.samples, trace.interval, trace.start)

    @cached_property
    def edge(self) -> SampledCurve:
        trace, rise = self.found.trace, self.found.rise * self.found.trace.interval
        foot, top = (trace.start + index * trace.interval for index in (self.found.foot, self.found.top))
        if isinstance(self.metrics.height, FirstPeak):
            return trace.curve(foot - rise / 2, top + 1.5 * rise, 1.5 * rise)
        # A long, smooth top would vote for more smoothing than the edge bears.
        return trace.curve(foot - rise / 2, foot + 2 * rise, rise)

    @cached_property
    def crest(self) -> SampledCurve:
        trace, found = self.found.trace, self.found
        near = found.foot + found.rise
        top = trace.samples[near : found.top + max(found.top - near, 3 * found.rise)]
        # Only what noise could make the highest point has a say in the smoothing.
        rivals = near + np.flatnonzero(top >= trace.samples[found.top] - 7 * trace.noise.rms)
        first, last = min(rivals, default=found.top), max(rivals, default=found.top)
        opens, closes = (trace.start + int(index) * trace.interval for index in (first - 1, last + 1))
        return trace.curve(opens, closes, (found.top - found.foot) * trace.interval)

    def pieces(self, opens: float, closes: float, points: Points) -> Iterator[tuple[float, float, Curve]]:
        trace, origin = self.found.trace, points[self.metrics.origin].time
        return _pieces(trace, origin, self.found.rise * trace.interval, opens, closes)

    def spread(self, curve: Curve) -> float:
        assert isinstance(curve, SampledCurve)
        noise = self.found.trace.noise
        return float(np.sqrt(noise.variance(kernel(curve.half_width)) + noise.stuck**2))

    def around(self, opens: float, closes: float, points: Points, broad: bool = False) -> SampledCurve:
        trace = self.found.trace
        origin = points[name].time if (name := self.metrics.origin) in points else self.edge.start
        since = abs((opens + closes) / 2 - origin)
        return trace.curve(
            opens - since / 12, closes + since / 12, since * (_BROAD_SHARE if broad else _VALUE_SHARE)
        )


def _pieces(
    trace: Trace, origin: float, rise: float, opens: float, closes: float
) -> Iterator[tuple[float, float, SampledCurve]]:
    """Each stretch ends twice as long after the origin as it begins, as a pulse slows down with time."""
    while opens < closes:
        length = max(opens - origin, rise, 8 * trace.interval)
        end = opens + length if opens + 1.5 * length < closes else closes
        yield opens, end, trace.curve(opens, end, length)
        opens = end


def analyse(waveform: Waveform, metrics: Metrics, noise: Noise | None = None) -> RecordedPulse:
    """Measure the first pulse in a record. `noise` is for a filtered record; any other shows its own."""
    if waveform.envelope:
        raise waveform.error(
            "this is a min/max envelope (peak detect), which is unfit for pulse metrics",
            "Record the pulse again in sample mode.",
        )
    if not 1 / _LARGEST < (np.ptp(waveform.samples / 2) or 1.0) < _LARGEST:
        raise waveform.error(
            "its samples are of no size that an oscilloscope reads", "Check the file's scale."
        )
    edge = find_edge(waveform, noise, metrics)
    view = _Smoothed(edge, metrics)
    with located(waveform.origin.name, key=waveform.part):
        measured = metrics.measure_in(view)
    findings = (*findings_of(waveform, edge, view.edge, measured), *_too_short(view, measured))
    uncertainty = own_uncertainties(edge, measured)
    return RecordedPulse(
        edge.trace, edge.polarity, edge.baseline, measured, uncertainty, findings, view.edge.half_width
    )


def _too_short(view: _Smoothed, measured: Measured) -> list[Finding]:
    missing = " and no ".join(own.words for own in measured.metrics.present if not measured.has(own))
    length = si(end_of(view.whole) - measured.origin, "s", 3)
    text = f"the record ends {length} after the start of its edge, so it has no {missing}."
    return [Finding("short_record", text)] if missing else []
