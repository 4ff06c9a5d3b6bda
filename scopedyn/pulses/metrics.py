"""Metrics as parts: each is built from landmarks, and is the same for modelled and recorded pulses."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError
from scopedyn.core.units import si, unit_scale
from scopedyn.pulses.excursions import Settled
from scopedyn.pulses.gradients import Curve, Gradient, weighted
from scopedyn.pulses.landmarks import Crossing, FirstPeak, Largest, Value
from scopedyn.pulses.points import Known, Landmark, Moves, Point, Points, Sum, Top, Track, View


@dataclass(frozen=True)
class Metric:
    """A weighted sum of landmarks' times, in seconds, or of their levels, in the pulse's unit.

    With `per` it is the ratio of two such sums, in percent. A time is `shown` in that unit. An `optional`
    metric is always measured, but needs a place in a budget or in trials only where it has limits. One
    that is judged only `if_recorded` leaves a record fit for a certificate that ends too soon for it.
    """

    name: str
    label: str
    part: Literal["time", "level"]
    sum: Sum
    per: Sum | None = None
    shown: str = "ns"
    optional: bool = False
    if_recorded: bool = False

    @property
    def is_level(self) -> bool:
        """Whether the metric grows with the pulse, and so bears the uncertainty of any scale factor."""
        return self.part == "level" and not self.per

    @property
    def words(self) -> str:
        """The label as it stands within a sentence."""
        return self.label[0].lower() + self.label[1:] if self.label[1:2].islower() else self.label

    def unit(self, of_pulse: str) -> str:
        """Return the unit of the metric's values."""
        return "%" if self.per else of_pulse if self.is_level else "s"

    def display(self, of_pulse: str) -> tuple[str, float]:
        """Return the unit in which reports and budgets give the metric, and how many of it make `unit`."""
        if self.unit(of_pulse) != "s":
            return self.unit(of_pulse), 1.0
        return self.shown, float(round(1 / (unit_scale(self.shown, "s") or 1.0)))

    def needs(self) -> set[str]:
        return {*self.sum.weights, *(self.per.weights if self.per else ())}

    def of(self, points: Mapping[str, Point | Track]) -> Any:
        value = self.sum.of(points, self.part)
        return 100 * value / np.float64(self.per.of(points, self.part)) if self.per else value

    def gradient(self, points: Points, moves: Mapping[str, Moves]) -> Gradient:
        own = self.sum.gradient(moves, self.part)
        if not self.per:
            return own
        below = self.per.of(points, self.part)
        return weighted([(100 / below, own), (-self.of(points) / below, self.per.gradient(moves, self.part))])


@dataclass(frozen=True)
class TimeScale:
    """What the checks of a record expect of `pulse`, which names it in a sentence.

    Its edge takes from `fastest` to `slowest` seconds. What comes within `near` of the edge belongs to it;
    where that is None, it is reckoned from the record's own rise time.
    """

    pulse: str = "this pulse"
    fastest: float = 0.0
    slowest: float = math.inf
    near: float | None = None

    @property
    def lead(self) -> str:
        """How much baseline a record should have, in words."""
        return si(self.near, "s") if self.near else "three rise times"


@dataclass(frozen=True, eq=False)
class Metrics:
    """The metrics of one kind of pulse. Arrays of values hold those that are not `absent`, in their order.

    The first landmark gives the pulse's height, the first crossing the origin of its times, and the first
    metric that is a time the length of its edge.
    """

    landmarks: Mapping[str, Landmark]
    listed: Mapping[str, Metric]
    absent: frozenset[str] = frozenset()
    scale: TimeScale = TimeScale()

    @cached_property
    def present(self) -> tuple[Metric, ...]:
        return tuple(metric for metric in self.listed.values() if metric.name not in self.absent)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(metric.name for metric in self.present)

    @cached_property
    def top(self) -> str:
        return next(iter(self.landmarks))

    @cached_property
    def height(self) -> Top:
        own = self.landmarks[self.top]
        assert isinstance(own, Top)
        return own

    @cached_property
    def origin(self) -> str:
        return next(name for name, own in self.landmarks.items() if isinstance(own, Crossing))

    @cached_property
    def edge(self) -> Metric:
        return next(metric for metric in self.listed.values() if metric.unit("") == "s")

    @cached_property
    def needed(self) -> Mapping[str, Landmark]:
        """The landmarks that the present metrics rest on."""
        names = {self.top, self.origin}.union(*(metric.needs() for metric in (self.edge, *self.present)))
        for name in reversed(list(self.landmarks)):
            names.update(self.landmarks[name].needs() if name in names else ())
        return {name: own for name, own in self.landmarks.items() if name in names}

    @cached_property
    def reads_edge_and_values(self) -> bool:
        """Whether no landmark beyond the edge is found by a slope, as with a contact discharge."""
        return all(
            isinstance(own, FirstPeak | Value | Largest) or (isinstance(own, Crossing) and own.on_edge)
            for own in self.landmarks.values()
        )

    @cached_property
    def leaping(self) -> Mapping[str, Settled]:
        """The landmarks whose time can leap under a slight change of the curve."""
        return {name: own for name, own in self.needed.items() if isinstance(own, Settled)}

    def without(self, names: Collection[str]) -> "Metrics":
        return replace(self, absent=self.absent | frozenset(names))

    def keyed(self, values: Iterable[Any]) -> dict[str, Any]:
        """Return a value for each present metric by name, and None for one that is absent."""
        return dict.fromkeys(self.listed) | dict(zip(self.names, values, strict=True))

    def named(self, values: Iterable[float]) -> dict[str, Any]:
        """Return numbers by name, with None for NaN too."""
        return self.keyed(None if math.isnan(value) else float(value) for value in values)

    def only(self, names: Collection[str]) -> "Metrics":
        """Return the metrics with no trace of those that are not named."""
        return replace(self, listed={name: own for name, own in self.listed.items() if name in names})

    def measure(self, curve: Curve) -> "Measured":
        """Return the metrics of a curve that has no noise."""
        return self.measure_in(_Plain(curve, curve, curve))

    def measure_in(self, view: View) -> "Measured":
        points: dict[str, Point] = {}
        for name, landmark in self.needed.items():
            if all(own in points for own in landmark.needs()) and (point := landmark.find(view, points)):
                points[name] = point
        if not {self.top, self.origin, *self.edge.needs()} <= points.keys():
            raise InputError("the pulse ends before its edge can be measured", "Record for longer.")
        return Measured(self, points)


@dataclass(frozen=True)
class _Plain:
    whole: Curve
    edge: Curve
    crest: Curve

    def around(self, opens: float, closes: float, points: Points, broad: bool = False) -> Curve:
        return self.whole

    def pieces(self, opens: float, closes: float, points: Points) -> Iterator[tuple[float, float, Curve]]:
        yield opens, closes, self.whole

    def spread(self, curve: Curve) -> float:
        return 0.0


@dataclass(frozen=True, eq=False)
class Measured:
    """A pulse's landmarks, as far as its curve reaches, and what follows from them."""

    metrics: Metrics
    points: Points

    @cached_property
    def values(self) -> FloatArray:
        """The present metrics, with NaN for one that the curve ends too soon for."""
        return np.array([own.of(self.points) if self.has(own) else np.nan for own in self.metrics.present])

    @cached_property
    def scales(self) -> FloatArray:
        """What relative figures are fractions of. A ratio may be zero, so its own are percentage points."""
        return np.where([bool(own.per) for own in self.metrics.present], 100.0, self.values)

    @property
    def height(self) -> float:
        return self.points[self.metrics.top].level

    @property
    def t_top(self) -> float:
        return self.points[self.metrics.top].time

    @property
    def origin(self) -> float:
        return self.points[self.metrics.origin].time

    @property
    def rise(self) -> float:
        return float(self.metrics.edge.of(self.points))

    @property
    def reach(self) -> float:
        """The time from the origin to the last instant that a metric looks at."""
        ends = [self.metrics.landmarks[name].ends(self.points) for name in self.points]
        return (
            max(*(point.time for point in self.points.values()), *(t for own in ends for t in own))
            - self.origin
        )

    def has(self, metric: Metric) -> bool:
        return metric.needs() <= self.points.keys()

    def by_name(self) -> dict[str, float | None]:
        return self.metrics.named(self.values)

    def relative(self, other: "Measured") -> FloatArray:
        """Return (other - own) / own for each metric."""
        return np.asarray((other.values - self.values) / self.scales)

    def moves(self, noise: float = 0.0) -> Mapping[str, Moves]:
        """Return the gradients of each landmark, on a curve with this rms noise."""
        moves: dict[str, Moves] = {}
        # A crossing on a plateau has no slope to divide by. It is then as uncertain as the edge is long.
        known = Known(self.points, moves, max(noise / self.rise, 1e-300), noise)
        for name, point in self.points.items():
            own = self.metrics.landmarks[name].moves(point, known)
            moves[name] = own.doubting(point) if noise else own
        return moves

    def gradients(self, noise: float = 0.0) -> list[Gradient]:
        """Return each present metric's gradient, which is empty for one that the curve lacks."""
        moves = self.moves(noise)
        return [own.gradient(self.points, moves) if self.has(own) else {} for own in self.metrics.present]

    def leaps(self, shifts: FloatArray) -> FloatArray:
        """Return how far each time can leap under an error of the curve that would else shift it so far."""
        found = np.zeros(len(shifts))
        for index, metric in enumerate(self.metrics.present):
            for name in self.metrics.leaping.keys() & metric.sum.weights.keys() & self.points.keys():
                if metric.unit("") == "s" and (weight := abs(metric.sum.weights[name])):
                    point, landmark = self.points[name], self.metrics.leaping[name]
                    found[index] += weight * landmark.leap(point, self.points, shifts[index] / weight)
        return found

    def on(self, curve: Curve) -> "Measured":
        """Return the same points, with their gradients to be taken on another form of the same pulse.

        Points that are found by a gentle slope are found anew, as a slight shift can change that much.
        """
        if not self.metrics.reads_edge_and_values:
            return self.metrics.measure(curve)
        return Measured(self.metrics, {name: replace(own, curve=curve) for name, own in self.points.items()})
