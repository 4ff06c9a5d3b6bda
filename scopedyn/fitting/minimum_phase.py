"""The phase that a magnitude implies for a causal system with the least delay."""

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
