"""The measuring chain's response on a DFT grid, relative to the reference model, and its exact derivatives.

The reference model has a constant input resistance and unit gain, so a perfect instrument has response 1.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.response import SYSTEM_OHM, Gain, Reflection, TwoPort
from scopedyn.fitting.minimum_phase import minimum_phase, minimum_phase_adjoint
from scopedyn.propagation import chain
from scopedyn.propagation.doubts import Doubt
from scopedyn.propagation.interpolation import (
    MeasuredPhase,
    Spreading,
    final_order,
    interpolated,
    log_magnitude,
)

# Deviations of calibration points, or gradients with respect to them, by the name of their source:
#   "gain"     ln(gain)                          "s11"      real and imaginary part
#   "phase"    the measured phase, in radians    "chain N"  ln|S21| and phase of the Nth link
# Each array ends in the axes (parts, points).
BySource = Mapping[str, FloatArray]

# Beyond the data the gain may stay level, or fall faster than at their end by this many poles.
STEEPER_BY = 8.0


@dataclass(frozen=True, eq=False)
class Bench:
    """What is known of the measuring chain. `phase` is minimum, linear, measured or unknown."""

    gain: Gain
    reflection: Reflection | None = None
    links: tuple[TwoPort, ...] = ()
    phase: str = "unknown"
    source: str = "current"
    r_in: float = SYSTEM_OHM
    transfer_impedance: float | None = None
    interpolation: str = "pchip"
    doubts: tuple[Doubt, ...] = ()
    # What else a complete result needs, in words.
    lacking: tuple[str, ...] = ()

    @property
    def phases(self) -> tuple[str, ...]:
        """The phases to compute. An unknown one lies midway between the two."""
        return ("minimum", "linear") if self.phase == "unknown" else (self.phase,)

    @cached_property
    def final_order(self) -> float:
        return final_order(self.gain.frequency, self.gain.magnitude)

    @property
    def other_orders(self) -> tuple[float, float]:
        """The roll-offs beyond the data that bound the model's uncertainty."""
        return 0.0, self.final_order + STEEPER_BY

    def log_gain(self, frequency: FloatArray, order: float | None = None) -> FloatArray:
        """Return ln(gain), continued beyond the data with its final slope or as f^-order."""
        order = self.final_order if order is None else order
        return log_magnitude(self.gain.frequency, self.gain.magnitude, frequency, self.interpolation, order)

    def s11(self, frequency: FloatArray) -> ComplexArray:
        """Return S11, held at both ends. Without data, the input is the reference model's resistance."""
        if self.reflection is None:
            return np.full(len(frequency), (self.r_in - SYSTEM_OHM) / (self.r_in + SYSTEM_OHM), dtype=complex)
        s11 = interpolated(self.reflection.frequency, self.reflection.s11, frequency, self.interpolation)
        # An exact short or open circuit would divide by zero.
        return np.where(s11**2 == 1, s11 * (1 - 1e-9), s11)


@dataclass(frozen=True, eq=False)
class Coupling:
    """The voltage that the gain acts on, over the reference model's: scale (1 + own S) / (1 - source S)."""

    scale: ComplexArray
    own: float
    source: ComplexArray

    def at(self, s11: ComplexArray) -> ComplexArray:
        return self.scale * (1 + self.own * s11) / (1 - self.source * s11)

    def rates(self, s11: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Return p and q, with which S11 moved by d changes the coupling by (1 + p d) / (1 - q d)."""
        return self.own / (1 + self.own * s11), self.source / (1 - self.source * s11)


@dataclass(frozen=True, eq=False)
class Instrument:
    """A bench on even bins from DC to Nyquist."""

    bench: Bench
    frequency: FloatArray
    _log_gains: dict[tuple[str, float | None], ComplexArray] = field(default_factory=dict, repr=False)

    @cached_property
    def s11(self) -> ComplexArray:
        return self.bench.s11(self.frequency)

    @cached_property
    def coupling(self) -> Coupling:
        bench = self.bench
        wave, source = chain.cascade(bench.links, chain.SOURCE_REFLECTION[bench.source], self.frequency)
        ideal = (bench.r_in - SYSTEM_OHM) / (bench.r_in + SYSTEM_OHM)
        reference = abs(wave[0] * (1 + ideal) / (1 - source[0] * ideal))
        if bench.transfer_impedance:
            reference *= bench.transfer_impedance / chain.transfer_impedance(bench.links)
        # S11 stays against its file's own impedance, where its uncertainty holds. The source moves there.
        ohms = bench.reflection.reference_ohm if bench.reflection else SYSTEM_OHM
        step = (ohms - SYSTEM_OHM) / (ohms + SYSTEM_OHM)
        scale, source = wave / reference / (1 - step * source), (source - step) / (1 - step * source)
        # An incident-wave gain has 1 + S11 built in, so the coupling leaves it out.
        return (
            Coupling(scale, step, source)
            if bench.gain.incident
            else Coupling(scale * (1 + step), 1.0, source)
        )

    @cached_property
    def wide_frequency(self) -> FloatArray:
        """The bins continued to well past the data, as the gain up there sets the minimum phase down here."""
        reach = 4 * min(self.bench.gain.frequency[-1], 10e9) / self.frequency[-1]
        bins = (len(self.frequency) - 1) * int(np.clip(np.ceil(reach - 1e-9), 1, 8))
        return np.asarray(np.arange(bins + 1) * self.frequency[1])

    @cached_property
    def spreadings(self) -> Mapping[str, Spreading]:
        """How each source's deviations reach the bins."""
        bench = self.bench
        found = {"gain": Spreading(bench.gain.frequency, self.wide_frequency)}
        if bench.phase == "measured":
            found["phase"] = Spreading(bench.gain.frequency, self.frequency)
        if bench.reflection:
            found["s11"] = Spreading(bench.reflection.frequency, self.frequency)
        for number, link in enumerate(bench.links, 1):
            found[f"chain {number}"] = Spreading(link.frequency, self.frequency)
        return found

    def log_gain(self, phase: str, order: float | None = None) -> ComplexArray:
        """Return ln(H), with its phase unwrapped. `order` replaces the final slope beyond the data."""
        if (phase, order) not in self._log_gains:
            gain = self.bench.gain
            own = self._with_phase(self.bench.log_gain(self.wide_frequency, order), phase)
            if phase == "measured" and gain.phase is not None:
                measured = MeasuredPhase.of(gain.frequency, gain.phase, gain.magnitude)
                own = own + 1j * measured.at(self.frequency, self.bench.interpolation)
            self._log_gains[phase, order] = own
        return self._log_gains[phase, order]

    def gain(self, phase: str, order: float | None = None) -> ComplexArray:
        return np.asarray(np.exp(self.log_gain(phase, order)))

    def response(self, phase: str, order: float | None = None) -> ComplexArray:
        """Return the whole chain's response under the phase "minimum", "linear" or "measured"."""
        return self.gain(phase, order) * self.coupling.at(self.s11)

    def midway(self, order: float | None = None) -> ComplexArray:
        """Return the response with the stated phase or, where that is unknown, midway between its bounds."""
        first, *others = (self.response(phase, order) for phase in self.bench.phases)
        return first * np.exp(0.5j * np.unwrap(np.angle(others[0] * first.conj()))) if others else first

    def change(self, phase: str, deviations: BySource) -> ComplexArray:
        """Return the factor by which deviations of the calibration points change the response."""
        exponent, factor = np.zeros(len(self.frequency), dtype=complex), np.ones(1, dtype=complex)
        for name, parts in deviations.items():
            moved = self.spreadings[name].to_bins(parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1])
            if name == "s11":
                own, source = self.coupling.rates(self.s11)
                factor = (1 + moved * own) / (1 - moved * source)
            else:
                exponent += (
                    self._with_phase(moved, phase)
                    if name == "gain"
                    else moved * (1j if name == "phase" else 1)
                )
        return np.asarray(factor * np.exp(exponent))

    def gradients(self, phase: str, weights: ComplexArray, only: Collection[str] = ()) -> BySource:
        """Return the gradients of quantities that change by Re sum(weights * d ln(response)), a row each.

        This is the adjoint of `change`. Each gradient has the shape (quantities, parts, points). They are
        those of every source, or `only` of some.
        """
        found = {}
        for name, spreading in self.spreadings.items():
            if only and name not in only:
                continue
            if name == "gain":
                wide = np.pad(weights, [(0, 0), (0, len(self.wide_frequency) - len(self.frequency))])
                parts = [wide.real + minimum_phase_adjoint(-wide.imag) if phase == "minimum" else wide.real]
            elif name == "s11":
                by_s11 = weights * np.add(*self.coupling.rates(self.s11))
                parts = [by_s11.real, -by_s11.imag]
            else:
                parts = [-weights.imag] if name == "phase" else [weights.real, -weights.imag]
            found[name] = np.stack([spreading.to_points(part) for part in parts], axis=1)
        return found

    def mean_gradients(self, weights: Mapping[str, ComplexArray]) -> BySource:
        """Return the gradients of the midpoint between the phases, from each phase's weights."""
        each = [self.gradients(phase, own) for phase, own in weights.items()]
        return {name: np.mean([gradients[name] for gradients in each], axis=0) for name in each[0]}

    def minimum_phase_by_point(self, bins: int) -> FloatArray:
        """Return, as columns, the minimum phase on the first `bins` bins for a unit of each ln(gain)."""
        spreading = self.spreadings["gain"]
        points = np.arange(len(spreading.points))
        return np.column_stack(
            [minimum_phase(spreading.to_bins(1.0 * (points == i)))[:bins].copy() for i in points]
        )

    def _with_phase(self, wide_log_gain: FloatArray, phase: str) -> ComplexArray:
        bins = len(self.frequency)
        angle = minimum_phase(wide_log_gain)[:bins] if phase == "minimum" else 0
        return np.asarray(wide_log_gain[:bins] + 1j * angle)
