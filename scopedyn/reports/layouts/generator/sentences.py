"""What a generator's certificate says in words. Its pages and its XML both take them from here."""

from collections.abc import Iterable, Iterator, Sequence

from scopedyn.core.units import si
from scopedyn.core.wording import series
from scopedyn.loaders.generator_job import AS_FOUND, AS_LEFT
from scopedyn.procedures.generator.remarks import covers_too_little, is_dominated
from scopedyn.procedures.generator.result import (
    VOLTAGE,
    GeneratorCalibration,
    Level,
    Measured,
    at_stage,
    last_stage,
    level_name,
    verdict_of,
)
from scopedyn.procedures.generator.setups import FACTORS
from scopedyn.pulses.standard import STANDINGS
from scopedyn.uncertainty.conformity import VERDICTS, rule_in_words

INCOMPLETE = "* Incomplete: this U lacks part of its budget, and is too small."
# Of more shots than this, the certificate gives the count, and the technical record the names.
_NAMED = 5
_PULSES = {"own": "each level's own pulse", "mean": "each level's mean pulse", "ideal": "a model pulse"}


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def subject(result: GeneratorCalibration) -> str:
    standard = result._definitions
    recorded, has_voltage = (any(getattr(own, part) for own in result.levels) for part in ("shots", VOLTAGE))
    measured = [standard.words.measured.removeprefix("the ")] * recorded + ["output voltage"] * has_voltage
    generator = capital(standard.words.generator)
    return result.particulars.words(
        "subject", generator=generator, measured=series(measured), standard=standard.name
    )


def stages(result: GeneratorCalibration) -> list[str | None]:
    """Return the stages that have a statement of their own, in their order."""
    last = last_stage(result.levels)
    adjusted = last == AS_LEFT and any(level.stage == AS_FOUND for level in result.levels)
    return [AS_FOUND, AS_LEFT] if adjusted else [last]


def stage_name(result: GeneratorCalibration, stage: str | None) -> str:
    return result.particulars.words(stage.replace(" ", "_")) if stage else ""


def statement(result: GeneratorCalibration, stage: str | None) -> tuple[str | None, str]:
    """Return a stage's verdict, and the sentence that names the results which have it."""
    levels, words = at_stage(result.levels, stage), result.particulars.words
    verdict = verdict_of(level.verdict for level in levels)
    if verdict is None:
        return None, words("no_limits")
    results = _results(result, levels, verdict)
    sentence = words(verdict.replace(" ", "_"), specification=result._definitions.name, results=results)
    return verdict, f"{stage_name(result, stage) + ': ' if stage else ''}{verdict.upper()}. {sentence}"


def measured(result: GeneratorCalibration) -> str:
    return capital(_results(result, result.levels, None)) + "."


def _results(result: GeneratorCalibration, levels: Sequence[Level], verdict: str | None) -> str:
    """Return the results that have a verdict, or else all, as "the peak and I30 at ±4 kV"."""
    of_pulse: dict[tuple[str, ...], list[Level]] = {}
    of_voltage = []
    for level in levels:
        chosen = {name: own for name, own in level.quantities.items() if verdict in (None, own.verdict)}
        of_voltage += [level] * bool(chosen.pop(VOLTAGE, None))
        if chosen:
            of_pulse.setdefault(tuple(own.metric.words for own in chosen.values()), []).append(level)
    what = result._definitions.words.measured
    parts = [
        f"{f'its {series(names)}' if count else f'the {series(names)} of {what}'} at {_settings(own)}"
        for count, (names, own) in enumerate(of_pulse.items())
    ]
    return "; ".join([*parts, *([f"the output voltage at {_settings(of_voltage)}"] if of_voltage else [])])


def _settings(levels: Iterable[Level]) -> str:
    voltages = {level.voltage for level in levels}
    names = (
        "±" + si(abs(own), "V") if -own in voltages else level_name(own) for own in sorted(voltages, key=abs)
    )
    return series(list(dict.fromkeys(names)))


def not_measured(result: GeneratorCalibration) -> str:
    """Return what the statement of the last stage does not cover."""
    standard, levels = result._definitions, at_stage(result.levels, last_stage(result.levels))
    recorded = [level for level in levels if level.shots]
    signs = {level.voltage > 0 for level in levels}
    parts = ["any other level"]
    parts += [f"the {'negative' if signs == {True} else 'positive'} polarity"] * (len(signs) == 1)
    parts += [standard.words.measured] * (not recorded)
    if standard.voltage and not any(level.measured_voltage for level in levels):
        parts.append("the output voltage")
    for name, metric in standard.metrics.listed.items():
        if name not in standard.spare and (without := [own for own in recorded if name not in own.metrics]):
            parts.append(f"the {metric.words}" + f" at {_settings(without)}" * (len(without) < len(recorded)))
    if verdict_of(level.verdict for level in levels):
        unjudged: dict[str, list[Level]] = {}
        for level in levels:
            for own in level.quantities.values():
                if own.verdict is None:
                    unjudged.setdefault(own.metric.words, []).append(level)
        parts += [f"the {words} at {_settings(own)}, for want of a limit" for words, own in unjudged.items()]
    if before := {level.voltage for level in result.levels} - {level.voltage for level in levels}:
        parts.append(f"{_settings(own for own in result.levels if own.voltage in before)} {AS_LEFT}")
    return capital("; ".join([*parts, *standard.not_measured])) + "."


def doubts(result: GeneratorCalibration) -> Iterator[str]:
    """Yield every value that is no plain pass, the worst first. Levels that fare alike share an entry."""
    for verdict in reversed(VERDICTS[1:]):
        alike: dict[tuple[str, str], list[str]] = {}
        for level in result.levels:
            for name, own in level.quantities.items():
                if (which := _which(level, name, own, verdict)) is not None:
                    alike.setdefault((own.label, which), []).append(level.name)
        for (label, which), names in alike.items():
            yield f"{label} at {series(names)}{which} ({verdict})"


def _which(level: Level, name: str, own: Measured, verdict: str) -> str | None:
    if name == VOLTAGE:
        return "" if own.verdict == verdict else None
    shots, count = [shot.name for shot in level.shots if shot.verdicts[name] == verdict], len(level.shots)
    if len(shots) == count > 1:
        shots = [f"all {count} shots"]
    elif len(shots) > _NAMED:
        shots = [f"{len(shots)} of {count} shots"]
    which = ["the mean"] * (own.mean_verdict == verdict) + shots
    return f" in {series(which)}" if which else None


def set_aside(result: GeneratorCalibration) -> str:
    counts = [f"{len(level.set_aside)} at {level.name}" for level in result.levels if level.set_aside]
    return f"{series(counts)}. The laboratory's record gives the reasons." if counts else ""


def method(result: GeneratorCalibration) -> Iterator[str]:
    """Yield the paragraphs of the method."""
    standard, words, settings = result._definitions, result.particulars.words, result.settings
    if recorded := [level for level in result.levels if level.shots]:
        fewest, most = (pick(len(level.shots) for level in recorded) for pick in (min, max))
        shots = (
            f"{fewest} to " * (fewest < most)
            + f"{most} {standard.words.shot}{'s were' if most > 1 else ' was'}"
        )
        yield words("recording", shots=shots, chain=_chains(result, recorded), definitions=standard.method)
        yield _oscilloscope(result, recorded)
    coverage = (
        f"k is from Student's t, for a coverage probability of {100 * settings['coverage']:g} %."
        if settings["coverage"]
        else "For a normal distribution, k = 2 gives a coverage probability of about 95 %."
    )
    yield words("uncertainty", coverage=coverage)
    if any(level.verdict for level in result.levels):
        yield words("limits", specification=standard.name, standing=standard.checked)
        yield f"{words('rule')}: {decision_rule(result)}"


def decision_rule(result: GeneratorCalibration) -> str:
    rule = rule_in_words(result.settings["decision_rule"], result.settings["guard_band"])
    return result.particulars.words("decision_rule", rule=rule)


def _chains(result: GeneratorCalibration, levels: Sequence[Level]) -> str:
    factor = FACTORS[result._definitions.unit]
    alike: dict[float, list[Level]] = {}
    for level in levels:
        alike.setdefault(getattr(level, factor.key), []).append(level)
    values = [
        (si(value, factor.unit, 6) if factor.unit else f"{value:.6g}:1")
        + f" ({', '.join(level.name for level in own)})" * (len(alike) > 1)
        for value, own in alike.items()
    ]
    return f"a {factor.words if factor.unit else 'divider or probe'} of {series(values)}"


def _oscilloscope(result: GeneratorCalibration, levels: Sequence[Level]) -> str:
    if result.settings["correct"]:
        return "Each record was corrected for the oscilloscope's response, and U holds what is left."
    plain = "The records were not corrected for the oscilloscope."
    if not (scoped := [level for level in levels if level.scope]):
        return plain
    pulses = " or ".join(_PULSES[own] for own in dict.fromkeys(result._scope_pulses.values()))
    where = "" if len(scoped) == len(levels) else f" at {series([level.name for level in scoped])}"
    return f"{plain} Its effect on {pulses} is in U{where}."


def notes(result: GeneratorCalibration, rows: Sequence[tuple[Level, Measured]]) -> Iterator[str]:
    """Yield what is to be known of one quantity's table."""
    standings = list(dict.fromkeys(STANDINGS[own.standing] for _, own in rows if own.standing))
    if standings:
        yield f"{result.particulars.words('tolerance')}: {series(standings)}."
    if rows[0][1].metric.per:
        yield "U is in percentage points."
    if any(own.at_cmc for _, own in rows):
        yield "† " + result.particulars.words("cmc")
    if any(own.incomplete for _, own in rows):
        yield INCOMPLETE
    if thin := [
        f"{100 * own.budget.coverage:.0f} % at {level.name}"
        for level, own in rows
        if own.budget and covers_too_little(own)
    ]:
        yield f"With the few degrees of freedom, k = 2 covers only {series(thin)}."
    if dominated := [level.name for level, own in rows if is_dominated(own)]:
        yield f"At {series(dominated)}, one bounded input dominates, so U covers more than is stated."
