"""From shots to an HTML certificate, against the cost of importing the libraries."""

import tempfile
from pathlib import Path

import numpy as np

from scopedyn.core.examples import examples_folder
from tests.benchmarks.harness import SCOPEDYN, process, python, report, seconds
from tests.oracles import formula


def job(folder, shots):
    """Write the example's job with this many shots of 20,000 samples at each of its eight levels."""
    example, rng = examples_folder() / "generator", np.random.default_rng(0)
    time = (np.arange(20_000) - 2000) / 20e9
    for kilovolts in (2, -2, 4, -4, 6, -6, 8, -8):
        (level := folder / "shots" / f"{kilovolts:+d}kV").mkdir(parents=True)
        for shot in range(shots):
            volts = (
                0.05 * kilovolts * (formula(time - rng.uniform(0, 5e-11)) + rng.normal(0, 0.05, len(time)))
            )
            rows = np.column_stack([time, volts])
            np.savetxt(level / f"{shot}.csv", rows, "%.6e", ",", header="time (s),CH1 (V)", comments="")
    for table in example.glob("*.csv"):
        (folder / table.name).write_bytes(table.read_bytes())
    text = (example / "job.toml").read_text(encoding="utf-8").replace("../", f"{example.parent.as_posix()}/")
    (folder / "job.toml").write_text(text, encoding="utf-8")
    return process(*SCOPEDYN, "calibrate", folder / "job.toml", "--out", folder / "out")


def examples():
    with tempfile.TemporaryDirectory() as out:
        jobs = {
            "characterise": ("scope/scope.toml", 1.2),
            "calibrate": ("generator/job.toml", 1.5),
        }
        runs = [
            process(*SCOPEDYN, name, examples_folder() / own[0], "--out", out) for name, own in jobs.items()
        ]
        *times, imports = seconds(*runs, python("import scipy.signal, matplotlib.pyplot"))
    for (name, (_, target)), taken in zip(jobs.items(), times, strict=True):
        what = f"The example's {name} --out: times importing scipy.signal and pyplot"
        report(what, taken / imports, at_most=target, note=f"{taken:.2f} s")


def main():
    examples()
    with tempfile.TemporaryDirectory() as scratch:
        jobs = job(Path(scratch, "few"), 5), job(Path(scratch, "many"), 50)
        few, many, imports = seconds(*jobs, python("import scipy.signal, matplotlib.pyplot"), repeats=3)
    report(
        "40 shots to HTML: times importing scipy.signal and pyplot",
        few / imports,
        at_most=4,
        note=f"{few:.1f} s",
    )
    report("400 shots against 40: time", many / few, at_most=10, note=f"{many:.1f} s")
