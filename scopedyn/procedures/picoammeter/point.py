"""One control point of a picoammeter: from its readings to its verdict. Equations are Klos's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scopedyn.loaders.picoammeter_job import Calibrator, PicoammeterJob
from scopedyn.procedures.picoammeter.source import converter_budget, current_budget
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.conformity import assess
from scopedyn.uncertainty.distributions import RECTANGULAR, coverage_factor
from scopedyn.uncertainty.evaluation import Evaluation, evaluate
from scopedyn.uncertainty.rows import Row, type_a, type_b
from scopedyn.uncertainty.units import Amount

# A rectangular term dominates while all the others come to no more than this share of it.
_DOMINANCE = 0.3


@dataclass(frozen=True)
class Reading:
    """A reading, counted from 1, in amperes."""

    number: int
    value: float


@dataclass(frozen=True)
class CalibratedPoint:
    """In volts and amperes. `error` is the mean `reading` less the calibrator's `current`."""

    voltage: float
    current: float
    current_standard_uncertainty: float
    reading: float
    readings: int
    dropped: tuple[Reading, ...]
    suspect: Reading | None
    error: float
    combined: float
    k: float
    coverage_case: str
    expanded: float
    limit: float
    verdict: str
    probability_of_conformance: float
    converter_standard_uncertainty: float | None
    budget: Evaluation


def calibrated_point(
    job: PicoammeterJob, calibrator: Calibrator, voltage: float, readings: Sequence[float]
) -> CalibratedPoint:
    meter, source = job.meter, current_budget(job, calibrator, voltage)
    kept, dropped = _screened(readings)
    values = [own.value for own in kept]
    reading, current = float(np.mean(values)), source.estimate or 0.0
    rows = [replace(type_a("Readings", values, "A"), kind="repeatability")] if len(set(values)) > 1 else []
    resolution = type_b("Meter's resolution", resolution=Amount(meter.resolution, "A"))
    rows += [replace(resolution, kind="resolution"), *map(_subtracted, source.inputs)]
    budget = Budget("Error", rows, estimate=reading - current, unit="A")
    k, case = _coverage(evaluate(budget))
    total = evaluate(budget, k=k)
    limit = (meter.error_of_reading_percent * abs(reading) + meter.error_of_range_percent * meter.range) / 100
    # A zero reading of a meter that has only an error of reading leaves no room, but is still judged.
    room = max(limit, math.ulp(0))
    judged = assess(reading - current, total.combined, total.expanded, -room, room, rule=job.decision_rule)
    converter = converter_budget(job.converter, meter.range, current)
    return CalibratedPoint(
        voltage=voltage,
        current=current,
        current_standard_uncertainty=source.combined,
        reading=reading,
        readings=len(kept),
        dropped=dropped,
        suspect=_suspect(kept, meter.resolution),
        error=reading - current,
        combined=total.combined,
        k=k,
        coverage_case=case,
        expanded=total.expanded,
        limit=limit,
        verdict=judged.verdict,
        probability_of_conformance=judged.probability,
        converter_standard_uncertainty=converter.combined if converter else None,
        budget=replace(total, coverage=0.95),
    )


def _subtracted(row: Row) -> Row:
    per = row.sensitivity or Amount(1.0)
    return replace(row, sensitivity=Amount(-per.value, per.unit))


def _screened(readings: Sequence[float]) -> tuple[tuple[Reading, ...], tuple[Reading, ...]]:
    """Return the readings within three standard deviations of their mean, and those beyond."""
    numbered = [Reading(number, value) for number, value in enumerate(readings, 1)]
    if len(readings) < 2 or not np.std(readings):
        return tuple(numbered), ()
    mean, reach = np.mean(readings), 3 * np.std(readings, ddof=1)
    kept = tuple(own for own in numbered if abs(own.value - mean) <= reach)
    return kept, tuple(own for own in numbered if abs(own.value - mean) > reach)


def _suspect(kept: Sequence[Reading], resolution: float) -> Reading | None:
    """Return a reading that the others make improbable. Among ten or fewer, none can pass three sigma."""
    values = np.array([own.value for own in kept])
    if len(values) < 4:
        return None
    furthest = int(np.argmax(abs(values - values.mean())))
    others = np.delete(values, furthest)
    spread = max(float(others.std(ddof=1)), resolution) * math.sqrt(1 + 1 / len(others))
    # Grubbs's test at 1 %.
    reach = spread * coverage_factor(1 - 0.01 / len(values), len(others) - 1)
    return kept[furthest] if abs(values[furthest] - others.mean()) > reach else None


def _coverage(first: Evaluation) -> tuple[float, str]:
    """Return the coverage factor for 95 %, and which of the three cases gave it."""
    largest = max(first.rows, key=lambda line: line.contribution)
    rest = math.sqrt(max(first.combined**2 - largest.contribution**2, 0))
    if largest.distribution == RECTANGULAR and rest <= _DOMINANCE * largest.contribution:
        return 1.65, "rectangular"
    student = coverage_factor(0.95, first.effective_dof)
    return (student, "t") if student > 2 else (2.0, "normal")
