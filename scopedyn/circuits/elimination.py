"""Sparse Gaussian elimination, planned once and then run on whole arrays of systems at a time.

A front end is close to a ladder, so this takes a few array operations a node, where a dense solver would
take the cube of their number for each trial and frequency.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from scopedyn.core.arrays import ComplexArray

Position = tuple[int, int]
# A pivot may be this much smaller than the largest entry of its column, as in SPICE.
_THRESHOLD = 1e-3


@dataclass(frozen=True)
class Pivot:
    """An entry, with the other rows that its column reaches and the other columns that its row does."""

    row: int
    column: int
    rows: tuple[int, ...]
    columns: tuple[int, ...]


def plan(samples: ComplexArray, positions: Collection[Position]) -> tuple[Pivot, ...]:
    """Choose pivots that make little fill (Markowitz) and are large in each of the sample matrices.

    The last row and column border the system, and hold no pivot.
    """
    matrices, size = samples.copy(), samples.shape[-1] - 1
    filled = np.zeros((size + 1, size + 1), dtype=bool)
    filled[tuple(zip(*positions, strict=True))] = True
    pivots = []
    for _ in range(size):
        rows, columns = np.nonzero(filled[:size, :size])
        magnitudes = abs(matrices[:, rows, columns])
        largest = np.zeros((size, len(matrices)))
        np.maximum.at(largest, columns, magnitudes.T)
        strength = np.nan_to_num(magnitudes / largest[columns].T).min(axis=0)
        fill = (filled.sum(axis=1)[rows] - 1) * (filled.sum(axis=0)[columns] - 1)
        best = np.lexsort((-strength, fill, -np.minimum(strength, _THRESHOLD)))[0]
        row, column = int(rows[best]), int(columns[best])
        filled[row, column] = False
        below, beside = np.flatnonzero(filled[:, column]), np.flatnonzero(filled[row])
        pivots.append(Pivot(row, column, tuple(below.tolist()), tuple(beside.tolist())))
        factors = matrices[:, below, column] / matrices[:, [row], column]
        matrices[:, below[:, None], beside] -= factors[:, :, None] * matrices[:, row, beside][:, None, :]
        filled[np.ix_(below, beside)] = True
        filled[row] = filled[:, column] = False
    return tuple(pivots)


def eliminate(entries: dict[Position, Any], pivots: tuple[Pivot, ...]) -> Any:
    """Return d - c A^-1 b of the bordered matrix [[A, b], [c, d]], and use up its `entries`."""
    for pivot in pivots:
        inverse = -1 / entries.pop((pivot.row, pivot.column))
        across = [entries.pop((pivot.row, column)) for column in pivot.columns]
        for row in pivot.rows:
            factor = entries.pop((row, pivot.column)) * inverse
            for column, entry in zip(pivot.columns, across, strict=True):
                update = factor * entry
                entries[row, column] = entries[row, column] + update if (row, column) in entries else update
    return entries.get((len(pivots), len(pivots)), 0.0)
