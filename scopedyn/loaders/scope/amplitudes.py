"""A column of a gain table as linear amplitudes, whether it holds dB, percent, a loss, volts or watts."""

import re
from contextlib import suppress

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, choice, quoted
from scopedyn.core.remarks import Remark
from scopedyn.core.response import SYSTEM_OHM
from scopedyn.loaders.scope.magnitudes import LINEAR, Magnitudes
from scopedyn.loaders.scope.stated import NEPER_PER_DB
from scopedyn.loaders.scope.sweeps import Sweep
from scopedyn.loaders.vocabulary import Unit

GAIN_UNITS = ("linear", "dB", "%")
# A sine's voltage in each form, over its root mean square.
_FORMS = {r"pp|p-p|pk-?pk|ss": 8**0.5, r"pk|peak|p": 2**0.5, r"rms|eff": 1.0}


def unit_in(sweep: Sweep, column: int) -> Unit | None:
    with suppress(InputError):
        return sweep.said[column].unit or sweep.numbers(column, sweep.marked)[1]
    return None


def is_level(unit: Unit | None) -> bool:
    return unit is not None and (unit.kind in ("V", "W") or unit.reference is not None)


def _column(sweep: Sweep, column: int, given: str | None) -> tuple[FloatArray, Unit]:
    hint = "" if given else "Use dB, %, V, W or none, or say what it is with --gain-unit."
    values, unit = sweep.numbers(column, sweep.marked, hint)
    if given:
        given = choice("%" if given.casefold() == "percent" else given, GAIN_UNITS, "gain unit")
    kind = "linear" if unit and unit.kind in ("V", "W") else unit.kind if unit else given or "linear"
    if given and kind != given:
        raise sweep.table.error(
            f"the table contradicts the unit {given}", "Leave out --gain-unit.", None, column
        )
    if kind not in GAIN_UNITS:
        cause = f"a gain cannot be in {kind}"
        raise sweep.table.error(cause, "Name the column with --gain-column.", None, column)
    return values, unit or Unit(kind)


def _amplitudes(
    sweep: Sweep, column: int, values: FloatArray, unit: Unit
) -> tuple[FloatArray, FloatArray, str]:
    """Return a column's amplitudes, their change for one of its unit, and how they were found."""
    said, known = sweep.said[column], values[~np.isnan(values)]
    # A loss is written with either sign, unless it is the change of one.
    is_loss = said.has("inverse") or (said.has("loss") and (known.sum() > 0 or said.has("deviation")))
    if unit.kind == "dB":
        size = np.exp(np.clip(-values if is_loss else values, -2000, 2000) * NEPER_PER_DB)
        return size, size * NEPER_PER_DB, "as a loss in dB" if is_loss else "in dB"
    scale = 0.01 if unit.kind == "%" else 1.0
    is_small = unit.kind in ("%", "linear") and known.max(initial=0) * scale < 0.5
    if unit.kind == "%":
        is_deviation = said.has("deviation", "flatness") or known.min(initial=1) <= 0
        deviates = said.has("loss") or (is_deviation and is_small)
    elif (deviates := is_small and said.has("deviation")) and not (said.unit or sweep.layout.unit):
        cause = "this deviation has no unit, and could be in dB, in % or a fraction"
        raise sweep.table.error(cause, "Name the unit in its heading, or pass --gain-unit.", None, column)
    size, slope = (
        (-values if is_loss and deviates else values) * scale + deviates,
        np.full(len(values), scale),
    )
    how = (
        f"as a {'loss' if is_loss else 'deviation'} {'in %' if unit.kind == '%' else 'from 1'}"
        if deviates
        else {"%": "in %", "V": "in volts"}.get(unit.kind, "as a linear ratio")
    )
    if said.has("loss") and unit.kind == "linear" and not said.has("inverse") and known.max(initial=0) > 1.05:
        cause = "this loss has no unit, and could be in dB or a ratio"
        raise sweep.table.error(cause, 'Head it "loss (dB)", or "Vin/Vout" if it is that.', None, column)
    if said.has("inverse") and not deviates and known.min(initial=1) > 1e-12:
        size, slope, how = 1 / size, slope / size / size, "as its inverse"
    if unit.kind == "W" or (said.has("power") and unit.kind != "V"):
        root = np.sqrt(np.maximum(size, 1e-300))
        return np.where(size <= 0, size, root), slope / (2 * root), "as the root of a power"
    return size, slope, how


def as_gain(sweep: Sweep, column: int, stimuli: list[int]) -> Magnitudes:
    """Return a column as linear gains. A level is divided by the applied one, if a column gives that."""
    table, said = sweep.table, sweep.said[column]
    values, unit = _column(sweep, column, sweep.layout.unit)
    is_difference = said.has("deviation") and unit.kind == "V"
    is_ratio = (said.transmits and not is_difference) or said.has("relative") or unit.kind == "%"
    applied = None if is_ratio else sweep.beside(column, (i for i in stimuli if i != column))
    # A plain number or dB beside a level is a ratio already.
    if applied is not None and unit.kind == "dB" and not unit.reference and is_level(unit_in(sweep, applied)):
        applied = None
    size, slope, how = _amplitudes(sweep, column, values, unit)
    origin = table.origin.noting(f"gain from {table.label(column)}, {how}.")
    if said.has("loss") and said.has("deviation"):
        text = f"a positive value in {table.label(column)} was taken as more loss, and so as less gain."
        origin = origin.warning(Remark("sign_assumed", text))
    if applied is not None:
        level, assumed = _applied(sweep, applied, column, unit)
        size, slope = size / level + is_difference, slope / level
        origin = table.origin.noting(f"gain from {table.label(column)} over {table.label(applied)}{assumed}.")
    size[np.isnan(size)] = 1.0
    _refuse_impossible(sweep, column, size)
    return Magnitudes(
        size, column, np.nan_to_num(values), unit, np.nan_to_num(slope), origin, (column, applied)
    )


def _applied(sweep: Sweep, column: int, measured: int, unit: Unit) -> tuple[FloatArray, str]:
    """Return the applied amplitudes on the scale of the measured ones, and what that took for granted."""
    values, own = _column(sweep, column, sweep.layout.unit)
    size, _, _ = _amplitudes(sweep, column, values, own)
    _refuse_impossible(sweep, column, np.where(np.isnan(size), 1.0, size))
    if is_level(own) != is_level(unit) or (not is_level(own) and own.kind != unit.kind):
        cause = f"{sweep.table.label(column)} and {sweep.table.label(measured)} have no common unit"
        raise sweep.table.error(cause, "Name the unit of each in its heading.")
    if not is_level(own):
        return size, ""
    (volts, form), (own_volts, own_form) = _in_volts(sweep, measured, unit), _in_volts(sweep, column, own)
    powers = sum((one.reference or (1, one.kind))[1] == "W" for one in (own, unit))
    if powers == 1 and not (form and own_form):
        cause = "one level is a power, and the voltage could be rms, peak or peak to peak"
        raise sweep.table.error(cause, 'Say which in its unit, as in "mVrms" or "mVpp".')
    crest = form / own_form if form and own_form else 1.0
    assumed = ", as a sine" * (crest != 1 or powers == 1) + " into 50 Ω" * (powers == 1)
    return size * own_volts / volts * crest, assumed


def _in_volts(sweep: Sweep, column: int, unit: Unit) -> tuple[float, float | None]:
    """Return the volts in an amplitude of one, and those volts over their root mean square where stated."""
    amount, kind = unit.reference or (1.0, unit.kind)
    if kind not in ("V", "W"):
        raise sweep.table.error("this is no level of a signal", "Use V, W, dBV or dBm.", None, column)
    if kind == "W" or unit.reference:
        return (amount * SYSTEM_OHM) ** 0.5 if kind == "W" else amount, 1.0
    text = f"{sweep.said[column].text} {sweep.table.rows[-1].cells[column]}"
    stated = (crest for form, crest in _FORMS.items() if re.search(rf"(V_?|\b)({form})\b", text, re.I))
    return 1.0, next(stated, None)


def _refuse_impossible(sweep: Sweep, column: int, size: FloatArray) -> None:
    for row in np.flatnonzero(~((size > 1e-100) & (size < 1e12)))[:1]:
        unitless = (unit_in(sweep, column) or LINEAR) == LINEAR
        raise sweep.table.error(
            f"the gain {quoted(sweep.table.rows[row].cells[column])} is"
            f" {'too large' if size[row] > 1 else 'at or below zero'}",
            'Remove the row or, if the column is in dB, head it "gain (dB)" or pass --gain-unit dB.'
            if unitless
            else "Correct it, or remove the row.",
            int(row),
            column,
        )
