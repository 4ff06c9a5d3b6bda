"""The gaps in a table of gain points, as terms of the uncertainty. Each is sized from what is known."""

from dataclasses import dataclass, field

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.response import Reflection
from scopedyn.fitting.minimum_phase import minimum_phase
from scopedyn.propagation.doubts import Doubt, Probe
from scopedyn.propagation.features import DELAYS, Features, at_delays
from scopedyn.propagation.spectrum import Spectrum

# A shelf's corner lies between these shares of a cycle in the pulse's reach, and in its rise time.
_SLOWEST, _FASTEST = 0.06, 0.25
# A pulse lies near a cut-off if, above the first share of that, it has the second of its slope's energy.
_NEAR_FROM, _NEAR_SHARE = 0.4, 0.3


@dataclass(frozen=True, eq=False, kw_only=True)
class Gaps(Doubt):
    """Echoes and shelves that the curve through the gain points misses.

    `dc_accuracy` and `flatness` are relative limits, where they are stated.
    """

    dc_accuracy: float | None
    flatness: float | None
    _features: dict[tuple[int, int], Features] = field(default_factory=dict, repr=False)

    def features(self, probe: Probe) -> Features:
        """Return the features that bear on a pulse, with two shelves an octave. Like pulses share them."""
        measured = probe.measured
        ends = (_SLOWEST / max(measured.reach, measured.rise), _FASTEST / measured.rise)
        first, last = (round(float(np.log2(end / 1e6))) for end in ends)
        if (first, last) not in self._features:
            corners = 1e6 * 2 ** np.arange(first, last + 0.1, 0.5)
            self._features[first, last] = Features(probe.instrument.bench.gain, corners)
        return self._features[first, last]

    def standard(self, probe: Probe) -> FloatArray:
        features = self.features(probe)
        missed, (sizes, covariance) = features.missed(probe), features.sizes
        seen = missed[:, features.seen]
        shown = (seen @ sizes - _bend(probe)) ** 2 / 3 + np.maximum(
            np.einsum("mi,ij,mj->m", seen, covariance, seen), 0
        )
        stand_in = self.stand_in(features) * np.where(features.is_shelf, 1.0, 0.5)
        limits = self._limits(features, probe)
        limits = np.where(np.isnan(limits), stand_in, limits)
        limits[: len(DELAYS)] = np.maximum(limits[: len(DELAYS)], _ripple(probe.instrument.bench.reflection))
        hidden = abs(missed) * limits * ~features.seen
        worst = [hidden[:, kind].max(axis=1) for kind in (features.is_shelf, ~features.is_shelf)]
        return np.asarray(np.sqrt(shown + (worst[0] ** 2 + worst[1] ** 2) / 3))

    def stand_in(self, features: Features) -> float:
        """Return the flatness that is taken where none is stated: a relative gain has its level from DC."""
        return (self.dc_accuracy or 0.0) * features.gain.relative

    def unknown(self, probe: Probe) -> FloatArray:
        """Return how much each feature of size 1 would move each metric, if nothing limits it; else zero."""
        features = self.features(probe)
        return np.asarray(
            abs(features.missed(probe)) * (~features.seen & np.isnan(self._limits(features, probe)))
        )

    def _limits(self, features: Features, probe: Probe) -> FloatArray:
        """Return the stated limit on each feature's size, or NaN. An echo's ripple spans twice its size."""
        gain, flatness = features.gain, np.nan if self.flatness is None else self.flatness
        shelf = flatness
        if self.dc_accuracy is not None and not gain.relative:
            step = abs(gain.magnitude[0] / abs(1 + gain.incident * probe.instrument.s11[0]) - 1)
            shelf = np.fmin(flatness, np.hypot(self.dc_accuracy, np.sqrt(3) * step))
        return np.where(features.is_shelf, shelf, flatness / 2)


@dataclass(frozen=True, eq=False, kw_only=True)
class ExcessPhase(Doubt):
    """A phase beyond minimum or beyond linear, as an equaliser leaves it that overdoes or misses its aim.

    The magnitude gives only the span between those two, so the excess is taken as up to half of that.
    """

    def standard(self, probe: Probe) -> FloatArray:
        return np.asarray(
            abs(probe.change(np.asarray(1j * probe.instrument.log_gain("minimum").imag, dtype=complex)))
            / 2
            / np.sqrt(3)
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class BeyondBand(Doubt):
    """What a pulse had above the `cutoff` to which it could be restored, judged by what it has just below.

    A spectrum that falls as 1 / f^3, as that of a sudden ringing does, has half as much above a frequency as
    between 0.6 times that and it. `reference` is the response behind which the pulse counts as true.
    """

    cutoff: float
    reference: ComplexArray | None = None
    kind: str = "beyond_band"
    label: str = "ringing too fast for it to record"
    remedy: str = "a faster oscilloscope, or a higher sample rate"

    def standard(self, probe: Probe) -> FloatArray:
        pulse = self._counted(probe.pulse)
        lower = pulse.through(1 / (1 + (probe.frequency / (0.6 * self.cutoff)) ** 12))
        whole = probe.metrics.measure(pulse)
        return np.asarray(abs(whole.relative(probe.metrics.measure(lower))) / 2 / np.sqrt(3))

    def is_near(self, pulse: Spectrum) -> bool:
        """Return whether so much of a pulse lies just below the cut-off that this is a poor guide."""
        return self._counted(pulse).slope_share_above(_NEAR_FROM * self.cutoff) > _NEAR_SHARE

    def _counted(self, pulse: Spectrum) -> Spectrum:
        return pulse if self.reference is None else pulse.through(self.reference)


def all_pass_effect(probe: Probe, frequency: float) -> FloatArray:
    """Return how far minimum phase and an all-pass (second order, Q = 1) move each metric from the midpoint.

    The pulse may be yet to pass them, or may have passed them, so they are put in and taken out.
    """
    s, log_gain = 1j * probe.frequency / frequency, probe.instrument.log_gain("minimum")
    turn = np.exp(0.5j * log_gain.imag) * (s * s - s + 1) / (s * s + s + 1)
    seen, measure = probe.pulse.through(np.exp(log_gain.real)), probe.metrics.measure
    midpoint = measure(seen)
    return np.asarray(
        np.fmax(*(abs(midpoint.relative(measure(seen.through(own)))) for own in (turn, 1 / turn)))
    )


def _bend(probe: Probe) -> FloatArray:
    """Return what the curve through the points does beside straight lines, which the gradients follow."""
    instrument, gain = probe.instrument, probe.instrument.bench.gain
    inside = np.minimum(instrument.wide_frequency, gain.frequency[-1])
    bend = instrument.bench.log_gain(inside) - np.interp(inside, gain.frequency, np.log(gain.magnitude))
    phase = 0 if instrument.bench.phase == "measured" else minimum_phase(bend)
    return probe.change((bend + 1j * phase)[: len(probe.frequency)])


def _ripple(reflection: Reflection | None) -> FloatArray:
    """Return the reflection in S11 at each delay that its points resolve. An echo is no larger."""
    if reflection is None or len(reflection.frequency) < 16:
        return np.zeros(len(DELAYS))
    some = slice(None, None, len(reflection.frequency) // 2000 + 1)
    frequency, s11 = reflection.frequency[some], reflection.s11[some]
    taper = np.sin(np.pi * (frequency - frequency[0]) / np.ptp(frequency)) ** 2 * np.gradient(frequency)
    sizes = abs(at_delays(np.conj([taper * s11]), frequency)[0]) / taper.sum()
    # The input's own mismatch reaches a little beyond zero delay, and comes back where the points alias it.
    resolved = (np.ptp(frequency) * DELAYS > 8) & (np.diff(frequency).max() * DELAYS < 0.5)
    return np.asarray(sizes * resolved)
