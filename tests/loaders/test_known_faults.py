"""Small files that are easily misread, each with its right result."""

from pathlib import Path

import numpy as np
import pytest

from scopedyn import InputError, evaluate_budget
from scopedyn.core.response import InsertionLoss, ReflectionMagnitude
from scopedyn.loaders.scope.networks import load_any_reflection, load_link, load_two_port
from scopedyn.loaders.scope.reading import read_gain, read_reflection
from scopedyn.loaders.scope.touchstone import read_touchstone
from scopedyn.procedures.inspection import inspect

CASES = Path(__file__).parent / "cases"


def codes(value):
    return [warning.code for warning in value.origin.warnings]


def polar(size, degrees):
    return np.multiply(size, np.exp(1j * np.radians(degrees)))


def test_the_zeros_of_a_one_path_measurement_are_no_data():
    path = CASES / "s11_filled_with_zeros.s2p"
    with pytest.raises(InputError, match="port was not measured"):
        read_reflection(path, port=2)
    assert read_reflection(path, port=1).s11[0] == 0.02
    assert codes(load_two_port(path)) == ["reflection_is_zero"]


def test_typed_perfect_matches_are_named():
    assert codes(read_reflection(CASES / "03_zero.s1p")) == ["reflection_is_zero"]
    assert "insertion loss" in load_two_port(CASES / "04_chain_typed.s2p").origin.warnings[0]


@pytest.mark.parametrize("reference", [None, "1MHz"])
def test_a_level_in_milliwatts_is_a_power(reference):
    gain = read_gain(CASES / "gain_in_milliwatts.csv", reference_frequency=reference)
    assert (gain.bandwidth, gain.relative, gain.magnitude[0]) == pytest.approx((3e9, True, 1))


@pytest.mark.parametrize(
    ("name", "frequency", "s11"),
    [
        ("s11_table_mhz.csv", [1e8, 2e8, 3e8], polar([0.02, 0.03, 0.04], [-92, -94, -96])),
        ("s11_mag_deg.csv", [1e6, 1e9, 3e9], polar([0.01, 0.03, 0.08], [0, -40, -100])),
        ("s11_re_im_prefix.csv", [1e6, 1e9, 3e9], [0.01, 0.02 - 0.02j, -0.01 - 0.08j]),
    ],
)
def test_an_analysers_csv_gives_s11_in_its_own_units(name, frequency, s11):
    reflection = read_reflection(CASES / name)
    np.testing.assert_allclose([reflection.frequency[:3], reflection.s11[:3]], [frequency, s11], atol=1e-15)
    assert not codes(reflection)
    assert inspect(CASES / name).kind == "network"


@pytest.mark.parametrize(
    ("name", "last_hz", "magnitude", "u"),
    [
        ("vswr.csv", 3e9, 0.3 / 2.3, None),
        ("03_vswr.csv", 2.5e9, 0.3 / 2.3, None),
        ("return_loss.csv", 3e9, 10**-0.9, None),
        ("03_return_loss.csv", 2.5e9, 10**-0.9, 10**-0.9 * (10**0.025 - 10**-0.025) / 2),
        ("03_reflection_mhz.csv", 2e9, 0.09, 0.008),
        ("03_reflection_ghz.csv", 2.5e9, 0.13, 0.01),
    ],
)
def test_a_reflection_without_phase_is_neither_s11_nor_a_gain(name, last_hz, magnitude, u):
    read = load_any_reflection(CASES / name)
    assert isinstance(read, ReflectionMagnitude)
    last_u = None if read.uncertainty is None else read.uncertainty[-1]
    assert (read.frequency[-1], read.magnitude[-1], last_u) == pytest.approx((last_hz, magnitude, u))
    assert inspect(CASES / name).kind == "reflection"
    with pytest.raises(InputError, match="without phase"):
        read_reflection(CASES / name)
    with pytest.raises(InputError, match="holds a reflection"):
        read_gain(CASES / name)


def test_negative_magnitudes_show_real_and_imaginary_parts():
    reflection = read_reflection(CASES / "no_option_line_ri.s1p")
    assert reflection.s11[1] == -0.03 + 0.04j
    assert "real and imaginary" in reflection.origin.warnings[0]


@pytest.mark.parametrize(
    ("name", "s", "warned"),
    [
        ("option_line_bare_r.s1p", [[0.1]], ["unit_assumed"]),
        ("port_impedance_comment.s1p", [[0.01]], ["not_used"]),
        ("minus_inf_db.s2p", [[0.1, 0], [10**-0.3, 0]], []),
        ("10_ideal_pad_db.s2p", [[0, 0.1], [0.1, 0]], []),
        ("10_write_z0.s2p", [[0, 0.1], [0.1, 0]], []),
        ("10_unknown_keyword.ts", [[0, 0.01], [0.9, 0]], []),
    ],
)
def test_touchstone_as_programs_write_it(name, s, warned):
    network = read_touchstone(CASES / name)
    np.testing.assert_allclose(network.s[0], s, atol=1e-15)
    assert (network.reference[0], codes(network)) == (50, warned)


def test_a_metas_file_is_against_the_impedance_that_it_states():
    reflection = read_reflection(CASES / "13_reference_75.sdatcv")
    assert (reflection.reference_ohm, reflection.input_impedance[0]) == pytest.approx((75, 50))
    assert (reflection.covariance[0, 0, 0], codes(reflection)) == (4e-6, [])


@pytest.mark.parametrize("name", ["gain_re_im_db.csv", "s21_db_deg.csv"])
def test_a_complex_gain_has_its_magnitude_and_its_phase(name):
    gain = read_gain(CASES / name)
    assert gain.magnitude[2] * np.exp(1j * gain.phase[2]) == pytest.approx(0.128 - 0.704j, abs=1e-3)
    assert not codes(gain)


@pytest.mark.parametrize(
    ("name", "kind", "doubted"),
    [
        ("time_headed_frequenz.txt", "waveform", True),
        ("frequency_among_settings.csv", "waveform", False),
        ("bode_with_settings.csv", "gain", False),
    ],
)
def test_units_and_values_outrank_words(name, kind, doubted):
    result = inspect(CASES / name)
    assert (result.kind, any("--as" in warning for warning in result.warnings)) == (kind, doubted)


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("01_deviation_from_10MHz.csv", 1e7),
        ("01_flatness.csv", None),
        ("01_ref_50kHz.csv", 5e4),
        ("11_ref_row.csv", 5e4),
    ],
)
def test_a_relative_gain_is_known_however_it_is_headed(name, reference):
    gain = read_gain(CASES / name)
    assert (gain.relative, gain.reference_frequency, codes(gain)) == (True, reference, [])
    assert (gain.magnitude[0], gain.magnitude[-1]) == pytest.approx((1, 10 ** (-2.3 / 20)))


def test_a_measured_level_is_divided_by_the_applied_one():
    gain = read_gain(CASES / "11_applied_measured.csv")
    assert (gain.magnitude[4], gain.uncertainty[4]) == pytest.approx((0.95, 0.95 * 0.035))
    assert not gain.relative


def test_two_ranges_are_never_averaged(cli):
    path = CASES / "11_two_ranges.csv"
    run = cli("inspect", path)
    assert run.status == 2
    assert '"CH1 500 mV/div", "CH1 1 V/div"' in run.err
    for setting, decibels in (("500 mV/div", -0.2), ("ch1 1V/div", -0.6)):
        gain = read_gain(path, setting=setting)
        assert (gain.magnitude[1], codes(gain)) == (pytest.approx(10 ** (decibels / 20)), [])
    assert cli("inspect", path, "--setting", "1 V/div", "--json").json["points"] == 4


def test_a_chains_insertion_loss_is_a_value_of_its_own():
    loss = load_link(CASES / "04_chain_loss.csv")
    assert isinstance(loss, InsertionLoss)
    expected = (9e3, 10 ** (-41.94 / 20), 0.05 * np.log(10) / 20, False)
    assert (loss.frequency[0], loss.magnitude[0], loss.uncertainty[0], loss.relative) == pytest.approx(
        expected
    )
    with pytest.raises(InputError, match="no Touchstone"):
        load_two_port(CASES / "04_chain_loss.csv")


@pytest.mark.parametrize(
    ("name", "expanded"), [("03_padded_percent.xlsx", 1.2), ("11_hash_rows.xlsx", 3.3), ("13_names.csv", 1.8)]
)
def test_a_padded_percent_and_a_numbered_name_leave_a_budget_right(name, expanded):
    assert evaluate_budget(CASES / name).expanded == pytest.approx(expanded, abs=0.06)


def test_a_polish_budget_keeps_its_letters():
    assert evaluate_budget(CASES / "14_polish_cp1250.csv").rows[0].source == "Błąd odczytu, Łódź"


def test_a_comma_in_text_beside_true_numbers_is_refused():
    with pytest.raises(InputError, match="decimals or thousands"):
        inspect(CASES / "15_text_thousands.xlsx")


def test_real_analyser_files(shared):
    folder = shared / "real_files/analysers"
    nist = read_touchstone(folder / "nist_no_option_line_ri.s1p")
    frequency, real, imaginary = np.loadtxt(folder / "nist_no_option_line_ri.s1p").T
    np.testing.assert_allclose([nist.frequency, nist.s[:, 0, 0]], [frequency * 1e9, real + 1j * imaginary])
    with pytest.raises(InputError, match=r"neither the unit .* nor the format.*\n.*--s11-unit"):
        inspect(folder / "keysight_ena_trace.csv")
    trace = inspect(folder / "keysight_ena_trace.csv", s11_unit="dB", frequency_unit="Hz")
    assert (trace.kind, trace.points, trace.first_hz, trace.last_hz) == ("reflection", 1601, 1e6, 1e8)
    assert trace._reflection.magnitude[0] == pytest.approx(10 ** (-5.76810698482e-3 / 20))
