"""The errors of one source's calibration points, under a stated correlation or under none."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scopedyn.core.arrays import FloatArray
from scopedyn.propagation.stationary import Stationary
from scopedyn.uncertainty.correlation import matrix_root

# "unknown", "independent", "full", a stationary one, a correlation length in hertz, or a matrix.
Correlation = str | Stationary | float | FloatArray


@dataclass(frozen=True, eq=False)
class Errors:
    """Errors of `parts` numbers at each point. The correlation holds between points, within each part.

    `standard` has the shape (points,). A `covariance` of shape (points, 2, 2) takes its place. With
    `logarithmic`, the errors are those of the logarithm of a magnitude whose own errors are normal.
    """

    frequency: FloatArray
    standard: FloatArray
    parts: int
    correlation: Correlation
    covariance: FloatArray | None = None
    logarithmic: bool = False

    @property
    def is_bound(self) -> bool:
        """Whether the correlation is not wholly known, so that there is a bound but no distribution."""
        return self._is("unknown") or isinstance(self.correlation, Stationary)

    def contributions(self, gradient: FloatArray) -> FloatArray:
        """Return g u, for a gradient of shape (quantities, parts, points)."""
        if self.covariance is None:
            return gradient * self.standard
        return np.asarray(np.einsum("qip,pij->qjp", gradient, self._covariance_root))

    def sizes(self, contributions: FloatArray) -> FloatArray:
        """Return the most that each point can add, with shape (quantities, points)."""
        return np.asarray(np.linalg.norm(contributions, 1 if self.covariance is None else 2, axis=1))

    def combined(self, contributions: FloatArray) -> FloatArray:
        """Return each quantity's standard uncertainty: sqrt(g' C g), or its bound over every C."""
        if isinstance(self.correlation, Stationary):
            return self.correlation.bound(self.frequency, contributions)
        if self.is_bound:
            return np.asarray(self.sizes(contributions).sum(axis=-1))
        if self._is("full"):
            contributions = contributions.sum(axis=-1, keepdims=True)
        elif isinstance(self.correlation, np.ndarray):
            contributions = contributions @ self._matrix_root
        elif not self._is("independent"):
            kept, fresh = self._memory
            contributions = contributions.copy()
            for point in range(len(kept) - 1, 0, -1):
                contributions[..., point - 1] += kept[point] * contributions[..., point]
            contributions *= fresh
        return np.asarray(np.sqrt((contributions**2).sum(axis=(1, 2))))

    def draw(self, generator: np.random.Generator, count: int, dtype: Any = np.float64) -> NDArray[Any]:
        """Return errors of shape (parts, points, count)."""
        shape = (self.parts, 1 if self._is("full") else len(self.frequency), count)
        unit = _single_normals(generator, shape) if dtype == np.float32 else generator.standard_normal(shape)
        if isinstance(self.correlation, np.ndarray):
            unit = self._matrix_root.astype(dtype) @ unit
        elif not isinstance(self.correlation, str):
            kept, fresh = (factor.astype(dtype) for factor in self._memory)
            unit *= fresh[:, None]
            for point in range(1, len(kept)):
                unit[:, point] += kept[point] * unit[:, point - 1]
        if self.logarithmic:
            relative = unit * np.sinh(self.standard).astype(dtype)[:, None]
            # An error larger than the value itself turns its sign, which a magnitude does not show.
            relative = np.where(relative < -1, -2 - relative, relative)
            return np.asarray(np.log1p(np.maximum(relative, -1 + 1e-6)))
        if self.covariance is None:
            return np.asarray(unit * self.standard.astype(dtype)[:, None])
        root = self._covariance_root.astype(dtype).transpose(1, 2, 0)[..., None]
        return np.asarray(root[:, 0] * unit[0] + root[:, 1] * unit[1])

    def _is(self, word: str) -> bool:
        return isinstance(self.correlation, str) and self.correlation == word

    @cached_property
    def _memory(self) -> tuple[FloatArray, FloatArray]:
        """The correlation exp(-|df| / length) as a recursion: what a point keeps of the last, and adds."""
        assert isinstance(self.correlation, float | int)
        kept = np.r_[0.0, np.exp(-np.diff(self.frequency) / float(self.correlation))]
        return kept, np.sqrt(1 - kept**2)

    @cached_property
    def _matrix_root(self) -> FloatArray:
        return matrix_root(np.asarray(self.correlation))

    @cached_property
    def _covariance_root(self) -> FloatArray:
        return matrix_root(np.asarray(self.covariance))


def _single_normals(generator: np.random.Generator, shape: tuple[int, ...]) -> NDArray[Any]:
    """Return standard normal numbers by Box and Muller, which in single precision is faster than numpy's."""
    count = math.prod(shape)
    bits = generator.bit_generator.random_raw((count + 1) // 2).view(np.uint32).reshape(2, -1)
    radius, angle = numbers = bits.astype(np.float32)
    radius += 0.5
    radius *= np.float32(2.0**-32)
    np.sqrt(np.multiply(np.log(radius, out=radius), np.float32(-2), out=radius), out=radius)
    angle *= np.float32(2 * np.pi * 2.0**-32)
    cosine = np.cos(angle)
    np.multiply(np.sin(angle, out=angle), radius, out=angle)
    radius *= cosine
    return numbers.ravel()[:count].reshape(shape)
