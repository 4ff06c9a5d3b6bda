"""Decibels, percent and mismatch, with and without a model."""

import math

import pytest

from scopedyn.core.errors import InputError
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.evaluation import evaluate
from scopedyn.uncertainty.rows import type_b
from scopedyn.uncertainty.sampling import propagate

DB = 20 / math.log(10)
MISMATCH = 0.04 / math.sqrt(2)  # of an amplitude, for two reflections of 0.2


def inputs(model, **more):
    values = {"L": "20 dB", "P": "1 W", "V": "2 V", "R": "4 ohm"}
    rows = [type_b(name, value=value) for name, value in values.items() if name in model]
    return [*rows, type_b("m", **(more or {"reflections": [0.2, 0.2]}))]


@pytest.mark.parametrize(
    ("model", "unit", "power", "expected"),
    [
        ("L + m", "dB", None, DB * MISMATCH),
        ("L - m", "dBm", None, DB * MISMATCH),
        ("L + m", "dB", True, DB * MISMATCH),
        ("(L + 2 * m) / 2", "dB", None, DB * MISMATCH),
        ("20 * log10(V / V) + m", "dB", None, DB * MISMATCH),
        ("L + 8.686 * m", "dB", None, 8.686 * MISMATCH),
        ("L + 20 * log10(1 + m)", "dBm", None, DB * MISMATCH),
        ("L + 10 * log10(1 + m)", "dBm", None, DB * MISMATCH),
        ("10^((L + m) / 20)", "", None, 10 * MISMATCH),
        ("V * (1 + m)", "V", None, 2 * MISMATCH),
        ("P * (1 + m)", "W", True, 2 * MISMATCH),
        ("P * (1 + m)", "mW", None, 2000 * MISMATCH),
        ("P * (1 + m)", "W", False, MISMATCH),
        ("P * (1 + m)^2", "W", True, 2 * MISMATCH),
        ("P * (1 + 2 * m)", "W", True, 2 * MISMATCH),
        ("(V * (1 + m))^2 / R", "W", None, 2 * MISMATCH),
        ("(V * (1 + m))^2 / R + 3 * P", "W", None, 2 * MISMATCH),
        ("V^2 / R * (1 + m)", "W", None, 2 * MISMATCH),
    ],
)
def test_a_mismatch_has_its_physical_size_however_the_model_is_written(model, unit, power, expected):
    assert Budget("y", inputs(model), model=model, unit=unit, power=power).combined == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "unit", "given", "expected"),
    [
        ("L + m", "dB", {"standard_uncertainty": "1 %"}, 0.01 * DB),
        ("L + m", "dBm", {"standard_uncertainty": "1 %"}, 0.005 * DB),
        ("L * (1 + m)", "dB", {"standard_uncertainty": "1 %"}, 0.2),
        ("V * (1 + m)", "V", {"standard_uncertainty": "0.1 dB"}, 0.2 / DB),
        ("P * (1 + m)", "W", {"standard_uncertainty": "0.1 dB"}, 0.2 / DB),
        ("V * 10^(m / 20)", "V", {"standard_uncertainty": "0.1 dB"}, 0.2 / DB),
        ("V * 10^(m / 20)", "V", {"standard_uncertainty": "1 %", "unit": "dB"}, 0.02),
    ],
)
def test_percent_and_decibels_convert_where_a_model_adds_them(model, unit, given, expected):
    budget = Budget("y", inputs(model, **given), model=model, unit=unit)
    assert budget.combined == pytest.approx(expected)
    assert propagate(budget, 20_000).standard == pytest.approx(expected, rel=0.02)


def test_a_percentage_with_a_value_is_not_added_to_decibels():
    with pytest.raises(InputError, match='adds "2 %" to decibels'):
        Budget("y", inputs("L", value="2 %", half_width="1 %"), model="L + m", unit="dB")


ROWS = [type_b("a", standard_uncertainty="0.1 dB"), type_b("b", standard_uncertainty="1 %")]


@pytest.mark.parametrize(
    ("units", "per_percent"),
    [
        ("dBΩ|dBohm|dB(Ω)|dBµV|dBmV|dBuV/m|dB(µA)|dB re 1 µV|dB/m|dBFS|dBV", DB / 100),
        ("dBm|dBpW|dB(pW)|dBW|dB(mW)|dBm/Hz|dB(W/m²)|dB re 1 mW|DBM", DB / 200),
    ],
)
def test_every_level_is_logarithmic_and_knows_whether_it_is_a_power(units, per_percent):
    for unit in units.split("|"):
        result = evaluate(Budget("y", ROWS, estimate=f"-40 {unit}"))
        assert (result.combined, result.warnings) == (pytest.approx(math.hypot(0.1, per_percent)), ()), unit


@pytest.mark.parametrize("unit", ["dBc", "dBK", "wibbles"])
def test_a_unit_of_unknown_kind_is_not_converted_in_silence(unit):
    assert [w.code for w in evaluate(Budget("y", ROWS, estimate=f"3 {unit}")).warnings] == [
        "unit_not_understood"
    ]
    assert evaluate(Budget("y", ROWS, estimate=f"3 {unit}", power=True)).warnings == ()


def test_nepers_are_not_taken_for_a_linear_unit():
    with pytest.raises(InputError, match="logarithmic"):
        Budget("y", ROWS, estimate="3 Np")
