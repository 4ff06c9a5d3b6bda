"""From calibration points to any frequency."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scopedyn.core.arrays import FloatArray

_FINAL_POINTS = 3
_FINAL_SHARE = 0.1


def interpolated(points: FloatArray, values: NDArray[Any], frequency: FloatArray, kind: str) -> NDArray[Any]:
    """Return values between the points by "linear", "cubic" or, for real ones, "pchip". The ends are held."""
    if kind == "linear" or (kind == "pchip" and np.iscomplexobj(values)):
        return np.asarray(np.interp(frequency, points, values))
    from scipy.interpolate import CubicSpline, PchipInterpolator

    curve = (PchipInterpolator if kind == "pchip" else CubicSpline)(points / points[-1], values)
    return np.asarray(curve(np.clip(frequency, points[0], points[-1]) / points[-1]))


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


def phase_and_delay(
    points: FloatArray, phase: FloatArray, magnitude: FloatArray, frequency: FloatArray, kind: str
) -> tuple[FloatArray, float]:
    """Return a measured phase less its bulk delay, and that delay in seconds.

    The phase runs to zero at DC, which takes out an inversion, and keeps its final slope beyond the data.
    """
    # The closest points cannot have wrapped between them, so they give the delay to unwrap the rest with.
    steps, weight = np.diff(points), (magnitude[1:] * magnitude[:-1]) / magnitude.max() ** 2
    turns = np.diff(phase)
    if abs(turns).max() <= 2 * np.pi and abs(phase).max() <= 2 * np.pi:
        turns = np.angle(np.exp(1j * turns))
    delay = 0.0
    for widest in np.quantile(steps, [0.1, 0.3, 0.6, 1.0]):
        near = steps <= widest * (1 + 1e-6)
        left = np.angle(np.exp(1j * (turns + 2 * np.pi * delay * steps))) if delay else turns
        delay -= float((weight * left)[near].sum() / max((weight * steps)[near].sum(), 1e-300)) / (2 * np.pi)
    rest = np.unwrap(phase + 2 * np.pi * delay * points)
    rest -= np.pi * np.round(rest[0] / np.pi)
    beyond = _final_slope(points, rest, points) * np.maximum(frequency - points[-1], 0)
    if points[0] > 0:
        points, rest = np.r_[0.0, points], np.r_[0.0, rest]
    return interpolated(points, rest, frequency, kind) + beyond, delay


@dataclass(frozen=True, eq=False)
class Spreading:
    """The linear map from deviations at the points to the bins: straight between them, held outside."""

    points: FloatArray
    frequency: FloatArray

    @cached_property
    def matrix(self) -> Any:
        """The map as a sparse matrix of bins by points."""
        from scipy.sparse import csr_array

        position = np.interp(self.frequency, self.points, np.arange(len(self.points)))
        left = np.minimum(position.astype(np.int32), len(self.points) - 2)
        share = position - left
        weights, columns = np.column_stack([1 - share, share]), np.column_stack([left, left + 1])
        rows = np.arange(0, 2 * len(left) + 1, 2, dtype=np.int32)
        return csr_array((weights.ravel(), columns.ravel(), rows), shape=(len(left), len(self.points)))

    def to_bins(self, deviations: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(np.interp(self.frequency, self.points, deviations))

    def to_points(self, gradients: NDArray[Any]) -> NDArray[Any]:
        """Return gradients with respect to the points, from rows of those with respect to the bins."""
        return np.asarray(gradients @ self.matrix)
