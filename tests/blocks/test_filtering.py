from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import scopedyn
from scopedyn import Gain, InputError, Waveform, propagate
from tests.instruments import gain_of
from tests.oracles import formula, low_pass

TIME = np.arange(-400, 3601) / 40e9
PULSE = Waveform(formula(TIME), 1 / 40e9, TIME[0], "A", "CH1")
STEP = replace(PULSE, samples=special.ndtr(TIME / 0.1e-9))
POINTS = np.r_[1e6, np.linspace(50e6, 10e9, 200)]


def test_a_step_on_an_offset_follows_a_pole_far_slower_than_the_record():
    tau = 3e-7
    out = propagate(replace(STEP, samples=STEP.samples - 7), lambda f: 2 / (1 + 2j * np.pi * f * tau))
    late = TIME > 1e-9
    assert out.samples[late] == pytest.approx(2 * (-6 - np.exp(-TIME[late] / tau)), abs=1e-6)
    assert (out.start, out.interval, out.unit, out.channel) == (TIME[0], 1 / 40e9, "A", "CH1")


@pytest.mark.parametrize(
    "delay", [-3.01e-9, 0.0137e-9, 60e-9, 200e-9, 409.6e-9, 1e-6, 1.25e-6, 2.2e-6, 3.3e-6]
)
def test_any_delay_or_advance_shifts_a_step_and_nothing_wraps_around(delay):
    out = propagate(STEP, lambda f: np.exp(-2j * np.pi * f * delay))
    assert out.samples == pytest.approx(special.ndtr((TIME - delay) / 0.1e-9), abs=1e-9)


def test_a_noisy_record_settles_behind_a_delay_between_samples():
    noisy = replace(PULSE, samples=PULSE.samples + np.random.default_rng(0).normal(0, 0.1, len(TIME)))
    assert not propagate(noisy, lambda f: np.exp(-1j * np.pi * f / 40e9)).origin.warnings


def test_skin_loss_gives_its_known_step_response_and_says_that_it_settles_slowly():
    loss = 1e-12
    out = propagate(STEP, lambda f: np.exp(-np.sqrt(2j * np.pi * f * loss)))
    late = TIME > 5e-9
    assert out.samples[late] == pytest.approx(special.erfc(np.sqrt(loss / TIME[late]) / 2), abs=2e-4)
    assert [warning.code for warning in out.origin.warnings] == ["slow_settling"]


@pytest.mark.parametrize(("family", "order"), [("butterworth", 1), ("butterworth", 6), ("chebyshev", 5)])
def test_a_gain_without_phase_gives_the_analog_filters_output_with_its_delay(family, order):
    analog = low_pass(family, order, 1e9)
    out = propagate(PULSE, gain_of(analog, POINTS))
    # What is left is the final slope, which at ten times the corner is not quite the filter's last.
    assert out.samples == pytest.approx(propagate(PULSE, analog).samples, abs=0.02)
    assert "minimum phase" in out.origin.notes[-1]


def test_a_measured_phase_keeps_its_delay_and_its_inversion():
    def cable(f):
        return -low_pass("bessel", 4, 2e9)(f) * np.exp(-2j * np.pi * f * 4e-9)

    gain = gain_of(cable, POINTS, with_phase=True)
    assert propagate(PULSE, gain).samples == pytest.approx(propagate(PULSE, cable).samples, abs=1e-3)
    linear = propagate(PULSE, lambda f: abs(cable(f))).samples
    assert propagate(PULSE, gain, phase="linear").samples == pytest.approx(linear, abs=1e-3)


def test_a_gain_reads_as_in_characterise_and_stays_labelled_as_simulated(measurements):
    gain = scopedyn.read_gain(measurements / "scope/gain_2ghz.csv")
    wanted = scopedyn.characterise(gain=gain, phase="minimum").propagation.reading
    result = scopedyn.measure_records(propagate(PULSE, gain))
    assert result.records[0].rise_time == pytest.approx(wanted["rise_time"], rel=2e-4)
    assert result.records[0].peak == pytest.approx(wanted["peak"], rel=2e-4)
    assert result.simulated


def test_a_clipped_input_is_not_forgotten():
    out = propagate(replace(STEP, limits=(-1.0, 1.0)), lambda f: 0.5)
    assert (out.limits, [warning.code for warning in out.origin.warnings]) == (None, ["clipped"])


def test_the_shortest_waveform_and_a_level_one_pass():
    assert propagate(Waveform([2, 2], 1.0), lambda f: 1 / (2 + 1j * f)).samples.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("arguments", "phase", "said"),
    [
        ((PULSE.samples, abs), None, "not a Waveform"),
        ((PULSE, "gain.csv"), None, "no response"),
        ((PULSE, lambda f: 1 / f), None, "not finite at 0 Hz"),
        ((PULSE, lambda f: f[1:]), None, "each frequency"),
        ((PULSE, lambda f: None), None, "each frequency"),
        ((PULSE, abs), "linear", "phase of its own"),
        ((PULSE, Gain([1, 2, 3], 1)), "measured", "no measured phase"),
        ((PULSE, Gain([1, 2, 3], 1)), "unknown", "not a known phase"),
        ((replace(PULSE, envelope=True), abs), None, "minima and maxima"),
        ((STEP, lambda f: 1 / (1 + 1j * f / 10)), None, "not died away"),
        ((STEP, lambda f: np.exp(-2j * np.pi * f * 1e-3)), None, "not died away"),
        ((Waveform(np.zeros(4_000_001), 1.0), abs), None, "past the limit"),
    ],
)
def test_what_has_no_sound_output_is_refused(arguments, phase, said):
    with pytest.raises(InputError, match=said):
        propagate(*arguments, phase=phase)
