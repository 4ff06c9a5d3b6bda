"""Modified nodal analysis between terminated ports, batched over trials and frequencies."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from scopedyn.circuits.circuit import GROUND, PASSIVE, PORT_OHM, WITH_BRANCH, Circuit, Part
from scopedyn.circuits.elimination import Pivot, Position, eliminate, plan
from scopedyn.core import caps
from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.units import si

UNKNOWNS = 200
_DENSE_ENTRIES = 500_000  # at a time, which bounds the memory
_SPARSE_STEPS = 20_000  # Past these, the arrays that fit in memory are too short to pay for Python's steps.
_WORST_CONDITION = 1e13


class Network:
    """A circuit's equations at fixed frequencies. `parts` are all its elements but the current sensors."""

    def __init__(
        self, circuit: Circuit, parts: Sequence[Part], frequencies: FloatArray, scales: FloatArray
    ) -> None:
        """`scales` turn the parts' values into those about which the circuit is analysed."""
        self.circuit, self.parts, self.frequencies = circuit, tuple(parts), frequencies
        self._s: ComplexArray = np.asarray(2j * np.pi * frequencies, dtype=complex)
        self.values = np.array([part.element.value for part in parts]) * scales
        nodes = dict.fromkeys(node for own in circuit.elements for node in own.nodes if node != GROUND)
        branches = [
            f"current of {own.name.casefold()}" for own in circuit.elements if own.kind in WITH_BRANCH
        ]
        self._index = {name: i for i, name in enumerate([*nodes, *branches])}
        self.size = len(self._index)
        caps.at_most(
            self.size, UNKNOWNS, "nodes and source currents", "Split the circuit.", file=circuit.origin.name
        )
        # BLAS threads only slow matrices this small down.
        with np.errstate(all="ignore"), threadpool_limits(1):
            self.scattering = self._scattering()
            self._pivots, self.cost = self._plan()

    @property
    def nominal_db(self) -> FloatArray:
        """The attenuation at each frequency, -20 log10 |S21|."""
        return np.asarray(-20 * np.log10(abs(self.scattering[:, 1, 0])))

    def attenuation_db(self, factors: FloatArray) -> FloatArray:
        """Return the attenuation by frequency and trial. `factors` scale the values, a row a part."""
        values, s = self.values[:, None] * factors, self._s
        if self._pivots is None:
            trials = np.repeat(values, len(s), axis=1)
            s21 = self._solved(trials, np.tile(s, factors.shape[1]))[:, 1, 0].reshape(-1, len(s)).T
        else:
            s21 = eliminate(self._entries(values, s[:, None]), self._pivots)
        return np.asarray(np.broadcast_to(-20 * np.log10(abs(s21)), (len(s), factors.shape[1])))

    def _stamps(
        self, values: FloatArray, s: ComplexArray
    ) -> Iterator[tuple[Sequence[str], Sequence[str], Any]]:
        """Yield a pair of equations, a pair of unknowns, and their link, which enters as + - over - +."""
        for port in self.circuit.ports:
            yield (port,), (port,), 1 / PORT_OHM
        value_of = {part.element: (part, value) for part, value in zip(self.parts, values, strict=True)}
        for element in self.circuit.elements:
            ends, own = element.nodes[:2], (f"current of {element.name.casefold()}",)
            control = (f"current of {element.sensed.casefold()}",) if element.sensed else element.nodes[2:]
            if element.kind in WITH_BRANCH:
                yield ends, own, 1.0
                yield own, ends, 1.0
            if element.kind in PASSIVE:
                yield ends, ends, _admittance(*value_of[element], s)
            elif element.kind in "EH":
                yield own, control, -value_of[element][1]
            elif element.kind in "FG":
                yield ends, control, value_of[element][1]

    def _entries(self, values: FloatArray, s: ComplexArray) -> dict[Position, Any]:
        """Return the matrix, bordered so that its Schur complement is S21."""
        source, load = (self._index[port] for port in self.circuit.ports)
        entries: dict[Position, Any] = {(source, self.size): 2 / PORT_OHM, (self.size, load): -1.0}
        for equations, unknowns, link in self._stamps(values, s):
            signed = (link, -link)
            for i, equation in enumerate(equations):
                for j, unknown in enumerate(unknowns):
                    if GROUND not in (equation, unknown):
                        at = self._index[equation], self._index[unknown]
                        entries[at] = entries[at] + signed[i ^ j] if at in entries else signed[i ^ j]
        return entries

    def _dense(self, values: FloatArray, s: ComplexArray) -> ComplexArray:
        matrices = np.zeros((len(s), self.size + 1, self.size + 1), dtype=complex)
        for (row, column), entry in self._entries(values, s).items():
            matrices[:, row, column] = entry
        return matrices

    def _solved(self, values: FloatArray, s: ComplexArray) -> ComplexArray:
        """Return the S matrix for each column of `values` and its `s`, by LAPACK with pivoting."""
        ports = [self._index[port] for port in self.circuit.ports]
        drive = np.zeros((1, self.size, 2))
        drive[0, ports, [0, 1]] = 2 / PORT_OHM
        step = max(_DENSE_ENTRIES // self.size**2, 1)
        pieces = [slice(first, first + step) for first in range(0, len(s), step)]
        voltages = [
            np.linalg.solve(self._dense(values[:, at], s[at])[:, :-1, :-1], drive)[:, ports] for at in pieces
        ]
        return np.asarray(np.concatenate(voltages) - np.eye(2))

    def _samples(self) -> ComplexArray:
        """Return the nominal matrices at a few frequencies across the band."""
        ordered = np.sort(self.frequencies)
        chosen = np.unique(np.linspace(0, len(ordered) - 1, 9).astype(int))
        return self._dense(self.values[:, None], 2j * np.pi * ordered[chosen])

    def _scattering(self) -> ComplexArray:
        s = self._s
        try:
            scattering = self._solved(np.repeat(self.values[:, None], len(s), axis=1), s)
            sound = (
                np.isfinite(scattering).all() and _condition(self._samples()[:, :-1, :-1]) < _WORST_CONDITION
            )
        except np.linalg.LinAlgError:
            sound = False
        if not sound:
            raise self.circuit.error(
                "the circuit's equations have no single solution, or one that rounding would spoil",
                "Look for a loop of voltage sources, and for values many decades too large or small.",
            )
        blocked = abs(scattering[:, 1, 0]) < 1e-30
        if blocked.any():
            cause = f"no signal reaches {self.circuit.ports[1]} at {si(self.frequencies[blocked][0], 'Hz')}"
            raise self.circuit.error(cause, "Check the nodes' names along the signal's path.")
        return scattering

    def _plan(self) -> tuple[tuple[Pivot, ...] | None, int]:
        """Return the fast elimination, if it repeats LAPACK's answer and saves work, and the cost."""
        entries = self._entries(self.values[:, None], self._s)
        pivots = plan(self._samples(), entries)
        cost = sum(len(pivot.rows) * len(pivot.columns) + 1 for pivot in pivots) + 2 * len(self.parts)
        dense_cost = self.size**3 // 20 + 10 * self.size**2
        if cost < min(dense_cost, _SPARSE_STEPS) and np.allclose(
            eliminate(entries, pivots), self.scattering[:, 1, 0], rtol=1e-8, atol=0
        ):
            return pivots, cost
        return None, dense_cost


def _admittance(part: Part, value: FloatArray, s: ComplexArray) -> Any:
    kind = part.element.kind
    if kind == "C" and not (part.esr or part.esl):
        return s * value
    if kind == "R" and not part.esl:
        return 1 / (value + part.esr)
    own = value if kind == "R" else s * value if kind == "L" else (1 / s) * (1 / value)
    return 1 / (own + (part.esr + s * part.esl))


def _condition(matrices: ComplexArray) -> float:
    """Return the largest condition number once the scales of rows and columns are evened out."""
    for _ in range(8):
        for axis in (1, 2):
            matrices = matrices / np.sqrt(abs(matrices).max(axis=axis, keepdims=True))
    return float(np.linalg.cond(matrices).max()) if np.isfinite(matrices).all() else np.inf
