import math
import subprocess

import pytest
from openpyxl import load_workbook

from scopedyn.procedures.budget import evaluate_budget
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.rows import type_a, type_b

HOSTILE = ['=HYPERLINK("x")', "<script>alert(1)</script>", "+1+1", "@SUM(A1) $x^$"]


def tangled(limit=0.3):
    """Return a budget with a model, a shared input, simultaneous readings and a stated correlation."""
    a, b = type_a("a", [1.0, 1.4, 0.7, 1.2]), type_a("b", [0.5, 1.0, 0.3, 0.7])
    shared = type_b("shared", value=2, half_width=limit, dof=12)
    c, d = (type_b(name, standard_uncertainty=0.1) for name in "cd")
    inner = Budget("inner", [shared, a, c], model="shared * a + c")
    return Budget(
        "y",
        [inner, shared, b, d],
        model="inner / shared^2 - b + d",
        correlations={(a, b): None, (c, d): -0.4},
    )


def test_libreoffice_recalculates_the_reported_totals_and_follows_an_edit(program, measurements, tmp_path):
    soffice, folder = program("soffice"), measurements / "human_esd"
    results = {
        "nested": evaluate_budget(folder / "i30.toml"),
        "mixed": evaluate_budget(
            folder / "printed_rise_time.csv", estimate="0.8 ns", unit="%", coverage=0.99
        ),
        "tangled": evaluate_budget(tangled(), coverage=0.95),
        "normal": evaluate_budget(
            Budget("y", [type_b(name, half_width="1 fA") for name in HOSTILE], unit="A"), coverage=0.95
        ),
    }
    for name, result in results.items():
        result.save(tmp_path, xlsx=True)
        (tmp_path / "report.xlsx").rename(tmp_path / f"{name}.xlsx")
    edited = load_workbook(tmp_path / "tangled.xlsx")
    next(row for row in edited.active.iter_rows() if row[0].value == "shared")[3].value = 0.9
    edited.save(tmp_path / "edited.xlsx")
    results["edited"] = evaluate_budget(tangled(0.9), coverage=0.95)

    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [
        soffice,
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        tmp_path / "out",
        *tmp_path.glob("*.xlsx"),
    ]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    for name, result in results.items():
        sheet, fields = (
            load_workbook(tmp_path / "out" / f"{name}.xlsx", data_only=True).active,
            result.to_dict(),
        )
        live = [
            math.inf if sheet[f"B{line}"].value == "∞" else sheet[f"B{line}"].value for line in (6, 7, 8, 9)
        ]
        reported = [fields["combined"], fields["effective_dof"] or math.inf, fields["k"], fields["expanded"]]
        assert live == pytest.approx(reported, rel=1e-9, abs=0), name


def test_users_text_stays_text(tmp_path):
    budget = Budget(HOSTILE[0], [type_b(name, half_width=1, unit="=A1") for name in HOSTILE])
    evaluate_budget(budget, trials=1000).save(tmp_path, xlsx=True)
    cells = [
        cell for sheet in load_workbook(tmp_path / "report.xlsx") for row in sheet.iter_rows() for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value in (*HOSTILE, "=A1")} == {"s"}
    assert not any("HYPERLINK" in cell.value for cell in cells if cell.data_type == "f")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "&lt;script&gt;" in page
    assert "<script" not in page
