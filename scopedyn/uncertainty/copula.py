"""Draws of correlated inputs that keep both their own shapes and their stated correlation.

Correlated normal draws are bent into each input's shape. Bending weakens a correlation, so the normal draws
start from a stronger one (Cario and Nelson's NORTA).
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.uncertainty.correlation import Group, matrix_root
from scopedyn.uncertainty.distributions import DIVISORS, Shape

_TERMS = 24  # They hold all but 1e-5 of any shape's variance.


class Copula:
    """Draws a group. `reached` is the draws' correlation, as near to the stated one as the shapes allow."""

    def __init__(self, group: Group, shapes: Sequence[Shape]) -> None:
        self.shapes, self.samples = shapes, group.samples
        self.root, self.reached = group.root, group.matrix
        # Student's t is a normal draw times a random scale, which the inputs of one sample share.
        kept = np.array([_kept_by_scale(shape.dof) for shape in shapes])
        self._kept = np.where(group.together, 1.0, np.outer(kept, kept))
        if any(shape.name in DIVISORS for shape in shapes) or self._kept.min() < 1:
            self._series = np.array([_hermite_series(shape) for shape in shapes]).T
            self.root = matrix_root(self._normal_correlation(group.matrix))
            self.root /= np.linalg.norm(self.root, axis=1, keepdims=True)
            self.reached = self._bent(self.root @ self.root.T)

    def draw(self, generator: np.random.Generator, out: FloatArray) -> None:
        """Fill `out` with draws, an input in each row."""
        from scipy.special import ndtr

        out[...] = self.root @ generator.standard_normal(out.shape)
        scales: dict[int, FloatArray] = {}
        for draws, shape, sample in zip(out, self.shapes, self.samples, strict=True):
            if shape.name in DIVISORS:
                shape.from_uniform(ndtr(draws, out=draws))
            elif shape.dof < math.inf:
                if sample not in scales:
                    scales[sample] = np.sqrt(shape.dof / generator.chisquare(shape.dof, len(draws)))
                draws *= scales[sample]

    def _bent(self, normal: FloatArray) -> FloatArray:
        """Return the inputs' correlation for that of the normal draws: r = sum a_k b_k rho^k (Mehler)."""
        total = np.zeros_like(normal)
        for coefficients in self._series[::-1]:
            total = (total + np.outer(coefficients, coefficients)) * normal
        return total * self._kept

    def _normal_correlation(self, wanted: FloatArray) -> FloatArray:
        """Invert `_bent`, which rises steadily, by bisection."""
        normal = np.zeros_like(wanted)
        for halving in range(1, 31):
            normal += np.sign(wanted - self._bent(normal)) / 2**halving
        return normal


def _kept_by_scale(dof: float) -> float:
    """Return the correlation of Student's t with its own normal draw. Up to 2 dof it has none to correct."""
    if not 2 < dof < 1e6:
        return 1.0
    return math.sqrt(dof / 2 - 1) * math.exp(math.lgamma((dof - 1) / 2) - math.lgamma(dof / 2))


@lru_cache(maxsize=64)
def _hermite_series(shape: Shape) -> FloatArray:
    """Return a shape, as a function of a normal variable, in orthonormal Hermite polynomials."""
    from scipy.special import ndtr

    if shape.name not in DIVISORS:
        return np.eye(1, _TERMS).ravel()
    z = np.linspace(-9, 9, 1801)
    bent = ndtr(z)
    shape.from_uniform(bent)
    norms = np.sqrt([float(math.factorial(k)) for k in range(_TERMS + 1)])
    series = ((bent * np.exp(-z * z / 2)) @ np.polynomial.hermite_e.hermevander(z, _TERMS) / norms)[1:]
    return np.asarray(series / np.linalg.norm(series))
