"""Calibrate a pulse generator: recorded shots in, verdicts and a certificate out."""

from collections.abc import Iterator, Sequence
from typing import Any

from scopedyn.core.origin import gathered, merged
from scopedyn.core.remarks import Remark
from scopedyn.loaders.generator_job import AS_FOUND, GeneratorJob
from scopedyn.loaders.particulars import CertifiedJob
from scopedyn.loaders.text import PathLike
from scopedyn.procedures.generator import remarks
from scopedyn.procedures.generator.gaps import gaps_of
from scopedyn.procedures.generator.procedure import Procedure
from scopedyn.procedures.generator.result import GeneratorCalibration, Level, at_stage, last_stage, verdict_of
from scopedyn.procedures.generator.shots import ShotReader
from scopedyn.procedures.recordings.measurement import METHOD
from scopedyn.pulses.standard import Standard
from scopedyn.uncertainty.montecarlo import Progress


def calibrate(job: PathLike, *, progress: Progress | None = None) -> GeneratorCalibration:
    """Run a job file. The result's `save` writes the certificate. `progress(done, total)` counts files."""
    run = Procedure(job)
    standard, particulars, certified = run.standard, run.particulars, run.certified
    reader = ShotReader(run)
    recorded = reader.read(progress)
    levels, origins = [], [run.origin]
    for index, shots in enumerate(recorded):
        share = run.share(index, shots.records)
        levels.append(run.level(index, shots.groups, share, shots.set_aside))
        origins += [share.origin] if share else []
    origins += [
        own.budget.budget.origin for level in levels for own in level.quantities.values() if own.budget
    ]
    origins += [shot.record.origin for level in levels for shot in level.shots]
    origin = merged(*origins, *(own for level in recorded for own in level.origins))

    gaps = tuple(gaps_of(standard, levels, particulars))
    incomplete = any(own.incomplete for level in levels for own in level.quantities.values())
    missing = particulars.missing if certified else ()
    lacking = (Remark("open_gap", f"{gap.text} {gap.remedy}.") for gap in gaps if not gap.accepted)
    said = (
        *(particulars.warnings_with(gaps) if certified else lacking),
        *remarks.warnings(run.rules, levels),
        *reader.warnings,
        *origin.warnings,
    )
    was_found = any(level.stage == AS_FOUND for level in levels)
    return GeneratorCalibration(
        verdict=verdict_of(level.verdict for level in at_stage(levels, last_stage(levels))),
        verdict_as_found=verdict_of(level.verdict for level in at_stage(levels, AS_FOUND))
        if was_found
        else None,
        draft=bool(missing) or not all(gap.accepted for gap in gaps) if certified else incomplete,
        incomplete=incomplete,
        missing=missing,
        gaps=gaps,
        standard=standard if certified else None,
        levels=tuple(levels),
        particulars=particulars,
        _definitions=standard,
        _scope_pulses={own.written: own.pulse for own in run.setups.scopes.values()},
        warnings=tuple(dict.fromkeys(said)),
        assumptions=(
            standard.method,
            *METHOD,
            *standard.probe,
            *_assumptions(levels),
            *run.setups.notes,
            *gathered(origin.notes),
        ),
        settings=_settings(run.options, standard),
        inputs=origin.files,
    )


def _assumptions(levels: Sequence[Level]) -> Iterator[Remark]:
    yield Remark("inputs_uncorrelated", "A budget's rows are uncorrelated unless it says otherwise.")
    if any(own.metric.per for level in levels for own in level.metrics.values()):
        text = "For a metric that is itself in percent, every row in percent, and U, are percentage points."
        yield Remark("percentage_points", text)
    if len({level.stage is None for level in levels}) > 1:
        yield Remark("stage_assumed", "A level without a stage counts both as found and as left.")


def _settings(options: GeneratorJob, standard: Standard) -> dict[str, Any]:
    budgets = {
        name: own.file + (f", sheet {own.sheet}" if own.sheet else "")
        for name, own in options.budgets.items()
    }
    settings = options.model_dump(exclude={*CertifiedJob.model_fields, "levels"})
    return settings | {"budgets": dict.fromkeys(standard.metrics.listed) | budgets}
