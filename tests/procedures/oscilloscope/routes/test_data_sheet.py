import numpy as np
import pytest

from scopedyn import InputError, calibrate, characterise
from scopedyn.propagation.family import MEMBERS, Sheet, family_of
from scopedyn.propagation.spread import Spread
from tests.oracles import as_array, deviation_percent, low_pass
from tests.studies.world import oscilloscopes
from tests.studies.world.cases import draw_case

SHEET = {"bandwidth": "2 GHz", "dc_accuracy": "1 %", "source": "matched"}


@pytest.fixture(scope="module")
def result():
    return characterise(**SHEET)


def rise_time(frequency, log):
    """From 10 % to 90 % of a step response, by a plain sum over the frequencies."""
    times, even = np.linspace(-3e-9, 2e-9, 1001), np.linspace(0, 6e9, 601)
    response = np.exp(np.interp(even, frequency, log)) * np.r_[0.5, np.ones(600)]
    step = np.cumsum((np.exp(2j * np.pi * np.outer(times, even)) @ response).real) * 2 * 1e7 * 5e-12
    return times[np.argmax(step > 0.9)] - times[np.argmax(step > 0.1)]


def test_every_member_meets_the_sheet():
    family = family_of(Sheet(2e9, rise_time=200e-12, flatness=0.03))
    gains, frequency = np.exp(family.logs.real), family.frequency
    assert len(gains) == MEMBERS
    assert gains[:, 0] == pytest.approx(1)
    assert gains[:, frequency <= 2e9].min() >= 0.5**0.5
    assert abs(gains[:, frequency <= 1e9] - 1).max() <= 0.03
    # The sum starts at a shelf's height, not at DC, and has steps of 5 ps.
    assert max(rise_time(frequency, log) for log in family.logs[:12]) < 210e-12


@pytest.mark.parametrize("shape", ["butterworth", "bessel", "chebyshev", "elliptic"])
def test_u_holds_classic_filters_with_either_phase_at_the_limit_of_dc(result, shape):
    for order in (3, 9):
        analog = low_pass(shape, order, 2e9)
        for response in (analog, lambda f, analog=analog: abs(analog(f))):
            error = deviation_percent(lambda f, response=response: 1.01 * response(f))
            assert (abs(error) < as_array(result.propagation.expanded_percent)).all()


def test_a_sheet_is_complete_and_within_its_target(result):
    own = result.propagation
    assert (result.route, result.bandwidth, own.phase, own.missing) == ("data_sheet", 2e9, "unknown", ())
    assert (as_array(own.expanded_percent) < [6, 5.5, 2.5, 2.5]).all()
    assert result.warnings == ()
    assert result.rule_of_thumb.rise_time == pytest.approx(175e-12, abs=0)
    assert "0.35 / bandwidth" in repr(result)


def test_a_members_first_order_change_is_its_true_one(result):
    reading = result._reading
    doubt = next(own for own in reading.instrument.bench.doubts if isinstance(own, Spread))
    errors = 100 * (reading.deviation[:, None] + doubt.changes(reading.probe)[0])[:4]
    for log, found in zip(doubt.family.logs[:8], errors.T, strict=False):
        true = deviation_percent(lambda f, log=log: np.exp(np.interp(f, doubt.family.frequency, log)))
        assert found == pytest.approx(true, rel=0.1, abs=0.08)


def test_a_slow_oscilloscopes_spread_is_that_of_its_members_taken_exactly():
    reading = characterise(**SHEET | {"bandwidth": "1 GHz"})._reading
    family, frequency = reading.instrument.bench.doubts[0].family, reading.pulse.frequency
    members = (np.exp(np.interp(frequency, family.frequency, log)) for log in family.logs)
    changes = [reading.deviation_under(own)[0] - reading.deviation[0] for own in members]
    assert 2 * reading.from_doubts[reading.instrument.bench.doubts[0]][0] == pytest.approx(
        np.quantile(np.abs(changes), 0.99), rel=0.1
    )


def test_ringing_near_the_bandwidth_is_warned_of(tmp_path):
    case = draw_case(32, oscilloscopes.Sheet())  # It rings by 26 % at 1.86 GHz, and reads 12 % low.
    case.write_sheet(tmp_path)
    assert "near_bandwidth" in calibrate(case.write_job(tmp_path)).warning_codes


def test_the_seed_decides_the_family_and_hardly_moves_u(result):
    family_of.cache_clear()
    same, other = (as_array(characterise(**SHEET, seed=n).propagation.expanded_percent) for n in (0, 1))
    assert (same == as_array(result.propagation.expanded_percent)).all()
    assert (other != same).all()
    assert other == pytest.approx(same, rel=0.2)


def test_each_further_limit_narrows_u(result):
    flat = characterise(**SHEET, flatness="0.1 dB").propagation
    assert flat.expanded_percent["peak"] < result.propagation.expanded_percent["peak"] / 2
    gaussian = characterise(**SHEET | {"bandwidth": "1 GHz"}, response="gaussian").propagation
    # A Gaussian response of 1 GHz to 1.4 GHz lengthens the rise time by 6.2 % to 3 %.
    assert 3 < gaussian.deviation_percent["rise_time"] < 6.2


@pytest.mark.parametrize(
    ("keys", "lacking"),
    [
        ({"dc_accuracy": None}, "dc_accuracy"),
        ({"source": "current"}, "S11"),
        ({"source": "current", "vswr": 1.3}, "r_in_tolerance"),
        ({"source_vswr": 1.2}, "vswr"),
    ],
)
def test_what_a_sheet_lacks_is_named(keys, lacking):
    (missing,) = characterise(**SHEET | keys).propagation.missing
    assert lacking in missing


@pytest.mark.parametrize("keys", [{"r_in": "1 Mohm"}, {"r_in": 50.5, "source": "matched"}])
def test_the_nominal_resistance_is_no_error(keys, result):
    own = characterise(bandwidth=2e9, dc_accuracy="1 %", **keys).propagation
    assert own.missing == ()
    assert own.deviation_percent == pytest.approx(result.propagation.deviation_percent, abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rise_time": "50 ps"}, "2 GHz cannot have a rise_time of 50 ps"),
        ({"rise_time": "1.75 ns"}, "cannot have a rise_time"),
        ({"response": "gaussian", "flatness": "0.01 dB"}, "flatness and response"),
        ({"gain": "gain.csv"}, "gain and bandwidth both"),
        ({"steps": "step.csv"}, "steps and bandwidth both"),
        ({"vswr": 1.3, "s11": "input.s1p"}, "s11 and vswr both"),
        ({"vswr": 0.13}, "no VSWR"),
        ({"vswr": 1.3, "r_in": 1e6}, "does not terminate"),
        ({"source": "current", "source_vswr": 1.1}, "source_vswr contradicts"),
        ({"gain_uncertainty": "1 %"}, "without gain"),
        ({"step_flatness": "1 %"}, "without steps"),
        ({"gain_against": "terminal"}, "incident wave"),
        ({"phase": "measured"}, "no measured phase"),
        ({"trials": 100}, "trials"),
    ],
)
def test_contradictions_are_refused_by_name(keys, words):
    with pytest.raises(InputError, match=words):
        characterise(**SHEET | keys)
