"""Tables against frequency as certificates and analysers lay them out."""

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.core.response import Reflection, ReflectionMagnitude
from scopedyn.loaders.scope.networks import load_any_reflection, load_link
from scopedyn.loaders.scope.reading import read_gain, read_reflection
from scopedyn.loaders.scope.stated import stated_uncertainty
from scopedyn.loaders.scope.sweeps import Layout
from scopedyn.loaders.vocabulary import vocabulary
from scopedyn.procedures.inspection import inspect

MHZ, GAIN = np.array([10, 1000, 3000]), np.array([1, 0.9, 0.5])
DB, ONE = 20 * np.log10(GAIN), np.ones(3)
S11 = np.array([0.01, 0.03 - 0.04j, -0.12 + 0.05j])
RHO, DEGREES = abs(S11), np.angle(S11, deg=True)
VSWR, RHO_DB = (1 + RHO) / (1 - RHO), 20 * np.log10(RHO)
U_DB = 40 * np.log10(0.01 + np.hypot(1, 0.01))  # 1 % at k = 1


def table(headings, *columns, first=MHZ, mark=","):
    rows = zip(first, *columns, strict=True)
    return headings + "\n" + "".join(mark.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("headings", "encoding"),
    [
        ("Frequenz / MHz;Verstärkung / dB;Messunsicherheit (k = 2) in %", "cp1252"),
        ("Fréquence (MHz);Réponse en fréquence (dB);Incertitude élargie (%, k=2)", "cp1252"),
        ("Frecuencia (MHz);Ganancia (dB);Incertidumbre expandida k=2 (%)", "cp1252"),
        ("Frequenza [MHz];Guadagno [dB];Incertezza estesa [%] k=2", "utf-8"),
        ("Częstotliwość [MHz];Wzmocnienie [dB];Niepewność rozszerzona (k=2) [%]", "cp1250"),
        ("频率/MHz;增益/dB;扩展不确定度（k=2）/%", "gbk"),
        ("周波数（MHz）;利得（dB）;拡張不確かさ（％）k=2", "cp932"),
    ],
)
def test_a_certificate_in_any_language_gives_the_same_gain(write, headings, encoding):
    path = write("gain.csv", table(headings, DB, 2 * ONE, mark=";"), encoding)
    gain = read_gain(path)
    np.testing.assert_allclose(
        [gain.frequency, gain.magnitude, gain.uncertainty], [MHZ * 1e6, GAIN, GAIN / 100]
    )
    assert {warning.code for warning in gain.origin.warnings} <= {"code_page_assumed"}
    assert (inspect(path).kind, gain.relative) == ("gain", False)


@pytest.mark.parametrize(
    "text",
    [
        table("f (MHz),Applied (V),Measured (mV),u (mV)", 0.6 * ONE, 600 * GAIN, 6 * GAIN),
        table("f (MHz),Nominal (mVpp),Reading (mVrms),u (%)", 600 * ONE, 600 * GAIN / 8**0.5, ONE),
        table("f (MHz),Input level (dBm),Displayed (dBm),U (dB) k=2", -6 * ONE, DB - 6, U_DB * ONE),
        table("f (MHz),Source power (dBm),Measured (Vrms),u (%)", 0 * ONE, 0.05**0.5 * GAIN, ONE),
        table("f (MHz),Applied (dBµV),Measured (dBmV),u (ppm)", 60 * ONE, DB, 1e4 * ONE),
        table("f (MHz),Pin (mW),Pout (µW),u (%)", 2 * ONE, 2000 * GAIN**2, 2 * ONE),
        table(
            "Reference: 6 GHz generator\nf (MHz),Amplitude(f) of the 4 GHz scope,U (expanded)",
            GAIN,
            GAIN / 100,
        ),
        table("The uncertainty includes VSWR\nf (MHz),Measured (dB),u (%)", DB, ONE),
        table("f (MHz),Applied,Measured,u (%)", ["1 Vpp"] * 3, [f"{1e3 * own} mV p-p" for own in GAIN], ONE),
        table("f (MHz),Power gain,u", GAIN**2, 0.02 * GAIN**2),
        table("f (MHz),Sollwert (mV),Abweichung (mV),u (mV)", 500 * ONE, 500 * GAIN - 500, 5 * GAIN),
        table("f (MHz),Applied (V),u applied (%),Measured (V),u (%)", ONE, 0.6 * ONE, GAIN, 0.8 * ONE),
        table("f (MHz),Applied (V),Measured (V),Error (%),u rel. (%)", ONE, GAIN, 100 * GAIN - 100, ONE),
        table("f (MHz),Applied (V),Measured (V),Error (V),u (%)", ONE, GAIN, GAIN - 1, ONE),
        table("f (MHz),Re,Im,u(Re),u(Im)", 0.6 * GAIN, -0.8 * GAIN, GAIN / 100, GAIN / 100),
        table("f (MHz),Gain (dB),Correction (dB),U (dB),k", DB, -DB, U_DB * ONE, 2 * ONE),
        table("f (MHz),S11 (dB),S21 (dB),u(S11) (%),u(S21) (%)", RHO_DB, DB, 9 * ONE, ONE).replace(
            "S11", "S22"
        ),
        table("Relative humidity: 45 %\nReference: levelled generator\nf (MHz),Gain,u (%)", GAIN, ONE),
    ],
)
def test_levels_in_any_form_give_the_same_absolute_gain(write, text):
    gain = read_gain(write("gain.csv", text))
    np.testing.assert_allclose([gain.magnitude, gain.uncertainty], [GAIN, GAIN / 100])
    assert not gain.relative
    assert not gain.origin.warnings or "S22" in text


@pytest.mark.parametrize(
    ("text", "reference"),
    [
        (table("f (MHz),Gain (dB re 10 MHz)", DB), 1e7),
        (table("f (MHz),Abweichung bezogen auf 50 kHz in dB", DB), 5e4),
        (table("f (MHz),Level (dB ref. 50 kHz)", DB), 5e4),
        (table("Frequency,Reading (mV)", 600 * GAIN, first=["10 MHz (ref)", "1 GHz", "3 GHz"]), 1e7),
        (table("Deviation from 1 MHz\nf (MHz),Gain (dB)", DB), 1e6),
        (table("以 50 kHz 为基准\nf (MHz),Gain (dB)", DB), 5e4),
        (table("Reference,50 kHz\nf (MHz),Gain (dB)", DB), 5e4),
        (table("f (MHz),Normalised response", GAIN), None),
        (table("频率 (MHz),平坦度 (dB)", DB), None),
        (table("Reference frequency: 6 MHz\nf (MHz),Gain (dB)", DB), 6e6),
        (table("Response relative to 1 MHz; uncertainty for k = 2\nf (MHz),Gain (dB)", DB), 1e6),
        (table("f (MHz),Gain (dB)", DB) + "All values are referred to 100 kHz.\n", 1e5),
        (table("f (MHz),Ref. frequency (kHz),Gain (dB)", 50 * ONE, DB), 5e4),
        (table("f (MHz),Reference at 50 kHz (V),Measured (V)", 2 * ONE, 2 * GAIN), 5e4),
        (table("f (MHz),Gain (dB),U (dB)", ["Ref.", *DB[1:]], ["-", 0.1, 0.1]), 1e7),
        (table("f (MHz),Gain (dB),U (dB),k", ["0.00", *DB[1:]], ["", 0.1, 0.1], ["", 2, 2]), 1e7),
        (table("f (MHz),Gain (dB)", ["0.00 (ref)", *DB[1:]]), 1e7),
        (table("f (MHz),Deviation (%),Remark", [0, -10, -49.99999], ["Reference", "", ""]), 1e7),
        (table("Frequency,Gain", GAIN, first=["10 MHz (Ref)", "1 GHz", "3 GHz"]), 1e7),
    ],
)
def test_a_relative_gain_keeps_its_reference(write, text, reference):
    gain = read_gain(write("gain.csv", text))
    np.testing.assert_allclose(gain.magnitude, GAIN, rtol=1e-6)
    assert (gain.relative, gain.reference_frequency, gain.origin.warnings) == (True, reference, ())


@pytest.mark.parametrize(
    "heading",
    [
        "Gain (as found)", "Gain (Ch A)", "Gain (23 °C)", "Gain (unitless)", "Ratio to nominal",
        "Real gain (dB)", "Frequenzgang im Kanal 1 (dB)", "Gain x10 probe (dB)", "Sensitivity (dB)",
        "Deviation from nominal (dB)",
    ],
)  # fmt: skip
def test_a_remark_in_a_heading_is_no_unit_and_no_role(write, heading):
    headings = f"f (MHz);{heading};Uncertainty of the reference (%, k = 2, p = 95 %)"
    gain = read_gain(write("gain.csv", table(headings, DB if "dB" in heading else GAIN, 2 * ONE, mark=";")))
    np.testing.assert_allclose([gain.magnitude, gain.uncertainty], [GAIN, GAIN / 100])


def stacked(headings, first, second):
    return table(headings, first, DB - 1) + table("", second, DB)[1:]


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        (stacked("f (MHz),Channel,Gain (dB)", [1] * 3, [2] * 3), "CH2"),
        (stacked("f (MHz),Kanal,Gain (dB)", ["CH1", "", ""], ["CH2", "", ""]), "2"),
        (stacked("f (MHz),V/div,Gain (dB)", [0.1] * 3, ["1.0"] * 3), "1 V/div"),
        (stacked("f (MHz),Range (mV),Gain (dB)", [10] * 3, [100] * 3), "100 mV"),
        (stacked("f (MHz),State,Gain (dB)", ["as found"] * 3, ["as left"] * 3), "left"),
        (stacked("f (MHz),Applied (V),Gain (dB)", [0.06] * 3, [0.6] * 3), "0.6 V"),
        (table("CH1\nf (MHz),Gain (dB)", DB - 1) + table("CH2\nf (MHz),Gain (dB)", DB), "channel 2"),
        (table("f (MHz),Gain (dB)\n10 mV/div", DB - 1) + table("1 V/div", DB), "1 V/div"),
        (table("# CH1\nf (MHz),Gain (dB)", DB - 1) + table("# CH2", DB), "CH2"),
        (table("f (MHz),Gain (dB)", DB - 1) + table("", DB), "2"),
        (table("f (MHz),Set (V),Out (V)", ONE, ONE) + table("", 6 + DB / 9, (6 + DB / 9) * GAIN)[1:], "2"),
        (stacked("f (MHz),V/div,Gain (dB)", [1] * 3, [0.1] * 3), "100 mV/div"),
        (table("f (MHz),CH1 (dB),CH2 (dB)", DB - 1, DB), "CH2"),
    ],
)
def test_one_of_several_settings_must_be_picked(write, text, setting):
    path = write("gain.csv", text)
    with pytest.raises(InputError, match=r"--setting|--gain-column"):
        read_gain(path)
    with pytest.raises(InputError):
        read_gain(path, setting="CH7")
    np.testing.assert_allclose(read_gain(path, setting=setting).magnitude, GAIN)


def test_repeated_runs_are_averaged_and_one_sweep_takes_no_setting(write):
    runs = table("f (MHz),Run,Gain", [1] * 3, GAIN - 0.01) + table("", [2] * 3, GAIN + 0.01)
    np.testing.assert_allclose(read_gain(write("runs.csv", runs)).magnitude, GAIN)
    with pytest.raises(InputError, match="one sweep"):
        read_gain(write("gain.csv", table("f (MHz),Gain", GAIN)), setting="CH2")


HZ = MHZ * 1e6
FIELDFOX = "! FILETYPE CSV\n! DATA Freq,S11\n! FREQ UNIT Hz\n! DATA UNIT dB\nBEGIN"


@pytest.mark.parametrize(
    "text",
    [
        table("!CSV A.01.01\nBEGIN CH1_DATA\nFreq(Hz),S11(DB),S11(DEG)", RHO_DB, DEGREES, first=HZ) + "END\n",
        table("BEGIN CH1_DATA\nFreq(Hz),S11(REAL),S11(IMAG)", S11.real, S11.imag, first=HZ) + "END\n",
        table("freq[Hz];db:Trc1_S11;ang:Trc1_S11", RHO_DB, DEGREES, first=HZ, mark=";"),
        table("freq[Hz];mag:Trc1_S11;ang:Trc1_S11", RHO, DEGREES, first=HZ, mark=";").replace(".", ","),
        table(
            "!PARAMETER: S11\nPNT,FREQ1.GHZ,LOGMAG1,PHASE1.DEG", MHZ / 1e3, RHO_DB, DEGREES, first=[1, 2, 3]
        ),
        table("! Stimulus(Hz), S11 Real, S11 Imag", S11.real, S11.imag, first=HZ),
        table("Frequency,S11_Real,S11_Imag", S11.real, S11.imag, first=HZ),
        table("f/MHz,ReS11,ImS11,VSWR", S11.real, S11.imag, VSWR),
        table("f (MHz),Return loss (dB),Phase (°)", -RHO_DB, DEGREES),
        table("f (MHz),Γ,φ (rad)", RHO, np.angle(S11)),
    ],
)
def test_an_analysers_export_gives_the_same_s11(write, text):
    reflection = read_reflection(path := write("s11.csv", text))
    np.testing.assert_allclose([reflection.frequency, reflection.s11], [HZ, S11])
    assert (reflection.origin.warnings, inspect(path).kind) == ((), "network")


def test_a_port_and_a_reference_impedance_are_taken_from_a_table(write):
    headings = "Z0 = 75 Ω\nf (MHz),S11 re,S11 im,S22 re,S22 im"
    path = write("s.csv", table(headings, ONE / 2, ONE / 2, S11.real, S11.imag))
    reflection = read_reflection(path, port=2)
    np.testing.assert_allclose(reflection.input_impedance, 75 * (1 + S11) / (1 - S11))
    assert "port_assumed" in [warning.code for warning in read_reflection(path).origin.warnings]


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (table(FIELDFOX, RHO_DB, first=HZ) + "END\n", False),
        (table("f (MHz),SWR", [f"{own}:1" for own in VSWR]), False),
        (table("f (MHz),Input VSWR", [f"≤ {own}" for own in VSWR]), True),
        (table("f (MHz);VSWR", [f"≤ {own}:1" for own in VSWR], mark=";").replace(".", ","), True),
        (table("f (MHz),S11 SWR(U)", VSWR), False),
        (table("f (MHz),Reflection [mU]", 1000 * RHO), False),
        (table("f (MHz),VSWR limit", VSWR), True),
        (table("f (MHz),VSWR,Limit,Return loss (dB)", VSWR, 2 * ONE, -RHO_DB), False),
        (table("Input VSWR\nf (MHz),Measured", VSWR), False),
        (table("f (MHz),Rückflussdämpfung in dB", RHO_DB), False),
        (table("f (MHz),Reflection (%)", 100 * RHO), False),
        (table("频率 (MHz),电压驻波比", VSWR), False),
    ],
)
def test_a_magnitude_in_any_form_is_the_same_reflection(write, text, limit):
    read = load_any_reflection(path := write("match.csv", text))
    np.testing.assert_allclose([read.frequency, read.magnitude, read.vswr], [HZ, RHO, VSWR])
    assert (read.limit, read.origin.warnings, inspect(path).kind) == (limit, (), "reflection")


def test_the_uncertainty_of_a_vswr_becomes_that_of_the_magnitude(write):
    read = load_any_reflection(write("a.csv", table("f (MHz),VSWR,U (k=2)", VSWR, 2e-4 * ONE)))
    moved = (VSWR + 1e-4 - 1) / (VSWR + 1e-4 + 1) - RHO
    np.testing.assert_allclose(read.uncertainty, moved, rtol=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "Frequency,VSWR\nDC to 1 GHz,<1.2\n1 - 3 GHz,<1.5\n",
        "from (GHz),to (GHz),VSWR max\n0,1,1.2\n1,3,1.5\n",
    ],
)
def test_a_vswr_by_band_holds_over_each_band(write, text):
    read = load_any_reflection(write("a.csv", text))
    assert np.interp([0, 1e9, 1.001e9, 3e9], read.frequency, read.vswr) == pytest.approx([1.2, 1.2, 1.5, 1.5])
    assert (read.limit, read.origin.warnings) == (True, ())


def test_a_loss_may_be_a_variation_and_take_its_uncertainty_from_an_option(write):
    path = write("a.csv", table("f (MHz),Insertion loss variation (dB)", [0, -0.3, 0.1]))
    loss = load_link(path, stated_uncertainty("0.2 dB k=2"), Layout(frequency_unit="GHz"))
    assert (loss.relative, loss.frequency[0]) == (True, 1e7)
    np.testing.assert_allclose(20 * np.log10(loss.magnitude), [0, 0.3, -0.1], atol=1e-12)
    np.testing.assert_allclose(loss.uncertainty, 0.1 * np.log(10) / 20)


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (read_gain, table("f (MHz),Gain (bel)", GAIN), 'unit "bel" is not understood'),
        (read_gain, table("f (MHz),Gain", [f"{own} bel" for own in GAIN]), "not understood"),
        (read_gain, table("f (MHz),Gain", GAIN) + table("f (MHz),Gain,U", GAIN, ONE), "another table"),
        (read_gain, table("f (MHz),Gain/bel", GAIN), "not understood"),
        (read_gain, table("f (MHz),Gain,U (×10⁻³)", GAIN, ONE), "not understood"),
        (read_gain, table("f (10^6 Hz),Gain", GAIN), "not a unit of frequency"),
        (read_gain, table("f (MHz),Gain (V/A)", GAIN), "cannot be in ohm"),
        (read_gain, table("f (rad/s),Gain", GAIN, first=HZ), "not a unit of frequency"),
        (read_gain, table("Scale factor: 10\nf (MHz),Gain", GAIN), "would scale"),
        (read_gain, table("f (MHz),Gain (Real)", GAIN), "no column of gain"),
        (read_gain, table("f (MHz),Re,Im,Gain (dB)", GAIN, GAIN, DB), "not the magnitude"),
        (read_gain, table("f (MHz),Applied (mV)", GAIN), "no column of gain"),
        (load_any_reflection, table("f (MHz),Gain (dB)", DB), "not a reflection"),
        (load_any_reflection, table("f (MHz),S11", RHO_DB), "cannot be negative"),
        (load_any_reflection, table("f (MHz),Value", RHO), "format of this reflection is not named"),
        (load_any_reflection, table("f (MHz),VSWR", RHO), "below 1"),
        (load_any_reflection, table("f (MHz),VSWR CH1,VSWR CH2", VSWR, VSWR + 0.001), "--setting"),
        (load_any_reflection, table("Z0: 75\nf (MHz),VSWR", VSWR), "without its phase"),
        (load_any_reflection, table("f (MHz),S11 mag,S11 phase", RHO, DEGREES), "phase has no unit"),
        (load_any_reflection, table("", RHO, DEGREES), "no heading says"),
        (load_link, table("f (MHz),VSWR", VSWR), "not an insertion loss"),
        (load_link, table("f (MHz),Loss", 42 * ONE), "no unit"),
        (load_link, table("f (MHz),S21 (dB)", 42 * ONE), "passive"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(write, read, text, words):
    with pytest.raises(InputError, match=words):
        read(write("table.csv", text))


SOUND = {
    "gain": (read_gain, "f (MHz),Gain (dB),U (%)", (DB, ONE), "magnitude"),
    "levels": (read_gain, "f (MHz),Applied (V),Measured (V)", (2 * ONE, GAIN), "magnitude"),
    "s11": (read_reflection, "f (MHz),S11 (dB),S11 (deg)", (RHO_DB, DEGREES), "s11"),
    "vswr": (load_any_reflection, "f (MHz),VSWR", (VSWR,), "magnitude"),
    "loss": (load_link, "f (MHz),Insertion loss (dB)", (42 - DB,), "magnitude"),
    "bands": (lambda path: stated_uncertainty(path), "to (MHz),U (%)", (ONE,), "kind"),
}
_TERMS = vocabulary("calibration").terms.values()
NAMES = st.from_regex(r"Q[a-z]{3,8}( \((dB|%|mV|xyz)\))?", fullmatch=True) | st.sampled_from(
    [phrase for term in _TERMS if term.harmless or term.changes for phrase in term.phrases]
)


@pytest.mark.parametrize("kind", SOUND)
@given(name=NAMES, place=st.sampled_from(["column", "{},3.7", "# {}: 3.7", "{} = 3.7 dB"]))
def test_an_added_number_is_refused_or_warned_of_or_harmless_for_a_reason(
    tmp_path_factory, kind, name, place
):
    read, headings, columns, field = SOUND[kind]
    path = tmp_path_factory.mktemp("added") / "table.csv"
    path.write_text(table(headings, *columns), encoding="utf-8")
    sound = read(path)
    added = table(f"{headings},{name}", *columns, [3.7, 4.1, 2.2])
    path.write_text(
        added if place == "column" else table(f"{place.format(name)}\n{headings}", *columns), "utf-8"
    )
    try:
        result = read(path)
    except InputError:
        return
    reason, notes = vocabulary("calibration").harmless(name), " ".join(result.origin.notes)
    assert np.array_equal(getattr(result, field), getattr(sound, field))
    assert (
        result.origin.warnings
        or (reason and reason in notes)
        or "against 3.7" in notes
        or "names the" in notes
    )


CELLS = [
    "",
    "Ref",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "nan",
    "DC",
    "≤ 2",
    "1:1",
    "1 V/div",
    "CH2",
    "5 dBm",
    "1-2 GHz",
    "#",
]
HEADINGS = [
    "Channel",
    "U",
    "k",
    "Re",
    "Im",
    "Phase (deg)",
    "Applied (W)",
    "Z0",
    "to (MHz)",
    "CV[1,1]",
    "S21",
    "",
]


@given(
    st.sampled_from(list(SOUND)),
    st.lists(st.tuples(st.integers(0, 7), st.integers(0, 4), st.integers(0, 99))),
)
def test_a_spoilt_table_is_read_or_refused_and_never_crashes(tmp_path_factory, kind, edits):
    read, headings, columns, _ = SOUND[kind]
    rows = [[*line.split(","), "", "", ""] for line in table(headings, *columns).splitlines()]
    for row, column, pick in edits[:6]:
        rows += [list(rows[row % 3 + 1])] * (row >= len(rows))
        words = CELLS if row else HEADINGS
        rows[min(row, len(rows) - 1)][column] = words[pick % len(words)]
        for below in rows[1:] if not row else ():
            below[column] = below[column] or "0.5"
    path = tmp_path_factory.mktemp("spoilt") / "table.csv"
    path.write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    for reader in (read, inspect):
        try:
            reader(path)
        except InputError as error:
            assert error.remedy  # noqa: PT017


def test_a_reflection_goes_to_scikit_rf_and_back():
    network = Reflection(HZ, S11, 75).to_network()
    np.testing.assert_allclose(network.z[:, 0, 0], Reflection(HZ, S11, 75).input_impedance)
    two = skrf.Network(
        frequency=network.frequency, s=np.einsum("i,jk->ijk", S11, [[0, 0], [0, 1]]), z0=60 + 9j
    )
    np.testing.assert_allclose(Reflection.from_network(two, 2).input_impedance, two.z[:, 1, 1])
    with pytest.raises(InputError, match="2 port"):
        Reflection.from_network(two)
    with pytest.raises(InputError, match="shape"):
        ReflectionMagnitude(HZ, [0.1, 0.2])
