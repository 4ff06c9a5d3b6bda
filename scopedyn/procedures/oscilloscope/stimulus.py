"""The pulse that is sent through the model, on a grid chosen from it and from the instrument."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.units import si
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.standards.files import load_standard
from scopedyn.procedures.oscilloscope.scope import Scope
from scopedyn.propagation.correction import cutoff_of, floor_for, inverse, regulariser
from scopedyn.propagation.instrument import Instrument
from scopedyn.propagation.smoothing import as_measured
from scopedyn.propagation.spectrum import LEAD_SHARE, Spectrum, even_fast_length, sampled
from scopedyn.pulses.curve import kernel
from scopedyn.pulses.metrics import Measured, Metrics
from scopedyn.pulses.record import RecordedPulse, analyse
from scopedyn.pulses.standard import Standard

# For a fast oscilloscope the grid is at most this many times finer than the pulse alone needs.
_FINEST = 5
# A level below this share of the peak has no relative uncertainty worth stating.
_SMALLEST_SHARE = 0.01
_NOISY = 0.005


@dataclass(frozen=True, eq=False)
class Stimulus:
    """A positive pulse, the polarity that it stands for, and those of its standard's metrics that it has."""

    pulse: Spectrum
    polarity: int
    unit: str
    origin: Origin
    standard: Standard
    metrics: Metrics
    # For a pulse from which the oscilloscope was removed: the frequency up to which that could be done.
    cutoff: float | None = None


def stimulus_of(scope: Scope, standard: Standard | None = None) -> Stimulus:
    """Return the pulse that the scope's options ask for. A job's `standard` takes the place of their own."""
    origin = Origin()
    if standard is None:
        with located(key="--standard"):
            standard, origin = load_standard(scope.options.standard)
    if scope.options.corrected:
        standard.check_correctable()
    own = ideal(scope, standard) if scope.options.pulse is None else _from_file(scope, standard)
    return replace(own, origin=merged(own.origin, origin))


def voltage_of(scope: Scope, standard: Standard) -> float:
    """Return the generator's setting: the one that is given, or else that of the standard's own pulse."""
    given = "voltage" in scope.options.model_fields_set
    return standard.pulse.setting if standard.pulse and not given else scope.options.voltage


def ideal(scope: Scope, standard: Standard) -> Stimulus:
    """Return the standard's pulse on a grid that holds its tail, and the instrument's band and ringing."""
    formula = standard.pulse
    if formula is None:
        remedy = "Add a [pulse] to its file, or name a recorded pulse with --pulse."
        raise InputError(f"{standard.name} has no pulse to send through the oscilloscope", remedy)
    voltage = voltage_of(scope, standard)
    for key, least in (("grid_rate", formula.rate / 8), ("window", formula.window / 2)):
        if (getattr(scope.options, key) or least) < least * (1 - 1e-9):
            cause = f"this pulse needs at least {si(least, 's' if key == 'window' else 'S/s')}"
            raise InputError(cause, "Leave it out.", key=f"--{key.replace('_', '-')}")
    if abs(voltage) < standard.least_voltage:
        cause = f"{si(voltage, 'V')} is no charging voltage of such a generator"
        raise InputError(cause, 'Give it in volts or with its unit: 4000 or "4 kV".', key="--voltage")
    rate = scope.options.grid_rate or float(
        np.clip(4 * _bandwidth(scope), formula.rate, _FINEST * formula.rate)
    )
    pulse = sampled(partial(formula, voltage=abs(voltage)), rate, _window(scope, formula.window))
    note = f"The pulse is {formula.words} at {si(voltage, 'V')}. A pulse that rings can show larger effects."
    measured = standard.metrics.measure(pulse)
    metrics, origin = _lacking(standard, [measured], 0.0, Origin(notes=(Remark("pulse", note),)))
    if scope.options.window and 2 * measured.reach > scope.options.window:
        raise InputError("the window is too short for the metrics", "Leave it out.", key="--window")
    return Stimulus(pulse, int(np.sign(voltage)), formula.unit, origin, standard, metrics)


def have_one_rate(one: RecordedPulse, other: RecordedPulse) -> bool:
    return abs(one.trace.interval / other.trace.interval - 1) <= 1e-4


def recorded(
    scope: Scope, standard: Standard, pulses: Sequence[RecordedPulse], unit: str, origin: Origin
) -> Stimulus:
    """Return the mean of recorded pulses, all of one sample rate, laid over each other at their origins."""
    first = pulses[0]
    measured, interval = first.measured, first.trace.interval
    least = standard.pulse.window if standard.pulse else 6 * measured.reach
    count = even_fast_length(max(_window(scope, least), 200 * measured.rise) / interval)
    start = -round(LEAD_SHARE * count) * interval
    amplitude = np.mean([_on_grid(pulse, count, interval, start).amplitude for pulse in pulses], axis=0)
    metrics, origin = _lacking(standard, [own.measured for own in pulses], first.noise, origin)
    if (noise := first.noise / measured.height / np.sqrt(len(pulses))) > _NOISY:
        text = f"noise of {100 * noise:.1f} % of the peak counts as part of the pulse. Average more shots."
        origin = origin.warning(Remark("noisy", text))
    return Stimulus(Spectrum(amplitude, interval, start), first.polarity, unit, origin, standard, metrics)


def restored(scope: Scope, standard: Standard, pulses: Sequence[RecordedPulse], unit: str) -> Stimulus:
    """Return the mean of pulses that this oscilloscope recorded, as it was before it passed through it."""
    note = Remark(
        "pulse",
        "The pulse is each level's own mean one, with the oscilloscope's response removed as far as the"
        " records' noise allows.",
    )
    # The mean has less noise than its records, so it is smoothed anew, and less.
    mean = recorded(
        scope, standard, [replace(own, half_width=0) for own in pulses], unit, Origin(notes=(note,))
    )
    each = pulses[0].trace.noise
    noise = replace(each, autocovariance=each.autocovariance / len(pulses))
    instrument = Instrument(scope.bench, mean.pulse.frequency)
    response = instrument.midway()
    floor = floor_for(noise.rms / pulses[0].measured.height)
    undo = inverse(response, floor)
    pulse = mean.pulse.through(undo)
    waveform = Waveform(pulse.samples, pulse.interval, pulse.start)
    own = analyse(waveform, mean.metrics, noise.filtered(undo.real**2 + undo.imag**2))
    return replace(
        mean, pulse=as_measured(pulse, own), cutoff=cutoff_of(instrument, regulariser(response, floor))
    )


def _lacking(
    standard: Standard, pulses: Sequence[Measured], noise: float, origin: Origin
) -> tuple[Metrics, Origin]:
    """Return the metrics less those that a pulse ends too soon for, and what must be said of them."""
    origin = merged(origin, Origin(notes=standard.probe))
    if band := standard.limits_bandwidth:
        note = Remark(
            "limits_bandwidth",
            f"The limits include an oscilloscope of {si(band, 'Hz')}, so the true metrics are those behind a"
            " fourth-order Bessel response of that bandwidth.",
        )
        origin = merged(origin, Origin(notes=(note,)))
    absent = [
        metric
        for index, metric in enumerate(standard.metrics.present)
        if any(
            not own.has(metric)
            or (metric.is_level and own.values[index] < max(_SMALLEST_SHARE * own.height, noise))
            for own in pulses
        )
    ]
    if lacking := [metric.words for metric in absent if metric.name not in standard.spare]:
        text = f"the pulse dies away or ends too soon for {' and '.join(lacking)}, so that is left out."
        origin = origin.warning(Remark("short_record", text))
    return standard.metrics.without([metric.name for metric in absent]), origin


def _bandwidth(scope: Scope) -> float:
    return scope.bench.gain.bandwidth or float(scope.bench.gain.frequency[-1])


def _window(scope: Scope, for_pulse: float) -> float:
    return scope.options.window or max(for_pulse, min(100 / _bandwidth(scope), 10 * for_pulse))


def _on_grid(pulse: RecordedPulse, count: int, interval: float, start: float) -> Spectrum:
    """Return a record, smoothed as for its metrics, with its origin at t = 0 and its ends faded out."""
    trace, measured, origin = pulse.trace, pulse.measured, pulse.measured.origin
    at = trace.index(origin + start)
    index = at + np.arange(count)
    end = min(len(trace.samples), at + int(0.8 * count))
    tail = trace.samples[max(end - 1 - int(2 * measured.rise / interval), 0) : end].mean()
    samples = np.where(index < 0, 0.0, trace.samples[np.clip(index, 0, end - 1)])
    fade = np.linspace(0, 1, np.count_nonzero(index >= end))
    samples[index >= end] = tail * np.exp(-5 * fade) * np.cos(np.pi / 2 * fade) ** 2
    early = origin + start - (trace.start + at * trace.interval)
    if not measured.metrics.reads_edge_and_values:
        curve = as_measured(Spectrum.of(samples, interval, start), pulse, early - origin)
        return curve.through(np.exp(2j * np.pi * curve.frequency * early))
    # The tail bears more smoothing than the edge. Without it, noise would pass for the scope's effect there.
    late = max(measured.reach, 10 * measured.rise)
    wide = trace.curve(origin + 0.4 * late, origin + 1.1 * late, late / 24).half_width
    edge, slow = (np.convolve(samples, kernel(half), "same") for half in (pulse.half_width, wide))
    since = start + interval * np.arange(count) - (measured.t_top - origin)
    share = np.sin(np.pi / 2 * np.clip(since / (0.15 * late) - 1.5, 0, 1)) ** 2
    curve = Spectrum.of(edge + share * (slow - edge), interval, start)
    return curve.through(np.exp(2j * np.pi * curve.frequency * early))


def _from_file(scope: Scope, standard: Standard) -> Stimulus:
    from scopedyn.loaders.waveforms import pick_channel, read_waveforms

    source = scope.options.pulse
    if not isinstance(source, Waveform | str | os.PathLike):
        raise InputError(f"{quoted(source)} is no pulse", "Give a file's path or a Waveform.", key="--pulse")
    records = (
        (source,)
        if isinstance(source, Waveform)
        else pick_channel(read_waveforms(source), scope.options.channel)
    )
    pulses = [analyse(record, standard.metrics) for record in records]
    if any(own.polarity != pulses[0].polarity or not have_one_rate(own, pulses[0]) for own in pulses):
        raise records[0].error("its segments differ in polarity or sample rate", "Give one pulse.")
    origin = merged(*(record.origin for record in records))
    origin = origin.warning(*dict.fromkeys(f.remark for f in pulses[0].findings if f.kind != "short_record"))
    what = f"the mean of {len(pulses)} segments" if len(pulses) > 1 else "the record"
    note = Remark(
        "pulse",
        f"The pulse is {what} in {origin.name or 'a Waveform'}, taken as the true one, less its baseline"
        " and with its tail faded out. What the recording instrument already lost of it cannot show here.",
    )
    return recorded(scope, standard, pulses, records[0].unit, merged(Origin(notes=(note,)), origin))
