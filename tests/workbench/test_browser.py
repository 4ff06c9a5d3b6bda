"""The whole job in a real browser, and what only a browser can show."""

import json
import shlex

import numpy as np
import pytest
from pypdf import PdfReader

from tests.workbench.driving import User, chromium, served

PARTICULARS = {
    "item": {"manufacturer": "Example maker", "model": "<b>E-1</b>", "serial": "0012"},
    "customer": {"name": "Example customer", "address": "Street 1\nTown"},
    "lab": {"name": "Example laboratory", "address": "Street 2"},
    "conditions": {"temperature": "23 °C", "humidity": "45 %"},
    "certificate": {
        "id": "C/7",
        "issued": "2099-01-01",
        "authorised_by": "The head",
        "traceability": "None.",
    },
}


@pytest.fixture(scope="module")
def browser(program):
    with chromium(program("chromium")) as browser:
        yield browser


def begin_calibration(user, levels, polarity):
    user.click("Calibration")
    user.enter("Name", "Order 1")
    user.enter("Standard", "iec61000-4-2:2008")
    user.enter("Levels", levels)
    user.enter("Polarities", polarity)
    user.click("Create")
    user.enter("Transfer impedance", "0.2 ohm")


def saved_certificate(user, folder, cli, monkeypatch):
    """Return the saved result and its PDF's text, once the command that the page shows has repeated it."""
    link = user.page.get_by_role("link", name="PDF").get_attribute("href")
    (pdf,) = folder.glob("certificates/*/report.pdf")
    assert user.page.request.get(user.address + link).body() == pdf.read_bytes()
    saved = json.loads(pdf.with_name("result.json").read_text(encoding="utf-8"))
    monkeypatch.chdir(folder)
    assert cli(*shlex.split(user.text("#command code"))[1:], "--json").json == saved
    assert not [url for url in user.requests if not url.startswith((user.address, "data:"))]
    assert not user.errors
    return saved, " ".join(page.extract_text() for page in PdfReader(pdf).pages)


def test_from_a_pasted_table_and_dropped_files_to_a_certificate(
    browser, tmp_path, measurements, cli, monkeypatch
):
    shots = measurements / "generator/shots"
    gain = (measurements / "scope/gain.csv").read_text().replace(",", "\t").replace(".", ",").splitlines()[2:]
    with served(tmp_path) as process:
        user = User(browser, process.address)
        user.click("Describe your oscilloscope")
        user.enter("Name", "Lab scope")
        user.page.get_by_label("Analyser files").check()
        user.click("Create")
        user.paste("Frequency response", "\r\n".join(["Frequency\tGain (dB)\tU, k=2 (dB)", *gain]))
        assert "the frequency column has no unit" in user.text("#f-gain-row")
        user.enter("Unit of frequency", "MHz")
        assert "42, from 1 MHz to 5 GHz" in user.text("#reading-gain")
        user.enter("#f-s11_uncertainty", "0.006 k=2")
        user.drop("S11 of the input", measurements / "scope/s11.s1p")
        assert "WHAT WOULD SHRINK U" in user.text("#result")

        user.page.keyboard.press("Alt+3")
        user.wait()
        user.type("Target\n")
        user.paste("#cell-1-0", "Source\tValue\tUnit\tDistribution\tk\nTarget chain\t2.4\t%\tnormal\t2\n")
        assert user.text("#total").startswith("± 2.4 %")
        user.field("#cell-2-0").focus()
        user.type("Tip\t0.5\t%\tnormal\t1\n")
        assert user.text("#total").startswith("± 2.6 %")

        begin_calibration(user, "4 kV", "positive")
        user.enter("#f-transfer_impedance_uncertainty", "0.4 % k=2")
        user.enter("Oscilloscope", "Lab scope")
        for metric in ("Rise time", "Peak", "I30", "I60"):
            user.enter(metric, "Target")
        user.click("Next")
        user.drop("#source", *sorted(shots.glob("+4kV/*.csv")), shots / "-4kV/shot1.csv")
        assert "wrong polarity" in user.text("#shots")
        user.page.locator("input[name=reason]:visible").focus()
        user.type("Fired at the wrong polarity\n")
        user.page.locator("#count", has_not_text="updated").wait_for()
        assert (user.text("#count")[:12], user.text("#level-verdict")) == ("5 of 5 shots", "PASS")
        at_the_bench = user.page.locator("#shots tfoot .strong").all_inner_texts()

        user.click("Next")
        for table, details in PARTICULARS.items():
            for key, text in details.items():
                user.field(f"#f-{table}-{key}").fill(text)
        user.field("Name of more equipment").focus()
        user.type("Scope\t1\tK-1\n")
        user.field("Operator").fill("Not left before the short cut")
        user.page.keyboard.press("Alt+n")
        user.wait()
        assert "<b>E-1</b>" in user.page.frame_locator("#preview").locator("body").inner_text()
        user.click("Issue the certificate")
        saved, printed = saved_certificate(user, tmp_path, cli, monkeypatch)
    assert (saved["verdict"], saved["draft"], saved["particulars"]["item"]["serial"]) == (
        "pass",
        False,
        "0012",
    )
    assert saved["levels"][0]["set_aside"][0]["reason"] == "Fired at the wrong polarity"
    assert saved["particulars"]["certificate"]["operator"] == "Not left before the short cut"
    assert "C/7" in printed
    assert len(at_the_bench) == 4
    assert all(figure in printed for text in at_the_bench for figure in text.split(" ± "))


def test_from_a_watched_folder_to_a_certificate(browser, tmp_path, shot, cli, monkeypatch):
    folder, watched = tmp_path / "lab", tmp_path / "oscilloscope"
    watched.mkdir()
    (watched / "yesterday.csv").write_bytes(shot(5))
    with served(folder, "--watch", watched) as process:
        user = User(browser, process.address)
        begin_calibration(user, "4 kV", "both")
        for level, label in (("+4kV", "+4 kV"), ("-4kV", "−4 kV")):
            user.click("Next")
            assert user.text(".watch") == f"Receiving at {label}"
            for number in (1, 2):
                # This oscilloscope saves every shot under one name.
                (watched / "C1.csv").write_bytes(shot(number, level))
                user.page.get_by_text(f"{number} of 5 shots").wait_for()
            assert user.page.locator("#shots tbody .verdict").all_inner_texts() == ["pass", "pass"]
        user.page.locator("#plots .scatterlayer .trace").first.wait_for(state="attached")
        user.click("Certificate")
        assert "U does not include the oscilloscope" in user.text("#open")
        user.click("Save the draft")
        saved, printed = saved_certificate(user, folder, cli, monkeypatch)
    assert [len(level["shots"]) for level in saved["levels"]] == [2, 2]
    assert "DRAFT" in printed
    assert sorted(path.name for path in watched.iterdir()) == ["C1.csv", "yesterday.csv"]


def test_two_tabs_follow_each_other_and_neither_overwrites_the_other(browser, server, job):
    first, second = (User(browser, f"{server.client.address}particulars?file={job}") for _ in range(2))
    second.field("Model").fill("Typed in the second")
    first.enter("Maker", "A maker")
    first.enter("Model", "Saved in the first")
    second.page.locator("#f-item-manufacturer[value='A maker']").wait_for()
    second.page.locator("#f-item-model[data-now='Saved in the first']").wait_for()
    assert second.field("Model").input_value() == "Typed in the second"
    second.field("Model").blur()
    second.wait()
    assert "changed in another tab" in second.text("#f-item-model-row")
    assert second.field("Model").input_value() == "Saved in the first"
    assert 'model = "Saved in the first"' in (server.root / job).read_text()


def test_a_long_record_zooms_by_keyboard_down_to_its_samples(browser, server, put):
    samples = np.zeros(40_001)
    samples[20_000] = 3.5
    rows = "".join(f"{index},{value}\n" for index, value in enumerate(samples))
    user = User(browser, server.client.address + "file?file=" + put("long.csv", f"time (ns),CH1 (V)\n{rows}"))
    plot = user.page.locator(".plot[tabindex]")
    assert plot.evaluate("node => [Math.max(...node.data[0].y), node.data[0].y.length < 2000]") == [3.5, True]
    for _ in range(10):
        plot.press("+")
    user.page.wait_for_function("() => document.querySelector('.plot').data[0].y.length < 45")
    times, values = plot.evaluate("node => [node.data[0].x, node.data[0].y]")
    assert np.diff(times) == pytest.approx(0.001)
    assert (max(values), times[values.index(3.5)]) == (3.5, 20.0)
    assert not user.errors
