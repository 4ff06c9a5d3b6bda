"""The oscilloscope's rows in a generator's budgets."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.units import si
from scopedyn.loaders.generator_job import GeneratorJob
from scopedyn.loaders.jobs import JobFile
from scopedyn.procedures.oscilloscope.contribution import (
    NOTHING,
    Contribution,
    Term,
    contribution_of,
    is_stored,
    scope_contribution,
)
from scopedyn.procedures.oscilloscope.correction import correction_assumptions
from scopedyn.procedures.oscilloscope.scope import Scope, load_scope
from scopedyn.procedures.oscilloscope.stimulus import have_one_rate, recorded, restored, stimulus_of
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
        """What is the same for one oscilloscope's file, however a job spells its path."""
        return os.path.normcase(os.path.realpath(self.job.path(self.written)))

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
        own = _mean([(len(alike), self._once(self._of_alike(alike))) for alike in _by_rate(records)])
        own = own.without({"probe", *(_PAPERS if self.job.content.digitiser == "records" else ())})
        return replace(own, origin=merged(own.origin, Origin(warnings=tuple(self._of_chain(impedance)))))

    def _of_alike(self, records: Sequence[Record]) -> Contribution:
        options, scope = self.job.content, self.model
        pulses, unit = [record.as_recorded for record in records], records[0].unit
        if scope and self.pulse == "own":
            stimulus = restored(scope, self.standard, pulses, unit)
            own = _with_smoothing(contribution_of(scope, stimulus, options.scope_method), records)
        elif scope and self.pulse == "mean" and not options.correct:
            note = Remark("pulse", "The pulse is each level's mean one, as this oscilloscope recorded it.")
            stimulus = recorded(scope, self.standard, pulses, unit, Origin(notes=(note,)))
            own = contribution_of(scope, stimulus, options.scope_method)
        else:
            own, unlike = self._on_ideal, () if options.correct else tuple(self._unlike_model(records))
            own = replace(own, origin=merged(own.origin, Origin(warnings=unlike)))
        return self._corrected(own, scope, records) if scope and options.correct else own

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
                *_of_correction(records, name, parts),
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


def _by_rate(records: Sequence[Record]) -> list[list[Record]]:
    """Return the records that can be laid over each other, sample by sample."""
    groups: list[list[Record]] = []
    for record in records:
        if alike := next((own for own in groups if have_one_rate(own[0].pulse, record.pulse)), None):
            alike.append(record)
        else:
            groups.append([record])
    return groups


def _mean(parts: Sequence[tuple[int, Contribution]]) -> Contribution:
    """Return the rows for a mean over groups of records, given with their sizes. One scope errs in all."""
    (_, first), *others = parts
    if not others:
        return first
    total, terms = sum(count for count, _ in parts), {}
    for name in (name for name in first.terms if all(name in own.terms for _, own in others)):
        rows: dict[str, Term] = {}
        for count, term in ((count, term) for count, own in parts for term in own.terms[name]):
            so_far = rows[term.kind].standard_percent if term.kind in rows else 0.0
            rows[term.kind] = replace(term, standard_percent=so_far + term.standard_percent * count / total)
        terms[name] = tuple(rows.values())
    return replace(first, terms=terms, origin=merged(*(own.origin for _, own in parts)))


def _with_smoothing(own: Contribution, records: Sequence[Record]) -> Contribution:
    """Add how far the records' metrics lie from those of their mean pulse, which is smoothed less."""
    terms, measured = dict(own.terms), records[0].pulse.measured
    for name, scale in zip(measured.metrics.names, measured.scales, strict=True):
        values = [value for record in records if (value := record.metrics[name]) is not None]
        if values and name in terms and (expected := own.expected[name]) is not None:
            term = Term.of("smoothing", float(100 * (np.mean(values) - expected) / scale))
            terms[name] += (term,) * (term.standard_percent > NOTHING)
    return replace(own, terms=terms)


def _of_correction(records: Sequence[Record], metric: str, parts: Mapping[str, str]) -> list[Term]:
    """The correction's errors are the same in every shot, so their mean is that of the mean."""
    terms, index = [], records[0].pulse.measured.metrics.names.index(metric)
    for part, kind in parts.items():
        sizes: list[Mapping[str, float | None]] = [getattr(record.correction, part) for record in records]
        pairs = [(own[metric], r.pulse.measured.scales[index]) for own, r in zip(sizes, records, strict=True)]
        if shares := [abs(size / scale) for size, scale in pairs if size is not None and scale]:
            terms.append(Term.of(kind, 100 * float(np.mean(shares))))
    return [term for term in terms if term.standard_percent > NOTHING]
