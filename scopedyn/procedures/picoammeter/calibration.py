"""Calibrate a picoammeter's range with a resistive calibrator (after Klos)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from scopedyn.core.errors import InputError, located
from scopedyn.core.origin import merged
from scopedyn.core.particulars import Particulars
from scopedyn.core.remarks import Remark
from scopedyn.core.result import Result
from scopedyn.core.units import si
from scopedyn.loaders.jobs import read_job
from scopedyn.loaders.particulars import particulars_of
from scopedyn.loaders.picoammeter_job import Calibrator, PicoammeterJob, check, readings_of
from scopedyn.loaders.text import PathLike
from scopedyn.procedures.picoammeter.point import CalibratedPoint, calibrated_point
from scopedyn.procedures.picoammeter.source import Design, converter_budget, design_of
from scopedyn.uncertainty.conformity import worst
from scopedyn.uncertainty.evaluation import Evaluation, evaluate

_LEAST_POINTS = 5


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PicoammeterResult(Result):
    """`verdict` is the worst of the points'. A job without points has none, and only a `design`.

    `converter` is the uncertainty that the meter's own parts explain, at the end of its range.
    """

    procedure = "picoammeter"

    verdict: str | None
    points: tuple[CalibratedPoint, ...]
    design: Design
    converter: Evaluation | None
    particulars: Particulars


def calibrate_picoammeter(job: PathLike) -> PicoammeterResult:
    """Calibrate one range from a job file. Without [[points]], only design the calibrator for it."""
    file = read_job(job, PicoammeterJob)
    check(file)
    content, calibrator = file.content, file.content.calibrator
    read = [readings_of(file, number) for number in range(len(content.points))]
    with located(file.origin.name):
        design = design_of(content)
        if design.resistance is None:
            remedy = "Add [converter] with its output_voltage, or a [calibrator]."
            raise InputError("there is nothing to design a calibrator from", remedy)
        converter = converter_budget(content.converter, content.meter.range, content.meter.range)
        points = tuple(
            calibrated_point(content, calibrator, point.voltage, readings)
            for point, (readings, _) in zip(content.points, read, strict=True)
            if calibrator
        )
    particulars, logo = particulars_of(file)
    origin = merged(file.origin, logo, *(own for _, own in read))
    return PicoammeterResult(
        verdict=worst(point.verdict for point in points) if points else None,
        points=points,
        design=design,
        converter=evaluate(converter) if converter else None,
        particulars=particulars,
        warnings=(
            *origin.warnings,
            *_warnings(content, design, points),
            *(particulars.warnings if points else ()),
        ),
        assumptions=(*origin.notes, *_assumptions(content, design)),
        settings=content.model_dump(include={"decision_rule", "meter", "converter", "calibrator", "design"}),
        inputs=origin.files,
    )


def _warnings(job: PicoammeterJob, design: Design, points: Sequence[CalibratedPoint]) -> Iterator[Remark]:
    least = max(design.least_for_method_error or 0, design.least_for_noise_gain or 0)
    if design.resistance and design.resistance < least * (1 - 1e-9):
        yield Remark(
            "resistor_too_small",
            f"The standard resistor is below the {si(least, 'ohm')} that this meter needs.",
        )
    if not (points and job.calibrator):
        return
    count = len({point.voltage for point in points})
    if count < _LEAST_POINTS:
        yield Remark("few_points", f"A range needs at least five points, and this one has {count}.")
    if max(abs(point.current) for point in points) < 0.9 * job.meter.range:
        yield Remark("range_not_covered", "No point lies within a tenth of the end of the range.")
    for number, point in enumerate(points, 1):
        for doubt in _doubts(point, job, job.calibrator):
            yield doubt.headed(f"Point {number} ({si(point.current, 'A')})")


def _doubts(point: CalibratedPoint, job: PicoammeterJob, calibrator: Calibrator) -> Iterator[Remark]:
    if point.dropped:
        named = ", ".join(f"{own.number} ({si(own.value, 'A', 6)})" for own in point.dropped[:20])
        yield Remark(
            "readings_dropped",
            f"the 3-sigma rule dropped reading {named}{' and more' * (len(point.dropped) > 20)}.",
        )
    if own := point.suspect:
        yield Remark(
            "outlier_kept",
            f"reading {own.number} ({si(own.value, 'A', 6)}) is far from the others, but was kept.",
        )
    if point.expanded > point.limit / 3:
        yield Remark(
            "uncertainty_too_large",
            f"U = {si(point.expanded, 'A', 2)} exceeds a third of the limit, {si(point.limit, 'A', 3)}.",
        )
    if point.readings == 1:
        yield Remark("single_reading", "a single reading shows no scatter, so the meter's noise is not in U.")
    if abs(point.current) > 1.0001 * job.meter.range:
        yield Remark("beyond_range", "the current lies beyond the meter's range.")
    if abs(point.voltage) > 1.2 * calibrator.voltmeter_range:
        yield Remark("beyond_range", "the voltage lies beyond the voltmeter's range.")
    if abs(point.error) > 0.5 * abs(point.current) > 10 * point.limit:
        yield Remark(
            "implausible_reading",
            "the reading is far from the current. Check the sign, the unit and the resistor.",
        )


def _assumptions(job: PicoammeterJob, design: Design) -> Iterator[Remark]:
    converter, calibrator = job.converter, job.calibrator
    stated = converter.scaling_resistance or converter.first_stage_voltage or converter.buffer_gain
    if design.scaling_resistance and not stated:
        yield Remark(
            "gain_assumed",
            "The buffer's gain is not given, and is taken as 1, which asks most of the standard resistor.",
        )
    if calibrator is None:
        return
    yield Remark(
        "inputs_uncorrelated",
        "The current is the voltage over the resistance as stated. All inputs are uncorrelated.",
    )
    if design.input_resistance:
        yield Remark(
            "method_error", "The method error is not corrected, but counts as a rectangular uncertainty."
        )
    lacking = {
        "the meter's input resistance": [design.input_resistance],
        "the resistor's temperature coefficient": [calibrator.temperature_coefficient_ppm_per_k],
        "the resistor's voltage coefficient": [calibrator.voltage_coefficient_ppm_per_v],
        "the source's noise": [calibrator.source_noise_peak_to_peak],
        "induced noise": [calibrator.induced_peak_to_peak, calibrator.induced_standard_uncertainty],
    }
    if left_out := [what for what, values in lacking.items() if all(value is None for value in values)]:
        yield Remark("taken_as_negligible", f"Not given, and so taken as negligible: {', '.join(left_out)}.")
