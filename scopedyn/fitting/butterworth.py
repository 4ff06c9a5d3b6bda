"""The second-order Butterworth low-pass that data sheets take an oscilloscope for."""

from dataclasses import dataclass

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.fitting.plain import minimum_between


@dataclass(frozen=True)
class Butterworth:
    """H(s) = gain / (1 + sqrt(2) s + s^2), with s = j f / cutoff."""

    cutoff: float
    gain: float = 1.0

    def response(self, frequency: FloatArray) -> ComplexArray:
        s = 1j * frequency / self.cutoff
        return np.asarray(self.gain / (1 + np.sqrt(2) * s + s**2))


def fit_butterworth(
    frequency: FloatArray, magnitude: FloatArray, cutoff: float | None = None, gain: float | None = None
) -> Butterworth:
    """Return the least-squares fit to a magnitude. A cut-off or a gain that is given stays as it is."""

    def at(cutoff: float) -> Butterworth:
        shape = abs(Butterworth(cutoff).response(frequency))
        return Butterworth(cutoff, gain or float(shape @ magnitude / (shape @ shape)))

    def misfit(log_cutoff: float) -> float:
        return float(np.sum((abs(at(np.exp(log_cutoff)).response(frequency)) - magnitude) ** 2))

    if cutoff:
        return at(cutoff)
    step = 0.25
    nearest = min(np.log(frequency[-1]) + np.arange(-7, 4, step), key=misfit)
    return at(float(np.exp(minimum_between(misfit, nearest - step, nearest + step))))
