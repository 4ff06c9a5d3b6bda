"""Simulated gains, reflections and pulses. Each shrinks towards a plain one."""

import numpy as np
from hypothesis import strategies as st

from scopedyn.core.origin import InputFile, Origin
from scopedyn.core.response import Gain, Reflection, reflection_of
from scopedyn.core.waveform import Waveform
from scopedyn.pulses.current import iec_current


def _simulated(what: str) -> Origin:
    return Origin((InputFile(f"simulated {what}", "", simulated=True),))


def _between(low: float, high: float) -> st.SearchStrategy[float]:
    """Draw on a grid, so that a failing case reads well and no value is vanishingly small."""
    return st.integers(0, 1000).map(lambda step: low + (high - low) * step / 1000)


@st.composite
def gains(draw: st.DrawFn, *, with_phase: bool | None = None) -> Gain:
    """Draw a low-pass of 1 GHz to 8 GHz and order 1 to 10, between Butterworth and Gaussian, with an echo.

    It has 8 to 60 points to beyond its roll-off, u of 0.1 % to 2 %, and a phase always, never or at times.

    >>> from hypothesis import find
    >>> len(find(gains(), lambda gain: gain.phase is None).frequency)
    8
    """
    corner, order, damped = draw(_between(1e9, 8e9)), draw(st.integers(1, 10)), draw(_between(0, 0.6))
    first = draw(st.sampled_from([1e6, 0.0, 50e3, 10e6, 50e6]))
    frequency = np.linspace(first, corner * draw(_between(1.2, 2.5)), draw(st.integers(8, 60)))
    poles = -np.exp(1j * np.pi * (1 - damped) * (np.arange(order) - (order - 1) / 2) / order)
    response = np.prod(poles / (poles - 1j * frequency[:, None] / corner), axis=1)
    echo, delay = draw(_between(0, 0.03)), draw(_between(0.2e-9, 3e-9))
    response *= draw(_between(0.98, 1.02)) * (1 + echo * np.exp(-2j * np.pi * frequency * delay)) / (1 + echo)
    share, phased = draw(_between(0.001, 0.02)), draw(st.booleans()) if with_phase is None else with_phase
    phase, of_phase = (np.angle(response), np.full(len(frequency), share)) if phased else (None, None)
    return Gain(frequency, abs(response), share * abs(response), phase, of_phase, origin=_simulated("gain"))


@st.composite
def reflections(draw: st.DrawFn) -> Reflection:
    """Draw a passive input: 45 to 55 ohm with up to 1 pF and 1 nH, behind a short line.

    It has 5 to 200 points, u of 0.001 to 0.02, and a reference of 50 or 75 ohm.

    >>> from hypothesis import find
    >>> find(reflections(), lambda reflection: True).input_impedance.real.round(6).tolist()
    [45.0, 45.0, 45.0, 45.0, 45.0]
    """
    frequency = np.linspace(1e6, draw(_between(2e9, 6e9)), draw(st.integers(5, 200)))
    s = 2j * np.pi * frequency
    load = s * draw(_between(0, 1e-9)) + 1 / (1 / draw(_between(45, 55)) + s * draw(_between(0, 1e-12)))
    line = np.tanh(s * draw(_between(0, 0.3e-9)))
    impedance = 50 * (load + 50 * line) / (50 + load * line)
    ohms, uncertainty = draw(st.sampled_from([50.0, 75.0])), np.full(len(s), draw(_between(0.001, 0.02)))
    return Reflection(frequency, reflection_of(impedance, ohms), ohms, uncertainty, origin=_simulated("S11"))


@st.composite
def pulses(draw: st.DrawFn) -> Waveform:
    """Draw an ESD current of 2 kV to 15 kV of either sign, up to a quarter faster or slower than usual.

    It rings by up to 20 %, and has 10 GS/s to 40 GS/s, an odd or even length, and no noise. It starts at
    zero, at least 10 ns ahead of its edge, and has died away at its end.

    >>> from hypothesis import find
    >>> pulse = find(pulses(), lambda pulse: True)
    >>> pulse.unit, pulse.interval, pulse.start
    ('A', 1e-10, -1e-08)
    """
    interval, start = 1 / draw(st.sampled_from([10e9, 20e9, 25e9, 40e9])), -draw(_between(10e-9, 30e-9))
    time = start + interval * np.arange(round(400e-9 / interval) + draw(st.integers(0, 99)), dtype=float)
    voltage = draw(st.sampled_from([1, -1])) * draw(_between(2e3, 15e3))
    ringing = np.exp(-abs(time) / 5e-9) * np.sin(2 * np.pi * draw(_between(0.3e9, 2e9)) * time)
    current = iec_current(time / draw(_between(0.8, 1.25)), voltage) * (1 + draw(_between(0, 0.2)) * ringing)
    fade = np.sin(np.pi / 2 * np.clip((time[-1] - 20e-9 - time) / 100e-9, 0, 1)) ** 2
    return Waveform(current * fade, interval, start, "A", origin=_simulated("pulse"))
