"""Recorded pulses laid over each other at their 10 % points, with the metrics marked."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.pulses.metrics import HIGH_LEVEL, LOW_LEVEL, readout_name
from scopedyn.pulses.record import RecordedPulse
from scopedyn.reports.render.plotting import BLUE, GREY, SERIES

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
    """Draw magnitudes against nanoseconds from the 10 % point: the whole pulse, or only its `edge`.

    A few pulses have a colour and a name each. Of many, at most `MAX_TRACES` are drawn, but all are marked.
    """
    opens, closes = span(pulses, edge)
    coloured = len(pulses) < len(SERIES)
    stride = -(-len(pulses) // MAX_TRACES)
    lines = []
    for index, pulse in enumerate(pulses[::stride]):
        colour, alpha = (SERIES[index], 0.9) if coloured else (BLUE, 0.35)
        lines += ax.plot(*thinned(pulse, opens, closes), color=colour, alpha=alpha, linewidth=0.8)
    _mark(ax, pulses, edge)
    ax.set_xlim(opens * 1e9, closes * 1e9)
    ax.margins(y=0.1)
    ax.set_xlabel("Time from the 10 % point (ns)")
    ax.set_ylabel({"A": "Current (A)", "V": "Voltage (V)", "": "Magnitude"}.get(unit, f"Magnitude ({unit})"))
    if coloured and len(names) > 1:
        # Matplotlib hides a label that begins with an underscore.
        shown = [" " + (name if len(name) <= 40 else "…" + name[-39:]) for name in names]
        ax.legend(lines, shown, loc="lower right" if edge else "upper right")


def span(pulses: Sequence[RecordedPulse], edge: bool) -> tuple[float, float]:
    """Return the times to show, in seconds from the 10 % point."""
    rise = float(np.median([pulse.metrics.rise_time for pulse in pulses]))
    summit = float(np.median([pulse.metrics.t_peak - pulse.metrics.t10 for pulse in pulses]))
    closes = summit + 2.5 * rise if edge else max(1.4 * pulses[0].metrics.readouts[1], 30 * rise)
    return (-1.5 * rise if edge else -0.07 * closes), closes


def thinned(pulse: RecordedPulse, opens: float, closes: float) -> tuple[FloatArray, FloatArray]:
    """Return nanoseconds and samples to draw. Of too many, the least and largest of each few stay."""
    trace, t10 = pulse.trace, pulse.metrics.t10
    first = max(trace.index(t10 + opens), 0)
    rows = np.arange(first, min(trace.index(t10 + closes) + 2, len(trace.samples)))
    size = len(rows) // _COLUMNS
    if size > 2:
        blocks = rows[: len(rows) // size * size].reshape(-1, size)
        values = trace.samples[blocks]
        rows = np.sort(
            [blocks[:, 0] + values.argmin(axis=1), blocks[:, 0] + values.argmax(axis=1)], axis=0
        ).T.ravel()
    return (trace.start + rows * trace.interval - t10) * 1e9, trace.samples[rows]


def _marks(pulse: RecordedPulse, edge: bool) -> dict[str, tuple[float, float | None]]:
    metrics = pulse.metrics
    marks: dict[str, tuple[float, float | None]] = {"Peak": (metrics.t_peak - metrics.t10, metrics.peak)}
    if edge:
        return marks | {
            "10 %": (0.0, LOW_LEVEL * metrics.peak),
            "90 %": (metrics.rise_time, HIGH_LEVEL * metrics.peak),
        }
    for delay, value in zip(metrics.readouts, (metrics.i30, metrics.i60), strict=True):
        marks[readout_name(delay)] = (delay, value)
    return marks | {"Second peak": ((pulse.t_second_peak or 0.0) - metrics.t10, pulse.second_peak)}


def _mark(ax: "Axes", pulses: Sequence[RecordedPulse], edge: bool) -> None:
    each = [_marks(pulse, edge) for pulse in pulses]
    for name in each[0]:
        points = np.array([(own[name][0] * 1e9, own[name][1]) for own in each if own[name][1] is not None])
        if not len(points):
            continue
        ax.plot(
            *points.T,
            "o",
            color="black",
            markersize=3,
            markerfacecolor="white",
            markeredgewidth=0.8,
            zorder=5,
        )
        side = {"10 %": "right", "90 %": "right", "Second peak": "center"}.get(name, "left")
        shift = {"right": (-7, 0), "center": (0, 7), "left": (5, 5)}[side]
        place = (float(np.median(points[:, 0])), float(points[:, 1].max()))
        ax.annotate(name, place, shift, textcoords="offset points", ha=side, color=GREY, zorder=6)
