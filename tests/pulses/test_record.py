from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.core.waveform import Waveform
from scopedyn.pulses.current import iec_current
from scopedyn.pulses.edge import NoPulseError
from tests.pulses.shapes import SHAPES, analyse, bump, recorded, true_metrics

# An 8-bit digitiser with the peak at two thirds of its range, and 0.5 % of noise.
STEP, NOISE = 0.09, 0.075


def values(pulse):
    return np.array(list(pulse.values().values()), dtype=float)


def kinds(waveform):
    return [finding.kind for finding in analyse(waveform).findings]


def setting(name):
    readouts = (400e-9, 800e-9) if name == "2 kohm" else (30e-9, 60e-9)
    return SHAPES[name], readouts, 1.2 * readouts[1]


@pytest.mark.parametrize("name", SHAPES)
def test_noiseless_record_gives_the_shapes_own_metrics(name):
    shape, readouts, after = setting(name)
    pulse = analyse(recorded(shape, after=after), readouts)
    np.testing.assert_allclose(values(pulse), true_metrics(shape, readouts), rtol=1e-4)
    assert pulse.findings == ()


@pytest.mark.parametrize(
    ("name", "flaws"),
    [
        *((name, {"noise": NOISE, "step": STEP}) for name in SHAPES),
        ("ideal", {"step": STEP}),
        ("ideal", {"noise": NOISE, "band": 2.5e9}),
        ("ideal", {"noise": NOISE, "band": 3e9, "rate": 160e9}),
        ("ideal", {"noise": NOISE, "rate": 5e9}),
        ("ideal", {"noise": NOISE, "before": 3e-9}),
    ],
)
def test_own_uncertainty_matches_the_error_and_good_records_have_no_findings(name, flaws):
    shape, readouts, after = setting(name)
    pulses = [analyse(recorded(shape, after=after, seed=seed, **flaws), readouts) for seed in range(60)]
    errors = np.array([values(pulse) for pulse in pulses]) - true_metrics(shape, readouts)
    stated = np.array([[own.standard for own in pulse.uncertainty.values()] for pulse in pulses])
    ratios = np.sqrt((errors**2).mean(axis=0) / (stated**2).mean(axis=0))
    # Sixty shots give an rms to 9 %, so a true ratio of 1 stays below 1.35. Some terms are cautious bounds.
    assert (ratios < 1.35).all(), ratios
    assert (ratios > 0.45).all(), ratios
    assert not any(pulse.findings for pulse in pulses)


@pytest.mark.parametrize("rate", [2e9, 2.5e9, 4e9, 5e9, 10e9, 20e9])
def test_sampling_term_bounds_the_error_at_any_phase(rate):
    for seed in range(12):
        pulse = analyse(recorded(rate=rate, seed=seed))
        for name, true in (("rise_time", 0.811019e-9), ("peak", 14.921293)):
            assert abs(pulse.values()[name] - true) < np.sqrt(3) * pulse.uncertainty[name].sampling


@given(
    scale=st.floats(1e-3, 1e3),
    sign=st.sampled_from([1, -1]),
    offset=st.floats(-30, 30),
    start=st.floats(-1e-3, 1e-3),
)
def test_polarity_scale_offset_and_delay_change_nothing_else(scale, sign, offset, start):
    waveform = recorded(noise=NOISE)
    plain = analyse(waveform)
    pulse = analyse(replace(waveform, samples=scale * (sign * waveform.samples + offset), start=start))
    assert pulse.polarity == sign
    assert pulse.baseline / scale == pytest.approx(offset + sign * plain.baseline, abs=1e-9)
    np.testing.assert_allclose(values(pulse) / [1, *[scale] * 4], values(plain), rtol=1e-6)


@pytest.mark.parametrize("offset", [-300, -12, 9, 60])
@pytest.mark.parametrize("before", [1e-9, 1.6e-9])
def test_a_brief_flat_baseline_on_a_large_offset_is_a_baseline(offset, before):
    waveform = recorded(before=before, noise=0.02)
    pulse = analyse(replace(waveform, samples=waveform.samples + offset))
    assert pulse.baseline == pytest.approx(offset, abs=0.02)
    np.testing.assert_allclose(values(pulse), true_metrics(iec_current), rtol=0.01)


def test_second_peak_may_lie_on_the_edge_of_its_window():
    pulse = analyse(recorded(lambda t: iec_current(t) + 9 * bump(t, 50e-9, 10e-9)))
    expected = iec_current(40.170151e-9) + 9 * bump(40.170151e-9, 50e-9, 10e-9)
    assert pulse.values()["second_peak"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("after", "missing"), [(60.1e-9, ["i60"]), (35e-9, ["i60", "second_peak"]), (60.3e-9, [])]
)
def test_short_record_lacks_a_metric_and_says_so(after, missing):
    pulse = analyse(recorded(after=after, noise=NOISE))
    assert [name for name, value in pulse.values().items() if value is None] == missing
    assert not set(missing) & set(pulse.uncertainty)
    assert [finding.kind for finding in pulse.findings] == ["short_record"] * bool(missing)


@pytest.mark.parametrize(
    ("kind", "flaws"),
    [
        ("clipped", {"top": 14.6}),
        ("clipped", {"top": 14.2, "noise": NOISE, "step": STEP}),
        ("clipped", {"top": 13.5, "noise": NOISE, "step": STEP, "rate": 5e9}),
        ("clipped", {"shape": SHAPES["later higher peak"], "top": 17, "noise": NOISE, "step": STEP}),
        ("few_samples", {"rate": 2.5e9}),
        ("low_range", {"step": 0.6}),
        ("no_baseline", {"before": 0}),
        ("no_baseline", {"before": 0.5e-9, "noise": NOISE}),
        ("noisy", {"noise": 0.4}),
        ("several_pulses", {"shape": lambda t: iec_current(t) + iec_current(t - 25e-9)}),
        (
            "several_pulses",
            {"shape": lambda t: iec_current(t) + 0.4 * iec_current(t - 70e-9), "noise": NOISE},
        ),
        ("several_pulses", {"shape": lambda t: iec_current(t) - iec_current(t - 300e-9), "after": 400e-9}),
        ("several_pulses", {"shape": lambda t: iec_current(t) + 0.2 * iec_current(t + 9e-7), "before": 1e-6}),
        ("pre_pulse", {"shape": lambda t: iec_current(t) + 3 * bump(t, -4e-9, 1e-9)}),
        ("unclear_peak", {"shape": lambda t: iec_current(t) + 10 * bump(t, 4e-9, 0.5e-9)}),
        ("unclear_peak", {"shape": lambda t: iec_current(t) + 12 * bump(t, 3.6e-9, 0.7e-9)}),
        ("unclear_peak", {"after": 1.2e-9}),
        ("slow_edge", {"shape": lambda t: iec_current(t / 30), "before": 1e-7, "after": 1e-6}),
    ],
)
def test_flaw_is_found(kind, flaws):
    for seed in range(5):
        assert kind in kinds(recorded(seed=seed, **flaws))


def test_known_range_shows_clipping_of_one_sample_and_a_small_pulse():
    waveform = recorded()
    assert kinds(replace(waveform, limits=(-2, 20))) == []
    assert kinds(replace(waveform, limits=(-2, waveform.samples.max()))) == ["clipped"]
    assert kinds(replace(waveform, limits=(-1, 1))) == []
    assert kinds(replace(waveform, limits=(-50, 50))) == ["low_range"]


def test_pre_pulse_above_ten_percent_does_not_trip_the_edge():
    pulse = analyse(recorded(lambda t: iec_current(t) + 4 * bump(t, -5e-9, 1e-9)))
    np.testing.assert_allclose(values(pulse), true_metrics(iec_current), rtol=1e-4)


@pytest.mark.parametrize(
    "flaws",
    [
        {},
        {"noise": 1},
        {"noise": 1, "band": 1e9},
        {"noise": 0.2, "step": 1},
        {"shape": lambda t: np.sin(t * 1e9)},
    ],
)
def test_record_without_a_pulse_is_named_as_such(flaws):
    for seed in range(20):
        with pytest.raises(NoPulseError, match="holds no pulse"):
            analyse(recorded(**{"shape": np.zeros_like, "seed": seed} | flaws))


@pytest.mark.parametrize("late", [0.3e-9, 0.6e-9, 0.8e-9, 1.5e-9, 5e-9, 8e-9, 30e-9])
def test_record_that_starts_within_the_pulse_is_refused(late):
    for seed in range(10):
        with pytest.raises(InputError, match=r"no baseline|no pulse"):
            analyse(recorded(before=-late, noise=NOISE, seed=seed))


@pytest.mark.parametrize(
    ("samples", "interval"),
    [([1.0], 1e-9), ([[1, 2], [3, 4]], 1e-9), ([0, np.inf], 1e-9), ([0, 1], 0), (["a", "b"], 1)],
)
def test_waveform_must_be_finite_samples_on_a_time_axis(samples, interval):
    with pytest.raises(InputError):
        Waveform(samples, interval)


@given(
    runs=st.lists(
        st.tuples(st.integers(-5, 40) | st.floats(-1e3, 1e3), st.integers(1, 40)), min_size=2, max_size=12
    ),
    interval=st.sampled_from([1e-12, 2e-10, 5e-9, 1e-3]),
)
@example(runs=[(0, 1), (1, 1), (1e-178, 6)], interval=1e-12)
def test_any_samples_give_finite_metrics_or_a_refusal(runs, interval):
    try:
        pulse = analyse(Waveform(np.repeat(*zip(*runs, strict=True)), interval))
    except InputError:
        return
    assert pulse.measured.rise > 0
    assert pulse.measured.height > 0
    assert np.isfinite([own.standard for own in pulse.uncertainty.values()]).all()
