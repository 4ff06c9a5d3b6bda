"""Which column of a gain table is the gain. A certificate has many that only look like it."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, choice, quoted
from scopedyn.core.remarks import Remark
from scopedyn.core.response import SYSTEM_OHM
from scopedyn.loaders.scope.headings import LEVELS, OTHERS, RATIOS, words
from scopedyn.loaders.scope.magnitudes import LINEAR, Magnitudes
from scopedyn.loaders.scope.stated import NEPER_PER_DB
from scopedyn.loaders.scope.sweeps import Sweep
from scopedyn.loaders.vocabulary import Unit, unit_of

GAIN_UNITS = ("linear", "dB", "%")
# A sine's voltage in each form, over its root mean square.
_FORMS = {r"pp|p-p|pk-?pk|ss": 8**0.5, r"pk|peak|p": 2**0.5, r"rms|eff": 1.0}
_COMPARED = 20


def gain_column(sweep: Sweep, columns: list[int]) -> Magnitudes | None:
    """Return the gain in the column that the layout names or that is likeliest, or None if none is."""
    table, said = sweep.table, sweep.said
    free = [i for i in columns if not said[i].part]
    stimuli = [i for i in free if _is_stimulus(sweep, i)]
    if sweep.layout.column is not None:
        candidates = [_named(sweep, [*free, *sweep.columns("limit", "aside", "setting")])]
    else:
        candidates = _likeliest(sweep, [i for i in free if i not in stimuli and not said[i].has("nominal")])
    if not candidates:
        return None
    if said[candidates[0]].has("correction"):
        cause = "this is a correction, whose sign may be the opposite of the gain's"
        raise table.error(
            cause, 'Add a column "gain" with reading / true, or that in dB.', None, candidates[0]
        )
    stimuli = [i for i in stimuli if not said[i].has("nominal")] or stimuli
    read = _as_gain(sweep, candidates[0], stimuli)
    if not all(_agrees(sweep, i, stimuli, read.values) for i in candidates[1:_COMPARED]):
        listed = ", ".join(quoted(table.headings[i].text) for i in candidates[:8])
        remedy = 'Name one with --gain-column. If one is the uncertainty, put "uncertainty" in its heading.'
        raise table.error(f"several columns could be the gain: {listed}", remedy)
    if sweep.layout.column is None and _is_strange(sweep, read):
        text = f"{table.label(read.column)} names no known quantity, and was read as a gain."
        advice = 'If it is one, head it "gain". If it is a loss, head it "loss".'
        read = read.drawing_on(table.origin.warning(Remark("unknown_column", f"{text} {advice}")))
    for other in [i for i in free if i not in (*read.used, *stimuli)][:_COMPARED]:
        if twin := _agrees(sweep, other, stimuli, read.values):
            note = f"{table.label(other)} gives the same gain."
            read = read.drawing_on(table.origin.noting(note), *twin.used)
    return read


def _is_strange(sweep: Sweep, read: Magnitudes) -> bool:
    """Return whether a column is headed by words of which none is known, as "Crosstalk (dB)" is."""
    said = sweep.said[read.column]
    unknown = [word for word in words().strange(said.text) if len(word) > 3 and word.isalpha()]
    is_named = said.terms or said.ports or read.used[1] is not None
    return not is_named and not all(map(unit_of, unknown))


def _unit_in(sweep: Sweep, column: int) -> Unit | None:
    with suppress(InputError):
        return sweep.said[column].unit or sweep.numbers(column, sweep.marked)[1]
    return None


def _is_level(unit: Unit | None) -> bool:
    return unit is not None and (unit.kind in ("V", "W") or unit.reference is not None)


def _is_stimulus(sweep: Sweep, column: int) -> bool:
    """Return whether a column holds what was applied. A nominal level stands for that too."""
    said = sweep.said[column]
    if said.has("nominal"):
        return _is_level(_unit_in(sweep, column))
    if said.transmits or said.has("measured", "relative", "correction"):
        return False
    # "Level (dB ref. 50 kHz)" is a result, and "Reading at 50 kHz (mV)" what the others are set against.
    return said.has("applied") or (said.has("reference") and (not said.at or _is_level(said.unit)))


def _named(sweep: Sweep, free: list[int]) -> int:
    headings = sweep.table.headings
    names = {str(i + 1): i for i in free} | {headings[i].name: i for i in free}
    names |= {headings[i].text: i for i in free}
    try:
        return names[choice(sweep.layout.column or "", filter(None, names), "gain column")]
    except InputError as error:
        raise sweep.table.error(error.cause, error.remedy) from None


def _likeliest(sweep: Sweep, free: list[int]) -> list[int]:
    said = sweep.said
    free = [i for i in free if not said[i].has("reference_frequency", *OTHERS)]
    free = sweep.of_setting(free)
    forward = [i for i in free if said[i].ports == (2, 1)]
    # A deviation in volts is no ratio until it is set against what was applied.
    differences = [i for i in free if said[i].has("deviation") and _unit_in(sweep, i) and said[i].kind == "V"]
    ratios = [i for i in free if (said[i].has(*RATIOS) or said[i].ports) and i not in differences]
    levels = [i for i in free if said[i].has(*LEVELS) or said[i].kind in (*GAIN_UNITS, "V", "W")]
    levels = [i for i in levels if i not in ratios + differences]
    if ratios:
        # Beside a ratio, only a level that is itself in dB or % can be a rival.
        levels = [i for i in levels if said[i].kind in GAIN_UNITS and not _is_level(said[i].unit)]
        levels = [] if any(_is_stimulus(sweep, i) for i in sweep.columns("value")) else levels
    likely = forward or sorted(ratios + levels) or differences
    likely = [i for i in likely if not said[i].has("correction")] or likely
    return likely or (free[:1] if not any(own.text for own in said) else free)


def _agrees(sweep: Sweep, column: int, stimuli: list[int], gain: FloatArray) -> Magnitudes | None:
    """Return another column's gain if it is the same, as where it stands both in dB and linear."""
    said = sweep.said[column]
    for applied in (stimuli, []):
        with suppress(InputError):
            other = _as_gain(replace(sweep, layout=replace(sweep.layout, unit=None)), column, applied)
            values = 1 / other.values if said.has("correction") else other.values
            if np.allclose(values, gain, rtol=2e-3, atol=1e-3 * gain.max()):
                return other
    return None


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
    is_deviation = said.has("deviation", "flatness", "loss") or known.min(initial=1) <= 0
    deviates = unit.kind == "%" and is_deviation and known.max(initial=0) < 50
    scale = 0.01 if unit.kind == "%" else 1.0
    size = (-values if is_loss and deviates else values) * scale + deviates
    slope = np.full(len(size), scale)
    how = (
        f"as a {'loss' if is_loss else 'deviation'} in %"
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


def _as_gain(sweep: Sweep, column: int, stimuli: list[int]) -> Magnitudes:
    """Return a column as linear gains. A level is divided by the applied one, if a column gives that."""
    table, said = sweep.table, sweep.said[column]
    values, unit = _column(sweep, column, sweep.layout.unit)
    is_difference = said.has("deviation") and unit.kind == "V"
    is_ratio = (said.transmits and not is_difference) or said.has("relative") or unit.kind == "%"
    applied = None if is_ratio else sweep.beside(column, (i for i in stimuli if i != column))
    # A plain number or dB beside a level is a ratio already.
    if (
        applied is not None
        and unit.kind == "dB"
        and not unit.reference
        and _is_level(_unit_in(sweep, applied))
    ):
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
    if _is_level(own) != _is_level(unit) or (not _is_level(own) and own.kind != unit.kind):
        cause = f"{sweep.table.label(column)} and {sweep.table.label(measured)} have no common unit"
        raise sweep.table.error(cause, "Name the unit of each in its heading.")
    if not _is_level(own):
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
        unitless = (_unit_in(sweep, column) or LINEAR) == LINEAR
        raise sweep.table.error(
            f"the gain {quoted(sweep.table.rows[row].cells[column])} is"
            f" {'too large' if size[row] > 1 else 'at or below zero'}",
            'Remove the row or, if the column is in dB, head it "gain (dB)" or pass --gain-unit dB.'
            if unitless
            else "Correct it, or remove the row.",
            int(row),
            column,
        )
