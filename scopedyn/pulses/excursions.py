"""Landmarks for how a curve strays from a level or a line: how far at most, and for how long."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from scopedyn.pulses.gradients import Curve, Gradient, Tap, as_reference, weighted
from scopedyn.pulses.points import Known, Landmark, Line, Moves, Point, Points, Sum, Track, View, Window
from scopedyn.pulses.search import USABLE, crossing, end_of, index_of, summit, time_of

# A record has ended before an excursion if it still heads that way in the last quarter of the window: by
# the first share of the pulse's height while it is nearly at the reference, and else by the second.
_APPROACHING, _MOVING = 0.05, 0.01
# How far ahead of the reference and beyond it, in shares of the height, a curve is nearly at it.
_NEARLY = (-0.1, 0.02)
# A distance below this share of the largest is not looked for between the samples.
_NEGLIGIBLE = 1e-5
# An error that fills a band would never let the curve settle, so it is taken as at most this share of it.
_MOST_OF_BAND = 0.75


@dataclass(frozen=True)
class Excursion(Landmark):
    """The farthest that the curve goes above (`sign` 1) or below (-1) a reference, or to either side (0).

    The reference is the line or the level of the landmark named in `about`, or else the baseline. The point's
    level is that distance, and zero if the curve never passes the reference. With no `closes`, the window
    runs to the record's end.
    """

    opens: Sum
    closes: Sum | None = None
    about: str | None = None
    sign: int = 0

    def find(self, view: View, points: Points) -> Point | None:
        opens, end, line = self.opens.of(points), end_of(view.whole), self.reference(points)
        closes = self.closes.of(points) if self.closes else _last_usable(view.whole, opens)
        if not view.whole.start <= opens < closes - 2 * view.whole.interval or closes > end:
            return None
        found = [
            (side * (curve.at(time)[0] - line.at(time)), time, curve)
            for first, last, curve in view.pieces(opens, closes, points)
            for side in ((self.sign,) if self.sign else (1, -1))
            for time in (first, _farthest(curve, line, first, last, side), last)
        ]
        distance, time, curve = max(found, key=lambda own: own[0])
        if not self.closes and self._is_cut_off(view, points, opens, closes, distance, time):
            return None
        return Point(time, max(distance, 0.0), curve, level_doubt=_lift(view, curve, line, time, distance))

    def reference(self, points: Points) -> Line:
        own = points[self.about] if self.about else None
        return own.line if own and own.line else Line(0.0, 0.0, own.level if own else 0.0)

    def _is_cut_off(
        self, view: View, points: Points, opens: float, closes: float, distance: float, time: float
    ) -> bool:
        span, height = (closes - opens) / 4, next(iter(points.values())).level
        if time < closes - span / 2:
            return False
        span = max(span, 2 * view.whole.interval)
        change = span * view.whole.line(closes - span / 2, span)[1]
        limit = _APPROACHING if _NEARLY[0] < distance / height < _NEARLY[1] else _MOVING
        return (self.sign * change if self.sign else abs(change)) > limit * height

    def moves(self, point: Point, known: Known) -> Moves:
        line, (value, slope, _) = self.reference(known.points), point.curve.at(point.time)
        side = self.sign or math.copysign(1, value - line.at(point.time))
        end = self._end(point, known.points)
        shift = end.gradient(known.moves) if end else {}
        parts = [(1.0, {Tap(point.curve, point.time, "excursion"): 1.0}), (slope - line.slope, shift)]
        parts.append((-1.0, _reference_moves(self.about, point.time, known)))
        # Zero stays zero under a small change, unless noise may be all that keeps the curve from passing.
        held = side * (value - line.at(point.time)) < -3 * known.noise
        return Moves(shift, weighted((0.0 if held else side * weight, own) for weight, own in parts))

    def follow(self, window: Window, tracks: Mapping[str, Track], points: Points, own: Point) -> Track | None:
        line, end = self.reference(points), self._end(own, points)
        side = self.sign or int(math.copysign(1, own.curve.at(own.time)[0] - line.at(own.time)))
        if end:
            time = end.of(tracks)
        elif line.slope:
            return None
        else:
            time = window.summit(side)
            time = np.where(np.isnan(time) & (own.level == 0), own.time, time)
        return Track(time, np.maximum(side * (window.value(time) - _followed(self.about, tracks, time)), 0.0))

    def _end(self, point: Point, points: Points) -> Sum | None:
        return next((end for end in (self.opens, self.closes) if end and end.of(points) == point.time), None)


@dataclass(frozen=True)
class Settled(Landmark):
    """Where the curve last enters a band of ± `within` times the level of the state named in `about`."""

    about: str
    within: float
    after: Sum

    def find(self, view: View, points: Points) -> Point | None:
        state, opens = points[self.about], self.after.of(points)
        if opens >= state.time:
            return None
        pieces, band = list(view.pieces(opens, state.time, points))[::-1], self.within * abs(state.level)

        def entry(sigmas: float) -> tuple[float, float, Curve] | None:
            return _entry(((*own, band + sigmas * view.spread(own[2])) for own in pieces), state.level)

        found = entry(0.0)
        # A curve that still leaves the band while its level is read has not been seen to settle.
        if not found or (state.line and found[0] > state.time - state.line.span):
            return None
        time, level, curve = found
        # A swing that only just leaves the band, or only just stays in it, moves the time by a leap.
        others = [own[0] for sigmas in (-2.0, 2.0) if view.spread(curve) and (own := entry(sigmas))]
        slope = abs(curve.at(time)[1])
        smooth = view.spread(curve) / slope if slope else 0.0
        leap = max((abs(other - time) / 2 for other in others), default=0.0)
        return Point(time, level, curve, time_doubt=math.sqrt(max(leap**2 - smooth**2, 0.0)))

    def leap(self, point: Point, points: Points, shift: float) -> float:
        """Return how far the time can move under an error of the curve that would `shift` it on its slope."""
        state, opens = points[self.about], self.after.of(points)
        band = self.within * abs(state.level)
        error = min(shift * abs(point.curve.at(point.time)[1]), _MOST_OF_BAND * band)
        ends = (
            _entry([(opens, state.time, point.curve, band + own)], state.level) for own in (-error, error)
        )
        return max((abs(own[0] - point.time) for own in ends if own), default=0.0)

    def moves(self, point: Point, known: Known) -> Moves:
        share = point.level / known.points[self.about].level
        level = weighted([(share, known.moves[self.about].level)])
        side = 1 if share < 1 else -1
        slope = side * max(side * point.curve.at(point.time)[1], known.least_slope / 10)
        own = {Tap(point.curve, point.time, "crossing"): 1.0}
        return Moves(weighted([(1 / slope, as_reference(level)), (-1 / slope, own)]), level)

    def follow(self, window: Window, tracks: Mapping[str, Track], points: Points, own: Point) -> Track:
        share = own.level / points[self.about].level
        level = share * tracks[self.about].level
        return Track(window.crossing(level, 1 if share < 1 else -1), level)


def _entry(
    pieces: Iterable[tuple[float, float, Curve, float]], level: float
) -> tuple[float, float, Curve] | None:
    """Return the time and level of the last entry into a band, from stretches given latest first."""
    for opens, closes, curve, band in pieces:
        first = max(index_of(curve, opens) - 1, 0)
        inside = curve.samples[first : min(index_of(curve, closes) + 1, len(curve.samples) - 1)]
        if len(outside := np.flatnonzero(abs(inside - level) > band)):
            index = first + int(outside[-1])
            side = 1 if curve.samples[index] < level else -1
            # A stretch can end outside the band that the next one, smoothed more, begins within.
            beyond = np.flatnonzero(side * (curve.samples[index:] - level) >= -band)
            index += int(beyond[0]) - 1 if len(beyond) else 0
            edge = level - side * band
            return crossing(curve, edge, index, time_of(curve, index + 1), side), edge, curve
    return None


def _last_usable(curve: Curve, opens: float) -> float:
    """Return a sample's time near the end, which leaves room for smoothing."""
    first = index_of(curve, opens)
    return time_of(curve, first + int(USABLE * (len(curve.samples) - 1 - first)))


def _reference_moves(about: str | None, time: float, known: Known) -> Gradient:
    """Return the gradient of the reference at a fixed time."""
    if not about:
        return {}
    point, moves = known.points[about], known.moves[about]
    slope = point.line.slope if point.line else 0.0
    return weighted([(1.0, moves.level), (time - point.time, moves.slope or {}), (-slope, moves.time)])


def _followed(about: str | None, tracks: Mapping[str, Track], time: Any) -> Any:
    return tracks[about].level + tracks[about].slope * (time - tracks[about].time) if about else 0.0


def _distances(curve: Curve, line: Line, first: int, stop: int) -> Any:
    return curve.samples[first:stop] - line.at(curve.start + curve.interval * np.arange(first, stop))


def _farthest(curve: Curve, line: Line, opens: float, closes: float, side: int) -> float:
    first, stop = max(index_of(curve, opens), 0), min(index_of(curve, closes), len(curve.samples))
    if first >= stop:
        return opens
    distances = side * _distances(curve, line, first, stop)
    index = first + int(np.argmax(distances))
    if abs(distances.max()) < _NEGLIGIBLE * np.ptp(distances) or (
        index in (first, stop - 1) and distances.max() < 0
    ):
        return time_of(curve, index)
    return min(max(summit(curve, index, side, line.slope)[0], opens), closes)


def _lift(view: View, curve: Curve, line: Line, time: float, distance: float) -> float:
    """Return how far noise lifts the largest of many like values. A distance that small may be all noise."""
    spread = view.spread(curve)
    if not spread:
        return 0.0
    sizes = _distances(curve, line, 0, len(curve.samples)) * np.sign(curve.at(time)[0] - line.at(time))
    near = np.count_nonzero(sizes > abs(distance) - 3 * spread)
    rivals = near * (spread / view.spread(view.whole)) ** 2
    lift = spread * math.sqrt(math.log(max(rivals / 2, 1.0)))
    return max(lift, distance / 2) if 0 < distance < 4.5 * spread else lift
