"""Pulses as real generators make them, records of them, and their metrics by brute force."""

import numpy as np

from scopedyn.core.waveform import Waveform
from scopedyn.loaders.standards.files import default_standard
from scopedyn.pulses import record
from scopedyn.pulses.current import iec_current
from scopedyn.pulses.discharge import READOUTS, with_readouts

DISCHARGE = default_standard()
# The rise time, the peak, I30 and I60.
FOUR = DISCHARGE.metrics.only(DISCHARGE.metrics.listed.keys() - DISCHARGE.spare)


def analyse(waveform, readouts=READOUTS):
    return record.analyse(waveform, with_readouts(DISCHARGE, readouts).metrics)


def heidler(time, rise, decay):
    front = (np.maximum(time, 0) / rise) ** 1.8
    return front / (1 + front) * np.exp(-np.maximum(time, 0) / decay)


def bump(time, centre, width):
    return np.exp(-(((time - centre) / width) ** 2))


def ringing(size, frequency, decay):
    return lambda t: iec_current(t) + size * np.sin(2 * np.pi * frequency * t) * heidler(t, 1e-9, decay)


SHAPES = {
    "ideal": iec_current,
    "slow ringing": ringing(2.5, 0.4e9, 20e-9),
    "fast ringing": ringing(1.0, 1e9, 8e-9),
    "pre-pulse": lambda t: iec_current(t) + 1.1 * bump(t, -4e-9, 1e-9),
    "later higher peak": lambda t: iec_current(t) + 25 * heidler(t, 12e-9, 37e-9),
    "2 kohm": lambda t: 46 * heidler(t, 1.1e-9, 2e-9) + 2 * heidler(t, 5e-9, 660e-9),
}


def true_metrics(shape, readouts=(30e-9, 60e-9)):
    """Return rise time, peak, both read-outs and second peak, from a grid of 0.01 ps over the first 2 ns."""
    times = np.arange(0, 2e-9, 1e-14)
    current = shape(times)
    t10, t90 = (times[np.argmax(current >= level * current.max())] for level in (0.1, 0.9))
    second = shape(t10 + np.arange(10e-9, 40e-9, 1e-12)).max()
    return np.array([t90 - t10, current.max(), *shape(t10 + np.array(readouts)), second])


def recorded(
    shape=iec_current,
    *,
    rate=20e9,
    before=20e-9,
    after=80e-9,
    noise=0.0,
    step=0.0,
    band=0.0,
    top=np.inf,
    seed=0,
):
    """Return a record in amperes, at a random phase. `band` limits the noise, and `top` clips."""
    random = np.random.default_rng(seed)
    times = (np.arange(round((before + after) * rate)) + random.random()) / rate - before
    hiss = random.normal(size=len(times))
    if band:
        hiss = np.fft.irfft(np.fft.rfft(hiss) * (np.fft.rfftfreq(len(times), 1 / rate) < band), len(times))
        hiss /= hiss.std()
    samples = np.minimum(shape(times) + noise * hiss, top)
    if step:
        samples = step * np.round(samples / step + random.random())
    return Waveform(samples, 1 / rate, times[0], "A")
