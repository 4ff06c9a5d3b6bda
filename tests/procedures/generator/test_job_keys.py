import math
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from scopedyn import InputError, calibrate
from scopedyn.procedures.generator import procedure
from scopedyn.reports.layouts.generator.stated import stated
from tests.jobs import BUDGETS, DETAILS, HEAD, WHOLE, adjustment, job, level

GOOD = [15.0, 15.02, 14.98]


def text_of(result):
    return " ".join(repr(result).split())


@pytest.fixture(scope="module")
def adjusted(tmp_path_factory):
    return calibrate(adjustment(tmp_path_factory.mktemp("adjusted")))


def test_the_verdict_is_the_last_stages_with_that_as_found_beside_it(adjusted):
    assert (adjusted.verdict, adjusted.verdict_as_found, adjusted.draft) == ("pass", "fail", False)
    assert [(own.name, own.verdict) for own in adjusted.levels] == [
        ("+4 kV as found", "fail"),
        ("+4 kV as left", "pass"),
        ("−2 kV", "pass"),
        ("+15 kV as left", "pass"),
    ]
    said = text_of(adjusted)
    assert "As found: FAIL. These results do not conform" in said
    assert "the peak of the contact discharge current at +4 kV; the output voltage at +4 kV." in said
    assert "current at −2 kV and +4 kV; the output voltage at +4 kV and +15 kV." in said


def test_the_dc_voltage_is_judged_against_five_percent_with_its_own_uncertainty(adjusted):
    found, left, none, repeated = (own.measured_voltage for own in adjusted.levels)
    assert (found.verdict, none, left.lower, left.upper, left.standing) == (
        "fail",
        None,
        3800,
        4200,
        "one_source",
    )
    assert left.expanded == pytest.approx(0.005 * 4030)
    assert (repeated.mean, repeated.standard) == pytest.approx((15110, math.hypot(10, 0.0025 * 15110)))


def test_a_levels_own_impedance_scales_its_shots_and_keeps_the_jobs_percentage(adjusted):
    own = adjusted.levels[2]
    assert (own.transfer_impedance, own.metrics["peak"].mean) == (0.1, pytest.approx(7.5, rel=1e-4))
    assert [row.standard for row in own.metrics["i30"].budget.rows if row.kind == "transfer_impedance"] == [
        0.5
    ]
    assert {"uncertainty_inherited", "stage_assumed"} <= set(adjusted.assumption_codes)


def test_u_is_never_stated_below_the_cmc_even_by_rounding(adjusted):
    peak, i30 = (adjusted.levels[1].metrics[name] for name in ("peak", "i30"))
    assert (peak.at_cmc, peak.expanded, peak.standard) == pytest.approx((True, 0.604, 0.302), rel=1e-4)
    assert peak.budget.expanded == pytest.approx(2 * 15.1 * math.hypot(0.01, 0.005), rel=0.01)
    assert stated(peak).expanded == "0.61"
    assert (i30.at_cmc, i30.cmc) == (False, None)


@pytest.mark.parametrize(("cmc", "verdict"), [("1 %", "pass"), ("1 % + 0.4 A", "conditional pass")])
def test_the_guard_band_is_the_u_that_is_stated(tmp_path, cmc, verdict):
    shots = level(tmp_path, "4 kV", [16.8, 16.81])
    assert calibrate(job(tmp_path, WHOLE, BUDGETS, f'[cmc]\npeak = "{cmc}"\n', shots)).verdict == verdict


def test_a_shot_set_aside_counts_for_nothing_but_stays_in_the_record(adjusted):
    own = adjusted.levels[1]
    (aside,) = own.set_aside
    assert (len(own.shots), aside.name, aside.reason) == (3, "shot4.csv", "The tip slipped.")
    assert aside.metrics["peak"] == pytest.approx(19, rel=1e-4)
    assert any(file.file.endswith("shot4.csv") for file in adjusted.inputs)
    assert "Shots set aside 1 at +4 kV as left" in text_of(adjusted)


def test_an_unreadable_file_can_be_set_aside(tmp_path):
    shots = level(
        tmp_path, "4 kV", GOOD, "set_aside = { '4kV_15.0\\half.csv' = 'Cut off', 'empty.csv' = 'Nothing' }"
    )
    (tmp_path / "4kV_15.0/half.csv").write_bytes(b"\x00\x01\x02")
    (tmp_path / "4kV_15.0/empty.csv").write_bytes(b"")
    own = calibrate(job(tmp_path, HEAD, shots)).levels[0]
    assert [(each.name, each.metrics) for each in own.set_aside] == [("half.csv", {}), ("empty.csv", {})]


def test_one_segment_of_a_file_can_be_set_aside(tmp_path, monkeypatch):
    level(tmp_path, "4 kV", [15, 19, 15.1])
    parts = [procedure.read_waveforms(path)[0] for path in sorted(tmp_path.glob("*/*.csv"))]
    segments = [replace(own, segment=number) for number, own in enumerate(parts, 1)]
    monkeypatch.setattr(procedure, "read_waveforms", lambda path: segments)
    entry = '[[levels]]\nvoltage = 4000\nshots = "rows.csv"\nset_aside = { "rows.csv#2" = "Sparked" }\n'
    own = calibrate(job(tmp_path, HEAD, entry)).levels[0]
    assert (own.metrics["peak"].mean, own.set_aside[0].name) == (
        pytest.approx(15.05, rel=1e-4),
        "rows.csv #2",
    )
    with pytest.raises(InputError, match="has no segment 4"):
        calibrate(job(tmp_path, HEAD, entry.replace("#2", "#4")))


def test_a_certificate_is_a_draft_until_each_gap_is_filled_or_accepted(tmp_path):
    shots, details = level(tmp_path, "4 kV", GOOD), DETAILS + "due = 2025-06-30\n"
    (tmp_path / "tip.csv").write_text("source,value,unit,distribution\nTip,0.8,%,rectangular\n", "utf-8")
    budgets, keys = (
        BUDGETS.replace("rows", "tip"),
        ["oscilloscope", "transfer_impedance", "overdue_equipment"],
    )
    for count in range(4):
        accepted = "[accept]\n" + "".join(f'{key} = "Reason {key}."\n' for key in keys[:count])
        result = calibrate(job(tmp_path, HEAD, budgets, details, accepted, shots))
        assert [(gap.key, bool(gap.accepted)) for gap in result.gaps] == [
            (key, key in keys[:count]) for key in keys
        ]
        assert (result.draft, "[DRAFT]" in repr(result)) == (count < 3, count < 3)
    assert (
        "U does not include the oscilloscope. The laboratory accepts this: Reason oscilloscope."
        in text_of(result)
    )
    filled = calibrate(job(tmp_path, WHOLE, BUDGETS, DETAILS, accepted, shots))
    assert (filled.draft, filled.gaps, filled.warning_codes.count("nothing_to_accept")) == (False, (), 3)


def test_the_oscilloscope_in_the_rise_times_budget_does_not_cover_the_peak(tmp_path):
    (tmp_path / "tip.csv").write_text("source,value,unit,distribution\nTip,0.8,%,rectangular\n", "utf-8")
    budgets = BUDGETS.replace("rows", "tip").replace("tip", "rows", 1)
    result = calibrate(job(tmp_path, WHOLE, budgets, DETAILS, level(tmp_path, "4 kV", GOOD)))
    assert [gap.text for gap in result.gaps] == ["U of the currents does not include the oscilloscope."]


def test_a_fault_that_was_found_and_not_measured_again_is_a_gap(tmp_path):
    low = level(tmp_path, "8 kV", [22, 22.1], 'stage = "as found"')
    result = calibrate(
        job(tmp_path, WHOLE, BUDGETS, DETAILS, low, level(tmp_path, "4 kV", GOOD, 'stage = "as left"'))
    )
    assert (result.verdict, result.draft, [gap.key for gap in result.gaps]) == (
        "pass",
        True,
        ["not_remeasured"],
    )
    assert "+8 kV as left" in text_of(result)


def test_a_voltage_without_its_uncertainty_is_judged_and_incomplete(tmp_path):
    shots = level(tmp_path, "-4 kV", [-15, -15.1], 'measured_voltage = "4.3 kV"')
    result = calibrate(job(tmp_path, WHOLE, BUDGETS, DETAILS, shots))
    assert (result.verdict, result.levels[0].measured_voltage.expanded) == ("fail", None)
    assert (result.draft, [gap.key for gap in result.gaps]) == (True, ["incomplete_budget"])


def test_one_level_twice_without_stages_is_judged_whole_and_told_apart(tmp_path):
    result = calibrate(
        job(tmp_path, WHOLE, BUDGETS, level(tmp_path, "4 kV", [12, 12.1]), level(tmp_path, "4 kV", GOOD))
    )
    assert (result.verdict, result.verdict_as_found) == ("fail", None)
    assert [own.name for own in result.levels] == ["+4 kV (1)", "+4 kV (2)"]
    assert "level_repeated" in result.warning_codes


@pytest.mark.parametrize(
    ("bad", "words"),
    [(5, "shot1.csv, shot2.csv, shot3.csv, shot4.csv and shot5.csv (fail)"), (6, "6 of 7 shots (fail)")],
)
def test_failing_shots_are_all_named_or_counted(tmp_path, bad, words):
    shots = level(tmp_path, "4 kV", [11 + 0.1 * number for number in range(bad)] + [15.0])
    assert words in text_of(calibrate(job(tmp_path, WHOLE, BUDGETS, shots)))


def test_the_statement_names_what_conforms_and_what_was_not_measured(tmp_path):
    said = text_of(calibrate(job(tmp_path, WHOLE, BUDGETS, level(tmp_path, "4 kV", GOOD))))
    assert "the rise time, peak, I30 and I60 of the contact discharge current at +4 kV." in said
    assert "Any other level; the negative polarity; the output voltage; air discharge" in said
    assert "generator conforms" not in said


def workbook(path, sizes):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, size in sizes.items():
        sheet = book.create_sheet(title)
        sheet.append(["source", "value", "unit", "distribution", "k"])
        sheet.append(["Chain", size, "%", "normal", 2])
    book.save(path)


def test_each_metric_gets_the_sheet_that_bears_its_name_or_that_the_job_names(tmp_path):
    sizes = {"Second peak": 1, "risetime": 10, "First peak": 3, "I30, I60": 5, "Other": 6}
    workbook(tmp_path / "all.xlsx", sizes)
    shots = level(tmp_path, "4 kV", GOOD)
    budgets = BUDGETS.replace("rows.csv", "all.xlsx").replace(
        'i60 = "all.xlsx"', 'i60 = { file = "all.xlsx", sheet = "Other" }'
    )
    metrics = calibrate(job(tmp_path, HEAD, budgets, shots)).levels[0].metrics
    assert [own.budget.rows[0].stated for own in metrics.values()] == [10, 3, 5, 6]
    workbook(tmp_path / "all.xlsx", {"Rise time": 10, "Other": 6})
    with pytest.raises(InputError, match=r"budgets\.peak: none of the sheets"):
        calibrate(tmp_path / "job.toml")


def test_each_level_has_the_rows_of_its_own_scope(tmp_path):
    for name, percent in (("a", 1), ("b", 3)):
        rows = "".join(f"{f},1,{percent / 100}\n" for f in np.linspace(1e5, 2e10, 30))
        (tmp_path / f"{name}.csv").write_text("frequency (Hz),gain,u\n" + rows, "utf-8")
        (tmp_path / f"{name}.toml").write_text(
            f'gain = "{name}.csv"\ncorrelation = "full"\nphase = "linear"\n', "utf-8"
        )
    levels = level(tmp_path, "4 kV", GOOD[:2]) + level(tmp_path, "2 kV", [7.5, 7.6], 'scope = "b.toml"')
    result = calibrate(job(tmp_path, HEAD, 'scope = "a.toml"\nscope_pulse = "ideal"\n', levels))
    rows = [
        row for own in result.levels for row in own.metrics["peak"].budget.rows if row.kind == "calibration"
    ]
    assert [row.standard for row in rows] == pytest.approx([1, 3], rel=0.01)
    assert [own.scope for own in result.levels] == ["a.toml", "b.toml"]


@pytest.mark.parametrize(
    ("head", "more", "words"),
    [
        ("", 'stage = "before"', r"levels\[1\].stage: .* not a known stage"),
        ("", "measured_voltage = 4.03", r"\+4.03 V is no reading of \+4 kV"),
        ("", 'measured_voltage = "-4 kV"', "no reading of"),
        ("", "measured_voltage = 4000\nmeasured_voltage_uncertainty = 0.5", "has no unit"),
        ("", 'set_aside = { "shot1.csv" = " " }', "needs a reason"),
        ("", 'set_aside = { "shot9.csv" = "x" }', "none of the level's files"),
        ("", 'set_aside = { "shot1.csv" = "x", "shot2.csv" = "x" }', "every shot is set aside"),
        ("", "ratio = 1000", r"levels\[1\].ratio: this pulse is measured in A"),
        ('transfer_impedance_uncertainty = "1 mohm"\n', "transfer_impedance = 0.1", "that of another"),
        ("[cmc]\npeak = 4\n", "", "cmc.peak: .* no usable CMC"),
        ('[cmc]\npeak = "4 ps"\n', "", "cmc.peak: .* not in A"),
        ('[cmc]\npeek = "4 %"\n', "", 'line 4, key cmc.peek: .*\nDid you mean "peak"'),
        ('[accept]\nscope = "x"\n', "", "accept.scope: .*\n.* oscilloscope, "),
        ("[accept]\noscilloscope = true\n", "", "needs a reason"),
        ('[wording]\npass = "All is well."\n', "", "wording.pass: the text lacks {results}"),
        ('[wording]\ntitle = "{x}"\n', "", "nothing to fill in"),
        ('[certificate]\ncountry = "Germany"\n', "", "no code of two letters"),
        ('[lab]\nlogo = "rows.csv"\n', "", "no whole PNG"),
    ],
)
def test_a_bad_key_is_refused_with_its_place(tmp_path, head, more, words):
    with pytest.raises(InputError, match=words):
        calibrate(job(tmp_path, HEAD, head, level(tmp_path, "4 kV", GOOD[:2], more)))
