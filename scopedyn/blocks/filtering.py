"""A waveform through a linear system that is known by its frequency response."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from scopedyn.blocks.data import expected, response_of
from scopedyn.core import caps
from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.response import Gain
from scopedyn.core.units import si
from scopedyn.core.waveform import Waveform
from scopedyn.fitting.plain import fast_length
from scopedyn.propagation.spectrum import MAX_SAMPLES

Response = Callable[[FloatArray], ArrayLike]

# The transform grows until the output changes by less than the first of these shares of its swing.
_SETTLED, _TOLERABLE = 1e-5, 1e-3
_SHORTEST, _LONGEST = 2**14, 2_000_000
_PHASE_NOTE = "the gain was given {} phase, and continued beyond its data with its final slope."


def propagate(
    waveform: Waveform,
    response: Gain | Response,
    *,
    phase: Literal["minimum", "linear", "measured"] | None = None,
) -> Waveform:
    """Return the waveform that comes out of a response, on the same time axis and in the same unit.

    `response` is a fit, a `Gain`, or any function from an array of hertz to complex gains, with a lag
    negative. A `Gain` has its measured `phase` or, without one, minimum phase.

    The input is taken to rest at its first value before the record, and at its last after it. So an offset
    or a step passes with the gain at DC, and nothing wraps around.

    >>> step = Waveform(np.repeat([1.0, 3.0], 50), interval=1e-9)
    >>> out = propagate(step, lambda f: 0.5 * np.exp(-2j * np.pi * f * 10e-9))
    >>> out.samples[[0, 59, 60, 99]].round(9).tolist()
    [0.5, 0.5, 1.5, 1.5]
    """
    waveform = expected(Waveform, waveform)
    if waveform.envelope:
        raise waveform.error("it holds minima and maxima, not samples", "Record it without peak detection.")
    caps.at_most(len(waveform.samples), MAX_SAMPLES, "samples to propagate", "Cut out the part that matters.")
    origin = waveform.origin
    if isinstance(response, Gain):
        chosen = phase or ("minimum" if response.phase is None else "measured")
        note = Origin(notes=(Remark("gain_model", _PHASE_NOTE.format(chosen)).headed(""),))
        origin, response = merged(origin, response.origin, note), response_of(response, chosen)
    elif not callable(response):
        raise InputError(
            f"{quoted(response)} is no response", "Give a fit, a Gain, or a function of frequency."
        )
    elif phase is not None:
        raise InputError("a fit or a function has a phase of its own", "Give phase= with a Gain only.")
    samples, doubt = _settled(waveform, response)
    if doubt > _SETTLED:
        text = (
            f"the response settles so slowly that the output is good to about {doubt:.0e} of its swing only."
        )
        origin = origin.warning(Remark("slow_settling", text))
    if (
        waveform.limits
        and not waveform.limits[0] < waveform.samples.min() <= waveform.samples.max() < waveform.limits[1]
    ):
        text = "it reached the end of the digitiser's range before it was sent through the response."
        origin = origin.warning(Remark("clipped", text))
    return replace(waveform, samples=samples, limits=None, origin=origin)


def _settled(waveform: Waveform, response: Response) -> tuple[FloatArray, float]:
    """Return the output, and the share by which that of a much shorter transform differs from it."""
    for_delay = min(4 * _delay(response, waveform.interval) / waveform.interval, _LONGEST)
    count = 2 * fast_length(math.ceil(max(_SHORTEST, 1.5 * len(waveform.samples), for_delay) / 2))
    samples, doubt = _through(waveform, response, count), math.inf
    while for_delay < _LONGEST:
        # With a whole ratio, an echo could wrap around to the same place in both transforms.
        count = 2 * fast_length(math.ceil(1.43 * count))
        before, samples = samples, _through(waveform, response, count)
        # An output of nothing, as behind a long delay, is judged against a small share of the input.
        swing = max(np.ptp(samples), 1e-3 * np.ptp(waveform.samples), 1e-300)
        doubt = float(abs(samples - before).max() / swing)
        if doubt <= _SETTLED or count > _LONGEST:
            break
    if doubt > _TOLERABLE:
        cause = f"the response has not died away after {si(_LONGEST * waveform.interval / 4, 's', 2)}"
        raise InputError(cause, "Check its frequency unit, or give the waveform a longer interval.")
    return samples, doubt


def _delay(response: Response, interval: float) -> float:
    """Return the response's typical delay or advance, which no transform shorter than that could show."""
    frequency, step = np.linspace(0.001, 0.499, 997) / interval, 1e-9 / interval
    here, beside = _evaluated(response, frequency), _evaluated(response, frequency + step)
    return float(abs(np.median(np.angle(beside * here.conj()))) / (2 * np.pi * step))


def _through(waveform: Waveform, response: Response, count: int) -> FloatArray:
    """Filter the differences, which are zero outside the record, and sum them from half the padding ahead."""
    samples = waveform.samples
    gains = _evaluated(response, np.fft.rfftfreq(count, waveform.interval).astype(float))
    changes = np.fft.irfft(np.fft.rfft(np.diff(samples, prepend=samples[0]), count) * gains, count)
    ahead = changes[(count + len(samples)) // 2 :]
    # A tail that alternates, from a phase at the Nyquist frequency, cancels if its first term counts half.
    level = samples[0] * gains[0].real + ahead.sum() - ahead[0] / 2
    return np.asarray(level + np.cumsum(changes[: len(samples)]))


def _evaluated(response: Response, frequency: FloatArray) -> ComplexArray:
    with np.errstate(all="ignore"):
        gains = np.asarray(response(frequency.copy()))
    if gains.dtype.kind not in "bfiuc" or gains.shape not in ((), frequency.shape):
        cause = f"for {len(frequency):,} frequencies the response gave {gains.dtype} of shape {gains.shape}"
        raise InputError(cause, "Return one number for each frequency.")
    if not np.isfinite(gains).all():
        cause = f"the response is not finite at {si(frequency[np.argmin(np.isfinite(gains))], 'Hz')}"
        raise InputError(cause, "Define it from 0 Hz to half the sample rate.")
    return np.broadcast_to(gains.astype(complex), frequency.shape)
