"""A job, read and checked, that can judge any one of its levels. It reads no shot until it is asked to."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import fmean

from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin, merged
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.generator_job import GeneratorJob, JobLevel
from scopedyn.loaders.jobs import JobFile, read_job
from scopedyn.loaders.particulars import particulars_of
from scopedyn.loaders.standards.files import load_standard, names_own_file
from scopedyn.loaders.text import PathLike
from scopedyn.loaders.waveforms import pick_channel, read_waveforms
from scopedyn.procedures.generator.lab import capabilities, lab_budgets
from scopedyn.procedures.generator.level import OUTPUT_VOLTAGE, Grouped, Rules
from scopedyn.procedures.generator.result import VOLTAGE, Level, SetAside, level_name, verdict_of
from scopedyn.procedures.generator.setups import Setups
from scopedyn.procedures.oscilloscope.contribution import Contribution
from scopedyn.procedures.recordings.record import Record
from scopedyn.pulses.standard import Standard

# A DC reading this many times above or below its level has lost its prefix.
_WRONG_UNIT = 100


class Procedure:
    """Levels are named by their index in the job. Without a standard, the job is not `certified`."""

    def __init__(self, job: PathLike) -> None:
        self.job = file = read_job(job, GeneratorJob)
        self.options = file.content
        self.particulars, logo = particulars_of(file)
        self.standard, standard_origin = _standard(file)
        self.origin = merged(file.origin, logo, standard_origin)
        self.certified = (self.options.standard or "none").casefold() != "none"
        self.names = tuple(_names(self.options.levels))
        for index in range(len(self.names)):
            _check_level(file, self.standard, index)
        metrics = {**self.standard.metrics.listed, VOLTAGE: OUTPUT_VOLTAGE}
        units = {name: own.unit(self.standard.unit) for name, own in metrics.items()} | {VOLTAGE: "V"}
        self.rules = Rules(
            self.options, self.standard, lab_budgets(file, metrics), capabilities(file, metrics, units)
        )
        self.setups = Setups(file, self.standard)

    def waveforms(self, index: int, path: PathLike) -> list[Waveform]:
        """Return a file's waveforms in the level's channel."""
        return list(
            pick_channel(read_waveforms(path), self.options.levels[index].channel or self.options.channel)
        )

    def records(self, index: int, path: PathLike) -> list[Record]:
        """Return a file's records as a level measures them, not yet vetted."""
        return [self.setups.chain(index).measure(own) for own in self.waveforms(index, path)]

    def vet(self, index: int, record: Record) -> None:
        """Refuse a record that cannot go on a certificate."""
        voltage, listed = self.options.levels[index].voltage, self.standard.metrics.listed
        if record.polarity * voltage < 0:
            cause = f"the pulse has the wrong polarity for {level_name(voltage)}"
            raise error_in(record, cause, "Move it to its own level, or correct the sign of the voltage.")
        for finding in record.findings:
            if finding.kind == "clipped":
                remedy = "Record the shot again, or list it under the level's set_aside, with the reason."
                raise error_in(record, finding.text, remedy)
        needed = self.standard.limits or (
            self.rules.lab_budgets.keys() & listed.keys() if self.certified else ()
        )
        if lacking := [
            own.label
            for name, own in listed.items()
            if name in needed and record.metrics[name] is None and not own.if_recorded
        ]:
            raise error_in(
                record, f"the record ends too soon for {' and '.join(lacking)}", "Record for longer."
            )

    def share(self, index: int, records: Sequence[Record]) -> Contribution | None:
        """Return the oscilloscope's rows for a level's records, if it names one. This is the slow step."""
        chain = self.setups.chain(index) if records else None
        return chain.scope.contribution(records, chain.transfer_impedance) if chain and chain.scope else None

    def level(
        self, index: int, groups: Grouped, share: Contribution | None, set_aside: Sequence[SetAside] = ()
    ) -> Level:
        """Return a level with its budgets and verdicts."""
        own, chain = self.options.levels[index], self.setups.chain(index) if groups else None
        metrics, shots = self.rules.pulses(own.voltage, groups, chain, share) if chain else ({}, ())
        output = None
        if readings := [abs(reading) for reading in own.measured_voltage]:
            meter = self.setups.voltmeter(index, fmean(readings))
            output = self.rules.output_voltage(own.voltage, readings, meter)
        return Level(
            name=self.names[index],
            voltage=own.voltage,
            stage=own.stage,
            verdict=verdict_of(each.verdict for each in (*metrics.values(), output) if each),
            metrics=metrics,
            measured_voltage=output,
            shots=shots,
            set_aside=tuple(set_aside),
            scope=chain.scope.written if chain and chain.scope else None,
            transfer_impedance=chain.transfer_impedance if chain else None,
            ratio=chain.ratio if chain else None,
        )


def error_in(record: Record, cause: str, remedy: str) -> InputError:
    return InputError(
        cause, remedy, file=record.file, key=f"segment {record.segment}" if record.segment else ""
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
    with job.at("standard"):
        return load_standard(name)


def _check_level(job: JobFile[GeneratorJob], standard: Standard, index: int) -> None:
    level, place = job.content.levels[index], ("levels", index)
    if not level.voltage or abs(level.voltage) < standard.least_voltage:
        remedy = 'Write it with its unit, as in "4 kV".'
        raise job.error("this is no charging voltage of such a generator", remedy, *place, "voltage")
    for reading in level.measured_voltage:
        if reading < 0 < level.voltage or not 1 / _WRONG_UNIT < abs(reading / level.voltage) < _WRONG_UNIT:
            cause = f"{level_name(reading)} is no reading of {level_name(level.voltage)}"
            raise job.error(cause, 'Check its sign and its unit, as in "4.03 kV".', *place, VOLTAGE)


def _names(levels: Sequence[JobLevel]) -> Iterator[str]:
    """Yield a name for each level that no other has."""
    names = [level_name(level.voltage) + (f" {level.stage}" if level.stage else "") for level in levels]
    seen: Counter[str] = Counter()
    for name in names:
        seen[name] += 1
        yield name if names.count(name) == 1 else f"{name} ({seen[name]})"
