"""A result's settings as a reader would say them: each in words, and with its unit."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from scopedyn.core.units import si

# A key is read as words, unless it is listed here.
_WORDS = {
    "r_in": "input resistance",
    "r_in_tolerance": "tolerance of the input resistance",
    "gaps": "allowance for the gain between its points",
    "correct": "records corrected for the oscilloscope",
    "corrected": "readings corrected for the deviation",
    "order": "order of the fitted filters",
    "grid_rate": "sample rate of the model",
    "window": "length of the model's record",
    "range_used": "share of the vertical range used",
    "scope": "oscilloscope",
    "scope_method": "method for the oscilloscope",
    "scope_pulse": "pulse for the oscilloscope",
    "digitiser": "sampling and quantisation from",
    "guard_band": "guard band, in units of U",
    "coverage": "coverage probability",
    "digits": "digits to validate",
    "k": "coverage factor",
    "temperature_span_k": "temperature span",
    "as": "read as",
}
_CAPITALS = {"dc", "vswr", "s11", "cmc", "i30", "i60"}
# The unit of a number, by the end of its key. The first are spelt out in the key, and leave it.
_SPELT_UNITS = {
    "_percent": "%",
    "_celsius": "°C",
    "_ppm_per_k": "ppm/K",
    "_ppm_per_v": "ppm/V",
    "_span_k": "K",
}
_SI_UNITS = {
    "A": ("meter.range", "meter.resolution", "bias_current"),
    "V": ("voltage", "step_amplitude", "voltmeter_range", "peak_to_peak", "induced_standard_uncertainty"),
    "Hz": ("bandwidth", "frequency", "cutoff"),
    "ohm": ("resistance", "transfer_impedance", "r_in"),
    "s": ("rise_time", "longest_delay", "window", "readouts", "interval"),
    "S/s": ("sample_rate", "grid_rate"),
}
_FRACTIONS = ("dc_accuracy", "flatness", "step_flatness", "r_in_tolerance", "range_used", "coverage")


def in_words(settings: Mapping[str, Any], table: str = "") -> Iterator[tuple[str, str]]:
    """Yield the label and the value of each setting that is in force.

    >>> dict(in_words({"dc_accuracy": 0.015, "meter": {"range": 2e-12}, "sheet": None}))
    {'DC accuracy': '1.5 %', 'Meter: range': '2 pA'}
    """
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from in_words(value, f"{table}{key}.")
        elif value not in (None, [], ""):
            label = ": ".join(map(_words, (table + key).split(".")))
            yield label[0].upper() + label[1:], _value(table + key, value)


def _words(key: str) -> str:
    spelt = next((end for end in _SPELT_UNITS if key.endswith(end)), "")
    words = _WORDS.get(key) or key.removesuffix(spelt).replace("_", " ")
    return " ".join(word.upper() if word in _CAPITALS else word for word in words.split())


def _value(key: str, value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(_value(key, own) for own in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float | int) or not math.isfinite(value):
        return str(value)
    if key in _FRACTIONS:
        return f"{100 * value:.8g} %"
    if unit := next((unit for unit, ends in _SI_UNITS.items() if key.endswith(ends)), ""):
        return si(value, unit, 8)
    number = str(value) if isinstance(value, int) else f"{value:.8g}"
    return " ".join([number, *(unit for end, unit in _SPELT_UNITS.items() if key.endswith(end))])
