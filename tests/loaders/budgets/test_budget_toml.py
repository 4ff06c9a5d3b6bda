import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.procedures.budget import evaluate_budget

READINGS = """V (V),I (mA),phi (rad)
5.007,19.663,1.0456
4.994,19.639,1.0438
5.005,19.640,1.0468
4.990,19.685,1.0428
4.999,19.678,1.0433
"""
IMPEDANCE = """[measurand]
unit = "ohm"
model = "Z * cos(phi)"
[inputs]
Z = { model = "V / I", unit = "kohm" }
V = { readings = "readings.csv", column = "V" }
I = { readings = "readings.csv", column = 2 }
phi = { readings = "readings.csv", column = "PHI" }
[[correlations]]
inputs = ["V", "I", "phi"]
"""


def test_readings_from_a_file_an_intermediate_model_and_units_give_the_gums_impedance(write):
    write("readings.csv", READINGS)
    result = evaluate_budget(write("r.toml", IMPEDANCE))
    assert (result.estimate, result.combined, result.effective_dof) == pytest.approx(
        (127.73217, 0.071071, 4), abs=5e-6
    )
    assert result.budget.children[0].combined == pytest.approx(0.236336e-3, abs=5e-10)
    assert [file.file[-6:] for file in result.inputs] == ["r.toml", "gs.csv"]


def test_inputs_of_another_file_stay_the_same_correlated_quantities(write):
    write("readings.csv", READINGS)
    write("r.toml", IMPEDANCE)
    text = """measurand = { unit = "ohm", model = "R * tan(phi)" }
    inputs = { R = { budget = "r.toml" }, phi = { budget = "r.toml", input = "phi" } }"""
    result = evaluate_budget(write("x.toml", text))
    assert (result.estimate, result.combined) == pytest.approx((219.84651, 0.295582), abs=5e-6)


def test_a_table_gains_rows_correlations_settings_and_limits(write):
    write("lab.csv", "source,value,unit,k\nCable,1,%,1\nTarget,2,%,1")
    text = """measurand = { table = "lab.csv", estimate = "shots" }
    inputs.shots = { readings = [9.6, 10.4], unit = "A" }
    correlations = [{ inputs = ["Cable", "Target"], coefficient = 1 }]
    settings = { k = 3 }
    conformity = { upper = "11000 mA", guard_band = 0.5 }"""
    result = evaluate_budget(write("b.toml", text))
    assert (result.estimate, result.unit, result.expanded) == (10, "A", pytest.approx(1.5))
    assert result.conformity.verdict == "pass"
    assert evaluate_budget(write("b.toml", text), coverage=0.95).k == pytest.approx(4.302653)  # 2.44 degrees


def test_bare_numbers_take_the_measurands_unit_but_readings_never_become_percent(write):
    text = 'measurand.unit = "%"\ninputs.a.standard_uncertainty = 3\ninputs.b = { readings = [9.6, 10.4]'
    assert evaluate_budget(write("b.toml", text + ", relative = true }")).combined == pytest.approx(5)
    with pytest.raises(InputError, match="relative"):
        evaluate_budget(write("b.toml", text + " }"))


def test_a_shorter_column_ends_where_its_cells_do(write):
    write("r.csv", "a,b\n1.0,1.0\n2.0,3.0\n3.0,\n")
    assert evaluate_budget(
        write("b.toml", 'inputs.x = { readings = "r.csv", column = "b" }')
    ).combined == pytest.approx(1)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("n,b\n1,1.0\n2,\n3,2.0", "line 3.*empty"),
        ("n,b\n1,1.0\n2,2.0\nMean,1.5", "line 4.*statistic"),
        ("n,c\n1,1.5", 'no column "b"'),
    ],
)
def test_what_is_no_reading_is_never_averaged_in(write, table, cause):
    write("r.csv", table)
    with pytest.raises(InputError, match=cause):
        evaluate_budget(write("b.toml", 'inputs.x = { readings = "r.csv", column = "b" }'))


@pytest.mark.parametrize(
    ("lines", "line", "cause"),
    [
        ("b = { halfwidth = 1 }", 3, 'Did you mean "half_width"'),
        ("b = { readings = [1, 2], half_width = 1 }", 3, "no meaning beside readings"),
        ("b = { half_width = 1, column = 2 }", 3, "no meaning in an input of type B"),
        ('b = { half_width = "1 V" }', 3, "without a unit"),
        ('b = { budget = "b.toml" }', 3, "circle: b.toml > b.toml"),
        ('b = { model = "c" }\nc = { model = "b" }', 3, "circle: b > c > b"),
        ('[measurand]\nmodel = "a + bb"', 4, '"bb" in the model'),
        ('b = 2\n[measurand]\nmodel = "a"', 3, 'does not use the input "b"'),
        ('[[correlations]]\ninputs = ["a", "z"]\ncoefficient = 1', 4, "not an input"),
        (
            "b.half_width = 1\nc.half_width = 1\n"
            '[[correlations]]\ninputs = ["a", "b", "c"]\ncoefficient = -1',
            5,
            "cannot all hold",
        ),
        ("[conformity]\nupper = 1", None, "no estimate"),
    ],
)
def test_a_bad_file_is_refused_at_its_line_or_key(write, lines, line, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        evaluate_budget(write("b.toml", f"[inputs]\na = {{ half_width = 1 }}\n{lines}"))
    assert refusal.value.file.endswith("b.toml")
    assert refusal.value.line == line or "inputs.b" in refusal.value.key


KEYS = [
    "value",
    "unit",
    "half_width",
    "standard_uncertainty",
    "limits",
    "readings",
    "reflections",
    "k",
    "dof",
    "model",
]
KEYS += ["sensitivity", "relative", "distribution", "percent_of_reading", "averaged", "budget", "resolution"]
VALUES = [
    "0",
    "2",
    "-1",
    "1e59",
    "1e-300",
    "inf",
    "true",
    "[0.1, 0.5]",
    "[0, 0]",
    "[]",
    "{}",
    '"1 %"',
    '"2 V"',
    '"1 dB"',
]
VALUES += ['"%"', '"V"', '"a"', '"b.toml"', '"triangular"', '"1 V/K"', '""']
TABLES = st.dictionaries(st.sampled_from(KEYS), st.sampled_from(VALUES), min_size=1, max_size=3)
MEASURANDS = [
    "",
    'model = "a * b"',
    'model = "a / b"\nunit = "V"',
    'unit = "%"',
    'estimate = "b"',
    'estimate = "1 V"',
]


@given(TABLES, st.sampled_from(MEASURANDS), st.sampled_from([None, 100]))
def test_any_file_gives_a_result_or_a_refusal(tmp_path, keys, measurand, trials):
    entry = "\n".join(f"{key} = {value}" for key, value in keys.items())
    text = f'[measurand]\n{measurand}\n[inputs.a]\nvalue = "1 V"\nhalf_width = "1 %"\n[inputs.b]\n{entry}'
    (tmp_path / "b.toml").write_text(text, "utf-8")
    with contextlib.suppress(InputError):
        result = evaluate_budget(tmp_path / "b.toml", trials=trials)
        assert math.isfinite(result.expanded)
        assert "Result" in repr(result)


def test_a_key_that_has_nothing_to_act_on_is_named(write):
    text = '[measurand]\nunit = "V"\nsheet = "A"\n[inputs]\na = { readings = [1, 2, 4], column = 2 }'
    result = evaluate_budget(write("b.toml", f"format = 1\n{text}"), sheet="B", coverage=0.95)
    assert result.warning_codes == ("not_used",) * 3


def test_a_distribution_may_be_named_in_another_language(write):
    text = 'format = 1\n[inputs]\na = { half_width = "6 V", distribution = "三角分布" }'
    assert evaluate_budget(write("b.toml", text)).combined == pytest.approx(6**0.5)
