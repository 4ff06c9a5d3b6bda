"""Repeated readings from one column of a table."""

from scopedyn.core.errors import located, quoted, suggestion
from scopedyn.core.origin import Origin
from scopedyn.loaders.tables.table import read_table
from scopedyn.loaders.text import PathLike
from scopedyn.uncertainty.units import Amount, expressed

_STATISTICS = {"mean", "average", "avg", "sum", "total", "std", "stdev", "std dev", "standard deviation"}


def read_readings(
    path: PathLike, column: str | int | None, unit: str = "", sheet: str | None = None
) -> tuple[list[float], str, Origin]:
    """Return a column's numbers and their unit. `column` is a heading, or a number from 1.

    `unit` serves where the file names none. Empty cells at the column's end are no readings.
    """
    table = read_table(path, str(column).casefold().replace("_", " ").split(), sheet=sheet)
    titles = [heading.text for heading in table.headings]
    if isinstance(column, str):
        exact = [i for i, title in enumerate(titles) if title == column]
        at = exact[0] if len(exact) == 1 else table.find(column)
    else:
        at = (column - 1) if column is not None else 0 if len(titles) == 1 else None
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
        if any(cell.casefold().rstrip(":") in _STATISTICS for cell in row.cells):
            raise table.error("this row is a statistic, not a reading", "Remove it from the table.", i)
    cells = [table.quantity(i, at) for i in range(count)]
    own = table.headings[at].unit or next((written for _, written in cells if written), unit)
    with located(table.origin.name, key=table.label(at)):
        return [expressed(Amount(value, written or own), own) for value, written in cells], own, table.origin
