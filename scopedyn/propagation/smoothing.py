"""A recorded pulse on a DFT grid, smoothed as it is for its metrics."""

from itertools import pairwise

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.propagation.spectrum import Spectrum
from scopedyn.pulses.curve import kernel
from scopedyn.pulses.record import RecordedPulse


def as_measured(spectrum: Spectrum, pulse: RecordedPulse, delay: float = 0.0) -> Spectrum:
    """Return a curve with the smoothing of each of a record's stretches, which come `delay` later on it.

    Noise that is left on a broad top or a slow tail would set the slopes there, and so the sensitivities.
    """
    if len(stretches := pulse.smoothing()) == 1:
        return spectrum.through(_gain(stretches[0].half_width, spectrum.count))
    times = spectrum.start - delay + spectrum.interval * np.arange(spectrum.count)
    each = {
        own.half_width: spectrum.through(_gain(own.half_width, spectrum.count)).samples for own in stretches
    }
    samples = each[stretches[0].half_width]
    for earlier, own in pairwise(stretches):
        # One gives way to the next within the stretch that bears more smoothing.
        wider = own if own.half_width > earlier.half_width else earlier
        length = (wider.closes - wider.opens) / 4
        share = np.clip((times - own.opens) / length + (wider is earlier), 0, 1)
        samples = samples + np.sin(np.pi / 2 * share) ** 2 * (each[own.half_width] - samples)
    return Spectrum.of(samples, spectrum.interval, spectrum.start)


def _gain(half_width: int, count: int) -> FloatArray:
    centred = np.zeros(count)
    np.add.at(centred, np.arange(-half_width, half_width + 1) % count, kernel(half_width))
    return np.fft.rfft(centred).real
