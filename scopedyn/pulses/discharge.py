"""The one place that knows a discharge's metrics by name, for the keys and fields that are named after them.

These are thin views on `Metrics`: the key `readouts`, a record's own fields, and the field `second_peak`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from scopedyn.pulses.current import network_shapes
from scopedyn.pulses.landmarks import Value
from scopedyn.pulses.metrics import Measured
from scopedyn.pulses.points import Sum
from scopedyn.pulses.standard import Standard

READOUTS = (30e-9, 60e-9)
_LATER, _SECOND = ("i30", "i60"), "second_peak"


def with_readouts(standard: Standard, readouts: tuple[float, ...]) -> Standard:
    """Return a discharge's standard with its later currents read at other times, and a pulse to match."""
    if readouts == standard.readouts:
        return standard
    metrics, pulse = standard.metrics, standard.pulse
    landmarks, listed = dict(metrics.landmarks), dict(metrics.listed)
    for name, delay in zip(_LATER, readouts, strict=True):
        landmarks[name] = Value(Sum({metrics.origin: 1.0}, delay))
        listed[name] = replace(listed[name], label=f"I{delay * 1e9:g}")
    peak, early, late = (getattr(standard.limits.get(name), "nominal", 0) or 0 for name in ("peak", *_LATER))
    if pulse and peak > early > late > 0:
        pulse = replace(
            pulse,
            words="the IEC 61000-4-2 edge, with a tail through the standard's nominal currents,",
            setting=1000.0,
            shapes=network_shapes(peak, readouts, (early, late)),
        )
    pulse = pulse and replace(pulse, window=pulse.window * max(readouts[1] / standard.readouts[1], 1))
    metrics = replace(metrics, landmarks=landmarks, listed=listed)
    return replace(standard, readouts=readouts, metrics=metrics, pulse=pulse)


def column_name(name: str, label: str) -> str:
    """Return a metric's heading in a CSV, where a later current bears the time at which it is read."""
    return label.lower() if name in _LATER else name


@dataclass(frozen=True, eq=False, kw_only=True)
class DischargeFields:
    """A record's metrics as fields of their own. One that its standard lacks is None."""

    rise_time: float | None
    peak: float | None
    i30: float | None
    i60: float | None
    second_peak: float | None
    t10: float
    t_peak: float


def discharge_fields(measured: Measured) -> dict[str, Any]:
    values = measured.by_name()
    own = {name: values.get(name) for name in ("rise_time", "peak", *_LATER, _SECOND)}
    return own | {"t10": measured.origin, "t_peak": measured.t_top}


@dataclass(frozen=True)
class SecondPeak:
    """The second peak's column of a characterisation's tables."""

    nominal: float
    deviation_percent: float
    from_data_percent: float | None
    from_model_percent: float
    expanded_percent: float
    components_percent: Mapping[str, float | None]
    sampling_percent: float | None
    quantisation_percent: float | None


def second_peak_of(figures: Mapping[str, Mapping[str, Any]]) -> SecondPeak | None:
    """Return the second peak's figures from those of all metrics."""
    own = figures.get(_SECOND)
    return SecondPeak(**{name: own[name] for name in SecondPeak.__annotations__}) if own else None


def stored_second_peak(fields: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """Return the second peak's figures by its name, from a stored result that has them nowhere else."""
    return {_SECOND: fields[_SECOND]} if fields[_SECOND] else {}
