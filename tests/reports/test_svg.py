import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.reports.document import Figure
from scopedyn.reports.render.plotting import as_svg


def parts(draw):
    root = ElementTree.fromstring(as_svg(Figure("name", "caption", draw)))
    return [list(root.iterfind(f".//{{*}}{tag}")) for tag in ("text", "path")]


@given(st.floats(-3, 4), st.floats(-20, 20), st.booleans())
def test_a_reader_gets_the_data_back_from_the_grid_and_its_labels(size, offset, logarithmic):
    x = 10**size * (offset + np.array([0, 0.3, 1.0]))
    y = (
        10 ** np.array([-3.5, -1, 0.2])
        if logarithmic
        else 10**size * np.array([offset, offset + 1, offset - 2])
    )
    texts, paths = parts(lambda ax: (ax.semilogy if logarithmic else ax.plot)(x, y, color="red"))
    line = next(path for path in paths if path.get("stroke") == "red")
    drawn = np.array(re.findall(r"(-?[\d.]+) (-?[\d.]+)", line.get("d")), dtype=float).T
    grid = paths[0].get("d")
    lines = re.findall(r"M([\d.]+) [\d.]+V", grid), re.findall(r"M[\d.]+ ([\d.]+)H", grid)
    for places, anchor, at, data in zip(lines, ("middle", "end"), drawn, (x, y), strict=True):
        labels = np.array(
            [t.text.replace("−", "-") for t in texts if t.text and t.get("text-anchor") == anchor], float
        )
        scaled = np.log10 if logarithmic and data is y else np.asarray
        read = np.polyval(np.polyfit(np.array(places, float), scaled(labels), 1), at)
        # Places are rounded to a tenth of a point, on an axis of 150 points or more.
        assert read == pytest.approx(scaled(data), abs=3e-3 * np.ptp(scaled(data)))


def test_a_label_stays_text_and_a_gap_in_the_data_stays_open():
    name = '<script>"a" & $b$</script>'

    def draw(ax):
        ax.plot([0, 1, 2, 3, 4], [0, 1, np.nan, 1, 0], color="red", label=name)
        ax.legend()

    texts, paths = parts(draw)
    assert name in [text.text for text in texts]
    assert re.sub("[^ML]", "", next(p for p in paths if p.get("stroke") == "red").get("d")) == "MLML"


@pytest.mark.parametrize(
    "draw",
    [
        lambda ax: ax.barh(["a", "b"], [1, 2]),
        lambda ax: ax.plot([0, 1], [0, 1], drawstyle="steps"),
        lambda ax: ax.plot([0, 1], [1e-12, 2e-12]),
    ],
)
def test_a_richer_plot_is_drawn_by_matplotlib(draw):
    assert b'id="axes_1"' in as_svg(Figure("name", "caption", draw))


def test_the_two_main_reports_import_neither_matplotlib_nor_scipys_submodules(measurements, tmp_path):
    code = (
        "import sys, scopedyn\n"
        "scopedyn.characterise('scope/scope.toml').save(sys.argv[1])\n"
        "scopedyn.calibrate('generator/job.toml').save(sys.argv[1])\n"
        "print([m for m in ('matplotlib', 'scipy.special', 'scipy.fft', 'scipy.signal') if m in sys.modules])"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, tmp_path], cwd=measurements, capture_output=True, text=True
    )
    assert done.stdout.strip() == "[]", done.stderr
