"""The pulse that is sent through the model, on a grid chosen from it and from the instrument."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin, merged
from scopedyn.core.units import si
from scopedyn.core.waveform import Waveform
from scopedyn.procedures.oscilloscope.scope import Scope
from scopedyn.propagation.spectrum import LEAD_SHARE, Spectrum, even_fast_length, sampled
from scopedyn.pulses.current import iec_current
from scopedyn.pulses.curve import kernel
from scopedyn.pulses.metrics import READOUTS
from scopedyn.pulses.record import RecordedPulse, analyse

# At 40 GS/s the formula's aliasing is below 0.001 % in every metric. After 400 ns it has faded to 5e-5.
_RATE, _HIGHEST_RATE, _WINDOW = 40e9, 200e9, 400e-9
# A current below this share of the peak has no relative uncertainty worth stating.
_SMALLEST_SHARE = 0.01
_NOISY = 0.005


@dataclass(frozen=True, eq=False)
class Stimulus:
    """A positive pulse, the polarity that it stands for, and the metrics that it lacks."""

    pulse: Spectrum
    polarity: int
    unit: str
    origin: Origin
    readouts: tuple[float, float] = READOUTS
    absent: tuple[str, ...] = ()
    # From the 10 % point to the peak. A read-out that is absent is taken there, and left out of the result.
    stand_in: float = 0.0

    @property
    def delays(self) -> tuple[float, float]:
        early, late = (
            self.stand_in if m in self.absent else t
            for m, t in zip(("i30", "i60"), self.readouts, strict=True)
        )
        return early, late


def stimulus_of(scope: Scope, readouts: tuple[float, float] = READOUTS) -> Stimulus:
    """Return the pulse that the scope's options ask for."""
    if scope.options.pulse is not None:
        return _from_file(scope, readouts)
    voltage = scope.options.voltage
    if abs(voltage) < 100:
        cause = f"{si(voltage, 'V')} is no charging voltage of an ESD generator"
        raise InputError(cause, 'Give it in volts or with its unit: 4000 or "4 kV".', key="--voltage")
    note = (
        f"The pulse is the IEC 61000-4-2 formula at {si(voltage, 'V')}. One that rings can show larger"
        " effects."
    )
    stimulus = modelled(scope, partial(iec_current, voltage=abs(voltage)), note, readouts)
    return replace(stimulus, polarity=int(np.sign(voltage)))


def modelled(
    scope: Scope, current: Callable[[FloatArray], FloatArray], note: str, readouts: tuple[float, float]
) -> Stimulus:
    """Return a formula's current on a grid that holds its tail, and the instrument's band and ringing."""
    rate = scope.options.grid_rate or float(np.clip(4 * _bandwidth(scope), _RATE, _HIGHEST_RATE))
    return Stimulus(sampled(current, rate, _window(scope, readouts)), 1, "A", Origin(notes=(note,)), readouts)


def recorded(scope: Scope, pulses: Sequence[RecordedPulse], unit: str, origin: Origin) -> Stimulus:
    """Return the mean of recorded pulses, laid over each other at their 10 % points, at the first's rate."""
    first = pulses[0]
    metrics, interval = first.metrics, first.trace.interval
    count = even_fast_length(max(_window(scope, metrics.readouts), 200 * metrics.rise_time) / interval)
    start = -round(LEAD_SHARE * count) * interval
    amplitude = np.mean([_on_grid(pulse, count, interval, start).amplitude for pulse in pulses], axis=0)
    absent = tuple(
        name
        for name in ("i30", "i60", "second_peak")
        if any(
            (own.values()[name] or 0) < max(_SMALLEST_SHARE * own.metrics.peak, own.noise) for own in pulses
        )
    )
    if lacking := [name.upper() for name in absent if name != "second_peak"]:
        origin = origin.warning(f"the pulse ends too soon for {' and '.join(lacking)}, so that is left out.")
    if (noise := first.noise / metrics.peak / np.sqrt(len(pulses))) > _NOISY:
        origin = origin.warning(
            f"noise of {100 * noise:.1f} % of the peak counts as part of the pulse. Average more shots."
        )
    pulse = Spectrum(amplitude, interval, start)
    return Stimulus(
        pulse, first.polarity, unit, origin, metrics.readouts, absent, metrics.t_peak - metrics.t10
    )


def _bandwidth(scope: Scope) -> float:
    return scope.bench.gain.bandwidth or float(scope.bench.gain.frequency[-1])


def _window(scope: Scope, readouts: tuple[float, float]) -> float:
    for_pulse = _WINDOW * max(readouts[1] / READOUTS[1], 1)
    given = scope.options.window
    if given and given < 2 * readouts[1]:
        raise InputError("the window is too short for the read-outs", "Leave it out.", key="--window")
    return given or max(for_pulse, min(100 / _bandwidth(scope), 10 * _WINDOW))


def _on_grid(pulse: RecordedPulse, count: int, interval: float, start: float) -> Spectrum:
    """Return a record, smoothed as for its metrics, with its 10 % point at t = 0 and its ends faded out."""
    trace, t10 = pulse.trace, pulse.metrics.t10
    if abs(trace.interval / interval - 1) > 1e-4:
        raise InputError(
            "the shots have different sample rates, so they have no mean pulse", "Record them alike."
        )
    at = trace.index(t10 + start)
    index = at + np.arange(count)
    end = min(len(trace.samples), at + int(0.8 * count))
    tail = trace.samples[max(end - 1 - int(2 * pulse.metrics.rise_time / interval), 0) : end].mean()
    samples = np.where(index < 0, 0.0, trace.samples[np.clip(index, 0, end - 1)])
    fade = np.linspace(0, 1, np.count_nonzero(index >= end))
    samples[index >= end] = tail * np.exp(-5 * fade) * np.cos(np.pi / 2 * fade) ** 2
    # The tail bears more smoothing than the edge. Without it, noise would pass for the scope's effect there.
    soon, late = pulse.metrics.readouts
    wide = trace.curve(t10 + 0.8 * soon, t10 + 1.1 * late, soon / 12).half_width
    edge, slow = (np.convolve(samples, kernel(half), "same") for half in (pulse.half_width, wide))
    since = start + interval * np.arange(count) - (pulse.metrics.t_peak - t10)
    share = np.sin(np.pi / 2 * np.clip(since / (0.3 * soon) - 1.5, 0, 1)) ** 2
    curve = Spectrum.of(edge + share * (slow - edge), interval, start)
    early = t10 + start - (trace.start + at * trace.interval)
    return curve.through(np.exp(2j * np.pi * curve.frequency * early))


def _from_file(scope: Scope, readouts: tuple[float, float]) -> Stimulus:
    from scopedyn.loaders.waveforms import pick_channel, read_waveforms

    source = scope.options.pulse
    if not isinstance(source, Waveform | str | os.PathLike):
        raise InputError(f"{quoted(source)} is no pulse", "Give a file's path or a Waveform.", key="--pulse")
    records = (
        (source,)
        if isinstance(source, Waveform)
        else pick_channel(read_waveforms(source), scope.options.channel)
    )
    pulses = [analyse(record, readouts) for record in records]
    if len({pulse.polarity for pulse in pulses}) > 1:
        raise records[0].error("its segments differ in polarity", "Give one pulse.")
    origin = merged(*(record.origin for record in records))
    origin = origin.warning(*dict.fromkeys(f.text for f in pulses[0].findings if f.kind != "short_record"))
    what = f"the mean of {len(pulses)} segments" if len(pulses) > 1 else "the record"
    note = (
        f"The pulse is {what} in {origin.name or 'a Waveform'}, taken as the true current, less its baseline"
        " and with its tail faded out. What the recording instrument already lost of it cannot show here."
    )
    return recorded(scope, pulses, records[0].unit, merged(Origin(notes=(note,)), origin))
