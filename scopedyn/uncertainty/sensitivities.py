"""How much each row moves the measurand: by its given sensitivity and its unit, or by the model."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.uncertainty.expression import Expression
from scopedyn.uncertainty.model import described, dimension_of, gradient_of
from scopedyn.uncertainty.rows import LARGEST
from scopedyn.uncertainty.summands import converted_units
from scopedyn.uncertainty.units import (
    OF_AMPLITUDE,
    Amount,
    conversion,
    expressed,
    fraction,
    in_si,
    is_level,
    is_power,
    is_understood,
    named,
    scale,
)


class Term(Protocol):
    """What a row and a nested budget have in common."""

    @property
    def source(self) -> str: ...
    @property
    def unit(self) -> str: ...
    @property
    def value(self) -> Amount | None: ...
    @property
    def sensitivity(self) -> Amount | None: ...
    @property
    def place(self) -> tuple[str, int | None, str]: ...


@dataclass(frozen=True)
class Slopes:
    """`per_row` is in the budget's `unit` for each row's own unit. `about` is the estimate.

    A model takes `arguments`: the index of a row, its value in SI, and the factor from its unit to SI.
    `output` is the size of `unit` in SI.
    """

    unit: str
    about: Amount | None
    per_row: tuple[float, ...]
    remarks: Origin
    power: bool
    arguments: tuple[tuple[int, float, float], ...] = ()
    output: float = 1.0


def given(rows: Sequence[Term], about: Amount | None, unit: str | None, power: bool | None) -> Slopes:
    """Return the slopes of rows that add up."""
    if unit is None:
        unit = about.unit if about else _common_unit(rows)
    if about and is_level(about.unit) and is_level(unit):
        unit = about.unit
    # A relative budget keeps its estimate in the estimate's own unit.
    if about and not (fraction(unit) and (is_level(about.unit) or not fraction(about.unit))):
        about = Amount(expressed(about, unit), unit)
    of_power = is_power(about.unit if about else unit) if power is None else power
    notes: dict[Remark, None] = {}
    slopes: dict[tuple[str, Amount | None], float] = {}
    for row in rows:
        if (row.unit, row.sensitivity) not in slopes:
            with located(*row.place[:2], row.place[2] or f"row {quoted(row.source)}"):
                slopes[row.unit, row.sensitivity] = _slope(row, unit, about, of_power, notes)
    return Slopes(
        unit,
        about,
        tuple(slopes[row.unit, row.sensitivity] for row in rows),
        Origin(notes=tuple(notes), warnings=_unknown_unit(rows, about.unit if about else unit, power)),
        of_power,
    )


def _unknown_unit(rows: Sequence[Term], unit: str, power: bool | None) -> tuple[Remark, ...]:
    """Warn where relative rows are converted about a unit whose kind decides by how much."""
    level = is_level(unit)
    converted = any(
        fraction(own) and is_level(own) != level for own in {row.unit for row in rows} - {OF_AMPLITUDE}
    )
    needs_kind = level or any(is_level(row.unit) for row in rows)
    if unit.casefold() in ("np", "neper", "bel") and any(fraction(row.unit) for row in rows):
        raise InputError(
            f"{named(unit)} is a logarithmic unit that is not converted", "Give the value in dB."
        )
    if (
        not (converted and needs_kind)
        or power is not None
        or (fraction(unit) and not level)
        or is_understood(unit)
    ):
        return ()
    return (
        Remark(
            "unit_not_understood",
            f"It is not known whether {named(unit)} measures an amplitude or a power, and an amplitude was "
            "taken. Say which with power = true or false under [measurand].",
        ),
    )


def _decibels(power: bool) -> Remark:
    kind = "a power" if power else "an amplitude"
    return Remark("decibels_converted", f"Decibels convert to first order, as for {kind}.")


def _common_unit(rows: Sequence[Term]) -> str:
    unit = shown_unit(rows)
    if unit is None and len({row.unit for row in rows}) > 1:
        raise InputError("the unit of the result cannot be told from the rows", "Give the budget's unit.")
    return rows[0].unit if unit is None else unit


def shown_unit(rows: Iterable[Term]) -> str | None:
    """Return the unit that the rows' contributions come in, if any shows it; an absolute one first."""
    units = [_per(row)[0] for row in rows if not is_scaled(row)]
    unit = next((unit for unit in units if not fraction(unit)), units[0] if units else None)
    return "%" if unit == OF_AMPLITUDE else unit


def is_scaled(row: Term) -> bool:
    """Return whether a row's sensitivity is a bare number other than ±1, which may hide a change of unit."""
    return bool(row.sensitivity and not row.sensitivity.unit and abs(row.sensitivity.value) != 1)


def is_foreign(row: Term, unit: str, about: Amount | None) -> bool:
    """Return whether only such a sensitivity can lead from the row's unit to the budget's."""
    kind = about.unit if about and fraction(unit) else unit
    return (
        is_scaled(row) and not fraction(row.unit) and (bool(fraction(kind)) or scale(row.unit, kind) is None)
    )


def _per(row: Term) -> tuple[str, str]:
    """Return the two units of a row's sensitivity: "ps/K" gives ps and K."""
    if not (row.sensitivity and row.sensitivity.unit):
        return row.unit, row.unit
    written = row.sensitivity.unit
    if written.endswith(f"/({row.unit})"):
        return written.removesuffix(f"/({row.unit})").strip(), row.unit
    above, slash, below = written.partition("/(") if "/(" in written else written.rpartition("/")
    if not slash:
        return written, ""
    return above.strip() or ("" if slash == "/(" else "relative"), below.strip().removesuffix(
        ")" if slash == "/(" else ""
    )


def _slope(row: Term, unit: str, about: Amount | None, power: bool, notes: dict[Remark, None]) -> float:
    factor = row.sensitivity.value if row.sensitivity else 1.0
    above, below = _per(row)
    if is_foreign(row, unit, about):
        said = f"Sensitivities of rows in {named(above)} are taken to give {named(unit)}."
        notes[Remark("sensitivity_unit_assumed", said)] = None
        return factor
    factor *= (not below and fraction(row.unit)) or conversion(row.unit, below)
    if is_level(above) != is_level(unit):
        notes[_decibels(power)] = None
    return factor * conversion(above, unit, about, power)


def derived(
    model: Expression,
    symbols: Sequence[str],
    rows: Sequence[Term],
    about: Amount | None,
    unit: str | None,
    power: bool | None,
) -> Slopes:
    """Return the estimate and the slopes that a model gives."""
    if about:
        raise InputError("the estimate is given, but the model computes it", "Remove one of the two.")
    position = {symbol: i for i, symbol in enumerate(symbols)}
    if len(position) < len(symbols):
        raise InputError("two inputs of the model have the same name", "Rename one.")
    used = [position[name] for name in model.names]
    idle = [symbols[i] for i in sorted(set(range(len(rows))) - set(used))]
    if idle:
        with located(*rows[position[idle[0]]].place):
            raise InputError(f"the model does not use the input {quoted(idle[0])}", "Use it, or remove it.")
    of_power = is_power(unit or "") if power is None else power
    values = [rows[i].value or Amount(0.0, rows[i].unit) for i in used]
    for at, wanted in converted_units(model, [value.unit for value in values], unit or "").items():
        values[at] = _as_summand(rows[used[at]], values[at], wanted)
    arguments = [
        (i, *_argument(rows[i], value, power, of_power)) for i, value in zip(used, values, strict=True)
    ]
    output, remarks = _output(model, values, unit or "")
    estimate, gradient = gradient_of(model, [value for _, value, _ in arguments])
    if not abs(estimate / output) <= LARGEST:
        raise InputError("the model's value at the estimates is too large", "Check the model and the values.")
    for at, (i, value, factor) in enumerate(arguments):
        row, own = rows[i], values[at].unit
        if fraction(own) and is_level(row.unit) != is_level(own):
            remarks = remarks.noting(_decibels(of_power and row.unit != OF_AMPLITUDE))
        if of_power and row.unit == OF_AMPLITUDE and not (is_level(own) or is_power(own)):
            whole = 10 / math.log(10) if is_level(unit or "") else estimate
            if not _doubles(model, 100 * abs(gradient[at] * factor / whole) if whole else 0.0):
                arguments[at] = (i, value, 2 * factor)
                said = f"The result is a power, so the mismatch {quoted(row.source)} counts double."
                remarks = remarks.noting(Remark("mismatch_of_power", said))
    slopes = {i: slope * factor / output for (i, _, factor), slope in zip(arguments, gradient, strict=True)}
    zeros = [quoted(symbols[i]) for i in used if rows[i].value is None]
    if zeros:
        said = f"No value is given for {', '.join(zeros[:20])}, so the model takes 0."
        remarks = remarks.noting(Remark("value_taken_as_zero", said))
    return Slopes(
        unit or "",
        Amount(estimate / output, unit or ""),
        tuple(slopes[i] for i in range(len(rows))),
        merged(remarks),
        of_power,
        tuple(arguments),
        output,
    )


def _as_summand(row: Term, value: Amount, unit: str) -> Amount:
    """Return a deviation's zero in the unit of the sum that it enters. Another value has no such form."""
    if value.value:
        with located(*row.place[:2], row.place[2] or f"row {quoted(row.source)}"):
            raise InputError(
                f"the model adds {quoted(value)} to {'decibels' if is_level(unit) else 'a plain ratio'}",
                "Convert it in the model, as in 20 * log10(1 + x) or 10^(x / 20).",
            )
    return Amount(0.0, unit)


def _doubles(model: Expression, response: float) -> bool:
    """Return whether a model of a power squares a mismatch itself, from its response in % for each %."""
    return response > 1.5 or ("^" in model.steps and not math.isclose(response, 1, rel_tol=1e-6))


def _argument(row: Term, value: Amount, power: bool | None, of_power: bool) -> tuple[float, float]:
    """Return an input's value in SI, and the factor from its row's unit. `of_power` is said of the result."""
    with located(*row.place[:2], row.place[2] or f"row {quoted(row.source)}"):
        if row.sensitivity:
            raise InputError("a sensitivity is given, but the model fixes it", "Remove the sensitivity.")
        size = in_si(value.unit)[0]
        if row.unit == OF_AMPLITUDE:
            power = is_power(value.unit)
        elif power is None:
            is_ratio = value.unit in ("dB", "%", "relative")
            power = of_power if is_ratio else is_power(value.unit)
        return value.value * size, conversion(row.unit, value.unit, value, power) * size


def _output(model: Expression, values: Sequence[Amount], unit: str) -> tuple[float, Origin]:
    """Check the model's units, and return the size of the result's unit."""
    if not any(value.unit for value in values):
        said = "The inputs have no units, so the model's units are not checked."
        return 1.0, Origin(notes=(Remark("units_unchecked", said),))
    dimension = dimension_of(model, [in_si(value.unit)[1] for value in values])
    size, wanted = in_si(unit)
    if dimension != wanted:
        raise InputError(
            f"the units do not match: the model gives {described(dimension)}, not {named(unit)}",
            "Give the measurand and every input their units.",
        )
    if (
        size != 1
        and not dimension
        and any(step in (1 / size, size) for step in model.steps if isinstance(step, float))
    ):
        doubt = f"The model holds the factor {1 / size:g}, but its result is converted to {unit} anyway."
        return size, Origin(
            warnings=(
                Remark("factor_may_count_twice", f"{doubt} Check that the factor does not count twice."),
            )
        )
    return size, Origin()
