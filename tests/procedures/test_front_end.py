import json
import math

import numpy as np
import pytest
import skrf

from scopedyn.core.errors import InputError
from scopedyn.procedures.budget import evaluate_budget
from scopedyn.procedures.front_end.analysis import analyse_front_end
from scopedyn.procedures.oscilloscope.characterisation import characterise

# Between 50 ohm ports, S21 = 100 / (100 + R1 + R2), so 1 % of either changes it by a third of 1 %.
SERIES = "*\nR1 in a 100\nR2 a out 100"
PER_PERCENT = 20 / math.log(10) / 300


@pytest.fixture
def analyse(write):
    def analyse(parts, netlist=SERIES, **options):
        options = {"frequency": "1 MHz", "points": 2, "trials": 20_000} | options
        return analyse_front_end(write("n.cir", netlist), write("p.csv", parts), **options)

    return analyse


def test_the_reference_case_is_met(cli, shared):
    folder = shared / "cases" / "front_end"
    known = json.loads((folder / "expected.json").read_text("utf-8"))["with --frequency 110e6"]
    found = cli(
        "frontend",
        folder / "input_stage.cir",
        "--parts",
        folder / "parts.csv",
        "--frequency",
        "110e6",
        "--json",
    ).json
    assert found["attenuation_db"]["nominal"] == pytest.approx(known["nominal_db"], abs=1e-6)
    assert found["attenuation_db"]["standard_deviation"] == pytest.approx(
        known["first_order_standard_deviation_db"], rel=0.03
    )
    tolerance = found["influence"]["tolerance"]
    assert {name: own["index"] for name, own in tolerance.items()} == pytest.approx(
        known["tolerance_influence"], abs=5e-4
    )
    assert "".join(own["group"] for own in tolerance.values()) == "CBBABAB"


def test_each_choice_of_distributions_gives_its_own_spread(analyse):
    result = analyse("part,tolerance (%),distribution\nR1,1,u-shaped\nR2,2,triangular")
    cases = (result.attenuation_db, result.all_triangular_db, result.all_rectangular_db)
    expected = PER_PERCENT * np.sqrt([1 / 2 + 4 / 6, 5 / 6, 5 / 3])
    assert [case.standard_deviation for case in cases] == pytest.approx(expected, rel=0.015)
    assert result.band.standard_deviation_db == pytest.approx([expected[0]] * 2, rel=0.015)
    assert [part.share_percent for part in result.parts.values()] == pytest.approx(
        [300 / 7, 400 / 7], rel=1e-8
    )


@pytest.mark.parametrize(
    ("second", "mode", "percent"),
    [
        ("500,", "common", 2),
        ("-500,", "common", 0),
        ("-500,", "independent", math.sqrt(2)),
        ("500,60", "common", 4),
    ],
)
def test_a_common_temperature_adds_or_cancels_and_independent_ones_do_not(analyse, second, mode, percent):
    result = analyse(
        f"part,tolerance (%),tcr (ppm/K),temperature span (K)\nR1,0,500,\nR2,0,{second}",
        temperature_mode=mode,
    )
    expected = PER_PERCENT * percent / math.sqrt(3)
    assert result.attenuation_db.standard_deviation == pytest.approx(expected, rel=0.015, abs=1e-12)
    assert result.first_order.combined == pytest.approx(expected, abs=1e-9)


def test_groups_advice_and_the_working_temperature(analyse):
    result = analyse("part,tolerance (%),tcr (ppm/K)\nR1,5,200\nR2,0.1,1000", temperature=75)
    assert result.attenuation_db.nominal == pytest.approx(20 * math.log10(3.06))
    assert [own.group for kind in vars(result.influence).values() for own in kind.values()] == [
        "A",
        "C",
        "B'",
        "A'",
    ]
    assert result.parts["R1"].advice.startswith("Tighten its tolerance first")
    assert result.parts["R2"].advice.startswith("Steady its temperature or")


def test_q_and_arrhenius_life(analyse):
    head = "part,tolerance (%),esr_ohm,life_h,life_temperature_c,activation_energy_ev\n"
    part = analyse(
        head + "C1,0,0.5,1000,125,0.7", "*\nC1 in out 1n", temperature=55, temperature_span=70, trials=100
    ).parts["C1"]
    assert part.q == pytest.approx(1000 / math.pi)
    # 0.7 eV is 8123.16 K, and from 125 °C to 55 °C it gives the familiar acceleration of about 78.
    assert (part.life_hours, part.hottest_life_hours) == pytest.approx(
        (1000 * math.exp(8123.16 * 70 / 328.15 / 398.15), 1000), rel=1e-5
    )


def test_a_flat_spot_is_flagged_as_beyond_the_first_order(analyse):
    result = analyse("part,tolerance (%)\nL1,5\nC1,5", "*\nL1 in a 100u\nC1 a out 253.303p")
    assert "not linear" in result.warnings[0]


@pytest.mark.parametrize(
    ("percent", "tolerances"), [(1.5, [1, 1]), (2.3, [1, 2]), (20, [10, 10]), (0.001, [0.01, 0.01])]
)
def test_the_loosest_standard_tolerances_are_found(analyse, percent, tolerances):
    selection = analyse(
        "part,tolerance (%)\nR1,5\nR2,5", target=PER_PERCENT * percent / math.sqrt(3), trials=100
    ).selection
    assert sorted(selection.tolerance_percent.values()) == tolerances
    assert selection.met == (percent > 0.01)
    assert selection.standard_deviation_db == pytest.approx(
        PER_PERCENT * math.hypot(*tolerances) / math.sqrt(3), rel=0.015
    )


def test_a_tolerance_tighter_than_usual_stays_on_offer(analyse):
    # At 1 MHz the capacitor is 100 ohms, so 1 % of it moves the attenuation by 0.043 dB.
    selection = analyse(
        "part,tolerance (%)\nC1,0.1", "*\nC1 in out 1.5915n", target=0.003, trials=100
    ).selection
    assert (selection.met, selection.tolerance_percent) == (True, {"C1": 0.1})


def test_the_exports_are_taken_by_scikit_rf_characterise_and_a_budget(analyse, measurements, tmp_path):
    netlist = "*\nR1 in 0 100\nE1 a 0 in 0 0.5\nR2 a out 50"
    result = analyse("part,tolerance (%)\nR1,0\nE1,1\nR2,0", netlist, start="1 kHz", stop="20 GHz", points=9)
    result.save(tmp_path / "out")
    network = skrf.Network()
    network.read_touchstone(str(tmp_path / "out" / "front_end.s2p"))
    assert network.s[4] == pytest.approx(np.array([[1 / 3, 0], [1 / 3, 0]]), abs=1e-11)

    budget = evaluate_budget(tmp_path / "out" / "front_end_budget.csv", unit="%")
    assert (budget.combined, budget.simulated) == (pytest.approx(1 / math.sqrt(3), rel=0.015), True)
    chained = characterise(
        measurements / "scope" / "scope.toml", chain=[tmp_path / "out" / "front_end.s2p"], correlation="full"
    )
    assert any(file.file.endswith("front_end_uncertainty.csv") for file in chained.inputs)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"frequency": None}, "no frequency"),
        ({"frequency": 0}, "--frequency"),
        ({"start": "2 MHz"}, "is empty"),
        ({"points": 10**6}, "--points"),
        ({"trials": 2e7, "points": 5000}, "operations"),
        ({"target": "1 V"}, "dB"),
        ({"temperature_mode": "shared"}, "common"),
    ],
)
def test_bad_options_are_refused(analyse, options, cause):
    with pytest.raises(InputError, match=cause):
        analyse("part,tolerance (%)\nR1,1\nR2,1", **options)
