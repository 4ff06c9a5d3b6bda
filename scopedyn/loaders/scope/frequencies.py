"""A file's frequency axis: its unit, its order and its repeats."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scopedyn.core import caps
from scopedyn.core.arrays import FloatArray, IntArray
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.core.response import MAX_POINTS
from scopedyn.core.units import unit_scale
from scopedyn.loaders.scope.headings import meaning_of
from scopedyn.loaders.tables.table import Table

_HIGHEST_HZ = 2e12
# Read as kilohertz, a number from here up would lie beyond any oscilloscope.
_SURELY_HZ = 2e8


@dataclass(frozen=True, eq=False)
class Axis:
    """Distinct rising frequencies, the first file line of each, and which of them each row belongs to."""

    frequency: FloatArray
    lines: IntArray
    group: IntArray
    origin: Origin

    def mean(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the rows' values in the axis's order, averaged where a frequency is repeated."""
        total = np.zeros((len(self.frequency), *values.shape[1:]), dtype=values.dtype)
        np.add.at(total, self.group, values)
        return np.asarray((total.T / np.bincount(self.group)).T)


def axis_of(frequency: FloatArray, lines: IntArray, origin: Origin) -> Axis:
    """Sort a file's frequencies and merge repeated ones, with a warning of each."""
    caps.at_most(len(frequency), MAX_POINTS, "points", "Export fewer points.", file=origin.name)
    for at in np.flatnonzero((frequency < 0) | (frequency > _HIGHEST_HZ))[:1]:
        cause = f"{frequency[at]:.3g} Hz is no frequency of a measurement, so the unit or the axis is wrong"
        raise InputError(cause, "Correct the frequency unit.", file=origin.name, line=int(lines[at]))
    frequency = np.where(frequency < 1e-6, 0.0, frequency)
    distinct, first, group = np.unique(frequency, return_index=True, return_inverse=True)
    steps = np.diff(frequency)
    if (steps < 0).any():
        line = lines[np.argmax(steps < 0) + 1]
        origin = origin.warning(
            Remark("rows_sorted", f"the rows are out of order (first at line {line}), and were sorted.")
        )
    if len(distinct) < len(frequency):
        repeats = np.delete(lines, first)
        where = f"{len(repeats)} of its rows (first at line {repeats[0]})"
        origin = origin.warning(
            Remark(
                "rows_averaged",
                f"a frequency is repeated in {where}. Repeated rows were merged by their mean.",
            )
        )
    return Axis(distinct, lines[first], group, origin)


def frequency_column(table: Table) -> int:
    """Return the first column headed as a frequency, or else the first that holds anything."""
    said = [meaning_of(heading.text) for heading in table.headings]
    headed = [i for i, own in enumerate(said) if own.role == "frequency"]
    # A frequency that was measured counts before the nominal one.
    headed.sort(key=lambda i: said[i].has("nominal"))
    filled = [i for i in range(len(said)) if any(row.cells[i] for row in table.rows[:20])]
    likely = [i for i in filled if said[i].role not in ("aside", "setting")]
    in_hertz = [i for i in filled if table.rows[-1].cells[i].casefold().endswith("hz")]
    return (headed or in_hertz or likely or filled)[0]


def hertz_per(unit: str) -> float:
    """Return the hertz in a unit such as "MHz"."""
    scale = unit_scale(unit, "Hz")
    if scale is None:
        raise InputError(f"{quoted(unit)} is not a unit of frequency", "Use Hz, kHz, MHz or GHz.")
    return scale


def frequencies(table: Table, column: int, unit: str | None = None) -> tuple[FloatArray, str]:
    """Return a column in hertz, and how its unit was told: by its cells, its heading, `unit` or its size."""
    said = meaning_of(table.headings[column].text)
    headed = said.hertz
    if headed and unit and headed != hertz_per(unit):
        raise table.error(
            f"the heading contradicts the unit {unit}", "Leave out --frequency-unit.", None, column
        )
    values, scales = np.zeros(len(table.rows)), np.zeros(len(table.rows))
    for row in range(len(table.rows)):
        is_dc = table.rows[row].cells[column].casefold() == "dc"
        values[row], written = (0.0, "") if is_dc else table.quantity(row, column)
        scales[row] = unit_scale(written, "Hz") or 0.0
        if written and not scales[row]:
            cause = f"{quoted(written)} is not a unit of frequency"
            raise table.error(cause, "Use Hz, kHz, MHz or GHz.", row, column)
    bare = values[(scales == 0) & (values != 0)]
    if len(bare) and not unit and (said.strange or said.kind not in ("", "Hz", "linear")):
        cause = f"{quoted(said.strange or table.headings[column].unit)} is not a unit of frequency"
        raise table.error(cause, "Use Hz, kHz, MHz or GHz, or pass --frequency-unit.", None, column)
    scale = headed or (hertz_per(unit) if unit else None)
    if len(bare) and not scale and bare.max() < _SURELY_HZ:
        raise table.error(
            f"the frequency column has no unit, and {bare.min():g} to {bare.max():g} could be Hz, kHz, MHz"
            " or GHz",
            'Head the column "frequency (MHz)" or the like, or add --frequency-unit.',
        )
    name = {1.0: "Hz", 1e3: "kHz", 1e6: "MHz", 1e9: "GHz", 1e12: "THz"}[scale or 1.0]
    how = f"in {name}" if scale else "in Hz, as their size shows" if len(bare) else "in each cell's unit"
    with np.errstate(over="ignore"):
        values *= np.where(scales == 0, scale or 1.0, scales)
    return values, f"frequencies from {table.label(column)}, {how}."


def table_axis(table: Table, column: int, unit: str | None = None) -> Axis:
    """Return the axis in a table's frequency column."""
    values, how = frequencies(table, column, unit)
    return axis_of(values, np.array([row.line for row in table.rows]), table.origin.noting(how))
