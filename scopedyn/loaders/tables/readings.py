"""Repeated readings from one column of a table."""

import re

from scopedyn.core.errors import listed, located, quoted, suggestion
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.tables.table import Heading, Table, read_table
from scopedyn.loaders.text import PathLike
from scopedyn.loaders.vocabulary import accounted, unit_of, vocabulary
from scopedyn.uncertainty.units import Amount, expressed


def read_readings(
    path: PathLike, column: str | int | None, unit: str = "", sheet: str | None = None
) -> tuple[list[float], str, Origin]:
    """Return a column's numbers and their unit. `column` is a heading, or a number from 1.

    `unit` serves where the file names none. Empty cells at the column's end are no readings.
    """
    table = read_table(path, str(column).casefold().replace("_", " ").split(), sheet=sheet)
    table = table.with_units_in_cells()
    titles = [heading.text for heading in table.headings]
    if isinstance(column, str):
        exact = [i for i, title in enumerate(titles) if title == column]
        at = exact[0] if len(exact) == 1 else table.find(column)
    else:
        filled = [i for i in range(len(titles)) if any(row.cells[i] for row in table.rows)]
        at = (column - 1) if column is not None else filled[0] if len(filled) == 1 else None
    if at is None or not 0 <= at < len(titles):
        cause = (
            "the column of readings is not named"
            if column is None
            else f"there is no column {quoted(column)}"
        )
        raise table.error(
            cause, suggestion(str(column), titles) if any(titles) else "Give its number from 1."
        )
    count = max((i + 1 for i, row in enumerate(table.rows) if row.cells[at]), default=0)
    for i, row in enumerate(table.rows[:count]):
        names = (cell for cell in row.cells if len(cell) > 1 and not looks_numeric(cell))
        if any(vocabulary("calibration").named(name, ("statistic", "scatter")) for name in names):
            raise table.error("this row is a statistic, not a reading", "Remove it from the table.", i)
    cells = [table.quantity(i, at) for i in range(count)]
    own = _headed_unit(table.headings[at]) or next((written for _, written in cells if written), unit)
    with located(table.origin.name, key=table.label(at)):
        values = [expressed(Amount(value, written or own), own) for value, written in cells]
    return values, own, _accounted(table, at, own, unit)


def _headed_unit(heading: Heading) -> str:
    """Return the unit in brackets, or as the last of several words. "Person A" has none."""
    *before, last = re.split(r"[ _]", heading.text)
    is_unit = before and (len(last) > 1 or last in "%V") and (unit := unit_of(last)) and unit.kind != "linear"
    return heading.unit or (last if is_unit else "")


def _accounted(table: Table, column: int, own: str, given: str) -> Origin:
    origin = table.origin
    if given and own != given:
        text = f"its readings are in {own}, as it says. The unit {given} serves only a file that names none."
        origin = origin.warning(Remark("unit_overruled", text))
    # The user chose one column, so the others are other readings, unless they would correct it.
    words, others = vocabulary("calibration"), table.unused([column])
    idle = [item.label for item in others if not words.changes(item.name)]
    if idle:
        labels = listed(item.label for item in table.unused([]))
        origin = origin.noting(f"it has {labels}. Only those that the job names are read.")
    return accounted(origin, words, [*(item for item in others if item.label not in idle), *table.settings()])
