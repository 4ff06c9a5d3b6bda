import csv
from itertools import groupby

import numpy as np
import pytest

from scopedyn.core.errors import InputError
from scopedyn.loaders.waveforms import read_waveforms
from tests.pulses.shapes import analyse


@pytest.fixture
def folder(shared):
    return shared / "real_files" / "waveforms"


def test_every_file_gives_its_expected_records(folder):
    with (folder / "EXPECTED.tsv").open(encoding="utf-8", newline="") as stream:
        rows = [row for row in csv.DictReader(stream, delimiter="\t") if row["n"]]
    assert len(rows) > 30
    for name, expected in groupby(rows, lambda row: row["file"]):
        channels = [list(own) for _, own in groupby(read_waveforms(folder / name), lambda own: own.channel)]
        for row, segments in zip(expected, channels, strict=True):
            samples = np.concatenate([own.samples for own in segments])
            obtained = [segments[0].interval, segments[0].start, samples.min(), samples.max()]
            assert len(samples) == int(row["n"]), name
            # The table has seven digits of each voltage.
            listed = [float(row[key]) for key in ("dt_s", "t0_s", "min_V", "max_V")]
            assert obtained == pytest.approx(listed, rel=5e-7, abs=0), name


@pytest.mark.parametrize(
    ("binary", "text"),
    [
        ("tek_mso64.wfm", "tek_mso64.csv"),
        ("rs_rtp_01.bin", "rs_rtp_01.Wfm.csv"),
        ("rs_rtp_02.Wfm.bin", "rs_rtp_02.Wfm.csv"),
        ("rs_rtp_03.bin", "rs_rtp_01.Wfm.csv"),
        ("rs_rtp_04.bin", "rs_rtp_04.Wfm.csv"),
    ],
)
def test_binary_file_agrees_with_the_instruments_own_export(folder, binary, text):
    for one, other in zip(read_waveforms(folder / binary), read_waveforms(folder / text), strict=True):
        np.testing.assert_allclose(one.samples, other.samples, rtol=0, atol=1e-7)


def test_sequence_is_twenty_records(folder):
    assert [len(own.samples) for own in read_waveforms(folder / "lecroy_pulse_sequence.trc")] == [502] * 20


def test_header_alone_and_envelope_are_refused(folder):
    with pytest.raises(InputError, match=r"lecroy_header\.trc.*samples that it does not hold"):
        read_waveforms(folder / "lecroy_header.trc")
    with pytest.raises(InputError, match=r"tek_data1\.isf.*envelope"):
        analyse(*read_waveforms(folder / "tek_data1.isf"))
