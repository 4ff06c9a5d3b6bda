"""A report states each setting as its user gave it."""

import pytest

import scopedyn
from scopedyn.core.result import plain
from scopedyn.reports.layouts.parts import caveats, provenance
from scopedyn.reports.layouts.settings import in_words


def test_a_scopes_settings_come_back_with_their_units():
    given = {"bandwidth": "3 GHz", "dc_accuracy": "1.5 %", "r_in_tolerance": "1 %", "rise_time": "130 ps"}
    result = scopedyn.characterise(**given, source="matched", seed=123456789012)
    shown = dict(in_words(plain(result.settings)))
    labels = ("Bandwidth", "DC accuracy", "Tolerance of the input resistance", "Rise time")
    assert [shown[label] for label in labels] == list(given.values())
    assert (shown["Input resistance"], shown["Seed"]) == ("50 Ω", "123456789012")
    assert not any("_" in label for label in shown)


@pytest.fixture
def meter(measurements):
    return scopedyn.calibrate_picoammeter(measurements / "picoammeter/job.toml")


def test_a_tables_settings_come_back_with_their_units(meter):
    expected = {
        "Meter: resolution": "100 aA",
        "Meter: error of range": "0.33 %",
        "Calibrator: resistance": "100 GΩ",
        "Calibrator: voltmeter range": "1 V",
        "Calibrator: temperature span": "1 K",
        "Calibrator: temperature coefficient": "500 ppm/K",
        "Calibrator: induced standard uncertainty": "100 µV",
        "Converter: buffer gain": "10",
    }
    assert expected.items() <= dict(in_words(plain(meter.settings))).items()


def test_each_assumption_stands_once_and_those_on_reading_beside_the_inputs(meter):
    model, reading = caveats(meter)[-1].blocks[0].items, provenance(meter).blocks[1].items
    assert [*model, *reading] == list(meter.assumptions)
    assert all(note.startswith("readings.csv") for note in reading)
