"""Landmarks that lie on a line fitted to the curve: an extrapolated peak, and a step's state level."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.pulses.gradients import Gradient, Tap, weighted
from scopedyn.pulses.points import Known, Landmark, Line, Moves, Point, Points, Sum, Top, Track, View, Window
from scopedyn.pulses.search import HIGH_LEVEL, USABLE, end_of, first_peak_index, time_of

# A state's level is read from this share of its length on, where the edge's ringing has had time to die.
_STATE_FROM = 0.6
# A state has ended once the curve is back at this share of it. Ringing seldom swings so far.
_STATE_LEFT = 0.2
_ARRIVED = 0.98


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
        middle, span = (opens + closes) / 2, closes - opens
        time, line = self.at.of(points) if self.at else middle, Line(middle, span, *curve.line(middle, span))
        return Point(time, line.at(time), curve, line)

    def moves(self, point: Point, known: Known) -> Moves:
        assert point.line
        curve, line, lever = point.curve, point.line, point.time - point.line.middle
        ends = [end.gradient(known.moves) for end in (self.opens, self.closes)]
        shift = self.at.gradient(known.moves) if self.at else weighted((0.5, end) for end in ends)
        mean, slope = ([(1.0, _tap(point, order))] for order in (0, 1))
        # Moving an end changes the fit by how far the curve lies from the line there.
        for side, end in zip((-1, 1), ends, strict=True):
            time = line.middle + side * line.span / 2
            miss = (curve.at(time)[0] - line.at(time)) / line.span
            mean.append((side * miss, end))
            slope.append((6 * miss / line.span, end))
        return Moves(shift, weighted([*mean, (lever, weighted(slope)), (line.slope, shift)]), weighted(slope))

    def follow(self, window: Window, tracks: Mapping[str, Track], points: Points, own: Point) -> Track | None:
        if self.opens.weights != self.closes.weights:
            return None
        middle = (self.opens.of(tracks) + self.closes.of(tracks)) / 2
        time, (mean, slope) = self.at.of(tracks) if self.at else middle, window.line(middle)
        return Track(time, mean + slope * (time - middle), slope)


@dataclass(frozen=True)
class State(Top):
    """The level at which a step stays: its mean over the later part of the time that it lasts.

    The point lies at the end of that part. Both its ends are samples, so a slight change moves neither.
    """

    def rough(self, samples: FloatArray, margin: float) -> tuple[int, float]:
        first, last = _later_part(samples, margin)
        height = float(samples[first : last + 1].mean())
        return int(np.argmax(samples >= _ARRIVED * height)), height

    def find(self, view: View, points: Points) -> Point | None:
        curve = view.whole
        first, last = _later_part(curve.samples, 6 * view.spread(curve))
        if last - first < 2:
            return None
        middle, span = (time_of(curve, first) + time_of(curve, last)) / 2, (last - first) * curve.interval
        mean, slope = curve.line(middle, span)
        # A level that still drifts is known no better than by how far it goes.
        doubt = abs(slope) * span / np.sqrt(3)
        return Point(middle + span / 2, mean, curve, Line(middle, span, mean), level_doubt=doubt)

    def moves(self, point: Point, known: Known) -> Moves:
        return Moves({}, _tap(point, 0))

    def follow(self, window: Window, tracks: Mapping[str, Track], points: Points, own: Point) -> Track:
        assert own.line
        mean, _ = window.line(np.array(own.line.middle))
        return Track(np.full(len(mean), own.time), mean)


def _tap(point: Point, order: int) -> Gradient:
    assert point.line
    return {Tap(point.curve, point.line.middle, "level", order, point.line.span): 1.0}


def _last(samples: FloatArray, level: float) -> int:
    return int(np.flatnonzero(samples >= level)[-1])


def _later_part(samples: FloatArray, margin: float) -> tuple[int, int]:
    """Return the first and last sample over which the first state's level is read."""
    crest = samples[first_peak_index(samples, margin, 1 - _STATE_LEFT)]
    rises = int(np.argmax(samples >= 0.5 * crest))
    left = samples[rises:] < _STATE_LEFT / 2 * crest
    # Noise on a slow edge can carry it back for a moment.
    left[: int(np.argmax(samples[rises:] >= 0.5 * crest + min(margin, crest / 4)))] = False
    length = len(left) - 1
    if left.any():
        state = samples[rises : rises + int(np.argmax(left))]
        height = np.median(state[state >= 0.5 * crest])
        # A gentle return weighs on that median, so it is taken again without it.
        height = np.median(state[: _last(state, HIGH_LEVEL * height) + 1])
        near, fallen = (_last(state, share * height) for share in (_ARRIVED, HIGH_LEVEL))
        # A falling edge begins to tell well ahead of the point at which it shows.
        length = max(near - 2 * (fallen - near), near // 2)
    return rises + int(_STATE_FROM * length), rises + int(USABLE * length)
