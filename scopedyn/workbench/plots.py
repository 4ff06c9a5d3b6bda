"""Plots that zoom: the reports' own figures, and records of any length, as data for plotly."""

import html
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from secrets import token_hex
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Transform

from scopedyn.core.arrays import FloatArray
from scopedyn.core.result import plain
from scopedyn.reports.document import Document, Figure, Section

Spec = dict[str, Any]
_COLUMNS = 700
_DASHES = {"--": "dash", ":": "dot", "-.": "dashdot"}
_MARKERS = {"_": "line-ew-open", "|": "line-ns-open", "s": "square", "x": "x-thin-open", "D": "diamond"}
_PIXELS = 4 / 3  # in a point
_zoomable: "WeakValueDictionary[str, Plot]" = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Curve:
    """Evenly spaced samples, in the units of the plot's axes."""

    samples: FloatArray
    start: float
    interval: float
    name: str
    colour: str
    width: float = 1.2

    def between(self, low: float, high: float) -> Spec:
        """Return the points to draw. Of too many, each column keeps its least and its largest sample."""
        ends = np.clip((np.array([low, high]) - self.start) / self.interval, 0, len(self.samples) - 1)
        first, stop = math.floor(ends[0]), math.ceil(ends[1]) + 1
        size = -(-(stop - first) // _COLUMNS)
        if size <= 2:
            rows = np.arange(first, max(stop, first))
        else:
            whole = first + (stop - first) // size * size
            columns, rest = self.samples[first:whole].reshape(-1, size), self.samples[whole - 1 : stop]
            starts = np.arange(first, whole, size)
            last = [first, whole - 1 + rest.argmin(), whole - 1 + rest.argmax(), stop - 1]
            rows = np.unique(np.r_[starts + columns.argmin(axis=1), starts + columns.argmax(axis=1), last])
        places = 3 - math.floor(math.log10(self.interval))
        return {
            "x": np.round(self.start + rows * self.interval, places).tolist(),
            "y": self.samples[rows].tolist(),
        }


@dataclass(frozen=True, eq=False)
class Plot:
    """A figure's `drawing` over some `curves`. On a zoom, the page asks for those again, by its `id`."""

    caption: str
    drawing: Spec
    wide: bool = True
    height: int = 260
    curves: Sequence[Curve] = ()
    id: str = field(default_factory=lambda: token_hex(6), init=False)

    def __post_init__(self) -> None:
        _zoomable[self.id] = self

    @cached_property
    def json(self) -> str:
        layout = self.drawing["layout"]
        traces: list[Spec] = [
            {"name": _text(own.name), "line": {"color": own.colour, "width": own.width}}
            | {"mode": "lines", "showlegend": False, "hoverinfo": "x+y+name"}
            | own.between(*layout["xaxis"]["range"])
            for own in self.curves
        ]
        if values := [end(own["y"]) for own in traces for end in (min, max)]:
            low, high = layout["yaxis"]["range"]
            room = 0.05 * (max(values) - min(values))
            span = [min(low, min(values) - room), max(high, max(values) + room)]
            layout = layout | {"yaxis": layout["yaxis"] | {"range": span}}
        return json.dumps({"data": [*traces, *self.drawing["data"]], "layout": layout}, separators=(",", ":"))


def zoomed(identity: str, low: float, high: float) -> list[Spec]:
    plot = _zoomable.get(identity)
    return [curve.between(low, high) for curve in plot.curves] if plot and low < high else []


def with_plots(document: Document, *, brief: bool = False) -> Document:
    """Return the document with a `Plot` in the place of each figure, or only of each `brief` one."""

    def shown(section: Section) -> Section:
        kept = (own for own in section.blocks if section.brief or not (brief and isinstance(own, Figure)))
        blocks: list[Any] = [plot_of(own) if isinstance(own, Figure) else own for own in kept]
        return replace(section, blocks=blocks)

    return replace(document, sections=list(map(shown, document.sections)))


def plot_of(figure: Figure, curves: Sequence[Curve] = ()) -> Plot:
    """Return what a figure draws, over any `curves`. Its axes are made but never rendered."""
    ax = Canvas().add_subplot()
    figure.draw(ax)
    layout = {"xaxis": _axis(ax.xaxis, ax.get_xlim()), "yaxis": _axis(ax.yaxis, ax.get_ylim())}
    layout_with_notes = layout | {"annotations": [_note(ax, own) for own in ax.texts if own.get_text()]}
    traces = [
        *_joined(plain([*_areas(ax), *(_line(ax, own) for own in ax.lines)])),
        *plain(list(_legend(ax))),
    ]
    drawing = {"data": traces, "layout": plain(layout_with_notes)}
    return Plot(figure.caption, drawing, figure.wide, round(92 * figure.height), curves)


def _joined(traces: Sequence[Spec]) -> list[Spec]:
    """Join traces that look alike, with a gap between them. Plotly takes time for each trace."""
    joined: dict[str, Spec] = {}
    for own in traces:
        first = joined.setdefault(json.dumps(own | {"x": None, "y": None}), own)
        for axis in "xy" * (first is not own):
            first[axis] += [None, *own[axis]]
    return list(joined.values())


def _text(text: object) -> str:
    """Plotly takes tags in a label for markup."""
    return html.escape(str(text), quote=False).replace("\n", "<br>")


def _colour(colour: Any, alpha: float | None = None) -> str:
    *parts, opacity = to_rgba(colour, alpha)
    return f"rgba({','.join(str(round(255 * part)) for part in parts)},{opacity:.2f})"


def _points(ax: Axes, transform: Any, *paths: Any) -> Spec:
    """Return paths in the units of the data, with a gap after each."""
    found = [np.r_[(transform - ax.transData).transform(own), [[np.nan] * 2]] for own in paths if len(own)]
    x, y = np.concatenate(found)[:-1].T if found else ((), ())
    return {"x": x, "y": y, "showlegend": False}


def _style(line: Line2D) -> Spec:
    colour, marker = _colour(line.get_color(), line.get_alpha()), str(line.get_marker())
    modes = ["lines"] * (line.get_linestyle() != "None") + ["markers"] * (marker not in ("None", "", "none"))
    return {
        "mode": "+".join(modes) or "none",
        "line": {
            "color": colour,
            "width": _PIXELS * line.get_linewidth(),
            "dash": _DASHES.get(str(line.get_linestyle()), "solid"),
            "shape": {"steps-post": "hv", "steps-mid": "hvh", "steps-pre": "vh"}.get(
                line.get_drawstyle(), "linear"
            ),
        },
        "marker": {
            "symbol": _MARKERS.get(marker, "circle"),
            "size": _PIXELS * line.get_markersize() * (0.5 if marker == "." else 1),
            "color": colour if marker in "_|x" else _colour(line.get_markerfacecolor()),
            "line": {"color": _colour(line.get_markeredgecolor()), "width": 1},
        },
    }


def _line(ax: Axes, line: Line2D) -> Spec:
    return _points(ax, line.get_transform(), line.get_xydata()) | _style(line) | {"hoverinfo": "x+y"}


def _areas(ax: Axes) -> Iterator[Spec]:
    filled = {"mode": "none", "fill": "toself", "hoverinfo": "skip"}
    for patch in ax.patches:
        outline = _points(ax, patch.get_transform(), patch.get_path().vertices)
        yield outline | filled | {"fillcolor": _colour(patch.get_facecolor())}
    for own in ax.collections:
        colours: Any = own.get_edgecolor() if isinstance(own, LineCollection) else own.get_facecolor()
        colour = _colour(colours[0] if len(colours) else "none")
        if isinstance(own, PathCollection):
            dots = _points(ax, own.get_offset_transform(), own.get_offsets())
            yield dots | {"mode": "markers", "marker": {"color": colour}, "hoverinfo": "x+y"}
            continue
        outline = _points(ax, own.get_transform(), *(path.vertices for path in own.get_paths()))
        if isinstance(own, LineCollection):
            yield outline | {"mode": "lines", "line": {"color": colour, "width": 1.8}, "hoverinfo": "x+y"}
        else:
            yield outline | filled | {"fillcolor": colour}


def _legend(ax: Axes) -> Iterator[Spec]:
    legend = ax.get_legend()
    handles: Any = legend.legend_handles if legend else ()
    # The legend's own handle for error bars lacks the style of their line.
    barred = {own.get_label(): own.lines[0] for own in ax.containers if isinstance(own, ErrorbarContainer)}
    for own, text in zip(handles, legend.get_texts() if legend else (), strict=False):
        handle: Any = barred.get(text.get_text()) or own
        entry = {"x": [None], "y": [None], "name": _text(text.get_text()), "showlegend": True}
        if isinstance(handle, Line2D):
            yield entry | _style(handle)
        elif handle is not None:
            colour = handle.get_edgecolor() if isinstance(handle, LineCollection) else handle.get_facecolor()
            square = {"symbol": "square", "size": 10, "color": _colour(np.reshape(colour, (-1, 4))[0])}
            yield entry | {"mode": "markers", "marker": square}


def _axis(axis: Axis, span: tuple[float, float]) -> Spec:
    logarithmic = axis.get_scale() == "log"
    spec: Spec = {
        "title": {"text": _text(axis.get_label_text())},
        "type": "log" if logarithmic else "linear",
        "range": np.log10(span) if logarithmic else span,
    }
    if logarithmic:
        spec |= {"tickformat": "~g"} | ({"dtick": 1} if 2 < np.ptp(spec["range"]) < 7 else {})
    formatter = axis.get_major_formatter()
    if not isinstance(formatter, ticker.ScalarFormatter | ticker.LogFormatter):
        places = list(axis.get_majorticklocs())
        spec |= {
            "automargin": True,
            "tickvals": places,
            "ticktext": list(map(_text, formatter.format_ticks(places))),
        }
    return spec


def _note(ax: Axes, text: Text) -> Spec:
    place, shift = text.get_unitless_position(), (0.0, 0.0)
    if isinstance(text, Annotation):
        place, shift = text.xy, place if text.anncoords == "offset points" else shift
        given = ax.transAxes if text.xycoords == "axes fraction" else text.xycoords
        frame = given if isinstance(given, Transform) else ax.transData
    else:
        frame = text.get_transform()
    x, y = (frame - ax.transData).transform(place)
    return {
        "text": _text(text.get_text()),
        "x": np.log10(x) if ax.get_xscale() == "log" else x,
        "y": np.log10(y) if ax.get_yscale() == "log" else y,
        "xshift": _PIXELS * shift[0],
        "yshift": _PIXELS * shift[1],
        "xanchor": text.get_horizontalalignment(),
        "yanchor": {"top": "top", "center": "middle"}.get(text.get_verticalalignment(), "bottom"),
        "font": {"color": _colour(text.get_color())},
        "showarrow": False,
    }
