import numpy as np
import openpyxl
import pytest
from hypothesis import given

from scopedyn.core.errors import InputError
from scopedyn.loaders.scope.gain import load_gain
from scopedyn.loaders.scope.sweeps import Layout
from scopedyn.procedures.oscilloscope.scope import load_scope
from tests.instruments import seeds

CLEAN = (
    "frequency (MHz),gain,standard uncertainty\n10,1.0,0.01\n500,0.9,0.018\n1500,0.5,0.02\n3000,0.1,0.005\n"
)
FREQUENCY, GAIN, U = (
    np.array([1e7, 5e8, 1.5e9, 3e9]),
    np.array([1, 0.9, 0.5, 0.1]),
    np.array([0.01, 0.018, 0.02, 0.005]),
)
DB, U_DB = 20 * np.log10(GAIN), 20 * np.log10(U / GAIN + np.hypot(1, U / GAIN))
S11 = "# MHz S RI R 50\n10 0.01 0\n500 0.02 0\n1500 0.04 0\n3000 0.08 0\n"


def table(headings, *columns):
    return headings + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.upper(),
        "Gain of channel 1, 100 mV/div\n\n" + CLEAN.replace("\n", "\n\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        table("f/GHz,Gain [dB],U (k=2) [dB]", FREQUENCY / 1e9, DB, 2 * U_DB),
        table("freq_khz,gain_db,uncertainty,k", FREQUENCY / 1e3, DB, 3 * U_DB, [3] * 4),
        table(
            "Expanded uncertainties with k = 2\nFrequency,Attenuation (dB),U (%)",
            FREQUENCY,
            -DB,
            200 * U / GAIN,
        ),
        table("Frequency,Response (%),u (%)", ["10 MHz", "500MHz", "1.5 GHz", "3 GHz"], 100 * GAIN, 100 * U),
        table(
            "Frequency,Deviation,Relative uncertainty\nMHz,%,%",
            FREQUENCY / 1e6,
            100 * GAIN - 100,
            100 * U / GAIN,
        ),
        table("gain,u(gain),frequency in Hz,gain (dB)", GAIN[::-1], U[::-1], FREQUENCY[::-1], DB[::-1]),
    ],
)
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_a_certificate_in_any_form_gives_the_same_gain(write, text, encoding):
    gain = load_gain(write("gain.csv", text, encoding))
    np.testing.assert_allclose(
        [gain.frequency, gain.magnitude, gain.uncertainty], [FREQUENCY, GAIN, U], rtol=1e-12
    )


def test_a_workbook_with_percent_cells_gives_the_same_gain(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Certificate 1"], [], [None, "Frequency (MHz)", "Gain", "Uncertainty, k = 2"]):
        book.active.append(row)
    for row in zip(FREQUENCY / 1e6, GAIN, 2 * U / GAIN, strict=True):
        book.active.append([None, *row])
        book.active.cell(book.active.max_row, 4).number_format = "0.0%"
    book.save(tmp_path / "gain.xlsx")
    gain = load_gain(tmp_path / "gain.xlsx")
    np.testing.assert_allclose(
        [gain.frequency, gain.magnitude, gain.uncertainty], [FREQUENCY, GAIN, U], rtol=1e-12
    )


@given(seeds)
def test_a_written_table_reads_back_the_same(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    columns = (
        np.sort(rng.uniform(0, 1e10, 9)),
        rng.uniform(0.01, 2, 9),
        rng.uniform(0, 0.1, 9),
        rng.uniform(-3, 3, 9),
    )
    path = tmp_path_factory.mktemp("written") / "gain.csv"
    path.write_text(table("frequency (Hz),gain,u,phase (rad)", *columns), encoding="utf-8")
    gain = load_gain(path)
    np.testing.assert_allclose(
        [gain.frequency, gain.magnitude, gain.uncertainty, gain.phase], columns, rtol=1e-14
    )


def test_with_no_k_the_cautious_one_is_taken_and_said(write):
    path = write("gain.csv", CLEAN.replace("standard uncertainty", "expanded uncertainty (95 %)"))
    assert load_gain(path).uncertainty == pytest.approx(U)
    assert "k = 1 was taken" in " ".join(load_gain(path).origin.notes)
    assert load_gain(path, Layout(k=2)).uncertainty == pytest.approx(U / 2)


@pytest.mark.parametrize(
    ("written", "relative"),
    [
        ("2%", [0.02] * 4),
        ("4 % (k = 2)", [0.02] * 4),
        (0.01, 0.01 / GAIN),
        ("0.2 dB k=2", [(10**0.005 - 10**-0.005) / 2] * 4),
        ("from (MHz),to (MHz),U (%),k\n0,500,2,2\n500,3000,4,2\n", [0.01, 0.02, 0.02, 0.02]),
        ("up to (GHz),u (%)\n0.5,1\n3,2\n", [0.01, 0.01, 0.02, 0.02]),
        ("Band;Uncertainty k=2\nDC to 500 MHz;2 %\n> 0,5 - 3 GHz;4 %\n", [0.01, 0.01, 0.02, 0.02]),
        ("frequency (GHz),u (%)\n0,0\n3,3\n", FREQUENCY / 1e11),
    ],
)
def test_an_uncertainty_is_one_number_or_a_table_by_band(write, written, relative):
    written = write("u.csv", written) if "\n" in str(written) else written
    gain = load_scope(gain=write("gain.csv", CLEAN), gain_uncertainty=written).bench.gain
    assert gain.uncertainty / GAIN == pytest.approx(relative, rel=1e-6)


def test_covariance_files_are_read_for_the_gain_and_for_s11(write):
    gain, correlation = write("gain.csv", CLEAN), 0.5 + 0.5 * np.eye(4)
    for matrix in (correlation * np.outer(U, U), correlation):
        errors = load_scope(gain=gain, correlation=write("c.csv", table("# matrix", *matrix))).errors["gain"]
        np.testing.assert_allclose([*errors.correlation, np.sinh(errors.standard)], [*correlation, U / GAIN])
    rows = "".join(f"{f:.0f}, 0.01, 0, 4e-6, 1e-6, 1e-6, 9e-6\n" for f in FREQUENCY)
    blocks = write("s11.csv", "Freq, S[1,1]re, S[1,1]im, CV[1,1], CV[2,1], CV[1,2], CV[2,2]\n" + rows)
    s11 = write("a.s1p", S11)
    for options, stated in (
        ({"s11": blocks}, "unknown"),
        ({"s11": s11, "s11_uncertainty": blocks}, "unknown"),
        ({"s11": s11, "correlation": blocks}, "independent"),
    ):
        errors = load_scope(gain=gain, **options).errors["s11"]
        assert (errors.covariance[2].tolist(), errors.correlation) == ([[4e-6, 1e-6], [1e-6, 9e-6]], stated)


def test_a_table_without_headings_needs_its_unit_and_can_be_normalised(write):
    path = write("volts.csv", "1,0.08\n2,0.1\n300,0.05\n")
    with pytest.raises(InputError, match=r"no unit, and 1 to 300 could be .*\n.*--frequency-unit"):
        load_gain(path)
    gain = load_scope(gain=path, frequency_unit="mhz", reference_frequency="2 MHz").bench.gain
    np.testing.assert_allclose([gain.frequency, gain.magnitude], [[1e6, 2e6, 3e8], [0.8, 1, 0.5]])


def test_a_frequency_too_small_to_compute_with_is_dc(write):
    assert load_gain(write("gain.csv", CLEAN.replace("10,", "1e-308,"))).frequency[0] == 0


def test_fillers_are_named_and_dropped_and_repeats_are_merged(write):
    gain = load_gain(write("gain.csv", "f (MHz),gain (dB)\n0,0\n10,0\n10,-6.0206\n20,-9\n30,-100\n40,-100\n"))
    assert gain.magnitude == pytest.approx([1, 0.75, 10**-0.45])
    assert "repeated" in gain.origin.warnings[0]
    assert "-100 dB in 2 rows (lines 6 to 7)" in gain.origin.warnings[1]


def test_a_phase_uncertainty_too_large_for_radians_is_in_degrees(write):
    rows = "".join(f"{f} 0.1 0.01 -0.2 11.2\n" for f in FREQUENCY)
    gain = load_gain(
        write(
            "a.dat",
            "# frequency | amplitude in a.u.| u(ampl) in a.u. | phase in rad | u(phase) in rad\n" + rows,
        )
    )
    assert (gain.magnitude[0], gain.phase[0], gain.phase_uncertainty[0]) == pytest.approx(
        (0.1, -0.2, np.radians(11.2))
    )
    assert "degrees" in gain.origin.warnings[0]


def test_real_gain_files_give_what_is_known_of_them(shared):
    folder = shared / "real_files/response"
    pixels, coarse = (
        load_gain(folder / f"siglent_sds2354xplus_gain_{end}.csv") for end in ("pixels", "10MHz")
    )
    assert (pixels.bandwidth, coarse.bandwidth) == pytest.approx((570e6, 570e6), rel=0.01)
    assert "repeated" in pixels.origin.warnings[0]
    assert coarse.frequency[[0, -1]].tolist() == [0, 940e6]
    assert "6 rows" in coarse.origin.warnings[0]
    assert load_gain(folder / "pydynamic_DFTdeconv_calibration.dat").phase_uncertainty[0] == pytest.approx(
        np.radians(11.2)
    )
    for path in folder.glob("thunderscope_*"):
        with pytest.raises(InputError, match="--frequency-unit"):
            load_gain(path)
        assert load_scope(gain=path, frequency_unit="MHz", reference_frequency="1MHz").bench.gain.magnitude[
            0
        ] == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("0.9", "0"), "line 3.*at or below zero"),
        (CLEAN.replace("0.9", "-0.9"), "line 3.*at or below zero"),
        (CLEAN.replace("0.9", "NaN"), "line 3.*NaN"),
        (CLEAN.replace("0.9", ""), "line 3.*empty"),
        (CLEAN.replace("0.018", "-0.018"), "line 3.*negative"),
        (CLEAN.replace("500,0.9", "-500,0.9"), "line 3"),
        (CLEAN.replace(" (MHz)", ""), "line 1.*no unit"),
        (CLEAN[:68], "too few points"),
        (table("f (Hz),CH1 (dB),CH2 (dB)", FREQUENCY, DB, 2 * DB), "several columns"),
        (table("f (Hz),gain,phase", FREQUENCY, GAIN, GAIN), "phase has no unit"),
    ],
)
def test_a_bad_table_gets_one_message_and_status_2(write, cli, text, words):
    with pytest.raises(InputError, match=f"gain.csv.*{words}") as caught:
        load_gain(path := write("gain.csv", text))
    run = cli("characterise", "--gain", path)
    assert (run.status, run.out, run.err) == (2, "", f"{caught.value}\n")
    assert caught.value.remedy


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"gain_uncertainty": "-1%"}, "negative"),
        ({"gain_uncertainty": "2"}, "as large as the gain"),
        ({"gain_uncertainty": "2 V"}, "not a unit"),
        ({"gain_uncertainty": "to (MHz),u\n1000,0.01\n"}, "no row gives the uncertainty at 1.5 GHz"),
        ({"correlation": "indepedent"}, 'Did you mean "independent"'),
        ({"correlation": "0.5"}, "no correlation length"),
        ({"correlation": "1,.9,.9,0\n.9,1,-.9,0\n.9,-.9,1,0\n0,0,0,1\n"}, "positive semi-definite"),
        ({"s11_uncertainty": 0.005}, "without s11"),
        ({"phase": "measured"}, "has none"),
        ({"reference_frequency": "1 kHz"}, "outside the data"),
        ({"order": 5000}, "--order"),
        ({"gian_k": 2}, 'Did you mean "gain_k"'),
    ],
)
def test_bad_options_are_refused(write, options, words):
    options = {
        key: write("more.csv", value) if "\n" in str(value) else value for key, value in options.items()
    }
    with pytest.raises(InputError, match=words):
        load_scope(gain=write("gain.csv", CLEAN), **options)


def test_a_scope_file_names_files_beside_it_and_flags_overrule_it(write):
    write("data/gain.csv", CLEAN)
    path = write(
        "scope.toml", "FORMAT = 1\nGain = 'data\\gain.csv'\nr-in = '50,2 Ω'\nsource = 'Matched'\n", "utf-16"
    )
    assert (load_scope(path).bench.r_in, load_scope(path).bench.source) == (50.2, "matched")
    assert load_scope(path, r_in=49).bench.r_in == 49
    for text, words in (
        ('gain = "a"\nphse = 1', 'line 2.*\nDid you mean "phase"'),
        ("format = 2", "reads format 1"),
        ('gain = "data\\new"', "backslash"),
    ):
        with pytest.raises(InputError, match=words):
            load_scope(write("bad.toml", text))
