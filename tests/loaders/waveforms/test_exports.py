import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.loaders.waveforms import read_waveforms
from scopedyn.pulses.current import iec_current
from tests.pulses.shapes import analyse

TIMES = np.arange(-100, 300) * 5e-11
VOLTS = np.round(0.2 * iec_current(TIMES) + 0.013 * np.sin(np.arange(400.0) ** 2), 4)


def rows(pattern, first=0):
    return [
        pattern.format(t=t, ns=t * 1e9, us=t * 1e6, v=v, mv=v * 1e3, w=-2 * v, i=i)
        for i, (t, v) in enumerate(zip(TIMES, VOLTS, strict=True), first)
    ]


def text(head, pattern, first=0):
    return head + "\n".join(rows(pattern, first)) + "\n"


def beside(settings, pattern):
    sides = [*settings, *[",,"] * (400 - len(settings))]
    return "".join(row.replace("@", side) + "\n" for side, row in zip(sides, rows(pattern), strict=True))


LECROY = (
    "LECROYWR9404,1,Waveform\nSegments,1,SegmentSize,400\nSegment,TrigTime,TimeSinceSegment1\n"
    "#1,01-Jan-2025 10:00:00,0\nTime,Ampl\n"
)
TEK = (
    "Model,MDO3104\nFirmware Version,1.30\n\nWaveform Type,ANALOG,\nPoint Format,Y,\nHorizontal Units,s,\n"
    "Horizontal Scale,2e-09,\nSample Interval,5e-11,\nRecord Length,400,\nGating,0.0% to 100.0%,\n"
    "Probe Attenuation,10,1\nVertical Units,V,A\nVertical Offset,0,0\nVertical Scale,1,2\n,,\nLabel,,\n"
    "TIME,CH1,CH2\n"
)
SIGLENT = (
    "Record Length,Analog:400\nSample Interval,CH1:5.0E-11\nVertical Units,CH1:mV,\nVertical Scale,CH1:500\n"
    "Horizontal Units,ns\nHorizontal Scale,2.0\nModel Number,SDS6204A\nSource,CH1\nSoftware Version,V1.2\n"
    "Second,Volt\n"
)
SIDE = ['"Record Length",400,"Points"', '"Sample Interval",5e-11,s', "Source,CH3,", "Vertical Units,V,"]
PLAIN = text("time (ns),voltage (mV)\n", "{ns:.2f},{mv:.1f}")
# Each layout, with the name and the unit of its first channel.
LAYOUTS = {
    "bare": (text("", "{t:.6e},{v}"), "", ""),
    "plain": (PLAIN, "", "V"),
    "underscores": (text("time_ns,ch1_mV\n", "{ns:.2f},{mv:.1f}"), "ch1", "V"),
    "slashes": (text("t / µs\tU / mV\n", "{us:.5f}\t{mv:.1f}"), "U", "V"),
    "amperes": (text("time_s,current_A\n", "{t:.6e},{v}"), "", "A"),
    "commented heading": (text("# a title\n# time (s) | CH2 (V)\n", "{t:.6e} {v}"), "CH2", "V"),
    "remark under the heading": (
        text("time (ns),CH2 (mV)\n# shot 3\n-,-\n", "{ns:.2f},{mv:.1f}"),
        "CH2",
        "V",
    ),
    "counter first": (text(",Time (s),CH1 (V)\n", "{i},{t:.6e},{v}"), "CH1", "V"),
    "times last": (text("CH1 (V),Time (s)\n", "{v},{t:.6e}"), "CH1", "V"),
    "backwards": ("t (s),U (V)\n" + "\n".join(rows("{t:.6e},{v}")[::-1]), "U", "V"),
    "LeCroy": (text(LECROY, "{t:g},{v:g}"), "", ""),
    "LeCroy, tabs": (text(LECROY, "{t:g},{v:g}").replace(",", "\t"), "", ""),
    "LeCroy, spaces": (text(LECROY, "{t:g},{v:g}").replace(",", " "), "", ""),
    "Tektronix": (text(TEK, "{t:.4e},{v},{w}"), "CH1", "V"),
    "Tektronix, settings beside": (beside(SIDE, "@,{t:.8e},{v},"), "CH3", "V"),
    "Tektronix, two blocks": (beside(SIDE, "@,{t:.8e},{v},,@,{t:.8e},{w},"), "1", "V"),
    "Siglent": (text(SIGLENT, "{t:.11f},{v:.5f}"), "CH1", "V"),
    "Siglent, value": (
        text("Source,CH2\nVertical Units,V,\nSecond,Value\n", "{t:.6E},{v:+.6E},"),
        "CH2",
        "V",
    ),
    "Rohde & Schwarz": (text("in s,C1 in V,C2 in V\n", "{t:.5E},{v:.4E},{w:.4E}"), "C1", "V"),
    "Keysight": (
        text("x-axis,2,4\nsecond,Volt,Volt\n-5.1E-09,,\n-5.05E-09,,\n", "{t:+.5E},{v},{w}"),
        "2",
        "V",
    ),
    "Keysight, samples only": (
        text("XInc:    5E-11\nXOrg:    -5E-09\nYUnits:  Volt\nData:\n", "{v:E}"),
        "",
        "V",
    ),
    "PicoScope": (text("Time,Channel A\n(us),(mV)\n\n", "{us:.8f},{mv:.5f}"), "Channel A", "V"),
    "PicoScope, Polish": (
        text("Czas;Kanał A\n(ns);(V)\n\n", "{ns:.8f};{v:.8f}").replace(".", ","),
        "Kanał A",
        "V",
    ),
    "PicoScope, Chinese": (text("时间\t通道 A\n(ns)\t(V)\n\n", "{ns:.8f}\t{v:.8f}"), "通道 A", "V"),
    "no unit for channel A": (text("Time (s),Channel A\n", "{t:.6e},{v}"), "Channel A", ""),
    "Rigol": (text("X,CH1,Start,Increment,\nSequence,Volt,-6.1e-09,5e-11,\n", "{i},{v:e},", 22), "CH1", "V"),
    "Rigol, joined unit": (text("Time(s),CH1V,CH2V\n", "{t:e},{v:e},{w:e}"), "CH1", "V"),
    "Rigol, settings in the heading": (text("CH1V,t0 =-5e-09s, tInc = 5e-11,\n", "{v:e},,"), "CH1", "V"),
    "rate and samples": (text("Sample rate (GS/s),20\nStart,-5 ns\nvoltage (V)\n", "{v}"), "", "V"),
}


def assert_is_the_record(record):
    np.testing.assert_allclose(record.samples, VOLTS, atol=1e-12)
    assert (record.start * 1e9, record.interval * 1e12) == pytest.approx((-5, 50), rel=1e-9)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_is_read_by_its_structure(layout, write):
    content, channel, unit = LAYOUTS[layout]
    first, *others = read_waveforms(write("a.csv", content))
    assert_is_the_record(first)
    assert (first.channel, first.unit, first.origin.warnings) == (channel, unit, ())
    for other in others:
        np.testing.assert_allclose(other.samples, -2 * VOLTS, atol=1e-12)


@pytest.mark.parametrize("layout", ["plain", "LeCroy", "Tektronix", "Tektronix, settings beside", "Rigol"])
@pytest.mark.parametrize(
    "saved",
    [
        lambda own: own.replace("\n", "\r\n").encode("utf-16"),
        lambda own: own.replace("\n", "\r").encode("utf-8-sig"),
        lambda own: own.replace(",", ";").replace(".", ",").encode(),
        lambda own: ("sep=,\n" + own.replace("\n", "\n\n") + "\nEnd of data\n\x1a").encode(),
        lambda own: own.rstrip().encode(),
    ],
    ids=["UTF-16", "marked", "decimal commas", "empty lines", "no last line end"],
)
def test_export_as_people_save_it(layout, saved, write):
    assert_is_the_record(read_waveforms(write("a.csv", saved(LAYOUTS[layout][0])))[0])


def test_workbook(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    for row in [
        ["Shot 1"],
        [],
        ["time (ns)", "voltage (V)"],
        *zip(np.round(TIMES * 1e9, 2), VOLTS, strict=True),
    ]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_is_the_record(*read_waveforms(tmp_path / "a.xlsx"))


def test_each_channel_keeps_its_own_unit_and_the_probe_factor_is_not_applied_again(write):
    first, second = read_waveforms(write("a.csv", LAYOUTS["Tektronix"][0]))
    assert (first.unit, second.unit) == ("V", "A")
    assert ["probe factor of 10" in own.origin.notes[-1] for own in (first, second)] == [True, False]


def test_unit_of_the_screen_does_not_scale_the_columns(write):
    content = text("Horizontal Units,ms\nVertical Units,mV\nTIME,CH1\n", "{t:e},{v}")
    (record,) = read_waveforms(write("a.csv", content))
    assert_is_the_record(record)
    assert "screen" in record.origin.warnings[0]


@pytest.mark.parametrize("head", [LECROY.replace("Segments,1", "Segments,2"), "time (s),voltage (V)\n"])
def test_times_that_start_again_begin_a_segment(head, write):
    first, second = read_waveforms(write("a.csv", text(text(head, "{t:g},{w}"), "{t:g},{v}")))
    assert_is_the_record(second)
    assert (first.segment, second.segment) == (1, 2)


def test_coarsely_rounded_times_give_the_even_axis(write):
    times = 1.0000317e-6 + np.arange(4000) * 25e-12
    (record,) = read_waveforms(write("a.csv", "".join(f"{t:.4e},{i % 7}\n" for i, t in enumerate(times))))
    assert record.interval == pytest.approx(25e-12, rel=1e-5)


@pytest.mark.parametrize("step", [5e-11, 1e-10])
@pytest.mark.parametrize("copies", [0, 2])
def test_lost_or_doubled_row_is_named(step, copies, write):
    lines = [f"{i * step:g},{i % 7}\n" for i in range(400)]
    lines[200:201] *= copies
    with pytest.raises(InputError, match=r"line 20[12]: the times are not evenly spaced"):
        read_waveforms(write("a.csv", "".join(lines)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text("time,voltage\n", "{ns:.2f},{v}"), "could be seconds or nanoseconds"),
        (text("time (div),voltage\n", "{ns:.2f},{v}"), "no unit of time"),
        (text("", "{v}"), "no column of times"),
        (text("", "{i},{v}"), "no column of times"),
        (text("frequency (MHz),gain\n", "{i},{v}"), "frequencies"),
        (text("time (s)\n", "{t}"), "times but no samples"),
        ("time (s),voltage (V)\n", "no columns of numbers"),
        (PLAIN.replace("\n1.00,", "\n1.00,x"), "line 122: .* is not a finite number"),
        (PLAIN.replace("\n-5.00,", "\nabout -5.00,"), "line 2: .* is not a finite number"),
        (PLAIN.replace("\n1.00,", "\n\n\n1.00,\n#"), "line 124, column 2: the cell holds no number"),
        (PLAIN.replace("\n1.00,", "\n1,00,"), "line 122: the row has 3 cells"),
        (PLAIN.replace("\n1.00,", "\nsecond shot\n1.00,"), 'line 122: "second shot" stands where'),
        (PLAIN.replace("\n-5.00,", "\n,"), "line 2, column 1: the cell holds no number"),
        (PLAIN.replace(".", ","), "."),
    ],
    ids=range(14),
)
def test_doubtful_export_is_refused(content, message, write):
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read_waveforms(write("a.csv", content))


def test_interval_serves_a_file_without_times_and_must_not_contradict_one_with_them(write):
    assert read_waveforms(write("a.csv", text("", "{v}")), interval="50 ps")[0].interval == 5e-11
    assert_is_the_record(*read_waveforms(write("b.csv", text("", "{ns:.2f},{v}")), interval="50 ps"))
    with pytest.raises(InputError, match="50 ps apart, not 100 ps"):
        read_waveforms(write("c.csv", PLAIN), interval="100 ps")


def test_file_cut_within_a_number_gains_no_spike(write):
    content = text(TEK, "{t:.4e},{v:.4e},{w:.4e}")
    _, record = read_waveforms(
        write("a.csv", content[: content.index("e-0", content.index("-1.0000e-09") + 25)])
    )
    np.testing.assert_allclose(record.samples, -2 * VOLTS[:80], atol=1e-12)
    assert "breaks off" in record.origin.warnings[0]
    assert "header says 400" in record.origin.warnings[1]


@pytest.mark.parametrize("mark", ["inf", "∞", "Infinity", "9.9E+37"])
def test_one_mark_of_over_range_makes_the_record_clipped(mark, write):
    lines = rows("{t:e},{v}")
    lines[129] = f"{TIMES[129]:e},{mark}"
    (record,) = read_waveforms(write("a.csv", "\n".join(lines)))
    assert record.samples.max() < 3.01
    assert analyse(record).findings[0].kind == "clipped"


def test_peak_detect_is_an_envelope(write):
    assert read_waveforms(write("a.csv", text(TEK.replace("Format,Y", "Format,ENV"), "{t:e},{v},{w}")))[
        0
    ].envelope


JUNK = st.sampled_from([*',;\t\n "#-.e0123456789:=(x∞', "nan", "1e999", "1e308", "\n\n", "Segments,9\n", ""])


@given(
    layout=st.sampled_from(sorted(LAYOUTS)),
    keep=st.integers(1, 2000),
    edits=st.lists(st.tuples(st.integers(0, 700), st.integers(0, 12), JUNK), max_size=5),
)
def test_damaged_export_gives_records_or_a_refusal(layout, keep, edits, tmp_path):
    content = LAYOUTS[layout][0][:keep]
    for place, length, junk in edits:
        content = content[:place] + junk + content[place + length :]
    (tmp_path / "a.csv").write_bytes(content.encode())
    try:
        records = read_waveforms(tmp_path / "a.csv")
    except InputError as error:
        assert error.file  # noqa: PT017
    else:
        assert all(np.isfinite(own.samples).all() and own.interval > 0 for own in records)
