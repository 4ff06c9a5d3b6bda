"""The ideal contact discharge current of IEC 61000-4-2."""

from collections.abc import Callable

import numpy as np

from scopedyn.core.arrays import FloatArray

_EXPONENT = 1.8


def _heidler(time: FloatArray, rise: float, decay: float) -> FloatArray:
    """Return Heidler's function, which is zero before t = 0."""
    time = np.maximum(time, 0.0)
    front = (time / rise) ** _EXPONENT
    peak_factor = np.exp(-(rise / decay) * (_EXPONENT * decay / rise) ** (1 / _EXPONENT))
    return np.asarray(front / (1 + front) * np.exp(-time / decay) / peak_factor)


def iec_current(time: FloatArray, voltage: float = 4000.0) -> FloatArray:
    """Return the current in amperes at times in seconds, for a charging voltage of either sign in volts.

    At 4 kV, I(t) = 16.6 A h(t; 1.1 ns, 2 ns) + 9.3 A h(t; 12 ns, 37 ns), where h is Heidler's function.

    >>> round(float(iec_current(1.46e-9)), 2)
    14.92
    """
    return voltage / 4000.0 * (16.6 * _heidler(time, 1.1e-9, 2e-9) + 9.3 * _heidler(time, 12e-9, 37e-9))


def network_current(
    peak: float, readouts: tuple[float, float], currents: tuple[float, float]
) -> Callable[[FloatArray], FloatArray]:
    """Return a pulse for a network with no formula: the IEC edge, and a tail through two currents."""
    times = np.array(readouts)
    front = _heidler(times, 12e-9, 37e-9) * np.exp(times / 37e-9)
    decay = float(np.diff(times)[0] / np.log(currents[0] / front[0] * front[1] / currents[1]))
    tail = currents[0] / _heidler(times, 12e-9, decay)[0]
    edge = np.linspace(1e-9, 2e-9, 201)
    first = np.min((peak - tail * _heidler(edge, 12e-9, decay)) / _heidler(edge, 1.1e-9, 2e-9))
    return lambda time: first * _heidler(time, 1.1e-9, 2e-9) + tail * _heidler(time, 12e-9, decay)
