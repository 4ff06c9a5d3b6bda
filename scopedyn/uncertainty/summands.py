"""Relative inputs that a model adds to another kind: percent to decibels, or decibels to 1.

Both are plain numbers to the check of dimensions, yet 1 % is 0.087 dB.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scopedyn.uncertainty.expression import Expression
from scopedyn.uncertainty.model import run
from scopedyn.uncertainty.units import fraction, is_level

_DB_OF_POWER = 10 / math.log(10)


class _Sum(NamedTuple):
    """A part of a model: the inputs that it merely adds up, each with its factor, and its constant."""

    factors: dict[int, float]
    constant: float = 0.0
    pure: bool = False  # Whether it is a number alone.


def converted_units(model: Expression, units: Sequence[str], result: str) -> dict[int, str]:
    """Return the unit in which an input must enter the model, by its index, where that is not its own."""
    levels = {i for i, unit in enumerate(units) if is_level(unit)}
    ratios = {i for i, unit in enumerate(units) if fraction(unit)} - levels
    if not (levels or is_level(result)):
        return {}
    sums = _sums(model)
    # A model that leaves decibels by a power of ten converts them itself.
    linear = not (is_level(result) or {"^", "exp"} & set(model.steps))
    wanted: dict[int, str] = {}
    for part in sums:
        in_decibels = part is sums[-1] and is_level(result)
        if linear and part.constant == 1:
            wanted |= {i: "relative" for i in levels & part.factors.keys() if abs(part.factors[i]) == 1}
        elif in_decibels or (levels & part.factors.keys() and part.constant != 1):
            wanted |= {i: "dB" for i in ratios & part.factors.keys() if not _converts(part.factors[i])}
    return wanted


def _converts(factor: float) -> bool:
    """Return whether a factor is the model's own step from a ratio to decibels, 4.34 or 8.69."""
    return abs(factor) > 0.98 * _DB_OF_POWER


def _sums(model: Expression) -> list[_Sum]:
    """Return the model's sums, and last the whole."""
    found: list[_Sum] = []

    def scaled(part: _Sum, by: float) -> _Sum:
        return _Sum({i: by * own for i, own in part.factors.items()}, by * part.constant, part.pure)

    def apply(step: str, *parts: _Sum) -> _Sum:
        first, last = parts[0], parts[-1]
        if step in ("+", "-"):
            last = scaled(last, 1 if step == "+" else -1)
            first.factors.update(last.factors)
            return _Sum(first.factors, first.constant + last.constant, first.pure and last.pure)
        if step == "negative":
            return scaled(first, -1)
        if step == "*" and (first.pure or last.pure):
            return scaled(last, first.constant) if first.pure else scaled(first, last.constant)
        if step == "/" and last.pure and last.constant:
            return scaled(first, 1 / last.constant)
        found.extend(parts)
        return _Sum({})

    whole = run(model, lambda i: _Sum({i: 1.0}), lambda number: _Sum({}, number, True), apply)
    return [*found, whole]
