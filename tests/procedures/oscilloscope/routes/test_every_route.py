import io
import shutil

import numpy as np
import pytest
import skrf
from matplotlib.figure import Figure as Canvas

import scopedyn
from scopedyn.reports.document import Figure
from scopedyn.reports.layouts.oscilloscope import report
from scopedyn.reports.render import plotting
from tests.oracles import as_array, deviation_percent
from tests.studies import coverage, routes

NAMES = ("data_sheet", "certificate", "steps")


@pytest.fixture(scope="module")
def results(measurements):
    return {name: scopedyn.characterise(measurements / f"scope/{name}.toml") for name in (*NAMES, "scope")}


@pytest.fixture(scope="module")
def truth(measurements):
    script = {"__name__": "simulate"}
    exec((measurements / "simulate.py").read_text(encoding="utf-8"), script)
    return deviation_percent(script["incident"])


def test_the_examples_hold_their_one_oscilloscope_and_u_shrinks_from_route_to_route(results, truth):
    totals = np.array([as_array(results[name].propagation.expanded_percent) for name in NAMES])
    assert (abs(truth) < totals).all()
    assert (np.diff(totals, axis=0) < 0).all()
    assert [(own.propagation.missing, own.warnings) for own in results.values()] == [((), ())] * 4


@pytest.mark.parametrize(
    ("name", "kind", "keys"),
    [("steps", "deviation", {"corrected": True}), ("steps", "step_flatness", {"step_flatness": 0}),
     ("data_sheet", "dc_accuracy", {"dc_accuracy": 0})],
)  # fmt: skip
def test_a_better_input_gives_what_was_promised(results, measurements, name, kind, keys):
    promised = next(own for own in results[name].better_inputs if own.kind == kind)
    better = scopedyn.characterise(measurements / f"scope/{name}.toml", **keys)
    assert better.propagation.expanded_percent == pytest.approx(promised.expanded_percent)


def test_the_report_opens_with_one_total_and_what_would_shrink_it(results, measurements):
    assert results["data_sheet"].better_inputs[0].kind == "response"
    unknown = scopedyn.characterise(measurements / "scope/scope.toml", correlation="unknown")
    opening, advice = report.document(unknown).sections[:2]
    assert [heading for heading in opening.blocks[0].headings if "nvelope" in heading] == []
    text = " ".join(block.text for block in opening.blocks[1:])
    assert f"peak {results['scope'].propagation.expanded_percent['peak']:.2f} %" in text
    assert f"peak {unknown.envelope.expanded_percent['peak']:.2f} %" in text
    assert advice.brief


@pytest.mark.parametrize("name", NAMES)
def test_each_route_gives_a_budget_its_u_from_the_file_and_from_a_stored_result(
    name, results, measurements, write
):
    lab = write("lab.csv", "source,value,unit,distribution,k\nOwn,2,%,normal,2\n")
    expected = np.hypot(2, results[name].propagation.expanded_percent["peak"])
    for scope in (measurements / f"scope/{name}.toml", write("result.json", results[name].to_json())):
        budget = scopedyn.evaluate_budget(lab, scope=scope, metric="peak")
        assert budget.expanded == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", NAMES)
def test_each_route_calibrates_a_generator_and_a_correction_counts_nothing_twice(
    name, measurements, tmp_path
):
    shutil.copytree(measurements / "generator/shots/+4kV", tmp_path / "shots")
    (tmp_path / "rows.csv").write_text("source,value,unit,distribution,k\nOwn,0.1,%,normal,2\n")
    budgets = "".join(f'{metric} = "rows.csv"\n' for metric in ("rise_time", "peak", "i30", "i60"))
    found = []
    for correct in ("false", "true"):
        (tmp_path / "job.toml").write_text(
            f"standard = 'iec61000-4-2:2008'\ntransfer_impedance = 0.2\ncorrect = {correct}\n"
            f"scope = '{measurements / 'scope' / name}.toml'\n[budgets]\n{budgets}"
            "[[levels]]\nvoltage = 4000\nshots = 'shots'\n"
        )
        found.append(scopedyn.calibrate(tmp_path / "job.toml").levels[0].metrics["peak"])
    assert found[1].expanded < 1.05 * found[0].expanded
    assert abs(found[1].mean - found[0].mean) < found[0].expanded


def test_the_routes_compare_in_one_table(cli, measurements):
    done = cli("compare", *(measurements / f"scope/{name}.toml" for name in NAMES))
    assert done.status == 0
    assert all(words in done.out for words in ("data sheet", "certificate", "steps"))


@pytest.mark.parametrize("name", ["data_sheet", "steps", "scope"])
def test_the_modelled_response_is_read_back_by_scikit_rf_and_gives_the_same_deviation(
    name, results, measurements, write
):
    result = results[name]
    path = write("response.s2p", report.attachments(result)["response.s2p"])
    stream = io.StringIO(path.read_text(encoding="utf-8"))
    stream.name = path.name
    network, gain = skrf.Network(stream), scopedyn.read_gain(path)
    assert abs(network.s[:, 1, 0]) == pytest.approx(gain.magnitude)
    assert gain.origin.simulated
    keys = {"s11": path, "port": 1, "r_in": 50.15} if name == "scope" else {"source": "matched"}
    again = scopedyn.characterise(gain=path, gaps=False, order=2, **keys).propagation
    assert again.deviation_percent == pytest.approx(result.propagation.deviation_percent, abs=0.04)


def test_no_axis_label_is_cut_off(results, monkeypatch):
    outside = []

    def measure(canvas, *_, **__):
        ax = canvas.axes[0]
        ax.get_tightbbox()
        for label in (ax.xaxis.label, ax.yaxis.label):
            box = label.get_window_extent()
            if label.get_text() and not all(canvas.bbox.padded(1).contains(*own) for own in box.corners()):
                outside.append(label.get_text())

    monkeypatch.setattr(Canvas, "savefig", measure)
    documents = [report.document(results[name]) for name in ("data_sheet", "steps", "scope")]
    blocks = (
        own for each in documents for part in (each.plots, *(s.blocks for s in each.sections)) for own in part
    )
    figures = {own.name: own for own in blocks if isinstance(own, Figure)}
    for figure in figures.values():
        plotting._by_matplotlib(figure, 7.0 if figure.wide else 3.5)
    assert len(figures) > 15
    assert outside == []


def test_help_groups_the_options_by_route(cli):
    text = cli("characterise", "--help").out
    order = [
        "From a data sheet:",
        "--bandwidth HZ",
        "From a certificate:",
        "--gain FILE",
        "From recorded steps:",
    ]
    assert sorted(order, key=text.index) == order


@pytest.mark.parametrize("route", routes.TARGETS)
def test_the_study_runs(route):
    row = routes.outcome(0, route)
    assert not row["incomplete"]
    assert coverage.covered(row).all()
