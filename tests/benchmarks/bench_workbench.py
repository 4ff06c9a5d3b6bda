"""The workbench in Chromium: how soon a new shot is judged, and a record of ten million samples."""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np

from scopedyn import copy_examples, iec_current
from tests.benchmarks.harness import SCOPEDYN, process, report, seconds
from tests.workbench.driving import User, chromium, served

SAMPLES, LONG, SHOTS = 20_000, 10_000_000, 7
# Notes when the first frame is laid out that has one more verdict, and that with the shot in both plots.
_WATCH = """(count) => {
  const painted = (holds) => new Promise((resolve) => new MutationObserver((_, observer) => {
    if (!holds()) return;
    observer.disconnect();
    requestAnimationFrame(() => document.body.offsetHeight && resolve(Date.now() / 1000));
  }).observe(document.body, { childList: true, subtree: true }));
  const plotted = (plot) => plot.data?.some((trace) => trace.name === `shot${count - 1}.csv`);
  window.shown = Promise.all([
    painted(() => document.querySelectorAll("#shots tbody .verdict.good").length === count),
    painted(() => [...document.querySelectorAll("#plots .plot")].filter(plotted).length === 2),
  ]);
}"""


def volts(count, seed):
    """A discharge at 4 kV through 0.2 ohm, in the middle of a record of 8 bits at 10 GS/s."""
    samples = np.random.default_rng(seed).normal(0, 0.008, count)
    samples[count // 2 : count // 2 + 8000] += 0.2 * iec_current(np.arange(8000) * 1e-10, 4000)
    return np.round(samples * 64) / 64


def as_csv(samples):
    rows = (f"{index / 10:.1f},{value}\n" for index, value in enumerate(samples.tolist()))
    return "# Simulated.\ntime (ns),CH1 (V)\n" + "".join(rows)


def new_shot(user, watched):
    """Return the median times from a shot's being saved to its verdict and its plots, and one process's."""
    user.open("level?file=generator/new.toml&level=0")
    ours, command = [], []
    for number in range(SHOTS + 1):
        text, path = as_csv(volts(SAMPLES, number)), watched / f"shot{number}.csv"
        user.page.evaluate(_WATCH, number + 1)
        path.write_text(text)
        saved = time.time()
        ours.append(np.array(user.page.evaluate("window.shown")) - saved)
        user.page.locator("#count", has_not_text="updated").wait_for()
        user.page.locator("#plots .plot[tabindex]").first.wait_for()
        command += seconds(process(*SCOPEDYN, "metrics", path, "--transfer-impedance", 0.2), repeats=1)
    # The first shot has none before it to show how long a whole one is, and is held back for that.
    return np.median(ours[1:], axis=0), np.median(command), ours[0][0]


def long_record(user, folder):
    samples = volts(LONG, 0)
    (folder / "long.csv").write_text(as_csv(samples))
    began = time.perf_counter()
    user.open("file?file=long.csv")
    plot = user.page.locator(".plot[tabindex]")
    peaks = [plot.evaluate("node => Math.max(...node.data[0].y)")]
    opened, zooms = time.perf_counter() - began, []
    for span in (1e6, 1e5, 1e4, 1e3, 100):
        ends = (samples.argmax() + np.array([-0.3, 0.7]) * span) / 1e4
        began = time.perf_counter()
        plot.evaluate("(node, range) => void Plotly.relayout(node, { 'xaxis.range': range })", ends.tolist())
        drawn = "start => document.querySelector('.plot').data[0].x[0] > start"
        user.page.wait_for_function(drawn, arg=ends[0] - 2e-4)
        zooms.append(time.perf_counter() - began)
        peaks.append(plot.evaluate("node => Math.max(...node.data[0].y)"))
    note = f"opens in {opened:.1f} s, zooms in {max(zooms):.2f} s at most"
    report(
        "ten million samples: least peak drawn in 6 views / peak",
        min(peaks) / samples.max(),
        at_least=1,
        note=note,
    )


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder, watched = Path(scratch, "lab"), Path(scratch, "watched")
        watched.mkdir()
        copy_examples(folder)
        set_up = (folder / "generator/job.toml").read_text(encoding="utf-8").partition("[[levels]]")[0]
        (folder / "generator/new.toml").write_text(
            f'{set_up}[[levels]]\nvoltage = "4 kV"\n', encoding="utf-8"
        )
        with served(folder, "--watch", watched) as server, chromium(shutil.which("chromium")) as browser:
            user = User(browser, server.address)
            (judged, plotted), command, first = new_shot(user, watched)
            note = f"{judged:.3f} s against {command:.2f} s; the first shot {first:.1f} s"
            report(
                "a new shot on the page with its verdict / one `metrics` process",
                judged / command,
                at_most=0.25,
                note=note,
            )
            report(
                "that shot in both plots / one `metrics` process", plotted / command, note=f"{plotted:.3f} s"
            )
            long_record(user, folder)
