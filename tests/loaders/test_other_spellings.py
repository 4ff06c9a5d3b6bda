"""Headings that say more than their first word, each with a value that was worked out by hand."""

import numpy as np
import pytest

from scopedyn import InputError, evaluate_budget
from scopedyn.loaders.scope.networks import load_any_reflection
from scopedyn.loaders.scope.reading import read_gain
from scopedyn.loaders.tables.readings import read_readings
from scopedyn.loaders.waveforms import read_waveforms

GAIN = np.array([1, 0.9, 0.5])
DB = 20 * np.log10(GAIN)


@pytest.fixture
def sweep(write):
    def written(headings, *columns, title=""):
        rows = zip((10, 1000, 2000), *columns, strict=True)
        return write(
            "a.csv", f"{title}f (MHz);{headings}\n" + "".join(";".join(map(str, row)) + "\n" for row in rows)
        )

    return written


def codes(value):
    return [warning.code for warning in value.origin.warnings]


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        *((name, -DB) for name in ("Kabeldämpfung (dB)", "Einfuegedaempfung (dB)", "Amplitudenabfall (dB)")),
        *((name, -DB) for name in ("InsertionLoss_dB", "Att. (dB)", "Roll-off (dB)", "Vin/Vout (dB)")),
        ("Roll-off (dB)", DB),
        ("Loss (%)", [0, 10, 50]),
        ("Attenuation", GAIN),
        *((name, 1 / GAIN) for name in ("Vin/Vout", "Applied / Measured", "1/Gain")),
        *((name, GAIN**2) for name in ("|H|²", "|S21|^2", "Leistungsverhältnis")),
        *(
            (name, DB)
            for name in (
                "a / dB",
                "CH1 (dB)",
                "dB",
                "Vout/Vin (dB)",
                "Gain at input/output (dB)",
                "Result (dB)",
            )
        ),
    ],
)
def test_a_loss_an_inverse_and_a_square_give_the_gain(sweep, heading, values):
    gain = read_gain(sweep(heading, values))
    np.testing.assert_allclose(gain.magnitude, GAIN, rtol=1e-6)
    assert (gain.relative, codes(gain)) == (False, [])


def test_an_inverse_keeps_its_relative_uncertainty(sweep):
    gain = read_gain(sweep("Vin/Vout;U", 1 / GAIN, 0.01 / GAIN))
    np.testing.assert_allclose(gain.uncertainty, 0.01 * GAIN)


@pytest.mark.parametrize(
    ("headings", "words"),
    [
        ("Attenuation;U", "dB or a ratio"),
        ("Korrekturwert (dB);U", "a correction"),
        ("Gain (dB);U (0.01 dB)", "not understood"),
        ("Gain (1/10 dB);U", "not understood"),
    ],
)
def test_a_heading_that_leaves_the_gain_open_is_refused(sweep, headings, words):
    with pytest.raises(InputError, match=words):
        read_gain(sweep(headings, [0.1, 1, 3], [1, 1, 1]))


def test_a_small_deviation_needs_its_unit(sweep):
    with pytest.raises(InputError, match="deviation has no unit"):
        read_gain(path := sweep("Deviation", [0.002, 0.015, 0.02]))
    np.testing.assert_allclose(read_gain(path, unit="linear").magnitude, [1.002, 1.015, 1.02])


def test_a_factor_on_the_frequencies_is_refused(write):
    with pytest.raises(InputError, match="x100"):
        read_gain(write("a.csv", "f (x100 MHz),gain\n1,1\n2,0.9\n3,0.8\n"))


def test_an_unknown_quantity_is_no_gain_in_silence(sweep):
    assert codes(read_gain(path := sweep("Crosstalk (dB)", DB))) == ["unknown_column"]
    assert codes(read_gain(path, column="Crosstalk")) == []


@pytest.mark.parametrize(
    ("title", "heading", "relative", "reference"),
    [
        *(
            ("", name, True, None)
            for name in ("H(f)/H(0) (dB)", "Gain re DC (dB)", "Gain (dBr)", "Relativpegel (dB)")
        ),
        *(
            (f"{words} 50 kHz\n", "Gain (dB)", True, 5e4)
            for words in (
                "0 dB =",
                "Valori riferiti a",
                "Valores referidos a",
                "W odniesieniu do",
                "Compared with",
            )
        ),
        ("Response from DC to 400 MHz\n", "Gain (dB)", False, None),
        *(
            (f"{title}\n", "Gain (dB)", False, None)
            for title in (
                "Gain vs frequency, 10 MHz to 2 GHz",
                "Timebase reference: 10 MHz",
                "Relative Luftfeuchtigkeit 45 %",
                "Calibrated with respect to national standards",
            )
        ),
        ("Compared with a power meter\n", "Gain (dB)", False, None),
    ],
)
def test_a_relative_gain_is_told_from_an_absolute_one(sweep, title, heading, relative, reference):
    gain = read_gain(sweep(heading, DB, title=title))
    assert (gain.relative, gain.reference_frequency) == (relative, reference)


def test_the_combined_uncertainty_counts_before_its_terms(sweep):
    gain = read_gain(sweep("Gain;u_A;u_B;u_c", GAIN, [0.03] * 3, [0.04] * 3, [0.05] * 3))
    np.testing.assert_allclose(gain.uncertainty, 0.05)


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("|Γ|²", [1e-4, 0.01, 0.04]),
        ("Reflected power (%)", [0.01, 1, 4]),
        ("Welligkeit s", [101 / 99, 11 / 9, 1.5]),
    ],
)
def test_a_reflected_power_counts_by_its_root(sweep, heading, values):
    np.testing.assert_allclose(load_any_reflection(sweep(heading, values)).magnitude, [0.01, 0.1, 0.2])


def test_an_admittance_is_no_reflection(sweep):
    with pytest.raises(InputError, match="could be the reflection"):
        load_any_reflection(sweep("Y11 real;Y11 imag", [0.02] * 3, [0.001] * 3))


@pytest.mark.parametrize("joint", [" à ", " a ", " do ", "～", "至"])
def test_any_word_may_join_the_ends_of_a_band(write, joint):
    read = load_any_reflection(write("a.csv", f"f;VSWR\nDC{joint}1 GHz;1.5\n1 GHz{joint}2 GHz;3\n"))
    np.testing.assert_allclose([read.frequency, read.magnitude], [[0, 1e9, 1e9, 2e9], [0.2, 0.2, 0.5, 0.5]])


@pytest.mark.parametrize("name", ["Ergebnis", "Measurement uncertainty", "测量不确定度"])
def test_a_rounded_result_is_no_source(write, name):
    rows = "source,value,unit,distribution,k\na,2,%,normal,2\nb,2,%,normal,2\n" + name
    assert evaluate_budget(write("a.csv", f"{rows},2.8,%,normal,2")).combined == pytest.approx(2**0.5)
    assert evaluate_budget(write("b.csv", f"{rows},2,%,normal,2")).combined == pytest.approx(3**0.5)


def record(write, head):
    return read_waveforms(write("a.csv", head + "\n" + "".join(f"{i},{i % 7}.5\n" for i in range(50))))[0]


def test_a_unit_outside_its_usual_place_is_read_or_named(write):
    assert record(write, "t (ns),mV CH1").samples.max() == pytest.approx(6.5e-3)
    assert codes(record(write, "All voltages in mV\nt (ns),CH1")) == ["unit_assumed"]
    assert codes(record(write, "Trigger level (mV),30\nt (ns),CH1 x10")) == []


@pytest.mark.parametrize("head", ["t (s) x1e-9,CH1", "t (ns),CH1 (V) × 10⁻³", "t (ns),CH1 (10^-3 V)"])
def test_a_factor_in_a_records_heading_is_refused(write, head):
    with pytest.raises(InputError, match="the factor"):
        record(write, head)


def test_a_channel_may_be_chosen_by_what_it_measures(write):
    rows = [f"{i},{i % 7}.5" for i in range(50)]
    both = write("a.csv", "Zeit (ns),Spannung (V),Strom (A)\n" + "".join(f"{row},0.25\n" for row in rows))
    assert read_waveforms(both, "Strom")[0].samples[0] == 0.25
    one = write("b.csv", "\n".join(["Zeit (ns),Spannung (V)", *rows, ""]))
    assert read_waveforms(one, "Spannung")[0].samples[0] == 0.5


@pytest.mark.parametrize("name", ["Mittelwert", "Écart-type", "平均值"])
def test_a_statistic_in_any_language_is_no_reading(write, name):
    with pytest.raises(InputError, match="statistic"):
        read_readings(write("a.csv", f"Nr;I (A)\n1;8.1\n2;7.9\n{name};8.0\n"), "I")
