"""Calls as a program for release 1.0.0 makes them. figures_1_0.json has what that release gave."""

import shutil
from pathlib import Path

import scopedyn

STORED = Path(__file__).with_name("format_1")
SCOPE = """gain = "scope/gain_2ghz.csv"
s11 = "scope/s11.s1p"
s11_uncertainty = "scope/s11_uncertainty.csv"
r_in = "50.15 ohm"
sample_rate = "10 GS/s"
bits = 8
"""
JOB = """standard = "iec61000-4-2:2008"
transfer_impedance = "0.2 ohm"
transfer_impedance_uncertainty = "0.4 % k=2"
scope = "scope.toml"
budgets = { rise_time = "rows.csv", peak = "rows.csv" }
levels = [{ voltage = "-4 kV", shots = "generator/shots/-4kV" }]
"""


def results(folder, scope_keys="", job_keys=""):
    """Return results by name. The keys are those that the manual names for the earlier figures."""
    scopedyn.copy_examples(folder)
    shutil.copy(STORED / "rows.csv", folder)
    scope, shot = folder / "scope.toml", folder / "generator/shots/+4kV/shot1.csv"
    scope.write_text(scope_keys + SCOPE, encoding="utf-8")
    found = {
        "scope": scopedyn.characterise(scope),
        "scope, matched": scopedyn.characterise(
            scope, source="matched", phase="minimum", correlation="500 MHz"
        ),
        "scope, recorded pulse": scopedyn.characterise(scope, pulse=shot, corrected=True),
        "record": scopedyn.measure_records(shot, transfer_impedance=0.2, scope=scope, correct=True),
        "budget": scopedyn.evaluate_budget(folder / "human_esd/i30.toml"),
        "budget with scope": scopedyn.evaluate_budget(STORED / "rows.csv", scope=scope, metric="peak"),
        "front end": scopedyn.analyse_front_end(
            STORED / "pad.cir", STORED / "parts.csv", frequency=1e6, trials=100
        ),
        "picoammeter": scopedyn.calibrate_picoammeter(STORED / "picoammeter.toml"),
    }
    for name, keys in (("job", ""), ("job, corrected", "correct = true\n")):
        (folder / "job.toml").write_text(job_keys + keys + JOB, encoding="utf-8")
        found[name] = scopedyn.calibrate(folder / "job.toml")
    return found


def numbers(value, path=""):
    """Yield each number of a result's JSON with its path. The second peak was then only approximated."""
    if isinstance(value, dict):
        for key, item in value.items():
            if key not in ("second_peak", "shots", "fits"):
                yield from numbers(item, f"{path}.{key}")
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from numbers(item, f"{path}[{index}]")
    elif isinstance(value, float):
        yield path, value
