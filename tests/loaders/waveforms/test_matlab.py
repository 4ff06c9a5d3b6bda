import io
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given

from scopedyn.core.errors import InputError
from scopedyn.loaders.waveforms import binary, expand, read_waveforms
from tests.loaders.waveforms.makers import CODES, mat
from tests.loaders.waveforms.test_binary import (
    DAMAGE,
    VOLTS,
    assert_is_the_record,
    assert_sound_or_refused,
    damaged,
)

TIMES = -1e-9 + 62.5e-12 * np.arange(12)
KEYSIGHT = {"Data": CODES.astype("i2"), "XInc": 62.5e-12, "XOrg": -1e-9, "YInc": 0.01, "YOrg": -0.25}
# Each with the name of its channel.
LAYOUTS = {
    "vectors": ({"ch3_mV": 1e3 * VOLTS, "time_ns": 1e9 * TIMES}, "ch3"),
    "matrix": ({"shot": np.column_stack([TIMES, VOLTS]), "YUnits": "V"}, ""),
    "Tektronix": (
        {
            "time": TIMES,
            "data": VOLTS,
            "sampleInterval": 62.5e-12,
            "verticalUnits": "V",
            "waveformSource": "CH4",
        },
        "CH4",
    ),
    "PicoScope": ({"Tstart": -1e-9, "Tinterval": 62.5e-12, "Length": 12, "B": VOLTS}, "B"),
    "Keysight": ({"Channel_2": KEYSIGHT | {"YUnits": "Volt"}, "Frame": {"Model": "simulated"}}, "Channel 2"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("options", [{}, {"do_compression": True, "oned_as": "column"}], ids=["v6", "v7"])
def test_variables_are_read_as_an_exports_columns_and_settings(layout, options, write):
    variables, channel = LAYOUTS[layout]
    (record,) = read_waveforms(write("misnamed.csv", mat(variables, **options)))
    assert_is_the_record(record)
    assert (record.channel, record.origin.warnings) == (channel, ())


def test_version_4(write):
    assert_is_the_record(*read_waveforms(write("a.mat", mat(LAYOUTS["PicoScope"][0], format="4")), 2))


def test_version_7_3(write):
    import h5py

    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=512) as file:
        for name, value in KEYSIGHT.items():
            file[f"Channel_1/{name}"] = np.atleast_2d(value)
        file["Channel_1/YUnits"] = np.array([[ord("V")]], "u2")
        file["Channel_1/YUnits"].attrs["MATLAB_class"] = np.bytes_("char")
    assert_is_the_record(*read_waveforms(write("a.mat", b"MATLAB 7.3 MAT-file" + stream.getvalue()[19:])))


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"data": VOLTS}, "no column of times"),
        ({"time": TIMES, "data": VOLTS * 1j}, "complex"),
        ({"time": TIMES, "data": np.array([VOLTS, "text"], dtype=object)}, "cells"),
        ({"data": np.zeros((2, 3, 4))}, "3 dimensions"),
        ({"count": 3}, "no analogue record"),
        ({"time": TIMES, "data": VOLTS, "scale_factor": 20}, "may scale the samples"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_record_is_refused(variables, cause, write):
    with pytest.raises(InputError, match=rf"a\.mat.*{cause}"):
        read_waveforms(write("a.mat", mat(variables)))


def test_unpacking_stops_at_the_limit(write, monkeypatch):
    monkeypatch.setattr(binary, "MAX_BYTES", 10_000)
    packed = zlib.compress(bytes(1_000_000))
    with pytest.raises(InputError, match="bytes once unpacked"):
        read_waveforms(write("a.mat", mat()[:128] + struct.pack("<II", 15, len(packed)) + packed))


def test_folder_gives_its_matlab_files_only_if_it_holds_no_other_records(write, tmp_path):
    assert expand(write("a.mat", mat()).parent) == [tmp_path / "a.mat"]
    assert expand(write("b.csv", "1").parent) == [tmp_path / "b.csv"]


@pytest.mark.parametrize("data", [mat(LAYOUTS["Keysight"][0]), mat(format="4")], ids=["v6", "v4"])
@given(damage=DAMAGE)
def test_damaged_file_gives_records_or_a_refusal(data, damage, tmp_path):
    (tmp_path / "a.mat").write_bytes(damaged(data, damage))
    assert_sound_or_refused(tmp_path / "a.mat")
