"""Which column of a gain table is which. A certificate has many that only look like the gain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, choice, quoted
from scopedyn.loaders.scope.frequencies import FREQUENCY_WORDS
from scopedyn.loaders.scope.stated import UNCERTAINTY_WORDS, is_limit, is_uncertainty, kind_of
from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.tables.table import Table

GAIN_UNITS = ("linear", "dB", "%")
LOSS = {"attenuation", "loss", "dämpfung"}
DEVIATION = {"deviation", "error", "flatness", "abweichung"}
# These name a ratio. The next name a level, which is the gain only if the stimulus was constant.
_RATIO = (
    {"gain", "response", "ratio", "s21", "h", "ko", "k0", "verstärkung", "frequenzgang"} | LOSS | DEVIATION
)
_LEVEL = {"magnitude", "mag", "amplitude", "level", "measured", "reading", "indicated", "displayed", "output"}
_STIMULUS = {"applied", "input", "reference", "ref", "set", "setting", "stimulus", "source", "generator"}
_NOMINAL = {"nominal", "expected", "ideal", "typical", "soll", "sollwert"}
_CORRECTION = {"correction", "corr", "korrektur", "korrektion", "korrekturfaktor"}
_PHASE = {"phase", "angle", "ang", "arg", "phi"}
KNOWN = FREQUENCY_WORDS | _RATIO | _LEVEL | _PHASE | UNCERTAINTY_WORDS


@dataclass(frozen=True)
class GainColumns:
    """`unused` hold numbers that play no part, and `twins` the same gain in another form."""

    gain: int
    uncertainty: int | None
    phase: int | None
    phase_uncertainty: int | None
    twins: tuple[int, ...]
    unused: tuple[int, ...]


def gain_columns(
    table: Table, frequency: int, named: str | None, as_gain: Callable[[int], FloatArray]
) -> GainColumns:
    """Give the columns their roles. `as_gain` reads a column as linear gains."""
    headings = table.headings
    others = [i for i in range(len(headings)) if i != frequency and any(row.cells[i] for row in table.rows)]
    others = [i for i in others if i != table.find("k", "coverage factor")]
    uncertain = [i for i in others if is_uncertainty(headings[i])]
    phased = _with(table, others, _PHASE)
    free = [i for i in others if i not in uncertain + phased]
    gain = _likeliest(table, free, as_gain) if named is None else _named(table, free, named)
    if _with(table, [gain], _CORRECTION):
        cause = "this is a correction, whose sign may be the opposite of the gain's"
        raise table.error(cause, 'Add a column "gain" with reading / true, or that in dB.', None, gain)

    def beside(columns: list[int]) -> int | None:
        """The column that shares most of the gain's name, or else the next one."""
        own = set(headings[gain].name.split())
        return max(columns, key=lambda i: (len(own & set(headings[i].words)), i > gain, -i), default=None)

    phase = beside([i for i in phased if i not in uncertain])
    roles = (
        beside([i for i in uncertain if i not in phased]),
        phase,
        None if phase is None else beside([i for i in phased if i in uncertain]),
    )
    numeric = [i for i in others if any(looks_numeric(row.cells[i]) for row in table.rows[:20])]
    rest = [i for i in numeric if i not in (gain, *roles)]
    twins = [i for i in rest[:20] if _agree(gain, i, as_gain)]
    return GainColumns(gain, *roles, tuple(twins), tuple(i for i in rest if i not in twins))


def _agree(gain: int, other: int, as_gain: Callable[[int], FloatArray]) -> bool:
    """Return whether another column holds the same gain, as where it stands in dB and linear."""
    own = as_gain(gain)
    try:
        return bool(np.allclose(as_gain(other), own, rtol=2e-3, atol=1e-3 * own.max()))
    except InputError:
        return False


def _with(table: Table, columns: list[int], words: set[str]) -> list[int]:
    return [i for i in columns if words & set(table.headings[i].words)]


def _named(table: Table, free: list[int], name: str) -> int:
    names = {str(i + 1): i for i in free} | {table.headings[i].name: i for i in free}
    names |= {table.headings[i].text: i for i in free}
    try:
        return names[choice(name, filter(None, names), "gain column")]
    except InputError as error:
        raise table.error(error.cause, error.remedy) from None


def _likeliest(table: Table, free: list[int], as_gain: Callable[[int], FloatArray]) -> int:
    headings = table.headings
    free = [i for i in free if i not in _with(table, free, _NOMINAL) and not is_limit(headings[i])]
    ratios = _with(table, free, _RATIO)
    if stimuli := [i for i in _with(table, free, _STIMULUS) if i not in ratios]:
        if not ratios:
            raise table.error(
                "this is the level that was applied, so the gain is a ratio of two columns",
                'Add a column "gain" with reading / applied, or name the gain with --gain-column.',
                None,
                stimuli[0],
            )
        free = ratios
    likely = [i for i in free if _with(table, [i], _RATIO | _LEVEL) or kind_of(headings[i]) in GAIN_UNITS]
    likely = [i for i in likely if i not in _with(table, likely, _CORRECTION)] or likely
    candidates = likely or (free[:1] if table.heading_line is None else free)
    if not candidates:
        raise table.error("there is no column of gain", "Give the frequencies and the gains in two columns.")
    if not all(_agree(candidates[0], other, as_gain) for other in candidates[1:20]):
        listed = ", ".join(quoted(headings[i].text) for i in candidates[:8])
        remedy = 'Name one with --gain-column. If one is the uncertainty, put "uncertainty" in its heading.'
        raise table.error(f"several columns could be the gain: {listed}", remedy)
    return candidates[0]
