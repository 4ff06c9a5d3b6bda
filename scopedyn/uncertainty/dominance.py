"""A sum that one bounded input dominates, and that is therefore far from normal (EA-4/02, S9)."""

import math
from dataclasses import dataclass

import numpy as np

from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.distributions import DIVISORS, RECTANGULAR, U_SHAPED
from scopedyn.uncertainty.rows import Row

# The other inputs together, as a share of the dominant one, up to which EA-4/02 calls it so.
_REST = 0.3
_NORMAL = np.linspace(-6, 6, 241)
_WEIGHTS = np.exp(-(_NORMAL**2) / 2) / np.exp(-(_NORMAL**2) / 2).sum()


@dataclass(frozen=True)
class Dominant:
    """An input with its `share` of the variance. The others are taken to add up to a normal distribution."""

    row: Row
    share: float

    def coverage(self, k: float) -> float:
        """Return the probability that lies within k standard deviations."""
        limit = DIVISORS[self.row.distribution] * math.sqrt(self.share)
        room = np.clip((k - math.sqrt(1 - self.share) * _NORMAL) / limit, -1, 1)
        return float(
            _WEIGHTS @ (room if self.row.distribution == RECTANGULAR else np.arcsin(room) * 2 / math.pi)
        )

    def factor(self, coverage: float) -> float:
        """Return the k that holds a probability."""
        k = 2.0
        for halving in range(20):
            k += math.copysign(0.5**halving, coverage - self.coverage(k))
        return k


def dominant(budget: Budget) -> Dominant | None:
    """Return the rectangular or U-shaped input that outweighs all others, if there is one."""
    largest = int(np.argmax(np.abs(budget.terms)))
    row, size = budget.inputs[largest], abs(float(budget.terms[largest]))
    if row.distribution not in (RECTANGULAR, U_SHAPED) or not budget.combined:
        return None
    rest = budget.standard_of(np.where(np.arange(len(budget.terms)) == largest, 0.0, budget.terms))
    return Dominant(row, 1 / (1 + (rest / size) ** 2)) if rest <= _REST * size else None
