"""Calibrate an ESD generator: recorded shots in, verdicts and a certificate out."""

import re

from scopedyn.core.errors import InputError, quoted, suggestion
from scopedyn.core.origin import Origin, gathered, merged
from scopedyn.core.units import quantity, split_quantity
from scopedyn.loaders.budgets.files import BudgetFile, BudgetReader
from scopedyn.loaders.generator_job import GeneratorJob
from scopedyn.loaders.jobs import JobFile, read_job
from scopedyn.loaders.scope.stated import without_k
from scopedyn.loaders.standards.files import load_standard, names_own_file
from scopedyn.loaders.text import PathLike
from scopedyn.procedures.generator import remarks
from scopedyn.procedures.generator.level import Rules
from scopedyn.procedures.generator.result import GeneratorCalibration
from scopedyn.procedures.generator.scope import JobScope
from scopedyn.procedures.generator.shots import ShotReader
from scopedyn.procedures.oscilloscope.rows import scope_rows
from scopedyn.procedures.recordings.measurement import METHOD
from scopedyn.procedures.recordings.record import measure_record
from scopedyn.pulses.standard import Standard
from scopedyn.uncertainty.conformity import worst
from scopedyn.uncertainty.montecarlo import Progress
from scopedyn.uncertainty.rows import Row


def calibrate(job: PathLike, *, progress: Progress | None = None) -> GeneratorCalibration:
    """Run a job file. The result's `save` writes the certificate. `progress(done, total)` counts files."""
    file = read_job(job, GeneratorJob)
    options = file.content
    standard, standard_origin = _standard(file)
    transfer_row, transfer_origin = _transfer_impedance(file)
    rules = Rules(options, standard, _lab_budgets(file, standard), transfer_row)
    scope = _scope(file, standard)
    corrector = scope.corrector() if scope else None
    judged = bool(standard.limits)

    reader = ShotReader(
        file,
        standard,
        lambda own: measure_record(own, options.transfer_impedance, standard.metrics, corrector),
    )
    levels, origins = [], [file.origin, standard_origin, transfer_origin]
    for level, groups in zip(options.levels, reader.read(progress), strict=True):
        records = [record for own in groups.values() for record in own]
        contribution = scope.contribution(records) if scope else None
        levels.append(rules.level(level.voltage, groups, contribution))
        origins += [contribution.origin] if contribution else []
    origins += [m.budget.budget.origin for level in levels for m in level.metrics.values() if m.budget]
    origin = merged(*origins, *(shot.record.origin for level in levels for shot in level.shots))

    particulars = options.particulars()
    incomplete = any(measured.incomplete for level in levels for measured in level.metrics.values())
    missing = particulars.missing if judged else ()
    said = (*remarks.warnings(rules, levels), *reader.warnings, *origin.warnings)
    return GeneratorCalibration(
        verdict=worst(level.verdict for level in levels if level.verdict) if judged else None,
        draft=bool(missing) or incomplete,
        incomplete=incomplete,
        missing=missing,
        standard=standard if judged else None,
        levels=tuple(levels),
        particulars=particulars,
        _method=tuple(remarks.method(rules, levels)),
        warnings=(*dict.fromkeys(said), *(particulars.warnings if judged else ())),
        assumptions=(
            standard.method,
            *METHOD,
            "A budget's rows are uncorrelated unless it says otherwise.",
            *gathered(origin.notes),
        ),
        settings=options.model_dump(exclude={*vars(particulars), "levels"})
        | {"budgets": dict.fromkeys(standard.metrics.listed) | options.budgets},
        inputs=origin.files,
    )


def _standard(job: JobFile[GeneratorJob]) -> tuple[Standard, Origin]:
    name = job.content.standard
    if name is None and not any(level.groups for level in job.content.levels):
        remedy = 'Add standard = "iec61000-4-2:2008", or standard = "none" for a study without limits.'
        raise job.error("this key is missing", remedy, "standard")
    if name is None or name.casefold() == "none":
        return load_standard(None)
    if names_own_file(name):
        return load_standard(job.path(name))
    try:
        return load_standard(name)
    except InputError as error:
        raise job.error(error.cause, error.remedy, "standard") from None


def _transfer_impedance(job: JobFile[GeneratorJob]) -> tuple[Row | None, Origin]:
    options = job.content
    if options.transfer_impedance_uncertainty is None:
        return None, Origin()
    written, own_k = without_k(options.transfer_impedance_uncertainty)
    k = options.transfer_impedance_k or own_k
    try:
        value, unit = split_quantity(written)
        percent = value if unit == "%" else 100 * quantity(written, "ohm") / options.transfer_impedance
        if not 0 <= percent < 50:
            raise InputError(f"{percent:.3g} % is no usable uncertainty", 'Write it as "0.5 %" or "1 mohm".')
    except InputError as error:
        raise job.error(error.cause, error.remedy, "transfer_impedance_uncertainty") from None
    note = (
        "No k is stated for the transfer impedance's uncertainty, so k = 1 was taken, the cautious reading."
    )
    return Row("Transfer impedance", percent, "%", k or 1.0), Origin(notes=() if k else (note,))


def _lab_budgets(job: JobFile[GeneratorJob], standard: Standard) -> dict[str, BudgetFile]:
    budgets = {}
    for key, name in job.content.budgets.items():
        metric = re.sub("[- ]", "_", key.casefold())
        if metric not in standard.metrics.listed or metric in budgets:
            cause = f"{quoted(key)} is {'given twice' if metric in budgets else 'not a known key'}"
            raise job.error(cause, suggestion(metric, standard.metrics.listed), "budgets", key)
        budgets[metric] = BudgetReader(scope_rows, metric, job.content.scope_method).read(job.path(name))
    return budgets


def _scope(job: JobFile[GeneratorJob], standard: Standard) -> JobScope | None:
    options = job.content
    if options.scope is None and (options.correct or options.scope_pulse in ("own", "mean")):
        key = "correct" if options.correct else "scope_pulse"
        raise job.error("this needs the oscilloscope's calibration", 'Add scope = "scope.toml".', key)
    if options.correct and options.scope_method == "envelope":
        raise job.error("the envelope method has no correction", "Leave out one of the two.", "scope_method")
    return (
        None if options.scope is None else JobScope(job, standard, options.scope, options.transfer_impedance)
    )
