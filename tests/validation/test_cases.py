import pkgutil
from importlib import import_module

import pytest

import scopedyn.validation
from scopedyn.pulses import landmarks
from scopedyn.validation import run


@pytest.mark.parametrize("group", run.GROUPS)
def test_every_published_and_analytic_case_is_met(group):
    checks = list(import_module(f"scopedyn.validation.{group}").checks())
    assert checks
    assert [check for check in checks if not check.passed] == []


def test_the_command_runs_every_group():
    modules = {module.name for module in pkgutil.iter_modules(scopedyn.validation.__path__)}
    assert modules - {"check", "run"} == set(run.GROUPS)


@pytest.fixture
def one_group(monkeypatch):
    monkeypatch.setattr(run, "GROUPS", {"oscilloscope": ""})


@pytest.mark.usefixtures("one_group")
def test_validate_fails_when_the_software_is_wrong(cli, monkeypatch, tmp_path):
    right = landmarks.crossing
    monkeypatch.setattr(landmarks, "crossing", lambda curve, level, *rest: right(curve, 1.001 * level, *rest))
    done = cli("validate", "--out", tmp_path)
    assert done.status == 1
    assert "Ideal pulse at 4 kV: rise time" in done.out
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("FAIL", "8.11019e-10", "numpy"))


@pytest.mark.usefixtures("one_group")
def test_validate_fails_when_a_group_cannot_run(cli, monkeypatch):
    monkeypatch.setattr(landmarks, "crossing", None)
    done = cli("validate", "--json")
    assert (done.status, done.json["verdict"]) == (1, "fail")
