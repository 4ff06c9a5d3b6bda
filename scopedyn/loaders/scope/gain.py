"""Gain tables, as calibration certificates and bench scripts give them."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, choice, quoted
from scopedyn.core.origin import merged
from scopedyn.core.response import Gain
from scopedyn.core.units import si, unit_scale
from scopedyn.loaders.scope.frequencies import FREQUENCY_WORDS, Axis, frequency_column, table_axis
from scopedyn.loaders.scope.networks import load_s21
from scopedyn.loaders.scope.stated import (
    NEPER_PER_DB,
    UNCERTAINTY_WORDS,
    Stated,
    column_uncertainty,
    is_uncertainty,
    kind_of,
)
from scopedyn.loaders.scope.touchstone import is_touchstone
from scopedyn.loaders.tables.table import Heading, Table, read_table
from scopedyn.loaders.text import PathLike

GAIN_UNITS = ("linear", "dB", "%")
_LOSS = {"attenuation", "loss"}
_DEVIATION = {"deviation", "error", "flatness"}
_GAIN_WORDS = {"gain", "magnitude", "mag", "amplitude", "response", "ratio", "s21", "h", "ko", "k0", "level"}
_GAIN_WORDS |= _LOSS | _DEVIATION
_PHASE_WORDS = {"phase", "angle", "ang", "arg", "phi"}
_KNOWN = FREQUENCY_WORDS | _GAIN_WORDS | _PHASE_WORDS | UNCERTAINTY_WORDS


@dataclass(frozen=True)
class GainLayout:
    """What a user can say of a table that does not say it itself."""

    frequency_unit: str | None = None
    column: str | None = None
    unit: str | None = None
    k: float | None = None
    sheet: str | None = None


def load_gain(source: Any, layout: GainLayout | None = None) -> Gain:
    """Return the gain in a table, in a two-port file's or a scikit-rf `Network`'s S21, or a `Gain` itself."""
    if isinstance(source, Gain):
        return source
    if isinstance(source, str | os.PathLike) and not is_touchstone(source):
        return _read_gain_table(source, layout or GainLayout())
    return load_s21(source)


def normalised(gain: Gain, frequency: float) -> Gain:
    """Return the gain over its value at a frequency. The relative uncertainties stay as they are."""
    if not gain.frequency[0] * 0.999 <= frequency <= gain.frequency[-1]:
        span = f"{si(gain.frequency[0], 'Hz')} to {si(gain.frequency[-1], 'Hz')}"
        cause = f"the reference frequency {si(frequency, 'Hz')} lies outside the data, {span}"
        raise InputError(cause, "Choose one inside them.", file=gain.origin.name)
    level = float(np.exp(np.interp(frequency, gain.frequency, np.log(gain.magnitude))))
    note = f"divided by {level:.6g}, its value at {si(frequency, 'Hz')}."
    uncertainty = None if gain.uncertainty is None else gain.uncertainty / level
    return replace(
        gain, magnitude=gain.magnitude / level, uncertainty=uncertainty, origin=gain.origin.noting(note)
    )


def _read_gain_table(path: PathLike, layout: GainLayout) -> Gain:
    table = read_table(path, _KNOWN, sheet=layout.sheet)
    along = frequency_column(table)
    if {"time", "t"} & set(table.headings[along].words):
        raise table.error("the first column is a time, not a frequency", "Give a table of gain by frequency.")
    axis = table_axis(table, along, layout.frequency_unit)
    others = [i for i in range(len(table.headings)) if i != along and any(row.cells[i] for row in table.rows)]
    uncertain = [i for i in others if is_uncertainty(table.headings[i])]
    phased = [i for i in others if _PHASE_WORDS & set(table.headings[i].words)]
    column = _gain_column(table, [i for i in others if i not in uncertain + phased], layout)
    magnitude, kind, how = _linear_gain(table, column, layout.unit)
    origin = axis.origin.noting(f"gain from {table.label(column)}, {how}.")
    gain = Gain(axis.frequency, axis.mean(magnitude), origin=origin)
    used = [column, table.find("k", "coverage factor")]
    if own := [i for i in uncertain if i not in phased]:
        used.append(_beside(table, own, column))
        gain = _with_uncertainty(gain, table, axis, _beside(table, own, column), kind, layout.k)
    if angles := [i for i in phased if i not in uncertain]:
        of_phase = [i for i in phased if i in uncertain][:1]
        used += [_beside(table, angles, column), *of_phase]
        gain = _with_phase(gain, table, axis, _beside(table, angles, column), of_phase, layout.k)
    if unused := [table.label(i) for i in others if i not in used]:
        said = f"not used: {', '.join(unused[:10])}."
        unheaded = table.heading_line is None
        gain = replace(gain, origin=gain.origin.warning(said) if unheaded else gain.origin.noting(said))
    return _without_fillers(gain, axis)


def _gain_column(table: Table, free: list[int], layout: GainLayout) -> int:
    headings = table.headings
    if layout.column is not None:
        names = {str(i + 1): i for i in free} | {headings[i].name: i for i in free}
        names |= {headings[i].text: i for i in free}
        try:
            return names[choice(layout.column, filter(None, names), "gain column")]
        except InputError as error:
            raise table.error(error.cause, error.remedy) from None
    named = [i for i in free if _GAIN_WORDS & set(headings[i].words) or kind_of(headings[i]) in GAIN_UNITS]
    candidates = named or (free[:1] if table.heading_line is None else free)
    if not candidates:
        raise table.error("there is no column of gain", "Give the frequencies and the gains in two columns.")
    # One gain may stand twice, as in dB and linear. Different ones, such as channels, need a choice.
    gains = [_linear_gain(table, i, layout.unit)[0] for i in candidates[:20]]
    if not all(np.allclose(other, gains[0], rtol=2e-3, atol=1e-3 * gains[0].max()) for other in gains):
        listed = ", ".join(quoted(headings[i].text) for i in candidates[:8])
        raise table.error(f"several columns could be the gain: {listed}", "Name one with --gain-column.")
    return candidates[0]


def _beside(table: Table, columns: list[int], gain: int) -> int:
    """Return the column that belongs to the gain's: the one that shares most of its name, else the next."""
    own = set(table.headings[gain].name.split())
    return max(columns, key=lambda i: (len(own & set(table.headings[i].words)), i > gain, -i))


def _linear_gain(table: Table, column: int, unit: str | None) -> tuple[FloatArray, str, str]:
    """Return a column as linear gains, its kind of unit, and how it was read."""
    heading = table.headings[column]
    values, kind = _in_one_unit(table, column)
    if kind and unit and kind != unit:
        raise table.error(f"the table contradicts the unit {unit}", "Leave out --gain-unit.", None, column)
    how, words = f"in {kind or unit}", set(heading.words)
    kind = kind or unit or "linear"
    if kind not in GAIN_UNITS:
        raise table.error(f"a gain cannot be in {kind}", "Name the column with --gain-column.", None, column)
    if kind == "dB":
        if _LOSS & words and values.sum() > 0:
            values, how = -values, "as a loss in dB"
        values = np.exp(np.clip(values, -2000, 2000) * NEPER_PER_DB)
    elif kind == "%":
        relative = bool(_DEVIATION & words or values.min() <= 0) and values.max() < 50
        values, how = values / 100 + relative, "as a deviation in %" if relative else how
    else:
        how = "as a linear ratio"
    for row in np.flatnonzero(~((values > 1e-100) & (values < 1e12)))[:1]:
        raise table.error(
            f"the gain {quoted(table.rows[row].cells[column])} is"
            f" {'too large' if values[row] > 1 else 'at or below zero'}",
            'Remove the row or, if the column is in dB, head it "gain (dB)" or pass --gain-unit dB.',
            int(row),
            column,
        )
    return values, kind, how


def _in_one_unit(table: Table, column: int) -> tuple[FloatArray, str | None]:
    values, kinds = np.zeros(len(table.rows)), []
    headed = kind_of(table.headings[column])
    for row in range(len(table.rows)):
        values[row], unit = table.quantity(row, column)
        volts = unit_scale(unit, "V")
        values[row] *= volts or 1.0
        kinds.append("linear" if volts else kind_of(Heading(unit)) if unit else headed)
        if (unit and not kinds[-1]) or kinds[-1] != (headed or kinds[0]):
            raise table.error("the unit is unknown, or not that of the column", "Use one unit.", row, column)
    return values, kinds[0]


def _with_uncertainty(
    gain: Gain, table: Table, axis: Axis, column: int, gain_kind: str, k: float | None
) -> Gain:
    values, kind, k, origin = column_uncertainty(table, column, k, default_kind=gain_kind)
    if kind == gain_kind == "%" and not {"rel", "relative", "reading"} & set(table.headings[column].words):
        values, kind = values / 100, "linear"  # Beside a gain in %, these are percentage points.
    stated = Stated(lambda _: axis.mean(values), kind, k, table.label(column), origin)
    uncertainty = stated.standard(gain.frequency, gain.magnitude)
    return replace(gain, uncertainty=uncertainty, origin=merged(gain.origin, stated.described("the gain")))


def _with_phase(
    gain: Gain, table: Table, axis: Axis, column: int, uncertain: list[int], k: float | None
) -> Gain:
    values, unit = _in_one_unit(table, column)
    if unit not in ("deg", "rad"):
        raise table.error("the phase has no unit", 'Head it "phase (deg)" or "phase (rad)".', None, column)
    radians = np.radians(values) if unit == "deg" else values
    first = np.zeros(len(axis.frequency))
    first[axis.group] = radians
    phase = first + np.angle(axis.mean(np.exp(1j * (radians - first[axis.group]))))
    origin = gain.origin.noting(f"phase from {table.label(column)}, in {unit}, with a lag negative.")
    if not uncertain:
        return replace(gain, phase=phase, origin=origin)
    spread, kind, k, said = column_uncertainty(table, uncertain[0], k, default_kind=unit)
    if kind == "rad" and np.median(spread) > np.pi:
        kind = "deg"
        said = said.warning("u(phase) is headed rad but is mostly above π, so it was read in degrees.")
    stated = Stated(lambda _: axis.mean(spread), kind, k, table.label(uncertain[0]), said)
    origin = merged(origin, stated.described("the phase"))
    return replace(gain, phase=phase, phase_uncertainty=stated.radians(gain.frequency), origin=origin)


def _without_fillers(gain: Gain, axis: Axis) -> Gain:
    """Drop rows that hold a stand-in such as -100 dB: a round or repeated floor, far below all the rest."""
    level = np.log(gain.magnitude / gain.magnitude.max()) / NEPER_PER_DB
    filler = level == level.min()
    written = np.log(gain.magnitude.min()) / NEPER_PER_DB
    marked = (
        filler.sum() > 1
        or min(abs(written - round(written, -1)), abs(written + 999), abs(written + 99)) < 1e-6
    )
    if filler.all() or not marked or level.min() > -60 or level[~filler].min() - level.min() < 40:
        return gain
    lines = axis.lines[filler]
    where = (
        f"line {lines[0]}" if len(lines) == 1 else f"{len(lines)} rows (lines {lines.min()} to {lines.max()})"
    )
    origin = gain.origin.warning(f"the {written:.0f} dB in {where} is a filler, and was left out.")
    columns = ("frequency", "magnitude", "uncertainty", "phase", "phase_uncertainty")
    kept = {name: getattr(gain, name)[~filler] for name in columns if getattr(gain, name) is not None}
    return replace(gain, **kept, origin=origin)
