"""What in a generator's results should worry the laboratory."""

from collections import Counter
from collections.abc import Iterator, Sequence

from scopedyn.core.errors import quoted
from scopedyn.core.remarks import Remark
from scopedyn.core.wording import series
from scopedyn.loaders.budgets.topics import topics_of
from scopedyn.loaders.generator_job import AS_FOUND, AS_LEFT, STAGES
from scopedyn.procedures.generator.gaps import holds_scope, names_factor
from scopedyn.procedures.generator.level import Rules
from scopedyn.procedures.generator.result import Level, Measured, level_name
from scopedyn.procedures.generator.setups import FACTORS
from scopedyn.procedures.oscilloscope.rows import double_counting
from scopedyn.procedures.recordings.shots import common_ceiling

_ATTENUATOR_RATIO = 3.0
# Below this, a coverage probability is not "about 95 %".
_ABOUT_95 = 0.92


def warnings(rules: Rules, levels: Sequence[Level]) -> Iterator[Remark]:
    """Yield each doubt once, with the levels that it concerns."""
    found: dict[Remark, list[str]] = {}
    for level in levels:
        for remark in dict.fromkeys(_of_level(rules, level)):
            found.setdefault(remark, []).append(level.name)
    for remark, names in found.items():
        yield remark if len(names) == len(levels) > 1 else remark.headed(", ".join(names))
    yield from _of_stages(levels)
    yield from _of_budgets(rules, levels)
    for level in levels:
        limited = rules.standard.limits.keys()
        yield from _of_shots(level, whole=bool(limited) and limited <= level.metrics.keys())


def _of_shots(level: Level, whole: bool) -> Iterator[Remark]:
    """Yield each kind of finding once for a level, in the words of the first shot that has it.

    A short record is no fault where the level is `whole`, and so has every metric that has limits.
    """
    kinds: dict[str, list[tuple[str, str]]] = {}
    for shot in level.shots:
        for finding in shot.record.findings:
            if finding.kind != "short_record" or not whole:
                kinds.setdefault(finding.kind, []).append((shot.name, finding.text))
    for kind, ((first, text), *others) in kinds.items():
        more = f" Likewise {series([name for name, _ in others])}." if others else ""
        yield Remark(kind, text + more).headed(f"{level.name}, {first}")


def covers_too_little(measured: Measured) -> bool:
    """Return whether k = 2 falls well short of 95 %, for want of degrees of freedom."""
    own = measured.budget
    return own is not None and own.k == 2 and own.coverage < _ABOUT_95 and not measured.at_cmc


def is_dominated(measured: Measured) -> bool:
    """Return whether one row that is not normal makes nearly all of a U."""
    said = measured.budget.warnings if measured.budget and not measured.at_cmc else ()
    return any(isinstance(own, Remark) and own.code == "dominant_row" for own in said)


def _of_level(rules: Rules, level: Level) -> Iterator[Remark]:
    if 0 < len(level.shots) < (usual := rules.standard.shots):
        text = f"Too few shots: {len(level.shots)}, where {usual} of each level and polarity are usual."
        yield Remark("few_shots", text)
    yield from common_ceiling([shot.record for shot in level.shots])
    yield from _of_scale(level, FACTORS[rules.standard.unit].words)
    quantities = level.quantities.values()
    if thin := [own.label for own in quantities if covers_too_little(own)]:
        yield Remark(
            "few_degrees_of_freedom",
            f"With so few degrees of freedom, k = 2 covers less than 92 % for {', '.join(thin)}. Set"
            " coverage = 0.95.",
        )
    if dominated := [own.label for own in quantities if is_dominated(own)]:
        yield Remark(
            "dominant_row",
            f"One row that is not normal makes nearly all of U for {', '.join(dominated)}, so U covers more"
            " than it says. Check that the budget is whole.",
        )
    without = [own.label for own in level.metrics.values() if own.budget and not holds_scope(own)]
    if not level.scope and 0 < len(without) < len(level.metrics):
        yield Remark("scope_not_in_budget", f"No row names the oscilloscope for {', '.join(without)}.")
    if rules.standard.limits:
        unjudged = [
            own.label
            for name, own in level.metrics.items()
            if name in rules.standard.limits and not own.verdict
        ]
        if unjudged:
            yield Remark("no_limit", f"The standard's file has no limit here for {', '.join(unjudged)}.")


def _of_scale(level: Level, factor: str) -> Iterator[Remark]:
    own = next((own for own in level.metrics.values() if own.metric.is_level), None)
    usual = own and (own.nominal or own.lower)
    if not (own and usual and own.mean > 0):
        return
    if own.mean > _ATTENUATOR_RATIO * usual:
        yield Remark(
            "attenuator_miscounted",
            f"The {own.metric.words} is about {own.mean / usual:.0f} times too large. An attenuator may be"
            f" counted twice: in the {factor}, and in the oscilloscope's probe factor.",
        )
    if own.mean < usual / _ATTENUATOR_RATIO:
        yield Remark(
            "attenuator_miscounted",
            f"The {own.metric.words} is about {usual / own.mean:.0f} times too small. An attenuator may be"
            f" counted neither in the {factor} nor in the oscilloscope's probe factor.",
        )


def _of_stages(levels: Sequence[Level]) -> Iterator[Remark]:
    remedy = f'For results before and after an adjustment, give levels stage = "{AS_FOUND}" and "{AS_LEFT}".'
    for stage in STAGES:
        counts = Counter(
            (own.voltage, name) for own in levels if own.stage in (stage, None) for name in own.quantities
        )
        if twice := list(
            dict.fromkeys(level_name(voltage) for (voltage, _), count in counts.items() if count > 1)
        ):
            yield Remark("level_repeated", f"The verdict takes in every entry for {series(twice)}. {remedy}")
    if {shot.group.casefold() for level in levels for shot in level.shots} & set(STAGES):
        yield Remark("stages_as_groups", f"Groups are averaged together, whatever their names. {remedy}")


def _of_budgets(rules: Rules, levels: Sequence[Level]) -> Iterator[Remark]:
    factor = FACTORS[rules.standard.unit]
    for level in levels:
        for measured in level.quantities.values():
            rows = measured.budget.budget.inputs if measured.budget else ()
            kinds = {row.kind for row in rows}
            yield from double_counting(rows)
            for source in (row.source for row in rows if not row.kind):
                if "repeatability" in kinds and "repeatability" in topics_of(source):
                    text = f"{quoted(source)} in the lab's budget may count twice: the shots give their own."
                    yield Remark("counted_twice", text)
                if factor.key in kinds and names_factor(source, factor.key):
                    text = f"{quoted(source)} may count twice: the job gives {factor.key}_uncertainty."
                    yield Remark("counted_twice", text)
    for name in rules.lab_budgets:
        if not any(name in level.quantities for level in levels):
            yield Remark("budget_unused", f"The budget for {name} was not used, as it is not evaluated.")
