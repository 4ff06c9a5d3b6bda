"""Nothing in a record's file is dropped or guessed in silence."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.loaders.vocabulary import vocabulary
from scopedyn.loaders.waveforms import read_waveforms
from tests.loaders.waveforms import makers
from tests.loaders.waveforms.makers import CODES
from tests.loaders.waveforms.test_exports import LAYOUTS, TIMES, VOLTS, assert_is_the_record, rows, text
from tests.pulses.shapes import analyse

STEPS = np.round(25 * VOLTS).astype(int)
INSTEK = "Memory Length,400,\nSource,CH1,\nVertical Units,V,\nVertical Scale,1.0,\nSampling Period,5e-11,\n"
YOKOGAWA = (
    '"BlockNumber",1,1\n"TraceName","CH2","CH4"\n"VUnit","V","V"\n"HResolution",5e-11,5e-11\n'
    '"HOffset",-5e-9,-5e-9\n"Date","2020/01/01","2020/01/01"\n"Time","12:00:00.0","12:00:00.0"\n\n'
)


def codes_of(record):
    return [warning.code for warning in record.origin.warnings]


def timed(head, values):
    return head + "".join(f"{t:e},{value}\n" for t, value in zip(TIMES, values, strict=True))


def test_each_channels_codes_take_its_own_scale(write):
    head = "".join(
        f"{line}{line.replace('CH1', 'CH3').replace('1.0', '0.2')}\n" for line in INSTEK.split("\n")[:-1]
    )
    content = head + "Waveform Data,,Waveform Data,\n" + "".join(f"{code}, ,{code}, ,\n" for code in STEPS)
    first, second = read_waveforms(write("a.csv", content))
    assert (first.channel, second.channel, codes_of(first)) == ("CH1", "CH3", [])
    assert [first.samples.max(), second.samples.max()] == pytest.approx([3, 0.6], abs=0.021)


def test_whole_volts_of_a_detailed_export_are_not_scaled(write):
    head = INSTEK.replace("1.0", "50") + "Firmware,V1.28,\nMode,Detail,\nWaveform Data,\n"
    (record,) = read_waveforms(write("a.csv", timed(head, 2 * STEPS)))
    assert (record.channel, record.samples.max(), codes_of(record)) == ("CH1", 2 * STEPS.max(), [])


@pytest.mark.parametrize("setting", ["Vertical Scale,500 mV/div", "YMult,0.04"])
def test_codes_of_an_unknown_maker_are_refused(setting, write):
    with pytest.raises(InputError, match="digitiser's codes"):
        read_waveforms(write("a.csv", timed(f"{setting}\nTime (s),CH1 (V)\n", STEPS)))


@pytest.mark.parametrize(
    ("heading", "unit", "warned"),
    [("CH1", "", ["maybe_codes"]), ("CH1 (mV)", "V", []), ("ADC counts", "codes", [])],
)
def test_whole_numbers_need_a_unit(heading, unit, warned, write):
    (record,) = read_waveforms(write("a.csv", timed(f"Time (s),{heading}\n", STEPS)))
    assert (record.unit, codes_of(record)) == (unit, warned)


@pytest.mark.parametrize(
    "content",
    [
        text("CH2,CH4,Start,Increment,\nVolt,Volt,-5e-09,5e-11\n", "{v:e},{w:e},"),
        text(YOKOGAWA, "{t:e},{v:e},{w:e},"),
        text(YOKOGAWA + "Time (s),Input (V),Input (V)\n", "{t:e},{v:e},{w:e},"),
        text(YOKOGAWA, ",{v:e},{w:e},"),
        text("Time (s),CH2_Voltage (V),CH4_Voltage (V)\n", "{t:e},{v},{w}"),
        text("Time (s),Channel B (V),Channel D (V)\n", "{t:e},{v},{w}"),
        text("Temps (s),Voie 2 (V),Voie 4 (V)\n", "{t:e},{v},{w}"),
        text("时间 (s),通道2 (V),通道4 (V)\n", "{t:e},{v},{w}"),
        text(
            ",Channel 2,Channel 4\nPoints:,400,400\nCount:,1,1\nYUnits:,Volt,Volt\nData:\n", "{t:e},{v},{w}"
        ),
        text("TIME,CH2 (V),CH2 Peak Detect (V)\n", "{t:e},{v},{w}"),
        text("Time (s),CH2 (V),Voltage (V)\n", "{t:e},{v},{w}"),
    ],
    ids=range(11),
)
def test_a_channels_number_is_never_its_columns(content, write):
    (record,) = read_waveforms(write("a.csv", content), 2)
    assert_is_the_record(record)
    assert (record.unit, codes_of(record)) == ("V", [])
    with pytest.raises(InputError, match="no single channel"):
        read_waveforms(write("a.csv", content), 1)


@pytest.mark.parametrize(
    "content",
    [
        text("#timebase=4000(ps),#voltbase=1000000(uV)\n\n", "{t:e},{mv:.1f}"),
        text("#timebase=4000(ps)\n,#voltbase=1000000(uV)\n#size=400\n", "{t:e},{mv:.1f}"),
        text("#timebase=4(ns)\n,#voltbase=1000000(mv/100)\n#size=400\n", "{t:e},{v}"),
        text("Time (s),shot 4 kV\n", "{t:e},{v}"),
        text("Time (s),U=4kV\n", "{t:e},{v}"),
        text("Time (s),CH1 500 mV\n", "{t:e},{v}"),
        text("Time (s),CH1 20 ns\n", "{t:e},{v}"),
        text("Time (s),Signal map\n", "{t:e},{v}"),
        text("Time (s),Voltage vs time\n", "{t:e},{v}"),
        text("Time (s),CH 1 mV\n", "{t:e},{mv:.1f}"),
        text("Frequenz\tKanal A\n(ns)\t(V)\n\n", "{ns:.2f}\t{v}"),
    ],
    ids=range(11),
)
def test_the_unit_of_a_setting_is_not_the_columns(content, write):
    assert_is_the_record(*read_waveforms(write("a.csv", content)))


@pytest.mark.parametrize("step", [1e-10, 2.4e-10])
def test_times_in_pairs_are_an_envelope(step, write):
    lines = (f"{i * step:.5E},{v + side:.4f}\n" for i, v in enumerate(VOLTS) for side in (-0.02, 0.02))
    (record,) = read_waveforms(write("a.csv", "in s,C1 in V\n" + "".join(lines)))
    assert (record.envelope, record.interval) == (True, pytest.approx(step / 2, rel=1e-9, abs=0))


def test_times_that_are_rounded_into_pairs_are_no_envelope(write):
    lines = (f"{(i + 0.4) // 2 * 1e-10:.3E},{v}\n" for i, v in enumerate(VOLTS))
    (record,) = read_waveforms(write("a.csv", "in s,C1 in V\n" + "".join(lines)))
    assert (record.envelope, codes_of(record)) == (False, ["times_in_doubt"])


def test_a_column_is_passed_over_only_if_it_cannot_be_a_channel(write):
    head = "Time (s),Sample 1,Average,Temperature (°C),No\n"
    records = read_waveforms(write("a.csv", text(head, "{t:e},{v},{w},23.1,{i}")))
    assert [own.channel for own in records] == ["Sample 1", "Average"]
    assert codes_of(records[0]) == ["unknown_column"]


def test_header_that_contradicts_the_times_is_named(write):
    (record,) = read_waveforms(write("a.csv", text("Sample Interval,1e-10\nTime (s),CH1 (V)\n", "{t:e},{v}")))
    assert_is_the_record(record)
    assert "header says 100 ps" in record.origin.warnings[0]


@pytest.mark.parametrize(
    ("name", "data", "what"),
    [
        ("a.bin", b"SPBXDS\x10\0\0\0{}", "Owon"),
        ("a.dat", b"%WDF\0\0", "Yokogawa"),
        ("a.psdata", b"\x1f\x8b\x08\0", "PicoScope"),
        ("a.wfm", bytes(range(1, 200)), "Infiniium"),
        ("a.tss", b"PK\x03\x04\0", "Tektronix session"),
    ],
    ids=range(5),
)
def test_known_format_that_is_not_read_is_named_with_a_way_out(name, data, what, write):
    with pytest.raises(InputError, match=rf"{what}.*\n.*[Ss]ave"):
        read_waveforms(write(name, data))


def is_clipped(path):
    return "clipped" in [finding.kind for finding in analyse(*read_waveforms(path)).findings]


PULSE = VOLTS / VOLTS.max()


@pytest.mark.parametrize(("top", "clipped"), [(23_500, False), (40_000, True)])
def test_lecroy_codes_beyond_the_grid_are_not_clipped(top, clipped, write):
    codes = np.minimum(np.round(top * PULSE), 32_752)
    assert is_clipped(write("a.trc", makers.trc(codes, changed={164: ("ff", 22_682, -22_937)}))) == clipped


def test_record_that_software_spread_over_all_codes_is_not_clipped(write):
    spread = np.round(np.interp(PULSE, (PULSE.min(), 1), (-32_767, 32_767)))
    assert not is_clipped(write("a.wfm", makers.wfm([spread])))
    marked = np.where(PULSE == 1, 32_767, np.round(120 * PULSE) * 256)
    assert is_clipped(write("b.wfm", makers.wfm([marked])))


@pytest.mark.parametrize("sign", [1, -1])
def test_keysights_mark_of_clipping_lies_on_the_pulses_side(sign, write):
    path = write("a.bin", makers.keysight_bin([("1", np.where(VOLTS > 2.8, 9.91e37, sign * VOLTS))]))
    expected = sign * np.minimum(VOLTS, VOLTS[VOLTS <= 2.8].max())
    assert read_waveforms(path)[0].samples == pytest.approx(expected, abs=1e-6)
    assert is_clipped(path)


def test_parser_that_cannot_be_loaded_is_no_fault_of_the_file(write, monkeypatch):
    from scopedyn.loaders.waveforms import binary

    monkeypatch.setattr("kaitaistruct.API_VERSION", (0, 10))
    monkeypatch.setattr(binary, "parser", binary.parser.__wrapped__)
    with pytest.raises(ImportError, match="kaitaistruct"):
        read_waveforms(write("a.trc", makers.trc()))


def with_setting(layout):
    content = LAYOUTS[layout][0]
    mark = next(mark for mark in "\t;, " if mark in content.splitlines()[-1] + " ")
    return lambda name, value: f"{name}{mark}{value}\n" * bool(name) + content


def with_comment(name, value):
    return f"# {name}: {value}\n" * bool(name) + LAYOUTS["plain"][0]


def with_column(name, value):
    lines = ["time (ns),CH1 (V)", *rows("{ns:.2f},{v}")]
    return "".join(
        line + f",{value + i % 3 if i else name}" * bool(name) + "\n" for i, line in enumerate(lines)
    )


def with_variable(name, value):
    return makers.mat({"time": TIMES, "volts": VOLTS} | ({name.replace(" ", "_"): value} if name else {}))


def with_vector(name, value):
    return with_variable(name, value + np.arange(400) % 3)


def with_field(name, value):
    return makers.isf().replace(
        b";ENCDG", f";{name.replace(' ', '').upper()} {value}".encode() * bool(name) + b";ENCDG"
    )


def with_attribute(name, value):
    return makers.h5(attributes={name: value} if name else {})


EXTENDED = {f"setting in {layout}": with_setting(layout) for layout in LAYOUTS}
EXTENDED |= {
    own.__name__: own
    for own in (with_comment, with_column, with_variable, with_vector, with_field, with_attribute)
}
NAMES = st.sampled_from(
    ["Gain", "Offset", "Scale factor", "Korrekturfaktor", "Humidity", "Attenuator", "Skew"]
)
NAMES |= st.from_regex(r"[A-Z][a-z]{2,5}zq", fullmatch=True)
VALUES = st.sampled_from([2, 0.5, 20, -3.25])


def assert_accounted_for(sound, path, name):
    try:
        records = read_waveforms(path)
    except InputError:
        return
    said = " ".join(set(records[0].origin.warnings) - set(sound[0].origin.warnings))
    if name.casefold() in said.casefold().replace("_", " "):
        return
    words = vocabulary("waveforms")
    reasons = filter(None, [words.harmless(name), words.terms["fixed_header"].harmless])
    assert any(reason in " ".join(records[0].origin.notes) for reason in reasons)
    for before, after in zip(sound, records, strict=True):
        assert (before.interval, before.start, before.unit) == (after.interval, after.start, after.unit)
        np.testing.assert_array_equal(before.samples, after.samples)


@given(kind=st.sampled_from(sorted(EXTENDED)), name=NAMES, value=VALUES)
def test_unknown_number_is_refused_or_warned_of_or_harmless_for_a_stated_reason(kind, name, value, write):
    sound = read_waveforms(write("a.dat", EXTENDED[kind]("", 0)))
    assert_accounted_for(sound, write("a.dat", EXTENDED[kind](name, value)), name)


@pytest.mark.parametrize("kind", EXTENDED)
def test_every_reader_accounts_for_an_unknown_number(kind, write):
    sound = read_waveforms(write("a.dat", EXTENDED[kind]("", 0)))
    assert_accounted_for(sound, write("a.dat", EXTENDED[kind]("Skew", 2)), "Skew")


def test_rohde_schwarz_pair_accounts_for_an_unknown_number(write):
    write("a.Wfm.bin", makers.rohde_schwarz()[1])
    sound = read_waveforms(write("a.bin", makers.rohde_schwarz()[0]))
    assert_accounted_for(sound, write("a.bin", makers.rohde_schwarz(Skew=2)[0]), "Skew")
    write("b.csv", "Resolution:6.25e-11:\nRecordLength:12:\nXStart:-1e-009:\n")
    with pytest.raises(InputError):
        read_waveforms(write("b.Wfm.csv", "".join(f"{code / 100},7\n" for code in CODES)))


@pytest.mark.parametrize(
    ("name", "channel", "peak"),
    [
        ("codes_as_volts.csv", 1, 14.9),
        ("channels_2_and_4.csv", 2, 14.9),
        ("channels_2_and_4.csv", 4, 7.46),
        ("trace_names.csv", 2, 14.9),
        ("trace_names_no_times.csv", 4, 7.46),
        ("settings_as_units_3_lines.csv", 1, 14.9),
        ("time_headed_frequenz.txt", 1, 14.9),
        ("frequency_among_settings.csv", 1, 14.9),
    ],
)
def test_known_faults_give_the_right_peak(name, channel, peak, cli, shared):
    done = cli(
        "metrics",
        shared / "cases/faults/files" / name,
        "--channel",
        channel,
        "--transfer-impedance",
        0.2,
        "--json",
    )
    (record,) = json.loads(done.out)["records"]
    assert (record["peak"], record["rise_time"] * 1e9) == pytest.approx((peak, 0.81), rel=0.02)
    assert "not used" not in done.out


def test_other_known_faults(shared):
    files, conventions = shared / "cases/faults/files", shared / "cases/faults/conventions"
    (record,) = read_waveforms(files / "settings_as_units_1_line.csv")
    assert (record.interval, record.samples.max()) == pytest.approx((2e-6, 3))
    assert all(read_waveforms(files / f"min_max_pairs{end}.csv")[0].envelope for end in ("", "_refused"))
    assert read_waveforms(files / "record.mat")[0].interval * 1e9 == pytest.approx(0.2)
    assert not any(
        is_clipped(conventions / name) for name in ("05_lecroy_above_grid.trc", "05_tek_writer.wfm")
    )
    (record,) = read_waveforms(conventions / "12_keysight_negative_clip.bin")
    assert abs(np.diff(record.samples)).max() < 0.3
