"""A sketch as SVG. Lengths are in printer's points."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.reports.render.sketch import Axis, Sketch, TooRichError, Trace

_SIZE, _LINE, _KEY = 8.5, 12.0, 20.0
# Verdana is as wide as DejaVu Sans. Both have these letters; others need a font to be found for them.
_FONT = "'DejaVu Sans', Verdana, sans-serif"
_IN_FONT = re.compile("[ -~\u00a0-\u017fΔΩμτ…−–|]*")
_DASHES = {"--": ' stroke-dasharray="3.5 1.6"', ":": ' stroke-dasharray="1.3 2"'}
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
# Matplotlib thins out a line of more points than a plot can show.
_MOST_POINTS = 50_000


@dataclass(frozen=True)
class _Scale:
    """An axis whose `span` runs from `first` to `last` on the page."""

    axis: Axis
    span: tuple[float, float]
    first: float = 0.0
    last: float = 1.0

    def at(self, values: object) -> FloatArray:
        share = (self.axis.scaled(values) - self.span[0]) / (self.span[1] - self.span[0])
        return np.asarray(self.first + (self.last - self.first) * np.clip(share, -1e4, 1e4))

    def ticks(self, spacing: float) -> list[tuple[float, str]]:
        """Return round values, about `spacing` apart or more, with their labels."""
        (low, high), most = self.span, max(abs(self.last - self.first) / spacing, 2)
        if self.axis.logarithmic:
            powers = range(math.ceil(low), math.floor(high) + 1, math.ceil((high - low) / most))
            if len(powers) < 2:
                raise TooRichError
            return [(10.0**power, f"{10.0**power:g}".replace("-0", "−")) for power in powers]
        power = math.floor(math.log10((high - low) / most))
        digit = next(own for own in (1, 2, 5, 10) if own * 10.0**power >= (high - low) / most)
        step, decimals = digit * 10.0**power, max(-power - (digit == 10), 0)
        if decimals > 6 or max(-low, high) >= 1e7:
            raise TooRichError
        values = step * np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        return [(value, f"{value:z.{decimals}f}".replace("-", "−")) for value in values.tolist()]


def as_svg(sketch: Sketch, width: float, height: float) -> bytes:
    """Return a sketch on a page of this size."""
    if sum(len(own.x) for own in sketch.traces) > _MOST_POINTS:
        raise TooRichError
    across = _Scale(sketch.x, sketch.x.span([own.x for own in sketch.traces]))
    up = _Scale(sketch.y, sketch.y.span([own.y for own in sketch.traces]))
    rows = _rows(sketch.keys, width - 50)
    up = replace(up, first=height - 2 * _LINE - 6, last=6 + _LINE * len(rows))
    levels = up.ticks(24)
    left = _LINE + 10 + max(_width(label) for _, label in levels)
    across = replace(across, first=left, last=width - 12)
    if _width(sketch.y.label) > height or _width(sketch.x.label) > width:
        raise TooRichError
    box = (
        f'x="{left:.1f}" y="{up.last:.1f}" width="{across.last - left:.1f}" height="{up.first - up.last:.1f}"'
    )
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}pt" height="{height:g}pt"'
        f' viewBox="0 0 {width:g} {height:g}" font-family="{_FONT}" font-size="{_SIZE}">',
        f'<rect width="100%" height="100%" fill="white"/><clipPath id="box"><rect {box}/></clipPath>',
        *_frame(across, up, levels, height),
        '<g clip-path="url(#box)">',
        *(
            _drawn(own, across.at(own.x), up.at(own.y))
            for own in sorted(sketch.traces, key=lambda t: t.zorder)
        ),
        "</g>",
    ]
    for note in sketch.notes:
        x, y = float(across.at(note.place[0])), float(up.at(note.place[1]))
        if across.first <= x <= across.last and up.last <= y <= up.first:
            parts.append(_text(note.text, x + note.shift[0], y - note.shift[1], note.side, note.color))
    for number, row in enumerate(rows):
        for x, key in row:
            parts += _key(key, min(left, 46) + x, _LINE * number + 7)
    return "\n".join([*parts, "</svg>"]).encode()


def _frame(across: _Scale, up: _Scale, levels: Sequence[tuple[float, str]], height: float) -> Iterator[str]:
    """Yield the grid, the two axes and their labels."""
    grid = []
    for value, label in across.ticks(30):
        grid.append(f"M{(x := float(across.at(value))):.1f} {up.first:.1f}V{up.last:.1f}")
        yield _text(label, x, up.first + _LINE - 1, "center")
    for value, label in levels:
        grid.append(f"M{across.first:.1f} {(y := float(up.at(value))):.1f}H{across.last:.1f}")
        yield _text(label, across.first - 4, y + 3, "right")
    yield f'<path d="{"".join(grid)}" stroke="#e5e7eb" stroke-width="0.6" fill="none"/>'
    corner = f"M{across.first:.1f} {up.last:.1f}V{up.first:.1f}H{across.last:.1f}"
    yield f'<path d="{corner}" stroke="black" stroke-width="0.8" fill="none"/>'
    yield _text(across.axis.label, (across.first + across.last) / 2, height - 5, "center")
    half = _width(up.axis.label) / 2
    middle = min(max((up.first + up.last) / 2, half), height - half)
    label = _text(up.axis.label, 0, 0, "center")
    yield f'<g transform="translate({_LINE} {middle:.1f}) rotate(-90)">{label}</g>'


def _drawn(trace: Trace, x: FloatArray, y: FloatArray) -> str:
    """Return a trace through points on the page. It breaks off at one that is not finite."""
    sound, colour = np.isfinite(x + y), escape(trace.color)
    starts = np.where(np.r_[False, sound[:-1]], "L", "M")[sound]
    points = [f"{a:.1f} {b:.1f}" for a, b in zip(x[sound].tolist(), y[sound].tolist(), strict=True)]
    path = "".join(map(str.__add__, starts.tolist(), points))
    if trace.form == "band":
        return f'<path d="{path}" fill="{colour}" opacity="{trace.alpha}"/>'
    if trace.form == "bar":
        size = trace.markersize
        cap = f"m{-size / 2} 0h{size}" if x[0] == x[1] else f"m0 {-size / 2}v{size}"
        path += "".join(f"M{point}{cap}" for point in points)
    pen = f'fill="none" stroke-linejoin="round" opacity="{trace.alpha}"'
    parts = []
    if trace.form not in ("o", "."):
        dashes = _DASHES.get(trace.form, "")
        parts.append(f'<path d="{path}" {pen} stroke="{colour}" stroke-width="{trace.linewidth}"{dashes}/>')
    if trace.form[0] in "o.":
        # A dot is a stroke of next to no length with round ends, and a ring is one dot on another.
        dots, size = (
            "".join(f"M{point}h.01" for point in points),
            trace.markersize / (1 + (trace.form[0] == ".")),
        )
        layers = [
            (colour, size + trace.markeredgewidth),
            (escape(trace.markerfacecolor), size - trace.markeredgewidth),
        ]
        parts += [
            f'<path d="{dots}" {pen} stroke-linecap="round" stroke="{own}" stroke-width="{wide:g}"/>'
            for own, wide in layers
            if own
        ]
    return "".join(parts)


def _rows(keys: Sequence[Trace], room: float) -> list[list[tuple[float, Trace]]]:
    """Return the legend's keys in rows, each with its place in its row."""
    rows: list[list[tuple[float, Trace]]] = []
    used = room
    for key in keys:
        needed = _KEY + _width(key.label or "")
        if needed > room:
            raise TooRichError
        if used + needed > room:
            rows.append([])
            used = 0.0
        rows[-1].append((used, key))
        used += needed + 8
    if len(rows) > 3:
        raise TooRichError
    return rows


def _key(trace: Trace, x: float, y: float) -> list[str]:
    ends, rises = {"band": ([0, 16, 16, 0], [-3, -3, 3, 3]), "o": ([8], [0]), ".": ([8], [0])}.get(
        trace.form, ([0, 16], [0, 0])
    )
    sample = replace(trace, linewidth=max(trace.linewidth, 1.0), markersize=max(trace.markersize, 2.5))
    swatch = _drawn(sample, x + np.array(ends, dtype=float), y + np.array(rises, dtype=float))
    return [swatch, _text(trace.label or "", x + _KEY, y + 3)]


def _text(text: str, x: float, y: float, side: str = "left", colour: str = "black") -> str:
    if not _IN_FONT.fullmatch(text):
        raise TooRichError
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{_ANCHORS[side]}"'
    return f'<text {place} fill="{escape(colour)}">{escape(text)}</text>'


def _width(text: str) -> float:
    """Return about how wide a text is, and rather too much."""
    return _SIZE * sum(0.36 if own in " .,:|()fijlrt" else 1.0 if own in "mwMW%…" else 0.66 for own in text)
