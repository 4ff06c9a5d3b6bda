"""The job file of a picoammeter's calibration."""

from typing import Annotated

from pydantic import Field, StrictInt

from scopedyn.core.errors import quoted
from scopedyn.core.origin import Origin
from scopedyn.core.units import unit_scale
from scopedyn.loaders.budgets.schema import Readings
from scopedyn.loaders.jobs import Amperes, Hertz, JobFile, Number, Ohms, Section, Volts, one_of
from scopedyn.loaders.particulars import CertifiedJob
from scopedyn.loaders.tables.readings import read_readings
from scopedyn.uncertainty.conformity import RULES

POINTS = 200
_Percent = Annotated[Number, Field(ge=0, le=100)]
_Coefficient = Annotated[Number, Field(ge=-1e5, le=1e5)]
_Current = Annotated[Amperes, Field(ge=1e-21, le=1e3)]
_Resistance = Annotated[Ohms, Field(ge=1e-3, le=1e20)]
_Voltage = Annotated[Volts, Field(ge=-1e5, le=1e5)]
_Span = Annotated[Volts, Field(ge=1e-9, le=1e5)]
_Noise = Annotated[Volts, Field(ge=0, le=1e3)]
_Celsius = Annotated[Number, Field(gt=-273.15, le=1000)]
_Gain = Annotated[Number, Field(ge=1e-3, le=1e12)]


class Meter(Section):
    display: Annotated[str, one_of("display", "digital", "analog")]
    range: _Current
    resolution: _Current
    error_of_reading_percent: _Percent = 0.0
    error_of_range_percent: _Percent = 0.0
    bandwidth: Annotated[Hertz, Field(gt=0, le=1e9)]


class Converter(Section):
    """What is known of the meter's i/u converter. All of it is optional."""

    scaling_resistance: _Resistance | None = None
    first_stage_voltage: _Span | None = None
    output_voltage: _Span | None = None
    buffer_gain: _Gain | None = None
    open_loop_gain: _Gain | None = None
    input_resistance: _Resistance | None = None

    output_error_percent: _Percent | None = None
    scaling_accuracy_percent: _Percent | None = None
    buffer_gain_error_percent: _Percent | None = None
    bias_current: Annotated[Amperes, Field(ge=0, le=1)] | None = None


class Calibrator(Section):
    resistance: _Resistance
    resistance_accuracy_percent: _Percent
    source_resistance: Annotated[Ohms, Field(ge=0, le=1e20)] = 0.0
    temperature_celsius: _Celsius
    temperature_span_k: Annotated[Number, Field(ge=0, le=100)] = 0.0
    temperature_coefficient_ppm_per_k: _Coefficient | None = None
    reference_temperature_celsius: _Celsius = 23.0
    voltage_coefficient_ppm_per_v: _Coefficient | None = None
    reference_voltage: _Voltage | None = None
    voltmeter_range: _Span
    voltmeter_error_of_reading_percent: _Percent
    voltmeter_error_of_range_percent: _Percent
    source_noise_peak_to_peak: _Noise | None = None
    induced_peak_to_peak: _Noise | None = None
    induced_standard_uncertainty: _Noise | None = None


class Aims(Section):
    method_error_percent: Annotated[Number, Field(ge=1e-6, le=10)] = 0.1
    points: Annotated[StrictInt, Field(ge=2, le=POINTS)] = 5


class Point(Section):
    voltage: _Voltage
    unit: str = ""
    readings: Readings
    column: StrictInt | str | None = None
    sheet: str | None = None


class PicoammeterJob(CertifiedJob):
    decision_rule: Annotated[str, one_of("decision rule", *RULES)] = "guarded"
    meter: Meter
    converter: Converter = Converter()
    calibrator: Calibrator | None = None
    design: Aims = Aims()
    points: tuple[Point, ...] = ()


def check(job: JobFile[PicoammeterJob]) -> None:
    """Refuse keys that contradict each other, or that lack their partner."""
    meter, calibrator, points = job.content.meter, job.content.calibrator, job.content.points
    if not (meter.error_of_reading_percent or meter.error_of_range_percent):
        remedy = "Give error_of_range_percent, and for a digital meter error_of_reading_percent."
        raise job.error("the meter has no admissible error", remedy, "meter")
    if meter.display == "analog" and meter.error_of_reading_percent:
        remedy = "Give its class as error_of_range_percent alone."
        raise job.error(
            "an analog meter's error is a share of its range", remedy, "meter", "error_of_reading_percent"
        )
    if meter.resolution >= meter.range:
        raise job.error("the resolution is not below the range", "Check both units.", "meter", "resolution")
    if len(points) > POINTS:
        raise job.error(
            f"{len(points)} points are past the limit of {POINTS}", "Use a job for each range.", "points"
        )
    if calibrator is None:
        if points:
            raise job.error("the points have no calibrator", "Add a [calibrator] table.", "points")
        return
    if calibrator.induced_peak_to_peak is not None and calibrator.induced_standard_uncertainty is not None:
        raise job.error("the induced noise is given twice", "Keep one.", "calibrator", "induced_peak_to_peak")
    if calibrator.voltage_coefficient_ppm_per_v and calibrator.reference_voltage is None:
        remedy = "Add reference_voltage, at which the resistor was calibrated."
        raise job.error(
            "the voltage coefficient has no reference", remedy, "calibrator", "voltage_coefficient_ppm_per_v"
        )


def readings_of(job: JobFile[PicoammeterJob], number: int) -> tuple[list[float], Origin]:
    """Return a point's readings in amperes, and the origin of a file that held them."""
    point, span = job.content.points[number], job.content.meter.range
    if isinstance(point.readings, str):
        values, unit, origin = read_readings(job.path(point.readings), point.column, point.unit, point.sheet)
    else:
        values, unit, origin = list(point.readings), point.unit, Origin()
    scale = unit_scale(unit or "A", "A")
    if scale is None:
        raise job.error(
            f"{quoted(unit)} is not a unit of current", "Write pA, for example.", "points", number, "unit"
        )
    if not values or max(map(abs, values)) * scale > 10 * span:
        cause = "the readings lie far beyond the meter's range" if values else "the point has no readings"
        raise job.error(cause, 'Check them, and their unit = "pA".', "points", number, "readings")
    return [value * scale for value in values], origin
