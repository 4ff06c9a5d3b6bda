from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn import evaluate_budget
from scopedyn.core.errors import InputError
from scopedyn.workbench.grid import HEADINGS, Grid, line_of, pasted

BY_HAND = """# Unser Budget
Quelle;Wert;Einheit;Verteilung;k
Kette;  0,6;%;normal;2
# geschätzt
Spitze;0,4;%;normal;1
"""
NEW = line_of(HEADINGS) + "\n"


def test_one_cell_changes_one_line():
    assert Grid.of(BY_HAND).with_block(2, 1, [["0,5"]]) == BY_HAND.replace("0,4", "0,5")


def test_an_emptied_row_goes_and_the_comments_stay():
    assert Grid.of(BY_HAND).with_block(1, 0, [[""] * 5]) == BY_HAND.replace("Kette;  0,6;%;normal;2\n", "")


def test_pasted_rows_go_under_their_own_headings_in_any_language(write):
    headings, *rows = pasted("k\tSource\tUnit\tValue\tdof\r\n2\tCable\t%\t2,4\t9\r\n")
    result = evaluate_budget(write("b.csv", Grid.of(BY_HAND).with_named(headings, rows)))
    assert result.combined == pytest.approx((0.3**2 + 0.4**2 + 1.2**2) ** 0.5)
    assert (result.rows[2].source, result.rows[2].dof) == ("Cable", 9)


def test_a_heading_that_states_a_unit_is_not_taken_for_one_that_does_not():
    text = Grid.of(BY_HAND).with_named(["Source", "Value (dB)"], [["Cable", "0,1"]])
    assert text.splitlines()[-1] == "Cable;;;;;0,1"


@pytest.mark.parametrize("name", ["=1+1", "#2 cable", 'The "long", thin one', "@sum"])
def test_a_name_stays_a_name(write, name):
    text = Grid.of(NEW).with_block(
        1, 0, [[name, "1", "%", "normal", "1"], ["Other", "1", "%", "normal", "1"]]
    )
    assert text.splitlines()[1][0] not in "=@"
    assert evaluate_budget(write("b.csv", text)).rows[0].source == name


def test_a_row_is_never_turned_into_a_comment():
    with pytest.raises(InputError, match="is a comment"):
        Grid.of(BY_HAND).with_block(1, 0, [["# Kette"]])


def test_a_cell_of_several_lines_is_left_to_the_text_editor():
    assert Grid.of(NEW + '"Two\nlines",1,%,normal,1\n') is None


@given(st.text(alphabet='ab1.,;"\t\n #=', max_size=60))
def test_any_paste_is_laid_in_or_refused(text):
    with suppress(InputError):
        if block := pasted(text):
            grid = Grid.of(Grid.of(NEW).with_block(1, 0, block))
            assert [grid.cells(row)[: len(own)] for row, own in enumerate(block, 1)] == block
