import csv
import statistics
from dataclasses import replace

import numpy as np
import pytest

from scopedyn.core.errors import InputError
from scopedyn.procedures.recordings.measurement import measure_records
from scopedyn.pulses.current import iec_current
from tests.pulses.shapes import SHAPES, recorded, true_metrics

TRUE = true_metrics(iec_current)
SCALES = (0.98, 1.0, 1.03)


def export(*channels, heading="time (s),voltage (V)"):
    columns = [channels[0].times, *(0.2 * own.samples for own in channels)]
    return (
        heading
        + "\n"
        + "".join(",".join(f"{cell:.8e}" for cell in row) + "\n" for row in zip(*columns, strict=True))
    )


def shot(scale=1.0, **flaws):
    return recorded(lambda t: scale * iec_current(t), **flaws)


@pytest.fixture
def shots(write):
    files = [write(f"shots/{n}.csv", export(shot(scale, seed=n))) for n, scale in enumerate(SCALES)]
    return files[0].parent


def warned(result, text):
    return any(text in warning for warning in result.warnings)


def test_folder_gives_amperes_and_type_a(shots):
    result = measure_records(shots, transfer_impedance="200 mohm")
    peaks = [scale * 14.921293 for scale in SCALES]
    assert [record.peak for record in result.records] == pytest.approx(peaks, rel=1e-6)
    found, deviation = result.statistics["peak"], statistics.stdev(peaks)
    expected = (3, statistics.mean(peaks), deviation, deviation / 3**0.5)
    assert (found.count, found.mean, found.standard_deviation, found.type_a) == pytest.approx(
        expected, rel=1e-4
    )
    assert (result.warnings, len(result.inputs), result.records[0].unit) == ((), 3, "A")


@pytest.mark.parametrize(
    ("unit", "ohms", "factor", "shown", "said"),
    [
        ("V", None, 1, "V", "volts, not amperes"),
        ("", None, 1, "", "no unit"),
        ("", 2, 0.5, "A", "taken as volts"),
        ("mV", 2, 5e-4, "A", ""),
        ("A", 2, 1, "A", "already in amperes"),
    ],
)
def test_no_unit_is_invented(unit, ohms, factor, shown, said):
    result = measure_records(replace(shot(), unit=unit), transfer_impedance=ohms)
    assert (result.records[0].peak, result.records[0].unit) == (pytest.approx(factor * TRUE[1]), shown)
    assert said in " ".join(result.warnings + result.assumptions)
    assert result.statistics["peak"].type_a is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transfer_impedance": 0}, "above zero"),
        ({"transfer_impedance": "2 V"}, "not in ohm"),
        ({"correct": True}, "--scope"),
        ({"readouts": (65, 130)}, "with their unit"),
        ({"records": []}, "nothing to measure"),
        ({"records": np.zeros(5)}, "neither a file nor a Waveform"),
        ({"records": replace(shot(), unit="dB"), "transfer_impedance": 1}, "cannot turn into amperes"),
    ],
)
def test_bad_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        measure_records(**{"records": shot()} | options)


def test_other_readouts_are_measured_and_named():
    result = measure_records(recorded(SHAPES["2 kohm"], after=1e-6), readouts=("400 ns", "800 ns"))
    assert result.records[0].i60 == pytest.approx(true_metrics(SHAPES["2 kohm"], (4e-7, 8e-7))[3], rel=1e-5)
    assert "I800 (A)" in repr(result)


def test_clipped_record_is_shown_but_not_averaged():
    result = measure_records([shot(), shot(top=13), shot(1.02)])
    assert [record.clipped for record in result.records] == [False, True, False]
    assert result.statistics["peak"].mean == pytest.approx(1.01 * TRUE[1])
    assert warned(result, "record 2: clipped")


def test_polarities_are_grouped():
    result = measure_records([shot(), shot(-1.02), shot(-1.01)])
    assert [(group.polarity, group.statistics["peak"].count) for group in result.groups] == [(1, 1), (-1, 2)]
    assert warned(result, "both polarities")


def test_each_folder_has_its_own_statistics_and_mixed_levels_are_named(shots, write):
    for n in (1, 2):
        write(f"8kV/{n}.csv", export(shot(2, seed=n)))
    result = measure_records(shots.parent / "*" / "*.csv", transfer_impedance=0.2)
    means = [group.statistics["peak"].mean / TRUE[1] for group in result.groups]
    assert means == pytest.approx([2, statistics.mean(SCALES)])
    assert warned(result, "several levels")
    assert "all shots" not in repr(result)


def test_finding_that_many_records_share_is_told_once():
    result = measure_records([shot(rate=2.5e9, seed=n) for n in range(8)])
    (warning,) = (text for text in result.warnings if "too few samples" in text)
    assert warning.endswith("record 5 and 3 more.")


def test_file_listed_twice_counts_once_and_a_copy_is_named(shots, write):
    write("shots/copy.csv", (shots / "0.csv").read_bytes())
    result = measure_records([shots, shots / "1.csv"], transfer_impedance=0.2)
    assert len(result.records) == 4
    assert warned(result, "1.csv is listed twice")
    assert warned(result, "copy.csv is the same record as 0.csv")


def test_channels_are_never_averaged_together_and_an_idle_one_is_no_failure(write):
    path = write(
        "a.csv", export(shot(), shot(0.9), shot(0, noise=0.1), heading="time (s),C1 (V),C2 (V),C4 (V)")
    )
    result = measure_records(path, transfer_impedance=0.2)
    assert ([record.channel for record in result.records], result.failures) == (["C1", "C2"], ())
    assert result.statistics["peak"].mean is None
    assert warned(result, "C4: the record holds no pulse")
    chosen = measure_records(path, transfer_impedance=0.2, channel=2)
    assert chosen.statistics["peak"].mean == pytest.approx(0.9 * TRUE[1])
    with pytest.raises(InputError, match="no pulse"):
        measure_records(path, channel=4)


def test_columns_of_shots_are_averaged(write):
    path = write("a.csv", export(shot(), shot(0.9), heading="time (s),shot 1 (V),shot 2 (V)"))
    assert measure_records(path, transfer_impedance=0.2).statistics["peak"].mean == pytest.approx(
        0.95 * TRUE[1]
    )


def test_command_keeps_the_others_results_beside_a_bad_file(cli, shots, write):
    write("shots/bad.trc", b"#9000001350WAVEDESC\0\0")
    run = cli("metrics", shots / "*", shots / "none*.csv", "--transfer-impedance", "0.2", "--json")
    assert (run.status, len(run.json["records"]), len(run.json["failures"])) == (2, 3, 2)
    assert "bad.trc: this LeCroy .trc file is truncated" in run.err
    assert "no file matches" in run.err
    record = run.json["records"][1]
    assert (record["file"], record["polarity"]) == (str(shots / "1.csv"), 1)
    assert [record[name] for name in ("rise_time", "peak", "i30", "i60", "second_peak")] == pytest.approx(
        TRUE, rel=1e-4, abs=0
    )


def test_command_writes_a_report_and_a_csv_in_which_names_stay_text(cli, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("=Żółw $1$.csv", export(shot(-1, after=50e-9), heading="# Simulated\ntime (s),<b>@x (V)"))
    write("+2.csv", export(shot(-1.01), heading="time (s),<b>@x (V)"))
    run = cli("metrics", "*.csv", "--transfer-impedance", "0.2", "--out", "out")
    assert (run.status, run.err) == (0, "")
    assert "SIMULATED DATA" in run.out
    with (tmp_path / "out" / "records.csv").open(encoding="utf-8-sig", newline="") as stream:
        first, second = csv.DictReader(stream)
    assert (first["file"], second["file"], second["polarity"], second["i60"]) == (
        "'+2.csv",
        "'=Żółw $1$.csv",
        "-1",
        "",
    )
    assert float(second["peak"]) == pytest.approx(TRUE[1])
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "=Żółw $1$.csv" in page
    assert "<b>@x" not in page


def test_overlay_marks_each_metric_where_it_was_measured():
    from matplotlib.figure import Figure

    ax = measure_records(shot(-1, rate=100e9)).plot("overlay", Figure().add_subplot())
    trace, *marks = ax.lines
    assert max(trace.get_ydata()) == pytest.approx(TRUE[1], rel=1e-4)
    expected = [[1.2897, TRUE[1]], [30, TRUE[2]], [60, TRUE[3]], [19.3289, TRUE[4]]]
    np.testing.assert_allclose([mark.get_xydata()[0] for mark in marks], expected, rtol=1e-4)


@pytest.fixture
def high_scope(write):
    """An oscilloscope that reads 2 % high at every frequency, with a standard uncertainty of 1 %."""
    write(
        "gain.csv", "frequency (GHz),gain,u (k=1)\n" + "".join(f"{f},1.02,0.0102\n" for f in (0.01, 1, 4, 10))
    )
    return write("scope.toml", 'format = 1\ngain = "gain.csv"\ncorrelation = "full"\n')


def test_scope_shows_its_correction_and_only_correct_applies_it(high_scope, cli, write, tmp_path):
    path = write("a.csv", export(shot(-1.02)))
    shown = measure_records(path, transfer_impedance=0.2, scope=high_scope)
    assert shown.records[0].peak == pytest.approx(1.02 * TRUE[1])
    assert "not corrected" in repr(shown)
    run = cli(
        "metrics",
        path,
        "--transfer-impedance",
        0.2,
        "--scope",
        high_scope,
        "--correct",
        "--json",
        "--out",
        tmp_path / "out",
    )
    (record,) = run.json["records"]
    assert (record["peak"], record["polarity"]) == (pytest.approx(TRUE[1], rel=1e-5), -1)
    assert record["correction"]["before"]["peak"] == pytest.approx(1.02 * TRUE[1])
    assert record["correction"]["from_data"]["peak"] == pytest.approx(0.01 * TRUE[1], rel=1e-3)
    assert len(run.json["inputs"]) == 3
    assert any("lacks S11" in warning for warning in run.json["warnings"])


def test_correction_brings_a_real_hydrophone_record_closer_to_its_reference(shared, write):
    name = str(shared / "real_files" / "response" / "pydynamic_DFTdeconv_{}.dat").format
    scope = write("scope.toml", f"format = 1\ngain = '{name('calibration')}'\nfrequency_unit = 'Hz'\n")
    (record,) = measure_records(name("measured_signal"), scope=scope, correct=True).records
    raw, reference = (np.loadtxt(name(f"{which}_signal"))[:, 1] for which in ("measured", "reference"))
    # No single calibration factor brings the raw record closer than this one does.
    scaled = raw * (raw @ reference) / (raw @ raw)
    assert np.linalg.norm(record.pulse.trace.samples - reference) < np.linalg.norm(scaled - reference)
