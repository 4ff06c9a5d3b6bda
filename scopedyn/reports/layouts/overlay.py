"""Recorded pulses laid over each other at the start of their edges, with the metrics marked."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.pulses.excursions import Excursion, Settled
from scopedyn.pulses.landmarks import Crossing, Largest
from scopedyn.pulses.lines import State
from scopedyn.pulses.metrics import Measured
from scopedyn.pulses.record import RecordedPulse
from scopedyn.reports.layouts.parts import signal_label, time_unit
from scopedyn.reports.render.plotting import BLUE, GREEN, GREY, SERIES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = 500
MAX_TRACES = 40


def draw_overlay(
    ax: "Axes",
    pulses: Sequence[RecordedPulse],
    names: Sequence[str] = (),
    *,
    unit: str = "A",
    edge: bool = False,
) -> None:
    """Draw magnitudes against the time from their origins: the whole pulse, or only its `edge`.

    A few named pulses have a colour each. Of many, at most `MAX_TRACES` are drawn, but all are marked.
    """
    opens, closes = span(pulses, edge)
    name, scale = time_unit(closes)
    coloured = len(names) == len(pulses) < len(SERIES)
    stride = -(-len(pulses) // MAX_TRACES)
    lines = []
    for index, pulse in enumerate(pulses[::stride]):
        colour, alpha = (SERIES[index], 0.9) if coloured else (BLUE, max(1 / len(pulses), 0.35))
        times, samples = thinned(pulse, opens, closes)
        lines += ax.plot(scale * times, samples, color=colour, alpha=alpha, linewidth=0.8)
    mark(ax, [pulse.measured for pulse in pulses], edge, scale)
    ax.set_xlim(opens * scale, closes * scale)
    ax.margins(y=0.1)
    ax.set(xlabel=time_label(pulses[0].measured, name), ylabel=signal_label(unit))
    if coloured and len(names) > 1:
        # Matplotlib hides a label that begins with an underscore.
        shown = [" " + (name if len(name) <= 40 else "…" + name[-39:]) for name in names]
        ax.legend(lines, shown, loc="best")


def draw_limits(
    ax: "Axes",
    pulses: Sequence[RecordedPulse],
    limits: Mapping[str, tuple[float | None, float | None]],
    *,
    edge: bool = False,
) -> None:
    """Draw, in green, where each metric's limits let its last landmark lie. None is an open side."""
    each, (_, scale) = [pulse.measured for pulse in pulses], time_unit(span(pulses, edge)[1])
    first, bar = each[0], partial(ax.errorbar, color=GREEN, capsize=3, linewidth=1.4, zorder=4)
    for index, metric in enumerate(first.metrics.present):
        stated = [end for end in limits.get(metric.name, ()) if end is not None]
        if not stated or not all(own.has(metric) for own in each):
            continue
        name = max(metric.sum.weights, key=lambda own: first.points[own].time)
        landmark = first.metrics.landmarks[name]
        if name != first.metrics.top and _on_edge(first, name) != edge:
            continue
        time, level, value = np.mean(
            [(m.points[name].time - m.origin, m.points[name].level, m.values[index]) for m in each], axis=0
        )
        # A metric's limits move its landmark by this much for each of its own units.
        per = np.mean([metric.per.of(m.points, metric.part) / 100 for m in each]) if metric.per else 1.0
        # One limit alone gives a single tick.
        low, high = sorted((end - value) * per / metric.sum.weights[name] for end in (stated[0], stated[-1]))
        shift, half = (low + high) / 2, (high - low) / 2
        ends = np.array(landmark.ends(first.points)) - first.origin
        if metric.part == "time":
            bar(scale * (time + shift), _height(first, name), xerr=scale * half)
        elif isinstance(landmark, Excursion):
            times = ends if len(ends) else time + np.array([-0.04, 0.04]) * span(pulses, edge)[1]
            base = landmark.reference(first.points).at(times + first.origin)
            for side in (landmark.sign,) if landmark.sign else (1, -1):
                for end in (low, high):
                    ax.plot(scale * times, base + side * (level + end), color=GREEN, linewidth=1.4, zorder=4)
        elif isinstance(landmark, Largest):
            ax.fill_between(scale * ends, level + low, level + high, color=GREEN, alpha=0.15, linewidth=0)
        else:
            bar(scale * time, level + shift, yerr=half)


def _on_edge(measured: Measured, name: str) -> bool:
    landmark = measured.metrics.landmarks[name]
    return isinstance(landmark, Crossing) and landmark.on_edge


def _height(measured: Measured, name: str) -> float:
    """Return where a landmark is drawn. An excursion's level is a distance, so it goes on the curve."""
    point = measured.points[name]
    return (
        point.curve.at(point.time)[0]
        if isinstance(measured.metrics.landmarks[name], Excursion)
        else point.level
    )


def span(pulses: Sequence[RecordedPulse], edge: bool) -> tuple[float, float]:
    """Return the times to show, in seconds from the origin."""
    each = [pulse.measured for pulse in pulses]
    rise, summit = (
        float(np.median(own)) for own in ([m.rise for m in each], [m.t_top - m.origin for m in each])
    )
    if edge:
        return -1.5 * rise, min(summit, 3 * rise) + 2.5 * rise
    ends = max(
        own.trace.start + len(own.trace.samples) * own.trace.interval - own.measured.origin for own in pulses
    )
    closes = min(max(1.4 * max(own.reach for own in each), 10 * rise), 1.05 * ends)
    return min(-0.07 * closes, -rise), closes


def thinned(pulse: RecordedPulse, opens: float, closes: float) -> tuple[FloatArray, FloatArray]:
    """Return seconds from the origin, and samples to draw. Of too many, the extremes of each few stay."""
    trace, origin = pulse.trace, pulse.measured.origin
    first = max(trace.index(origin + opens), 0)
    rows = np.arange(first, min(trace.index(origin + closes) + 2, len(trace.samples)))
    size = len(rows) // _COLUMNS
    if size > 2:
        blocks = rows[: len(rows) // size * size].reshape(-1, size)
        values = trace.samples[blocks]
        rows = np.sort(
            [blocks[:, 0] + values.argmin(axis=1), blocks[:, 0] + values.argmax(axis=1)], axis=0
        ).T.ravel()
    return (trace.start + rows * trace.interval - origin), trace.samples[rows]


def landmark_name(measured: Measured, name: str) -> str:
    """Return what a plot calls a landmark: its share of the height, or else the metric that it gives."""
    metrics, landmark = measured.metrics, measured.metrics.landmarks[name]
    if isinstance(landmark, Crossing):
        return f"{100 * sum(landmark.level.weights.values()):.3g} %"
    if isinstance(landmark, Settled):
        return f"Within ±{100 * landmark.within:g} %"
    if isinstance(landmark, Excursion) and not measured.points[name].level:
        return ""
    given = (own.label for own in metrics.present if own.part == "level" and name in own.sum.weights)
    return next(given, "")


def time_label(measured: Measured, unit: str) -> str:
    return f"Time from the {landmark_name(measured, measured.metrics.origin)} point ({unit})"


def mark(ax: "Axes", each: Sequence[Measured], edge: bool, scale: float, sign: int = 1) -> None:
    """Circle and name the landmarks on the edge, or else the top and those after it."""
    fullest = max(each, key=lambda own: len(own.points))
    for name in fullest.points:
        landmark = fullest.metrics.landmarks[name]
        rising = _on_edge(fullest, name)
        if name != fullest.metrics.top and rising != edge:
            continue
        found = [own for own in each if name in own.points]
        times, levels = np.array(
            [(scale * (own.points[name].time - own.origin), sign * _height(own, name)) for own in found]
        ).T
        if line := fullest.points[name].line:
            over = line.middle + np.array([-0.5, 0.5]) * line.span
            ax.plot(scale * (over - fullest.origin), sign * line.at(over), "--", color="black", linewidth=0.8)
        ax.plot(
            times,
            levels,
            "o",
            color="black",
            markersize=3,
            markerfacecolor="white",
            markeredgewidth=0.8,
            zorder=5,
        )
        side = "right" if rising else "center" if isinstance(landmark, Largest | State) else "left"
        shift = {"right": (-7, 3), "center": (0, 7), "left": (5, 5)}[side]
        if isinstance(landmark, Excursion) and landmark.sign < 1:
            # A trough's name goes within it, and that of a swing about a line clear of the line's own.
            side, shift = ("center", (0, 12)) if landmark.sign else ("left", (4, -26))
        place = (float(np.median(times)), float(levels.max()))
        ax.annotate(
            landmark_name(fullest, name),
            place,
            shift,
            textcoords="offset points",
            ha=side,
            color=GREY,
            zorder=6,
        )
