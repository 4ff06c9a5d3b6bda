"""Several channels or ranges in one table. The user picks one, and they are never averaged."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from scopedyn.core.errors import InputError, listed, quoted
from scopedyn.core.remarks import Remark
from scopedyn.loaders.scope.headings import LEVELS, RATIOS, meaning_of, words
from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.tables.sheet import Row
from scopedyn.loaders.tables.table import Table
from scopedyn.loaders.vocabulary import folded

_LISTED, _MOST_COLUMNS = 12, 30


def _tokens(text: str) -> str:
    """Return words and numbers, each between spaces, so that "Kanal 1" is "CH1", and 100 mV is 0.1 V."""
    text = re.sub(
        r"(?i)(\d+(?:[.,]\d+)?) ?mV", lambda mv: f"{float(mv[1].replace(',', '.')) / 1e3:f} V", text[:500]
    )
    tokens = re.findall(r"\d+(?:[.,]\d+)?|[^\W\d_]+", text)
    plain = (
        f"{float(token.replace(',', '.')):g}"
        if token[0].isdecimal()
        else "ch"
        if words().named(token, ["channel"])
        else folded(token)
        for token in tokens
    )
    return f" {' '.join(plain)} "


def matches(setting: str, labels: Sequence[str]) -> list[int]:
    """Return the labels that are the setting or, failing that, hold each of its parts or are part of it.

    >>> matches("channel 1, 1 V/div", ["CH1 500 mV/div", "CH1 1 V/div", "CH2 1 V/div"])
    [1]
    """
    whole, parts = _tokens(setting), [_tokens(part) for part in re.split(r",(?!\d)|;", setting)]
    own = [_tokens(label) for label in labels] if whole.strip() else []
    return (
        [i for i, label in enumerate(own) if label == whole]
        or [i for i, label in enumerate(own) if all(part in label for part in parts)]
        or [i for i, label in enumerate(own) if not label.strip().isdigit() and label in whole]
    )


def pick(setting: str | None, labels: Sequence[str], file: str) -> str:
    """Return the one of several labels that the setting names."""
    found = matches(setting or "", labels)
    if len(found) == 1:
        return labels[found[0]]
    offered = listed(map(quoted, labels), _LISTED)
    cause = (
        f"{quoted(setting)} names {len(found) or 'none'} of the file's settings: {offered}"
        if setting
        else f"the file holds {len(labels)} sweeps, for different settings: {offered}"
    )
    remedy = f"Name the one that the oscilloscope is used at, as in --setting {quoted(labels[0])}."
    raise InputError(cause, remedy, file=file)


def chosen_rows(table: Table, along: int, setting: str | None) -> tuple[Table, tuple[int, ...], bool]:
    """Return one setting's rows, the columns that tell the settings apart, and whether `setting` chose."""
    table, titles = _under_titles(table, along)
    keys = [row.cells[along] for row in table.rows]
    telling = [i for i in range(len(table.headings)) if i != along and _is_setting(table, i)]
    labels = _joined(titles, *(_labels(table, i) for i in telling))
    if len(set(labels)) == len(labels) and not _repeats(keys):
        labels = _joined(titles)  # A name for each row is no setting.
    for column in range(min(len(table.headings), _MOST_COLUMNS)) if _repeats(keys, labels) else ():
        if column not in (along, *telling) and _tells_apart(table, column, keys, labels):
            telling.append(column)
            labels = _joined(labels, _labels(table, column))
    if _repeats(keys, labels) and len(set(labels)) == 1:
        labels = _passes(table, keys, setting) or labels
    if not setting and _repeats(keys, labels) > 2 and len(set(labels)) == 1 and _passes(table, keys, "any"):
        text = "it holds several sweeps with no names. If they are no repeats, pick one, as in --setting 1."
        table = table.warning(Remark("settings_joined", text))
    offered = list(dict.fromkeys(labels))
    of_channels = any(meaning_of(re.sub(r"\d", " ", label)).has("channel") for label in offered[:_LISTED])
    if len(offered) == 1 and not (setting and offered[0] and telling):
        return table, tuple(telling), False
    if not (setting or _repeats(keys) or of_channels):
        names = listed(map(quoted, offered), _LISTED)
        text = f"its rows are of several settings ({names}), and were read as one sweep. See --setting."
        return table.warning(Remark("settings_joined", text)), tuple(telling), False
    chosen = pick(setting, offered, table.origin.name)
    rows = tuple(row for row, label in zip(table.rows, labels, strict=True) if label == chosen)
    origin = table.origin.noting(f"the rows of the setting {quoted(chosen)}, of {len(offered)}.")
    others = set(offered) - {chosen}
    preamble = tuple(row for row in table.preamble if row.text not in others)
    asides = tuple(row for row in table.asides if row.text not in others)
    return replace(table, rows=rows, preamble=preamble, asides=asides, origin=origin), tuple(telling), True


def _repeats(keys: Sequence[str], labels: Sequence[str] | None = None) -> int:
    return len(keys) - len(set(zip(keys, labels or keys, strict=True)))


def _joined(*columns: Sequence[str]) -> list[str]:
    return [" ".join(filter(None, parts)) for parts in zip(*columns, strict=True)]


def _is_setting(table: Table, column: int) -> bool:
    per_division = "/div" in table.rows[0].cells[column].casefold()
    filled = any(row.cells[column] for row in table.rows)
    return filled and (per_division or meaning_of(table.headings[column].text).role == "setting")


def _labels(table: Table, column: int) -> list[str]:
    """Return a column's cells, each holding until the next. A bare number gets its heading."""
    heading, labels, label = table.headings[column], [], ""
    name = "" if "/div" in heading.text.casefold() else re.sub(r" *[(\[].*", "", heading.text)
    unit = heading.unit or ("" if name else heading.text)
    for row in table.rows:
        if cell := row.cells[column]:
            cell = cell.removesuffix(".0")
            label = f"{name} {cell} {unit}".strip() if cell[-1:].isdigit() and looks_numeric(cell) else cell
        labels.append(label)
    return labels


def _tells_apart(table: Table, column: int, keys: Sequence[str], labels: Sequence[str]) -> bool:
    """Return whether a column that is no result parts the rows into sweeps."""
    said = meaning_of(table.headings[column].text)
    is_result = said.has(*RATIOS, *LEVELS) or said.reflects or said.ports or said.part or not said.text
    if said.role in ("uncertainty", "limit", "k", "frequency") or said.has("repeat", "verdict", "ambient"):
        return False
    if is_result and not said.has("applied", "nominal") and looks_numeric(table.rows[-1].cells[column]):
        return False
    finer = _joined(labels, _labels(table, column))
    sizes = Counter(finer)
    few = len(sizes) <= 2 * max(Counter(keys).values()) and min(sizes.values()) > 1
    return few and 2 * _repeats(keys, finer) <= _repeats(keys, labels) > 1


def _under_titles(table: Table, along: int) -> tuple[Table, list[str]]:
    """Return the table without the titles among its rows, and the title that each row stands under."""

    def is_title(row: Row) -> bool:
        filled = set(filter(None, row.cells))
        text = next(iter(filled), "")
        named = not looks_numeric(text) or "/div" in text.casefold()
        return len(filled) == 1 and named and text.casefold() != "dc"

    rows = tuple(row for row in table.rows if not is_title(row))
    plain = [row._replace(text=max(row.cells)) for row in table.rows if is_title(row)]
    # A comment may head a sweep too, but only where frequencies come again.
    again = _repeats([row.cells[along] for row in rows])
    comments = [row for row in table.asides if again and not any(map(looks_numeric, row.cells[1:]))]
    titles = sorted(plain + comments)
    if not titles or not rows:
        return table, [""] * len(table.rows)
    # The first sweep's title may stand above the headings.
    if titles[0].line > rows[0].line and table.preamble:
        titles.insert(0, table.preamble[-1]._replace(text=" ".join(filter(None, table.preamble[-1].cells))))
    labels, label, fresh, lines = [], "1", True, {title.line for title in titles}
    for row in sorted([*titles, *rows]):
        if row.line in lines:
            label, fresh = row.text if fresh else f"{label} {row.text}"[:200], False
        else:
            labels.append(label)
            fresh = True
    return replace(table, rows=rows, asides=tuple(sorted({*table.asides, *plain}))), labels


def _at_other_levels(table: Table, row: int) -> bool:
    """Return whether another signal was applied from a row on, which takes another range."""
    for column, heading in enumerate(table.headings):
        said = meaning_of(heading.text)
        if said.role == "value" and said.has("applied", "nominal", "reference"):
            (first, unit), (other, own) = table.quantity(0, column), table.quantity(row, column)
            if unit != own or abs(other - first) > 0.1 * max(abs(first), abs(other), said.kind == "dB"):
                return True
    return False


def _passes(table: Table, keys: Sequence[str], setting: str | None) -> list[str] | None:
    """Number the sweeps that follow each other with no name, unless they may be repeats of one."""
    starts = [i for i, key in enumerate(keys) if key == keys[0] and (not i or keys[i - 1] != key)]
    if len(starts) < 2 or any(meaning_of(heading.text).has("repeat") for heading in table.headings):
        return None
    lines, second = [row.line for row in table.rows], starts[1]
    apart = lines[second] - lines[second - 1] > lines[1] - lines[0]
    same = [row.cells for row in table.rows[:second]] == [row.cells for row in table.rows[second:]]
    if not (setting or (apart and not same) or _at_other_levels(table, second)):
        return None
    ends = [*starts[1:], len(keys)]
    return [
        str(n) for n, (start, end) in enumerate(zip(starts, ends, strict=True), 1) for _ in range(start, end)
    ]
