"""Which column of a gain table is the gain. A certificate has many that only look like it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, choice, quoted
from scopedyn.core.remarks import Remark
from scopedyn.loaders.scope.amplitudes import GAIN_UNITS, as_gain, is_level, unit_in
from scopedyn.loaders.scope.headings import LEVELS, OTHERS, RATIOS, words
from scopedyn.loaders.scope.magnitudes import Magnitudes
from scopedyn.loaders.scope.sweeps import Sweep
from scopedyn.loaders.vocabulary import unit_of

__all__ = ["GAIN_UNITS", "gain_column"]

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
    read = as_gain(sweep, candidates[0], stimuli)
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


def _is_stimulus(sweep: Sweep, column: int) -> bool:
    """Return whether a column holds what was applied. A nominal level stands for that too."""
    said = sweep.said[column]
    if said.has("nominal"):
        return is_level(unit_in(sweep, column))
    if said.transmits or said.has("measured", "relative", "correction"):
        return False
    # "Level (dB ref. 50 kHz)" is a result, and "Reading at 50 kHz (mV)" what the others are set against.
    return said.has("applied") or (said.has("reference") and (not said.at or is_level(said.unit)))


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
    differences = [i for i in free if said[i].has("deviation") and unit_in(sweep, i) and said[i].kind == "V"]
    ratios = [i for i in free if (said[i].has(*RATIOS) or said[i].ports) and i not in differences]
    levels = [i for i in free if said[i].has(*LEVELS) or said[i].kind in (*GAIN_UNITS, "V", "W")]
    levels = [i for i in levels if i not in ratios + differences]
    if ratios:
        # Beside a ratio, only a level that is itself in dB or % can be a rival.
        levels = [i for i in levels if said[i].kind in GAIN_UNITS and not is_level(said[i].unit)]
        levels = [] if any(_is_stimulus(sweep, i) for i in sweep.columns("value")) else levels
    likely = forward or sorted(ratios + levels) or differences
    likely = [i for i in likely if not said[i].has("correction")] or likely
    return likely or (free[:1] if not any(own.text for own in said) else free)


def _agrees(sweep: Sweep, column: int, stimuli: list[int], gain: FloatArray) -> Magnitudes | None:
    """Return another column's gain if it is the same, as where it stands both in dB and linear."""
    said = sweep.said[column]
    for applied in (stimuli, []):
        with suppress(InputError):
            other = as_gain(replace(sweep, layout=replace(sweep.layout, unit=None)), column, applied)
            values = 1 / other.values if said.has("correction") else other.values
            if np.allclose(values, gain, rtol=2e-3, atol=1e-3 * gain.max()):
                return other
    return None
