import contextlib
import math

import GTC
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants, stats

from scopedyn.core.errors import InputError
from scopedyn.procedures.picoammeter.calibration import calibrate_picoammeter

METER = {"display": "digital", "range": "2 pA", "resolution": "0.1 fA", "bandwidth": 1}
METER |= {"error_of_reading_percent": 2, "error_of_range_percent": 0.5}
CALIBRATOR = {
    "resistance": 1e11,
    "resistance_accuracy_percent": 0.5,
    "temperature_celsius": 23,
    "voltmeter_range": 1,
}
CALIBRATOR |= {"voltmeter_error_of_reading_percent": 0.05, "voltmeter_error_of_range_percent": 0}


@pytest.fixture
def calibrate(write):
    def calibrate(*readings, voltage=0.1, top="", **changes):
        tables = {"meter": METER, "calibrator": CALIBRATOR, "converter": {}}
        lines = [top]
        for name, keys in tables.items():
            if changes.get(name, {}) is not None:
                lines += [
                    f"[{name}]",
                    *(f"{key} = {value!r}" for key, value in (keys | changes.get(name, {})).items()),
                ]
        lines += [f"[[points]]\nvoltage = {voltage}\nunit = 'pA'\nreadings = {own}" for own in readings]
        return calibrate_picoammeter(write("job.toml", "\n".join(lines)))

    return calibrate


def test_the_reference_case_passes_its_first_point_and_fails_its_second(cli, shared):
    run = cli("picoammeter", shared / "cases" / "picoammeter.toml", "--json")
    first, second = run.json["points"]
    assert 100 * first["current_standard_uncertainty"] / first["current"] == pytest.approx(0.31, abs=0.005)
    assert (run.status, run.json["verdict"], first["verdict"], second["verdict"]) == (
        1,
        "fail",
        "pass",
        "fail",
    )
    assert "at least five points" in run.json["warnings"][0]


def test_the_example_passes_and_names_the_reading_that_it_drops(cli, measurements, tmp_path):
    run = cli("picoammeter", measurements / "picoammeter" / "job.toml", "--out", tmp_path)
    assert run.status == 0
    assert "Point 3 (1 pA): the 3-sigma rule dropped reading 7 " in run.out
    assert all(
        words in (tmp_path / "report.html").read_text("utf-8") for words in ("DRAFT", "SIMULATED", "<img")
    )


@pytest.mark.parametrize("extra", ["Scale factor", "Skew", "Humidity"])
def test_an_unknown_column_or_setting_beside_the_readings_is_accounted_for(calibrate, write, extra):
    write("r.csv", "I (pA)\n1.01\n1.02\n")
    sound = calibrate('"r.csv"\ncolumn = 1')
    for content in (f"I (pA),{extra}\n1.01,2\n1.02,2\n", f"# {extra}: 2\nI (pA)\n1.01\n1.02\n"):
        write("r.csv", content)
        with contextlib.suppress(InputError):
            result = calibrate('"r.csv"\ncolumn = 1')
            assert result.points[0].error == sound.points[0].error
            assert extra in " ".join((*result.warnings, *result.assumptions))


def test_every_term_agrees_with_the_measurement_equation_in_gtc(calibrate):
    more = {"temperature_celsius": 25, "temperature_span_k": 1, "temperature_coefficient_ppm_per_k": -500}
    more |= {
        "voltage_coefficient_ppm_per_v": 5,
        "reference_voltage": 100,
        "voltmeter_error_of_range_percent": 0.01,
    }
    more |= {"source_noise_peak_to_peak": "300 uV", "induced_peak_to_peak": "200 uV"}
    readings = [-1.004, -0.998, -1.001, -1.006]
    point = calibrate(readings, voltage=-0.1, calibrator=more, converter={"input_resistance": 1e8}).points[0]

    def limit(half_width):
        return GTC.ureal(0, GTC.type_b.uniform(half_width))

    noise = GTC.ureal(0, math.sqrt(4 * constants.k * 298.15 * 1e11)) + GTC.ureal(0, 50e-6) + limit(200e-6)
    ohms = 1e11 * (1 + limit(0.005) + limit(1500e-6) + limit(5e-6 * 99.9)) + limit(1e8)
    current = (-0.1 + limit(150e-6) + noise) / ohms
    error = GTC.type_a.estimate(readings) * 1e-12 + limit(0.05e-15) - current
    found = (point.current_standard_uncertainty, point.error, point.combined, point.budget.effective_dof)
    assert found == pytest.approx((current.u, error.x, error.u, error.df), rel=1e-9, abs=0)


def test_the_converters_uncertainty_is_that_of_equation_7(calibrate):
    keys = {
        "output_error_percent": 0.3,
        "scaling_accuracy_percent": 1,
        "buffer_gain_error_percent": 0.2,
        "bias_current": "20 fA",
    }
    limits = ((1, 0.006), (1e11, 1e9), (10, 0.02), (0, 20e-15))
    volts, ohms, gain, bias = (GTC.ureal(value, GTC.type_b.uniform(limit)) for value, limit in limits)
    found = calibrate([1.0], converter=keys).points[0].converter_standard_uncertainty
    assert found == pytest.approx((volts / (gain * ohms) - bias).u, rel=1e-9, abs=0)


def test_the_coverage_factor_follows_the_three_cases(calibrate):
    steady, few, many = calibrate([1.0] * 3, [0.99, 1.0, 1.01], [0.98, 1.02] * 40).points
    assert (steady.k, many.k) == (1.65, 2)
    assert few.k == pytest.approx(stats.t.ppf(0.975, 3))  # 2 (1 + 0.0859 / 0.333)^2 = 3.2 degrees of freedom
    assert [point.coverage_case for point in (steady, few, many)] == ["rectangular", "t", "normal"]


def test_verdicts_of_an_analog_meter_under_both_rules(calibrate):
    analog = {"display": "analog", "error_of_reading_percent": 0, "error_of_range_percent": 1}
    readings = [[1.01], [0.983], [1.023], [0.97]]  # The limit is 20 fA, and U is 4.8 fA.
    guarded, simple = (
        calibrate(*readings, meter=analog, top=f"decision_rule = '{rule}'") for rule in ("guarded", "simple")
    )
    assert [point.verdict for point in guarded.points] == [
        "pass",
        "conditional pass",
        "conditional fail",
        "fail",
    ]
    assert [point.verdict for point in simple.points] == ["pass", "pass", "fail", "fail"]
    assert guarded.points[0].limit == pytest.approx(20e-15, abs=1e-25)


def test_a_digital_meters_limit_grows_with_its_reading(calibrate):
    assert calibrate([-1.5], voltage=-0.15).points[0].limit == pytest.approx(40e-15, abs=1e-25)


@pytest.mark.parametrize(
    ("readings", "changes", "doubt"),
    [
        ([1.0, 1.001] * 4 + [1.0, 1.1], {}, "reading 10 (1.1 pA) is far from the others, but was kept"),
        ([1.0, 1.0], {"calibrator": {"resistance_accuracy_percent": 2}}, "exceeds a third"),
        ([1.0], {}, "single reading"),
        ([-1.0, -1.0], {}, "Check the sign"),
        ([1.0, 1.0], {"converter": {"scaling_resistance": 1e13}}, "below the 1 TΩ"),
    ],
)
def test_doubts_are_named(calibrate, readings, changes, doubt):
    assert doubt in " ".join(calibrate(readings, **changes).warnings)
    assert doubt not in " ".join(calibrate([1.0, 1.001] * 5).warnings)


def test_the_design_repeats_the_papers_example(calibrate):
    result = calibrate(
        meter={"range": "1 pA"},
        converter={"first_stage_voltage": 0.1, "open_loop_gain": 1e5},
        calibrator=None,
    )
    design = result.design
    assert (
        design.scaling_resistance,
        design.input_resistance,
        design.least_for_method_error,
    ) == pytest.approx((1e11, 1e6, 1e9))
    assert (
        design.smallest_standard_resistance,
        design.noise_gain,
        design.method_error_percent,
    ) == pytest.approx((1e10, 11, -0.01))
    assert [point.voltage for point in design.control_points] == pytest.approx(
        [0.001, 0.0025, 0.005, 0.0075, 0.01]
    )
    assert result.verdict is None
    assert "Voltage to set" in repr(result)


@pytest.mark.parametrize(
    ("readings", "changes", "cause"),
    [
        ([], {}, "no readings"),
        ([1000.0], {}, "far beyond"),
        ([1.0], {"calibrator": None}, "no calibrator"),
        ([1.0], {"meter": {"display": "analog"}}, "share of its range"),
        ([1.0], {"meter": {"range": "2 V"}}, "not in A"),
        ([1.0], {"calibrator": {"resistance": 0}}, "calibrator.resistance"),
        ([1.0], {"calibrator": {"voltage_coefficient_ppm_per_v": 5}}, "no reference"),
        ([1.0], {"converter": {"bias_current": "1 fA"}}, "needs output_error_percent"),
    ],
)
def test_a_bad_job_is_refused(calibrate, readings, changes, cause):
    with pytest.raises(InputError, match=f"job.toml.*{cause}"):
        calibrate(readings, **changes)


VALUES = st.sampled_from([0, 1, -1, 1e-20, 1e-300, 100, 1e19, "1 pA", "x", [1]])
CONVERTER = ["output_voltage", "open_loop_gain", "input_resistance", "buffer_gain"]


@given(
    st.lists(st.sampled_from([0.0, 1.0, -1.0, 1e-300, 1.001]), max_size=5),
    st.sampled_from([0, 0.1, -1e5, 1e-300]),
    st.fixed_dictionaries(
        {
            name: st.dictionaries(st.sampled_from(list(keys)), VALUES, max_size=1)
            for name, keys in (("meter", METER), ("calibrator", CALIBRATOR), ("converter", CONVERTER))
        }
    ),
)
def test_any_job_gives_a_result_or_a_refusal(calibrate, readings, voltage, changes):
    with contextlib.suppress(InputError):
        result = calibrate(readings, voltage=voltage, **changes)
        assert math.isfinite(result.points[0].expanded)
        assert result.verdict.upper() in repr(result)
