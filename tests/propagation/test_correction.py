from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from scopedyn.core.response import Gain
from scopedyn.propagation.correction import Corrector
from scopedyn.propagation.instrument import Bench
from scopedyn.propagation.sensitivity import errors_of
from scopedyn.pulses.current import iec_current
from tests.pulses.shapes import DISCHARGE, SHAPES, analyse, recorded, true_metrics

FREQUENCY = np.linspace(10e6, 4e9, 41)


def bessel(bandwidth):
    design = signal.bessel(4, 1, analog=True, norm="mag")
    return lambda frequency: signal.freqs(*design, frequency / bandwidth)[1]


def seen(response, shape=iec_current):
    """Return the shape behind a filter, from a long, fine grid on which nothing wraps."""
    times = np.arange(2**17) * 5e-12 - 50e-9
    output = np.fft.irfft(np.fft.rfft(shape(times)) * response(np.fft.rfftfreq(len(times), 5e-12)))
    return lambda at: np.interp(at, times, output)


def corrector(response, phase, uncertainty=None, correlation="unknown", factor=1.0):
    gain = response(FREQUENCY) * factor
    known = Gain(FREQUENCY, abs(gain), uncertainty and uncertainty * abs(gain), np.unwrap(np.angle(gain)))
    bench = Bench(known, phase=phase)
    return Corrector(bench, errors_of(bench, {"default": correlation}), DISCHARGE)


def values(pulse):
    return np.array(list(pulse.values().values()), dtype=float)


@pytest.mark.parametrize("name", ["ideal", "slow ringing", "fast ringing"])
@pytest.mark.parametrize(
    ("true_phase", "phase"),
    [
        ("minimum", "minimum"),
        ("minimum", "measured"),
        ("linear", "linear"),
        ("minimum", "unknown"),
        ("linear", "unknown"),
    ],
)
def test_stated_uncertainty_covers_what_the_correction_leaves(name, true_phase, phase):
    response = bessel(1e9) if true_phase == "minimum" else lambda frequency: abs(bessel(1e9)(frequency))
    corrected = corrector(response, phase)(analyse(recorded(seen(response, SHAPES[name]))))
    true = true_metrics(SHAPES[name])
    errors = abs(values(corrected.pulse) - true)
    own = np.array([part.standard for part in corrected.pulse.uncertainty.values()])
    standard = np.sqrt(own**2 + corrected.from_model**2 + corrected.bias**2)
    assert (errors[:2] < [0.01, 0.002] * true[:2]).all()
    # Straight lines between this test's 5 ps points, and the gain held below 10 MHz, make up to 2e-4.
    assert (errors < 2 * standard + 2e-4 * true).all()
    assert corrected.from_data is None


def test_record_cut_off_on_its_tail_does_not_wrap_around():
    shape, undo = seen(bessel(1e9)), corrector(bessel(1e9), "minimum")
    whole, cut = (undo(analyse(recorded(shape, before=3e-9, after=after))).pulse for after in (400e-9, 62e-9))
    np.testing.assert_allclose(values(cut), values(whole), rtol=1e-4)
    # A step of the tail's 4 A would ring through the baseline and the last samples.
    np.testing.assert_allclose(cut.trace.samples[:40], whole.trace.samples[:40], atol=1e-3)
    assert cut.trace.samples[-1] == pytest.approx(whole.trace.samples[len(cut.trace.samples) - 1], abs=0.03)


def test_bias_is_what_the_regularisation_leaves_of_a_slow_scopes_error():
    response = bessel(0.6e9)
    pulse = analyse(recorded(seen(response)))
    # The record is noiseless, but is regularised as if it had 0.5 % of noise.
    noise = replace(pulse.trace.noise, autocovariance=np.array([0.075**2]))
    corrected = corrector(response, "measured")(replace(pulse, trace=replace(pulse.trace, noise=noise)))
    left = corrected.pulse.measured.rise - 0.811019e-9
    assert left > 0.005 * 0.811019e-9
    assert corrected.bias[0] == pytest.approx(left, rel=0.3)


def test_uncertainty_from_the_data_matches_corrections_with_other_gains():
    phase = "unknown"
    response, pulse = bessel(1e9), analyse(recorded(seen(bessel(1e9))))
    stated = corrector(response, phase, 0.01, "independent")(pulse)
    nudged = [
        corrector(response, phase, factor=np.exp(0.001 * row))(pulse).pulse for row in np.eye(len(FREQUENCY))
    ]
    changes = 10 * (np.array([values(own) for own in nudged]) - values(stated.pulse))
    # The gradient spreads a point's error along straight lines, and the correction along a curve.
    np.testing.assert_allclose(stated.from_data, np.linalg.norm(changes, axis=0), rtol=0.1)


def test_noise_is_carried_through_the_correction():
    shape, undo = seen(bessel(1e9)), corrector(bessel(1e9), "minimum")
    pulses = [undo(analyse(recorded(shape, noise=0.075, seed=seed))).pulse for seed in range(50)]
    errors = np.array([values(pulse) for pulse in pulses]) - true_metrics(iec_current)
    stated = np.array([[own.standard for own in pulse.uncertainty.values()] for pulse in pulses])
    assert abs(errors[:, 0].mean()) < 0.01 * 0.811e-9
    # Fifty shots give an rms to 10 %.
    np.testing.assert_allclose(np.sqrt((errors**2).mean(axis=0) / (stated**2).mean(axis=0)), 1, atol=0.35)
