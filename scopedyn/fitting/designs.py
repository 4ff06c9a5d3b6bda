"""The three designs for one set of gain data, and how well each meets the points."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.response import Gain
from scopedyn.core.result import NOT_IN_JSON
from scopedyn.fitting.butterworth import Butterworth, fit_butterworth
from scopedyn.fitting.filters import DigitalFilter, at_any_frequency
from scopedyn.fitting.iir import fit_iir
from scopedyn.fitting.yule_walker import BINS, yule_walker_on_bins

_PAPER_RATE = 20e9
LogGain = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True, eq=False)
class Fit:
    """A filter against the gain points. Call it with frequencies in hertz for its complex response.

    `gain` is that at DC. `residuals` are measured less fitted, and like the errors in linear gain.
    The analog filter has a `cutoff` and no `rate`.
    """

    order: int
    rate: float | None
    cutoff: float | None
    gain: float
    max_error: float
    rms_error: float
    points_within_uncertainty: int | None
    residuals: FloatArray = field(repr=False, metadata=NOT_IN_JSON)
    filter: DigitalFilter | Butterworth = field(repr=False, metadata=NOT_IN_JSON)

    def __call__(self, frequency: ArrayLike) -> ComplexArray:
        design = self.filter
        return at_any_frequency(
            design.response if isinstance(design, Butterworth) else design.continued, frequency
        )


@dataclass(frozen=True, eq=False)
class DigitalFit(Fit):
    """A fit with `sos`, `zpk` and `rate`, as scipy.signal takes them.

    Above `rate / 2` the filter would repeat, so a call there gives the data's gain, continued.
    """

    rate: float
    filter: DigitalFilter = field(repr=False, metadata=NOT_IN_JSON)
    sos: FloatArray = field(repr=False)

    @property
    def zpk(self) -> tuple[ComplexArray, ComplexArray, float]:
        return self.filter.zeros.copy(), self.filter.poles.copy(), self.filter.gain


def _classical_rate(gain: Gain) -> float:
    """As in the paper, the Nyquist band is twice the data's range."""
    return 4 * float(gain.frequency[-1])


def classical(gain: Gain, log_gain: LogGain, order: int) -> DigitalFilter:
    """Return the Yule-Walker filter."""
    rate = _classical_rate(gain)
    b, a = yule_walker_on_bins(order, np.exp(log_gain(np.linspace(0, rate / 2, BINS))))
    return DigitalFilter(
        np.roots(b).astype(complex), np.roots(a).astype(complex), float(b[0]), rate, log_gain
    )


def refined(gain: Gain, log_gain: LogGain, order: int) -> DigitalFilter:
    """Return the filter that meets the points."""
    rate = _classical_rate(gain)
    # A digital filter's minimum phase is the analog one only well below its Nyquist frequency.
    return fit_iir(order, max(rate, min(_PAPER_RATE, 5 * rate)), gain.frequency, log_gain)


def designs(
    gain: Gain, log_gain: LogGain, order: int, cutoff: float | None, level: float | None
) -> tuple[DigitalFilter, DigitalFilter, Butterworth]:
    """Return the Yule-Walker filter, the refined one, and the Butterworth, whose parameters may be given."""
    analog = fit_butterworth(gain.frequency, gain.magnitude, cutoff, level)
    return classical(gain, log_gain, order), refined(gain, log_gain, order), analog


@overload
def judged(design: DigitalFilter, gain: Gain) -> DigitalFit: ...
@overload
def judged(design: Butterworth, gain: Gain) -> Fit: ...
def judged(design: DigitalFilter | Butterworth, gain: Gain) -> Fit:
    """Return a filter with its residuals."""
    residuals = gain.magnitude - abs(design.response(gain.frequency))
    within = None if gain.uncertainty is None else int(np.sum(abs(residuals) <= gain.uncertainty))
    figures: dict[str, Any] = {
        "gain": float(abs(design.response(np.zeros(1))[0])),
        "max_error": float(abs(residuals).max()),
        "rms_error": float(np.sqrt(np.mean(residuals**2))),
        "points_within_uncertainty": within,
        "residuals": residuals,
        "filter": design,
    }
    if isinstance(design, Butterworth):
        return Fit(order=2, rate=None, cutoff=design.cutoff, **figures)
    return DigitalFit(
        order=len(design.poles), rate=design.rate, cutoff=None, sos=design.sections(), **figures
    )
