"""The plots of a generator's shots. Drawing takes most of a report's time, so its pages show few."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from scopedyn.core.units import si
from scopedyn.loaders.generator_job import AS_LEFT
from scopedyn.procedures.generator.result import Level, level_name
from scopedyn.pulses.record import RecordedPulse
from scopedyn.reports.document import Figure
from scopedyn.reports.layouts.overlay import MAX_TRACES, draw_limits, draw_overlay, span, thinned, time_label
from scopedyn.reports.layouts.parts import signal_label, time_unit
from scopedyn.reports.render.plotting import SERIES

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def by_name(levels: Sequence[Level]) -> list[Figure]:
    """Return each level's figures. "+4kV" is the last entry at that voltage, and "+4kV_as_found" its own."""
    last = {level.voltage: level for level in sorted(levels, key=lambda own: own.stage == AS_LEFT)}
    figures = [figure for level in last.values() for figure in of_level(level)]
    for level in levels:
        if words := re.findall(r"\w+", level.name.removeprefix(level_name(level.voltage))):
            figures += of_level(level, words)
    return figures


def of_level(level: Level, words: Sequence[str] = ()) -> list[Figure]:
    """Return a level's shots and their edges."""
    key = "_".join([f"{level.voltage / 1000:+g}kV", *words])
    limits = ", with the limits in green" if any(own.verdict for own in level.metrics.values()) else ""
    caption = f"The shots at {level.name}{limits}."
    return [
        Figure(key, caption, partial(_draw, level, False), wide=False, height=2.1),
        Figure(f"{key}_edge", "Their edges.", partial(_draw, level, True), wide=False, height=2.1),
    ]


def overview(levels: Sequence[Level]) -> Figure:
    return Figure(
        "shots", "The shots of every level, each with its polarity.", partial(_draw_all, levels), height=3.2
    )


def _reported(pulse: RecordedPulse, level: Level) -> RecordedPulse:
    """Return a pulse without the landmarks of metrics that are not reported, so that none is marked."""
    metrics = pulse.measured.metrics.without(pulse.measured.metrics.listed.keys() - level.metrics.keys())
    points = {name: own for name, own in pulse.measured.points.items() if name in metrics.needed}
    return replace(pulse, measured=replace(pulse.measured, metrics=metrics, points=points))


def _draw(level: Level, edge: bool, ax: "Axes") -> None:
    pulses = [_reported(shot.record.pulse, level) for shot in level.shots]
    limits = {name: (own.lower, own.upper) for name, own in level.metrics.items()}
    draw_limits(ax, pulses, limits, edge=edge)
    draw_overlay(ax, pulses, unit=level.shots[0].record.unit, edge=edge)


def _draw_all(levels: Sequence[Level], ax: "Axes") -> None:
    records = [shot.record for level in levels for shot in level.shots]
    opens, closes = span([record.pulse for record in records], False)
    unit, scale = time_unit(closes)
    alike: dict[str, list[Level]] = {}
    for level in levels:
        alike.setdefault(f"{si(abs(level.voltage), 'V')} {level.stage or ''}".strip(), []).append(level)
    for count, (name, own) in enumerate(alike.items()):
        traces = []
        for level in own:
            for shot in level.shots[:: -(-len(level.shots) // MAX_TRACES)]:
                times, samples = thinned(shot.record.pulse, opens, closes)
                # One broken line for all is much quicker to draw than a line for each.
                traces += [np.array([scale * times, shot.record.polarity * samples]), np.full((2, 1), np.nan)]
        ax.plot(*np.hstack(traces), color=SERIES[count % len(SERIES)], linewidth=0.5, label=name)
    ax.set(xlabel=time_label(records[0].pulse.measured, unit), ylabel=signal_label(records[0].unit))
    ax.set_xlim(opens * scale, closes * scale)
    if len(alike) <= len(SERIES):
        upper = any(level.voltage > 0 for level in levels)
        for line in ax.legend(loc="upper right" if upper else "lower right", ncols=4).get_lines():
            line.set_linewidth(2)
