"""Ideal pulses, as sums of simple shapes that start at t = 0."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray


class Shape(Protocol):
    def __call__(self, time: FloatArray) -> FloatArray: ...


@dataclass(frozen=True)
class Heidler:
    """A / k (t/a)^n / (1 + (t/a)^n) exp(-t/b), where k = exp(-(a/b) (n b/a)^(1/n)) brings the top near A."""

    amplitude: float
    rise: float
    decay: float
    exponent: float = 1.8

    def __call__(self, time: FloatArray) -> FloatArray:
        time, ratio = np.maximum(time, 0.0), self.rise / self.decay
        front = (time / self.rise) ** self.exponent
        k = np.exp(-ratio * (self.exponent / ratio) ** (1 / self.exponent))
        return np.asarray(self.amplitude * (front / (1 + front) * np.exp(-time / self.decay) / k))


@dataclass(frozen=True)
class Exponential:
    """A (1 - exp(-t/a)) exp(-t/b) cos(2 pi f t): a double exponential or, with a `frequency`, a ring wave."""

    amplitude: float
    rise: float
    decay: float
    frequency: float = 0.0

    def __call__(self, time: FloatArray) -> FloatArray:
        time = np.maximum(time, 0.0)
        envelope = -self.amplitude * np.expm1(-time / self.rise) * np.exp(-time / self.decay)
        return np.asarray(envelope * np.cos(2 * np.pi * self.frequency * time))


@dataclass(frozen=True)
class SeriesRLC:
    """The current from a capacitor, charged to `voltage`, through a resistor and an inductor."""

    voltage: float
    resistance: float
    inductance: float
    capacitance: float

    def __call__(self, time: FloatArray) -> FloatArray:
        natural = 1 / np.sqrt(self.inductance * self.capacitance)
        damping = self.resistance / (2 * self.inductance * natural)
        return np.asarray(self.voltage / (self.inductance * natural) * _modes(natural * time, damping)[1])


@dataclass(frozen=True)
class Step:
    """The step response of a second-order system with a natural `frequency` and a `damping` ratio.

    A DFT's grid is periodic, so the step holds for `length` seconds, and then returns gently to zero.
    """

    amplitude: float
    frequency: float
    damping: float
    length: float

    def __call__(self, time: FloatArray) -> FloatArray:
        even, odd = _modes(2 * np.pi * self.frequency * time, self.damping)
        held = np.cos(np.pi / 2 * np.clip(10 * (time / self.length - 1), 0, 1)) ** 2
        return np.asarray(self.amplitude * (1 - even - self.damping * odd) * held)


def _modes(angle: FloatArray, damping: float) -> tuple[FloatArray, FloatArray]:
    """Return exp(-z x) cosh(r x) and exp(-z x) sinh(r x) / r, where r^2 = z^2 - 1 for a damping z."""
    angle, root = np.maximum(angle, 0.0), np.sqrt(complex(damping**2 - 1)) or 1e-6
    slow, fast = np.exp((root - damping) * angle), np.exp(-(root + damping) * angle)
    return np.asarray((slow + fast).real / 2), np.asarray(((slow - fast) / (2 * root)).real)


@dataclass(frozen=True)
class IdealPulse:
    """A standard's pulse, in `unit`, when its generator is set to `setting` volts.

    `words` name it in a sentence. A grid of `rate` samples a second, over `window` seconds, holds it.
    """

    words: str
    unit: str
    setting: float
    shapes: tuple[Shape, ...]
    rate: float
    window: float

    def __call__(self, time: FloatArray, voltage: float) -> FloatArray:
        return np.asarray(voltage / self.setting * sum(shape(time) for shape in self.shapes))


def bessel(frequency: FloatArray, bandwidth: float) -> ComplexArray:
    """Return the response of a fourth-order Bessel low-pass that is 3 dB down at `bandwidth`."""
    return np.asarray(105 / np.polyval([1, 10, 45, 105, 105], 2.113917675j * frequency / bandwidth))
