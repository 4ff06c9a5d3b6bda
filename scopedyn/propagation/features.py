"""Echoes and shelves: what a real gain may do below its first calibration point, and between its points.

Each feature is a causal change of ln(response), of size 1. The points show some of them, and so give their
size. To the others they are blind.
"""

from dataclasses import dataclass, field
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.response import Gain
from scopedyn.propagation.doubts import Probe

# A reflection's way there and back in a metre of cable. The step puts a delay on any common grid's period.
LONGEST_ECHO, _ECHO_STEP = 12e-9, 1e-9 / 12
DELAYS = _ECHO_STEP * np.arange(6, round(LONGEST_ECHO / _ECHO_STEP) + 1)
# The points see a feature if, beside a smooth roll-off, they show this share of its size.
_SEEN = 0.4
_PASS_BAND, _MOST_POINTS, _ROUNDS = 0.8, 120, 25


@dataclass(frozen=True, eq=False)
class Features:
    """The features of one gain table: an echo for each of `DELAYS`, then a shelf for each of `corners`."""

    gain: Gain
    corners: FloatArray
    _missed: WeakKeyDictionary[Probe, FloatArray] = field(default_factory=WeakKeyDictionary, repr=False)

    @property
    def is_shelf(self) -> np.ndarray:
        return np.arange(len(DELAYS) + len(self.corners)) >= len(DELAYS)

    def at(self, frequency: FloatArray) -> ComplexArray:
        """Return the features as columns. Each is 1 at DC."""
        turn = np.exp(-2j * np.pi * _ECHO_STEP * frequency)
        echoes = (
            np.vander(turn, len(DELAYS), increasing=True)
            * np.exp(-2j * np.pi * DELAYS[0] * frequency)[:, None]
        )
        return np.hstack([echoes, self._shelves(frequency)])

    def _shelves(self, frequency: FloatArray) -> ComplexArray:
        return np.asarray(self.corners / (self.corners + 1j * frequency[:, None]))

    def missed(self, probe: Probe) -> FloatArray:
        """Return what each feature does to each metric, less what lines between the points hold."""
        if probe not in self._missed:
            self._missed[probe] = self._first_order(probe)
        return self._missed[probe]

    def _first_order(self, probe: Probe) -> FloatArray:
        instrument, gain = probe.instrument, self.gain
        phase = "measured" if instrument.bench.phase == "measured" else "minimum"
        gradients = instrument.gradients(phase, probe.weights, ("gain", "phase"))
        shelves = sum(
            (probe.weights[:, part] @ self._shelves(probe.frequency[part])).real
            for part in _parts(len(probe.frequency))
        )
        effects = np.hstack([at_delays(probe.weights, probe.frequency).real, shelves])
        for part in _parts(len(gain.frequency)):
            shown = self.at(gain.frequency[part])
            effects -= gradients["gain"][:, 0, part] @ shown.real
            effects -= gradients["phase"][:, 0, part] @ shown.imag if "phase" in gradients else 0
        if gain.relative:
            # Such a table is tied to DC, and so also misses the feature from there to its reference.
            reference = np.array([gain.reference_frequency or gain.frequency[0]])
            effects += np.outer(probe.change(np.ones(len(probe.frequency))), self.at(reference)[0].real - 1)
        return np.asarray(effects)

    def seen_by(self, points: FloatArray) -> np.ndarray:
        """Return which features a table with these frequencies would show."""
        points = points[self._used(points)]
        return np.asarray(np.linalg.norm(_beside_trend(points) @ self.at(points).real, axis=0) >= _SEEN)

    @cached_property
    def seen(self) -> np.ndarray:
        return self.seen_by(self.gain.frequency)

    @cached_property
    def sizes(self) -> tuple[FloatArray, FloatArray]:
        """The sizes of the seen features that explain the points' roughness, and the covariance of these.

        This is sparse Bayesian regression: each feature and the noise have a variance, and together these
        make the data most likely. Features that the points cannot tell apart share the size, as covariance.
        """
        used = self._used(self.gain.frequency)
        points, rest = self.gain.frequency[used], _beside_trend(self.gain.frequency[used])
        columns, data = rest @ self.at(points).real[:, self.seen], rest @ np.log(self.gain.magnitude[used])
        noise = float(data @ data) / max(len(data), 1) / 2
        if noise < 1e-14 or not columns.size:
            return np.zeros(columns.shape[1]), np.zeros((columns.shape[1],) * 2)
        least, variances = 1e-4 * noise, np.full(columns.shape[1], 2 * noise / columns.shape[1])
        for _ in range(_ROUNDS):
            precision = np.linalg.inv(columns * variances @ columns.T + noise * np.eye(len(data)))
            pull, weighed = precision @ data, precision @ columns
            mean, spread = variances * (pull @ columns), variances
            variances = variances * abs(pull @ columns) / np.sqrt(np.sum(columns * weighed, axis=0))
            noise = max(noise * float(np.linalg.norm(pull) / np.sqrt(np.trace(precision))), least)
        return mean, np.diag(spread) - np.outer(spread, spread) * (columns.T @ weighed)

    def _used(self, points: FloatArray) -> np.ndarray:
        """Return the indices of the points in the pass band, thinned out if they are many."""
        count = int(np.sum(points <= _PASS_BAND * (self.gain.bandwidth or np.inf)))
        return np.unique(np.linspace(0, max(count - 1, 0), _MOST_POINTS).round().astype(int))


def at_delays(rows: ComplexArray, frequency: FloatArray) -> ComplexArray:
    """Return sum(row * exp(-2 pi j f tau)) for each row and each of `DELAYS`, by two ladders of angles."""
    side, sums = 12, []
    for part in _parts(len(frequency)):
        turn = np.exp(-2j * np.pi * _ECHO_STEP * frequency[part])
        fine = np.vander(turn, side + 1, increasing=True)
        coarse = np.vander(fine[:, -1], -(-len(DELAYS) // side), increasing=True).T
        first = rows[:, part] * np.exp(-2j * np.pi * DELAYS[0] * frequency[part])
        sums.append((first[:, None] * coarse) @ fine[:, :-1])
    return np.asarray(np.sum(sums, axis=0).reshape(len(rows), -1)[:, : len(DELAYS)])


def _beside_trend(points: FloatArray) -> FloatArray:
    """Return orthonormal rows that span all but a smooth roll-off, which is even in frequency."""
    terms = min(max(len(points) // 3, 2), 4)
    trend = np.vander((points / max(points[-1], 1.0)) ** 2, terms)
    return np.asarray(np.linalg.svd(trend)[0][:, terms:].T)


def _parts(count: int) -> list[slice]:
    return [slice(first, first + 4096) for first in range(0, count, 4096)]
