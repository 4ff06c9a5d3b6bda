import csv
import json
import re
import subprocess
import sys

import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.core.response import Gain, Reflection
from scopedyn.procedures.oscilloscope.characterisation import characterise
from scopedyn.procedures.oscilloscope.contribution import scope_contribution
from tests.instruments import gain_of, gain_points, reflection_of, steep_bench
from tests.oracles import METRICS, as_array, deviation_percent, input_ohms, low_pass

STEEP = steep_bench()
FLAT = Gain([1e6, 1e9, 2e10], [1, 1, 1])


@pytest.fixture(scope="module")
def steep(shared):
    folder = shared / "cases/steep_scope"
    return folder, list(json.loads((folder / "expected.json").read_text(encoding="utf-8")).values())[1:]


@pytest.fixture(scope="module")
def example(measurements):
    return characterise(measurements / "scope/scope.toml")


def said(result, words):
    return any(words in warning for warning in result.warnings)


def network(frequency, s11, s21, s22):
    s = np.array(np.broadcast_arrays(s11, s21, s21, s22, frequency)[:4]).T.reshape(-1, 2, 2)
    return skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=s)


def test_steep_scope_gives_the_expected_rows(steep, cli):
    folder, (expected, _, _) = steep
    flags = ("--s11-uncertainty", 0.0035, "--r-in", 50.252, "--json")
    result = cli("characterise", "--gain", folder / "gain.csv", "--s11", folder / "s11.s1p", *flags).json
    assert result["fits"]["iir"]["max_error"] < 0.002 < result["fits"]["yule_walker"]["max_error"]
    for row, values in expected["components_percent"].items():
        for metric, value in values.items():
            tolerance = 0.10 if (row, metric) == ("3a", "rise_time") else 0.02
            assert result["envelope"]["components_percent"][row][metric] == pytest.approx(
                value, abs=tolerance
            )


def test_steep_scope_gives_the_expected_deviations_and_uncertainties(steep):
    folder, (_, minimum, linear) = steep
    own = characterise(gain=folder / "gain.csv", phase="minimum").propagation
    assert own.deviation_percent == pytest.approx(minimum["deviation_percent"], abs=0.05)
    for correlation, values in linear["from_data_percent by --correlation"].items():
        own = characterise(gain=folder / "gain.csv", phase="linear", correlation=correlation).propagation
        assert own.deviation_percent == pytest.approx(linear["deviation_percent"], abs=0.05)
        assert (
            abs(as_array(own.from_data_percent) - as_array(values)) <= 0.1 * as_array(values) + 0.005
        ).all()


def test_a_real_filter_gives_its_rise_time_with_its_phase_and_from_its_magnitude(shared):
    path = shared / "real_files/chain/SBLP-467+___Plus25degC.S2P"
    measured, minimum = (characterise(gain=path, phase=phase).propagation for phase in (None, "minimum"))
    assert measured.phase == "measured"
    assert measured.reading["rise_time"] == pytest.approx(1.053e-9, rel=0.005, abs=0)
    assert minimum.reading["rise_time"] == pytest.approx(1.053e-9, rel=0.01, abs=0)


def test_a_real_slow_scope_gets_a_report_with_both_warnings(shared, cli, tmp_path):
    gain, s11 = "response/siglent_sds2354xplus_gain_pixels.csv", "touchstone/P1-MSL_Load_50.s1p"
    files = ("--gain", shared / "real_files" / gain, "--s11", shared / "real_files" / s11)
    run = cli(
        "characterise", *files, "--gain-uncertainty", "2%", "--s11-uncertainty", 0.005, "--out", tmp_path
    )
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("too slow", "stop early"):
        assert words in run.out
        assert words in page


def test_a_slow_scope_whose_data_stop_early_is_warned_of_and_a_good_one_is_not(example):
    slow = characterise(gain=gain_of(low_pass("butterworth", 3, 570e6), gain_points(945e6)))
    assert all(said(slow, words) for words in ("too slow", "stop early", "content beyond"))
    assert example.warnings == ()


@pytest.mark.parametrize("phase", ["minimum", "linear", "measured"])
def test_the_deviation_is_that_of_the_analog_response(phase):
    analog = low_pass("butterworth", 6, 1.5e9)
    gain = gain_of(
        lambda f: analog(f) * np.exp(-2j * np.pi * f * 7e-9), gain_points(5e9, 150), with_phase=True
    )
    result = characterise(gain=gain, s11=reflection_of(), phase=phase)
    expected = deviation_percent(
        lambda f: (abs(analog(f)) if phase == "linear" else analog(f)) * input_ohms(f) / 50
    )
    assert as_array(result.propagation.deviation_percent) == pytest.approx(expected, abs=0.01)


def test_an_unknown_phase_is_the_midpoint_with_a_rectangular_uncertainty():
    analog = low_pass("butterworth", 25, 3.4e9)
    ends = np.array([deviation_percent(analog), deviation_percent(lambda f: abs(analog(f)))])
    own, corrected = (characterise(gain=STEEP.gain, corrected=flag).propagation for flag in (False, True))
    assert as_array(own.deviation_percent) == pytest.approx(ends.mean(axis=0), abs=0.01)
    assert as_array(own.from_phase_percent) == pytest.approx(np.ptp(ends, axis=0) / 2 / np.sqrt(3), abs=0.01)
    terms = np.array(
        [as_array(t) for t in (own.from_data_percent, own.from_model_percent, own.deviation_percent)]
    )
    assert as_array(own.expanded_percent) == pytest.approx(2 * np.linalg.norm(terms, axis=0))
    assert as_array(corrected.expanded_percent) == pytest.approx(2 * np.linalg.norm(terms[:2], axis=0))


@settings(max_examples=4)
@given(st.floats(500, 30_000), st.sampled_from([1, -1]))
def test_scale_and_polarity_change_no_rise_time_and_no_percentage(example, measurements, volts, sign):
    result = characterise(measurements / "scope/scope.toml", voltage=sign * volts)
    assert result.polarity == sign
    scale = np.array([1, *[volts / 4000] * 3])
    assert as_array(result.nominal) == pytest.approx(as_array(example.nominal) * scale, rel=1e-9, abs=0)
    assert result.propagation.expanded_percent == pytest.approx(
        example.propagation.expanded_percent, rel=1e-7
    )


def test_what_lacks_data_is_not_evaluated_and_the_totals_say_so():
    result = characterise(gain=Gain(STEEP.gain.frequency, STEEP.gain.magnitude))
    rows = result.envelope.components_percent
    assert [row for row in rows if rows[row]["peak"] is not None] == ["3a", "3b"]
    assert result.propagation.from_data_percent == dict.fromkeys(METRICS)
    assert (result.envelope.incomplete, result.propagation.incomplete) == (True, True)
    assert said(result, "lack the gain's uncertainty and S11")


def test_the_reference_impedance_of_the_file_does_not_change_the_result():
    frequency = STEEP.reflection.frequency
    ohms = input_ohms(frequency)
    for source in ("current", "matched"):
        results = [
            characterise(gain=FLAT, s11=Reflection(frequency, (ohms - z) / (ohms + z), z), source=source)
            for z in (50, 75)
        ]
        assert results[1].propagation.deviation_percent == pytest.approx(
            results[0].propagation.deviation_percent, abs=1e-3
        )


def test_a_gain_against_the_incident_wave_does_not_count_the_reflection_twice():
    analog, points = low_pass("butterworth", 8, 2e9), gain_points(4e9, 200)
    incident = gain_of(
        lambda f: analog(f) * 2 * input_ohms(f) / (input_ohms(f) + 50), points, with_phase=True
    )
    own = characterise(
        gain=incident, s11=reflection_of(), gain_against="incident", source="matched"
    ).propagation
    expected = deviation_percent(lambda f: analog(f) * 2 * input_ohms(f) / (input_ohms(f) + 50))
    assert as_array(own.deviation_percent) == pytest.approx(expected, abs=0.005)
    assert own.from_sources_percent["s11"]["peak"] == 0


def test_a_chain_follows_its_impedance_matrix():
    def links(frequency):
        medium = skrf.media.DefinedGammaZ0(
            skrf.Frequency.from_f(frequency, unit="Hz"), gamma=2j * np.pi * frequency / 2e8
        )
        target = medium.shunt(medium.resistor(2) ** medium.inductor(0.05e-9) ** medium.short())
        return [target, medium.attenuator(-3), medium.shunt_capacitor(0.3e-12) ** medium.line(0.2, "m")]

    def response(frequency):
        frequency = frequency[:4001] + 1e3
        z, load = skrf.network.cascade_list(links(frequency)).z, input_ohms(frequency)
        volts = z[:, 1, 0] * load / (z[:, 1, 1] + load)
        return np.pad(volts / (z[0, 1, 0] * 50 / (z[0, 1, 1] + 50)).real * analog(frequency), (0, 36_000))

    analog = low_pass("butterworth", 8, 2e9)
    gain = gain_of(analog, gain_points(5e9, 200), with_phase=True)
    result = characterise(gain=gain, s11=reflection_of(), chain=links(np.linspace(1e5, 6e9, 1201)))
    assert as_array(result.propagation.deviation_percent) == pytest.approx(
        deviation_percent(response), abs=0.005
    )
    assert result.chain.transfer_impedance == pytest.approx(2 * 50 / 52 * 10 ** (-3 / 20), rel=1e-4)
    assert "the chain's uncertainty" in result.propagation.missing


@pytest.mark.parametrize(
    ("db_per_ghz", "top", "verdicts"),
    [(0.2, 4e9, [True, True]), (0.4, 4e9, [True, False]), (0.6, 2e9, [False, None])],
)
def test_flatness_is_judged_in_each_band_that_the_data_cover(db_per_ghz, top, verdicts):
    frequency = np.linspace(0, top, 41)
    loss_db = np.minimum(db_per_ghz * frequency / 1e9, 1.0 if top < 4e9 else 9)
    result = characterise(gain=STEEP.gain, chain=network(frequency, 0, 0.1 * 10 ** (-loss_db / 20), 0))
    assert [band.conforms for band in result.chain.flatness] == verdicts
    assert result.chain.flatness[0].worst_db == pytest.approx(-db_per_ghz)
    assert said(result, "not flat") == (False in verdicts)


def test_a_stray_first_point_of_a_chain_is_warned_of_and_a_given_impedance_replaces_it():
    frequency = np.linspace(1e3, 4e9, 401)
    link = network(frequency, 0, np.where(frequency < 1e4, 0.104, 0.1), 0)
    assert said(characterise(gain=FLAT, chain=link), "+0.34 dB from its neighbours")
    result = characterise(gain=FLAT, chain=network(frequency, 0, 0.1, 0), transfer_impedance=4.9)
    assert result.propagation.deviation_percent["peak"] == pytest.approx(100 * (5 / 4.9 - 1))


def test_a_normalised_gain_does_not_claim_to_hold_the_vertical_accuracy():
    result = characterise(gain=STEEP.gain, reference_frequency="10 MHz")
    assert said(result, "vertical accuracy is not in this result")
    assert "bandwidth, vertical accuracy" not in " ".join(repr(result).split())


def test_a_gain_that_rises_or_is_too_certain_is_warned_of():
    loss = Gain(STEEP.gain.frequency, 1 + STEEP.gain.frequency / 1e9, 1e-4)
    assert all(said(characterise(gain=loss), words) for words in ("Check its sign", "a fraction"))


@pytest.mark.parametrize(
    ("delay", "sweep"),
    [
        (5e-9, (10e6, 26.5e9, 201)),
        (10e-9, (10e6, 18e9, 201)),
        (12e-9, (3e5, 8.5e9, 101)),
        (2e-9, (10e6, 18e9, 201)),
    ],
)
def test_a_cable_changes_no_metric_also_where_the_sweep_aliases_its_delay(delay, sweep):
    frequency = np.linspace(*sweep)
    cable = network(frequency, 0, 0.9 * np.exp(-2j * np.pi * frequency * delay), 0)
    result = characterise(gain=FLAT, chain=cable, source="matched")
    assert as_array(result.propagation.deviation_percent) == pytest.approx([0] * 4, abs=1e-6)
    assert said(result, f"inferred as {delay * 1e9:g} ns") == (delay > 3e-9)


def test_a_phase_that_misses_zero_at_dc_is_warned_of():
    frequency = np.geomspace(1e6, 5e9, 200)
    assert said(characterise(gain=FLAT, chain=network(frequency, 0, 0.9 * np.exp(0.1j), 0)), "5.7° at DC")


def test_points_too_sparse_for_a_ripple_are_warned_of():
    analog = low_pass("chebyshev", 7, 1e9)
    sparse, dense = (
        gain_of(analog, f, u=0.001) for f in (np.geomspace(1e4, 1.5e9, 25), gain_points(3e9, 200))
    )
    results = [characterise(gain=gain, phase="minimum", corrected=True) for gain in (sparse, dense)]
    assert [said(result, "sparse") for result in results] == [True, False]


def test_a_phase_of_the_wrong_sign_is_warned_of():
    analog = low_pass("butterworth", 4, 3e9)
    right, wrong = (gain_of(own, with_phase=True) for own in (analog, lambda f: analog(f).conj()))
    assert [said(characterise(gain=gain), "leads") for gain in (right, wrong)] == [False, True]


def test_sampling_and_quantisation_terms_follow_their_formulas():
    own = characterise(gain=FLAT, sample_rate="20 GS/s", bits=8, range_used="50%").digitiser
    assert own.sampling_percent["rise_time"] == pytest.approx(100 * 20.412e-12 / 0.811019e-9, rel=1e-4)
    assert own.quantisation_percent["peak"] == pytest.approx(100 * 2 / 256 / np.sqrt(12))
    assert own.quantisation_percent["i60"] == pytest.approx(
        100 * 2 / 256 / np.sqrt(12) * 14.921293 / 4.017741, rel=1e-4
    )


def test_the_advice_finds_the_one_band_with_a_poor_calibration():
    gain = STEEP.gain
    poor = (gain.frequency > 3e8) & (gain.frequency < 1e9)
    worse = Gain(gain.frequency, gain.magnitude, gain.magnitude * np.where(poor, 0.02, 0))
    own = characterise(gain=worse).propagation
    best = own.improvements["rise_time"]
    assert (best.source, best.from_hz, best.to_hz) == ("gain", *gain.frequency[poor][[0, -1]])
    assert best.from_data_percent == pytest.approx(own.from_data_percent["rise_time"] / 2)


@pytest.mark.parametrize("method", ["propagation", "envelope"])
def test_budget_rows_add_up_to_the_total_however_they_are_reached(example, tmp_path, method):
    example.save(tmp_path)
    digitiser = [example.digitiser.sampling_percent["peak"], example.digitiser.quantisation_percent["peak"]]
    expected = np.linalg.norm([getattr(example, method).expanded_percent["peak"] / 2, *digitiser])
    for source in (example, tmp_path / "result.json"):
        terms = scope_contribution(source, method=method).terms["peak"]
        assert np.linalg.norm([term.standard_percent for term in terms]) == pytest.approx(expected)
    with (tmp_path / "budget_rows.csv").open(encoding="utf-8-sig") as stream:
        rows = [row for row in csv.reader(stream) if row[:2] == ["peak", method]]
    assert np.linalg.norm([float(row[3]) for row in rows]) == pytest.approx(expected, rel=1e-5)


def test_a_damaged_result_is_refused(example, write):
    with pytest.raises(InputError, match="not a whole result"):
        scope_contribution(write("result.json", example.to_json().replace('"from_model_percent"', '"x"')))


def test_two_scopes_compare_in_one_table(cli, measurements, example):
    files = [measurements / "scope" / name for name in ("scope.toml", "scope_2ghz.toml")]
    assert (
        cli("compare", *files, "--json").json["scopes"][0]["propagation"] == example.to_dict()["propagation"]
    )
    assert re.search(r"Example 2 GHz oscilloscope +certificate +2\.0\d GHz", cli("compare", *files).out)


def test_the_example_files_are_what_their_script_writes(measurements, tmp_path):
    subprocess.run([sys.executable, measurements / "simulate.py", tmp_path], check=True)
    written = [path.relative_to(tmp_path) for path in tmp_path.rglob("*.*")]
    assert len(written) == 64
    for name in written:
        assert (tmp_path / name).read_bytes() == (measurements / name).read_bytes(), name
