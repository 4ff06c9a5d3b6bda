"""The resistive calibrator: its design, and the uncertainty of its current. Equations are Klos's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from scopedyn.core.errors import InputError
from scopedyn.loaders.picoammeter_job import Calibrator, Converter, PicoammeterJob
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.distributions import RECTANGULAR
from scopedyn.uncertainty.rows import Row, type_b
from scopedyn.uncertainty.units import Amount

BOLTZMANN = 1.380649e-23
_CONVERTER_KEYS = (
    "output_error_percent",
    "scaling_accuracy_percent",
    "buffer_gain_error_percent",
    "bias_current",
)


@dataclass(frozen=True)
class ControlPoint:
    current: float
    voltage: float
    current_standard_uncertainty: float | None


@dataclass(frozen=True)
class Design:
    """What the meter asks of a calibrator, and how the `resistance` in use meets it. None is not known."""

    scaling_resistance: float | None
    input_resistance: float | None
    least_for_method_error: float | None
    least_for_noise_gain: float | None
    smallest_standard_resistance: float | None
    resistance: float | None
    method_error_percent: float | None
    noise_gain: float | None
    control_points: tuple[ControlPoint, ...]


def scaling_resistance(converter: Converter, span: float) -> float | None:
    """Return Rp as stated, or from the first stage's voltage (16), or from the analog output's (17)."""
    if converter.scaling_resistance:
        return converter.scaling_resistance
    if converter.first_stage_voltage:
        return converter.first_stage_voltage / span
    # An unknown gain is taken as 1, which gives the largest Rp and so the strictest design.
    return converter.output_voltage and converter.output_voltage / ((converter.buffer_gain or 1) * span)


def input_resistance(job: PicoammeterJob) -> float | None:
    """Return the meter's input resistance as stated, or Rp over the open-loop gain (12)."""
    scaling, gain = scaling_resistance(job.converter, job.meter.range), job.converter.open_loop_gain
    return job.converter.input_resistance or (scaling / gain if scaling and gain else None)


def design_of(job: PicoammeterJob) -> Design:
    """Return the design by equations 11 to 15, with control points from a tenth of the range to its end."""
    scaling, inner = scaling_resistance(job.converter, job.meter.range), input_resistance(job)
    least = (inner and 100 * inner / job.design.method_error_percent, scaling and scaling / 10)
    needed = max(filter(None, least), default=None)
    # Standard resistors come in decades.
    decade = needed and float(f"1e{math.ceil(math.log10(needed) - 1e-9)}")
    calibrator = job.calibrator
    ohms = calibrator.resistance + calibrator.source_resistance if calibrator else decade
    count = job.design.points
    currents = [job.meter.range * (i / (count - 1) or min(0.1, 0.5 / (count - 1))) for i in range(count)]
    points = [
        ControlPoint(
            current,
            current * ohms,
            current_budget(job, calibrator, current * ohms).combined if calibrator else None,
        )
        for current in currents
        if ohms
    ]
    method_error = -100 * inner / ohms if inner and ohms else None
    noise_gain = 1 + scaling / ohms if scaling and ohms else None
    return Design(scaling, inner, *least, decade, ohms, method_error, noise_gain, tuple(points))


def current_budget(job: PicoammeterJob, calibrator: Calibrator, voltage: float) -> Budget:
    """Return the budget of I = U / R (10), by equations 20 to 22."""
    ohms = calibrator.resistance + calibrator.source_resistance
    current = voltage / ohms
    per_volt, per_percent = Amount(1 / ohms, "A/V"), Amount(-current / 100, "A/%")
    rows = [
        replace(type_b(source, half_width=Amount(percent, "%"), sensitivity=per_percent), kind="resistance")
        for source, percent in _resistor_limits(job, calibrator, voltage)
    ]
    voltmeter = type_b(
        "Voltmeter",
        value=Amount(voltage, "V"),
        percent_of_reading=calibrator.voltmeter_error_of_reading_percent,
        percent_of_range=calibrator.voltmeter_error_of_range_percent,
        range=calibrator.voltmeter_range,
        sensitivity=per_volt,
    )
    noises = [
        Row(source, volts, "V", divisor, shape, sensitivity=per_volt, kind="noise")
        for source, volts, divisor, shape in _noises(calibrator, job.meter.bandwidth)
        if volts is not None
    ]
    return Budget(
        "Calibrator's current",
        [*rows, replace(voltmeter, kind="voltage"), *noises],
        estimate=current,
        unit="A",
    )


def _resistor_limits(job: PicoammeterJob, own: Calibrator, voltage: float) -> Iterator[tuple[str, float]]:
    """Yield the limits, in percent, of the resistance that the voltage sees."""
    yield "Standard resistor", own.resistance_accuracy_percent
    if own.temperature_coefficient_ppm_per_k is not None:
        kelvins = abs(own.temperature_celsius - own.reference_temperature_celsius) + own.temperature_span_k
        yield "Resistor's temperature", abs(own.temperature_coefficient_ppm_per_k) * kelvins / 1e4
    if own.voltage_coefficient_ppm_per_v is not None:
        volts = abs(abs(voltage) - abs(own.reference_voltage or 0))
        yield "Resistor's voltage", abs(own.voltage_coefficient_ppm_per_v) * volts / 1e4
    if inner := input_resistance(job):
        yield "Meter's input resistance", 100 * inner / (own.resistance + own.source_resistance)


def _noises(own: Calibrator, bandwidth: float) -> Iterator[tuple[str, float | None, float, str]]:
    kelvin = own.temperature_celsius + 273.15
    yield "Thermal noise", math.sqrt(4 * BOLTZMANN * kelvin * own.resistance * bandwidth), 1.0, "normal"
    yield "Source's noise", own.source_noise_peak_to_peak, 6.0, "normal"
    yield "Induced noise", own.induced_standard_uncertainty, 1.0, "normal"
    yield "Induced noise", own.induced_peak_to_peak, math.sqrt(3), RECTANGULAR


def converter_budget(converter: Converter, span: float, current: float) -> Budget | None:
    """Return the budget of i = U / (k Rp) - I_bias (5 to 9), or None if the converter is not described."""
    limits = [getattr(converter, key) for key in _CONVERTER_KEYS]
    if all(limit is None for limit in limits):
        return None
    if None in limits:
        lacking = _CONVERTER_KEYS[limits.index(None)]
        raise InputError(
            f"the converter's uncertainty needs {lacking} too", "Add it, with 0 if it is negligible."
        )
    output, scaling, gain, bias = limits
    per_percent = Amount(-current / 100, "A/%")
    rows = [
        type_b(
            "Output voltage, of its range",
            half_width=Amount(output, "%"),
            sensitivity=Amount(span / 100, "A/%"),
        ),
        type_b("Scaling resistor", half_width=Amount(scaling, "%"), sensitivity=per_percent),
        type_b("Buffer's gain", half_width=Amount(gain, "%"), sensitivity=per_percent),
        type_b("Bias current", half_width=Amount(bias, "A"), sensitivity=-1.0),
    ]
    return Budget(
        "i/u converter", [replace(row, kind="converter") for row in rows], estimate=current, unit="A"
    )
