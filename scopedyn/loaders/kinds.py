"""The one place that decides what kind a file is: by its form, its units, its values, and last its words."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin
from scopedyn.loaders.scope.analysers import as_plain_table
from scopedyn.loaders.scope.dcc import is_certificate, is_xml
from scopedyn.loaders.scope.frequencies import frequency_column
from scopedyn.loaders.scope.headings import is_heading, meaning_of
from scopedyn.loaders.scope.sweeps import Layout, Sweep, frequency_table
from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.tables.sheet import Sheet, read_sheet, split_text
from scopedyn.loaders.tables.table import Table, table_of
from scopedyn.loaders.text import WORKBOOK, PathLike, Text, decode, opened
from scopedyn.loaders.vocabulary import unit_of

KINDS = ("waveform", "network", "gain")
TOUCHSTONE_SUFFIX = re.compile(r"\.[syzgh](\d{1,3})p", re.IGNORECASE)
_OPTION_WORD = r"(?:[kmg]?hz|[syzgh]|ri|ma|db|r ?[\d.+e]*(?: ?ohms?)?)"
_OPTION_LINE = re.compile(
    rf'^[ \t"]*(?:\[version\]|#(?:[ \t,;]*{_OPTION_WORD}\b){{2,6}}[ \t,;"]*(?:!|$))',
    re.IGNORECASE | re.MULTILINE,
)
_HEAD_BYTES, _HEAD_LINES = 2**17, 1000


class Kind(NamedTuple):
    """One of `KINDS`. "network" is any reflection too. `doubt` says why it may be another, or is empty."""

    name: str
    doubt: str = ""


def _head(path: PathLike) -> Text | None:
    """Return a file's first lines, or None if it is no text."""
    with opened(path, 2**40) as stream:
        head = stream.read(_HEAD_BYTES + 1)
    try:
        lines = decode(head[:_HEAD_BYTES], Origin()).content.split("\n")
    except InputError:
        # Text that is marked as UTF-8 may have been cut in the middle of a letter.
        if not head.startswith(codecs.BOM_UTF8):
            return None
        lines = head.decode("utf-8-sig", errors="replace").splitlines()
    return Text("\n".join(lines[: -1 if len(head) > _HEAD_BYTES else None][:_HEAD_LINES]), Origin())


def is_touchstone(path: PathLike) -> bool:
    """Return whether a file is Touchstone: by its option line or else, unless it has headings, its name."""
    text, suffix = _head(path), Path(path).suffix
    named = suffix.casefold() in (".ts", ".snp") or bool(TOUCHSTONE_SUFFIX.fullmatch(suffix))
    if text is None or not named:
        return named if text is None else bool(_OPTION_LINE.search(text.content))
    lines = [line.strip(' \t"') for line in text.content.split("\n")]
    headed = (line[:1].isalpha() and meaning_of(re.split(r"[,;\t]", line)[0]).kind == "Hz" for line in lines)
    return any(line[:1] in ("#", "[") for line in lines) or not any(headed)


def kind_of(path: PathLike, layout: Layout) -> Kind:
    """Return what a file holds. Whatever shows no sign of frequencies is left to the reader of waveforms."""
    if is_touchstone(path):
        return Kind("network")
    with opened(path, 2**40) as stream:
        is_workbook = stream.read(4) == WORKBOOK
    text = _head(path)
    if text and is_certificate(text.content):
        return _of_sweep(frequency_table(path, layout)[0])
    try:
        if is_workbook:
            return _of_sheet(read_sheet(path, layout.sheet))
        if text and not is_xml(text.content):
            return _of_sheet(split_text(as_plain_table(text)[0]))
    except InputError:
        if text and any(meaning_of(line).role == "frequency" for line in text.content.split("\n")[:3]):
            return Kind("gain", "its first lines speak of frequency, but it is no sound table")
    return Kind("waveform")


def _of_sheet(sheet: Sheet) -> Kind:
    table = table_of(sheet, is_heading).with_units_in_cells()
    if not _has_numbers(table, frequency_column(table)):
        # The words were those of a setting above the data.
        table = table_of(sheet)
    along = frequency_column(table)
    said, cells = meaning_of(table.headings[along].text), [row.cells[along] for row in table.rows]
    written = unit_of(re.sub(r"^.*\d ?", "", cells[-1][-30:]))
    unit = said.kind or (written.kind if written else "")
    first = meaning_of(table.headings[0].text)
    if unit == "Hz" and (first.kind != "s" or any(meaning_of(own.text).transmits for own in table.headings)):
        return _of_sweep(table)
    if unit == "s" or first.kind == "s":
        conflict = said.has("frequency") and unit == "s"
        return Kind("waveform", "its first column has a unit of time under a heading of frequency" * conflict)
    values = _numbers(table, along)
    if len(table.headings) < 2 or (values and (min(values) < 0 or max(values) < 1e-3)):
        return Kind("waveform")
    if said.role == "frequency":
        return _of_sweep(table)
    if any(own.text for own in table.headings):
        sweep = Sweep(table, Layout(), along)
        if (
            not values
            or said.has("time")
            or not any(sweep.said[i].reflects or sweep.said[i].transmits for i in sweep.columns("value"))
        ):
            return Kind("waveform")
        return _of_sweep(table)._replace(doubt="no column is headed as a frequency")
    # Settings above bare numbers are an oscilloscope's habit, and few records last for seconds.
    is_gain = bool(values) and max(values) > 2 and len(table.preamble) < 4
    sure = not is_gain and (len(table.preamble) >= 4 or not values)
    return Kind("gain" if is_gain else "waveform", "" if sure else "it has no headings and no units")


def _has_numbers(table: Table, column: int) -> bool:
    cells = [row.cells[column] for row in table.rows if sum(map(bool, row.cells)) > 1][:3]
    return 2 * sum(bool(re.match(r"[<>≤+-]? ?\.?\d|dc|up to", cell, re.I)) for cell in cells) > len(cells)


def _numbers(table: Table, column: int) -> list[float]:
    try:
        return [
            table.quantity(i, column)[0]
            for i, row in enumerate(table.rows)
            if looks_numeric(row.cells[column])
        ]
    except InputError:
        return []


def _of_sweep(table: Table) -> Kind:
    sweep = Sweep(table, Layout(), frequency_column(table))
    # Cells such as "≤ 1.3" are not numbers yet, so the headings decide.
    said = [own for own in sweep.said if own.role in ("value", "limit")]
    reflects = any(own.reflects for own in said)
    if reflects and any(own.transmits for own in said):
        return Kind(
            "network" if any(own.ports for own in said) else "gain", "it holds a reflection and a gain"
        )
    if reflects or sweep.reflects is not None:
        return Kind("network" if reflects or sweep.reflects else "gain")
    is_complex = {"real", "imaginary"} <= {own.part for own in said}
    return Kind("network", "its real and imaginary parts do not say of what") if is_complex else Kind("gain")
