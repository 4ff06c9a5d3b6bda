"""Who may ask, what may be read and written, and that nothing is lost, on the tests' own servers."""

import http.client
import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import pytest

from tests.workbench.driving import ROOT, Client, served

OUTSIDE = "leads outside the workbench's folder"
SECRET = "Not for the page"
LEVEL = {"level": 0, "label": "+4 kV"}


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_it_listens_on_loopback_alone(client):
    address = urlsplit(client.address)
    assert address.hostname == "127.0.0.1"
    tables = [path for path in map(Path, ("/proc/net/tcp", "/proc/net/tcp6")) if path.exists()]
    if not tables:
        pytest.skip("this system does not list its sockets in /proc")
    rows = [line.split() for path in tables for line in path.read_text().splitlines()[1:]]
    listening = [row[1] for row in rows if row[3] == "0A" and row[1].endswith(f":{address.port:04X}")]
    assert listening == [f"0100007F:{address.port:04X}"]


def test_the_address_is_printed_before_anything_slow_is_imported(tmp_path):
    code = (
        "import builtins, sys\n"
        "from scopedyn.cli.app import main\n"
        "builtins.print = lambda text, **_: sys.exit(sys.stdout.write(f'{text} {sorted(sys.modules)}') and"
        " 0)\n"
        f"main(['app', {str(tmp_path)!r}, '--no-browser'])"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT).stdout
    assert printed.startswith("http://127.0.0.1:")
    assert not [name for name in ("numpy", "starlette", "uvicorn", "tomlkit") if f"'{name}'" in printed]


@pytest.mark.parametrize("path", ["", "scope", "static/page.js", "changes", "open/x.toml", "do/end"])
def test_a_request_without_the_token_is_forbidden(client, path):
    server, token = client.address.rstrip("/").rsplit("/", 1)
    assert len(token) >= 32
    for start in ("", f"{token[:-1]}/", f"{token}x/", "é/"):
        assert client.http.get(f"{server}/{start}{path}").status_code == 403
        assert client.http.post(f"{server}/{start}{path}").status_code == 403


def test_a_foreign_host_or_origin_is_forbidden(client, server):
    own = urlsplit(client.address).netloc
    foreign = [{"Host": name} for name in ("lab.invalid", f"{own}.lab.invalid", "127.0.0.1")]
    foreign += [
        {"Origin": name} for name in ("http://lab.invalid", "null", "http://127.0.0.1", f"https://{own}")
    ]
    for headers in foreign:
        assert client.http.get("", headers=headers).status_code == 403
        assert client.http.post("do/new_budget", data={"name": "Foreign"}, headers=headers).status_code == 403
    assert not (server.root / "budgets/Foreign.csv").exists()
    assert client.http.get("", headers={"Origin": f"http://{own}"}).status_code == 200


def test_no_page_opens_a_file_outside_the_folder(client, server, put):
    secret = server.outside / "secret.toml"
    secret.write_text(f'name = "{SECRET}"\n')
    here = Path(put("here.txt", "x")).parent
    (server.root / here / "link.toml").symlink_to(secret)
    (server.root / here / "door").symlink_to(server.outside)
    (server.root / here / "loop").symlink_to("loop")
    names = ["../lab-outside/secret.toml", str(secret), f"{here}/link.toml", f"{here}/door/secret.toml"]
    for name in [*names, f"{here}/loop/../link.toml"]:
        for page in ("text", "scope", "budget", "calibration", "file"):
            text = client.text(page, file=name)
            assert (OUTSIDE in text, SECRET in text) == (True, False), (page, name)
        answer = client.http.get("open/" + name.replace("/", "%2F"))
        assert (answer.status_code, SECRET in answer.text) == (404, False)
    assert SECRET not in client.text("")


@pytest.mark.parametrize(
    ("page", "name", "content"),
    [
        ("scope", "s.toml", 'gain = "{out}/gain.csv"'),
        ("scope", "s.toml", 'gain = "link.csv"'),
        ("scope", "s.toml", 'bandwidth = "2 GHz"\nstandard = "{out}/own.toml"'),
        ("scope", "s.toml", 'steps = "{out}/*.csv"\nstep_amplitude = "1 V"\nstep_rise_time = "40 ps"'),
        ("budget", "b.csv", "source,value,distribution\nOther,{out}/peak.csv,budget"),
        ("budget", "b.toml", '[inputs.a]\nreadings = "{out}/gain.csv"'),
        ("certificate", "j.toml", '{job}shots = "{out}/shot.csv"'),
        ("certificate", "j.toml", '{job}shots = "{out}"'),
        ("certificate", "j.toml", '{job}shots = "*/../{out}/s*.csv"'),
        ("certificate", "j.toml", '{job}shots = "**/s*.csv"'),
        ("level", "j.toml", '{job}shots = "**/s*.csv"'),
        ("level", "j.toml", '{job}shots = "door"'),
        ("level", "j.toml", '{job}[lab]\nlogo = "{out}/gain.csv"'),
        ("level", "j.toml", 'scope = "{out}/own.toml"\n{job}'),
        ("level", "j.toml", '{job}[budgets]\npeak = "{out}/peak.csv"'),
    ],
)
def test_no_path_inside_a_file_leads_outside(client, server, put, measurements, shot, page, name, content):
    for own, source in (("gain.csv", "scope/gain.csv"), ("peak.csv", "generator/peak.csv")):
        (server.outside / own).write_bytes((measurements / source).read_bytes())
    (server.outside / "shot.csv").write_bytes(shot(1))
    (server.outside / "own.toml").write_text('name = "Own"\n')
    job = 'standard = "iec61000-4-2:2008"\ntransfer_impedance = 0.2\n[[levels]]\nvoltage = "4 kV"\n'
    name = put(name, content.format(out="../../lab-outside", job=job) + "\n")
    (server.root / name).with_name("link.csv").symlink_to(server.outside / "gain.csv")
    (server.root / name).with_name("door").symlink_to(server.outside)
    shown = client.page(page, file=name, level=0)
    assert OUTSIDE in shown.text_content()
    assert not shown.xpath("//*[@data-plot] | //iframe")


def test_a_side_file_does_not_lead_outside(client, server, put, measurements):
    (server.outside / "bands.csv").write_text("frequency (GHz),uncertainty\n0,0.01\n100,0.01\n")
    points = "".join(f"{f} 0 0 0.1 0 0.1 0 0 0\n" for f in (0.001, 1, 2, 4, 6))
    link = put("link.s2p", f"! uncertainty: bands.csv\n# GHz S MA R 50\n{points}")
    (server.root / link).with_name("bands.csv").symlink_to(server.outside / "bands.csv")
    put("gain.csv", (measurements / "scope/gain.csv").read_bytes())
    assert OUTSIDE in client.text("scope", file=put("s.toml", 'gain = "gain.csv"\nchain = "link.s2p"\n'))


def test_a_job_may_read_the_watched_folder(client, server, put, shot):
    (server.watched / "kept.csv").write_bytes(shot(1))
    text = 'standard = "iec61000-4-2:2008"\ntransfer_impedance = 0.2\n[[levels]]\nvoltage = "4 kV"\n'
    name = put("job.toml", text + 'shots = "../../watched/kept.csv"\n')
    assert (
        client.page("level", file=name, level=0).get_element_by_id("level-verdict").text_content() == "pass"
    )


def test_nothing_is_written_outside_the_folder(client, server, put, job, shot):
    (server.outside / "theirs.toml").write_text('name = "Theirs"\n')
    (server.watched / "theirs.toml").write_text('name = "Theirs"\n')
    here, scope = (server.root / job).parent, put("s.toml", 'name = "Mine"\n')
    (here / "link.toml").symlink_to(server.outside / "theirs.toml")
    (here / "shots").symlink_to(server.outside)
    (here / "s").symlink_to(server.outside)
    before = files_of(server.outside) | files_of(server.watched)
    for name in ("../lab-outside/theirs.toml", "../watched/theirs.toml", f"{here.name}/link.toml"):
        assert OUTSIDE in client.do("set_key", file=name, keys=["name"], value="Mine", was="Theirs")
    assert OUTSIDE in client.do("drop_shots", [("a.csv", shot(1))], file=job, **LEVEL)
    assert OUTSIDE in client.do("attach", [("a.csv", shot(1))], file=scope, keys=["gain"])
    assert client.do("take_file", [("../../lab-outside/a.csv", shot(1))]) is None
    assert client.do("new_budget", name="../../lab-outside/b") is None
    assert files_of(server.outside) | files_of(server.watched) == before
    assert (server.root / "files/a.csv").read_bytes() == shot(1)


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(client):
    address = urlsplit(client.address)
    for header, value, status in (("Content-Length", 2**30 + 1, 413), ("Transfer-Encoding", "chunked", 411)):
        connection = http.client.HTTPConnection(address.hostname, address.port, timeout=30)
        connection.putrequest("POST", f"{address.path}do/take_file")
        connection.putheader(header, value)
        connection.endheaders()
        answer = connection.getresponse()
        assert (answer.status, "1,024 MiB" in json.load(answer)["error"]) == (status, status == 413)
        connection.close()


def test_a_users_text_stays_text(client, server, job, shot):
    text = "\"'><b id=bold>{{ 7 * 191 }}</textarea></title><script>1</script>"
    for keys in (["item", "model"], ["lab", "address"], ["channel"]):
        assert client.do("set_key", file=job, keys=keys, value=text) is None
    assert client.do("set_key", file=job, keys=["channel"], was=text) is None
    assert client.do("drop_shots", [("a.csv", shot(1)), ("b.csv", shot(2))], file=job, **LEVEL) is None
    assert (
        client.do("set_aside", file=job, shot=f"{Path(job).parent}/shots/+4kV/a.csv", reason=text, **LEVEL)
        is None
    )
    for name in ("", "level", "particulars", "text"):
        page = client.page(name, file=job, level=0)
        assert text.partition(">")[2] in page.text_content()
        assert (page.xpath("//b"), len(page.xpath("//script"))) == ([], 1)


def test_a_page_in_the_folder_can_run_no_script(client, put):
    for name in ("report.html", "picture.svg"):
        headers = client.http.get("open/" + put(name, "<script>1</script>")).headers
        assert headers["content-security-policy"].startswith("sandbox; default-src 'none'")


def test_a_half_written_shot_is_waited_for(client, server, job, shot):
    whole, arriving = shot(1), server.watched / "slow.csv"
    assert client.do("receive", file=job, **LEVEL) is None
    arriving.write_bytes(whole[: len(whole) * 19 // 20].rstrip(b"\n")[:-2])
    while "Waiting for slow.csv to be whole" not in client.text("level", file=job, level=0):
        time.sleep(0.05)
    assert not (server.root / job).with_name("shots").exists()
    arriving.write_bytes(whole)
    while "1 of 5 shots" not in client.text("level", file=job, level=0):
        time.sleep(0.1)
    client.do("receive")
    assert list(files_of((server.root / job).with_name("shots")).values()) == [whole]


def test_nothing_is_overwritten_or_deleted_unasked(client, server, job, shot):
    shots = (server.root / job).with_name("shots") / "+4kV"
    for number in (1, 2, 1):
        assert client.do("drop_shots", [("a.csv", shot(number))], file=job, **LEVEL) is None
    stored = {shots / "a.csv": shot(1), shots / "a (2).csv": shot(2)}
    assert files_of(shots) == stored
    assert client.do("remove_levels", file=job, level=0) is None
    assert files_of(shots) == stored
    for _ in range(2):
        assert client.do("new_budget", name="Twice") is None
    assert {path.name for path in (server.root / "budgets").glob("Twice*")} == {"Twice.csv", "Twice (2).csv"}


def test_a_second_tab_loses_nothing(client, server, job):
    keys = ["manufacturer", "model", "serial", "description", "condition"]
    with ThreadPoolExecutor(5) as tabs:
        assert not any(
            tabs.map(lambda key: client.do("set_key", file=job, keys=["item", key], value=key), keys)
        )
    saved = (server.root / job).read_text()
    assert all(f'{key} = "{key}"' in saved for key in keys)
    stale = [
        client.do("set_key", file=job, keys=["item", "model"], value="Other", was=""),
        client.do("set_key", file=job, keys=["levels", 0, "stage"], value="as left", shape="3,0"),
        client.do("drop_shots", [("a.csv", b"1")], file=job, level=0, label="+2 kV"),
        client.do("save_text", file=job, text="format = 1", was="0"),
    ]
    assert all("changed in another tab" in error for error in stale)
    assert (server.root / job).read_text() == saved


def test_killing_the_process_loses_nothing_that_was_saved(tmp_path, client):
    padding = "# A comment.\n" * 300
    (tmp_path / "s.toml").write_text(f'{padding}name = "0"\n')
    saved = [0]

    def keep_saving(own):
        with pytest.raises(httpx.TransportError):  # noqa: PT012
            while not own.do("set_key", file="s.toml", keys=["name"], was=saved[0], value=saved[0] + 1):
                saved[0] += 1

    with served(tmp_path) as process, ThreadPoolExecutor(1) as pool:
        assert urlsplit(process.address).path != urlsplit(client.address).path
        saving = pool.submit(keep_saving, Client(process.address))
        while saved[0] < 10 and not saving.done():
            time.sleep(0.003)
        process.kill()
        saving.result()
    assert (tmp_path / "s.toml").read_text() in [f'{padding}name = "{saved[0] + more}"\n' for more in (0, 1)]
