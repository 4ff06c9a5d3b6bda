"""Finding a maximum or a crossing: first among a curve's samples, and then between them."""

from collections.abc import Callable

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError
from scopedyn.pulses.gradients import Curve

# The shares of its height between which an edge is first looked for, whatever its metrics are.
LOW_LEVEL, HIGH_LEVEL = 0.1, 0.9
# A window that runs to an end stops at this share of the way, which leaves room for smoothing.
USABLE = 0.95

# The first peak is the top of the first hump that reaches this share of the highest sample, ...
_FIRST_PEAK_SHARE = 0.4
# ... and the hump ends where the current has fallen by this share. A shallower dip is ripple on the edge.
_FIRST_PEAK_DIP = 0.1
# In times from the foot to the top. A hump further ahead is a discharge of its own.
_PRE_PULSE_REACH = 15


def first_peak_index(samples: FloatArray, margin: float = 0.0, dip: float = _FIRST_PEAK_DIP) -> int:
    """Return the sample nearest the first peak, which need not be the highest.

    `margin` is the depth of a dip that noise alone could make. The hump ends where it has fallen by `dip`.
    """
    highest = int(np.argmax(samples))
    if not samples[highest] > 0:
        raise InputError("there is no pulse above the baseline", "Check the record and its polarity.")
    # A hump that is back at the baseline just ahead of a higher one is a pre-pulse, however large.
    quiet = np.flatnonzero(samples[:highest] < LOW_LEVEL / 2 * samples[highest])
    foot = int(quiet[-1]) if len(quiet) else 0
    leading = samples[: highest + 1].copy()
    leading[max(foot - _PRE_PULSE_REACH * (highest - foot), 0) : foot] = 0
    reached = np.maximum.accumulate(leading)
    fallen = leading < (1 - dip) * reached - margin
    ended = fallen & (reached >= _FIRST_PEAK_SHARE * samples[highest])
    return int(np.argmax(leading[: np.argmax(ended)])) if ended.any() else highest


def time_of(curve: Curve, index: int) -> float:
    return curve.start + index * curve.interval


def summit(curve: Curve, index: int, sign: int = 1, tilt: float = 0.0) -> tuple[float, float]:
    """Return the time and value of the maximum beside a sample or, with a `sign` of -1, the minimum.

    With a `tilt`, it is that of the distance from a line of this slope.
    """

    def descent(time: float) -> tuple[float, float]:
        _, slope, curvature = curve.at(time)
        return -sign * (slope - tilt), -sign * curvature

    time = _rising_root(descent, time_of(curve, index - 1), time_of(curve, index + 1))
    return time, curve.at(time)[0]


def crossing(curve: Curve, level: float, index: int, until: float, sign: int = 1) -> float:
    """Return when the curve rises through a level, or falls, between a sample and a later time."""

    def excess(time: float) -> tuple[float, float]:
        value, slope, _ = curve.at(time)
        return sign * (value - level), sign * slope

    return _rising_root(excess, time_of(curve, index), until)


def _rising_root(function: Callable[[float], tuple[float, float]], low: float, high: float) -> float:
    """Return where a function rises through zero: Newton's method, kept in its bracket by bisection."""
    tolerance = 1e-7 * (high - low)
    time = (low + high) / 2
    for _ in range(40):
        value, slope = function(time)
        low, high = (time, high) if value < 0 else (low, time)
        step = -value / slope if slope > 0 else np.inf
        if abs(step) <= tolerance:
            return time + step
        time = time + step if low < time + step < high else (low + high) / 2
    return time


def index_of(curve: Curve, time: float) -> int:
    """Return the first sample after a time."""
    return int((time - curve.start) / curve.interval) + 1


def end_of(curve: Curve) -> float:
    return time_of(curve, len(curve.samples) - 1)
