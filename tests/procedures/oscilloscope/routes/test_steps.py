import contextlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn import InputError, Waveform, characterise
from scopedyn.procedures.oscilloscope import figures
from scopedyn.procedures.oscilloscope.scope import load_scope
from scopedyn.procedures.oscilloscope.stimulus import stimulus_of
from tests.oracles import as_array, deviation_percent, low_pass

PULSER = {
    "step_amplitude": "250 mV",
    "step_amplitude_uncertainty": "0.5 % k=2",
    "step_rise_time": "40 ps",
    "step_rise_time_uncertainty": "3 ps",
    "step_flatness": "0.5 %",
    "source": "matched",
}
FILTER, QUANTUM = low_pass("butterworth", 6, 2e9), 0.25 / 200
FREQUENCY = np.fft.rfftfreq(2**15, 5e-12)


def analog(frequency):
    """A filter with an echo of 2 % after 8 ns, and 1 % too much gain."""
    return 0.99 * FILTER(frequency) * (1 + 0.02 * np.exp(-2j * np.pi * frequency * 8e-9))


RESPONSE = analog(FREQUENCY) * np.sinc(FREQUENCY * 5e-12)


def records(count=16, noise=0.5, rise=40e-12, after=100e-9, seed=0, quantum=QUANTUM):
    """Steps at 10 GS/s with 20 ns ahead of them, each triggered elsewhere between samples."""
    rng = np.random.default_rng(seed)
    edge = np.exp(-0.5 * (2 * np.pi * FREQUENCY * rise / 2.5631) ** 2 - 2j * np.pi * FREQUENCY * 21e-9)
    step = 0.25 * np.cumsum(np.fft.irfft(edge * RESPONSE))
    rows = [step[200 + late :: 20][: round((20e-9 + after) / 1e-10)] for late in rng.integers(0, 20, count)]
    rows = [row + QUANTUM * noise * rng.normal(size=len(row)) for row in rows]
    return [Waveform(quantum * np.round(row / quantum) if quantum else row, 1e-10, unit="V") for row in rows]


def changed(steps, change):
    return [replace(step, samples=change(step.samples)) for step in steps]


def propagated(steps, **keys):
    scope = load_scope(steps=steps, **PULSER | keys)
    return figures.propagation(scope, figures.reading_of(scope, stimulus_of(scope)))


def part(own, kind):
    return as_array(own.unknowns[kind].standard_percent)


def test_clean_steps_give_the_gain_the_phase_and_the_analog_responses_errors():
    steps = records(3, noise=0, quantum=0)
    gain = load_scope(steps=steps, **PULSER).bench.gain
    inside = gain.frequency < 3e9
    frequency = gain.frequency[inside]
    ratio = (gain.magnitude * np.exp(1j * gain.phase))[inside] / analog(frequency)
    phase = np.unwrap(np.angle(ratio))
    assert abs(ratio) == pytest.approx(1, abs=0.01)
    assert phase == pytest.approx(frequency * np.polyfit(frequency, phase, 1)[0], abs=0.01)
    assert as_array(propagated(steps).deviation_percent) == pytest.approx(deviation_percent(analog), abs=0.02)


def test_eight_bits_give_a_complete_result_within_one_percent():
    result = characterise(steps=records(), corrected=True, **PULSER)
    own = result.propagation
    assert (result.route, own.phase, own.missing, result.warnings) == ("step", "measured", (), ())
    assert (as_array(own.expanded_percent) < 1).all()
    left = abs(as_array(own.deviation_percent) - deviation_percent(analog))
    assert (left < 3 * part(own, "step_noise")).all()


@pytest.mark.parametrize(
    "change",
    [
        lambda volts: volts + 3.0,
        lambda volts: 0.1 - volts,
        lambda volts: np.r_[volts, volts[::-1]],
        lambda volts: volts[150:],
    ],
    ids=["offset", "falling", "a pulse that ends", "short baseline"],
)
def test_how_a_step_lies_in_its_record_changes_nothing(change):
    steps = records(4, noise=0, quantum=0)
    plain, other = (as_array(propagated(own).deviation_percent) for own in (steps, changed(steps, change)))
    assert other == pytest.approx(plain, abs=0.01)


@pytest.mark.parametrize("count", [1, 8])
def test_the_stated_noise_is_the_scatter_of_repeated_characterisations(count):
    runs = [propagated(records(count, seed=seed)) for seed in range(24)]
    errors = [as_array(own.deviation_percent) - deviation_percent(analog) for own in runs]
    ratio = np.sqrt(np.mean(np.square(errors), axis=0)) / np.mean(
        [part(own, "step_noise") for own in runs], axis=0
    )
    # 24 runs know a scatter to 15 %. Smoothing the top removes noise that is still counted in I30 and I60.
    assert (ratio < 1.3).all()
    assert (ratio > [0.6, 0.6, 0.3, 0.3]).all()


def test_the_pulsers_terms_are_what_another_pulser_would_do():
    steps = records(2, noise=0, quantum=0, rise=120e-12)
    own, slower = (
        propagated(steps, step_rise_time=rise, step_rise_time_uncertainty="30 ps")
        for rise in (120e-12, 150e-12)
    )
    moved = abs(as_array(slower.deviation_percent) - as_array(own.deviation_percent))
    assert moved[0] * 0.85 < part(own, "step_rise_time")[0] < moved[0] * 1.3
    assert part(own, "step_amplitude") == pytest.approx([0, 0.25, 0.25, 0.25], abs=0.005)
    echoes = [
        deviation_percent(lambda f, delay=delay: 1.005 - 0.005 * np.exp(-2j * np.pi * f * delay))
        for delay in np.geomspace(0.1e-9, 100e-9, 20)
    ]
    assert (np.mean(np.abs(echoes) < 2 * part(own, "step_flatness"), axis=0) >= 0.95).all()


def test_rounding_without_noise_does_not_average_out():
    assert part(propagated(records(noise=0)), "step_noise")[1] > 100 * QUANTUM / 0.25 / np.sqrt(12)


def test_a_pulser_without_its_uncertainties_is_incomplete():
    own = propagated(records(2), step_amplitude_uncertainty=None, step_flatness=None)
    assert [words.split("(")[1] for words in own.missing] == ["step_amplitude_uncertainty)", "step_flatness)"]


def test_a_stated_flatness_bounds_what_a_short_record_lacks():
    late = part(propagated(records(2, after=20e-9), flatness="1 %"), "step_settling")
    # A move of the step just before 60 ns brings the whole peak, 3.7 times I60, with it.
    assert late[:2] == pytest.approx([0, 0], abs=0.01)
    assert late[3] == pytest.approx(14.92 / 4.018 / np.sqrt(3), rel=0.03)


@pytest.mark.parametrize(
    ("steps", "keys", "words"),
    [
        (lambda: records(rise=400e-12), {"step_rise_time": "400 ps"}, "pulser is too slow"),
        (records, {"step_rise_time": "1 ns"}, "faster than the pulser's step_rise_time"),
        (lambda: records(after=30e-9), {}, "too short: it follows the step for 29"),
        (lambda: changed(records(), lambda volts: volts[197:]), {}, "too short.*before the edge"),
        (lambda: changed(records(), lambda volts: np.minimum(volts, 0.26)), {}, "top is cut flat"),
        (lambda: changed(records(1), lambda volts: np.minimum(volts, 0.24)), {}, "top is cut flat"),
        (lambda: changed(records(), lambda volts: np.maximum(volts, 0.005)), {}, "baseline is cut flat"),
        (lambda: [replace(own, limits=(-1, own.samples.max())) for own in records(1)], {}, "end of the vert"),
        (lambda: changed(records(), lambda volts: volts[:190]), {}, "no step"),
        (lambda: [*records(2), *changed(records(1), lambda volts: volts / 2)], {}, "one pulser"),
        (lambda: [*records(1), replace(records(1)[0], interval=5e-11)], {}, "different rates"),
        (lambda: [replace(records(1)[0], unit="A")], {}, "not in volts"),
        (records, {"step_amplitude": "500 mV"}, "but step_amplitude is 500 mV"),
        (records, {"step_amplitude": None}, "without step_amplitude"),
        (records, {"step_rise_time_uncertainty": 3}, "more than half"),
        (records, {"rise_time": "40 ps"}, "is step_rise_time"),
    ],
)
def test_unfit_steps_are_refused_with_the_cause(steps, keys, words):
    with pytest.raises(InputError, match=words):
        propagated(steps(), **keys)


@given(st.integers(0, 2**32 - 1), st.lists(st.floats(-1, 1), min_size=2, max_size=6), st.integers(2, 3000))
def test_any_record_is_read_or_refused(seed, levels, length):
    rng = np.random.default_rng(seed)
    samples = np.array(levels)[np.sort(rng.integers(0, len(levels), length))] / 4
    samples = samples + rng.choice([0, 1e-4, 1e-2]) * rng.normal(size=length)
    amplitude = abs(levels[1] - levels[0]) / 4
    with contextlib.suppress(InputError):
        own = propagated([Waveform(samples, 1e-10)], step_amplitude=amplitude, flatness="1 %")
        assert np.isfinite(as_array(own.expanded_percent)).all()
