"""The instrument's response under many draws of its calibration errors at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.propagation.linear import Reading

# Each source's errors, with shape (parts, points, trials).
Draws = Mapping[str, NDArray[Any]]
# Real and imaginary parts. numpy's complex arithmetic is several times slower than its real one.
_Pair = tuple[NDArray[Any], NDArray[Any]]


def count_of(draws: Draws) -> int:
    return int(next(iter(draws.values())).shape[-1])


@dataclass(frozen=True, eq=False)
class ResponseChange:
    """`Instrument.change` for many trials at once, on the lowest bins."""

    bins: int
    dtype: Any
    # Sparse maps from each source's points to the bins. That of S11 gives p d and the conjugate of -q d.
    spreadings: Mapping[str, Any]
    minimum_phase: NDArray[Any] | None
    # The delay in seconds for a unit change of each ln(gain). It changes no metric, and is left out of the
    # minimum phase, so that the pulse stays in its windows.
    delay: FloatArray | None

    @classmethod
    def of(cls, reading: Reading, phase: str, bins: int, dtype: Any) -> "ResponseChange":
        instrument = reading.instrument
        spreadings = {name: instrument.spreadings[name].matrix[:bins] for name in reading.errors}
        if "s11" in spreadings:
            own, source = (factor[:bins] for factor in instrument.coupling.rates(instrument.s11))
            spreadings["s11"] = _coupling_map(spreadings["s11"], own, source)
        hilbert = delay = None
        if phase == "minimum" and "gain" in reading.errors:
            omega = 2 * np.pi * instrument.frequency[:bins]
            weight = omega * abs(reading.outputs[phase][0].amplitude[:bins] * omega) ** 2
            by_point = instrument.minimum_phase_by_point(bins)
            delay = -(weight @ by_point) / (weight @ omega)
            hilbert = (by_point + np.outer(omega, delay)).astype(dtype)
        return cls(bins, dtype, {name: own.astype(dtype) for name, own in spreadings.items()}, hilbert, delay)

    def less_one(self, draws: Draws) -> _Pair:
        """Return the factor less one, with shape (bins, trials)."""
        logs, angles = [], []
        for name, parts in draws.items():
            if name == "phase":
                angles.append(self.spreadings[name] @ parts[0])
            elif name != "s11":
                logs.append(self.spreadings[name] @ parts[0])
                angles += [self.spreadings[name] @ part for part in parts[1:]]
        if self.minimum_phase is not None:
            angles.append(self.minimum_phase @ draws["gain"][0])
        size = sum(logs[1:], logs[0]) if logs else np.zeros((self.bins, count_of(draws)), self.dtype)
        np.exp(size, out=size)
        turn = None
        if angles:
            angle = sum(angles[1:], angles[0])
            turn = np.cos(angle), np.sin(angle, out=angle)
        if "s11" in draws:
            coupling = self._coupling(draws["s11"], size)
            turn = _times(coupling, turn) if turn else coupling
        real, imaginary = turn or (np.ones_like(size), np.zeros_like(size))
        real *= size
        real -= 1
        imaginary *= size
        return real, imaginary

    def _coupling(self, moved: NDArray[Any], size: NDArray[Any]) -> _Pair:
        """Return (1 + p d) times the conjugate of (1 - q d), and divide `size` by |1 - q d| squared."""
        parts = (self.spreadings["s11"] @ moved.reshape(-1, moved.shape[-1])).reshape(4, *size.shape)
        parts[0] += 1
        parts[2] += 1
        below = np.square(parts[2])
        below += np.square(parts[3])
        size /= below
        return _times((parts[0], parts[1]), (parts[2], parts[3]))


def _coupling_map(spreading: Any, own: ComplexArray, source: ComplexArray) -> Any:
    from scipy.sparse import block_array, diags_array

    rows = [
        (own.real, -own.imag),
        (own.imag, own.real),
        (-source.real, source.imag),
        (source.imag, source.real),
    ]
    return block_array([[diags_array(factor) @ spreading for factor in row] for row in rows], format="csr")


def _times(a: _Pair, b: _Pair) -> _Pair:
    """Return a product, in the memory of both factors, as fresh arrays of this size cost more than sums."""
    cross = a[0] * b[1]
    np.multiply(a[0], b[0], out=a[0])
    np.subtract(a[0], np.multiply(a[1], b[1], out=b[1]), out=a[0])
    np.multiply(a[1], b[0], out=a[1])
    np.add(a[1], cross, out=a[1])
    return a
