"""The oscilloscope's rows in a generator's budgets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scopedyn.core.origin import Origin, merged
from scopedyn.core.units import si
from scopedyn.loaders.generator_job import GeneratorJob
from scopedyn.loaders.jobs import JobFile
from scopedyn.procedures.oscilloscope.characterisation import characterised
from scopedyn.procedures.oscilloscope.contribution import (
    DEVIATION,
    Contribution,
    Term,
    is_stored,
    scope_contribution,
)
from scopedyn.procedures.oscilloscope.scope import Scope, load_scope
from scopedyn.procedures.oscilloscope.stimulus import Stimulus, modelled, recorded, stimulus_of
from scopedyn.procedures.recordings.measurement import correction_assumptions
from scopedyn.procedures.recordings.record import Record
from scopedyn.propagation.correction import Corrector
from scopedyn.pulses.current import network_current
from scopedyn.pulses.limits import Standard
from scopedyn.pulses.metrics import READOUTS

_CORRECTION = {
    "from_data": ("calibration data", "normal"),
    "from_model": ("phase and continuation", "rectangular"),
    "regularisation_bias": ("regularisation", "normal"),
}


@dataclass(frozen=True, eq=False)
class JobScope:
    """The oscilloscope that a job names."""

    job: JobFile[GeneratorJob]
    standard: Standard | None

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
            Corrector(self.model.bench, self.model.errors)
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
            note = Origin(notes=("The pulse is each level's mean one, as this oscilloscope recorded it.",))
            own = self._through(self.model, recorded(self.model, [r.pulse for r in records], "A", note))
        if not own.corrected:
            return own
        # The scope file says that its user corrects for the deviation, but these readings are not corrected.
        terms = {
            name: (Term(f"Oscilloscope: {DEVIATION}", abs(own.deviation_percent[name])), *rows)
            for name, rows in own.terms.items()
        }
        kept = tuple(note for note in own.origin.notes if "declared corrected" not in note)
        return replace(own, terms=terms, corrected=False, origin=replace(own.origin, notes=kept))

    @cached_property
    def _on_ideal(self) -> Contribution:
        readouts = self.standard.readouts if self.standard else READOUTS
        if self.model:
            return self._through(self.model, self._ideal_pulse(self.model, readouts))
        stored = scope_contribution(
            self.job.path(self.job.content.scope or ""), method=self.job.content.scope_method
        )
        if not np.allclose(stored.readouts, readouts, rtol=1e-9, atol=0):
            cause = "the stored result is for other read-out times than this standard's"
            raise self.job.error(cause, "Name the scope file (.toml) instead.", "scope")
        return stored

    def _ideal_pulse(self, scope: Scope, readouts: tuple[float, float]) -> Stimulus:
        if not self.standard or readouts == READOUTS or scope.options.pulse is not None:
            return stimulus_of(scope, readouts)
        peak, early, late = (
            getattr(self.standard.limits.get(name), "nominal", 0) for name in ("peak", "i30", "i60")
        )
        if not peak > early > late > 0:
            cause = "these limits give no falling pulse to send through the oscilloscope"
            raise self.job.error(
                cause, "Give limits for peak, i30 and i60, or a pulse in the scope file.", "standard"
            )
        note = "The pulse has the IEC 61000-4-2 edge, and a tail through the standard's nominal currents."
        return modelled(scope, network_current(peak, readouts, (early, late)), note, readouts)

    def _through(self, scope: Scope, stimulus: Stimulus) -> Contribution:
        result, given = characterised(scope, stimulus), self.job.content.transfer_impedance
        own = scope_contribution(result, method=self.job.content.scope_method)
        if (
            result.chain
            and scope.bench.source == "current"
            and abs(result.chain.transfer_impedance / given - 1) > 0.02
        ):
            warning = (
                "The chain's files give a transfer impedance of"
                f" {si(result.chain.transfer_impedance, 'ohm')}, but the job has {si(given, 'ohm')}."
            )
            return replace(own, origin=merged(own.origin, Origin(warnings=(warning,))))
        return own


def _of_digitiser(contribution: Contribution, metric: str) -> list[Term]:
    return [term for term in contribution.terms[metric] if term.source.endswith(("sampling", "quantisation"))]


def _of_correction(records: Sequence[Record], metric: str) -> list[Term]:
    """The correction's errors are the same in every shot, so their mean is that of the mean."""
    terms = []
    for part, (source, distribution) in _CORRECTION.items():
        sizes: list[Mapping[str, float | None]] = [getattr(record.correction, part) for record in records]
        pairs = [(own[metric], record.values()[metric]) for own, record in zip(sizes, records, strict=True)]
        if shares := [abs(size / value) for size, value in pairs if size is not None and value]:
            terms.append(Term(f"Oscilloscope: {source}", 100 * float(np.mean(shares)), distribution))
    return terms
