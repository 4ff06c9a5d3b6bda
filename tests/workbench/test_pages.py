"""What the pages show and save, through their own requests."""

import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import scopedyn

LEVEL = {"level": 0, "label": "+4 kV"}
JOB, AT_4_KV = 'standard = "iec61000-4-2:2008"\ntransfer_impedance = 0.2\n', '[[levels]]\nvoltage = "4 kV"\n'
HEADINGS = "source,value,unit,distribution,k\n"


@pytest.fixture
def examples(server, measurements, put):
    directory = Path(put("here.txt", "x")).parent
    for name in ("scope", "human_esd"):
        shutil.copytree(measurements / name, server.root / directory / name)
    return directory.as_posix()


def text_of(page, identity):
    return " ".join(page.get_element_by_id(identity).text_content().split())


@pytest.mark.parametrize("name", ["data_sheet", "certificate", "scope", "steps"])
def test_each_route_shows_the_commands_uncertainty(client, server, examples, name):
    name = f"{examples}/scope/{name}.toml"
    page, expected = client.page("scope", file=name), scopedyn.characterise(server.root / name)
    shown = page.xpath("(//*[@id='figures']//table)[1]//td[contains(@class, 'strong')]/text()")
    assert shown == [f"{own:.2f}" for own in expected.propagation.expanded_percent.values()]
    assert not page.find_class("error")


@pytest.mark.parametrize(
    ("page", "command", "content", "field"),
    [
        ("scope", "characterise", 'bandwidth = "2 GHz"\ndc_accuracy = "1 V"', "f-dc_accuracy"),
        ("scope", "characterise", 'name = "gone"\ngain = "gone/gain.csv"', "f-gain"),
        ("scope", "characterise", 'bandwidth = "2 GHz"\nBits = 99', "f-bits"),
        ("budget", "budget", '[inputs.a]\nhalf_width = "1 %"\ndof = "many"', "f-inputs-a-dof"),
        ("calibration", "calibrate", '{job}[[levels]]\nvoltage = "4 A"', "f-levels-1-voltage"),
        ("particulars", "calibrate", '{job}[certificate]\ncountry = "Germany"', "f-certificate-country"),
    ],
)
def test_an_error_stands_beside_its_field_in_the_commands_words(
    client, server, put, cli, monkeypatch, page, command, content, field
):
    name = put("file.toml", content.format(job=JOB + AT_4_KV))
    monkeypatch.chdir(server.root)
    shown = client.page(page, file=name)
    assert shown.xpath("//*[@aria-invalid]/@id") == [field]
    assert shown.get_element_by_id(f"{field}-error").text == cli(command, name).err.strip()


@pytest.mark.parametrize(("source", "needed"), [("matched", False), ("current", True)])
def test_a_data_sheet_asks_for_a_vswr_only_where_u_needs_one(client, put, source, needed):
    sheet = f'bandwidth = "2 GHz"\ndc_accuracy = "1 %"\nr_in_tolerance = "1 %"\nsource = "{source}"'
    field = client.page("scope", file=put("file.toml", sheet)).get_element_by_id("f-vswr")
    assert any("required" in name for name in field.attrib) == needed


def test_a_budgets_error_stands_under_its_row(client, put):
    page = client.page("budget", file=put("b.csv", f"# Ours.\n{HEADINGS}A,1,%,normal,1\nB,1,%,lumpy,\n"))
    assert page.get_element_by_id("row-blamed").getprevious().get("id") == "row-2"
    assert "lumpy" in text_of(page, "row-error")


def test_a_budget_follows_its_file_and_shows_each_rows_share(client, put):
    name = put("b.csv", f"{HEADINGS}A,0.3,%,normal,1\n")
    assert text_of(client.page("budget", file=name), "total").startswith("± 0.60 %")
    put("b.csv", f"{HEADINGS}A,0.3,%,normal,1\nB,0.4,%,normal,1\n")
    page = client.page("budget", file=name)
    assert [text_of(page, f"row-{row}") for row in (1, 2)] == ["0.300 36.0 % ✕", "0.400 64.0 % ✕"]


@pytest.mark.parametrize("budget", ["printed_peak.csv", "peak.toml"])
def test_the_scopes_share_is_the_commands_also_once_it_is_a_row(
    client, server, examples, cli, monkeypatch, budget
):
    name, share = (
        f"{examples}/human_esd/{budget}",
        {"scope": f"{examples}/scope/scope.toml", "metric": "peak"},
    )
    page = client.page("budget", file=name, **share)
    monkeypatch.chdir(server.root)
    expected = cli(*shlex.split(page.find(".//code").text)[1:], "--json").json["expanded"]
    assert f"Expanded uncertainty, U{expected:.3f} %" in text_of(page, "figures")
    assert client.do("keep_scope", file=name, **share) is None
    assert cli("budget", name, "--json").json["expanded"] == pytest.approx(expected, rel=1e-12)


def test_long_work_shows_its_progress_and_can_be_cancelled(client, put):
    inputs = "".join(f'x{index} = {{ half_width = "1 %" }}\n' for index in range(200))
    name = put("b.toml", f"[inputs]\n{inputs}[settings]\ntrials = 20000000\n")
    while 'max="20000000"' not in (page := client.http.get("budget", params={"file": name}).text):
        assert "data-busy" in page
    assert client.do("cancel", task=page.partition('name="task" value="')[2][:12]) is None
    assert text_of(client.page("budget", file=name), "work") == "Cancelled.Run again"


def test_a_shot_is_set_aside_counted_again_and_moved(client, server, job, shot):
    files = [("a.csv", shot(1)), ("b.csv", shot(2)), ("copy.txt", shot(1)), ("c.csv", shot(1, "-4kV"))]
    assert client.do("drop_shots", files, file=job, **LEVEL) is None
    shots = f"{Path(job).parent}/shots/+4kV"

    def verdicts(level=0):
        return client.page("level", file=job, level=level).xpath(
            "//tbody//*[contains(@class, 'verdict')]/text()"
        )

    assert verdicts() == ["pass", "pass", "unfit", "a copy"]
    assert "needs a reason" in client.do("set_aside", file=job, shot=f"{shots}/b.csv", reason=" ", **LEVEL)
    assert client.do("set_aside", file=job, shot=f"{shots}/b.csv", reason="The tip slipped", **LEVEL) is None
    assert client.do("move_shot", file=job, shot=f"{shots}/c.csv", to="1 −4 kV", **LEVEL) is None
    assert (verdicts(), verdicts(1)) == (["pass", "set aside", "a copy"], ["pass"])
    levels = scopedyn.calibrate(server.root / job).levels
    assert [(len(own.shots), len(own.set_aside)) for own in levels] == [(1, 1), (1, 0)]
    assert client.do("restore", file=job, name="shots/+4kV/b.csv", **LEVEL) is None
    assert verdicts() == ["pass", "pass", "a copy"]


def test_a_shot_outside_the_limits_fails_at_the_bench(client, job, shot):
    assert client.do("drop_shots", [("a.csv", shot(1, "+6kV"))], file=job, **LEVEL) is None
    assert text_of(client.page("level", file=job, level=0), "level-verdict") == "fail"


def test_a_shot_that_a_pattern_would_miss_is_listed_by_name(client, server, put, shot):
    put("old/a.csv", shot(1))
    job = put("job.toml", JOB + AT_4_KV + 'shots = "old/*.csv"\n')
    assert client.do("drop_shots", [("b.csv", shot(2)), ("c.txt", shot(3))], file=job, **LEVEL) is None
    assert tomllib.loads((server.root / job).read_text())["levels"][0]["shots"] == ["old/*.csv", "old/c.txt"]


def test_a_new_job_takes_over_the_bench_and_nothing_of_the_last_customer(client, server, put):
    old = put(
        "old.toml",
        'standard = "iec61000-4-2:2008"\ntransfer_impedance = 0.2\nscope = "s.toml"\nbudgets.peak = "p.csv"\n'
        'lab.name = "Lab"\ncustomer.name = "Other"\nitem.serial = "1"\naccept.oscilloscope = "Once"\n'
        'certificate = { id = "1", traceability = "SI" }\nlevels = [{ voltage = "8 kV" }]\n',
    )
    new = {"name": "Next", "standard": "iec61000-4-2:2025", "levels": "0.5; 2 kV; -300 V", "polarity": "both"}
    assert client.do("new_job", like=old, **new) is None
    assert client.do("adjust", file="jobs/Next/job.toml") is None
    job, before = tomllib.loads((server.root / "jobs/Next/job.toml").read_text()), f"../../{Path(old).parent}"
    assert (job["scope"], job["budgets"], job["lab"]) == (
        f"{before}/s.toml",
        {"peak": f"{before}/p.csv"},
        {"name": "Lab"},
    )
    assert not job.keys() & {"customer", "item", "accept"}
    assert job["certificate"].keys() == {"traceability", "calibrated"}
    voltages = ["+500 V", "-500 V", "+2 kV", "-2 kV", "-300 V"]
    assert job["levels"] == [
        {"voltage": own, "stage": stage} for stage in ("as found", "as left") for own in voltages
    ]


def test_only_the_certificate_that_was_previewed_is_issued(client, job, shot):
    client.do("drop_shots", [("a.csv", shot(1))], file=job, **LEVEL)
    assert client.do("remove_levels", file=job) is None
    (task,) = client.page("certificate", file=job).xpath("//form[@id='issue']/input[@name='task']/@value")
    client.do("drop_shots", [("b.csv", shot(2))], file=job, **LEVEL)
    assert "has changed since the page showed it" in client.do("issue", file=job, task=task)


def test_the_history_plots_one_generators_calibrations(client, server, put, shot):
    for year, numbers in ((2024, (1, 2)), (2025, (3, 4))):
        for number in numbers:
            put(f"{year}/{number}.csv", shot(number))
        text = f"{JOB}certificate.calibrated = {year}-05-01\n"
        job = put(
            f"{year}.toml", f'{text}item.serial = "H1"\n[[levels]]\nvoltage = "4 kV"\nshots = "{year}"\n'
        )
        stored = scopedyn.calibrate(server.root / job).to_json().encode()
        assert client.do("take_results", [("result.json", stored)]) is None
    page = client.page("history", generator="serial H1")
    assert len(page.xpath("//*[@data-plot]")) == 4
    assert all(date in text_of(page, "figures") for date in ("2024-05-01", "2025-05-01"))
