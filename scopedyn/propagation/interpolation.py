"""From calibration points to any frequency."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scopedyn.core.arrays import FloatArray
from scopedyn.fitting.plain import pchip

_FINAL_POINTS = 3
_FINAL_SHARE = 0.1
_LONGEST_DELAY = 100e-9
_NEGLIGIBLE_PHASE = 1e-3


def interpolated(points: FloatArray, values: NDArray[Any], frequency: FloatArray, kind: str) -> NDArray[Any]:
    """Return values between the points by "linear", "cubic" or, for real ones, "pchip". The ends are held."""
    if kind == "linear" or (kind == "pchip" and np.iscomplexobj(values)):
        return np.asarray(np.interp(frequency, points, values))
    scaled, at = points / points[-1], np.clip(frequency, points[0], points[-1]) / points[-1]
    if kind == "pchip":
        return pchip(scaled, values, at)
    from scipy.interpolate import CubicSpline

    return np.asarray(CubicSpline(scaled, values)(at))


def _final_slope(abscissa: FloatArray, values: FloatArray, points: FloatArray) -> float:
    """Return the least-squares slope over the top tenth of the range, and at least three points."""
    count = max(_FINAL_POINTS, int(np.sum(points >= (1 - _FINAL_SHARE) * points[-1])))
    centred = abscissa[-count:] - abscissa[-count:].mean()
    return float(centred @ values[-count:] / (centred @ centred))


def final_order(points: FloatArray, magnitude: FloatArray) -> float:
    """Return the roll-off at the end of the data, in units of 20 dB a decade. A rise counts as none."""
    above_dc = points > 0
    return max(-_final_slope(np.log(points[above_dc]), np.log(magnitude[above_dc]), points[above_dc]), 0.0)


def log_magnitude(
    points: FloatArray, magnitude: FloatArray, frequency: FloatArray, kind: str, order: float
) -> FloatArray:
    """Return ln(magnitude), held down to DC and falling as f^-order beyond the data."""
    beyond = np.log(np.maximum(frequency / points[-1], 1.0))
    return np.asarray(interpolated(points, np.log(magnitude), frequency, kind) - order * beyond)


@dataclass(frozen=True, eq=False)
class MeasuredPhase:
    """A phase as a bulk `delay` in seconds and the `rest`, with any inversion taken out.

    `offset` is what the rest clearly comes to at DC, where a real system has none.
    `aliased` says that the phase
    turns by more than half a circle between points, so that the delay had to be inferred.
    """

    points: FloatArray
    rest: FloatArray
    delay: float
    offset: float
    aliased: bool

    @classmethod
    def of(cls, points: FloatArray, phase: FloatArray, magnitude: FloatArray) -> "MeasuredPhase":
        wrapped = bool(abs(phase).max() <= 2 * np.pi)
        delay = _bulk_delay(points, phase, magnitude, wrapped)
        rest = np.unwrap(phase + 2 * np.pi * delay * points)
        offset, scatter = _at_dc(points, rest)
        step, turns = float(points[1] - points[0]), 0
        if wrapped and np.ptp(np.diff(points)) < 1e-3 * step:
            # Even points fit every delay + turns / step alike, but each leaves another phase at DC.
            candidates = np.arange(delay * step < -0.1, max(min(int(_LONGEST_DELAY * step), 200), 1) + 1)
            left = abs(_about_zero(offset + 2 * np.pi * candidates * points[0] / step))
            turns = int(candidates[np.argmax(left <= 1.5 * left.min() + 3 * scatter + _NEGLIGIBLE_PHASE)])
        shift = 2 * np.pi * turns * points[0] / step
        inversion = np.pi * round(float(rest[0] + shift) / np.pi)
        offset = float(_about_zero(offset + shift))
        return cls(
            points,
            rest + shift - inversion,
            delay + turns / step,
            offset if abs(offset) > 3 * scatter else 0.0,
            turns > 0,
        )

    def at(self, frequency: FloatArray, kind: str) -> FloatArray:
        """Return the rest. It runs to zero at DC, and keeps its final slope beyond the data."""
        points, rest = self.points, self.rest
        beyond = _final_slope(points, rest, points) * np.maximum(frequency - points[-1], 0)
        if points[0] > 0:
            points, rest = np.r_[0.0, points], np.r_[0.0, rest]
        return np.asarray(interpolated(points, rest, frequency, kind) + beyond)


def _about_zero(angle: FloatArray | float) -> FloatArray:
    return np.asarray(angle - np.pi * np.round(np.divide(angle, np.pi)))


def _bulk_delay(points: FloatArray, phase: FloatArray, magnitude: FloatArray, wrapped: bool) -> float:
    """The closest points are the least likely to have wrapped, so they give the delay for the others."""
    steps, weight = np.diff(points), (magnitude[1:] * magnitude[:-1]) / magnitude.max() ** 2
    turns, delay = np.diff(phase), 0.0
    for attempt, widest in enumerate(np.quantile(steps, [0.1, 0.3, 0.6, 1.0])):
        near = steps <= widest * (1 + 1e-6)
        left = turns + 2 * np.pi * delay * steps
        if wrapped and not attempt:
            # A mean of directions holds also where the turns scatter about half a circle.
            left = np.angle((weight * np.exp(1j * left))[near].sum()) * steps / steps[near].mean()
        elif attempt:
            left = np.angle(np.exp(1j * left))
        delay -= float((weight * left)[near].sum() / max((weight * steps)[near].sum(), 1e-300)) / (2 * np.pi)
    return delay


def _at_dc(points: FloatArray, rest: FloatArray) -> tuple[float, float]:
    """Return the phase that the lowest points lead to at DC, and its standard error."""
    count = max(int(np.sum(points <= 3 * points[0])), min(6, len(points)))
    if count < 6:
        return float(rest[0]), np.inf
    # A phase is odd in frequency. The first point is left out, as it is the one most often astray.
    scaled = points[1:count] / points[count - 1]
    columns = np.column_stack([np.ones(count - 1), scaled, scaled**3])
    solver = np.linalg.pinv(columns)
    misses = rest[1:count] - columns @ (solver @ rest[1:count])
    scatter = np.linalg.norm(solver[0]) * np.linalg.norm(misses) / np.sqrt(count - 4)
    return float(solver[0] @ rest[1:count]), float(scatter)


@dataclass(frozen=True, eq=False)
class Spreading:
    """The linear map from deviations at the points to the bins: straight between them, held outside."""

    points: FloatArray
    frequency: FloatArray

    @cached_property
    def _between(self) -> tuple[NDArray[np.int32], FloatArray]:
        """The point below each bin, and the bin's share of the way to the next."""
        position = np.interp(self.frequency, self.points, np.arange(len(self.points)))
        left = np.minimum(position.astype(np.int32), len(self.points) - 2)
        return left, position - left

    @cached_property
    def matrix(self) -> Any:
        """The map as a sparse matrix of bins by points."""
        from scipy.sparse import csr_array

        left, share = self._between
        weights, columns = np.column_stack([1 - share, share]), np.column_stack([left, left + 1])
        rows = np.arange(0, 2 * len(left) + 1, 2, dtype=np.int32)
        return csr_array((weights.ravel(), columns.ravel(), rows), shape=(len(left), len(self.points)))

    def to_bins(self, deviations: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(np.interp(self.frequency, self.points, deviations))

    def to_points(self, gradients: NDArray[Any]) -> NDArray[Any]:
        """Return gradients with respect to the points, from rows of those with respect to the bins."""
        left, share = self._between
        # The bins rise, so those between two points form a run.
        runs = np.flatnonzero(np.diff(left, prepend=-1))
        whole, upper = (np.add.reduceat(own, runs, axis=-1) for own in (gradients, gradients * share))
        found = np.zeros((*gradients.shape[:-1], len(self.points)), dtype=upper.dtype)
        found[..., left[runs]] = whole - upper
        found[..., left[runs] + 1] += upper
        return found
