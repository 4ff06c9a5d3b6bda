"""A stand-in for matplotlib's axes that only notes down lines, bands and labels.

Importing matplotlib and drawing with it takes longer than all else that a command does. So a report's plain
plots are noted here and written by `svg.py`. A plot that asks for more raises `TooRichError`, and goes to
matplotlib.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np

from scopedyn.core.arrays import FloatArray

_KEYWORDS = {
    "color",
    "linewidth",
    "alpha",
    "label",
    "zorder",
    "markersize",
    "markerfacecolor",
    "markeredgewidth",
}
_FORMS = {"-", "--", ":", ".-", ".", "o"}


class TooRichError(Exception):
    """A plot needs what only matplotlib has."""


@dataclass(frozen=True, eq=False)
class Trace:
    """Points in a `form` of matplotlib's, such as "--" or "o", or the outline of a "band", or a "bar"."""

    x: FloatArray
    y: FloatArray
    form: str
    color: str
    linewidth: float = 1.3
    alpha: float = 1.0
    label: str | None = None
    zorder: float = 2.0
    markersize: float = 6.0
    markerfacecolor: str = ""
    markeredgewidth: float = 1.0


@dataclass(frozen=True)
class Note:
    """A text at a point of the data, moved by `shift` printer's points."""

    text: str
    place: tuple[float, float]
    shift: tuple[float, float]
    side: str
    color: str


@dataclass
class Axis:
    label: str = ""
    logarithmic: bool = False
    margin: float = 0.05
    ends: tuple[float | None, float | None] = (None, None)

    def scaled(self, values: Any) -> FloatArray:
        """Return values on the axis's own even scale. One that it cannot show is NaN."""
        own = np.asarray(values, dtype=float)
        return np.log10(np.where(own > 0, own, np.nan)) if self.logarithmic else own

    def span(self, values: Sequence[FloatArray]) -> tuple[float, float]:
        """Return the ends on that scale: those that were set, or else the data's with a margin."""
        shown = self.scaled(np.concatenate([*values, []]))
        shown = shown[np.isfinite(shown)]
        low, high = (float(shown.min()), float(shown.max())) if len(shown) else (0.0, 1.0)
        room = self.margin * (high - low if high - low > 1e-12 * abs(high) else abs(high) or 1.0)
        low, high = (
            auto if end is None else float(self.scaled(end))
            for end, auto in zip(self.ends, (low - room, high + room), strict=True)
        )
        if not 1e-100 < high - low < 1e100:
            raise TooRichError
        return low, high


@dataclass
class Sketch:
    """Each method does what matplotlib's of that name does, but the legend always stands above the plot."""

    colours: Sequence[str]
    traces: list[Trace] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    keys: list[Trace] = field(default_factory=list)
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)

    def __getattr__(self, name: str) -> NoReturn:
        raise TooRichError(name)

    def plot(self, x: Any, y: Any, form: str = "-", **style: Any) -> list[Trace]:
        if form not in _FORMS:
            raise TooRichError(form)
        return [self._added(x, own, form, style) for own in np.atleast_2d(np.transpose(y))]

    def semilogx(self, *data: Any, **style: Any) -> list[Trace]:
        self.x.logarithmic = True
        return self.plot(*data, **style)

    def semilogy(self, *data: Any, **style: Any) -> list[Trace]:
        self.y.logarithmic = True
        return self.plot(*data, **style)

    def fill_between(self, x: Any, low: Any, high: Any, **style: Any) -> None:
        x, low, high = np.broadcast_arrays(x, low, high)
        self._added(np.r_[x, x[::-1]], np.r_[low, high[::-1]], "band", {"zorder": 1.0} | style)

    def errorbar(
        self, x: float, y: float, xerr: float = 0, yerr: float = 0, capsize: float = 0, **style: Any
    ) -> None:
        if np.ndim(x) or np.ndim(y):
            raise TooRichError
        self._added([x - xerr, x + xerr], [y - yerr, y + yerr], "bar", style | {"markersize": 2 * capsize})

    def annotate(self, text: str, place: Any, shift: Any = (0, 0), **style: Any) -> None:
        if style.get("textcoords") != "offset points" or style.keys() - {
            "textcoords",
            "ha",
            "color",
            "zorder",
        }:
            raise TooRichError
        self.notes.append(Note(text, place, shift, style.get("ha", "left"), style.get("color", "black")))

    def legend(self, traces: Sequence[Trace] = (), labels: Sequence[str] = (), **placing: Any) -> "Sketch":
        if placing.keys() - {"loc", "ncols", "bbox_to_anchor", "borderaxespad", "columnspacing"}:
            raise TooRichError
        named = [replace(own, label=label) for own, label in zip(traces, labels, strict=True)]
        self.keys = named or [own for own in self.traces if own.label]
        return self

    def get_lines(self) -> list[Trace]:
        """Return none of the legend's lines, which need no thickening."""
        return []

    def set(self, **settings: Any) -> None:
        for name, value in settings.items():
            getattr(self, f"set_{name}")(*(value if isinstance(value, tuple) else [value]))

    def set_xlabel(self, label: str) -> None:
        self.x.label = label

    def set_ylabel(self, label: str) -> None:
        self.y.label = label

    def set_xscale(self, scale: str) -> None:
        self.x.logarithmic = scale == "log"

    def set_xlim(self, left: float | None = None, right: float | None = None) -> None:
        self.x.ends = (left, right)

    def set_ylim(self, bottom: float | None = None, top: float | None = None) -> None:
        self.y.ends = (bottom, top)

    def get_ylim(self) -> tuple[float, float]:
        low, high = self.y.span([own.y for own in self.traces])
        return (10**low, 10**high) if self.y.logarithmic else (low, high)

    def margins(self, x: float | None = None, y: float | None = None) -> None:
        self.x.margin, self.y.margin = (
            own.margin if new is None else new for own, new in ((self.x, x), (self.y, y))
        )

    def locator_params(self, **hints: Any) -> None:
        """Do nothing, as the ticks already suit the plot's size."""

    def _added(self, x: Any, y: Any, form: str, style: dict[str, Any]) -> Trace:
        style = {"color": self.colours[len(self.traces) % len(self.colours)]} | style
        numeric = all(np.asarray(own).dtype.kind in "fiu" for own in (x, y))
        if style.keys() - _KEYWORDS or not numeric or not isinstance(style["color"], str):
            raise TooRichError
        self.traces.append(Trace(np.asarray(x, dtype=float), np.asarray(y, dtype=float), form, **style))
        return self.traces[-1]
