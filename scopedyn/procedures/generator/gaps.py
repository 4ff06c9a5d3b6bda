"""What an assessor would find lacking in a calibration. Each gap keeps its certificate a draft."""

import re
from collections.abc import Callable, Iterator, Sequence

from scopedyn.core.particulars import Gap, Particulars
from scopedyn.core.wording import series
from scopedyn.loaders.budgets.topics import topics_of
from scopedyn.loaders.generator_job import AS_FOUND, AS_LEFT
from scopedyn.procedures.generator.result import Level, Measured, last_stage, level_name
from scopedyn.procedures.generator.setups import FACTORS
from scopedyn.pulses.standard import Standard

_OF_A_SCOPE = {"oscilloscope", "vertical", "bandwidth"}
_OF_A_RATIO = re.compile(r"divid|probe|teiler|tastkopf|divis|sond[ae]|partitore|dzielnik", re.IGNORECASE)


def gaps_of(standard: Standard, levels: Sequence[Level], particulars: Particulars) -> Iterator[Gap]:
    recorded, factor = [level for level in levels if level.shots], FACTORS[standard.unit]

    def lacking(holds: Callable[[Measured], bool], heights: bool) -> list[Level]:
        """Return the levels at which no budget of a height, or else of a time, holds something."""
        kinds = {
            level: [own for own in level.metrics.values() if _is_kind(own, heights)] for level in recorded
        }
        return [level for level, own in kinds.items() if own and not any(map(holds, own))]

    heights = "currents" if standard.unit == "A" else "voltages"
    # A row for the oscilloscope in the peak's budget says nothing of its effect on a time.
    of_heights, of_times = lacking(holds_scope, True), lacking(holds_scope, False)
    parts = (
        {"": of_heights}
        if of_heights == of_times
        else {f" of the {heights}": of_heights, " of the times": of_times}
    )
    for which, without in parts.items():
        if without:
            text = f"U{which} does not include the oscilloscope{_where(without, recorded)}."
            yield particulars.gap("oscilloscope", text, "Name a scope file in the job or add a row for it")
    if without := lacking(lambda own: _holds_factor(own, factor.key), True):
        text = f"U does not include the {factor.words}{_where(without, recorded)}."
        yield particulars.gap(factor.key, text, f"Add {factor.key}_uncertainty to the job")
    yield from _incomplete(levels, particulars)
    if last_stage(levels) == AS_LEFT:
        yield from _not_remeasured(levels, particulars)
    yield from particulars.gaps


def _is_kind(measured: Measured, height: bool) -> bool:
    return measured.metric.is_level if height else measured.unit == "s"


def holds_scope(measured: Measured) -> bool:
    return any(_OF_A_SCOPE.intersection(topics_of(source)) for source in _sources(measured))


def names_factor(source: str, key: str) -> bool:
    """Return whether a row's name is that of the transfer impedance or the ratio, whichever `key` is."""
    return bool(_OF_A_RATIO.search(source)) if key == "ratio" else key in topics_of(source)


def _holds_factor(measured: Measured, key: str) -> bool:
    return any(names_factor(source, key) for source in _sources(measured))


def _sources(measured: Measured) -> list[str]:
    """Return the names of the rows that add something, at any depth of the budget."""
    if not (own := measured.budget):
        return []
    names = [line.source for line in own.rows if line.contribution]
    return names + [row.source for row in own.budget.inputs if row.standard]


def _where(some: Sequence[Level], of: Sequence[Level]) -> str:
    return "" if len(some) == len(of) else f" at {series([level.name for level in some])}"


def _incomplete(levels: Sequence[Level], particulars: Particulars) -> Iterator[Gap]:
    places: dict[tuple[str, bool], list[str]] = {}
    for name in dict.fromkeys(name for level in levels for name in level.quantities):
        having = [level for level in levels if name in level.quantities]
        if some := [level for level in having if level.quantities[name].incomplete]:
            key = (_where(some, having), name in some[0].metrics)
            places.setdefault(key, []).append(some[0].quantities[name].metric.words)
    for (where, of_shots), words in places.items():
        remedy = (
            "Give each metric the lab's type B rows under [budgets], two shots or more, and a scope whose"
            " contribution is whole"
            if of_shots
            else "Add measured_voltage_uncertainty"
        )
        text = f"The uncertainty is incomplete for the {series(words)}{where}."
        yield particulars.gap("incomplete_budget", text, remedy)


def _not_remeasured(levels: Sequence[Level], particulars: Particulars) -> Iterator[Gap]:
    """A fault that was found must not vanish from the verdict by not being looked at again."""
    again = {
        (level.voltage, name) for level in levels if level.stage != AS_FOUND for name in level.quantities
    }
    for level in levels:
        words = [
            own.metric.words
            for name, own in level.quantities.items()
            if own.verdict not in (None, "pass") and (level.voltage, name) not in again
        ]
        if words:
            text = (
                f"The {series(words)} at {level_name(level.voltage)} had no plain pass as found, and"
                f" {'were' if words[1:] else 'was'} not measured again."
            )
            yield particulars.gap("not_remeasured", text, f'Add that level with stage = "{AS_LEFT}"')
