"""Records of bursts, surges, HBM and CDM discharges and steps. Their figures are in the validation cases."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from scopedyn.core.errors import InputError
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.standards.files import load_standard
from scopedyn.pulses.record import analyse
from tests.pulses.coverage import KINDS, case_of, records, study


def measured(kind, change=None, waveform=None):
    waveform = waveform or case_of(kind).recorded()
    samples = change(waveform.samples) if change else waveform.samples
    return analyse(replace(waveform, samples=samples), case_of(kind).definitions())


def kinds(pulse):
    return [finding.kind for finding in pulse.findings]


def test_an_hbm_discharge_is_measured_against_the_line_through_its_decay():
    case = case_of("hbm")
    ringing = replace(
        case, shape=lambda t: case.shape(t) + 0.04 * np.sin(t / 2) * np.exp(-t / 30) * t / (t + 5)
    )
    times = np.arange(0, 80, 1e-3)
    current = ringing.shape(times)
    top = int(current.argmax())
    since, after = times[:40_001], current[top : top + 40_001]
    slope, peak = np.polyfit(since, after, 1)
    t10, t90 = (times[np.argmax(current >= share * peak)] for share in (0.1, 0.9))
    decayed = optimize.brentq(lambda t: ringing.shape(np.array([t]))[0] - 0.368 * peak, 100, 250)
    expected = {
        "peak": peak,
        "rise_time": 1e-9 * (t90 - t10),
        "decay_time": 1e-9 * (decayed - times[top]),
        "ringing": 100 * abs(after - peak - slope * since).max() / peak,
    }
    assert measured("hbm", waveform=ringing.recorded()).values() == pytest.approx(expected, rel=3e-4, abs=0)


@pytest.mark.parametrize("kind", KINDS)
def test_own_u_covers_the_error_and_good_records_have_no_findings(kind):
    pulses, errors, expanded = study(kind, 60)
    # At 96 %, six or more of 60 miss once in 30 times. tests/pulses/coverage.py runs 500.
    assert ((abs(errors) > expanded).sum(axis=0) <= 5).all()
    moves = errors.std(axis=0) > 0
    # Nor is U more than twice as wide as the errors need.
    assert (np.median(expanded, axis=0) < 4 * np.sqrt((errors**2).mean(axis=0)))[moves].all()
    assert not any(pulse.findings for pulse in pulses)


def test_the_peak_is_the_highest_point_of_the_first_pulse_of_a_burst():
    def burst(samples):
        notched = samples * (1 - 0.3 * np.exp(-(((np.arange(len(samples)) - 210) / 6) ** 2)))
        return np.concatenate([notched, np.zeros(9000), 1.05 * samples])

    pulse = measured("burst", burst)
    assert pulse.values()["peak"] == pytest.approx(1.0027, rel=1e-4)
    assert kinds(pulse) == ["several_pulses"]


@pytest.mark.parametrize(
    ("kind", "length", "undershoot"),
    [("1.2/50", 100, None), ("1.2/50", 200, 0), ("8/20", 27, None), ("8/20", 35, None), ("8/20", 45, 27)],
)
def test_a_record_that_ends_before_its_undershoot_has_none(kind, length, undershoot):
    whole = case_of(kind).recorded()
    count = round((0.1 * case_of(kind).length + length) * 1e-6 / whole.interval)
    pulse = measured(kind, lambda samples: samples[:count])
    assert pulse.values()["undershoot"] == pytest.approx(undershoot, abs=0.05)
    assert kinds(pulse) == ["short_record"] * (undershoot is None)


@pytest.mark.parametrize("kind", KINDS)
def test_clipping_is_found_in_a_text_export(kind):
    for waveform in records(kind, 3):
        cut = np.unique(waveform.samples)
        assert "clipped" in kinds(
            measured(kind, lambda own, c=cut: own.clip(max=c[c < 0.92 * c[-1]][-1]), waveform)
        )


def test_a_clipped_undershoot_or_state_is_found():
    for waveform in records("8/20", 3):
        assert kinds(measured("8/20", lambda own: own.clip(min=0.8 * own.min()), waveform)) == ["clipped"]
    for waveform in records("step", 3):
        assert "clipped" in kinds(measured("step", lambda own: own.clip(max=0.85), waveform))


def test_a_pulse_of_another_standard_is_warned_of():
    assert "slow_edge" in kinds(measured("1.2/50", waveform=case_of("8/20").recorded()))
    assert "fast_edge" in kinds(measured("burst", waveform=case_of("cdm").recorded()))


def one_pole(times):
    return 1 - np.exp(-np.maximum(times, 0))


@pytest.mark.parametrize(
    "shape",
    [one_pole, lambda t: 5 - one_pole(t), lambda t: one_pole(t) - one_pole(t - 40) + one_pole(t - 80)],
)
def test_a_step_without_overshoot_is_measured_up_to_its_next_edge(shape):
    pulse = measured("step", waveform=Waveform(shape(np.arange(-10, 110, 0.01)), 1e-8))
    expected = {
        "amplitude": 1,
        "rise_time": 1e-6 * np.log(9),
        "overshoot": 0,
        "settling_time": 1e-6 * np.log(25),
    }
    assert pulse.values() == pytest.approx(expected, rel=1e-5, abs=0)
    assert set(kinds(pulse)) <= {"several_pulses"}


@pytest.mark.parametrize(("end", "droop"), [(7, np.inf), (60, 400)])
def test_a_step_that_is_brief_or_droops_is_unsettled(end, droop):
    times = np.arange(-10, end, 0.01)
    assert "unsettled" in kinds(
        measured("step", waveform=Waveform(one_pole(times) * np.exp(-times / droop), 1e-9))
    )


@given(
    runs=st.lists(
        st.tuples(st.integers(-20, 40) | st.floats(-1e3, 1e3), st.integers(1, 60)), min_size=2, max_size=12
    ),
    interval=st.sampled_from([1e-12, 2e-10, 5e-9, 1e-3]),
    noise=st.sampled_from([0, 0.3]),
)
def test_any_samples_give_finite_metrics_or_a_refusal(runs, interval, noise):
    samples = np.random.default_rng(0).normal(np.repeat(*zip(*runs, strict=True)), noise)
    for name in ("iec61000-4-5:8/20", "js-001:short", "step"):
        try:
            pulse = analyse(Waveform(samples, interval), load_standard(name)[0].metrics)
        except InputError:
            continue
        assert pulse.measured.rise > 0
        assert pulse.measured.height > 0
        assert np.isfinite([own.standard for own in pulse.uncertainty.values()]).all()
        assert all(value is None or 0 <= value < np.inf for value in pulse.values().values())


def test_a_deep_record_gives_the_same_figures():
    waveform = replace(case_of("8/20"), interval=4e-4).recorded()
    noisy = np.round(np.random.default_rng(0).normal(150 * waveform.samples, 0.8)) / 150
    pulse = measured("8/20", lambda _: noisy, waveform)
    assert list(pulse.values().values()) == pytest.approx([1, 7.877e-6, 20.298e-6, 27.0], rel=2e-3, abs=0)
    assert kinds(pulse) == []
