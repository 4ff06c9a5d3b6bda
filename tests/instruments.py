"""Simulated instruments for tests, benchmarks and studies."""

import numpy as np
from hypothesis import strategies as st

from scopedyn.core.response import Gain, Reflection, TwoPort
from scopedyn.propagation.instrument import Bench, Instrument
from scopedyn.propagation.linear import Reading
from scopedyn.propagation.sensitivity import errors_of
from scopedyn.propagation.spectrum import sampled
from scopedyn.pulses.current import iec_current
from tests.oracles import input_ohms, low_pass
from tests.pulses.shapes import FOUR

FAMILIES = ("butterworth", "bessel", "chebyshev", "elliptic")
seeds = st.integers(0, 2**32 - 1)


def gain_points(top=5e9, count=42):
    return np.r_[6e6, 1e7, 3e7, 5e7, np.linspace(1e8, top, count - 4)]


def gain_of(response, frequency=None, u=0.01, with_phase=False):
    frequency = gain_points() if frequency is None else frequency
    values = response(frequency)
    phase = {"phase": np.angle(values), "phase_uncertainty": u} if with_phase else {}
    return Gain(frequency, abs(values), u * abs(values), **phase)


def reflection_of(u=0.0035, count=409, **parts):
    frequency = np.linspace(1e6, 4e9, count)
    ohms = input_ohms(frequency, **parts)
    return Reflection(frequency, (ohms - 50) / (ohms + 50), uncertainty=np.full(count, u))


def steep_bench(u=0.01, **settings):
    """An order 25 Butterworth at 3.4 GHz, with 42 gain points and 409 of S11."""
    return Bench(
        gain_of(low_pass("butterworth", 25, 3.4e9), u=u), reflection_of(0.35 * u), r_in=50.252, **settings
    )


def random_bench(seed, phase, source):
    """Any family, bandwidth and input. The source "chain" puts a mismatched, lossy line before it."""
    rng = np.random.default_rng(seed)
    bandwidth = rng.uniform(1e9, 5e9)
    response = low_pass(rng.choice(FAMILIES), rng.integers(2, 9), bandwidth)
    gain = gain_of(
        response, gain_points(bandwidth * rng.uniform(1.1, 2), rng.integers(12, 30)), with_phase=True
    )
    gain = Gain(**vars(gain) | {"incident": bool(rng.integers(2))})
    reflection = reflection_of(count=25, resistance=rng.uniform(48, 52), farads=rng.uniform(0, 1e-12))
    links = ()
    if source == "chain":
        frequency = np.linspace(1e6, 4e9, 30)
        s21 = rng.uniform(0.1, 0.5) * np.exp(-frequency / 40e9 - 2j * np.pi * frequency * 1e-9)
        s11 = 0.1j * frequency / 4e9
        links = (
            TwoPort(frequency, np.array([[s11, s21], [s21, s11]]).transpose(2, 0, 1), np.full(30, 0.005)),
        )
    return Bench(gain, reflection, links, phase, "matched" if source == "matched" else "current")


def reading_of(bench, correlation="independent", rate=20e9, window=300e-9, metrics=FOUR):
    pulse = sampled(iec_current, rate, window)
    return Reading(
        Instrument(bench, pulse.frequency), pulse, errors_of(bench, {"default": correlation}), metrics
    )
