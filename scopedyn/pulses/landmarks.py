"""Landmarks that lie on the curve: peaks, crossings, and values at set times."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError
from scopedyn.pulses.gradients import Curve, Tap, as_reference, weighted
from scopedyn.pulses.points import (
    Known,
    Landmark,
    Moves,
    Point,
    Points,
    Sum,
    Top,
    Track,
    View,
    Window,
    at_summit,
    at_time,
)
from scopedyn.pulses.search import crossing, end_of, first_peak_index, index_of, summit, time_of

# A pulse is over, and whatever follows is another, once it has fallen by this share.
_PULSE_DIP = 0.5


@dataclass(frozen=True)
class FirstPeak(Top):
    """The top of the first hump, which need not be the highest."""

    def rough(self, samples: FloatArray, margin: float) -> tuple[int, float]:
        top = first_peak_index(samples, margin)
        return top, float(samples[top])

    def find(self, view: View, points: Points) -> Point:
        return Point(*summit(view.edge, first_peak_index(view.edge.samples)), view.edge)

    def moves(self, point: Point, known: Known) -> Moves:
        return at_summit(point, "summit")

    def follow(self, window: Window, tracks: Mapping[str, Track], points: Points, own: Point) -> Track:
        time = window.summit(1)
        return Track(time, window.value(time))


@dataclass(frozen=True)
class Peak(Top):
    """The highest point of the first pulse, on a top that may be far broader than the edge."""

    def rough(self, samples: FloatArray, margin: float) -> tuple[int, float]:
        top = first_peak_index(samples, margin, _PULSE_DIP)
        return top, float(samples[top])

    def find(self, view: View, points: Points) -> Point:
        curve = view.crest
        top, height = self.rough(curve.samples, 0.0)
        # Noise leaves the top's place in doubt, over a stretch that its curvature tells poorly.
        rivals = np.flatnonzero(curve.samples > height - view.spread(curve))
        doubt = float(np.ptp(rivals)) * curve.interval / 8 if len(rivals) else 0.0
        return Point(*summit(curve, top), curve, time_doubt=doubt)

    def moves(self, point: Point, known: Known) -> Moves:
        return at_summit(point, "broad")

    def follow(self, window: Window, tracks: Mapping[str, Track], points: Points, own: Point) -> Track:
        time = window.summit(1)
        return Track(time, window.value(time))


@dataclass(frozen=True)
class Crossing(Landmark):
    """Where the edge rises through `level`: last ahead of `before`, or first after `after`, or first of all.

    With `after` alone it lies beyond the edge, and with a `sign` of -1 the curve falls through it there.
    """

    level: Sum
    before: Sum | None = None
    after: Sum | None = None
    sign: int = 1

    @property
    def on_edge(self) -> bool:
        return bool(self.before or not self.after)

    def find(self, view: View, points: Points) -> Point | None:
        level = self.level.of(points, "level")
        if not self.on_edge:
            return self._on_tail(view, points, level)
        curve = view.edge
        until = self.before.of(points) if self.before else end_of(curve)
        stop = index_of(curve, until)
        if self.after or not self.before:
            first = max(index_of(curve, self.after.of(points)), 1) if self.after else 1
            above = np.flatnonzero(curve.samples[first:stop] >= level)
            if not len(above) and curve.at(min(until, end_of(curve)))[0] < level:
                return None
            index = first + int(above[0]) - 1 if len(above) else stop - 1
        else:
            # Searching back from the peak keeps a pre-pulse or ringing ahead of the edge from tripping it.
            below = np.flatnonzero(curve.samples[:stop] < level)
            if not len(below):
                cause = "the pulse starts above the level at which its edge is timed"
                raise InputError(cause, "Record some baseline before the edge.")
            index = int(below[-1])
            if index + 1 >= min(stop, len(curve.samples)) and curve.at(min(until, end_of(curve)))[0] < level:
                return None
        time = crossing(curve, level, index, min(time_of(curve, index + 1), until))
        return Point(time, level, curve, time_doubt=self._doubt(curve, level, time, view.spread(curve)))

    def _on_tail(self, view: View, points: Points, level: float) -> Point | None:
        assert self.after
        whole, since = view.whole, self.after.of(points)
        if (rough := self._passed(whole, level, since)) is None:
            return None
        # Noise reaches the level early, so the search goes on from there along the smoothed curve.
        near = time_of(whole, rough)
        reach = (near - min(point.time for point in points.values())) / 4
        opens, closes = max(since, near - reach), min(near + reach, (near + end_of(whole)) / 2)
        stretches = (view.pieces(*ends, points) for ends in ((opens, closes), (closes, end_of(whole))))
        for first, _, curve in chain.from_iterable(stretches):
            if first > opens and self.sign * (curve.at(first)[0] - level) > 0:
                # It passed between two stretches that are smoothed differently.
                time = first
            elif (past := self._passed(curve, level, first)) is not None:
                time = crossing(curve, level, past - 1, time_of(curve, past), self.sign)
            else:
                continue
            return Point(time, level, curve, time_doubt=self._doubt(curve, level, time, view.spread(curve)))
        return None

    def _doubt(self, curve: Curve, level: float, time: float, spread: float) -> float:
        """Return what the slope at a crossing fails to show: the curve may linger near the level."""
        slope = abs(curve.at(time)[1])
        if not (spread and slope):
            return 0.0
        # It may lie anywhere in the time for which the curve is within two spreads of the level.
        near = max(int(np.count_nonzero(abs(curve.samples - level) < 2 * spread)) - 1, 0) * curve.interval
        return math.sqrt(max(near**2 / 12 - (spread / slope) ** 2, 0.0))

    def _passed(self, curve: Curve, level: float, since: float) -> int | None:
        """Return the first sample after a time that has passed the level, from one that had not."""
        first = max(index_of(curve, since) - 1, 0)
        beyond = self.sign * (curve.samples[first:] - level) > 0
        passes = beyond[1:] & ~beyond[:-1]
        return first + 1 + int(np.argmax(passes)) if passes.any() else None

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
        return at_time(point, self.at.gradient(known.moves), "level")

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
        return at_time(point, end.gradient(known.moves), "broad") if end else at_summit(point, "broad")

    def follow(self, window: Window, tracks: Mapping[str, Track], points: Points, own: Point) -> Track:
        end, top = self._end(own, points), window.summit(self.sign)
        inside = (self.opens.of(tracks) < top) & (top < self.closes.of(tracks))
        time = np.where(inside, top, end.of(tracks) if end else np.nan)
        return Track(time, window.value(time))

    def _end(self, point: Point, points: Points) -> Sum | None:
        return next((end for end in (self.opens, self.closes) if end.of(points) == point.time), None)
