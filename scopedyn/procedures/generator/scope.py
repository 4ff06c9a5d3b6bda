"""The oscilloscope's rows in a generator's budgets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark, coded
from scopedyn.core.units import si
from scopedyn.loaders.generator_job import GeneratorJob
from scopedyn.loaders.jobs import JobFile
from scopedyn.procedures.oscilloscope.contribution import (
    Contribution,
    Term,
    is_stored,
    scope_contribution,
)
from scopedyn.procedures.oscilloscope.correction import correction_assumptions
from scopedyn.procedures.oscilloscope.evaluation import characterised
from scopedyn.procedures.oscilloscope.scope import Scope, load_scope
from scopedyn.procedures.oscilloscope.stimulus import Stimulus, recorded, stimulus_of
from scopedyn.procedures.recordings.record import Record
from scopedyn.propagation.correction import Corrector
from scopedyn.pulses.standard import Standard

_CORRECTION = {"from_data": "calibration", "from_model": "model", "regularisation_bias": "regularisation"}


@dataclass(frozen=True, eq=False)
class JobScope:
    """The oscilloscope that a job names."""

    job: JobFile[GeneratorJob]
    standard: Standard

    @cached_property
    def model(self) -> Scope | None:
        """The scope with its calibration data, or None for a stored result."""
        options = self.job.content
        path = self.job.path(options.scope or "")
        if is_stored(path):
            if options.correct or options.scope_pulse == "mean":
                cause = "a stored result lacks the calibration data that a correction or a mean pulse needs"
                raise self.job.error(cause, "Name the scope file (.toml) instead.", "scope")
            return None
        scope = load_scope(path)
        scope.agreed_impedance(options.transfer_impedance)
        return replace(scope, options=scope.options.model_copy(update={"trials": None}))

    def corrector(self) -> Corrector | None:
        return (
            Corrector(self.model.bench, self.model.errors, self.standard)
            if self.job.content.correct and self.model
            else None
        )

    def contribution(self, records: Sequence[Record]) -> Contribution:
        """Return the rows for one level's records."""
        options, own = self.job.content, self._on_ideal
        if options.correct and self.model:
            terms = {name: (*_of_correction(records, name), *_of_digitiser(own, name)) for name in own.terms}
            notes = Origin(own.origin.files, tuple(correction_assumptions(self.model)), own.origin.warnings)
            return replace(own, terms=terms, origin=notes)
        if options.scope_pulse == "mean" and self.model:
            note = Origin(
                notes=(
                    Remark("pulse", "The pulse is each level's mean one, as this oscilloscope recorded it."),
                )
            )
            own = self._through(
                self.model, recorded(self.model, self.standard, [r.pulse for r in records], "A", note)
            )
        if not own.corrected:
            return own
        # The scope file says that its user corrects for the deviation, but these readings are not corrected.
        terms = {
            name: (Term.of("deviation", own.deviation_percent[name]), *rows)
            for name, rows in own.terms.items()
        }
        kept = tuple(note for note in own.origin.notes if coded(note).code != "declared_corrected")
        return replace(own, terms=terms, corrected=False, origin=replace(own.origin, notes=kept))

    @cached_property
    def _on_ideal(self) -> Contribution:
        readouts = self.standard.readouts
        if self.model:
            return self._through(self.model, stimulus_of(self.model, self.standard))
        stored = scope_contribution(
            self.job.path(self.job.content.scope or ""), method=self.job.content.scope_method
        )
        if len(stored.readouts) != len(readouts) or not np.allclose(
            stored.readouts, readouts, rtol=1e-9, atol=0
        ):
            cause = "the stored result is for other read-out times than this standard's"
            raise self.job.error(cause, "Name the scope file (.toml) instead.", "scope")
        return stored

    def _through(self, scope: Scope, stimulus: Stimulus) -> Contribution:
        result, given = characterised(scope, stimulus), self.job.content.transfer_impedance
        own = scope_contribution(result, method=self.job.content.scope_method)
        if (
            result.chain
            and scope.bench.source == "current"
            and abs(result.chain.transfer_impedance / given - 1) > 0.02
        ):
            warning = Remark(
                "transfer_impedance_differs",
                "The chain's files give a transfer impedance of"
                f" {si(result.chain.transfer_impedance, 'ohm')}, but the job has {si(given, 'ohm')}.",
            )
            return replace(own, origin=merged(own.origin, Origin(warnings=(warning,))))
        return own


def _of_digitiser(contribution: Contribution, metric: str) -> list[Term]:
    return [term for term in contribution.terms[metric] if term.kind in ("sampling", "quantisation")]


def _of_correction(records: Sequence[Record], metric: str) -> list[Term]:
    """The correction's errors are the same in every shot, so their mean is that of the mean."""
    terms = []
    for part, kind in _CORRECTION.items():
        sizes: list[Mapping[str, float | None]] = [getattr(record.correction, part) for record in records]
        pairs = [(own[metric], record.metrics[metric]) for own, record in zip(sizes, records, strict=True)]
        if shares := [abs(size / value) for size, value in pairs if size is not None and value]:
            terms.append(Term.of(kind, 100 * float(np.mean(shares))))
    return terms
