"""What any implementation of the chain must do. Expected values come from formulas, not from scopedyn's own.

`tolerance` is a share of the largest expected value, and `examples` the number of cases.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from numpy.typing import ArrayLike

from scopedyn.core.arrays import FloatArray
from scopedyn.core.response import Gain, Reflection
from scopedyn.core.waveform import Waveform
from scopedyn.strategies.data import gains, pulses, reflections

Response = Callable[[FloatArray], Any]
# It may return a waveform or its samples, and an envelope's bounds as functions or as values at the points.
Propagate = Callable[[Waveform, Response], Waveform | ArrayLike]

_CORNERS = st.integers(5, 40).map(lambda tenths: tenths * 1e8)
_FACTORS = st.integers(-50, 50).map(lambda tenths: tenths / 10)


def _for_all(examples: int, *drawn: st.SearchStrategy[Any]) -> Callable[[Callable[..., None]], None]:
    """Return a decorator that runs a property at once."""
    fixed = settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=(Phase.generate, Phase.shrink),
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    return lambda holds: fixed(given(*drawn)(holds))()


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


def _same(found: ArrayLike, wanted: ArrayLike, tolerance: float, fault: str) -> None:
    found, wanted = np.asarray(found), np.asarray(wanted)
    _require(found.shape == wanted.shape, f"{fault}: the shape is {found.shape}, not {wanted.shape}")
    share = abs(found - wanted).max() / abs(wanted).max()
    _require(share <= tolerance, f"{fault}: off by {share:.2g} of the largest value")


def _output(propagate: Propagate, waveform: Waveform, response: Response) -> FloatArray:
    out = propagate(waveform, response)
    if not isinstance(out, Waveform):
        return np.asarray(out, dtype=float)
    _require((out.start, out.interval) == (waveform.start, waveform.interval), "the time axis has changed")
    return out.samples


def _low_pass(corner: float) -> Response:
    return lambda frequency: 0.9 / (1 + 1j * frequency / corner) ** 4


def check_round_trip(propagate: Propagate, *, tolerance: float = 1e-6, examples: int = 25) -> None:
    """Check that a response of 1 returns the pulse."""

    @_for_all(examples, pulses())
    def holds(pulse: Waveform) -> None:
        out = _output(propagate, pulse, lambda frequency: np.ones(np.shape(frequency), dtype=complex))
        _same(out, pulse.samples, tolerance, "a response of 1 changes the pulse")


def check_linearity(propagate: Propagate, *, tolerance: float = 1e-6, examples: int = 25) -> None:
    """Check that a weighted sum of two inputs gives that sum of their outputs."""

    @_for_all(examples, pulses(), _CORNERS, _FACTORS)
    def holds(pulse: Waveform, corner: float, factor: float) -> None:
        other = np.roll(pulse.samples, 50)
        first, second, both = (
            _output(propagate, replace(pulse, samples=samples), _low_pass(corner))
            for samples in (pulse.samples, other, pulse.samples + factor * other)
        )
        _same(both, first + factor * second, tolerance, "the output of a sum is not the sum of the outputs")


def check_delay(propagate: Propagate, *, tolerance: float = 1e-6, examples: int = 25) -> None:
    """Check that a lag of whole samples shifts the pulse later, and that nothing wraps around."""

    @_for_all(examples, pulses(), st.integers(1, 3000))
    def holds(pulse: Waveform, lag: int) -> None:
        out = _output(
            propagate, pulse, lambda frequency: np.exp(-2j * np.pi * frequency * lag * pulse.interval)
        )
        _same(out, np.r_[np.zeros(lag), pulse.samples[:-lag]], tolerance, "a delay does not shift the pulse")


def check_energy(propagate: Propagate, *, tolerance: float = 1e-6, examples: int = 25) -> None:
    """Check Parseval's theorem: an all-pass keeps the pulse's energy."""

    @_for_all(examples, pulses(), _CORNERS)
    def holds(pulse: Waveform, corner: float) -> None:
        out = _output(propagate, pulse, lambda frequency: np.exp(-2j * np.arctan(frequency / corner)))
        _same(out @ out, pulse.samples @ pulse.samples, tolerance, "an all-pass changes the energy")


def check_offset(propagate: Propagate, *, tolerance: float = 1e-6, examples: int = 25) -> None:
    """Check that a step on an offset starts and ends at its two levels, times the gain at DC."""

    @_for_all(examples, pulses(), _CORNERS, _FACTORS)
    def holds(pulse: Waveform, corner: float, offset: float) -> None:
        step = replace(pulse, samples=offset + (1 + np.tanh(pulse.times / 0.5e-9)) / 2)
        ends = _output(propagate, step, _low_pass(corner))[[0, -1]]
        _same(ends, [0.9 * offset, 0.9 * (offset + 1)], tolerance, "a step does not keep its levels")


def check_impedance(
    impedance: Callable[[Reflection], ArrayLike], *, tolerance: float = 1e-9, examples: int = 25
) -> None:
    """Check that an input impedance gives back S11, against the reflection's own reference."""

    @_for_all(examples, reflections())
    def holds(reflection: Reflection) -> None:
        ohms, reference = np.asarray(impedance(reflection)), reflection.reference_ohm
        _same(2 * ohms / (ohms + reference), 1 + reflection.s11, tolerance, "the impedance has another S11")


def _check_bounds(
    envelope: Callable[[Any], Iterable[Any]],
    data: Gain | Reflection,
    nominal: FloatArray,
    half: FloatArray,
    tolerance: float,
) -> None:
    """Check the bounds' magnitudes at the points, with the stated uncertainty and with none."""
    for own, width, fault in (
        (data, half, "the bounds are not a standard uncertainty above and below the nominal"),
        (replace(data, uncertainty=0 * half), 0 * half, "the bounds do not meet at zero uncertainty"),
    ):
        found = [
            abs(np.asarray(bound(own.frequency) if callable(bound) else bound)) for bound in envelope(own)
        ]
        _same(found, [nominal + width, nominal - width], tolerance, fault)


def check_impedance_envelope(
    envelope: Callable[[Reflection], Iterable[Any]], *, tolerance: float = 1e-9, examples: int = 25
) -> None:
    """Check that the upper and lower bounds have the magnitudes |Zin| (1 ± 2 u / |1 - S11^2|)."""

    @_for_all(examples, reflections())
    def holds(reflection: Reflection) -> None:
        s11, u = reflection.s11, np.asarray(reflection.uncertainty)
        ohms = np.asarray(reflection.reference_ohm * abs((1 + s11) / (1 - s11)), dtype=float)
        _check_bounds(envelope, reflection, ohms, ohms * 2 * u / abs(1 - s11**2), tolerance)


def check_gain_envelope(
    envelope: Callable[[Gain], Iterable[Any]], *, tolerance: float = 1e-9, examples: int = 25
) -> None:
    """Check that the upper and lower bounds have the magnitudes |H| ± u."""

    @_for_all(examples, gains())
    def holds(gain: Gain) -> None:
        _check_bounds(envelope, gain, gain.magnitude, np.asarray(gain.uncertainty), tolerance)


def check_fit(fit: Callable[[Gain], Any], *, tolerance: float = 0.05, examples: int = 10) -> None:
    """Check that a digital fit, which has `zpk` and `rate`, is real and stable, and follows the gain."""

    @_for_all(examples, gains())
    def holds(gain: Gain) -> None:
        found = fit(gain)
        zeros, poles, factor = found.zpk
        _require((abs(np.asarray(poles)) < 1).all(), "a pole lies on or outside the unit circle")
        z = np.exp(2j * np.pi * np.outer([1, -1], gain.frequency) / found.rate)[..., None]
        response, mirrored = factor * np.prod(z - zeros, axis=-1) / np.prod(z - poles, axis=-1)
        _same(mirrored.conj(), response, 1e-6, "the filter's coefficients are not real")
        _same(abs(response), gain.magnitude, tolerance, "the fit misses the gain")
