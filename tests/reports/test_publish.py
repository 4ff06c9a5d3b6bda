import os
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from scopedyn.core.errors import InputError
from scopedyn.core.origin import InputFile
from scopedyn.procedures.oscilloscope.characterisation import characterise
from scopedyn.reports.files import write_files


@pytest.fixture(scope="module")
def result(measurements):
    return characterise(measurements / "scope/scope.toml", name="<b>[red]$1</style>\x1b[2J")


def test_an_interrupted_write_leaves_earlier_outputs_whole_and_nothing_else(tmp_path, monkeypatch):
    write_files(tmp_path, {"a": b"old", "b": b"old"})
    calls = []

    def interrupt(_):
        calls.append(1)
        if len(calls) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_files(tmp_path, {"a": b"new", "b": b"new"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a": b"old", "b": b"old"}


def test_an_output_never_replaces_an_input_and_a_bad_folder_is_named(write, tmp_path):
    path = write("result.json", "mine")
    with pytest.raises(InputError, match="replace one of the inputs"):
        write_files(tmp_path, {"result.json": b"new"}, [InputFile("x", "", resolved=Path(path).resolve())])
    with pytest.raises(InputError, match="cannot be written"):
        write_files(path, {"a": b"new"})
    assert path.read_text(encoding="utf-8") == "mine"


def test_the_report_is_self_contained_in_order_and_keeps_a_name_as_text(result, tmp_path):
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    order = [
        page.index(f"<h2>{title}") for title in ("For your budget", "Assumptions", "Envelope", "The pulse")
    ]
    assert order == sorted(order)
    assert page.count('src="data:image/svg+xml') == page.count("src=") == 9
    assert (page.count("</style>"), page.count("<b>"), page.count("http")) == (1, 0, 1)
    assert "SIMULATED DATA" in page


def test_a_result_shows_as_text_and_in_a_notebook(result):
    assert "<b>[red]$1</style> [2J" in repr(result)
    assert "<th" in result._repr_html_()
    assert "<b>" not in result._repr_html_()


def test_a_plot_is_drawn_on_the_callers_axes(result):
    ax = Figure().add_subplot()
    assert result.plot("pulse", ax) is ax
    assert max(ax.lines[0].get_ydata()) == pytest.approx(14.92, abs=0.01)
    with pytest.raises(InputError, match='Did you mean "residuals"'):
        result.plot("residual", ax)
