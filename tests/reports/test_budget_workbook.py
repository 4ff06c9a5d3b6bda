import contextlib
import io
import math
import random
import subprocess

import pytest
from openpyxl import load_workbook

from scopedyn.core.errors import InputError
from scopedyn.procedures.budget import evaluate_budget
from scopedyn.reports.document import Cell, Document, Section, Table
from scopedyn.reports.layouts.budget.report import workbook
from scopedyn.reports.layouts.budget.workbook import live_sheet
from scopedyn.reports.render.xlsx import as_xlsx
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


def mixed():
    """Return a budget of power whose correlated rows have unlike degrees of freedom, and nearly cancel."""
    rows = [
        type_b("Total", standard_uncertainty="1 %", dof=4),
        type_b("# 2", standard_uncertainty="0.9 %", dof=9, sensitivity=-1),
        type_b("Total", reflections=[0.01, 0.01]),
        type_b("1.5", half_width="2 K", sensitivity="-0.005 uW/K"),
    ]
    return Budget("P [1]", rows, estimate="1 mW", correlations={tuple(rows[:2]): 0.99})


@pytest.fixture
def results(measurements, tmp_path):
    """Return results by name, each saved as NAME.xlsx."""
    folder = measurements / "human_esd"
    hostile = Budget("y", [type_b(name, half_width="1 fA") for name in HOSTILE], unit="A")
    found = {
        "nested": evaluate_budget(folder / "i30.toml", k=3),
        "relative": evaluate_budget(
            folder / "printed_rise_time.csv", estimate="0.8 ns", unit="%", coverage=0.99
        ),
        "tangled": evaluate_budget(tangled(), coverage=0.95),
        "mixed": evaluate_budget(mixed()),
        "normal": evaluate_budget(hostile, coverage=0.95),
    }
    for name, result in found.items():
        (tmp_path / f"{name}.xlsx").write_bytes(workbook(result))
    return found


def near(value):
    return pytest.approx(value, rel=1e-9, abs=0) if isinstance(value, float) else value


def assert_reads_back(path, result, **options):
    back = evaluate_budget(path, **options)
    for name in ("estimate", "combined", "effective_dof", "k", "expanded", "expanded_percent", "type_a"):
        assert getattr(back, name) == near(getattr(result, name)), (path.name, name)
    assert (back.name, back.unit) == (result.name, result.unit)
    assert [row.source for row in back.rows] == [row.source for row in result.budget.inputs]
    assert set(back.warning_codes) <= {*result.warning_codes, "no_unit"}


def test_a_workbook_reads_back(results, tmp_path):
    for name, result in results.items():
        assert_reads_back(tmp_path / f"{name}.xlsx", result)


def test_libreoffice_finds_every_stored_value_and_follows_an_edit(program, results, tmp_path):
    soffice, bare = program("soffice"), tmp_path / "bare"
    bare.mkdir()
    for name in results:
        load_workbook(tmp_path / f"{name}.xlsx").save(bare / f"{name}.xlsx")  # This drops the stored values.
    edited = load_workbook(tmp_path / "tangled.xlsx")
    next(row for row in edited.active.iter_rows() if row[0].value == "shared")[3].value = 0.9
    edited.save(bare / "edited.xlsx")
    edited.active["G15"], edited.active["P15"] = 5, 0.5
    edited.save(bare / "typed_over.xlsx")
    changed = evaluate_budget(tangled(0.9), coverage=0.95)
    (tmp_path / "edited.xlsx").write_bytes(workbook(changed))

    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [soffice, profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "out"]
    subprocess.run([*command, *bare.iterdir()], check=True, capture_output=True, timeout=300)
    for name, result in (results | {"edited": changed}).items():
        ours, theirs = (
            {
                cell.coordinate: cell.value
                for row in load_workbook(path, data_only=True).active
                for cell in row
            }
            for path in (tmp_path / f"{name}.xlsx", tmp_path / "out" / f"{name}.xlsx")
        )
        live = [cell for cell in ours if cell not in ("C6", "C7", "C8", "C9")]
        assert {cell: theirs.get(cell) for cell in live} == {cell: near(ours[cell]) for cell in live}, name
        assert_reads_back(tmp_path / "out" / f"{name}.xlsx", result)
    assert evaluate_budget(tmp_path / "out" / "typed_over.xlsx").warning_codes[:2] == (
        "not_used",
        "total_disagrees",
    )


def test_several_budgets_share_a_workbook(results, tmp_path):
    names = {"+4 kV: peak/I30": "+4 kV peak I30", "summary": "summary (2)"}
    own = dict(zip(names, (results["nested"], results["mixed"]), strict=True))
    sheets = [live_sheet(result, name) for name, result in own.items()]
    (tmp_path / "all.xlsx").write_bytes(as_xlsx(Document("All", []), sheets))
    for name, result in own.items():
        assert_reads_back(tmp_path / "all.xlsx", result, sheet=names[name])


@pytest.mark.parametrize(
    ("cell", "value", "shown"),
    [
        ("14.90 A", 14.9, '0.00" A"'),
        ("+3.2 %", 3.2, '+0.0" %";-0.0" %"'),
        ("−0.005", -0.005, "0.000"),
        ("± 25 ps", 25, '"± "0" ps"'),
        ("1.5e-7", 1.5e-7, "0.0E+00"),
        ("100,000", 100_000, "#,##0"),
        (Cell("1.23 m/s", 1.2345), 1.2345, '0.00" m/s"'),
        (Cell("√3", math.sqrt(3)), math.sqrt(3), "0.000"),
        *((text, text, "General") for text in ("007", "3 shots", "2024-01-02", "1.2.3", "1e999", "1" * 20)),
    ],
)
def test_a_number_is_stored_as_one_and_shown_as_it_was(cell, value, shown):
    document = Document("T", [Section("", [Table(["Name", "Figure"], [["12", cell]])], brief=True)])
    name, figure = load_workbook(io.BytesIO(as_xlsx(document))).active[4][:2]
    assert (name.value, figure.value, figure.number_format) == ("12", pytest.approx(value), shown)


def test_a_small_negative_contribution_has_a_format_that_keeps_its_sign():
    budget = Budget("y", [type_b("x", standard_uncertainty="1 ps", sensitivity=-0.005)])
    cell = load_workbook(io.BytesIO(workbook(evaluate_budget(budget))), data_only=True).active["I15"]
    assert (cell.value, cell.number_format) == (-0.005, "0.000E+00")


def test_a_damaged_live_sheet_gives_a_result_or_a_refusal(tmp_path):
    sheet = load_workbook(
        io.BytesIO(workbook(evaluate_budget(mixed(), coverage=0.95))), data_only=True
    ).active
    cells = [["" if value is None else str(value) for value in row] for row in sheet.values]
    draw, read = random.Random(0), 0
    for _ in range(150):
        rows = [list(row) for row in cells if draw.random() > 0.02]
        for _ in range(3):
            row = draw.choice(rows)
            row[draw.randrange(10)] = draw.choice(
                ["", "0", "-1", "15", "1e300", "x", "Source", "dB", "t", "∞"]
            )
        (tmp_path / "b.csv").write_text("\n".join(map("\t".join, rows)), "utf-8")
        with contextlib.suppress(InputError):
            assert math.isfinite(evaluate_budget(tmp_path / "b.csv").expanded)
            read += 1
    assert 20 < read < 150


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
