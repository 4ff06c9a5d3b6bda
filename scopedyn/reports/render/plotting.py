"""The look of every plot, through matplotlib's object API."""

import io
import re
import warnings
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from scopedyn.reports.document import Figure
from scopedyn.reports.render.fonts import FAMILY, fonts_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#6b7280",
)  # fmt: skip
SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)

_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e5e7eb",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,  # A dollar sign in a user's name stays one.
    "text.usetex": False,
    "svg.hashsalt": "scopedyn",  # The same result gives the same bytes.
    "svg.fonttype": "path",
}

# A page and its PDF show the same figures.
_DRAWN: WeakKeyDictionary[Figure, bytes] = WeakKeyDictionary()


def draw(figure: Figure, ax: "Axes | None") -> "Axes":
    """Draw a figure on the caller's axes, or on a new pyplot figure."""
    import matplotlib

    with matplotlib.rc_context(_STYLE):
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=(7.0, figure.height), layout="constrained").add_subplot()
        _draw_on(figure, ax)
    return ax


def _draw_on(figure: Figure, ax: "Axes") -> None:
    from matplotlib.ticker import LogFormatterMathtext, NullFormatter

    figure.draw(ax)
    # The labels of a logarithmic axis are math text by default, which is switched off here.
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter("{x:g}")
        if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
            axis.set_minor_formatter(NullFormatter())
    _choose_fonts(ax)


def _choose_fonts(ax: "Axes") -> None:
    """Give labels in a script that the usual font lacks one of the system's to fall back on."""
    from matplotlib.font_manager import fontManager
    from matplotlib.text import Text

    texts = [own for own in ax.findobj(Text) if not own.get_text().isascii()]
    fonts = fonts_for("".join(own.get_text() for own in texts))
    for path in fonts.families.keys() - {own.fname for own in fontManager.ttflist}:
        fontManager.addfont(path)
    for own in texts if fonts.families else ():
        own.set_fontfamily([FAMILY, *fonts.families.values()])
    fonts.warn("a plot")


def as_svg(figure: Figure) -> bytes:
    """Return a figure as SVG, with its text as outlines, so that it needs no font."""
    if figure not in _DRAWN:
        _DRAWN[figure] = _as_svg(figure)
    return _DRAWN[figure]


def _as_svg(figure: Figure) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure as Canvas

    stream = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # Those that no font has are named once, when the fonts are chosen.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = Canvas(figsize=(7.0 if figure.wide else 3.5, figure.height))
        _draw_on(figure, canvas.add_subplot())
        # Laying out once, and then dropping the engine, spares savefig a second pass.
        canvas.tight_layout(pad=0.5)
        canvas.set_layout_engine(None)
        canvas.savefig(stream, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return re.sub(rb"<!DOCTYPE[^>]*>", b"", stream.getvalue(), count=1)
