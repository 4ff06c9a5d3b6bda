"""The envelopes of Baran and Sroka, as functions of frequency that `propagate` takes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from scopedyn import envelopes
from scopedyn.blocks.data import expected, response_of
from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.errors import InputError, choice, quoted
from scopedyn.core.response import Gain, Reflection, input_impedance
from scopedyn.fitting.filters import at_any_frequency
from scopedyn.propagation.instrument import Bench
from scopedyn.propagation.interpolation import interpolated

OfFrequency = Callable[[ArrayLike], ComplexArray]


@dataclass(frozen=True)
class Bounds:
    """Functions of frequency in hertz, a standard uncertainty apart. It unpacks as `upper, lower`."""

    nominal: OfFrequency
    upper: OfFrequency
    lower: OfFrequency

    def __iter__(self) -> Iterator[OfFrequency]:
        return iter((self.upper, self.lower))


def impedance_envelope(
    reflection: Reflection, *, along: Literal["impedance", "reflection"] = "impedance"
) -> Bounds:
    """Return the bounds of the input impedance, in ohms, for the standard uncertainty u of S11.

    Along the "impedance", they are Zin (1 ± 2 u / |1 - S11^2|): the largest change of its magnitude.
    Along the "reflection", they are Zin for S11 made longer and shorter by u.
    S11 runs straight between its points, and is held beyond them.

    >>> upper, lower = impedance_envelope(Reflection([1e6, 1e9], [0, 0.2], uncertainty=0.01))
    >>> print(f"{abs(lower(1e6)):.1f} to {abs(upper(1e6)):.1f} ohm")
    49.0 to 51.0 ohm
    """
    reflection = expected(Reflection, reflection)
    points, ohms = reflection.frequency, reflection.reference_ohm
    standard = _stated(reflection.largest_uncertainty, reflection)
    kinds = {"impedance": envelopes.impedance_envelope, "reflection": envelopes.reflection_envelope}
    envelope = kinds[choice(along, tuple(kinds), "direction")]

    def s11(frequency: FloatArray) -> ComplexArray:
        own = interpolated(points, reflection.s11, frequency, "linear")
        # An exact open circuit would divide by zero.
        return np.where(own == 1, 1 - 1e-9, own)

    return _bounds(
        lambda frequency: input_impedance(s11(frequency), ohms),
        lambda frequency: envelope(s11(frequency), np.interp(frequency, points, standard), ohms),
    )


def gain_envelope(gain: Gain, fit: Callable[[FloatArray], ComplexArray] | None = None) -> Bounds:
    """Return H ± u exp(j arg H), where u is the gain's standard uncertainty.

    H is `fit`, which may be any function of frequency. Without one it is the gain itself, with its measured
    phase or with none. Beyond the data, u keeps its share of the gain.

    >>> gain = Gain([1e6, 1e9, 2e9], [1, 0.9, 0.5], uncertainty=0.01)
    >>> upper, lower = gain_envelope(gain)
    >>> abs(upper(gain.frequency)).round(3).tolist(), abs(lower(gain.frequency)).round(3).tolist()
    ([1.01, 0.91, 0.51], [0.99, 0.89, 0.49])
    """
    gain = expected(Gain, gain)
    if fit is not None and not callable(fit):
        raise InputError(f"{quoted(fit)} is no fit", "Give a fit, or any function of frequency.")
    bench, relative = Bench(gain), _stated(gain.log_uncertainty, gain)
    nominal = fit or response_of(gain, "linear" if gain.phase is None else "measured")

    def spread(frequency: FloatArray) -> FloatArray:
        share = np.sinh(np.interp(frequency, gain.frequency, relative))
        return np.asarray(np.exp(bench.log_gain(frequency)) * share)

    return _bounds(nominal, lambda frequency: envelopes.gain_envelope(nominal(frequency), spread(frequency)))


def _stated(uncertainty: FloatArray | None, data: Gain | Reflection) -> FloatArray:
    if uncertainty is None:
        cause = f"this {type(data).__name__.lower()} states no uncertainty, so it has no envelope"
        raise InputError(cause, "Give it one, with uncertainty=.", file=data.origin.name)
    return uncertainty


def _bounds(
    nominal: Callable[[FloatArray], ComplexArray], pair: Callable[[FloatArray], envelopes.Envelope]
) -> Bounds:
    functions = nominal, lambda frequency: pair(frequency)[0], lambda frequency: pair(frequency)[1]
    return Bounds(*(partial(at_any_frequency, function) for function in functions))
