"""The filters that stand in for a measured gain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.errors import InputError, quoted


@dataclass(frozen=True, eq=False)
class DigitalFilter:
    """H(z) = gain * prod(1 - zero / z) / prod(1 - pole / z). High orders are unsound as polynomials.

    `log_gain` gives ln|H| of the data that the filter was fitted to, at any frequency.
    """

    zeros: ComplexArray
    poles: ComplexArray
    gain: float
    rate: float
    log_gain: Callable[[FloatArray], FloatArray] | None = None

    def response(self, frequency: FloatArray) -> ComplexArray:
        """Return H at frequencies in hertz, up to the Nyquist frequency, above which it would repeat."""
        if np.max(frequency, initial=0) > self.rate / 2 * (1 + 1e-12):
            raise ValueError(
                f"{np.max(frequency):g} Hz lies above the Nyquist frequency, {self.rate / 2:g} Hz"
            )
        delay = np.exp(-2j * np.pi * frequency / self.rate)
        response = np.full(len(frequency), self.gain, dtype=complex)
        for zero, pole in zip(self.zeros, self.poles, strict=True):
            response *= (1 - zero * delay) / (1 - pole * delay)
        return response

    def continued(self, frequency: FloatArray) -> ComplexArray:
        """Return H up to the Nyquist frequency, where its phase is zero, and the data's own gain above."""
        above = frequency > self.rate / 2 * (1 + 1e-12)
        if self.log_gain is None or not above.any():
            return self.response(frequency)
        response = self.response(np.where(above, 0.0, frequency))
        response[above] = np.exp(self.log_gain(frequency[above]))
        return response

    def sections(self) -> FloatArray:
        """Return second-order sections, as rows of b0, b1, b2, 1, a1, a2.

        The sharpest poles take the nearest zeros and come last, which keeps the signal small in between.
        """
        zeros = _pairs(self.zeros)
        rows = []
        for poles in sorted(_pairs(self.poles), key=lambda pair: -abs(pair[0])):
            nearest = zeros.pop(int(np.argmin([abs(pair[0] - poles[0]) for pair in zeros])))
            rows.append([term.real for p, q in (nearest, poles) for term in (1, -p - q, p * q)])
        sections = np.array(rows[::-1], dtype=float)
        sections[0, :3] *= self.gain
        return sections


def _pairs(roots: ComplexArray) -> list[tuple[complex, complex]]:
    """Return conjugate roots together, and real ones two by two. An odd one is paired with zero."""
    real = [*sorted(roots[roots.imag == 0], key=lambda root: -abs(root)), 0j]
    return [
        *((root, root.conj()) for root in roots[roots.imag > 0]),
        *zip(real[::2], real[1::2], strict=False),
    ]


def inside_unit_circle(roots: ComplexArray) -> ComplexArray:
    """Reflect roots into the unit circle, which changes a filter's magnitude only by a constant."""
    outside = abs(roots) > 1
    roots = roots.astype(complex)
    roots[outside] = 1 / roots[outside].conj()
    return roots


def at_any_frequency(response: Callable[[FloatArray], ComplexArray], frequency: ArrayLike) -> ComplexArray:
    """Return a real system's response at frequencies of any shape and sign, from that at a row from 0 up."""
    given = np.asarray(frequency)
    if given.dtype.kind not in "fiu" or not np.isfinite(given).all():
        raise InputError(f"{quoted(frequency)} are no frequencies", "Give finite, real numbers in hertz.")
    values = response(abs(given).astype(np.float64).ravel()).reshape(given.shape)
    return np.where(given < 0, values.conj(), values)[()]
