"""Reading and measuring records, against numpy.loadtxt on the bare numbers."""

import tempfile
from pathlib import Path

import numpy as np

from scopedyn.core.waveform import Waveform
from scopedyn.loaders.waveforms import read_waveforms
from scopedyn.pulses.current import iec_current
from tests.benchmarks.harness import peak_mib, report, seconds
from tests.pulses.shapes import analyse

HEADING = "Model,simulated\nRecord Length,{count}\nSample Interval,5e-11\nVertical Units,V\n\nTIME,CH1\n"
READ = "from scopedyn.loaders.waveforms import read_waveforms\n"


def volts(times):
    noise = np.random.default_rng(0).normal(0, 0.012, len(times))
    return np.round((0.2 * iec_current(times) + noise) / 0.016) * 0.016


def write(folder, count, ending="\n"):
    """Write a record as an oscilloscope exports it, and its bare numbers."""
    export, bare = folder / f"export{count}.csv", folder / f"bare{count}.csv"
    with export.open("wb") as whole, bare.open("wb") as numbers:
        whole.write(HEADING.format(count=count).replace("\n", ending).encode())
        for first in range(0, count, 500_000):
            times = (np.arange(first, min(first + 500_000, count)) - count // 10) * 5e-11
            cells = np.column_stack([times, volts(times)]).ravel().tolist()
            text = (f"%.9e,%.4e{ending}" * len(times) % tuple(cells)).encode()
            whole.write(text)
            numbers.write(text)
    return export, bare


def reading(folder, count, repeats, ending="\n"):
    export, bare = write(folder, count, ending)
    ours, numpy = seconds(
        lambda: read_waveforms(export), lambda: np.loadtxt(bare, delimiter=","), repeats=repeats
    )
    return ours, numpy, peak_mib(f"{READ}read_waveforms({str(export)!r})")


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, idle = Path(name), peak_mib(READ)
        windows, windows_numpy, _ = reading(folder, 1_000_000, 5, "\r\n")
        small, small_numpy, small_mib = reading(folder, 1_000_000, 5)
        large, large_numpy, large_mib = reading(folder, 10_000_000, 3)
        # Ten readings of the small file last as long as one of the large, so a busy spell slows both alike.
        ten, one = seconds(
            lambda: [len(read_waveforms(folder / "export1000000.csv")) for _ in range(10)],
            lambda: read_waveforms(folder / "export10000000.csv"),
            repeats=3,
        )
        shot, shot_numpy, _ = reading(folder, 20_000, 20)
    report(
        "CSV of 10 million samples / numpy.loadtxt", large / large_numpy, at_most=1.5, note=f"{large:.2f} s"
    )
    report(
        "CSV of 1 million samples / numpy.loadtxt", small / small_numpy, at_most=1.5, note=f"{small:.2f} s"
    )
    report("  with Windows line ends", windows / windows_numpy, at_most=1.5)
    report("CSV of 20,000 samples / numpy.loadtxt", shot / shot_numpy, note=f"{shot * 1e3:.1f} ms")
    report("Peak memory for 10 million samples, MiB", large_mib, at_most=1024)
    report("Time for 10 million / 1 million", 10 * one / ten, at_most=12)
    report(
        "Memory above the idle process for 10 million / 1 million",
        (large_mib - idle) / (small_mib - idle),
        at_most=12,
    )
    waveform = Waveform(volts(np.arange(-2000, 18_000) * 5e-11), 5e-11)
    (measuring,) = seconds(lambda: analyse(waveform), repeats=50)
    report(
        "Measuring 20,000 samples / numpy.loadtxt on them",
        measuring / shot_numpy,
        note=f"{measuring * 1e3:.1f} ms",
    )
