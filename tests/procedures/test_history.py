import json
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import scopedyn
from scopedyn import InputError
from tests.jobs import BUDGETS, DETAILS, WHOLE, job, level

STORED = Path(__file__).parent / "generator" / "result_1.0.0.json"


def dated(day, number):
    return DETAILS.replace("2026-03-0", f"{day}-03-0").replace("K-7", number)


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    """A calibration, one with an adjustment, and a quick check of two shots with no budgets."""
    folder = tmp_path_factory.mktemp("years")
    jobs = {
        "first": (BUDGETS, dated(2026, "A"), level(folder, "4 kV", [15.0, 15.02, 14.98])),
        "second": (
            BUDGETS,
            dated(2027, "B"),
            level(folder, "4 kV", [15.1, 15.12, 15.08], 'stage = "as left"'),
            level(folder, "4 kV", [14.0, 14.02, 13.98], 'stage = "as found"'),
        ),
        "check": (dated(2028, ""), level(folder, "4 kV", [15.4, 15.8])),
    }
    for name, parts in jobs.items():
        (folder / name).mkdir()
        result = scopedyn.calibrate(job(folder, WHOLE, *parts))
        (folder / name / "result.json").write_text(result.to_json(), encoding="utf-8")
    return folder


def peaks(history):
    return next(own for own in history.series if own.metric == "peak").points


def test_each_change_is_given_against_its_uncertainty_in_the_order_of_time(years):
    history = scopedyn.compare([years / "check", years / "second/result.json", years / "first"])
    first, found, left, check = peaks(history)
    assert [own.name for own in history.calibrations] == ["A", "B", "check"]
    assert (first.change, found.change, left.change) == (
        None,
        *(pytest.approx(x, abs=1e-3) for x in (-1, 1.1)),
    )
    assert found.change_expanded == pytest.approx(2 * math.hypot(0.01, 0.005) * math.hypot(15, 14), rel=5e-3)
    assert (found.significant, found.adjustment, left.adjustment, history.changed) == (
        True,
        False,
        True,
        True,
    )
    # Two shots tell their scatter so poorly that k = 2 would not do. The GUM (G.4.1) rounds the dof down.
    standard = math.hypot(0.2, 0.005 * 15.6, 15.1 * math.hypot(0.01, 0.005), 0.02 / 3**0.5)
    k = stats.t.ppf(stats.norm.cdf(2), math.floor((standard / 0.2) ** 4))
    assert (check.ratio, check.significant) == (pytest.approx(0.5 / k / standard, rel=5e-3), False)


def test_an_adjustment_alone_is_no_drift(years):
    assert not scopedyn.compare([years / "second"]).changed


def test_the_command_reports_and_plots_each_metric(years, cli, tmp_path):
    run = cli("compare", years / "first", years / "second", "--out", tmp_path)
    assert (run.status, "CHANGED. 3 of 4 changes" in run.out) == (0, True)
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<figure") == 4
    ax = scopedyn.compare([years / "first", years / "second"]).plot("peak", Figure().add_subplot())
    assert list(ax.lines[0].get_ydata()) == pytest.approx([15, 14, 15.1], abs=2e-3)


def test_a_result_of_the_first_release_opens_beside_todays_of_the_same_job():
    today = scopedyn.calibrate(Path(__file__).parents[1] / "released/format_1/job.toml")
    history = scopedyn.compare([STORED, today])
    assert [(own.metric, own.unit, own.shown_in) for own in history.series] == [
        ("rise_time", "s", "ps"),
        ("peak", "A", "A"),
    ]
    assert (peaks(history)[1].change, history.changed) == (pytest.approx(0, abs=1e-4), False)
    assert "undated" in history.warning_codes


def test_another_generator_is_warned_of_and_unfit_input_is_refused(years, write, measurements):
    text = (years / "first/result.json").read_text(encoding="utf-8")
    other = write("other.json", text.replace('"serial": "7"', '"serial": "8"'))
    assert "unlike_items" in scopedyn.compare([years / "first", other]).warning_codes
    for second, words in {
        years / "first": "listed twice",
        measurements / "scope/scope.toml": "no result of a generator",
        write("cut.json", text.replace('"mean"', '"x"')): "not whole",
        write(
            "far.json", text.replace('"voltage": 4000.0', '"voltage": 8000.0')
        ): "no metric was measured twice",
    }.items():
        with pytest.raises(InputError, match=words):
            scopedyn.compare([years / "first", second])
    with pytest.raises(InputError, match="phase is for oscilloscopes"):
        scopedyn.compare([years / "first", years / "second"], phase="linear")


@given(
    st.sampled_from(
        ["mean", "expanded", "standard", "type_a", "lower", "label", "unit", "shown_in", "budget", "verdict"]
    ),
    st.sampled_from([None, 0, -1, 1e-300, 1e300, "", "s", "x", [], {}, True]),
)
def test_a_damaged_result_opens_or_is_refused(years, key, value):
    fields = json.loads((years / "first/result.json").read_text(encoding="utf-8"))
    fields["levels"][0]["metrics"]["rise_time"][key] = value
    (years / "damaged.json").write_text(json.dumps(fields), encoding="utf-8")
    try:
        assert "History" in repr(scopedyn.compare([years / "damaged.json", years / "second"]))
    except InputError as error:
        assert error.file.endswith("damaged.json")  # noqa: PT017
