import json

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import signal

from scopedyn.core.errors import InputError
from scopedyn.core.response import Gain
from scopedyn.fitting.butterworth import fit_butterworth
from scopedyn.fitting.designs import designs, judged
from scopedyn.fitting.filters import DigitalFilter
from scopedyn.fitting.minimum_phase import minimum_phase
from scopedyn.fitting.yule_walker import BINS, yule_walker, yule_walker_on_bins
from scopedyn.propagation.instrument import Bench
from tests.instruments import gain_of, gain_points, random_bench, seeds
from tests.oracles import low_pass


def fitted(gain, order=26):
    return designs(gain, Bench(gain).log_gain, order, None, None)


def test_yule_walker_reproduces_the_matlab_designs(shared):
    cases = json.loads((shared / "cases/yulewalk_reference.json").read_text(encoding="utf-8"))
    assert len(cases) == 14
    for case in cases:
        reference, magnitude = np.r_[case["b"], case["a"]], np.array(case["m"])
        errors = [
            abs(
                np.r_[yule_walker(case["order"], case["f"], magnitude * (1 + ulps * 2.0**-52))] - reference
            ).max()
            for ulps in range(40 if case["name"] == "asr_2048" else 1)
        ]
        if case["name"] == "asr_2048":
            # The last bit of its input moves this design by more than its tolerance, so which run meets the
            # reference depends on the machine's rounding. One whose input differs only by rounding must.
            assert min(errors) < 1e-4 < np.ptp(errors)
        else:
            assert errors[0] < 1e-8, case["name"]


@pytest.mark.parametrize(
    "arguments", [(0, [0, 1], [1, 1]), (4, [0, 0.5], [1, 1]), (4, [0, 1], [1]), (4, [0, 1], [0, 0])]
)
def test_yule_walker_refuses_what_is_no_design(arguments):
    with pytest.raises(InputError):
        yule_walker(*arguments)


def test_yule_walker_nearly_recovers_a_smooth_filter():
    angles = np.linspace(0, np.pi, BINS)
    magnitude = abs(signal.freqz([0.5, 0.2], [1, -0.3], angles)[1])
    # What is left is the taper's smoothing.
    assert abs(signal.freqz(*yule_walker_on_bins(12, magnitude), angles)[1]) == pytest.approx(
        magnitude, abs=1e-3
    )


@pytest.mark.parametrize(
    ("family", "order", "bandwidth"),
    [
        ("butterworth", 25, 3.4e9),
        ("chebyshev", 9, 3e9),
        ("bessel", 4, 3e9),
        ("butterworth", 6, 1e9),
        ("elliptic", 6, 2e9),
    ],
)
def test_refined_filter_meets_every_gain_point(family, order, bandwidth):
    gain = gain_of(low_pass(family, order, bandwidth))
    refined = fitted(gain)[1]
    response = signal.freqz_zpk(refined.zeros, refined.poles, refined.gain, gain.frequency, fs=refined.rate)[
        1
    ]
    assert abs(response) == pytest.approx(gain.magnitude, abs=0.002)
    assert len(refined.poles) == len(refined.zeros) == 26


@settings(max_examples=10)
@given(seeds)
def test_every_fit_is_stable_and_the_refined_one_has_minimum_phase(seed):
    gain, rng = random_bench(seed, "linear", "current").gain, np.random.default_rng(seed)
    noisy = Gain(gain.frequency, gain.magnitude * rng.normal(1, 0.02, len(gain.frequency)))
    classical, refined, _ = fitted(noisy, int(rng.integers(2, 41)))
    assert abs(np.r_[classical.poles, refined.poles, refined.zeros]).max() < 1


def test_butterworth_fit_recovers_its_own_cutoff_and_gain():
    frequency = gain_points()
    fit = fit_butterworth(frequency, 1.01 * abs(low_pass("butterworth", 2, 3.47e9)(frequency)))
    assert (fit.cutoff, fit.gain) == pytest.approx((3.47e9, 1.01), rel=1e-6)


def test_a_given_butterworth_is_kept_and_judged_against_the_uncertainty():
    gain = gain_of(low_pass("butterworth", 2, 3e9))
    for level, within in ((1.005, 42), (1.02, 0)):
        fit = judged(fit_butterworth(gain.frequency, gain.magnitude, 3e9, level), gain)
        assert (fit.max_error, fit.points_within_uncertainty) == (pytest.approx(level - 1), within)


def test_minimum_phase_is_that_of_a_filter_with_its_roots_inside_the_circle():
    response = signal.freqz([1, 0.5, 0.3], [1, -0.6], np.linspace(0, np.pi, 257))[1]
    assert minimum_phase(np.log(abs(response))) == pytest.approx(np.angle(response), abs=1e-12)


def test_a_digital_filter_is_never_evaluated_above_its_nyquist_frequency():
    with pytest.raises(ValueError, match="Nyquist"):
        DigitalFilter(np.zeros(1), np.zeros(1), 1.0, 10e9).response(np.array([6e9]))
