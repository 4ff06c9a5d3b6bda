"""The oscilloscope's rows in a generator's budgets."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.units import si
from scopedyn.core.wording import series
from scopedyn.loaders.generator_job import GeneratorJob
from scopedyn.loaders.jobs import JobFile
from scopedyn.procedures.generator.terms import by_rate, mean_of, of_correction, with_smoothing
from scopedyn.procedures.oscilloscope.contribution import (
    Contribution,
    contribution_of,
    is_stored,
    scope_contribution,
)
from scopedyn.procedures.oscilloscope.correction import correction_assumptions
from scopedyn.procedures.oscilloscope.scope import Scope, load_scope
from scopedyn.procedures.oscilloscope.stimulus import recorded, restored, stimulus_of
from scopedyn.procedures.recordings.record import Record
from scopedyn.propagation.chain import transfer_impedance
from scopedyn.propagation.correction import Corrector
from scopedyn.pulses.ringing import ringing_of
from scopedyn.pulses.standard import Standard

# The kinds of row that the fields of a record's correction give.
_REGULARISATION = {"regularisation_bias": "regularisation"}
_CORRECTION = {"from_data": "calibration", "from_model": "unknowns"} | _REGULARISATION
_PAPERS = ("sampling", "quantisation")
# Ringing of this share of the peak is worth a warning, where U does not hold it.
_RINGS = 0.02
# An edge that is this many times longer or shorter than a model's is that of another pulse.
_UNLIKE = 1.5


def identity_of(path: Path) -> str:
    """Return what is the same for one file, however a job spells its path."""
    return os.path.normcase(os.path.realpath(path))


@dataclass(frozen=True, eq=False)
class JobScope:
    """An oscilloscope that a job names as `written`, at the place `keys`."""

    job: JobFile[GeneratorJob]
    standard: Standard
    written: str
    keys: tuple[str | int, ...] = ("scope",)
    # Each kind of warning as the first level gave it. Other levels would only repeat it with other digits.
    _told: dict[str, list[Remark]] = field(default_factory=dict, repr=False)

    @cached_property
    def instrument(self) -> str:
        return identity_of(self.job.path(self.written))

    @cached_property
    def model(self) -> Scope | None:
        """The scope with its calibration data, or None for a stored result."""
        options, path = self.job.content, self.job.path(self.written)
        if is_stored(path):
            if options.correct or options.scope_pulse in ("own", "mean"):
                cause = "a stored result lacks the calibration data that a correction or a mean pulse needs"
                raise self.job.error(cause, "Name the scope file (.toml) instead.", *self.keys)
            return None
        scope = load_scope(path)
        # Whatever the scope file says, these readings are corrected only if the job corrects them.
        return replace(
            scope, options=scope.options.model_copy(update={"trials": None, "corrected": options.correct})
        )

    @property
    def pulse(self) -> str:
        """The pulse that the oscilloscope is evaluated on: "own", "mean" or "ideal"."""
        return self.job.content.scope_pulse or ("own" if self.model else "ideal")

    @cached_property
    def corrector(self) -> Corrector | None:
        scope = self.model if self.job.content.correct else None
        return Corrector(scope.bench, scope.errors, self.standard) if scope else None

    def contribution(self, records: Sequence[Record], impedance: float | None) -> Contribution:
        """Return the rows for one level's records, which were taken through a transfer `impedance`."""
        own = mean_of([(len(alike), self._once(self._of_alike(alike))) for alike in by_rate(records)])
        own = own.without({"probe", *(_PAPERS if self.job.content.digitiser == "records" else ())})
        return replace(own, origin=merged(own.origin, Origin(warnings=tuple(self._of_chain(impedance)))))

    def _of_alike(self, records: Sequence[Record]) -> Contribution:
        options, scope = self.job.content, self.model
        pulses, unit = [record.as_recorded for record in records], records[0].unit
        if scope and self.pulse == "own":
            stimulus = restored(scope, self.standard, pulses, unit)
            own = with_smoothing(contribution_of(scope, stimulus, options.scope_method), records)
        elif scope and self.pulse == "mean" and not options.correct:
            note = Remark("pulse", "The pulse is each level's mean one, as this oscilloscope recorded it.")
            stimulus = recorded(scope, self.standard, pulses, unit, Origin(notes=(note,)))
            own = contribution_of(scope, stimulus, options.scope_method)
        else:
            own, unlike = self._on_ideal, () if options.correct else tuple(self._unlike_model(records))
            own = replace(own, origin=merged(own.origin, Origin(warnings=unlike)))
        own = self._with_small_levels(own, records)
        return self._corrected(own, scope, records) if scope and options.correct else own

    def _with_small_levels(self, own: Contribution, records: Sequence[Record]) -> Contribution:
        """Give a level that is too near zero for relative figures the model pulse's, in absolute size."""
        values = {name: [record.metrics[name] for record in records] for name in own.nominal}
        means = {name: abs(np.array(each, dtype=float).mean()) for name, each in values.items()}
        levels = [metric for metric in self.standard.metrics.present if metric.is_level]
        small = [metric for metric in levels if metric.name not in own.terms and means[metric.name] > 0]
        if not (small and self.standard.pulse and levels[0].name in own.terms):
            return own
        model, terms, top = self._on_ideal, dict(own.terms), levels[0].name
        for name in (metric.name for metric in small if metric.name in model.terms):
            factor = (model.nominal[name] or 0.0) / (model.nominal[top] or 1.0) * means[top] / means[name]
            terms[name] = tuple(
                replace(t, standard_percent=factor * t.standard_percent) for t in model.terms[name]
            )
        text = (
            f"The shots have next to no {series([metric.words for metric in small])}, so the oscilloscope's"
            " share there is that for a model pulse as high."
        )
        said = (
            *(one for one in own.origin.warnings if one.code != "short_record"),
            Remark("small_level", text),
        )
        return replace(own, terms=terms, origin=replace(own.origin, warnings=said))

    def _once(self, own: Contribution) -> Contribution:
        for code in {warning.code for warning in own.origin.warnings}:
            self._told.setdefault(code, [text for text in own.origin.warnings if text.code == code])
        told = (text for warning in own.origin.warnings for text in self._told[warning.code])
        return replace(own, origin=replace(own.origin, warnings=tuple(dict.fromkeys(told))))

    @cached_property
    def _on_ideal(self) -> Contribution:
        method, standard = self.job.content.scope_method, self.standard
        if self.model:
            return contribution_of(self.model, stimulus_of(self.model, standard), method)
        stored = scope_contribution(self.job.path(self.written), method=method, uncorrected=True)
        if (
            standard.metrics.listed.keys() ^ stored.nominal.keys()
            or len(stored.readouts) != len(standard.readouts)
            or not np.allclose(stored.readouts, standard.readouts, rtol=1e-9, atol=0)
        ):
            cause = "the stored result is for other metrics or read-out times than this standard's"
        elif stored.limits_bandwidth != standard.limits_bandwidth:
            cause = "the stored result is for limits with another limits_bandwidth than this standard's"
        else:
            return stored
        raise self.job.error(cause, "Name the scope file (.toml) instead.", *self.keys)

    def _of_chain(self, impedance: float | None) -> Iterator[Remark]:
        bench = self.model.bench if self.model else None
        if bench and bench.links and impedance and bench.source == "current":
            found = bench.transfer_impedance or transfer_impedance(bench.links)
            if abs(found / impedance - 1) > 0.02:
                yield Remark(
                    "transfer_impedance_differs",
                    f"The chain's files give a transfer impedance of {si(found, 'ohm')}, but the job has"
                    f" {si(impedance, 'ohm')}.",
                )

    def _corrected(self, own: Contribution, scope: Scope, records: Sequence[Record]) -> Contribution:
        """Return the rows for corrected records. With a model pulse, those are each record's own."""
        parts = _REGULARISATION if self.pulse == "own" else _CORRECTION
        terms = {
            name: (
                *(row for row in rows if self.pulse == "own" and row.kind not in _PAPERS),
                *of_correction(records, name, parts),
                *(row for row in rows if row.kind in _PAPERS),
            )
            for name, rows in own.terms.items()
        }
        said = correction_assumptions(scope)
        left_out = {note.code for note in said} | (set() if self.pulse == "own" else {"pulse"})
        notes = (*said, *(note for note in own.origin.notes if note.code not in left_out))
        return replace(own, terms=terms, origin=replace(own.origin, notes=notes))

    def _unlike_model(self, records: Sequence[Record]) -> Iterator[Remark]:
        """Yield what the shots have, and the pulse that the oscilloscope was evaluated on has not."""
        remedy = "Leave scope_pulse out" if self.model else "Name the scope file (.toml) in the job"
        edge, rise = self.standard.metrics.edge, float(np.mean([own.pulse.measured.rise for own in records]))
        if (model := self._on_ideal.nominal[edge.name]) and not 1 / _UNLIKE < rise / model < _UNLIKE:
            yield Remark(
                "unlike_pulse",
                f"The shots' {edge.words} is {si(rise, 's', 2)}, but the oscilloscope's share of U is for a"
                f" pulse with {si(model, 's', 2)}. {remedy}.",
            )
        size, frequency = ringing_of([record.pulse for record in records])
        if size >= _RINGS:
            yield Remark(
                "ringing_not_in_u",
                f"The shots ring by about {100 * size:.0f} % of the peak, near {si(frequency, 'Hz', 2)}. U"
                f" does not hold what the oscilloscope does to that, as it is for a model pulse. {remedy}.",
            )
