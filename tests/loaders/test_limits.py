"""Each parser's stated limit is tried, and those without a fuzz test beside them get one."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from scopedyn import InputError, evaluate_budget
from scopedyn.core import caps
from scopedyn.core.origin import Origin
from scopedyn.loaders.budgets import live
from scopedyn.loaders.calibrations import read_calibration
from scopedyn.loaders.code_pages import CODE_PAGES
from scopedyn.loaders.pictures import read_picture
from scopedyn.loaders.scope.networks import load_any_reflection
from scopedyn.loaders.scope.reading import read_gain
from scopedyn.loaders.text import decode
from scopedyn.loaders.waveforms import binary, read_waveforms
from tests.loaders.waveforms import makers
from tests.procedures.test_damaged_files import edited, edits

ANALYSERS = {
    "PNA": "!CSV A.01.01\nBEGIN CH1_DATA\nFreq(Hz),S11(DB),S11(DEG)\n1e7,-40,0\n1e9,-20,-90\nEND\n",
    "FieldFox": "! DATA Freq,S11\n! FREQ UNIT Hz\n! DATA UNIT dB\nBEGIN\n1e7,-40\n1e9,-20\nEND\n",
    "Copper Mountain": "! Stimulus(Hz),S11(Log Mag)\n1e7,-40\n1e9,-20\n",
    "Rohde & Schwarz": "freq[Hz];re:Trc1_S11;im:Trc1_S11;\n1e7;0.01;0;\n1e9;0;-0.1;\n",
}


def sizes(path):
    read = load_any_reflection(path)
    return abs(read.s11) if hasattr(read, "s11") else read.magnitude


@pytest.mark.parametrize("maker", ANALYSERS)
@given(edits)
def test_a_damaged_analyser_export_is_read_or_refused(tmp_path, maker, changes):
    (path := tmp_path / "a.csv").write_text(ANALYSERS[maker])
    np.testing.assert_allclose(sizes(path), [0.01, 0.1])
    path.write_bytes(edited(ANALYSERS[maker], changes).encode("utf-8", "replace"))
    with contextlib.suppress(InputError):
        assert (sizes(path) <= 1.05).all()


@given(st.lists(st.integers(32, 255), min_size=1, max_size=60).map(bytes), st.sampled_from(list(CODE_PAGES)))
def test_any_bytes_keep_their_numbers_and_name_their_code_page(junk, page):
    data = b"a" + junk + "\nµ°é増\n1;2.5\n".encode(page, "replace")
    text = decode(data, Origin())
    assert text.content.endswith("\n1;2.5\n")
    assert bool(text.origin.warnings) == (data.decode("utf-8", "ignore").encode() != data)


@pytest.mark.parametrize(
    ("read", "head", "most"),
    [
        (read_gain, b'<?xml version="1.0"?><digitalCalibrationCertificate>', 64),
        (read_gain, "Częstotliwość;Błąd\n".encode("cp1250") * 10**4, 64),
        (load_any_reflection, ANALYSERS["PNA"].encode() * 2000, 64),
        (read_calibration, b'{"procedure": "generator"', 64),
        (read_picture, b"\x89PNG", 5),
        (read_waveforms, b"MATLAB 5.0 MAT-file", 512),
        (read_waveforms, b"\xa5\xa5\x38\0", 512),
    ],
    ids=["certificate", "code page", "analyser", "calibration", "logo", "MATLAB", "Rigol"],
)
def test_a_file_past_its_limit_is_refused_unread(tmp_path, read, head, most):
    with (tmp_path / "a").open("wb") as stream:
        stream.write(head)
        stream.truncate(most * caps.MIB + 1)
    with pytest.raises(InputError, match=f"past the limit of {most * caps.MIB:,}"):
        read(tmp_path / "a")


def test_a_certificate_of_too_many_elements_is_refused(write, monkeypatch):
    monkeypatch.setattr(caps, "TABLE_ROWS", 100)
    with pytest.raises(InputError, match="101 XML elements are past the limit"):
        read_gain(write("a.xml", "<digitalCalibrationCertificate>" + "<a/>" * 1000))


def test_a_picture_of_too_many_pixels_is_refused(tmp_path):
    Image.new("1", (5001, 5000)).save(tmp_path / "a.png")
    with pytest.raises(InputError, match="25 million pixels"):
        read_picture(tmp_path / "a.png")


@pytest.mark.parametrize("maker", [makers.siglent, makers.rigol_wfm])
def test_a_record_of_too_many_samples_is_refused(write, monkeypatch, maker):
    monkeypatch.setattr(binary, "MAX_SAMPLES", 100)
    with pytest.raises(InputError, match="samples are past the limit of 100"):
        read_waveforms(write("a.bin", maker()))


def test_a_live_budget_of_too_many_rows_is_refused_before_they_are_read(write):
    head = f"{live.COMBINED};1\n{live.DOF};9\n{';'.join(live.INPUTS)}\n"
    with pytest.raises(InputError, match="20,001 rows are past the limit"):
        evaluate_budget(write("a.csv", head + "a;B;normal;x\n" * 20_001))
