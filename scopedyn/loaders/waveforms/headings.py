"""What the heading of a column in an export says: a time, a count, or a channel with its unit."""

import re
from collections.abc import Sequence

from scopedyn.core.units import unit_scale
from scopedyn.loaders.tables.block import Block, cells_at
from scopedyn.loaders.tables.heading_rows import heading_cells
from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.tables.sheet import Row
from scopedyn.loaders.tables.table import Heading
from scopedyn.loaders.vocabulary import BRACKETED, Vocabulary, folded, unit_of, vocabulary

# A row that begins with one of these is a setting, however much its values look like headings.
_SETTINGS = ("source", "vertical_unit", "time_unit", "mode", "probe", "screen", "acquisition", "label")
_CLOCK = re.compile(r"\d:\d\d|\d{4}[/.-]\d\d?[/.-]\d|\d[/.-]\d\d?[/.-]\d{4}")
PREFIXED = "[muµμ][VA]"
_ASSIGNMENT = re.compile(r"[^(\[]*= *[-+]?\d")


def words() -> Vocabulary:
    return vocabulary("waveforms")


def headings_of(block: Block) -> tuple[tuple[Heading, ...], list[int]]:
    """Return the columns' headings, from the last rows above them that can be such, and those rows' lines."""
    # Remarks may stand between the headings and the numbers.
    rows: dict[int, list[str]] = {}
    for row in block.above[-4:]:
        if _is_setting(row.cells) and not row.comment:
            # What stands above a setting is one too, unless it plainly heads the times.
            rows = {
                line: cells for line, cells in rows.items() if _is_axis(cells[0]) or _are_units(cells, [""])
            }
        elif cells := _heading_cells(row, block):
            rows[row.line] = cells
    lines = list(rows)[-2:]
    titles = rows[lines[-1]] if lines else [""] * len(block.places)
    if len(lines) < 2 or not _are_units(titles, rows[lines[0]]):
        return tuple(map(Heading, titles)), lines[-1:]
    pairs = zip(rows[lines[0]], titles, strict=True)
    joined = (f"{name} ({unit.strip('()[]')})" if unit.strip("-") else name for name, unit in pairs)
    return tuple(map(Heading, joined)), lines


def _heading_cells(row: Row, block: Block) -> list[str]:
    """Return a row's cells over the columns, or none if it is a setting, a title or a remark."""
    width = block.places[-1] + 1
    split = heading_cells(row, block.delimiter, width)
    cells = cells_at(split, block.places)
    filled = [cell for cell in cells if cell.strip("-")]
    # Beside a heading of times, channels may be named by their numbers alone.
    numbers = [cell for cell in cells if looks_numeric(cell)]
    valued = numbers and not (all(re.fullmatch(r"\d", cell) for cell in numbers) and _is_axis(cells[0]))
    enough = len(filled) >= max(min(len(cells), 2) - (not cells[0].strip("-")), 1)
    if valued or not enough or (block.delimiter == " " and len(split) != width):
        return []
    return [] if _is_setting(split) or all(map(_ASSIGNMENT.match, filled)) else cells


def _is_setting(cells: Sequence[str]) -> bool:
    if len(cells) < 2 or Heading(cells[0]).unit:
        return False
    return bool(words().named(cells[0], _SETTINGS)) or all(map(_CLOCK.search, cells[1:]))


def _are_units(cells: Sequence[str], upper: Sequence[str]) -> bool:
    """Return whether a row gives the units of the headings in the row above, which might be a title."""
    if all(re.fullmatch(r"[(\[].*[)\]]|-?", cell) for cell in cells):
        return True
    if all(map(unit_of, cells)) and all(channel_number(name) is not None for name in upper):
        return True
    leads = _scale(cells[0], "s") or cells[0].casefold() in ("sequence", "", "-")
    short = all(len(cell) <= 12 and " " not in cell for cell in cells)
    return bool(leads and short and _is_axis(upper[0]))


def _is_axis(text: str) -> bool:
    first = words().mentioned(text)[:1]
    return not text or first in (("time",), ("count",), ("abscissa",)) or bool(time_scale(Heading(text)))


def _scale(text: str, kind: str) -> float | None:
    unit = unit_of(text.replace(" ", ""))
    return unit.scale if unit and unit.kind == kind else None


def time_scale(heading: Heading) -> float | None:
    """Return the factor to seconds, if the heading names a unit of time."""
    if heading.unit:
        return _scale(heading.unit, "s")
    # In "CH1 20 ns", the time is a setting.
    bare = re.sub(r"(?<![^\W_])\d[\d.,]* ?[^\W\d_]+", "", heading.text)
    return next(filter(None, (_scale(text, "s") for text in [*Heading(bare).words[1:], heading.text])), None)


def names_time(heading: Heading) -> bool:
    named = any(words().named(word, ["time"]) for word in (*heading.words[:1], heading.text))
    return bool(time_scale(heading) or (named and not electrical(heading)))


def mentions_time(heading: Heading) -> bool:
    return names_time(heading) or (words().mentions(heading.text, "time") and not electrical(heading))


def names_count(heading: Heading) -> bool:
    return words().mentions(heading.text, "count")


def names_current(heading: Heading) -> bool:
    return words().mentions(heading.text, "current")


def names_frequency(heading: Heading) -> bool:
    """Units count before words, as a translated program may head its times "Frequenz"."""
    named = words().mentions(heading.text, "frequency") and not time_scale(heading)
    in_hertz = any(_scale(text, "Hz") for text in (heading.unit, *heading.name.split()[-1:]))
    return bool(in_hertz or (named and not electrical(heading)))


def names_samples(heading: Heading) -> bool:
    """Return whether a heading names a channel, or what one measures."""
    named = words().mentions(heading.text, "samples", "current", "shot", "codes", "extreme")
    return bool(named or electrical(heading)) or channel_number(heading.name) is not None


def electrical(heading: Heading) -> tuple[str, float] | None:
    """Return "V" or "A" and the factor to it, if the heading names such a unit."""
    spelt = [*BRACKETED.findall(heading.text)[::-1], heading.unit]
    found = None if heading.unit else re.search(r"([^\W\d_]+)[\W\d_]*$", heading.text[:200])
    if found:
        before = heading.text[: found.start()]
        # The unit of "shot 4 kV" or "CH1 500 mV" belongs to its number, unlike that of "CH1V".
        counted = re.fullmatch(r"([^\W\d_]+)[ _]?\d+[ _]?", before)
        numbered = (counted and words().named(counted[1], ["channel"])) or re.search(
            r"\d_$|[^\W\d_]\d+ $", before
        )
        setting = re.search(r"\d[ _]?$", before) and not numbered
        # The letter of "Channel A" is no ampere, unlike those of "current_A" and "CH1A".
        letter = found[1] in ("A", "a") and not names_current(heading) and not re.fullmatch(r"CH\d", before)
        # Outside brackets only the plain spellings count, or "map" would be milliamperes, peak.
        plain = unit_scale(found[1], "V") or unit_scale(found[1], "A")
        spelt += [found[1]] if plain and not (setting or letter) else []
    spelt += re.findall(rf"^{PREFIXED}(?![^\W_])", heading.text)
    units = (unit_of(text.replace(" ", "")) for text in spelt)
    return next(((unit.kind, unit.scale) for unit in units if unit and unit.kind in ("V", "A")), None)


def without_unit(heading: Heading) -> str:
    name = re.sub(r" *[(\[].*| (in|/) .*|(?<=\d)m?[VA]$|_m?[VA]$", "", heading.text[:200]).strip(" :")
    return "" if name != "A" and (_scale(name, "V") or _scale(name, "A")) else name


def channel_name(heading: Heading) -> str:
    """Return the heading without its unit, or "" if it says only what any column of samples holds."""
    return "" if is_generic(name := without_unit(heading)) else name


def is_generic(name: str) -> bool:
    return bool(words().named(name, ["samples", "current"]))


def channel_number(name: str) -> int | None:
    """Return the input that a name such as "2", "C2", "CH2_Voltage" or "Kanal B" means."""
    if re.fullmatch(r"[0-9]{1,3}|[A-Ha-h]", name):
        return int(name) if name.isdigit() else ord(name.upper()) - ord("A") + 1
    parts = re.findall(r"[0-9]+|[^\s0-9]+", folded(name))
    for at, part in enumerate(parts):
        number = (
            int(part)
            if re.fullmatch(r"[0-9]{1,3}", part)
            else "abcdefgh".find(part) + 1
            if len(part) == 1
            else 0
        )
        # A Chinese or Japanese word comes letter by letter.
        before = ("".join(parts[first:at]) for first in range(max(at - 6, 0), at))
        if (number or part == "0") and any(words().named(word, ["channel"]) for word in before):
            return number
    return None
