"""A calibration from files to verdict, on shots whose true values are known."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scopedyn.procedures.generator.calibration import calibrate
from scopedyn.pulses.current import iec_current
from scopedyn.uncertainty.conformity import VERDICTS
from scopedyn.validation.check import Check

_IDEAL_PEAK = 14.921293
_JOB = """
standard = "iec61000-4-2:2008"
transfer_impedance = "0.2 ohm"
budgets = { peak = "peak.csv" }
levels = [{ voltage = "-4 kV", shots = "shot*.csv" }]
"""
# The upper limit is 17.25 A, and U is 4 % of the peak.
_VERDICTS = {"pass": 15.0, "conditional pass": 17.0, "conditional fail": 17.5, "fail": 19.0}


def checks() -> Iterator[Check]:
    time = np.arange(-200, 1400) / 20e9
    offsets = np.array([-0.02, -0.01, 0.0, 0.01, 0.02])
    for verdict, peak in _VERDICTS.items():
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            (folder / "job.toml").write_text(_JOB, encoding="utf-8")
            (folder / "peak.csv").write_text(
                "source,value,unit,distribution,k\nChain,4,%,normal,2\n", encoding="utf-8"
            )
            for number, offset in enumerate(offsets):
                volts = -0.2 * (peak + offset) / _IDEAL_PEAK * iec_current(time)
                rows = np.column_stack([time, volts])
                np.savetxt(
                    folder / f"shot{number}.csv", rows, "%.9g", ",", header="time (s),CH1 (V)", comments=""
                )
            own = calibrate(folder / "job.toml").levels[0].metrics["peak"]
        name, expanded = f"A peak of {peak} A", 2 * math.hypot(0.02 * peak, math.sqrt(0.00025 / 5))
        yield Check(f"{name}: mean", "The simulated shots", peak, own.mean, 2e-4 * peak, "A")
        yield Check(
            f"{name}: U", "2 √(0.02² I² + s² / n)", expanded, own.expanded or 0.0, 2e-4 * expanded, "A"
        )
        obtained = VERDICTS.index(own.verdict or "")
        yield Check(
            f"{name}: {verdict}", "ILAC G8; 0 is pass, 3 is fail", VERDICTS.index(verdict), obtained, 0
        )
