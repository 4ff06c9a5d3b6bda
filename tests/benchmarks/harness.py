"""Timing and memory for the benchmarks. Each figure is a ratio to a baseline taken in the same run."""

import subprocess
import sys
import time
from collections.abc import Callable

SCOPEDYN = (sys.executable, "-m", "scopedyn")


def seconds(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """Return each job's best time. The jobs take turns, so that a busy spell slows them alike."""
    times = [[] for _ in jobs]
    for _ in range(repeats):
        for job, taken in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            taken.append(time.perf_counter() - start)
    return [min(taken) for taken in times]


def process(*command: object) -> Callable[[], object]:
    """Return a job that runs a whole process."""
    return lambda: subprocess.run([str(word) for word in command], check=True, capture_output=True)


def python(code: str) -> Callable[[], object]:
    return process(sys.executable, "-c", code)


def peak_mib(code: str) -> float:
    """Return the peak resident memory of a new Python process that runs `code`. Needs Linux."""
    probe = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    return int(python(code + probe)().stdout.split()[-1]) / 1024


def report(what: str, value: float, *, at_most: float | None = None, at_least: float | None = None, note=""):
    """Print a figure beside its target."""
    target = f"<= {at_most:g}" if at_most is not None else f">= {at_least:g}" if at_least is not None else ""
    missed = (at_most is not None and value > at_most) or (at_least is not None and value < at_least)
    verdict = "MISSED" if missed else "met" if target else ""
    print(f"{what:<72} {value:>10.4g} {target:>9} {verdict:<6} {note}", flush=True)
