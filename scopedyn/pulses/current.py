"""The ideal contact discharge current of IEC 61000-4-2."""

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.pulses.shapes import Heidler

_FIRST, _SECOND = Heidler(16.6, 1.1e-9, 2e-9), Heidler(9.3, 12e-9, 37e-9)


def iec_current(time: FloatArray, voltage: float = 4000.0) -> FloatArray:
    """Return the current in amperes at times in seconds, for a charging voltage of either sign in volts.

    At 4 kV, I(t) = 16.6 A h(t; 1.1 ns, 2 ns) + 9.3 A h(t; 12 ns, 37 ns), where h is Heidler's function.

    >>> round(float(iec_current(1.46e-9)), 2)
    14.92
    """
    return voltage / 4000.0 * (_FIRST(time) + _SECOND(time))


def network_shapes(
    peak: float, readouts: tuple[float, ...], currents: tuple[float, float]
) -> tuple[Heidler, Heidler]:
    """Return a pulse for a network with no formula: the IEC edge, and a tail through two currents."""
    times = np.array(readouts)
    front = _SECOND(times) * np.exp(times / _SECOND.decay)
    decay = float(np.diff(times)[0] / np.log(currents[0] / front[0] * front[1] / currents[1]))
    tail = Heidler(float(currents[0] / Heidler(1.0, _SECOND.rise, decay)(times)[0]), _SECOND.rise, decay)
    edge = np.linspace(1e-9, 2e-9, 201)
    first = np.min((peak - tail(edge)) / _FIRST(edge)) * _FIRST.amplitude
    return Heidler(float(first), _FIRST.rise, _FIRST.decay), tail
