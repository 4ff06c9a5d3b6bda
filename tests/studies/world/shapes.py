"""Low-pass shapes. Each is a function of frequency over bandwidth, with gain 1 at 0 and -3 dB at 1."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy import signal

CLASSIC = ("butterworth", "bessel", "chebyshev", "elliptic")
FAMILIES = ("classic minimum", "classic linear", "wall", "measured")

_FILTERS = ("SBLP-467+___Plus25degC.S2P", "LFCN-2352+_Plus25degC.s2p")
_CABLES = ("lecroy_si_cable1.s2p", "piel_cables_through.s2p")
MEASURED = Path(__file__).parents[4] / "shared" / "real_files" / "chain"


def half_power(response, top):
    """Return the lowest frequency at which a response is 3 dB below its value at DC."""
    frequency = np.linspace(0, top, 1201)
    gain = abs(response(frequency))
    gain /= gain[0]
    i = np.flatnonzero(gain < 0.5**0.5)[0]
    return float(np.interp(0.5**0.5, gain[[i, i - 1]], frequency[[i, i - 1]]))


def _normalised(response, top=4.0):
    corner, at_dc = half_power(response, top), response(np.zeros(1))[0]
    return lambda x: response(x * corner) / at_dc


def classic(kind, order, ripple_db=0.2):
    """Return an analog filter, which has minimum phase."""
    zpk = {
        "butterworth": lambda: signal.buttap(order),
        "bessel": lambda: signal.besselap(order, norm="mag"),
        "chebyshev": lambda: signal.cheb1ap(order, ripple_db),
        "elliptic": lambda: signal.ellipap(order, ripple_db, 50),
    }[kind]()
    return _normalised(lambda x: signal.freqs_zpk(*zpk, x)[1])


def wall(rng):
    """Return a slower front end, flattened and cut off by a symmetric FIR filter that leaves a ripple.

    The front end's phase stays, or is corrected too.
    """
    front = classic(rng.choice(CLASSIC[:2]), rng.integers(1, 4))
    corner, rate, edge = rng.uniform(0.6, 0.9), 5.0, rng.uniform(0.08, 0.3)
    x = np.linspace(0, rate / 2, 257)
    wanted = np.clip((1 + edge - x) / (2 * edge), 0, 1) / abs(front(x / corner))
    half = rng.integers(30, 70)
    taps = signal.firwin2(2 * half + 1, x, wanted, nfreqs=257, window=("kaiser", 5), fs=rate)
    cosines = np.r_[taps[half], 2 * taps[half + 1 :]]
    # The ripple is from peak to peak, with 2 to 8 periods in the pass band.
    ripple, periods = rng.choice([-1, 1]) * rng.uniform(0.05, 0.3) / 2, rng.uniform(2, 8)
    keeps_phase = rng.random() < 0.5

    def response(x):
        digital = np.polynomial.chebyshev.chebval(np.cos(2 * np.pi * np.minimum(x / rate, 0.5)), cosines)
        analog = front(x / corner)
        rippled = digital * 10 ** (ripple * np.cos(2 * np.pi * periods * x) / 20) * (x < rate / 2)
        return rippled * (analog if keeps_phase else abs(analog))

    return _normalised(response, 2.0)


@cache
def _transmission(name):
    """Return S21 of a Touchstone file in dB and degrees as a function of hertz, and its last frequency."""
    lines = [line.split("!")[0].split() for line in (MEASURED / name).read_text("latin-1").splitlines()]
    unit = next(1e6 if "MHZ" in map(str.upper, words) else 1.0 for words in lines if words[:1] == ["#"])
    rows = np.array([words for words in lines if len(words) == 9], dtype=float)
    # A filter passes again far into its stop band, which no amplifier would: end it at its lowest gain.
    rows = rows[rows[:, 0] > 0] if name in _CABLES else rows[: np.argmin(rows[:, 3])]
    frequency, decibels, phase = unit * rows[:, 0], rows[:, 3], np.unwrap(np.radians(rows[:, 4]))
    low = frequency < frequency[-1] / 10
    slope, start = np.polyfit(frequency[low], phase[low], 1)
    phase = phase - slope * frequency - 2 * np.pi * round(start / (2 * np.pi))
    frequency, decibels, phase = np.r_[0, frequency], np.r_[0, decibels - decibels[0]], np.r_[0, phase]

    def response(hertz):
        beyond = np.maximum(hertz / frequency[-1], 1) ** -8
        level, angle = np.interp(hertz, frequency, decibels), np.interp(hertz, frequency, phase)
        return beyond * 10 ** (level / 20) * np.exp(1j * angle)

    return response, frequency[-1]


def measured(rng):
    """Return a measured filter, half the time behind a measured cable, each scaled in frequency."""
    shape = _normalised(*_transmission(rng.choice(_FILTERS)))
    if rng.random() < 0.5:
        return shape
    (cable, top), length = _transmission(rng.choice(_CABLES)), rng.uniform(0.1, 0.35)
    # The cable is shortened to lose at most 1 dB at the filter's corner.
    loss = -20 * np.log10(abs(cable(np.array([length * top]))[0]))
    share = min(1.0, rng.uniform(0.3, 1.0) / abs(loss))
    return _normalised(lambda x: shape(x) * cable(x * length * top) ** share)


def draw_shape(rng):
    """Return a family's name and a shape of it. Without the measured files, a wall stands in for those."""
    family = str(rng.choice(FAMILIES, p=[0.3, 0.2, 0.3, 0.2]))
    if family == "measured" and MEASURED.is_dir():
        return family, measured(rng)
    if family in ("wall", "measured"):
        return "wall", wall(rng)
    kind = rng.choice(CLASSIC)
    analog = classic(kind, rng.integers(3 if kind == "elliptic" else 2, 11), rng.uniform(0.05, 0.3))
    return family, analog if family == "classic minimum" else lambda x: abs(analog(x))
