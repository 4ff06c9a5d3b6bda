"""What can make a record's metrics untrustworthy."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from scopedyn.core.remarks import Remark
from scopedyn.core.units import si
from scopedyn.core.waveform import Waveform
from scopedyn.pulses.clipping import at_range_end, flat_top, range_of, sharp_top, still_top
from scopedyn.pulses.curve import SampledCurve
from scopedyn.pulses.edge import Edge
from scopedyn.pulses.landmarks import FirstPeak
from scopedyn.pulses.lines import State
from scopedyn.pulses.metrics import Measured
from scopedyn.pulses.search import LOW_LEVEL

Kind = Literal[
    "clipped", "few_samples", "low_range", "no_baseline", "several_pulses", "noisy", "short_record",
    "pre_pulse", "unclear_peak", "slow_edge", "fast_edge", "unsettled", "beyond_bandwidth",
]  # fmt: skip

_EDGE_SAMPLES = 3.5
_RANGE_SHARE, _PEAK_STEPS = 0.2, 50
_BASELINE_SAMPLES, _AMPLE_BASELINE = 10, 10_000
_NOISE_SHARE = 0.015
_SHOULDER_DIP = 0.03
_DRIFT = 0.005
# A swing this many rise times after the edge still belongs to it. At four times that, ringing has died.
_NEAR_RISES, _LATE = 12, 4


@dataclass(frozen=True)
class Finding:
    """A fault of a record. `kind` is for programs, and `text` for people."""

    kind: Kind
    text: str

    @property
    def remark(self) -> Remark:
        return Remark(self.kind, self.text)


def findings_of(waveform: Waveform, edge: Edge, curve: SampledCurve, measured: Measured) -> Iterator[Finding]:
    """Yield what is wrong with a record, the gravest first."""
    yield from _clipping(waveform, edge, measured)
    yield from _settings(waveform, edge, measured)
    yield from _other_pulses(edge, measured)
    if isinstance(measured.metrics.height, State):
        yield from _unsettled(edge, measured)
    else:
        yield from _unclear_peak(edge, curve, measured)


def _near(measured: Measured) -> float:
    return measured.metrics.scale.near or _NEAR_RISES * measured.rise


def _clipping(waveform: Waveform, edge: Edge, measured: Measured) -> Iterator[Finding]:
    remedy = "The peak reads low and the rise time short: record it again with more volts a division."
    pulse, noise, summit = edge.trace.samples, edge.trace.noise, measured.metrics.height
    if count := at_range_end(waveform):
        yield Finding(
            "clipped", f"clipped: the end of the vertical range holds {count} of its samples. {remedy}"
        )
        return
    if isinstance(summit, FirstPeak):
        count = flat_top(pulse, noise)
    else:
        # A state is flat by its nature, so its shape tells only of an overshoot above it.
        has_peak = not isinstance(summit, State) or pulse.max() > 1.02 * measured.height + 3 * noise.rms
        count = still_top(pulse, noise, measured.height) or has_peak * flat_top(pulse, noise, lopsided=True)
    if count:
        yield Finding("clipped", f"clipped: its top is cut flat over {count} samples. {remedy}")
    elif _reads_trough(edge, measured) and (
        count := still_top(-pulse, noise, measured.height) or flat_top(-pulse, noise, lopsided=True)
    ):
        text = f"clipped: its undershoot is cut flat over {count} samples, and reads low."
        yield Finding("clipped", f"{text} Record it again with more room beyond the baseline.")
    elif sharp_top(pulse, noise) == 2:
        text = "two equal samples top a sharp peak, so it may be clipped. Check the vertical range."
        yield Finding("unclear_peak", text)


def _reads_trough(edge: Edge, measured: Measured) -> bool:
    """Return whether a landmark lies clearly below the baseline."""
    least = -max(0.02 * measured.height, 5 * edge.trace.noise.rms)
    return any(point.curve.at(point.time)[0] < least for point in measured.points.values())


def _settings(waveform: Waveform, edge: Edge, measured: Measured) -> Iterator[Finding]:
    noise, on_edge = edge.trace.noise, measured.rise / waveform.interval
    scale = measured.metrics.scale
    if edge.baseline_samples < max(_BASELINE_SAMPLES, min(edge.rise, _AMPLE_BASELINE)):
        taken = f"rests on {edge.baseline_samples} samples" if edge.baseline_samples else "was taken as zero"
        yield Finding(
            "no_baseline",
            f"no baseline to speak of, so it {taken}. Record {scale.lead} or more before the edge.",
        )
    if on_edge < _EDGE_SAMPLES:
        rate = si(1 / waveform.interval, "S/s")
        text = f"too few samples on the edge: {on_edge:.1f} in the rise time, at {rate}."
        yield Finding("few_samples", f"{text} The rise time and the peak are unsure: sample faster.")
    limits = range_of(waveform)
    share = np.ptp(waveform.samples) / np.ptp(limits) if limits else 1.0
    if share < _RANGE_SHARE or measured.height < _PEAK_STEPS * noise.step:
        used = f"{100 * share:.0f} %" if share < _RANGE_SHARE else f"{measured.height / noise.step:.0f} steps"
        yield Finding(
            "low_range", f"little of the vertical range is used ({used}). Choose fewer volts a division."
        )
    if noise.rms > _NOISE_SHARE * measured.height:
        share = 100 * noise.rms / measured.height
        text = f"the noise is {share:.1f} % of the peak (rms), enough to bias the peak."
        yield Finding("noisy", f"{text} Use more of the vertical range, and check the shielding.")
    if not scale.fastest <= measured.rise <= scale.slowest:
        slow = measured.rise > scale.slowest
        text = (
            f"an edge of {si(measured.rise, 's', 3)} is too {'slow' if slow else 'fast'} for {scale.pulse}."
        )
        remedy = "Check the standard, the channel, and the unit of the times."
        yield Finding("slow_edge" if slow else "fast_edge", f"{text} {remedy}")


def _other_pulses(edge: Edge, measured: Measured) -> Iterator[Finding]:
    trace, peak = edge.trace, measured.height
    pulse, margin = trace.samples, 6 * trace.noise.rms
    ahead = pulse[: max(edge.foot - edge.rise // 2, 0)]
    if len(ahead) and abs(ahead).max() > LOW_LEVEL * peak + margin / 2:
        index = int(np.argmax(abs(ahead)))
        lead = si(measured.origin - trace.start - index * trace.interval, "s", 3)
        size = f"{100 * abs(ahead[index]) / peak:.0f} % of the peak"
        if measured.origin - trace.start - index * trace.interval > _LATE * _near(measured):
            yield Finding(
                "several_pulses", f"several pulses: one of {size} comes {lead} before the one measured."
            )
        else:
            yield Finding(
                "pre_pulse", f"a pre-pulse of {size} comes {lead} before the edge, and was passed over."
            )
    # Another discharge is another fast edge. Ringing makes those too, but smaller ones as it dies away.
    span = 2 * edge.rise
    for delay, share in ((_near(measured), 0.6), (_LATE * _near(measured), 0.25)):
        first = max(trace.index(measured.origin + delay), edge.top + 3 * span)
        later = abs(pulse[first:])
        jumps = later[span:] - later[:-span] > share * peak + margin
        if jumps.any():
            after = si(
                trace.start + (first + span + int(np.argmax(jumps))) * trace.interval - measured.origin,
                "s",
                3,
            )
            text = f"several pulses: another edge follows after {after}. Only the first pulse was measured."
            yield Finding("several_pulses", text)
            return


def _unsettled(edge: Edge, measured: Measured) -> Iterator[Finding]:
    """Yield a finding where a step's level is read too soon after its edge, or while it still moves."""
    state = measured.points[measured.metrics.top]
    assert state.line
    span, slope = state.line.span, state.curve.line(state.line.middle, state.line.span)[1]
    chance = np.sqrt(12 * edge.trace.noise.variance_of_mean(max(round(span / edge.trace.interval), 1)))
    if state.time - measured.origin < 5 * measured.rise:
        text = f"the step lasts for only {si(state.time - measured.origin, 's', 3)}, under five rise times."
    elif abs(slope) * span > _DRIFT * measured.height + 4 * chance + edge.trace.noise.stuck * np.sqrt(12):
        text = (
            f"the step still moves by {100 * slope * span / measured.height:+.1f} % while its level is read."
        )
    else:
        return
    yield Finding("unsettled", f"{text} Its amplitude is unsure: record for longer, with DC coupling.")


def _unclear_peak(edge: Edge, curve: SampledCurve, measured: Measured) -> Iterator[Finding]:
    """Yield a finding where a slightly different record would have another first peak."""
    trace, margin = edge.trace, 5 * edge.trace.noise.rms
    first, last = (
        int((time - curve.start) / curve.interval) + 1
        for time in (measured.origin, measured.origin + measured.rise)
    )
    rising = curve.samples[first:last]
    reached = np.maximum.accumulate(rising)
    dips = rising < reached - _SHOULDER_DIP * measured.height - margin / 2
    soon = trace.samples[edge.top : max(trace.index(measured.origin + _near(measured)), edge.top + 1)]
    if (
        edge.top >= len(trace.samples) - 2
        or trace.samples[edge.top :].min() > 0.97 * measured.height - margin
    ):
        text = "the record ends before the pulse has fallen from its peak, so the true peak may come later."
    elif not isinstance(measured.metrics.height, FirstPeak):
        return
    elif dips.any():
        level = 100 * reached[np.argmax(dips)] / measured.height
        text = (
            f"the edge dips at {level:.0f} % of the peak. That was taken for ripple, not for the first peak."
        )
    elif soon.max() > 1.05 * measured.height + margin:
        excess = 100 * (soon.max() / measured.height - 1)
        text = f"a peak {excess:.0f} % higher follows the first within {si(_near(measured), 's', 3)}."
        text += " The first was measured."
    else:
        return
    yield Finding("unclear_peak", f"{text} Look at the plot.")
