"""The instrument's response under many draws of its calibration errors at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scopedyn.core.arrays import FloatArray
from scopedyn.propagation.linear import Reading

# Each source's errors, with shape (parts, points, trials).
Draws = Mapping[str, NDArray[Any]]


def count_of(draws: Draws) -> int:
    return int(next(iter(draws.values())).shape[-1])


@dataclass(frozen=True, eq=False)
class ResponseChange:
    """`Instrument.change` for many trials at once, on the lowest bins, in real arithmetic for speed."""

    bins: int
    dtype: Any
    spreadings: Mapping[str, Any]
    minimum_phase: NDArray[Any] | None
    # The delay in seconds for a unit change of each ln(gain). It changes no metric, and is left out of the
    # minimum phase, so that the pulse stays in its windows.
    delay: FloatArray | None
    # S11 moved by d changes the response by the factor 1 + d * rate / (1 - d * source).
    rate: tuple[NDArray[Any], NDArray[Any]]
    source: tuple[NDArray[Any], NDArray[Any]]

    @classmethod
    def of(cls, reading: Reading, phase: str, bins: int, dtype: Any) -> "ResponseChange":
        instrument = reading.instrument
        spreadings = {
            name: instrument.spreadings[name].matrix[:bins].astype(dtype) for name in reading.errors
        }
        hilbert = delay = None
        if phase == "minimum" and "gain" in reading.errors:
            omega = 2 * np.pi * instrument.frequency[:bins]
            weight = omega * abs(reading.outputs[phase][0].amplitude[:bins] * omega) ** 2
            by_point = instrument.minimum_phase_by_point(bins)
            delay = -(weight @ by_point) / (weight @ omega)
            hilbert = (by_point + np.outer(omega, delay)).astype(dtype)
        own, source = (factor[:bins, None] for factor in instrument.coupling.rates(instrument.s11))
        pairs = [(factor.real.astype(dtype), factor.imag.astype(dtype)) for factor in (own + source, source)]
        return cls(bins, dtype, spreadings, hilbert, delay, *pairs)

    def less_one(self, draws: Draws) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the real and imaginary parts of the factor less one, with shape (bins, trials)."""
        logs, angles = [], []
        for name, parts in draws.items():
            if name != "s11":
                moved = [self.spreadings[name] @ np.ascontiguousarray(part) for part in parts]
                logs += moved[: name != "phase"]
                angles += moved[name != "phase" :]
        if self.minimum_phase is not None:
            angles.append(self.minimum_phase @ draws["gain"][0])
        size = np.exp(sum(logs[1:], logs[0])) if logs else np.ones((self.bins, count_of(draws)), self.dtype)
        if angles:
            angle = sum(angles[1:], angles[0])
            real, imaginary = np.cos(angle), np.sin(angle)
            real *= size
            imaginary *= size
        else:
            real, imaginary = size, np.zeros_like(size)
        if "s11" in draws:
            moved_pair = tuple(self.spreadings["s11"] @ np.ascontiguousarray(part) for part in draws["s11"])
            extra_real, extra_imaginary = _times((real, imaginary), self._coupling_less_one(moved_pair))
            real -= 1
            real += extra_real
            imaginary += extra_imaginary
        else:
            real -= 1
        return real, imaginary

    def _coupling_less_one(self, moved: tuple[NDArray[Any], ...]) -> tuple[NDArray[Any], NDArray[Any]]:
        below_real, below_imaginary = _times(moved, self.source)
        np.subtract(1, below_real, out=below_real)
        # 1 - d * source has the imaginary part -below_imaginary, so this pair is its conjugate.
        real, imaginary = _times(_times(moved, self.rate), (below_real, below_imaginary))
        below_real *= below_real
        below_imaginary *= below_imaginary
        below_real += below_imaginary
        real /= below_real
        imaginary /= below_real
        return real, imaginary


def _times(a: tuple[NDArray[Any], ...], b: tuple[NDArray[Any], ...]) -> tuple[NDArray[Any], NDArray[Any]]:
    real, imaginary, scratch = a[0] * b[0], a[0] * b[1], a[1] * b[1]
    real -= scratch
    imaginary += np.multiply(a[1], b[0], out=scratch)
    return real, imaginary
