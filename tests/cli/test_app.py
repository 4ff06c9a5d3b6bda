import json
import os
import re
import subprocess
import sys

import pytest

from scopedyn.cli import app
from scopedyn.procedures.oscilloscope import characterisation


def run(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, env=os.environ | environment, check=False)


def test_help_and_the_bare_package_import_no_numerics():
    done = run("-X", "importtime", "-m", "scopedyn", "--help")
    assert b"characterise" in done.stdout
    assert b"numpy" not in done.stderr


def test_help_shows_each_commands_whole_summary(cli):
    shown = " ".join(cli("--help").out.split())
    for command in app.app.registered_commands:
        assert " ".join(command.callback.__doc__.split("\n\n")[0].split()) in shown


@pytest.mark.parametrize("arguments", [["--help"], ["inspect", "scope/s11.s1p"], ["inspect", "absent.csv"]])
def test_a_closed_pipe_does_not_say_that_the_item_fails(arguments, measurements):
    reading, writing = os.pipe()
    os.close(reading)
    command = [
        sys.executable,
        "-m",
        "scopedyn",
        *(str(measurements / own) if "/" in own else own for own in arguments),
    ]
    done = subprocess.run(command, stdout=writing, stderr=writing, check=False)
    os.close(writing)
    assert done.returncode == 141


def test_windows_arguments_are_expanded_once(write, tmp_path, monkeypatch):
    for name in ("shot1.trc", "shot[1].trc", "~$shot1.trc"):
        write(name, "")
    passed = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(app, "_ON_WINDOWS", True)
    monkeypatch.setattr(app, "app", lambda arguments, prog_name: passed.extend(arguments))
    monkeypatch.setattr(sys, "argv", ["scopedyn", "shot[1].trc", "*t1.trc", "none*"])
    with pytest.raises(SystemExit):
        app.main()
    assert passed == ["shot[1].trc", "shot1.trc", "none*"]


def test_a_legacy_console_and_locale_change_nothing_but_the_spelling(measurements, write):
    path = write("Łódź.s1p", (measurements / "scope/s11.s1p").read_bytes())
    strict = (
        "-X",
        "warn_default_encoding",
        "-m",
        "scopedyn",
        "inspect",
        path,
    )
    done = run(*strict, PYTHONIOENCODING="ascii")
    assert b"50 ohm" in done.stdout
    assert not re.search(rb"scopedyn[/\\]\w+[/\\][\w/\\]+\.py:\d+: EncodingWarning", done.stderr)
    assert json.loads(run(*strict, "--json", PYTHONIOENCODING="cp437").stdout)["inputs"][0]["file"] == str(
        path
    )


def test_demo_writes_the_report_and_keeps_an_edited_example(cli, write, measurements, tmp_path):
    own = (measurements / "scope/scope.toml").read_text(encoding="utf-8").replace("Example 3 GHz", "My")
    write("scope/scope.toml", own)
    done = cli("demo", tmp_path)
    assert done.status == 0
    assert str(tmp_path / "report" / "report.html") in done.out
    assert "My oscilloscope" in (tmp_path / "report/report.html").read_text(encoding="utf-8")
    offered = [tmp_path / line.split()[2] for line in done.out.splitlines() if line.startswith("  scopedyn")]
    assert len(offered) == 4
    assert all(map(os.path.exists, offered))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("scope/gain.csv", {"kind": "gain", "points": 42, "first_hz": 1e6, "last_hz": 5e9}),
        ("scope/s11.s1p", {"kind": "network", "ports": 1, "points": 409, "last_hz": 4e9}),
        ("generator/shots/+2kV/shot1.csv", {"kind": "waveform"}),
    ],
)
def test_inspect_tells_the_kind_of_file_and_shows_it(cli, measurements, tmp_path, name, expected):
    result = cli("inspect", measurements / name, "--json", "--out", tmp_path).json
    assert {key: result[key] for key in expected} == expected
    assert "How it was read" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for record in result.get("records", ()):
        assert (record["samples"], record["interval"], record["start"]) == pytest.approx(
            (900, 1e-10, -1e-8), abs=0, rel=1e-9
        )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "no gain data"),
        (["nowhere.toml"], "no such file"),
        (["--bogus"], "No such option"),
        (["@", "--trials", "1000"], "needs a stated correlation"),
        (["@", "--trials", "1e12", "--correlation", "full"], "past the limit"),
        (["@", "--window", "1ms"], "past the limit"),
        (["@", "--voltage", "4"], "no charging voltage"),
        (["@", "--pdf"], "Add --out"),
    ],
)
def test_bad_usage_gives_status_2(cli, measurements, arguments, words):
    done = cli(
        "characterise", *(measurements / "scope/scope.toml" if word == "@" else word for word in arguments)
    )
    assert (done.status, done.out) == (2, "")
    assert words in done.err


def test_a_fault_of_the_program_is_not_reported_as_a_failed_item(cli, monkeypatch):
    monkeypatch.setattr(characterisation, "characterise", lambda **_: 1 / 0)
    assert cli("characterise").status == 3
