"""A record's baseline, noise and quantisation step, from its own samples."""

from dataclasses import dataclass

import numpy as np

from scopedyn.core.arrays import FloatArray

# Fewer samples than this tell too little of the noise, which is then taken from the whole record.
_ENOUGH_FOR_NOISE = 32
_BLOCKS, _SMALLEST_BLOCK = 16, 4
_SIGMA_PER_MAD = 1.4826


@dataclass(frozen=True, eq=False)
class Noise:
    """Stationary noise by its autocovariance from lag 0 on, and the step of the digitiser (0 if unseen).

    `stuck` is the standard uncertainty of a quantisation error that too little noise leaves the same from
    one sample to the next, so that no averaging removes it.
    """

    autocovariance: FloatArray
    step: float = 0.0
    stuck: float = 0.0

    @property
    def rms(self) -> float:
        return float(np.sqrt(self.autocovariance[0]))

    @property
    def both_sides(self) -> FloatArray:
        return np.concatenate([self.autocovariance[:0:-1], self.autocovariance])

    def variance(self, weights: FloatArray) -> float:
        """Return the variance of a weighted sum of neighbouring samples."""
        lags = len(self.autocovariance) - 1
        return max(float(weights @ convolved(np.pad(weights, lags), self.both_sides)), 0.0)

    def variance_of_mean(self, count: int) -> float:
        return float(np.clip(self.both_sides.sum() / count, 0.0, self.rms**2))

    def filtered(self, power: FloatArray) -> "Noise":
        """Return the noise after a filter with this power gain, on even bins from DC to Nyquist."""
        own = np.fft.irfft(power)[: len(power) - 1]
        lags = max(int(np.flatnonzero(abs(own) >= 1e-3 * own[0])[-1]), 1)
        both = np.convolve(np.concatenate([own[lags:0:-1], own[: lags + 1]]), self.both_sides)
        return Noise(both[len(both) // 2 :], self.step, self.stuck * float(np.sqrt(power[0])))


def convolved(samples: FloatArray, kernel: FloatArray) -> FloatArray:
    """Return the convolution wherever the kernel lies wholly on the samples."""
    if len(kernel) < 400:
        return np.convolve(samples, kernel, "valid")
    size = 1 << (len(samples) - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(kernel, size))[
        len(kernel) - 1 : len(samples)
    ]


def quantisation_step(samples: FloatArray) -> float:
    """Return the step of the ladder that the samples lie on, or 0 if they lie on none."""
    gaps = np.sort(np.diff(np.unique(samples)))
    # No digitiser has steps as fine as the rounding of arithmetic.
    if not len(gaps) or gaps[len(gaps) // 4] < max(1e-12 * gaps.sum(), 1e-60):
        return 0.0
    rungs = gaps / gaps[len(gaps) // 4]
    # Text exports round each level, so the rungs are not quite even.
    on_ladder = (abs(rungs - np.round(rungs)) < 0.2) & (rungs > 0.5)
    single = on_ladder & (rungs < 1.5)
    return float(gaps[single].mean()) if on_ladder.mean() > 0.9 else 0.0


def quiet_part(before: FloatArray) -> FloatArray:
    """Return the samples ahead of the edge, less the stretches that a pre-pulse or pick-up disturbs."""
    size = max(len(before) // _BLOCKS, _SMALLEST_BLOCK)
    count = len(before) // size
    if count < 4:
        return before
    blocks = before[: count * size].reshape(count, size)
    means, spreads = blocks.mean(axis=1), blocks.std(axis=1, ddof=1)
    # What disturbs a baseline comes with the discharge, so the earlier half is the reference.
    level, spread = np.median(means[: count // 2]), np.sqrt(np.median(spreads[: count // 2] ** 2))
    scatter = max(_SIGMA_PER_MAD * np.median(abs(means[: count // 2] - level)), spread / np.sqrt(size))
    # A flicker of the last bit is no disturbance.
    flicker = 0.5 * quantisation_step(before) if len(np.unique(before)) <= 3 else 0.0
    flicker = min(flicker, 10 * float(np.mean(abs(before[: count * size // 2] - level))))
    disturbed = abs(means - level) > 4.5 * scatter + flicker
    disturbed |= spreads > (1.5 + 5 / np.sqrt(size)) * spread + flicker
    kept = np.convolve(disturbed, np.ones(3), "same") == 0
    return blocks[kept].ravel() if kept.any() else before[: len(before) // 2]


def noise_of(quiet: FloatArray, record: FloatArray) -> Noise:
    """Return the noise that the baseline shows or, with too short a baseline, the record's white noise."""
    step = quantisation_step(record)
    if len(quiet) >= _ENOUGH_FOR_NOISE:
        covariance = _autocovariance(quiet - quiet.mean())
    else:
        covariance = np.array([white_noise(record) ** 2])
    rounding = step**2 / 12
    # Noise that spreads the baseline over three levels or more dithers the quantisation error away.
    dithered = np.ptp(quiet) > 1.5 * step if len(quiet) >= _ENOUGH_FOR_NOISE else covariance[0] > 3 * rounding
    analogue = max(covariance[0] - rounding, 0.0) if dithered else 0.0
    stuck = np.sqrt(rounding) * np.exp(-2 * np.pi**2 * analogue / step**2) if step else 0.0
    covariance[0] = max(covariance[0], rounding)
    return Noise(covariance, step, float(stuck))


def white_noise(samples: FloatArray) -> float:
    """Return the rms of white noise on a smooth curve, from the median of its third differences."""
    differences = abs(np.diff(samples, 3))
    return float(_SIGMA_PER_MAD * np.median(differences) / np.sqrt(20)) if len(differences) else 0.0


def _autocovariance(centred: FloatArray) -> FloatArray:
    """Return the lags up to the first that does not stand out from chance."""
    count = len(centred)
    spectrum = np.fft.rfft(centred, 1 << (count + count // 4).bit_length())
    lags = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[: count // 4] / (count - 1)
    lags[0] = max(lags[0], 0.0)
    faded = np.flatnonzero(lags[1:] <= 2 / np.sqrt(count) * lags[0])
    return lags[: faded[0] + 1] if len(faded) else lags
