"""The examples in the docs run, in a copy of the example measurements."""

import doctest
import pkgutil
import re
import shlex
from importlib import import_module
from pathlib import Path

import matplotlib
import pytest

import scopedyn

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


@pytest.fixture
def examples(tmp_path, monkeypatch):
    scopedyn.copy_examples(tmp_path)
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")


@pytest.mark.usefixtures("examples")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name
)
def test_the_commands_run(page, cli):
    for line in "".join(blocks(page, "console")).splitlines():
        command, *arguments = shlex.split(line)
        done = cli(*arguments)
        assert (command, done.status, done.err) == ("scopedyn", 0, ""), line


@pytest.mark.usefixtures("examples")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_python_runs(page, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_docstrings_examples_hold():
    names = [module.name for module in pkgutil.walk_packages(scopedyn.__path__, "scopedyn.")]
    results = [doctest.testmod(import_module(name)) for name in names if name != "scopedyn.__main__"]
    assert sum(result.attempted for result in results) > 10
    assert sum(result.failed for result in results) == 0


def test_ci_runs_the_readmes_test_command():
    command = next(line for line in "".join(blocks(PAGES[0], "sh")).splitlines() if "pytest" in line)
    assert command in (ROOT / ".ci/run").read_text(encoding="utf-8")
