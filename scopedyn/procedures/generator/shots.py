"""A job's shots, measured and vetted. None that is unfit is averaged in, and none is dropped in silence."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.generator_job import GeneratorJob
from scopedyn.loaders.jobs import JobFile
from scopedyn.loaders.text import read_bytes
from scopedyn.loaders.waveforms import expand
from scopedyn.procedures.generator.level import Grouped
from scopedyn.procedures.generator.procedure import Procedure, error_in
from scopedyn.procedures.generator.result import SetAside
from scopedyn.procedures.generator.scope import identity_of
from scopedyn.procedures.recordings.record import Record
from scopedyn.procedures.recordings.shots import repeated
from scopedyn.uncertainty.montecarlo import Progress

_LISTED = 20


@dataclass
class Recorded:
    """One level's shots. `origins` are the files of those that are set aside."""

    groups: Grouped = field(default_factory=dict)
    set_aside: list[SetAside] = field(default_factory=list)
    origins: list[Origin] = field(default_factory=list)

    @property
    def records(self) -> list[Record]:
        return [record for own in self.groups.values() for record in own]


@dataclass
class ShotReader:
    """Reads every level, and gathers all that is wrong, so that one run names every shot to redo."""

    run: Procedure
    warnings: list[Remark] = field(default_factory=list)
    _errors: list[InputError] = field(default_factory=list)
    _seen: dict[Record, tuple[int, str]] = field(default_factory=dict)

    @property
    def job(self) -> JobFile[GeneratorJob]:
        return self.run.job

    def read(self, progress: Progress | None) -> list[Recorded]:
        files = [list(self._files(index)) for index in range(len(self.run.names))]
        found, done = [Recorded() for _ in files], 0
        for index, own in enumerate(files):
            aside = self._set_aside(index, [path for _, path in own], found[index])
            for group, path in own:
                try:
                    for waveform in (
                        () if (identity_of(path), None) in aside else self.run.waveforms(index, path)
                    ):
                        if (identity_of(path), waveform.segment or 1) not in aside:
                            self._add(waveform, index, group, found[index])
                except InputError as error:
                    self._raise_if_of_scope(index, error)
                    self._errors.append(error)
                done += 1
                if progress:
                    progress(done, sum(map(len, files)))
            if own and not (found[index].groups or self._errors):
                remedy = "Record others, or remove the level."
                self._errors.append(
                    self.job.error("every shot is set aside", remedy, "levels", index, "set_aside")
                )
        if len(self._errors) == 1:
            raise self._errors[0]
        if self._errors:
            listed = [*map(str, self._errors[:_LISTED]), *["..."] * (len(self._errors) > _LISTED)]
            cause = f"{len(self._errors)} shots or patterns cannot be used"
            raise InputError(cause, "\n".join(listed), file=self.job.origin.name)
        return found

    def _raise_if_of_scope(self, index: int, error: InputError) -> None:
        """Data that are unfit to correct one shot are unfit for all, and no shot's fault."""
        scope = self.run.setups.chain(index).scope
        if scope and scope.model and error.file in {own.file for own in scope.model.origin.files}:
            raise error

    def _files(self, index: int) -> Iterator[tuple[str, Path]]:
        job, level = self.job, self.job.content.levels[index]
        listed = bool(level.shots) + bool(level.groups)
        if listed > 1 or not all(level.groups.values()) or not (listed or level.measured_voltage):
            remedy = 'Give either shots = "folder/*.csv", or groups = { "A" = "a/*.csv", "B" = "b/*.csv" }.'
            raise job.error("a level needs its shots, listed once", remedy, "levels", index, "voltage")
        if listed:
            # What is wrong with the job is said once, and not for each of its shots.
            self.run.setups.chain(index)
        for group, patterns in (level.groups or {"": level.shots}).items():
            for pattern in patterns:
                job.path(pattern)
                try:
                    yield from ((group, path) for path in expand(pattern, Path(job.origin.name).parent))
                except InputError as error:
                    key = "groups" if level.groups else "shots"
                    self._errors.append(
                        job.error(f"{pattern}: {error.cause}", error.remedy, "levels", index, key)
                    )

    def _add(self, waveform: Waveform, index: int, group: str, found: Recorded) -> None:
        record = self.run.setups.chain(index).measure(waveform)
        if self._is_new(record, index, group):
            self.run.vet(index, record)
            found.groups.setdefault(group, []).append(record)

    def _set_aside(self, index: int, paths: list[Path], found: Recorded) -> set[tuple[str, int | None]]:
        """Note the shots that a level sets aside, and return their files, each with a segment or None."""
        aside: set[tuple[str, int | None]] = set()
        for written, reason in self.job.content.levels[index].set_aside.items():
            try:
                with self.job.at("levels", index, "set_aside"):
                    path, segment = self.named(written, paths)
                    if (identity_of(path), segment) not in aside:
                        self._keep(index, path, segment, reason, found)
                    aside.add((identity_of(path), segment))
            except InputError as error:
                self._errors.append(error)
        return aside

    def named(self, written: str, paths: list[Path]) -> tuple[Path, int | None]:
        """Return the file and segment that a name means, as a path from the job or as the end of one."""
        numbered = re.fullmatch(r"(.+?) ?#(\d{1,9})", written)
        name, segment = (numbered[1], int(numbered[2])) if numbered else (written, None)
        path, parts = self.job.path(name), Path(name.replace("\\", "/").casefold()).parts
        own = [own for own in paths if identity_of(own) == identity_of(path)] or [
            own for own in paths if Path(str(own).casefold()).parts[-len(parts) :] == parts
        ]
        if len(set(own)) > 1:
            raise InputError(
                f"several of the level's files are called {quoted(name)}", "Give its folder too."
            )
        if not (own or os.path.isfile(path)):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
            raise InputError(f"{quoted(name)} is none of the level's files", "Check its name and folder.")
        return (own[0] if own else path), segment

    def _keep(self, index: int, path: Path, segment: int | None, reason: str, found: Recorded) -> None:
        """Keep what can be told of a shot that is set aside, which may be past measuring or even reading."""
        waveforms: list[Waveform] = []
        with suppress(InputError):
            found.origins.append(read_bytes(path)[1])
            waveforms = self.run.waveforms(index, path)
            found.origins[-1] = Origin(waveforms[0].origin.files)
        chosen = [own for own in waveforms if segment in (None, own.segment or 1)]
        if waveforms and not chosen:
            raise InputError(f"{quoted(path.name)} has no segment {segment}", f"It has {len(waveforms)}.")
        for waveform in chosen:
            metrics: Mapping[str, float | None] = {}
            with suppress(InputError):
                metrics = self.run.setups.chain(index).measure(waveform).metrics
            name = path.name + (f" #{waveform.segment}" if waveform.segment else "")
            found.set_aside.append(SetAside(name, reason, metrics))
        if not chosen:
            found.set_aside.append(SetAside(path.name, reason, {}))

    def _is_new(self, record: Record, index: int, group: str) -> bool:
        earlier = list(self._seen)
        if (twin := repeated(record, earlier)) is None:
            self._seen[record] = (index, group)
            return True
        name, first = record.file, earlier[twin].file
        twice = "is listed twice" if first == name else f"is the same record as {first}"
        if self._seen[earlier[twin]] != (index, group):
            raise error_in(record, f"it {twice}, under another level or group", "List each shot once.")
        self.warnings.append(Remark("repeated_record", f"{name} {twice}, and was counted once."))
        return False
