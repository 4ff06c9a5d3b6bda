"""How often a generator's certificate covers the truth, from files to certificate.

    python -m tests.studies.coverage --count 1000 --jobs 2 --scope correlation=stationary --json rows.json

Each case of `tests/studies/world` is calibrated as recorded and corrected. The value `none` drops a key.
"""

import argparse
import json
import tempfile
import tomllib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import scopedyn
from tests.studies.world.cases import draw_case, known_misses
from tests.studies.world.generators import METRICS
from tests.studies.world.shapes import FAMILIES

# The codes of the warnings which tell a user that U may not hold the oscilloscope's whole error.
FITTING_CODES: frozenset[str] = frozenset(
    {
        "unmeasured_shelf",
        "unmeasured_echo",
        "sparse_points",
        "near_bandwidth",
        "near_cutoff",
        "unmeasured_phase",
        "ringing_not_in_u",
    }
)

MODES = {"recorded": {}, "corrected": {"correct": True}}
GROUPS = {
    "all": lambda row: True,
    **{family: lambda row, family=family: row["family"] == family for family in FAMILIES},
    "echo": lambda row: row["echo"],
    "shelf": lambda row: row["shelf"],
    "skin loss": lambda row: row["skin_db"],
    "all-pass": lambda row: row["all_pass"],
    "none of these four": lambda row: not any(row[f] for f in ("echo", "shelf", "skin_db", "all_pass")),
    "well calibrated": lambda row: row["well_calibrated"],
    "first point <= 1 MHz": lambda row: row["first_point"] <= 1e6,
    "first point 10 MHz": lambda row: row["first_point"] == 10e6,
    "first point 50 MHz": lambda row: row["first_point"] == 50e6,
    "  and echo or shelf": lambda row: row["first_point"] == 50e6 and (row["echo"] or row["shelf"]),
    "10 points or fewer": lambda row: row["points"] <= 10,
    "no ringing": lambda row: not row["ringing"],
    "ringing above 1 GHz": lambda row: row["ringing_frequency"] > 1e9,
    "  scope under 2.9 GHz": lambda row: row["ringing_frequency"] > 1e9 and row["bandwidth"] < 2.9e9,
    "5 GS/s": lambda row: row["sample_rate"] == 5e9,
}


def calibrated(case, job=None, scope=None, modes=tuple(MODES)):
    """Return a row for each mode: the case's traits, and its errors and U in percent of the truth."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        case.write_scope(Path(folder), **(scope or {}))
        for mode in modes:
            path = case.write_job(Path(folder), **(MODES[mode] | (job or {})))
            rows.append({"number": case.number, "mode": mode} | case.traits | _outcome(path, case.truth))
    return rows


def _outcome(path, truth):
    try:
        result = scopedyn.calibrate(path)
    except scopedyn.InputError as error:
        return {"refused": str(error)}
    metrics = result.levels[0].metrics
    return {
        "error": [100 * (metrics[m].mean / truth[m] - 1) for m in METRICS],
        "expanded": [100 * metrics[m].expanded / truth[m] for m in METRICS],
        "scope": [_scopes_share(metrics[m], truth[m]) for m in METRICS],
        "codes": sorted(set(result.warning_codes)),
        "incomplete": result.incomplete,
        "verdict": result.verdict,
    }


def _scopes_share(measured, truth):
    rows = [row.contribution for row in measured.budget.rows if row.source.startswith("Oscilloscope")]
    return 200 * float(np.linalg.norm(rows)) / measured.budget.combined * measured.standard / truth


def covered(row):
    """Return for each metric whether U holds its error."""
    return np.abs(row["error"]) <= row["expanded"]


def warned(row):
    return not FITTING_CODES.isdisjoint(row["codes"])


def summary(rows):
    """Return figures in percent. A silent miss is one without a fitting warning, by metric or in any."""
    hits, warnings = np.array([covered(row) for row in rows]), np.array([warned(row) for row in rows])
    silent = ~hits & ~warnings[:, None]
    return {
        "covered": 100 * hits.mean(axis=0),
        "mean U": np.mean([row["expanded"] for row in rows], axis=0),
        "the scope's U": np.mean([row["scope"] for row in rows], axis=0),
        "silent misses": 100 * silent.mean(axis=0),
        "in any": 100 * silent.any(axis=1).mean(keepdims=True),
        "warned": 100 * warnings.mean(keepdims=True),
    }


def report(rows):
    """Return a table for each mode. Figures in fours are for rise time, peak, I30 and I60."""
    lines = []
    for mode in dict.fromkeys(row["mode"] for row in rows):
        done = [row for row in rows if row["mode"] == mode and "refused" not in row]
        lines.append(
            f"\n{mode:<22}cases | {'covered':^23} | {'mean U':^23} | {'of it the scope':^23} |"
            f" {'silent misses':^23} |   any | warned"
        )
        for name, belongs in GROUPS.items():
            if own := [row for row in done if belongs(row)]:
                cells = (" ".join(f"{value:5.1f}" for value in part) for part in summary(own).values())
                lines.append(" | ".join([f"{name:<22}{len(own):5}", *cells]))
        codes = Counter(code for row in done for code in row["codes"])
        lines.append("Warnings: " + ", ".join(f"{code} {count}" for code, count in codes.most_common()))
        lines.append(f"Incomplete: {sum(row['incomplete'] for row in done)}")
    lines += [f"Refused, {r['mode']} case {r['number']}: {r['refused']}" for r in rows if "refused" in r]
    return "\n".join(lines)


def _numbered(number, well, **settings):
    case = draw_case(number)
    return calibrated(case, **settings) if case.gain.well_calibrated or not well else []


def _key(written):
    key, value = written.split("=", 1)
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except ValueError:
        return key, None if value == "none" else value


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first case's number")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--mode", choices=MODES, help="one mode only")
    parser.add_argument("--job", type=_key, action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--scope", type=_key, action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--json", type=Path, help="write each case's rows here")
    parser.add_argument("--well", action="store_true", help="only the well calibrated among the cases")
    parser.add_argument("--misses", action="store_true", help="run the four known misses instead")
    given = parser.parse_args()
    settings = {
        "job": dict(given.job),
        "scope": dict(given.scope),
        "modes": [given.mode] if given.mode else MODES,
    }
    if given.misses:
        for name, case in known_misses().items():
            for row in calibrated(case, **settings):
                figures = np.round(row["error"], 2), np.round(row["expanded"], 2), row["codes"]
                print("{:<9}{:<10} error {}  U {}  {}".format(name, row["mode"], *figures))
        return
    with ProcessPoolExecutor(given.jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
        cases = pool.map(
            partial(_numbered, well=given.well, **settings), range(given.first, given.first + given.count)
        )
        rows = [row for own in cases for row in own]
    if given.json:
        given.json.write_text(json.dumps(rows))
    print(f"{given.count} simulated generators, in percent: rise time, peak, I30, I60", report(rows))


if __name__ == "__main__":
    main()
