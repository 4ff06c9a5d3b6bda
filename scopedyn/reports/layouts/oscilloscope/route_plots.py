"""The plots of a data sheet's family, of recorded steps, and of a reflection without phase."""

from typing import TYPE_CHECKING

import numpy as np

from scopedyn.core.response import ReflectionMagnitude
from scopedyn.procedures.oscilloscope.result import Characterisation
from scopedyn.propagation.interpolation import MeasuredPhase
from scopedyn.propagation.mismatch import size_of
from scopedyn.reports.layouts.oscilloscope.plots import frequency_axis, legend_above
from scopedyn.reports.layouts.parts import time_unit
from scopedyn.reports.render.plotting import BLUE, GREY, ORANGE, RED, SKY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    # A certificate's report needs none of these modules, so each plot imports its own.
    from scopedyn.propagation.family import Family
    from scopedyn.propagation.step import Steps

_DB = 20 / np.log(10)
_MOST_CURVES, _MOST_POINTS = 32, 1500


def family(own: "Family", ax: "Axes") -> None:
    from scopedyn.propagation.family import FLAT_SHARE

    sheet = own.sheet
    shown = np.flatnonzero(own.frequency <= 2 * sheet.bandwidth)[::2]
    scale = frequency_axis(ax, sheet.bandwidth, "Gain (dB)")
    along = scale * own.frequency[shown]
    ax.plot(along, _DB * own.logs.real[:_MOST_CURVES, shown].T, color=SKY, linewidth=0.4)
    ax.plot(along, _DB * np.log(own.mean_gain[shown]), color=BLUE, label="mean")
    ax.plot([0, scale * sheet.bandwidth], [-3.01, -3.01], color=RED, label="data sheet")
    for sign in (1, -1) if sheet.flatness is not None else ():
        limit = sign * _DB * np.log1p(sheet.flatness or 0)
        ax.plot([0, scale * FLAT_SHARE * sheet.bandwidth], [limit, limit], color=RED)
    ax.set_ylim(-10, _DB * own.logs.real[:_MOST_CURVES].max() + 0.5)
    legend_above(ax)


def spread(result: Characterisation, ax: "Axes") -> None:
    from scopedyn.propagation.spread import Spread

    reading = result._reading
    doubt = next(own for own in reading.instrument.bench.doubts if isinstance(own, Spread))
    errors = 100 * (reading.deviation[:, None] + doubt.changes(reading.probe)[0])
    rows = np.arange(len(result.metrics))
    heights = np.linspace(-0.25, 0.25, errors.shape[1])
    for row, metric in zip(rows, result.metrics, strict=True):
        own = errors[reading.metrics.names.index(metric)]
        ax.plot(own, row + heights, ".", color=BLUE, markersize=1.5, label=None if row else "responses")
        ends = result.propagation.expanded_percent[metric] * np.array([-1, 1])
        ends += result.propagation.deviation_percent[metric] * result.propagation.corrected
        ax.vlines(ends, row - 0.35, row + 0.35, color=RED, label="" if row else "±U")
    ax.set_yticks(rows, [reading.metrics.listed[metric].label for metric in result.metrics])
    ax.invert_yaxis()
    ax.set_xlabel("Reading − true (%)")
    legend_above(ax)


def edge(steps: "Steps", ax: "Axes") -> None:
    shown = (steps.times > -4 * steps.rise_time) & (steps.times < 12 * steps.rise_time)
    unit, scale = time_unit(steps.times[shown][-1])
    times = scale * steps.times[shown]
    ax.plot(times, 100 * steps.records[:_MOST_CURVES, shown].T, color=SKY, linewidth=0.5)
    ax.plot(times, 100 * steps.mean[shown], ".-", color=BLUE, linewidth=0.8, markersize=3)
    ax.set(xlabel=f"Time from the edge ({unit})", ylabel="Step (% of the pulser's)")


def top(steps: "Steps", ax: "Axes") -> None:
    after = np.flatnonzero(steps.times > 2 * steps.rise_time)
    shown = after[np.unique(np.geomspace(1, len(after), _MOST_POINTS).astype(int)) - 1]
    unit, scale = time_unit(steps.times[-1])
    times = scale * steps.times[shown]
    ax.semilogx(times, 100 * (steps.mean[shown] - 1), color=SKY, linewidth=0.5, label="mean")
    ax.semilogx(times, 100 * (steps.quietened[shown] - 1), color=BLUE, linewidth=1, label="as used")
    ax.set(xlabel=f"Time from the edge ({unit})", ylabel="From the pulser's (%)")
    legend_above(ax)


def gain(steps: "Steps", ax: "Axes") -> None:
    from scopedyn.propagation.step import gaussian_edge

    some = slice(None, None, len(steps.response[0]) // _MOST_POINTS + 1)
    frequency, response = steps.response[0][some], steps.response[1][some]
    along = frequency * frequency_axis(ax, frequency[-1], "Gain (dB)")
    pulser = gaussian_edge(frequency, steps.pulser_rise_time)
    ax.plot(along, _DB * np.log(pulser), "--", color=GREY, linewidth=1, label="pulser")
    ax.plot(along, _DB * np.log(abs(response)), color=BLUE, label="oscilloscope")
    legend_above(ax)


def phase(steps: "Steps", ax: "Axes") -> None:
    frequency, response = steps.response
    rest = MeasuredPhase.of(frequency, np.unwrap(np.angle(response)), np.abs(response)).rest
    some = slice(None, None, len(frequency) // _MOST_POINTS + 1)
    ax.plot(
        frequency[some] * frequency_axis(ax, frequency[-1], "Phase (°)"), np.degrees(rest[some]), color=BLUE
    )


def vswr(reflection: ReflectionMagnitude, ax: "Axes") -> None:
    points = reflection.frequency
    scale, frequency = frequency_axis(ax, points[-1], "VSWR"), np.linspace(0, points[-1], 200)
    if reflection.limit:
        ax.plot(
            scale * np.r_[0, points], np.r_[reflection.vswr[0], reflection.vswr], color=RED, label="limit"
        )
    else:
        ax.plot(scale * points, reflection.vswr, "o", color="black", markersize=2.5, label="measured")
    size = np.minimum(size_of(reflection, frequency), 0.99)
    ax.plot(scale * frequency, (1 + size) / (1 - size), color=ORANGE, linewidth=1, label="as used")
    legend_above(ax)
