import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.reports.document import Figure
from scopedyn.workbench.plots import Curve, plot_of


@pytest.fixture(scope="module")
def noise():
    return np.random.default_rng(0).random(10_000_000)


@given(st.integers(0, 9_999_999), st.integers(1, 10**7), st.integers(1, 10**7), st.sampled_from([-5.0, 5.0]))
def test_one_sample_in_ten_million_stays_in_every_view_that_holds_it(noise, place, before, after, peak):
    was, noise[place] = noise[place], peak
    drawn = Curve(noise, -3.0, 0.1, "", "").between(0.1 * (place - before) - 3, 0.1 * (place + after) - 3)
    noise[place] = was
    assert len(drawn["x"]) < 1500
    assert drawn["x"][drawn["y"].index(peak)] == pytest.approx(0.1 * place - 3, abs=1e-4)


def test_the_axis_makes_room_for_a_curve_beyond_what_was_drawn():
    plot = plot_of(
        Figure("", "", lambda ax: ax.plot([0, 2], [0, 1])), [Curve(np.array([0, 9.0, 0]), 0, 1, "", "")]
    )
    assert json.loads(plot.json)["layout"]["yaxis"]["range"] == pytest.approx([-0.45, 9.45])


def test_a_reports_figure_becomes_the_same_points_with_its_text_as_text():
    def draw(ax):
        ax.semilogx([1, 10, 100], [3, np.nan, 5], label="<a href=x>name</a>")
        ax.axhline(4, color="grey")
        ax.set(xlim=(1, 100), xlabel="f")
        ax.legend()

    spec = json.loads(plot_of(Figure("", "", draw)).json)
    curve, level, legend = spec["data"]
    assert (curve["x"], curve["y"]) == ([1, 10, 100], [3, None, 5])
    assert (level["x"], level["y"]) == (pytest.approx([1, 100]), pytest.approx([4, 4]))
    assert legend["name"] == "&lt;a href=x&gt;name&lt;/a&gt;"
    assert (spec["layout"]["xaxis"]["type"], spec["layout"]["xaxis"]["range"]) == ("log", [0, 2])
