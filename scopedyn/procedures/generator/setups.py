"""What each level was measured through: its transfer impedance or ratio, its scope and its voltmeter."""

from dataclasses import dataclass, field

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.remarks import Remark
from scopedyn.core.units import quantity, split_quantity
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.generator_job import GeneratorJob, Setup
from scopedyn.loaders.jobs import JobFile
from scopedyn.loaders.vocabulary.coverage import without_k
from scopedyn.procedures.generator.result import VOLTAGE
from scopedyn.procedures.generator.scope import JobScope
from scopedyn.procedures.recordings.record import Record, measure_record
from scopedyn.pulses.standard import Standard
from scopedyn.uncertainty.rows import Row


@dataclass(frozen=True)
class Scaling:
    """A quantity that a job states with its uncertainty: its key, its name in words, and an example."""

    key: str
    words: str
    unit: str
    example: str


# What turns recorded volts into a pulse, by the pulse's unit.
FACTORS = {
    "A": Scaling("transfer_impedance", "transfer impedance", "ohm", '"0.2 ohm"'),
    "V": Scaling("ratio", "ratio of the divider or probe", "", '"1000:1", or 1 if the records hold it'),
}
_VOLTMETER = Scaling(VOLTAGE, "measurement of the output voltage", "V", "")
_Keys = tuple[str | int, ...]


@dataclass(frozen=True, eq=False)
class Chain:
    """The way from the generator to a record. `row` is the uncertainty of its one factor."""

    standard: Standard
    transfer_impedance: float | None
    ratio: float | None
    row: Row | None
    scope: JobScope | None

    def measure(self, waveform: Waveform) -> Record:
        metrics, corrector = self.standard.metrics, self.scope.corrector if self.scope else None
        return measure_record(waveform, self.transfer_impedance, metrics, corrector, ratio=self.ratio)


@dataclass
class Setups:
    """Gives each level what it states, or else the job's. What levels share is one input."""

    job: JobFile[GeneratorJob]
    standard: Standard
    notes: list[Remark] = field(default_factory=list)
    scopes: dict[str, JobScope] = field(default_factory=dict)
    _chains: dict[int, Chain] = field(default_factory=dict)

    def chain(self, index: int) -> Chain:
        if index not in self._chains:
            self._chains[index] = self._chain(index)
        return self._chains[index]

    def _chain(self, index: int) -> Chain:
        factor = FACTORS[self.standard.unit]
        for other in FACTORS.values():
            for key in (other.key, f"{other.key}_uncertainty") * (other is not factor):
                if getattr((stated := self._stating(index, key))[0], key) is not None:
                    cause = f"this pulse is measured in {self.standard.unit}, so it has no {other.words}"
                    raise self.job.error(cause, f"Give {factor.key} = {factor.example}.", *stated[1], key)
        if (value := getattr(self._stating(index, factor.key)[0], factor.key)) is None:
            remedy = f"To the job, or to each level, add {factor.key} = {factor.example}."
            raise self.job.error("this key is missing", remedy, factor.key)
        impedance, ratio = (value, None) if factor.unit else (None, value)
        row = self._row(index, factor, value, shared_by=value)
        scope = self._scope(index)
        if scope and scope.model:
            scope.model.agreed_impedance(impedance)
        return Chain(self.standard, impedance, ratio, row, scope)

    def voltmeter(self, index: int, reading: float) -> Row | None:
        """Return the row of a level's DC voltage. One voltmeter serves all levels, in whatever range."""
        return self._row(index, _VOLTMETER, reading, shared_by=None)

    def _stating(self, index: int, key: str) -> tuple[Setup, _Keys]:
        """Return the level, if it states a key, or else the job; and its place."""
        level = self.job.content.levels[index]
        return (level, ("levels", index)) if getattr(level, key) is not None else (self.job.content, ())

    def _row(self, index: int, what: Scaling, value: float, shared_by: object) -> Row | None:
        key, level = f"{what.key}_uncertainty", self.job.content.levels[index]
        setup, place = self._stating(index, key)
        if getattr(setup, key) is None:
            return None
        written, own_k = without_k(getattr(setup, key))
        of_level, of_job = (getattr(own, f"{what.key}_k") for own in (level, self.job.content))
        # The job's k does not overrule one that a level writes beside its own uncertainty.
        k = of_level or (own_k or of_job if place else of_job or own_k)
        with self.job.at(*place, key):
            size, unit = split_quantity(written)
            # A bare number is in ohms. For the others it could as well be a percentage.
            if not unit and what.unit != "ohm":
                raise InputError(f"{quoted(written)} has no unit", 'Write it as "0.5 % k=2".')
            percent = size if unit == "%" else 100 * quantity(written, what.unit) / value
            if not 0 <= percent < 50:
                raise InputError(f"{percent:.3g} % is no usable uncertainty", 'Write it as "0.5 % k=2".')
        if not place and shared_by and getattr(setup, what.key) not in (None, value):
            if unit != "%":
                cause = f"the job's {key} is that of another {what.words}"
                raise self.job.error(cause, "Give this level its own.", "levels", index, what.key)
            text = f"A level's own {what.words} is taken to be as uncertain, in percent, as the job's."
            self.notes.append(Remark("uncertainty_inherited", text))
        if not k:
            text = f"No k is stated for the {what.words}, so k = 1 was taken, the cautious reading."
            self.notes.append(Remark("k_assumed", text))
        source = what.words.capitalize()
        identity = (what.key, shared_by, shared_by and round(percent / (k or 1.0), 12))
        return Row(source, percent, "%", k or 1.0, identity=identity, kind=what.key)

    def _scope(self, index: int) -> JobScope | None:
        job, (setup, place) = self.job, self._stating(index, "scope")
        options = job.content
        if options.correct:
            with job.at("correct"):
                self.standard.check_correctable()
        if setup.scope is None and (options.correct or options.scope_pulse in ("own", "mean")):
            key = "correct" if options.correct else "scope_pulse"
            raise job.error("this needs the oscilloscope's calibration", 'Add scope = "scope.toml".', key)
        if options.correct and options.scope_method == "envelope":
            raise job.error(
                "the envelope method has no correction", "Leave out one of the two.", "scope_method"
            )
        if setup.scope is None:
            return None
        own = JobScope(job, self.standard, setup.scope, (*place, "scope"))
        return self.scopes.setdefault(own.instrument, own)
