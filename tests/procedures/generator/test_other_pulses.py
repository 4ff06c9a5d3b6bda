"""Calibrations of pulses other than the ESD current, on formulas whose metrics are known."""

import numpy as np
import pytest

from scopedyn import InputError, calibrate
from scopedyn.reports import publish
from scopedyn.reports.render.html import as_html
from tests.jobs import DETAILS, as_csv, job


def heidler(time, size, a, b, n):
    x = (np.maximum(time, 0) / a) ** n
    return size * np.exp(a / b * (n * b / a) ** (1 / n)) * x / (1 + x) * np.exp(-time / b)


def run(folder, head, metrics, voltage, time, volts):
    for number, factor in enumerate((0.999, 1, 1.001)):
        (folder / f"shot{number}.csv").write_text(as_csv(time, factor * volts), encoding="utf-8")
    budgets = "[budgets]\n" + "".join(f'{name} = "rows.csv"\n' for name in metrics.split())
    entry = f'[[levels]]\nvoltage = "{voltage}"\nshots = "shot*.csv"\n'
    return calibrate(job(folder, head, budgets, DETAILS, entry))


def text_of(result):
    return " ".join(repr(result).split())


def test_a_burst_goes_through_its_ratio_to_a_certificate_that_says_nothing_of_esd(tmp_path):
    time = np.arange(-300, 2500) * 1e-10
    head = 'standard = "iec61000-4-4:50ohm"\nratio = "1000:1"\nratio_uncertainty = "3 % k=2"\n'
    result = run(
        tmp_path, head, "peak rise_time width", "2 kV", time, heidler(time, 0.92, 3.5e-9, 51e-9, 1.8)
    )
    peak, width = (result.levels[0].metrics[name] for name in ("peak", "width"))
    assert (result.verdict, result.draft, peak.unit) == ("pass", False, "V")
    assert (peak.mean, width.mean) == pytest.approx((1002.7, 49.415e-9), rel=2e-4)
    assert (peak.expanded / peak.mean, width.expanded / width.mean) == pytest.approx(
        (13**0.5 / 100, 0.02), rel=2e-3
    )
    page = as_html(publish.document_of(result))
    for words in (
        "repetition rate",
        "burst length",
        "divider or probe of 1000:1",
        "from one secondary source",
    ):
        assert words in page
    prose = "".join(part.partition('"')[2] for part in page.split('src="')) + text_of(result)
    assert [
        word for word in ("ESD", "discharge", "current", "impedance", "output voltage") if word in prose
    ] == []


def test_a_voltage_pulse_needs_its_ratio_and_is_a_draft_without_its_uncertainty(tmp_path):
    time, head = np.arange(-300, 2500) * 1e-10, 'standard = "iec61000-4-4:50ohm"\n'
    rest = ("peak rise_time width", "2 kV", time, heidler(time, 0.92, 3.5e-9, 51e-9, 1.8))
    with pytest.raises(InputError, match="key ratio: this key is missing"):
        run(tmp_path, head, *rest)
    with pytest.raises(InputError, match="has no transfer impedance"):
        run(tmp_path, head + "transfer_impedance = 1\n", *rest)
    assert [gap.key for gap in run(tmp_path, head + "ratio = 1000\n", *rest).gaps] == ["ratio"]


def test_a_ratio_of_zero_has_its_u_in_points_and_a_limit_on_one_side(tmp_path):
    time = np.arange(-300, 3000) * 5e-8
    head = 'standard = "iec61000-4-5:8/20"\ntransfer_impedance = 0.01\ncmc = { undershoot = "3 %" }\n'
    volts = heidler(time, 9.39, 47.52e-6, 4.296e-6, 2.741)
    result = run(tmp_path, head, "peak front_time duration undershoot", "2 kV", time, volts)
    own = result.levels[0].metrics["undershoot"]
    assert (own.mean, own.budget.expanded, own.expanded) == pytest.approx((0, 2, 3), abs=1e-3)
    assert (own.lower, own.upper, own.verdict, own.standing) == (None, 30, "pass", "one_source")
    assert result.levels[0].metrics["peak"].standing == "unverified"
    assert len(result.save(tmp_path / "out", dcc=True, gtc=True)) == 5


def test_a_surge_recorded_too_briefly_for_its_undershoot_says_that_it_was_not_measured(tmp_path):
    time = np.arange(-300, 700) * 5e-8
    head, volts = (
        'standard = "iec61000-4-5:8/20"\ntransfer_impedance = 0.01\n',
        heidler(time, 9.39, 47.52e-6, 4.296e-6, 2.741),
    )
    result = run(tmp_path, head, "peak front_time duration undershoot", "2 kV", time, volts)
    assert (list(result.levels[0].metrics), "short_record" in result.warning_codes) == (
        ["peak", "front_time", "duration"],
        True,
    )
    assert "the negative polarity; the undershoot;" in text_of(result)


def test_a_step_of_a_quarter_volt_gets_a_certificate_with_no_statement_of_conformity(tmp_path, cli):
    time = np.arange(-500, 2000) * 0.02
    after, damped = np.maximum(time, 0), np.sqrt(1 - 0.4**2)
    step = 1 - np.exp(-0.4 * after) * (np.cos(damped * after) + 0.4 / damped * np.sin(damped * after))
    head = 'standard = "step"\nratio = 1\nratio_uncertainty = "0 %"\n[accept]\nratio = "No probe was used."\n'
    result = run(
        tmp_path, head, "amplitude rise_time overshoot settling_time", "0.25 V", time * 1e-9, step / 4
    )
    assert (result.verdict, result.draft) == (None, False)
    assert result.levels[0].metrics["overshoot"].mean == pytest.approx(25.3827, abs=0.03)
    assert text_of(result).startswith("Calibration certificate: Step generator")
    assert "makes no statement of conformity" in text_of(result)
    assert cli("calibrate", tmp_path / "job.toml").status == 0


def test_a_metric_with_no_limit_at_a_level_is_reported_and_not_claimed(tmp_path):
    time = np.arange(-300, 3000) * 2e-10
    after = np.maximum(time, 0)
    volts = np.exp(-after / 200e-9) - np.exp(-after / 4e-9)
    head = 'standard = "js-001:500ohm"\ntransfer_impedance = 1\n'
    result = run(tmp_path, head, "peak rise_time", "2 kV", time, volts)
    assert [own.verdict for own in result.levels[0].metrics.values()] == [None, "pass"]
    assert "the rise time of the current through 500 Ω at +2 kV." in text_of(result)
    assert "the peak at +2 kV, for want of a limit" in text_of(result)


def test_limits_that_include_the_oscilloscope_forbid_a_correction(tmp_path, write):
    limits = (
        'based_on = "js-002"\nname = "Own"\nlimits_bandwidth = "1 GHz"\n[limits]\npeak = { upper = "6 A" }\n'
    )
    write("own.toml", limits)
    head = 'standard = "own.toml"\ntransfer_impedance = 1\nscope = "scope.toml"\ncorrect = true\n'
    with pytest.raises(InputError, match=r"line 4, key correct: .* no record may be corrected"):
        run(tmp_path, head, "peak", "500 V", np.arange(9.0), np.arange(9.0))
