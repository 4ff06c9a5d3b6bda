import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core.response import input_impedance, reflection_of
from scopedyn.envelopes import gain_envelope, impedance_envelope, reflection_envelope
from scopedyn.propagation.spectrum import Spectrum, sampled
from scopedyn.pulses.current import iec_current
from tests.instruments import random_bench, reading_of, seeds
from tests.pulses.shapes import FOUR

PULSE = sampled(iec_current, 40e9, 400e-9)
halves = st.integers(2, 300)
ohms = st.floats(1, 500)


def noise(seed, count):
    return np.random.default_rng(seed).standard_normal(count)


def passive(seed, largest=0.999):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, largest, 50) * np.exp(2j * np.pi * rng.uniform(size=50))


@given(seeds, halves)
def test_round_trip_returns_the_samples_also_when_read_between_them(seed, half):
    samples = noise(seed, 2 * half)
    curve = Spectrum.of(samples, 1e-10, -3e-9)
    assert curve.samples == pytest.approx(samples, abs=1e-12)
    assert curve.oversampled(4)[::4] == pytest.approx(samples, abs=1e-12)
    assert curve.at(-3e-9 + half * 1e-10)[0] == pytest.approx(samples[half], abs=1e-11)


@given(seeds, halves)
def test_parseval_holds(seed, half):
    samples = noise(seed, 2 * half)
    power = abs(Spectrum.of(samples, 1.0).amplitude) ** 2
    assert power[0] + power[1:-1].sum() / 2 + power[-1] == pytest.approx(np.mean(samples**2), rel=1e-12)


@given(st.floats(-5e-9, 50e-9))
def test_pure_delay_leaves_every_metric_unchanged(delay):
    delayed = PULSE.through(np.exp(-2j * np.pi * PULSE.frequency * delay))
    assert FOUR.measure(delayed).values == pytest.approx(FOUR.measure(PULSE).values, rel=1e-8, abs=0)


@given(seeds, ohms)
def test_s11_to_impedance_and_back(seed, reference):
    s11 = passive(seed)
    assert reflection_of(input_impedance(s11, reference), reference) == pytest.approx(s11, abs=1e-12)


@given(seeds, ohms)
def test_a_passive_reflection_has_no_negative_resistance(seed, reference):
    assert (input_impedance(passive(seed), reference).real >= 0).all()


@given(seeds, st.floats(1e-5, 0.02))
def test_envelopes_enclose_the_nominal(seed, u):
    s11, uncertainty = passive(seed, 0.6), np.full(50, u)
    nominal = 50 * (1 + s11) / (1 - s11)
    upper, lower = impedance_envelope(s11, uncertainty, 50)
    assert abs(upper) - abs(nominal) == pytest.approx(2 * abs(nominal) * u / abs(1 - s11**2))
    assert (abs(lower) < abs(nominal)).all()
    longer, shorter = (reflection_of(bound) for bound in reflection_envelope(s11, uncertainty, 50))
    assert abs(longer) == pytest.approx(abs(s11) + u)
    assert (longer + shorter) / 2 == pytest.approx(s11)
    assert abs(np.array(gain_envelope(nominal, uncertainty))) == pytest.approx(
        abs(nominal) + np.array([[u], [-u]])
    )


@given(seeds, st.sampled_from(["minimum", "linear", "measured"]))
def test_results_settle_as_the_grid_gets_finer(seed, phase):
    bench = random_bench(seed, phase, "current")
    default, fine = (
        reading_of(bench, rate=rate, window=window) for rate, window in ((40e9, 400e-9), (80e9, 800e-9))
    )
    # The step that a held S11 and its imaginary part leave at DC is what settles most slowly.
    assert 100 * default.deviation == pytest.approx(100 * fine.deviation, abs=0.02)
