"""Gain tables, as calibration certificates and bench scripts give them."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import merged
from scopedyn.core.remarks import Remark
from scopedyn.core.response import Gain
from scopedyn.core.units import si
from scopedyn.loaders.kinds import is_touchstone
from scopedyn.loaders.scope.choices import matches
from scopedyn.loaders.scope.frequencies import Axis, frequencies, table_axis
from scopedyn.loaders.scope.gain_columns import gain_column
from scopedyn.loaders.scope.headings import meaning_of, reference_in
from scopedyn.loaders.scope.magnitudes import (
    Magnitudes,
    complex_pair,
    from_parts,
    uncertainties,
    with_phase,
    with_uncertainty,
)
from scopedyn.loaders.scope.stated import NEPER_PER_DB
from scopedyn.loaders.scope.sweeps import Layout, Sweep, read_sweep
from scopedyn.loaders.scope.two_ports import load_s21


def load_gain(source: Any, layout: Layout | None = None) -> Gain:
    """Return the gain in a table, in a two-port file's or a scikit-rf `Network`'s S21, or a `Gain` itself."""
    if isinstance(source, Gain):
        return source
    if not isinstance(source, str | os.PathLike) or is_touchstone(source):
        return load_s21(source)
    sweep = read_sweep(source, layout or Layout())
    axis, read = transmission(sweep, "the gain")
    setting, names = sweep.layout.setting, [sweep.said[read.column].text, *sweep.table.remarks[:100]]
    if setting and not sweep.picked and not matches(setting, names):
        cause = f"the table holds one sweep, and does not say that it is of {quoted(setting)}"
        raise sweep.table.error(cause, "Leave out --setting.")
    relative, reference, read = reference_of(sweep, axis, read)
    columns = averaged(axis, read)
    origin = sweep.accounted(read.origin, read.used, "reference_frequency")
    gain = Gain(axis.frequency, *columns, relative=relative, origin=origin, reference_frequency=reference)
    gain = _without_fillers(gain, axis)
    if read.used[1] is not None or not (read.unit.kind in ("V", "W") or read.unit.reference):
        return gain
    # A level alone is a gain only against its value at a reference, and a power has no other scale at all.
    marked = [float(axis.frequency[axis.group[row]]) for row in sweep.marked]
    named = [own for own in (*marked, reference) if own in gain.frequency]
    first = [float(gain.frequency[0])] * (read.unit.kind == "W")
    return next((normalised(gain, own) for own in (*named, *first) if own is not None), gain)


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


def transmission(sweep: Sweep, subject: str) -> tuple[Axis, Magnitudes]:
    """Return a sweep's frequencies, and its gain or loss in each row with all that the table adds to it."""
    table, said = sweep.table, sweep.said
    columns = [i for i in sweep.columns("value") if not said[i].reflects]
    if sweep.reflects and (sweep.layout.column is None or not columns):
        cause = f"this table holds a reflection (S11, a VSWR or a return loss), not {subject}"
        raise table.error(cause, "Give it as --s11.")
    axis = table_axis(table, sweep.along, sweep.layout.frequency_unit)
    forward = [i for i in columns if said[i].ports in (None, (2, 1))] or columns
    pair = complex_pair(sweep, forward)
    read = gain_column(sweep, columns if pair is None else _named_or_marked(sweep, columns))
    if pair is not None:
        read = _with_parts(sweep, read, pair, subject)
    if read is None:
        remedy = "Give the frequencies and the gains in two columns, or the applied and the measured level."
        raise table.error("there is no column of gain", remedy)
    neutral = np.flatnonzero(read.values == 1).tolist()
    spared = sweep.marked & set(neutral) or (neutral if len(neutral) == 1 else ())
    own = [i for i in uncertainties(sweep, "") if not said[i].reflects]
    of_applied = [i for i in own if said[i].has("applied", "reference") and not said[i].at]
    of_applied = [] if read.used[1] is None else of_applied
    if read.uncertainty is None:
        column = sweep.beside(read.column, [i for i in own if i not in of_applied])
        read = with_uncertainty(sweep, read, column, subject, spared)
    if of_applied:
        read = _with_that_of_the_applied(sweep, read, of_applied[0])
    if read.phase is None:
        read = with_phase(sweep, read, columns, spared)
    return axis, replace(read, origin=merged(axis.origin, read.origin))


def _named_or_marked(sweep: Sweep, columns: list[int]) -> list[int]:
    """Beside real and imaginary parts, only a column that says what it is can be the gain."""
    return [
        i for i in columns if sweep.layout.column or sweep.said[i].transmits or sweep.said[i].has("level")
    ]


def _with_parts(sweep: Sweep, read: Magnitudes | None, pair: tuple[int, int], subject: str) -> Magnitudes:
    parts, _ = from_parts(sweep, pair, subject)
    if read is None:
        for row in np.flatnonzero(parts.values == 0)[:1]:
            raise sweep.table.error("both parts of the gain are zero", "Remove the row.", int(row))
        return replace(parts, used=(pair[0], None, *parts.used))
    if np.allclose(parts.values, read.values, rtol=0.02, atol=0.01 * read.values.max()):
        read = replace(read, uncertainty=parts.uncertainty, phase_uncertainty=parts.phase_uncertainty)
        return replace(read, phase=parts.phase).drawing_on(parts.origin, *parts.used)
    if sweep.layout.column is None:
        cause = f"{sweep.table.label(read.column)} is not the magnitude of the real and imaginary parts"
        raise sweep.table.error(cause, "Remove the one or the others, or name it with --gain-column.")
    return read


def _with_that_of_the_applied(sweep: Sweep, read: Magnitudes, column: int) -> Magnitudes:
    """Add the applied level's uncertainty to the measured one's, in quadrature."""
    applied = read.used[1] or 0
    written, unit = sweep.numbers(applied, sweep.marked)
    unit = unit or read.unit
    slope = read.values / abs(written) / (2 if unit.kind == "W" else 1) if unit.kind != "dB" else read.slope
    level = replace(read, written=np.nan_to_num(written), unit=unit, slope=np.nan_to_num(slope))
    level = with_uncertainty(sweep, level, column, "the applied level", sweep.marked)
    both = level.uncertainty
    if both is not None and read.uncertainty is not None:
        both = np.hypot(both, read.uncertainty)
    return replace(read, uncertainty=both).drawing_on(level.origin, *level.used)


def reference_of(sweep: Sweep, axis: Axis, read: Magnitudes) -> tuple[bool, float | None, Magnitudes]:
    """Return whether values are relative to a frequency, and which if the table says, with a note of it."""
    table, said = sweep.table, sweep.said
    columns = [said[i] for i in read.used[:2] if i is not None]
    signs = [own.at for own in columns if own.at or own.has("relative", "flatness")]
    exact = (read.values == 1) & (False if read.uncertainty is None else read.uncertainty == 0)
    rows = [row for row in sweep.marked if read.values[row] == 1] or np.flatnonzero(exact).tolist()
    if len(rows) == 1 or (rows and sweep.marked):
        signs.append(float(axis.frequency[axis.group[rows[0]]]))
    for column in (i for i in sweep.columns("value") if said[i].has("reference_frequency")):
        signs.append(float(frequencies(table, column, sweep.layout.frequency_unit)[0][0]))
        read = read.drawing_on(read.origin, column)
    # A ratio of two levels is absolute, whatever the test is called.
    for text in (*table.remarks, *(row.text for row in table.asides))[:200] if len(columns) == 1 else ():
        title, named = meaning_of(text), reference_in(text)
        is_said = title.has("relative", "flatness", "reference_frequency")
        is_said = bool(named) or (is_said and not title.has("uncertainty", "ambient"))
        if is_said and (title.transmits or not title.has("other_reference")):
            signs.append(named)
    reference = next(filter(None, signs), None)
    if signs:
        stated = si(reference, "Hz") if reference else "a frequency that it does not name"
        note = f"the values are relative to {stated}."
        read = read.drawing_on(table.origin.noting(note))
    return bool(signs), reference, read


def averaged(axis: Axis, read: Magnitudes) -> tuple[Any, Any, Any, Any]:
    """Return the magnitude, the phase and their uncertainties in the axis's order, as `Gain` lists them."""
    phase = read.phase
    if phase is not None:
        first = np.zeros(len(axis.frequency))
        first[axis.group] = phase
        phase = first + np.angle(axis.mean(np.exp(1j * (phase - first[axis.group]))))
    u, u_phase = (
        None if own is None else axis.mean(own) for own in (read.uncertainty, read.phase_uncertainty)
    )
    return axis.mean(read.values), u, phase, u_phase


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
    origin = gain.origin.warning(
        Remark("filler", f"the {written:.0f} dB in {where} is a filler, and was left out.")
    )
    columns = ("frequency", "magnitude", "uncertainty", "phase", "phase_uncertainty")
    kept = {name: getattr(gain, name)[~filler] for name in columns if getattr(gain, name) is not None}
    return replace(gain, **kept, origin=origin)
