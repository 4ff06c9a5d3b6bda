"""A job's shots, measured and vetted. None that is unfit is averaged in."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from scopedyn.core.errors import InputError
from scopedyn.core.remarks import Remark
from scopedyn.core.units import si
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.generator_job import GeneratorJob, JobLevel
from scopedyn.loaders.jobs import JobFile
from scopedyn.loaders.waveforms import expand, pick_channel, read_waveforms
from scopedyn.procedures.recordings.record import Record
from scopedyn.procedures.recordings.shots import repeated
from scopedyn.pulses.standard import Standard
from scopedyn.uncertainty.montecarlo import Progress

# Each level's records by group. Shots that are in no group are under "".
Grouped = dict[str, list[Record]]


def level_name(voltage: float) -> str:
    return ("+" if voltage > 0 else "−") + si(abs(voltage), "V")


@dataclass
class ShotReader:
    """Reads every level, and gathers all that is wrong, so that one run names every shot to redo."""

    job: JobFile[GeneratorJob]
    standard: Standard
    measure: Callable[[Waveform], Record]
    warnings: list[Remark] = field(default_factory=list)
    _errors: list[InputError] = field(default_factory=list)
    _seen: dict[Record, tuple[int, str]] = field(default_factory=dict)

    def read(self, progress: Progress | None) -> list[Grouped]:
        levels = self.job.content.levels
        files = [entry for index, level in enumerate(levels) for entry in self._files(index, level)]
        found: list[Grouped] = [{} for _ in levels]
        for done, (index, group, path) in enumerate(files, 1):
            try:
                channel = levels[index].channel or self.job.content.channel
                for waveform in pick_channel(read_waveforms(path), channel):
                    record = self.measure(waveform)
                    if self._is_new(waveform, record, index, group):
                        self._vet(waveform, record, levels[index])
                        found[index].setdefault(group, []).append(record)
            except InputError as error:
                self._errors.append(error)
            if progress:
                progress(done, len(files))
        if len(self._errors) == 1:
            raise self._errors[0]
        if self._errors:
            listed = [*map(str, self._errors[:20]), *["..."] * (len(self._errors) > 20)]
            cause = f"{len(self._errors)} shots or patterns cannot be used"
            raise InputError(cause, "\n".join(listed), file=self.job.origin.name)
        return found

    def _files(self, index: int, level: JobLevel) -> Iterator[tuple[int, str, Path]]:
        job = self.job
        if abs(level.voltage) < 100:
            raise job.error("this is no charging voltage", 'Write it as "4 kV".', "levels", index, "voltage")
        if bool(level.shots) == bool(level.groups) or not all(level.groups.values()):
            remedy = 'Give either shots = "folder/*.csv", or groups = { "A" = "a/*.csv", "B" = "b/*.csv" }.'
            raise job.error("a level needs its shots, listed once", remedy, "levels", index, "voltage")
        for group, patterns in (level.groups or {"": level.shots}).items():
            for pattern in patterns:
                job.path(pattern)
                try:
                    yield from (
                        (index, group, path) for path in expand(pattern, Path(job.origin.name).parent)
                    )
                except InputError as error:
                    key = "groups" if level.groups else "shots"
                    self._errors.append(
                        job.error(f"{pattern}: {error.cause}", error.remedy, "levels", index, key)
                    )

    def _is_new(self, waveform: Waveform, record: Record, index: int, group: str) -> bool:
        earlier = list(self._seen)
        if (twin := repeated(record, earlier)) is None:
            self._seen[record] = (index, group)
            return True
        name, first = record.file, earlier[twin].file
        twice = "is listed twice" if first == name else f"is the same record as {first}"
        if self._seen[earlier[twin]] != (index, group):
            raise waveform.error(f"it {twice}, under another level or group", "List each shot once.")
        self.warnings.append(Remark("repeated_record", f"{name} {twice}, and was counted once."))
        return False

    def _vet(self, waveform: Waveform, record: Record, level: JobLevel) -> None:
        if record.polarity * level.voltage < 0:
            cause = f"the pulse has the wrong polarity for {level_name(level.voltage)}"
            raise waveform.error(cause, "Move it to its own level, or correct the sign of the voltage.")
        for finding in record.findings:
            if finding.kind == "clipped":
                raise waveform.error(finding.text, "Record the shot again; it cannot go on a certificate.")
        listed = self.standard.metrics.listed
        if lacking := [listed[name].label for name in self.standard.limits if record.metrics[name] is None]:
            raise waveform.error(
                f"the record ends too soon for {' and '.join(lacking)}", "Record for longer."
            )
