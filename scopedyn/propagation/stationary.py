"""The bound over all errors whose correlation depends only on the distance in frequency.

Every such error is a mixture of ripples, each that of one delay, and of noise. So a quantity's variance is
at most that under the worst single delay, or that under noise if this is larger.
"""

import math
from dataclasses import dataclass

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray

LONGEST_DELAY = 100e-9
# The delays that are tried lie so close that the best of them falls short by at most this share of sum |c|.
_SLACK = 0.02
_MOST_CANDIDATES, _POINTS_AT_ONCE = 64, 4096


@dataclass(frozen=True)
class Stationary:
    """The errors ripple no faster than a delay of `longest` seconds makes them, or are noise."""

    longest: float = LONGEST_DELAY

    def bound(self, frequency: FloatArray, contributions: FloatArray) -> FloatArray:
        """Return each quantity's standard uncertainty, from g u of shape (quantities, parts, points).

        That is the largest |sum c exp(-2 pi j f tau)|. With two parts c is complex, and tau has either sign.
        """
        two_parts = contributions.shape[1] == 2
        terms = contributions[:, 0] + 1j * contributions[:, -1] * two_parts
        worst = [_worst(frequency, own, -self.longest * two_parts, self.longest) for own in terms]
        return np.asarray(np.maximum(worst, np.linalg.norm(terms, axis=1)))


def _worst(frequency: FloatArray, terms: ComplexArray, first: float, last: float) -> float:
    """Return the largest |sum| between two delays: on a ladder of them, and then by Newton's method."""
    sizes, total = abs(terms), float(abs(terms).sum())
    if not total:
        return 0.0
    # A common shift of the frequencies changes no |sum|, and leaves the slowest ripple to search.
    omega = 2 * np.pi * (frequency - sizes @ frequency / total)
    count = math.ceil((last - first) * math.sqrt(sizes @ omega**2 / total / (8 * _SLACK))) + 2
    step, side = (last - first) / (count - 1), math.isqrt(count) + 1
    sums = np.zeros((side, side), dtype=complex)
    for start in range(0, len(omega), _POINTS_AT_ONCE):
        some = slice(start, start + _POINTS_AT_ONCE)
        fine = _powers(np.exp(-1j * step * omega[some]), side)
        coarse = _powers(np.exp(-1j * step * side * omega[some]), side)
        sums += coarse * (terms[some] * np.exp(-1j * first * omega[some])) @ fine.T
    ladder = np.pad(abs(sums.ravel()[:count]), 1)
    rungs = ladder[1:-1]
    tops = np.flatnonzero(
        (rungs >= ladder[:-2]) & (rungs >= ladder[2:]) & (rungs >= rungs.max() - _SLACK * total)
    )
    delays, best = first + step * tops[np.argsort(-rungs[tops])[:_MOST_CANDIDATES]], float(rungs.max())
    moments = terms[:, None] * (-1j * omega[:, None]) ** np.arange(3)
    for _ in range(4):
        value, slope, bend = (np.exp(-1j * np.outer(delays, omega)) @ moments).T
        best = max(best, float(abs(value).max()))
        rise, curvature = (value.conj() * slope).real, (value.conj() * bend).real + abs(slope) ** 2
        move = np.divide(-rise, curvature, out=np.zeros(len(delays)), where=curvature < 0)
        delays = np.clip(delays + np.clip(move, -step, step), first, last)
    return best


def _powers(base: ComplexArray, count: int) -> ComplexArray:
    return np.asarray(np.vander(base, count, increasing=True).T)
