"""Certificates and budgets as labs lay them out, with columns and cells that invite a silent misreading."""

import numpy as np
import openpyxl
import pytest

from scopedyn import InputError, evaluate_budget
from scopedyn.procedures.oscilloscope.scope import load_scope

POINTS = [(10, 0.0), (1000, -1.0), (3000, -6.0)]
GAIN = 10 ** (np.array([0, -1, -6]) / 20)
PLAIN = "f (MHz),gain (dB)\n10,0\n1000,-1\n3000,-6\n"


@pytest.fixture
def workbook(tmp_path):
    def make(rows, merged=(), formats=()):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merged:
            book.active.merge_cells(cells)
        for cell, shown in formats:
            book.active[cell].number_format = shown
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return make


# Each states an expanded uncertainty of 2 % with k = 2.
LAYOUTS = {
    "unit columns": {
        "rows": [
            ["Frequency", "Unit", "Gain", "Unit", "U (k=2)", "Unit of U"],
            [10, "MHz", 0, "dB", 2, "%"],
            [1, "GHz", -1, "dB", 2, "%"],
            [3, "GHz", -6, "dB", 2, "%"],
        ]
    },
    "linear beside dB": {
        "rows": [["f (MHz)", "Gain (dB)", "U (V/V) k=2"], *([f, g, 0.02 * 10 ** (g / 20)] for f, g in POINTS)]
    },
    "unit in the title, k below": {
        "rows": [
            ["All uncertainties in %"],
            ["f (MHz)", "Gain (dB)", "U"],
            *([*p, 2] for p in POINTS),
            ["For k = 2."],
        ]
    },
    "units in the formats": {
        "rows": [["Frequency", "Gain (dB)", "U k=2"], *([f * 1e6, g, 2] for f, g in POINTS)],
        "formats": [
            (f"{c}{r}", shown) for r in (2, 3, 4) for c, shown in (("A", '0,," MHz"'), ("C", '0.0" %"'))
        ],
    },
    "merged headings and values": {
        "rows": [
            ["Frequency", "Response"],
            [None, "Value", "U (k=2)"],
            ["MHz", "dB", "%"],
            [10, 0, 2],
            *POINTS[1:],
        ],
        "merged": ["A1:A2", "B1:C1", "C4:C6"],
    },
    "nominal and tolerance": {
        "rows": [["f (MHz)", "Nominal gain (dB)", "Measured (dB)", "Tolerance ± (dB)", "MU (%) k=2"]]
        + [[f, 0, g, 1, 2] for f, g in POINTS]
    },
    "German": {
        "rows": [
            ["Frequenz in MHz", "Dämpfung in dB", "Messunsicherheit (k=2) in %"],
            *([f, -g, 2] for f, g in POINTS),
        ]
    },
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_a_certificate_gives_its_gain_and_uncertainty(workbook, layout):
    gain = load_scope(gain=workbook(**layout)).bench.gain
    np.testing.assert_allclose(
        [gain.frequency, gain.magnitude, gain.uncertainty], [[1e7, 1e9, 3e9], GAIN, GAIN / 100]
    )


@pytest.mark.parametrize(
    ("headings", "words"),
    [
        (["Applied amplitude (V)", "Measured"], "no common unit"),
        (["Input level (dBm)", "Displayed (mV)"], "rms, peak or peak to peak"),
        (["Gain (dB)", "Correction (dB)"], "may or may not hold it"),
        (["Correction (dB)", "U (dB)"], "correction"),
        (["Gain (dB)", "U (mV)"], "volts do not fit"),
        (["Gain (dB)", "U (LSB)"], "not understood"),
    ],
)
def test_what_only_looks_like_a_gain_or_its_uncertainty_is_refused(workbook, headings, words):
    with pytest.raises(InputError, match=words):
        load_scope(gain=workbook([["f (MHz)", *headings], *([f, 1, 0.5] for f, _ in POINTS)]))


def test_unused_numbers_a_guessed_unit_and_a_relative_gain_are_said(workbook):
    gain = load_scope(
        gain=workbook(
            [["f (MHz)", "Gain relative to 50 kHz (dB)", "U", "Extra"], *([*p, 0.1, 7] for p in POINTS)]
        )
    ).bench.gain
    assert gain.relative
    assert all(
        words in " ".join(gain.origin.warnings) for words in ('"Extra" holds numbers', "taken to be in dB")
    )


def test_a_cover_sheet_is_passed_over_and_bands_may_be_in_any_order(workbook, write):
    book = openpyxl.load_workbook(path := workbook([["f (MHz)", "gain (dB)"], *POINTS]))
    book.create_sheet("Cover", 0).append(["Calibration certificate"])
    book.save(path)
    bands = write("bands.csv", "u (%),to (MHz),from (MHz)\n1,1500,0\n3,4000,1500\n")
    assert load_scope(gain=path, gain_uncertainty=bands).bench.gain.uncertainty == pytest.approx(
        GAIN * [0.01, 0.01, 0.03]
    )


def test_volts_and_millivolts_share_one_scale(workbook):
    rows = [["f (MHz)", "Amplitude (mV)", "u (V)"], *([f, 500, 0.005] for f, _ in POINTS)]
    assert load_scope(gain=workbook(rows), reference_frequency=1e7).bench.gain.uncertainty == pytest.approx(
        [0.01] * 3
    )


@pytest.mark.parametrize("ends", ["von / MHz;bis / MHz", "f1 (MHz);f2 (MHz)"])
def test_any_two_columns_of_frequency_are_bands(write, ends):
    bands = write("bands.csv", f"{ends};u;unit\n0;1500;1;%\n1500;4000;3;%\n")
    gain = load_scope(gain=write("gain.csv", PLAIN), gain_uncertainty=bands).bench.gain
    assert gain.uncertainty / GAIN == pytest.approx([0.01, 0.01, 0.03])


def test_a_budget_takes_merged_cells_and_units_that_a_format_shows(workbook):
    rows = [["Source", "Value (%)", "Distrib.", "k", "ci"], ["a", 6, "normal", 2, 2], ["b", 0.1]]
    result = evaluate_budget(workbook(rows, ["C2:C3", "D2:D3", "E2:E3"], [("B3", '0.00" dB"')]), unit="%")
    assert result.combined == pytest.approx(np.hypot(6, 0.1 * 100 * np.log(10) / 20))


def test_a_budget_leaves_out_a_german_total_and_reads_a_level_of_confidence(write):
    text = (
        "Source,Value (%),Distribution,k\na,6,normal,2\nb,7.84,Normal 95 %,\nErweiterte"
        " Messunsicherheit,10,normal,2\n"
    )
    assert evaluate_budget(write("b.csv", text)).combined == pytest.approx(5, rel=1e-4)


@pytest.mark.parametrize(
    ("last", "k", "words"),
    [
        ("Result,10", 2, "equals the rows above"),
        ("Pad (dB),0.2", 2, "its name says dB"),
        ("c,1", 95, "no usual"),
    ],
)
def test_a_budget_warns_of_likely_slips(write, last, k, words):
    text = f"Source,Value (%),Distribution,k\na,6,normal,2\nb,8,normal,2\n{last},normal,2\n"
    assert words in " ".join(evaluate_budget(write("b.csv", text), k=k).warnings)
