"""Pulses on a DFT grid, and the band-limited curve through their samples."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scopedyn.core import caps
from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.fitting.plain import fast_length

MAX_SAMPLES = 4_000_000
# This share of the window precedes the edge, as room for the pre-ringing of a linear phase.
LEAD_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A periodic, band-limited curve: y(t) = Re sum(amplitude * exp(2 pi j f (t - start))).

    It has an even number of samples, and is a `Curve` that metrics can measure.
    """

    amplitude: ComplexArray
    interval: float
    start: float = 0.0

    @classmethod
    def of(cls, samples: FloatArray, interval: float, start: float = 0.0) -> "Spectrum":
        """Return the curve through samples. An odd number of them gains a zero at the end."""
        count = len(samples) + len(samples) % 2
        amplitude = np.fft.rfft(samples, count) * (2 / count)
        amplitude[[0, -1]] /= 2
        return cls(amplitude, interval, start)

    @property
    def count(self) -> int:
        return 2 * (len(self.amplitude) - 1)

    @cached_property
    def frequency(self) -> FloatArray:
        return np.fft.rfftfreq(self.count, self.interval).astype(float)

    @cached_property
    def samples(self) -> FloatArray:
        return self.oversampled(1)

    def oversampled(self, factor: int) -> FloatArray:
        """Return the curve at `factor` times the rate."""
        halves = self.amplitude / 2
        halves[0] *= 2
        halves[-1] *= 2 if factor == 1 else 1
        return np.fft.irfft(halves, factor * self.count, norm="forward")

    def through(self, response: ComplexArray | FloatArray) -> "Spectrum":
        """Return the curve after a system with this response at `frequency`."""
        return Spectrum(self.amplitude * response, self.interval, self.start)

    def slope_share_above(self, frequency: float) -> float:
        """Return the share of the slope's energy above a frequency. In the curve's, a tail hides the edge."""
        energy = abs(self.amplitude * self.frequency) ** 2
        return float(energy[self.frequency > frequency].sum() / energy.sum())

    def terms(self, time: float, order: int = 0, span: float = 0.0) -> ComplexArray:
        """Return each frequency's complex share of the value at a time, or of whatever else a `Tap` reads."""
        coarse, fine = self._ladders(time)
        terms = np.asarray(np.outer(coarse, fine).ravel()[: len(self.amplitude)] * self.amplitude)
        if span:
            angle = np.maximum(np.pi * span * self.frequency, 1e-4)
            mean = np.sinc(span * self.frequency)
            terms *= 3 * (np.sin(angle) / angle - np.cos(angle)) / angle**2 if order else mean
        return terms * (2j * np.pi * self.frequency) if order else terms

    def line(self, middle: float, span: float) -> tuple[float, float]:
        """Return the mean and the slope of the straight line that best fits a span of time."""
        mean, slope = (float(self.terms(middle, order, span).real.sum()) for order in (0, 1))
        return mean, slope

    def at(self, time: float) -> tuple[float, float, float]:
        """Return the value, the slope and the second derivative at a time."""
        (coarse, fine), square = self._ladders(time), self._square
        # Bin k = side * a + b brings the factors k and k^2, which are sums of powers of a and of b.
        rungs = np.arange(len(fine), dtype=float) ** np.arange(3)[:, None]
        sums = (coarse * rungs * len(fine) ** np.arange(3)[:, None]) @ square @ (fine * rungs).T
        omega = 2 * np.pi / (self.count * self.interval)
        slope, bend = sums[1, 0] + sums[0, 1], sums[2, 0] + 2 * sums[1, 1] + sums[0, 2]
        return float(sums[0, 0].real), float(-omega * slope.imag), float(-omega * omega * bend.real)

    @cached_property
    def _square(self) -> ComplexArray:
        side = math.isqrt(len(self.amplitude)) + 1
        return np.pad(self.amplitude, (0, side * side - len(self.amplitude))).reshape(side, side)

    def _ladders(self, time: float) -> tuple[ComplexArray, ComplexArray]:
        """Return coarse and fine turns, whose products cost far less than an exponential for each bin."""
        side = math.isqrt(len(self.amplitude)) + 1
        angles = 2j * np.pi * (time - self.start) / (self.count * self.interval) * np.arange(side)
        return np.exp(angles * side), np.exp(angles)


def even_fast_length(count: float) -> int:
    """Return the next even number of samples that the FFT takes quickly."""
    caps.at_most(count, MAX_SAMPLES, "samples in the DFT grid", "Choose a lower rate or a shorter window.")
    return 2 * fast_length(math.ceil(count / 2 - 1e-6))


def sampled(current: Callable[[FloatArray], FloatArray], rate: float, window: float) -> Spectrum:
    """Return a pulse that starts at t = 0, sampled at `rate` over at least `window` seconds."""
    count = even_fast_length(rate * window)
    lead = round(LEAD_SHARE * count)
    return Spectrum.of(current((np.arange(count, dtype=float) - lead) / rate), 1 / rate, -lead / rate)
