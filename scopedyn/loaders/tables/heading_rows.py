"""Which rows of a sheet head its columns."""

import re
from collections.abc import Callable, Sequence

from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.tables.sheet import Row

_UNIT_CELL = re.compile(r"[(\[].*[)\]]|[%°1-]|[^\W\d]{1,8}(/[^\W\d]{1,3})?|", re.IGNORECASE)


def _is_numeric(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    return not row.comment and 2 * sum(map(looks_numeric, filled)) > len(filled)


def _is_unit_row(row: Row) -> bool:
    return all(_UNIT_CELL.fullmatch(cell) for cell in row.cells) and not _is_numeric(row)


def _is_one_heading(rows: Sequence[Row]) -> bool:
    """Return whether two rows of words share a cell, as they do where a heading is merged across both."""
    if (
        len(rows) < 2
        or rows[0].cells == rows[1].cells
        or any(map(looks_numeric, rows[0].cells + rows[1].cells))
    ):
        return False
    return any(upper and upper == lower for upper, lower in zip(rows[0].cells, rows[1].cells, strict=False))


def _first_data_row(rows: Sequence[Row]) -> int:
    """Return where the numbers begin. A first row with a slip in it must not pass for headings."""

    def is_title(i: int) -> bool:
        below = rows[i + 1 : i + 2]
        return len(rows[i].cells) == 1 and any(len(row.cells) > 1 and not _is_numeric(row) for row in below)

    def has_number(row: Row) -> bool:
        return any(map(looks_numeric, row.cells))

    first = next((i for i, row in enumerate(rows) if _is_numeric(row) and not is_title(i)), len(rows))
    top = first
    while top and first < len(rows) and has_number(rows[top - 1]) and len(rows[top - 1].cells) > 1:
        top -= 1
    if top and top < first and len(rows[top - 1].cells) >= len(rows[first].cells) > 1:
        return top if all(len(row.cells) == len(rows[first].cells) for row in rows[top:first]) else first
    begins_as_number = top < first and not rows[first - 1].comment and rows[first - 1].text[:1].isdigit()
    return first - (begins_as_number and len(rows[first - 1].cells) == len(rows[first].cells))


def heading_and_first_row(rows: Sequence[Row], knows: Callable[[str], bool]) -> tuple[int | None, int]:
    """Return where the headings are, if anywhere, and where the data begin."""
    scores = [
        sum(map(knows, row.cells)) if row.comment or not any(map(looks_numeric, row.cells)) else 0
        for row in rows[:100]
    ]
    # Known headings stand near the top. A table of mostly words would else be searched to its end.
    first = _first_data_row(rows[:300] if max(scores, default=0) > 1 else rows)
    if any(scores):
        # A title may hold known words too, but it is a comment, or has fewer cells, or stands higher up.
        def rank(i: int) -> tuple[bool, int, int]:
            return (not rows[i].comment and scores[i] > 1, scores[i], i if i < first else -i)

        at = max(range(len(scores)), key=rank)
        if scores[at] > 1 or at >= first - 2:
            for upper in (at - 1, at):
                if upper >= 0 and _is_one_heading(rows[upper : upper + 2]):
                    return upper, upper + 2 + any(map(_is_unit_row, rows[upper + 2 : upper + 3]))
            below = rows[at + 1 : at + 3]
            has_units = len(below) == 2 and _is_unit_row(below[0]) and not _is_unit_row(below[1])
            return at, at + 1 + (has_units and (_is_numeric(below[1]) or not below[0].cells[0]))
    if first in (0, len(rows)):
        return (None, 0) if first == 0 else (0, 1)
    above = rows[first - 1]
    if first >= 2 and _is_unit_row(above) and len(rows[first - 2].cells) >= len(above.cells) > 1:
        return first - 2, first
    is_title = len(above.cells) == 1 < len(rows[first].cells) and "|" not in above.text
    return (None if is_title else first - 1), first


def titles_of(lines: Sequence[Row], delimiter: str, width: int) -> list[str]:
    """Return one title for each column, from a row of headings and any rows of units below it."""
    titles, *below = (heading_cells(row, delimiter, width) for row in lines)
    for units in below:
        titles += [""] * (min(len(units), width) - len(titles))
        for column, unit in enumerate(units[: len(titles)]):
            if unit.strip("-") and unit != titles[column]:
                is_unit = titles[column] and _UNIT_CELL.fullmatch(unit)
                titles[column] = (
                    f"{titles[column]} ({unit.strip('()[]')})"
                    if is_unit
                    else f"{titles[column]} {unit}".strip()
                )
    return titles


def heading_cells(row: Row, delimiter: str, width: int) -> list[str]:
    """Split headings above space-separated numbers, where a heading may itself hold spaces."""
    if delimiter == " " and '"' not in row.text:
        for pattern in (r"[|\t;]", r" {2,}", r",", r"(?<! in)(?<! /) +(?![(\[]|in |/ )(?![^(\[]*[)\]])"):
            cells = [cell.strip() for cell in re.split(pattern, row.text[:2000]) if cell.strip()]
            if len(cells) == width:
                return cells
    if delimiter == "," and len(row.cells) > width and '"' not in row.text:
        # Unquoted commas inside brackets, as in S[1,1] or "gain (dB, k=2)", separate nothing.
        return [cell.strip() for cell in re.split(r",(?![^(\[]*[)\]])", row.text[:20000].rstrip(","))]
    return list(row.cells)
