"""What a landmark is, and what it works with.

A landmark finds its point on a curve, knows the gradients of that point's time and level, and follows it
through Monte Carlo trials. It may rest on landmarks that are listed before it, by name.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from scopedyn.core.arrays import FloatArray
from scopedyn.pulses.gradients import Curve, Gradient, Role, Tap, weighted


@dataclass(frozen=True)
class Line:
    """The straight line that best fits a curve over `span` seconds about `middle`."""

    middle: float
    span: float
    mean: float
    slope: float = 0.0

    def at(self, time: Any) -> Any:
        return self.mean + self.slope * (time - self.middle)


@dataclass(frozen=True)
class Point:
    """A landmark's time and level, the curve on which it was found, and any line that it lies on.

    The two doubts are standard uncertainties that a record leaves, and that no gradient shows.
    """

    time: float
    level: float
    curve: Curve
    line: Line | None = None
    time_doubt: float = 0.0
    level_doubt: float = 0.0


@dataclass(frozen=True)
class Moves:
    """The gradients of a point's time and level, and of the slope of any line that it lies on."""

    time: Gradient
    level: Gradient
    slope: Gradient | None = None

    def doubting(self, point: Point) -> "Moves":
        """Return the gradients with a point's doubts, which so reach all that rests on it."""
        time, level = (
            {**own, Tap(point.curve, point.time, "doubt", order): doubt} if doubt else own
            for own, order, doubt in ((self.time, 1, point.time_doubt), (self.level, 0, point.level_doubt))
        )
        return Moves(time, level, self.slope)


@dataclass(frozen=True)
class Track:
    """A point's time and level in each of many trials, and its line's slope. NaN marks a lost point."""

    time: FloatArray
    level: FloatArray
    slope: FloatArray | float = 0.0


Points = Mapping[str, Point]


@dataclass(frozen=True)
class Sum:
    """Landmarks' times, or their levels, each with its weight, and a constant."""

    weights: Mapping[str, float]
    constant: float = 0.0

    def of(self, points: Mapping[str, Point | Track], part: str = "time") -> Any:
        return sum(w * getattr(points[name], part) for name, w in self.weights.items()) + self.constant

    def gradient(self, moves: Mapping[str, Moves], part: str = "time") -> Gradient:
        return weighted((w, getattr(moves[name], part)) for name, w in self.weights.items())


class View(Protocol):
    """A pulse as landmarks see it. A record is smoothed less on its `edge` than on its `crest` and tail."""

    @property
    def whole(self) -> Curve: ...
    @property
    def edge(self) -> Curve: ...
    @property
    def crest(self) -> Curve: ...

    def around(self, opens: float, closes: float, points: Points, broad: bool = False) -> Curve:
        """Return the curve between two later times. `broad` allows the smoothing that a maximum needs."""

    def pieces(self, opens: float, closes: float, points: Points) -> Iterator[tuple[float, float, Curve]]:
        """Yield the stretches of a long window, each with a curve that is smoothed to suit it."""

    def spread(self, curve: Curve) -> float:
        """Return the rms error of noise and rounding that is left on one of its curves."""


class Window(Protocol):
    """Many trials' curves near one point."""

    def value(self, time: FloatArray) -> FloatArray: ...
    def crossing(self, level: FloatArray, sign: int) -> FloatArray: ...
    def summit(self, sign: int) -> FloatArray: ...

    def line(self, middle: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the mean and the slope over a span as long as that of the point's own line."""


@dataclass(frozen=True)
class Known:
    """What a landmark's gradient rests on. No slope counts as less than `least_slope`.

    `noise` is a record's, and zero for a model.
    """

    points: Points
    moves: Mapping[str, Moves]
    least_slope: float
    noise: float = 0.0


class Landmark:
    def needs(self) -> Iterator[str]:
        """Yield the names of the landmarks that this one rests on."""
        for value in vars(self).values():
            yield from value.weights if isinstance(value, Sum) else [value] * isinstance(value, str)

    def ends(self, points: Points) -> tuple[float, ...]:
        """Return the times between which it looks, if it has a window with two ends."""
        ends = [own for name, own in vars(self).items() if name in ("opens", "closes")]
        return tuple(own.of(points) for own in ends) if all(ends) else ()

    def find(self, view: View, points: Points) -> Point | None:
        """Return the point, or None if the curve ends too soon."""
        raise NotImplementedError

    def moves(self, point: Point, known: Known) -> Moves:
        raise NotImplementedError

    def follow(self, window: Window, tracks: Mapping[str, Track], points: Points, own: Point) -> Track | None:
        """Return the point in each trial, or None if a window about it is too little to find it."""
        return None


class Top(Landmark):
    """A landmark that gives the pulse's height, and so rests on no other."""

    def rough(self, samples: FloatArray, margin: float) -> tuple[int, float]:
        """Return the sample at which the edge has ended, and the height. Noise can make a dip of `margin`."""
        raise NotImplementedError


def at_summit(point: Point, role: Role) -> Moves:
    """A maximum's own shift in time changes its level by nothing, to first order."""
    curvature = point.curve.at(point.time)[2]
    shift = {Tap(point.curve, point.time, "reference", order=1): -1 / curvature} if curvature else {}
    return Moves(shift, {Tap(point.curve, point.time, role): 1.0})


def at_time(point: Point, shift: Gradient, role: Role) -> Moves:
    slope = point.curve.at(point.time)[1]
    return Moves(shift, weighted([(1.0, {Tap(point.curve, point.time, role): 1.0}), (slope, shift)]))
