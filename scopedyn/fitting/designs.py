"""The three designs for one set of gain data, and how well each meets the points."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.response import Gain
from scopedyn.core.result import NOT_IN_JSON
from scopedyn.fitting.butterworth import Butterworth, fit_butterworth
from scopedyn.fitting.filters import DigitalFilter
from scopedyn.fitting.iir import fit_iir
from scopedyn.fitting.yule_walker import BINS, yule_walker_on_bins

_PAPER_RATE = 20e9


@dataclass(frozen=True, eq=False)
class Fit:
    """A filter against the gain points. Errors are in linear gain; `rate` is None for the analog filter."""

    order: int
    rate: float | None
    cutoff: float | None
    gain: float
    max_error: float
    rms_error: float
    points_within_uncertainty: int | None
    residuals: FloatArray = field(repr=False, metadata=NOT_IN_JSON)
    filter: DigitalFilter | Butterworth = field(repr=False, metadata=NOT_IN_JSON)


def designs(
    gain: Gain,
    log_gain: Callable[[FloatArray], FloatArray],
    order: int,
    cutoff: float | None,
    level: float | None,
) -> tuple[DigitalFilter, DigitalFilter, Butterworth]:
    """Return the Yule-Walker filter, the refined one, and the Butterworth, whose parameters may be given."""
    # As in the paper, the Nyquist band is twice the data's range.
    rate = 4 * float(gain.frequency[-1])
    b, a = yule_walker_on_bins(order, np.exp(log_gain(np.linspace(0, rate / 2, BINS))))
    classical = DigitalFilter(np.roots(b).astype(complex), np.roots(a).astype(complex), float(b[0]), rate)
    # A digital filter's minimum phase is the analog one only well below its Nyquist frequency.
    refined = fit_iir(order, max(rate, min(_PAPER_RATE, 5 * rate)), gain.frequency, log_gain)
    return classical, refined, fit_butterworth(gain.frequency, gain.magnitude, cutoff, level)


def judged(design: DigitalFilter | Butterworth, gain: Gain) -> Fit:
    """Return a filter with its residuals, measured less fitted."""
    residuals = gain.magnitude - abs(design.response(gain.frequency))
    within = None if gain.uncertainty is None else int(np.sum(abs(residuals) <= gain.uncertainty))
    return Fit(
        order=2 if isinstance(design, Butterworth) else len(design.poles),
        rate=None if isinstance(design, Butterworth) else design.rate,
        cutoff=design.cutoff if isinstance(design, Butterworth) else None,
        gain=float(abs(design.response(np.zeros(1))[0])),
        max_error=float(abs(residuals).max()),
        rms_error=float(np.sqrt(np.mean(residuals**2))),
        points_within_uncertainty=within,
        residuals=residuals,
        filter=design,
    )
