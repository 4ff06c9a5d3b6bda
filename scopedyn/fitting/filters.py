"""The filters that stand in for a measured gain."""

from dataclasses import dataclass

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray


@dataclass(frozen=True, eq=False)
class DigitalFilter:
    """H(z) = gain * prod(1 - zero / z) / prod(1 - pole / z). High orders are unsound as polynomials."""

    zeros: ComplexArray
    poles: ComplexArray
    gain: float
    rate: float

    def response(self, frequency: FloatArray) -> ComplexArray:
        """Return H at frequencies in hertz, up to the Nyquist frequency, above which it would repeat."""
        if np.max(frequency) > self.rate / 2 * (1 + 1e-12):
            raise ValueError(
                f"{np.max(frequency):g} Hz lies above the Nyquist frequency, {self.rate / 2:g} Hz"
            )
        delay = np.exp(-2j * np.pi * frequency / self.rate)
        response = np.full(len(frequency), self.gain, dtype=complex)
        for zero, pole in zip(self.zeros, self.poles, strict=True):
            response *= (1 - zero * delay) / (1 - pole * delay)
        return response


def inside_unit_circle(roots: ComplexArray) -> ComplexArray:
    """Reflect roots into the unit circle, which changes a filter's magnitude only by a constant."""
    outside = abs(roots) > 1
    roots = roots.astype(complex)
    roots[outside] = 1 / roots[outside].conj()
    return roots
