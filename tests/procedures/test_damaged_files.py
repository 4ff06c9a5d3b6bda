"""Whatever a file holds, the only outcomes are a result or the product's own error."""

import contextlib
import re
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.loaders.scope.touchstone import read_touchstone
from scopedyn.procedures.generator.calibration import calibrate
from scopedyn.procedures.oscilloscope.characterisation import characterise

WORDS = ["", "\n", "\0", '"', "²", ",", "#", "[", "[]", "{}"]
WORDS += ["0", "-1", "1e308", "1e-308", "1e-30", "1e9", "100", "2.0", "nan", "1,5"]
WORDS += ["dB", "%", "k=0", "DC", "Y", "true", "to", "GHz"]
edits = st.lists(
    st.tuples(st.integers(0, 10**6), st.sampled_from(WORDS) | st.text(max_size=3)), min_size=1, max_size=3
)
SCOPE = {
    "scope.toml": """\
gain = "g.csv"
s11 = "s.s1p"
s11_uncertainty = "u.csv"
chain = ["c.s2p"]
r_in = 50
bits = 8
order = 4
grid_rate = "10 GS/s"
correlation = "m.csv"
chain_uncertainty = "0.1 dB"
voltage = 4000
""",
    "g.csv": """\
f (MHz),gain (dB),U k=2 (dB),phase (deg)
1,0,0.1,0
900,-1,0.2,-9
2000,-3,0.2,-50
4000,-30,0.5,-90
""",
    "s.s1p": """\
# MHz S RI R 50
1 0.01 0
2000 0.05 0.1
4000 0.1 0.2
""",
    "u.csv": """\
band,uncertainty,k
DC to 1 GHz,0.004,2
1 - 4 GHz,0.008,2
""",
    "c.s2p": """\
# GHz S MA R 50
0.001 0.9 180 0.01 0 0.01 0 0.01 0
4 0.9 170 0.01 -20 0.01 -20 0.05 0
""",
    "m.csv": """\
1,0.5,0,0
0.5,1,0,0
0,0,1,0
0,0,0,1
""",
}
JOB = {
    "job.toml": """\
standard = "own.toml"
transfer_impedance = 0.2
transfer_impedance_uncertainty = "1 % k=2"
guard_band = 1
coverage = 0.95
[lab]
name = "A"
[[levels]]
voltage = "4 kV"
shots = ["shot1.csv", "shot2.csv"]
""",
    "own.toml": """\
name = "Own"
readouts = ["30 ns", "60 ns"]
[limits]
rise_time = { lower = 7e-10, upper = 1e-9 }
i60 = { per_kv = 1, minus_percent = 30, plus_percent = 30 }
""",
}
VERSION_2 = """\
[Version] 2.0
# GHz Z MA R 50
[Number of Ports] 2
[Two-Port Data Order] 21_12
[Number of Frequencies] 2
[Reference] 50
25
[Matrix Format] Lower
[Network Data]
1 50 0 9 1 40 2
2 50 0 9 1 40 2
[End]
"""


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
