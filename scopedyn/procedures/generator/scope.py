"""The oscilloscope's rows in a generator's budgets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.units import si
from scopedyn.loaders.generator_job import GeneratorJob
from scopedyn.loaders.jobs import JobFile
from scopedyn.procedures.oscilloscope.contribution import (
    Contribution,
    Term,
    contribution_of,
    is_stored,
    scope_contribution,
)
from scopedyn.procedures.oscilloscope.correction import correction_assumptions
from scopedyn.procedures.oscilloscope.scope import Scope, load_scope
from scopedyn.procedures.oscilloscope.stimulus import Stimulus, recorded, restored, stimulus_of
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


@dataclass(frozen=True, eq=False)
class JobScope:
    """An oscilloscope that a job names as `written`, at the place `keys`, behind a transfer impedance."""

    job: JobFile[GeneratorJob]
    standard: Standard
    written: str
    transfer_impedance: float | None
    keys: tuple[str | int, ...] = ("scope",)
    # Each kind of warning as the first level gave it. Other levels would only repeat it with other digits.
    _told: dict[str, list[Remark]] = field(default_factory=dict, repr=False)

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
        scope.agreed_impedance(self.transfer_impedance)
        # Whatever the scope file says, these readings are corrected only if the job corrects them.
        return replace(
            scope, options=scope.options.model_copy(update={"trials": None, "corrected": options.correct})
        )

    @property
    def pulse(self) -> str:
        """The pulse that the oscilloscope is evaluated on: "own", "mean" or "ideal"."""
        return self.job.content.scope_pulse or ("own" if self.model else "ideal")

    def corrector(self) -> Corrector | None:
        scope = self.model if self.job.content.correct else None
        return Corrector(scope.bench, scope.errors, self.standard) if scope else None

    def contribution(self, records: Sequence[Record]) -> Contribution:
        """Return the rows for one level's records."""
        options, scope = self.job.content, self.model
        pulses, unit = [record.as_recorded for record in records], records[0].unit
        if scope and self.pulse == "own":
            own = _with_smoothing(self._through(scope, restored(scope, self.standard, pulses, unit)), records)
        elif scope and self.pulse == "mean" and not options.correct:
            note = Remark("pulse", "The pulse is each level's mean one, as this oscilloscope recorded it.")
            own = self._through(scope, recorded(scope, self.standard, pulses, unit, Origin(notes=(note,))))
        else:
            own = self._on_ideal if options.correct else self._warned_of_ringing(self._on_ideal, records)
        if scope and options.correct:
            own = self._corrected(own, scope, records)
        if options.digitiser == "records":
            own = own.without(_PAPERS)
        for code in {warning.code for warning in own.origin.warnings}:
            self._told.setdefault(code, [text for text in own.origin.warnings if text.code == code])
        told = (text for warning in own.origin.warnings for text in self._told[warning.code])
        return replace(own, origin=replace(own.origin, warnings=tuple(dict.fromkeys(told))))

    @cached_property
    def _on_ideal(self) -> Contribution:
        if self.model:
            return self._through(self.model, stimulus_of(self.model, self.standard))
        method = self.job.content.scope_method
        stored = scope_contribution(self.job.path(self.written), method=method, uncorrected=True)
        readouts, unlike = self.standard.readouts, self.standard.metrics.listed.keys() ^ stored.names
        if (
            unlike
            or len(stored.readouts) != len(readouts)
            or not np.allclose(stored.readouts, readouts, rtol=1e-9, atol=0)
        ):
            cause = "the stored result is for other metrics or read-out times than this standard's"
            raise self.job.error(cause, "Name the scope file (.toml) instead.", *self.keys)
        return stored

    def _through(self, scope: Scope, stimulus: Stimulus) -> Contribution:
        own, bench = contribution_of(scope, stimulus, self.job.content.scope_method), scope.bench
        if not (bench.links and self.transfer_impedance) or bench.source != "current":
            return own
        found = bench.transfer_impedance or transfer_impedance(bench.links)
        if abs(found / self.transfer_impedance - 1) <= 0.02:
            return own
        warning = Remark(
            "transfer_impedance_differs",
            f"The chain's files give a transfer impedance of {si(found, 'ohm')}, but the job has"
            f" {si(self.transfer_impedance, 'ohm')}.",
        )
        return replace(own, origin=merged(own.origin, Origin(warnings=(warning,))))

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
        notes = (
            *correction_assumptions(scope),
            *(note for note in own.origin.notes if note.code != "pulse" or self.pulse == "own"),
        )
        return replace(own, terms=terms, origin=replace(own.origin, notes=notes))

    def _warned_of_ringing(self, own: Contribution, records: Sequence[Record]) -> Contribution:
        size, frequency = ringing_of([record.pulse for record in records])
        if size < _RINGS:
            return own
        remedy = "Leave scope_pulse out" if self.model else "Name the scope file (.toml) in the job"
        warning = Remark(
            "ringing_not_in_u",
            f"The shots ring by about {100 * size:.0f} % of the peak, near {si(frequency, 'Hz', 2)}. U does"
            f" not hold what the oscilloscope does to that, as it is for a model pulse. {remedy}.",
        )
        return replace(own, origin=merged(own.origin, Origin(warnings=(warning,))))


def _with_smoothing(own: Contribution, records: Sequence[Record]) -> Contribution:
    """Add how far the records' metrics lie from those of their mean pulse, which is smoothed less."""
    terms, measured = dict(own.terms), records[0].pulse.measured
    for name, scale in zip(measured.metrics.names, measured.scales, strict=True):
        values = [value for record in records if (value := record.metrics[name]) is not None]
        if values and name in terms and own.expected.get(name) is not None:
            bias = 100 * (np.mean(values) - own.expected[name]) / scale
            terms[name] = (*terms[name], Term.of("smoothing", float(bias)))
    return replace(own, terms=terms)


def _of_correction(records: Sequence[Record], metric: str, parts: Mapping[str, str]) -> list[Term]:
    """The correction's errors are the same in every shot, so their mean is that of the mean."""
    terms, index = [], records[0].pulse.measured.metrics.names.index(metric)
    for part, kind in parts.items():
        sizes: list[Mapping[str, float | None]] = [getattr(record.correction, part) for record in records]
        pairs = [(own[metric], r.pulse.measured.scales[index]) for own, r in zip(sizes, records, strict=True)]
        if shares := [abs(size / scale) for size, scale in pairs if size is not None and scale]:
            terms.append(Term.of(kind, 100 * float(np.mean(shares))))
    return terms
