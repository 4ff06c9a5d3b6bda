"""The tables of a standard's file that define its pulse, its landmarks and its metrics."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictBool

from scopedyn.core.errors import InputError, choice, quoted, suggestion
from scopedyn.core.units import positive, quantity, split_quantity, unit_scale
from scopedyn.loaders.jobs import Section, one_of
from scopedyn.pulses.excursions import Excursion, Settled
from scopedyn.pulses.landmarks import Crossing, FirstPeak, Largest, Peak, Value
from scopedyn.pulses.lines import Fitted, State
from scopedyn.pulses.metrics import Metric
from scopedyn.pulses.points import Landmark, Sum
from scopedyn.pulses.shapes import Exponential, Heidler, SeriesRLC, Shape, Step

NAME = re.compile(r"[a-z][a-z0-9_]{0,39}", re.ASCII)
_TERM = re.compile(r"\s*([+-]?)\s*(\d+(?:\.\d*)?(?:e[+-]?\d{1,2})?)?\s*\*?\s*([^\W\d]\w*)?\s*", re.IGNORECASE)

# By kind: what makes it, the keys that it needs and those that it may have, each with its argument's name.
_Kind = tuple[Callable[..., Any], Mapping[str, str], Mapping[str, str]]
_WINDOW = {"from": "opens", "to": "closes"}
_EXCURSION = ({"from": "opens"}, {"to": "closes", "about": "about"})
_LANDMARKS: Mapping[str, _Kind] = {
    "first_peak": (FirstPeak, {}, {}),
    "peak": (Peak, {}, {}),
    "state": (State, {}, {}),
    "rising": (Crossing, {"level": "level"}, {"before": "before", "after": "after"}),
    "falling": (partial(Crossing, sign=-1), {"level": "level", "after": "after"}, {}),
    "value": (Value, {"at": "at"}, {}),
    "largest": (Largest, _WINDOW, {}),
    "smallest": (partial(Largest, sign=-1), _WINDOW, {}),
    "fitted": (Fitted, _WINDOW, {"at": "at"}),
    "above": (partial(Excursion, sign=1), *_EXCURSION),
    "below": (partial(Excursion, sign=-1), *_EXCURSION),
    "farthest": (Excursion, *_EXCURSION),
    "settled": (Settled, {"about": "about", "within": "within", "after": "after"}, {}),
}
# For a shape, each key is its argument's name too, and has its unit.
_SHAPES: Mapping[str, _Kind] = {
    "heidler": (Heidler, {"amplitude": "", "rise": "s", "decay": "s"}, {"exponent": ""}),
    "exponential": (Exponential, {"amplitude": "", "rise": "s", "decay": "s"}, {"frequency": "Hz"}),
    "rlc": (SeriesRLC, {"voltage": "V", "resistance": "ohm", "inductance": "H", "capacitance": "F"}, {}),
    "step": (Step, {"amplitude": "", "frequency": "Hz", "damping": "", "length": "s"}, {}),
}


def _above_zero(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(positive, unit=unit, what="the value"))


class PulseTable(Section):
    words: str = "the standard's formula"
    setting: Annotated[float, _above_zero("V")] = 1000.0
    rate: Annotated[float, _above_zero("S/s")]
    window: Annotated[float, _above_zero("s")]
    shapes: Annotated[tuple[dict[str, Any], ...], Field(min_length=1, max_length=20)]


class ChecksTable(Section):
    pulse: Annotated[str, Field(min_length=1, max_length=100)] | None = None
    fastest: Annotated[float, _above_zero("s")] | None = None
    slowest: Annotated[float, _above_zero("s")] | None = None
    near: Annotated[float, _above_zero("s")] | None = None


class MetricTable(Section):
    label: Annotated[str, Field(min_length=1, max_length=60)] | None = None
    time: str | None = None
    level: str | None = None
    per: str | None = None
    shown: Annotated[str, one_of("unit of time", "ps", "ns", "µs", "us", "ms", "s")] = "ns"
    optional: StrictBool = False
    if_recorded: StrictBool = False


def sum_of(text: object, known: Collection[str], *, of_times: bool) -> Sum:
    """Return a text such as "1.25 t90 - 1.25 t10" or "t10 + 30 ns", whose names are `known` landmarks.

    >>> sum_of("t10 + 30 ns", ["t10"], of_times=True)
    Sum(weights={'t10': 1.0}, constant=3e-08)
    """
    written, weights, constant, position = str(text).replace("−", "-")[:500], dict[str, float](), 0.0, 0
    while position < len(written):
        found = _TERM.match(written, position)
        sign, number, name = found.groups() if found else (None, None, None)
        if not (found and name and (sign or not position)):
            remedy = 'Write a sum of landmarks, such as "t90 - t10", "0.5 peak" or "t10 + 30 ns".'
            raise InputError(f"{quoted(text)} cannot be read", remedy)
        factor, position = -1.0 if sign == "-" else 1.0, found.end()
        if name in known:
            weights[name] = weights.get(name, 0.0) + factor * float(number or 1)
        elif of_times and number and unit_scale(name, "s"):
            constant += factor * quantity(f"{number} {name}", "s")
        else:
            raise InputError(f"{quoted(name)} is no landmark listed above", suggestion(name, known))
    if not any(weights.values()):
        raise InputError(f"{quoted(text)} names no landmark", suggestion("", known))
    return Sum(weights, constant)


def _entry(table: Mapping[str, Any], kinds: Mapping[str, _Kind], what: str) -> tuple[_Kind, dict[str, Any]]:
    given = {key.casefold(): value for key, value in table.items()}
    kind = kinds[choice(given.pop("kind", ""), kinds, f"kind of {what}")]
    _, needed, optional = kind
    if unknown := sorted(given.keys() - {*needed, *optional}):
        raise InputError(
            f"{quoted(unknown[0])} is not a known key", suggestion(unknown[0], [*needed, *optional])
        )
    if missing := [key for key in needed if key not in given]:
        raise InputError(f"the key {missing[0]} is missing", f"This kind needs {', '.join(needed)}.")
    return kind, given


def landmark_of(table: Mapping[str, Any], earlier: Collection[str]) -> Landmark:
    (make, needed, optional), given = _entry(table, _LANDMARKS, "landmark")
    arguments = {{**needed, **optional}[key]: _argument(key, own, earlier) for key, own in given.items()}
    landmark: Landmark = make(**arguments)
    return landmark


def _argument(key: str, written: object, earlier: Collection[str]) -> Sum | str | float:
    if key == "about":
        return choice(str(written), earlier, "landmark listed above")
    if key == "within":
        share, unit = split_quantity(str(written))
        if unit != "%" or not 0 < share < 50:
            raise InputError(
                f"{quoted(written)} is no band", 'Give its half-width in percent, such as "2 %".'
            )
        return share / 100
    if key == "level":
        return Sum({}) if str(written).strip() == "0" else sum_of(written, earlier, of_times=False)
    own = sum_of(written, earlier, of_times=True)
    # Otherwise the instant would depend on where the record's clock was set to zero.
    if abs(sum(own.weights.values()) - 1) > 1e-9:
        raise InputError(f"{key} is no instant", 'Its weights must add up to 1, as in "t90 + 3 t90 - 3 t10".')
    return own


def shape_of(table: Mapping[str, Any]) -> Shape:
    (make, needed, optional), given = _entry(table, _SHAPES, "shape")
    units = {**needed, **optional}
    shape: Shape = make(
        **{k: quantity(v, "") if k == "amplitude" else positive(v, units[k], k) for k, v in given.items()}
    )
    return shape


def metric_of(name: str, table: MetricTable, landmarks: Collection[str]) -> Metric:
    if (table.time is None) == (table.level is None):
        raise InputError(
            "a metric is either a time or a level", 'Give time = "t90 - t10", or level = "peak".'
        )
    of_times = table.time is not None
    own = sum_of(table.time or table.level, landmarks, of_times=of_times)
    per = None if table.per is None else sum_of(table.per, landmarks, of_times=of_times)
    if of_times and any(abs(sum(part.weights.values())) > 1e-9 for part in (own, per) if part):
        raise InputError("this is no span of time", 'Its weights must add up to 0, as in "t90 - t10".')
    label = table.label or name.replace("_", " ").capitalize()
    shown = table.shown.replace("us", "µs")
    return Metric(
        name, label, "time" if of_times else "level", own, per, shown, table.optional, table.if_recorded
    )
