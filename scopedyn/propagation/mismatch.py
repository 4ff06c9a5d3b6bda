"""What a reflection or a loss does to a pulse when only its size is known."""

import math
from dataclasses import dataclass

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.response import ReflectionMagnitude
from scopedyn.fitting.minimum_phase import minimum_phase
from scopedyn.propagation import chain
from scopedyn.propagation.doubts import Doubt, Probe

# An input's own reflections return within this many periods of the highest frequency that it is made for.
PERIODS = 4.0


def size_of(reflection: ReflectionMagnitude, frequency: FloatArray) -> FloatArray:
    """Return how far S11 may lie from its value at DC. That part is reactive, and so starts from zero."""
    points, size = reflection.frequency, reflection.magnitude
    if reflection.uncertainty is not None:
        size = np.hypot(size, reflection.uncertainty)
    points, size = points[points > 0], size[points > 0]
    if not reflection.limit:
        return np.asarray(np.interp(frequency, np.r_[0, points], np.r_[0, size]))
    # A reactance reflects in proportion to frequency, and may reach a band's limit at that band's end.
    ends_band = np.r_[size[1:] != size[:-1], True]
    steepest = (size / points)[ends_band].max()
    return np.asarray(np.minimum(np.interp(frequency, points, size), steepest * frequency))


def _worst(probe: Probe, factors: ComplexArray | FloatArray, longest: float) -> FloatArray:
    """Return the most that `factors`, at any phase and a delay up to `longest`, change ln(metric)."""
    count = probe.pulse.count
    delays = min(math.ceil(longest / probe.pulse.interval) + 1, count // 2)
    return np.asarray(abs(np.fft.fft(probe.weights * factors, count)[:, :delays]).max(axis=1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Reflects(Doubt):
    """The input's S11, of unknown phase, with delays up to `longest`.

    A size that was measured gives a U-shaped distribution. Under a limit the size is unknown too.
    """

    reflection: ReflectionMagnitude
    longest: float

    def standard(self, probe: Probe) -> FloatArray:
        rate = np.add(*probe.instrument.coupling.rates(probe.instrument.s11))
        worst = _worst(probe, rate * size_of(self.reflection, probe.frequency), self.longest)
        return np.asarray(worst / math.sqrt(3 if self.reflection.limit else 2))


@dataclass(frozen=True, eq=False, kw_only=True)
class Bounces(Doubt):
    """The product of the source's reflection and the input's, with a cable of unknown length between them.

    `input` is None where the bench knows S11. `at_dc` is the most that S11 is at DC.
    """

    source: ReflectionMagnitude
    input: ReflectionMagnitude | None
    at_dc: float
    longest: float

    def standard(self, probe: Probe) -> FloatArray:
        # An attenuator's mismatch is its resistors' as much as their reactance, and so holds down to DC.
        source = np.interp(probe.frequency, self.source.frequency, self.source.magnitude)
        own = abs(probe.instrument.s11)
        if self.input:
            own = np.hypot(own + self.at_dc, size_of(self.input, probe.frequency))
        return np.asarray(_worst(probe, source * own, self.longest) / math.sqrt(2))


@dataclass(frozen=True, eq=False, kw_only=True)
class Resistance(Doubt):
    """The input resistance, within a relative `limit`.

    It acts through the `voltage` 1 + S11 at the terminal, and through the wave that the `source` returns.
    """

    limit: float
    voltage: bool
    source: bool

    def standard(self, probe: Probe) -> FloatArray:
        s11, source = probe.instrument.s11[0], probe.instrument.coupling.source[0]
        rate = self.voltage / (1 + s11) + self.source * source / (1 - source * s11)
        moved = self.limit * (1 - s11**2) / 2
        return np.asarray(abs(probe.change(np.ones(len(probe.frequency))) * rate * moved) / math.sqrt(3))


@dataclass(frozen=True, eq=False, kw_only=True)
class LossPhase(Doubt):
    """The phase of links that were given without one: at most the minimum phase of their loss."""

    def standard(self, probe: Probe) -> FloatArray:
        wave, _ = chain.cascade(probe.instrument.bench.links, 0.0, probe.frequency)
        return np.asarray(abs(probe.weights.imag @ minimum_phase(np.log(np.abs(wave)))) / math.sqrt(3))
