"""How much recorded pulses ring."""

from collections.abc import Sequence

import numpy as np

from scopedyn.pulses.record import RecordedPulse

# The stretch after the top that is looked at, in rise times.
_STRETCH = 12


def ringing_of(pulses: Sequence[RecordedPulse]) -> tuple[float, float]:
    """Return the median amplitude of the swings about the decay, over the height, and their frequency."""
    size, frequency = np.median([_ringing(pulse) for pulse in pulses], axis=0)
    return float(size), float(frequency)


def _ringing(pulse: RecordedPulse) -> tuple[float, float]:
    trace, measured = pulse.trace, pulse.measured
    first = trace.index(measured.t_top)
    stretch = trace.samples[first : trace.index(measured.t_top + _STRETCH * measured.rise)]
    if len(stretch) < 24:
        return 0.0, 0.0
    times = np.linspace(0, 1, len(stretch))
    # A pulse's own decay is smooth in the root of time, and a swing of many cycles is not.
    swings = stretch - np.polynomial.Chebyshev.fit(np.sqrt(times + 0.02), stretch, 7)(np.sqrt(times + 0.02))
    early = swings[: len(swings) // 2]
    amplitude = np.sqrt(2 * max(float(np.mean(early**2)) - pulse.noise**2, 0.0))
    spectrum = abs(np.fft.rfft(swings, 8 * len(swings)))
    return float(amplitude / measured.height), float(np.argmax(spectrum) / (8 * len(swings) * trace.interval))
