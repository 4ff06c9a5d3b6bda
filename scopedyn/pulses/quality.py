"""What can make a record's metrics untrustworthy."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.remarks import Remark
from scopedyn.core.units import si
from scopedyn.core.waveform import Waveform
from scopedyn.pulses.curve import SampledCurve
from scopedyn.pulses.edge import Edge
from scopedyn.pulses.metrics import Measured
from scopedyn.pulses.noise import Noise
from scopedyn.pulses.search import LOW_LEVEL

Kind = Literal[
    "clipped", "few_samples", "low_range", "no_baseline", "several_pulses", "noisy", "short_record",
    "pre_pulse", "unclear_peak", "slow_edge", "beyond_bandwidth",
]  # fmt: skip

_EDGE_SAMPLES = 3.5
_RANGE_SHARE, _PEAK_STEPS = 0.2, 50
_BASELINE_SAMPLES = 10
_NOISE_SHARE = 0.015
_SLOWEST_EDGE = 10e-9
_SHOULDER_DIP = 0.03
_SHARP_STEPS = 12
# Times after the edge. Until the first, a swing belongs to the first peak. Past the second, ringing has died.
_SOON_AND_LATE = (10e-9, 40e-9)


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
    yield from _clipping(waveform, edge)
    yield from _settings(waveform, edge, measured)
    yield from _other_pulses(edge, measured)
    yield from _unclear_peak(edge, curve, measured)


def _limits(waveform: Waveform) -> tuple[float, float] | None:
    """Return the digitiser's range, unless the samples disprove it, as those of a computed trace may."""
    if not waveform.limits:
        return None
    low, high = waveform.limits
    beyond = max(low - waveform.samples.min(), waveform.samples.max() - high)
    return waveform.limits if beyond < 0.1 * (high - low) else None


def _clipping(waveform: Waveform, edge: Edge) -> Iterator[Finding]:
    remedy = "The peak reads low and the rise time short: record it again with more volts a division."
    if limits := _limits(waveform):
        low, high = limits
        slack = 1e-6 * (high - low)
        count = int(np.sum((waveform.samples <= low + slack) | (waveform.samples >= high - slack)))
        if count:
            yield Finding(
                "clipped", f"clipped: the end of the vertical range holds {count} of its samples. {remedy}"
            )
            return
    count = _flat_top(edge.trace.samples, edge.trace.noise)
    if count:
        yield Finding("clipped", f"clipped: its top is cut flat over {count} samples. {remedy}")
    elif sharp_top(edge.trace.samples, edge.trace.noise) == 2:
        text = "two equal samples top a sharp peak, so it may be clipped. Check the vertical range."
        yield Finding("unclear_peak", text)


def sharp_top(pulse: FloatArray, noise: Noise) -> int:
    """Return how many neighbouring samples share the top, if the next lie many steps below; else 0."""
    first = int(np.argmax(pulse))
    count = int(np.argmin(np.append(pulse[first : first + 100] == pulse[first], False)))
    flanks = pulse[np.clip([first - 1, first + count], 0, len(pulse) - 1)]
    return count if noise.step and pulse[first] - flanks.mean() > _SHARP_STEPS * noise.step else 0


def _flat_top(pulse: FloatArray, noise: Noise) -> int:
    """Return how many samples share the top level, if a rounded peak cannot explain them, or else 0.

    A parabola that stays within one step over some span is at most four steps down at twice that span.
    """
    tops = np.flatnonzero(pulse == pulse.max())
    runs = np.split(tops, np.flatnonzero(np.diff(tops) > 3) + 1)
    run = max(runs, key=len)
    if len(run) < 3:
        return 0
    reach = int(run[-1] - run[0] + 1) // 2
    flanks = pulse[np.clip([run[0] - reach, run[-1] + reach], 0, len(pulse) - 1)]
    step = noise.step or np.diff(np.unique(pulse)[-12:]).min()
    # The flanks lie at whole samples, which for a short run is more than twice its span.
    # Noise can also lift a few samples to one level by chance.
    depth = step + 6 * min(noise.rms, step) / len(run)
    rounded = depth * (1 + 2 * reach / (run[-1] - run[0])) ** 2
    return len(run) if pulse[run[0]] - flanks.mean() > 1.25 * rounded + step + 2 * noise.rms else 0


def _settings(waveform: Waveform, edge: Edge, measured: Measured) -> Iterator[Finding]:
    noise, on_edge = edge.trace.noise, measured.rise / waveform.interval
    if edge.baseline_samples < max(_BASELINE_SAMPLES, edge.rise):
        taken = f"rests on {edge.baseline_samples} samples" if edge.baseline_samples else "was taken as zero"
        yield Finding(
            "no_baseline", f"no baseline to speak of, so it {taken}. Record 10 ns or more before the edge."
        )
    if on_edge < _EDGE_SAMPLES:
        rate = si(1 / waveform.interval, "S/s")
        text = f"too few samples on the edge: {on_edge:.1f} in the rise time, at {rate}."
        yield Finding("few_samples", f"{text} The rise time and the peak are unsure: sample faster.")
    limits = _limits(waveform)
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
    if measured.rise > _SLOWEST_EDGE:
        text = f"an edge of {si(measured.rise, 's', 3)} is too slow for a contact discharge."
        yield Finding("slow_edge", f"{text} Check the channel, and the unit of the times.")


def _other_pulses(edge: Edge, measured: Measured) -> Iterator[Finding]:
    trace, peak = edge.trace, measured.height
    pulse, margin = trace.samples, 6 * trace.noise.rms
    ahead = pulse[: max(edge.foot - edge.rise // 2, 0)]
    if len(ahead) and abs(ahead).max() > LOW_LEVEL * peak + margin / 2:
        index = int(np.argmax(abs(ahead)))
        lead = si(measured.origin - trace.start - index * trace.interval, "s", 3)
        size = f"{100 * abs(ahead[index]) / peak:.0f} % of the peak"
        if measured.origin - trace.start - index * trace.interval > _SOON_AND_LATE[1]:
            yield Finding(
                "several_pulses", f"several pulses: one of {size} comes {lead} before the one measured."
            )
        else:
            yield Finding(
                "pre_pulse", f"a pre-pulse of {size} comes {lead} before the edge, and was passed over."
            )
    # Another discharge is another fast edge. Ringing makes those too, but smaller ones as it dies away.
    span = 2 * edge.rise
    for delay, share in zip(_SOON_AND_LATE, (0.6, 0.25), strict=True):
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
    soon = trace.samples[edge.top : max(trace.index(measured.origin + _SOON_AND_LATE[0]), edge.top + 1)]
    if (
        edge.top >= len(trace.samples) - 2
        or trace.samples[edge.top :].min() > 0.97 * measured.height - margin
    ):
        text = "the record ends before the current has fallen from its peak, so the true peak may come later."
    elif dips.any():
        level = 100 * reached[np.argmax(dips)] / measured.height
        text = (
            f"the edge dips at {level:.0f} % of the peak. That was taken for ripple, not for the first peak."
        )
    elif soon.max() > 1.05 * measured.height + margin:
        excess = 100 * (soon.max() / measured.height - 1)
        text = f"a peak {excess:.0f} % higher follows the first within 10 ns. The first was measured."
    else:
        return
    yield Finding("unclear_peak", f"{text} Look at the plot.")
