from itertools import count
from types import SimpleNamespace

import pytest

from tests.workbench.driving import Client, served


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One workbench for the tests that need no empty folder, beside a watched folder and another."""
    base = tmp_path_factory.mktemp("workbench")
    root, watched, outside = (base / name for name in ("lab", "watched", "lab-outside"))
    watched.mkdir()
    outside.mkdir()
    with served(root, "--watch", watched) as process:
        client = Client(process.address)
        yield SimpleNamespace(root=root, watched=watched, outside=outside, client=client, numbers=count())


@pytest.fixture
def client(server):
    return server.client


@pytest.fixture
def put(server):
    """Return a function that writes a file in a directory of this test's own, and returns its name."""
    directory = f"test{next(server.numbers)}"

    def put(name, content):
        path = server.root / directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return f"{directory}/{name}"

    return put


@pytest.fixture(scope="session")
def shot(measurements):
    """Return a function that gives the bytes of one of the example's shots."""
    return lambda number, level="+4kV": (
        measurements / f"generator/shots/{level}/shot{number}.csv"
    ).read_bytes()


@pytest.fixture
def job(put):
    """A job of two levels, with no shots yet."""
    levels = '[[levels]]\nvoltage = "+4 kV"\n\n[[levels]]\nvoltage = "-4 kV"\n'
    return put("job.toml", f'standard = "iec61000-4-2:2008"\ntransfer_impedance = "0.2 ohm"\n\n{levels}')
