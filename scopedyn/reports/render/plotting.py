"""The look of every plot. A layout draws on matplotlib's axes, or on a sketch that stands in for them."""

import io
import re
import warnings
from typing import TYPE_CHECKING, Any, cast
from weakref import WeakKeyDictionary

from scopedyn.reports.document import Figure
from scopedyn.reports.render import svg
from scopedyn.reports.render.fonts import FAMILY, fonts_for
from scopedyn.reports.render.sketch import Sketch, TooRichError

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
    # The grid shows where the ticks are.
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.pad": 0,
    "ytick.major.pad": 0,
    "grid.color": "#e5e7eb",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,  # A dollar sign in a user's name stays one.
    "text.usetex": False,
    "svg.hashsalt": "scopedyn",  # The same result gives the same bytes.
    "svg.fonttype": "path",
    "savefig.format": "svg",  # The layout then measures text as the drawing does, and each is done once.
    "axes.titley": 1.0,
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
    from matplotlib.ticker import LogFormatterMathtext, NullLocator

    figure.draw(ax)
    # The labels of a logarithmic axis are math text by default, which is switched off here.
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter("{x:g}")
        # Each tick is five artists, and the minor ones of a logarithmic axis would cost more than its data.
        axis.set_minor_locator(NullLocator())
    _choose_fonts(ax)


def _choose_fonts(ax: "Axes") -> None:
    """Give labels in a script that the usual font lacks one of the system's to fall back on."""
    from matplotlib.font_manager import fontManager

    legend = ax.get_legend()
    named = [text for axis in (ax.xaxis, ax.yaxis) for text in (axis.label, *axis.get_majorticklabels())]
    written = (ax.title, *named, *ax.texts, *(legend.get_texts() if legend else ()))
    texts = [own for own in written if not own.get_text().isascii()]
    fonts = fonts_for("".join(own.get_text() for own in texts))
    for path in fonts.families.keys() - {own.fname for own in fontManager.ttflist}:
        fontManager.addfont(path)
    for own in texts if fonts.families else ():
        own.set_fontfamily([FAMILY, *fonts.families.values()])
    fonts.warn("a plot")


def as_svg(figure: Figure) -> bytes:
    """Return a figure as SVG: a plain one at once, and any other through matplotlib."""
    if figure not in _DRAWN:
        width = 7.0 if figure.wide else 3.5
        try:
            figure.draw(cast("Axes", sketch := Sketch(SERIES)))
            _DRAWN[figure] = svg.as_svg(sketch, 72 * width, 72 * figure.height)
        except TooRichError:
            _DRAWN[figure] = _by_matplotlib(figure, width)
    return _DRAWN[figure]


def _by_matplotlib(figure: Figure, width: float) -> bytes:
    """Return SVG with its text as outlines, so that it needs no font."""
    import matplotlib
    from matplotlib.figure import Figure as Canvas

    stream = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # Those that no font has are named once, when the fonts are chosen.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = Canvas(figsize=(width, figure.height))
        ax = canvas.add_subplot()
        _draw_on(figure, ax)
        # Laying out once, and then dropping the engine, spares savefig a second pass.
        canvas.tight_layout(pad=0.5)
        canvas.set_layout_engine(None)
        canvas.savefig(stream, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return re.sub(rb"<!DOCTYPE[^>]*>", b"", stream.getvalue(), count=1)
