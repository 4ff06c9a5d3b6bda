import hashlib

import numpy as np
import pytest

from scopedyn.core.errors import InputError
from scopedyn.loaders import text
from scopedyn.loaders.tables import columns
from scopedyn.loaders.tables.columns import read_columns
from scopedyn.loaders.waveforms.headings import headings_of

VALUES = np.column_stack([np.arange(3000) / 4, np.sin(np.arange(3000.0))])
LINES = [f"{first!r},{second!r}\n" for first, second in VALUES.tolist()]
HEAD = "Simulated record\ntime (µs),voltage (V)\n"


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    """An odd size puts the batches' ends within letters, numbers and line ends."""
    monkeypatch.setattr(text, "_BATCH_BYTES", 4099)


@pytest.mark.parametrize(
    "saved",
    [
        lambda own: own.encode(),
        lambda own: own.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda own: own.replace("\n", "\r\n").encode("utf-16"),
        lambda own: own.replace("\n", "\r\r\n").encode(),
        lambda own: own.replace("\n", "\r").encode(),
        lambda own: own.replace(",", ";").replace(".", ",").encode(),
        lambda own: own.replace("\n", ",\n").encode(),
        lambda own: own.replace("-", "−").encode(),
        lambda own: own.rstrip().encode(),
        lambda own: (own + "\n\n").encode(),
    ],
    ids=range(10),
)
def test_every_path_gives_the_same_bits(saved, write):
    data = saved(HEAD + "".join(LINES))
    found = read_columns(write("a.csv", data))
    np.testing.assert_array_equal(np.column_stack(found.values), VALUES)
    assert [heading.text for heading in headings_of(found.block)[0]] == ["time (µs)", "voltage (V)"]
    assert found.origin.files[0].sha256 == hashlib.sha256(data).hexdigest()
    assert (found.line(2999), found.origin.simulated, found.origin.warnings) == (3002, True, ())


def test_name_of_an_archive_changes_nothing(write):
    np.testing.assert_array_equal(read_columns(write("a.xz", "".join(LINES))).values[1], VALUES[:, 1])


def test_lines_are_counted_past_empty_ones_and_comments(write):
    found = read_columns(write("a.csv", HEAD + "".join([*LINES[:1500], "\n", "# 1,2\n", *LINES[1500:]])))
    assert [found.line(row) for row in (1499, 1500)] == [1502, 1505]
    assert "line 1504: taken as a comment" in found.origin.warnings[0]


@pytest.mark.parametrize("ending", ["\n", ",\n"])
@pytest.mark.parametrize(("slip", "message"), [("1,2x", "not a plain number"), ("1,2,5", "has 3 cells")])
def test_slip_deep_in_a_file_is_named_by_its_line(slip, message, ending, write):
    content = HEAD + "".join([*LINES[:2500], slip + "\n", *LINES[2500:]]).replace("\n", ending)
    with pytest.raises(InputError, match=f"line 2503: .*{message}"):
        read_columns(write("a.csv", content))


def test_too_many_numbers_or_too_long_a_line_are_refused(write, monkeypatch):
    with pytest.raises(InputError, match="letters in one line"):
        read_columns(write("a.csv", "1.5," * 50_000))
    monkeypatch.setattr(columns, "MAX_NUMBERS", 5999)
    with pytest.raises(InputError, match="6,000 numbers are past the limit"):
        read_columns(write("a.csv", "".join(LINES)))
