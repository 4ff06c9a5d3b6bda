import hashlib
import io
import json
from functools import partial

import GTC
import numpy as np
import openpyxl
import pypdf
import pytest

import scopedyn
from scopedyn.core.errors import InputError
from scopedyn.loaders.standards.files import load_standard, standard_files
from scopedyn.procedures.generator.calibration import calibrate
from scopedyn.procedures.oscilloscope.characterisation import characterise
from scopedyn.reports.layouts.generator.sentences import method
from tests.oracles import formula, low_pass, plain_metrics

TIME = np.arange(-300, 1700) / 20e9
PEAK = 14.921293
HEAD = 'standard = "iec61000-4-2:2008"\ntransfer_impedance = "0.2 ohm"\n'
BUDGETS = '[budgets]\nrise_time = "time.csv"\npeak = "level.csv"\ni30 = "level.csv"\ni60 = "level.csv"\n'
LEVEL = '[[levels]]\nvoltage = "4 kV"\nshots = "shots/*.csv"\n'


@pytest.fixture
def bench(write):
    """Return a function that writes shots with given true peaks, and a job for them."""
    write("time.csv", "source,value,unit,distribution,k\nChain,40,ps,normal,2\n")
    write("level.csv", "source,value,unit,distribution,k\nChain,4,%,normal,2\n")
    rng = np.random.default_rng(0)

    def make(
        peaks,
        head=HEAD,
        budgets=BUDGETS,
        level=LEVEL,
        folder="shots",
        current=formula,
        time=TIME,
        noise=0.004,
    ):
        for number, peak in enumerate(peaks, 1):
            volts = (
                0.2 * peak / PEAK * current(time - rng.uniform(0, 5e-11))
                + rng.normal(0, noise, len(time)) * abs(peak) / 15
            )
            stream = io.StringIO()
            np.savetxt(
                stream, np.column_stack([time, volts]), "%.8g", ",", header="time (s),CH1 (V)", comments=""
            )
            write(f"{folder}/shot{number}.csv", stream.getvalue())
        return write("job.toml", head + budgets + level)

    return make


@pytest.fixture(scope="module")
def example(measurements):
    return calibrate(measurements / "generator/job.toml")


def said(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("peaks", "rule", "verdict", "status"),
    [
        ([15.0] * 5, "guarded", "pass", 0),
        ([17.0] * 5, "guarded", "conditional pass", 0),
        ([17.0] * 5, "simple", "pass", 0),
        ([17.5] * 5, "guarded", "conditional fail", 1),
        ([12.6] * 5, "guarded", "conditional fail", 1),
        ([17.5] * 5, "simple", "fail", 1),
        ([11.0] * 5, "guarded", "fail", 1),
        ([14, 14, 18.3, 14, 14], "guarded", "fail", 1),
    ],
)
def test_generators_with_known_peaks_get_their_verdict_and_status(bench, cli, peaks, rule, verdict, status):
    run = cli("calibrate", bench(peaks, HEAD + f'decision_rule = "{rule}"\n'), "--json")
    assert (run.json["verdict"], run.status) == (verdict, status)
    assert run.json["levels"][0]["metrics"]["peak"]["mean"] == pytest.approx(np.mean(peaks), rel=2e-3)


def test_one_bad_shot_fails_a_good_mean_and_is_named(bench):
    result = calibrate(bench([14.5, 14.5, 18.3, 14.5, 14.5]))
    assert result.levels[0].metrics["peak"].mean_verdict == "pass"
    assert "Peak at +4 kV in shot3.csv (fail)" in repr(result)


def test_the_budget_with_the_papers_terms_agrees_with_gtc(tmp_path, measurements):
    scopedyn.copy_examples(tmp_path)
    job = tmp_path / "generator/job.toml"
    job.write_text('scope_pulse = "ideal"\ndigitiser = "paper"\n' + job.read_text("utf-8"), "utf-8")
    level = next(level for level in calibrate(job).levels if level.voltage == 4000)
    scope = characterise(measurements / "scope/scope.toml")
    own, beside = scope.propagation, scope.digitiser
    tables = (own.deviation_percent, own.from_data_percent, own.from_model_percent, *vars(beside).values())
    peak = GTC.type_a.estimate([shot.record.peak for shot in level.shots])
    for percent in (2.4 / 2, GTC.type_b.uniform(0.8), 0.4 / 2, *(abs(table["peak"]) for table in tables)):
        peak *= GTC.ureal(1, percent / 100)
    measured = level.metrics["peak"]
    assert (measured.mean, measured.expanded, measured.budget.effective_dof) == pytest.approx(
        (peak.x, 2 * peak.u, peak.df), rel=1e-9
    )


def test_the_default_budget_agrees_with_gtc(example):
    level = example.levels[2]
    measured = level.metrics["peak"]
    peak = GTC.type_a.estimate([shot.record.peak for shot in level.shots])
    own = [row for row in measured.budget.rows if row.kind in ("sampling", "quantisation")]
    of_scope = [row.standard for row in measured.budget.rows if row.source.startswith("Oscilloscope")]
    assert ([row.unit for row in own], len(of_scope) > 2) == (["A", "A"], True)
    for percent in (2.4 / 2, GTC.type_b.uniform(0.8), 0.4 / 2, *of_scope):
        peak *= GTC.ureal(1, percent / 100)
    peak += sum(GTC.ureal(0, row.standard) for row in own)
    assert (measured.mean, measured.expanded, measured.budget.effective_dof) == pytest.approx(
        (peak.x, 2 * peak.u, peak.df), rel=1e-9
    )


def test_the_example_passes_is_labelled_and_lists_each_checksum(example, measurements):
    assert (example.verdict, example.simulated, len(example.levels)) == ("pass", True, 8)
    shot = measurements / "generator/shots/-6kV/shot3.csv"
    assert hashlib.sha256(shot.read_bytes()).hexdigest() in {
        file["sha256"] for file in example.to_dict()["inputs"]
    }


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "iec61000-4-2:2001",
            {"rise_time": (0.7e-9, 1e-9), "peak": (27, 33), "i30": (11.2, 20.8), "i60": (5.6, 10.4)},
        ),
        (
            "IEC 61000-4-2:2008",
            {"rise_time": (0.6e-9, 1e-9), "peak": (25.5, 34.5), "i30": (11.2, 20.8), "i60": (5.6, 10.4)},
        ),
        ("iec61000-4-2:2025", {"peak": (25.5, 34.5), "second_peak": (14.4, 25.2)}),
        ("iso10605:330pF/330ohm", {"peak": (27, 33), "i60": (5.6, 10.4)}),
        ("ISO 10605: 150 pF / 2 kΩ", {"peak": (30, 39), "i30": (1.54, 2.86), "i60": (0.6, 1.8)}),
    ],
)
def test_limits_at_8_kv(name, expected):
    limits = load_standard(name)[0].at(-8000)
    for metric, ends in expected.items():
        assert (limits[metric].lower, limits[metric].upper) == pytest.approx(ends, rel=1e-12, abs=0)


def test_each_file_of_limits_has_its_times_and_says_how_far_it_is_checked():
    standards = [load_standard(name)[0] for name in standard_files()]
    assert sorted(round(s.readouts[1] * 1e9) for s in standards if s.readouts) == [
        60,
        60,
        60,
        60,
        130,
        360,
        800,
    ]
    assert all("standard's own text" in standard.checked for standard in standards if standard.limits)


def test_an_iso_network_is_read_at_its_own_times_with_the_scope_evaluated_there(bench, measurements):
    def current(time):
        return (
            formula(time)
            - 8 * (1 - np.exp(-np.maximum(time, 0) / 9e-9)) * np.exp(-time / 30e-9)
            + 2 * np.exp(-time / 300e-9) * (1 - np.exp(-np.maximum(time, 0) / 20e-9))
        )

    head = (
        "standard = 'iso10605:150pF/2000ohm'\ntransfer_impedance = 0.2\nscope ="
        f" '{measurements / 'scope/scope.toml'}'\n"
    )
    metrics = (
        calibrate(bench([PEAK] * 2, head, current=current, time=np.arange(-300, 4500) / 10e9))
        .levels[0]
        .metrics
    )
    assert (metrics["i30"].label, metrics["i60"].label) == ("I180", "I360")
    assert metrics["i60"].mean == pytest.approx(current(np.array(360.2e-9)), rel=0.01)
    assert any("calibration data" in row.source for row in metrics["i60"].budget.rows)


def test_the_model_pulse_of_a_network_goes_through_its_nominal_values():
    current = partial(load_standard("iso10605:330pF/2000ohm")[0].pulse, voltage=1000)
    assert current(np.array([400e-9, 800e-9])) == pytest.approx([0.275, 0.15])
    assert plain_metrics(current(np.arange(-10, 14_000) * 5e-12), 5e-12)[1] == pytest.approx(3.75, rel=1e-4)


def test_the_second_peak_has_a_budget_from_a_scope_file_or_its_stored_result(bench, measurements, write):
    write("result.json", characterise(measurements / "scope/scope.toml").to_json())
    head, budgets = (
        HEAD.replace("2008", "2025") + 'scope_pulse = "ideal"\ndigitiser = "paper"\n',
        BUDGETS + 'second_peak = "level.csv"\n',
    )
    found = [
        calibrate(bench([PEAK] * 3, head + f"scope = '{scope}'\n", budgets)).levels[0].metrics["second_peak"]
        for scope in (measurements / "scope/scope.toml", "result.json")
    ]
    for second in found:
        assert (second.verdict, second.incomplete, second.mean) == (
            "pass",
            False,
            pytest.approx(8.979222, rel=2e-3),
        )
    scope_rows = [[row.standard for row in second.budget.rows if "scope" in row.source] for second in found]
    assert len(scope_rows[0]) == 5
    assert scope_rows[0] == scope_rows[1]


@pytest.fixture
def slow_scope(write):
    """A 1 GHz Bessel scope's file, and the ideal pulse as it records it."""
    response, frequency = low_pass("bessel", 4, 1e9), np.linspace(1e6, 5e9, 100)
    rows = "".join(
        f"{f},{abs(h)},{0.002 * abs(h)}\n" for f, h in zip(frequency, response(frequency), strict=True)
    )
    write("gain.csv", "frequency (Hz),gain,u\n" + rows)
    write("scope.toml", 'gain = "gain.csv"\nphase = "minimum"\ncorrected = true\n')
    time = np.arange(-4000, 76_000) * 5e-12
    seen = np.fft.irfft(np.fft.rfft(formula(time)) * response(np.fft.rfftfreq(len(time), 5e-12)))
    return lambda at: np.interp(at, time, seen)


@pytest.mark.parametrize(
    ("options", "slow", "deviation"),
    [
        ('scope_pulse = "ideal"\n', 1.0605, 6.05),
        ('scope_pulse = "mean"\n', 1.0605, 5.5),
        ("correct = true\n", 1.0, None),
    ],
)
def test_the_scope_is_in_the_budget_or_corrected_for_and_that_is_stated(
    bench, slow_scope, options, slow, deviation
):
    result = calibrate(
        bench([PEAK] * 5, HEAD + 'scope = "scope.toml"\n' + options, current=slow_scope, noise=0.001)
    )
    rise = result.levels[0].metrics["rise_time"]
    assert rise.mean / 0.811019e-9 == pytest.approx(slow, abs=0.01)
    rows = {row.source: row.standard for row in rise.budget.rows}
    assert rows.get("Oscilloscope: deviation, not corrected") == (
        deviation and pytest.approx(deviation, abs=0.3)
    )
    assert ("not corrected" in " ".join(method(result))) == bool(deviation)


def test_a_study_gives_repeatability_and_reproducibility_without_limits(bench, cli):
    peaks = {"A": [15.0, 15.2, 15.4], "B": [16.0, 16.2, 16.4], "C": [14.0, 14.2, 14.4]}
    level = '[[levels]]\nvoltage = 4000\ngroups = { A = "A", B = "B", C = "C/*.csv" }\n'
    jobs = [
        bench(own, "transfer_impedance = 0.2\n", "", level, folder=name, noise=0)
        for name, own in peaks.items()
    ]
    run = cli("calibrate", jobs[0], "--json")
    peak = run.json["levels"][0]["metrics"]["peak"]
    assert (run.status, run.json["verdict"], peak["verdict"]) == (0, None, None)
    expected = (15.2, 0.2 / 3**0.5, 1 / 3**0.5, np.hypot(0.2, 1) / 3**0.5)
    assert [peak[key] for key in ("mean", "repeatability", "reproducibility", "type_a")] == pytest.approx(
        expected, rel=2e-3
    )
    assert "Study of repeatability" in cli("calibrate", jobs[0]).out


def test_every_unfit_shot_and_empty_pattern_is_named_in_one_run(bench, cli):
    bench([15], folder="clipped", current=lambda time: np.minimum(formula(time), 12), noise=0)
    bench([15], folder="short", time=TIME[:1000])
    level = LEVEL.replace('"shots/*.csv"', '["shots", "clipped", "short", "none/*.trc"]')
    run = cli("calibrate", bench([15, -15, 15], level=level))
    assert (run.status, run.out) == (2, "")
    for words in (
        "shot2.csv",
        "wrong polarity",
        "clipped",
        "too soon for I60",
        "none/*.trc: no file matches",
    ):
        assert words in run.err


def test_a_record_listed_twice_or_copied_counts_once_and_never_at_two_levels(bench, write, tmp_path):
    job = bench([15, 15.1, 15.2], level=LEVEL.replace('"shots/*.csv"', '["shots", "shots/shot1.csv"]'))
    write("shots/z.csv", (tmp_path / "shots/shot2.csv").read_bytes())
    result = calibrate(job)
    assert len(result.levels[0].shots) == 3
    assert all(
        said(result, words)
        for words in ("shot1.csv is listed twice", "z.csv is the same record", "Too few shots: 3")
    )
    with pytest.raises(InputError, match="another level"):
        calibrate(bench([], level=LEVEL + LEVEL.replace("4 kV", "4.4 kV")))


@pytest.mark.parametrize(("peak", "words"), [(150, "10 times too large"), (1.5, "10 times too small")])
def test_a_tenfold_peak_suggests_the_attenuator(bench, peak, words):
    result = calibrate(bench([peak] * 2))
    assert result.verdict == "fail"
    assert said(result, f"{words}. An attenuator")


def test_a_metric_without_type_b_rows_is_incomplete_and_one_shot_has_no_uncertainty(bench):
    result = calibrate(bench([15], budgets=""))
    assert result.levels[0].metrics["peak"].expanded is None
    assert "± n/a *" in repr(result)
    result = calibrate(bench([15] * 2, budgets='[budgets]\npeak = "level.csv"\n'))
    assert [own.incomplete for own in result.levels[0].metrics.values()] == [True, False, True, True]
    assert result.draft


DETAILS = """
[certificate]
id = "K-7"
calibrated = 2026-03-01
issued = "2026-03-02"
authorised_by = "Εργαστήριο"
traceability = "#panic() <script>alert(1)</script> $x$ *bold*"
[lab]
name = "Łódź Żółć"
address = "B"
[customer]
name = "C"
address = "D"
[item]
manufacturer = "M"
model = "=1+1"
serial = 7
[conditions]
temperature = "23 °C"
humidity = "45 %"
[[equipment]]
name = "Scope"
serial = "1"
certificate = "2"
[accept]
oscilloscope = "It is in the row for the chain."
transfer_impedance = "So is this."
"""


def test_a_certificate_is_final_only_with_every_detail_and_its_text_stays_text(bench, cli, tmp_path):
    draft = calibrate(bench([15] * 5, level=LEVEL + DETAILS.replace('id = "K-7"', "")))
    assert (draft.draft, draft.missing, "[DRAFT]" in repr(draft)) == (True, ("certificate.id",), True)
    out = tmp_path / "out"
    assert cli("calibrate", bench([], level=LEVEL + DETAILS), "--out", out, "--pdf", "--xlsx").status == 0
    assert json.loads((out / "result.json").read_text(encoding="utf-8"))["draft"] is False
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    pages = [own.extract_text() for own in pypdf.PdfReader(out / "report.pdf").pages]
    for number, text in enumerate(pages, 1):
        assert "Certificate K-7" in text
        assert f"Page {number} of {len(pages)}" in text
        assert "DRAFT" not in text
    for words in (
        "Εργαστήριο",
        "Łódź Żółć",
        "#panic() <script>alert(1)</script> $x$ *bold*",
        "End of certificate",
    ):
        assert words in " ".join(pages)
    cells = [
        cell
        for sheet in openpyxl.load_workbook(out / "report.xlsx")
        for row in sheet.iter_rows()
        for cell in row
    ]
    assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s"]
    assert any(isinstance(cell.value, float) and abs(cell.value - 15) < 0.03 for cell in cells)


def test_impossible_dates_are_warned_of(bench):
    sound = calibrate(
        bench([15] * 2, level=LEVEL + DETAILS.replace("[accept]", "due = 2026-03-01\n[accept]"))
    )
    assert not said(sound, "before")
    details = DETAILS.replace("2026-03-02", "28.2.2026").replace("[accept]", "due = 2025-12-31\n[accept]")
    late = calibrate(bench([], level=LEVEL + details))
    assert all(said(late, words) for words in ("date of issue lies before", "Scope was due on 2025-12-31"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("iec61000-4-2:2008", "iec61000", "line 1, key standard: .* not a known standard"),
        ('standard = "iec61000-4-2:2008"', "", "key standard: this key is missing"),
        ("0.2 ohm", "1e-308", "no transfer impedance"),
        ("0.2 ohm", "0.2 V", "line 2, key transfer_impedance"),
        ("[budgets]", "correct = true\n[budgets]", "needs the oscilloscope"),
        ('"4 kV"', "4", "no charging voltage"),
        ("shots =", "shot =", r'levels\[1\].shot: .*\nDid you mean "shots"'),
    ],
)
def test_a_bad_job_is_refused_at_its_key(bench, write, old, new, words):
    with pytest.raises(InputError, match=words):
        calibrate(write("job.toml", bench([15]).read_text(encoding="utf-8").replace(old, new)))
