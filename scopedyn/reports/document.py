"""The one document model under every report. All its text is plain: each renderer escapes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from scopedyn.core.particulars import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Tone = Literal["plain", "strong", "muted", "good", "caution", "bad"]


@dataclass(frozen=True)
class Cell:
    """A cell with a tone, or with the number that a spreadsheet should hold in place of the text."""

    text: str
    value: float | None = None
    tone: Tone = "plain"


@dataclass(frozen=True)
class Paragraph:
    """Running text. A tone of good, caution or bad sets it off in a box."""

    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    tone: Tone = "plain"


@dataclass(frozen=True)
class Facts:
    """Pairs of a label and its value."""

    pairs: Sequence[tuple[str, str | Cell]]


@dataclass(frozen=True)
class Table:
    """`align` has an "l" or "r" for each column; by default all but the first are set to the right."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    caption: str = ""
    align: str = ""

    @property
    def alignment(self) -> str:
        return self.align or "l".ljust(len(self.headings), "r")


@dataclass(frozen=True, eq=False)
class Figure:
    """A plot, drawn only when a renderer needs it. `name` is what `Result.plot` takes."""

    name: str
    caption: str
    draw: Callable[["Axes"], None]
    wide: bool = True  # Two narrow figures stand side by side.
    height: float = 2.8  # inches


@dataclass(frozen=True)
class Signatures:
    """A line to sign on for each label."""

    labels: Sequence[str]


Block = Paragraph | Bullets | Facts | Table | Figure | Signatures


@dataclass(frozen=True)
class Section:
    """Blocks under a title. The terminal and the notebook show only the `brief` sections."""

    title: str
    blocks: Sequence[Block]
    brief: bool = False
    new_page: bool = False


@dataclass(frozen=True)
class Document:
    """`identifier` stands on every printed page, with the `marks`, such as "SIMULATED DATA" or "DRAFT".

    A certificate has a technical `record` beside it. `plots` are figures that only `Result.plot` draws.
    """

    title: str
    sections: Sequence[Section]
    subtitle: str = ""
    identifier: str = ""
    marks: Sequence[str] = ()
    closing: str = "End of report"
    page: str = "Page {page} of {pages}"
    language: str = "en"
    logo: Picture | None = None
    record: "Document | None" = None
    plots: Sequence[Figure] = ()

    def whole(self) -> "Document":
        """Return the document with the sections of its record after its own."""
        more = self.record.sections if self.record else ()
        return replace(self, sections=[*self.sections, *more], record=None)


def as_cell(cell: str | Cell) -> Cell:
    return cell if isinstance(cell, Cell) else Cell(cell)
