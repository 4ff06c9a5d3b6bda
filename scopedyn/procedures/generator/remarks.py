"""The method of a generator's calibration in words, and what in its results should worry the lab."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from scopedyn.core.errors import quoted
from scopedyn.core.units import si
from scopedyn.procedures.generator.level import Rules
from scopedyn.procedures.generator.result import Level
from scopedyn.procedures.generator.shots import level_name
from scopedyn.procedures.oscilloscope.contribution import is_stored
from scopedyn.procedures.oscilloscope.rows import double_counting
from scopedyn.procedures.recordings.shots import common_ceiling
from scopedyn.uncertainty.conformity import rule_in_words

_ENOUGH_SHOTS = 5
_ATTENUATOR_RATIO = 3.0


def method(rules: Rules, levels: Sequence[Level]) -> Iterator[str]:
    """Yield the paragraphs of the certificate's method."""
    options = rules.options
    counts = sorted({len(level.shots) for level in levels})
    shots = f"{counts[0]}" if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    yield (
        f"At each level, {shots} discharge{'s were' if counts[-1] > 1 else ' was'} recorded through a"
        f" transfer impedance of {si(options.transfer_impedance, 'ohm', 6)}. {rules.standard.method} Values"
        " are given as magnitudes."
    )
    if options.correct:
        yield "Each record was corrected for the oscilloscope's response, and the budgets hold what is left."
    elif options.scope:
        pulse = (
            "a model pulse"
            if options.scope_pulse == "ideal" or is_stored(options.scope)
            else "each level's mean pulse"
        )
        yield f"The records were not corrected for the oscilloscope. Its effect on {pulse} is in the budgets."
    else:
        yield "The records were not corrected for the oscilloscope."
    coverage = (
        f"k is from Student's t for a coverage probability of {100 * options.coverage:g} %."
        if options.coverage
        else "k = 2, which for a normal distribution gives a coverage probability of about 95 %."
    )
    yield f"U is the combined standard uncertainty (JCGM 100) times k; {coverage}"
    if rules.standard.limits:
        yield f"The limits are those of {rules.standard.name}. {rules.standard.checked}"
        yield (
            f"Decision rule: {rule_in_words(options.decision_rule, options.guard_band)} A verdict is the"
            " worst of the mean's and every single shot's. A shot's U has its record's own noise in place"
            " of the repeatability."
        )


def warnings(rules: Rules, levels: Sequence[Level]) -> Iterator[str]:
    """Yield each doubt once, with the levels that it concerns."""
    found: dict[str, list[str]] = defaultdict(list)
    for level in levels:
        for text in dict.fromkeys(_of_level(level)):
            found[text].append(level_name(level.voltage))
    for text, names in found.items():
        yield text if len(names) == len(levels) > 1 else f"{', '.join(names)}: {text}"
    yield from _of_budgets(rules, levels)
    for level in levels:
        for shot in level.shots:
            for finding in shot.record.findings:
                if finding.kind != "short_record" or not rules.standard.limits:
                    yield f"{level_name(level.voltage)}, {shot.name}: {finding.text}"


def _of_level(level: Level) -> Iterator[str]:
    if len(level.shots) < _ENOUGH_SHOTS:
        yield (
            f"Too few shots: {len(level.shots)}, where {_ENOUGH_SHOTS} of each level and polarity are usual."
        )
    yield from common_ceiling([shot.record for shot in level.shots])
    peak = next((own for own in level.metrics.values() if own.metric.is_level), None)
    if peak and peak.nominal and peak.mean > _ATTENUATOR_RATIO * peak.nominal:
        yield (
            f"The peak is about {peak.mean / peak.nominal:.0f} times too large. An attenuator may be counted"
            " twice: in the transfer impedance, and in the oscilloscope's probe factor."
        )
    if peak and peak.nominal and peak.mean < peak.nominal / _ATTENUATOR_RATIO:
        yield (
            f"The peak is about {peak.nominal / peak.mean:.0f} times too small. An attenuator may be counted"
            " neither in the transfer impedance nor in the oscilloscope's probe factor."
        )
    if lacking := [measured.label for measured in level.metrics.values() if measured.incomplete]:
        yield (
            f"The uncertainty is incomplete for {', '.join(lacking)}. Each metric needs the lab's type B"
            " rows under [budgets], two shots or more, and all of the oscilloscope's contribution if one is"
            " named."
        )
    thin = [
        m.label for m in level.metrics.values() if m.budget and m.budget.k == 2 and m.budget.coverage < 0.92
    ]
    if thin:
        yield (
            f"With so few degrees of freedom, k = 2 covers less than 92 % for {', '.join(thin)}. Set"
            " coverage = 0.95."
        )


def _of_budgets(rules: Rules, levels: Sequence[Level]) -> Iterator[str]:
    budgets = {
        name: measured.budget.budget for name, measured in levels[0].metrics.items() if measured.budget
    }
    for budget in budgets.values():
        yield from double_counting(budget.inputs)
    for name, lab in rules.lab_budgets.items():
        if name not in levels[0].metrics:
            yield f"The budget for {name} was not used, as that metric is not evaluated."
            continue
        for row in lab.rows.values():
            if re.search("repeatab", row.source, re.IGNORECASE):
                yield f"{quoted(row.source)} in the lab's budget may count twice: the shots give their own."
            if rules.transfer_impedance and re.search("transfer imp", row.source, re.IGNORECASE):
                yield (
                    f"{quoted(row.source)} may count twice: the job gives the transfer impedance's"
                    " uncertainty."
                )
    sources = " ".join(row.source for budget in budgets.values() for row in budget.inputs).casefold()
    if not rules.options.scope and "scope" not in sources:
        yield "No budget holds the oscilloscope. Name a scope file in the job, or add rows for it."
    if "transfer" not in sources:
        yield "No budget holds the transfer impedance. Add transfer_impedance_uncertainty to the job."
