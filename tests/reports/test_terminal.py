"""Tables in a narrow terminal."""

import io

import pytest

from scopedyn import evaluate_budget
from scopedyn.reports import publish
from scopedyn.reports.render import terminal


class Screen(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("columns", [65, 72, 80])
def test_a_budgets_names_and_figures_stay_whole(measurements, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setenv("TERM", "unknown")
    result, screen = evaluate_budget(measurements / "human_esd/peak.toml"), Screen()
    terminal.show(publish.document_of(result), screen)
    shown = screen.getvalue()
    assert max(map(len, shown.splitlines())) <= columns
    assert all(row.source in shown and f"{row.share_percent:.1f}\n" in shown for row in result.rows)
