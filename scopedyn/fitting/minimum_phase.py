"""The phase that a magnitude implies for a causal system with the least delay."""

from collections.abc import Callable

import numpy as np

from scopedyn.core.arrays import FloatArray


def minimum_phase(log_magnitude: FloatArray) -> FloatArray:
    """Return the phase in radians for ln|H| on even bins from DC to Nyquist, along the last axis.

    This is the Hilbert transform, by the folded cepstrum. It is linear in ln|H|.
    """
    cepstrum = np.fft.irfft(log_magnitude)
    return 2 * np.fft.rfft(cepstrum[..., : log_magnitude.shape[-1] - 1], cepstrum.shape[-1]).imag


def minimum_phase_adjoint(by_phase: FloatArray) -> FloatArray:
    """Return a gradient with respect to ln|H|, given that with respect to its minimum phase."""
    sines = np.fft.irfft(-1j * by_phase)
    gradient = -2 * np.fft.rfft(sines[..., : by_phase.shape[-1] - 1], sines.shape[-1]).real
    # DC and Nyquist stand once in the mirrored spectrum, and every other bin twice.
    gradient[..., [0, -1]] /= 2
    return gradient


def analog_minimum_phase(
    log_gain: Callable[[FloatArray], FloatArray], lowest: float, highest: float
) -> Callable[[FloatArray], FloatArray]:
    """Return the phase at any frequency, for a gain that is level below `lowest` and a power above `highest`.

    `minimum_phase` knows nothing above its last bin, and so lacks part of the delay, on which no metric
    depends. This is Bode's integral: the slope of ln|H| over u = ln f, convolved with ln coth(|u| / 2) / pi.
    """
    # The kernel falls as exp(-|u|), so half of each margin keeps the two ends from meeting.
    margin, count = 24.0, 2**18
    u, step = np.linspace(np.log(lowest) - margin, np.log(highest) + margin, count, retstep=True)
    k = np.maximum(2 * np.pi * np.fft.rfftfreq(count, step), 1e-9)
    phase = np.fft.irfft(np.fft.rfft(np.gradient(log_gain(np.exp(u)), step)) * np.tanh(np.pi * k / 2) / k)
    sound = (u > u[0] + margin / 2) & (u < u[-1] - margin / 2)
    points, phase = np.r_[0.0, np.exp(u[sound])], np.r_[0.0, phase[sound]]
    return lambda frequency: np.interp(frequency, points, phase)
