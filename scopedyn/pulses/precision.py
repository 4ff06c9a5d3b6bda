"""The standard uncertainty that a record's own noise, quantisation and sampling give its metrics."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.pulses.curve import SampledCurve
from scopedyn.pulses.edge import Edge
from scopedyn.pulses.metrics import HIGH_LEVEL, LOW_LEVEL, PulseMetrics

# With n samples in the rise time, interpolation misses the ideal pulse's rise time and peak by at most
# size / n^power of their values, at any sampling phase. The tests hold both bounds from 2 to 20 GS/s.
_RISE_BOUND, _PEAK_BOUND = (0.45, 2.6), (0.12, 3.5)


@dataclass(frozen=True)
class OwnUncertainty:
    """A metric's standard uncertainty from the record alone, in the metric's unit, and its three parts."""

    standard: float
    noise: float
    quantisation: float
    sampling: float


@dataclass(frozen=True, eq=False)
class Precision:
    """First-order propagation through the very weights that gave each metric."""

    edge: Edge
    curve: SampledCurve
    metrics: PulseMetrics

    def rise_time(self) -> OwnUncertainty:
        low, high = self._slope(self.metrics.t10), self._slope(self.metrics.t90)
        weights = self._crossing(HIGH_LEVEL, self.metrics.t90) - self._crossing(LOW_LEVEL, self.metrics.t10)
        # On the edge each sample falls on another level, so only the peak's and the baseline's errors stick.
        stuck = float(np.hypot(HIGH_LEVEL / high - LOW_LEVEL / low, weights.sum()))
        return self._combined([weights], stuck, self._sampling(_RISE_BOUND) * self.metrics.rise_time)

    def peak(self) -> OwnUncertainty:
        weights = self.curve.weights(self.metrics.t_peak)
        return self._combined([weights], np.sqrt(2), self._sampling(_PEAK_BOUND) * self.metrics.peak)

    def later(self, curve: SampledCurve, time: float) -> OwnUncertainty:
        """Return the uncertainty of the current at a time that is counted from the 10 % point."""
        value, slope, _ = curve.at(time)
        timing = slope * self._sampling(_RISE_BOUND) * self.metrics.rise_time
        parts = [curve.weights(time), slope * self._crossing(LOW_LEVEL, self.metrics.t10)]
        return self._combined(parts, np.sqrt(2), math.hypot(timing, value * self._sampling(_PEAK_BOUND)))

    def largest(self, curve: SampledCurve, time: float) -> OwnUncertainty:
        """Return the uncertainty of a broad maximum, which noise lifts the more, the more rivals it has."""
        own, noise = self.later(curve, time), self.edge.trace.noise
        spread = np.sqrt(noise.variance(curve.weights(time)))
        near = np.count_nonzero(curve.samples > curve.at(time)[0] - 3 * spread)
        rivals = near * (spread / noise.rms) ** 2 if spread else 0.0
        lift = float(spread * np.sqrt(np.log(max(rivals / 2, 1.0))))
        return replace(own, standard=math.hypot(own.standard, lift), noise=math.hypot(own.noise, lift))

    def _slope(self, time: float) -> float:
        # A crossing on a plateau has no slope to divide by. It is then as uncertain as the edge is long.
        return max(self.curve.at(time)[1], self.edge.trace.noise.rms / self.metrics.rise_time, 1e-300)

    def _crossing(self, level: float, time: float) -> FloatArray:
        """Return how each sample moves the crossing of `level` times the peak."""
        return (level * self.curve.weights(self.metrics.t_peak) - self.curve.weights(time)) / self._slope(
            time
        )

    def _sampling(self, bound: tuple[float, float]) -> float:
        size, power = bound
        samples = max(self.metrics.rise_time / self.curve.interval, 1.0)
        return float(size / samples**power / np.sqrt(3))

    def _combined(self, parts: list[FloatArray], stuck: float, sampling: float) -> OwnUncertainty:
        """`parts` weigh separate stretches of the record, and the baseline is taken off all of them."""
        noise, count = self.edge.trace.noise, self.edge.baseline_samples
        on_baseline = sum(float(weights.sum()) for weights in parts) ** 2
        total = sum(map(noise.variance, parts)) + (
            on_baseline * noise.variance_of_mean(count) if count else 0
        )
        white = sum(float(weights @ weights) for weights in parts) + (on_baseline / count if count else 0)
        rounding = min(white * noise.step**2 / 12, total)
        terms = (np.sqrt(total - rounding), np.sqrt(rounding + (stuck * noise.stuck) ** 2), sampling)
        return OwnUncertainty(float(np.linalg.norm(terms)), *map(float, terms))
