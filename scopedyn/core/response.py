"""Calibration data against frequency. Frequencies are in hertz and rise; uncertainties are standard ones."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin

SYSTEM_OHM = 50.0
MAX_POINTS = 200_001
MIN_GAIN_POINTS = 3


@dataclass(frozen=True, eq=False)
class Gain:
    """An oscilloscope's linear gain, with its absolute uncertainty and its phase in radians where known.

    `correlation` is the matrix between the points, and `incident` says that the gain is stated against the
    incident wave, so that it already holds the factor 1 + S11. A `relative` gain is one over its value at a
    reference frequency, and so lacks the error there. That is `reference_frequency`, where it is known.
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
    reference_frequency: float | None = None

    def __post_init__(self) -> None:
        _as_columns(self, "magnitude", "uncertainty", "phase", "phase_uncertainty")
        if len(self.frequency) < MIN_GAIN_POINTS:
            cause = f"too few points: {len(self.frequency)} cannot show a frequency response"
            remedy = f"Give at least {MIN_GAIN_POINTS}, and some beyond the roll-off."
            raise self._error(cause, f"{remedy} With only a bandwidth, pass --bandwidth instead.")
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

    def __post_init__(self) -> None:
        _as_columns(self, "s11", "uncertainty")

    @property
    def input_impedance(self) -> ComplexArray:
        """The impedance in ohms at each frequency: Z = Z0 (1 + S11) / (1 - S11).

        >>> Reflection([1e6, 1e9], [0, 0.2]).input_impedance.real.round(9).tolist()
        [50.0, 75.0]
        """
        return input_impedance(self.s11, self.reference_ohm)

    def to_network(self) -> Any:
        """Return a one-port scikit-rf `Network`, which has no place for the uncertainty.

        >>> network = Reflection([1e6, 1e9], [0, 0.2]).to_network()
        >>> Reflection.from_network(network).s11.real.tolist()
        [0.0, 0.2]
        """
        import skrf

        frequency = skrf.Frequency.from_f(self.frequency, unit="Hz")
        return skrf.Network(frequency=frequency, s=self.s11.reshape(-1, 1, 1), z0=self.reference_ohm)

    @classmethod
    def from_network(cls, network: Any, port: int | None = None) -> "Reflection":
        """Return the reflection at a port of a scikit-rf `Network`. Ports count from 1."""
        frequency, s, reference, origin = network_parts(network)
        if (port is None and len(reference) > 1) or not 1 <= (port or 1) <= len(reference) or port == 0:
            raise InputError(f"the network has {len(reference)} port(s)", "Name one with port=, from 1.")
        at = (port or 1) - 1
        return cls(frequency, s[:, at, at], float(reference[at].real), origin=origin)

    @property
    def largest_uncertainty(self) -> FloatArray | None:
        """The uncertainty in the direction where it is largest."""
        if self.covariance is None:
            return self.uncertainty
        return np.asarray(np.sqrt(np.maximum(np.linalg.eigvalsh(self.covariance)[:, -1], 0)))


@dataclass(frozen=True, eq=False)
class ReflectionMagnitude:
    """|S11| against 50 ohm with no phase, as a VSWR or a return loss gives it. `uncertainty` is absolute.

    With `limit`, the values are upper limits, as on a data sheet, and were not measured.
    """

    frequency: FloatArray
    magnitude: FloatArray
    uncertainty: FloatArray | None = None
    origin: Origin = field(default_factory=Origin)
    limit: bool = False

    def __post_init__(self) -> None:
        _as_columns(self, "magnitude", "uncertainty")

    @property
    def vswr(self) -> FloatArray:
        """The standing wave ratio, (1 + |S11|) / (1 - |S11|)."""
        return (1 + self.magnitude) / np.maximum(1 - self.magnitude, 1e-12)


@dataclass(frozen=True, eq=False)
class InsertionLoss:
    """A chain's |S21| between 50 ohm ports, with no phase. `uncertainty` is relative, as a `TwoPort`'s is.

    A `relative` one gives only the variation: |S21| over its nominal or its low-frequency value.
    """

    frequency: FloatArray
    magnitude: FloatArray
    uncertainty: FloatArray | None = None
    relative: bool = False
    origin: Origin = field(default_factory=Origin)

    def __post_init__(self) -> None:
        _as_columns(self, "magnitude", "uncertainty")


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


def renormalised(s: ComplexArray, reference: ComplexArray, waves: str = "power") -> ComplexArray:
    """Return S parameters against 50 ohm, from those against each port's `reference`."""
    from skrf.network import renormalize_s

    old = np.broadcast_to(reference, s.shape[:2]).copy()
    return np.asarray(renormalize_s(s, old, np.full_like(old, SYSTEM_OHM), s_def=waves))


def network_parts(network: Any) -> tuple[FloatArray, ComplexArray, ComplexArray, Origin]:
    """Return a scikit-rf `Network`'s frequencies, its S parameters, and each port's one real reference."""
    if not all(hasattr(network, name) for name in ("f", "s", "z0")):
        raise InputError(f"{quoted(network)} is no network", "Give a file's path or a scikit-rf Network.")
    s, reference = np.array(network.s, dtype=complex), np.array(network.z0, dtype=complex)
    if not len(s) or not np.isfinite(s).all():
        raise InputError("the Network is empty, or holds values that are not finite", "Correct them.")
    if (reference != reference[0]).any() or reference.imag.any():
        s, reference = renormalised(s, reference, network.s_def), np.full_like(reference, SYSTEM_OHM)
    note = f"the Network {quoted(network.name or '')} came from Python, so it has no checksum."
    return np.array(network.f, dtype=float), s, reference[0], Origin().noting(note)


def _as_columns(value: Gain | Reflection | ReflectionMagnitude | InsertionLoss, *names: str) -> None:
    """Turn a value's fields into arrays with one finite number for each of its rising frequencies."""
    file, shape = value.origin.name, np.shape(value.frequency)
    for name in ("frequency", *names):
        if getattr(value, name) is None:
            continue
        column = np.array(getattr(value, name), dtype=complex if name == "s11" else float)
        column = np.full(shape, column) if column.ndim == 0 else column
        if column.ndim != 1 or column.shape != shape:
            cause = f"{name} has shape {column.shape}, and frequency {shape}"
            raise InputError(cause, "Give one value for each frequency.", file=file)
        if not np.isfinite(column).all() or (name not in ("phase", "s11") and (column < 0).any()):
            raise InputError(f"{name} holds a value that is negative or not finite", "Correct it.", file=file)
        object.__setattr__(value, name, column)
    if (np.diff(value.frequency) <= 0).any():
        raise InputError(
            "the frequencies do not rise", "Sort the points, and merge repeated ones.", file=file
        )
