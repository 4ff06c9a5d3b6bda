"""Calibration data against frequency. Frequencies are in hertz and rise; uncertainties are standard ones."""

from dataclasses import dataclass, field

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin

SYSTEM_OHM = 50.0
MAX_POINTS = 200_001
MIN_GAIN_POINTS = 3


@dataclass(frozen=True, eq=False)
class Gain:
    """An oscilloscope's linear gain, with its absolute uncertainty and its phase in radians where known.

    `correlation` is the matrix between the points, and `incident` says that the gain is stated against the
    incident wave, so that it already holds the factor 1 + S11. A `relative` gain is one over its value at a
    reference frequency, and so lacks the error there.
    """

    frequency: FloatArray
    magnitude: FloatArray
    uncertainty: FloatArray | None = None
    phase: FloatArray | None = None
    phase_uncertainty: FloatArray | None = None
    correlation: FloatArray | None = None
    incident: bool = False
    relative: bool = False
    origin: Origin = field(default_factory=Origin)

    def __post_init__(self) -> None:
        for name in ("frequency", "magnitude", "uncertainty", "phase", "phase_uncertainty"):
            if getattr(self, name) is None:
                continue
            values = np.array(getattr(self, name), dtype=float)
            values = np.full(np.shape(self.frequency), values) if values.ndim == 0 else values
            if values.ndim != 1 or values.shape != np.shape(self.frequency):
                shapes = f"has shape {values.shape}, and frequency {np.shape(self.frequency)}"
                raise self._error(f"{name} {shapes}", "Give one value for each frequency.")
            if not np.isfinite(values).all() or (name != "phase" and (values < 0).any()):
                raise self._error(f"{name} holds a value that is negative or not finite", "Correct it.")
            object.__setattr__(self, name, values)
        if len(self.frequency) < MIN_GAIN_POINTS:
            cause = f"too few points: {len(self.frequency)} cannot show a frequency response"
            raise self._error(cause, f"Give at least {MIN_GAIN_POINTS}, and some beyond the roll-off.")
        if (np.diff(self.frequency) <= 0).any():
            raise self._error("the frequencies do not rise", "Sort the points, and merge repeated ones.")
        if (self.magnitude <= 0).any():
            raise self._error("a gain is zero", "Give linear gains above zero.")

    def _error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, file=self.origin.name)

    @property
    def log_uncertainty(self) -> FloatArray | None:
        """The uncertainty of ln(gain): u / gain, bent by asinh so that it stays sound in the stop band."""
        return None if self.uncertainty is None else np.arcsinh(self.uncertainty / self.magnitude)

    @property
    def bandwidth(self) -> float | None:
        """The frequency past which the gain stays 3 dB below its first point, or None if it does not."""
        level = self.magnitude / self.magnitude[0]
        last = int(np.flatnonzero(level >= 0.5**0.5)[-1])
        if last == len(level) - 1:
            return None
        pair = [last + 1, last]
        return float(np.interp(np.log(0.5**0.5), np.log(level[pair]), self.frequency[pair]))


@dataclass(frozen=True, eq=False)
class Reflection:
    """S11 against `reference_ohm`. `uncertainty` is that of the real part, and of the imaginary part.

    `covariance`, where a certificate gives one, has a 2 x 2 matrix of those parts at each frequency.
    """

    frequency: FloatArray
    s11: ComplexArray
    reference_ohm: float = SYSTEM_OHM
    uncertainty: FloatArray | None = None
    covariance: FloatArray | None = None
    origin: Origin = field(default_factory=Origin)

    @property
    def largest_uncertainty(self) -> FloatArray | None:
        """The uncertainty in the direction where it is largest."""
        if self.covariance is None:
            return self.uncertainty
        return np.asarray(np.sqrt(np.maximum(np.linalg.eigvalsh(self.covariance)[:, -1], 0)))


@dataclass(frozen=True, eq=False)
class TwoPort:
    """S parameters against 50 ohm, with shape (points, 2, 2). `uncertainty` is that of S21, relative."""

    frequency: FloatArray
    s: ComplexArray
    uncertainty: FloatArray | None = None
    origin: Origin = field(default_factory=Origin)


def input_impedance(s11: ComplexArray, reference_ohm: float = SYSTEM_OHM) -> ComplexArray:
    """Return Zin in ohms. `reflection_of` is its inverse."""
    return reference_ohm * (1 + s11) / (1 - s11)


def reflection_of(impedance: ComplexArray, reference_ohm: float = SYSTEM_OHM) -> ComplexArray:
    """Return the reflection of an impedance in ohms: S11 = (Z - Z0) / (Z + Z0)."""
    return (impedance - reference_ohm) / (impedance + reference_ohm)
