import math
import re
from pathlib import Path

import numpy as np
import pytest
import typer

import scopedyn
from scopedyn.cli.app import app
from scopedyn.loaders.scope.options import ScopeOptions
from tests.oracles import formula
from tests.released.surface import LIST, STORED, surface


def test_every_name_flag_and_field_is_pinned_and_none_is_lost():
    pinned, present = set(LIST.read_text(encoding="utf-8").splitlines()), surface()
    assert sorted(pinned - present) == []
    assert sorted(present - pinned) == [], "run: python -m tests.released.surface"


def test_the_manual_names_the_whole_api_and_every_option():
    docs = Path(__file__).parents[2] / "docs"
    api, options = ((docs / name).read_text(encoding="utf-8") for name in ("api.md", "oscilloscope.md"))
    assert [name for name in scopedyn.__all__ if f"`{name}" not in api] == []
    assert [key for key in ScopeOptions.model_fields if f"`{key}`" not in options] == []


def test_each_key_of_a_scope_file_is_a_flag():
    flags = {own.name for own in typer.main.get_command(app).commands["characterise"].params}
    assert flags - {"scope", "json", "out", "pdf", "xlsx"} == set(ScopeOptions.model_fields)


def test_a_stored_scope_file_and_result_open():
    assert scopedyn.characterise(STORED / "scope.toml").propagation.expanded_percent["peak"] == pytest.approx(
        1.2, rel=1e-4
    )
    for scope in ("scope.toml", "result.json"):
        budget = scopedyn.evaluate_budget(STORED / "rows.csv", scope=STORED / scope, metric="peak")
        assert budget.expanded == pytest.approx(math.hypot(1.6, 1.2), rel=1e-4)


def test_a_stored_budget_opens():
    result = scopedyn.evaluate_budget(STORED / "budget.toml")
    assert (result.estimate, result.combined) == pytest.approx((5, 0.025))
    assert (result.conformity.verdict, result.monte_carlo.trials) == ("pass", 1000)


def test_a_stored_job_opens_with_its_limits():
    result = scopedyn.calibrate(STORED / "job.toml")
    peak = result.levels[0].metrics["peak"]
    assert (peak.mean, peak.upper) == pytest.approx((14.921293 * 1.0005, 17.25), rel=1e-4)
    assert peak.expanded / peak.mean == pytest.approx(math.hypot(0.016, 0.012, 0.001), rel=1e-3)
    assert (result.verdict, result.particulars.lab["name"]) == ("pass", "Stored laboratory")


def test_a_stored_netlist_and_picoammeter_job_open():
    pad = scopedyn.analyse_front_end(STORED / "pad.cir", STORED / "parts.csv", frequency=1e6, trials=100)
    assert pad.attenuation_db.nominal == pytest.approx(20 * math.log10(2))
    point = scopedyn.calibrate_picoammeter(STORED / "picoammeter.toml").points[0]
    assert (point.current, point.error, point.verdict) == (
        pytest.approx(1e-11, abs=0),
        pytest.approx(2e-14, abs=1e-20),
        "pass",
    )


def test_each_code_that_the_manual_names_is_pinned():
    page = (Path(__file__).parents[2] / "docs/warnings.md").read_text(encoding="utf-8")
    named = re.findall(
        r"`(\w+)`", "".join(line.split("|")[1] for line in page.splitlines() if line[:1] == "|")
    )
    assert len(named) > 30
    assert {f"code {code}" for code in named} - set(LIST.read_text(encoding="utf-8").splitlines()) == set()


def test_a_stored_data_sheet_and_its_result_open():
    # On so fast an oscilloscope only the DC limit counts for a slow current, and half the resistance's.
    expected = math.hypot(1.6, 2 * math.hypot(1.5, 0.5) / math.sqrt(3))
    for scope in ("sheet.toml", "sheet.json"):
        budget = scopedyn.evaluate_budget(STORED / "rows.csv", scope=STORED / scope, metric="i30")
        assert expected <= budget.expanded < 1.3 * expected


def test_a_stored_job_with_stages_and_its_result_open():
    result = scopedyn.calibrate(STORED / "stages.toml")
    peak = result.levels[1].metrics["peak"]
    assert (result.verdict_as_found, result.verdict) == ("fail", "pass")
    assert peak.expanded / peak.mean == pytest.approx(0.05)
    # The same shots, in a job without stages.
    assert not scopedyn.compare(
        [STORED / "certificate.json", scopedyn.calibrate(STORED / "job.toml")]
    ).changed


def test_a_stored_pulse_opens():
    time = np.arange(-200, 2000) * 5e-11
    fine = np.arange(0, 100e-9, 1e-12)
    current = formula(fine)
    reached = [fine[current >= share * current.max()] for share in (0.1, 0.25)]
    record = scopedyn.measure_records(scopedyn.Waveform(formula(time), 5e-11), standard=STORED / "pulse.toml")
    assert record.records[0].metrics["tail"] == pytest.approx(reached[1][-1] - reached[0][0], rel=1e-4, abs=0)
