"""Correlations between inputs, gathered into groups that are independent of each other."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from scopedyn.core import caps
from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, quoted
from scopedyn.uncertainty.rows import Row

CORRELATED_INPUTS = 500
# From this stated coefficient up, inputs with the same degrees of freedom are taken to be of one sample.
_SLIGHT = 0.1
# Correlation coefficients by the identities of two rows.
Pairs = dict[frozenset[object], float]


class OfOneSample(float):
    """A coefficient that was found from the same readings as the two uncertainties."""


@dataclass(frozen=True, eq=False)
class Group:
    """Inputs, by their index, that correlations link. `root @ root.T` is their correlation `matrix`.

    Members with the same number in `samples` have their uncertainties from one set of readings.
    """

    members: tuple[int, ...]
    matrix: FloatArray
    root: FloatArray
    samples: tuple[int, ...]

    @property
    def together(self) -> NDArray[np.bool_]:
        """Whether two members are of one sample."""
        return np.asarray(np.equal.outer(self.samples, self.samples))

    @property
    def kinship(self) -> FloatArray:
        """The correlation of the members' estimated variances: 1 within a sample, and else r²."""
        return np.where(self.together, 1.0, self.matrix**2)


def pairs_among(rows: Sequence[Row], coefficient: float | None) -> Pairs:
    """Give each pair of the rows one coefficient or, with None, that of their simultaneous readings."""
    _within_cap(len(rows))
    if len({row.identity for row in rows}) < max(len(rows), 2):
        raise InputError("a correlation needs two or more different inputs", "Name each input once.")
    if coefficient is None:
        matrix = _of_readings(rows)
    elif abs(coefficient) <= 1:
        matrix = np.full((len(rows), len(rows)), coefficient)
    else:
        raise InputError(
            f"a correlation coefficient of {coefficient:g} is impossible", "Give one from -1 to 1."
        )
    pairs = combinations(enumerate(rows), 2)
    kind = OfOneSample if coefficient is None or isinstance(coefficient, OfOneSample) else float
    return {frozenset((a.identity, b.identity)): kind(matrix[i, j]) for (i, a), (j, b) in pairs}


def _of_readings(rows: Sequence[Row]) -> FloatArray:
    if len({len(row.readings) for row in rows}) > 1 or not rows[0].readings:
        cause = "a correlation from readings needs the same number of readings of each input"
        raise InputError(cause, "Give readings that were taken together, or a coefficient.")
    offsets = np.array([row.readings for row in rows])
    offsets -= offsets.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
    # A relative row is a fraction of its mean, so a negative mean turns it round.
    signs = [[-1 if row.value and row.value.value < 0 and row.unit != row.value.unit else 1] for row in rows]
    directions = offsets / np.where(lengths > 0, lengths, 1) * signs
    return np.asarray(np.clip(directions @ directions.T, -1, 1))


def joined(stated: Iterable[Pairs], into: Pairs | None = None) -> Pairs:
    """Return all the pairs as one, and refuse a pair with two coefficients."""
    pairs: Pairs = {} if into is None else into
    for more in stated:
        for pair, coefficient in more.items():
            if pairs.setdefault(pair, coefficient) != coefficient:
                cause = f"two inputs are given both the correlations {pairs[pair]:g} and {coefficient:g}"
                raise InputError(cause, "Keep one.")
        caps.at_most(len(pairs), CORRELATED_INPUTS**2 // 2, "correlated pairs", "Combine some inputs.")
    return pairs


def groups_of(inputs: Sequence[Row], pairs: Mapping[frozenset[object], float]) -> tuple[Group, ...]:
    """Return the groups that the pairs form among the inputs, and refuse an impossible matrix."""
    index = {row.identity: i for i, row in enumerate(inputs)} if pairs else {}
    links: dict[int, dict[int, float]] = {}
    for (a, b), coefficient in pairs.items():
        if a in index and b in index and coefficient:
            links.setdefault(index[a], {})[index[b]] = links.setdefault(index[b], {})[index[a]] = coefficient
    _within_cap(len(links))

    def alike(a: int, b: int) -> bool:
        r = links[a][b]
        return inputs[a].dof == inputs[b].dof < math.inf and (isinstance(r, OfOneSample) or abs(r) >= _SLIGHT)

    samples = _connected({a: [b for b in others if alike(a, b)] for a, others in links.items()})
    sample_of = {member: sample[0] for sample in samples for member in sample}
    groups = []
    for members in _connected(links):
        matrix = np.array([[links[i].get(j, float(i == j)) for j in members] for i in members])
        _check_possible(matrix, [inputs[i].source for i in members])
        groups.append(Group(members, matrix, matrix_root(matrix), tuple(sample_of[i] for i in members)))
    return tuple(groups)


def _connected(links: Mapping[int, Iterable[int]]) -> list[tuple[int, ...]]:
    parts, left = [], set(links)
    while left:
        found, reached = set[int](), {min(left)}
        while reached:
            found |= reached
            reached = {other for member in reached for other in links[member]} - found
        left -= found
        parts.append(tuple(sorted(found)))
    return parts


def matrix_root(matrices: FloatArray) -> FloatArray:
    """Return the symmetric square root of a covariance matrix, or of each in a stack.

    Unlike Cholesky's, it exists for a singular matrix too. Negative eigenvalues are taken as zero.

    >>> matrix_root(np.array([[4.0, 0.0], [0.0, 9.0]])).diagonal().tolist()
    [2.0, 3.0]
    """
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0))[..., None, :] @ vectors.swapaxes(-1, -2))


def _check_possible(matrix: FloatArray, sources: Sequence[str]) -> None:
    lowest = np.linalg.eigvalsh(matrix)[0]
    if lowest < -1e-9:
        raise InputError(
            f"the correlations of {', '.join(map(quoted, sources[:6]))} cannot all hold: "
            f"their matrix has the eigenvalue {lowest:.3g}",
            "Check the coefficients and their signs. A pair that is not named has the coefficient 0.",
        )


def _within_cap(count: int) -> None:
    caps.at_most(count, CORRELATED_INPUTS, "correlated inputs", "Combine fully correlated inputs into one.")
