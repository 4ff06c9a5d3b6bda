"""The even time axis behind a column of rounded times."""

from collections.abc import Callable

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError

_BLOCK = 2**16
# Times that stray from an even axis by less than this share of the interval need no explaining.
_HARMLESS = 0.05


def even_axis(
    times: FloatArray, line_of: Callable[[int], int | None] = lambda row: None
) -> tuple[float, float]:
    """Return the start and the interval, or refuse times that rounding cannot have made of even ones."""
    count = len(times)
    if count < 2 or not times[-1] > times[0]:
        raise InputError(
            "the times do not increase", "Export two or more samples, in order.", line=line_of(0)
        )
    start, interval = float(times[0]), float(times[-1] - times[0]) / (count - 1)
    stray = _largest_stray(times, start, interval)
    if stray <= _HARMLESS * interval:
        return start, interval
    steps = np.diff(times)
    usual = float(np.median(steps))
    odd = np.flatnonzero(abs(steps - usual) > _HARMLESS * interval)
    # Rounding upsets step after step. A lost or doubled row upsets one.
    rounded = not len(odd) or (len(odd) >= 10 and len(odd) > 0.05 * (odd[-1] - odd[0]))
    resolution = _resolution(times)
    if rounded and steps.min() >= 0 and stray <= 1.01 * resolution and resolution < 0.02 * count * interval:
        rows = np.arange(count) - (count - 1) / 2
        interval = float(rows @ (times - start) / (rows @ rows))
        start = float(times.mean()) - interval * (count - 1) / 2
        if _largest_stray(times, start, interval) <= 0.55 * resolution + _HARMLESS * interval:
            return start, interval
    worst = int(np.argmax(abs(steps - usual)))
    raise InputError(
        f"the times are not evenly spaced: a step of {steps[worst]:.6g} stands among steps of {usual:.6g}",
        "Export the record again, with no row left out and with enough digits in its times.",
        line=line_of(worst + 1),
    )


def _largest_stray(times: FloatArray, start: float, interval: float) -> float:
    ramp = interval * np.arange(min(_BLOCK, len(times)))
    blocks = ((first, times[first : first + _BLOCK]) for first in range(0, len(times), _BLOCK))
    return max(
        float(abs(block - ramp[: len(block)] - (start + first * interval)).max()) for first, block in blocks
    )


def _resolution(times: FloatArray) -> float:
    """Return the last decimal place of the largest times, or their spacing in single precision."""
    largest = float(abs(times[[0, -1]]).max())
    decade = 10.0 ** np.floor(np.log10(largest * (1 - 1e-12)))
    ends = np.concatenate([times[:200], times[-200:]])
    ends = ends[abs(ends) >= decade] / decade
    digits = next((n for n in range(8) if np.allclose(ends * 10**n, np.round(ends * 10**n), 0, 1e-4)), 16)
    return float(max(decade / 10**digits, 1.2e-7 * largest))
