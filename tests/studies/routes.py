"""How often each route's U covers an oscilloscope's true error on the standard's pulse.

    python -m tests.studies.routes --count 500 [--route step] [--scope source=current] [--calibrate]

Each case of `tests/studies/world` has a matched source. With --calibrate its own generator is calibrated
instead, from files to certificate.
"""

import argparse
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import scopedyn
from tests.studies import coverage
from tests.studies.world.cases import draw_case
from tests.studies.world.generators import METRICS
from tests.studies.world.oscilloscopes import Sheet

# The mean U that each route must stay within, in percent.
TARGETS = {"data_sheet": (6, 5.5, 2.5, 2.5), "certificate": (5, 4, 3, 3), "step": (1, 1, 1, 1)}


def outcome(number, route, bandwidth=2e9, calibrate=False, **keys):
    """Return one case's true errors and U, in percent, and whether the result is complete."""
    case = draw_case(number, Sheet(bandwidth) if route == "data_sheet" else None, "matched")
    case = replace(case, source=keys.get("source", "matched"))
    write = {"data_sheet": case.write_sheet, "certificate": case.write_ordinary, "step": case.write_steps}
    corrected = route == "step"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path = write[route](folder, **keys)
        try:
            if calibrate:
                return _calibrated(case, case.write_job(folder, correct=corrected))
            result = scopedyn.characterise(path, corrected=corrected)
        except scopedyn.InputError as error:
            return {"refused": f"case {number}: {error}"}
    own, true = result.propagation, case.deviation_percent()
    return {
        "error": [true[m] - corrected * own.deviation_percent[m] for m in METRICS],
        "expanded": [own.expanded_percent[m] for m in METRICS],
        "incomplete": own.incomplete,
        "codes": result.warning_codes,
    }


def _calibrated(case, job):
    result = scopedyn.calibrate(job)
    metrics, truth = result.levels[0].metrics, case.truth
    return {
        "error": [100 * (metrics[m].mean / truth[m] - 1) for m in METRICS],
        "expanded": [100 * metrics[m].expanded / truth[m] for m in METRICS],
        "incomplete": result.incomplete,
        "codes": result.warning_codes,
    }


def _warned(row):
    return not {"near_bandwidth", "near_cutoff"}.isdisjoint(row["codes"])


def report(route, rows):
    done = [row for row in rows if "refused" not in row]
    figures = {
        "covered": 100 * np.mean([coverage.covered(row) for row in done], axis=0),
        "or warned": 100 * np.mean([coverage.covered(row) | _warned(row) for row in done], axis=0),
        "mean U": np.mean([row["expanded"] for row in done], axis=0),
        "target": TARGETS[route],
        "95 % of errors": np.quantile(np.abs([row["error"] for row in done]), 0.95, axis=0),
    }
    codes = Counter(code for row in done for code in set(row["codes"]))
    return "\n".join(
        [
            f"{route}: {len(done)} cases, {sum(row['incomplete'] for row in done)} incomplete",
            *(f"  {name:<15}" + "".join(f"{value:7.2f}" for value in own) for name, own in figures.items()),
            f"  warnings: {dict(codes)}",
            *(f"  refused, {row['refused']}" for row in rows if "refused" in row),
        ]
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the first case's number")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--route", choices=TARGETS, action="append")
    parser.add_argument("--bandwidth", type=float, default=2e9, help="of the data sheet")
    parser.add_argument("--scope", type=coverage._key, action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--calibrate", action="store_true")
    given = parser.parse_args()
    numbers = range(given.first, given.first + given.count)
    print("In percent: rise time, peak, I30, I60")
    with ProcessPoolExecutor(given.jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
        for route in given.route or TARGETS:
            one = partial(outcome, route=route, bandwidth=given.bandwidth, calibrate=given.calibrate)
            print(report(route, list(pool.map(partial(one, **dict(given.scope)), numbers))), flush=True)


if __name__ == "__main__":
    main()
