"""What a standard's file says beside its metrics."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scopedyn
from scopedyn.loaders.standards.files import load_standard, standard_files
from scopedyn.loaders.standards.ratio import ratio_of


def ranges(name, voltage):
    return {key: (own.lower, own.upper) for key, own in load_standard(name)[0].at(voltage).items()}


@pytest.mark.parametrize(
    ("name", "voltage", "expected"),
    [
        ("iec61000-4-4:50ohm", -2000, [(900, 1100), (3.5e-9, 6.5e-9), (35e-9, 65e-9)]),
        ("IEC 61000-4-4: 1000 Ω", 2000, [(1520, 2280), (3.5e-9, 6.5e-9), (35e-9, 150e-9)]),
        ("iec61000-4-5:1.2/50", 500, [(450, 550), (0.84e-6, 1.56e-6), (40e-6, 60e-6), (None, 30)]),
        ("iec61000-4-5:8/20", 4000, [(1800, 2200), (6.4e-6, 9.6e-6), (16e-6, 24e-6), (None, 30)]),
        ("js-001:short", 1000, [(0.6003, 0.7337), (2e-9, 10e-9), (130e-9, 170e-9), (None, 15)]),
        ("js-001:500ohm", -4000, [(1.5, 2.2), (5e-9, 25e-9)]),
        ("js-001:500ohm", 2000, [(5e-9, 25e-9)]),
        ("js-002", 500, []),
        ("step", 1, []),
    ],
)
def test_limits_at_a_level(name, voltage, expected):
    found = np.array(list(ranges(name, voltage).values()), dtype=float)
    np.testing.assert_allclose(found, np.array(expected, dtype=float), rtol=1e-9)


def test_no_limit_that_comes_with_the_package_passes_for_verified_or_for_the_laboratorys():
    standards = [load_standard(name)[0] for name in standard_files()]
    limits = [own for standard in standards for own in (*standard.limits.values(), standard.voltage) if own]
    assert {own.standing for own in limits} == {"two_sources", "one_source", "unverified"}


def test_limits_that_are_taken_over_keep_their_standing(write):
    text = 'based_on = "js-001:short"\nname = "Ours"\n[limits]\nringing = { upper = 10 }'
    own = load_standard(write("own.toml", text))[0]
    assert (own.limits["ringing"].standing, own.limits["peak"].standing) == ("own", "one_source")
    assert "not been checked" in own.checked
    assert "the repetition rate" in own.not_measured


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[limits]\npeak = { levels = [{ voltage = 500 }] }", "no usable limits"),
        ("[limits]\npeak = { levels = [{ voltage = 5, upper = 1 }, { voltage = -5, upper = 2 }] }", "twice"),
        ("[limits]\npeak = { lower = 2, upper = 1 }", "no usable limits"),
        ('[limits]\nwidth = { upper = "1 ns", standing = "sure" }', "not a known standing"),
        ('[landmarks]\npeak = { kind = "value", at = "peak" }', "no landmark"),
        ('[landmarks]\nx = { kind = "below", from = "peak", about = "x" }', "not a known landmark"),
        ('[landmarks]\nx = { kind = "settled", about = "peak", within = 2, after = "t50" }', "no band"),
    ],
)
def test_a_faulty_file_is_refused(write, text, message):
    with pytest.raises(scopedyn.InputError, match=message):
        load_standard(write("own.toml", f'based_on = "js-002"\nname = "Ours"\n{text}'))


@given(name=st.sampled_from(["step", "js-001:short", "js-001:500ohm"]), data=st.data())
def test_a_damaged_file_is_read_or_refused(tmp_path, name, data):
    words = re.split(r'("[^"\n]*"|\d+)', standard_files()[name].read_text(encoding="utf-8"))
    others = st.sampled_from([*words[1::2], "0", "-1", "1e999", "nan", "[]", "{}", "true", '""'])
    words[2 * data.draw(st.integers(0, len(words) // 2 - 1)) + 1] = data.draw(others)
    (tmp_path / "own.toml").write_text("".join(words), encoding="utf-8")
    try:
        standard = load_standard(tmp_path / "own.toml")[0]
    except scopedyn.InputError as error:
        assert "own.toml" in str(error)  # noqa: PT017
    else:
        assert standard.metrics.names


@pytest.mark.parametrize("text", ["0.001", "0", "1:0", "-10", "ten", "1:2:3", "nan", "1e400 dB"])
def test_what_is_no_ratio_is_refused(text):
    with pytest.raises(scopedyn.InputError, match="no ratio"):
        ratio_of(text)
