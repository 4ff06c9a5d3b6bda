import subprocess
import sys
import tomllib

import pytest

from tests.workbench.driving import ROOT, Client


@pytest.mark.parametrize(
    ("watched", "cause"), [("none", "there is no such folder"), (".", "the workbench's own")]
)
def test_a_watched_folder_that_cannot_be_is_refused(cli, tmp_path, watched, cause):
    done = cli("app", tmp_path, "--watch", tmp_path / watched, "--no-browser")
    assert (done.status, done.out, cause in done.err) == (2, "", True)


def test_the_shortcut_opens_the_browser_with_no_console_and_ends_on_quit(tmp_path):
    entry = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["gui-scripts"]
    module, function = entry["scopedyn-app"].split(":")
    code = (
        "import os, sys, webbrowser\n"
        "sys.stdout = sys.stderr = None\n"
        "webbrowser.open = lambda address: os.write(1, f'{address}\\n'.encode())\n"
        f"from {module} import {function}; {function}()"
    )
    command = [sys.executable, "-c", code, tmp_path / "new"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as process:
        try:
            client = Client(process.stdout.readline().strip())
            assert "This folder holds nothing yet" in client.text("")
            assert client.do("add_examples") is None
            assert "Example 3 GHz oscilloscope" in client.text("")
            client.do("end")
            assert process.wait(30) == 0
        finally:
            process.kill()


def test_other_commands_import_nothing_of_the_workbench():
    code = "import sys, scopedyn.cli.app; print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT
    ).stdout.split()
    assert "scopedyn.cli.workbench" in modules
    assert not {"scopedyn.workbench", "starlette", "uvicorn", "plotly", "tomlkit"} & set(modules)
