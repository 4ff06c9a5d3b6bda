"""Gains with a shelf or an echo, certified without error, against the analog response's true effect."""

import re

import numpy as np
import pytest

import scopedyn
from tests.oracles import METRICS, as_array, deviation_percent, low_pass

STEPS = np.arange(1, 50) * 100e6
LOW = np.array([1e6, 10e6, 30e6, 50e6])
BLIND = {"unmeasured_shelf", "unmeasured_echo", "unmeasured_phase"}
SMOOTH = low_pass("butterworth", 6, 3e9)


def shelf(size, corner):
    return lambda f: SMOOTH(f) * (1 + size * corner / (corner + 1j * f))


def echo(size, delay):
    return lambda f: SMOOTH(f) * (1 + size * np.exp(-2j * np.pi * f * delay)) / (1 + size)


def run(response, points, relative=False, **options):
    values = abs(response(points))
    gain = scopedyn.Gain(
        points, values / (values[0] if relative else 1), 0.002 * values, incident=True, relative=relative
    )
    settings = {"source": "matched", "corrected": True, "correlation": "stationary", "phase": "minimum"}
    return scopedyn.characterise(gain=gain, **settings | options)


def left(result, response):
    """Return what the correction leaves of each metric's true error, over U."""
    own = result.propagation
    return abs(deviation_percent(response) - as_array(own.deviation_percent)) / as_array(own.expanded_percent)


def test_a_well_calibrated_smooth_gain_gets_no_warning_and_no_term():
    result = run(SMOOTH, np.r_[LOW, STEPS], phase="unknown")
    assert BLIND.isdisjoint(result.warning_codes)
    assert max(result.propagation.unknowns["gaps"].standard_percent.values()) < 0.01


@pytest.mark.parametrize("response", [echo(0.03, 10e-9), echo(-0.02, 7e-9), shelf(0.02, 3e6)])
def test_a_feature_that_the_points_show_is_covered_only_with_the_term(response):
    points = np.r_[0.05e6, 50e6, STEPS]
    assert (
        left(run(response, points), response).max()
        < 1
        < left(run(response, points, gaps=False), response).max()
    )


def test_an_echo_that_the_points_follow_is_not_taken_for_its_alias():
    result = run(echo(0.03, 1e-9), np.r_[LOW, STEPS])
    assert result.propagation.unknowns["gaps"].standard_percent["peak"] < 0.2


@pytest.mark.parametrize(
    ("code", "points", "feature"),
    [
        (
            "unmeasured_shelf",
            np.r_[50e6, STEPS],
            lambda size, text: shelf(size, 1e6 * float(re.search(r"near (\d+)", text)[1])),
        ),
        (
            "unmeasured_echo",
            np.r_[1e6, STEPS],
            lambda size, text: echo(size, 1e-9 * float(re.search(r"after (\d+)", text)[1])),
        ),
    ],
)
def test_a_blind_spot_is_warned_of_with_its_figure_and_the_points_that_end_it(code, points, feature):
    result = run(SMOOTH, points)
    text = result.warnings[result.warning_codes.index(code)]
    response = feature(0.01, text)
    error = deviation_percent(response) - as_array(run(response, points).propagation.deviation_percent)
    assert float(re.search(r"by ([\d.]+) %", text)[1]) == pytest.approx(abs(error).max(), rel=0.15)
    asked = [
        scopedyn.core.units.quantity(own, "Hz") for own in re.findall(r"[\d.]+ [kM]Hz", text.split("Ask")[1])
    ]
    assert code not in run(SMOOTH, np.union1d(points, asked)).warning_codes


@pytest.mark.parametrize(
    ("response", "points", "limit"),
    [
        (shelf(0.02, 8e6), np.r_[50e6, STEPS], {"dc_accuracy": "2 %"}),
        (lambda f: shelf(0.02, 8e6)(f) / 1.02, np.r_[50e6, STEPS], {"dc_accuracy": "0.1 %"}),
        (echo(0.03, 10e-9), np.r_[1e6, STEPS], {"flatness": "0.53 dB"}),
    ],
)
def test_a_stated_limit_turns_the_warning_into_a_term_that_covers(response, points, limit):
    assert left(run(response, points), response).max() > 1
    result = run(response, points, **limit)
    assert BLIND.isdisjoint(result.warning_codes)
    assert left(result, response).max() < 1


def test_an_echo_that_shows_in_s11_is_covered():
    dense, response = np.linspace(1e6, 4e9, 401), echo(0.03, 10e-9)
    s11 = scopedyn.Reflection(dense, 0.04 * np.exp(-2j * np.pi * dense * 10e-9))
    assert left(run(response, np.r_[1e6, STEPS], s11=s11, s11_uncertainty=0.001), response).max() < 1


def test_a_relative_gain_needs_the_dc_accuracy_and_then_holds_it():
    points = np.r_[LOW, STEPS]
    assert run(SMOOTH, points, relative=True).propagation.incomplete
    own = run(SMOOTH, points, relative=True, dc_accuracy="1.5 %").propagation
    assert not own.incomplete
    expected = dict(zip(METRICS, [0, *[1.5 / np.sqrt(3)] * 3], strict=True))
    assert own.unknowns["dc_accuracy"].standard_percent == pytest.approx(expected, abs=2e-3)
