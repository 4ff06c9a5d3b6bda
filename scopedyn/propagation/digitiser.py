"""The sampling and quantisation terms of metrics that are read straight off the samples."""

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.pulses.metrics import HIGH_LEVEL, LOW_LEVEL, Curve, PulseMetrics


def sampling(curve: Curve, metrics: PulseMetrics, rate: float) -> FloatArray:
    """Return each metric's relative standard uncertainty where an instant is known to half a sample.

    A span between two instants has u = sqrt(2) (dt / 2) / sqrt(3). The peak is missed by its curvature.
    """
    half = 0.5 / rate
    span = np.sqrt(2) * half / np.sqrt(3)
    peak = abs(curve.at(metrics.t_peak)[2]) * half**2 / 2 / np.sqrt(3)
    currents = [abs(curve.at(metrics.t10 + delay)[1]) * span for delay in metrics.readouts]
    return np.asarray(np.array([span, peak, *currents]) / abs(metrics.values()))


def quantisation(curve: Curve, metrics: PulseMetrics, bits: float, range_used: float) -> FloatArray:
    """Return each metric's relative standard uncertainty from steps q, each reading with u = q / sqrt(12)."""
    level = metrics.peak / range_used / 2**bits / np.sqrt(12)
    low, high = (1 / curve.at(time)[1] for time in (metrics.t10, metrics.t90))
    rise_time = level * np.linalg.norm([low, high, HIGH_LEVEL * high - LOW_LEVEL * low])
    return np.asarray(np.array([rise_time, level, level, level]) / abs(metrics.values()))
