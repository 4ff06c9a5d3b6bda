"""A curve, and how a quantity read from it changes when the curve does."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, Protocol

from scopedyn.core.arrays import FloatArray


class Curve(Protocol):
    """A positive pulse on a zero baseline, known between its samples too."""

    @property
    def samples(self) -> FloatArray: ...
    @property
    def interval(self) -> float: ...
    @property
    def start(self) -> float: ...

    def at(self, time: float) -> tuple[float, float, float]:
        """Return the value, the slope and the second derivative at a time."""

    def line(self, middle: float, span: float) -> tuple[float, float]:
        """Return the mean and the slope of the straight line that best fits a span of time."""


# Why a curve is read. The first four give a level: at a set time, at a sharp maximum, at a broad one, or
# farthest from a line. A `crossing` gives an instant, and a `reference` is a level that only places an
# instant. A `doubt` reads nothing: it stands for an error of unit size in a point of a record.
Role = Literal["level", "summit", "broad", "excursion", "crossing", "reference", "doubt"]
_LEVELS = ("level", "summit", "broad", "excursion")


@dataclass(frozen=True)
class Tap:
    """A reading of a curve: its value (`order` 0) or slope (1) at a time, or that of a line over `span`."""

    curve: Curve
    time: float
    role: Role
    order: int = 0
    span: float = 0.0


# To first order, a quantity changes by the sum of each weight times the change at its tap.
Gradient = Mapping[Tap, float]


def weighted(parts: Iterable[tuple[float, Gradient]]) -> Gradient:
    """Return the gradient of a weighted sum."""
    total: dict[Tap, float] = {}
    for factor, gradient in parts:
        for tap, weight in gradient.items():
            total[tap] = total.get(tap, 0.0) + factor * weight
    return total


def as_reference(gradient: Gradient) -> Gradient:
    """Return the gradient of a level, for use in that of an instant."""
    return weighted(
        (weight, {replace(tap, role="reference") if tap.role in _LEVELS else tap: 1.0})
        for tap, weight in gradient.items()
    )


def levels(gradient: Gradient) -> Gradient:
    """Return the taps whose own levels enter a quantity. A time has none."""
    return {tap: weight for tap, weight in gradient.items() if tap.role in _LEVELS}


def in_role(gradient: Gradient, role: Role) -> Gradient:
    return {tap: weight for tap, weight in gradient.items() if tap.role == role}
