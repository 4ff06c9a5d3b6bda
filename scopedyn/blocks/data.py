"""Calibration points as functions of frequency, by the same rules as in `characterise`."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.errors import InputError, choice, quoted
from scopedyn.core.response import Gain
from scopedyn.fitting.minimum_phase import analog_minimum_phase
from scopedyn.propagation.instrument import Bench
from scopedyn.propagation.interpolation import MeasuredPhase

T = TypeVar("T")
_READERS = {"Gain": "read_gain", "Reflection": "read_reflection", "Waveform": "read_waveforms"}


def expected(kind: type[T], given: object) -> T:
    """Return a value of this kind, and refuse any other, such as the name of its file."""
    if not isinstance(given, kind):
        name = kind.__name__
        remedy = f"Read one with scopedyn.{_READERS[name]}, or make a scopedyn.{name} from arrays."
        raise InputError(f"{quoted(given)} is not a {name}", remedy)
    return given


def response_of(gain: Gain, phase: str) -> Callable[[FloatArray], ComplexArray]:
    """Return a gain with the phase "minimum", "linear" or "measured". A linear one has no delay."""
    bench, phase = Bench(gain), choice(phase, ("minimum", "linear", "measured"), "phase")
    angle: Callable[[FloatArray], FloatArray] = np.zeros_like
    if phase == "minimum":
        angle = analog_minimum_phase(
            bench.log_gain, gain.frequency[gain.frequency > 0][0], gain.frequency[-1]
        )
    elif phase == "measured":
        angle = _measured(gain, bench.interpolation)
    return lambda frequency: np.exp(bench.log_gain(frequency) + 1j * angle(frequency))


def _measured(gain: Gain, interpolation: str) -> Callable[[FloatArray], FloatArray]:
    """Return the measured phase with its delay and any inversion, which the model of the metrics drops."""
    if gain.phase is None:
        raise InputError(
            "this gain has no measured phase", 'Choose "minimum" or "linear".', file=gain.origin.name
        )
    own = MeasuredPhase.of(gain.frequency, gain.phase, gain.magnitude)
    inversion = gain.phase[0] - own.rest[0] + 2 * np.pi * own.delay * gain.frequency[0]
    return lambda frequency: own.at(frequency, interpolation) - 2 * np.pi * own.delay * frequency + inversion
