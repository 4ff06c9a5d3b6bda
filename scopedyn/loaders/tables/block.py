"""Where a file's block of numbers lies, under and beside other text."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from scopedyn.core import caps
from scopedyn.core.errors import InputError
from scopedyn.loaders.tables.notation import Notation, looks_numeric, notation_of
from scopedyn.loaders.tables.sheet import Row, declared_delimiter, delimiter_of, row_of

_SAMPLED_LINES = 40
_SIDE_ROWS = 30


@dataclass(frozen=True)
class Block:
    """`places` are the numeric columns' places among `width` cells.

    `above` holds the rows over the numbers, and `beside` their first rows, which may have settings too.
    """

    delimiter: str
    places: tuple[int, ...]
    width: int
    notation: Notation
    above: tuple[Row, ...]
    beside: tuple[Row, ...]


def cells_at(cells: Sequence[str], places: Sequence[int]) -> list[str]:
    return [cells[place] if place < len(cells) else "" for place in places]


def is_reading(cell: str) -> bool:
    """Return whether a cell is meant as a number, or as the mark of one beyond the range."""
    return looks_numeric(cell) or cell.lstrip("+-") == "∞"


def find_block(head: Sequence[str], delimiter: str | None = None) -> Block:
    """Return the block that a file's first lines show. They must reach well into the numbers."""
    sample = _sample(head)
    if delimiter is None:
        delimiter = declared_delimiter(head[0]) or delimiter_of(sample)
    sampled = [row for line in sample if not (row := row_of(0, line, delimiter)).comment]
    places = _numeric_places(sampled)
    sampled = [row for row in sampled if _is_data(row, places, delimiter)]
    numbered = (row_of(number, line, delimiter) for number, line in enumerate(head, 1) if line.strip())
    rows = (row for row in numbered if row.cells and not declared_delimiter(row.text))
    above: list[Row] = []
    # Where the rows begin with an empty cell, a word in it labels a setting with a value for each column.
    labelled = places[0] == 1 and 2 * sum(not row.cells[0] for row in sampled) > len(sampled)
    for row in rows:
        if _is_data(row, places, delimiter) and not (labelled and row.cells[0]):
            break
        above.append(row)
    else:
        raise _no_numbers()
    beside = [row, *islice(rows, _SIDE_ROWS)]
    if above and _is_spoilt_data(above[-1], places):
        beside.insert(0, above.pop())
    cells = (cell for row in (*beside, *sampled) if not row.comment for cell in cells_at(row.cells, places))
    width = sorted(len(row.cells) for row in sampled or beside)[(len(sampled or beside) - 1) // 2]
    notation = notation_of(cells, delimiter)
    return Block(delimiter, places, max(width, places[-1] + 1), notation, tuple(above), tuple(beside))


def _is_data(row: Row, places: Sequence[int], delimiter: str) -> bool:
    first, *others = cells_at(row.cells, places)
    if row.comment or not is_reading(first):
        return False
    if not others or any(map(is_reading, others)):
        return True
    # A title may begin with a number. A time whose samples are still empty has separators after it.
    return not any(others) and not first.isdigit() and delimiter in row.text


def _is_spoilt_data(row: Row, places: Sequence[int]) -> bool:
    """Return whether the row over the numbers is one of them, with a slip in its first cell."""
    first, *others = cells_at(row.cells, places)
    numeric = bool(others) and all(map(is_reading, others)) and not row.comment
    missing = first.casefold() in ("", "-", "na", "n/a") and not all(cell.isdigit() for cell in others)
    return numeric and (missing or bool(re.search(r"\d[.,e]-?\d", first, re.IGNORECASE)))


def _sample(head: Sequence[str]) -> list[str]:
    """Return lines from all over the later half of the first lines, where the settings have ended."""
    later = head[len(head) // 2 :] if len(head) > 4 * _SAMPLED_LINES else head[-_SAMPLED_LINES:]
    # An odd stride does not fall in step with empty lines between the rows.
    return [line for line in later[:: len(later) // _SAMPLED_LINES | 1] if line.strip()]


def _numeric_places(rows: Sequence[Row]) -> tuple[int, ...]:
    """Return the columns that hold a number in over a quarter as many rows as the fullest does."""
    width = max((len(row.cells) for row in rows), default=0)
    caps.at_most(width, caps.TABLE_COLUMNS, "columns", "Export the samples down the columns.")
    counts = Counter(place for row in rows for place, cell in enumerate(row.cells) if is_reading(cell))
    if not counts:
        raise _no_numbers()
    return tuple(sorted(place for place, count in counts.items() if count > max(counts.values()) / 4))


def _no_numbers() -> InputError:
    return InputError("the file has no columns of numbers", "Check that it is the right file.")
