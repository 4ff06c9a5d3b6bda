"""Whether a record has met the end of its vertical range."""

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.waveform import Waveform
from scopedyn.pulses.noise import Noise

_SHARP_STEPS = 12
# Noise that spans several steps leaves this many independent samples on one outermost step once in 10,000.
_STILL_SAMPLES = 25


def range_of(waveform: Waveform) -> tuple[float, float] | None:
    """Return the digitiser's range, unless the samples disprove it, as those of a computed trace may."""
    if not waveform.limits:
        return None
    low, high = waveform.limits
    beyond = max(low - waveform.samples.min(), waveform.samples.max() - high)
    return waveform.limits if beyond < 0.1 * (high - low) else None


def at_range_end(waveform: Waveform) -> int:
    """Return how many samples lie on an end of the digitiser's range, where that is known."""
    if not (limits := range_of(waveform)):
        return 0
    low, high = limits
    slack = 1e-6 * (high - low)
    return int(np.sum((waveform.samples <= low + slack) | (waveform.samples >= high - slack)))


def still_top(pulse: FloatArray, noise: Noise, height: float) -> int:
    """Return how many samples in a row share the top level, if noise would have moved them, or else 0."""
    lively = noise.stuck < 0.01 * noise.step if noise.step else noise.rms > 1e-4 * height
    bounds = np.flatnonzero(np.diff(np.concatenate([[0], pulse == pulse.max(), [0]])))
    count = int(np.diff(bounds)[::2].max())
    return count if lively and count >= _STILL_SAMPLES * len(noise.autocovariance) else 0


def sharp_top(pulse: FloatArray, noise: Noise) -> int:
    """Return how many neighbouring samples share the top, if the next lie many steps below; else 0."""
    first = int(np.argmax(pulse))
    count = int(np.argmin(np.append(pulse[first : first + 100] == pulse[first], False)))
    flanks = pulse[np.clip([first - 1, first + count], 0, len(pulse) - 1)]
    return count if noise.step and pulse[first] - flanks.mean() > _SHARP_STEPS * noise.step else 0


def flat_top(pulse: FloatArray, noise: Noise, lopsided: bool = False) -> int:
    """Return how many samples share the top level, if a rounded peak cannot explain them, or else 0.

    A parabola that stays within one step over some span is at most four steps down at twice that span.
    A `lopsided` top falls away far faster on one side, so only its higher flank tells.
    """
    tops = np.flatnonzero(pulse == pulse.max())
    runs = np.split(tops, np.flatnonzero(np.diff(tops) > 3) + 1)
    run = max(runs, key=len)
    if len(run) < 3:
        return 0
    reach = int(run[-1] - run[0] + 1) // 2
    flanks = pulse[np.clip([run[0] - reach, run[-1] + reach], 0, len(pulse) - 1)]
    step = noise.step or np.diff(np.unique(pulse)[-12:]).min()
    # The flanks lie at whole samples, which for a short run is more than twice its span.
    # Noise can also lift a few samples to one level by chance.
    depth = step + 6 * min(noise.rms, step) / len(run)
    rounded = depth * (1 + 2 * reach / (run[-1] - run[0])) ** 2
    flank = flanks.max() if lopsided else flanks.mean()
    return len(run) if pulse[run[0]] - flank > 1.25 * rounded + step + 2 * noise.rms else 0
