"""One source of uncertainty, evaluated from readings (type A) or from other knowledge (type B)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.units import quantity
from scopedyn.uncertainty.distributions import (
    DIVISORS,
    NORMAL,
    RECTANGULAR,
    STUDENT,
    TRIANGULAR,
    U_SHAPED,
    Shape,
    coverage_factor,
    distribution_named,
    probability,
    triangle_moments,
)
from scopedyn.uncertainty.units import (
    OF_AMPLITUDE,
    Amount,
    amount,
    conversion,
    expressed,
    fraction,
    is_level,
    is_power,
)

EXACT = "exact"
# Squares and fourth powers of anything larger would overflow.
LARGEST = 1e60
Given = float | str | Amount


@dataclass(frozen=True, eq=False)
class Row:
    """An uncertainty as `stated`, in `unit`, with the `divisor` that makes it a standard one.

    Build rows with `type_a` and `type_b`. A row that stands in several budgets is one and the same input.
    """

    source: str
    stated: float
    unit: str = ""
    divisor: float = 1.0
    distribution: str = NORMAL
    dof: float = math.inf
    type: str = "B"
    value: Amount | None = None
    sensitivity: Amount | None = None
    note: str = ""
    peak: float = 0.5  # Where a triangle's mode lies between its limits.
    lopsided: bool = False  # Whether the mean differs from the value that was given, or from zero.
    readings: tuple[float, ...] = field(default=(), repr=False)
    place: tuple[str, int | None, str] = field(default=("", None, ""), repr=False)  # file, line, key
    identity: object = field(default_factory=object, repr=False)
    kind: str = ""  # What a row that scopedyn made stands for, such as "sampling". A lab's own has none.

    def __post_init__(self) -> None:
        if not self.divisor > 0:
            raise InputError(f"the divisor or k is {self.divisor:g}", "Give one above zero.")
        if not 0 <= self.standard <= LARGEST:
            raise InputError(f"the uncertainty {self.stated:g} is negative or too large", "Correct it.")
        if not self.dof >= 1:
            raise InputError(
                f"{self.dof:g} degrees of freedom are too few", "Give 1 or more, or leave them out."
            )
        if self.distribution == STUDENT and math.isinf(self.dof):
            raise InputError("Student's t needs its degrees of freedom", "Give dof, or write normal.")

    @property
    def standard(self) -> float:
        """The standard uncertainty, in `unit`."""
        return self.stated / self.divisor

    @property
    def shape(self) -> Shape:
        if self.distribution in DIVISORS:
            return Shape(self.distribution, peak=self.peak)
        return Shape(NORMAL, self.dof)


def type_a(
    source: str,
    readings: Iterable[float],
    unit: str = "",
    *,
    relative: bool = False,
    averaged: int | None = None,
    sensitivity: Given | None = None,
) -> Row:
    """Return the row for the mean of readings: s / sqrt(n), with n - 1 degrees of freedom.

    `relative` states it in percent of the mean. `averaged` is the number of readings behind the result,
    where these readings serve only to find s.

    >>> round(type_a("Repeatability", [8.1, 7.9, 8.0], "A").standard, 4)
    0.0577
    """
    try:
        values = np.array(list(readings), dtype=float)
    except (TypeError, ValueError, OverflowError):
        values = np.array([])
    if values.ndim != 1 or len(values) < 2 or not (np.abs(values) <= LARGEST).all():
        raise InputError(f"{quoted(source)} needs at least two finite readings", "Give a list of numbers.")
    if averaged is not None and averaged < 1:
        raise InputError(f"a result cannot be the mean of {averaged} readings", "Give 1 or more.")
    # Offsets from the first reading make equal readings give exactly zero.
    offsets = values - values[0]
    row = Row(
        source,
        float(offsets.std(ddof=1)),
        unit,
        math.sqrt(averaged or len(values)),
        dof=len(values) - 1.0,
        type="A",
        value=Amount(float(values[0] + offsets.mean()), unit),
        sensitivity=None if sensitivity is None else amount(sensitivity),
        note=f"s of {len(values)} readings",
        readings=tuple(values.tolist()),
    )
    return _in_percent(row) if relative else row


def type_b(
    source: str,
    *,
    value: Given | None = None,
    unit: str = "",
    distribution: str | None = None,
    standard_uncertainty: Given | None = None,
    expanded_uncertainty: Given | None = None,
    half_width: Given | None = None,
    limits: Sequence[Given] | None = None,
    resolution: Given | None = None,
    reflections: Sequence[float] | None = None,
    percent_of_reading: float | None = None,
    percent_of_range: float | None = None,
    range: Given | None = None,
    k: float | None = None,
    coverage: float | None = None,
    dof: float = math.inf,
    relative: bool = False,
    sensitivity: Given | None = None,
) -> Row:
    """Return a row whose size is given in one way. With only a `value`, it is an exact constant.

    Sizes are numbers in `unit`, or texts such as "25 ps", "1 %" or "0.2 dB". `limits` are the lower and
    upper one; with a triangular distribution, `value` is then the mode. `reflections` are the two
    magnitudes at a mismatch. `relative` states the row in percent of its `value`.

    >>> round(type_b("Reading of the 90 % time", half_width="25 ps").standard, 2)
    14.43
    """
    own = None if value is None else amount(value, unit)
    unit = unit or (own.unit if own else "")
    shape = distribution_named(distribution) if distribution else None
    specified = percent_of_reading if percent_of_range is None else percent_of_range
    sizes = [
        standard_uncertainty,
        expanded_uncertainty,
        half_width,
        limits,
        resolution,
        reflections,
        specified,
    ]
    _one_size(sum(size is not None for size in sizes), constant=bool(own and not shape))
    more: dict[str, Any] = {"value": own}
    if standard_uncertainty is not None:
        size, shape, divisor = amount(standard_uncertainty, unit), shape or NORMAL, 1.0
    elif expanded_uncertainty is not None:
        size, shape, divisor = amount(expanded_uncertainty, unit), shape or NORMAL, None
    else:
        if half_width is not None:
            size = amount(half_width, unit)
        elif limits is not None:
            size, more = _between(limits, own, unit, shape)
        elif resolution is not None:
            step = amount(resolution, unit)
            size, more["note"] = Amount(step.value / 2, step.unit), f"half of a step of {step}"
        elif reflections is not None:
            size, more["note"] = _mismatch(reflections)
            shape = shape or U_SHAPED
        elif specified is not None:
            size, more["note"] = _specification(own, percent_of_reading, percent_of_range, range, unit)
        else:
            size, shape = Amount(0.0, unit), EXACT
        shape = shape or RECTANGULAR
        divisor = more.pop("divisor", (DIVISORS | {EXACT: 1.0}).get(shape))
    if range is not None and percent_of_range is None:
        raise InputError("range is given without percent_of_range", "Add it, or remove the range.")
    divisor = _divisor(divisor, k, coverage, dof, shape)
    if (
        more["value"] is None
        and fraction(unit)
        and fraction(size.unit)
        and is_level(unit) != is_level(size.unit)
    ):
        more["value"] = Amount(0.0, unit)  # A model takes the input in this unit.
    factor = None if sensitivity is None else amount(sensitivity)
    row = _about_own_value(
        Row(source, size.value, size.unit, divisor, shape, dof, sensitivity=factor, **more)
    )
    return _in_percent(row) if relative else row


def _one_size(count: int, constant: bool) -> None:
    if count > 1 or not (count or constant):
        raise InputError(
            f"the uncertainty is given {'in more than one way' if count else 'nowhere'}",
            "Give one of standard_uncertainty, expanded_uncertainty, half_width, limits, resolution, "
            "reflections, or percent_of_reading and percent_of_range.",
        )


def _divisor(fixed: float | None, k: float | None, coverage: float | None, dof: float, shape: str) -> float:
    if fixed is not None:
        if coverage is not None or k not in (None, fixed):
            remedy = "Remove it, or give the size as expanded_uncertainty."
            raise InputError("k or coverage is given where the divisor is already fixed", remedy)
        return fixed
    if k is not None:
        return quantity(k, "")
    if coverage is None or shape in DIVISORS:
        raise InputError(
            f"a {shape} uncertainty of this kind needs its coverage factor", "Add k, such as k = 2."
        )
    return coverage_factor(probability(coverage), dof)


def _between(
    limits: Sequence[Given], own: Amount | None, unit: str, shape: str | None
) -> tuple[Amount, dict[str, Any]]:
    """Return the half width, and the row's other fields. The estimate is the distribution's mean."""
    ends = [amount(end, unit) for end in limits]
    unit = own.unit if own else ends[0].unit if ends else unit
    bounds = [expressed(end, unit) for end in ends]
    if len(bounds) != 2 or bounds[0] >= bounds[1] or (own and not bounds[0] <= own.value <= bounds[1]):
        raise InputError(
            "the limits are not a lower and an upper one around the value", "Write [lower, upper]."
        )
    low, width = bounds[0], bounds[1] - bounds[0]
    peak = (own.value - low) / width if own and shape == TRIANGULAR else 0.5
    mean, standard = triangle_moments(peak)
    centre = Amount(low + width * mean, unit)
    more = {"value": centre, "peak": peak, "note": f"from {ends[0]} to {ends[1]}"}
    more["lopsided"] = abs(centre.value - (own.value if own else 0)) > 1e-9 * width
    return Amount(width / 2, unit), more | ({"divisor": 0.5 / standard} if shape == TRIANGULAR else {})


def _mismatch(reflections: Sequence[float]) -> tuple[Amount, str]:
    if len(reflections) != 2 or not all(0 <= magnitude < 1 for magnitude in reflections):
        raise InputError(
            "a mismatch needs two reflection magnitudes from 0 to 1", "Write them as [0.1, 0.05]."
        )
    first, second = reflections
    return Amount(100.0 * first * second, OF_AMPLITUDE), f"reflections of {first:g} and {second:g}"


def _specification(
    reading: Amount | None, of_reading: float | None, of_range: float | None, span: Given | None, unit: str
) -> tuple[Amount, str]:
    if reading is None or (of_range and span is None):
        raise InputError("a percentage needs its reading or range", "Give value (the reading) and range.")
    full = 0.0 if span is None else expressed(amount(span, unit), reading.unit)
    if min(of_reading or 0, of_range or 0, full) < 0:
        raise InputError("a percentage or the range is negative", "Correct it.")
    limit = ((of_reading or 0) * abs(reading.value) + (of_range or 0) * full) / 100
    note = f"{of_reading or 0:g} % of {reading}"
    return Amount(limit, reading.unit), note + (
        f" + {of_range:g} % of {Amount(full, reading.unit)}" if of_range else ""
    )


def _about_own_value(row: Row) -> Row:
    """Turn a percentage of the row's own value into that value's unit."""
    if row.value is None or not fraction(row.unit) or fraction(row.value.unit) or row.unit == OF_AMPLITUDE:
        return row
    if row.value.value == 0:
        remedy = f'For a relative correction, add unit = "{row.unit}".'
        raise InputError(f"{row.stated:g} {row.unit} of a value of zero is no uncertainty", remedy)
    stated = abs(row.stated * conversion(row.unit, row.value.unit, row.value, is_power(row.value.unit)))
    return replace(row, stated=stated, unit=row.value.unit, note=f"{row.stated:g} {row.unit} of {row.value}")


def _in_percent(row: Row) -> Row:
    if fraction(row.unit):
        return row
    return replace(row, stated=abs(row.stated * conversion(row.unit, "%", row.value)), unit="%")
