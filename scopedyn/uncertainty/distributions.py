"""The shapes of distribution: their names as labs spell them, their divisors, and draws of unit variance."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, quoted, suggestion

NORMAL, STUDENT, RECTANGULAR, TRIANGULAR, U_SHAPED = "normal", "t", "rectangular", "triangular", "u-shaped"
# From the half width to the standard deviation.
DIVISORS = {RECTANGULAR: math.sqrt(3), TRIANGULAR: math.sqrt(6), U_SHAPED: math.sqrt(2)}

_SPELLINGS = {
    NORMAL: "n|norm(al(e|ny|na)?)?|gaus+(ian|ienne)?|κανονικη",
    STUDENT: "t|students?t?|tstudenta?",
    RECTANGULAR: "r|rec(t(ang(le|ular|ulaire)?)?)?|unif(orme?)?|rechteck|gleich|prostokatn[ya]|ορθογωνικη",
    TRIANGULAR: "tri(ang(le|ular|ulaire)?)?|dreieck|trojkatn[ya]|τριγωνικη",
    U_SHAPED: "u(shaped?|formig|type)?|arcsin(e|us)?",
}
_FILLER = re.compile("distribution|distr?|verteilung|verteilt|rozkład|κατανομη|[\\W_]")


@lru_cache(maxsize=256)
def distribution_named(text: str) -> str:
    """Return the distribution that a lab's word stands for.

    >>> distribution_named("Rect."), distribution_named("U-Shaped")
    ('rectangular', 'u-shaped')
    """
    letters = unicodedata.normalize("NFKD", str(text)[:80].casefold())
    word = _FILLER.sub("", "".join(letter for letter in letters if not unicodedata.combining(letter)))
    for name, spellings in _SPELLINGS.items():
        if re.fullmatch(spellings, word):
            return name
    raise InputError(f"{quoted(text)} is not a known distribution", suggestion(word, _SPELLINGS))


_MANY_DEGREES = 20_000


def probability(coverage: float) -> float:
    """Return a coverage probability that was given as a fraction (0.95) or in percent (95)."""
    fraction = coverage / 100 if coverage >= 50 else coverage
    if not 0.5 <= fraction <= 0.9999:
        raise InputError(f"{coverage:g} is not a usable coverage probability", "Give one from 0.5 to 0.9999.")
    return fraction


def coverage_factor(coverage: float, dof: float = math.inf) -> float:
    """Return Student's t for a two-sided interval. Degrees of freedom are rounded down (GUM G.6.4)."""
    if dof > 1e9:
        return NormalDist().inv_cdf((1 + coverage) / 2)
    from scipy.special import stdtrit

    return float(stdtrit(_whole(dof), (1 + coverage) / 2))


def cumulative(z: float, dof: float = math.inf) -> float:
    """Return the probability below `z` of a normal variable or, with finite `dof`, of Student's t."""
    # Every budget needs this, and importing it from scipy would take longer than most commands' work.
    if dof > _MANY_DEGREES or abs(z) > 1e30:
        normal, t = 0.5 * math.erfc(-z / math.sqrt(2)), min(max(z, -40.0), 40.0)
        whole = math.inf if dof > 1e9 else _whole(dof)
        # Fisher's expansion, whose next term is below 1e-13.
        terms = (t**3 + t) / 4 / whole + (3 * t**7 - 7 * t**5 - 5 * t**3 - 3 * t) / 96 / whole**2
        return normal - NormalDist().pdf(t) * terms
    # The finite series of Abramowitz and Stegun, 26.7.3 and 26.7.4.
    whole = _whole(dof)
    angle, odd = math.atan(z / math.sqrt(whole)), whole % 2
    powers = np.arange(2 + odd, whole - 1, 2)
    series = 1 + float(np.cumprod((powers - 1) / powers * math.cos(angle) ** 2).sum())
    if not odd:
        return min(max(0.5 + math.sin(angle) * series / 2, 0.0), 1.0)
    return min(max(0.5 + (angle + math.sin(2 * angle) / 2 * series * (whole > 1)) / math.pi, 0.0), 1.0)


def _whole(dof: float) -> int:
    # The margin keeps 8.999999999999998 from becoming 8.
    return max(math.floor(dof * (1 + 1e-9)), 1)


@dataclass(frozen=True)
class Shape:
    """A distribution with mean 0 and variance 1. `peak` places a triangle's mode between 0 and 1.

    A normal shape with finite `dof` is Student's t with scale 1, whose variance is larger (JCGM 101, 6.4.9).
    """

    name: str = NORMAL
    dof: float = math.inf
    peak: float = 0.5

    def draw(self, generator: np.random.Generator, out: FloatArray) -> None:
        """Fill `out` with draws."""
        if self.name in DIVISORS:
            self.from_uniform(generator.random(out=out))
        elif math.isinf(self.dof):
            generator.standard_normal(out=out)
        else:
            out[...] = generator.standard_t(self.dof, out.shape)

    def from_uniform(self, values: FloatArray) -> None:
        """Turn probabilities into the quantiles of a bounded shape, in place."""
        if self.name == RECTANGULAR:
            values -= 0.5
            values *= math.sqrt(12)
        elif self.name == U_SHAPED:
            values[...] = -math.sqrt(2) * np.cos(math.pi * values)
        else:
            rising, falling = np.sqrt(values * self.peak), 1 - np.sqrt((1 - values) * (1 - self.peak))
            mean, standard = triangle_moments(self.peak)
            values[...] = (np.where(values < self.peak, rising, falling) - mean) / standard


def triangle_moments(peak: float) -> tuple[float, float]:
    """Return the mean and standard deviation of a triangle from 0 to 1 with its mode at `peak`."""
    return (1 + peak) / 3, math.sqrt((1 - peak + peak**2) / 18)
