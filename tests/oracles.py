"""Plain, slow computations that share no code with the package's own, to test it against."""

import numpy as np
from scipy import signal

METRICS = ("rise_time", "peak", "i30", "i60")


def formula(time):
    """The IEC 61000-4-2 current at 4 kV, with the constants k1 and k2 as published."""
    t = np.maximum(time, 0) * 1e9
    first, second = (t / 1.1) ** 1.8, (t / 12) ** 1.8
    return 16.6 / 0.3455106 * first / (1 + first) * np.exp(-t / 2) + 9.3 / 0.4315466 * second / (
        1 + second
    ) * np.exp(-t / 37)


def plain_metrics(samples, interval):
    """Metrics of a finely sampled pulse, by a parabola at the top and straight lines elsewhere."""
    top = int(np.argmax(samples))
    before, at, after = samples[top - 1 : top + 2]
    peak = at - (after - before) ** 2 / (8 * (before - 2 * at + after))
    crossings = []
    for level in (0.1 * peak, 0.9 * peak):
        i = np.flatnonzero(samples[:top] < level)[-1]
        crossings.append(i + (level - samples[i]) / (samples[i + 1] - samples[i]))
    currents = []
    for delay in (30e-9, 60e-9):
        i, share = divmod(crossings[0] + delay / interval, 1)
        currents.append(samples[int(i)] * (1 - share) + samples[int(i) + 1] * share)
    return np.array([(crossings[1] - crossings[0]) * interval, peak, *currents])


_TIME = (np.arange(80_000) - 4000) * 5e-12
_FREQUENCY = np.fft.rfftfreq(len(_TIME), 5e-12)
_SPECTRUM = np.fft.rfft(formula(_TIME))
TRUE = plain_metrics(formula(_TIME), 5e-12)


def deviation_percent(response):
    """The error of each metric through an analog response, given as a function of frequency."""
    return 100 * (plain_metrics(np.fft.irfft(_SPECTRUM * response(_FREQUENCY)), 5e-12) / TRUE - 1)


def low_pass(family, order, bandwidth):
    """An analog low-pass with unit gain at DC, as a function of frequency."""
    zpk = {
        "butterworth": lambda: signal.butter(order, 1, analog=True, output="zpk"),
        "bessel": lambda: signal.bessel(order, 1, analog=True, norm="mag", output="zpk"),
        "chebyshev": lambda: signal.cheby1(order, 0.3, 1, analog=True, output="zpk"),
        "elliptic": lambda: signal.ellip(order, 0.2, 50, 1, analog=True, output="zpk"),
    }[family]()
    at_dc = signal.freqs_zpk(*zpk, [0.0])[1]
    return lambda frequency: signal.freqs_zpk(*zpk, frequency / bandwidth)[1] / at_dc


def input_ohms(frequency, resistance=50.252, farads=0.6e-12, henries=0.5e-9):
    omega = 2 * np.pi * frequency
    return 1j * omega * henries + 1 / (1 / resistance + 1j * omega * farads)


def as_array(by_metric):
    return np.array([by_metric[metric] for metric in METRICS], dtype=float)
