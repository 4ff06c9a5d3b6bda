import math

import pytest

from scopedyn.core.errors import InputError
from scopedyn.procedures.budget import evaluate_budget
from scopedyn.procedures.oscilloscope.characterisation import characterise
from scopedyn.procedures.oscilloscope.rows import double_counting
from scopedyn.reports.layouts.oscilloscope.report import attachments
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.rows import Row, type_b

LAB = "source,value,unit,distribution,k\nTarget,2,%,normal,2\n"


@pytest.fixture(scope="module")
def scope(measurements):
    return characterise(measurements / "scope" / "scope.toml")


def expected(scope, method, metric):
    """Return the lab's 1 % combined with what `characterise` itself reports."""
    fields = scope.to_dict()
    digitiser = [fields["digitiser"][f"{term}_percent"][metric] for term in ("sampling", "quantisation")]
    return math.hypot(1, fields[method]["expanded_percent"][metric] / 2, *digitiser)


@pytest.mark.parametrize("method", ["propagation", "envelope"])
def test_every_way_to_name_a_scope_adds_its_contribution(scope, measurements, write, method):
    stored = write("result.json", scope.to_json())
    lab = write("lab.csv", LAB)
    table = write(
        "t.csv",
        f"source,value,distribution,metric,method\n"
        f"Target,1 %,normal 1\nScope,result.json,scope,peak,{method}",
    )
    toml = 'measurand.table = "lab.csv"\n'
    toml += f'inputs.scope = {{ scope = "result.json", metric = "peak", method = "{method}" }}'
    in_python = Budget("peak", [type_b("Target", standard_uncertainty="1 %")])
    results = [
        evaluate_budget(table),
        evaluate_budget(write("b.toml", toml)),
        evaluate_budget(lab, scope=stored, metric="peak", scope_method=method),
        evaluate_budget(in_python, scope=scope, metric="Peak", scope_method=method),
        evaluate_budget(lab, scope=measurements / "scope" / "scope.toml", metric="peak", scope_method=method),
    ]
    assert [result.combined for result in results] == pytest.approx(
        [expected(scope, method, "peak")] * 5, rel=1e-12
    )
    assert all(result.simulated for result in results)


def test_the_table_that_characterise_writes_is_read_for_one_metric_and_method(scope, write):
    path = write("rows.csv", attachments(scope)["budget_rows.csv"])
    for method in ("propagation", "envelope"):
        found = evaluate_budget(path, metric="rise_time", scope_method=method).combined
        assert math.hypot(1, found) == pytest.approx(expected(scope, method, "rise_time"), abs=2e-6)
    with pytest.raises(InputError, match="several metrics"):
        evaluate_budget(path)


def test_a_scope_is_an_input_of_a_model(scope, write):
    write("result.json", scope.to_json())
    text = """measurand = { model = "t * (1 + scope)", unit = "ps" }
    inputs.t = { value = "0.8 ns", standard_uncertainty = "1 %" }
    inputs.scope = { scope = "result.json", metric = "rise_time" }"""
    assert evaluate_budget(write("b.toml", text)).combined == pytest.approx(
        8 * expected(scope, "propagation", "rise_time")
    )


def test_the_published_rows_that_the_scope_covers_are_named(scope, measurements):
    warnings = evaluate_budget(measurements / "human_esd" / "peak.toml", scope=scope, metric="peak").warnings
    assert [warning.split('"')[1] for warning in warnings if "twice" in warning] == [
        "Oscilloscope vertical reading",
        "Mismatch of chain to oscilloscope",
    ]


def test_only_true_overlaps_are_warned_of():
    lab = [
        Row(source, 1)
        for source in ("Vertical accuracy", "Time reading at 10 %", "Oscilloscope time base", "Cable")
    ]
    data, sampling = Row("Oscilloscope: calibration data", 1), Row("Oscilloscope: sampling", 1)
    assert [len(double_counting([*lab, *own])) for own in ([], [data], [data, sampling])] == [0, 1, 2]
    assert "more than once" in double_counting([data, Row(data.source, 2)])[0]
