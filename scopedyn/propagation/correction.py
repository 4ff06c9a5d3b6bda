"""Removing the measuring chain's response from a recorded pulse, by regularised deconvolution."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.waveform import Waveform
from scopedyn.propagation.correlation import Errors
from scopedyn.propagation.doubts import Probe, sizes_of
from scopedyn.propagation.gaps import BeyondBand
from scopedyn.propagation.instrument import Bench, Instrument
from scopedyn.propagation.sensitivity import by_source, root_sum_square, weights_of
from scopedyn.propagation.smoothing import as_measured
from scopedyn.propagation.spectrum import Spectrum, even_fast_length, sampled
from scopedyn.pulses.curve import SampledCurve, Trace
from scopedyn.pulses.metrics import Measured
from scopedyn.pulses.record import RecordedPulse, analyse
from scopedyn.pulses.standard import Standard

# The inverse gives way where the gain has sunk to this share of its top: 2 sqrt(noise / peak), within limits.
_FLOOR_FACTOR, _FLOOR_LIMITS = 2.0, (0.02, 0.3)
# The stretch that is corrected reaches this far before the edge, and past the last landmark.
_MARGIN_SAMPLES, _MARGIN_RISES = 2000, 50


@dataclass(frozen=True, eq=False)
class Corrected:
    """A corrected pulse. Each array has a value for each metric, in the metric's unit.

    `from_data` is the standard uncertainty from the calibration data, and None where they state none.
    `from_model` is that from the phase, the gain beyond the data, and the bench's other unknowns. `bias` is
    what the regularisation leaves. `cutoff` is the frequency at which it halves the inverse, or None if it
    does so nowhere.
    """

    pulse: RecordedPulse
    from_data: FloatArray | None
    from_model: FloatArray
    bias: FloatArray
    cutoff: float | None


def regulariser(response: ComplexArray, floor: float) -> FloatArray:
    """Return R = (1 + w^4) / (1 + (w / g)^4), where g is the gain over its top and w is `floor`.

    The inverse R / H is flat to fourth order where the gain is sound, and boosts by at most 0.57 / w.
    """
    power = (abs(response) / abs(response).max()) ** 4
    return np.asarray((1 + floor**4) * power / (power + floor**4))


def floor_for(noise: float) -> float:
    """Return where the inverse gives way, for a pulse with this rms noise over its height."""
    return float(np.clip(_FLOOR_FACTOR * np.sqrt(noise), *_FLOOR_LIMITS))


def inverse(response: ComplexArray, floor: float) -> ComplexArray:
    """Return the regularised inverse of a response, which is zero where the response is."""
    return np.asarray(regulariser(response, floor) / np.where(abs(response) > 1e-100, response, 1.0))


def cutoff_of(instrument: Instrument, kept: FloatArray) -> float:
    """Return how far a pulse is restored: while the regulariser keeps half of it, and the gain is known."""
    halved = instrument.frequency[np.flatnonzero(kept >= 0.5)[-1]]
    return float(min(halved, instrument.bench.gain.frequency[-1]))


@dataclass(frozen=True, eq=False)
class _Responses:
    """The chain on one grid: the response to divide by, and those that the data allow as well."""

    instrument: Instrument
    best: ComplexArray
    phases: tuple[ComplexArray, ...]
    continuations: tuple[ComplexArray, ...]


@dataclass(frozen=True, eq=False)
class Corrector:
    """Corrects records for one bench. Records on the same grid share the work on its response."""

    bench: Bench
    errors: Mapping[str, Errors]
    standard: Standard
    _grids: dict[tuple[int, float], _Responses] = field(default_factory=dict, repr=False)

    def __call__(self, pulse: RecordedPulse) -> Corrected:
        stretch = _stretch(pulse)
        spectrum = Spectrum.of(_continued(stretch.samples), stretch.interval, stretch.start)
        responses = self._responses(spectrum)
        floor = floor_for(pulse.noise / pulse.measured.height)
        undo, kept = inverse(responses.best, floor), regulariser(responses.best, floor)
        # Undoing a delay draws on samples past the record's end, so as many are dropped there.
        delay = int(np.argmax(np.fft.irfft(responses.best)))
        samples = spectrum.through(undo).samples[
            : len(stretch.samples) - delay * (4 * delay < spectrum.count)
        ]
        waveform = Waveform(samples, stretch.interval, stretch.start)
        after = analyse(waveform, pulse.measured.metrics, stretch.noise.filtered(undo.real**2 + undo.imag**2))
        # Sensitivities come from the pulse as it was measured: smoothed, or its noise would swell them.
        smooth = as_measured(spectrum, after)
        study = _Study(smooth.through(undo), after)
        from_model = [
            np.max([abs(study.change(smooth.through(inverse(other, floor)))) for other in others], axis=0)
            / np.sqrt(3)
            for others in (responses.phases, responses.continuations)
        ]
        scales = np.nan_to_num(abs(after.measured.scales), nan=1.0)
        probe = Probe(
            responses.instrument,
            study.spectrum,
            after.measured,
            study.weights / scales[:, None],
            lambda other: -study.change(smooth.through(inverse(other, floor))) / scales,
        )
        # A bench with no other unknowns is the bare model, which a user has asked for.
        doubts = self.bench.doubts and (
            *self.bench.doubts,
            BeyondBand(cutoff=cutoff_of(responses.instrument, kept)),
        )
        from_data = study.from_data(responses.instrument, self.errors)
        others = [own / scales for own in (from_data, *from_model) if own is not None]
        from_model += [scales * own for own in sizes_of(doubts, probe, [study.measured], others).values()]
        halved = np.flatnonzero(kept >= 0.5)[-1] + 1
        return Corrected(
            replace(after, polarity=pulse.polarity, baseline=pulse.baseline, findings=pulse.findings),
            from_data,
            root_sum_square(from_model),
            study.bias(kept, self._ideal),
            float(spectrum.frequency[halved]) if halved < len(kept) else None,
        )

    @cached_property
    def _ideal(self) -> Callable[[FloatArray], FloatArray] | None:
        """The standard's pulse, against time in units of its own rise."""
        pulse = self.standard.pulse
        if pulse is None:
            return None
        shape = partial(pulse, voltage=pulse.setting)
        rise = float(f"{self.standard.metrics.measure(sampled(shape, pulse.rate, pulse.window)).rise:.3g}")
        return lambda rises: shape(rises * rise)

    def _responses(self, spectrum: Spectrum) -> _Responses:
        key = (spectrum.count, float(f"{spectrum.interval:.6e}"))
        if key not in self._grids:
            if len(self._grids) >= 8:
                self._grids.clear()
            instrument = Instrument(self.bench, spectrum.frequency)
            self._grids[key] = _Responses(
                instrument,
                instrument.midway(),
                tuple(instrument.response(phase) for phase in self.bench.phases),
                tuple(instrument.midway(order) for order in self.bench.other_orders),
            )
        return self._grids[key]


def _stretch(pulse: RecordedPulse) -> Trace:
    """Return the part of the record that bears on its metrics, with room for the edge to move ahead."""
    trace, measured = pulse.trace, pulse.measured
    rise = int(measured.rise / trace.interval) + 1
    margin = max(_MARGIN_SAMPLES, _MARGIN_RISES * rise)
    foot = trace.index(measured.origin)
    stop = trace.index(measured.origin + 1.5 * measured.reach) + margin
    first, lead = max(foot - margin, 0), max(4 * rise + 8 - foot, 0)
    samples = np.pad(trace.samples[first:stop], (lead, 0))
    return replace(trace, samples=samples, start=trace.start + (first - lead) * trace.interval)


def _continued(samples: FloatArray) -> FloatArray:
    """Return the samples and as many again that fade to zero, so that a cut-off tail does not wrap around."""
    added = even_fast_length(2 * len(samples)) - len(samples)
    fade = 0.5 + 0.5 * np.cos(np.pi * np.minimum(np.arange(added) / (0.75 * added), 1.0))
    return np.concatenate([samples, samples[-4:].mean() * fade])


@dataclass(frozen=True, eq=False)
class _Study:
    """How the metrics of a corrected pulse, given as a spectrum, answer to another response."""

    spectrum: Spectrum
    pulse: RecordedPulse

    @cached_property
    def measured(self) -> Measured:
        return self.pulse.measured.on(self.spectrum)

    @cached_property
    def weights(self) -> ComplexArray:
        return weights_of(self.spectrum, self.measured.gradients())

    @cached_property
    def _own(self) -> FloatArray:
        return self._metrics(self.spectrum)

    def change(self, other: Spectrum) -> FloatArray:
        return self._metrics(other) - self._own

    def from_data(self, instrument: Instrument, errors: Mapping[str, Errors]) -> FloatArray | None:
        if not errors:
            return None
        gradients = instrument.mean_gradients(dict.fromkeys(instrument.bench.phases, self.weights))
        return root_sum_square(by_source(gradients, errors))

    def bias(self, kept: FloatArray, ideal: Callable[[FloatArray], FloatArray] | None) -> FloatArray:
        """Return the larger of what the regulariser does to the pulse itself and to an ideal one as fast.

        The pulse shows its own ringing, but has already lost what the ideal one still has.
        """
        spectrum, measured = self.spectrum, self.pulse.measured
        own = self.change(spectrum.through(kept))
        if ideal is None:
            return own
        times = (np.arange(spectrum.count) - spectrum.count // 8) * spectrum.interval
        fade = np.minimum(np.linspace(4, 0, spectrum.count), 1.0)
        shape = ideal(times / measured.rise) * np.sin(np.pi / 2 * fade) ** 2
        model = Spectrum.of(shape * measured.height / shape.max(), spectrum.interval)
        unfaded = 3 * spectrum.count // 4
        lost = self._metrics(model.through(kept), unfaded) - self._metrics(model, unfaded)
        return np.where(abs(lost) > abs(own), lost, own)

    def _metrics(self, spectrum: Spectrum, count: int = 0) -> FloatArray:
        """Measure `count` samples, by default as many as the record has. What follows them is made up."""
        samples = spectrum.samples[: count or len(self.pulse.trace.samples)]
        curve = SampledCurve(samples, spectrum.interval, spectrum.start)
        return self.pulse.measured.metrics.measure(curve).values
