"""A sweep's magnitudes and phases, with their uncertainties. Gains, losses and reflections share these."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.loaders.scope.stated import column_uncertainty
from scopedyn.loaders.scope.sweeps import Sweep
from scopedyn.loaders.vocabulary import Unit

LINEAR = Unit("linear")


@dataclass(frozen=True, eq=False)
class Magnitudes:
    """A linear magnitude for each row, and how it follows from the numbers `written` in `unit`.

    `slope` is its change for one of that unit. `used` are all the columns that it has drawn on so far.
    """

    values: FloatArray
    column: int
    written: FloatArray
    unit: Unit
    slope: FloatArray
    origin: Origin
    used: tuple[int | None, ...]
    uncertainty: FloatArray | None = None
    phase: FloatArray | None = None
    phase_uncertainty: FloatArray | None = None

    def drawing_on(self, origin: Origin, *columns: int | None) -> "Magnitudes":
        return replace(self, origin=merged(self.origin, origin), used=(*self.used, *columns))


def uncertainties(sweep: Sweep, part: str) -> list[int]:
    """Return the columns of uncertainty of one part, the whole before its terms or a standard deviation."""
    columns = [i for i in sweep.columns("uncertainty") if sweep.said[i].part == part]
    columns = [i for i in columns if not sweep.said[i].has("part_of_uncertainty")] or columns
    return [i for i in columns if sweep.said[i].has("uncertainty")] or columns


def with_uncertainty(
    sweep: Sweep, read: Magnitudes, column: int | None, subject: str, spared: Collection[int] = ()
) -> Magnitudes:
    """Return the magnitudes with a column's standard uncertainty. It is zero in an empty `spared` row."""
    if column is None:
        return read
    table, own = sweep.table, read.unit.kind
    stated, k_column = column_uncertainty(sweep, column, read.unit, spared)
    size = stated.at(read.values) / (stated.k or 1.0)
    of_value = sweep.said[column].has("relative") or re.search(r"(?i)reading|rdg", sweep.said[column].text)
    if stated.kind == own != "dB" and not (own == "%" and of_value):
        standard = size * read.slope  # Beside values in %, these are percentage points.
    elif stated.kind == "%" and own in ("linear", "V", "W"):
        standard = size / 100 * abs(read.written) * read.slope
    elif stated.kind in ("linear", "%", "dB"):
        standard = stated.standard(read.values, read.values)
    else:
        name = {"V": "volts", "W": "watts"}.get(stated.kind, f"values in {stated.kind}")
        raise table.error(f"{name} do not fit a value in {own}", "Give it in % or dB.", None, column)
    return replace(read, uncertainty=standard).drawing_on(stated.described(subject), column, k_column)


def with_phase(
    sweep: Sweep, read: Magnitudes, columns: list[int], spared: Collection[int] = ()
) -> Magnitudes:
    """Return the magnitudes with the phase in the one of the columns that belongs to them, if any does."""
    column = sweep.beside(read.column, (i for i in columns if sweep.said[i].part == "phase"))
    if column is None:
        return read
    table, (values, unit) = sweep.table, sweep.numbers(column, spared)
    # Rohde & Schwarz's analysers head an angle in degrees so.
    by_maker = re.match(r"ang:", sweep.said[column].text)
    kind = unit.kind if unit else "deg" if by_maker else ""
    if kind not in ("deg", "rad"):
        raise table.error("the phase has no unit", 'Head it "phase (deg)" or "phase (rad)".', None, column)
    phase = np.nan_to_num(np.radians(values) if kind == "deg" else values)
    note = f"phase from {table.label(column)}, in {kind}, with a lag negative."
    read = replace(read, phase=phase).drawing_on(table.origin.noting(note), column)
    uncertain = sweep.beside(column, uncertainties(sweep, "phase"))
    if uncertain is None:
        return read
    stated, k_column = column_uncertainty(sweep, uncertain, Unit(kind), spared)
    if stated.kind == "rad" and np.median(stated.at(phase)) > np.pi:
        text = "u(phase) is headed rad but is mostly above π, so it was read in degrees."
        stated = replace(stated, kind="deg", origin=stated.origin.warning(Remark("unit_assumed", text)))
    read = replace(read, phase_uncertainty=stated.radians(phase))
    return read.drawing_on(stated.described("the phase"), uncertain, k_column)


def complex_pair(sweep: Sweep, columns: list[int]) -> tuple[int, int] | None:
    """Return the columns of a real and an imaginary part, if the table has both."""
    real, imaginary = ([i for i in columns if sweep.said[i].part == part] for part in ("real", "imaginary"))
    real = sweep.of_setting(real)
    if len(real) > 1 and imaginary:
        cause = f"{' and '.join(map(sweep.table.label, real[:2]))} could each be the real part"
        raise sweep.table.error(cause, "Name its trace or channel with --setting.")
    other = sweep.beside(real[0], imaginary) if real else None
    return None if other is None else (real[0], other)


def from_parts(sweep: Sweep, pair: tuple[int, int], subject: str) -> tuple[Magnitudes, FloatArray | None]:
    """Return the magnitudes and phases of real and imaginary parts, and the two parts' uncertainties."""
    table, parts = sweep.table, []
    for column in pair:
        values, unit = sweep.numbers(column, hint="Give the real and imaginary parts as plain numbers.")
        if unit and unit.kind != "linear":
            raise table.error(f"a part cannot be in {unit.kind}", "Give plain numbers.", None, column)
        parts.append(values)
    value = parts[0] + 1j * parts[1]
    size, angle = np.abs(value), np.angle(value)
    origin = table.origin.noting(f"{subject} from {' and '.join(map(table.label, pair))}, with its phase.")
    read = Magnitudes(size, pair[0], size, LINEAR, np.ones(len(size)), origin, pair, phase=angle)
    spreads = []
    for column, part in zip(pair, ("real", "imaginary"), strict=True):
        uncertain = sweep.beside(column, uncertainties(sweep, part))
        if uncertain is not None:
            stated, k_column = column_uncertainty(sweep, uncertain, LINEAR)
            spreads.append(stated.standard(size, size))
            read = read.drawing_on(stated.described(f"the {part} part"), uncertain, k_column)
    if not spreads:
        return read, None
    real, imaginary = spreads[0], spreads[-1]
    along = np.hypot(real * np.cos(angle), imaginary * np.sin(angle))
    across = np.hypot(real * np.sin(angle), imaginary * np.cos(angle)) / np.maximum(size, 1e-300)
    read = replace(read, uncertainty=along, phase_uncertainty=np.minimum(across, np.pi))
    return read, np.column_stack([real, imaginary])
