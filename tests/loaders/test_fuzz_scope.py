"""Whatever a file holds, the only outcomes are a result or the product's own error."""

import contextlib
import re
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.loaders.touchstone import read_touchstone
from scopedyn.procedures.generator import calibrate
from scopedyn.procedures.oscilloscope import characterise

WORDS = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-308",
    "1e9",
    "nan",
    "1,5",
    "²",
    "\n",
    ",",
    '"',
    "#",
    "[",
    "dB",
    "%",
    "k=0",
    "DC",
    "Y",
]
WORDS += ["true", "[]", "{}", "to", "2.0", "1e-30", "100", "GHz", "\0"]
edits = st.lists(
    st.tuples(st.integers(0, 10**6), st.sampled_from(WORDS) | st.text(max_size=3)), min_size=1, max_size=3
)
SCOPE = {
    "scope.toml": 'gain = "g.csv"\ns11 = "s.s1p"\ns11_uncertainty = "u.csv"\nchain = ["c.s2p"]\nr_in = 50\nbits = 8\n'
    'order = 4\ngrid_rate = "10 GS/s"\ncorrelation = "m.csv"\nchain_uncertainty = "0.1 dB"\nvoltage = 4000\n',
    "g.csv": "f (MHz),gain (dB),U k=2 (dB),phase (deg)\n1,0,0.1,0\n900,-1,0.2,-9\n2000,-3,0.2,-50\n4000,-30,0.5,-90\n",
    "s.s1p": "# MHz S RI R 50\n1 0.01 0\n2000 0.05 0.1\n4000 0.1 0.2\n",
    "u.csv": "band,uncertainty,k\nDC to 1 GHz,0.004,2\n1 - 4 GHz,0.008,2\n",
    "c.s2p": "# GHz S MA R 50\n0.001 0.9 180 0.01 0 0.01 0 0.01 0\n4 0.9 170 0.01 -20 0.01 -20 0.05 0\n",
    "m.csv": "1,0.5,0,0\n0.5,1,0,0\n0,0,1,0\n0,0,0,1\n",
}
VERSION_2 = (
    "[Version] 2.0\n# GHz Z MA R 50\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Number of"
    " Frequencies] 2\n[Reference] 50\n25\n[Matrix Format] Lower\n[Network Data]\n1 50 0 9 1 40 2\n2 50 0 9"
    " 1 40 2\n[End]\n"
)
JOB = {
    "job.toml": 'standard = "own.toml"\ntransfer_impedance = 0.2\ntransfer_impedance_uncertainty = "1 % k=2"\n'
    'guard_band = 1\ncoverage = 0.95\n[lab]\nname = "A"\n[[levels]]\nvoltage = "4 kV"\nshots = ["shot1.csv", "shot2.csv"]\n',
    "own.toml": 'name = "Own"\nreadouts = ["30 ns", "60 ns"]\n[limits]\nrise_time = { lower = 7e-10, upper = 1e-9 }\n'
    "i60 = { per_kv = 1, minus_percent = 30, plus_percent = 30 }\n",
}


def edited(text, changes):
    pieces = re.findall(r"[\w.]+|[^\w.]", text)
    places = [i for i, piece in enumerate(pieces) if piece != " "]
    for place, word in changes:
        pieces[places[place % len(places)]] = word
    return "".join(pieces)


def folder_with(factory, files, name, changes):
    folder = factory.mktemp("fuzz")
    for own, text in files.items():
        (folder / own).write_bytes(
            (edited(text, changes) if own == name else text).encode("utf-8", "replace")
        )
    return folder


def test_the_samples_themselves_are_sound(tmp_path_factory):
    folder = folder_with(tmp_path_factory, SCOPE | {"a.ts": VERSION_2}, "", [])
    assert characterise(folder / "scope.toml").propagation.missing == ("the phase's uncertainty",)
    assert read_touchstone(folder / "a.ts").s.shape == (2, 2, 2)


@pytest.mark.parametrize("name", SCOPE)
@given(edits)
def test_a_damaged_scope_gives_numbers_or_an_input_error(tmp_path_factory, name, changes):
    with contextlib.suppress(InputError):
        result = characterise(folder_with(tmp_path_factory, SCOPE, name, changes) / "scope.toml")
        assert result.propagation.expanded_percent["peak"] >= 0
        assert "For your budget" in repr(result)


@given(edits)
def test_damaged_touchstone_2_gives_a_network_or_an_input_error(tmp_path_factory, changes):
    with contextlib.suppress(InputError):
        network = read_touchstone(
            folder_with(tmp_path_factory, {"a.ts": VERSION_2}, "a.ts", changes) / "a.ts"
        )
        assert len(network.frequency) == len(network.s)


@pytest.mark.parametrize("name", JOB)
@given(edits)
def test_a_damaged_job_gives_a_certificate_or_an_input_error(tmp_path_factory, measurements, name, changes):
    folder = folder_with(tmp_path_factory, JOB, name, changes)
    for shot in ("shot1.csv", "shot2.csv"):
        shutil.copy(measurements / "generator/shots/+4kV" / shot, folder)
    with contextlib.suppress(InputError):
        assert "Result" in repr(calibrate(folder / "job.toml"))
