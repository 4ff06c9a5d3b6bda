"""The settings that a text export lists above or beside its numbers."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from scopedyn.core.errors import InputError
from scopedyn.core.units import quantity
from scopedyn.loaders.columns import Columns
from scopedyn.loaders.notation import looks_numeric
from scopedyn.loaders.sheet import Row

INTERVAL = (
    "sampleinterval",
    "samplinginterval",
    "increment",
    "xinc",
    "xincr",
    "xincrement",
    "tinc",
    "deltat",
)
INTERVAL += ("dt", "interval", "samplingperiod", "sampleperiod", "hresolution", "timeinterval")
RATE = ("samplerate", "samplingrate", "samplingfrequency")
START = ("xorg", "xorigin", "xzero", "xstart", "t0", "starttime", "start", "hoffset")
LENGTH = ("recordlength", "points", "numberofpoints", "samples")
_ENVELOPE = re.compile(r"\b(env|envelope|peak ?det\w*|pk ?det\w*|glitch capture|min/?max)\b", re.IGNORECASE)
_MODES = ("ptfmt", "pointformat", "source", "type", "acquisitionmode", "acquiremode", "mode", "waveformtype")


@dataclass(frozen=True)
class Setting:
    """`name` is in lower case without spaces, and `place` is the column that `value` stands in."""

    name: str
    value: str
    place: int


@dataclass(frozen=True)
class Settings:
    """A file's settings. Where channels have one each, a column's own is the last one not to its right."""

    found: Sequence[Setting]

    def text(self, names: Sequence[str], place: int = 0) -> str:
        for name in names:
            own = [setting for setting in self.found if setting.name == name]
            if own:
                return max(own, key=lambda setting: setting.place if setting.place <= place else -1).value
        return ""

    def number(self, names: Sequence[str], unit: str) -> float | None:
        """Return the first of the named settings that is a quantity in `unit`, as in "Analog:1400" too."""
        for name in names:
            with suppress(InputError):
                return quantity(self.text([name]).split(":")[-1], unit)
        return None

    def is_envelope(self, place: int) -> bool:
        return any(_ENVELOPE.search(self.text([name], place)) for name in _MODES)


def settings_of(columns: Columns) -> Settings:
    """Return what the rows over the numbers, and the cells beside them, name and give a value to."""
    rows = [*columns.above[:100], *(_without(row, columns.places) for row in columns.beside)]
    found = [setting for row in rows for setting in _in_row(row)]
    # Settings may also head columns of their own, with their values in the one line below.
    for upper, lower in pairwise([*columns.above[-2:], *columns.beside[:1]]):
        for place in range(columns.places[-1] + 1, min(len(upper.cells), len(lower.cells))):
            if looks_numeric(lower.cells[place]):
                found.insert(0, Setting(_name(upper.cells[place]), lower.cells[place], place))
    return Settings(found)


def _without(row: Row, places: Sequence[int]) -> Row:
    return row._replace(cells=tuple("" if place in places else cell for place, cell in enumerate(row.cells)))


def _name(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def _in_row(row: Row) -> Iterator[Setting]:
    for place, cell in enumerate(row.cells):
        inner = re.fullmatch(r"([^\W\d][\w ]*?) ?[:=] ?(.+)", cell[:200])
        if inner:
            yield Setting(_name(inner[1]), inner[2], place)
        if not cell or looks_numeric(cell):
            continue
        # A unit may stand in the name, as in "Sample interval (ns)", or in the cell after the value.
        name, _, unit = (part.strip(" )]:") for part in cell.replace("[", "(").partition("("))
        following = row.cells[place + 1 :]
        for offset, value in enumerate(following):
            if not value:
                break
            after = (
                following[1]
                if len(following) > 1 and re.fullmatch(r"[fpnuµμm]?s|[kMG]?(Hz|Sa?/s)", following[1])
                else ""
            )
            written = f"{value} {unit or after}".strip() if looks_numeric(value) else value
            yield Setting(_name(name), written, place + 1 + offset)
