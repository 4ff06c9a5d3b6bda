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
        _choose_fonts(ax)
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


def _settle_ticks(ax: "Axes") -> None:
    """Fix the ticks and their labels, which layout and drawing would each work out again many times."""
    from matplotlib.ticker import FixedFormatter, FixedLocator

    for axis in (ax.xaxis, ax.yaxis):
        (low, high), formatter = sorted(axis.get_view_interval()), axis.get_major_formatter()
        places = axis.get_majorticklocs()
        slack = 1e-9 * (high - low) * (axis.get_scale() == "linear")
        pairs = [
            own
            for own in zip(places, formatter.format_ticks(list(places)), strict=True)
            if low - slack <= own[0] <= high + slack
        ]
        fixed = FixedFormatter([label for _, label in pairs])
        fixed.set_offset_string(formatter.get_offset())
        axis.set_major_locator(FixedLocator([place for place, _ in pairs]))
        axis.set_major_formatter(fixed)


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
        ax = canvas.add_subplot()
        _draw_on(figure, ax)
        _settle_ticks(ax)
        _choose_fonts(ax)
        # Laying out once, and then dropping the engine, spares savefig a second pass.
        canvas.tight_layout(pad=0.5)
        canvas.set_layout_engine(None)
        canvas.savefig(stream, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return re.sub(rb"<!DOCTYPE[^>]*>", b"", stream.getvalue(), count=1)
