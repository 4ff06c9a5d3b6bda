"""The classical modified Yule-Walker design of Friedlander and Porat, which MATLAB's `yulewalk` follows."""

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError
from scopedyn.fitting.filters import inside_unit_circle

BINS = 513
MAX_ORDER = 100
_POINTS = 2 * (BINS - 1)


def yule_walker(order: int, frequency: FloatArray, magnitude: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the coefficients b and a for a magnitude whose breakpoints run from 0 to 1, which is Nyquist."""
    frequency, magnitude = np.asarray(frequency, dtype=float), np.asarray(magnitude, dtype=float)
    if not 1 <= order <= MAX_ORDER:
        raise InputError(f"the order {order} cannot be designed", f"Give one from 1 to {MAX_ORDER}.")
    rising = frequency.ndim == 1 and len(frequency) > 1 and (np.diff(frequency) > 0).all()
    if not (rising and frequency[0] == 0 and frequency[-1] == 1):
        raise InputError("the breakpoints do not rise from 0 to 1", "Give them as shares of Nyquist.")
    if magnitude.shape != frequency.shape or not (np.isfinite(magnitude).all() and magnitude.any()):
        raise InputError("the magnitudes do not match the breakpoints", "Give a finite one for each.")
    return yule_walker_on_bins(order, _on_bins(frequency, magnitude))


def yule_walker_on_bins(order: int, magnitude: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return b and a for a magnitude on `BINS` even bins from DC to Nyquist."""
    count = 4 * order
    taper = 0.54 + 0.46 * np.cos(np.pi * np.arange(count) / (count - 1))
    lags = np.fft.irfft(magnitude**2)[:count] * taper
    equations = _delayed(lags, order + 1)[order + 1 :]
    poles = np.roots(np.r_[1.0, np.linalg.lstsq(equations[:, 1:], -equations[:, 0])[0]]).astype(complex)
    a = np.poly(inside_unit_circle(poles)).real.astype(float)

    causal_lags = np.r_[lags[0] / 2, lags[1:]]
    power = 2 * (np.fft.fft(_numerator(causal_lags, a), _POINTS) / np.fft.fft(a, _POINTS)).real
    # The fitted spectrum can dip below zero, so its logarithm is complex.
    cepstrum = np.fft.ifft(np.log(np.where(power == 0, 1e-300, power).astype(complex)))
    cepstrum[0] /= 2
    cepstrum[BINS - 1 :] = 0
    impulse = np.fft.ifft(np.exp(np.fft.fft(cepstrum)))
    return _numerator(impulse[:count].real, a), a


def _on_bins(frequency: FloatArray, magnitude: FloatArray) -> FloatArray:
    """Lay each segment from the next free bin to bin floor(513 f) - 1, as a ramp with both its ends."""
    laid, start = np.full(BINS, float(magnitude[0])), 0
    for end, first, last in zip(frequency[1:], magnitude, magnitude[1:], strict=False):
        stop = int(BINS * end)
        if stop > start:
            laid[start:stop] = np.linspace(first, last, stop - start)
            start = stop
    return laid


def _delayed(series: FloatArray, count: int) -> FloatArray:
    """Return the series delayed by 0 to count - 1 samples, as columns."""
    return np.tril(series[np.subtract.outer(np.arange(len(series)), np.arange(count))])


def _numerator(impulse: FloatArray, a: FloatArray) -> FloatArray:
    """Return the b of a's order for which b / a best matches an impulse response."""
    all_pole = np.zeros(len(a) - 1 + len(impulse))
    for n in range(len(impulse)):
        all_pole[n + len(a) - 1] = (n == 0) - a[:0:-1] @ all_pole[n : n + len(a) - 1]
    return np.asarray(np.linalg.lstsq(_delayed(all_pole[len(a) - 1 :], len(a)), impulse)[0])
