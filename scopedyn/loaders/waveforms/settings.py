"""The settings that a text export lists above or beside its numbers."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise, takewhile

from scopedyn.core.errors import InputError
from scopedyn.core.units import quantity
from scopedyn.loaders.tables.block import Block
from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.tables.sheet import Row

# The makers' names for each setting, in lower case and without spaces.
INTERVAL = (
    "sampleinterval", "samplinginterval", "increment", "xinc", "xincr", "xincrement", "tinc", "deltat", "dt",
    "interval", "samplingperiod", "sampleperiod", "hresolution", "timeinterval",
)  # fmt: skip
RATE = ("samplerate", "samplingrate", "samplingfrequency")
START = ("xorg", "xorigin", "xzero", "xstart", "t0", "starttime", "start", "hoffset")
LENGTH = ("recordlength", "points", "numberofpoints")
TIME_UNIT = ("horizontalunits", "horizontalunit", "xunits", "xunit", "hunit", "timeunit")
VERTICAL_UNIT = ("verticalunits", "verticalunit", "yunits", "yunit", "vunit")
PROBE = ("probeattenuation", "probeatten", "proberatio")
_MODES = ("ptfmt", "pointformat", "source", "type", "acquisitionmode", "acquiremode", "mode", "waveformtype")
_ENVELOPE = re.compile(r"\b(env|envelope|peak ?det\w*|pk ?det\w*|glitch capture|min/?max)\b", re.IGNORECASE)
_UNIT = re.compile(r"[fpnuµμm]?s|[kMG]?(Hz|Sa?/s)")
_ROWS, _CELLS = 100, 100


@dataclass(frozen=True)
class Setting:
    """`place` is the column that `value` stands in."""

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

    def number(self, names: Sequence[str], unit: str, place: int = 0) -> float | None:
        """Return the first of the named settings that is a quantity in `unit`, as in "Analog:1400" too."""
        for name in names:
            written = self.text([name], place)
            with suppress(InputError):
                if written and not re.search(r"\d:\d\d", written):
                    return quantity(written.split(":")[-1], unit)
        return None

    def is_envelope(self, place: int) -> bool:
        return any(_ENVELOPE.search(self.text([name], place)) for name in _MODES)


def settings_of(block: Block) -> Settings:
    """Return what the rows over the numbers, and the cells beside them, name and give a value to."""
    found = []
    # Settings may head columns of their own, with their values in the one line below.
    for upper, lower in pairwise([*block.above[-2:], *block.beside[:1]]):
        for place in range(block.places[-1] + 1, min(len(upper.cells), len(lower.cells))):
            if looks_numeric(lower.cells[place]):
                found.append(Setting(_name(upper.cells[place]), lower.cells[place], place))
    for row in block.above[:_ROWS]:
        found += _in_cells(_resplit(row, block.delimiter))
    for row in block.beside:
        found += _in_cells(["" if place in block.places else cell for place, cell in enumerate(row.cells)])
    return Settings(found)


def _resplit(row: Row, delimiter: str) -> Sequence[str]:
    """Return a setting's cells where the numbers' separator is not the one that it has."""
    if delimiter not in ("", " "):
        return row.cells
    text = row.text[:500]
    return re.split(r" *[\t;] *|, +|(?<!\d),|,(?!\d)| {2,}|(?<=[^\W\d]|\)) (?=[-+]?\d)", text)


def _name(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def _in_cells(cells: Sequence[str]) -> Iterator[Setting]:
    for place, cell in enumerate(cells[:_CELLS]):
        if not cell or looks_numeric(cell):
            continue
        inner = re.fullmatch(r"([^:=]+)[:=] ?(.+)", cell[:200])
        label, values = (
            (inner[1], [inner[2]]) if inner else (cell, list(takewhile(bool, cells[place + 1 : _CELLS])))
        )
        # A unit may stand in the name, as in "Sample interval (ns)", or in the cell after the value.
        name, _, unit = (part.strip(" )]:") for part in label.replace("[", "(").partition("("))
        unit = unit or next(filter(_UNIT.fullmatch, values[1:2]), "")
        for offset, value in enumerate(values, not inner):
            yield Setting(
                _name(name), f"{value} {unit}".strip() if looks_numeric(value) else value, place + offset
            )
