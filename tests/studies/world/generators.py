"""ESD generators, and their true metrics. Times are in seconds, and currents in amperes at 4 kV."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

METRICS = ("rise_time", "peak", "i30", "i60")

# Pulses pass an oscilloscope on this grid, which is long enough for a shelf at 1 MHz to settle.
RATE, START = 40e9, 1600
TIME = (np.arange(2**15) - START) / RATE
FREQUENCY = np.fft.rfftfreq(len(TIME), 1 / RATE)
_EDGE = np.arange(0, 9e-9, 2e-12)


def _heidler(time, rise, decay):
    time = np.maximum(time, 0)
    front = (time / rise) ** 1.8
    return front / (1 + front) * np.exp(rise / decay * (1.8 * decay / rise) ** (1 / 1.8) - time / decay)


def _edge_metrics(time, current):
    """Return the times of the 10 % and 90 % points, and the highest current, of a finely sampled edge."""
    top = int(np.argmax(current))
    peak = current[top]
    low = np.flatnonzero(current[:top] < 0.1 * peak)[-1]
    high = low + np.flatnonzero(current[low:] >= 0.9 * peak)[0] - 1
    crossings = [(0.1 * peak, slice(low, low + 2)), (0.9 * peak, slice(high, high + 2))]
    return *(np.interp(level, current[pair], time[pair]) for level, pair in crossings), peak


@dataclass(frozen=True)
class Generator:
    """Without arguments, the formula of IEC 61000-4-2. `stretch` slows its first hump.

    `ringing` is a share of that hump's height. It sets in at `onset`, and dies away with `damping`.
    """

    stretch: float = 1.0
    first: float = 16.6
    second: float = 9.3
    decay: float = 37e-9
    ringing: float = 0.0
    frequency: float = 0.0
    onset: float = 1e-9
    damping: float = 4e-9

    def current(self, time):
        hump = _heidler(time / self.stretch, 1.1e-9, 2e-9)
        if self.ringing:
            since = np.maximum(time - self.onset, 0)
            turns = since * self.frequency
            envelope = -np.expm1(-((6 * turns) ** 2)) * np.exp(-since / self.damping)
            hump = hump + 0.87 * self.ringing * envelope * np.sin(2 * np.pi * turns)
        return self.first * hump + self.second * _heidler(time, 12e-9, self.decay)

    @cached_property
    def metrics(self):
        """The true metrics, from the formula."""
        low, high, peak = _edge_metrics(_EDGE, self.current(_EDGE))
        values = high - low, peak, *self.current(low + np.array([30e-9, 60e-9]))
        return dict(zip(METRICS, map(float, values), strict=True))

    @property
    def has_clear_edge(self):
        """Whether no metric's definition is in doubt.

        The current rises to its highest peak without a dip, and from 10 % to 95 % without a shoulder, where
        the slope would fall below a quarter of its mean.
        """
        current = self.current(_EDGE)
        edge = current[: np.argmax(current) + 1] / current.max()
        slope = np.diff(edge[(edge > 0.1) & (edge < 0.95)])
        return bool((np.diff(edge) >= 0).all() and slope.min() > slope.mean() / 4)

    def deviation_percent(self, response):
        """Return each metric's true error through a function of frequency, with no noise or sampling."""
        fine = 16 * np.fft.irfft(np.fft.rfft(self.current(TIME)) * response(FREQUENCY), 16 * len(TIME))
        time = TIME[0] + np.arange(16 * 6000) / (16 * RATE)
        low, high, peak = _edge_metrics(time, fine[: np.searchsorted(time, 10e-9)])
        values = high - low, peak, *np.interp(low + np.array([30e-9, 60e-9]), time, fine[: len(time)])
        return {
            m: float(100 * (value / self.metrics[m] - 1)) for m, value in zip(METRICS, values, strict=True)
        }


def draw_generator(rng):
    """Return a generator with a clear edge and a rise time of 0.6 ns to 1 ns. Three in four ring."""
    ringing = rng.uniform(0.1, 0.3) * (rng.random() < 0.75)
    first, second, decay = np.array([16.6, 9.3, 37e-9]) * (1 + rng.uniform(-1, 1, 3) * [0.06, 0.12, 0.1])
    frequency = rng.uniform(0.3e9, 2e9) if ringing else 0.0
    own = Generator(1.0, first / (1 + 0.8 * ringing), second, decay, ringing, frequency)
    while True:
        stretch = rng.uniform(0.6, 1.4)
        onset, damping = stretch * rng.uniform(0.3e-9, 1.4e-9), rng.uniform(1.5e-9, 8e-9)
        own = replace(own, stretch=stretch, onset=onset, damping=damping)
        if own.has_clear_edge and 0.6e-9 <= own.metrics["rise_time"] <= 1e-9:
            return own
