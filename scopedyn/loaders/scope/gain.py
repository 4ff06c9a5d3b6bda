"""Gain tables, as calibration certificates and bench scripts give them."""

import os
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import merged
from scopedyn.core.response import Gain
from scopedyn.core.units import si
from scopedyn.loaders.scope.frequencies import Axis, frequency_column, table_axis
from scopedyn.loaders.scope.gain_columns import DEVIATION, GAIN_UNITS, KNOWN, LOSS, gain_columns
from scopedyn.loaders.scope.networks import load_s21
from scopedyn.loaders.scope.stated import (
    NEPER_PER_DB,
    Stated,
    column_uncertainty,
    in_one_unit,
    is_uncertainty,
)
from scopedyn.loaders.scope.touchstone import is_touchstone
from scopedyn.loaders.tables.table import Heading, Table, read_table
from scopedyn.loaders.text import PathLike

_RELATIVE = re.compile(r"\brel(ative|\.)|normali[sz]ed|\bre\.? \d|referred to|bezogen auf", re.IGNORECASE)


@dataclass(frozen=True)
class GainLayout:
    """What a user can say of a table that does not say it itself."""

    frequency_unit: str | None = None
    column: str | None = None
    unit: str | None = None
    k: float | None = None
    sheet: str | None = None
    setting: str | None = None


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
        gain,
        magnitude=gain.magnitude / level,
        uncertainty=uncertainty,
        relative=True,
        reference_frequency=frequency,
        origin=gain.origin.noting(note),
    )


def _read_gain_table(path: PathLike, layout: GainLayout) -> Gain:
    table = read_table(path, KNOWN, sheet=layout.sheet).with_units_in_cells()
    along = frequency_column(table)
    if {"time", "t"} & set(table.headings[along].words):
        raise table.error("the first column is a time, not a frequency", "Give a table of gain by frequency.")
    axis = table_axis(table, along, layout.frequency_unit)
    columns = gain_columns(table, along, layout.column, lambda i: _linear_gain(table, i, layout.unit)[0])
    magnitude, kind, how = _linear_gain(table, columns.gain, layout.unit)
    origin = axis.origin.noting(f"gain from {table.label(columns.gain)}, {how}.")
    origin = origin.noting(*(f"{table.label(i)} gives the same gain." for i in columns.twins))
    if columns.unused:
        origin = origin.warning(f"not used: {', '.join(map(table.label, columns.unused[:10]))}.")
    titles = [
        text for text in table.remarks if not is_uncertainty(Heading(text)) and "humid" not in text.lower()
    ]
    relative = any(_RELATIVE.search(text) for text in (table.headings[columns.gain].text, *titles))
    gain = Gain(axis.frequency, axis.mean(magnitude), relative=relative, origin=origin)
    if columns.uncertainty is not None:
        gain = _with_uncertainty(gain, table, axis, columns.uncertainty, kind, layout.k)
    if columns.phase is not None:
        gain = _with_phase(gain, table, axis, (columns.phase, columns.phase_uncertainty), layout.k)
    return _without_fillers(gain, axis)


def _linear_gain(table: Table, column: int, unit: str | None) -> tuple[FloatArray, str, str]:
    """Return a column as linear gains, its kind of unit, and how it was read."""
    heading = table.headings[column]
    values, kind = in_one_unit(table, column)
    if kind and unit and kind != unit:
        raise table.error(f"the table contradicts the unit {unit}", "Leave out --gain-unit.", None, column)
    how, words = f"in {kind or unit}", set(heading.words)
    kind = kind or unit or "linear"
    if kind not in GAIN_UNITS:
        raise table.error(f"a gain cannot be in {kind}", "Name the column with --gain-column.", None, column)
    if kind == "dB":
        if LOSS & words and values.sum() > 0:
            values, how = -values, "as a loss in dB"
        values = np.exp(np.clip(values, -2000, 2000) * NEPER_PER_DB)
    elif kind == "%":
        relative = bool(DEVIATION & words or values.min() <= 0) and values.max() < 50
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


def _with_uncertainty(
    gain: Gain, table: Table, axis: Axis, column: int, gain_kind: str, k: float | None
) -> Gain:
    values, kind, k, origin = column_uncertainty(table, column, k, default_kind=gain_kind)
    if table.headings[column].scale("V") and gain_kind != "linear":
        raise table.error(f"volts do not fit a gain in {gain_kind}", "Give it in % or dB.", None, column)
    if kind == gain_kind == "%" and not {"rel", "relative", "reading"} & set(table.headings[column].words):
        values, kind = values / 100, "linear"  # Beside a gain in %, these are percentage points.
    stated = Stated(lambda _: axis.mean(values), kind, k, table.label(column), origin)
    uncertainty = stated.standard(gain.frequency, gain.magnitude)
    return replace(gain, uncertainty=uncertainty, origin=merged(gain.origin, stated.described("the gain")))


def _with_phase(
    gain: Gain, table: Table, axis: Axis, columns: tuple[int, int | None], k: float | None
) -> Gain:
    column, uncertain = columns
    values, unit = in_one_unit(table, column)
    if unit not in ("deg", "rad"):
        raise table.error("the phase has no unit", 'Head it "phase (deg)" or "phase (rad)".', None, column)
    radians = np.radians(values) if unit == "deg" else values
    first = np.zeros(len(axis.frequency))
    first[axis.group] = radians
    phase = first + np.angle(axis.mean(np.exp(1j * (radians - first[axis.group]))))
    origin = gain.origin.noting(f"phase from {table.label(column)}, in {unit}, with a lag negative.")
    if uncertain is None:
        return replace(gain, phase=phase, origin=origin)
    spread, kind, k, said = column_uncertainty(table, uncertain, k, default_kind=unit)
    if kind == "rad" and np.median(spread) > np.pi:
        kind = "deg"
        said = said.warning("u(phase) is headed rad but is mostly above π, so it was read in degrees.")
    stated = Stated(lambda _: axis.mean(spread), kind, k, table.label(uncertain), said)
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
