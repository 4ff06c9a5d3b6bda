import hashlib
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.loaders.waveforms import read_waveforms
from tests.loaders.waveforms import makers
from tests.loaders.waveforms.makers import CODES

VOLTS = 0.01 * CODES - 0.25
FILES = {
    "trc": makers.trc,
    "trc, big-endian bytes": lambda: makers.trc(order=">", width=1, prefix=b""),
    "wfm": makers.wfm,
    "wfm, big-endian": lambda: makers.wfm(order=">"),
    "wfm, bytes": lambda: makers.wfm(width=1),
    "isf": makers.isf,
    "isf, little-endian": lambda: makers.isf(dtype="<i2"),
    # Its last two samples are the bytes of a line's end.
    "isf, bytes": lambda: makers.isf(dtype="i1"),
    "Keysight bin": makers.keysight_bin,
    "Keysight bin 3": lambda: makers.keysight_bin(cookie=b"AG03"),
    "Rigol bin": lambda: makers.keysight_bin(cookie=b"RG01"),
    "Rigol bin 3": lambda: makers.keysight_bin(cookie=b"RG03"),
    "h5 codes": makers.h5,
    "h5 volts": lambda: makers.h5({"Channel 3Data": {"data": VOLTS.astype("f4"), "compression": "gzip"}}),
}


def assert_is_the_record(record):
    assert record.samples == pytest.approx(VOLTS, abs=1e-7)
    assert (record.start * 1e9, record.interval * 1e12) == pytest.approx((-1, 62.5), rel=1e-7)
    assert record.unit == "V"


@pytest.mark.parametrize("kind", FILES)
def test_format_is_told_by_content(kind, write):
    data = FILES[kind]()
    (record,) = read_waveforms(write("misnamed.csv", data))
    assert_is_the_record(record)
    assert record.origin.files[0].sha256 == hashlib.sha256(data).hexdigest()


@pytest.mark.parametrize("kind", FILES)
def test_file_cut_anywhere_is_refused_by_name(kind, write):
    data = FILES[kind]()
    for length in [*range(1, len(data), len(data) // 15), len(data) - 1]:
        with pytest.raises(InputError, match=r"cut\.dat"):
            read_waveforms(write("cut.dat", data[:length]))


@pytest.mark.parametrize(
    "data",
    [
        lambda: makers.trc(changed={60: ("i", 2**31 - 2), 116: ("i", 2**30 - 1)}),
        lambda: makers.wfm(changed={72: ("I", 2**31)}),
        lambda: makers.isf().replace(b"#6000024", b"#9999999998"),
        lambda: makers.keysight_bin().replace(b"\x04\0\x30\0\0\0", b"\x04\0\xf0\xff\xff\x7f"),
        lambda: makers.h5({"Data": {"shape": (90_000_000,), "dtype": "i2", "chunks": (1000,)}}),
        lambda: makers.h5({"Data": {"shape": (1000,), "dtype": "i2"}}),
    ],
)
def test_header_that_claims_more_than_the_file_holds_allocates_nothing(data, write):
    path = write("claims.bin", data())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="truncated"):
            read_waveforms(path)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (bytes(2000), "no known oscilloscope"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "a picture"),
        (b"\x80\x04\x95pickle", "pickle"),
        (makers.trc(changed={316: ("h", 2)}), "histogram"),
        (makers.trc(changed={244: ("48s", b"Hz")}), "not in seconds"),
        (makers.trc(changed={156: ("f", 0)}), "vertical scale is 0"),
        (makers.trc(changed={176: ("f", 0)}), "no time axis"),
        (makers.trc(changed={136: ("i", 4)}), "only some"),
        (makers.wfm(changed={122: ("i", 6)}), "digital"),
        (makers.isf().replace(b"YMULT", b"OTHER"), "lacks the field YMU"),
        (makers.keysight_bin(x_unit=6), "not in seconds"),
        (makers.keysight_bin(kind=6), "no analogue record"),
        (makers.keysight_bin([("1", [0, np.nan, 1])]), "sample 2 is not a finite number"),
        (makers.keysight_bin(cookie=b"RG01") + bytes(100), "does not describe"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_sound_record_is_refused(data, cause, write):
    with pytest.raises(InputError, match=rf"odd\.bin.*({cause})"):
        read_waveforms(write("odd.bin", data))


def test_lecroy_sequence_gives_each_segment_its_own_start(write):
    records = read_waveforms(write("a.trc", makers.trc([*CODES, *-CODES], starts=[-1e-9, -1.02e-9])))
    assert [(own.channel, own.segment, own.start) for own in records] == [
        ("C3", 1, -1e-9),
        ("C3", 2, -1.02e-9),
    ]
    assert records[1].samples == pytest.approx(-0.01 * CODES - 0.25)
    assert records[0].limits == pytest.approx((-1.45, 0.95))
    assert "probe factor of 10" in records[0].origin.notes[-1]


def test_lecroy_points_that_are_not_valid_are_left_out(write):
    data = makers.trc([99, 99, *CODES, 99], changed={124: ("ii", 2, 13), 180: ("d", -1.125e-9)})
    assert_is_the_record(*read_waveforms(write("a.trc", data)))


def test_fast_frames_are_segments(write):
    first, second = read_waveforms(write("a.wfm", makers.wfm([-CODES, CODES])))
    assert_is_the_record(second)
    assert (first.segment, second.segment, first.samples[5]) == (1, 2, -1.25)


def test_isf_with_unsigned_codes(write):
    (record,) = read_waveforms(write("a.isf", makers.isf(CODES + 128, "u1")))
    assert record.samples == pytest.approx(VOLTS + 1.28)


def test_isf_envelope_is_marked_and_is_dropped_beside_the_samples(write):
    envelope = makers.isf(point_format="ENVELOPE")
    (alone,) = read_waveforms(write("a.isf", envelope))
    assert alone.envelope
    assert "unfit for pulse metrics" in alone.origin.warnings[0]
    records = read_waveforms(write("b.isf", makers.isf() + b";" + envelope + makers.isf(name="Ch4") + b"\n"))
    assert [(own.channel, own.envelope) for own in records] == [("Ch2", False), ("Ch4", False)]


def test_keysight_channels_and_segments(write):
    path = write("a.bin", makers.keysight_bin([("1", -VOLTS), ("1", 2 * VOLTS), ("3", VOLTS)]))
    assert [(own.channel, own.segment) for own in read_waveforms(path)] == [("1", 1), ("1", 2), ("3", None)]
    assert_is_the_record(*read_waveforms(path, "CH3"))


def test_h5_segments_come_in_their_numbers_order(write):
    data = makers.h5({f"Channel 3 Seg{n}Data": {"data": (CODES + n).astype("i2")} for n in (10, 2, 1)})
    assert [own.samples[0] for own in read_waveforms(write("a.h5", data))] == pytest.approx(
        [-0.24, -0.23, -0.15]
    )


def test_h5_does_not_read_samples_from_other_files(write):
    other = write("other.raw", CODES.astype("i2").tobytes())
    data = makers.h5({"Data": {"shape": (12,), "dtype": "i2", "external": [(str(other), 0, 24)]}})
    with pytest.raises(InputError, match="no plain row"):
        read_waveforms(write("a.h5", data))


def test_rohde_schwarz_pair_reads_from_either_file_without_its_settling_samples(write):
    header, samples = makers.rohde_schwarz()
    for path in (write("a.bin", header), write("a.WFM.bin", samples)):
        (record,) = read_waveforms(path)
        assert_is_the_record(record)
        assert (record.channel, record.origin.name, len(record.origin.files)) == ("C4", str(path), 2)


def test_rohde_schwarz_text_takes_its_times_from_a_text_header(write):
    write("a.csv", "Resolution:6.25e-11:\nRecordLength:12:\nXStart:-1e-009:\nXStop:-2.5e-010:\nBaseUnit:V:\n")
    assert_is_the_record(*read_waveforms(write("a.Wfm.csv", "".join(f"{own:.3f}\n" for own in VOLTS))))


def test_rohde_schwarz_half_a_pair_or_a_short_one_is_refused(write):
    header, samples = makers.rohde_schwarz()
    with pytest.raises(InputError, match=r"a\.Wfm\.bin, are missing"):
        read_waveforms(write("a.bin", header))
    with pytest.raises(InputError, match=r"header b\.bin is missing"):
        read_waveforms(write("b.Wfm.bin", samples))
    with pytest.raises(InputError, match="truncated"):
        read_waveforms(write("a.Wfm.bin", samples[:-1]))
    write("b.bin", makers.rohde_schwarz(NumberOfAcquisitions=3)[0])
    with pytest.raises(InputError, match="history"):
        read_waveforms(write("b.Wfm.bin", samples))


DAMAGE = st.lists(st.tuples(st.floats(0, 1, exclude_max=True), st.binary(min_size=1, max_size=4)), max_size=4)


def damaged(data, damage):
    data = bytearray(data)
    for share, junk in damage:
        place = int(share * len(data))
        data[place : place + len(junk)] = junk
    return bytes(data)


def assert_sound_or_refused(path):
    try:
        records = read_waveforms(path)
    except InputError as error:
        assert error.file  # noqa: PT017
    else:
        assert all(np.isfinite(own.samples).all() and own.interval > 0 for own in records)


@pytest.mark.parametrize("kind", ["trc", "wfm", "isf", "Keysight bin", "Rigol bin 3", "h5 codes"])
@given(damage=DAMAGE)
def test_damaged_file_gives_records_or_a_refusal(kind, damage, tmp_path):
    (tmp_path / "a.bin").write_bytes(damaged(FILES[kind](), damage))
    assert_sound_or_refused(tmp_path / "a.bin")


@given(first=DAMAGE, second=DAMAGE)
def test_damaged_pair_gives_records_or_a_refusal(first, second, tmp_path):
    header, samples = makers.rohde_schwarz()
    (tmp_path / "a.bin").write_bytes(damaged(header, first))
    (tmp_path / "a.Wfm.bin").write_bytes(damaged(samples, second))
    assert_sound_or_refused(tmp_path / "a.Wfm.bin")
