import pytest

from scopedyn.core.errors import InputError
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.waveforms import expand, pick_channel

NAMES = ["shot10.csv", "shot2.CSV", "shot1.csv", "README.txt", "photo.png", "~$shot1.csv", ".shot3.csv"]


@pytest.fixture
def folder(write):
    files = [write(f"lab [2]/+4kV/{name}", "x") for name in NAMES]
    return files[0].parent.parent


@pytest.mark.parametrize("pattern", ["+4kV", "+4kV/*.csv", "+4kV\\shot*.csv", "**/*.Csv", "?4KV/shot[12]*"])
def test_pattern_or_folder_gives_the_shots_in_natural_order(folder, pattern):
    expected = ["shot1.csv", "shot2.CSV", "shot10.csv"]
    assert [file.name for file in expand(pattern, folder)] == expected
    assert [file.name for file in expand(f"{folder}/{pattern}")] == expected


def test_name_with_brackets_is_taken_as_it_is(write):
    path = write("shot[1].csv", "x")
    write("shot1.csv", "x")
    assert expand(path) == [path]


@pytest.mark.parametrize("pattern", ["*.trc", "."])
def test_nothing_found_is_refused(folder, pattern):
    with pytest.raises(InputError, match=r"no file matches|no oscilloscope files"):
        expand(pattern, folder)


def test_pair_of_files_counts_once(write):
    header = write("a.bin", "x")
    write("a.Wfm.bin", "x")
    assert expand(header.parent) == [header]


def records(*names):
    return [Waveform([0, 1], 1e-9, channel=name) for name in names]


@pytest.mark.parametrize(
    ("names", "wanted", "picked"),
    [
        (["C2", "C4"], 2, "C2"),
        (["Channel 1", "Channel 3"], "ch3", "Channel 3"),
        (["1", "2"], "C2", "2"),
        (["Channel A", "Channel B"], "b", "Channel B"),
        (["target", "field"], 2, "field"),
        ([""], 3, ""),
    ],
)
def test_channel_by_name_or_number(names, wanted, picked):
    assert [own.channel for own in pick_channel(records(*names), wanted)] == [picked]


@pytest.mark.parametrize("wanted", [1, 0, "math", None])
def test_channel_that_is_absent_or_not_chosen_is_refused_with_those_there_are(wanted):
    with pytest.raises(InputError, match="C2, C4"):
        pick_channel(records("C2", "C4"), wanted)
