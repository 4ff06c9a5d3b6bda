"""Ideal pulses, as sums of simple shapes that start at t = 0."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from scopedyn.core.arrays import FloatArray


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
