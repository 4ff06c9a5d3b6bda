"""A generator's calibration as data: a digital certificate, and its budgets as a GTC archive."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from scopedyn.core.errors import InputError
from scopedyn.loaders.generator_job import AS_FOUND, AS_LEFT
from scopedyn.procedures.generator.remarks import covers_too_little
from scopedyn.procedures.generator.result import VOLTAGE, GeneratorCalibration, Level, Measured
from scopedyn.reports.digital import Column, Conformity, Measurement, Outcome, Statement, Uncertainty
from scopedyn.reports.layouts.certificate import limitations, place_of
from scopedyn.reports.layouts.generator import sentences
from scopedyn.reports.layouts.generator.stated import quantities, stated
from scopedyn.reports.layouts.parts import marks
from scopedyn.reports.render.dcc import as_dcc
from scopedyn.reports.render.gtc import as_gtc
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.evaluation import Evaluation, evaluate
from scopedyn.uncertainty.rows import Row
from scopedyn.uncertainty.units import Amount

_STATUS = {AS_FOUND: "beforeAdjustment", AS_LEFT: "afterAdjustment"}
_Entries = Sequence[tuple[Level, Measured]]


def as_archive(result: GeneratorCalibration) -> bytes:
    """Return each quantity at each level, with the value and the u of result.json."""
    found = [(level, name, own) for level in result.levels for name, own in level.quantities.items()]
    numbers = {
        f"{level.name} {name}": _as_stated(level, own, own.budget) for level, name, own in found if own.budget
    }
    if not numbers:
        raise InputError("no metric has a budget to archive", "Add [budgets] to the job.")
    return as_gtc(numbers, units={own.shown_in: own.unit for _, _, own in found})


def _as_stated(level: Level, own: Measured, budget: Evaluation) -> Evaluation:
    """Return a budget with one more input, where that is needed to bring it up to the CMC."""
    if not (own.at_cmc and own.standard):
        return budget
    rest = math.sqrt(max((own.scale * own.standard) ** 2 - budget.combined**2, 0.0))
    row = Row(f"Up to the CMC: {own.metric.words} at {level.name}", rest, own.shown_in, kind="cmc")
    estimate = Amount(own.scale * own.mean, own.shown_in)
    return evaluate(Budget(budget.name, [budget.budget, row], estimate=estimate, unit=own.shown_in))


def as_certificate(result: GeneratorCalibration) -> bytes:
    if result.standard is None:
        raise InputError("a study is no certificate", "Name a standard in the job, or leave out --dcc.")
    measurements = []
    for stage in sorted({level.stage or "" for level in result.levels}, key=lambda own: own or "~"):
        outcomes = [
            outcome
            for name, entries in quantities(result).items()
            for outcome in _outcomes(result, name, [own for own in entries if (own[0].stage or "") == stage])
        ]
        name = ", ".join(filter(None, [sentences.subject(result), stage]))
        measurements.append(
            Measurement(name, outcomes, _STATUS.get(stage, ""), sentences.stage_name(result, stage))
        )
    return as_dcc(
        result.particulars,
        item=sentences.capital(result.standard.words.generator),
        norm=result.standard.name,
        method=list(sentences.method(result)),
        statements=list(_statements(result)),
        measurements=measurements,
    )


def _statements(result: GeneratorCalibration) -> Iterator[Statement]:
    words = result.particulars.words
    for mark in ["DRAFT"] * result.draft + marks(result):
        yield Statement("Status", mark)
    # A program that takes the first statement of conformity gets that of the last stage.
    for stage in reversed(sentences.stages(result)):
        verdict, text = sentences.statement(result, stage)
        rule = sentences.decision_rule(result) if verdict else ""
        yield Statement(", ".join(filter(None, [words("conformity"), stage])), text, verdict, rule)
    facts = {
        "not_measured": sentences.not_measured(result),
        "not_plain": "; ".join(sentences.doubts(result)),
        "set_aside": sentences.set_aside(result),
        "place": place_of(result.particulars),
    }
    yield from (Statement(words(key), text) for key, text in facts.items() if text)
    yield from (Statement("Limitation", text) for text in limitations(result.particulars, result.gaps))


def _outcomes(result: GeneratorCalibration, name: str, entries: _Entries) -> Iterator[Outcome]:
    """Yield a quantity's table. A column can have no holes, so levels that differ in kind stand apart."""
    alike: dict[object, list[tuple[Level, Measured]]] = {}
    for level, own in entries:
        several = name != VOLTAGE or own.standard_deviation is not None
        alike.setdefault((several, *map(bool, vars(stated(own)).values())), []).append((level, own))
    for rows in alike.values():
        notes = " ".join(sentences.notes(result, rows))
        yield Outcome(name, rows[0][1].label, list(_columns(result, name, rows)), notes)


def _columns(result: GeneratorCalibration, name: str, rows: _Entries) -> Iterator[Column]:
    words, first, figures = result.particulars.words, rows[0][1], [stated(own) for _, own in rows]

    def column(key: str, ref_type: str = "") -> Iterator[Column]:
        if all(values := [getattr(own, key) for own in figures]):
            yield Column(words(key), values, first.shown_in, ref_type)

    settings = [f"{Decimal(f'{level.voltage:.12g}'):f}" for level, _ in rows]
    yield Column(words("level"), settings, "V", "basic_tableIndex0 basic_calibrationValue")
    uncertainty = conformity = None
    if figures[0].expanded:
        covered = [_coverage(result, own) for _, own in rows]
        uncertainty = Uncertainty([own.expanded for own in figures], [own.k for own in figures], covered)
    if first.verdict:
        limits = [
            *column("lower", "basic_toleranceLimitLower"),
            *column("upper", "basic_toleranceLimitUpper"),
        ]
        conformity = Conformity([own.verdict or "" for _, own in rows], [*limits, *_acceptance(result, rows)])
    mean = next(column("mean", "basic_measuredValue"))
    yield replace(mean, uncertainty=uncertainty, conformity=conformity)
    if name != VOLTAGE:
        yield Column(words("shots"), [str(len(level.shots)) for level, _ in rows], "")
    if name != VOLTAGE or first.standard_deviation is not None:
        yield from (*column("lowest"), *column("highest"))
    yield from column("nominal", "basic_referenceValue")


def _coverage(result: GeneratorCalibration, own: Measured) -> str:
    if own.budget and covers_too_little(own):
        return f"{own.budget.coverage:.2f}"
    return f"{result.settings['coverage'] or 0.95:g}"


def _acceptance(result: GeneratorCalibration, rows: _Entries) -> Iterator[Column]:
    """Yield the limits moved in by the guard band, from the figures as they are stated."""
    figures, band = [stated(own) for _, own in rows], Decimal(f"{result.settings['guard_band']:g}")
    if result.settings["decision_rule"] == "guarded" and figures[0].expanded:
        for side, sign in (("lower", 1), ("upper", -1)):
            if getattr(figures[0], side):
                moved = [Decimal(getattr(own, side)) + sign * band * Decimal(own.expanded) for own in figures]
                values, name = [f"{own:f}" for own in moved], f"{side.capitalize()} acceptance limit"
                yield Column(name, values, rows[0][1].shown_in, f"basic_acceptanceLimit{side.capitalize()}")
