import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The matrices are small, so the threads of a linear algebra library would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "quick", max_examples=25, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("long", settings.get_profile("quick"), max_examples=3000, derandomize=False)
settings.load_profile("quick")


def absent(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and other people's files, which lies beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "cases").is_dir():
        absent("the reference data are not beside the checkout, in ../shared")
    return folder


@pytest.fixture(scope="session")
def measurements():
    return ROOT / "measurements"


@pytest.fixture(scope="session")
def program():
    """Return a function that finds an outside program, such as ngspice."""
    return lambda name: shutil.which(name) or absent(f"{name} is not installed")


@pytest.fixture
def write(tmp_path):
    """Return a function that writes text or bytes to a scratch file, and returns its path."""

    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not strict JSON"))


@pytest.fixture
def cli(capsys):
    """Return a function that runs the command in this process."""
    from scopedyn.cli.app import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run
