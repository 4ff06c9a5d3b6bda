"""A calibration while it is under way: each shot is measured once, and judged as the certificate will."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from scopedyn.core.errors import InputError
from scopedyn.loaders.confinement import Stamp
from scopedyn.loaders.waveforms import expand
from scopedyn.procedures.generator.procedure import Procedure, error_in
from scopedyn.procedures.generator.result import Level, Shot
from scopedyn.procedures.generator.shots import ShotReader
from scopedyn.procedures.oscilloscope.contribution import Contribution
from scopedyn.procedures.recordings.record import Record
from scopedyn.procedures.recordings.shots import repeated
from scopedyn.workbench.levels import Listing
from scopedyn.workbench.tasks import Progress


@dataclass(frozen=True)
class Entry:
    """A file or a segment. It counts unless it has an `error`, or is set `aside`, as (name, reason)."""

    path: Path
    segment: int | None
    group: str
    changed: int
    record: Record | None
    error: InputError | None = None
    aside: tuple[str, str] | None = None
    is_copy: bool = False
    shot: Shot | None = None

    @property
    def counts(self) -> bool:
        return not (self.error or self.aside)

    @property
    def name(self) -> str:
        return self.path.name + (f" #{self.segment}" if self.segment else "")


@dataclass(frozen=True)
class Judged:
    """Until it is `settled`, the oscilloscope's share in U is that for earlier shots or another level."""

    entries: tuple[Entry, ...]
    level: Level | None
    settled: bool
    warnings: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return sum(entry.counts for entry in self.entries)

    @property
    def simulated(self) -> bool:
        return any(own.record.origin.simulated for own in self.entries if own.record)

    @property
    def unfit(self) -> int:
        return sum(bool(own.error) and not (own.aside or own.is_copy) for own in self.entries)


@dataclass(eq=False)
class Bench:
    """It holds for one state of a job's settings, while shots come and are set aside."""

    run: Procedure
    # Each level as it was last settled, with the listing that this was for.
    _settled: dict[int, tuple[Listing, Judged | InputError]] = field(default_factory=dict)
    _read: dict[tuple[int, Path, Stamp], list[Entry]] = field(default_factory=dict)
    _shares: dict[int, Contribution | None] = field(default_factory=dict)
    _reading: threading.Lock = field(default_factory=threading.Lock)
    _sharing: threading.Lock = field(default_factory=threading.Lock)

    def is_done(self, index: int, listing: Listing) -> bool:
        return index in self._settled and self._settled[index][0] == listing

    def known(self, index: int, listing: Listing) -> Judged | None:
        was, outcome = self._settled.get(index, (None, None))
        return outcome if was == listing and isinstance(outcome, Judged) else None

    def judge(self, index: int, listing: Listing, progress: Progress, *, exactly: bool) -> Judged:
        """Judge a level. The oscilloscope's share is slow, and need not be found `exactly` at once."""
        was, outcome = self._settled.get(index, (None, None))
        if was != listing or outcome is None:
            try:
                outcome = self._judged(index, listing, progress, exactly)
            except InputError as error:
                outcome = error
            if isinstance(outcome, InputError) or outcome.settled:
                self._settled[index] = (listing, outcome)
        if isinstance(outcome, InputError):
            raise outcome
        return outcome

    def _judged(self, index: int, listing: Listing, progress: Progress, exactly: bool) -> Judged:
        entries = list(self._entries(index, listing, progress))
        groups: dict[str, list[Record]] = {}
        for entry in entries:
            if entry.counts and entry.record:
                groups.setdefault(entry.group, []).append(entry.record)
        records, stand_ins = [own for group in groups.values() for own in group], self._stand_ins(index)
        exactly = exactly or not (records and any(stand_ins))
        if exactly and records:
            with self._sharing:
                if known := self.known(index, listing):
                    return known
                share = self._shares[index] = self.run.share(index, records)
        else:
            share = stand_ins[0] if records else None
        measured = records or self.run.options.levels[index].measured_voltage
        level = self.run.level(index, groups, share) if measured else None
        shots = {shot.record: shot for shot in level.shots} if level else {}
        entries = [replace(own, shot=shots.get(own.record)) if own.record else own for own in entries]
        return Judged(tuple(entries), level, exactly, share.origin.warnings if share else ())

    def _stand_ins(self, index: int) -> list[Contribution | None]:
        """Return the shares found so far for this level's oscilloscope, its own first."""
        levels, shares = self.run.options.levels, self._shares.copy()
        alike = [own for own in shares if levels[own].scope == levels[index].scope]
        return [shares[own] for own in sorted(alike, key=lambda own: own != index)]

    def _entries(self, index: int, listing: Listing, progress: Progress) -> Iterator[Entry]:
        paths, aside = [path for _, path, _ in listing.files], {}
        for written, reason in listing.set_aside:
            with suppress(InputError):
                aside[ShotReader(self.run).named(written, paths)] = (written, reason)
        if paths:
            self.run.setups.chain(index)
        counted: list[Record] = []
        for done, (group, path, when) in enumerate(listing.files):
            progress(done, len(paths))
            with self._reading:
                if (index, path, when) not in self._read:
                    self._read[index, path, when] = list(self._measured(index, path, when[1] if when else 0))
            for entry in self._read[index, path, when]:
                why = aside.get((path, None)) or aside.get((path, entry.segment or 1))
                entry = replace(entry, group=group, aside=why)
                if entry.counts and entry.record:
                    if (twin := repeated(entry.record, counted)) is None:
                        counted.append(entry.record)
                    else:
                        cause = f"it is the same record as {Path(counted[twin].file).name}, and counts once"
                        entry = replace(entry, error=error_in(entry.record, cause, ""), is_copy=True)
                yield entry

    def _measured(self, index: int, path: Path, changed: int) -> Iterator[Entry]:
        try:
            waveforms = self.run.waveforms(index, path if changed else expand(path)[0])
        except InputError as error:
            yield Entry(path, None, "", changed, None, error)
            return
        for waveform in waveforms:
            record, refusal = None, None
            try:
                record = self.run.setups.chain(index).measure(waveform)
                self.run.vet(index, record)
            except InputError as error:
                refusal = error
            yield Entry(path, waveform.segment, "", changed, record, refusal)
