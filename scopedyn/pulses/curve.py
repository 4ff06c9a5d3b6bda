"""The curve through a stretch of a record: smoothed as far as its noise warrants, and interpolated."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.pulses.noise import Noise, convolved

POINTS = 10
_WIDTH_RATIO = 1.3
_NARROWEST = 3
_BLOCKS = 4000
# Mallows weighs the noise by 2, which often takes a chance wiggle for signal.
_PENALTY = 2.5


@dataclass(frozen=True, eq=False)
class SampledCurve:
    """The polynomial through the `POINTS` nearest samples: a `Curve` that metrics can measure.

    The samples are a record's, smoothed over `half_width` samples to either side.
    """

    samples: FloatArray
    interval: float
    start: float = 0.0
    half_width: int = 0

    def at(self, time: float) -> tuple[float, float, float]:
        """Return the value, the slope and the second derivative at a time."""
        first, points, offset = self._place(time)
        value = slope = bend = 0.0
        for term in (_to_powers(points) @ self.samples[first : first + points]).tolist():
            value, slope, bend = value * offset + term, slope * offset + value, bend * offset + 2 * slope
        return value, slope / self.interval, bend / self.interval**2

    def line(self, middle: float, span: float) -> tuple[float, float]:
        """Return the mean and the slope of the straight line that best fits a span of time."""
        first, fit = self._fit(middle, span)
        mean, slope = fit @ self.samples[first : first + fit.shape[1]]
        return float(mean), float(slope)

    def weights(self, time: float, order: int = 0, span: float = 0.0) -> tuple[float, FloatArray]:
        """Return the shares of the record's samples in what a `Tap` reads, and the time of the first."""
        if span:
            first, fit = self._fit(time, span)
            own = fit[order]
        else:
            first, points, offset = self._place(time)
            powers = np.arange(points)[::-1]
            terms = offset ** np.maximum(powers - order, 0) * (powers / self.interval) ** order
            own = terms @ _to_powers(points)
        return self.start + (first - self.half_width) * self.interval, np.convolve(
            own, kernel(self.half_width)
        )

    def _fit(self, middle: float, span: float) -> tuple[int, FloatArray]:
        """Return the first sample of a span, and the rows that give a line. The end samples count in part."""
        centre, half = (middle - self.start) / self.interval, span / 2 / self.interval
        index = np.arange(max(int(centre - half), 0), min(int(centre + half) + 2, len(self.samples)))
        columns = np.array([np.ones(len(index)), index - centre])
        counted = columns * np.clip(half + 0.5 - abs(index - centre), 0, 1)
        return int(index[0]), np.linalg.solve(counted @ columns.T, counted) / [[1.0], [self.interval]]

    def _place(self, time: float) -> tuple[int, int, float]:
        """Return the first and the number of the samples to use, and the time from their middle."""
        position, count = (time - self.start) / self.interval, len(self.samples)
        left = min(max(int(position), 0), count - 2)
        # Near an end the polynomial's degree drops, as a lopsided one would swing.
        points = min(POINTS, max(2 * min(left + 1, count - 1 - left), 4), count)
        first = min(max(left + 1 - points // 2, 0), count - points)
        return first, points, position - first - (points - 1) / 2


@cache
def _to_powers(points: int) -> FloatArray:
    return np.asarray(np.linalg.inv(np.vander(np.arange(points) - (points - 1) / 2)), dtype=float)


@lru_cache(maxsize=128)
def kernel(half_width: int) -> FloatArray:
    """Return the weights of a local quartic fit, whose own weights fall to zero as (1 - x^2)^2."""
    if not half_width:
        return np.ones(1)
    squares = (np.arange(-half_width, half_width + 1) / (half_width + 1)) ** 2
    powers = np.vander(squares, 3, increasing=True)
    weighted = powers.T * (1 - squares) ** 2
    return np.asarray(np.linalg.solve(weighted @ powers, weighted)[0])


@dataclass(frozen=True, eq=False)
class Trace:
    """A record as a positive pulse on a zero baseline, with its noise."""

    samples: FloatArray
    interval: float
    start: float
    noise: Noise

    def index(self, time: float) -> int:
        """Return the last sample at or before a time."""
        return int(np.floor((time - self.start) / self.interval))

    def curve(self, opens: float, closes: float, widest: float) -> SampledCurve:
        """Return the curve between two times, smoothed over at most `widest` seconds to either side."""
        count = len(self.samples)
        first = min(max(self.index(opens) - POINTS // 2, 0), count - 2)
        stop = min(self.index(closes) + POINTS // 2 + 2, count)
        half = self._half_width(first, stop, min(int(widest / self.interval), first, count - stop))
        return SampledCurve(
            self._smoothed(first, stop, half), self.interval, self.start + first * self.interval, half
        )

    def _smoothed(self, first: int, stop: int, half: int) -> FloatArray:
        return convolved(self.samples[first - half : stop + half], kernel(half))

    def _averaged(self, first: int, stop: int, widest: int, size: int) -> int:
        """Return the width for a long stretch, chosen far sooner on the means of blocks of samples."""
        margin, count = widest // size, (stop - first) // size
        blocks = self.samples[first - margin * size : first + (count + margin) * size].reshape(-1, size)
        noise = Noise(np.array([self.noise.variance_of_mean(size)]))
        return size * Trace(blocks.mean(axis=1), 1.0, 0.0, noise)._half_width(margin, margin + count, margin)

    def _half_width(self, first: int, stop: int, widest: int) -> int:
        """Return one step less than the width with the least expected error, by Mallows' Cp.

        The step back trades a little noise, which averages out over shots, for bias, which does not.
        """
        if (size := (stop - first) // _BLOCKS) > 4:
            if half := self._averaged(first, stop, widest, size):
                return half
            widest = min(widest, _NARROWEST * size)
        widths, risks = [0], [_PENALTY * self.noise.rms**2]
        raw, covariance = self.samples[first:stop], self.noise.autocovariance
        half = _NARROWEST
        # Once the misfit alone exceeds the best risk, no wider fit can win.
        misfit = 0.0
        while half <= widest and misfit < min(risks):
            residual = raw - self._smoothed(first, stop, half)
            misfit = float(residual @ residual) / len(raw)
            side = kernel(half)[half : half + len(covariance)]
            widths.append(half)
            risks.append(
                misfit + _PENALTY * float(2 * side @ covariance[: len(side)] - side[0] * covariance[0])
            )
            half = round(half * _WIDTH_RATIO)
        best = int(np.argmin(risks))
        return widths[best - (best > 1)]
