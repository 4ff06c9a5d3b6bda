"""The settings that an export lists above or beside its numbers."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, pairwise

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.units import quantity
from scopedyn.loaders.tables.block import Block
from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.tables.sheet import Row
from scopedyn.loaders.vocabulary import Unused
from scopedyn.loaders.waveforms.headings import PREFIXED, channel_number, words

# The terms that the reader acts on. Any other setting has to be accounted for.
_READ = (
    "interval", "rate", "start", "plain_start", "length", "segment_size", "segments", "time_unit",
    "vertical_unit", "probe", "source", "mode", "per_division", "code_step", "code_origin",
)  # fmt: skip
_UNIT = re.compile(r"[fpnuµμm]?s|[kMG]?(Hz|Sa?/s)")
_LOOSE_UNIT = re.compile(rf"\D*\b({PREFIXED})[\W_]*")
_ROWS, _CELLS = 1000, 100


@dataclass(frozen=True)
class Setting:
    """It holds for the columns from `place` on. `aside` marks what is also a heading or another's value."""

    name: str
    value: str
    place: int = 0
    line: int | None = None
    aside: bool = False


class Settings:
    """A file's settings. Where channels have one each, a column's own is the last one not to its right."""

    def __init__(self, found: Sequence[Setting]) -> None:
        self.found = found
        self._by_term: dict[str | None, list[Setting]] = {}
        terms = {name: words().named(name, _READ) for name in {setting.name for setting in found}}
        for setting in found:
            self._by_term.setdefault(terms[setting.name], []).append(setting)

    def texts(self, term: str, place: int = 0) -> list[str]:
        """Return a column's own value under each of the term's names, the nearest first."""
        own: dict[str, Setting] = {}
        for setting in self._by_term.get(term, ()):
            if setting.name not in own or own[setting.name].place < setting.place <= place:
                own[setting.name] = setting
        return [setting.value for setting in own.values()]

    def text(self, term: str, place: int = 0) -> str:
        return next(iter(self.texts(term, place)), "")

    def number(self, term: str, unit: str, place: int = 0) -> float | None:
        """Return the term's first value that is a quantity in `unit`, as in "Analog:1400" too."""
        for written in self.texts(term, place):
            with suppress(InputError):
                if not re.search(r"\d:\d\d", written):
                    return quantity(written.split(":")[-1], unit)
        return None

    def probe(self, place: int) -> float | None:
        """Return the factor in "10", "10X" or "10:1"."""
        with suppress(InputError):
            return quantity(re.sub(r"(?i)^x|x$|:1$", "", self.text("probe", place)), "")
        return None

    def is_envelope(self, place: int) -> bool:
        said = (*self.texts("mode", place), *self.texts("source", place))
        return any(words().mentions(text, "envelope") for text in said)

    def unused(self) -> Iterator[Unused]:
        for setting in self._by_term.get(None, ()):
            # A factor of 1 changes nothing.
            idle = words().changes(setting.name) and re.fullmatch(r"1([.,]0*)?([eE][+-]?0+)?", setting.value)
            if not setting.aside and not idle and looks_numeric(setting.value):
                yield Unused(setting.name, f"the setting {quoted(setting.name)}", line=setting.line)


def settings_of(block: Block, heading_lines: Collection[int]) -> Settings:
    """Return what the rows over the numbers, and the cells beside them, name and give a value to."""
    found, taken = [], set()
    # Settings may head columns of their own, with their values in the one line below.
    for upper, lower in pairwise([*block.above[-2:], *block.beside[:1]]):
        for place in range(block.places[-1] + 1, min(len(upper.cells), len(lower.cells))):
            name, value = upper.cells[place], lower.cells[place]
            if upper.line in heading_lines and name and looks_numeric(value) and not looks_numeric(name):
                found.append(_setting(name, value, "", place, lower.line))
                taken |= {(upper.line, place), (lower.line, place)}
    for row in block.above[-_ROWS:]:
        # A row of nothing but channels names the columns, however far above them it stands.
        if (
            all(not cell or (len(cell) > 1 and channel_number(cell)) for cell in row.cells)
            and not row.cells[0]
        ):
            found += (Setting("Source", cell, at) for at, cell in enumerate(row.cells) if cell)
        cells = [
            "" if (row.line, at) in taken else cell for at, cell in enumerate(_resplit(row, block.delimiter))
        ]
        found += _in_cells(cells, row.line, block.places[-1] if row.line in heading_lines else -1)
    for row in (row for row in block.beside if len(row.cells) > len(block.places)):
        cells = [
            "" if at in block.places or (row.line, at) in taken else cell for at, cell in enumerate(row.cells)
        ]
        found += _in_cells(cells, row.line, -1)
    # A line such as "Unit: mV" or "All voltages in mV" speaks of the samples, having no number of its own.
    for row in block.above[-_ROWS:]:
        if row.line not in heading_lines and (said := _LOOSE_UNIT.fullmatch(row.text[:200])):
            found.append(Setting("Vertical unit", said[1], line=row.line))
    return Settings(found)


def _resplit(row: Row, delimiter: str) -> Sequence[str]:
    """Return a setting's cells where the numbers' separator is not the one that it has."""
    own = delimiter not in ("", " ")
    if own and len(row.cells) > 1:
        return row.cells
    text = row.text[:500]
    cells = re.split(r" *[\t;] *|, +|(?<!\d),|,(?!\d)| {2,}|(?<=[^\W\d]|\)) (?=[-+]?\d)", text)
    # A longer line is prose.
    return row.cells if own and len(cells) > 2 and not re.search("[:=]", text) else cells


def _in_cells(cells: Sequence[str], line: int, last_heading: int) -> Iterator[Setting]:
    """Yield each name with its values: in one cell as "name=value", or in the cells that follow it."""
    for place, cell in enumerate(cells[:_CELLS]):
        if not re.match(r"[\W_]*[^\W\d_]", cell[:200]) or looks_numeric(cell):
            continue
        inner = re.fullmatch(r"([^:=]+)[:=] ?([^ =].*)", cell[:200])
        name = inner[1] if inner else cell
        following = [*cells[place + 1 : _CELLS], "", cell]
        values = [inner[2]] if inner else following[: min(following.index(""), following.index(cell))]
        # Among several words in a row, a number belongs to the last before it.
        numeric = bool(values) and looks_numeric(values[0])
        unit = next(filter(_UNIT.fullmatch, values[1:2]), "") if numeric else ""
        values = list(next(groupby(values, looks_numeric))[1]) if values else []
        # As in "Record Length, Analog:400".
        is_value = bool(inner and place and words().named(cells[0]))
        for offset, value in enumerate(values):
            at = place + offset + bool(offset)
            yield _setting(name, value, unit, at, line, is_value or place <= last_heading)


def _setting(label: str, value: str, unit: str, place: int, line: int, aside: bool = False) -> Setting:
    """A unit may stand in the name, as in "Sample interval (ns)", or in brackets after the value."""
    name, _, own = (part.strip(" )]:=#") for part in label[:200].replace("[", "(").partition("("))
    value = re.sub(r"(?<=\d) ?\((.*)\)$", r" \1", value[:200])
    bare = looks_numeric(value) and value[-1] in "0123456789."
    return Setting(name, f"{value} {own or unit}".strip() if bare else value, place, line, aside)
