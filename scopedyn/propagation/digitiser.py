"""The sampling and quantisation terms of metrics that are read straight off the samples."""

import math

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.pulses.gradients import Tap, in_role, levels
from scopedyn.pulses.metrics import Measured


def sampling(measured: Measured, rate: float) -> FloatArray:
    """Return each metric's relative standard uncertainty where an instant is known to half a sample.

    A span between two instants has u = sqrt(2) (dt / 2) / sqrt(3). A maximum is missed by its curvature.
    """
    half = 0.5 / rate

    def missed(tap: Tap) -> float:
        _, slope, curvature = tap.curve.at(tap.time)
        on_top = abs(curvature) * half**2 / 2 if tap.role in ("summit", "broad", "excursion") else 0.0
        return 0.0 if tap.span else max(abs(slope) * half, on_top)

    taps = ({**levels(own), **in_role(own, "crossing")} for own in measured.gradients())
    limits = [math.hypot(*(weight * missed(tap) for tap, weight in own.items())) for own in taps]
    return np.asarray(np.array(limits) / np.sqrt(3) / abs(measured.scales))


def quantisation(measured: Measured, bits: float, range_used: float) -> FloatArray:
    """Return each metric's relative standard uncertainty from steps q, each reading with u = q / sqrt(12)."""
    level = measured.height / range_used / 2**bits / np.sqrt(12)
    sizes = [
        math.hypot(*(weight for tap, weight in (levels(own) or own).items() if not tap.order))
        for own in measured.gradients()
    ]
    return np.asarray(level * np.array(sizes) / abs(measured.scales))
