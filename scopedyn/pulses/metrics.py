"""The one definition of each pulse metric, for modelled and recorded pulses alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError

METRICS = ("rise_time", "peak", "i30", "i60")
LOW_LEVEL, HIGH_LEVEL = 0.1, 0.9
READOUTS = (30e-9, 60e-9)
SECOND_PEAK_WINDOW = (10e-9, 40e-9)

# The first peak is the top of the first hump that reaches this share of the highest sample, ...
_FIRST_PEAK_SHARE = 0.4
# ... and the hump ends where the current has fallen by this share. A shallower dip is ripple on the edge.
_FIRST_PEAK_DIP = 0.1
# In times from the foot to the top. A hump further ahead is a discharge of its own.
_PRE_PULSE_REACH = 15


class Curve(Protocol):
    """A positive pulse on a zero baseline, known between its samples too."""

    @property
    def samples(self) -> FloatArray: ...
    @property
    def interval(self) -> float: ...
    @property
    def start(self) -> float: ...

    def at(self, time: float) -> tuple[float, float, float]:
        """Return the value, the slope and the second derivative at a time."""


@dataclass(frozen=True)
class PulseMetrics:
    """Metrics, and the instants that define them. `i30` and `i60` are None where the curve ends too soon."""

    peak: float
    t_peak: float
    t10: float
    t90: float
    i30: float | None
    i60: float | None
    readouts: tuple[float, float] = READOUTS

    @property
    def rise_time(self) -> float:
        return self.t90 - self.t10

    def values(self) -> FloatArray:
        """Return the metrics in the order of `METRICS`, with NaN for one that is missing."""
        return np.array([self.rise_time, self.peak, self.i30, self.i60], dtype=float)


def readout_name(delay: float) -> str:
    """Return the name of the current at a time after the 10 % point, such as "I30"."""
    return f"I{delay * 1e9:g}"


def measure(curve: Curve, readouts: tuple[float, float] = READOUTS) -> PulseMetrics:
    """Return the first peak, its 10 % and 90 % points, and the currents `readouts` after the 10 % point."""
    samples = curve.samples
    top = first_peak_index(samples)
    t_peak, peak = _summit(curve, top)
    # Searching back from the peak keeps a pre-pulse or ringing ahead of the edge from tripping it.
    below = np.flatnonzero(samples[:top] < LOW_LEVEL * peak)
    if not len(below):
        raise InputError("the pulse starts above 10 % of its peak", "Record some baseline before the edge.")
    foot = int(below[-1])
    t10 = _crossing(curve, LOW_LEVEL * peak, foot, _time(curve, foot + 1))
    above = np.flatnonzero(samples[foot : top + 1] >= HIGH_LEVEL * peak)
    if len(above):
        t90 = _crossing(
            curve, HIGH_LEVEL * peak, foot + int(above[0]) - 1, _time(curve, foot + int(above[0]))
        )
    else:
        t90 = _crossing(curve, HIGH_LEVEL * peak, top - (t_peak < _time(curve, top)), t_peak)
    early, late = (readout(curve, t10, delay) for delay in readouts)
    return PulseMetrics(peak, t_peak, t10, t90, early, late, readouts)


def readout(curve: Curve, t10: float, delay: float) -> float | None:
    """Return the current `delay` after the 10 % point, or None if the curve ends before then."""
    return curve.at(t10 + delay)[0] if t10 + delay <= _time(curve, len(curve.samples) - 1) else None


def second_peak(curve: Curve, t10: float) -> tuple[float, float] | None:
    """Return the time and size of the largest current 10 ns to 40 ns after the 10 % point."""
    opens, closes = (t10 + delay for delay in SECOND_PEAK_WINDOW)
    first, last = (int((time - curve.start) / curve.interval) + 1 for time in (opens, closes))
    if last >= len(curve.samples) or last <= first:
        return None
    inside, _ = _summit(curve, first + int(np.argmax(curve.samples[first:last])))
    candidates = [(time, curve.at(time)[0]) for time in (opens, min(max(inside, opens), closes), closes)]
    return max(candidates, key=lambda candidate: candidate[1])


def first_peak_index(samples: FloatArray, margin: float = 0.0) -> int:
    """Return the sample nearest the first peak, which need not be the highest.

    `margin` is the depth of a dip that noise alone could make.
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
    fallen = leading < (1 - _FIRST_PEAK_DIP) * reached - margin
    ended = fallen & (reached >= _FIRST_PEAK_SHARE * samples[highest])
    return int(np.argmax(leading[: np.argmax(ended)])) if ended.any() else highest


def _time(curve: Curve, index: int) -> float:
    return curve.start + index * curve.interval


def _summit(curve: Curve, index: int) -> tuple[float, float]:
    def descent(time: float) -> tuple[float, float]:
        _, slope, curvature = curve.at(time)
        return -slope, -curvature

    time = _rising_root(descent, _time(curve, index - 1), _time(curve, index + 1))
    return time, curve.at(time)[0]


def _crossing(curve: Curve, level: float, index: int, until: float) -> float:
    def excess(time: float) -> tuple[float, float]:
        value, slope, _ = curve.at(time)
        return value - level, slope

    return _rising_root(excess, _time(curve, index), until)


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
