import tomllib
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.workbench.keys import shown, typed, value_at, with_value

BY_HAND = """# Written by hand.
Transfer-Impedance = "0.2 ohm"   # measured in May
chain = [
  "a.s2p",  # the target
  "b#2.s2p",
]

[[levels]]
# The first level.
voltage = "2 kV"

# The second level.
[[levels]]
voltage = '4 kV'  # the last
"""
COMMENTS = [
    "Written by hand",
    "measured in May",
    "the target",
    "The first level",
    "The second level",
    "the last",
]


def test_a_change_touches_only_its_value_in_whatever_spelling():
    assert with_value(BY_HAND, ["transfer_impedance"], "2 ohm") == BY_HAND.replace("0.2 ohm", "2 ohm")


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        (["transfer_impedance"], None),
        (["chain"], ["c.s2p"]),
        (["levels", 0], None),
        (["levels", 2], {"voltage": "8 kV"}),
        (["levels", 0, "set_aside", "shots/a.b.csv"], "clipped"),
        (["equipment", 0], {"name": "Scope"}),
        (["lab", "name"], "Lab"),
        (["scope"], "scope.toml"),
    ],
)
def test_every_comment_outlives_a_change(keys, value):
    after = with_value(BY_HAND, keys, value)
    assert all(after.count(f"# {comment}") == 1 for comment in COMMENTS)
    assert value_at(tomllib.loads(after), keys) == ({"voltage": "4 kV"} if keys == ["levels", 0] else value)


def test_levels_written_in_one_line_take_a_new_one():
    after = with_value('levels = [{ voltage = "2 kV" }]\n', ["levels", 1], {"voltage": "4 kV"})
    assert tomllib.loads(after) == {"levels": [{"voltage": "2 kV"}, {"voltage": "4 kV"}]}


@given(st.text(min_size=1), st.text(min_size=1))
def test_any_text_is_stored_as_that_text_and_nothing_else(key, text):
    expected = tomllib.loads(BY_HAND)
    expected["levels"][1]["set_aside"] = {key: text}
    assert tomllib.loads(with_value(BY_HAND, ["levels", 1, "set_aside", key], text)) == expected


@given(
    st.lists(st.sampled_from(["levels", "voltage", "chain", "lab", 0, 1, 2, 7, -1]), min_size=1, max_size=4)
)
def test_any_keys_are_set_or_refused(keys):
    with suppress(InputError):
        assert value_at(tomllib.loads(with_value(BY_HAND, keys, "x")), keys) == "x"


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("8", "value", 8),
        ("0.95", "value", 0.95),
        ("0012", "value", "0012"),
        ("1.10", "value", "1.10"),
        ("8", "text", "8"),
        ("false", "switch", False),
        ("4.03 kV; 4010", "list", ["4.03 kV", 4010]),
        ("1.csv; 2", "files", ["1.csv", "2"]),
    ],
)
def test_what_is_typed_comes_back_as_it_was_typed(text, kind, value):
    assert (typed(text, kind), shown(value)) == (value, text)
