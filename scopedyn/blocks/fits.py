"""The three filters that stand in for a measured gain. They follow its magnitude, and never use its phase."""

from collections.abc import Callable
from numbers import Integral

from threadpoolctl import threadpool_limits

from scopedyn.blocks.data import expected
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.response import Gain
from scopedyn.core.units import positive
from scopedyn.fitting import butterworth
from scopedyn.fitting.designs import DigitalFit, Fit, LogGain, classical, judged, refined
from scopedyn.fitting.filters import DigitalFilter
from scopedyn.fitting.yule_walker import MAX_ORDER
from scopedyn.propagation.instrument import Bench


def fit_yule_walker(gain: Gain, order: int = 26) -> DigitalFit:
    """Return the classical Yule-Walker design, at four times the data's last frequency.

    Its taper smears a steep edge, so it can miss the points by far more than their uncertainty.

    >>> import numpy as np
    >>> frequency = np.linspace(1e6, 5e9, 51)
    >>> fit = fit_yule_walker(Gain(frequency, (1 + (frequency / 2e9) ** 12) ** -0.5))
    >>> fit.rate, fit.sos.shape, round(fit.max_error, 2)
    (20000000000.0, (13, 6), 0.01)
    """
    return _digital(classical, gain, order)


def fit_iir(gain: Gain, order: int = 26) -> DigitalFit:
    """Return a stable, minimum-phase digital filter that meets the gain's points as closely as it can.

    >>> import numpy as np
    >>> from scipy import signal
    >>> frequency = np.linspace(1e6, 5e9, 51)
    >>> fit = fit_iir(Gain(frequency, (1 + (frequency / 2e9) ** 12) ** -0.5))
    >>> print(f"{abs(fit(2e9)):.3f}, {abs(signal.sosfreqz(fit.sos, [2e9], fs=fit.rate)[1][0]):.3f}")
    0.707, 0.707
    """
    return _digital(refined, gain, order)


def fit_butterworth(gain: Gain, *, cutoff: float | str | None = None, dc_gain: float | None = None) -> Fit:
    """Return the least-squares H = dc_gain / (1 + sqrt(2) s + s^2), with s = j f / cutoff.

    A `cutoff` in hertz or a `dc_gain` that is given stays as it is.

    >>> import numpy as np
    >>> frequency = np.linspace(1e6, 5e9, 51)
    >>> fit = fit_butterworth(Gain(frequency, 0.99 * (1 + (frequency / 2e9) ** 4) ** -0.5))
    >>> print(f"{fit.cutoff:.3g} Hz, {fit.gain:.3f}")
    2e+09 Hz, 0.990
    """
    gain = expected(Gain, gain)
    hertz = None if cutoff is None else positive(cutoff, unit="Hz", what="the cut-off")
    level = None if dc_gain is None else positive(dc_gain, unit="", what="the gain at DC")
    return judged(butterworth.fit_butterworth(gain.frequency, gain.magnitude, hertz, level), gain)


def _digital(design: Callable[[Gain, LogGain, int], DigitalFilter], gain: Gain, order: object) -> DigitalFit:
    gain = expected(Gain, gain)
    if not isinstance(order, Integral) or not 2 <= int(order) <= MAX_ORDER:
        cause = f"the order {quoted(order)} cannot be designed"
        raise InputError(cause, f"Give a whole number from 2 to {MAX_ORDER}.")
    # More threads would change the last digits.
    with threadpool_limits(1):
        return judged(design(gain, Bench(gain).log_gain, int(order)), gain)
