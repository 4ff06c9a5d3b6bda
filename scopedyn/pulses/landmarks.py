"""The points of a pulse from which metrics are built.

A landmark finds its point on a curve, knows the gradients of that point's time and level, and follows it
through Monte Carlo trials. It may rest on landmarks that are listed before it, by name.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError
from scopedyn.pulses.gradients import Curve, Gradient, Role, Tap, as_reference, weighted
from scopedyn.pulses.search import crossing, end_of, first_peak_index, index_of, summit, time_of


@dataclass(frozen=True)
class Point:
    """A landmark's time and level, and the curve on which it was found."""

    time: float
    level: float
    curve: Curve


@dataclass(frozen=True)
class Moves:
    """The gradients of a point's time and level."""

    time: Gradient
    level: Gradient


@dataclass(frozen=True)
class Track:
    """A point's time and level in each of many trials. NaN marks a trial in which it was lost."""

    time: FloatArray
    level: FloatArray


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
    """A pulse as landmarks see it. A record is smoothed less on its edge than on its tail."""

    @property
    def whole(self) -> Curve: ...
    @property
    def edge(self) -> Curve: ...

    def around(self, opens: float, closes: float, points: Points, broad: bool = False) -> Curve:
        """Return the curve between two later times. `broad` allows the smoothing that a maximum needs."""


class Window(Protocol):
    """Many trials' curves near one point."""

    def value(self, time: FloatArray) -> FloatArray: ...
    def crossing(self, level: FloatArray, sign: int) -> FloatArray: ...
    def summit(self, sign: int) -> FloatArray: ...


@dataclass(frozen=True)
class Known:
    """What a landmark's gradient rests on. No slope counts as less than `least_slope`."""

    points: Points
    moves: Mapping[str, Moves]
    least_slope: float


class Landmark:
    def needs(self) -> Iterator[str]:
        """Yield the names of the landmarks that this one rests on."""
        for value in vars(self).values():
            yield from value.weights if isinstance(value, Sum) else ()

    def ends(self, points: Points) -> tuple[float, ...]:
        """Return the times between which it looks, if it has a window."""
        return tuple(own.of(points) for name, own in vars(self).items() if name in ("opens", "closes"))

    def find(self, view: View, points: Points) -> Point | None:
        """Return the point, or None if the curve ends too soon."""
        raise NotImplementedError

    def moves(self, point: Point, known: Known) -> Moves:
        raise NotImplementedError

    def follow(self, window: Window, tracks: Mapping[str, Track], points: Points, own: Point) -> Track | None:
        """Return the point in each trial, or None if a window about it is too little to find it."""
        return None


def _at_summit(point: Point, role: Role) -> Moves:
    """A maximum's own shift in time changes its level by nothing, to first order."""
    curvature = point.curve.at(point.time)[2]
    shift = {Tap(point.curve, point.time, "reference", order=1): -1 / curvature} if curvature else {}
    return Moves(shift, {Tap(point.curve, point.time, role): 1.0})


def _at_time(point: Point, shift: Gradient, role: Role) -> Moves:
    slope = point.curve.at(point.time)[1]
    return Moves(shift, weighted([(1.0, {Tap(point.curve, point.time, role): 1.0}), (slope, shift)]))


@dataclass(frozen=True)
class FirstPeak(Landmark):
    """The top of the first hump, which need not be the highest."""

    def find(self, view: View, points: Points) -> Point:
        return Point(*summit(view.edge, first_peak_index(view.edge.samples)), view.edge)

    def moves(self, point: Point, known: Known) -> Moves:
        return _at_summit(point, "summit")

    def follow(self, window: Window, tracks: Mapping[str, Track], points: Points, own: Point) -> Track:
        time = window.summit(1)
        return Track(time, window.value(time))


@dataclass(frozen=True)
class Crossing(Landmark):
    """Where the curve rises through `level`, last ahead of `before` or, given `after`, first after that.

    With a `sign` of -1 it is where the curve first falls through it after `after`.
    """

    level: Sum
    before: Sum | None = None
    after: Sum | None = None
    sign: int = 1

    def find(self, view: View, points: Points) -> Point | None:
        level = self.level.of(points, "level")
        if self.sign < 0:
            return self._on_tail(view, points, level)
        curve = view.edge
        until = self.before.of(points) if self.before else end_of(curve)
        stop = index_of(curve, until)
        if self.after:
            first = max(index_of(curve, self.after.of(points)), 1)
            above = np.flatnonzero(curve.samples[first:stop] >= level)
            index = first + int(above[0]) - 1 if len(above) else stop - 1
        else:
            # Searching back from the peak keeps a pre-pulse or ringing ahead of the edge from tripping it.
            below = np.flatnonzero(curve.samples[:stop] < level)
            if not len(below):
                cause = "the pulse starts above the level at which its edge is timed"
                raise InputError(cause, "Record some baseline before the edge.")
            index = int(below[-1])
        return Point(crossing(curve, level, index, min(time_of(curve, index + 1), until)), level, curve)

    def _on_tail(self, view: View, points: Points, level: float) -> Point | None:
        assert self.after
        curve, since = view.whole, self.after.of(points)
        first = index_of(curve, since)
        below = np.flatnonzero(curve.samples[first:] < level)
        if not len(below):
            return None
        # Noise reaches the level early, so the search goes on from there along the smoothed curve.
        rough = time_of(curve, first + int(below[0]))
        while rough <= end_of(view.whole):
            curve = view.around(rough, rough, points)
            first = max(index_of(curve, since), 1)
            if len(below := np.flatnonzero(curve.samples[first:] < level)):
                index = first + int(below[0]) - 1
                return Point(crossing(curve, level, index, time_of(curve, index + 1), -1), level, curve)
            rough = end_of(curve) + curve.interval
        return None

    def moves(self, point: Point, known: Known) -> Moves:
        """A crossing of y(t) = level moves by (d level - dy) / slope."""
        level = self.level.gradient(known.moves, "level")
        slope = self.sign * max(self.sign * point.curve.at(point.time)[1], known.least_slope)
        own = {Tap(point.curve, point.time, "crossing"): 1.0}
        return Moves(weighted([(1 / slope, as_reference(level)), (-1 / slope, own)]), level)

    def follow(self, window: Window, tracks: Mapping[str, Track], points: Points, own: Point) -> Track:
        level = self.level.of(tracks, "level")
        return Track(window.crossing(level, self.sign), level)


@dataclass(frozen=True)
class Value(Landmark):
    """The curve at a time, such as 30 ns after another landmark."""

    at: Sum

    def find(self, view: View, points: Points) -> Point | None:
        time = self.at.of(points)
        if not view.whole.start <= time <= end_of(view.whole):
            return None
        curve = view.around(time, time, points)
        return Point(time, curve.at(time)[0], curve)

    def moves(self, point: Point, known: Known) -> Moves:
        return _at_time(point, self.at.gradient(known.moves), "level")

    def follow(self, window: Window, tracks: Mapping[str, Track], points: Points, own: Point) -> Track:
        time = self.at.of(tracks)
        return Track(time, window.value(time))


@dataclass(frozen=True)
class Largest(Landmark):
    """The largest value between two times or, with a `sign` of -1, the smallest. It may lie on an end."""

    opens: Sum
    closes: Sum
    sign: int = 1

    def find(self, view: View, points: Points) -> Point | None:
        opens, closes = self.opens.of(points), self.closes.of(points)
        if not view.whole.start <= opens < closes < end_of(view.whole):
            return None
        curve = view.around(opens, closes, points, broad=True)
        first, last = index_of(curve, opens), index_of(curve, closes)
        if not first < last < len(curve.samples):
            return None
        inside, _ = summit(curve, first + int(np.argmax(self.sign * curve.samples[first:last])), self.sign)
        candidates = [
            Point(t, curve.at(t)[0], curve) for t in (opens, min(max(inside, opens), closes), closes)
        ]
        return max(candidates, key=lambda candidate: self.sign * candidate.level)

    def moves(self, point: Point, known: Known) -> Moves:
        end = self._end(point, known.points)
        return _at_time(point, end.gradient(known.moves), "broad") if end else _at_summit(point, "broad")

    def follow(self, window: Window, tracks: Mapping[str, Track], points: Points, own: Point) -> Track:
        end, top = self._end(own, points), window.summit(self.sign)
        inside = (self.opens.of(tracks) < top) & (top < self.closes.of(tracks))
        time = np.where(inside, top, end.of(tracks) if end else np.nan)
        return Track(time, window.value(time))

    def _end(self, point: Point, points: Points) -> Sum | None:
        return next((end for end in (self.opens, self.closes) if end.of(points) == point.time), None)


@dataclass(frozen=True)
class Fitted(Landmark):
    """The straight line that best fits the curve between two times, read `at` a time or in the middle."""

    opens: Sum
    closes: Sum
    at: Sum | None = None

    def find(self, view: View, points: Points) -> Point | None:
        opens, closes, curve = self.opens.of(points), self.closes.of(points), view.whole
        if not curve.start <= opens < closes - 2 * curve.interval or closes > end_of(curve):
            return None
        middle = (opens + closes) / 2
        time, (mean, slope) = self.at.of(points) if self.at else middle, curve.line(middle, closes - opens)
        return Point(time, mean + slope * (time - middle), curve)

    def moves(self, point: Point, known: Known) -> Moves:
        opens, closes, curve = self.opens.of(known.points), self.closes.of(known.points), point.curve
        middle, span = (opens + closes) / 2, closes - opens
        (mean, slope), lever = curve.line(middle, span), point.time - middle
        ends = [end.gradient(known.moves) for end in (self.opens, self.closes)]
        shift = self.at.gradient(known.moves) if self.at else weighted((0.5, end) for end in ends)
        own = {Tap(curve, middle, "level", 0, span): 1.0, Tap(curve, middle, "level", 1, span): lever}
        parts: list[tuple[float, Gradient]] = [(1.0, own), (slope, shift)]
        # Moving an end changes the fit by how far the curve lies from the line there.
        for side, time, end in zip((-1, 1), (opens, closes), ends, strict=True):
            miss = curve.at(time)[0] - mean - slope * (time - middle)
            parts.append((miss / span * (side + 6 * lever / span), end))
        return Moves(shift, weighted(parts))
